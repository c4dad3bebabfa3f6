//! Hot and dead pixels. The model can explain one only by a huge spike in the scene, which rings
//! and drags the automatic `δ` down for the whole image.

use mlwg_posterior::Likelihood;
use ndarray::ArrayView2;

/// A spike is this many times sharper than a blurred point, and this many noise levels more.
const SHARPER: f64 = 2.0;
const NOISE_LEVELS: f64 = 10.0;

/// The rows and columns of the pixels that no blurred scene could give.
pub(super) fn find(likelihood: &Likelihood) -> Vec<(usize, usize)> {
    let (psf, data) = (likelihood.psf().values(), likelihood.data());
    let Some((at, peak)) = psf.indexed_iter().max_by(|a, b| a.1.total_cmp(b.1)) else {
        return Vec::new();
    };
    // A blurred point has a neighbour with this share of its height.
    let share = neighbours(psf, at).fold(0.0, f64::max) / peak;
    let levels = likelihood.noise_map();
    let is_spike = |&(at, &y): &((usize, usize), &f64)| {
        let (low, high) = neighbours(data, at)
            .fold((f64::NAN, f64::NAN), |(low, high), y| (y.min(low), y.max(high)));
        let allowed = (SHARPER * (high - low) + NOISE_LEVELS * levels[at]) / share;
        (y - low).max(high - y) > allowed
            && neighbours(data, at).filter(|y| !y.is_nan()).count() == 8
    };
    data.indexed_iter().filter(is_spike).map(|(at, _)| at).collect()
}

fn neighbours(values: ArrayView2<f64>, (i, j): (usize, usize)) -> impl Iterator<Item = f64> {
    let around = (0..9).filter(|&n| n != 4);
    around.filter_map(move |n| {
        values.get(((i + n / 3).wrapping_sub(1), (j + n % 3).wrapping_sub(1))).copied()
    })
}
