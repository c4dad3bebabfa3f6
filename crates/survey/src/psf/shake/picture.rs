//! The shaken picture, and the windows of it at each scale.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, Axis, Zip, s};

use crate::gaps::bridged;
use crate::local::{Pixel, quantile};
use crate::psf::STD_OVER_MEDIAN_DISTANCE;
use crate::torus::Image;

/// The contrast is the range of the values without this share at either end.
const OUTLYING_SHARE: f64 = 0.01;
/// The contrast and the noise are measured on about this many pixels.
const SAMPLED_PIXELS: usize = 250_000;
/// The noise is taken as at least this share of the contrast, since no kernel fits a real picture better.
const LEAST_NOISE: f64 = 0.004;
/// A pixel of a window is missing or clipped if more than this share of its source is. With a smaller
/// share, a few glints would hide the best edges at the coarse levels.
const SPOILT_SHARE: f32 = 0.9;
/// The places of a window are tried on a copy of the picture whose longer side is at most this.
const SEARCHED_SIDE: f64 = 768.0;

/// Rows and columns of the picture.
pub(super) type Area = [Range<usize>; 2];

/// A picture whose contrast is 1, and whose gaps are bridged.
pub(super) struct Picture {
    pub(super) values: Image,
    /// 1 at the pixels without a value, and at the clipped ones.
    pub(super) missing: Image,
    pub(super) clipped: Image,
    /// The standard deviation of its noise.
    pub(super) noise: f64,
}

impl Picture {
    /// There is none if it is constant, or has no values.
    pub(super) fn new(values: ArrayView2<f64>, clipped: ArrayView2<bool>) -> Option<Self> {
        let stride = (values.len() / SAMPLED_PIXELS).isqrt().max(1);
        let sample = values.slice(s![..;stride, ..;stride]);
        let mut sample = Vec::from_iter(sample.iter().copied().filter(|y| y.is_finite()));
        let low = quantile(&mut sample, OUTLYING_SHARE)?;
        let contrast = Some(quantile(&mut sample, 1.0 - OUTLYING_SHARE)? - low)
            .filter(|contrast| contrast.is_normal())?;
        let scaled = values.mapv(|y| if y.is_finite() { (y - low) / contrast } else { f64::NAN });
        Some(Self {
            noise: noise(scaled.view(), clipped, stride).max(LEAST_NOISE),
            missing: scaled.mapv(|y| f32::from(y.is_nan())),
            clipped: clipped.mapv(f32::from),
            values: bridged(scaled.view()).mapv(|y| y as f32),
        })
    }

    pub(super) fn area(&self) -> Area {
        [0..self.values.nrows(), 0..self.values.ncols()]
    }

    /// An `area` of it on pixels that are `scale` times as wide.
    pub(super) fn window(&self, area: &Area, scale: f64) -> Self {
        let of = |image: &Image| shrunk(image.slice(s![area[0].clone(), area[1].clone()]), scale);
        let marks = |image: &Image| of(image).mapv_into(|share| f32::from(share > SPOILT_SHARE));
        Self {
            values: of(&self.values),
            missing: marks(&self.missing),
            clipped: marks(&self.clipped),
            noise: self.noise / scale,
        }
    }

    /// The square of at most this `side` within `area` that has the most edges in its weakest direction.
    pub(super) fn richest(&self, area: &Area, side: usize) -> Area {
        if area.iter().all(|range| range.len() <= side) {
            return area.clone();
        }
        let scale = (area[0].len().max(area[1].len()) as f64 / SEARCHED_SIDE).max(1.0);
        let small = self.window(area, scale);
        let usable = small.usable(2);
        let products = Zip::from(small.values.windows((2, 2))).and(usable.slice(s![1.., 1..]));
        let products = products.map_collect(|near, usable| {
            let down = near[[1, 0]] + near[[1, 1]] - near[[0, 0]] - near[[0, 1]];
            let across = near[[0, 1]] + near[[1, 1]] - near[[0, 0]] - near[[1, 0]];
            [down * down, across * across, down * across].map(|product| product * usable)
        });
        let starts = |range: &Range<usize>| {
            let room = range.len().saturating_sub(side);
            let steps = (4 * room).div_ceil(side).max(1);
            (0..=steps).map(move |step| step * room / steps)
        };
        let weakest = |&(top, left): &Pixel| {
            let [rows, columns] = [(top, products.nrows()), (left, products.ncols())]
                .map(|(at, len)| [at, at + side].map(|at| ((at as f64 / scale) as usize).min(len)));
            let part = products.slice(s![rows[0]..rows[1], columns[0]..columns[1]]);
            let [down, across, both] = [0, 1, 2].map(|n| part.fold(0.0, |sum, all| sum + all[n]));
            down.midpoint(across) - libm::hypotf(0.5 * (down - across), both)
        };
        let corners =
            starts(&area[0]).flat_map(|top| starts(&area[1]).map(move |left| (top, left)));
        let scored = corners.map(|corner| (weakest(&corner), corner));
        let (top, left) = scored.max_by(|a, b| a.0.total_cmp(&b.0)).map_or((0, 0), |best| best.1);
        [(top, &area[0]), (left, &area[1])]
            .map(|(at, range)| range.start + at..(range.start + at + side).min(range.end))
    }

    /// 1 at the pixels that have a value and lie further than `reach` from a clipped one, and else 0.
    pub(super) fn usable(&self, reach: usize) -> Image {
        let mut spoilt = self.clipped.clone();
        for axis in [Axis(0), Axis(1)] {
            let (from, len) = (spoilt.clone(), spoilt.len_of(axis));
            for lag in 1..len.min(reach + 1) {
                for (to, source) in [(lag..len, 0..len - lag), (0..len - lag, lag..len)] {
                    let mut to = spoilt.slice_axis_mut(axis, to.into());
                    to += &from.slice_axis(axis, source.into());
                }
            }
        }
        (spoilt + &self.missing).mapv_into(|count| f32::from(count == 0.0))
    }
}

/// The noise that the second difference along both axes shows. A blur leaves little else in that.
fn noise(values: ArrayView2<f64>, clipped: ArrayView2<bool>, stride: usize) -> f64 {
    let filter = ndarray::array![[1.0, -2.0, 1.0], [-2.0, 4.0, -2.0], [1.0, -2.0, 1.0]] / 6.0;
    let squares = values.windows_with_stride((3, 3), (stride, stride)).into_iter();
    let squares = squares.zip(clipped.windows_with_stride((3, 3), (stride, stride)));
    let sizes = squares.filter(|(_, clipped)| !clipped[[1, 1]]).map(|(square, _)| {
        square.iter().zip(&filter).map(|(value, weight)| value * weight).sum::<f64>().abs()
    });
    let mut sizes = Vec::from_iter(sizes.filter(|size| !size.is_nan()));
    quantile(&mut sizes, 0.5).map_or(0.0, |median| STD_OVER_MEDIAN_DISTANCE * median)
}

/// `image` on pixels that are `scale` times as wide, by Keys's cubic filter of that width.
fn shrunk(image: ArrayView2<f32>, scale: f64) -> Image {
    let cubic = |x: f64| match x.abs() {
        x @ ..1.0 => (1.5 * x - 2.5) * x * x + 1.0,
        x @ ..2.0 => ((2.5 - 0.5 * x) * x - 4.0) * x + 2.0,
        _ => 0.0,
    };
    let with_fewer_rows = |image: ArrayView2<f32>| {
        let rows = ((image.nrows() as f64 / scale) as usize).max(1);
        let mut fewer = Array2::zeros((rows, image.ncols()));
        Zip::indexed(fewer.rows_mut()).par_for_each(|i, mut row| {
            let centre = (i as f64 + 0.5) * scale - 0.5;
            let end = ((centre + 2.0 * scale) as usize + 1).min(image.nrows());
            let sources = (centre - 2.0 * scale) as usize..end;
            let weight = |from: usize| cubic((from as f64 - centre) / scale);
            let sum: f64 = sources.clone().map(weight).sum();
            sources.for_each(|from| row.scaled_add((weight(from) / sum) as f32, &image.row(from)));
        });
        fewer.t().as_standard_layout().into_owned()
    };
    with_fewer_rows(with_fewer_rows(image).view())
}
