//! Faint scenes, and how the sums over their squares hold.

use anyhow::Result;
use mlwg_pipeline::{
    Boundary, Control, Deblurred, Noise, Options, Psf, Run, simulate, simulate_counts,
};
use ndarray::{Array2, s};
use serde::{Deserialize, Serialize};

use crate::specimens::{Kind, Specimen};

/// The sides of the squares that are summed. The whole image is one more.
pub(crate) const SIDES: [usize; 3] = [3, 8, 16];
/// The photons of the brightest object before a scene is scaled, over a ground of 2 or 20.
const OBJECT_PEAK: f64 = 20.0;
const STAR_PEAK: f64 = 20_000.0;

/// A kind of scene and of its noise.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Sky {
    /// Without one, the scene is flat.
    pub(crate) kind: Option<Kind>,
    /// The scene's mean.
    pub(crate) photons: f64,
    /// The known background of counts.
    #[serde(default)]
    pub(crate) background: f64,
    /// If it is given, the noise is Gaussian instead, and the scene is said to be positive.
    pub(crate) noise_std: Option<f64>,
}

/// A scene with its data.
pub(crate) struct Exposure {
    pub(crate) truth: Array2<f64>,
    data: Array2<f64>,
    psf: Psf,
    options: Options,
    /// The sum of the data less their background, and its standard deviation.
    pub(crate) light: f64,
    pub(crate) light_std: f64,
}

impl Sky {
    pub(crate) fn expose(self, psf: &Psf, side: usize, seed: u64) -> Result<Exposure> {
        let shape = self.kind.map_or(Array2::ones((side, side)), |kind| {
            let peak = if kind == Kind::Stars { STAR_PEAK } else { OBJECT_PEAK };
            Specimen::new(kind, peak, side, seed).photons
        });
        let (pixels, options) = (shape.len() as f64, Options::new().seed(seed));
        let truth = &shape * (self.photons * pixels / shape.sum());
        let (data, options, variance) = match self.noise_std {
            Some(std) => {
                let data = simulate(truth.view(), psf, std, Boundary::Unknown, seed)?;
                (data + self.background, options.positive(true), std * std)
            }
            None => {
                let options = options.noise(Noise::Poisson);
                let data = simulate_counts(
                    truth.view(),
                    psf,
                    &options.clone().background(self.background),
                )?;
                (data, options, self.photons + self.background)
            }
        };
        Ok(Exposure {
            light: data.sum() - self.background * pixels,
            light_std: (variance * pixels).sqrt(),
            options: options.background(self.background),
            psf: psf.clone(),
            truth,
            data,
        })
    }
}

impl Exposure {
    /// A run with the squares of each of [`SIDES`] and then the whole image as its regions, and the
    /// share of each size whose intervals hold the truth. The chains run once for all sizes.
    pub(crate) fn sum(
        &self,
        lengths: impl Fn(Options) -> Options,
        control: &Control,
    ) -> Result<(Deblurred, Vec<f64>)> {
        let (folder, len) = (tempfile::tempdir()?, self.truth.nrows());
        let (mut last, mut coverages) = (None, Vec::new());
        for side in SIDES.into_iter().chain([len]) {
            let count = len / side;
            let mut labels = Array2::zeros(self.truth.dim());
            for ((i, j), label) in
                labels.slice_mut(s![..count * side, ..count * side]).indexed_iter_mut()
            {
                *label = (1 + i / side * count + j / side) as u32;
            }
            let options = lengths(self.options.clone()).keep_draws(true).regions(labels);
            let run = Run::resume(folder.path(), self.data.view(), &self.psf, &options)?;
            let result = run.finish(control)?;
            let squares = self.truth.exact_chunks((side, side)).into_iter().zip(&result.regions);
            let held = squares
                .filter(|(truth, sum)| (sum.sum_lower..=sum.sum_upper).contains(&truth.sum()));
            coverages.push(held.count() as f64 / (count * count) as f64);
            last = Some(result);
        }
        Ok((last.expect("the whole image is summed"), coverages))
    }
}
