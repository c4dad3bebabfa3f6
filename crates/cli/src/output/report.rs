//! `report.html`: one page that needs no other file. The template escapes all text.

use anyhow::Result;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use minijinja::{Environment, Value, context};
use mlwg_formats::encode_colour_bar;
use mlwg_pipeline::Deblurred;
use ndarray::ArrayView1;

use super::figure;
use super::panels::Panel;
use super::verdict::Verdict;
use crate::folder::Request;
use crate::input::channel_prefix;

/// The size of the plot of traces, in its own units.
const PLOT: (f64, f64) = (1000.0, 200.0);
/// Longer traces are thinned to about this many points.
const MOST_POINTS: usize = 1000;

pub(super) fn render(
    request: &Request,
    results: &[Deblurred],
    panels: &[Panel],
    verdict: &Verdict,
    summary: &serde_json::Value,
) -> Result<String> {
    let panel = |Panel { title, unit, scale, png }: &Panel| {
        let bar = embedded(&encode_colour_bar(scale.colours, 256, 1)?);
        let (low, high) = (figure(scale.low), figure(scale.high));
        Ok(context! { title, unit, low, high, bar, picture => embedded(png) })
    };
    let mut pages = Environment::new();
    pages.add_filter("figure", |value: Value| show(&value));
    pages.add_template("report.html", include_str!("report.html"))?;
    Ok(pages.get_template("report.html")?.render(context! {
        summary,
        colour => request.channels > 1,
        panels => panels.iter().map(panel).collect::<Result<Vec<_>>>()?,
        traces => traces(results, verdict.worst_channel),
    })?)
}

fn embedded(png: &[u8]) -> Value {
    Value::from_safe_string(format!("data:image/png;base64,{}", BASE64_STANDARD.encode(png)))
}

fn show(value: &Value) -> String {
    match (f64::try_from(value.clone()), value.try_iter()) {
        _ if value.is_none() => "none".to_owned(),
        _ if value.is_integer() || value.as_str().is_some() => value.to_string(),
        (Ok(number), _) if value.is_number() => figure(number),
        (_, Ok(items)) => Vec::from_iter(items.map(|item| show(&item))).join(", "),
        _ => value.to_string(),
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
