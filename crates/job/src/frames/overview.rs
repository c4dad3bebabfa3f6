//! The tables that cover all frames: their verdicts, and their regions.

use std::io::{self, Write};
use std::path::Path;

use mlwg_pipeline::store;
use serde_json::Value;

use super::list::Frame;
use super::stored::Ending;
use crate::outcome::Row;
use crate::output::{Directory, FRAMES, REGIONS, SUMMARY, summary};
use crate::{Destination, FrameStatus, Result};

/// How frame `number` has ended, by its own summary.
pub(super) fn row(out: &Path, number: usize, frame: &Frame) -> Result<Row> {
    let path = out.join(&frame.folder).join(SUMMARY);
    let (summary, failure) = match Ending::load(out, number)? {
        Some(Ending::Failed(cause)) => (None, cause),
        _ => (store::read_json::<Value>(&path, summary::VERSION)?, String::new()),
    };
    let summary = summary.unwrap_or_default();
    let setting = |key| summary["settings"][key].as_f64().or(summary["settings"][key][0].as_f64());
    let warnings = summary["warnings"].as_array().into_iter().flatten().filter_map(Value::as_str);
    Ok(Row {
        frame: frame.name.clone(),
        folder: frame.folder.display().to_string(),
        status: match (summary["fits"].as_bool(), summary["converged"].as_bool()) {
            (_, None) => FrameStatus::Failed,
            (Some(false), _) => FrameStatus::Misfit,
            (_, Some(false)) => FrameStatus::NotConverged,
            _ => FrameStatus::Converged,
        },
        max_rhat: summary["max_rhat"].as_f64(),
        min_ess_bulk: summary["min_ess_bulk"].as_f64(),
        min_ess_tail: summary["min_ess_tail"].as_f64(),
        noise_std: setting("noise_std"),
        delta: setting("delta"),
        verdict: summary["verdict"].as_str().map_or(failure, String::from),
        warnings: Vec::from_iter(warnings).join("; "),
    })
}

pub(super) fn write_tables(out: &Path, rows: &[Row]) -> Result<()> {
    Directory(out).file(FRAMES, &mut |file| write_verdicts(file, rows))?;
    let has_regions = |row: &&Row| {
        row.status != FrameStatus::Failed && out.join(&row.folder).join(REGIONS).exists()
    };
    match &Vec::from_iter(rows.iter().filter(has_regions))[..] {
        [] => Ok(()),
        rows => Directory(out).file(REGIONS, &mut |file| join(file, out, REGIONS, rows)),
    }
}

fn write_verdicts(file: &mut dyn Write, rows: &[Row]) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(file);
    for row in rows {
        let [frame, folder, verdict, warnings] =
            [&row.frame, &row.folder, &row.verdict, &row.warnings].map(|text| as_text(text));
        table.serialize(Row { frame, folder, verdict, warnings, ..*row })?;
    }
    table.flush()
}

/// One table of the frames' own tables `name`, with the frame in its first column.
fn join(file: &mut dyn Write, out: &Path, name: &str, rows: &[&Row]) -> io::Result<()> {
    let mut table = csv::WriterBuilder::new().flexible(true).from_writer(file);
    for (index, row) in rows.iter().enumerate() {
        let mut own = csv::Reader::from_path(out.join(&row.folder).join(name))?;
        if index == 0 {
            table.write_record(["frame"].into_iter().chain(own.headers()?))?;
        }
        for record in own.records() {
            table.write_record([as_text(&row.frame).as_str()].into_iter().chain(&record?))?;
        }
    }
    table.flush()
}

/// Keeps a spreadsheet from taking text for a formula.
fn as_text(text: &str) -> String {
    format!("{}{text}", if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" })
}
