//! The files that all studies share: the README, `comparison.csv` and `record.json`. A study
//! replaces its own part of each, and the others stay as they are.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Result, bail};
use mlwg_pipeline::store;
use polars::prelude::{ChunkCompareEq, DataFrame};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{Page, Table, compared, table};
use crate::Profile;

const README: &str = "README.md";
const COMPARISON_FILE: &str = "comparison.csv";
const RECORD_FILE: &str = "record.json";
const FORMAT_VERSION: u32 = 1;
const PART_MARKER: &str = "<!-- study: ";

/// `record.json`: each study's seed, images, commit and machine.
#[derive(Serialize, Deserialize)]
struct Origin {
    format_version: u32,
    profile: String,
    studies: BTreeMap<String, Value>,
}

impl Page<'_> {
    /// Refuses a folder whose files are not this profile's results.
    pub(crate) fn check_folder(out: &Path, profile: Profile, studies: &[&str]) -> Result<()> {
        let is_foreign = |entry: std::fs::DirEntry| {
            let name = entry.file_name().to_string_lossy().into_owned();
            let is_a_studys = |study: &&str| name.starts_with(study);
            [README, COMPARISON_FILE].contains(&name.as_str()) || studies.iter().any(is_a_studys)
        };
        let folder = out.display();
        match store::read_json::<Origin>(&out.join(RECORD_FILE), FORMAT_VERSION)? {
            Some(origin) if origin.profile != profile.name() => {
                bail!("{folder} holds the profile {}: choose another --out", origin.profile)
            }
            None if out.read_dir().into_iter().flatten().flatten().any(is_foreign) => {
                bail!("{folder} holds files that results would replace: choose another --out")
            }
            _ => Ok(()),
        }
    }

    /// Writes the shared files, with all `studies` in this order.
    pub(crate) fn finish(self, studies: &[&str]) -> Result<()> {
        let comparisons = self.write_comparison(studies)?;
        let path = self.request.out.join(README);
        let old = std::fs::read_to_string(&path).unwrap_or_default().replace("\r\n", "\n");
        let parts = old.split(PART_MARKER).skip(1).filter_map(|part| part.split_once(" -->\n"));
        let mut parts: BTreeMap<&str, &str> = parts.collect();
        parts.insert(self.study, &self.text);
        let mut text = introduction(self.request.profile) + &tally(&comparisons)?;
        for (study, part) in studies.iter().filter_map(|study| parts.get_key_value(study)) {
            text += &format!("{PART_MARKER}{study} -->\n{}\n\n", part.trim_end());
        }
        Ok(store::write(&path, format!("{}\n", text.trim_end()).as_bytes())?)
    }

    fn write_comparison(&self, studies: &[&str]) -> Result<DataFrame> {
        let path = self.request.out.join(COMPARISON_FILE);
        let own = compared(Table::of(&self.comparisons).text("study", |_| self.study)).frame()?;
        let old =
            if path.exists() { table::read_csv(&path, own.schema().clone())? } else { own.clear() };
        let mut all: DataFrame = own.clear();
        for &study in studies {
            let from = if study == self.study { &own } else { &old };
            all.vstack_mut(&from.filter(&from.column("study")?.str()?.equal(study))?)?;
        }
        all.rechunk_mut();
        table::write_csv(&path, all.clone())?;
        Ok(all)
    }

    pub(super) fn write_origin(&self) -> Result<()> {
        let path = self.request.out.join(RECORD_FILE);
        let stored = store::read_json::<Origin>(&path, FORMAT_VERSION)?;
        let mut studies = stored.map(|origin| origin.studies).unwrap_or_default();
        let hashes = self.images.iter().map(|(name, picture)| (name, &picture.sha256));
        let own = json!({
            "seed": self.request.seed,
            "image_sha256": BTreeMap::from_iter(hashes),
            "runs": self.records.provenances(),
        });
        studies.insert(self.study.to_owned(), own);
        let profile = self.request.profile.name().to_owned();
        Ok(store::write_json(&path, &Origin { format_version: FORMAT_VERSION, profile, studies })?)
    }
}

fn introduction(profile: Profile) -> String {
    let length = match profile {
        Profile::Smoke => {
            "**These chains are tiny.** They show that all runs, and their numbers mean nothing."
        }
        Profile::Quick => {
            "**These chains are short**, but for the 128² rows of the size study, and the studies that \
             go beyond the paper are small."
        }
        Profile::Paper => {
            "The chains have the paper's length. Rows may come from different machines, and CPU time \
             doubles where two threads share a core, so compare speeds in the study `timing`."
        }
    };
    let name = profile.name();
    format!(
        "# Results of the profile `{name}`\n\n\
         Written by `cargo xtask reproduce --profile {name}`, for the paper of Flock, Liu, Dong and \
         Tong (arXiv:2409.09810). {length}\n\n\
         A length reads chains × (burn-in + draws × thinning), in cycles. Rates are fractions. \
         [{COMPARISON_FILE}]({COMPARISON_FILE}) has every comparison with the paper, and [{RECORD_FILE}]({RECORD_FILE}) \
         the commits, seeds, machines and image hashes. The project's `docs/studies.md` gives the \
         tolerances.\n\n"
    )
}

/// How many of the published figures have each verdict.
fn tally(comparisons: &DataFrame) -> Result<String> {
    let mut counts = BTreeMap::new();
    for verdict in comparisons.column("verdict")?.str()?.iter().flatten() {
        *counts.entry(verdict).or_insert(0) += 1;
    }
    if counts.is_empty() {
        return Ok(String::new());
    }
    let counts = Vec::from_iter(counts);
    let table =
        Table::of(&counts).text("verdict", |row| row.0).text("published_figures", |row| row.1);
    Ok(table.markdown()? + "\n")
}
