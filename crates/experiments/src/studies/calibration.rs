//! How often the intervals hold the truth under each rule for `δ`.

use anyhow::{Result, ensure};
use mlwg_pipeline::{Boundary, Delta, Method};
use serde::Deserialize;
use serde_json::json;

use super::{Study, median};
use crate::figure::{Axis, Figure, Line, Plot};
use crate::page::{Page, Table};
use crate::row::{Chains, Row};
use crate::scene::{Scene, Section};
use crate::score::{CREDIBLE, least};
use crate::task::Task;

pub(super) const NAME: &str = "calibration";
const HALVES: [&str; 2] = ["tuning", "held out"];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Calibration {
    tuning: Vec<String>,
    held_out: Vec<String>,
    psfs: Vec<String>,
    noise_stds: Vec<f64>,
    /// The others' PSNR is compared with that of the first.
    rules: Vec<Delta>,
    side: usize,
    hmc: Chains,
}

struct Case {
    half: &'static str,
    scene: Scene,
    /// The PSF's place in the list.
    blur: usize,
    rule: Delta,
}

impl Case {
    fn name(&self) -> String {
        self.name_under(self.rule)
    }

    fn name_under(&self, rule: Delta) -> String {
        let Self { scene: Scene { image, noise_std, .. }, blur, .. } = self;
        format!("{image}-blur{blur}-{noise_std}-{}", rule_name(rule))
    }
}

fn rule_name(rule: Delta) -> String {
    match rule {
        Delta::Value(delta) => delta.to_string(),
        _ => json!(rule).as_str().unwrap_or_default().to_owned(),
    }
}

impl Calibration {
    fn cases(&self) -> Vec<Case> {
        let mut cases = Vec::new();
        for (half, images) in HALVES.into_iter().zip([&self.tuning, &self.held_out]) {
            for (image, blur, noise, rule) in ndarray::indices((
                images.len(),
                self.psfs.len(),
                self.noise_stds.len(),
                self.rules.len(),
            )) {
                let scene = Scene {
                    image: images[image].clone(),
                    psf: self.psfs[blur].clone(),
                    noise_std: self.noise_stds[noise],
                };
                cases.push(Case { half, scene, blur, rule: self.rules[rule] });
            }
        }
        cases
    }
}

impl Study for Calibration {
    fn tasks(&self) -> Result<Vec<Task>> {
        ensure!(
            self.tuning.iter().all(|image| !self.held_out.contains(image)),
            "no image may be in both halves"
        );
        let task = |case: &Case| {
            let section =
                Section { scene: case.scene.clone(), side: self.side, boundary: Boundary::Unknown };
            let chains = self.hmc.clone();
            let row = Row {
                section,
                sampler: Method::Hmc,
                chains,
                delta: case.rule,
                epsilon: None,
                is_published: false,
            };
            Task::of_row(NAME, case.name(), row)
        };
        Ok(self.cases().iter().map(task).collect())
    }

    fn report(&self, page: &mut Page) -> Result<()> {
        page.heading("Calibration")?;
        page.paragraph(&format!(
            "Coverage is the share of true pixels within their 90% interval. The interval score adds 20 \
             times each miss to the width, so lower is better. The gain is the mean's PSNR in dB over \
             that under the rule `{}`. Sections of {1} × {1} pixels, local HMC {2}; medians over images, \
             blurs and noise levels.",
            rule_name(self.rules[0]),
            self.side,
            self.hmc.describe()
        ));
        let (cases, records) = (self.cases(), page.records);
        let number = |case: &Case, key| records.number(&case.name(), key);
        let gain = |case: &Case| {
            number(case, "psnr_mean") - records.number(&case.name_under(self.rules[0]), "psnr_mean")
        };
        let of = |&(half, rule): &(&str, Delta), value: &dyn Fn(&Case) -> f64| -> Vec<f64> {
            cases.iter().filter(|case| case.half == half && case.rule == rule).map(value).collect()
        };
        let coverage = |case: &Case| number(case, "coverage");

        let groups = Vec::from_iter(
            HALVES.into_iter().flat_map(|half| self.rules.iter().map(move |&rule| (half, rule))),
        );
        let summary = Table::of(&groups)
            .text("half", |group| group.0)
            .text("rule", |group| rule_name(group.1))
            .number("coverage", |group| median(of(group, &coverage)))
            .number("least_coverage", |group| least(&of(group, &coverage)))
            .number("most_coverage", |group| {
                of(group, &coverage).into_iter().fold(f64::NAN, f64::max)
            })
            .number("interval_score", |group| {
                median(of(group, &|case| number(case, "interval_score")))
            })
            .number("psnr", |group| median(of(group, &|case| number(case, "psnr_mean"))))
            .number("gain", |group| median(of(group, &gain)));
        page.table("-summary", &summary)?;

        let plot = |half: &'static str| {
            let points =
                |rule| of(&(half, rule), &gain).into_iter().zip(of(&(half, rule), &coverage));
            let dots = self
                .rules
                .iter()
                .enumerate()
                .map(|(colour, &rule)| Line::new(rule_name(rule), colour, points(rule)).dots());
            let ends =
                [f64::min, f64::max].map(|pick| (cases.iter().map(gain).fold(0.0, pick), CREDIBLE));
            let lines = dots.chain([Line::new("nominal", 6, ends).dashed()]);
            Plot::new(
                format!("Images: {half}"),
                Axis::linear("gain in PSNR, dB"),
                Axis::linear("coverage"),
                lines,
            )
        };
        let title =
            format!("One point for each image, blur and noise level, at {0} × {0}", self.side);
        page.figure("", "Coverage against gain", &Figure::new(title, 2).with(HALVES.map(plot)))?;

        let table = Table::of(&cases)
            .text("half", |case| case.half)
            .text("image", |case| case.scene.image.clone())
            .text("side", |_| self.side)
            .text("psf", |case| case.scene.psf.clone())
            .number("true_noise_std", |case| case.scene.noise_std)
            .text("rule", |case| rule_name(case.rule));
        let keys = [
            "noise_std",
            "delta",
            "coverage",
            "mean_width",
            "interval_score",
            "psnr_data",
            "psnr_map",
            "psnr_mean",
            "max_psrf",
            "min_ess_bulk",
        ];
        page.csv("", &table.recorded(records, &keys, Case::name))
    }
}
