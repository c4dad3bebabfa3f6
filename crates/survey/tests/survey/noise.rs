//! The noise's level, colour and growth, and the PSF's error.

use mlwg_survey::{Known, Survey};
use ndarray::{Array2, s};

use crate::{BLURS, MARGIN, blurred, leaves, noise_of, normals, photograph, stars};

#[test]
fn white_noise_under_an_exact_psf_is_found_as_that() {
    for (seed, blur) in (0..).zip(BLURS) {
        let (data, psf) = photograph(blur, seed);
        let noise = noise_of(&data, &psf);
        // The standard error is about 1%.
        assert!((noise.floor / 2.0 - 1.0).abs() < 0.05, "{blur}: {noise:?}");
        assert!(noise.is_even() && !noise.is_coloured, "{blur}: {noise:?}");
    }
}

#[test]
fn a_scene_with_edges_everywhere_keeps_its_noise() {
    let squares = Array2::from_shape_fn([44 + 2 * MARGIN; 2], |(i, j)| {
        50.0 * f64::from((i / 9 + j / 11) % 2 == 0)
    });
    for blur in ["gaussian:sigma=1.3", "disk:radius=2"] {
        let (clean, psf) = blurred(&squares, blur);
        for seed in 0..6 {
            let noise = noise_of(&(&clean + 2.0 * normals(clean.dim(), seed)), &psf);
            // Without flat regions, only 0.6 of the variance is certain to be found.
            assert!((0.7..1.15).contains(&(noise.floor / 2.0)), "{blur}: {noise:?}");
        }
    }
}

#[test]
fn bright_stars_do_not_pass_for_noise() {
    for (seed, blur) in (0..).zip(BLURS) {
        let (clean, psf) = blurred(&stars(160, seed), blur);
        let noise = noise_of(&(&clean + 3.0 * normals(clean.dim(), seed)), &psf);
        assert!(
            (noise.floor / 3.0 - 1.0).abs() < 0.1 && noise.psf_error == 0.0,
            "{blur}: {noise:?}"
        );
    }
}

/// White noise of level 1, shifted by half a pixel.
fn resampled_noise() -> Array2<f64> {
    let white = normals((129, 129), 1);
    Array2::from_shape_fn((128, 128), |(i, j)| white.slice(s![i..i + 2, j..j + 2]).sum() / 4.0)
}

#[cfg(feature = "unstable")]
#[test]
fn resampled_noise_does_not_pass_for_detail() {
    let psf = "gaussian:sigma=2".parse().unwrap();
    let expected = |down: f64, across: f64| 1.0 / (down + across);
    let detail = mlwg_survey::filters::faint_detail(resampled_noise().view(), &psf, expected);
    assert!(detail.unwrap() < 0.5, "{detail:?} of the expected detail, where there is none");
}

#[test]
fn resampled_noise_has_its_level_at_low_frequencies() {
    let (clean, psf) = blurred(&leaves(128, 1), "gaussian:sigma=2");
    let data = clean + 2.0 * resampled_noise();
    let noise = noise_of(&data, &psf);
    // The blur ends near 0.17 cycles a pixel, where the shift keeps 2·cos(0.17π) = 1.7.
    assert!(noise.is_coloured && (1.4..2.1).contains(&noise.floor), "{noise:?}");
    assert!(mlwg_survey::estimate_noise(data.view()).unwrap() < 0.5);
}

#[test]
fn a_camera_is_found_and_keeps_the_numbers_that_are_given() {
    let (light, psf) = blurred(&leaves(192, 2), BLURS[0]);
    let std = light.mapv(|light| (0.5 * light + 9.0).sqrt());
    let data = &light + 100.0 + &std * normals(light.dim(), 2);
    let survey = Survey::new(data.view(), &psf).unwrap();
    let with = |gain, offset, read_noise| {
        let mut known = Known::default();
        (known.gain, known.offset, known.read_noise) = (gain, offset, read_noise);
        survey.noise(&known).unwrap()
    };
    for noise in [
        with(None, None, None),
        with(Some(0.5), None, None),
        with(None, Some(100.0), None),
        with(None, None, Some(3.0)),
        with(None, Some(100.0), Some(3.0)),
    ] {
        // The gain's standard error is about 4%.
        assert!((noise.camera.unwrap().gain / 0.5 - 1.0).abs() < 0.15, "{noise:?}");
        let error = (noise.map(data.view()) / &std - 1.0).pow2().mean().unwrap().sqrt();
        assert!(error < 0.05, "{noise:?}: {error}");
    }
    let camera = with(Some(0.7), Some(90.0), Some(2.5)).camera.unwrap();
    assert_eq!((camera.gain, camera.offset, camera.read_noise), (0.7, 90.0, 2.5));
    assert!(survey.defects().is_empty());
}

#[test]
fn an_inexact_psf_has_an_error() {
    let (data, _) = photograph("motion:length=13,angle=36", 3);
    let noise = noise_of(&data, &"motion:length=15,angle=30".parse().unwrap());
    assert!(noise.psf_error >= 0.1, "{noise:?}");
}

#[test]
fn findings_follow_the_units_and_not_the_threads() {
    let (light, psf) = blurred(&leaves(96, 4), BLURS[1]);
    let mut data = &light + light.sqrt() * normals(light.dim(), 4);
    data[[40, 50]] += 900.0;
    data.column_mut(9).mapv_inplace(|y| y + 80.0);
    let map = |data: &Array2<f64>, threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            let survey = Survey::new(data.view(), &psf).unwrap();
            assert_eq!(survey.defects().len(), 2);
            survey.noise(&Known::default()).unwrap().map(survey.cleaned())
        })
    };
    let plain = map(&data, 1);
    assert_eq!(plain.mapv(f64::to_bits), map(&data, 3).mapv(f64::to_bits));
    for (scale, offset) in [(1234.5, 1e9), (1e-20, 0.0)] {
        let moved = map(&(&data * scale + offset), 2) / scale;
        let agree = |(a, b): (&f64, &f64)| (a / b - 1.0).abs() < 1e-6 || a.is_nan() && b.is_nan();
        assert!(moved.iter().zip(&plain).all(agree), "{scale}");
    }
}

#[test]
fn small_and_ragged_images_have_a_noise_level() {
    let psf = BLURS[0].parse().unwrap();
    for shape in [(1, 200), (200, 1), (2, 90), (9, 9), (15, 40), (16, 16), (17, 300)] {
        let mut data = normals(shape, 5);
        data[[0, 0]] = f64::INFINITY;
        let noise = noise_of(&data, &psf);
        assert!((0.5..1.5).contains(&noise.floor), "{shape:?}: {noise:?}");
        assert!(noise.map(data.view()).iter().skip(1).all(|std| std.is_finite()));
    }
    assert!(Survey::new(Array2::ones((40, 40)).view(), &psf).is_none());
}
