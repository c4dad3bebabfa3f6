//! `--sources`: tables in, and `sources.csv` out.

use std::collections::HashMap;

use mlwg_formats::encode_npy;
use ndarray::{Array2, Axis};

use crate::Desk;

const RUN: &str =
    "--psf gaussian:sigma=1.2,radius=5 --noise-std 3 --chains 2 --warmup 40 --draws 60 --thin 1";
/// Each one's column, row and flux: alone, at the edge, two that overlap, and one too faint to be found.
const STARS: [(usize, usize, f64); 5] =
    [(9, 8, 5000.0), (0, 20, 4000.0), (24, 18, 3000.0), (27, 19, 1500.0), (28, 6, 30.0)];
const TABLE: &str =
    "Stars;;\r\nY;Name;X\r\n8,2;007;9\r\n20;=edge;0\r\n18;a;24\r\n19;b;27\r\n6;faint;28\r\n";
/// A figure may be off by this many of its standard deviations.
const MOST_ERROR: f64 = 4.0;

type Row = HashMap<String, String>;

/// It holds `stars.npy`, on a sky that slopes and curves, and their table `stars.csv`.
fn desk() -> Desk {
    let desk = Desk::new();
    let mut sharp =
        Array2::from_shape_fn((30, 37), |(i, j)| 100.0 + j as f64 + 0.05 * (i * i) as f64);
    STARS.iter().for_each(|&(x, y, flux)| sharp[[y, x]] += flux);
    desk.write("truth.npy", encode_npy(&[sharp]).unwrap());
    desk.succeed("simulate truth.npy --psf gaussian:sigma=1.2,radius=5 --noise-std 3 --boundary zero --out stars.npy");
    desk.write("stars.csv", TABLE);
    desk
}

fn table(desk: &Desk, out: &str) -> Vec<Row> {
    let text = std::fs::read_to_string(desk.path(out).join("sources.csv")).unwrap();
    let mut lines = text.lines().map(|line| Vec::from_iter(line.split(',').map(String::from)));
    let header = lines.next().unwrap();
    lines.map(|cells| header.iter().cloned().zip(cells).collect()).collect()
}

fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

#[track_caller]
fn assert_holds(row: &Row, (x, y, flux): (usize, usize, f64)) {
    for (column, truth) in [("x", x as f64), ("y", y as f64), ("flux", flux)] {
        let error = (number(row, column) - truth) / number(row, &format!("{column}_std"));
        assert!(error.abs() < MOST_ERROR, "{column} is off by {error}: {row:?}");
    }
}

#[test]
fn given_sources_are_measured_in_their_order_under_their_names() {
    let desk = desk();
    let said = desk
        .succeed(&format!("deblur stars.npy {RUN} --boundary zero --sources stars.csv --out out"));
    assert!(!said.contains("these sources") && desk.summary("out")["fits"] == true, "{said}");
    let rows = table(&desk, "out");
    assert_eq!(
        Vec::from_iter(rows.iter().map(|row| &row["source"])),
        ["007", "'=edge", "a", "b", "faint"]
    );
    rows.iter().zip(STARS).for_each(|(row, star)| assert_holds(row, star));
    // No estimate can beat the noise over the root of the PSF's summed squares.
    let least = 3.0 * (4.0 * std::f64::consts::PI).sqrt() * 1.2;
    for row in [&rows[0], &rows[4]] {
        assert!((0.8 * least..2.5 * least).contains(&number(row, "flux_std")), "{row:?}");
    }
    assert!(
        std::fs::read_to_string(desk.path("out/report.html")).unwrap().contains("<td>faint</td>")
    );
}

#[test]
fn found_sources_count_from_the_corner_of_the_whole_input() {
    let desk = desk();
    desk.succeed(&format!("deblur stars.npy {RUN} --crop 3:26,4:33 --sources auto --out out"));
    let rows = table(&desk, "out");
    assert_eq!(rows.len(), 3, "{rows:?}");
    rows.iter().zip([0, 2, 3]).for_each(|(row, star)| assert_holds(row, STARS[star]));
}

#[test]
fn sources_that_come_later_leave_the_model_alone_and_are_told_if_they_lack_room() {
    let (desk, run) = (desk(), format!("deblur stars.npy {RUN} --crop 3:26,4:33 --out out"));
    desk.succeed(&run);
    let before = desk.arrays("out");
    desk.write("out/sources.csv", "mine");
    desk.refuse(&format!("{run} --resume --sources stars.csv"), "already holds sources.csv");
    std::fs::remove_file(desk.path("out/sources.csv")).unwrap();

    let said = desk.succeed(&format!("{run} --resume --sources stars.csv"));
    assert!(said.contains("leaves it: faint\n") && said.contains("no figures: =edge\n"), "{said}");
    let rows = table(&desk, "out");
    assert_holds(&rows[0], STARS[0]);
    assert!(number(&rows[1], "flux").is_nan());
    desk.succeed(&format!("{run} --resume"));
    assert!(table(&desk, "out") == rows && desk.arrays("out") == before);
}

#[test]
fn frames_share_one_table() {
    let desk = desk();
    std::fs::copy(desk.path("stars.npy"), desk.path("again.npy")).unwrap();
    desk.write("one.csv", "x,y\n9,8\n");
    let frames =
        format!("deblur stars.npy again.npy {RUN} --crop 3:16,3:16 --sources one.csv --out out");
    desk.command(&frames).output().unwrap();
    let rows = table(&desk, "out");
    assert_eq!(Vec::from_iter(rows.iter().map(|row| &row["frame"])), ["stars.npy", "again.npy"]);
    rows.iter().for_each(|row| assert_holds(row, STARS[0]));
}

#[test]
fn tables_that_cannot_be_used_are_refused() {
    let desk = desk();
    for (table, options, cause) in [
        ("x,y\n3,4\n5,oops\n", "", "line 3"),
        ("ra,dec\n10,20\n", "", "no sky coordinates"),
        ("x,y\n300,4\n", "", "all lie outside"),
        ("x,y\n3,4\n", "--aperture 0", "--aperture must be from 1"),
    ] {
        desk.write("bad.csv", table);
        desk.refuse(
            &format!("deblur stars.npy {RUN} --sources bad.csv {options} --out out"),
            cause,
        );
    }
}

#[test]
fn under_a_transfer_curve_the_mean_and_its_error_are_those_of_the_draws() {
    let desk = Desk::new();
    desk.succeed(&format!(
        "deblur data.png {} --transfer srgb --keep-draws --out out",
        crate::SHORT
    ));
    let draws: ndarray::ArrayD<f64> =
        match ndarray_npy::read_npy::<_, ndarray::ArrayD<f32>>(desk.path("out/draws.npy")) {
            Ok(single) => single.mapv(f64::from),
            Err(_) => desk.array("out/draws.npy"),
        };
    let draws = draws.into_shape_with_order(vec![40, 30, 37]).unwrap();
    for (name, exact) in
        [("mean", draws.mean_axis(Axis(0)).unwrap()), ("std", draws.std_axis(Axis(0), 1.0))]
    {
        // The file of draws may have single precision.
        assert!(
            (desk.array(&format!("out/{name}.npy")) - exact).iter().all(|error| error.abs() < 1e-4)
        );
    }
}
