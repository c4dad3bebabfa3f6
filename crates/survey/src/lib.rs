//! What a blurred image shows about itself: its defects, its noise, and its PSF's error.
//!
//! A [`Survey`] needs only the data and the PSF. Its findings do not depend on any prior, on the
//! data's units or on the number of threads, and its cost grows linearly with the pixels.
//!
//! ```
//! use mlwg_survey::{DefectKind, Known, Survey};
//! use ndarray::Array2;
//! use rand::{RngExt, SeedableRng, rngs::StdRng};
//!
//! let mut random = StdRng::seed_from_u64(1);
//! let mut data = Array2::from_shape_fn((64, 64), |(i, _)| i as f64 + random.random_range(-1.0..1.0));
//! data[[20, 30]] += 500.0;
//!
//! let survey = Survey::new(data.view(), &"gaussian:sigma=1.5".parse()?).expect("a noisy image");
//! assert_eq!(survey.defects()[0].kind, DefectKind::HotPixel);
//! let noise = survey.noise(&Known::default())?;
//! assert!((noise.floor * 3f64.sqrt() - 1.0).abs() < 0.05);
//! # Ok::<(), mlwg_survey::Error>(())
//! ```
#![cfg_attr(not(feature = "unstable"), allow(unreachable_pub))]

// A constant whose comment gives no source is a choice of ours: it has no derivation, and no program
// in the repository fits it.

mod background;
mod check;
#[cfg(feature = "unstable")]
pub mod clipping;
#[cfg(feature = "unstable")]
mod colour;
mod counts;
mod defects;
#[cfg(feature = "unstable")]
mod detail;
mod error;
mod gaps;
mod local;
mod median_filter;
mod mosaic;
mod noise;
mod patch;
#[cfg(feature = "unstable")]
mod peaks;
mod points;
mod psf;
#[cfg(feature = "unstable")]
mod sharpness;
mod spectrum;
pub mod srgb;
mod stop;
mod survey;
#[cfg(feature = "unstable")]
mod torus;
#[cfg(feature = "unstable")]
mod transfer;

pub use background::find_background;
pub use check::{Cause, Misfit, check_fit};
pub use counts::{Counts, Scatter};
pub use defects::{Defect, DefectKind};
pub use error::Error;
pub use noise::{Camera, Known, NoiseModel, estimate_noise, with_psf_error};
pub use points::{find_points, point_share};
#[cfg(feature = "unstable")]
pub use psf::{
    Shake, StarCutout, StarPsf, bounds_reached, psf_of_shake, psf_of_stars, rebin_around,
};
pub use psf::{ShakeDoubt, fit_psf, fit_psf_until, has_auto, rebin};
#[cfg(feature = "unstable")]
pub use sharpness::{Oversharpening, Signs};
pub use stop::Stop;
pub use survey::Survey;
#[cfg(feature = "unstable")]
pub use transfer::is_blurred_in_linear_light;

/// The filters of the survey that the other `mlwg` crates use too.
///
/// **This module is internal.** It needs the feature `unstable`, and changes without notice.
#[cfg(feature = "unstable")]
pub mod filters {
    pub use crate::colour::colour_noise;
    pub use crate::detail::faint_detail;
    pub use crate::gaps::bridged;
    pub use crate::local::smooth;
    pub use crate::median_filter::median_filter;
    pub use crate::mosaic::is_mosaic;
    pub use crate::noise::estimate_noise_until;
    pub use crate::noise::growth::{Growth, Responses};
    pub use crate::peaks::{Census, count_peaks, find_sharp_points};
    pub use crate::psf::spectrum_side;
}
