//! Table 1 and its figure: what the smoothing `ε` does to MLwG and to the posterior.

use anyhow::Result;
use mlwg_pipeline::Method;
use serde::Deserialize;

use super::Study;
use super::paper_table::{self, Case};
use crate::config::PerCase;
use crate::figure::{Figure, Heatmap};
use crate::page::Page;
use crate::row::Row;
use crate::scene::Scene;
use crate::task::Task;

pub(super) const NAME: &str = "epsilon";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Epsilon {
    scene: Scene,
    side: usize,
    delta: f64,
    epsilons: Vec<f64>,
    mlwg: PerCase,
}

impl Epsilon {
    fn cases(&self) -> Result<Vec<Case>> {
        let case = |(index, &epsilon): (usize, &f64)| {
            let chains = self.mlwg.get(index, self.epsilons.len())?;
            let section = self.scene.section(self.side);
            let row = Row::new(section, [self.delta, epsilon], Method::Mlwg, chains);
            Ok(Case { column: format!("{epsilon:e}"), row })
        };
        self.epsilons.iter().enumerate().map(case).collect()
    }
}

impl Study for Epsilon {
    fn tasks(&self) -> Result<Vec<Task>> {
        Ok(paper_table::tasks(NAME, self.cases()?))
    }

    fn report(&self, page: &mut Page) -> Result<()> {
        let cases = self.cases()?;
        page.heading("The smoothing ε (Table 1)")?;
        paper_table::report(NAME, &cases, page)?;

        let mut found = Vec::new();
        for case in &cases {
            let kept = |kind: &str| page.kept(&format!("{}-{kind}", case.name()));
            if let (Some(map), Some(mean), Some(width)) =
                (kept("map")?, kept("mean")?, kept("width")?)
            {
                found.push((&case.column, map, mean, width));
            }
        }
        let top = Heatmap::top(found.iter().flat_map(|found| &found.3));
        let title = format!("MLwG: {}", paper_table::caption(&cases[0].row, page)?);
        let figure = (!found.is_empty()).then(|| {
            Figure::new(title, 3).with(found.into_iter().flat_map(|(epsilon, map, mean, width)| {
                [
                    Heatmap::grey(format!("MAP, ε = {epsilon}"), map),
                    Heatmap::grey(format!("Mean, ε = {epsilon}"), mean),
                    Heatmap::new(
                        format!("Width of the 90% interval, ε = {epsilon}"),
                        width,
                        [0.0, top],
                        "intensity",
                    ),
                ]
            }))
        });
        page.picture("-grid", "MAP, mean and interval width for each ε", figure)
    }
}
