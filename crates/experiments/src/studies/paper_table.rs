//! What the paper's three tables share: their rows, columns and comparisons.

use anyhow::Result;

use crate::page::{Page, Table};
use crate::published::{Comparison, PUBLISHED, Quantity};
use crate::row::Row;
use crate::task::Task;

/// A row, and the name of its column in the paper.
pub(super) struct Case {
    pub(super) column: String,
    pub(super) row: Row,
}

impl Case {
    /// Its task's name.
    pub(super) fn name(&self) -> String {
        format!("{}-{}", self.row.sampler.name(), self.column)
    }
}

pub(super) fn tasks(study: &'static str, cases: Vec<Case>) -> Vec<Task> {
    cases.into_iter().map(|case| Task::of_row(study, case.name(), case.row.published())).collect()
}

/// Shows the table, and then each published figure beside ours.
pub(super) fn report(study: &str, cases: &[Case], page: &mut Page) -> Result<()> {
    let records = page.records;
    let table = Table::of(cases)
        .text("case", |case| case.column.clone())
        .text("sampler", |case| case.row.sampler.name())
        .text("length", |case| case.row.chains.describe());
    let table = table.recorded(records, &Quantity::PER_ROW.map(Quantity::key), Case::name);
    let table = table.recorded(records, &["mean_width", "psnr_mean", "cpu_seconds"], Case::name);
    // The rows of one table may have run on different machines.
    page.table("", &table.text("processor", |case| records.processor(&case.name())))?;

    let mut comparisons = Vec::new();
    for case @ Case { column, row } in cases {
        let key = format!("{study}/{column}/{}", row.sampler.name());
        for quantity in Quantity::PER_ROW {
            let Some(paper) = PUBLISHED.value(&key, quantity.key()) else { continue };
            comparisons.push(Comparison {
                case: column.clone(),
                sampler: Some(row.sampler),
                quantity,
                paper,
                measured: records.get(&case.name()).map(|record| record.number(quantity.key())),
                is_stand_in: !page.lab.images.get(&row.section.scene.image)?.is_from_paper,
                is_papers_problem: PUBLISHED.is_papers_problem(study, row),
                is_given: quantity == Quantity::StepSize && row.chains.fixed_step.is_some(),
                is_long_enough: PUBLISHED.is_long_enough(&key, quantity, &row.chains),
            });
        }
    }
    page.compare(comparisons)
}

/// The image and the length of a row, for the title of a figure.
pub(super) fn caption(row: &Row, page: &Page) -> Result<String> {
    let image = &row.section.scene.image;
    let which = if page.lab.images.get(image)?.is_from_paper { "" } else { "stand-in for " };
    Ok(format!("{which}{image}, {} cycles", row.chains.describe()))
}
