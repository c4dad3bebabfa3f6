//! Clipped pixels, which say only that the light was at least, or at most, some level.
//!
//! The chance of that is `Φ(z)`, where the *clearance* `z = ±(A x − level)/σ` tells by how many
//! standard deviations the blurred scene is on the right side. The term `−ln Φ(z)` is convex.

use std::borrow::Cow;
use std::f64::consts::{FRAC_1_SQRT_2, TAU};
use std::sync::OnceLock;

use mlwg_kernels::Rect;
use ndarray::{Array2, ArrayView2};
use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::likelihood::Likelihood;
use crate::noise::Noise;

/// Below this clearance `Φ` nears the underflow of `f64`, and its series is exact to 2·10⁻¹².
const SERIES_BELOW: f64 = -30.0;

/// What a clipped pixel says of its value before the clipping.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Bound {
    /// It was at least the level, as in a saturated star.
    AtLeast,
    /// It was at most the level, as in a shadow that was cut to black.
    AtMost,
}

impl Bound {
    /// 1 if the value lay above the level, and −1 if below.
    pub fn sign(self) -> f64 {
        match self {
            Self::AtLeast => 1.0,
            Self::AtMost => -1.0,
        }
    }
}

/// One clipped pixel.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Clipped {
    /// Its place on the grid of the unknown image.
    pub(crate) at: (usize, usize),
    /// Its level in the data.
    datum: f64,
    /// The value of `A x` that gives that level.
    level: f64,
    /// The clearance that one unit of `A x` adds: `±1/σ`.
    pub(crate) slope: f64,
}

impl Clipped {
    pub(crate) fn clearance(&self, blurred: &Array2<f64>) -> f64 {
        self.slope * (blurred[self.at] - self.level)
    }

    /// The second derivative of its term in `A x`.
    pub(crate) fn curvature(&self, blurred: &Array2<f64>) -> f64 {
        let z = self.clearance(blurred);
        // It lies between 0 and 1, but far on the wrong side the sum cancels.
        self.slope * self.slope * (push(z) * (push(z) + z)).clamp(0.0, 1.0)
    }

    /// The same pixel in a `window` of the unknown image, if it is among those `seen`.
    pub(crate) fn within(self, window: Rect, seen: Rect) -> Option<Self> {
        let pixel = Rect::pixel(self.at.0, self.at.1);
        let Rect { rows, columns } = pixel.relative_to(window);
        let at = (rows.start as usize, columns.start as usize);
        seen.contains(pixel).then_some(Self { at, ..self })
    }
}

/// `−ln Φ(z)`.
pub(crate) fn term(z: f64) -> f64 {
    match z < SERIES_BELOW {
        true => 0.5 * z * z + libm::log(TAU.sqrt() * push(z)),
        false => -libm::log(normal_cdf(z)),
    }
}

/// Minus the derivative of the term: `φ(z)/Φ(z)`.
pub(crate) fn push(z: f64) -> f64 {
    if z < SERIES_BELOW {
        // Abramowitz and Stegun, 26.2.12.
        let t = (z * z).recip();
        return -z / (1.0 - t * (1.0 - 3.0 * t * (1.0 - 5.0 * t * (1.0 - 7.0 * t))));
    }
    libm::exp(-0.5 * z * z) / (TAU.sqrt() * normal_cdf(z))
}

fn normal_cdf(z: f64) -> f64 {
    0.5 * libm::erfc(-z * FRAC_1_SQRT_2)
}

impl Likelihood {
    /// Takes the data as bounds wherever `bounds` has one. Such a pixel adds
    /// `−ln Φ(±(A x − y)/σ)` in place of its usual term, and is NaN in [`Likelihood::data`].
    /// A missing pixel stays missing.
    ///
    /// For counts, `A x` includes the background, and `σ` is that of `y`'s photons, or of one if
    /// there are fewer. The Gaussian law then stands in for theirs.
    ///
    /// # Errors
    /// If no pixel is left that is neither clipped nor missing.
    ///
    /// # Panics
    /// If `bounds` does not have the data's shape.
    pub fn with_bounds(self, bounds: ArrayView2<Option<Bound>>) -> Result<Self, Error> {
        assert_eq!(bounds.dim(), self.data().dim(), "not the shape of the data");
        let ((rows, columns), weights) = (self.frame(), self.weights());
        let (mut data, mut clipped) = (self.data.clone(), self.clipped.clone());
        for ((i, j), bound) in bounds.indexed_iter() {
            let at = (rows.start + i, columns.start + j);
            let Some(bound) = bound.filter(|_| !data[at].is_nan()) else { continue };
            let datum = std::mem::replace(&mut data[at], f64::NAN);
            let (level, std) = match &self.noise {
                Noise::Poisson(law) => {
                    let count = law.count(datum);
                    (law.gain * (count - law.expected(at, 0.0)), law.gain * count.max(1.0).sqrt())
                }
                _ => (datum, self.noise_std() / weights[at].sqrt()),
            };
            clipped.push(Clipped { at, datum, level, slope: bound.sign() / std });
        }
        if data.iter().all(|y| y.is_nan()) {
            return Err(Error::NoData);
        }
        clipped.sort_by_key(|pixel| pixel.at);
        Ok(Self { data, clipped, diagonal: OnceLock::new(), ..self })
    }

    /// Whether any pixel is a bound.
    pub fn has_bounds(&self) -> bool {
        !self.clipped.is_empty()
    }

    /// The bound that each pixel of the data is, if it is one.
    pub fn bounds(&self) -> Array2<Option<Bound>> {
        let mut bounds = Array2::from_elem(self.shape(), None);
        for pixel in &self.clipped {
            bounds[pixel.at] = Some(if pixel.slope > 0.0 { Bound::AtLeast } else { Bound::AtMost });
        }
        self.crop(bounds.view()).to_owned()
    }

    /// The likelihood that takes the level of each bound for a measured value.
    pub fn without_bounds(&self) -> Cow<'_, Self> {
        if !self.has_bounds() {
            return Cow::Borrowed(self);
        }
        let mut plain = Self { diagonal: OnceLock::new(), ..self.clone() };
        for pixel in std::mem::take(&mut plain.clipped) {
            plain.data[pixel.at] = pixel.datum;
        }
        Cow::Owned(plain)
    }
}
