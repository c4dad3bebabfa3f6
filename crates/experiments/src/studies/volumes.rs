//! Z-stacks of made-up specimens: the gain over Richardson-Lucy, and whether the intervals hold.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use mlwg_pipeline::tiles::Goal;
use mlwg_pipeline::volume::{Measures, Stack, Volume, VolumeRun};
use mlwg_pipeline::{Boundary, Control, Options, Quantity};
use mlwg_volume::phantoms::{Microscope, Phantom, Specimen, VOXEL};
use ndarray::Zip;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::Study;
use crate::lab::Lab;
use crate::page::{Page, Table};
use crate::records::Record;
use crate::row::Chains;
use crate::score::{decibels, mean};
use crate::task::Task;

pub(super) const NAME: &str = "volumes";
/// The phantoms of a study have seeds from this one on, far from those that the constants were fitted on.
const FIRST_SEED: u64 = 1 << 32;
const SIDES: std::ops::RangeInclusive<usize> = 8..=512;
/// A cycle takes about this many times as long for a voxel as for a pixel.
const VOXEL_COST: f64 = 6.0;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Volumes {
    specimens: Vec<Specimen>,
    microscopes: Vec<Microscope>,
    levels: Vec<f64>,
    shape: [usize; 3],
    repeats: u64,
    hmc: Chains,
}

#[derive(Clone, Serialize)]
struct Case {
    specimen: Specimen,
    microscope: Microscope,
    photons: f64,
    shape: [usize; 3],
    /// It counts on through all cases.
    number: u64,
    #[serde(flatten)]
    chains: Chains,
}

impl Case {
    fn kind(&self) -> String {
        format!("{:?}-{}-{:?}", self.microscope, self.photons, self.specimen).to_lowercase()
    }

    fn name(&self) -> String {
        format!("{}-{}", self.kind(), self.number)
    }

    fn measure(&self, lab: &Lab, control: &Control) -> Result<Record> {
        let (psf, seed) =
            (self.microscope.psf(self.shape), (FIRST_SEED + self.number) ^ lab.seed.reverse_bits());
        let phantom = Phantom::new(self.specimen, &psf, self.shape, self.photons, seed);
        let (baseline, iterations) = phantom.best_richardson_lucy(&psf, Boundary::Unknown);
        let stack = Stack {
            data: phantom.data.clone(),
            noise_map: None,
            background: None,
            psf,
            aspect: VOXEL[1] / VOXEL[0],
        };
        let (options, measures) = (
            self.chains.apply(Options::new().seed(lab.seed)),
            Measures { regions: Some(phantom.labels.clone()), sources: None },
        );
        let volume = Volume::new(stack, options, Goal::Posterior, Some(usize::MAX), measures)?;
        let folder = tempfile::tempdir()?;
        let run = VolumeRun::open(folder.path(), Arc::new(volume))?;
        run.do_tile(0, control)?;
        let result = run.join(control)?;

        let of = |quantity| result.get(quantity).context("a posterior has all arrays");
        let gain = |quantity| {
            Ok::<_, anyhow::Error>(
                decibels(phantom.error(of(quantity)?.view())) - decibels(baseline),
            )
        };
        let mut held = Vec::new();
        Zip::from(&of(Quantity::Lower)?)
            .and(&of(Quantity::Upper)?)
            .and(&phantom.truth)
            .and(&phantom.is_object)
            .for_each(|lower, upper, truth, &is_object| {
                held.extend(is_object.then(|| f64::from((lower..=upper).contains(&truth))));
            });
        let sums = Vec::from_iter(
            result
                .regions
                .iter()
                .map(|region| (region, phantom.sum(phantom.truth.view(), region.region))),
        );
        Ok(Record(json!({
            "best_iteration": iterations,
            "mean_gain": gain(Quantity::Mean)?,
            "map_gain": gain(Quantity::Map)?,
            "coverage": mean(&held),
            "objects": sums.len(),
            "sums_held": sums.iter().filter(|(found, truth)| (found.sum_lower..=found.sum_upper).contains(truth)).count(),
            "sum_ratio": sums.iter().map(|(found, _)| found.sum).sum::<f64>() / sums.iter().map(|(_, truth)| truth).sum::<f64>(),
            "sum_std_share": mean(&Vec::from_iter(sums.iter().map(|(found, truth)| found.sum_std / truth))),
            "warnings": result.warnings.len(),
            "max_psrf": result.summary.map(|summary| summary.max_rhat),
        })))
    }
}

impl Volumes {
    fn cases(&self) -> Vec<Case> {
        let mut cases = Vec::new();
        for (&microscope, &photons) in self
            .microscopes
            .iter()
            .flat_map(|one| self.levels.iter().map(move |level| (one, level)))
        {
            for (&specimen, _) in self
                .specimens
                .iter()
                .flat_map(|one| (0..self.repeats).map(move |repeat| (one, repeat)))
            {
                cases.push(Case {
                    specimen,
                    microscope,
                    photons,
                    shape: self.shape,
                    number: cases.len() as u64,
                    chains: self.hmc.clone(),
                });
            }
        }
        cases
    }
}

impl Study for Volumes {
    fn tasks(&self) -> Result<Vec<Task>> {
        ensure!(
            self.shape.iter().all(|side| SIDES.contains(side)),
            "each side of shape must be from {} to {}",
            SIDES.start(),
            SIDES.end()
        );
        ensure!(
            self.levels.iter().all(|level| (1.0..=1e9).contains(level)),
            "each of levels must be from 1 to 1e9 photons"
        );
        ensure!(
            (1..=1000).contains(&self.repeats),
            "repeats must be from 1 to 1000, not {}",
            self.repeats
        );
        let cost = VOXEL_COST * self.hmc.cost(self.shape.iter().product());
        Ok(self
            .cases()
            .into_iter()
            .map(|case| Task::new((NAME, case.name()), None, cost, case, Case::measure))
            .collect())
    }

    fn report(&self, page: &mut Page) -> Result<()> {
        page.heading("Volumes")?;
        let [planes, rows, columns] = self.shape;
        page.paragraph(&format!(
            "Made-up specimens of {planes} × {rows} × {columns} voxels, {} of each kind, which go on past the stack. \
             A run gets the counts and the true PSF, and nothing else. A gain is in dB over Richardson-Lucy at its \
             best iteration, which is told the true background and has the same margin. The coverage is that of the \
             voxels in objects. A sum is that of an object with the voxels next to it. Local HMC {}.",
            self.repeats,
            self.hmc.describe()
        ));
        let (cases, records) = (self.cases(), page.records);
        let mut kinds = Vec::from_iter(cases.iter().map(Case::kind));
        kinds.dedup();
        let of_microscopes = self.microscopes.iter().map(|one| format!("{one:?}").to_lowercase());
        let groups =
            Vec::from_iter(kinds.into_iter().chain(of_microscopes).chain(["all".to_owned()]));
        let average = |group: &String, key: &str| {
            let members =
                cases.iter().filter(|case| group == "all" || case.kind().starts_with(group));
            mean(&records.column(members.map(Case::name), key))
        };
        let mut table = Table::of(&groups).text("stacks", String::clone);
        for key in ["mean_gain", "map_gain", "coverage", "sum_ratio", "sum_std_share"] {
            table = table.number(key, |group| average(group, key));
        }
        let table = table.number("sum_coverage", |group| {
            average(group, "sums_held") / average(group, "objects")
        });
        page.table("", &table)?;
        let keys = [
            "best_iteration",
            "mean_gain",
            "map_gain",
            "coverage",
            "objects",
            "sums_held",
            "sum_ratio",
            "warnings",
            "max_psrf",
        ];
        page.csv(
            "-each",
            &Table::of(&cases).text("stack", Case::name).recorded(records, &keys, Case::name),
        )
    }
}
