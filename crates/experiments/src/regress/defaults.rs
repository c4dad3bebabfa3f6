//! What a user gets who gives nothing but the PSF, on each kind of image that has its own model.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use mlwg_pipeline::{Deblurred, Model, Options, PriorKind, Psf, deblur, simulate_counts};
use rayon::prelude::*;

use super::check::Sample;
use crate::images::Images;
use crate::scene::{Problem, Section};
use crate::score::Score;
use crate::specimens::{Kind, Specimen};

const PSF: &str = "gaussian:sigma=1.2,radius=4";
/// The side of each image: that of four stars' plots, and enough for the survey.
const SIDE: usize = 36;
const NOISE_STD: f64 = 0.01;
/// Each channel of the colour image is the grey one times this, as in an orange scene.
const TINTS: [f64; 3] = [1.0, 0.6, 0.3];
/// The most photons of a star, and the photons of a cell's brightest pixel.
const STAR_PEAK: f64 = 20_000.0;
const CELL_PEAK: f64 = 10.0;
/// Read noise of this many photons hides that the stars' photons were counted.
const STAR_READ_NOISE: f64 = 5.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Subject {
    Photograph,
    Stars,
    Counts,
    Colour,
}

impl Subject {
    pub(super) const ALL: [(&str, Self); 4] = [
        ("all defaults on a photograph", Self::Photograph),
        ("all defaults on a star field", Self::Stars),
        ("all defaults on counts", Self::Counts),
        ("all defaults on a colour image", Self::Colour),
    ];

    /// A problem for each channel.
    fn channels(self, images: &Images) -> Result<Vec<Problem>> {
        let counted = |kind, peak, camera: Options| -> Result<_> {
            let (psf, truth): (Psf, _) = (PSF.parse()?, Specimen::new(kind, peak, SIDE, 0).photons);
            Ok(vec![Problem { data: simulate_counts(truth.view(), &psf, &camera)?, truth, psf }])
        };
        let tinted = |image, tint: f64, seed| -> Result<_> {
            let section = Section::open(image, PSF, NOISE_STD / tint, SIDE);
            let Problem { truth, data, psf } = section.problem(images, seed)?;
            Ok(Problem { truth: truth * tint, data: data * tint, psf })
        };
        match self {
            Self::Photograph => Ok(vec![tinted("camera", 1.0, 0)?]),
            Self::Stars => {
                counted(Kind::Stars, STAR_PEAK, Options::new().read_noise(STAR_READ_NOISE))
            }
            Self::Counts => counted(Kind::Cells, CELL_PEAK, Options::new()),
            Self::Colour => {
                (0..).zip(TINTS).map(|(seed, tint)| tinted("astronaut", tint, seed)).collect()
            }
        }
    }

    fn has_its_model(self, model: &Model) -> bool {
        model.prior == PriorKind::Steered
            && model.findings.has_points == (self == Self::Stars)
            && model.findings.is_poisson == (self == Self::Counts)
    }

    /// Each quantity of each channel over runs with different seeds.
    pub(super) fn measure(
        self,
        images: &Images,
        seeds: &[u64],
    ) -> Result<BTreeMap<String, Sample>> {
        let (channels, mut samples) = (self.channels(images)?, BTreeMap::new());
        for (index, problem) in channels.iter().enumerate() {
            let run = |&seed: &u64| {
                let result = deblur(problem.data.view(), &problem.psf, &Options::new().seed(seed))?;
                ensure!(self.has_its_model(&result.model), "it has chosen {:?}", result.model);
                ensure!(result.summary.reached_target == Some(true), "it has missed its target");
                Ok(quantities(&result, problem))
            };
            let runs: Vec<_> = seeds.par_iter().map(run).collect::<Result<_>>()?;
            let prefix = if channels.len() > 1 { format!("channel {index}: ") } else { "".into() };
            for (column, (name, _)) in runs[0].iter().enumerate() {
                let values = Vec::from_iter(runs.iter().map(|run| run[column].1));
                samples.insert(format!("{prefix}{name}"), Sample::of(&values));
            }
        }
        Ok(samples)
    }
}

/// The least ESS and the length are left out: the rule for stopping makes them far from Gaussian.
fn quantities(result: &Deblurred, problem: &Problem) -> [(&'static str, f64); 8] {
    let Deblurred { model, summary, .. } = result;
    let score = Score::new(result, problem.truth.view(), |_| true);
    let cycles = (summary.chains * summary.draws) as f64 * summary.thin as f64;
    let ess_a_gradient = summary.median_ess_bulk / (cycles * summary.gradients_per_cycle);
    [
        ("noise_std", model.noise_std),
        ("delta", model.delta),
        ("acceptance", summary.acceptance),
        ("ln(median ESS a gradient)", ess_a_gradient.ln()),
        ("error", score.error),
        ("mean_width", score.width),
        ("coverage", score.coverage),
        ("interval_score", score.interval_score),
    ]
}
