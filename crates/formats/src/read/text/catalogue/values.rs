//! The numbers and angles in a table of sources.

use super::super::cells::{is_whole, may_be_grouped};
use crate::{Error, Result};

/// Whether a cell starts as a number does.
pub(super) fn is_numeral(cell: &str) -> bool {
    cell.trim_start_matches(['-', '−', '+', '.']).starts_with(|c: char| c.is_ascii_digit())
}

/// A finite number with a decimal point or comma. A spreadsheet may have marked it as text.
pub(super) fn decimal(cell: &str) -> Option<f64> {
    let plain = cell.trim_matches(['\'', '“', '”']).replace(['−', '–'], "-").replace(',', ".");
    plain.parse().ok().filter(|value: &f64| value.is_finite())
}

/// A right ascension or a declination in degrees. One number is degrees, unless it is marked as hours.
/// Two or three are sexagesimal, and a right ascension is then in hours unless it is marked as degrees.
pub(super) fn angle(cell: &str, is_right_ascension: bool) -> Option<f64> {
    let cell = cell.to_lowercase().replace(['−', '–'], "-");
    let is_mark = |c: char| c.is_whitespace() || ":hdms°'\"′″".contains(c);
    let parts = Vec::from_iter(cell.split(is_mark).filter(|part| !part.is_empty()));
    let (first, rest) = parts.split_first().filter(|_| parts.len() <= 3)?;
    let mut size = decimal(first)?.abs();
    for (part, divisor) in rest.iter().zip([60.0, 3600.0]) {
        let value = decimal(part).filter(|value| (0.0..=60.0).contains(value))?;
        size += value / divisor;
    }
    let are_whole =
        parts[..rest.len()].iter().all(|part| is_whole(part.trim_start_matches(['-', '+'])));
    let is_hours =
        cell.contains('h') || is_right_ascension && !rest.is_empty() && !cell.contains(['d', '°']);
    let degrees =
        size * if is_hours { 15.0 } else { 1.0 } * if first.starts_with('-') { -1.0 } else { 1.0 };
    let is_in_range = match is_right_ascension {
        true => degrees.abs() <= 360.0,
        false => degrees.abs() <= 90.0 && !is_hours,
    };
    (are_whole && is_in_range).then_some(degrees)
}

/// Refuses a cell such as 1,234 among others with decimal points, and the reverse.
pub(super) fn refuse_mixed_marks<'a>(
    cells: impl Iterator<Item = (usize, &'a str)> + Clone,
) -> Result<()> {
    for (mark, other) in [(',', '.'), ('.', ',')] {
        let grouped = cells.clone().find(|(_, cell)| may_be_grouped(cell, mark));
        if let Some((line, cell)) = grouped
            && cells.clone().any(|(_, cell)| cell.contains(other))
        {
            let problem = format!(
                "{cell:?} may have a thousands mark, since others have the decimal mark {other:?}; \
                 write all with one decimal mark and no other"
            );
            return Err(Error::Text { line, problem });
        }
    }
    Ok(())
}
