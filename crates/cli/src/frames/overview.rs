//! Each frame's verdict: as a table, as a page, and in the summary.

use std::path::Path;

use anyhow::{Context, Result, bail};
use minijinja::context;
use mlwg_pipeline::store;
use serde::Serialize;
use serde_json::{Map, Value, json};

use super::list::Frame;
use super::stored::Ending;
use crate::console::{Console, FailedFrames};
use crate::output::{FRAMES, REGIONS, REPORT, SUMMARY, SUMMARY_VERSION, render};

/// The error names this many of the frames that have failed.
const MOST_NAMED: usize = 10;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
enum Status {
    Converged,
    NotConverged,
    /// The model cannot explain the data.
    Misfit,
    Failed,
}

/// A line of the table.
#[derive(Clone, Serialize)]
struct Row {
    frame: String,
    folder: String,
    status: Status,
    max_rhat: Option<f64>,
    min_ess_bulk: Option<f64>,
    min_ess_tail: Option<f64>,
    /// These two are those of the first channel.
    noise_std: Option<f64>,
    delta: Option<f64>,
    verdict: String,
    warnings: String,
}

pub(super) struct Overview {
    rows: Vec<Row>,
    pub(super) warnings: Vec<String>,
}

impl Overview {
    pub(super) fn read(out: &Path, frames: &[Frame]) -> Result<Self> {
        let row = |(number, frame): (usize, &Frame)| {
            let (summary, failure) = match Ending::load(out, number)? {
                Some(Ending::Failed(cause)) => (None, cause),
                _ => (
                    store::read_json::<Value>(
                        &out.join(&frame.folder).join(SUMMARY),
                        SUMMARY_VERSION,
                    )?,
                    String::new(),
                ),
            };
            let summary = summary.unwrap_or_default();
            let setting =
                |key| summary["settings"][key].as_f64().or(summary["settings"][key][0].as_f64());
            let warnings =
                summary["warnings"].as_array().into_iter().flatten().filter_map(Value::as_str);
            Ok(Row {
                frame: frame.name.clone(),
                folder: frame.folder.display().to_string(),
                status: match (summary["fits"].as_bool(), summary["converged"].as_bool()) {
                    (_, None) => Status::Failed,
                    (Some(false), _) => Status::Misfit,
                    (_, Some(false)) => Status::NotConverged,
                    _ => Status::Converged,
                },
                max_rhat: summary["max_rhat"].as_f64(),
                min_ess_bulk: summary["min_ess_bulk"].as_f64(),
                min_ess_tail: summary["min_ess_tail"].as_f64(),
                noise_std: setting("noise_std"),
                delta: setting("delta"),
                verdict: summary["verdict"].as_str().map_or(failure, String::from),
                warnings: Vec::from_iter(warnings).join("; "),
            })
        };
        Ok(Self {
            rows: frames.iter().enumerate().map(row).collect::<Result<_>>()?,
            warnings: Vec::new(),
        })
    }

    /// Whether each frame has results.
    pub(super) fn finished(&self) -> Vec<bool> {
        self.rows.iter().map(|row| row.status != Status::Failed).collect()
    }

    /// Writes the summary last. It is an error if a frame has failed.
    pub(super) fn write(
        &self,
        out: &Path,
        settings: &Map<String, Value>,
        console: &Console,
    ) -> Result<()> {
        let of = |status| self.rows.iter().filter(move |row| row.status == status);
        let (count, converged) = (self.rows.len(), of(Status::Converged).count());
        let mut verdict = format!("{converged} of {count} frames have converged");
        for (status, words) in [
            (Status::NotConverged, "have not"),
            (Status::Misfit, "do not fit the model"),
            (Status::Failed, "have failed"),
        ] {
            verdict.extend(
                Some(of(status).count())
                    .filter(|&some| some > 0)
                    .map(|some| format!(", {some} {words}")),
            );
        }
        let summary = json!({
            "format_version": SUMMARY_VERSION,
            "command": settings.get("command"),
            "mlwg_version": env!("CARGO_PKG_VERSION"),
            "settings": settings,
            "converged": converged == count,
            "fits": of(Status::Misfit).count() == 0,
            "verdict": format!("{verdict}."),
            "warnings": self.warnings,
            "frames": self.rows,
        });
        self.write_table(out)?;
        self.join_regions(out)?;
        let links = Vec::from_iter(self.rows.iter().map(|row| link(&row.folder)));
        store::write(
            &out.join(REPORT),
            render("frames.html", context! { summary, links })?.as_bytes(),
        )?;
        store::write_json(&out.join(SUMMARY), &summary)?;

        self.warnings.iter().for_each(|warning| console.warn(warning));
        let line = format!("{verdict}: open {}", out.join(REPORT).display());
        if of(Status::Failed).count() > 0 {
            let mut names =
                Vec::from_iter(of(Status::Failed).take(MOST_NAMED).map(|row| row.frame.as_str()));
            names.extend(of(Status::Failed).nth(MOST_NAMED).map(|_| "and more"));
            bail!(FailedFrames(format!(
                "{verdict} ({}): open {}",
                names.join(", "),
                out.join(REPORT).display()
            )));
        }
        if converged == count {
            console.say(&line)
        } else {
            console.warn(&line)
        }
        Ok(())
    }

    fn write_table(&self, out: &Path) -> Result<()> {
        let mut table = csv::Writer::from_writer(Vec::new());
        for row in &self.rows {
            let [frame, folder, verdict, warnings] =
                [&row.frame, &row.folder, &row.verdict, &row.warnings].map(|text| as_text(text));
            table.serialize(Row { frame, folder, verdict, warnings, ..*row })?;
        }
        Ok(store::write(&out.join(FRAMES), &table.into_inner()?)?)
    }

    /// One table of the regions of all frames, with the frame in its first column.
    fn join_regions(&self, out: &Path) -> Result<()> {
        let path = |row: &Row| out.join(&row.folder).join(REGIONS);
        let rows = Vec::from_iter(
            self.rows.iter().filter(|row| row.status != Status::Failed && path(row).exists()),
        );
        let join = |file: &mut std::io::BufWriter<_>| {
            let mut table = csv::WriterBuilder::new().flexible(true).from_writer(file);
            for (index, row) in rows.iter().enumerate() {
                let mut own = csv::Reader::from_path(path(row))?;
                if index == 0 {
                    table.write_record(["frame"].into_iter().chain(own.headers()?))?;
                }
                for record in own.records() {
                    table
                        .write_record([as_text(&row.frame).as_str()].into_iter().chain(&record?))?;
                }
            }
            table.flush()
        };
        if rows.is_empty() {
            Ok(())
        } else {
            store::write_atomically(&out.join(REGIONS), join).context("cannot join the regions")
        }
    }
}

/// Keeps a spreadsheet from taking text for a formula.
fn as_text(text: &str) -> String {
    format!("{}{text}", if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" })
}

/// A relative address that no name of a folder can turn into anything else.
fn link(folder: &str) -> String {
    let code = |byte: u8| match byte {
        b'/' | b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z' => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    String::from_iter(folder.replace(std::path::MAIN_SEPARATOR, "/").bytes().map(code))
}
