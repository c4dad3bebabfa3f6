//! Empty columns and rows. A spreadsheet writes them for zeros that were left blank, but also
//! around a matrix, and some programs end every line with a separator.

use ndarray::Array2;

use super::cells::{EMPTY_CELL_MESSAGE, Row};
use crate::Result;

/// For two rows of different lengths: refuses the shorter if it has as many cells as the other, and
/// so an empty one at an end.
pub(super) fn refuse_empty_end(rows: [&Row; 2], text: &str, separator: char) -> Result<()> {
    let [first, second] = rows
        .map(|row| text.split('\n').nth(row.line - 1).map(|line| line.matches(separator).count()));
    let shorter = rows[usize::from(rows[1].cells.len() < rows[0].cells.len())];
    if separator != ' ' && first == second && first > Some(0) {
        return Err(shorter.error(EMPTY_CELL_MESSAGE.into()));
    }
    Ok(())
}

/// Refuses empty columns or rows without which the matrix has an unlikely shape, and warns of the
/// others.
pub(super) fn check_empty_edges(
    rows: &[Row],
    values: &Array2<f64>,
    text: &str,
    separator: char,
) -> Result<Option<String>> {
    let (height, width) = values.dim();
    let saved = Vec::from_iter(text.split('\n'));
    let is_typed = |row: &Row| saved[row.line - 1].contains(['[', ']', '{', '}', '#']);
    if rows.iter().any(is_typed) {
        return Ok(None);
    }
    let mark = if separator == ' ' { '\t' } else { separator };
    let is_empty = |cell: &&str| cell.trim().trim_matches('"').is_empty();
    let cells = |row: &Row| saved[row.line - 1].split(mark);
    let before = rows.iter().map(|row| cells(row).take_while(is_empty).count()).min().unwrap_or(0);
    let after =
        rows.iter().map(|row| cells(row).rev().take_while(is_empty).count()).min().unwrap_or(0);

    // A PSF is nearly always square or of odd width. A mask has the shape of its image.
    let is_mask = values.iter().all(|&value| value == 0.0 || value == 1.0);
    let is_likelier = |more: usize| {
        more > 0 && (width + more == height || (!is_mask && width % 2 == 0 && more % 2 == 1))
    };
    if height != width && [before, after, before + after].into_iter().any(is_likelier) {
        let column = if after > 0 { before + width + 1 } else { 1 };
        return Err(rows[0].error(format!(
            "column {column} is empty, which leaves {height} rows of {width} values; write 0 in \
             its cells, or remove the separator that makes it"
        )));
    }

    let is_empty_row =
        |line: &&str| line.contains(mark) && line.split(mark).all(|cell| is_empty(&cell));
    let within = (rows[0].line..rows[height - 1].line).filter(|&at| is_empty_row(&saved[at]));
    if let [first, ..] = Vec::from_iter(within.clone())[..]
        && height + within.count() == width
    {
        let problem = "the row is empty; write 0 in its cells, or remove it";
        return Err(Row { line: first + 1, cells: Vec::new() }.error(problem.into()));
    }
    Ok((before + after > 0 || (height != width && saved.iter().any(is_empty_row))).then(|| {
        format!(
            "empty columns or rows are left out, so the matrix has {height} rows of {width} \
             values; if they stand for zeros, write 0 in them"
        )
    }))
}
