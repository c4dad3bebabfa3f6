//! Clipped pixels on an image of two unknowns, whose moments a sum over a grid gives exactly.

use mlwg_map::Solver;
use mlwg_posterior::{Bound, Boundary, Likelihood, NoiseKind, Posterior, Prior, Psf};
use mlwg_samplers::{Method, Sampler, Settings};
use ndarray::{Array1, Array2, array};

/// The first pixel of the data is measured, and the second is clipped.
const DATA: [f64; 2] = [2.0, 3.0];
const NOISE: f64 = 0.8;
const CLIPPED_NOISE: f64 = 0.4;
const GAIN: f64 = 0.25;
const BACKGROUND: f64 = 0.5;
const DELTA: f64 = 1.0;
const EPSILON: f64 = 0.5;
/// The grid reaches from −12 or from 0 up to 14, where the density is below 10⁻⁶ of its peak.
const SPACING: f64 = 0.025;

fn posterior(kind: NoiseKind, bound: Bound) -> Posterior {
    let (data, psf) = (array![DATA], Psf::new(array![[0.3, 0.7]].view()).unwrap());
    let (levels, background) = (array![[NOISE, CLIPPED_NOISE]], array![[BACKGROUND; 2]]);
    let (data, zero) = (data.view(), Boundary::Zero);
    let likelihood = match kind {
        NoiseKind::White => Likelihood::new(data, psf, NOISE, zero),
        NoiseKind::Map => Likelihood::with_noise_map(data, psf, levels.view(), zero),
        _ => Likelihood::poisson(data, psf, GAIN, 0.0, background.view(), zero),
    };
    let likelihood = likelihood.unwrap().with_bounds(array![[None, Some(bound)]].view());
    Posterior::new(likelihood.unwrap(), Prior::new(DELTA, EPSILON).unwrap())
}

fn density(kind: NoiseKind, bound: Bound, [a, b]: [f64; 2]) -> f64 {
    let [first, second] = [0.7 * a + 0.3 * b, 0.7 * b];
    let gaussian = (-0.5 * ((DATA[0] - first) / NOISE).powi(2)).exp();
    let (measured, excess) = match kind {
        NoiseKind::White => (gaussian, (second - DATA[1]) / NOISE),
        NoiseKind::Map => (gaussian, (second - DATA[1]) / CLIPPED_NOISE),
        _ => {
            let mean = (first + BACKGROUND) / GAIN;
            let excess = (second + BACKGROUND - DATA[1]) / (GAIN * DATA[1]).sqrt();
            (mean.powf(DATA[0] / GAIN) * (-mean).exp(), excess)
        }
    };
    let shortfall = if bound == Bound::AtLeast { -excess } else { excess };
    let variation = (a * a + (b - a).powi(2) + EPSILON).sqrt() + (2.0 * b * b + EPSILON).sqrt();
    measured * libm::erfc(shortfall / 2f64.sqrt()) * (-DELTA * variation).exp()
}

fn moments([a, b]: [f64; 2]) -> Array1<f64> {
    array![a, b, a * a, b * b, a * b]
}

/// The moments, and the grid's most probable point.
fn exact(kind: NoiseKind, bound: Bound) -> (Array1<f64>, [f64; 2]) {
    let start = if kind == NoiseKind::Poisson { 0.0 } else { -12.0 };
    let side = ((14.0 - start) / SPACING) as usize;
    let point = |(i, j): (usize, usize)| [i, j].map(|n| start + SPACING * (n as f64 + 0.5));
    let densities = Array2::from_shape_fn((side, side), |at| density(kind, bound, point(at)));
    let mut sums = Array1::zeros(5);
    for (at, &density) in densities.indexed_iter() {
        sums.scaled_add(density, &moments(point(at)));
    }
    let (peak, _) = densities.indexed_iter().max_by(|a, b| a.1.total_cmp(b.1)).unwrap();
    (sums / densities.sum(), point(peak))
}

#[test]
fn the_map_and_every_sampler_agree_with_quadrature() {
    for (&kind, bound) in
        NoiseKind::ALL.iter().flat_map(|kind| [(kind, Bound::AtLeast), (kind, Bound::AtMost)])
    {
        let (posterior, (exact, peak)) = (posterior(kind, bound), exact(kind, bound));
        let map = Solver::new().solve(&posterior);
        let is_at_peak = map.image.iter().zip(peak).all(|(x, peak)| (x - peak).abs() < SPACING);
        assert!(map.converged && is_at_peak, "{kind:?}, {bound:?}: {map:?} against {peak:?}");

        let methods = [Method::Hmc, Method::Mlwg, Method::Mala];
        for method in methods.into_iter().take(if posterior.is_positive() { 1 } else { 3 }) {
            let sampler = Sampler::new(&posterior, Settings::new(method, 500)).unwrap();
            let mut chain = sampler.chain(array![[1.0, 1.0]].view(), 1, 0).unwrap();
            chain.advance(500);
            let mut batches = Array2::zeros((30, 5));
            for mut batch in batches.rows_mut() {
                for _ in 0..200 {
                    chain.advance(3);
                    let x = chain.image();
                    batch.scaled_add(1.0 / 200.0, &moments([x[[0, 0]], x[[0, 1]]]));
                }
            }
            for (batches, exact) in batches.columns().into_iter().zip(&exact) {
                let (mean, error) = (batches.mean().unwrap(), batches.std(1.0) / 30f64.sqrt());
                assert!(
                    (mean - exact).abs() < 5.0 * error && error < 0.05 * (1.0 + exact.abs()),
                    "{kind:?}, {bound:?}, {method:?}: {mean} ± {error} against {exact}"
                );
            }
        }
    }
}

#[test]
fn a_bound_that_is_missed_by_far_has_a_finite_term_that_fits_its_gradient() {
    let likelihood = posterior(NoiseKind::White, Bound::AtLeast).likelihood().clone();
    // The term changes to its series 30 standard deviations short of the bound.
    for shortfall in [20.0, 30.0, 50.0, 1e4] {
        let at = |step: f64| array![[0.0, (DATA[1] - shortfall * NOISE) / 0.7 + step]];
        let rise = likelihood.potential(at(1e-3).view()) - likelihood.potential(at(-1e-3).view());
        let slope = likelihood.gradient(at(0.0).view())[[0, 1]];
        assert!((rise / 2e-3 / slope - 1.0).abs() < 1e-7, "{shortfall}");
    }
}
