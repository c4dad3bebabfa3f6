//! Each prior's sharpness, the coverage of its intervals at edges and away from them, and its speed.

use anyhow::{Context, Result};
use mlwg_pipeline::{Control, Options, PriorKind, deblur_with};
use mlwg_survey::filters::smooth;
use ndarray::{Array2, ArrayView2};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::Study;
use crate::figure::{Axis, Figure, Heatmap, Line, Plot};
use crate::lab::Lab;
use crate::page::{Page, Table};
use crate::records::Record;
use crate::row::Chains;
use crate::scene::{Problem, Section, psnr};
use crate::score::{CREDIBLE, Score, decibels, ess_per_second, geometric_mean, least, mean};
use crate::task::Task;

pub(super) const NAME: &str = "priors";
/// Steepness is measured after smoothing the data by a Gaussian of this σ in pixels, a free choice.
const STEEPNESS_SIGMA: f64 = 1.5;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Priors {
    images: Vec<String>,
    blurs: Vec<Blur>,
    /// The others are compared with the first.
    priors: Vec<PriorKind>,
    side: usize,
    hmc: Chains,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Blur {
    psf: String,
    noise_std: f64,
}

#[derive(Clone, Serialize)]
struct Case {
    #[serde(flatten)]
    section: Section,
    /// The blur's place in the list.
    blur: usize,
    prior: PriorKind,
    #[serde(flatten)]
    chains: Chains,
    is_pictured: bool,
}

impl Case {
    fn name(&self) -> String {
        format!("{}-blur{}-{}", self.section.scene.image, self.blur, self.prior.name())
    }

    fn measure(&self, lab: &Lab, control: &Control) -> Result<Record> {
        let Problem { truth, data, psf } = self.section.problem(&lab.images, lab.seed)?;
        let options =
            Options::new().prior(self.prior).noise_std(self.section.scene.noise_std).seed(lab.seed);
        let result = deblur_with(data.view(), &psf, &self.chains.apply(options), control)?;
        if self.is_pictured {
            lab.keep(NAME, &format!("{}-mean", self.name()), &result.mean)?;
            lab.keep(NAME, &format!("{}-width", self.name()), &(&result.upper - &result.lower))?;
        }
        let ranks = steepness_ranks(data.view());
        let coverage = |shares: std::ops::Range<f64>| {
            Score::new(&result, truth.view(), |at| shares.contains(&ranks[at])).coverage
        };
        let all = Score::new(&result, truth.view(), |_| true);
        Ok(Record(json!({
            "delta": result.model.delta,
            "psnr_data": psnr(data.view(), truth.view()),
            "psnr_mean": decibels(all.error),
            "interval_score": all.interval_score,
            "coverage": all.coverage,
            "flat_coverage": coverage(0.0..1.0 / 3.0),
            "steep_coverage": coverage(0.9..1.0),
            "tenths": Vec::from_iter((0..10).map(|tenth| coverage(0.1 * f64::from(tenth)..0.1 * f64::from(tenth + 1)))),
            "max_psrf": result.summary.max_rhat,
            "ess_a_second": ess_per_second(&result.summary),
        })))
    }
}

/// For each pixel, the share of the pixels at which the data are less steep.
fn steepness_ranks(data: ArrayView2<f64>) -> Array2<f64> {
    let (level, last) = (smooth(data, STEEPNESS_SIGMA), data.nrows() - 1);
    let slope = |(i, j): (usize, usize)| {
        let down = level[[last.min(i + 1), j]] - level[[i.saturating_sub(1), j]];
        down.hypot(level[[i, last.min(j + 1)]] - level[[i, j.saturating_sub(1)]])
    };
    let slopes = Array2::from_shape_fn(data.dim(), slope);
    let mut sorted = Vec::from_iter(slopes.iter().copied());
    sorted.sort_by(f64::total_cmp);
    slopes.mapv(|slope| sorted.partition_point(|&other| other < slope) as f64 / sorted.len() as f64)
}

impl Priors {
    fn cases(&self) -> Vec<Case> {
        let case = |(image, blur, prior): (usize, usize, usize)| {
            let Blur { psf, noise_std } = &self.blurs[blur];
            let section = Section::open(&self.images[image], psf, *noise_std, self.side);
            Case {
                section,
                blur,
                prior: self.priors[prior],
                chains: self.hmc.clone(),
                is_pictured: (image, blur) == (0, 0),
            }
        };
        ndarray::indices((self.images.len(), self.blurs.len(), self.priors.len()))
            .into_iter()
            .map(case)
            .collect()
    }

    /// None unless the tasks have run in this folder.
    fn pictures(&self, page: &Page, cases: &[Case]) -> Result<Option<[Figure; 2]>> {
        let (mut means, mut widths) = (Vec::new(), Vec::new());
        for case in cases.iter().filter(|case| case.is_pictured) {
            let kept = |kind| page.kept(&format!("{}-{kind}", case.name()));
            let Some((mean, width)) = kept("mean")?.zip(kept("width")?) else { return Ok(None) };
            means.push(Heatmap::grey(case.prior.name(), mean));
            widths.push((case.prior.name(), width));
        }
        let top = Heatmap::top(widths.iter().flat_map(|(_, width)| width));
        let widths = widths
            .into_iter()
            .map(|(name, width)| Heatmap::new(name, width, [0.0, top], "intensity"));
        let scene = &cases.first().context("no case")?.section.scene;
        let title = |what| format!("{what}: {} under {}", scene.image, scene.psf);
        Ok(Some([
            Figure::new(title("Posterior mean"), 3).with(means),
            Figure::new(title("Width of the 90% interval"), 3).with(widths),
        ]))
    }
}

impl Study for Priors {
    fn tasks(&self) -> Result<Vec<Task>> {
        let task = |case: Case| {
            let (section, cost) =
                (case.section.clone(), 2.0 * self.hmc.cost(self.side * self.side));
            Task::new((NAME, case.name()), Some(section), cost, case, Case::measure)
        };
        Ok(self.cases().into_iter().map(task).collect())
    }

    fn report(&self, page: &mut Page) -> Result<()> {
        page.heading("Priors")?;
        page.paragraph(&format!(
            "Each prior with its automatic strength and the true noise level, on the images above. \
             The gain in PSNR, in dB, and the two ratios are against `{}`. Flat is the third \
             of the pixels where the smoothed data are least steep, and steep is the tenth where they are \
             most. Speed is the worst pixel's ESS a second. Sections of {1} × {1} pixels, local HMC {2}; \
             means over images and blurs, geometric for the ratios. The least coverage is that of one image under one \
             blur, and that of the worst image is a mean over the blurs.",
            self.priors[0].name(),
            self.side,
            self.hmc.describe()
        ));
        let (cases, records) = (self.cases(), page.records);
        let under = |prior: PriorKind| cases.iter().filter(move |case| case.prior == prior);
        let values = |&prior: &PriorKind, key| records.column(under(prior).map(Case::name), key);
        let against_first = |prior: &PriorKind, key, compare: fn(f64, f64) -> f64| {
            let pairs = values(prior, key).into_iter().zip(values(&self.priors[0], key));
            Vec::from_iter(pairs.map(|(own, first)| compare(own, first)))
        };
        let gains = |prior: &PriorKind| against_first(prior, "psnr_mean", |own, first| own - first);
        let ratio = |prior: &PriorKind, key| {
            geometric_mean(&against_first(prior, key, |own, first| own / first))
        };
        let by_image = |prior: &PriorKind| {
            Vec::from_iter(values(prior, "coverage").chunks(self.blurs.len()).map(mean))
        };
        let summary = Table::of(&self.priors)
            .text("prior", |prior| prior.name())
            .number("gain", |prior| mean(&gains(prior)))
            .number("least_gain", |prior| least(&gains(prior)))
            .number("interval_score_ratio", |prior| ratio(prior, "interval_score"))
            .number("coverage", |prior| mean(&values(prior, "coverage")))
            .number("least_coverage", |prior| least(&values(prior, "coverage")))
            .number("worst_image_coverage", |prior| least(&by_image(prior)))
            .number("flat_coverage", |prior| mean(&values(prior, "flat_coverage")))
            .number("steep_coverage", |prior| mean(&values(prior, "steep_coverage")))
            .number("speed_ratio", |prior| ratio(prior, "ess_a_second"));
        page.table("-summary", &summary)?;

        let line = |(colour, &prior): (usize, &PriorKind)| {
            let all = Vec::from_iter(
                under(prior).filter_map(|case| Some(records.get(&case.name())?.numbers("tenths"))),
            );
            let point = |tenth: usize| {
                let coverages = all.iter().filter_map(|tenths| tenths.get(tenth).copied());
                (tenth as f64 + 1.0, mean(&Vec::from_iter(coverages)))
            };
            Line::new(prior.name(), colour, (0..10).map(point))
        };
        let nominal = Line::new("nominal", 6, [(1.0, CREDIBLE), (10.0, CREDIBLE)]).dashed();
        let lines = self.priors.iter().enumerate().map(line).chain([nominal]);
        let x = Axis::linear("tenth of the pixels, from flat to steep");
        let plot = Plot::new("", x, Axis::linear("coverage"), lines);
        let figure = Figure::new("Coverage by the data's steepness", 1).with([plot]);
        page.figure("-steepness", "Coverage by steepness", &figure)?;
        let [means, widths] =
            self.pictures(page, &cases)?.map_or([None, None], |figures| figures.map(Some));
        page.picture("-means", "Each prior's mean", means)?;
        page.picture("-widths", "Each prior's interval width", widths)?;

        let table = Table::of(&cases)
            .text("image", |case| case.section.scene.image.clone())
            .text("side", |_| self.side)
            .text("psf", |case| case.section.scene.psf.clone())
            .number("true_noise_std", |case| case.section.scene.noise_std)
            .text("prior", |case| case.prior.name());
        let keys = [
            "delta",
            "psnr_data",
            "psnr_mean",
            "interval_score",
            "coverage",
            "flat_coverage",
            "steep_coverage",
            "max_psrf",
            "ess_a_second",
        ];
        page.csv("", &table.recorded(records, &keys, Case::name))
    }
}
