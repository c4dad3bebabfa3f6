//! Bayesian deblurring from end to end: blurred data in, a sharp image with error bars out.
//!
//! [`deblur`] does it in one call. A [`Run`] does the same in a folder, where it can be stopped,
//! resumed and shared out over a cluster, always with the same result to the last bit, and extended.
//!
//! ```
//! use mlwg_pipeline::{Boundary, Options, Psf, deblur, simulate};
//! use ndarray::Array2;
//!
//! let sharp = Array2::from_shape_fn((32, 32), |(i, j)| f64::from(i > j));
//! let psf: Psf = "gaussian:sigma=1".parse()?;
//! let data = simulate(sharp.view(), &psf, 0.02, Boundary::Unknown, 1)?;
//!
//! let result = deblur(data.view(), &psf, &Options::new())?;
//! assert!(result.lower[[20, 5]] < result.mean[[20, 5]] && result.mean[[20, 5]] < result.upper[[20, 5]]);
//! # Ok::<(), mlwg_pipeline::Error>(())
//! ```

// A constant whose comment gives no source is a choice of ours: it has no derivation, and no program
// in the repository fits it.

mod chains;
mod control;
mod error;
mod example_draws;
mod magnitude;
mod model;
mod needs;
mod options;
mod pixels;
mod plan;
mod plane;
mod psf_uncertainty;
mod quantity;
mod recording;
mod regions;
mod resolved;
mod result;
mod round;
mod run;
mod setup;
mod sharing;
mod simulate;
mod sources;
mod stopping;
mod summarise;
mod sums;
mod warning;

#[cfg(feature = "unstable")]
pub mod store;
#[cfg(not(feature = "unstable"))]
#[allow(unreachable_pub, unused)]
mod store;
#[cfg(feature = "unstable")]
pub mod tiles;
#[cfg(not(feature = "unstable"))]
#[allow(unreachable_pub, unused)]
mod tiles;
#[cfg(feature = "unstable")]
pub mod volume;

pub use mlwg_posterior::{Bound, Boundary, Origin, PriorKind, Psf, PsfWarning};
pub use mlwg_samplers::{Method, Scatter, StepSize};
pub use mlwg_survey::{
    Camera, Cause, Defect, DefectKind, Misfit, ShakeDoubt, estimate_noise, fit_psf, has_auto, rebin,
};
use ndarray::ArrayView2;

pub use control::{Control, Extension, Progress, Stage};
pub use error::Error;
#[cfg(feature = "unstable")]
pub use magnitude::check_magnitude;
pub use mlwg_survey::find_background;
#[cfg(feature = "unstable")]
pub use mlwg_survey::{
    Shake, StarCutout, StarPsf, bounds_reached, is_blurred_in_linear_light, psf_of_shake,
    psf_of_stars, rebin_around,
};
#[cfg(feature = "unstable")]
pub use model::SteeringConstants;
pub use model::{Clipped, Findings, MapResult, Model, map};
pub use needs::Needs;
#[cfg(feature = "unstable")]
pub use options::Edition;
pub use options::{Delta, Options};
pub use quantity::Quantity;
pub use recording::{Defects, Noise, PsfError, Transfer};
pub use regions::Region;
pub use resolved::{Parameters, ResolvedPosterior, resolve};
#[cfg(feature = "unstable")]
pub use resolved::{PosteriorChain, resolve_with_steering};
pub use result::{Deblurred, Seconds, Summary};
pub use run::Run;
pub use simulate::{simulate, simulate_counts};
pub use sources::{Source, SourceDoubt, find_sources};
pub use warning::Warning;

/// Deblurs `data`, in which NaN marks a missing pixel. The draws pass through a temporary folder.
///
/// # Errors
/// If the data or options are refused, or the draws do not fit the temporary folder.
pub fn deblur(data: ArrayView2<f64>, psf: &Psf, options: &Options) -> Result<Deblurred, Error> {
    deblur_with(data, psf, options, &Control::new())
}

/// As [`deblur`], with a `control` that watches and may stop it.
///
/// # Errors
/// As [`deblur`], or if `control` stops it.
pub fn deblur_with(
    data: ArrayView2<f64>,
    psf: &Psf,
    options: &Options,
    control: &Control,
) -> Result<Deblurred, Error> {
    let folder = tempfile::tempdir().map_err(error::at(std::env::temp_dir()))?;
    let control = control.clone().without_checkpoints();
    Run::create_with(folder.path(), data, psf, options, &control)?.finish(&control)
}

/// As [`fit_psf`], with a `control` that may stop it.
///
/// # Errors
/// As [`fit_psf`], or if `control` stops it.
pub fn fit_psf_with(
    data: ArrayView2<f64>,
    description: &str,
    control: &Control,
) -> Result<String, Error> {
    Ok(mlwg_survey::fit_psf_until(data, description, &|| control.is_stopped())?)
}
