//! A study's share of a results folder: its text, tables and figures.

mod shared;
mod table;

use std::collections::BTreeMap;

use anyhow::Result;
use mlwg_pipeline::store;
use ndarray::Array2;

pub use self::table::Table;
use crate::Request;
use crate::figure::Figure;
use crate::images::Picture;
use crate::lab::Lab;
use crate::published::Comparison;
use crate::records::Records;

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

    /// Starts the study's part of the README, and names its images, seed and machines.
    pub(crate) fn heading(&mut self, title: &str) -> Result<()> {
        // `record.json` comes first, so that a folder left half written is recognised as results.
        self.write_origin()?;
        self.paragraph(&format!("## {title}"));
        let image = |(name, picture): (&&str, &&Picture)| match *name {
            _ if picture.is_from_paper => format!("the paper's {name}"),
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
        Ok(store::write(&self.request.out.join(name), &figure.render()?)?)
    }

    /// As [`Page::figure`], for one that shows the scene. If that is not a free image, git ignores the
    /// file. Without a figure, an earlier file stays.
    pub(crate) fn picture(
        &mut self,
        suffix: &str,
        caption: &str,
        figure: Option<Figure>,
    ) -> Result<()> {
        let is_local = self.images.values().any(|picture| !picture.is_free);
        let [free, local] = ["png", "local.png"].map(|end| format!("{}{suffix}.{end}", self.study));
        let (name, other) = if is_local { (local, free) } else { (free, local) };
        store::remove(&self.request.out.join(other))?;
        if let Some(figure) = figure {
            store::write(&self.request.out.join(&name), &figure.render()?)?;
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
