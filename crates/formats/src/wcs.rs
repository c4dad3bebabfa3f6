//! The FITS cards that place an image on the sky and give its unit.

use fitsio_pure::header::parse_card;
use fitsio_pure::value::Value;

/// One header card as stored. Copying the text keeps every digit.
pub(crate) type RawCard = [u8; 80];

const WHOLE_KEYWORDS: &[&str] = &[
    "BUNIT", "OBJECT", "RADECSYS", "EPOCH", "DATE-OBS", "MJD-OBS", "MJDREF", "TIMESYS", "A_ORDER",
    "B_ORDER", "AP_ORDER", "BP_ORDER", "A_DMAX", "B_DMAX",
];
/// These and the next two may end in the letter of an alternative coordinate system.
const SYSTEM_KEYWORDS: &[&str] = &["RADESYS", "EQUINOX", "LONPOLE", "LATPOLE", "WCSNAME"];
const AXIS_KEYWORDS: &[&str] =
    &["CRPIX", "CRVAL", "CDELT", "CTYPE", "CUNIT", "CROTA", "CNAME", "CRDER", "CSYER", "LTV"];
const MATRIX_KEYWORDS: &[&str] = &["CD", "PC", "LTM"];
/// Projection parameters and SIP distortion coefficients, each followed by a number.
const SERIES_KEYWORDS: &[&str] = &["PV1_", "PV2_", "PS1_", "PS2_", "A_", "B_", "AP_", "BP_"];

/// The world coordinate system of an image's two axes, and its unit.
#[derive(Clone, Debug, Default)]
pub(crate) struct Wcs {
    cards: Vec<RawCard>,
}

impl Wcs {
    /// Keeps those cards of a header that still hold for a result on the same pixels.
    pub(crate) fn from_header(cards: &[RawCard]) -> Self {
        let printable = |byte: u8| if (b' '..=b'~').contains(&byte) { byte } else { b'?' };
        let cards = cards.iter().filter(|card| is_carried(keyword(card)));
        Self { cards: cards.map(|card| card.map(printable)).collect() }
    }

    pub(crate) fn cards(&self) -> &[RawCard] {
        &self.cards
    }

    pub(crate) fn remove_unit(&mut self) {
        self.cards.retain(|card| keyword(card) != "BUNIT");
    }

    /// Follows a crop that starts at the given pixel.
    pub(crate) fn move_origin(&mut self, row: usize, column: usize) {
        for card in &mut self.cards {
            let shift = match without_system_letter(keyword(card)) {
                "CRPIX1" | "LTV1" => column,
                "CRPIX2" | "LTV2" => row,
                _ => continue,
            };
            if let Some(position) = number(card) {
                let value = format!("{:?}", position - shift as f64).to_uppercase();
                card[8..].copy_from_slice(&format!("= {value:>20}{:70}", "").as_bytes()[..72]);
            }
        }
    }
}

/// A card's keyword without its padding.
pub(crate) fn keyword(card: &RawCard) -> &str {
    str::from_utf8(&card[..8]).unwrap_or_default().trim_end()
}

/// A card's value, if it is an integer or a real.
pub(crate) fn number(card: &RawCard) -> Option<f64> {
    match parse_card(card).ok()?.value? {
        Value::Integer(value) => Some(value as f64),
        Value::Float(value) => Some(value),
        _ => None,
    }
}

fn without_system_letter(keyword: &str) -> &str {
    keyword.strip_suffix(|c: char| c.is_ascii_uppercase()).unwrap_or(keyword)
}

fn is_carried(keyword: &str) -> bool {
    let stem = without_system_letter(keyword);
    let has = |prefixes: &[&str], ending: fn(&str) -> bool| {
        prefixes.iter().any(|prefix| stem.strip_prefix(prefix).is_some_and(ending))
    };
    WHOLE_KEYWORDS.contains(&keyword)
        || SYSTEM_KEYWORDS.iter().any(|name| [keyword, stem].contains(name))
        || has(AXIS_KEYWORDS, |axis| matches!(axis, "1" | "2"))
        || has(MATRIX_KEYWORDS, |axes| matches!(axes, "1_1" | "1_2" | "2_1" | "2_2"))
        || has(SERIES_KEYWORDS, |index| index.starts_with(|c: char| c.is_ascii_digit()))
}
