//! The check of a result, and the sRGB curve.

use mlwg_survey::{Cause, check_fit, srgb};
use ndarray::{Array2, s};

use crate::{BLURS, blurred, leaves, normals};

#[test]
fn a_misfit_is_told_by_its_cause() {
    let (data, _) = blurred(&leaves(96, 1), BLURS[0]);
    let (noise, std) = (normals(data.dim(), 1), Array2::ones(data.dim()));
    let cause = |estimate: &Array2<f64>, residual: &Array2<f64>, suspected| {
        check_fit(data.view(), std.view(), estimate.view(), residual.view(), suspected)
            .map(|misfit| misfit.cause)
    };
    assert_eq!(cause(&data, &noise, Some(Cause::Defects)), None);
    assert_eq!(cause(&data, &(2.0 * &noise), None), Some(Cause::NoiseTooLow));
    assert_eq!(
        cause(&(&data + 60.0 * &noise), &noise, Some(Cause::PsfTooWide)),
        Some(Cause::PsfTooWide)
    );

    let mut spiked = noise.clone();
    spiked[[5, 5]] = 300.0;
    assert_eq!(cause(&data, &spiked, None), Some(Cause::Defects));
    let mut shifted = noise.clone();
    let step = &data.slice(s![.., 1..]) - &data.slice(s![.., ..-1]);
    shifted.slice_mut(s![.., 1..]).zip_mut_with(&step, |r, step| *r += 0.03 * step * step.abs());
    assert_eq!(cause(&data, &shifted, None), Some(Cause::PsfWrong));

    // Stars rise far above their blurred images, and that is no fault.
    let mut stars = data.clone();
    stars.slice_mut(s![..;9, ..;9]).fill(1e4);
    assert_eq!(cause(&stars, &noise, Some(Cause::Defects)), None);
}

#[test]
fn the_srgb_curve_has_its_known_values_and_an_inverse() {
    assert!((srgb::to_linear(128.0 / 255.0) - 0.215_860_5).abs() < 1e-7);
    assert!((srgb::to_linear(10.0 / 255.0) - 0.003_035_27).abs() < 1e-8);
    for light in [-0.2, 0.0, 0.001, 0.004, 0.5, 1.0, 3.0] {
        assert!((srgb::to_linear(srgb::from_linear(light)) - light).abs() < 1e-12);
    }
}
