//! Fitted, too wide and oversampled PSFs.

use mlwg_posterior::Psf;
use mlwg_survey::{Survey, fit_psf, has_auto, rebin};
use ndarray::{Array2, array};

use crate::{BLURS, blurred, leaves_from, normals, photograph};

#[test]
fn auto_parameters_are_fitted() {
    for (truth, asked, tolerance) in [
        ("gaussian:sigma=2", "gaussian:sigma=auto", 0.08),
        ("disk:radius=4.5", "disk: Radius = AUTO", 0.03),
        ("moffat:fwhm=4,beta=3", "moffat:fwhm=4,beta=auto", 0.3),
        ("motion:length=15,angle=117", "motion:length=auto,angle=auto", 0.03),
    ] {
        let (clean, _) = blurred(&leaves_from(0.7, 256, 1), truth);
        let mut data = &clean + 2.0 * normals(clean.dim(), 1);
        data[[30, 40]] = 5000.0;
        let fitted = fit_psf(data.view(), asked).unwrap();
        assert!(has_auto(asked) && !has_auto(&fitted) && fitted.parse::<Psf>().is_ok());
        let numbers = |text: &str| {
            Vec::from_iter(text.split([',', '=']).filter_map(|word| word.parse::<f64>().ok()))
        };
        for (found, wanted) in numbers(&fitted).into_iter().zip(numbers(truth)) {
            assert!((found / wanted - 1.0).abs() < tolerance, "{fitted} for {truth}");
        }
    }
}

#[test]
fn what_cannot_be_fitted_is_refused_with_the_cause() {
    let noise = normals((64, 64), 1);
    for (data, description, cause) in [
        (&noise, "moffat:fwhm=3,radius=auto", "radius cannot be auto"),
        (&noise, "gaussian:sigma=2,radius=auto", "radius cannot be auto"),
        (&noise, "blob:sigma=auto", "'blob' is not one of"),
        (&noise, "disk:radius=auto", "shows no blur"),
        (&Array2::ones((64, 64)), "disk:radius=auto", "too flat"),
    ] {
        let error = fit_psf(data.view(), description).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_psf_that_is_too_wide_is_told_from_a_right_one() {
    for (truth, wider) in [(BLURS[0], "gaussian:sigma=2.7"), (BLURS[1], "disk:radius=7.2")] {
        let (data, psf) = photograph(truth, 2);
        assert_eq!(Survey::new(data.view(), &psf).unwrap().narrower_psf(), None);
        let share = Survey::new(data.view(), &wider.parse().unwrap()).unwrap().narrower_psf();
        assert!(share.is_some_and(|share| (share - 1.0 / 1.8).abs() < 0.11), "{wider}: {share:?}");
    }
}

#[test]
fn rebinning_keeps_the_light_and_the_centre() {
    let halves = rebin(array![[0.0, 4.0, 8.0, 2.0]].view(), (1.0, 2.0)).unwrap();
    assert_eq!(halves, array![[2.0, 11.0, 1.0]]);
    for (side, factor) in [(41, 2.0), (40, 2.0), (40, 3.0), (41, 2.7), (60, 4.0)] {
        let offset = |index: usize, len: usize| index as f64 - (len / 2) as f64;
        let fine = Array2::from_shape_fn((side, side), |(i, j)| {
            (-((offset(i, side) - 1.0).powi(2) + offset(j, side).powi(2)) / 18.0).exp()
        });
        let coarse = rebin(fine.view(), (factor, factor)).unwrap();
        assert!((coarse.sum() / fine.sum() - 1.0).abs() < 1e-12);
        let moment = |along: fn((usize, usize)) -> usize| {
            coarse
                .indexed_iter()
                .map(|(at, value)| value * offset(along(at), coarse.nrows()))
                .sum::<f64>()
                / coarse.sum()
        };
        assert!(
            (moment(|at| at.0) - 1.0 / factor).abs() < 1e-3 && moment(|at| at.1).abs() < 1e-3,
            "{side}, {factor}"
        );
    }
    assert!(
        rebin(halves.view(), (0.5, 1.0)).is_err() && rebin(halves.view(), (1.0, f64::NAN)).is_err()
    );
}
