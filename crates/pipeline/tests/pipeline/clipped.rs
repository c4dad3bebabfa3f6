//! Which pixels count as clipped, and what becomes of them.

use mlwg_pipeline::{
    Bound, Boundary, Control, MapResult, Noise, Options, Psf, Transfer, map, simulate,
    simulate_counts,
};
use ndarray::{Array2, s};

use crate::scene;

fn solve(data: &Array2<f64>, psf: &Psf, options: &Options) -> MapResult {
    map(data.view(), psf, options, &Control::new()).unwrap()
}

fn error(image: &Array2<f64>, truth: &Array2<f64>) -> f64 {
    (image - truth).pow2().mean().unwrap().sqrt()
}

#[test]
fn both_ends_are_found_in_floats_and_the_noise_is_as_without_them() {
    let (sharp, psf, whole) = scene(64);
    let data = whole.mapv(|y| y.clamp(0.08, 0.7));
    let found = solve(&data, &psf, &Options::new());
    let count = |level: f64| data.iter().filter(|&&y| y == level).count();
    let clipped = found.model.findings.clipped.iter().map(|end| (end.bound, end.level, end.pixels));
    let expected = [(Bound::AtLeast, 0.7, count(0.7)), (Bound::AtMost, 0.08, count(0.08))];
    assert_eq!(Vec::from_iter(clipped), expected);
    assert!(found.model.warnings.is_empty() && found.model.findings.defects.is_empty());
    assert!((found.model.noise_std / 0.02 - 1.0).abs() < 0.15, "{}", found.model.noise_std);
    assert!(error(&found.image, &sharp) < error(&data, &sharp));
}

#[test]
fn other_pile_ups_are_no_bounds() {
    let (sharp, psf, noisy) = scene(48);
    let with = |change: &dyn Fn(&mut Array2<f64>)| {
        let mut data = noisy.clone();
        change(&mut data);
        data
    };
    let counts = Options::new().noise(Noise::Poisson);
    let photons = |light: f64| simulate_counts((&sharp * light).view(), &psf, &counts).unwrap();
    let flat = sharp.mapv(|x| f64::from(x > 0.45));
    let noiseless = Psf::new(Array2::ones((3, 3)).view()).unwrap().convolve(flat.view());
    for (name, data) in [
        ("nothing", noisy.clone()),
        ("fill", with(&|data| data.slice_mut(s![.., ..8]).fill(-1.0))),
        ("hot pixels", with(&|data| data.slice_mut(s![4..;9, 4..;11]).fill(5.0))),
        ("a dead column", with(&|data| data.column_mut(20).fill(-1.0))),
        ("a lone extreme", with(&|data| data[[9, 9]] = 1.0)),
        ("very few photons", photons(0.5)),
        ("few photons", photons(6.0)),
        ("flattened photons", photons(2.0) * (&noisy * 0.1 + 1.0)),
        ("no noise", noiseless.mapv(|y| (200.0 * y).round())),
    ] {
        assert!(Options::new().hide_clipped(data.view()) == data, "{name}");
    }
}

/// A star of 40 times the light that saturates, with a trail that has bled from it.
#[test]
fn a_saturated_star_has_its_flux_under_any_noise_and_its_trail_is_ignored() {
    let psf: Psf = "moffat:fwhm=3,beta=4".parse().unwrap();
    let mut sharp = Array2::from_elem((48, 48), 60.0);
    [sharp[[22, 25]], sharp[[23, 25]], sharp[[8, 9]], sharp[[39, 12]]] = [7e5, 3e5, 9e3, 5e3];
    let counts = Options::new().noise(Noise::Poisson);
    let white = simulate(sharp.view(), &psf, 8.0, Boundary::Unknown, 3).unwrap();
    for (data, options) in [
        (white.clone(), Options::new()),
        (white, Options::new().noise_map(Array2::from_elem((48, 48), 8.0))),
        (simulate_counts(sharp.view(), &psf, &counts).unwrap(), counts),
    ] {
        let mut data = data.mapv(|y| y.min(2000.0));
        data.slice_mut(s![10..36, 25]).fill(2000.0);
        let found = solve(&data, &psf, &options.saturation(2000.0));
        let (model, star) = (&found.model, s![18..28, 21..30]);
        assert!(model.findings.has_points && model.warnings.is_empty(), "{model:?}");
        assert!(model.findings.clipped[0].ignored >= 8, "{model:?}");
        let share = found.image.slice(star).sum() / sharp.slice(star).sum();
        assert!((share - 1.0).abs() < 0.05, "{share}");
    }
}

#[test]
fn a_saturated_lamp_in_an_ordinary_scene_casts_no_doubt_on_the_psf() {
    let (mut sharp, psf, _) = scene(80);
    sharp[[40, 50]] = 200.0;
    let data = simulate(sharp.view(), &psf, 0.01, Boundary::Unknown, 2).unwrap();
    let model = solve(&data.mapv(|y| y.min(1.0)), &psf, &Options::new()).model;
    assert!(model.warnings.is_empty() && model.findings.clipped.len() == 1, "{model:?}");
}

#[test]
fn under_a_pinned_model_saturated_pixels_are_missing() {
    let (_, psf, data) = scene(32);
    let pinned = Options::new().noise_std(0.02);
    let missing = data.mapv(|y| if y >= 0.7 { f64::NAN } else { y });
    let saturated = solve(&data, &psf, &pinned.clone().saturation(0.7));
    assert_eq!(saturated.image, solve(&missing, &psf, &pinned).image);
}

#[test]
fn the_level_goes_through_the_srgb_curve() {
    let (_, psf, light) = scene(48);
    let curve = |light: f64| mlwg_survey::srgb::from_linear(light + 0.1);
    let options = Options::new().transfer(Transfer::Srgb { white: 1.0 });
    let linear = solve(&light.mapv(|y| y.min(0.7)), &psf, &Options::new());
    let curved = solve(&light.mapv(|y| curve(y.min(0.7))), &psf, &options);
    assert_eq!(curved.model.findings.clipped[0].level, curve(0.7));
    // The two searches stop within a small share of the noise of 0.02.
    // Under the curve, no estimate is below black.
    let gap = error(&curved.image, &linear.image.mapv(|x| curve(x).max(0.0)));
    assert!(gap < 0.002, "{gap}");
}
