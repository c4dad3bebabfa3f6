//! The `f64` model against sums worked by hand.

use mlwg_posterior::{Boundary, Error, Likelihood, Prior, Psf};
use ndarray::{Array2, array, s};

use crate::largest;

#[test]
fn a_bright_point_becomes_the_psf_as_stored() {
    let values = array![[1.0, 2.0, 3.0, 4.0], [5.0, 6.0, 7.0, 8.0]];
    let mut point = Array2::zeros((7, 9));
    point[[3, 4]] = 36.0;
    let mut expected = Array2::zeros((7, 9));
    // The centre is index (1, 2).
    expected.slice_mut(s![2..4, 2..6]).assign(&values);
    assert!(largest(&(Psf::new(values.view()).unwrap().convolve(point.view()) - expected)) < 1e-12);
}

#[test]
fn the_prior_follows_each_boundary() {
    let (x, prior) = (array![[0.0, 3.0], [4.0, 1.0]], Prior::new(2.0, 0.0).unwrap());
    let zero = 5.0 + 13f64.sqrt() + 5.0 + 2f64.sqrt();
    assert!((prior.potential(x.view(), Boundary::Zero) - 2.0 * zero).abs() < 1e-12);
    assert!((prior.potential(x.view(), Boundary::Unknown) - 2.0 * (5.0 + 2.0 + 3.0)).abs() < 1e-12);
}

#[test]
fn the_unknown_image_covers_the_light_that_reaches_the_frame() {
    // Offsets −2, −1, 0 and 1: a pixel of the data sees one to its left and two to its right.
    let psf = Psf::new(array![[1.0, 2.0, 3.0, 4.0]].view()).unwrap();
    let data = array![[1.0, f64::NAN]];
    let likelihood = Likelihood::new(data.view(), psf, 0.5, Boundary::Unknown).unwrap();
    assert_eq!((likelihood.shape(), likelihood.frame()), ((1, 5), (0..1, 1..3)));
    let blurred: f64 = 0.4 * 10.0 + 0.3 * 20.0 + 0.2 * 30.0 + 0.1 * 40.0;
    let potential = likelihood.potential(array![[10.0, 20.0, 30.0, 40.0, 50.0]].view());
    assert!((potential - 2.0 * (1.0 - blurred).powi(2)).abs() < 1e-9);
}

#[test]
fn impossible_models_are_refused() {
    let psf = || Psf::new(array![[1.0]].view()).unwrap();
    for noise in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        let error =
            Likelihood::new(array![[1.0]].view(), psf(), noise, Boundary::Zero).unwrap_err();
        assert!(error.to_string().contains("noise"), "{error}");
    }
    let error = Likelihood::new(array![[f64::NAN]].view(), psf(), 1.0, Boundary::Zero).unwrap_err();
    assert_eq!(error, Error::NoData);
    assert!(Prior::new(-1.0, 0.0).is_err() && Prior::new(1.0, f64::NAN).is_err());
}

#[test]
fn a_noise_map_is_refused_with_the_place_of_its_fault() {
    let build = |levels: Array2<f64>| {
        let (data, psf) =
            (array![[1.0, f64::NAN], [2.0, 3.0]], Psf::new(array![[1.0]].view()).unwrap());
        Likelihood::with_noise_map(data.view(), psf, levels.view(), Boundary::Unknown)
    };
    for (levels, cause) in [
        (array![[1.0, 1.0]], "1 rows and 2 columns, but the image has 2 and 2"),
        (array![[1.0, 1.0], [0.0, 1.0]], "is 0 at row 1, column 0"),
        (array![[1.0, 1.0], [1.0, -2.0]], "is -2 at row 1, column 1"),
        (array![[1e-9, 1.0], [1.0, 1.0]], "row 0, column 0, a million times below"),
        (Array2::from_elem((2, 2), f64::NAN), "no observed pixel"),
    ] {
        let error = build(levels).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    // Where the data are missing the level does not matter, and an infinite one leaves a pixel out.
    let levels = build(array![[2.0, -1.0], [f64::INFINITY, 8.0]]).unwrap().noise_map();
    assert_eq!(levels.mapv(|level| level.max(0.0)), array![[2.0, 0.0], [0.0, 8.0]]);
}
