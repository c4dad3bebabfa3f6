//! Blurred and noisy data from a sharp image.

use std::path::Path;

use mlwg_pipeline::{Noise, simulate, simulate_counts};

use crate::error::{ensure, refuse};
use crate::load::{Earlier, Loaded, is_to_be_fitted};
use crate::output::FileKind;
use crate::{Front, Job, NumberOrAuto, Outcome, Result, Settings, volume};

/// Makes them, and writes them to the file `out`.
pub(crate) fn run(job: &Job, out: Option<&Path>, front: &Front) -> Result<Outcome> {
    let file = out.map(|out| match FileKind::of(out) {
        Some(kind) => Ok((kind, out)),
        None => {
            refuse!("`out` must end in .npy, .tif, .fits, .png or .jpg, but is {}", out.display())
        }
    });
    let file = file.transpose()?;
    ensure!(
        !is_to_be_fitted(job) && !volume::asks_for_beads(job),
        "a sharp image has no blur to fit: give `psf` a number for auto, and a file for stars, beads or shake"
    );
    if job.settings.volume {
        return volume::simulate(job, white_noise(&job.settings)?, file, front);
    }
    let loaded = Loaded::new(job, job.picture(), Earlier::default(), front)?;
    file.map(|(kind, out)| kind.check(out, &loaded.data)).transpose()?;
    let (noise_std, settings) = (white_noise(&job.settings)?, &job.settings);
    let of_channel = |(index, (_, sharp, options)): (u64, (_, _, &mlwg_pipeline::Options))| {
        // Each channel gets noise of its own, whatever the seed.
        let seed = settings.seed ^ index.reverse_bits();
        Ok(match noise_std {
            Some(noise_std) => simulate(sharp, &loaded.psf, noise_std, settings.boundary, seed),
            None => simulate_counts(sharp, &loaded.psf, &options.clone().seed(seed)),
        }?)
    };
    let data = (0..).zip(loaded.channels()).map(of_channel).collect::<Result<Vec<_>>>()?;
    file.map(|(kind, out)| kind.write(out, data.clone(), &loaded.data)).transpose()?;
    loaded.request.warnings.into_iter().for_each(|warning| front.warn(warning));
    Ok(Outcome::Simulated(data))
}

/// The level of white noise, or none for counts.
fn white_noise(settings: &Settings) -> Result<Option<f64>> {
    let has_camera = settings.gain.or(settings.offset).or(settings.read_noise).is_some();
    match (settings.noise, settings.noise_std) {
        (Some(Noise::Poisson), None) => Ok(None),
        (None | Some(Noise::White), Some(NumberOrAuto::Number(level)))
            if !has_camera && settings.background.is_none() =>
        {
            Ok(Some(level))
        }
        _ => refuse!(
            "give either a number as `noise_std`, or `noise=poisson` with any of `gain`, `offset`, \
             `read_noise` and `background`"
        ),
    }
}
