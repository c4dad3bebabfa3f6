//! A table of sources as people save one. What could mean two things is refused, not guessed.

mod columns;
mod values;

use std::path::Path;

use self::columns::Columns;
use self::values::{angle, decimal, refuse_mixed_marks};
use super::lines;
use crate::limits::checked_bytes;
use crate::{Error, MAX_TEXT_BYTES, Result};

/// What may stand between cells, in the order of preference. A space means any run of blanks.
const SEPARATORS: [char; 5] = ['\t', ';', ',', '|', ' '];
/// What a spreadsheet calls a last row that sums up the others.
const SUMMARIES: [&str; 5] = ["total", "grand total", "sum", "mean", "average"];

/// The positions and names in a table of sources.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Catalogue {
    /// Each source's column and row from 0, or its right ascension and declination in degrees.
    pub positions: Vec<[f64; 2]>,
    /// Each source's plane from 0, if a column `z` has a number for all.
    pub planes: Option<Vec<f64>>,
    /// Whether they are on the sky.
    pub is_on_sky: bool,
    /// Each source's name, which is empty if the table gives none.
    pub names: Vec<String>,
}

/// A line's number, counted from 1, and its cells.
type Row = (usize, Vec<String>);

impl Catalogue {
    /// Reads a text table whose header names the columns `x` and `y`, or `ra` and `dec`.
    ///
    /// # Errors
    /// If the file cannot be read, has no such header, or has a line without a position.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let size = std::fs::metadata(&path)?.len();
        checked_bytes(size, MAX_TEXT_BYTES, "the table", "keep only the columns that are needed")?;
        Self::decode(&std::fs::read(path)?)
    }

    /// As [`Catalogue::read`], for a file in memory.
    ///
    /// # Errors
    /// As [`Catalogue::read`].
    pub fn decode(bytes: &[u8]) -> Result<Self> {
        let text = lines::text(bytes).map_err(|_| {
            Error::Unsupported("the file is not a text table; save it as CSV".to_owned())
        })?;
        let lines = Vec::from_iter(text.split('\n'));
        let (header, separator, columns) = header(&lines)?;
        let rows = rows(&lines, header + 1, separator)?;
        let rows = Vec::from_iter(rows.into_iter().filter(|(_, cells)| *cells != columns.header));
        if rows.is_empty() {
            let problem = "no source follows this header".to_owned();
            return Err(Error::Text { line: header + 1, problem });
        }
        let position = |(line, cells): &Row| {
            position(&columns, cells, separator)
                .map_err(|problem| Error::Text { line: *line, problem })
        };
        let positions = rows.iter().map(position).collect::<Result<_>>()?;
        refuse_mixed_marks(rows.iter().flat_map(|(line, cells)| {
            columns.position.map(|column| (*line, cells[column].as_str()))
        }))?;
        let name = |(_, cells): &Row| columns.name.and_then(|column| cells.get(column).cloned());
        let names = rows.iter().map(|row| name(row).unwrap_or_default()).collect();
        let plane =
            |(_, cells): &Row| Some(decimal(cells.get(columns.plane?)?)? - columns.first_pixel);
        let planes = rows.iter().map(plane).collect();
        Ok(Self { positions, planes, is_on_sky: columns.is_on_sky, names })
    }
}

/// The index of the header's line, its separator and its columns. A title may name `x` and `y` too, so
/// the header is the last such line before the first source.
fn header(lines: &[&str]) -> Result<(usize, char, Columns)> {
    let mut found: Option<(usize, char, Columns)> = None;
    for (index, line) in lines.iter().enumerate() {
        if let Some((_, separator, columns)) = &found
            && !lines::without_comment(line).is_empty()
            && split(line, *separator).is_some_and(|cells| {
                cells.get(columns.position[0]).is_some_and(|cell| values::is_numeral(cell))
            })
        {
            break;
        }
        // NumPy writes its header as a comment.
        let bare = line.strip_prefix('#').map_or(*line, |rest| rest.trim_start_matches(' '));
        let parse = |separator| Some((index, separator, Columns::new(split(bare, separator)?)?));
        let is_remark = bare.len() < line.len()
            && found.as_ref().is_some_and(|(at, ..)| !lines[*at].starts_with('#'));
        found = SEPARATORS.into_iter().find_map(parse).filter(|_| !is_remark).or(found);
    }
    let found = found.ok_or_else(|| {
        Error::Unsupported(
            "no line names the columns; put x,y (the column and the row, from 0) or ra,dec above them"
                .to_owned(),
        )
    })?;
    found.2.check().map_err(|problem| Error::Text { line: found.0 + 1, problem })?;
    Ok(found)
}

/// The rows from the line of index `first` on, without comments, rules and empty ones.
fn rows(lines: &[&str], first: usize, separator: char) -> Result<Vec<Row>> {
    let (mut rows, mut rest) = (Vec::new(), (first + 1..).zip(&lines[first..]));
    while let Some((number, &line)) = rest.next() {
        // A name such as #12 starts no comment.
        let is_numbered = line.strip_prefix('#').is_some_and(values::is_numeral);
        if lines::without_comment(line).is_empty() && !is_numbered {
            continue;
        }
        let mut record = line.to_owned();
        let cells = loop {
            match split(&record, separator) {
                Some(cells) => break cells,
                None => match rest.next() {
                    Some((_, more)) => record.extend(["\n", more]),
                    None => {
                        let problem = "a quotation mark is never closed".to_owned();
                        return Err(Error::Text { line: number, problem });
                    }
                },
            }
        };
        if !cells.iter().all(|cell| cell.chars().all(|c| "-=:+ ".contains(c))) {
            rows.push((number, cells));
        }
    }
    Ok(rows)
}

/// A line's cells, unquoted and without the empty ones at its end. None if a quotation is left open.
fn split(line: &str, separator: char) -> Option<Vec<String>> {
    let (mut cells, mut cell, mut is_quoted) = (Vec::new(), String::new(), false);
    let mut characters = line.chars().peekable();
    while let Some(c) = characters.next() {
        match c {
            '"' if is_quoted && characters.next_if_eq(&'"').is_some() => cell.push('"'),
            '"' if is_quoted || cell.trim().is_empty() => is_quoted = !is_quoted,
            _ if is_quoted => cell.push(c),
            _ if separator == ' ' && c.is_whitespace() && cell.is_empty() => {}
            _ if c == separator || separator == ' ' && c.is_whitespace() => {
                cells.push(std::mem::take(&mut cell).trim().to_owned());
            }
            _ => cell.push(c),
        }
    }
    cells.push(cell.trim().to_owned());
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    (!is_quoted).then_some(cells)
}

fn position(
    columns: &Columns,
    cells: &[String],
    separator: char,
) -> std::result::Result<[f64; 2], String> {
    let (count, wanted) = (cells.len(), columns.header.len());
    if columns
        .name
        .and_then(|column| cells.get(column))
        .is_some_and(|name| SUMMARIES.contains(&name.to_lowercase().as_str()))
    {
        return Err("this looks like a sum over the sources; start the line with #".to_owned());
    }
    if count > wanted || separator == ' ' && count < wanted {
        return Err(format!(
            "{count} cells, but the header has {wanted}; quote a cell that holds the separator, such \
             as a decimal comma, and start any other line with #"
        ));
    }
    let [first, second] = [0, 1].map(|axis| {
        let column = columns.position[axis];
        let cell = cells.get(column).map_or("", String::as_str);
        let value = match columns.is_on_sky {
            true => angle(&format!("{cell}{}", columns.unit_mark(axis)), axis == 0),
            false => decimal(cell).map(|value| value - columns.first_pixel),
        };
        let wanted = match (columns.is_on_sky, axis) {
            (false, _) => "a number of pixels such as 12.5",
            (true, 0) => "degrees from 0 to 360, or hours such as 12:34:56.7",
            (true, _) => "degrees from -90 to 90, such as -12.5 or -12:30:00",
        };
        let (name, shown) = (&columns.header[column], String::from_iter(cell.chars().take(40)));
        value
            .ok_or_else(|| format!("{name} is {shown:?}; write {wanted}, or start the line with #"))
    });
    Ok([first?, second?])
}
