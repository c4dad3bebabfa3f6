//! The error that smoothing makes in a pixel's marginal. The paper's theorem bounds it, for a whole
//! block, whatever the image's size.

use anyhow::{Result, ensure};
use mlwg_pipeline::{Control, Method, Run};
use ndarray::{Array1, Array2, Zip};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::Study;
use crate::figure::{Axis, Figure, Heatmap, Line, Plot};
use crate::lab::Lab;
use crate::page::{Page, Table};
use crate::records::Record;
use crate::row::{Chains, Row};
use crate::scene::Scene;
use crate::task::Task;

pub(super) const NAME: &str = "smoothing";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Smoothing {
    scene: Scene,
    delta: f64,
    reference: f64,
    epsilons: Vec<f64>,
    map_epsilon: f64,
    sides: Vec<usize>,
    hmc: Chains,
}

#[derive(Serialize)]
struct Sweep {
    #[serde(flatten)]
    reference: Row,
    epsilons: Vec<f64>,
}

/// The record's lists have a value for each `ε`, and then one for the noise floor.
fn measure(sweep: &Sweep, lab: &Lab, control: &Control) -> Result<Record> {
    let section = &sweep.reference.section;
    let problem = section.problem(&lab.images, lab.seed)?;
    // Each run has random numbers of its own, so that the floor holds for all.
    let marginals = |number: u64, epsilon: Option<f64>| {
        let options =
            Row { epsilon, ..sweep.reference.clone() }.options(lab.seed.wrapping_add(number))?;
        let folder = lab.work.join(NAME).join(section.side.to_string()).join(number.to_string());
        let run =
            Run::resume(folder, problem.data.view(), &problem.psf, &options.keep_draws(true))?;
        let rhat = run.finish(control)?.summary.max_rhat;
        anyhow::Ok((sorted_draws(&run, sweep.reference.chains.draws)?, rhat))
    };
    let (reference, reference_rhat) = marginals(0, sweep.reference.epsilon)?;
    let (mut largest, mut means, mut rhats) = (Vec::new(), Vec::new(), Vec::new());
    let epsilons = sweep.epsilons.iter().copied().map(Some).chain([sweep.reference.epsilon]);
    for (number, epsilon) in (1..).zip(epsilons) {
        let (draws, rhat) = marginals(number, epsilon)?;
        let distances =
            wasserstein(&reference, &draws).into_shape_with_order(problem.data.dim())?;
        largest.push(distances.fold(0.0, |largest: f64, &distance| largest.max(distance)));
        means.push(distances.mean());
        rhats.push(rhat.max(reference_rhat));
        lab.keep(NAME, &format!("{}-{:e}", section.side, epsilon.unwrap_or(0.0)), &distances)?;
    }
    Ok(Record(json!({ "largest": largest, "mean": means, "max_rhat": rhats })))
}

/// The draws of all chains in ascending order, with a row for each pixel.
fn sorted_draws(run: &Run, draws: usize) -> Result<Array2<f32>> {
    let mut all = Array2::zeros((run.data().len(), run.chains() * draws));
    for chain in 0..run.chains() {
        for (index, draw) in run.draws(chain)?.enumerate() {
            all.column_mut(chain * draws + index)
                .zip_mut_with(&draw?.flatten(), |to, &x| *to = x as f32);
        }
    }
    all.outer_iter_mut().into_par_iter().for_each(|mut row| {
        row.as_slice_mut().expect("a row is contiguous").sort_unstable_by(f32::total_cmp);
    });
    Ok(all)
}

/// Each row's Wasserstein-1 distance. In one dimension the best coupling pairs sorted draws.
fn wasserstein(first: &Array2<f32>, second: &Array2<f32>) -> Array1<f64> {
    Zip::from(first.rows()).and(second.rows()).map_collect(|a, b| {
        a.iter().zip(b).map(|(a, b)| f64::from((a - b).abs())).sum::<f64>() / a.len() as f64
    })
}

impl Smoothing {
    fn show_map(&self, page: &mut Page) -> Result<()> {
        let side = self.sides.iter().copied().max().unwrap_or(0);
        let truth = self.scene.section(side).problem(&page.lab.images, page.lab.seed)?.truth;
        let kept = |epsilon: f64| page.kept(&format!("{side}-{epsilon:e}"));
        let figure = kept(self.map_epsilon)?.zip(kept(self.reference)?).map(|(error, floor)| {
            let range = [0.0, Heatmap::top(&error)];
            Figure::new(format!("Where smoothing changes the marginals, at {side} × {side}"), 3)
                .with([
                    Heatmap::grey("True image", truth),
                    Heatmap::new(
                        format!("W1 at ε = {:e}", self.map_epsilon),
                        error,
                        range,
                        "intensity",
                    ),
                    Heatmap::new("The Monte Carlo floor", floor, range, "intensity"),
                ])
        });
        page.picture("-map", "Where the error lies", figure)
    }
}

impl Study for Smoothing {
    fn tasks(&self) -> Result<Vec<Task>> {
        ensure!(self.epsilons.contains(&self.map_epsilon), "map_epsilon must be one of epsilons");
        ensure!(
            self.reference > 0.0 && self.epsilons.iter().all(|&epsilon| epsilon > self.reference),
            "reference must be above zero and below all epsilons"
        );
        let task = |&side: &usize| {
            let section = self.scene.section(side);
            let reference =
                Row::new(section, [self.delta, self.reference], Method::Hmc, self.hmc.clone());
            let epsilons = self.epsilons.iter().chain([&self.reference; 2]);
            let rows = Vec::from_iter(
                epsilons.map(|&epsilon| Row { epsilon: Some(epsilon), ..reference.clone() }),
            );
            let (section, cost) = (reference.section.clone(), rows.iter().map(Row::cost).sum());
            let sweep = Sweep { reference, epsilons: self.epsilons.clone() };
            let task = Task::new((NAME, side.to_string()), Some(section), cost, sweep, measure);
            task.with_inner_rows(rows)
        };
        Ok(self.sides.iter().map(task).collect())
    }

    fn report(&self, page: &mut Page) -> Result<()> {
        page.heading("The error of smoothing")?;
        page.paragraph(&format!(
            "The Wasserstein-1 distance between a pixel's marginal at ε and at ε = {:e}, from local HMC, \
             {}. The floor is the distance between two independent runs at the latter: an error near \
             it is not resolved.",
            self.reference,
            self.hmc.describe()
        ));
        let (records, floor) = (page.records, self.epsilons.len());
        let value = |side: usize, key: &str, index: usize| {
            records
                .get(&side.to_string())
                .and_then(|record| record.numbers(key).get(index).copied())
                .unwrap_or(f64::NAN)
        };
        let rows = Vec::from_iter(
            self.sides.iter().flat_map(|&side| (0..floor).map(move |index| (side, index))),
        );
        let table = Table::of(&rows)
            .text("side", |row| row.0)
            .number("epsilon", |row| self.epsilons[row.1])
            .number("largest_w1", |row| value(row.0, "largest", row.1))
            .number("largest_floor", |row| value(row.0, "largest", floor))
            .number("mean_w1", |row| value(row.0, "mean", row.1))
            .number("mean_floor", |row| value(row.0, "mean", floor))
            .number("max_rhat", |row| value(row.0, "max_rhat", row.1));
        page.table("", &table)?;

        let plot = |(key, name): (&str, &str)| {
            let lines = self.sides.iter().enumerate().flat_map(|(colour, &side)| {
                let points = |pick: &dyn Fn(usize) -> usize| -> Vec<_> {
                    (0..floor)
                        .map(|index| (self.epsilons[index], value(side, key, pick(index))))
                        .collect()
                };
                [
                    Line::new(format!("{side} × {side}"), colour, points(&|index| index)),
                    Line::new("its floor", colour, points(&|_| floor)).dashed(),
                ]
            });
            let x = Axis::log("ε").at(self.epsilons.clone());
            Plot::new(name, x, Axis::log("W1, in intensity"), lines)
        };
        let plots = [("largest", "Largest over pixels"), ("mean", "Mean over pixels")].map(plot);
        let title = format!("Distance from the marginals at ε = {:e}", self.reference);
        page.figure("", "The error against ε and size", &Figure::new(title, 2).with(plots))?;
        self.show_map(page)
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    #[test]
    fn a_shift_is_its_own_distance() {
        let sample = array![[0.0, 1.0, 5.0], [2.0, 2.0, 3.0]];
        assert_eq!(
            super::wasserstein(&sample, &(&sample + &array![[0.5], [-2.0]])),
            array![0.5, 2.0]
        );
    }
}
