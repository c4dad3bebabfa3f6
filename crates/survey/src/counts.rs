//! Whether data are counts of photons.
//!
//! Take the counts `a`, `b`, `c` and `d` of a square of four pixels, clockwise. Where the light varies
//! slowly, `(a − b + c − d)²` has the mean `a + b + c + d`, given that sum, however few they are.

use ndarray::ArrayView2;

use crate::Camera;
use crate::noise::smallest_step;

/// A count is whole if it is this close to a whole number.
const WHOLE_TOLERANCE: f64 = 0.01;
/// Ranked by their sums, the squares are dark up to the first share, and the brightest from the second.
const DARK_SHARE: f64 = 0.5;
const BRIGHTEST_FROM: f64 = 0.95;
/// The scatter may be off by this share plus this many standard errors, and still be that of counts.
const ALLOWED_SHARE: f64 = 0.1;
const ALLOWED_ERRORS: f64 = 4.0;

/// How far data scatter, against the law of counts.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Scatter {
    /// The variance that they show, over the one that the law gives.
    pub ratio: f64,
    /// The standard error of that ratio, if the law holds.
    pub error: f64,
}

/// Data as the counts of a given camera.
pub struct Counts {
    /// The sum and the squared contrast of each square, the darkest first.
    squares: Vec<[f64; 2]>,
    read_variance: f64,
    is_whole: bool,
}

impl Counts {
    /// A pixel that is NaN is missing.
    pub fn new(data: ArrayView2<f64>, camera: Camera) -> Self {
        let photons = data.mapv(|y| (y - camera.offset) / camera.gain);
        let squares = photons.exact_chunks((2, 2)).into_iter().map(|square| {
            let [a, b, c, d] = [[0, 0], [0, 1], [1, 1], [1, 0]].map(|at| square[at]);
            [a + b + c + d, (a - b + c - d).powi(2)]
        });
        let read_variance = (camera.read_noise / camera.gain).powi(2);
        let mut squares =
            Vec::from_iter(squares.filter(|[sum, _]| sum + 4.0 * read_variance > 0.0));
        squares.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let is_whole =
            photons.iter().all(|k| k.is_nan() || (k - k.round()).abs() <= WHOLE_TOLERANCE);
        Self { squares, read_variance, is_whole }
    }

    /// The camera without read noise whose counts `data` are, if there is one.
    pub fn find_camera(data: ArrayView2<f64>) -> Option<Camera> {
        let (gain, least) = (smallest_step(data)?, data.fold(f64::MAX, |least, y| y.min(least)));
        let above_least = Self::new(data, Camera::new(gain, least, 0.0));
        let dark = above_least.groups()[0];
        if !above_least.is_whole || dark.is_empty() {
            return None;
        }
        // Even the darkest pixel may have had some photons, and those add to the scatter.
        let Scatter { ratio, error } = above_least.scatter_of(dark);
        let mean = 0.25 * dark.iter().map(|[sum, _]| sum).sum::<f64>() / dark.len() as f64;
        let (hidden, leeway) = ((ratio - 1.0) * mean, ALLOWED_ERRORS * error * ratio * mean);
        let is_from_zero = least >= 0.0 && (least / gain - hidden).abs() <= leeway.max(0.5);
        let hidden = if is_from_zero { least / gain } else { hidden };
        let camera = Camera::new(gain, least - gain * hidden.round().max(0.0), 0.0);

        let counts = Self::new(data, camera);
        let [dark, bright, brightest] = counts.groups().map(|group| {
            let Scatter { ratio, error } = counts.scatter_of(group);
            (ratio - 1.0) / (ALLOWED_SHARE + ALLOWED_ERRORS * error)
        });
        // In the brightest squares the scene itself adds contrast.
        (dark.abs() <= 1.0 && bright.abs() <= 1.0 && brightest >= -1.0).then_some(camera)
    }

    /// Whether all of them are whole numbers.
    pub fn is_whole(&self) -> bool {
        self.is_whole
    }

    /// The scatter of the darker half, leaving out what has no light at all. NaN if nothing is left.
    pub fn scatter(&self) -> Scatter {
        self.scatter_of(self.groups()[0])
    }

    fn groups(&self) -> [&[[f64; 2]]; 3] {
        let [first, second] =
            [DARK_SHARE, BRIGHTEST_FROM].map(|share| (share * self.squares.len() as f64) as usize);
        [&self.squares[..first], &self.squares[first..second], &self.squares[second..]]
    }

    fn scatter_of(&self, squares: &[[f64; 2]]) -> Scatter {
        let expected = || squares.iter().map(|[sum, _]| sum + 4.0 * self.read_variance);
        let total: f64 = expected().sum();
        Scatter {
            ratio: squares.iter().map(|[_, contrast]| contrast).sum::<f64>() / total,
            error: expected().map(|mean| 2.0 * mean * mean).sum::<f64>().sqrt() / total,
        }
    }
}
