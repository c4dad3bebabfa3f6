//! Whole runs, in turn with those of the first release.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use anyhow::{Result, ensure};
use mlwg_experiments::{Table, median};
use mlwg_pipeline::simulate;
use mlwg_posterior::Boundary;
use ndarray_npy::write_npy;

use super::{Comparison, read};
use crate::workloads::{DELTA, EPSILON, GAUSSIAN, NOISE_STD, blurred, sharp};

const FIRST_RELEASE: &str = "a393f85";
const PAPER_CASE: &str = "the paper's problem with its model given";
/// A command is repeated until the release has taken this long, or `MAX_REPEATS` times.
const REPEAT_SECONDS: f64 = 15.0;
const MAX_REPEATS: usize = 7;

struct Outcome {
    name: String,
    /// The release's and ours, for each repeat.
    seconds: Vec<[f64; 2]>,
}

pub(super) fn run(comparison: &Comparison) -> Result<String> {
    let (folder, release) = (comparison.scratch()?, release(comparison)?);
    let scene = comparison.image.as_deref().map_or_else(|| Ok(sharp(512, 512)), read)?;
    write_npy(folder.path().join("paper.npy"), &blurred(scene.view(), GAUSSIAN, Boundary::Zero))?;
    for (name, side, psf) in [("large", 512, "gaussian:sigma=3"), ("small", 256, "disk:radius=3")] {
        let data =
            simulate((255.0 * sharp(side, side)).view(), &psf.parse()?, 2.0, Boundary::Unknown, 0)?;
        write_npy(folder.path().join(format!("{name}.npy")), &data)?;
    }
    let paper = format!(
        "deblur paper.npy --psf {GAUSSIAN} --boundary zero --noise-std {NOISE_STD} --delta {DELTA} --epsilon {EPSILON}"
    );
    let works = [
        ("a photograph of 512²", "deblur large.npy --psf gaussian:sigma=3".to_owned()),
        ("a photograph of 256²", "deblur small.npy --psf disk:radius=3".to_owned()),
        (PAPER_CASE, paper.clone()),
        ("`mlwg map` on a photograph of 512²", "map large.npy --psf gaussian:sigma=3".to_owned()),
        (
            "the same 80 cycles of local HMC",
            format!("{paper} --chains 2 --warmup 40 --draws 4 --thin 10"),
        ),
        (
            "the same 1000 cycles of MLwG",
            format!("{paper} --sampler mlwg --chains 2 --warmup 0 --draws 4 --thin 250"),
        ),
    ];

    let (mut outcomes, here) = (Vec::new(), folder.path());
    for (name, line) in works {
        (comparison.say)(&format!("  {name}"));
        let mut seconds: Vec<[f64; 2]> = Vec::new();
        while seconds.len() < MAX_REPEATS
            && seconds.iter().map(|pair| pair[0]).sum::<f64>() < REPEAT_SECONDS
        {
            seconds.push([
                time(&release, &line, here, here)?,
                time(&comparison.program, &line, here, here)?,
            ]);
        }
        outcomes.push(Outcome { name: name.to_owned(), seconds });
    }
    let middle =
        |work: &Outcome, of: fn(&[f64; 2]) -> f64| median(work.seconds.iter().map(of).collect());
    let table = Table::of(&outcomes)
        .text("work", |work| work.name.replace('`', ""))
        .text("repeats", |work| work.seconds.len())
        .number("release_seconds", |work| middle(work, |pair| pair[0]))
        .number("seconds", |work| middle(work, |pair| pair[1]))
        .number("times_faster", |work| middle(work, |pair| pair[0] / pair[1]));
    let on_paper =
        outcomes.iter().find(|work| work.name == PAPER_CASE).expect("it is among the works");
    let cases = cases(comparison, middle(on_paper, |pair| pair[0]), folder.path())?;
    Ok(format!(
        "Each command with its own defaults, from the file to the report, on all cores; the release is \
         commit {FIRST_RELEASE}. The paper's problem is on {}. Medians over the repeats.\n\n{}{cases}",
        if comparison.image.is_some() {
            "the image given with `--image`"
        } else {
            "the stand-in image"
        },
        comparison.table("release", &table)?
    ))
}

/// The user's own cases, against the seconds that the release has taken for the paper's problem.
fn cases(comparison: &Comparison, paper_seconds: f64, scratch: &Path) -> Result<String> {
    if comparison.cases.is_empty() {
        return Ok(String::new());
    }
    let mut outcomes = Vec::new();
    for case in comparison.cases {
        (comparison.say)(&format!("  {case}"));
        let seconds = time(&comparison.program, &format!("deblur {case}"), ".".as_ref(), scratch)?;
        let file = Path::new(case.split_whitespace().next().unwrap_or_default()).file_name();
        outcomes.push((file.unwrap_or_default().display().to_string(), seconds));
    }
    let table = Table::of(&outcomes)
        .text("file", |(file, _)| file.clone())
        .number("seconds", |(_, seconds)| *seconds)
        .number("over_the_release_on_the_paper", |(_, seconds)| seconds / paper_seconds);
    Ok(format!(
        "\nThe cases given with `--case`, once each.\n\n{}",
        comparison.table("release-cases", &table)?
    ))
}

/// The release's program, built from the checkout's history unless it is there.
fn release(comparison: &Comparison) -> Result<PathBuf> {
    let root = comparison.work.join(FIRST_RELEASE);
    let program = root.join("bin").join(format!("mlwg{}", std::env::consts::EXE_SUFFIX));
    if !program.exists() {
        let checkout = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("");
        let mut install = Command::new(env!("CARGO"));
        install
            .args(["install", "--locked", "--quiet", "--rev", FIRST_RELEASE, "mlwg-cli", "--root"])
            .arg(root);
        install.arg(format!("--git=file://{}", checkout.display()));
        ensure!(
            install.status()?.success(),
            "the release cannot be built: it needs the whole git history"
        );
    }
    Ok(program)
}

/// Runs `line` in `folder`.
fn time(program: &Path, line: &str, folder: &Path, scratch: &Path) -> Result<f64> {
    let (mut command, out) = (Command::new(program), scratch.join("out"));
    command.args(line.split_whitespace()).args(["--quiet", "--out"]).arg(&out).current_dir(folder);
    let started = Instant::now();
    let output = command.output()?;
    let seconds = started.elapsed().as_secs_f64();
    let stderr = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{command:?} failed: {stderr}");
    std::fs::remove_dir_all(out)?;
    Ok(seconds)
}
