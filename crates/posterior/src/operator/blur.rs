//! An operator in its place on an unknown image.

use std::sync::Arc;

use mlwg_kernels::Rect;
use ndarray::{Array2, ArrayView2};

use super::Operator;
use crate::{Error, Psf};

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

    fn place(&self, image: ArrayView2<f64>) -> Rect {
        Rect::of_shape(image.dim()).relative_to(self.origin)
    }
}
