//! The header that results get: the image's own and inherited cards, less those that no longer hold.

use std::collections::HashSet;

use super::header::Unit;
use crate::header::card::{RawCard, entries, keyword, number, text, well_formed};
use crate::header::keywords::{
    AxisKeyword, is_about_compression, is_about_coordinates, is_about_storage,
};
use crate::header::{Header, PLANE_HISTORY_PREFIX};

/// The image's own cards, and then those of the primary header that it does not override.
///
/// `INHERIT` says whether to inherit. Files without that card often keep their exposure and filter
/// in a primary header without data, so all but the world coordinates are then inherited.
pub(super) fn with_inherited(unit: &Unit, primary: &Unit) -> Unit {
    let is_compressed = unit.is_true("ZIMAGE");
    let own = entries(&unit.cards)
        .filter(|entry| !(is_compressed && is_about_compression(keyword(&entry[0]))));
    let names: HashSet<_> = unit.cards.iter().filter_map(name).collect();
    let takes_all = unit.is_true("INHERIT");
    let takes_some = !unit.has("INHERIT") && primary.data_bytes().is_ok_and(|bytes| bytes == 0);
    let inherited = entries(&primary.cards).filter(|entry| {
        unit.data_start != primary.data_start
            && (takes_all || (takes_some && !is_about_coordinates(keyword(&entry[0]))))
            && name(&entry[0]).is_none_or(|name| !names.contains(name))
    });
    Unit { cards: own.chain(inherited).flatten().copied().collect(), ..*unit }
}

/// What a card gives a value to. That is more than its keyword for ESO's `HIERARCH` cards.
fn name(card: &RawCard) -> Option<&[u8]> {
    let end = card.iter().position(|&byte| byte == b'=')?;
    (end == 8 || keyword(card) == "HIERARCH").then(|| card[..end].trim_ascii_end())
}

/// The header for a result of two axes. `plane` has the index along each further axis of the input.
pub(super) fn for_plane(unit: &Unit, plane: &[usize], warnings: &mut Vec<String>) -> Header {
    let is_beyond = |name: &str| AxisKeyword::parse(name).is_some_and(|name| !name.is_in_plane());
    let stack_cards = unit.cards.iter().filter(|card| is_beyond(keyword(card))).copied().collect();
    let mut header = Header { cards: unit.cards.clone(), stack_cards, ..Header::default() };
    header.remove(|name| is_about_storage(name) || is_beyond(name));

    // Coordinates stay as they are, since lenient readers may still find the sky by them.
    for card in header.cards.iter_mut() {
        if !is_about_coordinates(&keyword(card).to_uppercase()) {
            *card = well_formed(card);
        }
    }

    for (axis, index) in (3..).zip(plane) {
        let mut line = format!("{PLANE_HISTORY_PREFIX} {} of axis {axis}", index + 1);
        for name in
            ["CTYPE", "CRVAL", "CDELT", "CRPIX", "CUNIT"].map(|name| format!("{name}{axis}"))
        {
            let value = unit.card(&name).and_then(|card| {
                text(card).or_else(|| number(card).map(|value| format!("{value:?}")))
            });
            line.extend(value.map(|value| format!(", {name} = {value}")));
        }
        header.add_history(&line);
    }
    let ties_sky_to_plane = |card: &RawCard| {
        let name = AxisKeyword::parse(keyword(card));
        matches!(name, Some(AxisKeyword { prefix: "CD" | "PC", axes: [1 | 2, (3..)], .. }))
            && number(card).is_some_and(|value| value != 0.0)
    };
    if unit.cards.iter().any(ties_sky_to_plane) {
        warnings.push(
            "the header's coordinates shift from plane to plane, and the results get those of the \
             reference plane"
                .into(),
        );
    }
    header
}
