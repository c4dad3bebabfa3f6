//! The steps after decoding that all formats share, so that one picture gives one result.

use ndarray::{Array2, Axis};

use crate::metadata::Metadata;
use crate::{Error, Format, Image, Result};

/// What a decoder found.
#[derive(Default)]
pub(super) struct Raster {
    /// Grey, or red, green and blue.
    pub(super) channels: Vec<Array2<f64>>,
    /// Zero where a pixel is fully transparent.
    pub(super) alpha: Option<Array2<f64>>,
    pub(super) type_maximum: Option<f64>,
    /// Exif's code, from 1 to 8.
    pub(super) orientation: Option<u64>,
    /// The one of `channels` to keep.
    pub(super) colour: Option<usize>,
    pub(super) metadata: Metadata,
}

impl Raster {
    /// From grey or RGB planes, followed by alpha if their number is even.
    pub(super) fn from_planes(mut channels: Vec<Array2<f64>>) -> Self {
        let alpha = if channels.len().is_multiple_of(2) { channels.pop() } else { None };
        Self { channels, alpha, ..Self::default() }
    }

    pub(super) fn into_image(self, format: Format) -> Result<Image> {
        let Self { mut channels, alpha, type_maximum, orientation, colour, mut metadata } = self;
        if let Some(colour) = colour {
            if colour >= channels.len() {
                let advice = match channels.len() {
                    1 => "the image is grey, so leave out `channel`",
                    _ => "choose 0 for red, 1 for green or 2 for blue",
                };
                return Err(Error::Selection(format!("there is no channel {colour}; {advice}")));
            }
            channels = vec![channels.swap_remove(colour)];
        }
        for channel in &mut channels {
            mark_missing(channel, alpha.as_ref());
        }
        if channels[1..].iter().all(|channel| is_same(channel, &channels[0])) {
            channels.truncate(1);
        }
        let orientation = Orientation::new(orientation);
        if orientation.transpose {
            metadata.transpose();
        }
        let channels = channels.into_iter().map(|channel| orientation.apply(channel)).collect();
        Ok(Image { channels, type_maximum, format, metadata })
    }
}

fn mark_missing(channel: &mut Array2<f64>, alpha: Option<&Array2<f64>>) {
    channel.mapv_inplace(|value| if value.is_finite() { value } else { f64::NAN });
    if let Some(alpha) = alpha {
        channel.zip_mut_with(alpha, |value, &alpha| {
            if alpha == 0.0 {
                *value = f64::NAN;
            }
        });
    }
}

fn is_same(first: &Array2<f64>, second: &Array2<f64>) -> bool {
    first.iter().zip(second).all(|(a, b)| a == b || (a.is_nan() && b.is_nan()))
}

/// An EXIF orientation as a transposition followed by flips.
struct Orientation {
    transpose: bool,
    flip_rows: bool,
    flip_columns: bool,
}

impl Orientation {
    fn new(orientation: Option<u64>) -> Self {
        let code = orientation.unwrap_or(1);
        Self {
            transpose: matches!(code, 5..=8),
            flip_rows: matches!(code, 3 | 4 | 7 | 8),
            flip_columns: matches!(code, 2 | 3 | 6 | 7),
        }
    }

    /// The upright picture, in row-major order.
    fn apply(&self, mut channel: Array2<f64>) -> Array2<f64> {
        if self.transpose {
            channel.swap_axes(0, 1);
        }
        if self.flip_rows {
            channel.invert_axis(Axis(0));
        }
        if self.flip_columns {
            channel.invert_axis(Axis(1));
        }
        if channel.is_standard_layout() {
            channel
        } else {
            channel.as_standard_layout().into_owned()
        }
    }
}
