//! PSFs from descriptions and from measurements.

use mlwg_posterior::{Origin, Psf, PsfWarning};
use ndarray::{Array2, array, s};

use crate::largest;

fn values(description: &str) -> Array2<f64> {
    description.parse::<Psf>().unwrap().values().to_owned()
}

/// The mean of `f(x, y)` under the PSF, with `y` pointing up.
fn mean(values: &Array2<f64>, f: impl Fn(f64, f64) -> f64) -> f64 {
    let centred = |index: usize, len: usize| index as f64 - (len / 2) as f64;
    values
        .indexed_iter()
        .map(|((i, j), v)| v * f(centred(j, values.ncols()), -centred(i, values.nrows())))
        .sum()
}

#[test]
fn the_papers_two_psfs_have_short_descriptions() {
    let gaussian = Array2::from_shape_fn((17, 17), |(i, j)| {
        (-((i.abs_diff(8).pow(2) + j.abs_diff(8).pow(2)) as f64) / 128.0).exp()
    });
    assert!(largest(&(values("gaussian:sigma=8,radius=8") - &gaussian / gaussian.sum())) < 1e-15);
    let motion = values("motion:length=17,angle=45");
    assert!(
        largest(
            &(&motion - Array2::from_shape_fn((17, 17), |(i, j)| f64::from(i + j == 16) / 17.0))
        ) < 1e-15
    );
    assert_eq!(motion.iter().filter(|&&value| value != 0.0).count(), 17);
}

#[test]
fn an_elliptical_gaussian_has_the_covariance_of_its_axes() {
    let psf = values(" Gaussian: sigma_x = 3, sigma_y=1.5, angle=30, radius=20");
    let (sin, cos) = 30f64.to_radians().sin_cos();
    assert!((mean(&psf, |x, y| (x * cos + y * sin).powi(2)) - 9.0).abs() < 1e-6);
    assert!((mean(&psf, |x, y| (y * cos - x * sin).powi(2)) - 2.25).abs() < 1e-6);
}

#[test]
fn a_streak_has_its_length_and_direction_at_any_angle() {
    for angle in (-180..360).step_by(7).map(f64::from) {
        let psf = values(&format!("motion:distance=30.5,angle={angle}"));
        let (sin, cos) = angle.to_radians().sin_cos();
        assert!(mean(&psf, |x, _| x).hypot(mean(&psf, |_, y| y)) < 1e-12);
        // Sharing light between two pixels adds at most a quarter to a variance.
        assert!(mean(&psf, |x, y| (y * cos - x * sin).powi(2)) <= 0.25);
        assert!((mean(&psf, |x, y| (x * cos + y * sin).powi(2)) - 30.5 * 30.5 / 12.0).abs() < 0.5);
    }
    assert!(
        largest(
            &(values("motion:length=4,angle=90")
                - array![[0.125], [0.25], [0.25], [0.25], [0.125]])
        ) < 1e-15
    );
    assert_eq!(values("motion:length=0.3"), array![[1.0]]);
}

#[test]
fn round_patterns_have_their_widths() {
    for kind in ["gaussian", "moffat", "airy"] {
        let psf = values(&format!("{kind}:fwhm=6"));
        let centre = psf.nrows() / 2;
        assert!((psf[[centre, centre + 3]] / psf[[centre, centre]] - 0.5).abs() < 1e-8, "{kind}");
    }
    assert!(values("airy:first_zero=4,radius=4")[[4, 0]] < 1e-15);
    let disk = values("disk:radius=4.3");
    assert!((disk[[4, 4]] * std::f64::consts::PI * 4.3 * 4.3 - 1.0).abs() < 1e-12);
    assert_eq!((disk.dim(), disk[[0, 0]]), ((9, 9), 0.0));
}

#[test]
fn a_bad_description_is_told_what_is_wrong() {
    for (description, cause) in [
        ("gauss:sigma=2", "not one of gaussian, motion"),
        ("gaussian", "needs sigma or fwhm"),
        ("gaussian:sigma_x=2", "needs sigma_y"),
        ("gaussian:sigma=2,fwhm=3", "not both"),
        ("gaussian:sigma=2,sigma=3", "twice"),
        ("gaussian:sigma=1,5", "'5' is not of the form"),
        ("gaussian:sigma=nan", "not a number"),
        ("gaussian:sigma=-1", "sigma must be a positive"),
        ("gaussian:sigma=1e9", "limit is 1025"),
        ("motion:length=9,speed=2", "not 'speed'"),
        ("moffat:fwhm=3,beta=1", "above 1"),
    ] {
        let error = description.parse::<Psf>().unwrap_err().to_string();
        assert!(error.contains(cause), "{description}: {error}");
    }
}

#[test]
fn a_sum_that_is_not_positive_is_refused() {
    for values in
        [array![[0.0, 0.0]], array![[-3.0, 1.0]], array![[0.1, 0.2, -0.3]], array![[1.0, f64::NAN]]]
    {
        assert!(Psf::from_measured(values.view(), Origin::Centre).is_err(), "{values}");
    }
}

fn in_a_field(core: &Array2<f64>, side: usize) -> Array2<f64> {
    let mut field = Array2::zeros((side, side));
    let first = side / 2 - core.nrows() / 2;
    field.slice_mut(s![first..first + core.nrows(), first..first + core.ncols()]).assign(core);
    field
}

#[test]
fn a_small_core_in_a_large_noisy_field_is_trimmed_around_its_centre() {
    let core = values("gaussian:sigma=2,radius=20");
    let mut stream = mlwg_kernels::Stream::new([1, 0, 0, 0]);
    for noise in [0.0, 1e-5] {
        let field = in_a_field(&core, 1200)
            .mapv(|value| 500.0 * (value + noise * (stream.uniform() - 0.5)));
        let (psf, warnings) = Psf::from_measured(field.view(), Origin::Centre).unwrap();
        assert!((12..=16).contains(&psf.reach()), "{}", psf.reach());
        assert!(mean(&psf.values().to_owned(), |x, y| x + y).abs() < 0.01);
        let PsfWarning::Trimmed { from: (1200, 1200), lost, .. } = warnings[0] else {
            panic!("{warnings:?}")
        };
        assert!(lost < 0.02 && (noise > 0.0 || lost > 0.0), "{lost}");
    }
}

#[test]
fn a_corner_origin_is_noticed_and_can_be_undone() {
    for side in [20, 21] {
        let centred = in_a_field(&values("gaussian:sigma_x=2,sigma_y=1,angle=20,radius=5"), side);
        let wrapped = Array2::from_shape_fn(centred.dim(), |(i, j)| {
            centred[[(i + side / 2) % side, (j + side / 2) % side]]
        });
        assert_eq!(
            Psf::from_measured(wrapped.view(), Origin::Centre).unwrap().1,
            [PsfWarning::InCorners]
        );
        let (psf, warnings) = Psf::from_measured(wrapped.view(), Origin::Corner).unwrap();
        assert!(warnings.is_empty() && largest(&(centred - psf.values())) < 1e-15);
    }
}

#[test]
fn oddities_get_a_warning_and_sound_psfs_none() {
    let warnings =
        |values: &Array2<f64>| Psf::from_measured(values.view(), Origin::Centre).unwrap().1;
    let sound = values("gaussian:sigma=1.5,radius=10");
    assert!(matches!(warnings(&(&sound - 1e-5))[..], [PsfWarning::Negative { .. }]));
    assert!(matches!(warnings(&(&sound + 1e-3))[..], [PsfWarning::Background { .. }]));
    assert!(matches!(
        warnings(&sound.slice(s![6.., ..]).to_owned())[..],
        [PsfWarning::OffCentre { .. }]
    ));
    for description in [
        "gaussian:sigma=8,radius=8",
        "motion:length=17,angle=45",
        "motion:length=9",
        "disk:radius=5",
        "airy:fwhm=3",
        "moffat:fwhm=3",
    ] {
        assert_eq!(warnings(&values(description)), [], "{description}");
    }
    assert_eq!(warnings(&Array2::ones((4, 6))), []);
}

#[test]
fn noise_that_was_clipped_at_zero_is_trimmed_off() {
    let noise =
        mlwg_kernels::Stream::new([5; 4]).normals(mlwg_kernels::VectorLevel::best(), (128, 128));
    let bead = Array2::from_shape_fn((128, 128), |(i, j)| {
        let squared = (i.abs_diff(64).pow(2) + j.abs_diff(64).pow(2)) as f64;
        (1000.0 * (-squared / 4.5).exp() + 2.0 * f64::from(noise[[i, j]])).round().max(0.0)
    });
    let (psf, warnings) = Psf::from_measured(bead.view(), Origin::Centre).unwrap();
    assert!((7..=15).contains(&psf.values().nrows()), "{:?}", psf.values().dim());
    assert!(matches!(warnings[..], [PsfWarning::Trimmed { .. }]), "{warnings:?}");
}
