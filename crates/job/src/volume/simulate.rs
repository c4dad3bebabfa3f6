//! A blurred and noisy z-stack from a sharp one.

use std::path::Path;

use mlwg_pipeline::volume::{blur_mirrored, with_counts, with_white_noise};

use super::load;
use crate::error::{ensure, refusal};
use crate::output::{FileKind, VolumeLike};
use crate::{Front, Job, Outcome, Result};

/// Makes it with white noise of `noise_std`, or else of counts, and writes it to `file`.
pub(crate) fn simulate(
    job: &Job,
    noise_std: Option<f64>,
    file: Option<(FileKind, &Path)>,
    front: &Front,
) -> Result<Outcome> {
    file.map(|(kind, out)| VolumeLike::check_file(kind, out)).transpose()?;
    ensure!(
        !job.finds_background(),
        "a sharp image has no background to find: give `background` a number or an image"
    );
    let ((info, stack, _), settings) = (load::read(job, job.picture())?, &job.settings);
    info.announce(front);
    let mut light =
        blur_mirrored(stack.data.view(), &stack.psf, settings.boundary).map_err(refusal)?;
    stack.background.iter().for_each(|background| light += background);
    let data = match noise_std {
        Some(noise_std) => with_white_noise(light, noise_std, settings.seed),
        None => {
            let offset = settings.offset.unwrap_or(0.0);
            ensure!(offset.is_finite(), "`offset` must be a number, but is {offset}");
            let counts = with_counts(light, settings.gain.unwrap_or(1.0), settings.seed);
            counts.and_then(|counts| {
                with_white_noise(counts + offset, settings.read_noise.unwrap_or(0.0), settings.seed)
            })
        }
    };
    let data = data.map_err(refusal)?;
    file.map(|(kind, out)| info.like.write_file(data.view(), kind, out)).transpose()?;
    Ok(Outcome::SimulatedVolume(data))
}
