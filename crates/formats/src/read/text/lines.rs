//! From the bytes of a text matrix to its lines, without comments or brackets.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, Result};

/// What a spreadsheet writes for a failed formula. These start no comment.
const FORMULA_ERRORS: &[&str] = &["#N/A", "#DIV/", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "####"];

/// A line's number, counted from 1, and its text.
pub(super) type Line = (usize, String);

/// The text, with a line feed for every kind of line ending.
pub(super) fn text(bytes: &[u8]) -> Result<String> {
    Ok(to_unicode(bytes)?.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}

pub(super) fn read(text: &str) -> Vec<Line> {
    let lines: Vec<Line> = (1..)
        .zip(text.split('\n').map(without_comment))
        .filter(|(_, line)| !line.is_empty())
        .map(|(number, line)| (number, line.to_owned()))
        .collect();
    match lines.iter().position(|(_, line)| opens_literal(line)) {
        Some(start) if !lines[..start].iter().any(|(_, line)| is_numeric(line)) => {
            literal_rows(&lines[start..])
        }
        _ => lines,
    }
}

/// Numbers are ASCII in every code page, so a wrong guess can only garble a title.
fn to_unicode(bytes: &[u8]) -> Result<String> {
    let zeros = |first: usize| bytes.iter().skip(first).step_by(2).filter(|&&b| b == 0).count();
    let encoding = match Encoding::for_bom(bytes) {
        Some((encoding, _)) => encoding,
        None if zeros(1) > bytes.len() / 4 => UTF_16LE,
        None if zeros(0) > bytes.len() / 4 => UTF_16BE,
        None if str::from_utf8(bytes).is_ok() => UTF_8,
        None => WINDOWS_1252,
    };
    let (text, ..) = encoding.decode(bytes);
    let text = text.trim_end_matches(['\0', '\x1a']);
    if text.contains(|c: char| c.is_ascii_control() && !c.is_ascii_whitespace()) {
        return Err(Error::Unsupported(
            "the file is neither a text matrix in UTF-8 or UTF-16 nor a PNG, JPEG, TIFF, FITS or \
             .npy image; convert it to one of these"
                .into(),
        ));
    }
    Ok(text.replace(['\u{feff}', '\u{200b}'], ""))
}

pub(super) fn without_comment(line: &str) -> &str {
    let line = line.trim();
    let has_failed = |cell: &str| FORMULA_ERRORS.iter().any(|error| cell.trim().starts_with(error));
    let is_all_failed =
        line.contains([',', ';', '\t']) && line.split([',', ';', '\t']).all(has_failed);
    let is_formula =
        is_all_failed || has_failed(line) && line.contains(|c: char| c.is_ascii_digit());
    if (line.starts_with(['#', '%']) || line.starts_with("//")) && !is_formula {
        return "";
    }
    let end = [" # ", "\t# ", " // "].iter().filter_map(|mark| line.find(mark)).min();
    line[..end.unwrap_or(line.len())].trim_end()
}

/// Whether a line has digits, and no letters but those of exponents.
pub(super) fn is_numeric(line: &str) -> bool {
    line.contains(|c: char| c.is_ascii_digit())
        && !line.contains(|c: char| c.is_alphabetic() && !matches!(c, 'e' | 'E' | 'd' | 'D'))
}

/// Whether a line starts an array as Python, JSON, C or MATLAB writes one.
fn opens_literal(line: &str) -> bool {
    line.split_once(['[', '{']).is_some_and(|(before, after)| {
        let (before, after) = (before.trim_end(), after.trim_start());
        (before.is_empty() || before.ends_with(['=', '(']))
            && after.chars().next().is_none_or(|c| c.is_ascii_digit() || "[{+-.".contains(c))
    })
}

/// With several pairs of brackets, each innermost pair is a row, however it is wrapped. With one
/// pair, semicolons and line ends part the rows.
fn literal_rows(lines: &[Line]) -> Vec<Line> {
    let is_nested = lines.iter().flat_map(|(_, line)| line.matches(['[', '{'])).nth(1).is_some();
    let mut rows = Vec::new();
    let mut open: Option<Line> = None;
    for (number, line) in lines {
        if open.is_none() && is_numeric(line) && !line.contains(['[', '{']) {
            rows.push((*number, line.clone()));
            continue;
        }
        for c in line.chars().chain(['\n']) {
            match (c, &mut open) {
                ('[' | '{', _) => open = Some((*number, String::new())),
                (']' | '}', _) => rows.extend(open.take()),
                (';' | '\n', Some(_)) if !is_nested => {
                    rows.extend(open.replace((number + usize::from(c == '\n'), String::new())));
                }
                (_, Some((_, row))) => row.push(if c == '\n' { ' ' } else { c }),
                (_, None) => {}
            }
        }
    }
    rows.extend(open);
    rows
}
