//! Least squares for a kernel without negative values.

use ndarray::{Array2, ArrayView2, Zip, s};

use crate::local::Pixel;
use crate::torus::{Spectrum, Torus};

/// The steps of the search, and those that find the largest eigenvalue.
const STEPS: usize = 80;
const POWER_STEPS: usize = 15;
/// The power method falls short of that eigenvalue, so its result is multiplied by this.
const EIGENVALUE_MARGIN: f64 = 1.15;

/// A matrix `H` over a kernel's pixels whose entries depend only on the step between two of them.
pub(super) struct Toeplitz {
    torus: Torus,
    gain: Array2<f32>,
}

impl Toeplitz {
    /// The one of an autocorrelation with the transform `power`, for kernels of this `shape`. Its diagonal
    /// is raised by the share `ridge`.
    pub(super) fn new(of_image: &Torus, power: &Array2<f32>, shape: Pixel, ridge: f64) -> Self {
        let (down, across) = (shape.0 - 1, shape.1 - 1);
        let power: Spectrum = power.mapv(Into::into);
        let mut lags = of_image.lags(power, (2 * down + 1, 2 * across + 1));
        lags[[down, across]] *= 1.0 + ridge;
        let torus = Torus::around(shape, shape);
        Self { gain: torus.response(lags.view()).mapv(|z| z.re), torus }
    }

    pub(super) fn times(&self, kernel: &Array2<f64>) -> Array2<f64> {
        let image = self.torus.padded(kernel.mapv(|value| value as f32).view());
        let product = self.torus.filtered(&image, &self.gain);
        product.slice(s![..kernel.nrows(), ..kernel.ncols()]).mapv(f64::from)
    }

    /// Lowers `k·Hk/2 − k·target` among the kernels onto which `project` maps, by Nesterov's method.
    pub(super) fn minimise(
        &self,
        target: &Array2<f64>,
        start: ArrayView2<f64>,
        project: impl Fn(Array2<f64>) -> Array2<f64>,
    ) -> Array2<f64> {
        let rate = (EIGENVALUE_MARGIN * self.largest_eigenvalue(start.dim())).recip();
        let (mut kernel, mut ahead) = (start.to_owned(), start.to_owned());
        for step in 0..STEPS {
            let next = project((target - self.times(&ahead)) * rate + ahead);
            ahead = (&next - kernel) * (step as f64 / (step + 3) as f64) + &next;
            kernel = next;
        }
        kernel
    }

    fn largest_eigenvalue(&self, shape: Pixel) -> f64 {
        // One pixel has a share of every frequency.
        let mut vector = Array2::zeros(shape);
        vector[[shape.0 / 2, shape.1 / 2]] = 1.0;
        let mut length = 0.0;
        for _ in 0..POWER_STEPS {
            vector = self.times(&vector);
            length = vector.pow2().sum().sqrt();
            vector /= length;
        }
        length
    }
}

/// The nearest array that has the sum 1, no negative value, and zeros where it is not `allowed` light.
pub(super) fn onto_simplex(values: Array2<f64>, allowed: &Array2<bool>) -> Array2<f64> {
    let free = values.iter().zip(allowed).filter(|(_, is_allowed)| **is_allowed);
    let mut above = Vec::from_iter(free.map(|(value, _)| *value));
    let level = loop {
        let (count, level) = (above.len(), (above.iter().sum::<f64>() - 1.0) / above.len() as f64);
        above.retain(|&value| value > level);
        if above.len() == count {
            break level;
        }
    };
    let lowered =
        |value: &f64, &is_allowed: &bool| (value - level).max(0.0) * f64::from(is_allowed);
    Zip::from(&values).and(allowed).map_collect(lowered)
}
