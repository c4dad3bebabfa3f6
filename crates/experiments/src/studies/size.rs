//! Table 2 and its figures: MLwG and MALA on ever larger sections of one image.

use anyhow::Result;
use mlwg_pipeline::Method;
use ndarray::Array2;
use serde::Deserialize;

use super::paper_table::{self, Case};
use super::{Study, title};
use crate::config::PerCase;
use crate::figure::{Axis, Figure, Heatmap, Line, Plot};
use crate::page::{Page, Table};
use crate::published::PUBLISHED;
use crate::row::Row;
use crate::scene::Scene;
use crate::task::Task;

pub(super) const NAME: &str = "size";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Size {
    scene: Scene,
    sides: Vec<usize>,
    delta: f64,
    epsilon: f64,
    mlwg: PerCase,
    mala: PerCase,
}

impl Size {
    fn cases(&self) -> Result<Vec<Case>> {
        let mut cases = Vec::new();
        for (sampler, chains) in [(Method::Mlwg, &self.mlwg), (Method::Mala, &self.mala)] {
            for (index, &side) in self.sides.iter().enumerate() {
                let chains = chains.get(index, self.sides.len())?;
                let row =
                    Row::new(self.scene.section(side), [self.delta, self.epsilon], sampler, chains);
                cases.push(Case { column: side.to_string(), row });
            }
        }
        Ok(cases)
    }

    fn show_sections(&self, page: &mut Page) -> Result<()> {
        let largest = self.scene.section(self.sides.iter().copied().max().unwrap_or(0));
        let problem = largest.problem(&page.lab.images, page.lab.seed)?;
        let figure = Figure::new("The problem", 2).with([
            Heatmap::grey("The true image and its sections", problem.truth).frames(&self.sides),
            Heatmap::grey("The data of the largest section", problem.data),
        ]);
        page.picture("-sections", "The image, its sections and the data", Some(figure))
    }

    fn show_trends(&self, page: &mut Page, caption: &str) -> Result<()> {
        let plot = |key: &str, y: Axis| {
            let lines = [Method::Mlwg, Method::Mala].into_iter().enumerate().flat_map(
                |(colour, sampler)| {
                    let (name, label) = (sampler.name(), title(sampler));
                    let ours = |&side: &usize| {
                        (side as f64, page.records.number(&format!("{name}-{side}"), key))
                    };
                    let paper = |&side: &usize| {
                        Some((side as f64, PUBLISHED.value(&format!("{NAME}/{side}/{name}"), key)?))
                    };
                    [
                        Line::new(label, colour, self.sides.iter().map(ours)),
                        Line::new(
                            format!("{label} in the paper"),
                            colour,
                            self.sides.iter().filter_map(paper),
                        )
                        .dashed(),
                    ]
                },
            );
            let x = Axis::linear("side in pixels").at(self.sides.iter().map(|&side| side as f64));
            Plot::new("", x, y, lines)
        };
        let plots = [
            plot("step_size", Axis::log("step size τ")),
            plot("acceptance", Axis::linear("acceptance")),
        ];
        let figure = Figure::new(caption, 2).with(plots);
        page.figure("-trends", "Step size and acceptance by size", &figure)
    }
}

impl Study for Size {
    fn tasks(&self) -> Result<Vec<Task>> {
        Ok(paper_table::tasks(NAME, self.cases()?))
    }

    fn report(&self, page: &mut Page) -> Result<()> {
        let cases = self.cases()?;
        page.heading("The size of the image (Table 2)")?;
        paper_table::report(NAME, &cases, page)?;
        self.show_sections(page)?;
        let caption = format!(
            "Largest MLwG row: {}",
            paper_table::caption(&cases[self.sides.len() - 1].row, page)?
        );
        self.show_trends(page, &caption)?;
        show_blocks(&cases, page, &caption)
    }
}

fn show_blocks(cases: &[Case], page: &mut Page, caption: &str) -> Result<()> {
    let of_case = |case: &Case| {
        let rates = page.records.get(&case.name())?.numbers("block_acceptance");
        let blocks = Some(rates.len().isqrt()).filter(|&blocks| blocks > 0)?;
        Some((case.row.section.side, Array2::from_shape_vec((blocks, blocks), rates).ok()?))
    };
    let maps: Vec<_> = cases.iter().filter_map(of_case).collect();
    let cells = maps
        .iter()
        .flat_map(|(side, map)| map.indexed_iter().map(move |(at, &rate)| (side, at, rate)));
    let cells: Vec<_> = cells.collect();
    if cells.is_empty() {
        return Ok(());
    }
    let percents = || cells.iter().map(|cell| 100.0 * cell.2);
    let range = [percents().fold(100.0, f64::min).floor(), percents().fold(0.0, f64::max).ceil()];
    let panel = |(side, map): &(usize, Array2<f64>)| {
        let title = format!("MLwG's block acceptance, {side} × {side}");
        Heatmap::new(title, 100.0 * map, range, "percent").numbered()
    };
    let figure = Figure::new(caption, 2).with(maps.iter().map(panel));
    page.figure("-blocks", "The acceptance rate of each block", &figure)?;
    let table = Table::of(&cells)
        .text("side", |cell| cell.0)
        .text("block_row", |cell| cell.1.0)
        .text("block_column", |cell| cell.1.1)
        .number("acceptance", |cell| cell.2);
    page.csv("-blocks", &table)
}
