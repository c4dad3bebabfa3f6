//! From lines to rows of cells, and from cells to numbers.

use super::lines::{Line, is_numeric};
use crate::{Error, Result};

pub(super) const EMPTY_CELL_MESSAGE: &str = "a cell is empty; write 0 in it";

/// A line with at least one cell.
#[derive(Clone)]
pub(super) struct Row<'a> {
    pub(super) line: usize,
    pub(super) cells: Vec<&'a str>,
}

impl Row<'_> {
    pub(super) fn error(&self, problem: String) -> Error {
        Error::Text { line: self.line, problem }
    }

    pub(super) fn numbers(&self) -> Result<Vec<f64>> {
        let parse = |cell: &&str| {
            number(cell).ok_or_else(|| {
                let shown: String = cell.chars().take(40).collect();
                self.error(match cell.is_empty() {
                    true => EMPTY_CELL_MESSAGE.into(),
                    false => format!(
                        "{shown:?} is not a number; write plain numbers such as 1234.5 with one \
                         kind of separator, and start any other line with #"
                    ),
                })
            })
        };
        self.cells.iter().map(parse).collect()
    }

    /// Whether this is a row of the matrix, perhaps with a slip in it, rather than a caption.
    pub(super) fn resembles_data(&self, width: usize) -> bool {
        let is_numeral = |cell: &str| {
            number(cell).is_some()
                || cell
                    .trim_start_matches(['-', '+', '.', '('])
                    .starts_with(|c: char| c.is_ascii_digit())
        };
        let numerals = self.cells.iter().filter(|cell| is_numeral(cell)).count();
        let packed = self.cells.iter().flat_map(|cell| cell.split([' ', '\t', ';', ',', '|']));
        let has_other_separator = packed.filter(|piece| number(piece).is_some()).count() >= width;
        (2 * numerals > width && self.cells.len() + 1 >= width && is_numeral(self.cells[0]))
            || (2 * numerals > width && self.cells.len() == width)
            || (width > 2 && has_other_separator)
    }
}

/// The character between cells, judged by the lines that hold numbers. A space means any blank.
pub(super) fn separator(lines: &[Line]) -> char {
    let mut samples: Vec<&str> = lines
        .iter()
        .filter(|(_, line)| is_numeric(line))
        .map(|(_, line)| line.trim_end_matches([';', ',', ' ']))
        .collect();
    if samples.is_empty() {
        samples = lines.iter().map(|(_, line)| line.as_str()).collect();
    }
    let most = |test: &dyn Fn(&str) -> bool| {
        2 * samples.iter().filter(|line| test(line)).count() >= samples.len()
    };
    // In "0,1 0,2" a blank has no comma beside it, so the commas are decimal.
    let has_bare_blank = |line: &str| {
        line.split(',').any(|piece| piece.trim().trim_matches('"').trim().contains([' ', '\t']))
    };
    match [';', '|'].into_iter().find(|&mark| most(&|line| line.contains(mark))) {
        Some(mark) => mark,
        None if most(&|line| line.contains(',') && !has_bare_blank(line)) => ',',
        None if most(&|line| line.contains('\t')) => '\t',
        None => ' ',
    }
}

/// A line's cells, unquoted, without the empty ones at either end.
pub(super) fn split(line: &str, separator: char) -> Vec<&str> {
    let by_blanks = separator == ' ' || (separator == '\t' && !line.contains('\t'));
    let mut quoted = false;
    let is_break = |c: char| {
        quoted ^= c == '"';
        !quoted && if by_blanks { c.is_ascii_whitespace() } else { c == separator }
    };
    let mut cells: Vec<&str> = line
        .trim_end_matches([';', ','])
        .split(is_break)
        .map(|cell| cell.trim().trim_matches(['"', '\'', '“', '”']).trim())
        .filter(|cell| !(cell.is_empty() && separator.is_ascii_whitespace()))
        .skip_while(|cell| cell.is_empty())
        .collect();
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    cells
}

/// A decimal number with a point or a comma, a fraction such as 1/16, or a truth value.
pub(super) fn number(cell: &str) -> Option<f64> {
    if let Ok(value) = cell.parse() {
        return Some(value);
    }
    let cell = cell.to_ascii_lowercase().replace(['−', '–'], "-").replace(',', ".");
    match (cell.as_str(), cell.split_once('/')) {
        ("true", _) => Some(1.0),
        ("false", _) => Some(0.0),
        (_, Some((above, below))) => {
            Some(f64::from(above.parse::<i32>().ok()?) / f64::from(below.parse::<u32>().ok()?))
        }
        // Fortran writes the exponent of a double with a D.
        _ => cell.replace('d', "e").parse().ok(),
    }
}

/// The first number, if the cells count up in whole numbers from 0 or 1.
pub(super) fn counts_from<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> Option<usize> {
    (0..=1).find(|&start| cells.clone().zip(start..).all(|(cell, n)| cell.parse() == Ok(n)))
}

/// Whether a cell is digits alone.
pub(super) fn is_whole(cell: &str) -> bool {
    !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether `mark` could be grouping thousands in this cell, as in 12,345.
pub(super) fn may_be_grouped(cell: &str, mark: char) -> bool {
    cell.trim_start_matches('-').split_once(mark).is_some_and(|(before, after)| {
        is_whole(before)
            && before.len() <= 3
            && !before.starts_with('0')
            && is_whole(after)
            && after.len() == 3
    })
}
