//! Pictures to look at: 8-bit PNG over a chosen display range.

use ndarray::{Array2, ArrayView2};
use png::ColorType;

use super::common_shape;
use super::png::{PngDepth, encode_samples};
use crate::limits::checked_shape;
use crate::{Error, Result};

/// Magenta, which none of the colour maps contains.
const MISSING_COLOUR: [u8; 3] = [255, 0, 255];

/// How the values of one channel become colours.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ColourMap {
    /// Black to white.
    #[default]
    Grey,
    /// Viridis, for magnitudes.
    Sequential,
    /// Blue through white to red, for signed values in a range centred on zero.
    Diverging,
}

impl ColourMap {
    /// Red, green and blue at a `fraction` of the way from the low end to the high one.
    pub fn colour(self, fraction: f64) -> [u8; 3] {
        match self {
            Self::Grey => [level(fraction); 3],
            Self::Sequential => colorous::VIRIDIS.eval_continuous(fraction).into_array(),
            Self::Diverging => colorous::RED_BLUE.eval_continuous(1.0 - fraction).into_array(),
        }
    }
}

fn level(fraction: f64) -> u8 {
    (255.0 * fraction).round() as u8
}

/// How to draw an image. NaN is drawn in magenta, and values past the range as its ends.
///
/// ```
/// use mlwg_formats::{ColourMap, Preview};
///
/// let residual = [ndarray::array![[-2.0, 0.0], [0.5, f64::NAN]]];
/// let png = Preview::new(-3.0, 3.0).with_colour_map(ColourMap::Diverging).encode(&residual)?;
/// assert!(png.starts_with(b"\x89PNG"));
/// # Ok::<(), mlwg_formats::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Preview {
    low: f64,
    high: f64,
    colour_map: ColourMap,
    bottom_up: bool,
}

impl Preview {
    /// Draws `low` as black and `high` as white. If they are equal, that value is mid-grey.
    pub fn new(low: f64, high: f64) -> Self {
        Self { low, high, colour_map: ColourMap::Grey, bottom_up: false }
    }

    /// Sets the colours for a single channel. Three channels are always drawn as RGB.
    #[must_use]
    pub fn with_colour_map(self, colour_map: ColourMap) -> Self {
        Self { colour_map, ..self }
    }

    /// Sets whether row 0 is drawn at the bottom; see [`Image::is_bottom_up`](crate::Image::is_bottom_up).
    #[must_use]
    pub fn with_bottom_up(self, bottom_up: bool) -> Self {
        Self { bottom_up, ..self }
    }

    /// The PNG file, with one pixel for each of the image's.
    pub fn encode(&self, channels: &[Array2<f64>]) -> Result<Vec<u8>> {
        self.encode_views(&Vec::from_iter(channels.iter().map(|one| one.view())))
    }

    /// The same of channels that are borrowed.
    pub fn encode_views(&self, channels: &[ArrayView2<f64>]) -> Result<Vec<u8>> {
        let shape @ (rows, _) = common_shape(channels)?;
        let pixels = ndarray::indices(shape).into_iter();
        let pixels =
            pixels.map(|(row, column)| (if self.bottom_up { rows - 1 - row } else { row }, column));
        let is_missing = |pixel| channels.iter().any(|channel| f64::is_nan(channel[pixel]));
        let encode = |samples: Vec<u8>, colour, palette: &[[u8; 3]]| {
            encode_samples(&samples, shape, colour, PngDepth::Eight, palette)
        };
        let level_at = |channel: &ArrayView2<f64>, pixel| level(self.fraction(channel[pixel]));
        let [single] = channels else {
            let levels = |pixel| [0, 1, 2].map(|colour| level_at(&channels[colour], pixel));
            let colour = |pixel| if is_missing(pixel) { MISSING_COLOUR } else { levels(pixel) };
            return encode(pixels.flat_map(colour).collect(), ColorType::Rgb, &[]);
        };
        if self.colour_map == ColourMap::Grey && !single.iter().any(|value| value.is_nan()) {
            let levels = pixels.map(|pixel| level_at(single, pixel));
            return encode(levels.collect(), ColorType::Grayscale, &[]);
        }
        // The last entry of the palette stands for no value.
        let entry = |pixel| (254.0 * self.fraction(single[pixel])).round() as u8;
        let entries = pixels.map(|pixel| if is_missing(pixel) { 255 } else { entry(pixel) });
        let colours = (0..255).map(|entry| self.colour_map.colour(f64::from(entry) / 254.0));
        let palette = Vec::from_iter(colours.chain([MISSING_COLOUR]));
        encode(entries.collect(), ColorType::Indexed, &palette)
    }

    fn fraction(&self, value: f64) -> f64 {
        let fraction = (value - self.low) / (self.high - self.low);
        if fraction.is_nan() { 0.5 } else { fraction.clamp(0.0, 1.0) }
    }
}

/// A PNG strip of a colour map, from its low end on the left to its high end on the right.
pub fn encode_colour_bar(colour_map: ColourMap, width: usize, height: usize) -> Result<Vec<u8>> {
    let shape = checked_shape(height as u64, width as u64).map_err(Error::encode)?;
    let ramp = Array2::from_shape_fn(shape, |(_, column)| column as f64);
    Preview::new(0.0, (width - 1) as f64).with_colour_map(colour_map).encode(&[ramp])
}
