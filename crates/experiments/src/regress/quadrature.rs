//! Images of four unknown pixels, whose moments a sum over a grid gives exactly.

use std::sync::{Arc, OnceLock};

use mlwg_pipeline::Boundary;
use ndarray::{Array2, array};

use super::check::batch_means;
use super::definition::Definition;
use super::{Job, SAMPLERS};

/// The grid has this many points on each side of zero, this far apart. The density is analytic, so
/// the sum's error falls exponentially with the spacing: it is below 1e-4, and the chains' above 1e-3.
const POINTS: usize = 24;
const SPACING: f64 = 0.3;

fn problems() -> [(&'static str, Definition); 3] {
    let new = |data: Array2<f64>, psf: Array2<f64>, boundary| Definition {
        data,
        psf,
        boundary,
        noise_std: 0.6,
        delta: 2.0,
        epsilon: 0.5,
    };
    [
        (
            "a square with a missing pixel",
            new(
                array![[1.0, f64::NAN], [-0.5, 1.5]],
                array![[0.1, 0.3], [0.05, 0.55]],
                Boundary::Zero,
            ),
        ),
        (
            "a row with an unknown boundary",
            new(array![[1.2, -1.0, 0.3]], array![[0.25, 0.75]], Boundary::Unknown),
        ),
        (
            "a column",
            new(array![[0.8], [-1.1], [1.4], [0.2]], array![[0.3], [0.7]], Boundary::Zero),
        ),
    ]
}

const NAMES: [&str; 12] =
    ["x0", "x1", "x2", "x3", "x0²", "x1²", "x2²", "x3²", "x0·x1", "x1·x2", "x2·x3", "U"];

fn moments(x: &[f64], potential: f64) -> [f64; 12] {
    let [a, b, c, d] = [x[0], x[1], x[2], x[3]];
    [a, b, c, d, a * a, b * b, c * c, d * d, a * b, b * c, c * d, potential]
}

fn integrate(problem: &Definition) -> [f64; 12] {
    let (potential, mut sums, mut mass) = (problem.potential(), [0.0; 12], 0.0);
    for (i, j, k, l) in ndarray::indices([2 * POINTS + 1; 4]) {
        let x = [i, j, k, l].map(|index| SPACING * (index as f64 - POINTS as f64));
        let potential = potential(&x);
        let density = (-potential).exp();
        mass += density;
        sums.iter_mut()
            .zip(moments(&x, potential))
            .for_each(|(sum, moment)| *sum += density * moment);
    }
    sums.map(|sum| sum / mass)
}

pub(super) fn jobs<'a>(seed: u64) -> impl Iterator<Item = Job<'a>> {
    problems().into_iter().flat_map(move |(name, problem)| {
        let exact = Arc::new(OnceLock::new());
        SAMPLERS.map(|method| -> Job {
            let (problem, exact) = (problem.clone(), exact.clone());
            let job = move || {
                let ((mut chain, thin), potential) =
                    (problem.warm_chain(method, 2, seed)?, problem.potential());
                let observe = |x: &Array2<f64>| {
                    let x = Vec::from_iter(x.iter().copied());
                    moments(&x, potential(&x)).to_vec()
                };
                let found = batch_means(&mut chain, 1200, thin.min(2), observe);
                let exact = exact.get_or_init(|| integrate(&problem));
                Ok((0..NAMES.len())
                    .map(|at| found[at].equals(format!("E[{}]", NAMES[at]), exact[at]))
                    .collect())
            };
            (format!("quadrature of {name}, {}", method.name()), Box::new(job))
        })
    })
}
