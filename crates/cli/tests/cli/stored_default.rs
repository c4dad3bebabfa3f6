//! Half-done runs of the default model, as release 77a9744 has left them, end on its results.
//!
//! The samples in `tests/stored/v2-default` are never rewritten. Its folder `finished` has what that
//! release gives for each command without a break. Locks, pictures and reports are left out. A folder
//! of frames stores the directory in which its command was given, which was changed to `.` so that
//! the sample works anywhere.

use serde_json::Value;

use crate::stored::{assert_has_all, bits_are_promised, desk_with};
use crate::{ARRAYS, Desk, files};

/// It has a hot pixel. Its model is found, and one of its chains is in its warm-up.
const GREY: &str = "deblur grey.png --psf gaussian:sigma=0.8,radius=2 -o grey";
/// A red chain has run its first round, a green one is in its warm-up, and blue has no model yet.
const COLOUR: &str = "deblur colour.png --psf gaussian:sigma=0.8,radius=2 -o colour";
/// Its first frame is done, the second is in its warm-up, and the third has not begun.
const STACK: &str = "-q deblur stack.npy --plane all --psf gaussian:sigma=0.8,radius=2 \
    --mask mask.txt --threads 1 -o stack";
/// Its shared model is found, and its last frame is done.
const SHARED: &str = "deblur a.png b.png c.png --psf gaussian:sigma=0.8,radius=2 --shared-model \
    --mask=mask.txt --chains 2 --target-ess 100 --seed 5 -q --threads=2 -oshared";

/// Times differ from run to run.
fn remove_times(summary: &mut Value) {
    match summary {
        Value::Array(values) => values.iter_mut().for_each(remove_times),
        Value::Object(values) => {
            values.remove("seconds");
            values.values_mut().for_each(remove_times);
        }
        _ => {}
    }
}

/// Checks a folder against its namesake in `finished`.
#[track_caller]
fn assert_ends_as_released(desk: &Desk, out: &str, has_arrays: bool) {
    let (new, mut old) = (desk.summary(out), desk.summary(&format!("finished/{out}")));
    if !bits_are_promised() {
        return assert_eq!(new["settings"]["prior"], old["settings"]["prior"]);
    }
    remove_times(&mut old);
    assert_has_all(&new, &old);
    for name in ARRAYS.into_iter().filter(|_| has_arrays) {
        let bits = |out: &str| desk.array(&format!("{out}/{name}.npy")).mapv(f64::to_bits);
        assert!(bits(out) == bits(&format!("finished/{out}")), "{out}/{name}.npy has changed");
    }
}

/// Runs `check` on a fresh copy for each way to carry the run on. `command` has set it up in `out`.
/// The frame in `done`, if there is one, must stay as it is.
fn carry_on_in_every_way(command: &str, out: &str, done: Option<&str>, check: impl Fn(&Desk)) {
    let finish = format!("finish {out}");
    let ways = [
        vec![finish.clone()],
        vec![format!("chain {out} 1"), format!("chain {out} 2"), finish],
        vec![format!("{command} --resume")],
    ];
    for lines in ways {
        let desk = desk_with("v2-default");
        let frame = || done.map(|folder| files(&desk.path(folder)));
        let before = frame();
        for line in &lines {
            desk.succeed(line);
        }
        assert!(frame() == before, "{lines:?} has changed a finished frame");
        check(&desk);
    }
}

#[test]
fn a_grey_run_is_carried_on() {
    carry_on_in_every_way(GREY, "grey", None, |desk| assert_ends_as_released(desk, "grey", true));
}

#[test]
fn a_colour_run_is_carried_on() {
    let check = |desk: &Desk| assert_ends_as_released(desk, "colour", true);
    carry_on_in_every_way(COLOUR, "colour", None, check);
}

#[test]
fn a_stored_model_is_not_found_again() {
    let said = desk_with("v2-default").succeed("finish colour");
    let finds = |channel: &str| said.contains(&format!("{channel}: finding the MAP"));
    assert_eq!(["red", "green", "blue"].map(finds), [false, false, true], "{said}");
}

#[test]
fn a_stack_is_carried_on() {
    let check = |desk: &Desk| assert_ends_as_released(desk, "stack", true);
    carry_on_in_every_way(STACK, "stack", Some("stack/frames/0"), check);
}

#[test]
fn files_with_a_shared_model_are_carried_on() {
    carry_on_in_every_way(SHARED, "shared", Some("shared/c"), |desk| {
        assert_ends_as_released(desk, "shared", false);
        for frame in ["shared/a", "shared/b", "shared/c"] {
            assert_ends_as_released(desk, frame, true);
        }
    });
}

#[test]
fn a_task_does_its_own_frame_alone() {
    let desk = desk_with("v2-default");
    desk.succeed("chain shared 1");
    assert!(desk.path("shared/b/mean.npy").exists() && !desk.path("shared/a").exists());
}

#[test]
fn stored_frames_refuse_other_options() {
    let desk = desk_with("v2-default");
    for (line, cause) in [
        (SHARED.replace("--seed 5", "--seed 6"), "seed was 5"),
        (STACK.replace("--mask mask.txt", ""), "mask was"),
    ] {
        let said = crate::printed(desk.command(&format!("{line} --resume")).output().unwrap(), 2);
        assert!(said.contains(cause), "{said}");
    }
}
