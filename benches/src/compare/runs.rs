//! The time and peak memory of whole runs, from the file to the report.

use anyhow::Result;
use mlwg_experiments::Table;
use mlwg_posterior::Boundary;
use ndarray::Array2;
use ndarray_npy::write_npy;

use super::process::Measured;
use super::{Comparison, read};
use crate::workloads::{DELTA, EPSILON, GAUSSIAN, NOISE_STD, blurred, sharp};

/// The runs by size keep the default chains and draws, but take fewer cycles.
const SHORT_RUN_FLAGS: &str = "--warmup 60 --thin 1";

fn deblur(
    comparison: &Comparison,
    name: &str,
    data: &Array2<f64>,
    options: &str,
) -> Result<Measured> {
    let folder = comparison.scratch()?;
    write_npy(folder.path().join("data.npy"), data)?;
    let line = format!("deblur data.npy --psf {GAUSSIAN} {options}");
    Measured::run(comparison, name, folder.path(), &line, "out")
}

/// The paper's scene or its stand-in, blurred under this `boundary`.
fn data(comparison: &Comparison, boundary: Boundary) -> Result<Array2<f64>> {
    let scene = comparison.image.as_deref().map_or_else(|| Ok(sharp(512, 512)), read)?;
    Ok(blurred(scene.view(), GAUSSIAN, boundary))
}

fn papers_model() -> String {
    format!("--boundary zero --noise-std {NOISE_STD} --delta {DELTA} --epsilon {EPSILON}")
}

pub(super) fn papers_problem(comparison: &Comparison) -> Result<Measured> {
    deblur(
        comparison,
        "the paper's model, default chains",
        &data(comparison, Boundary::Zero)?,
        &papers_model(),
    )
}

pub(super) fn run(comparison: &Comparison) -> Result<String> {
    let model = papers_model();
    let many = format!("{model} --sampler mlwg --chains 5 --warmup 100 --draws 2000 --thin 1");
    let whole = [
        deblur(comparison, "all defaults", &data(comparison, Boundary::Unknown)?, "")?,
        papers_problem(comparison)?,
        deblur(
            comparison,
            "5×2000 draws of a short MLwG run",
            &data(comparison, Boundary::Zero)?,
            &many,
        )?,
    ];
    let whole = Table::of(&whole)
        .text("run", |run| run.name.clone())
        .number("seconds", |run| run.seconds)
        .number("share_outside_chains", |run| {
            1.0 - (run.number("/seconds/warmup") + run.number("/seconds/sampling")) / run.seconds
        })
        .number("peak_mib", |run| run.mebibytes)
        .number("min_ess_bulk", |run| run.number("/min_ess_bulk"))
        .number("max_rhat", |run| run.number("/max_rhat"));

    let of_side = |side: usize| {
        let data = blurred(sharp(side, 128).view(), GAUSSIAN, Boundary::Zero);
        Ok((
            side,
            deblur(comparison, &format!("{side}²"), &data, &format!("{model} {SHORT_RUN_FLAGS}"))?,
        ))
    };
    let sizes = [128, 256, 512, 1024, 2048].map(of_side).into_iter().collect::<Result<Vec<_>>>()?;
    let cycles = |run: &Measured| run.number("/settings/chains") * run.number("/settings/draws");
    let sizes = Table::of(&sizes)
        .text("side", |(side, _)| *side)
        .number("seconds", |(_, run)| run.seconds)
        .number("microseconds_a_pixel", |(side, run)| 1e6 * run.seconds / (side * side) as f64)
        .number("peak_mib", |(_, run)| run.mebibytes)
        .number("step_size", |(_, run)| run.number("/step_size"))
        .number("steps_a_cycle", |(_, run)| run.number("/gradients_per_cycle"))
        .number("median_ess_a_cycle", |(_, run)| {
            run.number("/channels/0/median_ess_bulk") / cycles(run)
        });
    Ok(format!(
        "{}, on all cores. The choice of δ counts as warm-up.\n\n{}\n\
         By size, on the central 128² of `camera` mirrored outwards, so that all sizes hold the same \
         detail. These are short runs of the default chains and draws (`{SHORT_RUN_FLAGS}`).\n\n{}",
        if comparison.image.is_some() {
            "The image given with `--image`"
        } else {
            "The stand-in image at 512²"
        },
        comparison.table("runs", &whole)?,
        comparison.table("runs-by-size", &sizes)?
    ))
}
