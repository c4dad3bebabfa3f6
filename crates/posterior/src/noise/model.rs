//! What a noise model gives.

use ndarray::{Array2, Zip};

/// The law of one pixel of the data, given the blurred scene there.
///
/// All is in units of the reference precision `λ`. `at` is the pixel on the grid of the unknown
/// image, `y` its observed value, and `blurred` is `A x` there.
pub(crate) trait PixelNoise {
    /// Minus the log density, up to a constant.
    fn misfit(&self, at: (usize, usize), y: f64, blurred: f64) -> f64;

    /// Minus the derivative of the misfit in `blurred`.
    fn pull(&self, at: (usize, usize), y: f64, blurred: f64) -> f64;

    /// The second derivative of the misfit where the scene fits.
    fn weight(&self, at: (usize, usize), y: f64) -> f64;

    /// Its second derivative at `blurred`, which for Gaussian noise is the same everywhere.
    fn curvature(&self, at: (usize, usize), y: f64, _blurred: f64) -> f64 {
        self.weight(at, y)
    }
}

/// The same for whole images. `data` is NaN where nothing was observed.
pub(crate) trait NoiseModel {
    fn misfit(&self, data: &Array2<f64>, blurred: &Array2<f64>) -> f64;

    /// Replaces each blurred value by its pull.
    fn turn_into_pull(&self, data: &Array2<f64>, blurred: &mut Array2<f64>);

    fn weights(&self, data: &Array2<f64>) -> Array2<f64>;

    fn curvatures(&self, data: &Array2<f64>, blurred: &Array2<f64>) -> Array2<f32>;
}

impl<N: PixelNoise> NoiseModel for N {
    fn misfit(&self, data: &Array2<f64>, blurred: &Array2<f64>) -> f64 {
        Zip::indexed(data).and(blurred).fold(0.0, |sum, at, &y, &blurred| {
            if y.is_nan() { sum } else { sum + PixelNoise::misfit(self, at, y, blurred) }
        })
    }

    fn turn_into_pull(&self, data: &Array2<f64>, blurred: &mut Array2<f64>) {
        Zip::indexed(blurred).and(data).for_each(|at, value, &y| {
            *value = if y.is_nan() { 0.0 } else { self.pull(at, y, *value) };
        });
    }

    fn weights(&self, data: &Array2<f64>) -> Array2<f64> {
        Zip::indexed(data).map_collect(|at, &y| if y.is_nan() { 0.0 } else { self.weight(at, y) })
    }

    fn curvatures(&self, data: &Array2<f64>, blurred: &Array2<f64>) -> Array2<f32> {
        Zip::indexed(data).and(blurred).map_collect(|at, &y, &blurred| {
            if y.is_nan() { 0.0 } else { self.curvature(at, y, blurred) as f32 }
        })
    }
}
