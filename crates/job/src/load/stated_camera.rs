//! The camera that a FITS header states.

use mlwg_formats::Image;
use mlwg_pipeline::Options;

/// The cards with the electrons for one unit, of which the first counts. Cameras that write `EGAIN`
/// use `GAIN` for the setting of their amplifier.
const GAIN_CARDS: [&str; 2] = ["EGAIN", "GAIN"];
/// The cards with the read noise in electrons.
const READ_NOISE_CARDS: [&str; 2] = ["RDNOISE", "READNOIS"];

/// `options` with the camera of `file`. `maximum` is its type's largest value in the data's units,
/// which differs from the file's own after `unit_range`.
pub(super) fn add(options: Options, file: &Image, maximum: Option<f64>) -> Options {
    let number = |cards: [&str; 2]| cards.into_iter().find_map(|card| file.header_number(card));
    let Some(electrons) = number(GAIN_CARDS) else { return options };
    let gain =
        maximum.zip(file.type_maximum()).map_or(1.0, |(used, stored)| used / stored) / electrons;
    options.stated_camera(gain, number(READ_NOISE_CARDS).map(|electrons| electrons * gain))
}
