//! Point spread functions.

mod airy;
mod axis;
mod description;
mod disk;
mod gaussian;
mod grid;
mod kind;
mod measured;
mod moffat;
mod motion;
mod stored;
mod warning;

use std::sync::Arc;

use mlwg_kernels::{Rect, Span, Stencil};
use ndarray::{Array2, ArrayView2, Axis};

pub(crate) use axis::NodeAxis;
pub(crate) use grid::Grid;
pub use measured::Origin;
pub use warning::PsfWarning;

use crate::error::Error;
use crate::operator::Operator;

/// A point spread function: the picture that the blur makes of one bright point.
///
/// It sums to 1, and its centre is the index `size / 2` on each axis, for even sizes too.
/// Besides arrays, it is parsed from a description:
///
/// | Description | Blur |
/// | --- | --- |
/// | `gaussian:sigma=2` | Also `fwhm`, or `sigma_x` and `sigma_y` with an `angle` |
/// | `motion:length=17,angle=45` | `length` counts pixels along the longer axis; or give the `distance` |
/// | `disk:radius=4.5` | Defocus; or give the `diameter` |
/// | `moffat:fwhm=4,beta=2.5` | Seeing |
/// | `airy:fwhm=3` | Diffraction; also `first_zero`, the radius of the first dark ring |
///
/// Lengths are in pixels and angles in degrees, anticlockwise from the horizontal. `radius` sets
/// where a Gaussian, Moffat or Airy pattern is cut off.
///
/// [`Psf::varying`] makes one that differs from place to place.
#[derive(Clone, Debug, PartialEq)]
pub struct Psf {
    values: Array2<f64>,
    /// The same values without the rows and columns of zeros around them.
    stencil: Stencil,
    /// How it varies, if it does. The fields above then hold the PSF in the middle.
    grid: Option<Arc<Grid>>,
}

impl Psf {
    /// The most rows or columns that a PSF may have.
    pub const MAX_SIDE: usize = Stencil::MAX_SIDE;

    /// Takes `values` as they are, scaled to sum 1. See [`Psf::from_measured`] for rough ones.
    ///
    /// # Errors
    /// If a value is not finite, the sum is not positive, or a side exceeds [`Psf::MAX_SIDE`].
    pub fn new(values: ArrayView2<f64>) -> Result<Self, Error> {
        let (rows, columns) = values.dim();
        check_side(rows.max(columns) as f64)?;
        Ok(Self::of_normalised(normalised(values)?))
    }

    fn of_normalised(values: Array2<f64>) -> Self {
        let (rows, columns) = values.dim();
        let support = |axis: usize| {
            let lit =
                |index: &usize| values.index_axis(Axis(axis), *index).iter().any(|&v| v != 0.0);
            let mut indices = (0..values.len_of(Axis(axis))).filter(lit);
            let first = indices.next().unwrap_or(0);
            Span::from(first..indices.next_back().unwrap_or(first) + 1)
        };
        let support = Rect { rows: support(0), columns: support(1) };
        let offsets = Rect {
            rows: support.rows.shifted(-((rows / 2) as isize)),
            columns: support.columns.shifted(-((columns / 2) as isize)),
        };
        let stencil = Stencil { weights: values.slice(support.slice()).to_owned(), offsets };
        Self { values, stencil, grid: None }
    }

    /// The values, which sum to 1. If the PSF varies, they are those in the middle of its grid.
    pub fn values(&self) -> ArrayView2<'_, f64> {
        self.values.view()
    }

    /// How far apart two pixels can be along an axis and still light a common one: `2r` for a PSF
    /// of radius `r`. The side of a block must exceed it. It covers all places of a PSF that
    /// varies.
    pub fn reach(&self) -> usize {
        let (rows, columns) = self.offsets().shape();
        rows.max(columns) - 1
    }

    /// The sum of the squared [`Psf::values`]: 1 for no blur, and less the more it spreads.
    pub fn sharpness(&self) -> f64 {
        self.values.fold(0.0, |sum, value| sum + value * value)
    }

    /// `A x`: the blurred image, taking it as zero outside its array. If the PSF varies, the
    /// first pixel of the array is that of the data.
    pub fn convolve(&self, image: ArrayView2<f64>) -> Array2<f64> {
        self.blur(image, Rect::of_shape(image.dim()))
    }

    /// `Aᵀ x`: the adjoint of [`Psf::convolve`].
    pub fn correlate(&self, image: ArrayView2<f64>) -> Array2<f64> {
        self.adjoint(image, Rect::of_shape(image.dim()))
    }

    pub(crate) fn stencil(&self) -> &Stencil {
        &self.stencil
    }

    pub(crate) fn grid(&self) -> Option<&Arc<Grid>> {
        self.grid.as_ref()
    }

    /// Samples `profile(x, y)` at the pixels within `radius` of the centre along each axis.
    /// `x` points right and `y` up.
    fn sampled(radius: (f64, f64), profile: impl Fn(f64, f64) -> f64) -> Result<Self, Error> {
        let (up, right) = (radius.0.ceil(), radius.1.ceil());
        check_side(2.0 * up.max(right) + 1.0)?;
        let shape = (2 * up as usize + 1, 2 * right as usize + 1);
        Self::new(
            Array2::from_shape_fn(shape, |(i, j)| profile(j as f64 - right, up - i as f64)).view(),
        )
    }
}

fn check_side(side: f64) -> Result<(), Error> {
    if side <= Psf::MAX_SIDE as f64 {
        return Ok(());
    }
    Err(Error::PsfValues(format!(
        "is {side} pixels across, and the limit is {}: cut it to its core, or bin the image",
        Psf::MAX_SIDE
    )))
}

/// `values` over their sum, in row-major order whatever theirs.
fn normalised(values: ArrayView2<f64>) -> Result<Array2<f64>, Error> {
    if let Some(((row, column), value)) = values.indexed_iter().find(|(_, v)| !v.is_finite()) {
        return Err(Error::PsfValues(format!(
            "holds {value} at row {row}, column {column}: every value must be a finite number"
        )));
    }
    let sum: f64 = values.iter().sum();
    let rounding = 1e-9 * values.iter().map(|value| value.abs()).sum::<f64>();
    if !(sum > rounding && sum.is_finite()) {
        let sum = if sum.abs() <= rounding { 0.0 } else { sum };
        return Err(Error::PsfValues(format!(
            "sums to {sum}, but its sum must be positive: it should show a bright point on black"
        )));
    }
    // Values that sum to 1 as nearly as rounding allows keep their bits, so a stored PSF does too.
    let is_scaled = (sum - 1.0).abs() <= f64::EPSILON * values.len() as f64;
    Ok(values.as_standard_layout().mapv(|value| if is_scaled { value } else { value / sum }))
}
