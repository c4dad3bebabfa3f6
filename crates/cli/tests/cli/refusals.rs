use crate::{Desk, PSF, SHORT, printed};

#[test]
fn bad_options_are_refused_before_anything_is_written() {
    let desk = Desk::new();
    desk.write("small.txt", "1 0 0\n0 0 1");
    for (options, cause) in [
        ("--noise-std 0", "noise"),
        ("--noise-std -1e-2", "noise"),
        ("--noise-std nan", "noise"),
        ("--noise-std 0,01", "number"),
        ("--epsilon 0", "epsilon"),
        ("--delta -3", "delta"),
        ("--delta 0", "delta"),
        ("--block 6", "at least 7"),
        ("--step-size 0", "step size"),
        ("--chains 0", "chains"),
        ("--draws 2", "draws"),
        ("--draws 18446744073709551615", "draws"),
        ("--credible 90", "credible"),
        ("--threads 0", "threads"),
        ("--crop 0:99,0:5", "30 rows"),
        ("--crop 10x10", "rows and then columns"),
        ("--plane 2", "one plane"),
        ("--channel 1", "grey"),
        ("--mask small.txt", "rows and columns"),
        ("--saturation 0", "missing"),
        ("--checkpoint-every -1", "seconds"),
        ("--partition gpu", "--executor slurm"),
        ("--executor slurm --account a;b", "letters"),
    ] {
        desk.refuse(&format!("deblur data.png --psf {PSF} --out out {options}"), cause);
        assert!(!desk.path("out").exists(), "{options}");
    }
}

#[test]
fn bad_files_are_named() {
    let desk = Desk::new();
    desk.write("cut.png", &std::fs::read(desk.path("data.png")).unwrap()[..200]);
    desk.write("empty.tif", "");
    desk.write("negative.txt", "1 -5 1");
    for (input, psf, cause) in [
        ("absent.png", PSF, "absent.png"),
        ("cut.png", PSF, "cut short"),
        ("empty.tif", PSF, "empty"),
        ("negative.txt", PSF, "not a PNG"),
        (".", PSF, "directory"),
        ("data.png", "absent.txt", "absent.txt"),
        ("data.png", "negative.txt", "sum"),
        ("data.png", "gauss:sigma=1", "gaussian"),
        ("data.png", "gaussian:sigma=1e9", "1025"),
    ] {
        desk.refuse(&format!("deblur {input} --psf {psf} --out out"), cause);
    }
}

#[test]
fn nothing_is_overwritten() {
    let desk = Desk::new();
    desk.succeed(&format!("deblur data.png {SHORT} --out out"));
    desk.refuse(&format!("deblur data.png {SHORT} --out out"), "--resume");
    desk.refuse(&format!("deblur data.png {SHORT} --out ."), "data.png");
    desk.refuse(&format!("deblur data.png {SHORT} --out . --resume"), "data.png");
    desk.refuse(&format!("deblur data.png {SHORT} --out sharp.png"), "is a file");
    desk.refuse(&format!("map data.png --psf {PSF} --out data.png/map.npy"), "is a file");
    desk.succeed(&format!("deblur data.png {SHORT} --out later --executor slurm --print-scripts"));
    desk.write("later/mean.png", "mine");
    assert!(printed(desk.command("finish later").output().unwrap(), 2).contains("mean.png"));
    assert_eq!(std::fs::read(desk.path("later/mean.png")).unwrap(), b"mine");
    desk.refuse(&format!("map data.png --psf {PSF} --out out"), "already holds");
    desk.refuse(&format!("map data.png --psf {PSF} --out sharp.png"), "exists");
    desk.refuse(&format!("simulate sharp.png --psf {PSF} --noise-std 1 --out data.png"), "exists");
    desk.refuse(&format!("simulate out/mean.npy --psf {PSF} --noise-std 1 --out new.png"), "round");
}
