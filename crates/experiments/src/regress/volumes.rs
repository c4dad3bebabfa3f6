//! Volumes, as the pipeline sets them up from a stack.
//!
//! Under the Gaussian prior the posterior has a closed form. Under the others, which have a wall at 0, the
//! mean of `x·∂U/∂x` at each voxel is 1, by parts.

use anyhow::Result;
use mlwg_pipeline::{Boundary, Method, PriorKind, Scatter};
use mlwg_posterior::Posterior;
use mlwg_samplers::{Chain, Sampler, Settings};
use mlwg_volume::{Choices, NoiseChoice, NoiseForm, Stack, StackModel, TileModel, VolumePsf};
use nalgebra::{DMatrix, DVector};
use ndarray::{Array2, Array3};

use super::Job;
use super::check::{Check, batch_means};
use super::gaussian::against_closed_form;

const SHAPE: [usize; 3] = [4, 6, 9];
/// A voxel is this many times as wide as it is deep.
const ASPECT: f64 = 0.4;
const NOISE_STD: f64 = 3.0;
const DELTA: f64 = 0.2;
const WARMUP: u64 = 300;

/// An asymmetric PSF, and data with a missing voxel.
fn stack() -> Result<Stack> {
    let psf = Array3::from_shape_fn((3, 2, 3), |(k, i, j)| {
        if (k, i, j) == (1, 1, 1) { 14.0 } else { ((k + 2 * i + j) % 3) as f64 }
    });
    let mut data = Array3::from_shape_fn(SHAPE, |(k, i, j)| {
        (12 * ((k + i / 3 + j / 4) % 3) + (5 * k + 3 * i + j * j) % 4) as f64
    });
    data[[1, 2, 3]] = f64::NAN;
    Ok(Stack {
        data,
        noise_map: None,
        background: None,
        psf: VolumePsf::new(psf.view())?,
        aspect: ASPECT,
    })
}

fn warm_chain(
    stack: &Stack,
    choices: &Choices,
    seed: u64,
) -> Result<(Chain, Posterior, StackModel)> {
    let model = StackModel::find(stack, choices, &|| false)?;
    let tile = TileModel::new(stack, choices, &model, &stack.whole(), &|| false)?;
    let posterior = tile.sampled_posterior(choices, &model)?;
    let sampler = Sampler::new(&posterior, Settings::new(Method::Hmc, WARMUP))?;
    let start = sampler.scatter(tile.tall_map(&model).view(), Scatter::Noise, seed, 0);
    let mut chain = sampler.chain(start.view(), seed, 0)?;
    chain.advance(WARMUP);
    Ok((chain, posterior, model))
}

/// The precision of the scene above the `floor`, and its product with the mean.
fn normal_equations(stack: &Stack, boundary: Boundary, floor: f64) -> (DMatrix<f64>, DVector<f64>) {
    let grid = stack.psf.grid(SHAPE, boundary);
    let voxels = Vec::from_iter(ndarray::indices(grid.scene()).into_iter().map(<[usize; 3]>::from));
    let (mut precision, mut weighted_data) =
        (DMatrix::zeros(voxels.len(), voxels.len()), DVector::zeros(voxels.len()));
    for (at, y) in stack.data.indexed_iter().filter(|(_, y)| !y.is_nan()) {
        let (at, std): ([usize; 3], _) =
            (at.into(), stack.noise_map.as_ref().map_or(NOISE_STD, |map| map[at]));
        let weight = |from: &[usize; 3]| {
            let tap = [0, 1, 2].map(|axis| {
                (at[axis] + grid.margin[axis] + stack.psf.shape()[axis] / 2)
                    .wrapping_sub(from[axis])
            });
            stack.psf.values().get(tap).map_or(0.0, |weight| weight / std)
        };
        let row = DVector::from_iterator(voxels.len(), voxels.iter().map(weight));
        precision += &row * row.transpose();
        weighted_data += row * ((y - floor) / std);
    }
    for (index, voxel) in voxels.iter().enumerate() {
        for (axis, step) in [DELTA * ASPECT, DELTA, DELTA].into_iter().enumerate() {
            let mut next = *voxel;
            next[axis] += 1;
            let next = voxels.iter().position(|other| *other == next);
            // Past the end there is black, or nothing to differ from.
            if next.is_some() || boundary == Boundary::Zero {
                precision[(index, index)] += step * step;
            }
            if let Some(next) = next {
                precision[(next, next)] += step * step;
                precision[(index, next)] -= step * step;
                precision[(next, index)] -= step * step;
            }
        }
    }
    (precision, weighted_data)
}

fn gaussian(boundary: Boundary, seed: u64) -> Result<Vec<Check>> {
    let mut stack = stack()?;
    let has_map = boundary == Boundary::Unknown;
    stack.noise_map = has_map.then(|| {
        Array3::from_shape_fn(SHAPE, |(k, i, j)| NOISE_STD * (0.5 + ((k + i + j) % 4) as f64))
    });
    let noise = NoiseChoice { std: (!has_map).then_some(NOISE_STD), ..NoiseChoice::default() };
    let choices = Choices {
        noise,
        boundary,
        prior: PriorKind::Gaussian,
        delta: Some(DELTA),
        ..Choices::default()
    };
    let (chain, _, model) = warm_chain(&stack, &choices, seed)?;
    against_closed_form(normal_equations(&stack, boundary, model.floor), (chain, 1))
}

fn by_parts(prior: PriorKind, seed: u64) -> Result<Vec<Check>> {
    let noise = NoiseChoice { form: NoiseForm::Poisson, ..NoiseChoice::default() };
    let (mut chain, posterior, _) = warm_chain(
        &stack()?,
        &Choices { noise, prior, saturation: Some(27.0), ..Choices::default() },
        seed,
    )?;
    let planes = chain.engine().posterior().prior().volume_shape().map_or(1, |shape| shape[0]);
    let observe = |x: &Array2<f64>| {
        let products = Vec::from_iter(posterior.gradient(x.view()) * x);
        products
            .chunks(products.len() / planes)
            .map(|plane| plane.iter().sum::<f64>() / plane.len() as f64)
            .collect()
    };
    let means = batch_means(&mut chain, 100, 1, observe).into_iter().enumerate();
    Ok(means
        .map(|(plane, sample)| sample.equals(format!("x·∂U/∂x in plane {plane}"), 1.0))
        .collect())
}

pub(super) fn jobs<'a>(seed: u64) -> impl Iterator<Item = Job<'a>> {
    let gaussians = [Boundary::Zero, Boundary::Unknown].map(|boundary| -> Job {
        (
            format!("a Gaussian volume, boundary {boundary:?}"),
            Box::new(move || gaussian(boundary, seed)),
        )
    });
    let of_counts = PriorKind::OF_VOLUMES.map(|prior| -> Job {
        (
            format!("a volume of counts, prior {}", prior.name()),
            Box::new(move || by_parts(prior, seed)),
        )
    });
    gaussians.into_iter().chain(of_counts)
}
