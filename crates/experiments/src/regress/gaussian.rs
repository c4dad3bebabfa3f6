//! Without a prior, the posterior is the Gaussian with mean `A⁻¹y` and covariance `σ²(AᵀA)⁻¹`.

use anyhow::{Context, Result};
use mlwg_pipeline::{Boundary, Method};
use nalgebra::DVector;
use ndarray::{Array2, array};

use super::check::{Check, batch_means};
use super::definition::Definition;
use super::{Job, SAMPLERS};

const SHAPE: (usize, usize) = (11, 19);
const BLOCK: usize = 5;
const PIXELS: [usize; 4] = [0, 4 * SHAPE.1 + 5, 5 * SHAPE.1 + 16, SHAPE.0 * SHAPE.1 - 1];

fn checks(noise_std: f64, method: Method, seed: u64) -> Result<Vec<Check>> {
    let data = Array2::from_shape_fn(SHAPE, |(i, j)| 100.0 * ((3 * i + j * j) % 7) as f64);
    let psf = array![[0.02, 0.08], [0.15, 0.7], [0.0, 0.05]];
    let problem = Definition {
        data,
        psf,
        boundary: Boundary::Zero,
        noise_std,
        delta: 0.0,
        epsilon: noise_std * noise_std,
    };
    let (blur, vector) =
        (problem.blur(), |x: &Array2<f64>| DVector::from_iterator(x.len(), x.iter().copied()));
    let inverse = blur.clone().try_inverse().context("the blur is well conditioned")?;
    let mean = &inverse * vector(&problem.data);
    let stds =
        (&inverse * inverse.transpose()).diagonal().map(|variance| noise_std * variance.sqrt());

    let mut names =
        vec!["the mean variance over the exact one".to_owned(), "the whitened variance".to_owned()];
    names.extend(PIXELS.map(|pixel| format!("pixel {pixel}'s variance over the exact one")));
    let ones = names.len();
    names.extend(PIXELS.map(|pixel| format!("pixel {pixel}'s error, in standard deviations")));
    names.push("the whitened covariance of neighbours".to_owned());
    let observe = |x: &Array2<f64>| {
        let error = vector(x) - &mean;
        let (scaled, white) = (error.component_div(&stds), &blur * &error / noise_std);
        let mut values = Vec::from([&scaled, &white].map(|z| z.norm_squared() / x.len() as f64));
        values.extend(PIXELS.map(|pixel| scaled[pixel].powi(2)));
        values.extend(PIXELS.map(|pixel| scaled[pixel]));
        values.push(
            white.as_slice().windows(2).map(|pair| pair[0] * pair[1]).sum::<f64>() / x.len() as f64,
        );
        values
    };
    let (mut chain, thin) = problem.warm_chain(method, BLOCK, seed)?;
    let found = batch_means(&mut chain, 200, thin, observe).into_iter().zip(names).enumerate();
    Ok(found.map(|(at, (sample, name))| sample.equals(name, f64::from(at < ones))).collect())
}

pub(super) fn jobs<'a>(seed: u64) -> impl Iterator<Item = Job<'a>> {
    [30.0, 0.02].into_iter().flat_map(move |noise_std| {
        SAMPLERS.map(|method| -> Job {
            let name = format!("a Gaussian with noise of {noise_std} in 600, {}", method.name());
            (name, Box::new(move || checks(noise_std, method, seed)))
        })
    })
}
