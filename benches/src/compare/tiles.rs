//! The time, memory and disk of whole frames in tiles.

use anyhow::Result;
use mlwg_experiments::Table;
use mlwg_formats::{PngDepth, encode_png};
use mlwg_posterior::Boundary;
use ndarray::s;
use ndarray_npy::write_npy;

use super::Comparison;
use super::process::Measured;
use crate::workloads::{blurred, sharp};

const BLUR: &str = "gaussian:sigma=2";
/// The side of `camera`, which each frame repeats.
const PERIOD: usize = 512;
/// The largest frame gets a short run. It shows what the frame itself takes, beside the draws of a tile.
const SHORT_RUN: &str = "--prior tv --delta 20 --chains 2 --warmup 4 --draws 4 --thin 1";
const PHOTOGRAPH: (usize, usize) = (4000, 6000);

/// A run, and the number of its pixels.
type Row = (Measured, usize);

/// A frame of 2048² against one of 512², which is not tiled.
pub(super) fn speed(comparison: &Comparison) -> Result<String> {
    // The small run comes twice, so that a machine whose speed drifts shows it.
    let rows = [PERIOD, 2048, PERIOD].map(|side| deblur(comparison, side, ""));
    let rows = rows.into_iter().collect::<Result<Vec<_>>>()?;
    let of_a_pixel = |(run, pixels): &Row| run.seconds / *pixels as f64;
    let untiled = of_a_pixel(&rows[0]).midpoint(of_a_pixel(&rows[2]));
    let table = table(&rows)
        .number("seconds", |(run, _)| run.seconds)
        .number("time_a_pixel_over_untiled", |row| of_a_pixel(row) / untiled);
    Ok(format!(
        "`mlwg deblur` with all defaults, on `camera` mirrored outwards under `{BLUR}`. The untiled 512² is timed before and after.\n\n{}",
        comparison.table("tiles", &table)?
    ))
}

/// A frame of 4096², and the MAP of 24 megapixels in colour.
pub(super) fn size(comparison: &Comparison) -> Result<String> {
    let rows = [deblur(comparison, 4096, SHORT_RUN)?, photograph(comparison)?];
    Ok(format!(
        "On `camera` mirrored outwards under `{BLUR}`. `map` has all defaults. `deblur` has the short chains \
         of `{SHORT_RUN}`, so it lacks the memory of a tile's draws.\n\n{}",
        comparison.table("large", &table(&rows))?
    ))
}

fn table(rows: &[Row]) -> Table<'_, Row> {
    Table::of(rows)
        .text("run", |(run, _)| run.name.clone())
        .text("converged", |(run, _)| run.summary["converged"] == true)
        .number("peak_mib", |(run, _)| run.mebibytes)
        .number("working_disk_mb", |(run, _)| run.working_megabytes)
}

fn deblur(comparison: &Comparison, side: usize, options: &str) -> Result<Row> {
    let folder = comparison.scratch()?;
    write_npy(
        folder.path().join("data.npy"),
        &blurred(sharp(side, PERIOD).view(), BLUR, Boundary::Unknown),
    )?;
    let line = format!("deblur data.npy --psf {BLUR} {options}");
    Ok((
        Measured::run(comparison, &format!("deblur, {side}²"), folder.path(), &line, "out")?,
        side * side,
    ))
}

fn photograph(comparison: &Comparison) -> Result<Row> {
    let (folder, (rows, columns)) = (comparison.scratch()?, PHOTOGRAPH);
    let wide = blurred(sharp(columns, PERIOD).view(), BLUR, Boundary::Unknown);
    // Each colour is another part of the scene, so that the three have their own noise.
    let channels = [0, 1, 2]
        .map(|colour| &wide.slice(s![colour * PERIOD..colour * PERIOD + rows, ..]) * 255.0);
    std::fs::write(folder.path().join("data.png"), encode_png(&channels, PngDepth::Eight)?)?;
    drop((wide, channels));
    let (name, line) = ("map, 24 megapixels in colour", format!("map data.png --psf {BLUR}"));
    Ok((Measured::run(comparison, name, folder.path(), &line, "out")?, rows * columns))
}
