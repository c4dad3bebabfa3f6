//! A PSF in a file: it comes back bit for bit, and is checked on the way.

use ndarray::Array2;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::{Psf, check_side, normalised};
use crate::error::Error;

/// The values of any PSF sum to 1 within this much, however much of them cancels.
const SUM_TOLERANCE: f64 = 1e-4;

/// A PSF that does not vary is one node.
#[derive(Serialize, Deserialize)]
struct Stored {
    rows: Vec<f64>,
    columns: Vec<f64>,
    middle: (f64, f64),
    psfs: Vec<Node>,
}

#[derive(Serialize, Deserialize)]
struct Node {
    shape: (usize, usize),
    /// Row by row.
    values: Vec<f64>,
}

impl Node {
    fn of(psf: &Psf) -> Self {
        Self { shape: psf.values.dim(), values: psf.values.iter().copied().collect() }
    }

    fn into_psf(self) -> Result<Psf, Error> {
        let Self { shape: (rows, columns), values } = self;
        check_side(rows.max(columns) as f64)?;
        let count = values.len();
        let values = Array2::from_shape_vec((rows, columns), values).map_err(|_| {
            Error::PsfValues(format!("has {count} values for {rows}×{columns} pixels"))
        })?;
        normalised(values.view())?;
        if (values.sum() - 1.0).abs() > SUM_TOLERANCE {
            return Err(Error::PsfValues(format!("sums to {}, not to 1", values.sum())));
        }
        Ok(Psf::of_normalised(values))
    }
}

impl Serialize for Psf {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let stored = match &self.grid {
            Some(grid) => Stored {
                rows: grid.rows.0.clone(),
                columns: grid.columns.0.clone(),
                middle: grid.middle,
                psfs: grid.psfs.iter().map(Node::of).collect(),
            },
            None => Stored {
                rows: vec![0.0],
                columns: vec![0.0],
                middle: (0.0, 0.0),
                psfs: vec![Node::of(self)],
            },
        };
        stored.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Psf {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Stored { rows, columns, middle, psfs } = Stored::deserialize(deserializer)?;
        let psfs: Result<_, _> = psfs.into_iter().map(Node::into_psf).collect();
        psfs.and_then(|psfs| Self::varying_around(&rows, &columns, psfs, Some(middle)))
            .map_err(de::Error::custom)
    }
}
