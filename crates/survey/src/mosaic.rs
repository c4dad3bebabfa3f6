//! Bayer mosaics: telling one from a grey image, and the pixels that one of its colours has.

use ndarray::{Array2, ArrayView2, s};

use crate::local::Pixel;

/// The third difference, which passes what alternates from pixel to pixel and little of a blurred scene.
const ALTERNATING: [f64; 4] = [1.0, -3.0, 3.0, -1.0];
/// A mean over the same four pixels that passes nothing of it.
const SMOOTHING: [f64; 4] = [1.0, 3.0, 3.0, 1.0];
/// By chance three signs follow a given rule once in four times, and in a mosaic nearly always. The
/// share must be above the middle of the two.
const LEAST_SHARE: f64 = 0.625;
/// That middle is over five standard errors above chance from this many trials on.
const LEAST_TRIALS: usize = 36;
/// A smaller frame has one colour throughout, so one sign must prevail by this many standard errors.
/// By chance it does so once in 15,000 frames, and it is asked of two directions.
const LEAST_SIGN_DEVIATIONS: f64 = 4.0;
/// A large image is tried at about this many places along each axis.
const MOST_PLACES: usize = 128;

/// Whether `data` repeat a pattern of 2 × 2 pixels, as a colour sensor's raw values do.
///
/// Stripes along one axis alone do not count. Two equal greens on a diagonal leave either a
/// checkerboard, or stripes along both axes.
#[cfg_attr(not(feature = "unstable"), allow(dead_code))]
pub fn is_mosaic(data: ArrayView2<f64>) -> bool {
    let both_ways = |across| alternates(data, across) && alternates(data.t(), across);
    both_ways(ALTERNATING) || both_ways(SMOOTHING)
}

/// Whether the rows alternate from column to column, once the filter `across` has run over them.
fn alternates(data: ArrayView2<f64>, across: [f64; 4]) -> bool {
    let response = |i: usize, j: usize| -> f64 {
        let square = data.slice(s![i..i + 4, j..j + 4]);
        square.indexed_iter().map(|((a, b), y)| across[a] * ALTERNATING[b] * y).sum()
    };
    let places = |len: usize, side: usize| {
        (0..len.saturating_sub(side - 1)).step_by(side.max((len / MOST_PLACES) & !1))
    };
    let corners = |width: usize| {
        places(data.nrows(), 4).flat_map(move |i| places(data.ncols(), width).map(move |j| (i, j)))
    };
    // An alternation has the same sign 4 pixels on, and the other sign 9 pixels on. The three squares
    // share no pixel, so their noise is independent. A smooth scene has one sign in all.
    let trials = corners(13).map(|(i, j)| [0, 4, 9].map(|step| response(i, j + step)));
    let follows = |[a, b, c]: [f64; 3]| (a > 0.0) == (b > 0.0) && (a > 0.0) != (c > 0.0);
    let trials =
        Vec::from_iter(trials.filter(|all| all.iter().all(|r| r.is_normal())).map(follows));
    if trials.len() >= LEAST_TRIALS {
        let held = trials.iter().filter(|&&held| held).count();
        return held as f64 > LEAST_SHARE * trials.len() as f64;
    }
    // The squares start in odd and even columns in turn, which cancels a smooth scene.
    let responses = corners(5).map(|(i, j)| response(i, j) * [1.0, -1.0][j % 2]);
    let signs = Vec::from_iter(responses.filter(|r| r.is_normal()).map(f64::signum));
    signs.iter().sum::<f64>().abs() > LEAST_SIGN_DEVIATIONS * (signs.len() as f64).sqrt()
}

/// If `data` are one colour of a mosaic, the places in a cell of 2 × 2 pixels that it has: one, or
/// two on a diagonal.
pub(crate) fn phases(data: ArrayView2<f64>) -> Option<Vec<Pixel>> {
    if data.nrows().min(data.ncols()) < 2 {
        return None;
    }
    let all = [(0, 0), (0, 1), (1, 0), (1, 1)].into_iter();
    let observed = Vec::from_iter(all.filter(|&at| phase(data, at).iter().any(|y| y.is_finite())));
    matches!(observed[..], [_] | [(0, 0), (1, 1)] | [(0, 1), (1, 0)]).then_some(observed)
}

/// Every second row and column, from `first` on.
pub(crate) fn phase(data: ArrayView2<'_, f64>, first: Pixel) -> ArrayView2<'_, f64> {
    data.slice_move(s![first.0..;2, first.1..;2])
}

/// Writes `values` over that phase of `data`.
pub(crate) fn set_phase(data: &mut Array2<f64>, first: Pixel, values: ArrayView2<f64>) {
    data.slice_mut(s![first.0..;2, first.1..;2]).assign(&values);
}
