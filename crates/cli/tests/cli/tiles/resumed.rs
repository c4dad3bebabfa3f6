//! Tiles that are stopped, shared out or carried on. Sleeps only pick a moment; nothing is timed.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use ndarray::{Array2, s};

use super::{SHAPE, TILED, deblur, squares};
use crate::stored::desk_with;
use crate::{ARRAYS, Desk};

impl Desk {
    /// The files of the finished tiles. Each holds its own times, so one that is done again differs.
    fn finished_tiles(&self, out: &str) -> BTreeMap<PathBuf, Vec<u8>> {
        let name = |tile| self.path(&format!("{out}/state/channel-0/tile-{tile}.checkpoint"));
        (0..6)
            .map(name)
            .filter_map(|path| Some((path.clone(), std::fs::read(path).ok()?)))
            .collect()
    }
}

#[test]
fn threads_kills_and_the_order_of_tiles_change_no_bit() {
    let desk = Desk::with_frame(squares());
    desk.succeed(&deblur(&format!("{TILED} --threads 1 --out plain")));

    desk.succeed(&deblur(&format!("{TILED} --executor slurm --print-scripts --out shared")));
    [5, 2, 4, 0].iter().for_each(|task| drop(desk.succeed(&format!("chain shared {task}"))));
    desk.refuse("chain shared 6", "the last is 5");
    desk.succeed("finish shared --threads 5");
    assert!(desk.arrays("shared") == desk.arrays("plain"));

    let mut finished = BTreeMap::new();
    while !desk.path("killed/summary.json").exists() {
        let mut command =
            desk.command(&deblur(&format!("{TILED} --threads 3 --resume --out killed")));
        let mut child = command.stderr(Stdio::null()).spawn().unwrap();
        let is_further =
            || finished.len() < 5 && desk.finished_tiles("killed").len() > finished.len();
        while child.try_wait().unwrap().is_none() && !is_further() {
            std::thread::sleep(Duration::from_millis(2));
        }
        child.kill().unwrap();
        assert!(child.wait().unwrap().code().is_none_or(|code| code == 0));
        let now = desk.finished_tiles("killed");
        assert!(finished.iter().all(|(path, bytes)| now[path] == *bytes), "a tile was done again");
        finished = now;
    }
    assert!(desk.arrays("killed") == desk.arrays("plain"));
}

#[test]
fn a_finished_run_redoes_only_the_tiles_that_a_change_concerns() {
    let desk = Desk::with_frame(squares());
    desk.succeed(&deblur(&format!("{TILED} --out out")));
    let (arrays, mut tiles) = (desk.arrays("out"), desk.finished_tiles("out"));
    let mut redone = |options: &str| {
        desk.succeed(&deblur(&format!("--resume --out out {options}")));
        assert!(desk.arrays("out") == arrays, "{options}");
        let before = std::mem::replace(&mut tiles, desk.finished_tiles("out"));
        Vec::from_iter(
            before
                .values()
                .zip(tiles.values())
                .enumerate()
                .filter(|(_, (a, b))| a != b)
                .map(|(tile, _)| tile),
        )
    };
    assert_eq!(redone(""), [0usize; 0]);

    desk.save("labels.npy", &[Array2::from_shape_fn(SHAPE, |(i, j)| f64::from(i > 70 && j < 20))]);
    assert_eq!(redone("--regions labels.npy"), [3]);
    let regions = std::fs::read(desk.path("out/regions.csv")).unwrap();
    let mut std: Array2<f64> = desk.array("out/std.npy").into_dimensionality().unwrap();
    std[[5, 60]] = 0.0;
    desk.save("out/std.npy", &[std]);
    assert_eq!(redone(""), [1]);
    assert_eq!(std::fs::read(desk.path("out/regions.csv")).unwrap(), regions);

    desk.refuse(&deblur("--resume --out out --tile 32"), "--tile was 48 and is now 32");
    desk.refuse(&deblur("--resume --out out --seed 4"), "--seed was 0 and is now 4");
    desk.refuse(&deblur("--out out"), "already holds a run");
    desk.save("frame.npy", &[desk.frame() + 1.0]);
    desk.refuse("finish out", "the input image has changed");
}

#[test]
fn a_higher_target_carries_a_run_on() {
    let desk = Desk::with_frame(squares());
    let line = deblur("--crop 0:48,0:64 --tile 32 --resume --out out");
    desk.succeed(&line);
    desk.succeed(&line.replace("--target-ess 100", "--target-ess 250"));
    assert!(desk.summary("out")["min_ess_bulk"].as_f64().unwrap() >= 250.0);
}

#[cfg(unix)]
#[test]
fn a_signal_stops_the_tiles_and_says_how_to_carry_on() {
    let desk = Desk::with_frame(squares());
    let line = deblur(&format!("{TILED} --warmup 1000000 --out out"));
    let child = desk.command(&line).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    while !desk.path("out/state/channel-0/frame.checkpoint").exists() {
        std::thread::sleep(Duration::from_millis(5));
    }
    assert!(
        std::process::Command::new("kill")
            .args(["-TERM", &child.id().to_string()])
            .status()
            .unwrap()
            .success()
    );
    assert!(crate::printed(child.wait_with_output().unwrap(), 143).contains("--resume"));
}

/// The sample in `tests/stored/tiles-v1` is never rewritten. Its first tile is in the arrays, its second
/// is in a task's file, and its last two have not begun. The folder `finished` has the arrays of the
/// whole run. The stored directory was changed to `.`, so that the sample works anywhere.
#[test]
fn stored_tiles_are_kept_and_the_rest_are_added() {
    let desk = desk_with("tiles-v1");
    desk.succeed("finish out");
    for name in ARRAYS {
        let [now, then] = ["out", "finished"].map(|out| desk.array(&format!("{out}/{name}.npy")));
        assert_eq!(now.slice(s![..16, ..]), then.slice(s![..16, ..]), "{name}");
        assert!(now.iter().all(|value| value.is_finite()));
    }
    assert_eq!(
        desk.column("out/regions.csv", "pixels"),
        desk.column("finished/regions.csv", "pixels")
    );
    assert_eq!(desk.column("out/sources.csv", "flux"), desk.column("finished/sources.csv", "flux"));
}
