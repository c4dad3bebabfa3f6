//! `summary.json`. Its keys are a stored format: they are only ever added to.

use mlwg_pipeline::{Deblurred, Model, Seconds, Summary};
use serde_json::{Map, Value, json};

use super::findings;
use super::verdict::{Verdict, extreme};
use crate::input::channel_prefix;
use crate::options::ModelOptions;
use crate::request::Request;
use crate::source::Source;

pub(crate) const VERSION: u32 = 1;

/// The source, what is `given`, and `σ`, `δ` and `ε`: numbers for a grey image, and lists for colour.
fn settings(source: &Source, given: Value, models: &[&Model]) -> Map<String, Value> {
    let each = |value: fn(&Model) -> f64| findings::each(models, |model| json!(value(model)));
    let chosen = json!({
        "noise_std": each(|model| model.noise_std),
        "prior": models[0].prior,
        "nu": models[0].nu,
        "delta": each(|model| model.delta),
        "epsilon": each(|model| model.epsilon),
    });
    let mut settings: Map<_, _> = [json!(source), given, chosen, findings::settings(models)]
        .iter()
        .filter_map(Value::as_object)
        .flat_map(Map::clone)
        .collect();
    if settings.get("noise_map").is_some_and(|file| !file.is_null()) {
        settings["noise"] = json!("map");
    }
    settings
}

/// The warnings about the input, and then those about each channel's model.
fn warnings(of_input: &[String], models: &[&Model]) -> Vec<String> {
    let of_models = models.iter().enumerate().flat_map(|(index, model)| {
        let prefix = channel_prefix(index, models.len());
        model.warnings.iter().map(move |warning| format!("{prefix}{warning}"))
    });
    of_input.iter().cloned().chain(of_models).collect()
}

/// That of `mlwg map`, whose keys mean the same as in that of `mlwg deblur`.
pub(crate) fn of_map(
    source: &Source,
    options: &ModelOptions,
    of_input: &[String],
    models: &[&Model],
) -> Value {
    let given = json!({ "boundary": options.boundary, "seed": options.seed });
    let converged = models.iter().all(|model| model.map_converged);
    json!({
        "format_version": VERSION,
        "command": "map",
        "mlwg_version": env!("CARGO_PKG_VERSION"),
        "settings": settings(source, given, models),
        "converged": converged,
        "fits": models.iter().all(|model| model.misfit.is_none()),
        "findings": findings::all_lines(models),
        "defects": findings::defects(models),
        "warnings": warnings(of_input, models),
        "map_converged": converged,
    })
}

/// The top level holds the worst or the mean over channels, and `channels` holds each.
pub(super) fn of(request: &Request, results: &[Deblurred], verdict: &Verdict) -> Value {
    let summaries = || results.iter().map(|result| &result.summary);
    let least = |value: fn(&Summary) -> f64| extreme(summaries().map(value), f64::min);
    let mean =
        |value: fn(&Summary) -> f64| summaries().map(value).sum::<f64>() / results.len() as f64;
    let seconds = |value: fn(&Seconds) -> f64| summaries().map(|s| value(&s.seconds)).sum::<f64>();
    let worst = &results[verdict.worst_channel].summary;

    let models = Vec::from_iter(results.iter().map(|result| &result.model));
    let given = json!({
        "boundary": request.boundary,
        "sampler": worst.sampler,
        "chains": worst.chains,
        "warmup": worst.warmup,
        "draws": worst.draws,
        "thin": worst.thin,
        "target_ess": worst.target_ess,
        "block": worst.block,
        "step_size": request.fixed_step_size,
        "credible": request.credible,
        "seed": request.seed,
        "keep_draws": request.keep_draws,
    });

    json!({
        "format_version": VERSION,
        "command": "deblur",
        "mlwg_version": env!("CARGO_PKG_VERSION"),
        "settings": settings(&request.source, given, &models),
        "converged": verdict.converged,
        "reached_target": verdict.reached_target,
        "fits": verdict.fits,
        "findings": findings::all_lines(&models),
        "defects": findings::defects(&models),
        "verdict": verdict.text,
        "warnings": ([warnings(&request.warnings, &models), verdict.doubts.clone()].concat()),
        "map_converged": results.iter().all(|result| result.model.map_converged),
        "acceptance": mean(|summary| summary.acceptance),
        "min_acceptance": least(|summary| summary.min_acceptance),
        "block_acceptance": worst.block_acceptance,
        "step_size": mean(|summary| summary.step_size),
        "gradients_per_cycle": mean(|summary| summary.gradients_per_cycle),
        "divergences": summaries().map(|summary| summary.divergences).sum::<u64>(),
        "max_rhat": extreme(summaries().map(|summary| summary.max_rhat), f64::max),
        "min_ess_bulk": least(|summary| summary.min_ess_bulk),
        "min_ess_tail": least(|summary| summary.min_ess_tail),
        "worst_pixel": worst.worst_pixel,
        "seconds": {
            "map": seconds(|seconds| seconds.map),
            "warmup": seconds(|seconds| seconds.warmup),
            "sampling": seconds(|seconds| seconds.sampling),
            "diagnostics": seconds(|seconds| seconds.diagnostics),
        },
        "channels": Vec::from_iter(summaries()),
    })
}
