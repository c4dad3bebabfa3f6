//! The extensions in which a header looks up distortions or coordinates, as Hubble's do.

use super::header::Unit;
use crate::header::card::{RawCard, keyword, text};
use crate::header::keywords::AxisKeyword;
use crate::header::{Header, Table};
use crate::read::source::Source;
use crate::{MAX_TEXT_BYTES, Result};

/// The prefixes of the keywords that name a distortion's method, each with that of its parameters.
const DISTORTION_KEYWORDS: [[&str; 2]; 3] = [["CPDIS", "DP"], ["CQDIS", "DQ"], ["D2IMDIS", "D2IM"]];

/// An extension that a header refers to.
struct Reference {
    name: String,
    version: u64,
    pixel_axes: Vec<usize>,
    /// Whether it is for a further axis of a cube.
    is_of_stack: bool,
}

pub(super) fn is_table(unit: &Unit) -> bool {
    unit.text("EXTNAME").is_some_and(|name| name == "WCSDVARR" || name == "D2IMARR")
}

/// Gives `header` the tables that `unit` refers to.
pub(super) fn attach(
    source: &mut dyn Source,
    unit: &Unit,
    units: &[Unit],
    header: &mut Header,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let (mut references, mut room) = (references(unit), MAX_TEXT_BYTES as u64);
    references.sort_by_key(|each| (each.name.clone(), each.version, each.is_of_stack));
    references.dedup_by_key(|each| (each.name.clone(), each.version));
    for Reference { name, version, pixel_axes, is_of_stack } in references {
        let table = units[1..].iter().find(|table| {
            table.text("EXTNAME").is_some_and(|other| other.eq_ignore_ascii_case(&name))
                && table.count("EXTVER").unwrap_or(1) == version
        });
        let length = table.map_or(Ok(0), Unit::data_bytes)?;
        let Some(table) = table.filter(|_| length <= room) else {
            if is_of_stack {
                warnings.push(format!(
                    "the cube's further axes need the extension {name} {version}, which is absent or too large; a \
                     stack of results goes without their coordinates"
                ));
                header.stack_cards.clear();
                continue;
            }
            warnings.push(format!(
                "the header's coordinates need the extension {name} {version}, which is absent or \
                 too large; the results go without the lookup tables"
            ));
            // Readers refuse a header that refers to a table which is not there.
            header.tables.clear();
            header.remove(is_about_distortion);
            break;
        };
        room -= length;
        let cards = table.cards.iter().filter(|card| keyword(card) != "CHECKSUM");
        let data = source.bytes_at(table.data_start, length)?;
        let tables = if is_of_stack { &mut header.stack_tables } else { &mut header.tables };
        tables.push(Table { cards: cards.copied().collect(), data, pixel_axes });
    }
    Ok(())
}

fn is_about_distortion(name: &str) -> bool {
    let prefix = AxisKeyword::parse(name).map_or("", |name| name.prefix);
    ["CPDIS", "CQDIS", "CPERR", "CQERR", "DP", "DQ"].contains(&prefix)
        || name.starts_with("D2IM")
        || name == "AXISCORR"
}

fn references(unit: &Unit) -> Vec<Reference> {
    let mut references = Vec::new();
    for axis in 1..=2 {
        for [method, parameters] in DISTORTION_KEYWORDS {
            let kind = unit.text(&format!("{method}{axis}"));
            if kind.is_some_and(|kind| kind.eq_ignore_ascii_case("lookup")) {
                let field = |field: &str| record(unit, &format!("{parameters}{axis}"), field);
                // The tables of `CQDIS` are indexed by intermediate coordinates, and not by pixel.
                let count = if method != "CQDIS" { field("NAXES").unwrap_or(2).min(2) } else { 0 };
                let image_axis = |own| field(&format!("AXIS.{own}")).unwrap_or(own).clamp(1, 2);
                references.push(Reference {
                    name: if method == "D2IMDIS" { "D2IMARR" } else { "WCSDVARR" }.into(),
                    version: field("EXTVER").unwrap_or(1),
                    pixel_axes: (1..=count).map(|own| image_axis(own) as usize).collect(),
                    is_of_stack: false,
                });
            }
        }
    }
    references.extend(unit.cards.iter().filter_map(|card| table_of_axis(unit, card)));
    // Hubble's older way to correct one axis of the detector.
    if let Some(axis @ (1 | 2)) = unit.count("AXISCORR") {
        let pixel_axes = vec![axis as usize];
        references.push(Reference {
            name: "D2IMARR".into(),
            version: 1,
            pixel_axes,
            is_of_stack: false,
        });
    }
    references
}

/// The table that holds all coordinates of an axis, if `card` gives it a type that ends in `-TAB`.
fn table_of_axis(unit: &Unit, card: &RawCard) -> Option<Reference> {
    let AxisKeyword { prefix, axes: [axis, _], system } = AxisKeyword::parse(keyword(card))?;
    (prefix == "CTYPE" && text(card)?.ends_with("-TAB")).then_some(())?;
    Some(Reference {
        name: unit.text(&format!("PS{axis}_0{system}"))?,
        version: unit.number(&format!("PV{axis}_1{system}")).map_or(1, |version| version as u64),
        pixel_axes: Vec::new(),
        is_of_stack: axis > 2,
    })
}

/// A field among cards such as `DP1 = 'EXTVER: 2'`.
fn record(unit: &Unit, name: &str, field: &str) -> Option<u64> {
    let mut records = unit.cards.iter().filter(|card| keyword(card) == name).filter_map(text);
    let value = |record: String| record.strip_prefix(field)?.strip_prefix(':')?.trim().parse().ok();
    records.find_map(value).map(|value: f64| value as u64)
}
