//! How far tiles are from the whole posterior where they meet.

use std::f64::consts::TAU;
use std::path::Path;

use anyhow::Result;
use mlwg_experiments::Table;
use mlwg_pipeline::simulate;
use mlwg_posterior::{Boundary, Psf};
use ndarray::Array2;
use ndarray_npy::{read_npy, write_npy};

use super::Comparison;
use super::process::Measured;
use crate::workloads::{MOTION, NOISE_STD, sharp, stars};

/// Four tiles meet in a cross. Even the widest halo then leaves each a part of the image.
const SIDE: usize = 320;
const TILE_SIDE: usize = SIDE / 2;
/// All runs have one length, so that their Monte Carlo errors are alike.
const LENGTH: &str = "--warmup 80 --draws 400 --thin 1";
const SHAKE_SIDE: usize = 21;
const STARS: usize = 400;

struct Row {
    name: &'static str,
    tiled: Measured,
    mean: Shift,
    width: Shift,
    /// The tiles' widths over those of the whole, as a mean over the seams' pixels.
    width_ratio: f64,
}

/// Root mean squares over the seams' pixels.
struct Shift {
    /// Of the tiles against the whole, beyond `error`.
    beyond_error: f64,
    /// Of the whole against itself under another seed.
    error: f64,
}

pub(super) fn run(comparison: &Comparison) -> Result<String> {
    let camera = sharp(SIDE, SIDE);
    let cases = [
        ("Gaussian, σ 2", &camera, "gaussian:sigma=2".parse()?),
        ("disk, radius 5", &camera, "disk:radius=5".parse()?),
        ("shake, 21 wide", &camera, shake()?),
        ("streak of 17", &camera, MOTION.parse()?),
        ("stars, σ 1.5", &stars(SIDE, STARS), "gaussian:sigma=1.5".parse()?),
    ];
    let rows = cases.into_iter().map(|(name, scene, psf)| row(comparison, name, scene, &psf));
    let rows = rows.collect::<Result<Vec<_>>>()?;
    let table = Table::of(&rows)
        .text("blur", |row| row.name)
        .text("halo", |row| row.tiled.number("/tiles/halo") as usize)
        .number("mean_shift_sd", |row| row.mean.beyond_error)
        .number("mean_error_sd", |row| row.mean.error)
        .number("width_shift_percent", |row| 100.0 * row.width.beyond_error)
        .number("width_error_percent", |row| 100.0 * row.width.error)
        .number("width_ratio", |row| row.width_ratio)
        .number("reported_step_sd", |row| row.tiled.number("/tiles/seams/step"));
    Ok(format!(
        "Four tiles of {TILE_SIDE}² against the whole {SIDE}², on `camera` or on made stars, with the \
         default model and chains of `{LENGTH}`. The figures are root mean squares over the pixels that \
         touch a seam. An error is that between two whole runs with different seeds, and a shift is \
         what the tiles have beyond it. A shift below about a third of its error is not resolved. The \
         last column is the run's own check.\n\n{}",
        comparison.table("seams", &table)?
    ))
}

fn row(comparison: &Comparison, name: &'static str, scene: &Array2<f64>, psf: &Psf) -> Result<Row> {
    let folder = comparison.scratch()?;
    let folder = folder.path();
    write_npy(
        folder.join("data.npy"),
        &simulate(scene.view(), psf, NOISE_STD, Boundary::Unknown, 0)?,
    )?;
    write_npy(folder.join("psf.npy"), &psf.values())?;
    let deblur = |out: &str, options: String| {
        let line = format!("deblur data.npy --psf psf.npy {LENGTH} {options}");
        Measured::run(comparison, &format!("{name}: {out}"), folder, &line, out)
    };
    deblur("whole", "--seed 1".to_owned())?;
    deblur("again", "--seed 2".to_owned())?;
    let tiled = deblur("tiled", format!("--seed 3 --tile {TILE_SIDE}"))?;

    let of_runs = |name: &str| -> Result<[Vec<f64>; 3]> {
        let [whole, again, tiled] =
            ["whole", "again", "tiled"].map(|out| at_seams(&folder.join(out), name));
        Ok([whole?, again?, tiled?])
    };
    let ([lower, upper], [std, ..]) = ([of_runs("lower")?, of_runs("upper")?], of_runs("std")?);
    let widths =
        [0, 1, 2].map(|run| Vec::from_iter(upper[run].iter().zip(&lower[run]).map(|(a, b)| a - b)));
    let typical = Vec::from_iter(widths[0].iter().zip(&widths[1]).map(|(a, b)| a.midpoint(*b)));
    let width_ratio =
        widths[2].iter().zip(&typical).map(|(a, b)| a / b).sum::<f64>() / typical.len() as f64;
    Ok(Row {
        name,
        tiled,
        mean: shift(&of_runs("mean")?, &std),
        width: shift(&widths, &typical),
        width_ratio,
    })
}

/// The values of an array on the two rows and the two columns between which the tiles meet.
fn at_seams(out: &Path, name: &str) -> Result<Vec<f64>> {
    let image: Array2<f64> = read_npy(out.join(format!("{name}.npy")))?;
    let touches = |at: usize| at == TILE_SIDE - 1 || at == TILE_SIDE;
    Ok(image
        .indexed_iter()
        .filter(|&((i, j), _)| touches(i) || touches(j))
        .map(|(_, &value)| value)
        .collect())
}

fn shift([whole, again, tiled]: &[Vec<f64>; 3], units: &[f64]) -> Shift {
    let mean_square = |a: &[f64], b: &[f64]| {
        let squares = a.iter().zip(b).zip(units).map(|((a, b), unit)| ((a - b) / unit).powi(2));
        squares.sum::<f64>() / units.len() as f64
    };
    let (error, of_tiles) =
        (mean_square(whole, again), mean_square(tiled, whole).midpoint(mean_square(tiled, again)));
    Shift { beyond_error: (of_tiles - error).max(0.0).sqrt(), error: error.sqrt() }
}

/// The track of a point under a hand that sways at two rates.
fn shake() -> Result<Psf> {
    const STEPS: usize = 2000;
    let (mut values, middle) = (Array2::zeros((SHAKE_SIDE, SHAKE_SIDE)), (SHAKE_SIDE / 2) as f64);
    for step in 0..STEPS {
        let turn = TAU * step as f64 / STEPS as f64;
        let row = middle + 6.0 * (0.7 * turn).sin() + 2.5 * (1.9 * turn).cos();
        let column = middle - 7.0 * (0.5 * turn).cos() + 2.0 * (1.6 * turn).sin();
        for ((i, j), value) in values.indexed_iter_mut() {
            let share = |at: f64, pixel: usize| (1.0 - (at - pixel as f64).abs()).max(0.0);
            *value += share(row, i) * share(column, j);
        }
    }
    Ok(Psf::new(values.view())?)
}
