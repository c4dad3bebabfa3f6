//! What is lost when the blur doubles across the frame.

use anyhow::{Result, ensure};
use mlwg_pipeline::{Boundary, Control, Deblurred, Options, Psf, deblur_with, simulate};
use ndarray::Array2;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::Study;
use crate::lab::Lab;
use crate::page::{Page, Table};
use crate::records::Record;
use crate::row::Chains;
use crate::scene::Section;
use crate::score::{Score, decibels, least, mean};
use crate::task::Task;

pub(super) const NAME: &str = "varying";
/// The data are made with so many nodes along each axis that their blur is as good as continuous.
const TRUE_NODES: usize = 33;
/// The frame is scored in this many patches along each axis.
const PATCHES: usize = 3;
/// The patches of one diagonal have the same PSF in their middle.
const DIAGONALS: usize = 2 * PATCHES - 1;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Varying {
    /// The images take the blurs in turn.
    images: Vec<String>,
    blurs: Vec<GrowingBlur>,
    noise_std: f64,
    nodes: usize,
    side: usize,
    hmc: Chains,
}

/// A blur whose size doubles from the first pixel to the last.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct GrowingBlur {
    /// A PSF's description, with `{}` in place of its size.
    psf: String,
    first_size: f64,
}

impl GrowingBlur {
    /// Its description at this share of the way.
    fn at(&self, way: f64) -> String {
        self.psf.replace("{}", &(self.first_size * (1.0 + way)).to_string())
    }

    /// With so many nodes along each axis, from edge to edge.
    fn on_grid(&self, nodes: usize, side: usize) -> Result<Psf> {
        let shares = Vec::from_iter((0..nodes).map(|node| node as f64 / (nodes - 1) as f64));
        let ways = shares.iter().flat_map(|down| shares.iter().map(|right| down.midpoint(*right)));
        let psfs = ways.map(|way| self.at(way).parse()).collect::<Result<_, _>>()?;
        let positions = Vec::from_iter(shares.iter().map(|share| share * (side - 1) as f64));
        Ok(Psf::varying(&positions, &positions, psfs)?)
    }
}

#[derive(Serialize)]
struct Case {
    #[serde(flatten)]
    section: Section,
    blur: GrowingBlur,
    nodes: usize,
    #[serde(flatten)]
    chains: Chains,
}

impl Case {
    fn name(&self) -> String {
        let kind = self.blur.psf.split(':').next().unwrap_or_default();
        format!("{}-{kind}", self.section.scene.image)
    }

    fn measure(&self, lab: &Lab, control: &Control) -> Result<Record> {
        let (truth, side) = (self.section.problem(&lab.images, lab.seed)?.truth, self.section.side);
        let noise_std = self.section.scene.noise_std;
        let observe =
            |psf: &Psf| simulate(truth.view(), psf, noise_std, Boundary::Unknown, lab.seed);
        let options = self.chains.apply(Options::new().seed(lab.seed));
        let deblur =
            |data: &Array2<f64>, psf: &Psf| deblur_with(data.view(), psf, &options, control);
        let diagonal = |(i, j): (usize, usize)| i * PATCHES / side + j * PATCHES / side;
        let score =
            |result: &Deblurred, own| Score::new(result, truth.view(), |at| diagonal(at) == own);

        let data = observe(&self.blur.on_grid(TRUE_NODES, side)?)?;
        let varying = deblur(&data, &self.blur.on_grid(self.nodes, side)?)?;
        let single = deblur(&data, &self.blur.at(0.5).parse()?)?;
        let (mut gaps, mut coverages) = (Vec::new(), Vec::new());
        let (mut squared_error, mut coverage, mut seconds) = (0.0, 0.0, 0.0);
        for own in 0..DIAGONALS {
            let psf: Psf = self.blur.at((own + 1) as f64 / (2 * PATCHES) as f64).parse()?;
            let result = deblur(&observe(&psf)?, &psf)?;
            let (found, reference) = (score(&varying, own), score(&result, own));
            let pixels = truth.indexed_iter().filter(|&(at, _)| diagonal(at) == own).count();
            let share = pixels as f64 / truth.len() as f64;
            squared_error += share * reference.error.powi(2);
            coverage += share * reference.coverage;
            seconds += share * result.summary.seconds.chains_cpu;
            gaps.push(decibels(found.error) - decibels(reference.error));
            coverages.push(found.coverage);
        }
        let reference = decibels(squared_error.sqrt());
        let [whole, of_single] =
            [&varying, &single].map(|result| Score::new(result, truth.view(), |_| true));
        Ok(Record(json!({
            "psnr_mean": decibels(whole.error),
            "gap": decibels(whole.error) - reference,
            "least_gap": least(&gaps),
            "coverage": whole.coverage,
            "least_coverage": least(&coverages),
            "reference_coverage": coverage,
            "single_gap": decibels(of_single.error) - reference,
            "single_coverage": of_single.coverage,
            "warnings": varying.model.typed_warnings().len(),
            "time_ratio": varying.summary.seconds.chains_cpu / seconds,
            "max_psrf": varying.summary.max_rhat,
        })))
    }
}

impl Varying {
    fn cases(&self) -> Vec<Case> {
        let case = |(image, blur): (&String, &GrowingBlur)| Case {
            section: Section::open(image, &blur.at(0.0), self.noise_std, self.side),
            blur: blur.clone(),
            nodes: self.nodes,
            chains: self.hmc.clone(),
        };
        self.images.iter().zip(self.blurs.iter().cycle()).map(case).collect()
    }
}

impl Study for Varying {
    fn tasks(&self) -> Result<Vec<Task>> {
        ensure!(
            (2..=TRUE_NODES).contains(&self.nodes),
            "nodes must be from 2 to {TRUE_NODES}, not {}",
            self.nodes
        );
        let cost = (DIAGONALS + 2) as f64 * self.hmc.cost(self.side * self.side);
        let task = |case: Case| {
            Task::new((NAME, case.name()), Some(case.section.clone()), cost, case, Case::measure)
        };
        Ok(self.cases().into_iter().map(task).collect())
    }

    fn report(&self, page: &mut Page) -> Result<()> {
        page.heading("A PSF that varies")?;
        page.paragraph(&format!(
            "The blur's size doubles from one corner to the other, and the run is given a grid of {0} × \
             {0} PSFs and nothing else. Each of {PATCHES} × {PATCHES} patches has a reference: the same \
             scene and noise, blurred and deblurred with the PSF of that patch's middle alone. The gap \
             is the mean's PSNR over the references', in dB. The least values are those of the worst \
             diagonal of patches. `single` gives the run only the PSF of the frame's middle. The time \
             is the chains' over the references'. Sections of {1} × {1} pixels, local HMC {2}.",
            self.nodes,
            self.side,
            self.hmc.describe()
        ));
        let (cases, records) = (self.cases(), page.records);
        let keys = [
            "gap",
            "least_gap",
            "coverage",
            "least_coverage",
            "reference_coverage",
            "single_gap",
            "single_coverage",
            "warnings",
            "time_ratio",
        ];
        let means = Table::of(&keys)
            .text("measure", |key| *key)
            .number("mean", |key| mean(&records.column(cases.iter().map(Case::name), key)));
        let table = Table::of(&cases)
            .text("image", |case| case.section.scene.image.clone())
            .text("first_psf", |case| case.section.scene.psf.clone())
            .recorded(records, &["psnr_mean"], Case::name)
            .recorded(records, &keys, Case::name)
            .recorded(records, &["max_psrf"], Case::name);
        page.table("", &table)?;
        page.table("-summary", &means)
    }
}
