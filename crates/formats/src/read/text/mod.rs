//! A matrix as people save or type one. What could mean two things is refused, not guessed.

mod ambiguity;
mod catalogue;
mod cells;
mod edges;
mod lines;

use ndarray::Array2;

use self::ambiguity::{refuse_ambiguous_marks, refuse_possible_labels, refuse_shifted_rows};
pub use self::catalogue::Catalogue;
use self::cells::{Row, counts_from, number};
use super::raster::Raster;
use super::source::Source;
use crate::limits::{checked_bytes, checked_shape};
use crate::metadata::Metadata;
use crate::{Error, MAX_SIDE, MAX_TEXT_BYTES, Result, Selection};

pub(super) fn decode(source: &mut dyn Source, selection: &Selection) -> Result<Raster> {
    let colour = selection.resolve(&[])?.colour;
    let size = source.size()?;
    checked_bytes(size, MAX_TEXT_BYTES, "the text matrix", "save it as .npy or TIFF")?;
    let text = lines::text(&source.bytes_at(0, size)?)?;
    let lines = lines::read(&text);
    let separator = cells::separator(&lines);
    let mut rows: Vec<Row> = lines
        .iter()
        .map(|(line, text)| Row { line: *line, cells: cells::split(text, separator) })
        .filter(|row| !row.cells.is_empty())
        .take(2 * MAX_SIDE)
        .collect();

    let heading = remove_captions(&mut rows)?;
    remove_labels(&mut rows, heading.as_ref());
    let shape = checked_shape(rows.len() as u64, rows[0].cells.len() as u64)?;
    let mut values = Array2::zeros(shape);
    for (row, mut target) in rows.iter().zip(values.rows_mut()) {
        let numbers = row.numbers()?;
        if numbers.len() != shape.1 {
            edges::refuse_empty_end([&rows[0], row], &text, separator)?;
            return Err(row.error(format!(
                "{} values, but line {} has {}; give every row the same number of values, and \
                 start any other line with #",
                numbers.len(),
                rows[0].line,
                shape.1
            )));
        }
        target.assign(&ndarray::aview1(&numbers));
    }
    refuse_shifted_rows(&rows, &text, separator)?;
    refuse_possible_labels(&rows)?;
    let warnings = Vec::from_iter(edges::check_empty_edges(&rows, &values, &text, separator)?);
    refuse_ambiguous_marks(&rows, separator)?;
    let metadata = Metadata { warnings, ..Metadata::default() };
    Ok(Raster { channels: vec![values], colour, metadata, ..Raster::default() })
}

/// Removes the text above and below the matrix, and returns the line just above it.
fn remove_captions<'a>(rows: &mut Vec<Row<'a>>) -> Result<Option<Row<'a>>> {
    let is_numbers = |row: &Row| row.cells.iter().all(|cell| number(cell).is_some());
    let Some(width) = rows.iter().rfind(|row| is_numbers(row)).map(|row| row.cells.len()) else {
        return Err(rows.last().and_then(|row| row.numbers().err()).unwrap_or_else(|| {
            Error::Unsupported("the file holds no numbers; write one matrix row a line".into())
        }));
    };
    let is_data = |row: &Row| is_numbers(row) || row.resembles_data(width);
    rows.truncate(rows.iter().rposition(is_data).map_or(0, |last| last + 1));
    let first = rows.iter().position(is_data).unwrap_or(0);
    Ok(rows.drain(..first).next_back())
}

/// Removes the header row and index column of pandas and R. Their mark is a counting first column
/// under a header with no cell above that column.
fn remove_labels(rows: &mut Vec<Row>, heading: Option<&Row>) {
    let is_indexed = |header: &Row, body: &[Row]| {
        !body.is_empty()
            && body.iter().all(|row| row.cells.len() == header.cells.len() + 1)
            && counts_from(body.iter().map(|row| row.cells[0])).is_some()
    };
    // Column names such as V1, V2 end in their number, which a title of as many words does not.
    let names_columns = |header: &Row| {
        let names = header.cells.iter();
        counts_from(names.map(|name| name.trim_start_matches(|c: char| !c.is_ascii_digit())))
            .is_some()
    };
    if names_columns(&rows[0]) && is_indexed(&rows[0], &rows[1..]) {
        rows.remove(0);
    } else if !heading.is_some_and(|header| names_columns(header) && is_indexed(header, rows)) {
        return;
    }
    for row in rows {
        row.cells.remove(0);
    }
}
