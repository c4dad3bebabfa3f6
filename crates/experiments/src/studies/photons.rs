//! What the Poisson noise model gains on cells, filaments and stars, and what it costs.

use anyhow::{Result, ensure};
use mlwg_pipeline::{
    Control, Deblurred, Noise, Options, PriorKind, Psf, Region, deblur_with, simulate_counts,
};
use ndarray::{Array2, s};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::Study;
use crate::figure::{Figure, Heatmap};
use crate::lab::Lab;
use crate::page::{Page, Table};
use crate::records::Record;
use crate::row::Chains;
use crate::score::{Score, error, ess_per_second, mean};
use crate::specimens::{Kind, Specimen};
use crate::task::Task;

pub(super) const NAME: &str = "photons";
const RICHARDSON_LUCY_ITERATIONS: usize = 300;
/// The record's keys that the summary averages.
const KEYS: [&str; 5] = [
    "coverage",
    "interval_score_over_tv",
    "error_over_data",
    "error_over_richardson_lucy",
    "speed_over_gaussian",
];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Photons {
    scenes: Vec<Scene>,
    psf: String,
    /// The number of random versions of each scene.
    repeats: u64,
    side: usize,
    hmc: Chains,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Scene {
    kind: Kind,
    peak: f64,
}

#[derive(Serialize)]
struct Case {
    scene: Scene,
    repeat: u64,
    psf: String,
    side: usize,
    #[serde(flatten)]
    chains: Chains,
}

impl Scene {
    fn name(&self) -> String {
        format!("{:?} {}", self.kind, self.peak).to_lowercase()
    }
}

impl Case {
    fn name(&self) -> String {
        format!("{}-{}", self.scene.name().replace(' ', "-"), self.repeat)
    }

    fn measure(&self, lab: &Lab, control: &Control) -> Result<Record> {
        let (psf, seed): (Psf, _) = (self.psf.parse()?, lab.seed ^ self.repeat.reverse_bits());
        let Specimen { photons: truth, labels } =
            Specimen::new(self.scene.kind, self.scene.peak, self.side, seed);
        let data = simulate_counts(truth.view(), &psf, &Options::new().seed(seed))?;
        let run = |options: Options| {
            deblur_with(data.view(), &psf, &self.chains.apply(options.seed(seed)), control)
        };
        let poisson = run(Options::new().noise(Noise::Poisson).regions(labels.clone()))?;
        let white = run(Options::new().noise(Noise::White).prior(PriorKind::Tv))?;
        let gaussian = run(Options::new().gain(1.0).offset(0.0).read_noise(0.0))?;
        if self.repeat == 0 {
            for (kind, image) in [("truth", &truth), ("data", &data), ("mean", &poisson.mean)] {
                lab.keep(NAME, &format!("{}-{kind}", self.name()), image)?;
            }
        }

        let [own, of_white] =
            [&poisson, &white].map(|result| Score::new(result, truth.view(), |_| true));
        let coverage = match self.scene.kind {
            Kind::Stars => flux_coverage(&poisson, &truth, &labels),
            _ => Score::new(&poisson, truth.view(), |at| labels[at] > 0).coverage,
        };
        Ok(Record(json!({
            KEYS[0]: coverage,
            KEYS[1]: own.interval_score / of_white.interval_score,
            KEYS[2]: own.error / error(data.view(), truth.view(), |_| true),
            KEYS[3]: own.error / best_richardson_lucy(&data, &psf, &truth),
            KEYS[4]: ess_per_second(&poisson.summary) / ess_per_second(&gaussian.summary),
            "max_psrf": poisson.summary.max_rhat,
        })))
    }
}

/// The share of the regions whose interval holds their true sum.
fn flux_coverage(result: &Deblurred, truth: &Array2<f64>, labels: &Array2<u32>) -> f64 {
    let holds = |region: &Region| {
        let sum: f64 = truth
            .iter()
            .zip(labels)
            .filter(|(_, label)| **label == region.region)
            .map(|(x, _)| x)
            .sum();
        f64::from((region.sum_lower..=region.sum_upper).contains(&sum))
    };
    mean(&Vec::from_iter(result.regions.iter().map(holds)))
}

/// The least error of any iteration, which a user without the truth could not pick. Like ours, its
/// scene goes on past the frame.
fn best_richardson_lucy(data: &Array2<f64>, psf: &Psf, truth: &Array2<f64>) -> f64 {
    let (margin, side) = (psf.reach() / 2, data.nrows());
    let frame = s![margin..margin + side, margin..margin + side];
    let framed = |values: &Array2<f64>| {
        let mut all = Array2::zeros((side + 2 * margin, side + 2 * margin));
        all.slice_mut(frame).assign(values);
        all
    };
    let seen =
        psf.correlate(framed(&Array2::ones(data.dim())).view()).mapv_into(|share| share.max(1e-9));
    let mut scene = Array2::from_elem(seen.dim(), data.mean().unwrap_or(0.0));
    let errors = (0..RICHARDSON_LUCY_ITERATIONS).map(|_| {
        let ratios =
            data / &psf.convolve(scene.view()).slice(frame).mapv(|expected| expected.max(1e-9));
        scene *= &(psf.correlate(framed(&ratios).view()) / &seen);
        error(scene.slice(frame), truth.view(), |_| true)
    });
    errors.fold(f64::MAX, f64::min)
}

impl Photons {
    fn cases(&self) -> Vec<Case> {
        let case = |scene, repeat| Case {
            scene,
            repeat,
            psf: self.psf.clone(),
            side: self.side,
            chains: self.hmc.clone(),
        };
        self.scenes
            .iter()
            .flat_map(|&scene| (0..self.repeats).map(move |repeat| case(scene, repeat)))
            .collect()
    }
}

/// None unless the tasks have run in this folder.
fn picture(page: &Page, cases: &[Case]) -> Result<Option<Figure>> {
    let mut panels = Vec::new();
    for case in cases.iter().filter(|case| case.repeat == 0) {
        let mut top = None;
        for kind in ["truth", "data", "mean"] {
            let Some(image) = page.kept(&format!("{}-{kind}", case.name()))? else {
                return Ok(None);
            };
            let range = [0.0, *top.get_or_insert_with(|| Heatmap::top(&image))];
            let title = format!("{}: {kind}", case.scene.name());
            panels.push(Heatmap::new(title, image, range, "photons"));
        }
    }
    Ok(Some(Figure::new("The first of each kind of scene", 3).with(panels)))
}

impl Study for Photons {
    fn tasks(&self) -> Result<Vec<Task>> {
        self.psf.parse::<Psf>()?;
        ensure!(
            (24..=2048).contains(&self.side),
            "side must be from 24 to 2048, not {}",
            self.side
        );
        ensure!(self.repeats <= 1000, "repeats must be at most 1000");
        ensure!(
            self.scenes.iter().all(|scene| (1.0..=1e5).contains(&scene.peak)),
            "a peak must be from 1 to 100000 photons"
        );
        let cost = 5.0 * self.hmc.cost(self.side * self.side);
        Ok(self
            .cases()
            .into_iter()
            .map(|case| Task::new((NAME, case.name()), None, cost, case, Case::measure))
            .collect())
    }

    fn report(&self, page: &mut Page) -> Result<()> {
        page.heading("Photons")?;
        page.paragraph(&format!(
            "`--noise poisson` on made-up scenes, each named with the photons of its brightest pixel or \
             star. Coverage is that of the pixels inside the objects, or of the stars' sums over 7 × 7 \
             pixels. The interval score is held against white noise with the prior `tv`. The error is held \
             against that of the data, and against Richardson-Lucy stopped at its best iteration. The worst \
             pixel's ESS a second is held against Gaussian noise that grows with the signal. The PSF is \
             `{}`; {1} × {1} pixels, local HMC {2}; means over {3} scenes of each kind.",
            self.psf,
            self.side,
            self.hmc.describe(),
            self.repeats
        ));
        let (cases, records) = (self.cases(), page.records);
        let average = |scene: &Scene, key| {
            let own = cases.iter().filter(|case| case.scene == *scene);
            mean(&records.column(own.map(Case::name), key))
        };
        let summary = Table::of(&self.scenes).text("scene", Scene::name);
        let summary =
            KEYS.iter().fold(summary, |table, key| table.number(key, |scene| average(scene, key)));
        page.table("-summary", &summary)?;
        let figure = picture(page, &cases)?;
        page.picture("-scenes", "The scenes, their data and the means", figure)?;
        let table = Table::of(&cases)
            .text("scene", |case| case.scene.name())
            .text("repeat", |case| case.repeat);
        page.csv("", &table.recorded(records, &[&KEYS[..], &["max_psrf"]].concat(), Case::name))
    }
}
