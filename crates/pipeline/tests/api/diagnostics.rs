//! Every public item of `mlwg-diagnostics` 0.1.0.

use std::fmt::{Debug, Display};

use mlwg_diagnostics::{
    Error, Interval, MAX_RHAT, MIN_ESS, Summarizer, Summary, equal_tailed_interval, ess_bulk,
    ess_mean, ess_tail, highest_density_interval, is_converged, mcse_mean, mcse_sd, ness, psrf,
    rhat,
};
use ndarray::ArrayView2;

use crate::Plain;

fn _error() {
    implements!(Error: Plain + Debug + Clone + PartialEq + std::error::Error + Display);
    let _: Error = Error::NoDraws;
    variant!(Error::TooManyDraws { chains: usize, draws: usize });
    let _: fn(f64) -> Error = Error::Credible;
}

fn _interval() {
    implements!(Interval: Plain + Debug + Clone + Copy + PartialEq);
    let _: fn(Interval) -> f64 = |it| it.lower;
    let _: fn(Interval) -> f64 = |it| it.upper;
    let _ = |lower, upper| Interval { lower, upper };
}

fn _summarizer() {
    implements!(Summarizer: Send + Sync + Unpin + Clone + Debug);
    let _: fn(usize, usize, f64) -> Result<Summarizer, Error> = Summarizer::new;
    let _: fn(Summarizer) -> Summarizer = Summarizer::with_ness;
    let _: fn(&mut Summarizer, ArrayView2<'_, f32>) -> Summary = Summarizer::summarize;
}

fn _summary() {
    implements!(Summary: Plain + Debug + Clone + Copy + PartialEq);
    let _: fn(Summary) -> f64 = |it| it.mean;
    let _: fn(Summary) -> f64 = |it| it.std;
    let _: fn(Summary) -> f64 = |it| it.lower;
    let _: fn(Summary) -> f64 = |it| it.upper;
    let _: fn(Summary) -> f64 = |it| it.rhat;
    let _: fn(Summary) -> f64 = |it| it.ess_bulk;
    let _: fn(Summary) -> f64 = |it| it.ess_tail;
    let _: fn(Summary) -> f64 = |it| it.ness;
}

fn _functions() {
    const _: f64 = MIN_ESS;
    const _: f64 = MAX_RHAT;
    let _: fn(ArrayView2<'_, f64>, f64) -> Interval = equal_tailed_interval;
    let _: fn(ArrayView2<'_, f64>) -> f64 = ess_bulk;
    let _: fn(ArrayView2<'_, f64>) -> f64 = ess_mean;
    let _: fn(ArrayView2<'_, f64>) -> f64 = ess_tail;
    let _: fn(ArrayView2<'_, f64>, f64) -> Interval = highest_density_interval;
    let _: fn(f64, f64) -> bool = is_converged;
    let _: fn(ArrayView2<'_, f64>) -> f64 = mcse_mean;
    let _: fn(ArrayView2<'_, f64>) -> f64 = mcse_sd;
    let _: fn(ArrayView2<'_, f64>) -> f64 = ness;
    let _: fn(ArrayView2<'_, f64>) -> f64 = psrf;
    let _: fn(ArrayView2<'_, f64>) -> f64 = rhat;
}
