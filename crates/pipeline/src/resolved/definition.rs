//! A posterior as plain arrays and numbers, which no later default can change.

use mlwg_posterior::operator::{Blur, VolumeBlur};
use mlwg_posterior::{Bound, Boundary, Likelihood, NoiseKind, Posterior, Prior, PriorKind, Psf};
use mlwg_volume::VolumeGrid;
use ndarray::{Array2, Array3};
use serde::{Deserialize, Serialize};

use crate::Error;

/// It is stored, so it grows only by fields with defaults. A volume's arrays are tall images, with its margin.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Definition {
    /// With NaN at missing pixels, and each bound at its level.
    pub(super) data: Array2<f64>,
    bounds: Vec<((usize, usize), Bound)>,
    pub(super) operator: Operator,
    boundary: Boundary,
    noise: Noise,
    prior: PriorKind,
    delta: f64,
    epsilon: f64,
    nu: Option<f64>,
    weights: Weights,
    is_positive: bool,
    rates: Option<Array2<f64>>,
    /// The scene's value where it has no light.
    pub(super) offset: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Operator {
    Flat(Psf),
    Volume { psf: Array3<f64>, data: [usize; 3], margin: [usize; 3] },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Noise {
    White { std: f64 },
    Map { stds: Array2<f64> },
    Counts { gain: f64, read_noise: f64, background: Array2<f64> },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Weights {
    Uniform,
    Flat(Box<[Array2<f32>; 4]>),
    Volume { maps: Box<[Array3<f32>; 3]>, second_share: f64, knee: f64 },
}

impl Definition {
    /// `operator` is the blur of `posterior`.
    pub(super) fn of(posterior: &Posterior, operator: Operator, offset: f64) -> Self {
        let (likelihood, prior) = (posterior.likelihood().without_bounds(), posterior.prior());
        let noise = match likelihood.counts() {
            Some((gain, read_noise, background)) => Noise::Counts { gain, read_noise, background },
            None if likelihood.noise_kind() == NoiseKind::White => {
                Noise::White { std: likelihood.noise_std() }
            }
            None => Noise::Map { stds: likelihood.noise_map() },
        };
        let weights =
            match (prior.steering(), prior.volume_weights().zip(prior.second_share_and_knee())) {
                (Some(maps), _) => Weights::Flat(Box::new(maps.map(|map| map.to_owned()))),
                (_, Some((maps, [second_share, knee]))) => {
                    Weights::Volume { maps: Box::new(maps.clone()), second_share, knee }
                }
                _ => Weights::Uniform,
            };
        let bounds = posterior.likelihood().bounds();
        Self {
            data: likelihood.data().to_owned(),
            bounds: bounds.indexed_iter().filter_map(|(at, bound)| Some((at, (*bound)?))).collect(),
            operator,
            boundary: likelihood.boundary(),
            noise,
            prior: prior.kind(),
            delta: prior.delta(),
            epsilon: prior.epsilon(),
            nu: prior.nu(),
            weights,
            is_positive: posterior.is_positive(),
            rates: posterior.rates().map(|rates| rates.to_owned()),
            offset,
        }
    }

    pub(super) fn posterior(&self) -> Result<Posterior, Error> {
        let posterior = Posterior::new(self.likelihood()?, self.prior()?);
        Ok(match &self.rates {
            Some(rates) => posterior.with_rates(rates.clone())?,
            None if self.is_positive => posterior.positive(),
            None => posterior,
        })
    }

    /// None for a flat image.
    pub(super) fn grid(&self) -> Option<VolumeGrid> {
        let Operator::Volume { data, margin, .. } = self.operator else { return None };
        Some(VolumeGrid { data, margin })
    }

    fn likelihood(&self) -> Result<Likelihood, Error> {
        let blur = match &self.operator {
            Operator::Flat(psf) => Blur::from(psf.clone()),
            &Operator::Volume { ref psf, data, margin } => {
                VolumeBlur::new(psf.view(), VolumeGrid { data, margin })?.into()
            }
        };
        let (data, boundary) = (self.data.view(), self.boundary);
        let likelihood = match &self.noise {
            Noise::White { std } => blur.with_white_noise(data, *std, boundary),
            Noise::Map { stds } => blur.with_noise_map(data, stds.view(), boundary),
            Noise::Counts { gain, read_noise, background } => {
                blur.with_counts(data, *gain, *read_noise, background.view(), boundary)
            }
        }?;
        let mut bounds = Array2::from_elem(data.dim(), None);
        self.bounds.iter().for_each(|&(at, bound)| bounds[at] = Some(bound));
        Ok(likelihood.with_bounds(bounds.view())?)
    }

    fn prior(&self) -> Result<Prior, Error> {
        let form = Prior::of_kind(self.prior, self.delta, self.epsilon)?
            .with_nu(self.nu.unwrap_or(Prior::DEFAULT_NU))?;
        Ok(match &self.weights {
            Weights::Uniform => form,
            Weights::Flat(maps) => {
                Prior::steered(self.delta, maps.each_ref().map(|map| map.view()))?
            }
            Weights::Volume { maps, second_share, knee } => {
                form.on_volume(*maps.clone(), [*second_share, *knee])?
            }
        })
    }
}
