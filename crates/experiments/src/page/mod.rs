//! A study's share of a results folder: its files, and its parts of the README, of
//! `comparison.csv` and of `record.json`. The other studies' shares stay as they are.

mod table;

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;

use anyhow::{Result, bail};
use mlwg_pipeline::store;
use ndarray::Array2;
use polars::prelude::{ChunkCompareEq, DataFrame};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

pub use self::table::Table;
pub(crate) use self::table::short;
use crate::figure::Figure;
use crate::images::Picture;
use crate::lab::Lab;
use crate::published::Comparison;
use crate::records::Records;
use crate::studies::STUDIES;
use crate::{Profile, Request};

const README: &str = "README.md";
const COMPARISON: &str = "comparison.csv";
const RECORD: &str = "record.json";
const VERSION: u32 = 1;
const MARKER: &str = "<!-- study: ";

/// `record.json`: each study's seed, images, commit and machine.
#[derive(Serialize, Deserialize)]
struct Origin {
    format_version: u32,
    profile: String,
    studies: BTreeMap<String, Value>,
}

pub(crate) struct Page<'a> {
    study: &'static str,
    request: &'a Request,
    pub(crate) lab: &'a Lab<'a>,
    pub(crate) records: &'a Records,
    images: BTreeMap<&'a str, &'a Picture>,
    text: String,
    comparisons: Vec<Comparison>,
}

impl<'a> Page<'a> {
    pub(crate) fn new(
        study: &'static str,
        request: &'a Request,
        lab: &'a Lab<'a>,
        records: &'a Records,
        images: BTreeMap<&'a str, &'a Picture>,
    ) -> Self {
        Self { study, request, lab, records, images, text: String::new(), comparisons: Vec::new() }
    }

    /// Refuses a folder whose files are not this profile's results.
    pub(crate) fn check_folder(out: &Path, profile: Profile) -> Result<()> {
        let is_foreign = |entry: std::fs::DirEntry| {
            let name = entry.file_name().to_string_lossy().into_owned();
            let is_a_studys = |(study, _): &(&str, _)| name.starts_with(study);
            [README, COMPARISON].contains(&name.as_str()) || STUDIES.iter().any(is_a_studys)
        };
        match store::read_json::<Origin>(&out.join(RECORD), VERSION)? {
            Some(origin) if origin.profile != profile.name() => {
                bail!(
                    "{} holds the profile {}: choose another --out",
                    out.display(),
                    origin.profile
                )
            }
            None if out.read_dir().into_iter().flatten().flatten().any(is_foreign) => {
                bail!(
                    "{} holds files that results would replace: choose another --out",
                    out.display()
                )
            }
            _ => Ok(()),
        }
    }

    /// Starts the study's part of the README, and says what its numbers rest on.
    pub(crate) fn heading(&mut self, title: &str) -> Result<()> {
        // First of all, so that the folder is known for ours wherever writing stops.
        self.write_origin()?;
        self.paragraph(&format!("## {title}"));
        let image = |(name, picture): (&&str, &&Picture)| match *name {
            _ if picture.is_papers => format!("the paper's {name}"),
            "cameraman" | "house" => format!("**a stand-in** for the paper's {name}"),
            _ => format!("`{name}`"),
        };
        let images = Vec::from_iter(self.images.iter().map(image)).join(", ");
        let images = if images.is_empty() { images } else { format!("Images: {images}. ") };
        let machines = Vec::from_iter(self.records.provenances().into_iter().map(|p| p.describe()));
        let machines = if machines.is_empty() { "not run".to_owned() } else { machines.join("; ") };
        let (study, seed) = (self.study, self.request.seed);
        self.paragraph(&format!("Study `{study}`. {images}Seed {seed}; {machines}."));
        Ok(())
    }

    pub(crate) fn paragraph(&mut self, text: &str) {
        self.text += &format!("{}\n\n", text.trim_end());
    }

    /// Writes `<study><suffix>.csv` and shows it.
    pub(crate) fn table<T>(&mut self, suffix: &str, table: &Table<T>) -> Result<()> {
        self.paragraph(&table.markdown()?);
        self.csv(suffix, table)
    }

    /// Writes `<study><suffix>.csv` and links to it.
    pub(crate) fn csv<T>(&mut self, suffix: &str, table: &Table<T>) -> Result<()> {
        let name = format!("{}{suffix}.csv", self.study);
        self.paragraph(&format!("Data: [{name}]({name})"));
        table.write(&self.request.out.join(name))
    }

    /// Writes `<study><suffix>.png` and shows it.
    pub(crate) fn figure(&mut self, suffix: &str, caption: &str, figure: &Figure) -> Result<()> {
        let name = format!("{}{suffix}.png", self.study);
        self.paragraph(&format!("![{caption}]({name})"));
        write(&self.request.out.join(name), &figure.render()?)
    }

    /// As [`Page::figure`], for one that shows the scene. If that is the paper's, git ignores the
    /// file. Without a figure, an earlier file stays.
    pub(crate) fn picture(
        &mut self,
        suffix: &str,
        caption: &str,
        figure: Option<Figure>,
    ) -> Result<()> {
        let is_local = self.images.values().any(|picture| picture.is_papers);
        let [free, local] = ["png", "local.png"].map(|end| format!("{}{suffix}.{end}", self.study));
        let (name, other) = if is_local { (local, free) } else { (free, local) };
        store::remove(&self.request.out.join(other))?;
        if let Some(figure) = figure {
            write(&self.request.out.join(&name), &figure.render()?)?;
        }
        if is_local {
            self.paragraph(&format!(
                "{caption}: `{name}`, which stays on the machine that ran the study."
            ));
        } else if self.request.out.join(&name).exists() {
            self.paragraph(&format!("![{caption}]({name})"));
        }
        Ok(())
    }

    /// An image that one of the study's tasks has kept.
    pub(crate) fn kept(&self, name: &str) -> Result<Option<Array2<f64>>> {
        self.lab.kept(self.study, name)
    }

    /// Shows our figures beside the paper's, and adds them to `comparison.csv`.
    pub(crate) fn compare(&mut self, comparisons: Vec<Comparison>) -> Result<()> {
        if !comparisons.is_empty() {
            self.paragraph(&compared(Table::of(&comparisons)).markdown()?);
        }
        self.comparisons.extend(comparisons);
        Ok(())
    }

    pub(crate) fn finish(self) -> Result<()> {
        self.write_comparison()?;
        let path = self.request.out.join(README);
        let old = std::fs::read_to_string(&path).unwrap_or_default().replace("\r\n", "\n");
        let parts = old.split(MARKER).skip(1).filter_map(|part| part.split_once(" -->\n"));
        let mut parts: BTreeMap<&str, &str> = parts.collect();
        parts.insert(self.study, &self.text);
        let mut text = introduction(self.request.profile);
        for (study, part) in STUDIES.iter().filter_map(|(study, _)| parts.get_key_value(study)) {
            text += &format!("{MARKER}{study} -->\n{}\n\n", part.trim_end());
        }
        write(&path, format!("{}\n", text.trim_end()).as_bytes())
    }

    fn write_comparison(&self) -> Result<()> {
        let path = self.request.out.join(COMPARISON);
        let own = compared(Table::of(&self.comparisons).text("study", |_| self.study)).frame()?;
        let old =
            if path.exists() { table::read_csv(&path, own.schema().clone())? } else { own.clear() };
        let mut all: DataFrame = own.clear();
        for (study, _) in STUDIES {
            let from = if study == self.study { &own } else { &old };
            all.vstack_mut(&from.filter(&from.column("study")?.str()?.equal(study))?)?;
        }
        all.rechunk_mut();
        table::write_csv(&path, all)
    }

    fn write_origin(&self) -> Result<()> {
        let path = self.request.out.join(RECORD);
        let stored = store::read_json::<Origin>(&path, VERSION)?;
        let mut studies = stored.map(|origin| origin.studies).unwrap_or_default();
        let hashes = self.images.iter().map(|(name, picture)| (name, &picture.sha256));
        let own = json!({
            "seed": self.request.seed,
            "image_sha256": BTreeMap::from_iter(hashes),
            "runs": self.records.provenances(),
        });
        studies.insert(self.study.to_owned(), own);
        let profile = self.request.profile.name().to_owned();
        Ok(store::write_json(&path, &Origin { format_version: VERSION, profile, studies })?)
    }
}

fn compared(table: Table<Comparison>) -> Table<Comparison> {
    table
        .text("case", |row| row.case.clone())
        .text("sampler", |row| row.sampler.map_or("map", |sampler| sampler.name()))
        .text("quantity", |row| row.quantity.key())
        .number("paper", |row| row.paper)
        .number("measured", |row| row.measured.unwrap_or(f64::NAN))
        .text("verdict", Comparison::verdict)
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
        Profile::Paper => "The chains have the paper's length.",
    };
    let name = profile.name();
    format!(
        "# Results of the profile `{name}`\n\n\
         Written by `cargo xtask reproduce --profile {name}`, for the paper of Flock, Liu, Dong and \
         Tong (arXiv:2409.09810). {length}\n\n\
         A length reads chains × (burn-in + draws × thinning), in cycles. Rates are fractions. \
         [{COMPARISON}]({COMPARISON}) has every comparison with the paper, and [{RECORD}]({RECORD}) \
         the commits, seeds, machines and image hashes. The project's `docs/studies.md` gives the \
         tolerances.\n\n"
    )
}

pub(crate) fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    Ok(store::write_atomically(path, |file| file.write_all(bytes))?)
}
