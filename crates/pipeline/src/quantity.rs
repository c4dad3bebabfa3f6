//! The images of a result, by name.

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::{Deblurred, MapResult};

/// One of the images of a [`Deblurred`] or a [`MapResult`]. Each is the field of the same name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Quantity {
    Mean,
    Std,
    Lower,
    Upper,
    Map,
    Rhat,
    EssBulk,
    EssTail,
    NoiseStd,
    /// 1 at each defect, and 0 elsewhere.
    Defects,
    Background,
    Residual,
}

impl Quantity {
    /// All that a posterior can have.
    pub const OF_POSTERIOR: &[Self] = &[
        Self::Mean,
        Self::Std,
        Self::Lower,
        Self::Upper,
        Self::Map,
        Self::Rhat,
        Self::EssBulk,
        Self::EssTail,
        Self::NoiseStd,
        Self::Defects,
        Self::Background,
        Self::Residual,
    ];
    /// All that a MAP can have.
    pub const OF_MAP: &[Self] = &[Self::Map, Self::NoiseStd, Self::Defects, Self::Background];

    /// Its name with underscores, such as `ess_bulk`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Mean => "mean",
            Self::Std => "std",
            Self::Lower => "lower",
            Self::Upper => "upper",
            Self::Map => "map",
            Self::Rhat => "rhat",
            Self::EssBulk => "ess_bulk",
            Self::EssTail => "ess_tail",
            Self::NoiseStd => "noise_std",
            Self::Defects => "defects",
            Self::Background => "background",
            Self::Residual => "residual",
        }
    }
}

impl Deblurred {
    /// A copy of one of its images, if it has that.
    pub fn get(&self, quantity: Quantity) -> Option<Array2<f64>> {
        let image = match quantity {
            Quantity::Mean => &self.mean,
            Quantity::Std => &self.std,
            Quantity::Lower => &self.lower,
            Quantity::Upper => &self.upper,
            Quantity::Map => &self.map,
            Quantity::Rhat => &self.rhat,
            Quantity::EssBulk => &self.ess_bulk,
            Quantity::EssTail => &self.ess_tail,
            Quantity::NoiseStd => &self.noise_std,
            Quantity::Defects => return Some(self.defects.mapv(f64::from)),
            Quantity::Background => self.background.as_ref()?,
            Quantity::Residual => &self.residual,
        };
        Some(image.clone())
    }

    /// Replaces one of its images.
    #[cfg(feature = "unstable")]
    pub fn set(&mut self, quantity: Quantity, image: Array2<f64>) {
        match quantity {
            Quantity::Mean => self.mean = image,
            Quantity::Std => self.std = image,
            Quantity::Lower => self.lower = image,
            Quantity::Upper => self.upper = image,
            Quantity::Map => self.map = image,
            Quantity::Rhat => self.rhat = image,
            Quantity::EssBulk => self.ess_bulk = image,
            Quantity::EssTail => self.ess_tail = image,
            Quantity::NoiseStd => self.noise_std = image,
            Quantity::Defects => self.defects = image.mapv(|mark| mark == 1.0),
            Quantity::Background => self.background = Some(image),
            Quantity::Residual => self.residual = image,
        }
    }
}

impl MapResult {
    /// A copy of one of its images, if it has that.
    pub fn get(&self, quantity: Quantity) -> Option<Array2<f64>> {
        match quantity {
            Quantity::Map => Some(self.image.clone()),
            Quantity::NoiseStd => Some(self.noise_std.clone()),
            Quantity::Defects => Some(self.defects.mapv(f64::from)),
            Quantity::Background => self.background.clone(),
            _ => None,
        }
    }

    /// Replaces one of its images. One that only a posterior has is dropped.
    #[cfg(feature = "unstable")]
    pub fn set(&mut self, quantity: Quantity, image: Array2<f64>) {
        match quantity {
            Quantity::Map => self.image = image,
            Quantity::NoiseStd => self.noise_std = image,
            Quantity::Defects => self.defects = image.mapv(|mark| mark == 1.0),
            Quantity::Background => self.background = Some(image),
            _ => {}
        }
    }
}
