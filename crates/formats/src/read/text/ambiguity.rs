//! Matrices that read as numbers, but could mean something else.

use super::cells::{EMPTY_CELL_MESSAGE, Row, counts_from, is_whole, may_be_grouped, number};
use crate::Result;

/// Refuses rows whose values stand in different columns, as when a spreadsheet leaves zeros blank.
pub(super) fn refuse_shifted_rows(rows: &[Row], text: &str, separator: char) -> Result<()> {
    let (saved, mark) =
        (Vec::from_iter(text.split('\n')), if separator == ' ' { '\t' } else { separator });
    let filled = |row: &Row| {
        Vec::from_iter(saved[row.line - 1].split(mark).map(|cell| !cell.trim().is_empty()))
    };
    let indent = |cells: &[bool]| cells.iter().position(|&is_filled| is_filled);
    if rows.iter().any(|row| saved[row.line - 1].contains(['[', ']', '{', '}', '#'])) {
        return Ok(());
    }
    let first = filled(&rows[0]);
    // Typed tabs only align the values. A spreadsheet writes as many in every row.
    let is_grid = rows.iter().all(|row| filled(row).len() == first.len());
    let is_shifted = |row: &&Row| match filled(row) {
        cells if is_grid => cells != first,
        cells => mark != '\t' && indent(&cells) != indent(&first),
    };
    rows.iter().find(is_shifted).map_or(Ok(()), |row| Err(row.error(EMPTY_CELL_MESSAGE.into())))
}

/// Refuses a first row or column that counts 0, 1, 2, or counts beside fractions.
pub(super) fn refuse_possible_labels(rows: &[Row]) -> Result<()> {
    let is_fraction = |cell: &&str| number(cell).is_some_and(|value| value.fract() != 0.0);
    let has_fractions = rows.iter().any(|row| row.cells.iter().any(is_fraction));
    let first_column: Vec<&str> = rows.iter().map(|row| row.cells[0]).collect();
    for (cells, across, what, option) in [
        (&rows[0].cells, rows.len(), "row", "header=False"),
        (&first_column, rows[0].cells.len(), "column", "index=False"),
    ] {
        if let Some(start) = counts_from(cells.iter().copied())
            && across > 1
            && (cells.len() >= 2 && has_fractions || cells.len() >= 3 && start == 0)
        {
            return Err(rows[0].error(format!(
                "the first {what} counts {start}, {}, … like labels; remove it (in pandas, \
                 {option}), or if it is data, write its first value as {start}.0",
                start + 1
            )));
        }
    }
    Ok(())
}

/// Refuses commas and points that may be decimal marks or may be something else.
pub(super) fn refuse_ambiguous_marks(rows: &[Row], separator: char) -> Result<()> {
    let cells = || rows.iter().flat_map(|row| row.cells.iter().map(move |&cell| (row, cell)));
    let with = |mark: char| cells().filter(move |(_, cell)| cell.contains(mark));

    if separator == ',' && rows[0].cells.len() == 2 && cells().all(|(_, cell)| is_whole(cell)) {
        return Err(rows[0].error(format!(
            "\"{}\" may be two values or one with a decimal comma; part values with semicolons, \
             or write decimal points",
            rows[0].cells.join(",")
        )));
    }
    if let (Some((row, comma)), Some((_, point))) = (with(',').next(), with('.').next()) {
        return Err(row.error(format!(
            "{comma:?} has a comma but {point:?} has a point; use one decimal mark and no \
             thousands separators"
        )));
    }
    // Where every value is grouped or zero, the two readings differ only in scale.
    let has_small_integers = cells().any(|(_, cell)| is_whole(cell) && number(cell) != Some(0.0));
    let marks: &[char] = if separator == ';' { &[',', '.'] } else { &[','] };
    for &mark in marks {
        if let Some((row, cell)) = with(mark).next()
            && has_small_integers
            && with(mark).all(|(_, cell)| may_be_grouped(cell, mark))
        {
            return Err(row.error(format!(
                "{cell:?} may have a decimal mark or a thousands separator; write {} or {}0",
                cell.replace(mark, ""),
                cell
            )));
        }
    }
    Ok(())
}
