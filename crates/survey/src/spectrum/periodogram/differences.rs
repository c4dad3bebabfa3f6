//! A periodogram that wastes few pixels, for tests on small frames.
//!
//! The differences between neighbours have a nearly flat spectrum, from which little leaks. So they
//! need only a mild window, and one tile can cover the whole frame.

use std::f64::consts::{PI, TAU};

use ndarray::{Array1, Array2, ArrayView2, s};
use rayon::prelude::*;
use rustfft::num_complex::Complex64;

use super::{Fourier, LEAST_SIDE, Leak, Periodogram, starts};

/// Frequencies within this many steps of zero are left out.
const LOWEST_STEPS: f64 = 1.2;
/// The window has a mean of 3/4 and a mean square of 11/16, so it keeps (3/4)² / (11/16).
const TUKEY_LEAK: Leak = Leak { kept: 9.0 / 11.0, beside: 1.0 / 11.0 };

impl Periodogram {
    /// That of an `image` without gaps. The tiles' side is `side` where the image has room for that.
    pub(crate) fn of_differences(image: ArrayView2<f64>, side: usize) -> Option<Self> {
        if image.nrows().min(image.ncols()) <= LEAST_SIDE {
            return None;
        }
        let corner = image.slice(s![..-1, ..-1]);
        let differences = [s![1.., ..-1], s![..-1, 1..]].map(|next| &image.slice(next) - &corner);
        let (rows, columns) = corner.dim();
        let (height, width) = (side.min(rows), side.min(columns));
        let (fourier, down, across) = (Fourier::new((height, width)), tukey(height), tukey(width));
        let window = Array2::from_shape_fn(fourier.shape, |(i, j)| down[i] * across[j]);
        let of_band = |&i: &usize| {
            let mut sum = Array2::<f64>::zeros(fourier.shape);
            for (j, image) in
                starts(columns, width).flat_map(|j| differences.each_ref().map(|d| (j, d)))
            {
                let values = image.slice(s![i..i + height, j..j + width]);
                let mean = (&values * &window).sum() / window.sum();
                sum += &fourier.power(((&values - mean) * &window).view());
            }
            sum
        };
        let tops = Vec::from_iter(starts(rows, height));
        let bands: Vec<_> = tops.par_iter().map(of_band).collect();
        let energy = (tops.len() * starts(columns, width).count()) as f64 * window.pow2().sum();
        let mut power = bands.into_iter().reduce(|a, b| a + b)? / energy;
        for (at, power) in power.indexed_iter_mut() {
            let (v, h) = fourier.frequency(at);
            *power /= 4.0 * (libm::sin(PI * v).powi(2) + libm::sin(PI * h).powi(2));
        }
        Self::of_power(fourier, &power, LOWEST_STEPS, (rows * columns) as f64, TUKEY_LEAK)
    }

    /// As [`Periodogram::transfer`], for `filter` shrunk to a `share` of its width. That one's
    /// transform is its own at that share of each frequency.
    pub(crate) fn transfer_at_width(&self, filter: ArrayView2<f64>, share: f64) -> Vec<f64> {
        let wave = |cycles: f64| {
            let (sin, cos) = libm::sincos(TAU * share * cycles);
            Complex64::new(cos, -sin)
        };
        let ((rows, columns), fourier) = (self.fourier.shape, &self.fourier);
        let down = Array2::from_shape_fn((rows, filter.nrows()), |(k, i)| {
            wave(fourier.frequency((k, 0)).0 * i as f64)
        });
        let across = Array2::from_shape_fn((columns, filter.ncols()), |(k, j)| {
            wave(fourier.frequency((0, k)).1 * j as f64)
        });
        let half = Array2::from_shape_fn((rows, filter.ncols()), |(k, j)| {
            down.row(k)
                .iter()
                .zip(filter.column(j))
                .map(|(wave, value)| wave * value)
                .sum::<Complex64>()
        });
        self.windowed(&Array2::from_shape_fn((rows, columns), |(k, l)| {
            half.row(k).dot(&across.row(l)).norm_sqr()
        }))
    }
}

/// A window that is flat over its middle half.
fn tukey(len: usize) -> Array1<f64> {
    Array1::from_shape_fn(len, |k| {
        let from_end = (k.min(len - 1 - k) as f64 + 0.5) / len as f64;
        libm::sin(TAU * from_end.min(0.25)).powi(2)
    })
}
