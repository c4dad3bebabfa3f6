//! The images that go with the input: its noise, its background and its regions.

use mlwg_formats::{PngDepth, encode_npy, encode_png};
use ndarray::{Array2, stack};

use crate::{Desk, PSF, SHORT};

fn write(desk: &Desk, name: &str, value: impl Fn((usize, usize)) -> f64) {
    desk.write(name, encode_npy(&[Array2::from_shape_fn((30, 37), value)]).unwrap());
}

#[test]
fn a_noise_map_of_any_kind_gives_one_result_and_a_bad_one_names_the_place() {
    let (desk, line) = (Desk::new(), format!("map data.png --psf {PSF} --delta 0.05 --crop 2:,3:"));
    let level =
        |(i, j): (usize, usize)| if (i, j) == (9, 9) { f64::INFINITY } else { [2.0, 4.0][j / 20] };
    for (kind, power) in [("std", 1), ("variance", 2), ("weight", -2)] {
        write(&desk, "levels.npy", |at| level(at).powi(power));
        desk.succeed(&format!(
            "{line} --noise-map levels.npy --noise-map-kind {kind} --out {kind}"
        ));
        assert_eq!(desk.array(&format!("{kind}/map.npy")), desk.array("std/map.npy"));
    }
    let used = desk.array("std/noise_std.npy");
    assert!(used[[7, 6]].is_nan() && [used[[0, 16]], used[[0, 17]]] == [2.0, 4.0]);
    write(&desk, "levels.npy", |at| f64::from(at != (5, 8)));
    desk.refuse(&format!("{line} --noise-map levels.npy --out bad"), "0 at row 5, column 8");
    desk.write("small.txt", "1 2\n3 4");
    desk.refuse(&format!("{line} --noise-map small.txt --out bad"), "(2, 2) rows and columns");
}

#[test]
fn a_background_is_left_out_whether_it_is_a_number_or_a_file() {
    let (desk, line) = (Desk::new(), format!("--psf {PSF} --noise-std 3 --delta 0.05"));
    write(&desk, "ramp.npy", |(i, _)| 2.0 * i as f64);
    let data = desk.data();
    write(&desk, "on-ramp.npy", |at| data[at] + 2.0 * at.0 as f64);
    write(&desk, "on-even.npy", |at| data[at] + 16.0);
    desk.succeed(&format!("map data.png {line} --out plain.npy"));
    desk.succeed(&format!("map on-ramp.npy {line} --background ramp.npy --out a.npy"));
    desk.succeed(&format!("map on-even.npy {line} --background 16 --out b.npy"));
    assert!(
        desk.array("a.npy") == desk.array("plain.npy")
            && desk.array("b.npy") == desk.array("plain.npy")
    );
}

#[test]
fn regions_come_from_labels_or_colours_and_may_be_added_later() {
    let desk = Desk::new();
    let label = |(i, j): (usize, usize)| if i < 4 { (j / 20 + 1) as f64 } else { 0.0 };
    write(&desk, "labels.npy", label);
    let colours =
        [Array2::zeros((30, 37)), Array2::zeros((30, 37)), Array2::from_shape_fn((30, 37), label)];
    desk.write("labels.png", encode_png(&colours, PngDepth::Eight).unwrap());
    desk.succeed(&format!("deblur data.png {SHORT} --regions labels.npy --out first"));
    desk.succeed(&format!("deblur data.png {SHORT} --keep-draws --out later"));
    let said = desk.succeed(&format!(
        "deblur data.png {SHORT} --keep-draws --regions labels.png --resume --out later"
    ));
    assert!(!said.contains("sampling"), "{said}");

    let table = |out: &str| std::fs::read_to_string(desk.path(out).join("regions.csv")).unwrap();
    assert_eq!(table("first"), table("later"));
    assert!(
        table("first")
            .starts_with("region,pixels,sum,sum_std,sum_lower,sum_upper,rhat,ess_bulk\n1,80,")
    );
    let sum: f64 =
        table("first").lines().nth(1).unwrap().split(',').nth(2).unwrap().parse().unwrap();
    assert!(
        (desk.array("first/mean.npy").slice(ndarray::s![..4, ..20]).sum() / sum - 1.0).abs() < 1e-6
    );
    write(&desk, "halves.npy", |at| label(at) / 2.0);
    desk.refuse(
        &format!("deblur data.png {SHORT} --regions halves.npy --out bad"),
        "0.5 at row 0, column 0",
    );
}

#[test]
fn a_stack_of_noise_maps_follows_the_frames() {
    let (desk, even) = (Desk::new(), |level: f64| Array2::from_elem((30, 37), level));
    ndarray_npy::write_npy(
        desk.path("stack.npy"),
        &stack![ndarray::Axis(0), desk.data(), desk.data()],
    )
    .unwrap();
    ndarray_npy::write_npy(
        desk.path("levels.npy"),
        &stack![ndarray::Axis(0), even(3.0), even(5.0)],
    )
    .unwrap();
    desk.succeed(&format!("map stack.npy --plane all --psf {PSF} --noise-map levels.npy --noise-map-plane all --out out"));
    let used = desk.array("out/noise_std.npy");
    assert_eq!([used[[0, 4, 4]], used[[1, 4, 4]]], [3.0, 5.0]);
}

#[test]
fn simulate_makes_counts() {
    let desk = Desk::new();
    desk.succeed(&format!(
        "simulate sharp.png --psf {PSF} --noise poisson --gain 4 --offset 1 --out counts.npy"
    ));
    assert!(desk.array("counts.npy").iter().all(|y| y % 4.0 == 1.0));
    desk.refuse(&format!("simulate sharp.png --psf {PSF} --out none.npy"), "--noise-std");
    desk.refuse(
        &format!("simulate sharp.png --psf {PSF} --noise-std 1 --gain 2 --out both.npy"),
        "--noise poisson",
    );
}
