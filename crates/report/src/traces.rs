//! The plot of the slowest pixel's draws.

use minijinja::{Value, context};
use mlwg_job::Outcome;
use ndarray::ArrayView1;

use crate::numbers::with_spread;
use crate::scale::Spread;

/// The size of the plot, in its own units.
const PLOT_WIDTH: f64 = 1000.0;
const PLOT_HEIGHT: f64 = 200.0;
/// Longer traces are thinned to about this many points.
const MOST_POINTS: usize = 1000;

/// A line for each chain. A MAP has no plot.
pub(crate) fn plot(outcome: &Outcome) -> Option<Value> {
    let (draws, channel) = match outcome {
        Outcome::Deblur(found) => {
            let channel = found.slowest_channel();
            (found.channels_without_images()[channel].worst_traces.view(), channel)
        }
        Outcome::Volume(found) if found.verdict().is_some() => (found.worst_traces(), 0),
        _ => return None,
    };
    let [low, high] = Spread::extremes_of(&[draws]);
    let line = |chain: ArrayView1<f64>| {
        let points = chain.iter().enumerate().step_by(chain.len().div_ceil(MOST_POINTS));
        let place = |(draw, value): (usize, &f64)| {
            let across = draw as f64 / (chain.len() - 1) as f64;
            let down = (high - value) / (high - low).max(f64::MIN_POSITIVE);
            format!("{:.1},{:.1} ", PLOT_WIDTH * across, PLOT_HEIGHT * down)
        };
        points.map(place).collect::<String>()
    };
    Some(context! {
        lines => Vec::from_iter(draws.rows().into_iter().map(line)),
        low => with_spread(low, high - low),
        high => with_spread(high, high - low),
        channel,
    })
}
