//! Joint colours against separate ones.

use anyhow::{Result, ensure};
use mlwg_pipeline::{Boundary, Control, Options, Psf, deblur_with, simulate};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::NAME;
use crate::images::colour_image;
use crate::lab::Lab;
use crate::page::{Page, Table};
use crate::records::Record;
use crate::row::Chains;
use crate::scene::{Scene, centre};
use crate::score::{Score, decibels, mean};
use crate::studies::Study;
use crate::task::Task;

const KEYS: [&str; 4] = ["gain", "coverage_joint", "coverage_separate", "width_ratio"];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Colours {
    /// Each image gets each blur.
    images: Vec<String>,
    /// A PSF's description, and the noise's standard deviation.
    blurs: Vec<(String, f64)>,
    side: usize,
    hmc: Chains,
}

#[derive(Serialize)]
struct Case {
    #[serde(flatten)]
    scene: Scene,
    blur: usize,
    side: usize,
    #[serde(flatten)]
    chains: Chains,
}

impl Case {
    fn name(&self) -> String {
        format!("colour-{}-{}", self.scene.image, self.blur)
    }

    fn measure(&self, lab: &Lab, control: &Control) -> Result<Record> {
        let (sharp, psf): (_, Psf) = (colour_image(&self.scene.image)?, self.scene.psf.parse()?);
        let mut data = Vec::new();
        for (index, colour) in (0u64..).zip(&sharp) {
            let seed = lab.seed ^ index.reverse_bits();
            let blurred =
                simulate(colour.view(), &psf, self.scene.noise_std, Boundary::Unknown, seed)?;
            data.push(centre(blurred.view(), self.side));
        }
        let separate = vec![self.chains.apply(Options::new().seed(lab.seed)); 3];
        let mut joint = separate.clone();
        Options::join_colours(&mut joint, (&data[0] + &data[1] + &data[2]) / 3.0);
        // The error, the coverage and the width over all colours.
        let score = |options: &[Options]| -> Result<[f64; 3]> {
            let mut sums = [0.0; 3];
            for ((data, options), sharp) in data.iter().zip(options).zip(&sharp) {
                let result = deblur_with(data.view(), &psf, options, control)?;
                let own = Score::new(&result, centre(sharp.view(), self.side).view(), |_| true);
                sums = [sums[0] + own.error.powi(2), sums[1] + own.coverage, sums[2] + own.width];
            }
            Ok([(sums[0] / 3.0).sqrt(), sums[1] / 3.0, sums[2] / 3.0])
        };
        let (joint, separate) = (score(&joint)?, score(&separate)?);
        Ok(Record(json!({
            KEYS[0]: decibels(joint[0]) - decibels(separate[0]),
            KEYS[1]: joint[1],
            KEYS[2]: separate[1],
            KEYS[3]: joint[2] / separate[2],
        })))
    }
}

impl Colours {
    fn cases(&self) -> Vec<Case> {
        let case = |image: &String, (blur, (psf, noise_std)): (usize, &(String, f64))| Case {
            scene: Scene { image: image.clone(), psf: psf.clone(), noise_std: *noise_std },
            blur,
            side: self.side,
            chains: self.hmc.clone(),
        };
        let of_image = |image| self.blurs.iter().enumerate().map(move |blur| case(image, blur));
        self.images.iter().flat_map(of_image).collect()
    }
}

impl Study for Colours {
    fn tasks(&self) -> Result<Vec<Task>> {
        let cases = self.cases();
        for Case { scene, side, .. } in &cases {
            let whole = colour_image(&scene.image)?[0].nrows();
            ensure!(
                (8..=whole).contains(side),
                "a side of {} must be from 8 to {whole}, not {side}",
                scene.image
            );
            scene.psf.parse::<Psf>()?;
        }
        let cost = 6.0 * self.hmc.cost(self.side * self.side);
        let task = |case: Case| Task::new((NAME, case.name()), None, cost, case, Case::measure);
        Ok(cases.into_iter().map(task).collect())
    }

    fn report(&self, page: &mut Page) -> Result<()> {
        page.paragraph(&format!(
            "Colour photographs of {0} × {0} pixels under white noise, by local HMC {1}. The gain is the mean's PSNR \
             with joint colours over that with separate ones, in dB. The ratio is that of the intervals' widths.",
            self.side,
            self.hmc.describe()
        ));
        let (cases, records) = (self.cases(), page.records);
        let table = Table::of(&cases)
            .text("image", |case| case.scene.image.clone())
            .text("psf", |case| case.scene.psf.clone())
            .number("noise_std", |case| case.scene.noise_std)
            .recorded(records, &KEYS, Case::name);
        page.table("-colour", &table)?;
        let means = Table::of(&KEYS)
            .text("measure", |key| *key)
            .number("mean", |key| mean(&records.column(cases.iter().map(Case::name), key)));
        page.table("-colour-summary", &means)
    }
}
