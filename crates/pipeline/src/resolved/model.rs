//! The arrays and numbers from which anyone can write the same density.

use mlwg_posterior::{Bound, Boundary, NoiseKind, PriorKind};
use ndarray::{Array2, ArrayD, Axis, stack};
use serde::Serialize;

use super::ResolvedPosterior;
use super::definition::Operator;

/// The numbers of a [`ResolvedPosterior`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Parameters {
    /// The form of the prior.
    pub prior: PriorKind,
    /// Its strength `δ`.
    pub delta: f64,
    /// Its smoothing `ε`.
    pub epsilon: f64,
    /// `ν`, if it is Student's.
    pub nu: Option<f64>,
    /// In a volume, the weight of a second difference over that of the first along the same axis.
    pub second_share: Option<f64>,
    /// In a volume, each voxel's term is this multiple of the usual one of its weighted squares over it.
    pub knee: Option<f64>,
    /// What lies outside the frame.
    pub boundary: Boundary,
    /// The data's units for one photon, if the noise is that of counts.
    pub gain: Option<f64>,
    /// The standard deviation of the Gaussian noise on top of those counts.
    pub read_noise: Option<f64>,
    /// The scene's value where it has no light. The data and the prior see the scene less this.
    pub offset: f64,
    /// Whether no pixel can be below the offset.
    pub positive: bool,
}

impl ResolvedPosterior {
    /// Its numbers.
    pub fn parameters(&self) -> Parameters {
        let (likelihood, prior) = (self.posterior.likelihood(), self.posterior.prior());
        let (gain, read_noise) =
            likelihood.counts().map(|(gain, read_noise, _)| (gain, read_noise)).unzip();
        let (second_share, knee) = prior.second_share_and_knee().map(<(f64, f64)>::from).unzip();
        Parameters {
            prior: prior.kind(),
            delta: prior.delta(),
            epsilon: prior.epsilon(),
            nu: prior.nu(),
            second_share,
            knee,
            boundary: likelihood.boundary(),
            gain,
            read_noise,
            offset: self.definition.offset,
            positive: self.posterior.is_positive(),
        }
    }

    /// The data as the model sees them: their mean is `A (x − offset) + background`. Missing pixels are NaN.
    pub fn data(&self) -> ArrayD<f64> {
        self.like_data(self.definition.data.clone())
    }

    /// The known light under counts. It is zero under Gaussian noise, whose data have it taken off already.
    pub fn background(&self) -> ArrayD<f64> {
        let counts = self.posterior.likelihood().counts();
        self.like_data(counts.map_or_else(
            || Array2::zeros(self.definition.data.dim()),
            |(.., background)| background,
        ))
    }

    /// The standard deviation of each pixel of the data. For counts it is that under the MAP.
    pub fn noise_std(&self) -> ArrayD<f64> {
        let likelihood = self.posterior.likelihood().without_bounds();
        self.like_data(match likelihood.noise_kind() {
            NoiseKind::Poisson => likelihood.noise_map_given(self.map_of_light().view()),
            _ => likelihood.noise_map(),
        })
    }

    /// For each pixel of the data: 1 if it says only that the light was at least its value, −1 if at most, or 0.
    pub fn clipped(&self) -> ArrayD<f64> {
        self.like_data(
            self.posterior.likelihood().bounds().mapv(|bound| bound.map_or(0.0, Bound::sign)),
        )
    }

    /// The PSF, or that in the middle of the data if it varies. Its centre is the index `size / 2` on each axis.
    pub fn psf(&self) -> ArrayD<f64> {
        match &self.definition.operator {
            Operator::Flat(psf) => psf.values().to_owned().into_dyn(),
            Operator::Volume { psf, .. } => psf.clone().into_dyn(),
        }
    }

    /// The prior's maps of weights along the first axis, if it has any. Those of an image weigh `dv²`, `dh²`,
    /// `dvv²` and `dhh²`. Those of a volume weigh the differences through the planes, down and across.
    pub fn weights(&self) -> Option<ArrayD<f64>> {
        let prior = self.posterior.prior();
        let maps = match prior.steering() {
            Some(maps) => maps.map(|map| map.into_dyn()).to_vec(),
            None => prior.volume_weights()?.iter().map(|map| map.view().into_dyn()).collect(),
        };
        Some(stack(Axis(0), &maps).expect("maps of one shape").mapv(f64::from))
    }

    /// The rate map `μ`, if there is one. It takes `Σ μᵢ (xᵢ − offset)` off the log density.
    pub fn rates(&self) -> Option<ArrayD<f64>> {
        self.posterior.rates().map(|rates| self.shaped(rates.to_owned()))
    }

    /// The likelihood's data are cropped already, unless they are a volume's.
    fn like_data(&self, values: Array2<f64>) -> ArrayD<f64> {
        match self.definition.grid() {
            Some(_) => {
                self.crop(self.shaped(values).view()).expect("the shape of a scene").to_owned()
            }
            None => values.into_dyn(),
        }
    }
}
