//! Table 3 and its four panels: MLwG and MALA under motion blur.

use anyhow::Result;
use mlwg_pipeline::Method;
use serde::Deserialize;

use super::Study;
use super::paper_table::{self, Case};
use crate::figure::{Figure, Heatmap};
use crate::page::Page;
use crate::row::{Chains, Row};
use crate::scene::Scene;
use crate::task::Task;

pub(super) const NAME: &str = "house";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct House {
    scene: Scene,
    side: usize,
    delta: f64,
    epsilon: f64,
    mlwg: Chains,
    mala: Chains,
}

impl House {
    fn cases(&self) -> Vec<Case> {
        let case = |sampler, chains: &Chains| {
            let section = self.scene.section(self.side);
            let row = Row::new(section, [self.delta, self.epsilon], sampler, chains.clone());
            Case { column: self.side.to_string(), row }
        };
        vec![case(Method::Mlwg, &self.mlwg), case(Method::Mala, &self.mala)]
    }
}

impl Study for House {
    fn tasks(&self) -> Result<Vec<Task>> {
        Ok(paper_table::tasks(NAME, self.cases()))
    }

    fn report(&self, page: &mut Page) -> Result<()> {
        let cases = self.cases();
        page.heading("Motion blur (Table 3)")?;
        paper_table::report(NAME, &cases, page)?;

        let mlwg = &cases[0];
        let kept = |kind: &str| page.kept(&format!("{}-{kind}", mlwg.name()));
        let problem = mlwg.row.section.problem(&page.lab.images, page.lab.seed)?;
        let title = format!("MLwG: {}", paper_table::caption(&mlwg.row, page)?);
        let figure = kept("mean")?.zip(kept("width")?).map(|(mean, width)| {
            let range = [0.0, Heatmap::top(&width)];
            Figure::new(title, 2).with([
                Heatmap::grey("True image", problem.truth),
                Heatmap::grey("Data", problem.data),
                Heatmap::grey("Mean", mean),
                Heatmap::new("Width of the 90% interval", width, range, "intensity"),
            ])
        });
        page.picture("-panels", "The true image, the data, the mean and the interval width", figure)
    }
}
