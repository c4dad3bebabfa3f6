//! Images in tiles. They are small here, and `--tile` cuts them all the same.

mod resumed;

use mlwg_formats::{Format, encode_npy};
use ndarray::{Array2, ArrayD, s};

use crate::{Desk, PSF, files};

const SHAPE: (usize, usize) = (96, 130);
/// Two rows of three tiles.
const TILED: &str = "--tile 48";
/// The most that tiles may shift a mean, in standard deviations.
const MOST_SHIFT: f64 = 0.1;

impl Desk {
    /// It holds `frame.npy`, which is `scene.npy` blurred.
    fn with_frame(scene: Array2<f64>) -> Self {
        let desk = Self::new();
        desk.save("scene.npy", &[scene]);
        desk.succeed(&format!("simulate scene.npy --psf {PSF} --noise-std 3 --out frame.npy"));
        desk
    }

    fn save(&self, name: &str, channels: &[Array2<f64>]) {
        self.write(name, encode_npy(channels).unwrap());
    }

    fn frame(&self) -> Array2<f64> {
        self.array("frame.npy").into_dimensionality().unwrap()
    }

    /// The numbers in one column of a table.
    pub(crate) fn column(&self, table: &str, name: &str) -> Vec<f64> {
        let text = std::fs::read_to_string(self.path(table)).unwrap();
        let mut rows = text.lines().map(|line| Vec::from_iter(line.split(',')));
        let index = rows.next().unwrap().iter().position(|&title| title == name).unwrap();
        rows.map(|row| row[index].parse().unwrap_or(f64::NAN)).collect()
    }

    /// Checks that two posteriors differ by no more than tiles may, beyond their Monte Carlo error.
    #[track_caller]
    fn assert_same_posterior(&self, tiled: &str, whole: &str) {
        let [mean, std, ess] = ["mean", "std", "ess_bulk"]
            .map(|name| [tiled, whole].map(|out| self.array(&format!("{out}/{name}.npy"))));
        let average = |image: ArrayD<f64>| image.mean().unwrap();
        let shift = average(((&mean[0] - &mean[1]) / &std[1]).powi(2));
        let error = average(ess[0].recip() + ess[1].recip());
        assert!(
            shift < error + MOST_SHIFT.powi(2),
            "a mean square shift of {shift} at an error of {error}"
        );
        let ratio = average(&std[0] / &std[1]);
        assert!((ratio - 1.0).abs() < 0.03, "the widths are {ratio} of the whole's");
    }
}

fn squares() -> Array2<f64> {
    Array2::from_shape_fn(SHAPE, |(i, j)| {
        40.0 + 150.0 * f64::from((i / 13 + j / 17) % 2 == 0) + 0.3 * j as f64
    })
}

fn deblur(options: &str) -> String {
    format!("deblur frame.npy --psf {PSF} --chains 2 --target-ess 100 {options}")
}

#[test]
fn tiles_give_the_whole_posterior_and_report_their_seams() {
    let desk = Desk::with_frame(squares());
    let mut frame = desk.frame();
    frame[[47, 48]] += 900.0;
    frame.column_mut(100).mapv_inplace(|y| y + 40.0);
    desk.save("frame.npy", &[frame]);
    let said = desk.succeed(&deblur(&format!("{TILED} --out tiled")));
    desk.succeed(&deblur("--out whole"));
    desk.assert_same_posterior("tiled", "whole");
    assert!(
        said.contains("6 tiles of up to 48 by 48 pixels: expect")
            && said.contains("at their seams"),
        "{said}"
    );

    let [tiled, whole] = ["tiled", "whole"].map(|out| desk.summary(out));
    assert_eq!(
        (&tiled["tiles"]["count"], &tiled["tiles"]["seams"]["failed"]),
        (&6.into(), &0.into())
    );
    assert!(whole["tiles"].is_null() && tiled["reached_target"] == true);
    assert_eq!(tiled["settings"]["noise_std"], whole["settings"]["noise_std"]);
    assert_eq!(tiled["defects"], whole["defects"]);
    assert_eq!(tiled["defects"]["count"], 2);
    let names = |out: &str| {
        Vec::from_iter(desk.path(out).read_dir().unwrap().map(|file| file.unwrap().file_name()))
    };
    assert!(names("whole").iter().all(|name| names("tiled").contains(name)));
}

#[test]
fn a_mask_a_noise_map_a_background_and_colour_cross_the_seams() {
    let desk = Desk::with_frame(squares());
    let slope = Array2::from_shape_fn(SHAPE, |(i, j)| 2.0 * i as f64 + j as f64);
    desk.save(
        "mask.npy",
        &[Array2::from_shape_fn(SHAPE, |(i, j)| f64::from(i / 2 == 24 && (46..50).contains(&j)))],
    );
    desk.save("noise.npy", &[&slope / 100.0 + 3.0]);
    let frame = desk.frame();
    desk.save("frame.npy", &[&frame + &slope, 300.0 - &frame + &slope, &frame + &slope + 50.0]);
    desk.save("sky.npy", &[slope]);
    let given = "--mask mask.npy --noise-map noise.npy --background sky.npy --crop 16:80,8:104";
    desk.succeed(&deblur(&format!("{given} --tile 32 --out tiled")));
    desk.succeed(&deblur(&format!("{given} --out whole")));
    desk.assert_same_posterior("tiled", "whole");
    let [tiled, whole] = ["tiled", "whole"].map(|out| desk.array(&format!("{out}/noise_std.npy")));
    assert_eq!(tiled.mapv(f64::is_nan), whole.mapv(f64::is_nan));
    assert!((tiled / whole).iter().all(|ratio| ratio.is_nan() || (ratio - 1.0).abs() < 1e-6));
}

#[test]
fn a_small_region_on_a_seam_is_exact_and_a_large_one_errs_wide() {
    let desk = Desk::with_frame(squares());
    let mut labels = Array2::zeros(SHAPE);
    labels.slice_mut(s![44..52, 44..52]).fill(3.0);
    labels.slice_mut(s![60..90, 10..120]).fill(7.0);
    desk.save("labels.npy", &[labels]);
    desk.succeed(&deblur(&format!("--regions labels.npy {TILED} --out tiled")));
    desk.succeed(&deblur("--regions labels.npy --out whole"));
    let [pixels, sum, std, ess] = ["pixels", "sum", "sum_std", "ess_bulk"]
        .map(|name| ["tiled", "whole"].map(|out| desk.column(&format!("{out}/regions.csv"), name)));
    assert_eq!(pixels, [[64.0, 3300.0]; 2]);
    for region in 0..2 {
        let error = (ess[0][region].recip() + ess[1][region].recip()).sqrt();
        assert!(
            (sum[0][region] - sum[1][region]).abs() < (4.0 * error + MOST_SHIFT) * std[0][region]
        );
        // The error of a standard deviation is that of the mean over √2.
        let (excess, error) = ((std[0][region] / std[1][region]).ln(), error / 2f64.sqrt());
        assert!(excess > -4.0 * error && (region == 1 || excess < 4.0 * error), "{std:?}");
    }
}

#[test]
fn a_split_region_is_not_too_narrow_where_its_parts_move_together() {
    let desk = Desk::with_frame(squares());
    // Each half lies in another tile, and only the prior ties them. The far pixels make it split.
    let hole = |(i, j)| (10..38).contains(&i) && (42..54).contains(&j);
    desk.save("mask.npy", &[Array2::from_shape_fn(SHAPE, |at| f64::from(hole(at)))]);
    let region = |at| f64::from(hole(at) || at == (24, 10) || at == (24, 90));
    desk.save("labels.npy", &[Array2::from_shape_fn(SHAPE, region)]);
    let line = format!(
        "deblur frame.npy --psf {PSF} --crop 0:48,0:96 --mask mask.npy --regions labels.npy \
         --prior gaussian --draws 2000 --thin 1"
    );
    desk.succeed(&format!("{line} {TILED} --out tiled"));
    desk.succeed(&format!("{line} --out whole"));
    let [std, ess] = ["sum_std", "ess_bulk"].map(|name| {
        ["tiled", "whole"].map(|out| desk.column(&format!("{out}/regions.csv"), name)[0])
    });
    let error = (0.5 / ess[0] + 0.5 / ess[1]).sqrt();
    assert!((std[0] / std[1]).ln().abs() < 4.0 * error, "{std:?} at {ess:?}");
}

#[test]
fn each_tile_gets_its_part_of_a_varying_psf() {
    let desk = Desk::new();
    crate::varying::write_stack(&desk, "psfs.npy", Format::Npy, &[0.7, 1.4, 1.0, 1.3, 0.8, 1.5]);
    desk.save("scene.npy", &[squares()]);
    let psf = "--psf psfs.npy --psf-grid 2x3";
    desk.succeed(&format!("simulate scene.npy {psf} --noise-std 3 --out frame.npy"));
    let line = format!("deblur frame.npy {psf} --crop 8:,6: --chains 2 --target-ess 100");
    desk.succeed(&format!("{line} {TILED} --out tiled"));
    desk.succeed(&format!("{line} --out whole"));
    desk.assert_same_posterior("tiled", "whole");
}

#[test]
fn each_source_is_found_once_with_its_flux_wherever_the_seams_lie() {
    let places = [(20, 20), (47, 30), (48, 70), (70, 47), (47, 96), (80, 110)];
    let mut sky = Array2::from_elem(SHAPE, 50.0);
    (1..).zip(places).for_each(|(rank, place)| sky[place] += 4000.0 - 400.0 * f64::from(rank));
    let desk = Desk::with_frame(sky.clone());
    desk.succeed(&deblur(&format!("--sources auto {TILED} --out tiled")));
    let [x, y, flux, std] =
        ["x", "y", "flux", "flux_std"].map(|name| desk.column("tiled/sources.csv", name));
    assert_eq!(
        Vec::from_iter(y.iter().zip(&x).map(|(y, x)| (y.round() as usize, x.round() as usize))),
        places
    );
    for (index, place) in places.into_iter().enumerate() {
        assert!((flux[index] - (sky[place] - 50.0)).abs() < 4.0 * std[index], "{flux:?} ± {std:?}");
    }
}

#[test]
fn tiles_without_data_have_no_intervals_and_say_so() {
    let desk = Desk::with_frame(squares());
    let mut frame = desk.frame();
    frame.slice_mut(s![.., 80..]).fill(f64::NAN);
    desk.save("frame.npy", &[frame]);
    let said = desk.succeed(&format!(
        "deblur frame.npy --psf {PSF} --draws 20 --thin 1 --warmup 20 {TILED} -o out"
    ));
    assert!(said.contains("2 of 6 tiles hold only missing"), "{said}");
    let has_interval = desk.array("out/std.npy").mapv(f64::is_finite);
    assert!(has_interval.indexed_iter().all(|(at, &has)| has == (at[1] < 96)));
}

#[test]
fn a_map_in_tiles_is_near_the_whole_one_and_leaves_no_state() {
    let desk = Desk::with_frame(squares());
    let map = |options: &str| {
        desk.succeed(&format!("map frame.npy --psf {PSF} --background auto {options}"))
    };
    map("--out whole");
    map(&format!("{TILED} --out tiled --threads 1"));
    map(&format!("{TILED} --out one.npy --threads 3"));
    let (tiled, whole) = (desk.array("tiled/map.npy"), desk.array("whole/map.npy"));
    assert_eq!(desk.array("one.npy"), tiled);
    assert!((tiled - whole).std(0.0) < MOST_SHIFT * 3.0);
    assert_eq!(desk.array("tiled/background.npy"), desk.array("whole/background.npy"));
    assert!(!desk.path("tiled/state").exists() && !desk.path("one.npy.tiles").exists());
    desk.refuse(&format!("map frame.npy --psf {PSF} {TILED} --out tiled"), "already holds");
}

#[test]
fn seams_that_a_halo_cannot_hide_get_a_warning() {
    let desk = Desk::new();
    desk.save(
        "scene.npy",
        &[Array2::from_shape_fn((24, 600), |(i, j)| ((i * 5 + j * j / 7) % 23) as f64 * 10.0)],
    );
    let streak = "--psf motion:length=15,angle=0 --noise-std 0.05";
    desk.succeed(&format!("simulate scene.npy {streak} --out frame.npy"));
    let said = desk.succeed(&format!("map frame.npy {streak} --delta 0.01 --tile 300 --out out"));
    assert!(
        said.contains("warning: the tiles disagree at 1 of their seams")
            && said.contains("column 300"),
        "{said}"
    );
}

#[test]
fn each_of_many_frames_is_tiled_as_it_would_be_alone() {
    let desk = Desk::with_frame(squares());
    desk.save("other.npy", &[300.0 - desk.frame()]);
    let options = format!("--psf {PSF} --crop 0:64,0:64 --tile 32 --draws 10 --thin 1 --warmup 10");
    desk.succeed(&format!("deblur frame.npy other.npy {options} --out both"));
    desk.succeed(&format!("deblur other.npy {options} --out alone"));
    assert!(desk.arrays("both/other") == desk.arrays("alone"));
    desk.succeed(&format!("deblur frame.npy other.npy {options} --shared-model --out shared"));
    let [one, other] = ["frame", "other"].map(|name| desk.summary(&format!("shared/{name}")));
    assert_eq!(
        (&one["settings"]["delta"], &one["tiles"]["count"]),
        (&other["settings"]["delta"], &4.into())
    );
}

#[test]
fn a_dry_run_tells_whether_a_frame_is_tiled_and_writes_nothing() {
    let desk = Desk::with_frame(Array2::from_elem((1025, 1024), 50.0));
    let before = files(desk.0.path());
    let plan =
        |options: &str| desk.succeed(&format!("{options} frame.npy --psf {PSF} --dry-run --quiet"));
    assert!(plan("deblur").starts_with("9 tiles of up to 342 by 342 pixels: expect about"));
    assert!(plan("map --out out").starts_with("6 tiles"));
    for pin in
        ["--crop 1:,:", "--tile off", "--boundary zero", "--keep-draws", "--sampler mala --delta 1"]
    {
        assert!(plan(&format!("deblur {pin}")).starts_with("one piece"), "{pin}");
    }
    assert!(files(desk.0.path()) == before);
}

#[test]
fn what_tiles_cannot_do_is_refused() {
    let desk = Desk::with_frame(squares());
    desk.refuse(&deblur("--tile 8 --out out"), "at least 16");
    desk.refuse(
        &deblur(&format!("{TILED} --boundary zero --out out")),
        "tiles need --boundary unknown",
    );
    desk.refuse(&deblur(&format!("{TILED} --keep-draws --out out")), "tiles keep no draws");
}
