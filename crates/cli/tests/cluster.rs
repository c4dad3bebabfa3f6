//! `--executor slurm` against stand-ins for a site's `sbatch` and `scontrol`.
#![cfg(unix)]

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use ndarray::Array2;

const SCHEDULES_MEMORY: &str = "SelectTypeParameters    = CR_CORE_MEMORY";

struct Outcome {
    succeeded: bool,
    printed: String,
    /// The arguments and the script of each call of `sbatch`.
    calls: Vec<String>,
}

/// `answer` is the shell code of `sbatch`, with the script in `$script`. `config` is what
/// `scontrol` prints.
fn submit(answer: &str, config: &str, side: usize, options: &[&str]) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    let at = |name: &str| folder.path().join(name);
    let record = r#"script=$(cat); printf '%s\n%s\n<end>' "$*" "$script" >>"${0%/*}/calls""#;
    let (sbatch, scontrol) = (format!("{record}\n{answer}"), format!("echo '{config}'"));
    for (name, code) in [("sbatch", sbatch), ("scontrol", scontrol)] {
        std::fs::write(at(name), format!("#!/bin/sh\n{code}\n")).unwrap();
        std::fs::set_permissions(at(name), PermissionsExt::from_mode(0o755)).unwrap();
    }
    let data = Array2::from_shape_fn((side, side), |(i, j)| ((i * i + 7 * j * i) % 23) as f64);
    std::fs::write(at("data.npy"), mlwg_formats::encode_npy(&[data]).unwrap()).unwrap();

    let line = "deblur data.npy --psf gaussian:sigma=1 --noise-std 1 --delta 0.1 --draws 10 \
                --out out --executor slurm";
    let output = Command::new(env!("CARGO_BIN_EXE_mlwg"))
        .args(line.split_whitespace().chain(options.iter().copied()))
        .env("PATH", format!("{}:{}", folder.path().display(), std::env::var("PATH").unwrap()))
        .current_dir(&folder)
        .output()
        .unwrap();
    let calls = std::fs::read_to_string(at("calls")).unwrap_or_default();
    Outcome {
        succeeded: output.status.success(),
        printed: String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
        calls: calls.split_terminator("<end>").map(String::from).collect(),
    }
}

fn memory(script: &str) -> Option<&str> {
    script.lines().find_map(|line| line.strip_prefix("#SBATCH --mem="))
}

#[test]
fn the_job_number_is_found_among_banners() {
    for lines in [
        "77",
        r"Submitted to project A\n77",
        r"900 hours left\n77;north\n12 jobs ahead",
        r"2026\nSubmitted batch job 77 on cluster north",
        r"\033[1;31m900; hours left\n\033[0m77\r\n77",
    ] {
        let outcome = submit(&format!("printf '{lines}\\n'"), "", 24, &[]);
        assert!(outcome.succeeded && outcome.printed.contains("job 77"), "{}", outcome.printed);
        assert!(outcome.calls[1].contains("--dependency=afterok:77 "), "{lines}");
    }
}

#[test]
fn an_unclear_answer_is_shown_and_not_called_a_refusal() {
    for (answer, shown) in [("echo 900; echo 77", "900; 77"), ("echo queued as 77", "queued as 77")]
    {
        let Outcome { succeeded, printed, calls } = submit(answer, "", 24, &[]);
        assert!(!succeeded && calls.len() == 1, "{printed}");
        assert!(printed.contains(shown) && printed.contains("squeue"), "{printed}");
        assert!(!printed.contains("refused"), "{printed}");
    }
    let refusal = submit("echo 0 hours left; echo no account >&2; exit 1", "", 24, &[]).printed;
    assert!(refusal.contains("refused the job: 0 hours left; no account"), "{refusal}");
}

#[test]
fn jobs_ask_for_memory_where_it_is_scheduled() {
    let megabytes = |side| -> Vec<usize> {
        let calls = submit("echo 77", SCHEDULES_MEMORY, side, &[]).calls;
        calls
            .iter()
            .map(|call| memory(call).unwrap().trim_end_matches('M').parse().unwrap())
            .collect()
    };
    let (small, large) = (megabytes(24), megabytes(400));
    // A pixel takes at least 200 bytes.
    assert!((0..2).all(|job| large[job] > small[job] + ((200 * 400 * 400) >> 20)));

    let given = submit("echo 77", SCHEDULES_MEMORY, 24, &["--mem", "3G"]).calls;
    assert_eq!([memory(&given[0]), memory(&given[1])], [Some("3G"); 2]);
    let unscheduled = submit("echo 77", "SelectTypeParameters    = CR_CPU", 24, &[]).calls;
    assert_eq!([memory(&unscheduled[0]), memory(&unscheduled[1])], [None; 2]);
}

#[test]
fn a_site_that_forbids_memory_requests_gets_none() {
    let answer = "case $script in *--mem=*) echo do not use --mem >&2; exit 1;; esac; echo 77";
    let Outcome { succeeded, printed, calls } = submit(answer, SCHEDULES_MEMORY, 24, &[]);
    assert!(succeeded && printed.contains("do not use --mem"), "{printed}");
    assert_eq!(
        calls.iter().map(|call| memory(call).is_some()).collect::<Vec<_>>(),
        [true, false, false]
    );
    // What the user asks for is never dropped.
    assert!(!submit(answer, SCHEDULES_MEMORY, 24, &["--mem", "3G"]).succeeded);
}

#[test]
fn an_array_keeps_within_the_site_s_limits() {
    for config in ["MaxArraySize = 3", "SchedulerParameters = bf_window=9,max_array_tasks=3"] {
        let array = &submit("echo 77", config, 24, &["--chains", "5"]).calls[0];
        assert!(
            array.contains("--array=0-2\n") && array.matches(" chain ").count() == 5,
            "{array}"
        );
    }
}
