//! Sums over squares and over the whole image, from an empty sky to a bright one.

use anyhow::{Result, ensure};
use mlwg_pipeline::{Control, Psf};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::NAME;
use crate::figure::{Axis, Figure, Line, Plot};
use crate::lab::Lab;
use crate::page::{Page, Table};
use crate::records::Record;
use crate::row::Chains;
use crate::score::{CREDIBLE, mean};
use crate::skies::{SIDES, Sky};
use crate::specimens::Kind;
use crate::studies::Study;
use crate::task::Task;

/// The coverage for each of [`SIDES`], and for the whole image.
const COVERAGES: [&str; 4] = ["coverage_3", "coverage_8", "coverage_16", "coverage_whole"];
const OTHER_KEYS: [&str; 7] =
    ["light", "data_light", "data_std", "light_std", "light_lower", "misfit", "max_psrf"];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Regions {
    /// The mean photons of a pixel.
    levels: Vec<f64>,
    /// The scenes at each level, beside a flat one.
    kinds: Vec<Kind>,
    /// The known background, and the Gaussian noise, of further scenes.
    background: f64,
    noise_std: f64,
    /// The number of empty skies under each noise.
    empty_skies: usize,
    psf: String,
    side: usize,
    hmc: Chains,
}

#[derive(Serialize)]
struct Case {
    index: u64,
    sky: Sky,
    psf: String,
    side: usize,
    #[serde(flatten)]
    chains: Chains,
}

impl Case {
    fn name(&self) -> String {
        format!("regions-{}", self.index)
    }

    fn scene(&self) -> String {
        self.sky.kind.map_or("flat".to_owned(), |kind| format!("{kind:?}").to_lowercase())
    }

    fn noise(&self) -> String {
        match self.sky {
            Sky { noise_std: Some(std), .. } => format!("Gaussian {std}"),
            Sky { background, .. } => format!("counts on {background}"),
        }
    }

    fn measure(&self, lab: &Lab, control: &Control) -> Result<Record> {
        let seed = lab.seed ^ (self.index + 1).reverse_bits();
        let exposure = self.sky.expose(&self.psf.parse()?, self.side, seed)?;
        let (result, coverages) = exposure.sum(|options| self.chains.apply(options), control)?;
        let whole = &result.regions[0];
        let others = [
            whole.sum,
            exposure.light,
            exposure.light_std,
            whole.sum_std,
            whole.sum_lower,
            f64::from(result.misfit.is_some()),
            result.summary.max_rhat,
        ];
        let keys = COVERAGES.into_iter().chain(OTHER_KEYS).map(str::to_owned);
        Ok(Record(
            keys.zip(coverages.into_iter().chain(others).map(|value| json!(value))).collect(),
        ))
    }
}

impl Regions {
    fn cases(&self) -> Vec<Case> {
        let sky = |kind, photons| Sky { kind, photons, background: 0.0, noise_std: None };
        let under_other_noise = |sky: Sky| {
            [
                Sky { background: self.background, ..sky },
                Sky { noise_std: Some(self.noise_std), ..sky },
            ]
        };
        let lit = self.levels.iter().flat_map(|&photons| {
            let kinds = self.kinds.iter().map(move |&kind| sky(Some(kind), photons));
            kinds
                .chain([sky(None, photons)])
                .chain(under_other_noise(sky(Some(Kind::Cells), photons)))
        });
        let empty = (0..self.empty_skies).flat_map(|_| under_other_noise(sky(None, 0.0)));
        let case = |(index, sky)| Case {
            index,
            sky,
            psf: self.psf.clone(),
            side: self.side,
            chains: self.hmc.clone(),
        };
        (0..).zip(lit.chain(empty)).map(case).collect()
    }
}

impl Study for Regions {
    fn tasks(&self) -> Result<Vec<Task>> {
        self.psf.parse::<Psf>()?;
        ensure!((24..=900).contains(&self.side), "side must be from 24 to 900, not {}", self.side);
        ensure!(self.empty_skies <= 1000, "empty_skies must be at most 1000");
        ensure!(
            self.levels.iter().all(|level| (1e-3..=1e5).contains(level)),
            "a level must be from 0.001 to 100000 photons"
        );
        let cost = 3.0 * self.hmc.cost(self.side * self.side);
        let task = |case: Case| Task::new((NAME, case.name()), None, cost, case, Case::measure);
        Ok(self.cases().into_iter().map(task).collect())
    }

    fn report(&self, page: &mut Page) -> Result<()> {
        page.paragraph(&format!(
            "Sums over squares of made-up scenes, by the mean photons of a pixel. Each level has a flat \
             field and {} under `--noise poisson`, and cells once more on a background of {} and under \
             `--positive` with Gaussian noise of {}. Coverage is that of the 90% intervals, by the \
             square's side. The light is the scenes' total over their data's, without those two noisier \
             scenes. The last columns are the largest gap between a scene's total and its data's, and the \
             median error bar of a total, both in standard deviations of the data's sum. The PSF is `{}`; \
             {4} × {4} pixels, local HMC {5}.",
            Vec::from_iter(self.kinds.iter().map(|kind| format!("{kind:?}"))).join(", ").to_lowercase(),
            self.background,
            self.noise_std,
            self.psf,
            self.side,
            self.hmc.describe(),
        ));
        let (cases, records) = (self.cases(), page.records);
        let of = |case: &Case, key: &str| records.number(&case.name(), key);
        let at = |level: f64| cases.iter().filter(move |case| case.sky.photons == level);
        let coverage =
            |level: f64, key: &str| mean(&records.column(at(level).map(Case::name), key));
        let total = |level: f64, key: &str| -> f64 {
            let plain =
                at(level).filter(|case| case.sky.background == 0.0 && case.sky.noise_std.is_none());
            plain.map(|case| of(case, key)).sum()
        };
        let table = Table::of(&self.levels).number("photons", |&level| level);
        let table = COVERAGES
            .iter()
            .fold(table, |table, key| table.number(key, |&level| coverage(level, key)))
            .number("light_over_data", |&level| total(level, "light") / total(level, "data_light"))
            .number("largest_gap", |&level| {
                let gap = |case| {
                    (of(case, "light") - of(case, "data_light").max(0.0)) / of(case, "data_std")
                };
                at(level).map(|case| gap(case).abs()).fold(f64::NAN, f64::max)
            })
            .number("error_bar", |&level| {
                let bars = at(level).map(|case| of(case, "light_std") / of(case, "data_std"));
                crate::studies::median(bars.collect())
            });
        page.table("-regions", &table)?;

        let line = |(index, side): (usize, &usize)| {
            let points =
                self.levels.iter().map(|&level| (level, coverage(level, COVERAGES[index])));
            Line::new(format!("{side} × {side} pixels"), index, points)
        };
        let nominal = Line::new("nominal", 6, self.levels.iter().map(|&level| (level, CREDIBLE)));
        let lines = SIDES.iter().enumerate().map(line).chain([nominal.dashed()]);
        let (x, y) = (Axis::log("mean photons of a pixel"), Axis::linear("coverage"));
        let figure =
            Figure::new("Sums over squares", 1).with([Plot::new("90% intervals", x, y, lines)]);
        page.figure("-coverage", "The coverage of sums", &figure)?;

        page.paragraph("Empty skies, in standard deviations of the data's sum:");
        let empty = Vec::from_iter(at(0.0));
        let scaled = |key: &'static str| move |case: &&Case| of(case, key) / of(case, "data_std");
        let table = Table::of(&empty)
            .text("noise", |case| case.noise())
            .number("data", scaled("data_light"))
            .number("sum", scaled("light"))
            .number("lower_end", scaled("light_lower"));
        page.table("-empty", &table)?;

        let table = Table::of(&cases)
            .text("scene", Case::scene)
            .number("photons", |case| case.sky.photons)
            .text("noise", Case::noise);
        page.csv("", &table.recorded(records, &[&COVERAGES[..], &OTHER_KEYS].concat(), Case::name))
    }
}
