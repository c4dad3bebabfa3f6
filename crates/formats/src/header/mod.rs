//! The part of a FITS header that results keep, and how it follows a crop.

pub(crate) mod card;
pub(crate) mod keywords;
pub(crate) mod sky;

use std::collections::BTreeSet;
use std::ops::Range;

use self::card::{RawCard, entries, keyword, printable, shift, text};
use self::keywords::AxisKeyword;

/// How the line of `HISTORY` starts that tells which plane of a cube a result is of.
pub(crate) const PLANE_HISTORY_PREFIX: &str = "mlwg: took pixel";

/// Coordinates of a later axis than this are not kept. FITS's own keywords have room for no more.
const MOST_AXES: usize = 99;

/// The cards that still hold for a result, and the extensions that they refer to.
#[derive(Clone, Debug, Default)]
pub(crate) struct Header {
    pub(crate) cards: Vec<RawCard>,
    pub(crate) tables: Vec<Table>,
    /// The world coordinates of the further axes of a cube, which hold only for a stack of results.
    pub(crate) stack_cards: Vec<RawCard>,
    /// The extensions that only those refer to.
    pub(crate) stack_tables: Vec<Table>,
}

/// An extension in which world coordinates are looked up.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Table {
    pub(crate) cards: Vec<RawCard>,
    pub(crate) data: Vec<u8>,
    /// For each of its axes, the image's axis along which it is indexed by pixel, counted from 1.
    /// It is empty if the table is indexed by something that a crop does not change.
    pub(crate) pixel_axes: Vec<usize>,
}

impl Header {
    /// Removes the unit of the values, and the zero points and levels that depend on it.
    pub(crate) fn remove_unit(&mut self) {
        self.remove(keywords::is_about_unit);
    }

    pub(crate) fn remove(&mut self, is_dropped: impl Fn(&str) -> bool) {
        let kept = entries(&self.cards).filter(|entry| !is_dropped(keyword(&entry[0])));
        self.cards = kept.flatten().copied().collect();
    }

    /// Appends `HISTORY` cards, unless the header has them already.
    pub(crate) fn add_history(&mut self, line: &str) {
        let cards: Vec<RawCard> = line
            .as_bytes()
            .chunks(72)
            .map(|part| printable(&[b"HISTORY ", part].concat()))
            .collect();
        if !cards.is_empty() && !self.cards.windows(cards.len()).any(|old| old == cards) {
            self.cards.extend(cards);
        }
    }

    /// Whether it places each pixel where `other` does, and gives its value the same meaning.
    pub(crate) fn has_coordinates_and_unit_of(&self, other: &Self) -> bool {
        let values = |header: &Self| {
            let matters =
                |name: &str| keywords::is_about_coordinates(name) || keywords::is_about_unit(name);
            let cards = header
                .cards
                .iter()
                .chain(&header.stack_cards)
                .filter(|card| matters(keyword(card)));
            Vec::from_iter(cards.map(|card| (keyword(card).to_owned(), card::value(card))))
        };
        values(self) == values(other)
            && self.tables == other.tables
            && self.stack_tables == other.stack_tables
    }

    /// The number of the last axis that has world coordinates, and at least 2.
    pub(crate) fn last_axis(&self) -> usize {
        let names = self.stack_cards.iter().filter_map(|card| AxisKeyword::parse(keyword(card)));
        let axes = names.flat_map(|name| name.axes).map(|axis| axis as usize);
        axes.filter(|&axis| axis <= MOST_AXES).fold(2, usize::max)
    }

    /// Makes it the header of a cube whose further axes start at the input's indices `first`.
    pub(crate) fn stack(&mut self, first: &[usize]) {
        let mut is_continued = false;
        self.cards.retain(|card| {
            // A line of `HISTORY` that fills its card goes on in the next.
            let is_dropped = is_continued || card[8..].starts_with(PLANE_HISTORY_PREFIX.as_bytes());
            is_continued = is_dropped && card[79] != b' ';
            !is_dropped
        });
        let is_within = |card: &RawCard| {
            AxisKeyword::parse(keyword(card))
                .is_some_and(|name| name.axes.iter().all(|&axis| axis as usize <= 2 + first.len()))
        };
        let mut further = Vec::from_iter(self.stack_cards.iter().copied().filter(is_within));
        for (prefix, system, sign) in origin_keywords(&further) {
            for (axis, &index) in (3..).zip(first) {
                shift(&mut further, &format!("{prefix}{axis}{system}"), sign * index as f64);
            }
        }
        if !further.is_empty() {
            self.tables.append(&mut self.stack_tables);
        }
        self.cards.extend(further);
    }

    /// Follows a crop to less than the whole image. Returns a warning if it cannot do so in full.
    pub(crate) fn crop(&mut self, rows: &Range<usize>, columns: &Range<usize>) -> Option<String> {
        let origin = [columns.start as f64, rows.start as f64];
        for (prefix, system, sign) in origin_keywords(&self.cards) {
            for (axis, start) in (1..).zip(origin) {
                shift(&mut self.cards, &format!("{prefix}{axis}{system}"), sign * start);
            }
        }
        for Table { cards, pixel_axes, .. } in &mut self.tables {
            for (own_axis, axis) in (1..).zip(pixel_axes) {
                shift(cards, &format!("CRVAL{own_axis}"), -origin[*axis - 1]);
            }
        }
        self.remove(keywords::is_section);
        let (x, y) = (columns.start + 1, rows.start + 1);
        self.add_history(&format!("mlwg: cropped to [{x}:{},{y}:{}]", columns.end, rows.end));

        let formulas = self.cards.iter().filter(|card| keyword(card).starts_with("CPDIS"));
        let formula = formulas.filter_map(text).find(|kind| !kind.eq_ignore_ascii_case("lookup"));
        formula.filter(|_| origin != [0.0; 2]).map(|kind| {
            format!(
                "the header's {kind} distortion does not follow `crop`, so the results' sky \
                 coordinates are off by some of it"
            )
        })
    }
}

/// The keywords that hold a pixel's position in each coordinate system of `cards`, whether they are there or
/// left at 0: the parts before and after the axis, and the direction in which each moves when the first pixel does.
fn origin_keywords(cards: &[RawCard]) -> Vec<(&'static str, String, f64)> {
    let mut spellings = BTreeSet::new();
    for name in cards.iter().map(keyword) {
        spellings.extend(match AxisKeyword::parse(name) {
            // IRAF's pixels of the detector.
            Some(AxisKeyword { prefix: "LTV" | "LTM", .. }) => Some(("LTV", "")),
            Some(AxisKeyword { prefix: "DP" | "DQ" | "WAT", .. }) => None,
            Some(AxisKeyword { system, .. }) => Some(("CRPIX", system)),
            // The corner on a plate of the Digitized Sky Survey.
            None => name.starts_with("CNPIX").then_some(("CNPIX", "")),
        });
    }
    let with_sign = |(prefix, system): (&'static str, &str)| {
        (prefix, system.to_owned(), if prefix == "CNPIX" { 1.0 } else { -1.0 })
    };
    spellings.into_iter().map(with_sign).collect()
}
