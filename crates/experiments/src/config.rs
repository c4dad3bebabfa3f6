//! Study files: TOML whose top level holds for every profile, and whose tables `smoke`, `quick`
//! and `paper` add to it and override it.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml::{Table, Value};

const FORMAT_VERSION: i64 = 1;
/// A study file has a few dozen lines, so a larger file is some other kind.
const MAX_FILE_BYTES: u64 = 1 << 20;

/// How long the studies run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Profile {
    /// Tiny chains, which only show that every study runs.
    Smoke,
    /// The paper's sizes with short chains, and the full protocol at 128².
    Quick,
    /// The full protocol.
    Paper,
}

impl Profile {
    /// All of them.
    pub const ALL: [Self; 3] = [Self::Smoke, Self::Quick, Self::Paper];

    /// Its name in files and on the command line.
    pub fn name(self) -> &'static str {
        ["smoke", "quick", "paper"][self as usize]
    }
}

/// The keys of a study file as they stand for one profile. With the names of `photos`, those are its images, and the
/// profile's own table `photos` overrides the rest.
pub(crate) fn load(path: &Path, profile: Profile, photos: Option<&[String]>) -> Result<Table> {
    ensure!(path.metadata()?.len() <= MAX_FILE_BYTES, "it is larger than 1 MiB");
    // Only comments and names can hold anything but ASCII, so a legacy code page harms no number.
    let bytes = std::fs::read(path)?;
    let text = encoding_rs::UTF_8.decode(&bytes).0.replace("\r\r\n", "\n").replace("\r\n", "\n");
    let text = text.replace('\r', "\n").replace('\u{a0}', " ");
    let mut shared: Table =
        text.trim_end_matches(['\0', '\x1a']).parse().map_err(|error: toml::de::Error| {
            let line = error.span().map_or(0, |span| text[..span.start].matches('\n').count()) + 1;
            anyhow::anyhow!("line {line}: {}", error.message())
        })?;
    match shared.remove("format_version") {
        Some(Value::Integer(FORMAT_VERSION)) => {}
        Some(Value::Integer(found)) if found > FORMAT_VERSION => {
            bail!(
                "it has format version {found}, and this mlwg reads up to {FORMAT_VERSION}: upgrade it"
            )
        }
        _ => bail!("it must start with format_version = {FORMAT_VERSION}"),
    }
    let mut sections = Profile::ALL.map(|profile| shared.remove(profile.name()));
    match sections[profile as usize].take() {
        Some(Value::Table(own)) => merge(&mut shared, own),
        Some(_) => bail!("{} must be a table", profile.name()),
        None => {}
    }
    let for_photos = shared.remove("photos");
    if let Some(names) = photos {
        merge(&mut shared, for_photos.map(Table::deserialize).transpose()?.unwrap_or_default());
        shared.insert("images".to_owned(), names.to_vec().into());
    }
    Ok(shared)
}

fn merge(base: &mut Table, over: Table) {
    for (key, value) in over {
        match (base.get_mut(&key), value) {
            (Some(Value::Table(base)), Value::Table(over)) => merge(base, over),
            (_, value) => drop(base.insert(key, value)),
        }
    }
}

/// Reads a table as a structure, with an error of one line.
pub(crate) fn typed<T: DeserializeOwned>(table: Table) -> Result<T> {
    table.try_into().map_err(|error| anyhow::anyhow!(error.to_string().trim().replace('\n', " ")))
}

/// A table in which a list stands for one value for each case of the study.
#[derive(Clone, Debug, Deserialize)]
pub(crate) struct PerCase(Table);

impl PerCase {
    pub(crate) fn get<T: DeserializeOwned>(&self, case: usize, cases: usize) -> Result<T> {
        let pick = |(key, value): (&String, &Value)| match value {
            Value::Array(values) => {
                let value = values.get(case).filter(|_| values.len() == cases);
                let wrong = || format!("{key} has {} values for {cases} cases", values.len());
                Ok((key.clone(), value.with_context(wrong)?.clone()))
            }
            _ => Ok((key.clone(), value.clone())),
        };
        typed(self.0.iter().map(pick).collect::<Result<_>>()?)
    }
}
