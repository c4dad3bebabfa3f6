//! The tables that cover all frames: their verdicts, their regions and their sources.

use std::io::{self, Write};
use std::path::Path;

use mlwg_pipeline::store;
use serde_json::Value;

use super::list::Frame;
use super::stored::Ending;
use crate::outcome::Row;
use crate::output::{Directory, FRAMES, REGIONS, SOURCES, SUMMARY, as_text, summary};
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
        doubtful: summary["doubtful"] == true,
    })
}

pub(super) fn write_tables(out: &Path, rows: &[Row]) -> Result<()> {
    Directory(out).file(FRAMES, &mut |file| write_verdicts(file, rows))?;
    for name in [REGIONS, SOURCES] {
        let has_table = |row: &&Row| {
            row.status != FrameStatus::Failed && out.join(&row.folder).join(name).exists()
        };
        let rows = Vec::from_iter(rows.iter().filter(has_table));
        if !rows.is_empty() {
            Directory(out).file(name, &mut |file| join(file, out, name, &rows))?;
        }
    }
    Ok(())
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

/// One table of the frames' own tables `name`, with the frame in its first column. A column that only
/// some frames have, such as `ra` or `channel`, is empty for the others.
fn join(file: &mut dyn Write, out: &Path, name: &str, rows: &[&Row]) -> io::Result<()> {
    let open = |row: &Row| csv::Reader::from_path(out.join(&row.folder).join(name));
    let mut columns: Vec<String> = Vec::new();
    for row in rows {
        for column in open(row)?.headers()? {
            if !columns.iter().any(|known| known == column) {
                columns.push(column.to_owned());
            }
        }
    }
    let mut table = csv::Writer::from_writer(file);
    table.write_record(["frame"].into_iter().chain(columns.iter().map(String::as_str)))?;
    for row in rows {
        let mut own = open(row)?;
        let header = own.headers()?;
        let places =
            Vec::from_iter(columns.iter().map(|name| header.iter().position(|own| own == name)));
        for record in own.records() {
            let record = record?;
            let cells = places.iter().map(|place| place.map_or("", |place| &record[place]));
            table.write_record([as_text(&row.frame).as_str()].into_iter().chain(cells))?;
        }
    }
    table.flush()
}
