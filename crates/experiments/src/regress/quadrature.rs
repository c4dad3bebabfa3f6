//! Images of four unknown pixels, whose moments a sum over a grid gives exactly.

use std::sync::{Arc, OnceLock};

use mlwg_pipeline::{Boundary, PriorKind};
use ndarray::{Array2, array};

use super::Job;
use super::check::batch_means;
use super::definition::{Definition, Noise};

/// The grid has this many points on each side of zero, this far apart. The density is analytic, so
/// the sum's error falls exponentially with the spacing: it is below 1e-4, and the chains' above 1e-3.
const HALF_POINTS: usize = 24;
const GRID_SPACING: f64 = 0.3;

fn problems() -> Vec<(String, Definition)> {
    let new = |data, psf, boundary| Definition::new(data, psf, boundary, [0.6, 2.0, 0.5]);
    let square =
        new(array![[1.0, f64::NAN], [-0.5, 1.5]], array![[0.1, 0.3], [0.05, 0.55]], Boundary::Zero);
    let row = new(array![[1.2, -1.0, 0.3]], array![[0.25, 0.75]], Boundary::Unknown);
    let column = new(array![[0.8], [-1.1], [1.4], [0.2]], array![[0.3], [0.7]], Boundary::Zero);
    let counts = |background| Definition {
        noise: Noise::Poisson { gain: 0.5, background },
        is_positive: true,
        ..square.clone()
    };
    let of_tv = [
        ("a square with a missing pixel", square.clone()),
        ("a row with an unknown boundary", row.clone()),
        ("a column", column.clone()),
        ("a column clipped at both ends", Definition { range: [-1.1, 1.4], ..column.clone() }),
        ("a column with a noise map", Definition { noise: Noise::Uneven(3.0), ..column }),
        ("a positive row", Definition { is_positive: true, ..row.clone() }),
        ("a square of counts", Definition { data: array![[1.5, 0.0], [0.5, 2.0]], ..counts(0.0) }),
        (
            "a square of counts on a background",
            Definition { data: array![[0.0, f64::NAN], [1.0, 0.5]], ..counts(0.3) },
        ),
    ];
    // Second differences vary faster, so a weaker and smoother prior keeps the grid fine enough.
    let of_others =
        PriorKind::ALL.iter().filter(|&&prior| prior != PriorKind::Tv).flat_map(|&prior| {
            [("a square", &square), ("a row", &row)].map(|(name, problem)| {
                (
                    format!("{name} under the prior {}", prior.name()),
                    Definition { prior, delta: 1.2, epsilon: 2.0, ..problem.clone() },
                )
            })
        });
    of_tv.map(|(name, problem)| (name.to_owned(), problem)).into_iter().chain(of_others).collect()
}

/// The grid's points along one axis, and their weights.
fn nodes(is_positive: bool) -> Vec<(f64, f64)> {
    let node = |index: usize| {
        if !is_positive {
            return (GRID_SPACING * (index as f64 - HALF_POINTS as f64), 1.0);
        }
        // This map from the whole line approaches zero so fast that the sum stays as accurate.
        let t = GRID_SPACING * index as f64 - 2.7;
        let stretched = t - (-t).exp();
        (stretched.exp().ln_1p(), (1.0 + (-t).exp()) / (1.0 + (-stretched).exp()))
    };
    (0..=2 * HALF_POINTS).map(node).collect()
}

const MOMENT_NAMES: [&str; 12] =
    ["x0", "x1", "x2", "x3", "x0²", "x1²", "x2²", "x3²", "x0·x1", "x1·x2", "x2·x3", "U"];

fn moments(x: &[f64], potential: f64) -> [f64; 12] {
    let [a, b, c, d] = [x[0], x[1], x[2], x[3]];
    [a, b, c, d, a * a, b * b, c * c, d * d, a * b, b * c, c * d, potential]
}

fn integrate(problem: &Definition) -> [f64; 12] {
    let (potential, mut sums, mut mass) = (problem.potential(), [0.0; 12], 0.0);
    let nodes = nodes(problem.is_positive);
    for (i, j, k, l) in ndarray::indices([2 * HALF_POINTS + 1; 4]) {
        let x = [i, j, k, l].map(|index| nodes[index].0);
        let potential = potential(&x);
        let density =
            (-potential).exp() * [i, j, k, l].map(|index| nodes[index].1).iter().product::<f64>();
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
        problem.samplers().iter().map(move |&method| -> Job {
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
                Ok((0..MOMENT_NAMES.len())
                    .map(|at| found[at].equals(format!("E[{}]", MOMENT_NAMES[at]), exact[at]))
                    .collect())
            };
            (format!("quadrature of {name}, {}", method.name()), Box::new(job))
        })
    })
}
