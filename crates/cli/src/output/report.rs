//! `report.html`: one page that needs no other file.

use anyhow::Result;
use minijinja::{Value, context};
use mlwg_formats::encode_colour_bar;
use mlwg_pipeline::{Deblurred, Run};
use ndarray::ArrayView1;

use super::pages;
use super::panels::Panel;
use super::values::{Grid, base64};
use super::verdict::Verdict;
use crate::figure::figure;
use crate::input::channel_prefix;

/// The size of the plot of traces, in its own units.
const PLOT: (f64, f64) = (1000.0, 200.0);
/// Longer traces are thinned to about this many points.
const MOST_POINTS: usize = 1000;
/// The table shows this many regions of each channel.
const MOST_REGIONS: usize = 200;

/// A report in the making.
pub(super) struct Report<'a> {
    runs: &'a [Run],
    results: &'a [Deblurred],
    grid: Grid,
    panels: Vec<Value>,
}

impl<'a> Report<'a> {
    pub(super) fn new(runs: &'a [Run], results: &'a [Deblurred], bottom_up: bool) -> Self {
        Self { runs, results, grid: Grid::new(results, bottom_up), panels: Vec::new() }
    }

    /// `png` is the panel at full resolution.
    pub(super) fn add(
        &mut self,
        Panel { name, title, unit, scale, channels }: &Panel,
        png: Vec<u8>,
    ) -> Result<()> {
        let png = match self.grid.step {
            1 => png,
            _ => {
                let thinned =
                    channels.iter().map(|channel| self.grid.thinned(channel.view()).to_owned());
                scale.encode(&Vec::from_iter(thinned), self.grid.bottom_up)?
            }
        };
        let (picture, bar) = (base64(&png), base64(&encode_colour_bar(scale.colours, 256, 1)?));
        self.panels.push(
            context! { name, title, unit, low => scale.low, high => scale.high, bar, picture },
        );
        Ok(())
    }

    pub(super) fn render(self, verdict: &Verdict, summary: &serde_json::Value) -> Result<String> {
        let Self { runs, results, grid, panels } = self;
        let regions =
            results.iter().map(|result| &result.regions[..result.regions.len().min(MOST_REGIONS)]);
        let page = context! {
            summary,
            panels,
            grid,
            values => grid.values(runs, results),
            models => Vec::from_iter(results.iter().map(|result| &result.model)),
            regions => Vec::from_iter(regions),
            all_regions => results[0].regions.len(),
            traces => traces(results, verdict.worst_channel),
        };
        pages::render("report.html", page)
    }
}

fn traces(results: &[Deblurred], channel: usize) -> Value {
    let draws = &results[channel].worst_traces;
    let (low, high) = draws.fold((f64::MAX, f64::MIN), |(low, high), &v| (v.min(low), v.max(high)));
    let line = |chain: ArrayView1<f64>| {
        let points = chain.iter().enumerate().step_by(chain.len().div_ceil(MOST_POINTS));
        let place = |(draw, value): (usize, &f64)| {
            let across = draw as f64 / (chain.len() - 1) as f64;
            let down = (high - value) / (high - low).max(f64::MIN_POSITIVE);
            format!("{:.1},{:.1} ", PLOT.0 * across, PLOT.1 * down)
        };
        points.map(place).collect::<String>()
    };
    context! {
        lines => Vec::from_iter(draws.rows().into_iter().map(line)),
        low => figure(low),
        high => figure(high),
        channel => channel_prefix(channel, results.len()),
    }
}
