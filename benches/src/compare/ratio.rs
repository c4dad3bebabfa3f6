//! Two timings taken in turn, so that a slow spell of the machine hits both.

use anyhow::Result;
use mlwg_experiments::{Table, median};
use mlwg_samplers::Chain;
use rayon::ThreadPool;
use rayon::prelude::*;

use crate::workloads::seconds_each;

/// How long each side is timed in one round.
pub(super) const TURN_SECONDS: f64 = 0.6;
/// An odd number, so that the median is one of the measurements.
const ROUNDS: usize = 9;

pub(super) struct Ratio {
    work: String,
    above: Vec<f64>,
    pub(super) below: Vec<f64>,
}

impl Ratio {
    pub(super) fn measure(
        work: impl Into<String>,
        mut above: impl FnMut() -> Result<f64>,
        mut below: impl FnMut() -> f64,
    ) -> Result<Self> {
        let turns: Result<Vec<_>> = (0..ROUNDS).map(|_| Ok((above()?, below()))).collect();
        let (above, below) = turns?.into_iter().unzip();
        Ok(Self { work: work.into(), above, below })
    }

    fn ratios(&self) -> Vec<f64> {
        self.above.iter().zip(&self.below).map(|(above, below)| above / below).collect()
    }

    /// The medians of both timings, and the median and range of their ratios.
    pub(super) fn table<'a>(ratios: &'a [Self], [above, below]: [&str; 2]) -> Table<'a, Self> {
        Table::of(ratios)
            .text("work", |ratio| ratio.work.clone())
            .number(above, |ratio| median(ratio.above.clone()))
            .number(below, |ratio| median(ratio.below.clone()))
            .number("ratio", |ratio| median(ratio.ratios()))
            .number("least_ratio", |ratio| ratio.ratios().into_iter().fold(f64::NAN, f64::min))
            .number("most_ratio", |ratio| ratio.ratios().into_iter().fold(f64::NAN, f64::max))
    }
}

/// One turn of some chains side by side: the nanoseconds for a gradient at one unknown pixel.
pub(super) fn nanoseconds(pool: &ThreadPool, chains: &mut [Chain]) -> f64 {
    let gradients = |chains: &[Chain]| chains[0].statistics().gradients_per_cycle;
    let pixels = chains[0].engine().domain().area() as f64;
    pool.install(|| {
        chains.iter_mut().for_each(|chain| chain.advance(1));
        // Batches of some 50 ms, like the slices of a real run.
        let cycles = (1e7 / pixels / gradients(chains)).ceil();
        let seconds = seconds_each(TURN_SECONDS, || {
            chains.par_iter_mut().for_each(|chain| chain.advance(cycles as u64))
        });
        1e9 * seconds / (cycles * chains.len() as f64 * pixels * gradients(chains))
    })
}
