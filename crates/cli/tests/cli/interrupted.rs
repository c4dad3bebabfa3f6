//! Runs that are killed, signalled or out of disk. Sleeps only pick a moment; nothing is timed.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::time::Instant;

use rand::prelude::*;

use crate::{Desk, PSF, printed};

fn line(options: &str, out: &str) -> String {
    format!(
        "deblur data.png --psf {PSF} --chains 3 --checkpoint-every 0 --resume --out {out} {options}"
    )
}

#[test]
fn killed_at_any_moment_it_ends_with_the_same_bits() {
    let (desk, mut random, mut kills) = (Desk::new(), StdRng::seed_from_u64(1), 0);
    for (index, options) in [
        "--warmup 600 --draws 100 --keep-draws",
        "--sampler mlwg --block 16 --delta 0.05 --warmup 15000 --draws 100 --thin 150",
        "--sampler mala --delta 0.05 --warmup 15000 --draws 100 --thin 150",
    ]
    .into_iter()
    .enumerate()
    {
        let (whole, started) = (format!("whole-{index}"), Instant::now());
        desk.succeed(&line(options, &whole));
        let length = started.elapsed();
        for out in (0..2).map(|repeat| format!("killed-{index}-{repeat}")) {
            // Lives grow longer, so that the run gets through its longest step in the end.
            for life in 1.. {
                let threads = random.random_range(1..4);
                let mut command =
                    desk.command(&line(&format!("{options} --threads {threads}"), &out));
                let mut child = command.stderr(Stdio::null()).spawn().unwrap();
                std::thread::sleep(length.mul_f64(random.random::<f64>() * f64::from(life) / 30.0));
                child.kill().unwrap();
                let status = child.wait().unwrap();
                assert!(status.code().is_none_or(|code| code == 0), "{options}: {status}");
                if desk.path(&out).join("summary.json").exists() {
                    assert!(desk.arrays(&out) == desk.arrays(&whole), "{options}");
                    break;
                }
                kills += 1;
            }
        }
    }
    assert!(kills >= 6);
}

#[test]
fn a_signal_saves_the_work_and_stops() {
    let (desk, options) = (Desk::new(), "--delta 0.05 --warmup 1500 --draws 600");
    desk.succeed(&line(options, "whole"));
    for (signal, code) in [("-INT", 130), ("-TERM", 143)] {
        let line = line(options, &code.to_string()).replace("--checkpoint-every 0", "");
        let mut child = desk.command(&line).stderr(Stdio::piped()).spawn().unwrap();
        let mut said = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
        said.find(|said| said.starts_with("warm-up")).unwrap();
        let kill = format!("kill {signal} {}", child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        assert!(said.last().unwrap().contains("--resume"));
        assert_eq!(child.wait().unwrap().code(), Some(code));
        assert!(desk.path(&format!("{code}/state/channel-0/chain-0.checkpoint")).exists());
        desk.succeed(&line);
        assert!(desk.arrays(&code.to_string()) == desk.arrays("whole"));
    }
}

/// A limit on the size of a file fails a write as a full disk does, and needs no privilege.
#[test]
fn out_of_disk_it_loses_nothing_and_leaves_nothing_that_looks_whole() {
    let (desk, options) = (Desk::new(), "--delta 0.05 --warmup 40 --draws 60 --keep-draws");
    desk.succeed(&line(options, "whole"));
    // In blocks of 512 bytes: full at the inputs, at the first checkpoint, at the draws and at draws.npy.
    for blocks in [8, 30, 200, 1000] {
        let script = format!("ulimit -f {blocks} && exec \"$0\" {}", line(options, "full"));
        let mut command = Command::new("sh");
        command.args(["-c", &script, env!("CARGO_BIN_EXE_mlwg")]).current_dir(desk.path("."));
        assert!(printed(command.output().unwrap(), 1).contains("make room"), "{blocks}");
        assert_eq!(desk.path("full").read_dir().unwrap().count(), 1, "only the state is there");
    }
    assert!(!desk.succeed(&line(options, "full")).contains("sampling"), "the draws were kept");
    assert!(desk.arrays("full") == desk.arrays("whole"));
    assert!(
        std::fs::read(desk.path("full/draws.npy")).unwrap()
            == std::fs::read(desk.path("whole/draws.npy")).unwrap()
    );
}
