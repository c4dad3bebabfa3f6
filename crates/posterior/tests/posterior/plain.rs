//! The `f64` model against sums worked by hand, finite differences and itself.

use mlwg_posterior::{Boundary, Error, Likelihood, Prior, Psf};
use ndarray::{Array2, array, s};
use proptest::prelude::*;

use crate::problems::{any_block, config, largest, problems, range};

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

proptest! {
    #![proptest_config(config(96))]

    #[test]
    fn correlation_is_the_adjoint_of_convolution(problem in problems(40)) {
        let (psf, u, v) = (problem.psf(), problem.normals(5, problem.shape), problem.normals(6, problem.shape));
        let gap = (psf.convolve(u.view()) * &v).sum() - (psf.correlate(v.view()) * &u).sum();
        prop_assert!(gap.abs() < 1e-11, "{gap}");
    }

    #[test]
    fn the_gradient_equals_finite_differences(problem in problems(40)) {
        let (posterior, x) = problem.posterior();
        let step = problem.normals(5, x.dim()) * 1e-6;
        let rise = posterior.potential((&x + &step).view()) - posterior.potential((&x - &step).view());
        let gap = 0.5 * rise - (posterior.gradient(x.view()) * &step).sum();
        // The rise is about 1e-3, and the potential's rounding about 1e-11.
        prop_assert!(gap.abs() < 1e-9, "{gap}");

        let prior = posterior.prior();
        let along_x = (prior.gradient(x.view(), problem.boundary) * &x).sum();
        prop_assert!((prior.scale_derivative(x.view(), problem.boundary) - along_x).abs() < 1e-8);
    }

    #[test]
    fn a_conditional_changes_as_the_whole_posterior_does(problem in problems(70)) {
        let (posterior, x) = problem.posterior();
        let block = any_block(&mut problem.stream(5), x.dim());
        let mut z = x.clone();
        z.slice_mut(block.slice()).scaled_add(0.03, &problem.normals(6, block.shape()));

        let conditional = posterior.conditional(x.view(), range(block.rows), range(block.columns));
        let local = conditional.potential(z.slice(block.slice())) - conditional.potential(x.slice(block.slice()));
        let global = posterior.potential(z.view()) - posterior.potential(x.view());
        prop_assert!((local - global).abs() < 1e-8, "{local} against {global}");
        let gap = conditional.gradient(z.slice(block.slice())) - posterior.gradient(z.view()).slice(block.slice());
        prop_assert!(largest(&gap) < 1e-9);
    }
}
