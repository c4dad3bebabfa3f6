//! How far a tile must reach beyond its core.
//!
//! Under a Gaussian prior, the expected squared shift of a pixel's mean is its variance in the tile
//! less that in the whole frame. Along a straight edge the Fourier modes are independent, so each
//! variance comes from one banded system across the edge.

use std::collections::BTreeSet;
use std::f64::consts::PI;

use mlwg_posterior::Psf;
use mlwg_survey::rebin;
use nalgebra::Complex;
use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use crate::Model;

/// The shift of the mean at the core's edge that is accepted, in posterior standard deviations.
const MOST_SHIFT: f64 = 0.03;
/// Beyond this halo the accepted shift grows with it. A streak's shift falls too slowly to be worth more.
/// It is chosen so that the widest halo still keeps the shift below 0.1.
const COSTLY_HALO: f64 = 40.0;
/// Steering the prior looks this far, whatever the PSF.
const LEAST_HALO: usize = 16;
const MOST_HALO: usize = 128;
const HALO_STEP: usize = 8;
/// At the scene's edges the prior is this much weaker than at its typical pixel. That is a round
/// choice, which `cargo xtask compare --only seams` checks.
const WEAK_SHARE: f64 = 0.1;
/// A weaker prior than this, over the weight of the data, would leave the system too near to singular.
const LEAST_STRENGTH: f64 = 1e-9;
/// The strip that stands for a tile has this many rows, so that its middle stands for the whole frame.
const STRIP_ROWS: usize = 4 * MOST_HALO;
const FREQUENCIES: usize = 24;
/// A PSF with a longer reach is binned first.
const MOST_REACH: usize = 48;

/// The halo in pixels that this PSF and the strength of this model's prior ask for.
///
/// Of a PSF that varies, the widest node and those in the corners are tried.
pub(super) fn halo(psf: &Psf, model: &Model) -> usize {
    let (_, columns, nodes) = psf.nodes();
    let (count, across) = (nodes.len(), columns.len());
    let widest = (0..count).min_by(|&a, &b| nodes[a].sharpness().total_cmp(&nodes[b].sharpness()));
    let tried = BTreeSet::from([0, across - 1, count - across, count - 1, widest.unwrap_or(0)]);
    tried.into_iter().map(|node| halo_of_node(&nodes[node], model)).fold(LEAST_HALO, usize::max)
}

fn halo_of_node(psf: &Psf, model: &Model) -> usize {
    let bin = psf.reach().div_ceil(MOST_REACH).max(1);
    let values = rebin(psf.values(), (bin as f64, bin as f64));
    let values = values.unwrap_or_else(|_| psf.values().to_owned());
    let strength = (model.delta * model.noise_std / bin as f64).powi(2);
    let shifts = [
        (values.view(), 1.0),
        (values.t(), 1.0),
        (values.view(), WEAK_SHARE),
        (values.t(), WEAK_SHARE),
    ]
    .map(|(values, share)| shifts(values, (share * strength).max(LEAST_STRENGTH)));
    let suffices = |&halo: &usize| {
        let accepted = MOST_SHIFT * (halo as f64 / COSTLY_HALO).max(1.0);
        shifts.iter().all(|shifts| shifts[halo / bin] <= accepted)
    };
    let found = (LEAST_HALO..MOST_HALO).step_by(HALO_STEP).find(suffices);
    found.unwrap_or(MOST_HALO.max(psf.reach() / 2))
}

/// For each number of rows from a tile's top or bottom, the shift of the mean in standard deviations.
/// The prior on first differences has this `strength`, over the weight of the data.
fn shifts(psf: ArrayView2<f64>, strength: f64) -> Vec<f64> {
    let frequency = |index: usize| PI * (index as f64 + 0.5) / FREQUENCIES as f64;
    let of_modes: Vec<Vec<f64>> = (0..FREQUENCIES)
        .into_par_iter()
        .map(|index| inverse_diagonal(precision(psf, strength, frequency(index))))
        .collect();
    // Row `i` of the data lies on this row of the scene.
    let variance = |i: usize| {
        of_modes.iter().map(|mode| mode[i + psf.nrows() - 1 - psf.nrows() / 2]).sum::<f64>()
    };
    let shift = |rows: usize| {
        let in_tile = variance(rows).max(variance(STRIP_ROWS - 1 - rows));
        (in_tile / variance(STRIP_ROWS / 2) - 1.0).max(0.0).sqrt()
    };
    (0..=MOST_HALO).map(shift).collect()
}

/// The precision of one mode of the strip's scene. Entry `[i, k]` is that of rows `i + k` and `i`.
fn precision(psf: ArrayView2<f64>, strength: f64, frequency: f64) -> Array2<Complex<f64>> {
    let turn = |column: usize| {
        let (sin, cos) = libm::sincos(frequency * column as f64);
        Complex::new(cos, -sin)
    };
    let of_row = |row: ndarray::ArrayView1<f64>| -> Complex<f64> {
        row.iter().enumerate().map(|(column, &value)| turn(column) * value).sum()
    };
    let taps =
        Vec::from_iter(psf.rows().into_iter().map(of_row).collect::<Vec<_>>().into_iter().rev());
    let (width, rows) = (taps.len().max(2), STRIP_ROWS + taps.len() - 1);
    let mut band = Array2::<Complex<f64>>::zeros((rows, width));
    for first in 0..STRIP_ROWS {
        for (a, near) in taps.iter().enumerate() {
            for (k, far) in taps[a..].iter().enumerate() {
                band[[first + a, k]] += far.conj() * near;
            }
        }
    }
    for row in 0..rows {
        let neighbours = f64::from(row > 0) + f64::from(row + 1 < rows);
        band[[row, 0]] += strength * (neighbours + 2.0 - 2.0 * libm::cos(frequency));
        band[[row, 1]] -= if row + 1 < rows { strength } else { 0.0 };
    }
    band
}

/// The diagonal of the inverse of a Hermitian `band`, by its `L D Lᴴ` form and Takahashi's recurrence.
fn inverse_diagonal(mut band: Array2<Complex<f64>>) -> Vec<f64> {
    let (rows, width) = band.dim();
    let below = |row: usize| 1..width.min(rows - row);
    for row in 0..rows {
        let pivot = band[[row, 0]].re;
        for a in below(row) {
            let factor = band[[row, a]].conj() / pivot;
            for b in a..below(row).end {
                let part = band[[row, b]] * factor;
                band[[row + a, b - a]] -= part;
            }
        }
        below(row).for_each(|a| band[[row, a]] /= pivot);
    }
    let mut inverse = Array2::<Complex<f64>>::zeros((rows, width));
    for row in (0..rows).rev() {
        for a in below(row) {
            let entry = |b: usize| match a >= b {
                true => inverse[[row + b, a - b]],
                false => inverse[[row + a, b - a]].conj(),
            };
            inverse[[row, a]] =
                -below(row).map(|b| entry(b) * band[[row, b]]).sum::<Complex<f64>>();
        }
        let shared: f64 = below(row).map(|a| (inverse[[row, a]].conj() * band[[row, a]]).re).sum();
        inverse[[row, 0]] = (band[[row, 0]].re.recip() - shared).into();
    }
    inverse.column(0).iter().map(|entry| entry.re).collect()
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;
    use ndarray::{array, s};

    use super::*;

    #[test]
    fn the_recurrence_agrees_with_the_dense_inverse() {
        let psf = array![[0.1, 0.3], [0.05, 0.25], [0.2, 0.0], [0.0, 0.1]];
        let band = precision(psf.view(), 0.02, 0.7).slice(s![..12, ..]).to_owned();
        let lower = |i: usize, j: usize| band.get([j, i - j]).copied().unwrap_or_default();
        let dense =
            DMatrix::from_fn(12, 12, |i, j| if i >= j { lower(i, j) } else { lower(j, i).conj() });
        let exact = dense.try_inverse().unwrap().diagonal();
        for (found, exact) in inverse_diagonal(band).iter().zip(&exact) {
            assert!((found / exact.re - 1.0).abs() < 1e-10, "{found} and {exact}");
        }
    }

    #[test]
    fn a_blur_with_zeros_in_its_spectrum_reaches_farther() {
        let at = |psf: &str, rows: usize| shifts(psf.parse::<Psf>().unwrap().values(), 0.001)[rows];
        // These come from NumPy's dense inverse of the same strip, with 160 rows.
        for (rows, exact) in [(0, 0.2762), (4, 0.0817), (8, 0.0295), (16, 0.0028)] {
            assert!((at("gaussian:sigma=2", rows) - exact).abs() < 1e-4, "{rows}");
        }
        assert!(at("disk:radius=5", 16) > 0.1);
    }
}
