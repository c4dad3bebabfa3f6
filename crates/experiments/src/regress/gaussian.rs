//! Without a prior, or with the Gaussian one, the posterior is Gaussian. Its precision is
//! `AᵀWA + δ²DᵀD`, where `W` holds the precisions of the data and `D` takes the differences.

use anyhow::{Context, Result};
use mlwg_pipeline::{Boundary, Method, PriorKind};
use mlwg_samplers::Chain;
use nalgebra::{DMatrix, DVector};
use ndarray::{Array2, array};

use super::Job;
use super::check::{Check, batch_means};
use super::definition::{Definition, Noise};

// Neither side is a multiple of the block, so the last blocks are partial.
const ROWS: usize = 11;
const COLUMNS: usize = 19;
const BLOCK: usize = 5;
/// The pixels that are checked singly, counted row by row: two corners and two at seams.
const PIXELS: [usize; 4] = [0, 4 * COLUMNS + 5, 5 * COLUMNS + 16, ROWS * COLUMNS - 1];

/// Each problem with its name, and whether the Langevin samplers mix fast enough on it.
fn problems() -> Vec<(&'static str, Definition, bool)> {
    let flat = |noise_std: f64| {
        let data =
            Array2::from_shape_fn((ROWS, COLUMNS), |(i, j)| 100.0 * ((3 * i + j * j) % 7) as f64);
        let psf = array![[0.02, 0.08], [0.15, 0.7], [0.0, 0.05]];
        Definition::new(data, psf, Boundary::Zero, [noise_std, 0.0, noise_std * noise_std])
    };
    let smooth = Definition { prior: PriorKind::Gaussian, delta: 0.02, ..flat(30.0) };
    let mut masked =
        Definition { boundary: Boundary::Unknown, noise: Noise::Uneven(3.0), ..smooth.clone() };
    masked.data[[4, 6]] = f64::NAN;
    vec![
        ("noise of 30 in 600", flat(30.0), true),
        ("noise of 0.02 in 600", flat(0.02), true),
        ("noise of 0.0003 in 600", flat(3e-4), false),
        ("a noise map", Definition { noise: Noise::Uneven(2.0), ..flat(10.0) }, true),
        (
            "a noise map that spans a factor of 100",
            Definition { noise: Noise::Uneven(100.0), noise_std: 3.0, ..smooth.clone() },
            false,
        ),
        ("the prior gaussian", smooth, true),
        ("the prior gaussian, a noise map, unknown boundary and mask", masked, true),
    ]
}

/// The precision, and its product with the mean.
fn normal_equations(problem: &Definition) -> (DMatrix<f64>, DVector<f64>) {
    let (mut blur, shape) = (problem.blur(), problem.shape());
    let mut data = DVector::zeros(problem.data.len());
    for (at, &y) in problem.data.iter().enumerate() {
        let scale = if y.is_nan() { 0.0 } else { problem.level(at).recip() };
        blur.row_mut(at).scale_mut(scale);
        data[at] = if y.is_nan() { 0.0 } else { scale * y };
    }
    let count = blur.ncols();
    let points = DMatrix::<f64>::identity(count, count);
    let differences = DMatrix::from_fn(2 * count, count, |row, pixel| {
        problem.delta
            * problem.differences(points.column(pixel).as_slice(), shape, row / 2)[row % 2]
    });
    (blur.tr_mul(&blur) + differences.tr_mul(&differences), blur.tr_mul(&data))
}

fn checks(problem: &Definition, method: Method, seed: u64) -> Result<Vec<Check>> {
    let (chain, thin) = problem.warm_chain(method, BLOCK, seed)?;
    against_closed_form(normal_equations(problem), (chain, thin))
}

/// Holds a chain, of which every `thin`th cycle counts, against the Gaussian of these normal equations.
pub(super) fn against_closed_form(
    (precision, weighted_data): (DMatrix<f64>, DVector<f64>),
    (mut chain, thin): (Chain, u64),
) -> Result<Vec<Check>> {
    let factor = precision.cholesky().context("the posterior is proper")?;
    let (mean, whitening) = (factor.solve(&weighted_data), factor.l().transpose());
    let stds = factor.inverse().diagonal().map(f64::sqrt);
    let vector = |x: &Array2<f64>| DVector::from_iterator(x.len(), x.iter().copied());

    let mut names =
        vec!["the mean variance over the exact one".to_owned(), "the whitened variance".to_owned()];
    names.extend(PIXELS.map(|pixel| format!("pixel {pixel}'s variance over the exact one")));
    let ones = names.len();
    names.extend(PIXELS.map(|pixel| format!("pixel {pixel}'s error, in standard deviations")));
    names.push("the whitened covariance of neighbours".to_owned());
    let observe = |x: &Array2<f64>| {
        let error = vector(x) - &mean;
        let (scaled, white) = (error.component_div(&stds), &whitening * &error);
        let mut values = Vec::from([&scaled, &white].map(|z| z.norm_squared() / x.len() as f64));
        values.extend(PIXELS.map(|pixel| scaled[pixel].powi(2)));
        values.extend(PIXELS.map(|pixel| scaled[pixel]));
        values.push(
            white.as_slice().windows(2).map(|pair| pair[0] * pair[1]).sum::<f64>() / x.len() as f64,
        );
        values
    };
    let found = batch_means(&mut chain, 200, thin, observe).into_iter().zip(names).enumerate();
    Ok(found.map(|(at, (sample, name))| sample.equals(name, f64::from(at < ones))).collect())
}

pub(super) fn jobs<'a>(seed: u64) -> impl Iterator<Item = Job<'a>> {
    problems().into_iter().flat_map(move |(name, problem, suits_langevin)| {
        let methods = problem
            .samplers()
            .iter()
            .filter(move |&&method| suits_langevin || method == Method::Hmc);
        methods.map(move |&method| -> Job {
            let problem = problem.clone();
            (
                format!("a Gaussian with {name}, {}", method.name()),
                Box::new(move || checks(&problem, method, seed)),
            )
        })
    })
}
