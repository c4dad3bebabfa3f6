//! Whether a run can be trusted, in plain words.

use mlwg_diagnostics::{MAX_RHAT, MIN_ESS};
use mlwg_pipeline::Deblurred;

use crate::input::channel_prefix;

/// The advice for a longer run aims at this ESS, well clear of what convergence asks for.
const WANTED_ESS: f64 = 200.0;
/// A region that accepts fewer proposals than this hardly moves.
const STUCK: f64 = 0.2;

pub(super) struct Verdict {
    pub(super) converged: bool,
    /// None if the length was fixed.
    pub(super) reached_target: Option<bool>,
    /// Whether the model explains the data.
    pub(super) fits: bool,
    pub(super) text: String,
    /// The channel with the smallest bulk ESS.
    pub(super) worst_channel: usize,
    pub(super) doubts: Vec<String>,
}

impl Verdict {
    pub(super) fn new(results: &[Deblurred]) -> Self {
        let rhat = extreme(results.iter().map(|result| result.summary.max_rhat), f64::max);
        let ess = extreme(results.iter().map(|result| result.summary.min_ess_bulk), f64::min);
        let tail = extreme(results.iter().map(|result| result.summary.min_ess_tail), f64::min);
        let converged = results.iter().all(|result| result.summary.converged);
        let reached_target = results
            .iter()
            .try_fold(true, |all, result| Some(result.summary.reached_target? && all));
        let figures = format!(
            "the largest R-hat is {rhat:.3}, and the smallest ESS is {ess:.0} in the bulk and {tail:.0} in the tails"
        );
        let misfit = results.iter().enumerate().find_map(|(index, result)| {
            Some(format!("{}{}", channel_prefix(index, results.len()), result.misfit.as_ref()?))
        });
        let text = if let Some(misfit) = &misfit {
            let chains = if converged { "have" } else { "have not" };
            format!("Do not trust this result: {misfit}. The chains {chains} converged: {figures}.")
        } else if converged && reached_target == Some(false) {
            format!(
                "Converged, but the chains stopped at their cap, short of the target: {figures}. A higher \
                 --target-ess with --resume raises the cap."
            )
        } else if converged {
            format!("Converged: {figures}.")
        } else if ess.is_nan() || rhat.is_nan() {
            "Not converged: some pixels never moved. Do not trust the intervals. Start again with \
             a longer --warmup, and drop any --step-size."
                .to_owned()
        } else {
            let factor = (WANTED_ESS / ess.min(tail)).ceil().clamp(2.0, 20.0) as usize;
            format!(
                "Not converged: {figures}; they should be at most {MAX_RHAT} and at least {MIN_ESS}. \
                 Do not trust the intervals yet. Repeat the command with --resume --draws {}.",
                factor * results.iter().map(|result| result.summary.draws).max().unwrap_or(0)
            )
        };
        let is_worst = |result: &Deblurred| result.summary.min_ess_bulk.total_cmp(&ess).is_eq();
        let doubts = results.iter().enumerate().flat_map(|(index, result)| {
            let prefix = channel_prefix(index, results.len());
            doubts(result).map(move |doubt| format!("{prefix}{doubt}"))
        });
        let worst_channel = results.iter().position(is_worst).unwrap_or(0);
        Self {
            converged,
            reached_target,
            fits: misfit.is_none(),
            text,
            worst_channel,
            doubts: doubts.collect(),
        }
    }
}

fn doubts(result: &Deblurred) -> impl Iterator<Item = String> {
    let summary = &result.summary;
    [
        (summary.min_acceptance < STUCK).then(|| {
            format!(
                "one region accepted only {:.0}% of its proposals: try a longer --warmup",
                100.0 * summary.min_acceptance
            )
        }),
        (summary.divergences > 0)
            .then(|| format!("{} proposals diverged and were rejected", summary.divergences)),
    ]
    .into_iter()
    .flatten()
}

/// The least or the greatest, or NaN if any is.
pub(super) fn extreme(values: impl Iterator<Item = f64>, pick: fn(f64, f64) -> f64) -> f64 {
    let keep_nan = |a: f64, b: f64| if a.is_nan() || b.is_nan() { f64::NAN } else { pick(a, b) };
    values.reduce(keep_nan).unwrap_or(f64::NAN)
}
