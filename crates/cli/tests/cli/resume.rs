use mlwg_formats::encode_npy;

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
