//! R-hat with bulk and tail ESS, against ArviZ on the same draws.

use anyhow::Result;
use mlwg_diagnostics::Summarizer;
use ndarray::Array2;
use ndarray_npy::write_npy;
use serde_json::json;

use super::Comparison;
use super::ratio::{Ratio, TURN_SECONDS};
use crate::workloads::{autoregressive, seconds_each};

const PIXELS: usize = 64;
const CHAINS: usize = 5;
const DRAWS: usize = 2000;

pub(super) fn run(comparison: &Comparison) -> Result<String> {
    let python = comparison.python()?;
    let (draws, folder) = (autoregressive(PIXELS, CHAINS, DRAWS), comparison.scratch()?);
    let mut summarizer = Summarizer::new(CHAINS, DRAWS, 0.9)?;
    let mut summarise = || {
        let summaries = draws.outer_iter().map(|pixel| summarizer.summarize(pixel));
        Vec::from_iter(summaries.map(|summary| [summary.rhat, summary.ess_bulk, summary.ess_tail]))
    };
    write_npy(folder.path().join("draws.npy"), &draws)?;
    write_npy(folder.path().join("ours.npy"), &Array2::from(summarise()))?;

    let (mut peer, version) = python.start("arviz_diagnostics", folder.path())?;
    let each = |seconds: f64| 1e6 * seconds / PIXELS as f64;
    let ratio = Ratio::measure(
        format!("R-hat, bulk and tail ESS of {CHAINS}×{DRAWS} draws"),
        || peer.number(json!({})).map(each),
        || each(seconds_each(TURN_SECONDS, || drop(summarise()))),
    )?;
    Ok(format!(
        "Microseconds a pixel on one core, against {}, whose results are checked against ours. Our time \
         includes the mean and the interval.\n\n{}",
        version.as_str().unwrap_or_default(),
        comparison.table("diagnostics", &Ratio::table(&[ratio], ["arviz_us", "our_us"]))?
    ))
}
