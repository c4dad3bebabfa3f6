//! Advice works when it is followed.

use std::path::Path;

use mlwg_formats::encode_npy;
use mlwg_job::{Settings, Value};
use ndarray::{Array2, Array3};

use crate::{Desk, PSF, SHORT, files};

/// The flags and their values in the rest of the line that starts at `phrase`, up to the end of that clause.
#[track_caller]
fn advised(printed: &str, phrase: &str) -> String {
    let (_, rest) =
        printed.split_once(phrase).unwrap_or_else(|| panic!("no {phrase:?} in {printed}"));
    let rest = rest.lines().next().unwrap();
    let words = rest[rest.find("--").unwrap()..].split(' ');
    let mut flags: Vec<&str> = Vec::new();
    for word in words {
        let is_value =
            flags.last().is_some_and(|flag| flag.starts_with("--") && !flag.ends_with(','));
        if !word.starts_with("--") && !is_value {
            break;
        }
        flags.push(word);
    }
    flags.join(" ").trim_end_matches(['.', ',']).to_owned()
}

const VOLUME: &str = "--volume --psf gaussian:sigma=1.2,sigma_z=1 --noise-std 3";

/// A blurred spot on a dark ground.
fn write_stack(desk: &Desk) {
    let spot = Array3::from_shape_fn((4, 12, 14), |at| 20.0 + 400.0 * f64::from(at == (2, 6, 7)));
    ndarray_npy::write_npy(desk.path("spot.npy"), &spot).unwrap();
    desk.succeed(&format!("simulate spot.npy {VOLUME} --out stack.npy"));
}

#[test]
fn short_chains_of_any_kind_of_run_take_the_draws_that_are_advised() {
    let desk = Desk::new();
    write_stack(&desk);
    let colours = [0.6, 0.8, 1.0].map(|share| desk.data() * share);
    desk.write("colour.npy", encode_npy(&colours).unwrap());
    let picture = SHORT.replace("--draws 20", "");
    let volume = format!("{VOLUME} --chains 2 --warmup 30 --thin 1");
    for (name, line, can_resume) in [
        ("grey", format!("data.png {picture}"), true),
        ("colour", format!("colour.npy {picture}"), true),
        ("tiles", format!("data.png {picture} --tile 20"), true),
        ("volume", format!("stack.npy {volume}"), true),
        ("frames", format!("stack.npy --plane 0:2 {picture}"), false),
    ] {
        desk.succeed(&format!("deblur {line} --draws 8 --out {name}"));
        let summary = |out: &str| {
            desk.summary(&if can_resume { out.to_owned() } else { format!("{out}/frames/0") })
        };
        let flags =
            advised(summary(name)["verdict"].as_str().unwrap(), "Do not trust the intervals yet");
        assert_eq!(flags.contains("--resume"), can_resume, "{name}: {flags}");
        let out = if can_resume { name } else { "again" };
        desk.succeed(&format!("deblur {line} {flags} --out {out}"));
        assert!(
            flags.ends_with(&format!("--draws {}", summary(out)["settings"]["draws"])),
            "{name}: {flags}"
        );
    }
}

#[test]
fn chains_at_their_cap_take_a_higher_target_and_stuck_ones_a_new_start() {
    let desk = Desk::new();
    let line =
        format!("deblur data.png --crop :10,:10 --psf {PSF} --noise-std 3 --delta 0.05 --chains 2");
    let slow = format!("{line} --step-size 1e-6 --thin 1 --out slow");
    let said = desk.succeed(&format!("{slow} --target-ess 100"));
    assert!(said.contains("A higher --target-ess with --resume raises the cap"), "{said}");
    let draws = || desk.summary("slow")["settings"]["draws"].as_u64().unwrap();
    let before = draws();
    desk.succeed(&format!("{slow} --target-ess 200 --resume"));
    assert!(draws() > before);
    assert!(
        desk.succeed(&format!("{line} --step-size 1e9 --out stuck"))
            .contains("drop any --step-size")
    );
    assert!(desk.succeed(&format!("{line} --warmup 100 --out again")).contains("Converged"));
}

#[test]
fn the_flags_that_a_warning_advises_end_it() {
    let desk = Desk::new();
    desk.copy_inputs(&["bayer.npy", "chips.fits", "hot-pixel.npy"]);
    let tagged = crate::photographs::tagged_as_srgb(
        &mlwg_formats::encode_png(&[desk.data()], mlwg_formats::PngDepth::Eight).unwrap(),
    );
    desk.write("photo.png", tagged);
    let corners =
        |(i, j): (usize, usize)| f64::from([0, 1, 8].contains(&i) && [0, 1, 8].contains(&j));
    desk.write("corners.npy", encode_npy(&[Array2::from_shape_fn((9, 9), corners)]).unwrap());
    desk.write(
        "clipped.png",
        mlwg_formats::encode_png(&[desk.data() * 1.3], mlwg_formats::PngDepth::Eight).unwrap(),
    );
    let usual = "--psf gaussian:sigma=1.5";
    let cases = [
        (format!("bayer.npy {usual}"), "give the pattern"),
        (format!("hot-pixel.npy {usual} --defects keep"), "these defects are not masked"),
        (format!("clipped.png {usual} --noise-std 4"), "if they are saturated"),
        (format!("photo.png {usual} --delta 0.1"), "the file says that it is sRGB"),
        (format!("chips.fits {usual} --plane SCI,1"), "for EXTVER 1"),
        ("data.png --psf corners.npy".to_owned(), "corners"),
    ];
    for (index, (line, phrase)) in cases.iter().enumerate() {
        let said = desk.succeed(&format!("map {line} --out first-{index}"));
        let flags = advised(said.split_once("warning").unwrap().1, phrase);
        let flags = flags.trim_end_matches(')');
        // The advised value takes the place of a given one.
        let line = line.split(flags.split(' ').next().unwrap()).next().unwrap();
        let said = desk.succeed(&format!("map {line} {flags} --quiet --out second-{index}"));
        assert!(!said.contains(phrase), "{line} {flags}: {said}");
    }
    let said = desk.succeed(&format!("map photo.png {usual} --background 5 --out linear"));
    assert!(said.contains("sRGB") && !said.contains("--transfer"), "{said}");
}

#[test]
fn every_setting_that_a_message_spells_out_is_one_that_a_job_takes() {
    let (crates, mut checked) = (Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name(""), 0);
    for name in ["formats", "job", "pipeline", "posterior", "samplers", "survey", "volume"] {
        for (path, source) in files(&crates.join(name).join("src")) {
            let source = String::from_utf8(source).unwrap();
            let code = source.lines().filter(|line| !line.trim_start().starts_with("//"));
            let quoted = code.flat_map(|line| line.split('`').skip(1).step_by(2));
            for (name, value) in quoted.filter_map(|quoted| quoted.split_once('=')) {
                if ["psf", "resume"].contains(&name) || value.contains(['{', 'N']) {
                    continue;
                }
                let taken = Settings::new().set(name, Value::Text(value.into()));
                assert!(taken.is_ok(), "{}: {name}={value}", path.display());
                checked += 1;
            }
        }
    }
    assert!(checked > 20);
}
