//! The kernel that is found in a shaken photograph, against the true one.

use anyhow::{Result, ensure};
use mlwg_kernels::Stream;
use mlwg_pipeline::{Boundary, Control, Options, Psf, Shake, deblur_with, psf_of_shake, simulate};
use ndarray::{Array2, ArrayView2};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::NAME;
use crate::lab::Lab;
use crate::page::{Page, Table};
use crate::records::Record;
use crate::row::Chains;
use crate::scene::{Section, centre};
use crate::score::{Score, decibels, error, mean};
use crate::studies::Study;
use crate::task::Task;
use crate::tracks::random_track;

const KEYS: [&str; 5] = ["psnr_true", "gap", "coverage", "true_coverage", "doubted"];
/// A found kernel counts as good if the PSNR under it is within this many dB of that under the true one.
const GOOD_GAP: f64 = 3.0;
/// The steps in pixels by which the best shift is sought, in turn.
const SHIFT_STEPS: [f64; 7] = [2.0, 2.0, 1.0, 1.0, 0.5, 0.25, 0.125];
/// The scores leave out this share of the side at each border.
const BORDER_SHARE: f64 = 0.1;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Shakes {
    /// Each image, with the widths in pixels of the shakes that it gets.
    images: Vec<(String, Vec<usize>)>,
    noise_std: f64,
    /// That of the central square that is deblurred. The kernel is found in the whole image.
    side: usize,
    hmc: Chains,
}

#[derive(Serialize)]
struct Case {
    #[serde(flatten)]
    section: Section,
    width: usize,
    /// It tells the random tracks apart.
    index: u64,
    #[serde(flatten)]
    chains: Chains,
}

impl Case {
    fn name(&self) -> String {
        format!("shake-{}-{}", self.section.scene.image, self.width)
    }

    fn measure(&self, lab: &Lab, control: &Control) -> Result<Record> {
        let (scene, side) = (&self.section.scene, self.section.side);
        let sharp = lab.images.get(&scene.image)?.pixels.view();
        let psf = random_track(self.width, Stream::new([lab.seed, u64::MAX, 5, self.index]))?;
        let data = simulate(sharp, &psf, scene.noise_std, Boundary::Unknown, lab.seed)?;
        let (unclipped, stop) = (data.mapv(|_| false), || lab.observer.is_stopped());
        let found = psf_of_shake(data.view(), unclipped.view(), &stop)
            .map_err(mlwg_pipeline::Error::from)?;

        let border = (BORDER_SHARE * side as f64) as usize;
        let is_inside = |(i, j): (usize, usize)| i.min(j) >= border && i.max(j) < side - border;
        let score = |psf: &Psf, options: Options| -> Result<Score> {
            let options = self.chains.apply(options.seed(lab.seed));
            let result = deblur_with(centre(data.view(), side).view(), psf, &options, control)?;
            let truth =
                at_best_shift(sharp, side, |truth| error(result.mean.view(), truth, is_inside));
            Ok(Score::new(&result, truth.view(), is_inside))
        };
        let given = score(&psf, Options::new())?;
        let own = score(&found.psf, Options::new().psf_uncertain_share(Shake::UNCERTAIN_SHARE))?;
        Ok(Record(json!({
            KEYS[0]: decibels(given.error),
            KEYS[1]: decibels(own.error) - decibels(given.error),
            KEYS[2]: own.coverage,
            KEYS[3]: given.coverage,
            KEYS[4]: f64::from(found.doubt.is_some()),
        })))
    }
}

/// The central square of `sharp` at the shift with the least `error`. No picture shows its kernel's origin.
fn at_best_shift(
    sharp: ArrayView2<f64>,
    side: usize,
    error: impl Fn(ArrayView2<f64>) -> f64,
) -> Array2<f64> {
    let shifted = |[down, right]: [f64; 2]| {
        interpolation(sharp.nrows(), side, down)
            .dot(&sharp)
            .dot(&interpolation(sharp.ncols(), side, right).t())
    };
    let improve = |[down, right]: [f64; 2], step: &f64| {
        let around = (0..9)
            .map(|n| [down + step * f64::from(n / 3 - 1), right + step * f64::from(n % 3 - 1)]);
        let scored = around.map(|shift| (error(shifted(shift).view()), shift));
        scored.min_by(|a, b| a.0.total_cmp(&b.0)).map_or([down, right], |best| best.1)
    };
    shifted(SHIFT_STEPS.iter().fold([0.0; 2], improve))
}

/// The weights of Lanczos's filter that give the central `side` of `len` pixels, moved by `shift`.
fn interpolation(len: usize, side: usize, shift: f64) -> Array2<f64> {
    const LOBES: f64 = 5.0;
    let sinc = |x: f64| {
        if x == 0.0 {
            1.0
        } else {
            libm::sin(std::f64::consts::PI * x) / (std::f64::consts::PI * x)
        }
    };
    let mut weights = Array2::from_shape_fn((side, len), |(to, from)| {
        let away =
            ((to + (len - side) / 2) as f64 + shift).clamp(0.0, (len - 1) as f64) - from as f64;
        if away.abs() < LOBES { sinc(away) * sinc(away / LOBES) } else { 0.0 }
    });
    weights.rows_mut().into_iter().for_each(|mut row| row /= row.sum());
    weights
}

impl Shakes {
    fn cases(&self) -> Vec<Case> {
        let pairs = self
            .images
            .iter()
            .flat_map(|(image, widths)| widths.iter().map(move |&width| (image, width)));
        let case = |(index, (image, width)): (u64, (&String, usize))| Case {
            section: Section::open(
                image,
                &format!("motion:length={width}"),
                self.noise_std,
                self.side,
            ),
            width,
            index,
            chains: self.hmc.clone(),
        };
        (0..).zip(pairs).map(case).collect()
    }
}

impl Study for Shakes {
    fn tasks(&self) -> Result<Vec<Task>> {
        let cases = self.cases();
        ensure!(
            cases.iter().all(|case| (3..=99).contains(&case.width)),
            "a shake must be from 3 to 99 pixels wide"
        );
        let cost = 6.0 * self.hmc.cost(self.side * self.side);
        let task = |case: Case| {
            Task::new((NAME, case.name()), Some(case.section.clone()), cost, case, Case::measure)
        };
        Ok(cases.into_iter().map(task).collect())
    }

    fn report(&self, page: &mut Page) -> Result<()> {
        page.paragraph(&format!(
            "Each image gets a random shake of the given width in pixels, and noise of {}. The kernel is found in \
             the whole image, and its central {1} × {1} pixels are deblurred by local HMC {2}. The gap is the mean's \
             PSNR under the found kernel over that under the true one, in dB. Both are scored at their best shift. \
             `doubted` is 1 where the run warns of its kernel.",
            self.noise_std,
            self.side,
            self.hmc.describe()
        ));
        let (cases, records) = (self.cases(), page.records);
        let table = Table::of(&cases)
            .text("image", |case| case.section.scene.image.clone())
            .number("width", |case| case.width as f64)
            .recorded(records, &KEYS, Case::name);
        page.table("", &table)?;
        let column = |key| records.column(cases.iter().map(Case::name), key);
        let good = Vec::from_iter(column("gap").iter().map(|&gap| f64::from(gap > -GOOD_GAP)));
        let mut means = Vec::from_iter(KEYS[1..].iter().map(|&key| (key, mean(&column(key)))));
        means.push(("within_3_db", mean(&good)));
        page.table(
            "-shake-summary",
            &Table::of(&means).text("measure", |row| row.0).number("mean", |row| row.1),
        )
    }
}
