//! The smooth sky or haze behind a scene.
//!
//! The image is averaged in small blocks, and a stiff surface is fitted to those that hold no object.
//! Means, unlike medians, stay unbiased where most pixels have no photon.

mod surface;

use ndarray::{Array1, Array2, ArrayView2, Zip, s};

use self::surface::Surface;
use crate::local::{around, median, quantile};
use crate::noise::smallest_step;

/// A block has at least this side, and at most this many lie along the image.
const LEAST_BLOCK_SIDE: usize = 4;
const MOST_BLOCKS: usize = 256;
/// Blocks grow until they hold this many photons, so that their means are nearly Gaussian. They stop
/// at this number of blocks.
const LEAST_PHOTONS: f64 = 16.0;
const LEAST_BLOCKS: usize = 16;
/// The first surface lies above this share of the blocks, so objects may cover most of the rest.
const FIRST_QUANTILE: f64 = 0.25;
const QUANTILE_ROUNDS: usize = 16;
const CLIPPING_ROUNDS: usize = 8;
/// A block is left out if it lies this many standard deviations off the surface, or if the mean of
/// the 3×3 blocks around it lies this many of its own above.
const CLIP_STDS: f64 = 3.5;
/// However crowded the image is, the second rule spares this share of the blocks.
const LEAST_SKY_SHARE: f64 = 0.25;
/// The sky is level unless the surface varies this many times as much as noise would make it. That is
/// Akaike's criterion.
const LEAST_VARIATION: f64 = 2.0;
/// The median of `|a − b|` for two standard normal numbers: `sqrt(2)` times their upper quartile.
const MEDIAN_DIFFERENCE: f64 = 0.953_872_552_408_94;

/// The smooth background of `data` at each pixel, also at those that are missing (not finite).
///
/// It follows slopes and curves, but nothing much smaller than 64 pixels or a twelfth of the image.
/// Stars, galaxies, dead pixels and constant fill do not count. It is never below the darkest pixel,
/// and 0 if no pixel has a value.
pub fn find_background(data: ArrayView2<f64>) -> Array2<f64> {
    let Some(Blocks { side, means, least, least_std }) = Blocks::new(data) else {
        return Array2::zeros(data.dim());
    };
    let present =
        |values: &Array2<f64>| Vec::from_iter(values.iter().copied().filter(|y| !y.is_nan()));
    let centre = median(present(&means)).unwrap_or(0.0);
    let (means, mut surface) = (means - centre, Surface::new(data.dim(), side));

    // Least squares with these weights tend to the quantile.
    let least_std = least_std.max(1e-9 * means.fold(0.0, |most, mean| mean.abs().max(most)));
    let mut residuals = means.clone();
    for _ in 0..QUANTILE_ROUNDS {
        let near = 0.3 * scatter(&residuals).max(least_std);
        let weight = |residual: f64| {
            let pull = if residual > 0.0 { FIRST_QUANTILE } else { 1.0 - FIRST_QUANTILE };
            pull * near / residual.abs().max(near)
        };
        surface.fit(&means, &residuals.mapv(weight));
        residuals = &means - &surface.at_blocks();
    }
    let mut is_sky = Array2::zeros(means.dim());
    for _ in 0..CLIPPING_ROUNDS {
        let limit = CLIP_STDS * scatter(&residuals).max(least_std);
        // Scaled so that noise gives it the scatter of one block.
        let excess = Zip::indexed(&residuals).map_collect(|block, _| {
            let near = around(residuals.view(), block, 1).into_iter().filter(|r| !r.is_nan());
            let (sum, count) = near.fold((0.0, 0.0), |(sum, count), r| (sum + r, count + 1.0));
            sum / f64::sqrt(count)
        });
        let most_excess =
            quantile(&mut present(&excess), LEAST_SKY_SHARE).unwrap_or(0.0).max(limit);
        is_sky = Zip::from(&residuals).and(&excess).map_collect(|residual, &excess| {
            f64::from(residual.abs() <= limit && excess <= most_excess)
        });
        surface.fit(&means, &is_sky);
        residuals = &means - &surface.at_blocks();
    }
    let sky = surface.at_blocks().into_iter().zip(is_sky).filter(|&(_, weight)| weight > 0.0);
    let sky = Array1::from_iter(sky.map(|(level, _)| level));
    let of_noise = surface.coefficients() as f64 * scatter(&residuals).powi(2);
    match sky.mean() {
        Some(level) if sky.var(0.0) * sky.len() as f64 <= LEAST_VARIATION * of_noise => {
            Array2::from_elem(data.dim(), (centre + level).max(least))
        }
        // Among few photons the surface could otherwise pass below zero.
        _ => surface.at_pixels(centre).mapv_into(|level| level.max(least)),
    }
}

/// The noise of a block, from the differences between neighbours.
fn scatter(residuals: &Array2<f64>) -> f64 {
    let pairs = residuals.windows((1, 2)).into_iter().chain(residuals.windows((2, 1)));
    let differences = pairs.map(|pair| (2.0 * pair[[0, 0]] - pair.sum()).abs());
    median(differences.filter(|size| !size.is_nan())).unwrap_or(0.0) / MEDIAN_DIFFERENCE
}

struct Blocks {
    side: usize,
    /// NaN where a block says nothing.
    means: Array2<f64>,
    /// The least value of any pixel.
    least: f64,
    /// What one step of the data in one pixel adds to a mean.
    least_std: f64,
}

impl Blocks {
    fn new(data: ArrayView2<f64>) -> Option<Self> {
        let least = data.iter().copied().filter(|y| y.is_finite()).reduce(f64::min)?;
        let step = smallest_step(data).unwrap_or(0.0);
        let mut side = LEAST_BLOCK_SIDE.max(data.nrows().max(data.ncols()).div_ceil(MOST_BLOCKS));
        loop {
            let shape = (data.nrows().div_ceil(side), data.ncols().div_ceil(side));
            let found =
                Zip::indexed(&Array2::from_elem(shape, ())).par_map_collect(|(i, j), ()| {
                    let rest = data.slice(s![i * side.., j * side..]);
                    Block::new(rest.slice(s![..side.min(rest.nrows()), ..side.min(rest.ncols())]))
                });
            let varied = found.iter().filter(|block| !block.is_constant).map(|block| block.mean);
            let least_std = step / (side * side) as f64;
            let is_bright =
                median(varied).is_none_or(|mean| mean - least >= LEAST_PHOTONS * least_std);
            let constant = found.iter().filter(|block| block.is_constant && !block.mean.is_nan());
            // Among few photons, or without noise, constant blocks are the sky itself.
            let drops_fill = is_bright && 2 * constant.count() < found.len();
            let is_sparse = !drops_fill
                && median(found.iter().map(|block| block.mean).filter(|mean| !mean.is_nan()))
                    .is_some_and(|mean| mean - least < LEAST_PHOTONS * least_std);
            if !is_sparse || found.len() < 4 * LEAST_BLOCKS {
                let is_fill = |block: &Block| drops_fill && block.is_constant;
                let mut means =
                    found.map(|block| if is_fill(block) { f64::NAN } else { block.mean });
                if means.iter().all(|mean| mean.is_nan()) {
                    means = found.map(|block| block.mean);
                }
                return Some(Self { side, means, least, least_std });
            }
            side *= 2;
        }
    }
}

struct Block {
    /// Of the pixels that have a value.
    mean: f64,
    is_constant: bool,
}

impl Block {
    fn new(pixels: ArrayView2<f64>) -> Self {
        let (mut sum, mut count, mut low, mut high) = (0.0, 0.0, f64::MAX, f64::MIN);
        for &y in pixels.iter().filter(|y| y.is_finite()) {
            (sum, count, low, high) = (sum + y, count + 1.0, low.min(y), high.max(y));
        }
        Self { mean: sum / count, is_constant: low >= high }
    }
}
