//! Every subcommand, flag, alias and named value of each release's `cargo xtask` is still accepted.
//!
//! Lines may be added for a later release; none is changed or removed.

use std::process::Command;

const PROCESS: &[&str] = &["--threads 1", "--quiet", "-q", "-h"];
const REPRODUCE: &[&str] = &[
    "--profile smoke",
    "--profile quick",
    "--profile paper",
    "--only house",
    "--only epsilon,size,timing,house,delta,efficiency,calibration,smoothing,coupling,dominance",
    "--images images",
    "--out out",
    "--studies studies",
    "--seed 1",
    "--checkpoint-every 0.5",
    "--executor local",
    "--executor slurm",
    "--partition short",
    "--account lab",
    "--time 1:00:00",
    "--cpus 2",
    "--cpus-per-task 2",
    "--mem 4G",
    "--print-scripts",
];
const REGRESS: &[&str] = &["--bless", "--images images", "--seed 1"];
const COMPARE: &[&str] = &[
    "--only kernels",
    "--only kernels,diagnostics,scaling,effective,runs",
    "--out out",
    "--data data.npy",
    "--image sharp.png",
];
const CHAIN: &[&str] = &["--checkpoint-every 0.5"];

// Release 77a9744 has added these.
const NEW_STUDIES: &[&str] = &["--only priors,robustness,photons"];
const REGRESS_IN_PART: &[&str] = &["--only baseline"];
const COMPARE_RELEASE: &[&str] =
    &["--only release", "--case one.fits", "--case one.fits --case two.fits"];

/// The parser reads from the left, so a final `--help` succeeds only after words that it knows,
/// and keeps the task from running.
fn is_accepted(line: &str) -> bool {
    let mut command = Command::new(env!("CARGO_BIN_EXE_xtask"));
    command.args(line.split_whitespace()).arg("--help").output().unwrap().status.success()
}

#[test]
fn the_released_flags_are_accepted() {
    let commands = [
        ("", &[][..]),
        ("reproduce", REPRODUCE),
        ("regress", REGRESS),
        ("compare", COMPARE),
        ("chain folder 0", CHAIN),
        ("reproduce", NEW_STUDIES),
        ("regress", REGRESS_IN_PART),
        ("compare", COMPARE_RELEASE),
    ];
    let lines = commands.into_iter().flat_map(|(command, flags)| {
        PROCESS.iter().chain(flags).map(move |flags| format!("{command} {flags}"))
    });
    let refused = Vec::from_iter(lines.filter(|line| !is_accepted(line)));
    assert!(refused.is_empty(), "no longer accepted: {refused:#?}");
}

#[test]
fn help_is_a_subcommand() {
    let output = Command::new(env!("CARGO_BIN_EXE_xtask")).args(["help", "regress"]).output();
    assert!(String::from_utf8(output.unwrap().stdout).unwrap().contains("--bless"));
}

#[test]
fn what_the_parser_refuses_does_not_count_as_accepted() {
    for line in ["nothing", "regress --nothing", "reproduce --profile nothing", "chain folder 0 0"]
    {
        assert!(!is_accepted(line), "{line}");
    }
}
