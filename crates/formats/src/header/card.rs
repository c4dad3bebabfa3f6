//! One line of a FITS header.

use fitsio_pure::header::parse_card;
use fitsio_pure::value::Value;

/// The FITS standard pads headers and data to blocks of this size.
pub(crate) const BLOCK_BYTES: usize = 2880;

/// A card as stored. Copying the text keeps every digit.
pub(crate) type RawCard = [u8; 80];

/// A card's keyword without its padding.
pub(crate) fn keyword(card: &RawCard) -> &str {
    str::from_utf8(&card[..8]).unwrap_or_default().trim_end()
}

pub(crate) fn value(card: &RawCard) -> Option<Value> {
    parse_card(card).ok()?.value
}

/// A card's value, if it is an integer or a real.
pub(crate) fn number(card: &RawCard) -> Option<f64> {
    match value(card)? {
        Value::Integer(value) => Some(value as f64),
        Value::Float(value) => Some(value),
        _ => None,
    }
}

/// A card's value, if it is text.
pub(crate) fn text(card: &RawCard) -> Option<String> {
    if let Value::String(text) = value(card)? { Some(text.trim().into()) } else { None }
}

/// The card that starts with these bytes, with `?` for each that a header may not hold.
pub(crate) fn printable(line: &[u8]) -> RawCard {
    std::array::from_fn(|at| match line.get(at) {
        Some(&byte @ b' '..=b'~') => byte,
        Some(_) => b'?',
        None => b' ',
    })
}

/// The card, or a `COMMENT` of its text if a strict reader would refuse its keyword or its value.
pub(crate) fn well_formed(card: &RawCard) -> RawCard {
    let is_name = |byte: u8| matches!(byte, b'A'..=b'Z' | b'0'..=b'9' | b'-' | b'_');
    let field = str::from_utf8(&card[9..]).unwrap_or_default().trim_start();
    let has_value = match field.strip_prefix('\'') {
        _ if card[8] != b'=' || matches!(keyword(card), "" | "COMMENT" | "HISTORY") => true,
        Some(text) => text.contains('\''),
        None => match field.split('/').next().unwrap_or_default().trim() {
            "" | "T" | "F" => true,
            complex if complex.starts_with('(') => true,
            number => number.replace(['D', 'd'], "E").parse().is_ok_and(f64::is_finite),
        },
    };
    if has_value && keyword(card).bytes().all(is_name) {
        return *card;
    }
    printable(&[b"COMMENT ", &card[..]].concat())
}

/// The cards, each with those that continue its text.
pub(crate) fn entries(cards: &[RawCard]) -> impl Iterator<Item = &[RawCard]> {
    cards.chunk_by(|_, next| keyword(next) == "CONTINUE")
}

/// Adds `amount` to the number under `name`, which is 0 if there is no such card.
pub(super) fn shift(cards: &mut Vec<RawCard>, name: &str, amount: f64) {
    let card = |value: f64| {
        let digits = format!("{value:?}").to_uppercase();
        printable(format!("{name:8}= {digits:>20}").as_bytes())
    };
    if amount == 0.0 {
        return;
    }
    if !cards.iter().any(|card| keyword(card) == name) {
        cards.push(card(0.0));
    }
    for old in cards.iter_mut().filter(|card| keyword(card) == name) {
        // A number in quotes breaks the standard, but readers take it.
        if let Some(value) = number(old).or_else(|| text(old)?.parse().ok()) {
            *old = card(value + amount);
        }
    }
}
