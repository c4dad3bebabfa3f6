//! An operator in its place on an unknown image.

use std::sync::Arc;

use mlwg_kernels::Rect;
use ndarray::{Array2, ArrayView2};

use super::Operator;
use crate::{Error, Psf};

/// The area over which a PSF's squared values spread, over the area that its light fills. It is 1 for a
/// Gaussian, 2 for a disk, and about the length in pixels for a streak. The limit is a choice.
const THIN_PSF_AREA_RATIO: f64 = 4.0;

/// Values below this share of the largest are left out of that, since they may be a measured PSF's noise.
const LEAST_SHARE_OF_PEAK: f64 = 0.1;

/// The blur of a [`Likelihood`](crate::Likelihood). Its arrays are on the unknown image's grid.
#[derive(Clone, Debug)]
pub struct Blur {
    pub(super) operator: Arc<dyn Operator>,
    /// Tuning takes its first guesses from its values, which are those in the middle of the data.
    pub(crate) psf: Arc<Psf>,
    pub(super) sharpness: f64,
    /// An empty rectangle at the first pixel of the data, on that grid.
    pub(super) origin: Rect,
}

impl From<Psf> for Blur {
    fn from(psf: Psf) -> Self {
        let psf = Arc::new(psf);
        Self { operator: psf.clone(), sharpness: psf.sharpness(), psf, origin: Rect::default() }
    }
}

impl Blur {
    /// The blur by `operator`, for data of this shape.
    ///
    /// # Errors
    /// If the image of the middle pixel is refused by [`Psf::new`].
    pub fn new(operator: impl Operator + 'static, shape: (usize, usize)) -> Result<Self, Error> {
        let radius = operator.offsets().radius();
        let place = Rect::pixel(shape.0 / 2, shape.1 / 2).grown(radius);
        let point = Array2::from_shape_fn(place.shape(), |at| f64::from(at == (radius, radius)));
        let psf = Arc::new(Psf::new(operator.blur(point.view(), place).view())?);
        Ok(Self {
            operator: Arc::new(operator),
            sharpness: psf.sharpness(),
            psf,
            origin: Rect::default(),
        })
    }

    /// The same on the pixels `window` of its grid, which may reach beyond that.
    pub(crate) fn within(&self, window: Rect) -> Self {
        Self { origin: self.origin.relative_to(window), ..self.clone() }
    }

    /// `A x`.
    pub fn apply(&self, x: ArrayView2<f64>) -> Array2<f64> {
        self.operator.blur(x, self.place(x))
    }

    /// `Aᵀ y`.
    pub fn adjoint(&self, y: ArrayView2<f64>) -> Array2<f64> {
        self.operator.adjoint(y, self.place(y))
    }

    /// The [diagonal](Operator::diagonal) of `AᵀWA`, over the sharpness.
    pub fn diagonal(&self, weights: ArrayView2<f64>) -> Array2<f64> {
        self.operator.diagonal(weights, self.place(weights), self.sharpness())
    }

    /// The operator, whose positions count from the first pixel of the data.
    pub fn operator(&self) -> &dyn Operator {
        &*self.operator
    }

    /// How far apart two pixels can be along an axis and still light a common one.
    pub fn reach(&self) -> usize {
        let (rows, columns) = self.operator.offsets().shape();
        rows.max(columns) - 1
    }

    /// A typical entry on the diagonal of `AᵀA`.
    pub fn sharpness(&self) -> f64 {
        self.sharpness
    }

    /// The sum of squares of a typical row of `AᵀA`.
    pub fn gram_squares(&self) -> f64 {
        self.psf.stencil().gram().weights.fold(0.0, |sum, w| sum + w * w)
    }

    /// Whether the PSF's light lies on a line or a curve, as under motion or shake. Its spectrum then has zeros
    /// at low frequencies, and the modes there tie pixels that are several lengths of the PSF apart.
    pub fn is_thin(&self) -> bool {
        let stencil = self.psf.stencil();
        let least =
            LEAST_SHARE_OF_PEAK * stencil.weights.fold(0.0, |most: f64, &weight| most.max(weight));
        let taps = || {
            stencil
                .taps()
                .filter(|tap| tap.2 >= least)
                .map(|(i, j, weight)| (i as f64, j as f64, weight * weight))
        };
        let total: f64 = taps().map(|tap| tap.2).sum();
        let mean = |of: &dyn Fn(f64, f64) -> f64| {
            taps().map(|(i, j, square)| of(i, j) * square).sum::<f64>() / total
        };
        let spread =
            mean(&|i, j| i * i + j * j) - mean(&|i, _| i).powi(2) - mean(&|_, j| j).powi(2);
        4.0 * std::f64::consts::PI * total * spread > THIN_PSF_AREA_RATIO
    }

    fn place(&self, image: ArrayView2<f64>) -> Rect {
        Rect::of_shape(image.dim()).relative_to(self.origin)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn streaks_are_thin_and_round_blurs_are_not() {
        let is_thin = |psf: &str| Blur::from(psf.parse::<Psf>().unwrap()).is_thin();
        assert!(["motion:length=9,angle=0", "motion:length=36,angle=30"].into_iter().all(is_thin));
        let round =
            ["gaussian:sigma=0.5", "gaussian:sigma=6", "disk:radius=8", "moffat:fwhm=3,beta=1.5"];
        assert!(!round.into_iter().any(is_thin));
        let noisy = Array2::from_shape_fn((43, 43), |(i, j)| {
            let noise = 0.06 * ((7 * i + 13 * j * j + i * j) % 11) as f64 / 10.0 - 0.03;
            libm::exp(-((i.abs_diff(21).pow(2) + j.abs_diff(21).pow(2)) as f64) / 8.0) + noise
        });
        assert!(!Blur::from(Psf::new(noisy.view()).unwrap()).is_thin());
    }
}
