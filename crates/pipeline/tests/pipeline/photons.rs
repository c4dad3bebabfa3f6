//! Counts, positive scenes, backgrounds and points.

use mlwg_pipeline::{Boundary, Control, Delta, Noise, Options, Psf, deblur, map, simulate_counts};
use ndarray::{Array2, array};

use crate::scene;

fn counts() -> Options {
    Options::new().noise(Noise::Poisson)
}

#[test]
fn simulated_counts_have_the_mean_and_the_variance_of_their_law() {
    let psf = Psf::new(array![[1.0]].view()).unwrap();
    let camera = counts().gain(2.0).offset(100.0).read_noise(3.0).background(4.0);
    let data = simulate_counts(Array2::from_elem((200, 200), 16.0).view(), &psf, &camera).unwrap();
    // The variance is 2 · 20 + 9. Both bounds are five standard errors.
    assert!((data.mean().unwrap() - 120.0).abs() < 5.0 * 7.0 / 200.0);
    assert!((data.var(1.0) - 49.0).abs() < 5.0 * 49.0 * 1.45 / 200.0);
    assert!(
        simulate_counts(array![[-9.0]].view(), &psf, &camera)
            .unwrap_err()
            .to_string()
            .contains("no photons")
    );
}

/// Without a blur or a prior, a pixel's photons and its background's follow Gamma(k + 1), cut off
/// where the scene would be negative. For 40 counts on 5 that leaves the law whole.
#[test]
fn results_are_in_the_cameras_units_without_the_background() {
    let (psf, data) =
        (Psf::new(array![[1.0]].view()).unwrap(), Array2::from_elem((8, 8), 100.0 + 2.0 * 40.0));
    let options = counts()
        .gain(2.0)
        .offset(100.0)
        .background(10.0)
        .delta(Delta::Value(0.0))
        .boundary(Boundary::Zero);
    let result = deblur(data.view(), &psf, &options).unwrap();
    let (std, ess) = (2.0 * 41f64.sqrt(), 64.0 * result.summary.min_ess_bulk);
    assert!((result.mean.mean().unwrap() - (100.0 + 2.0 * 36.0)).abs() < 5.0 * std / ess.sqrt());
    assert!(result.residual.iter().all(|residual| residual.abs() < 0.1));
}

#[test]
fn a_pixel_without_photons_has_the_noise_of_those_that_it_expects() {
    let psf: Psf = "gaussian:sigma=0.7".parse().unwrap();
    let data = simulate_counts(Array2::from_elem((48, 48), 3.0).view(), &psf, &counts()).unwrap();
    let found = map(data.view(), &psf, &counts(), &Control::new()).unwrap();
    assert_eq!(found.model.misfit, None);
    // The law's level is 1.7. Their own counts would give these pixels 0.3.
    let mut dark = found.noise_std.iter().zip(&data).filter(|(_, count)| **count == 0.0).peekable();
    assert!(dark.peek().is_some() && dark.all(|(level, _)| *level > 1.0));
}

#[test]
fn few_whole_counts_are_found_in_any_units_and_gaussian_noise_is_not() {
    let (sharp, psf, gaussian) = scene(96);
    let found = |data: &Array2<f64>| {
        map(data.view(), &psf, &Options::new(), &Control::new()).unwrap().model
    };
    for peak in [0.5, 40.0] {
        let data = simulate_counts((&sharp * peak).view(), &psf, &counts()).unwrap();
        for (gain, offset) in [(1.0, 0.0), (2.5, 100.0)] {
            let model = found(&(&data * gain + offset));
            assert!(model.findings.is_poisson && model.is_positive, "{peak}: {model:?}");
            assert_eq!(model.findings.camera.map(|camera| camera.gain), Some(gain));
            assert!(model.findings.defects.is_empty());
        }
    }
    assert!(!found(&(gaussian * 100.0).round()).findings.is_poisson);
}

#[test]
fn data_that_cannot_be_counts_name_the_option_to_change() {
    let (sharp, psf, _) = scene(40);
    let data = simulate_counts((sharp * 200.0).view(), &psf, &counts()).unwrap();
    for (data, option) in [
        (&data - 50.0, "give `read_noise`"),
        (&data / 255.0, "set `gain`"),
        (&data * 30.3, "set `gain`"),
    ] {
        let refusal = map(data.view(), &psf, &counts(), &Control::new()).unwrap_err().to_string();
        assert!(refusal.contains(option), "{refusal}");
    }
}

#[test]
fn a_scene_that_lies_mostly_at_the_wall_mixes_and_stays_above_it() {
    let (_, psf, data) = scene(24);
    let dark = Array2::from_shape_fn(data.dim(), |(i, j)| f64::from(i / 4 == 3 && j / 4 == 3));
    let data = mlwg_pipeline::simulate(dark.view(), &psf, 0.02, Boundary::Unknown, 2).unwrap();
    let result = deblur(data.view(), &psf, &Options::new().positive(true)).unwrap();
    assert!(result.summary.converged, "{:?}", result.summary);
    let lowest = [&result.lower, &result.map]
        .into_iter()
        .chain(&result.glimpses)
        .flatten()
        .fold(1.0, |low, x| x.min(low));
    assert!((0.0..0.01).contains(&lowest), "{lowest}");
}

#[test]
fn stars_keep_their_peaks_and_a_photograph_has_none() {
    let (squares, psf, data) = scene(60);
    let mut sky = Array2::from_elem(squares.dim(), 20.0);
    let places = [(10, 12), (20, 45), (35, 25), (50, 50)];
    places.into_iter().for_each(|at| sky[at] += 8000.0);
    let stars = simulate_counts(sky.view(), &psf, &counts()).unwrap();
    let found = map(stars.view(), &psf, &counts(), &Control::new()).unwrap();
    assert!(found.model.findings.has_points && found.model.findings.defects.is_empty());
    // The data's peaks are a tenth of the truth's.
    assert!(
        places.iter().all(|&at| found.image[at] > 0.7 * sky[at]),
        "{:?}",
        places.map(|at| found.image[at])
    );
    assert!(
        !map(data.view(), &psf, &Options::new(), &Control::new())
            .unwrap()
            .model
            .findings
            .has_points
    );
}
