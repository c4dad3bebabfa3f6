//! The smooth sky behind a scene.

use mlwg_survey::find_background;
use ndarray::{Array2, s};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::{blurred, normals, stars};

#[test]
fn a_curved_sky_is_found_behind_stars_a_galaxy_a_gap_and_fill() {
    let shape = (192, 192);
    let sky = Array2::from_shape_fn(shape, |(i, j)| {
        300.0 + 2.0 * j as f64 - 0.01 * (i as f64 - 70.0).powi(2)
    });
    let galaxy = Array2::from_shape_fn(shape, |(i, j)| {
        3000.0 * (-(i as f64 - 120.0).hypot(j as f64 - 60.0) / 4.0).exp()
    });
    let points = blurred(&stars(192, 1), "gaussian:sigma=1.5").0 - 20.0;
    let mut data = &sky + galaxy + points + 10.0 * normals(shape, 1);
    data.slice_mut(s![30..60, 100..140]).fill(f64::NAN);
    data.slice_mut(s![.., ..6]).fill(0.0);
    let error = (find_background(data.view()) - sky).pow2().mean().unwrap().sqrt();
    assert!(error < 2.0, "{error} is more than a fifth of the noise");
}

#[test]
fn few_photons_give_their_mean() {
    let mut random = StdRng::seed_from_u64(2);
    for photons in [0.01, 0.1, 1.0, 10.0f64] {
        // Knuth's method for a Poisson count.
        let counts = Array2::from_shape_simple_fn((256, 256), || {
            let products =
                std::iter::successors(Some(1.0), |last| Some(last * random.random::<f64>()));
            products.skip(1).take_while(|&product| product > (-photons).exp()).count() as f64
        });
        let (found, error) =
            (find_background(counts.view()), (photons / counts.len() as f64).sqrt());
        assert!(found.iter().all(|&level| level >= 0.0));
        let off = (found.mean().unwrap() - counts.mean().unwrap()) / error;
        assert!(off.abs() < 2.0, "{photons}: {off} standard errors of the counts' mean");
    }
}

#[test]
fn an_image_of_one_value_is_its_own_background() {
    for shape in [(1, 1), (1, 50), (3, 2), (70, 200)] {
        assert!(find_background(Array2::from_elem(shape, 7.0).view()).iter().all(|&b| b == 7.0));
    }
    assert_eq!(find_background(Array2::from_elem((5, 5), f64::NAN).view()).sum(), 0.0);
}
