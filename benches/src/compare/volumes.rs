//! The time and memory of z-stacks.

use std::path::{Path, PathBuf};

use anyhow::Result;
use mlwg_experiments::Table;
use mlwg_volume::phantoms::{Microscope, Phantom, Specimen, VOXEL};
use ndarray::Array3;
use ndarray_npy::write_npy;
use serde_json::json;

use super::process::Measured;
use super::{Comparison, runs};

const PEER_ITERATIONS: usize = 100;
const STAND_IN_SHAPE: [usize; 3] = [40, 200, 100];
const PHOTONS: f64 = 500.0;
/// The large stack repeats a phantom of this side.
const LARGE_SHAPE: [usize; 3] = [64, 512, 512];
const PERIOD: usize = 64;
/// A faint stack takes the same memory in less time.
const LARGE_PHOTONS: f64 = 30.0;
/// Draws go to the disk, so short chains take nearly the memory of long ones.
const SHORT_RUN: &str = "--warmup 2 --draws 4 --thin 1";

/// Writes a widefield stack of nuclei and its PSF. The stack mirrors a phantom of the shape `own`.
fn write_stand_in(
    folder: &Path,
    own: [usize; 3],
    shape: [usize; 3],
    photons: f64,
) -> Result<[PathBuf; 2]> {
    let psf = Microscope::Widefield.psf(own);
    let data = Phantom::new(Specimen::Nuclei, &psf, own, photons, 1).data;
    let mirrored =
        |index: usize, len: usize| (index % (2 * len)).min(2 * len - 1 - index % (2 * len));
    let data = Array3::from_shape_fn(shape, |(k, i, j)| {
        data[[k, mirrored(i, own[1]), mirrored(j, own[2])]]
    });
    let paths = ["stack.npy", "psf.npy"].map(|name| folder.join(name));
    write_npy(&paths[0], &data)?;
    write_npy(&paths[1], &psf.values())?;
    Ok(paths)
}

fn run(
    comparison: &Comparison,
    name: &str,
    [stack, psf]: &[PathBuf; 2],
    line: &str,
) -> Result<Measured> {
    // A line's words must have no blanks, so the files are copied under plain names.
    let folder = comparison.scratch()?;
    std::fs::copy(stack, folder.path().join("stack"))?;
    std::fs::copy(psf, folder.path().join("psf.file"))?;
    Measured::run(
        comparison,
        name,
        folder.path(),
        &format!("{line} stack --volume --psf psf.file"),
        "out",
    )
}

/// The MAP against Richardson-Lucy, and the posterior against the paper's problem.
pub(super) fn speed(comparison: &Comparison) -> Result<String> {
    let folder = comparison.scratch()?;
    let (files, what) = match comparison.stack {
        [stack, psf] => (
            [stack, psf].map(|path| std::path::absolute(path).unwrap_or(path.clone())),
            "The stack given with `--stack`".to_owned(),
        ),
        _ => (
            write_stand_in(folder.path(), STAND_IN_SHAPE, STAND_IN_SHAPE, PHOTONS)?,
            format!("A stand-in of {STAND_IN_SHAPE:?} voxels"),
        ),
    };
    std::fs::write(folder.path().join("files.json"), json!(files).to_string())?;
    let (mut peer, version) = comparison.python()?.start("richardson_lucy", folder.path())?;
    let map = run(comparison, "map", &files, "map")?;
    let of_peer = peer.number(json!({ "iterations": PEER_ITERATIONS }))?;
    drop(peer);
    let before = runs::papers_problem(comparison)?;
    let deblur = run(comparison, "deblur", &files, "deblur")?;
    let of_paper = before.seconds.midpoint(runs::papers_problem(comparison)?.seconds);
    let rows = [(map, "Richardson-Lucy", of_peer), (deblur, "the paper's problem", of_paper)];
    let table = Table::of(&rows)
        .text("run", |(run, ..)| run.name.clone())
        .text("converged", |(run, ..)| run.summary["converged"] == true)
        .number("seconds", |(run, ..)| run.seconds)
        .text("against", |(_, other, _)| *other)
        .number("its_seconds", |(.., seconds)| *seconds)
        .number("ratio", |(run, _, seconds)| run.seconds / seconds)
        .number("peak_mib", |(run, ..)| run.mebibytes)
        .number("working_disk_mb", |(run, ..)| run.working_megabytes);
    Ok(format!(
        "{what}, with `--volume` and all defaults, on all cores. Richardson-Lucy is {PEER_ITERATIONS} iterations of {} in \
         single precision, which uses one core. The paper's problem is its model at 512² with the default chains, timed \
         before and after.\n\n{}",
        version.as_str().unwrap_or_default(),
        comparison.table("volumes", &table)?
    ))
}

pub(super) fn size(comparison: &Comparison) -> Result<String> {
    let folder = comparison.scratch()?;
    let files = write_stand_in(
        folder.path(),
        [LARGE_SHAPE[0], PERIOD, PERIOD],
        LARGE_SHAPE,
        LARGE_PHOTONS,
    )?;
    let voxel = format!("--voxel {},{}", VOXEL[0], VOXEL[1]);
    let rows = [
        run(comparison, "map", &files, &format!("map {voxel}"))?,
        run(comparison, "deblur", &files, &format!("deblur {voxel} {SHORT_RUN}"))?,
    ];
    let table = Table::of(&rows)
        .text("run", |run| run.name.clone())
        .number("peak_mib", |run| run.mebibytes)
        .number("tiles", |run| run.number("/volume/tiles"))
        .number("seam_share", |run| run.number("/volume/seam_share"));
    Ok(format!(
        "A widefield stand-in of {LARGE_SHAPE:?} voxels. `deblur` has the short chains of `{SHORT_RUN}`. The tiles' MAPs \
         differ at their seams by `seam_share` of the scene there.\n\n{}",
        comparison.table("deep", &table)?
    ))
}
