//! A piece of a study that is done once and leaves a record.

use std::path::PathBuf;

use anyhow::{Context, Result};
use mlwg_pipeline::{Control, Needs};
use serde::Serialize;
use serde_json::{Value, json};

use crate::lab::Lab;
use crate::records::Record;
use crate::row::{self, Row};
use crate::scene::Section;

type Measure = Box<dyn Fn(&Lab, &Control) -> Result<Record>>;

enum Work {
    Row(Box<Row>),
    Other(Measure),
}

pub(crate) struct Task {
    study: &'static str,
    pub(crate) name: String,
    /// All that the record depends on, but for the seed and the image.
    settings: Value,
    section: Option<Section>,
    pub(crate) cost: f64,
    work: Work,
    /// The rows that other work runs, with their draws on the disk all at once.
    inner_rows: Vec<Row>,
}

impl Task {
    pub(crate) fn of_row(study: &'static str, name: String, row: Row) -> Self {
        let (settings, section, cost) = (json!(row), Some(row.section.clone()), row.cost());
        let work = Work::Row(Box::new(row));
        Self { study, name, settings, section, cost, work, inner_rows: Vec::new() }
    }

    /// A task that `measure`s something from `settings`, which serialise as a map.
    pub(crate) fn new<S: Serialize + 'static>(
        (study, name): (&'static str, String),
        section: Option<Section>,
        cost: f64,
        settings: S,
        measure: fn(&S, &Lab, &Control) -> Result<Record>,
    ) -> Self {
        let stored = json!(settings);
        let work = Work::Other(Box::new(move |lab, control| measure(&settings, lab, control)));
        Self { study, name, settings: stored, section, cost, work, inner_rows: Vec::new() }
    }

    /// Declares the rows that the task runs itself, so that their needs are checked.
    pub(crate) fn with_inner_rows(self, inner_rows: Vec<Row>) -> Self {
        Self { inner_rows, ..self }
    }

    pub(crate) fn row(&self) -> Option<&Row> {
        match &self.work {
            Work::Row(row) => Some(row),
            Work::Other(_) => None,
        }
    }

    /// The name of the image that it works on.
    pub(crate) fn image(&self) -> Option<&str> {
        self.section.as_ref().map(|section| section.scene.image.as_str())
    }

    /// All that the record depends on.
    pub(crate) fn settings(&self, lab: &Lab) -> Result<Value> {
        let mut settings = self.settings.clone();
        settings["seed"] = json!(lab.seed);
        if let Some(image) = self.image() {
            settings["image_sha256"] = json!(lab.images.get(image)?.sha256);
        }
        Ok(settings)
    }

    /// Refuses a task that cannot run, and tells what its rows take.
    pub(crate) fn needs(&self, lab: &Lab) -> Result<Option<Needs>> {
        self.section.as_ref().map(|section| section.check(&lab.images)).transpose()?;
        Row::needs_of_all(self.row().into_iter().chain(&self.inner_rows), lab)
    }

    pub(crate) fn folder(&self, lab: &Lab) -> PathBuf {
        lab.work.join(self.study).join(&self.name)
    }

    pub(crate) fn label(&self) -> String {
        format!("{} {}", self.study, self.name)
    }

    pub(crate) fn run(&self, lab: &Lab, control: &Control) -> Result<Record> {
        let row = match &self.work {
            Work::Row(row) => row,
            Work::Other(measure) => return measure(lab, control),
        };
        let folder = self.folder(lab);
        let (run, problem) =
            row.open(lab, &folder).with_context(|| folder.display().to_string())?;
        let result = run.finish(control)?;
        if row.is_published {
            let width = &result.upper - &result.lower;
            for (kind, image) in [("map", &result.map), ("mean", &result.mean), ("width", &width)] {
                lab.keep(self.study, &format!("{}-{kind}", self.name), image)?;
            }
        }
        Ok(row::record(&result, &problem))
    }
}
