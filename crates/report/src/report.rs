//! The page of one picture's posterior.

use minijinja::{Value, context};
use mlwg_formats::encode_colour_bar;
use mlwg_job::{DeblurOutcome, Destination, Result, figure};
use ndarray::{ArrayView1, ArrayView2};

use crate::pages;
use crate::panels::{self, Panel};
use crate::scale::Scale;
use crate::values::{Grid, base64};

/// The size of the plot of traces, in its own units.
const PLOT_WIDTH: f64 = 1000.0;
const PLOT_HEIGHT: f64 = 200.0;
/// Longer traces are thinned to about this many points.
const MOST_POINTS: usize = 1000;
/// A table shows this many regions or sources of each channel.
pub(crate) const MOST_ROWS: usize = 200;

/// Writes each picture at full resolution, and then the page.
pub(crate) fn draw(
    found: &DeblurOutcome,
    summary: &serde_json::Value,
    to: &mut dyn Destination,
) -> Result<()> {
    let (results, mut panels) = (found.channels_without_images(), Vec::new());
    let grid = Grid::new(found);
    let credible = summary["settings"]["credible"].as_f64().unwrap_or(f64::NAN);
    panels::for_each(
        found,
        credible,
        |Panel { name, title, unit, scale, channels }| -> Result<()> {
            let mut png = scale.encode(&channels, grid.bottom_up)?;
            let is_photograph = matches!(name, "data" | "mean" | "map");
            let file =
                if is_photograph { found.with_photo_tags(png.clone())? } else { png.clone() };
            to.bytes(&format!("{name}.png"), &file)?;
            if grid.step > 1 {
                let thinned =
                    channels.iter().map(|channel| grid.thinned(channel.view()).to_owned());
                png = scale.encode(&Vec::from_iter(thinned), grid.bottom_up)?;
            }
            let (picture, bar) = (base64(&png), base64(&encode_colour_bar(scale.colours, 256, 1)?));
            let Scale { low, high, .. } = scale;
            panels.push(context! { name, title, unit, low, high, bar, picture });
            Ok(())
        },
    )?;
    let regions =
        results.iter().map(|result| &result.regions[..result.regions.len().min(MOST_ROWS)]);
    let mut sources = found.sources();
    sources.iter_mut().for_each(|channel| channel.truncate(MOST_ROWS));
    let page = context! {
        summary,
        panels,
        grid,
        values => grid.values(found)?,
        models => Vec::from_iter(results.iter().map(|result| &result.model)),
        regions => Vec::from_iter(regions),
        all_regions => results[0].regions.len(),
        sources,
        all_sources => results[0].sources.len(),
        traces => traces(results[found.slowest_channel()].worst_traces.view(), found.slowest_channel()),
    };
    pages::write(to, "report.html", page)
}

/// The plot of these `draws` of a `channel`, which have a row for each chain.
pub(crate) fn traces(draws: ArrayView2<f64>, channel: usize) -> Value {
    let (low, high) = draws.fold((f64::MAX, f64::MIN), |(low, high), &v| (v.min(low), v.max(high)));
    let line = |chain: ArrayView1<f64>| {
        let points = chain.iter().enumerate().step_by(chain.len().div_ceil(MOST_POINTS));
        let place = |(draw, value): (usize, &f64)| {
            let across = draw as f64 / (chain.len() - 1) as f64;
            let down = (high - value) / (high - low).max(f64::MIN_POSITIVE);
            format!("{:.1},{:.1} ", PLOT_WIDTH * across, PLOT_HEIGHT * down)
        };
        points.map(place).collect::<String>()
    };
    context! {
        lines => Vec::from_iter(draws.rows().into_iter().map(line)),
        low => figure(low),
        high => figure(high),
        channel,
    }
}
