//! Whether an ICC colour profile has the tone curve of sRGB.

use super::sample::unsigned;

/// How far a curve may be from sRGB's, in linear light from 0 to 1. A gamma of 2.2 is further off.
const CURVE_TOLERANCE: f64 = 0.003;

/// The curve decides, since names mislead: Display P3 has sRGB's, and "sRGB linear" has not.
pub(super) fn is_srgb(profile: &[u8]) -> bool {
    let Some(curve) = tag(profile, b"gTRC").or_else(|| tag(profile, b"kTRC")) else {
        let name = tag(profile, b"desc").unwrap_or_default().iter().filter(|&&byte| byte != 0);
        return name.copied().collect::<Vec<_>>().windows(4).any(|word| word == b"sRGB");
    };
    (1..10).map(|tenth| f64::from(tenth) / 10.0).all(|value| {
        let srgb = ((value + 0.055) / 1.055).powf(2.4);
        light(curve, value).is_some_and(|light| (light - srgb).abs() < CURVE_TOLERANCE)
    })
}

fn word(bytes: &[u8], start: usize, length: usize) -> Option<usize> {
    Some(unsigned(bytes.get(start..)?.get(..length)?, true) as usize)
}

fn tag<'a>(profile: &'a [u8], name: &[u8]) -> Option<&'a [u8]> {
    let mut table = profile.get(132..)?.chunks_exact(12).take(word(profile, 128, 4)?);
    let entry = table.find(|entry| entry.starts_with(name))?;
    profile.get(word(entry, 4, 4)?..)?.get(..word(entry, 8, 4)?)
}

/// The light for a value above the curve's linear toe. `None` for a curve that is a plain power.
fn light(curve: &[u8], value: f64) -> Option<f64> {
    match curve.get(..4)? {
        b"curv" => {
            let last = word(curve, 8, 4).filter(|&points| points > 1)? - 1;
            let point = |index: usize| Some(word(curve, 12 + 2 * index, 2)? as f64 / 65_535.0);
            let place = value * last as f64;
            let (below, above) = (point(place as usize)?, point(place as usize + 1)?);
            Some(below + (above - below) * place.fract())
        }
        b"para" if matches!(word(curve, 8, 2)?, 3 | 4) => {
            let fixed = |at: usize| Some(f64::from(word(curve, 12 + 4 * at, 4)? as i32) / 65_536.0);
            Some((fixed(1)? * value + fixed(2)?).powf(fixed(0)?))
        }
        _ => None,
    }
}
