//! Star fields as telescopes give them: on a sky, among galaxies, and with a camera in the header.

use ndarray::{Array2, ArrayD, Axis, Ix2, stack};
use serde_json::Value;

use crate::Desk;
use crate::faults::{BLUR, desk, error};

fn image(desk: &Desk, name: &str) -> Array2<f64> {
    mlwg_formats::read(desk.path(name)).unwrap().into_channels().remove(0)
}

fn save(desk: &Desk, name: &str, array: &ArrayD<f64>) {
    ndarray_npy::write_npy(desk.path(name), array).unwrap();
}

/// Writes the counts of `scene` to `counts.npy`.
fn count(desk: &Desk, scene: &Array2<f64>, seed: usize) {
    std::fs::remove_file(desk.path("counts.npy")).ok();
    save(desk, "scene.npy", &scene.clone().into_dyn());
    desk.succeed(&format!(
        "simulate scene.npy {BLUR} --noise poisson --seed {seed} --out counts.npy"
    ));
}

fn says(summary: &Value, list: &str, words: &str) -> bool {
    summary[list].as_array().unwrap().iter().any(|line| line.as_str().unwrap().contains(words))
}

/// A sky with a star of each of these fluxes.
fn stars(sky: f64, fluxes: &[f64]) -> Array2<f64> {
    let mut scene = Array2::from_elem((64, 64), sky);
    for (k, flux) in fluxes.iter().enumerate() {
        scene[[8 + 23 * k % 49, 7 + 37 * k % 51]] += flux;
    }
    scene
}

#[test]
fn stars_on_a_slope_are_recognised_and_their_sky_is_found() {
    let desk = desk();
    let truth = image(&desk, "stars-truth.npy").into_dyn();
    let slope = Array2::from_shape_fn((64, 64), |(_, j)| 100.0 + 12.0 * j as f64).into_dyn();
    desk.succeed(&format!("map stars-slope.npy {BLUR} --out kept"));
    desk.succeed(&format!("map stars-slope.npy {BLUR} --background auto --out found"));
    // Taken for a photograph, the field has an error of 700.
    assert!(error(desk.array("kept/map.npy") - &slope - &truth) < 100.0);
    assert!(error(desk.array("found/map.npy") - &truth) < 100.0);
    // The sky's own noise is 10 to 29 a pixel.
    assert!(error(desk.array("found/background.npy") - &slope) < 10.0);
    assert!(!desk.path("kept/background.npy").exists());
}

#[test]
fn a_found_background_is_written_for_colours_and_frames_and_replaces_no_file() {
    let desk = desk();
    let flat = image(&desk, "stars-flat.npy").slice_move(ndarray::s![..24, ..26]);
    let levels = [0.0, 50.0, 70.0].map(|level| &flat + level);
    let job = "--psf gaussian:sigma=1,radius=2 --noise-std 10 --delta 0.01 --background auto";
    for (axis, planes) in [(2, ""), (0, "--plane all")] {
        save(&desk, "three.npy", &stack![Axis(axis), levels[0], levels[1], levels[2]].into_dyn());
        desk.succeed(&format!("map three.npy {job} {planes} --out out{axis}"));
        let found = desk.array(&format!("out{axis}/background.npy"));
        let step = &found.index_axis(Axis(axis), 2) - &found.index_axis(Axis(axis), 0);
        assert!(error(step - 70.0) < 1e-3);
    }
    save(&desk, "one.npy", &flat.clone().into_dyn());
    let short = format!("deblur one.npy {job} --chains 2 --warmup 10 --thin 1 --out run");
    desk.command(&format!("{short} --draws 5")).output().unwrap();
    let first = desk.array("run/background.npy");
    desk.command(&format!("{short} --draws 8 --resume")).output().unwrap();
    assert_eq!(desk.summary("run")["settings"]["draws"], 8);
    assert_eq!(desk.array("run/background.npy"), first);

    std::fs::create_dir(desk.path("mine")).unwrap();
    desk.write("mine/background.fits", "mine");
    desk.refuse(&format!("map one.npy {job} --out mine"), "background.fits");
    desk.refuse(&format!("deblur one.npy {job} --out mine"), "background.fits");
    desk.refuse(
        &format!("simulate one.npy {BLUR} --noise poisson --background auto --out x.npy"),
        "no background to find",
    );
    std::fs::copy(desk.path("one.npy"), desk.path("auto")).unwrap();
    desk.succeed(&format!("map one.npy {job} --out file"));
    assert!(error(desk.array("file/map.npy")) < 1e-6 && !desk.path("file/background.npy").exists());
}

#[test]
fn the_header_s_camera_is_used_only_if_the_data_agree() {
    let desk = desk();
    let run = |file: &str, options: &str, out: &str| {
        desk.succeed(&format!("map {file} {BLUR} {options} --out {out}"));
        desk.summary(out)
    };
    let stated = run("stars-gain.fits", "", "stated");
    assert!(says(&stated, "findings", "header's gain") && stated["settings"]["gain"] == 0.4);
    assert!((stated["settings"]["read_noise"].as_f64().unwrap() - 2.4).abs() < 1e-9);
    for (out, options) in ["--gain 0.5", "--offset 0", "--noise-std 5"].into_iter().enumerate() {
        let given = run("stars-gain.fits", options, &format!("given{out}"));
        assert!(!says(&given, "findings", "header") && !says(&given, "warnings", "header"));
    }
    let file = std::fs::read(desk.path("stars-gain.fits")).unwrap();
    for (out, card) in ["GAIN    = 0.5", "GAIN    = 15.0", "RDNOISE = 30.0"].into_iter().enumerate()
    {
        let mut file = file.clone();
        let old = file.chunks_mut(80).find(|old| old.starts_with(&card.as_bytes()[..8])).unwrap();
        old.copy_from_slice(format!("{card:80}").as_bytes());
        desk.write("wrong.fits", file);
        let wrong = run("wrong.fits", "", &format!("wrong{out}"));
        assert!(
            says(&wrong, "warnings", "header's gain") && !says(&wrong, "findings", "header"),
            "{card}"
        );
    }
}

#[test]
fn the_photons_of_stars_are_not_taken_for_an_error_of_the_psf() {
    let desk = desk();
    let fields = [stars(200.0, &[1e6]), stars(100.0, &[3e4, 2e3, 2e4, 8e3, 4e4, 1e4, 5e3, 3e4])];
    for (seed, scene) in fields.iter().enumerate() {
        count(&desk, scene, seed);
        desk.succeed(&format!("map counts.npy {BLUR} --out out{seed}"));
        let summary = desk.summary(&format!("out{seed}"));
        let gain = summary["settings"]["gain"].as_f64().unwrap();
        assert!((0.5..2.0).contains(&gain) && summary["settings"]["psf_error"] == 0.0, "{summary}");
    }
}

#[test]
fn a_bright_star_on_a_known_background_raises_no_alarm() {
    let desk = desk();
    for (seed, (flux, noise)) in [(1e6, "auto"), (1e5, "poisson")].into_iter().enumerate() {
        count(&desk, &stars(200.0, &[flux, 3e3]), seed);
        desk.succeed(&format!(
            "map counts.npy {BLUR} --noise {noise} --background 200 --out {noise}"
        ));
        assert_eq!(desk.summary(noise)["fits"], true, "{noise}");
    }
}

#[test]
fn a_galaxy_stays_smooth_beside_sharp_stars() {
    let desk = desk();
    let galaxy = Array2::from_shape_fn((64, 64), |(i, j)| {
        2000.0 * (-(i as f64 - 20.3).hypot(1.4 * (j as f64 - 24.6)) / 3.0).exp()
    });
    let scene = stars(100.0, &[2e4, 3e4, 1e4, 4e4, 0.0, 2e4]) + &galaxy;
    count(&desk, &scene, 3);
    desk.succeed(&format!("map counts.npy {BLUR} --out out"));
    assert!(says(&desk.summary("out"), "findings", "points"));
    let map = desk.array("out/map.npy").into_dimensionality::<Ix2>().unwrap();
    let of_galaxy = |image: &Array2<f64>| {
        error((image - &scene).slice_move(ndarray::s![13..28, 18..32]).into_dyn())
    };
    assert!(of_galaxy(&map) < of_galaxy(&image(&desk, "counts.npy")));
    assert!(map[[31, 44]] > 0.7 * scene[[31, 44]]);
}
