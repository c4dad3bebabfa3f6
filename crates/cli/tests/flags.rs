//! Every subcommand, flag, alias and named value of each release's `mlwg` is still accepted.
//!
//! Lines may be added for a later release; none is changed or removed.

use std::process::Command;

const PROCESS: &[&str] = &["--threads 1", "--quiet", "-q"];
const SAVING: &[&str] = &["--checkpoint-every 0.5"];
const BLUR: &[&str] = &[
    "--psf-origin centre",
    "--psf-origin center",
    "--psf-origin corner",
    "--psf-plane 1",
    "--psf-plane 1,2",
    "--psf-plane 1 --psf-plane 2",
    "--psf-channel 1",
];
const PART: &[&str] = &[
    "--plane 1",
    "--plane 1,2",
    "--plane 1 --plane 2",
    "--channel 1",
    "--crop 1:20,2:30",
    "--crop 1:,:",
    "--unit-range",
];
const MISSING: &[&str] = &[
    "--mask mask.png",
    "--mask mask.fits --mask-plane 1",
    "--mask mask.fits --mask-plane 1,2",
    "--saturation 250.5",
    "--saturation -1",
];
const SCENE: &[&str] = &["--boundary unknown", "--boundary zero", "--seed 18446744073709551615"];
const MODEL: &[&str] = &[
    "--noise-std auto",
    "--noise-std 0.5",
    "--delta auto",
    "--delta marginal",
    "--delta adaptive",
    "--delta 0.5",
    "--epsilon auto",
    "--epsilon 1e-5",
];
const CHAINS: &[&str] = &[
    "--resume",
    "--sampler hmc",
    "--sampler mlwg",
    "--sampler mala",
    "--chains 2",
    "--warmup 10",
    "--draws 10",
    "--thin 2",
    "--block 32",
    "--step-size 1e-5",
    "--credible 0.8",
    "--keep-draws",
];
const CLUSTER: &[&str] = &[
    "--executor local",
    "--executor slurm",
    "--executor slurm --partition short",
    "--executor slurm --account lab",
    "--executor slurm --time 1:00:00",
    "--executor slurm --cpus 2",
    "--executor slurm --cpus-per-task 2",
    "--executor slurm --mem 4G",
    "--executor slurm --print-scripts",
];

// Release 77a9744 has added these.
const PLANES_AND_PSF: &[&str] = &[
    "--plane SCI",
    "--plane SCI,1",
    "--psf-plane PSF",
    "--psf-plane PSF,1",
    "--psf-oversampling 2",
];
const CAMERA: &[&str] = &[
    "--gain 2.5",
    "--offset 100",
    "--offset -5",
    "--read-noise 3",
    "--background 2.5",
    "--background -1",
    "--background sky.fits",
    "--background sky.fits --background-plane 1,2",
    "--background sky.fits --background-plane SKY",
];
const RECORDING: &[&str] = &[
    "--mask mask.fits --mask-plane DQ",
    "--noise-map noise.fits",
    "--noise-map noise.fits --noise-map-plane 1,2",
    "--noise-map noise.fits --noise-map-plane ERR",
    "--noise-map noise.fits --noise-map-kind std",
    "--noise-map noise.fits --noise-map-kind variance",
    "--noise-map noise.fits --noise-map-kind weight",
    "--noise auto",
    "--noise white",
    "--noise camera",
    "--noise poisson",
    "--psf-error auto",
    "--psf-error 0.1",
    "--defects mask",
    "--defects keep",
    "--transfer linear",
    "--transfer srgb",
];
const PRIORS: &[&str] = &[
    "--prior tv",
    "--prior anisotropic",
    "--prior gaussian",
    "--prior student",
    "--prior student --nu 3",
    "--prior hessian",
    "--prior steered",
    "--positive",
];
const FRAMES: &[&str] = &[
    "absent-too.png",
    "absent-too.png --shared-model",
    "--plane all",
    "--plane 2:10",
    "--plane all,1:",
    "--plane all --shared-model",
];
const TARGET_AND_REGIONS: &[&str] = &[
    "--target-ess 400",
    "--regions labels.fits",
    "--regions labels.fits --regions-plane 1,2",
    "--regions labels.fits --regions-plane LABELS",
];

/// The exit code and what was printed, in an empty folder.
fn mlwg(line: &str) -> (Option<i32>, String) {
    let folder = tempfile::tempdir().unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_mlwg"));
    let output = command.args(line.split_whitespace()).current_dir(&folder).output().unwrap();
    (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

/// Whether the line gets past the parser, as far as the input named `absent`.
fn is_accepted(line: &str) -> bool {
    let (code, said) = mlwg(line);
    code == Some(2) && said.contains("absent") && !said.contains("--help")
}

/// The command alone, and with each of the flags.
#[track_caller]
fn assert_takes(command: &str, groups: &[&[&str]]) {
    let flags = [&[""], PROCESS, &groups.concat()].concat();
    let lines = flags.iter().map(|flags| format!("{command} {flags}"));
    let refused = Vec::from_iter(lines.filter(|line| !is_accepted(line)));
    assert!(refused.is_empty(), "no longer accepted: {refused:#?}");
}

#[test]
fn deblur() {
    let groups = [SAVING, BLUR, PART, MISSING, SCENE, MODEL, CHAINS, CLUSTER];
    assert_takes("deblur absent.png --psf psf.txt --out out", &groups);
    assert_takes("deblur absent.png --psf psf.txt -o out", &[]);
}

#[test]
fn map() {
    assert_takes("map absent.png --psf psf.txt --out out", &[BLUR, PART, MISSING, SCENE, MODEL]);
    assert_takes("map absent.png --psf psf.txt -o out.npy", &[]);
}

#[test]
fn simulate() {
    let command = "simulate absent.png --psf psf.txt --noise-std 0.5";
    assert_takes(&format!("{command} --out out.npy"), &[BLUR, PART, SCENE]);
    assert_takes(&format!("{command} -o out.npy"), &[]);
}

#[test]
fn chain_and_finish() {
    assert_takes("chain absent 0", &[SAVING]);
    assert_takes("finish absent", &[SAVING]);
}

#[test]
fn what_77a9744_has_added() {
    let model = [PLANES_AND_PSF, CAMERA, RECORDING, PRIORS, FRAMES].concat();
    assert_takes("deblur --psf psf.txt --out out absent.png", &[&model, TARGET_AND_REGIONS]);
    assert_takes("map --psf psf.txt --out out absent.png", &[&model, &["--resume"]]);
    let simulate = "simulate absent.png --psf psf.txt --out out.npy";
    assert_takes(&format!("{simulate} --noise white --noise-std 0.5"), &[PLANES_AND_PSF]);
    assert_takes(&format!("{simulate} --noise poisson"), &[CAMERA]);
    assert_takes("finish absent", &[CLUSTER]);
}

#[test]
fn flags_of_the_process_before_the_subcommand() {
    for flags in PROCESS {
        assert!(is_accepted(&format!("{flags} finish absent")), "{flags}");
    }
}

#[test]
fn completions_help_and_version() {
    let shells = ["bash", "elvish", "fish", "powershell", "zsh"];
    let mut lines = Vec::from(shells.map(|shell| format!("completions {shell}")));
    lines.extend(["--version", "-V"].map(String::from));
    for command in ["", "deblur", "map", "simulate", "chain", "finish", "completions"] {
        lines.extend([format!("{command} --help"), format!("{command} -h")]);
        lines.push(format!("help {command}"));
    }
    for line in lines {
        let (code, said) = mlwg(&line);
        assert!(code == Some(0) && said.contains("mlwg"), "{line}: {said}");
    }
}

#[test]
fn what_the_parser_refuses_does_not_count_as_accepted() {
    for flags in ["--no-such-flag", "--sampler absent", "--chains", "--mask-plane 1"] {
        assert!(
            !is_accepted(&format!("deblur absent.png --psf psf.txt -o out {flags}")),
            "{flags}"
        );
    }
}

#[test]
fn every_setting_of_a_job_is_a_flag() {
    use mlwg_job::Command::{Deblur, Map, Simulate};
    for (name, command) in [("deblur", Deblur), ("map", Map), ("simulate", Simulate)] {
        let help = mlwg(&format!("help {name}")).1;
        let flags = Vec::from_iter(help.lines().filter_map(|line| line.split_whitespace().next()));
        for setting in mlwg_job::Settings::DECLARATIONS {
            let flag = format!("--{}", setting.name.replace('_', "-"));
            assert_eq!(flags.contains(&&*flag), setting.serves(command), "{name} {flag}");
        }
    }
}
