//! Whole runs, in turn with those of an earlier release.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use mlwg_experiments::{Table, median};
use mlwg_pipeline::simulate;
use mlwg_posterior::Boundary;
use ndarray::Array2;
use ndarray_npy::write_npy;
use serde_json::Value;

use super::{Comparison, read};
use crate::workloads::{DELTA, EPSILON, GAUSSIAN, NOISE_STD, blurred, sharp, stars};

const RELEASE: &str = "77a9744";
/// A command is repeated until the release has taken this long, or `MOST_REPEATS` times.
const REPEAT_SECONDS: f64 = 15.0;
const MOST_REPEATS: usize = 7;
/// The release is stopped once it has taken this many times as long as we have.
const TIMEOUT_FACTOR: f64 = 6.0;
const POLL_INTERVAL: Duration = Duration::from_millis(5);
/// The simulated images run from 0 to 255, and their noise has this standard deviation.
const SIMULATED_NOISE_STD: f64 = 2.0;
/// The nearly blank frame has this share of a photograph's contrast.
const BLANK_CONTRAST: f64 = 0.01;
const DENSE_FIELD_STARS: usize = 4000;

/// A command that both programs run.
struct Work {
    name: String,
    line: String,
    /// Where its files are.
    folder: PathBuf,
}

struct Timed {
    seconds: f64,
    ending: Ending,
}

/// How a run stands to its target, from the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Ending {
    Reached,
    Missed,
    Stopped,
}

struct Outcome {
    name: String,
    /// The release's run and ours, for each repeat.
    repeats: Vec<[Timed; 2]>,
}

impl Outcome {
    /// The worst ending of the release, which is 0, or of ours.
    fn ending(&self, program: usize) -> String {
        let worst = self.repeats.iter().map(|pair| pair[program].ending).max();
        worst.map_or(String::new(), |ending| format!("{ending:?}").to_lowercase())
    }
}

pub(super) fn run(comparison: &Comparison) -> Result<String> {
    let (scratch, release) = (comparison.scratch()?, release(comparison)?);
    let out = scratch.path().canonicalize()?.join("out");
    let mut outcomes = Vec::new();
    for work in built_in_works(comparison, scratch.path())?.into_iter().chain(cases(comparison)) {
        let mut repeats: Vec<[Timed; 2]> = Vec::new();
        while repeats.len() < MOST_REPEATS
            && repeats.iter().map(|pair| pair[0].seconds).sum::<f64>() < REPEAT_SECONDS
        {
            let ours = time(&comparison.program, &work, &out, f64::INFINITY)?;
            repeats.push([time(&release, &work, &out, TIMEOUT_FACTOR * ours.seconds)?, ours]);
        }
        let [theirs, ours] = repeats[0].each_ref().map(|run| run.seconds);
        (comparison.say)(&format!("  {}: {theirs:.1} s then, and {ours:.1} s now", work.name));
        outcomes.push(Outcome { name: work.name, repeats });
    }
    let middle =
        |work: &Outcome, of: fn(&[Timed; 2]) -> f64| median(work.repeats.iter().map(of).collect());
    let table = Table::of(&outcomes)
        .text("work", |work| work.name.clone())
        .text("repeats", |work| work.repeats.len())
        .number("release_seconds", |work| middle(work, |pair| pair[0].seconds))
        .text("release_target", |work| work.ending(0))
        .number("seconds", |work| middle(work, |pair| pair[1].seconds))
        .text("target", |work| work.ending(1))
        .number("times_faster", |work| middle(work, |pair| pair[0].seconds / pair[1].seconds));
    Ok(format!(
        "Each command with its own defaults, from the file to the report, on all cores; the release is commit \
         {RELEASE}. The target is the default ESS, or the MAP's tolerance. The release is stopped after \
         {TIMEOUT_FACTOR} times our time, and its row then gives only a lower bound. The paper's problem is on {}, and a file's name stands for a \
         `--case`. The photograph is `camera` under `gaussian:sigma=3`. Medians over the repeats.\n\n{}",
        if comparison.image.is_some() {
            "the image given with `--image`"
        } else {
            "the stand-in image"
        },
        comparison.table("release", &table)?
    ))
}

/// Writes the built-in inputs to `folder`, and gives the commands that use them.
fn built_in_works(comparison: &Comparison, folder: &Path) -> Result<Vec<Work>> {
    let scene = comparison.image.as_deref().map_or_else(|| Ok(sharp(512, 512)), read)?;
    write_npy(folder.join("paper.npy"), &blurred(scene.view(), GAUSSIAN, Boundary::Zero))?;
    let write = |file: &str, scene: Array2<f64>, psf: &str| -> Result<String> {
        let data = simulate(
            (255.0 * scene).view(),
            &psf.parse()?,
            SIMULATED_NOISE_STD,
            Boundary::Unknown,
            0,
        )?;
        write_npy(folder.join(file), &data)?;
        Ok(format!("{file} --psf {psf}"))
    };
    let photograph = write("photograph.npy", sharp(512, 512), "gaussian:sigma=3")?;
    let blank = write("blank.npy", 0.5 + BLANK_CONTRAST * sharp(96, 96), "gaussian:sigma=2")?;
    let field = write("field.npy", stars(512, DENSE_FIELD_STARS), "gaussian:sigma=1.5")?;
    let clock = include_bytes!("../../../experiments/images/clock_motion.png");
    std::fs::write(folder.join("clock.png"), clock)?;
    let paper = format!(
        "paper.npy --psf {GAUSSIAN} --boundary zero --noise-std {NOISE_STD} --delta {DELTA} --epsilon {EPSILON}"
    );
    let works = [
        ("a photograph of 512²", format!("deblur {photograph}")),
        ("the paper's problem with its model given", format!("deblur {paper}")),
        ("the clock", "deblur clock.png --psf motion:length=36,angle=1.5".to_owned()),
        ("a nearly blank frame of 96²", format!("deblur {blank}")),
        ("the same under tv", format!("deblur {blank} --prior tv")),
        ("the MAP of a photograph of 512²", format!("map {photograph}")),
        ("the MAP of a dense star field of 512²", format!("map {field}")),
    ];
    let work = |(name, line): (&str, _)| Work { name: name.into(), line, folder: folder.into() };
    Ok(works.map(work).into())
}

/// The user's own works, each named after its file.
fn cases<'a>(comparison: &'a Comparison) -> impl Iterator<Item = Work> + 'a {
    comparison.cases.iter().map(|case| {
        let file = Path::new(case.split_whitespace().next().unwrap_or_default()).file_name();
        let name = file.unwrap_or_default().display().to_string();
        Work { name, line: format!("deblur {case}"), folder: ".".into() }
    })
}

/// The release's program, built from the checkout's history unless it is there.
fn release(comparison: &Comparison) -> Result<PathBuf> {
    let root = comparison.work.join(RELEASE);
    let program = root.join("bin").join(format!("mlwg{}", std::env::consts::EXE_SUFFIX));
    if !program.exists() {
        let checkout = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("");
        let mut install = Command::new(env!("CARGO"));
        install
            .args(["install", "--locked", "--quiet", "--rev", RELEASE, "mlwg-cli", "--root"])
            .arg(root);
        install.arg(format!("--git=file://{}", checkout.display()));
        ensure!(
            install.status()?.success(),
            "the release cannot be built: it needs the whole git history"
        );
    }
    Ok(program)
}

fn time(program: &Path, work: &Work, out: &Path, most_seconds: f64) -> Result<Timed> {
    let mut command = Command::new(program);
    command.args(work.line.split_whitespace()).args(["--quiet", "--out"]).arg(out);
    let log = out.with_extension("log");
    command.current_dir(&work.folder).stderr(std::fs::File::create(&log)?);
    let (started, mut child) = (Instant::now(), command.spawn()?);
    while child.try_wait()?.is_none() && started.elapsed().as_secs_f64() < most_seconds {
        std::thread::sleep(POLL_INTERVAL);
    }
    let seconds = started.elapsed().as_secs_f64();
    let ending = match child.try_wait()? {
        None => child.kill().and_then(|()| child.wait()).map(|_| Ending::Stopped)?,
        Some(status) => {
            ensure!(status.success(), "{command:?} failed: {}", std::fs::read_to_string(log)?);
            let summary: Value = serde_json::from_slice(&std::fs::read(out.join("summary.json"))?)?;
            let is_reached = summary["reached_target"].as_bool().or(summary["converged"].as_bool());
            if is_reached == Some(true) { Ending::Reached } else { Ending::Missed }
        }
    };
    if out.exists() {
        std::fs::remove_dir_all(out)?;
    }
    Ok(Timed { seconds, ending })
}
