//! The MAP against exact answers and the plain `f64` gradient.

use mlwg_kernels::{Stream, VectorLevel};
use mlwg_map::Solver;
use mlwg_posterior::{Boundary, Likelihood, Posterior, Prior, Psf};
use ndarray::{Array2, array, s};

fn likelihood(psf: &str, boundary: Boundary, unit: f64, offset: f64) -> Likelihood {
    let psf: Psf = psf.parse().unwrap();
    let truth = Array2::from_shape_fn((75, 90), |(i, j)| f64::from((i / 20 + j / 25) % 2 == 0));
    let noise = Stream::new([1, 0, 0, 0]).normals(VectorLevel::best(), truth.dim()).mapv(f64::from);
    let mut data = (psf.convolve(truth.view()) + noise * 0.02) * unit + offset;
    data.slice_mut(s![10..14, 30..36]).fill(f64::NAN);
    Likelihood::new(data.view(), psf, 0.02 * unit, boundary).unwrap()
}

#[test]
fn the_plain_gradient_vanishes_at_the_map() {
    for psf in ["gaussian:sigma=2", "motion:length=9,angle=30", "disk:radius=8"] {
        for boundary in [Boundary::Zero, Boundary::Unknown] {
            let posterior = Posterior::new(
                likelihood(psf, boundary, 1.0, 0.0),
                Prior::new(20.0, 1e-4).unwrap(),
            );
            let map = Solver::new().tolerance(1e-5).solve(&posterior);
            let gradient = posterior.gradient(map.image.view());
            // A draw's gradient is below 25 here.
            let size = (&gradient * &gradient).mean().unwrap().sqrt();
            assert!(map.converged && size < 25.0 * 1e-5, "{psf}, {boundary:?}: {size}");
        }
    }
}

#[test]
fn without_smoothing_a_step_shrinks_by_the_known_amount() {
    // Each level moves inwards by δσ² over its number of pixels.
    let data = array![[0.0, 0.0, 0.0, 0.0, 1.0, 1.0]];
    let likelihood = Likelihood::new(
        data.view(),
        Psf::new(array![[1.0]].view()).unwrap(),
        0.1,
        Boundary::Unknown,
    )
    .unwrap();
    let map = Solver::new().solve(&Posterior::new(likelihood, Prior::new(20.0, 0.0).unwrap()));
    let gap = map.image - array![[0.05, 0.05, 0.05, 0.05, 0.9, 0.9]];
    assert!(map.converged && gap.iter().all(|gap| gap.abs() < 5e-4), "{gap}");
}

#[test]
fn it_says_when_it_has_not_converged() {
    let posterior = Posterior::new(
        likelihood("gaussian:sigma=2", Boundary::Zero, 1.0, 0.0),
        Prior::new(20.0, 0.0).unwrap(),
    );
    let cut_short = Solver::new().max_iterations(3).solve(&posterior);
    assert_eq!((cut_short.converged, cut_short.iterations), (false, 3));
    let stopped = Solver::new().solve_until(&posterior, None, || true);
    assert_eq!((stopped.converged, stopped.iterations), (false, 0));
    assert!(
        posterior.potential(cut_short.image.view()) < posterior.potential(stopped.image.view())
    );
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    let posterior = Posterior::new(
        likelihood("disk:radius=3", Boundary::Unknown, 1.0, 0.0),
        Prior::new(20.0, 1e-4).unwrap(),
    );
    let [one, three] = [1, 3].map(|threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| Solver::new().solve(&posterior).image)
    });
    assert_eq!(one, three);
}

#[test]
fn the_adaptive_delta_is_a_fixed_point_in_any_unit() {
    let delta = |unit, offset| {
        let found = Solver::new().adaptive_delta(
            &likelihood("gaussian:sigma=2", Boundary::Unknown, unit, offset),
            unit,
            || false,
        );
        found.ok().filter(|found| found.converged).unwrap().delta * unit
    };
    let (found, likelihood) =
        (delta(1.0, 0.0), likelihood("gaussian:sigma=2", Boundary::Unknown, 1.0, 0.0));
    let map =
        Solver::new().solve(&Posterior::new(likelihood, Prior::new(found, 0.0).unwrap())).image;
    let variation = Prior::new(1.0, 0.0).unwrap().potential(map.view(), Boundary::Unknown);
    // The search settles to 0.2%.
    assert!((found * (variation + 1.0) / (1.0 + 0.4 * map.len() as f64) - 1.0).abs() < 4e-3);
    assert!((delta(4000.0, 1e6) / found - 1.0).abs() < 4e-3);
}
