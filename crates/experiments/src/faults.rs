//! The faults of real images, added to synthetic data. Their strengths are free choices that
//! define the study `robustness`. Images run from 0 to 1.

use anyhow::Result;
use image::ImageEncoder;
use image::codecs::jpeg::JpegEncoder;
use mlwg_formats::Selection;
use mlwg_kernels::{Stream, VectorLevel};
use ndarray::{Array2, s};
use serde::{Deserialize, Serialize};

const JPEG_QUALITY: u8 = 85;
/// One pixel in this many is hot or dead.
const PIXELS_PER_DEFECT: usize = 1000;

/// Faults are applied in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Fault {
    /// A tenth of the light lands two pixels down and right of where the PSF says.
    Ghost,
    /// The noise's variance grows with the signal, from a quarter of its own to nearly four times.
    Camera,
    /// The noise is averaged over 2×2 pixels, as by a shift of half a pixel.
    Resampled,
    Jpeg,
    /// Scattered pixels are hot or dead.
    Hot,
    /// One column is warm.
    Column,
    /// A cosmic ray leaves an oblique track.
    Track,
    /// A corner is filled with 0.
    Fill,
}

/// Data with their faults.
pub(crate) struct FaultyData {
    pub(crate) data: Array2<f64>,
    /// The same before any pixel has become a defect.
    pub(crate) without_defects: Array2<f64>,
    /// Whether each pixel lies outside the fill, inside which nothing can be known.
    pub(crate) is_outside_fill: Array2<bool>,
}

/// Adds noise and `faults` to the square image `blurred`.
pub(crate) fn add_faults(
    blurred: &Array2<f64>,
    noise_std: f64,
    faults: &[Fault],
    seed: u64,
) -> Result<FaultyData> {
    let (has, side) = (|fault| faults.contains(&fault), blurred.nrows());
    let mut stream = Stream::new([seed, u64::MAX, 1, 0]);
    let normals = stream.normals(VectorLevel::best(), (side + 1, side + 1)).mapv(f64::from);
    let mut data = Array2::from_shape_fn(blurred.dim(), |(i, j)| {
        let ghost = blurred[[i.saturating_sub(2), j.saturating_sub(2)]] - blurred[[i, j]];
        let level = blurred[[i, j]] + if has(Fault::Ghost) { 0.1 * ghost } else { 0.0 };
        let growth = if has(Fault::Camera) { (0.25 + 3.5 * level).sqrt() } else { 1.0 };
        let noise = if has(Fault::Resampled) {
            0.25 * normals.slice(s![i..i + 2, j..j + 2]).sum()
        } else {
            normals[[i, j]]
        };
        level + noise_std * growth * noise
    });
    if has(Fault::Jpeg) {
        data = through_jpeg(&data)?;
    }

    let without_defects = data.clone();
    let mut place = |len: usize| (stream.uniform() * len as f64) as usize;
    if has(Fault::Hot) {
        for number in 0..data.len().div_ceil(PIXELS_PER_DEFECT) {
            data[[place(side), place(side)]] += [0.3, 3.0, -0.3][number % 3];
        }
    }
    if has(Fault::Column) {
        data.column_mut(place(side)).mapv_inplace(|y| y + 0.15);
    }
    if has(Fault::Track) {
        let (top, left) = (place(side / 2), place(side / 2));
        (0..side / 6).for_each(|step| data[[top + step / 2, left + step]] += 1.0);
    }
    let is_outside_fill =
        Array2::from_shape_fn(data.dim(), |(i, j)| !has(Fault::Fill) || i + 2 * j > side / 2);
    data.zip_mut_with(&is_outside_fill, |y, &is_outside_fill| {
        *y = if is_outside_fill { *y } else { 0.0 }
    });
    Ok(FaultyData { data, without_defects, is_outside_fill })
}

fn through_jpeg(data: &Array2<f64>) -> Result<Array2<f64>> {
    let levels = Vec::from_iter(data.iter().map(|y| (255.0 * y).round() as u8));
    let (side, mut file) = (data.nrows().try_into()?, Vec::new());
    let encoder = JpegEncoder::new_with_quality(&mut file, JPEG_QUALITY);
    encoder.write_image(&levels, side, side, image::ExtendedColorType::L8)?;
    Ok(&mlwg_formats::decode(&file, &Selection::default())?.channels()[0] / 255.0)
}
