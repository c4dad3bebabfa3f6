//! The leaderboard's folder: its tables, its plots and its README.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use mlwg_diagnostics::MIN_ESS;
use mlwg_experiments::figure::{Axis, Figure, Line, Plot};
use mlwg_experiments::{Provenance, Table};
use mlwg_problems::Score;

use super::leaderboard::{Entry, Leaderboard, Point, WARMUP_SHARE};

const SIGNATURE: &str = "# Leaderboard\n\nWritten by `cargo xtask leaderboard`";
const README: &str = "README.md";
const SCORES: &str = "scores.csv";
const ERRORS: &str = "errors.csv";
const MEAN_PLOT: &str = "mean-error.png";
const INTERVAL_PLOT: &str = "interval-error.png";

/// Makes the folder, unless it holds files of these names that are not a leaderboard's.
pub(super) fn prepare_folder(out: &Path) -> Result<()> {
    let old = std::fs::read_to_string(out.join(README)).unwrap_or_default().replace("\r\n", "\n");
    let is_free = || {
        [README, SCORES, ERRORS, MEAN_PLOT, INTERVAL_PLOT]
            .iter()
            .all(|name| !out.join(name).exists())
    };
    ensure!(
        old.starts_with(SIGNATURE) || is_free(),
        "{} holds files that results would replace: choose another --out",
        out.display()
    );
    std::fs::create_dir_all(out).with_context(|| out.display().to_string())
}

pub(super) fn write(board: &Leaderboard, entries: &[Entry]) -> Result<()> {
    let Leaderboard { out, seconds, seed, .. } = board;
    let versions = distinct(
        entries.iter().map(|entry| entry.version.as_str()).filter(|version| !version.is_empty()),
    );
    let peers = match versions.is_empty() {
        true => String::new(),
        false => Table::of(&versions).text("peer", |version| *version).markdown()?,
    };
    let text = format!(
        "{SIGNATURE} at {}, with the seed {seed}.\n\n\
         Each sampler runs one chain on one core, from the MAP or close to it. It warms up for about {} s, and then draws for {seconds} s. \
         The project's `docs/benchmarks.md` explains the problems and the score.\n\n\
         ## The worst pixel's ESS a second\n\n\
         \"Too few\" is an ESS below {MIN_ESS}, at which draws cannot be judged. \"Differs\" means that they were enough, \
         and do not agree with the reference. A dash means that the sampler cannot run on the problem. \
         [{SCORES}]({SCORES}) has every figure and reason.\n\n{}\n{peers}\n\
         ## Error against time\n\n\
         An exact sampler's error falls until it meets the reference's own, which is about 0.01 for the mean and 0.02 for \
         the interval's ends. [{ERRORS}]({ERRORS}) has the points.\n\n\
         ![The error of the mean]({MEAN_PLOT})\n\n![The error of the interval's ends]({INTERVAL_PLOT})\n",
        Provenance::here().describe(),
        WARMUP_SHARE * seconds,
        overview(entries)?
    );
    std::fs::write(out.join(README), text)?;
    scores(entries).write(&out.join(SCORES))?;
    let points = Vec::from_iter(
        entries.iter().flat_map(|entry| entry.points.iter().rev().map(move |point| (entry, point))),
    );
    Table::of(&points)
        .text("problem", |(entry, _)| entry.problem)
        .text("sampler", |(entry, _)| entry.sampler.clone())
        .number("seconds", |(_, point)| point.seconds)
        .number("gradients", |(_, point)| point.gradients)
        .number("mean_error", |(_, point)| point.score.mean_error)
        .number("interval_error", |(_, point)| point.score.interval_error)
        .write(&out.join(ERRORS))?;
    std::fs::write(
        out.join(MEAN_PLOT),
        figure("Error of the mean", entries, |score| score.mean_error).render()?,
    )?;
    let of_intervals =
        figure("Error of the 90% interval's ends", entries, |score| score.interval_error);
    Ok(std::fs::write(out.join(INTERVAL_PLOT), of_intervals.render()?)?)
}

/// In the order of their first appearance.
fn distinct<'a>(names: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    names.fold(Vec::new(), |mut found, name| {
        found.extend((!found.contains(&name)).then_some(name));
        found
    })
}

/// A row for each problem and a column for each sampler, in Markdown.
fn overview(entries: &[Entry]) -> Result<String> {
    let rows = Vec::from_iter(entries.chunk_by(|a, b| a.problem == b.problem));
    let cell = |entry: &Entry| match entry.points.first() {
        None => "–".to_owned(),
        Some(Point { score, .. }) if score.ess < MIN_ESS => "too few".to_owned(),
        Some(Point { score, .. }) if !score.agrees => "differs".to_owned(),
        Some(Point { score, seconds, .. }) => format!("{:.0}", score.ess / seconds),
    };
    let mut table = Table::of(&rows).text("problem", |row| row[0].problem);
    for (column, first) in rows[0].iter().enumerate() {
        table = table.text(&first.sampler, |row| cell(&row[column]));
    }
    table.markdown()
}

fn scores(entries: &[Entry]) -> Table<'_, Entry> {
    type Column = (&'static str, fn(&Point) -> f64);
    let figures: [Column; 13] = [
        ("seconds", |all| all.seconds),
        ("gradients", |all| all.gradients),
        ("ess", |all| all.score.ess),
        ("ess_per_second", |all| all.score.ess / all.seconds),
        ("ess_per_gradient", |all| all.score.ess / all.gradients),
        ("mean_error", |all| all.score.mean_error),
        ("mean_error_mc", |all| all.score.mean_error_mc),
        ("worst_mean_error_mc", |all| all.score.worst_mean_error_mc),
        ("interval_error", |all| all.score.interval_error),
        ("interval_error_mc", |all| all.score.interval_error_mc),
        ("worst_interval_error_mc", |all| all.score.worst_interval_error_mc),
        ("std_ratio", |all| all.score.std_ratio),
        ("spread_error_mc", |all| all.score.spread_error_mc),
    ];
    let mut table = Table::of(entries)
        .text("problem", |entry| entry.problem)
        .text("sampler", |entry| entry.sampler.clone())
        .text("agrees", |entry| entry.failure.is_empty())
        .number("warmup_seconds", |entry| entry.warmup_seconds);
    for (name, of) in figures {
        table = table.number(name, |entry| entry.points.first().map_or(f64::NAN, of));
    }
    table.text("failure", |entry| entry.failure.clone())
}

/// A panel for each problem.
fn figure(title: &str, entries: &[Entry], error: fn(&Score) -> f64) -> Figure {
    let line = |(colour, entry): (usize, &Entry)| {
        let points = entry.points.iter().map(|point| (point.seconds, error(&point.score)));
        Line::new(if entry.points.is_empty() { "" } else { &entry.sampler }, colour, points)
    };
    let plot = |row: &[Entry]| {
        let (x, y) =
            (Axis::log("seconds after warm-up"), Axis::log("error, in standard deviations"));
        Plot::new(row[0].problem, x, y, row.iter().enumerate().map(line))
    };
    Figure::new(title, 3).with(entries.chunk_by(|a, b| a.problem == b.problem).map(plot))
}
