//! The paper's adaptive choice of `δ`.

use anyhow::Result;
use mlwg_map::Solver;
use mlwg_pipeline::Control;
use serde::Deserialize;
use serde_json::json;

use super::Study;
use crate::lab::Lab;
use crate::page::{Page, Table};
use crate::published::{Comparison, PUBLISHED, Quantity};
use crate::records::Record;
use crate::scene::{Scene, Section};
use crate::task::Task;

pub(super) const NAME: &str = "delta";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct AdaptiveDelta {
    scenes: Vec<Scene>,
    side: usize,
}

fn measure(section: &Section, lab: &Lab, _: &Control) -> Result<Record> {
    let likelihood = section.likelihood(&lab.images, lab.seed)?;
    let found = Solver::new().adaptive_delta(&likelihood, 1.0, || lab.observer.is_stopped())?;
    lab.check_not_stopped()?;
    Ok(Record(json!({ "delta": found.delta, "converged": found.converged })))
}

impl Study for AdaptiveDelta {
    fn tasks(&self) -> Result<Vec<Task>> {
        let task = |scene: &Scene| {
            let section = scene.section(self.side);
            let cost = 1e4 * section.pixels();
            Task::new((NAME, scene.image.clone()), Some(section.clone()), cost, section, measure)
        };
        Ok(self.scenes.iter().map(task).collect())
    }

    fn report(&self, page: &mut Page) -> Result<()> {
        page.heading("The adaptive δ")?;
        page.paragraph("The fixed point of δ = (1 + 0.4·d) / (TV(MAP) + 1), for d pixels.");
        let records = page.records;
        let table = Table::of(&self.scenes)
            .text("image", |scene| scene.image.clone())
            .text("side", |_| self.side)
            .number("delta", |scene| records.number(&scene.image, "delta"))
            .text("converged", |scene| {
                records.get(&scene.image).is_some_and(|r| r.0["converged"] == true)
            });
        page.table("", &table)?;

        let mut comparisons = Vec::new();
        for scene @ Scene { image, .. } in &self.scenes {
            let Some(published) = PUBLISHED.images.get(image) else { continue };
            let picture = page.lab.images.get(image)?;
            comparisons.push(Comparison {
                case: image.clone(),
                sampler: None,
                quantity: Quantity::Delta,
                paper: published.delta,
                measured: records.get(image).map(|record| record.number("delta")),
                is_stand_in: !picture.is_from_paper,
                is_papers_problem: PUBLISHED.is_papers_scene(NAME, scene)
                    && self.side == picture.pixels.nrows(),
                is_long_enough: true,
                is_given: false,
            });
        }
        page.compare(comparisons)
    }
}
