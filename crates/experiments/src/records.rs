//! The numbers of a study's finished tasks, kept in one JSON file so that none is done twice.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use anyhow::{Result, bail};
use mlwg_pipeline::store;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::Provenance;

const FORMAT_VERSION: u32 = 1;

/// A map of names to numbers and lists of numbers. What is missing reads as NaN.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Record(pub(crate) Value);

impl Record {
    pub(crate) fn number(&self, key: &str) -> f64 {
        self.0[key].as_f64().unwrap_or(f64::NAN)
    }

    pub(crate) fn numbers(&self, key: &str) -> Vec<f64> {
        let values = self.0[key].as_array().into_iter().flatten();
        values.map(|value| value.as_f64().unwrap_or(f64::NAN)).collect()
    }
}

#[derive(Serialize, Deserialize)]
struct Entry {
    settings: Value,
    provenance: Provenance,
    record: Record,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Records {
    format_version: u32,
    tasks: BTreeMap<String, Entry>,
    #[serde(skip)]
    path: PathBuf,
}

impl Records {
    pub(crate) fn open(path: PathBuf) -> Result<Self> {
        let stored: Option<Self> = store::read_json(&path, FORMAT_VERSION)?;
        let tasks = stored.map(|stored| stored.tasks).unwrap_or_default();
        Ok(Self { format_version: FORMAT_VERSION, tasks, path })
    }

    pub(crate) fn get(&self, task: &str) -> Option<&Record> {
        self.tasks.get(task).map(|entry| &entry.record)
    }

    /// A number of a task, or NaN if that has not run.
    pub(crate) fn number(&self, task: &str, key: &str) -> f64 {
        self.get(task).map_or(f64::NAN, |record| record.number(key))
    }

    /// The same for each of `tasks`.
    pub(crate) fn column(&self, tasks: impl Iterator<Item = String>, key: &str) -> Vec<f64> {
        tasks.map(|task| self.number(&task, key)).collect()
    }

    /// The processor that a task ran on, or nothing if it has not run.
    pub(crate) fn processor(&self, task: &str) -> &str {
        self.tasks.get(task).map_or("", |entry| &entry.provenance.cpu)
    }

    /// Whether a task is done with these settings. It is not if more draws are now wanted, and
    /// any other change is refused.
    pub(crate) fn is_done(&self, task: &str, settings: &Value) -> Result<bool> {
        let Some(Entry { settings: stored, .. }) = self.tasks.get(task) else { return Ok(false) };
        let path = self.path.display();
        if stored["image_sha256"] != settings["image_sha256"] {
            bail!(
                "{path} holds {task} for another image: add or drop --images, or choose another --out"
            );
        }
        let has_grown = settings["draws"].as_u64() > stored["draws"].as_u64();
        match store::first_difference(stored, settings, if has_grown { &["draws"] } else { &[] }) {
            None => Ok(!has_grown),
            Some(change) => bail!(
                "{path} holds {task}, whose {change}: undo that, delete the file, or choose another --out"
            ),
        }
    }

    pub(crate) fn add(
        &mut self,
        task: &str,
        settings: Value,
        provenance: Provenance,
        record: Record,
    ) -> Result<()> {
        self.tasks.insert(task.to_owned(), Entry { settings, provenance, record });
        self.path.parent().map(store::create_folder).transpose()?;
        Ok(store::write_json(&self.path, self)?)
    }

    pub(crate) fn provenances(&self) -> BTreeSet<&Provenance> {
        self.tasks.values().map(|entry| &entry.provenance).collect()
    }
}
