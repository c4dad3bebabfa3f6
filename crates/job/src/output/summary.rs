//! `summary.json`. Its keys are a stored format: they are only ever added to.

use mlwg_pipeline::{Camera, Findings, Model, Seconds, Summary};
use serde_json::{Map, Value, json};

use super::volume_summary;
use crate::remarks::{defective_pixels, extreme};
use crate::request::Request;
use crate::{Colour, FrameStatus, FramesOutcome, Front, Job, Outcome, Settings, Verdict};

pub(crate) const VERSION: u32 = 1;
/// The summary lists this many defects of a channel. The array `defects` has them all.
const MOST_LISTED: usize = 1000;

pub(crate) fn of(outcome: &Outcome, front: &Front) -> Value {
    let warnings = Vec::from_iter(outcome.warnings().iter().map(|warning| front.spell(warning)));
    let common = json!({
        "format_version": VERSION,
        "mlwg_version": env!("CARGO_PKG_VERSION"),
        "warnings": warnings,
        "doubtful": outcome.doubt().is_some(),
    });
    let own = match outcome {
        Outcome::Deblur(found) => {
            let summaries = Vec::from_iter(
                found.channels_without_images().iter().map(|channel| &channel.summary),
            );
            let chains = (&summaries[..], summaries[found.slowest_channel()]);
            let of_model = of_picture(outcome, &found.request, front);
            with_chains(of_model, chains, found.verdict(), &found.request.job.settings, front)
        }
        Outcome::Map(found) => of_picture(outcome, &found.request, front),
        Outcome::Frames(found) => of_frames(found),
        Outcome::Volume(found) => volume_summary::of(found, &outcome.findings(), front),
        Outcome::Simulated(_) | Outcome::SimulatedVolume(_) => return Value::Null,
    };
    merged([common, json!({ "asked": outcome.job().map(Job::asked) }), own]).into()
}

/// The keys of all these objects. A later one's value replaces an earlier one's.
pub(crate) fn merged(objects: impl IntoIterator<Item = Value>) -> Map<String, Value> {
    let keys = |object| if let Value::Object(keys) = object { keys } else { Map::new() };
    objects.into_iter().flat_map(keys).collect()
}

/// All that a MAP has to tell.
fn of_picture(outcome: &Outcome, request: &Request, front: &Front) -> Value {
    let models = outcome.models();
    let converged = models.iter().all(|model| model.map_converged);
    let tiles = match outcome.tiles() {
        [] => Value::Null,
        [only] => json!(only),
        all => json!(all),
    };
    json!({
        "command": request.job.command,
        "tiles": tiles,
        "psf_of_stars": request.found.psf_of_stars.as_ref().map(|found| json!({
            "stars": found.stars, "degree": found.degree, "fwhm": found.width, "flux_error": found.flux_error,
        })),
        "psf_of_shake": request.found.psf_of_shake.as_ref().map(|found| json!({
            "length": found.length, "doubt": found.doubt,
        })),
        "settings": settings(request, &models),
        "converged": converged,
        "map_converged": converged,
        "fits": models.iter().all(|model| model.misfit.is_none()),
        "findings": Vec::from_iter(outcome.findings().iter().map(|finding| front.spell(finding))),
        "clipped": each(&models, |model| json!(model.findings.clipped)),
        "defects": each(&models, |Model { findings, .. }| json!({
            "pixels": defective_pixels(&findings.defects),
            "count": findings.defects.len(),
            "masked": findings.masks_defects,
            "list": findings.defects[..findings.defects.len().min(MOST_LISTED)],
        })),
    })
}

/// What was given, and what the models have resolved.
fn settings(request: &Request, models: &[&Model]) -> Map<String, Value> {
    let (job, number) = (&request.job, |of: fn(&Model) -> f64| each(models, |m| json!(of(m))));
    let camera = |of: fn(Camera) -> f64| each(models, |model| json!(model.findings.camera.map(of)));
    let noise = |model: &Model| match model.findings {
        Findings { is_poisson: true, .. } => json!("poisson"),
        Findings { camera: Some(_), .. } => json!("camera"),
        _ => json!("white"),
    };
    let resolved = json!({
        "input": job.inputs[0].to_string(),
        "extension": request.extension,
        "noise_map_kind": request.noise_map_kind.or(job.settings.noise_map_kind),
        "psf_fitted": request.psf_fitted,
        "psf_optics": request.psf_optics,
        "psf_oversampling": request.psf_oversampling,
        "psf_varies": request.psf_varies,
        "transfer": request.transfer,
        "colour": (request.channels > 1).then_some(if request.is_joint { Colour::Joint } else { Colour::Separate }),
        "boundary": job.settings.boundary,
        "seed": job.settings.seed,
        "noise": if job.settings.noise_map.is_some() { json!("map") } else { each(models, noise) },
        "noise_std": number(|model| model.noise_std),
        "gain": camera(|camera| camera.gain),
        "offset": camera(|camera| camera.offset),
        "read_noise": camera(|camera| camera.read_noise),
        "psf_error": number(|model| model.findings.psf_error),
        "positive": each(models, |model| json!(model.is_positive)),
        "prior": models[0].prior,
        "nu": models[0].nu,
        "delta": number(|model| model.delta),
        "epsilon": number(|model| model.epsilon),
    });
    merged([job.described().into(), resolved])
}

/// One value for a grey image, and a list for colour.
fn each(models: &[&Model], value: impl Fn(&Model) -> Value) -> Value {
    match models {
        [only] => value(only),
        _ => models.iter().map(|model| value(model)).collect(),
    }
}

/// Adds the chains. The top level holds the worst or the mean over channels, and `channels` holds each.
pub(super) fn with_chains(
    mut of_model: Value,
    (channels, slowest): (&[&Summary], &Summary),
    verdict: &Verdict,
    given: &Settings,
    front: &Front,
) -> Value {
    let summaries = || channels.iter().copied();
    let mean =
        |of: fn(&Summary) -> f64| summaries().map(of).sum::<f64>() / summaries().len() as f64;
    let seconds = |of: fn(&Seconds) -> f64| summaries().map(|s| of(&s.seconds)).sum::<f64>();
    let settings = json!({
        "sampler": slowest.sampler,
        "chains": slowest.chains,
        "warmup": slowest.warmup,
        "draws": slowest.draws,
        "thin": slowest.thin,
        "target_ess": slowest.target_ess,
        "block": slowest.block,
        "step_size": given.step_size,
        "credible": given.credible,
        "aperture": given.aperture,
        "keep_draws": given.keep_draws,
    });
    let own = json!({
        "settings": merged([of_model["settings"].take(), settings]),
        "converged": verdict.converged,
        "reached_target": verdict.reached_target,
        "fits": verdict.misfit.is_none(),
        "verdict": front.spell(verdict),
        "acceptance": mean(|summary| summary.acceptance),
        "min_acceptance": extreme(summaries().map(|summary| summary.min_acceptance), f64::min),
        "block_acceptance": slowest.block_acceptance,
        "step_size": mean(|summary| summary.step_size),
        "gradients_per_cycle": mean(|summary| summary.gradients_per_cycle),
        "divergences": summaries().map(|summary| summary.divergences).sum::<u64>(),
        "max_rhat": verdict.max_rhat,
        "min_ess_bulk": verdict.min_ess_bulk,
        "min_ess_tail": verdict.min_ess_tail,
        "worst_pixel": slowest.worst_pixel,
        "seconds": {
            "map": seconds(|seconds| seconds.map),
            "warmup": seconds(|seconds| seconds.warmup),
            "sampling": seconds(|seconds| seconds.sampling),
            "diagnostics": seconds(|seconds| seconds.diagnostics),
        },
        "channels": Vec::from_iter(summaries()),
    });
    merged([of_model, own]).into()
}

fn of_frames(found: &FramesOutcome) -> Value {
    json!({
        "command": found.settings.get("command"),
        "settings": found.settings,
        "converged": found.is_good(),
        "fits": found.count(FrameStatus::Misfit) == 0,
        "doubtful": found.count_doubtful() > 0,
        "verdict": format!("{}.", found.tally()),
        "frames": found.rows,
    })
}
