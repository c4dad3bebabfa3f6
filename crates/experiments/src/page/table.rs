//! Tables, as polars frames that become CSV and Markdown.

use std::path::Path;

use anyhow::{Context, Result};
use polars::prelude::{
    AnyValue, Column, CsvReadOptions, CsvWriter, DataFrame, SchemaRef, SerReader, SerWriter,
};

use crate::number::short;
use crate::records::Records;

/// A table with a row for each item, which is built one column after another.
pub struct Table<'a, T> {
    items: &'a [T],
    columns: Vec<Column>,
}

impl<'a, T> Table<'a, T> {
    /// A table with no columns yet.
    pub fn of(items: &'a [T]) -> Self {
        Self { items, columns: Vec::new() }
    }

    /// Adds a column of text.
    #[must_use]
    pub fn text<S: ToString>(mut self, name: &str, cell: impl Fn(&T) -> S) -> Self {
        let cells: Vec<_> = self.items.iter().map(|item| as_text(cell(item).to_string())).collect();
        self.columns.push(Column::new(name.into(), cells));
        self
    }

    /// Adds a column of numbers, to six digits. NaN leaves a cell empty.
    #[must_use]
    pub fn number(mut self, name: &str, cell: impl Fn(&T) -> f64) -> Self {
        let rounded = |value: f64| format!("{value:.5e}").parse().ok().filter(|_| !value.is_nan());
        let cells: Vec<Option<f64>> = self.items.iter().map(|item| rounded(cell(item))).collect();
        self.columns.push(Column::new(name.into(), cells));
        self
    }

    /// Adds a column for each of `keys`, from the record of the task that each item `name`s.
    pub(crate) fn recorded(
        self,
        records: &Records,
        keys: &[&str],
        name: impl Fn(&T) -> String,
    ) -> Self {
        keys.iter()
            .fold(self, |table, key| table.number(key, |item| records.number(&name(item), key)))
    }

    pub(super) fn frame(&self) -> Result<DataFrame> {
        Ok(DataFrame::new(self.items.len(), self.columns.clone())?)
    }

    /// Writes it as CSV.
    pub fn write(&self, path: &Path) -> Result<()> {
        write_csv(path, self.frame()?)
    }

    /// As Markdown, with numbers to four digits.
    pub fn markdown(&self) -> Result<String> {
        let line = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
        let names = self.columns.iter().map(|column| column.name().replace('_', " "));
        let mut text = line(names.collect()) + &line(vec!["---".to_owned(); self.columns.len()]);
        for row in 0..self.items.len() {
            let cell = |column: &Column| {
                Ok(match column.get(row)? {
                    AnyValue::Float64(value) => short(value),
                    AnyValue::String(text) => escaped(text),
                    _ => "–".to_owned(),
                })
            };
            text += &line(self.columns.iter().map(cell).collect::<Result<_>>()?);
        }
        Ok(text)
    }
}

pub(super) fn write_csv(path: &Path, mut frame: DataFrame) -> Result<()> {
    let mut bytes = Vec::new();
    CsvWriter::new(&mut bytes).finish(&mut frame)?;
    Ok(mlwg_pipeline::store::write(path, &bytes)?)
}

/// Reads a file that [`write_csv`] made of columns of these types.
pub(super) fn read_csv(path: &Path, schema: SchemaRef) -> Result<DataFrame> {
    let reader = CsvReadOptions::default().with_schema(Some(schema));
    let frame =
        reader.try_into_reader_with_file_path(Some(path.into())).and_then(SerReader::finish);
    frame.with_context(|| format!("{} is damaged: delete it", path.display()))
}

/// Keeps a spreadsheet from taking text for a formula.
fn as_text(text: String) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{text}") } else { text }
}

/// Keeps Markdown from taking text for markup.
fn escaped(text: &str) -> String {
    let escape = |c: char| match c {
        '|' | '<' | '>' | '[' | ']' | '*' | '`' | '\\' | '&' => format!("\\{c}"),
        _ if c.is_control() => " ".to_owned(),
        _ => c.to_string(),
    };
    text.chars().map(escape).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text() {
        let table = Table::of(&["=1+1", "a|<b>\n"]).text("name", |name| *name);
        assert!(table.markdown().unwrap().ends_with("| '=1+1 |\n| a\\|\\<b\\>  |\n"));
    }
}
