//! Counted photons.
//!
//! Read noise of variance `r²`, in photons, is treated as that many more photons in both the count
//! and its expectation. That gives the sum its true mean and variance.

use mlwg_kernels::{Rect, Stencil};
use ndarray::{Array2, Zip};

use super::model::PixelNoise;

/// A chosen floor on a pixel's expected count, which keeps its noise level above zero.
const LEAST_EXPECTED_PHOTONS: f64 = 0.1;

/// All arrays lie on the grid of the unknown image.
#[derive(Clone, Debug)]
pub(crate) struct Poisson {
    /// The data's units for one photon.
    pub(crate) gain: f64,
    /// `r²`.
    read_variance: f64,
    /// The photons that a pixel expects without a scene, `r²` among them.
    dark: Array2<f64>,
    /// Roughly those that it expects with the scene.
    typical: Array2<f64>,
    /// The median of those over the data, which sets the reference level of the noise.
    median: f64,
}

impl Poisson {
    /// `data` and `background` are in the same units as `gain` and `read_noise`.
    pub(crate) fn new(
        data: &Array2<f64>,
        background: &Array2<f64>,
        blur: &Stencil,
        [gain, read_noise]: [f64; 2],
    ) -> Self {
        let read_variance = (read_noise / gain).powi(2);
        let dark = background / gain + read_variance;
        let mut model = Self { gain, read_variance, typical: dark.clone(), dark, median: 1.0 };

        // The mean count near each pixel, as far as the blur's core reaches.
        let (rows, columns) = blur.offsets.shape();
        let core = (0.25 * blur.weights.pow2().sum().sqrt().recip()) as usize;
        let offsets = Rect::of_shape((1, 1)).grown(core.min(rows.max(columns) / 2));
        let near = Stencil { weights: Array2::ones(offsets.shape()), offsets };
        let counts = near.convolve(data.mapv(|y| model.count(y)).view());
        let observed = near.convolve(data.mapv(|y| f64::from(!y.is_nan())).view());
        Zip::from(&mut model.typical).and(&counts).and(&observed).for_each(
            |typical, count, observed| {
                *typical = (count / observed.max(1.0)).max(*typical).max(LEAST_EXPECTED_PHOTONS);
            },
        );
        let observed = model.typical.iter().zip(data).filter(|(_, y)| !y.is_nan());
        let mut sorted = Vec::from_iter(observed.map(|(&typical, _)| typical));
        let middle = sorted.len() / 2;
        model.median = *sorted.select_nth_unstable_by(middle, f64::total_cmp).1;
        model
    }

    /// `σ`, in the data's units.
    pub(crate) fn reference_level(&self) -> f64 {
        self.gain * self.median.sqrt()
    }

    /// The read noise and the background, in the data's units.
    pub(crate) fn read_noise_and_background(&self) -> (f64, Array2<f64>) {
        let background = self.dark.mapv(|dark| self.gain * (dark - self.read_variance).max(0.0));
        (self.gain * self.read_variance.sqrt(), background)
    }

    /// The photons of a datum, and 0 for a missing one.
    pub(crate) fn count(&self, y: f64) -> f64 {
        (y / self.gain + self.read_variance).max(0.0)
    }

    /// The photons that a pixel expects.
    pub(crate) fn expected(&self, at: (usize, usize), blurred: f64) -> f64 {
        blurred / self.gain + self.dark[at]
    }

    /// The standard deviation of a pixel, in the data's units.
    pub(crate) fn level(&self, at: (usize, usize), blurred: f64) -> f64 {
        self.gain * self.expected(at, blurred).max(LEAST_EXPECTED_PHOTONS).sqrt()
    }

    pub(super) fn within(&self, window: Rect) -> Self {
        let [dark, typical] =
            [&self.dark, &self.typical].map(|map| map.slice(window.slice()).to_owned());
        Self { dark, typical, ..*self }
    }

    fn variance(&self) -> f64 {
        self.reference_level().powi(2)
    }
}

impl PixelNoise for Poisson {
    fn misfit(&self, at: (usize, usize), y: f64, blurred: f64) -> f64 {
        let (count, expected) = (self.count(y), self.expected(at, blurred));
        let of_count =
            if count > 0.0 { count * (1.0 + libm::log(expected.max(0.0) / count)) } else { 0.0 };
        self.variance() * (expected - of_count)
    }

    fn pull(&self, at: (usize, usize), y: f64, blurred: f64) -> f64 {
        let (count, expected) = (self.count(y), self.expected(at, blurred));
        self.variance() / self.gain * (if count > 0.0 { count / expected } else { 0.0 } - 1.0)
    }

    fn weight(&self, at: (usize, usize), _: f64) -> f64 {
        self.median / self.typical[at]
    }

    fn curvature(&self, at: (usize, usize), y: f64, blurred: f64) -> f64 {
        let count = self.count(y);
        if count > 0.0 { self.median * count / self.expected(at, blurred).powi(2) } else { 0.0 }
    }
}
