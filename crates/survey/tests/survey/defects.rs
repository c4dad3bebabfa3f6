//! Defects are found, and the scene is left alone.

use mlwg_posterior::Psf;
use mlwg_survey::{Defect, DefectKind, Survey};
use ndarray::{Array2, Zip, s};

use crate::{BLURS, MARGIN, blurred, normals, photograph, stars};

fn defects(data: &Array2<f64>, psf: &Psf) -> Vec<Defect> {
    Survey::new(data.view(), psf).unwrap().defects().to_vec()
}

#[test]
fn each_kind_is_named_with_its_place() {
    for (seed, blur) in (0..).zip(BLURS) {
        let (mut data, psf) = photograph(blur, seed);
        assert_eq!(defects(&data, &psf), [], "{blur}");
        data.slice_mut(s![110.., ..20]).fill(-50.0);
        data.column_mut(30).mapv_inplace(|y| y + 60.0);
        data.row_mut(77).mapv_inplace(|y| y - 40.0);
        data.slice_mut(s![10..18, 60..62]).mapv_inplace(|y| y + 500.0);
        (data[[0, 127]], data[[50, 90]], data[[100, 70]]) = (3000.0, 1e30, -300.0);
        assert_eq!(
            Defect::describe(&defects(&data, &psf)),
            "1 constant region (from row 110, column 0), 1 warm column (column 30), 1 cold row \
             (row 77), 1 track (from row 10, column 60), 2 hot pixels (row 0, column 127; row 50, \
             column 90), 1 dead pixel (row 100, column 70)",
            "{blur}"
        );
    }
}

#[test]
fn tracks_are_masked_at_any_angle() {
    let (clean, psf) = photograph(BLURS[0], 7);
    for degrees in (0..180).step_by(17) {
        let (sin, cos) = f64::from(degrees).to_radians().sin_cos();
        let track = Array2::from_shape_fn(clean.dim(), |(i, j)| {
            let (down, right) = (i as f64 - 60.3, j as f64 - 70.6);
            let (along, across) = (right * cos - down * sin, right * sin + down * cos);
            if along.abs() < 25.0 { 400.0 * (1.2 - across.abs()).clamp(0.0, 1.0) } else { 0.0 }
        });
        let survey = Survey::new((&clean + &track).view(), &psf).unwrap();
        Zip::indexed(&track).and(survey.cleaned()).for_each(|at, &excess, y| {
            assert!(
                if y.is_nan() { excess > 0.0 } else { excess < 30.0 },
                "{degrees}: {excess} at {at:?}"
            );
        });
        assert_eq!(survey.defects()[0].kind, DefectKind::Track);
    }
}

#[test]
fn stars_and_thin_lines_are_scene_even_beside_hot_pixels() {
    for (seed, blur) in (0..).zip(BLURS) {
        let mut scene = stars(128, seed);
        scene.column_mut(MARGIN + 40).mapv_inplace(|x| x + 300.0);
        scene.diag_mut().mapv_inplace(|x| x + 800.0);
        let (light, psf) = blurred(&scene, blur);
        let mut data = &light + light.sqrt() * normals(light.dim(), seed);
        // The tip of a streak from beyond the frame is the same data as a hot pixel at its rim.
        let rim = if blur.starts_with("motion") { 2 } else { 0 };
        let inner = s![rim..128 - rim, rim..128 - rim];
        let masked = |data: &Array2<f64>| {
            Survey::new(data.view(), &psf).unwrap().cleaned().slice(inner).mapv(f64::is_nan)
        };
        assert!(!masked(&data).iter().any(|&m| m), "{blur}: {:?}", defects(&data, &psf));

        let mut hot = Array2::zeros(data.dim());
        hot.slice_mut(s![3..;13, 5..;17]).fill(5000.0);
        data += &hot;
        let masked = masked(&data);
        let count = |is_hot: bool| {
            hot.slice(inner)
                .iter()
                .zip(&masked)
                .filter(|&(&h, &m)| m && (h > 0.0) == is_hot)
                .count()
        };
        // Of the 80, those on a bright star are lost in it.
        assert!(
            count(true) >= 72 && count(false) == 0,
            "{blur}: {} and {}",
            count(true),
            count(false)
        );
    }
}

#[test]
fn stars_are_scene_under_a_psf_that_is_too_wide() {
    let (light, _) = blurred(&stars(128, 9), "gaussian:sigma=1.1");
    let data = &light + light.sqrt() * normals(light.dim(), 9);
    assert_eq!(defects(&data, &BLURS[0].parse().unwrap()), []);
}

#[test]
fn constant_regions_that_are_data_are_kept() {
    let psf: Psf = BLURS[1].parse().unwrap();
    let (noisy, _) = photograph(BLURS[1], 3);
    let sparse_counts = normals((128, 128), 3).mapv(|z| (z - 0.5).floor().max(0.0));
    let square = Array2::from_shape_fn((128, 128), |(i, j)| f64::from(i.max(j) < 70));
    for (name, data) in [
        ("clipped", noisy.mapv(|y| y.clamp(80.0, 160.0))),
        ("counts", sparse_counts),
        ("noiseless", blurred(&square, BLURS[1]).0),
    ] {
        assert!(
            defects(&data, &psf).iter().all(|defect| defect.kind != DefectKind::Fill),
            "{name}"
        );
    }
    // Fill at the level of the sky makes no edge, but has no noise.
    let mut sky = normals((64, 64), 3);
    sky.slice_mut(s![..20, ..30]).fill(0.0);
    assert_eq!(defects(&sky, &psf)[0].pixels, 600);
}
