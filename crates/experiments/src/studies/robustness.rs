//! Whether a run with nothing given survives the faults of real images.

use anyhow::Result;
use mlwg_pipeline::{Control, Options, deblur_with, map};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::Study;
use crate::faults::{Fault, FaultyData, add_faults};
use crate::lab::Lab;
use crate::page::{Page, Table};
use crate::records::Record;
use crate::row::Chains;
use crate::scene::{Problem, Section};
use crate::score::{Score, decibels, error, least, mean};
use crate::task::Task;

pub(super) const NAME: &str = "robustness";
/// The reference is the best MAP under these multiples of the true noise level.
const NOISE_LEVEL_FACTORS: [f64; 5] = [0.5, 0.7, 1.0, 1.4, 2.0];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Robustness {
    /// The images take the PSFs in turn.
    images: Vec<String>,
    psfs: Vec<String>,
    noise_std: f64,
    faults: Vec<Vec<Fault>>,
    side: usize,
    hmc: Chains,
}

#[derive(Serialize)]
struct Case {
    #[serde(flatten)]
    section: Section,
    faults: Vec<Fault>,
    #[serde(flatten)]
    chains: Chains,
}

fn in_words(faults: &[Fault]) -> String {
    let names = Vec::from_iter(faults.iter().map(|fault| format!("{fault:?}").to_lowercase()));
    if names.is_empty() { "none".to_owned() } else { names.join("+") }
}

impl Case {
    fn name(&self) -> String {
        format!("{}-{}", self.section.scene.image, in_words(&self.faults))
    }

    fn measure(&self, lab: &Lab, control: &Control) -> Result<Record> {
        let Problem { truth, data: blurred, psf } =
            self.section.with_noise(&lab.images, 0.0, lab.seed)?;
        let noise_std = self.section.scene.noise_std;
        let FaultyData { data, without_defects, is_outside_fill } =
            add_faults(&blurred, noise_std, &self.faults, lab.seed)?;
        let psnr = |estimate: &ndarray::Array2<f64>| {
            decibels(error(estimate.view(), truth.view(), |at| is_outside_fill[at]))
        };

        let options = self.chains.apply(Options::new().seed(lab.seed));
        let result = deblur_with(data.view(), &psf, &options, control)?;
        let mut reference = f64::MIN;
        for factor in NOISE_LEVEL_FACTORS {
            let options = Options::new().noise_std(factor * noise_std);
            let fixed = map(without_defects.view(), &psf, &options, control)?;
            reference = reference.max(psnr(&fixed.image));
        }
        let is_wrongly_masked =
            |(at, &is_masked): (_, &bool)| is_masked && data[at] == without_defects[at];
        let wrongly_masked =
            result.defects.indexed_iter().filter(|&pixel| is_wrongly_masked(pixel)).count();
        Ok(Record(json!({
            "psnr_data": psnr(&data),
            "psnr_mean": psnr(&result.mean),
            "gain": psnr(&result.mean) - psnr(&without_defects),
            "gap": psnr(&result.map) - reference,
            "coverage": Score::new(&result, truth.view(), |at| is_outside_fill[at]).coverage,
            "wrongly_masked": wrongly_masked as f64 / data.len() as f64,
            "noise_std": result.model.noise_std,
            "psf_error": result.model.findings.psf_error,
            "max_psrf": result.summary.max_rhat,
        })))
    }
}

impl Robustness {
    fn cases(&self) -> Vec<Case> {
        let of_faults = |faults: &Vec<Fault>| {
            let sections = self.images.iter().zip(self.psfs.iter().cycle());
            let sections =
                sections.map(|(image, psf)| Section::open(image, psf, self.noise_std, self.side));
            Vec::from_iter(sections.map(|section| Case {
                section,
                faults: faults.clone(),
                chains: self.hmc.clone(),
            }))
        };
        self.faults.iter().flat_map(of_faults).collect()
    }
}

impl Study for Robustness {
    fn tasks(&self) -> Result<Vec<Task>> {
        let task = |case: Case| {
            let (section, cost) = (case.section.clone(), self.hmc.cost(self.side * self.side));
            Task::new((NAME, case.name()), Some(section), cost, case, Case::measure)
        };
        Ok(self.cases().into_iter().map(task).collect())
    }

    fn report(&self, page: &mut Page) -> Result<()> {
        page.heading("Robustness")?;
        page.paragraph(&format!(
            "Runs with nothing given but the PSF. The gain is the mean's PSNR over that of the data \
             without their defects, in dB. The gap is the MAP's PSNR over that of a reference: the best \
             MAP of the data without their defects, under five fixed noise levels. Wrongly masked is the \
             share of the pixels that were sound and were masked. Sections of {0} × {0} pixels, local \
             HMC {1}; means and worst cases over the images.",
            self.side,
            self.hmc.describe()
        ));
        let (cases, records) = (self.cases(), page.records);
        let values = |faults: &Vec<Fault>, key| {
            records.column(cases.iter().filter(|case| case.faults == *faults).map(Case::name), key)
        };
        let mut summary = Table::of(&self.faults).text("faults", |faults| in_words(faults));
        for key in ["gain", "gap", "coverage"] {
            summary = summary
                .number(key, |faults| mean(&values(faults, key)))
                .number(&format!("least_{key}"), |faults| least(&values(faults, key)));
        }
        let summary =
            summary.number("wrongly_masked", |faults| mean(&values(faults, "wrongly_masked")));
        page.table("-summary", &summary)?;

        let table = Table::of(&cases)
            .text("faults", |case| in_words(&case.faults))
            .text("image", |case| case.section.scene.image.clone())
            .text("psf", |case| case.section.scene.psf.clone());
        let keys = [
            "psnr_data",
            "psnr_mean",
            "gain",
            "gap",
            "coverage",
            "wrongly_masked",
            "noise_std",
            "psf_error",
            "max_psrf",
        ];
        page.csv("", &table.recorded(records, &keys, Case::name))
    }
}
