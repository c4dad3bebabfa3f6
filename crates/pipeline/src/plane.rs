//! Images that are given as options, or stored beside them.

use std::collections::BTreeMap;
use std::sync::Arc;

use ndarray::{Array2, ArrayView2};
use serde::{Deserialize, Serialize};

use crate::Error;

/// The images among the options.
pub(crate) type Planes = BTreeMap<Role, Plane>;

/// What an image among the options is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Role {
    NoiseMap,
    Background,
    Brightness,
}

impl Role {
    pub(crate) fn in_words(self) -> &'static str {
        match self {
            Self::NoiseMap => "the noise map",
            Self::Background => "the background",
            Self::Brightness => "the brightness that joins the colours (`colour`)",
        }
    }
}

/// An image that clones share. All values that are not finite are alike to it, except `−∞`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored")]
pub(crate) struct Plane(Arc<Array2<f64>>);

/// The shape and the values, row by row. JSON has no NaN, so that is stored as nothing.
type Stored = ((usize, usize), Vec<Option<f64>>);

impl Plane {
    pub(crate) fn new(values: Array2<f64>) -> Self {
        let plain = |value: f64| if value < f64::INFINITY { value.max(f64::MIN) } else { f64::NAN };
        let values = if values.is_standard_layout() {
            values
        } else {
            values.as_standard_layout().into_owned()
        };
        Self(Arc::new(values.mapv_into(plain)))
    }

    pub(crate) fn view(&self) -> ArrayView2<'_, f64> {
        self.0.view()
    }

    /// The same, if it has the data's `shape`. A refusal calls it by `name`.
    pub(crate) fn of_shape(
        &self,
        shape: (usize, usize),
        name: &str,
    ) -> Result<ArrayView2<'_, f64>, Error> {
        let ((rows, columns), (tall, wide)) = (self.0.dim(), shape);
        Some(self.view()).filter(|view| view.dim() == shape).ok_or_else(|| {
            Error::Options(format!(
                "{name} has {rows} rows and {columns} columns, but the image has {tall} and {wide}"
            ))
        })
    }
}

impl PartialEq for Plane {
    fn eq(&self, other: &Self) -> bool {
        let is_same = |(a, b): (&f64, &f64)| a == b || (a.is_nan() && b.is_nan());
        self.0.dim() == other.0.dim() && self.0.iter().zip(other.0.iter()).all(is_same)
    }
}

impl From<Plane> for Stored {
    fn from(Plane(values): Plane) -> Self {
        (values.dim(), values.iter().map(|&value| (!value.is_nan()).then_some(value)).collect())
    }
}

impl TryFrom<Stored> for Plane {
    type Error = ndarray::ShapeError;

    fn try_from((shape, values): Stored) -> Result<Self, Self::Error> {
        let values = values.into_iter().map(|value| value.unwrap_or(f64::NAN)).collect();
        Array2::from_shape_vec(shape, values).map(Arc::new).map(Self)
    }
}
