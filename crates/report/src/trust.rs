//! Whether a result can be used. `pages/trust.html` has the words.

use minijinja::{Value, context};
use mlwg_job::{Details, Front};
use serde::Serialize;

/// How far a result can be trusted, from the worst to the best.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
enum Standing {
    Misfit,
    NotConverged,
    Doubtful,
    Warned,
    Good,
}

/// The standing with its reasons, and the warnings that are not among those.
pub(crate) fn judge(details: &Details, summary: &serde_json::Value, front: &Front) -> Value {
    let misfit = details.misfit.as_ref().map(|misfit| front.spell(misfit));
    let doubt = details.doubt.as_ref().map(|doubt| front.spell(doubt));
    let reasons = Vec::from_iter(misfit.iter().chain(&doubt));
    let warnings =
        summary["warnings"].as_array().into_iter().flatten().filter_map(|text| text.as_str());
    let warnings =
        Vec::from_iter(warnings.filter(|warning| !reasons.iter().any(|reason| reason == warning)));
    let standing = if misfit.is_some() {
        Standing::Misfit
    } else if summary["converged"] != true {
        Standing::NotConverged
    } else if doubt.is_some() {
        Standing::Doubtful
    } else if !warnings.is_empty() {
        Standing::Warned
    } else {
        Standing::Good
    };
    context! {
        standing,
        reasons,
        warnings,
        cause => details.misfit.as_ref().map(|misfit| misfit.content.cause),
        advice => details.verdict.and_then(|verdict| verdict.advice).map(|advice| front.spell(advice)),
        psf_note => details.psf_note.as_ref().map(|note| front.spell(note)),
    }
}
