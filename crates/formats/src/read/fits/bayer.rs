//! The mosaic that a header states, as the programs of colour cameras write it.

use super::header::Unit;

/// `BAYERPAT` for the image's first stored pixel. The card counts from the last stored row if
/// `ROWORDER` is `BOTTOM-UP`, and `XBAYROFF` and `YBAYROFF` move it.
pub(super) fn pattern(unit: &Unit, primary: &Unit) -> Option<String> {
    let owner = if unit.has("BAYERPAT") { unit } else { primary };
    let stated = owner.text("BAYERPAT")?.trim().to_uppercase();
    let Ok(letters) = <[char; 4]>::try_from(Vec::from_iter(stated.chars())) else {
        return Some(stated).filter(|text| !text.is_empty());
    };
    let is_odd = |name| owner.number(name).is_some_and(|offset| offset % 2.0 != 0.0);
    let is_flipped = owner.text("ROWORDER").as_deref() == Some("BOTTOM-UP")
        && unit.count("ZNAXIS2").or(unit.count("NAXIS2"))? % 2 == 0;
    let shift = 2 * usize::from(is_odd("YBAYROFF") != is_flipped) + usize::from(is_odd("XBAYROFF"));
    Some((0..4).map(|place| letters[place ^ shift]).collect()).filter(|_| stated != "NONE")
}
