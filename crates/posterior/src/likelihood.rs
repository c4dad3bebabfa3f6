//! The likelihood `l(x) = λ/2 · Σ (y − A x)²` over the observed pixels.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, Zip};
use serde::{Deserialize, Serialize};

use crate::error::{Error, positive};
use crate::psf::Psf;
use crate::rect::{Rect, Span};

/// What lies outside the frame of the data.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Boundary {
    /// The scene goes on. The unknown image is larger than the data: it covers every pixel whose
    /// light reaches the frame.
    #[default]
    Unknown,
    /// Black, as in the paper. The unknown image has the size of the data.
    Zero,
}

/// Blurred data with Gaussian noise.
///
/// Methods that take an unknown image `x` panic unless it has [`Likelihood::shape`].
#[derive(Clone, Debug)]
pub struct Likelihood {
    /// `y` on the grid of the unknown image, NaN where nothing was observed.
    pub(crate) data: Array2<f64>,
    pub(crate) frame: Rect,
    psf: Psf,
    noise_std: f64,
    boundary: Boundary,
}

impl Likelihood {
    /// Models `data` (`y`) as an image blurred by `psf`, plus noise of standard deviation
    /// `noise_std` (`σ`). Pixels that are not finite count as missing.
    ///
    /// # Errors
    /// If `noise_std` is not positive, or no pixel is observed.
    pub fn new(
        data: ArrayView2<f64>,
        psf: Psf,
        noise_std: f64,
        boundary: Boundary,
    ) -> Result<Self, Error> {
        positive("the noise standard deviation", noise_std)?;
        if !data.iter().any(|value| value.is_finite()) {
            return Err(Error::NoData);
        }
        let frame = Rect::of_shape(data.dim());
        let domain = match boundary {
            Boundary::Zero => frame,
            Boundary::Unknown => frame.plus(psf.stencil().offsets.mirrored()).hull(frame),
        };
        let frame = frame.relative_to(domain);
        let mut padded = Array2::from_elem(domain.shape(), f64::NAN);
        padded.slice_mut(frame.slice()).zip_mut_with(&data, |to, &y| {
            *to = if y.is_finite() { y } else { f64::NAN };
        });
        Ok(Self { data: padded, frame, psf, noise_std, boundary })
    }

    /// The rows and columns of the unknown image.
    pub fn shape(&self) -> (usize, usize) {
        self.data.dim()
    }

    /// The rows and columns of the unknown image that the data cover.
    pub fn frame(&self) -> (Range<usize>, Range<usize>) {
        let range = |span: Span| span.start as usize..span.end as usize;
        (range(self.frame.rows), range(self.frame.columns))
    }

    /// The part of an unknown image that the data cover.
    pub fn crop<'a, T>(&self, x: ArrayView2<'a, T>) -> ArrayView2<'a, T> {
        assert_eq!(x.dim(), self.shape(), "not the shape of the unknown image");
        x.slice_move(self.frame.slice())
    }

    /// The data, with NaN at missing pixels.
    pub fn data(&self) -> ArrayView2<'_, f64> {
        self.crop(self.data.view())
    }

    /// The blur.
    pub fn psf(&self) -> &Psf {
        &self.psf
    }

    /// The standard deviation `σ` of the noise.
    pub fn noise_std(&self) -> f64 {
        self.noise_std
    }

    /// The precision `λ = 1/σ²` of the noise.
    pub fn precision(&self) -> f64 {
        self.noise_std.powi(-2)
    }

    /// What lies outside the frame.
    pub fn boundary(&self) -> Boundary {
        self.boundary
    }

    /// `l(x) = λ/2 · ‖y − A x‖²`.
    pub fn potential(&self, x: ArrayView2<f64>) -> f64 {
        0.5 * self.precision() * residual(&self.data, &self.psf, x).fold(0.0, |sum, r| sum + r * r)
    }

    /// `∇l(x) = −λ Aᵀ(y − A x)`.
    pub fn gradient(&self, x: ArrayView2<f64>) -> Array2<f64> {
        self.psf.correlate(residual(&self.data, &self.psf, x).view()) * -self.precision()
    }
}

/// `y − A x` for `data` on the grid of `x`, and zero where nothing was observed.
pub(crate) fn residual(data: &Array2<f64>, psf: &Psf, x: ArrayView2<f64>) -> Array2<f64> {
    let mut residual = psf.convolve(x);
    Zip::from(&mut residual).and(data).for_each(|value, &y| {
        *value = if y.is_nan() { 0.0 } else { y - *value };
    });
    residual
}
