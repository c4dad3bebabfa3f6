//! The model of a z-stack: its PSF, its noise and its prior.
//!
//! A [`StackModel`] is what is found once for a whole [`Stack`]. With it, each tile gets a [`TileModel`],
//! which is a posterior like any other to the samplers. Axes are in the order of planes, rows and columns.
//!
//! **This crate is internal.** The other `mlwg` crates depend on this exact version, and it changes
//! without notice.

// A constant whose comment gives no source is a choice of ours. Those of a `Recipe` are fitted.

mod added_error;
mod apertures;
mod defects;
mod error;
mod filters;
mod first_estimate;
mod haze;
mod noise;
mod outside;
mod overview;
mod peaks;
pub mod phantoms;
mod psf;
mod rates;
mod recipe;
mod simulate;
mod stack;
mod steering;
mod tile;

pub use mlwg_kernels::volume::VolumeGrid;

pub use self::added_error::{AddedErrors, SumError};
pub use self::apertures::Apertures;
pub use self::error::{Error, Stop};
pub use self::noise::{NoiseChoice, NoiseForm, NoiseLaw};
pub use self::peaks::{Place, find_sources};
pub use self::psf::{Description, Optics, VolumePsf, Voxel};
pub use self::recipe::Recipe;
pub use self::simulate::{blur_mirrored, with_counts, with_white_noise};
pub use self::stack::{Choices, Stack, StackModel, Window, pile_up};
pub use self::tile::{MOST_MAP_ITERATIONS, TileModel};
