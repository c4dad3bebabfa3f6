//! `summary.json`. Its keys are a stored format: they are only ever added to.

use anyhow::Result;
use mlwg_pipeline::{Deblurred, Model, Seconds, Summary};
use serde_json::{Map, Value, json};

use super::SUMMARY_VERSION;
use super::verdict::{Verdict, extreme};
use crate::folder::Request;
use crate::input::channel_prefix;

/// `σ`, `δ` and `ε`: numbers for a grey image, and lists for colour.
pub(crate) fn model_settings(models: &[&Model]) -> Map<String, Value> {
    let each = |value: fn(&Model) -> f64| match models {
        [only] => json!(value(only)),
        _ => models.iter().map(|model| value(model)).collect(),
    };
    Map::from_iter([
        ("noise_std".into(), each(|model| model.noise_std)),
        ("delta".into(), each(|model| model.delta)),
        ("epsilon".into(), each(|model| model.epsilon)),
    ])
}

/// The top level holds the worst or the mean over channels, and `channels` holds each.
pub(super) fn of(request: &Request, results: &[Deblurred], verdict: &Verdict) -> Result<Value> {
    let summaries = || results.iter().map(|result| &result.summary);
    let least = |value: fn(&Summary) -> f64| extreme(summaries().map(value), f64::min);
    let mean =
        |value: fn(&Summary) -> f64| summaries().map(value).sum::<f64>() / results.len() as f64;
    let seconds = |value: fn(&Seconds) -> f64| summaries().map(|s| value(&s.seconds)).sum::<f64>();
    let worst = &results[verdict.worst_channel].summary;

    let mut settings = model_settings(&Vec::from_iter(results.iter().map(|result| &result.model)));
    let given = json!({
        "input": request.input,
        "psf": request.psf,
        "mask": request.mask,
        "saturation": request.saturation,
        "boundary": request.boundary,
        "sampler": worst.sampler,
        "chains": worst.chains,
        "warmup": worst.warmup,
        "draws": worst.draws,
        "thin": worst.thin,
        "block": worst.block,
        "step_size": request.fixed_step_size,
        "credible": request.credible,
        "seed": request.seed,
        "keep_draws": request.keep_draws,
    });
    for part in [given, serde_json::to_value(&request.part)?] {
        settings.extend(part.as_object().cloned().unwrap_or_default());
    }
    let of_models = results.iter().enumerate().flat_map(|(index, result)| {
        let prefix = channel_prefix(index, results.len());
        result.model.warnings.iter().map(move |warning| format!("{prefix}{warning}"))
    });
    let warnings = request.warnings.iter().cloned().chain(of_models).chain(verdict.doubts.clone());

    Ok(json!({
        "format_version": SUMMARY_VERSION,
        "mlwg_version": env!("CARGO_PKG_VERSION"),
        "settings": settings,
        "converged": verdict.converged,
        "verdict": verdict.text,
        "warnings": Vec::from_iter(warnings),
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
    }))
}
