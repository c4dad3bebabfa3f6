//! Constant fill: the regions of one value that registration, mosaicking or padding leave.
//!
//! A clipped sky, a flat block of a JPEG file and a noiseless background are constant too, and are
//! data. The border tells them apart: fill ends abruptly, where noisy data begin.

use std::collections::BTreeSet;

use ndarray::{Array2, ArrayView2};

use crate::local::{Pixel, SIDES, around, median, neighbours, shifted};

/// A region has at least this many pixels.
const LEAST_PIXELS: usize = 16;
/// Fill has one value, or a few. Constant regions at this many levels come from compression, and some of
/// them end abruptly by chance. Only padding is then still fill: at the border, and at an end of the range.
const LEVELS_OF_COMPRESSION: usize = 5;
/// On this share of the ways out of a region, the first two pixels differ from it and the third
/// from one of those.
const LEAST_CLEAN_EXITS: f64 = 0.85;
/// A jump at the border is this many times the next step, the noise, and the data's smallest step.
const LEAST_JUMP_FACTOR: f64 = 4.0;
/// Noise turns back after the first step on three ways out of four, and a smooth slope on none.
const LEAST_TURNS: f64 = 0.4;

/// The pixels of each region of fill. `step` is the smallest difference between the data's values.
pub(super) fn find(data: ArrayView2<f64>, noise: f64, step: f64) -> Vec<Vec<Pixel>> {
    let mut seen = Array2::from_elem(data.dim(), false);
    let (mut regions, mut flat_levels) = (Vec::new(), BTreeSet::new());
    for pixel in ndarray::indices(data.dim()) {
        if seen[pixel] || !is_plateau(data, pixel) {
            continue;
        }
        let region = region_of(data, pixel, &mut seen);
        if region.len() >= LEAST_PIXELS {
            flat_levels.insert(data[pixel].to_bits());
            regions.extend(ends_abruptly(data, &region, noise, step).then_some(region));
        }
    }
    if flat_levels.len() >= LEVELS_OF_COMPRESSION {
        regions
            .retain(|region| is_at_border(region, data.dim()) && is_extreme(data, data[region[0]]));
    }
    regions
}

fn is_at_border(region: &[Pixel], (rows, columns): Pixel) -> bool {
    region.iter().any(|&(i, j)| i == 0 || j == 0 || i + 1 == rows || j + 1 == columns)
}

fn is_extreme(data: ArrayView2<f64>, value: f64) -> bool {
    !(data.iter().any(|&y| y < value) && data.iter().any(|&y| y > value))
}

/// The pixels of one value that touch `pixel` or each other. It marks them as `seen`.
pub(crate) fn region_of(
    data: ArrayView2<f64>,
    pixel: Pixel,
    seen: &mut Array2<bool>,
) -> Vec<Pixel> {
    seen[pixel] = true;
    let (mut region, mut done) = (vec![pixel], 0);
    while let Some(&next) = region.get(done) {
        done += 1;
        let same = neighbours(next, data.dim()).filter(|&other| data[other] == data[pixel]);
        region.extend(same.filter(|&other| !std::mem::replace(&mut seen[other], true)));
    }
    region
}

/// Whether a pixel and all that touch it have one value.
pub(crate) fn is_plateau(data: ArrayView2<f64>, pixel: Pixel) -> bool {
    let beside = shifted(pixel, (0, 1), data.dim()).unwrap_or(pixel);
    data[beside] == data[pixel] && around(data, pixel, 1).iter().all(|&y| y == data[pixel])
}

/// Whether a region of one value has the border of fill.
pub(crate) fn ends_abruptly(
    data: ArrayView2<f64>,
    region: &[Pixel],
    noise: f64,
    step: f64,
) -> bool {
    let value = data[region[0]];
    let ways = region.iter().flat_map(|&pixel| SIDES.map(|side| (pixel, side)));
    let exits = ways.filter_map(|(pixel, (down, right))| {
        let at =
            |n: isize| shifted(pixel, (n * down, n * right), data.dim()).map(|at| data[at] - value);
        let first = at(1).filter(|&first| first != 0.0)?;
        Some([first, at(2)?, at(3)?]).filter(|exit| exit.iter().all(|y| !y.is_nan()))
    });
    let exits = Vec::from_iter(exits);
    let share = |holds: fn(&[f64; 3]) -> bool| {
        exits.iter().filter(|exit| holds(exit)).count() as f64 / exits.len() as f64
    };
    let (Some(jump), Some(next)) = (
        median(exits.iter().map(|[first, ..]| first.abs())),
        median(exits.iter().map(|[first, second, _]| (second - first).abs())),
    ) else {
        return false;
    };
    let is_jump = jump > LEAST_JUMP_FACTOR * next.max(noise).max(2.0 * step);
    if is_jump {
        // Coarse levels often repeat, so only a region beside another constant one is let off.
        return share(|[a, b, _]| *b != 0.0 && *a != 0.0) >= LEAST_CLEAN_EXITS
            && share(|[a, b, c]| a != b || b != c) >= 0.25;
    }
    jump > 2.5 * step
        && share(|[a, b, c]| *b != 0.0 && (a != b || b != c)) >= LEAST_CLEAN_EXITS
        && share(|[a, b, _]| a * (b - a) < 0.0) >= LEAST_TURNS
}
