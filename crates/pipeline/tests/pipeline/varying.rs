//! A PSF that varies over the image.

use mlwg_pipeline::{
    Boundary, Control, Error, Noise, Options, Psf, Run, Warning, deblur, find_sources, map,
    simulate, simulate_counts,
};
use ndarray::{Array2, s};

use crate::{assert_same, scene};

/// A PSF whose size grows across `columns`. `{}` stands for the size in its description.
fn growing(description: &str, [first, last]: [f64; 2], columns: usize) -> Psf {
    let ways = [0.0, 0.25, 0.5, 0.75, 1.0];
    let node = |way| description.replace("{}", &format!("{}", first + way * (last - first)));
    let psfs = ways.map(|way: f64| node(way).parse().unwrap()).to_vec();
    Psf::varying(&[0.0], &ways.map(|way| way * (columns - 1) as f64), psfs).unwrap()
}

/// Overlapping rectangles of many sizes, whose edges put power at all frequencies.
fn patchwork(side: usize) -> Array2<f64> {
    Array2::from_shape_fn((side, side), |(i, j)| {
        let layer = |(down, across): (usize, usize)| f64::from((i / down + j / across) % 2 == 0);
        0.1 + 0.25 * [(7, 11), (17, 13), (29, 37)].map(layer).iter().sum::<f64>()
    })
}

#[test]
fn a_simulated_point_spreads_by_the_psf_of_its_own_place() {
    let psf = growing("gaussian:sigma={},radius=6", [1.0, 2.0], 60);
    for boundary in [Boundary::Zero, Boundary::Unknown] {
        let sharp = Array2::from_shape_fn((20, 60), |at| f64::from(at == (9, 20)));
        let data = simulate(sharp.view(), &psf, 0.0, boundary, 0).unwrap();
        let gaps = &data.slice(s![3..16, 14..27]) - &psf.at(9.0, 20.0).values();
        assert!(gaps.iter().all(|gap| gap.abs() < 1e-12));
    }
}

#[test]
fn a_run_keeps_its_grid_and_refuses_another() {
    let (sharp, ..) = scene(24);
    let psf = growing("gaussian:sigma={},radius=4", [0.8, 1.6], 27);
    let data = simulate(sharp.view(), &psf, 0.02, Boundary::Unknown, 1).unwrap();
    let options = Options::new().noise_std(0.02).chains(2).warmup(20).draws(10).thin(1);
    let folder = tempfile::tempdir().unwrap();
    drop(Run::create(folder.path(), data.view(), &psf, &options).unwrap());

    // The first two have the same PSF in the middle.
    let mirrored = growing("gaussian:sigma={},radius=4", [1.6, 0.8], 27);
    let wider = growing("gaussian:sigma={},radius=4", [0.8, 1.6], 41);
    for other in [psf.at(0.0, 13.0), wider, mirrored] {
        let refusal = Run::resume(folder.path(), data.view(), &other, &options).unwrap_err();
        assert!(matches!(&refusal, Error::Changed(what) if what.contains("PSF")), "{refusal}");
    }
    drop(Run::resume(folder.path(), data.view(), &psf, &options).unwrap());
    let stored = Run::open(folder.path()).unwrap().finish(&Control::new()).unwrap();
    assert_same(&stored, &deblur(data.view(), &psf, &options).unwrap());
    assert_eq!(stored.map, map(data.view(), &psf, &options, &Control::new()).unwrap().image);
}

#[test]
fn the_true_grid_shows_the_true_noise_and_draws_no_warning() {
    let (sharp, noise_std) = (patchwork(128), 0.004);
    for (description, sizes) in [
        ("gaussian:sigma={}", [1.0, 2.0]),
        ("disk:radius={}", [2.0, 4.0]),
        ("motion:distance=7,angle={}", [0.0, 60.0]),
    ] {
        let psf = growing(description, sizes, 128);
        let data = simulate(sharp.view(), &psf, noise_std, Boundary::Unknown, 1).unwrap();
        let found = map(data.view(), &psf, &Options::new(), &Control::new()).unwrap();
        let model = &found.model;
        assert!(model.typed_warnings().is_empty() && model.misfit.is_none(), "{model:?}");
        assert!(model.findings.defects.is_empty(), "{model:?}");
        assert!(
            (model.noise_std / noise_std).ln().abs() < 1.25f64.ln(),
            "{description}: {model:?}"
        );
    }
}

#[test]
fn a_grid_that_is_too_wide_everywhere_is_still_noticed() {
    let [blur, given] = [[1.0, 2.0], [1.8, 3.6]].map(|own| growing("gaussian:sigma={}", own, 128));
    let data = simulate(patchwork(128).view(), &blur, 0.004, Boundary::Unknown, 1).unwrap();
    let model = map(data.view(), &given, &Options::new(), &Control::new()).unwrap().model;
    let is_about_width = |warning: &Warning| matches!(warning, Warning::PsfTooWide { .. });
    assert!(model.typed_warnings().iter().any(is_about_width), "{model:?}");
}

/// The columns and rows of stars from the sharp side to the blurred one.
const STARS: [[usize; 2]; 6] = [[12, 14], [14, 42], [46, 16], [50, 44], [82, 15], [80, 41]];
const FLUX: f64 = 6000.0;

fn star_field(flux: f64) -> (Psf, Array2<f64>) {
    let psf = growing("gaussian:sigma={},radius=9", [1.1, 2.2], 96);
    let sharp =
        Array2::from_shape_fn((58, 96), |(i, j)| 50.0 + flux * f64::from(STARS.contains(&[j, i])));
    let data = simulate(sharp.view(), &psf, 2.0, Boundary::Unknown, 1).unwrap();
    (psf, data)
}

#[test]
fn each_star_is_found_once_and_measured_with_its_own_psf() {
    let (psf, data) = star_field(FLUX);
    let options = Options::new().noise_std(2.0).chains(2).warmup(40).draws(80).thin(1);
    let places = find_sources([(data.view(), &options)], &psf, &Control::new()).unwrap();
    assert_eq!(places.len(), STARS.len(), "{places:?}");
    let result = deblur(data.view(), &psf, &options.sources(places)).unwrap();
    assert!(result.misfit.is_none());
    for [x, y] in STARS.map(|star| star.map(|at| at as f64)) {
        let source = result.sources.iter().find(|own| (own.x - x).hypot(own.y - y) < 0.1).unwrap();
        assert!((source.flux - FLUX).abs() < 4.0 * source.flux_std, "{source:?}");
        // A source has an aperture only if it fails as a point.
        assert!(source.flux_std < 0.01 * FLUX && source.aperture.is_none(), "{source:?}");
    }
}

#[test]
fn saturated_stars_get_their_flux_from_their_own_wings() {
    let (flux, level) = (10.0 * FLUX, 1200.0);
    let (psf, data) = star_field(flux);
    let options = Options::new().saturation(level);
    let found = map(data.mapv(|y| y.min(level)).view(), &psf, &options, &Control::new()).unwrap();
    assert!(found.model.misfit.is_none(), "{:?}", found.model);
    for [x, y] in STARS {
        let sum = (&found.image.slice(s![y - 2..=y + 2, x - 2..=x + 2]) - 50.0).sum();
        assert!((sum / flux - 1.0).abs() < 0.03, "{sum} at {x}, {y}");
    }
}

#[test]
fn under_counts_each_node_loses_its_negative_values() {
    let node = |side: f64, dip: f64| {
        Psf::new(ndarray::array![[dip, side, 4.0, side, dip]].view()).unwrap()
    };
    let grid = |dip| {
        let psfs = vec![node(1.0, dip), node(2.0, 0.0), node(3.0, 0.0)];
        Psf::varying(&[0.0], &[0.0, 13.0, 26.0], psfs).unwrap()
    };
    let (sharp, options) = (scene(24).0 * 80.0 + 5.0, Options::new().noise(Noise::Poisson));
    let data = simulate_counts(sharp.view(), &grid(0.0), &options).unwrap();
    let [clean, dipped] =
        [0.0, -0.5].map(|dip| map(data.view(), &grid(dip), &options, &Control::new()).unwrap());
    let warns = |warnings: Vec<Warning>| warnings.contains(&Warning::NegativePsf);
    assert!(warns(dipped.model.typed_warnings()) && !warns(clean.model.typed_warnings()));
    let gap = (&clean.image - &dipped.image).pow2().mean().unwrap().sqrt();
    assert!(gap < 0.01 * sharp.mean().unwrap(), "{gap}");
}
