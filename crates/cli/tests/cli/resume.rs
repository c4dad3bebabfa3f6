use std::path::Path;

use mlwg_formats::encode_npy;
use serde_json::Value;

use crate::{Desk, SHORT, files, printed};

#[test]
fn more_draws_extend_a_finished_run() {
    let (desk, longer) = (Desk::new(), SHORT.replace("--draws 20", "--draws 45"));
    desk.succeed(&format!("deblur data.png {longer} --out whole"));
    desk.succeed(&format!("deblur data.png {SHORT} --out grown"));
    assert!(
        files(&desk.path("grown"))
            .keys()
            .all(|path| path.extension().is_none_or(|end| end != "draws"))
    );
    // A slip of the finger can be taken back.
    desk.succeed(
        &format!("deblur data.png {longer} --out grown --resume --executor slurm --print-scripts")
            .replace("--draws 45", "--draws 4500"),
    );
    desk.succeed(&format!("deblur data.png {longer} --out grown --resume --threads 1"));
    assert!(desk.arrays("grown") == desk.arrays("whole"));
    desk.refuse(&format!("deblur data.png {SHORT} --out grown --resume"), "draws was 45");
}

#[test]
fn a_change_a_damaged_file_and_a_second_process_are_named() {
    let desk = Desk::new();
    desk.succeed(&format!("deblur data.png {SHORT} --out out"));
    desk.write("other.npy", encode_npy(&[desk.data() + 1.0]).unwrap());
    let again = format!("deblur data.png {SHORT} --out out --resume");
    desk.refuse(&again.replace("data.png", "other.npy"), "input image has changed");
    desk.refuse(&again.replace("sigma=1.2", "sigma=1.3"), "PSF has changed");
    desk.refuse(&format!("{again} --seed 4"), "seed was 0 and is now 4");
    desk.refuse(&format!("{again} --crop 1:,:"), "crop was not set");

    let lock = std::fs::File::open(desk.path("out/state/folder.lock")).unwrap();
    lock.lock().unwrap();
    desk.refuse(&again, "another process");
    desk.refuse("chain out 0", "another process");
    lock.unlock().unwrap();

    let name = "out/state/channel-0/result.checkpoint";
    let mut bytes = std::fs::read(desk.path(name)).unwrap();
    bytes[100] ^= 1;
    desk.write(name, bytes);
    desk.refuse("finish out", "result.checkpoint is damaged");
}

#[test]
fn an_extension_leaves_the_users_own_draws_alone() {
    let desk = Desk::new();
    desk.succeed(&format!("deblur data.png {SHORT} --out out"));
    desk.write("out/draws.npy", "mine");
    let keep = format!("deblur data.png {SHORT} --out out --resume --keep-draws");
    assert!(printed(desk.command(&keep).output().unwrap(), 2).contains("already holds draws.npy"));
    assert_eq!(std::fs::read(desk.path("out/draws.npy")).unwrap(), b"mine");
    std::fs::remove_file(desk.path("out/draws.npy")).unwrap();
    desk.succeed(&keep);
    desk.succeed(&keep);
}

/// Keys may be added, and words may change.
fn assert_has_all(new: &Value, old: &Value) {
    let Some(old) = old.as_object() else { return assert_eq!(new, old) };
    for (key, value) in
        old.iter().filter(|(key, _)| !["mlwg_version", "verdict"].contains(&key.as_str()))
    {
        assert_has_all(&new[key], value);
    }
}

/// The sample under `tests/stored` is never rewritten. A new format version adds its own.
#[test]
fn a_folder_of_version_1_is_carried_on() {
    let (desk, sample) =
        (Desk::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored/v1"));
    for (path, bytes) in files(&sample) {
        let copy = desk.0.path().join(path.strip_prefix(&sample).unwrap());
        std::fs::create_dir_all(copy.parent().unwrap()).unwrap();
        std::fs::write(copy, bytes).unwrap();
    }
    let before = desk.summary("out");
    desk.succeed("finish out");
    assert_has_all(&desk.summary("out"), &before);
    assert!(mlwg_formats::read(desk.path("out/mean.fits")).unwrap().is_bottom_up());
    desk.succeed("deblur flat.fits --psf gaussian:sigma=0.5,radius=1 --noise-std 0.1 --delta 5 --crop 1:,: --chains 1 --warmup 20 --draws 12 --out out --resume");
    assert_eq!(desk.summary("out")["settings"]["draws"], 12);
}
