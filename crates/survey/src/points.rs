//! Points in a scene, such as stars or beads. They are peaks of the detail at the scale of the PSF.

use mlwg_posterior::Psf;
use ndarray::{Array2, ArrayView2, Zip, s};

use crate::local::Pixel;
use crate::{gaps, local};

/// The detail is what a Gaussian of this many widths of the PSF smooths away. The first serves
/// [`point_share`], and the wider one lets [`find_points`] see faint points.
const SHARE_SURROUND: f64 = 1.5;
pub(crate) const FINDING_SURROUND: f64 = 2.5;
/// For the same two functions, a peak counts from this many standard deviations of its noise.
const SHARE_LEAST_PEAK: f64 = 5.0;
pub(crate) const FINDING_LEAST_PEAK: f64 = 4.0;

/// The share of the fine detail in `data` that bright points would explain. It is near 1 for a sparse
/// field of stars, and near 0 for a photograph. A pixel that is NaN is missing.
///
/// Each peak is credited with the energy that a point of its height would have. Edges, lines and wider
/// blobs earn less than they hold, and texture loses with its dips what it earns with its peaks.
pub fn point_share(data: ArrayView2<f64>, noise_std: ArrayView2<f64>, psf: &Psf) -> f64 {
    let filter = PointFilter::new(psf, SHARE_SURROUND);
    let (detail, mut earned, mut all) = (filter.of(gaps::bridged(data).view()), 0.0, 0.0);
    Zip::indexed(&detail).and(noise_std).for_each(|at, &value, &std| {
        let variance = (filter.noise * std).powi(2);
        let energy = if std.is_nan() { 0.0 } else { value * value - variance };
        all += energy;
        if energy > SHARE_LEAST_PEAK.powi(2) * variance && is_extreme(&detail, at) {
            earned += value.signum() * filter.at(at, |node| filter.areas[node]) * energy;
        }
    });
    if all > 0.0 { earned / all } else { 0.0 }
}

/// Roughly the flux of each point at its nearest pixel, and 0 elsewhere. No pixel may be missing.
pub fn find_points(data: ArrayView2<f64>, noise_std: ArrayView2<f64>, psf: &Psf) -> Array2<f64> {
    let (filter, mut fluxes) = (PointFilter::new(psf, FINDING_SURROUND), Array2::zeros(data.dim()));
    // The second look finds those that a bright neighbour has hidden.
    for _ in 0..2 {
        let detail = filter.of((&data - &psf.convolve(fluxes.view())).view());
        Zip::indexed(&mut fluxes).and(noise_std).for_each(|at, flux, std| {
            if detail[at] > FINDING_LEAST_PEAK * filter.noise * std && is_extreme(&detail, at) {
                *flux += detail[at] / filter.peak(at);
            }
        });
    }
    fluxes
}

pub(crate) fn is_extreme(detail: &Array2<f64>, at: Pixel) -> bool {
    local::around(detail.view(), at, 1).iter().all(|near| near / detail[at] <= 1.0)
}

/// The filter that matches a point and ignores its surroundings. It is the same everywhere, so if the
/// PSF varies, what it makes of a point does too.
pub(crate) struct PointFilter<'a> {
    psf: &'a Psf,
    /// The PSF that it matches.
    middle: Psf,
    width: f64,
    /// The standard deviation that it leaves of unit noise.
    pub(crate) noise: f64,
    /// For each node of the PSF: the height that it gives a point of unit flux, and that point's energy
    /// over its squared height.
    peaks: Vec<f64>,
    areas: Vec<f64>,
}

impl<'a> PointFilter<'a> {
    pub(crate) fn new(psf: &'a Psf, surround: f64) -> Self {
        let width =
            surround * (4.0 * std::f64::consts::PI * psf.sharpness()).sqrt().recip().max(0.7);
        let (middle, peaks, areas) = (psf.middle(), Vec::new(), Vec::new());
        let filter = Self { psf, middle, width, noise: 0.0, peaks, areas };
        let point = filter.impulse();
        let radius = point.nrows() / 2;
        let of_node = |node: &Psf| {
            let of_point = filter.of(node.convolve(point.view()).view());
            let peak = of_point[[radius, radius]];
            (peak, of_point.pow2().sum() / (peak * peak))
        };
        let (peaks, areas) = psf.nodes().2.iter().map(of_node).unzip();
        Self { noise: filter.of(point.view()).pow2().sum().sqrt(), peaks, areas, ..filter }
    }

    /// The height that it gives a point of unit flux at this pixel.
    pub(crate) fn peak(&self, pixel: Pixel) -> f64 {
        self.at(pixel, |node| self.peaks[node])
    }

    /// The blend at this pixel of a value for each node of the PSF.
    pub(crate) fn at(&self, (row, column): Pixel, of_node: impl Fn(usize) -> f64) -> f64 {
        self.psf.shares(row as f64, column as f64).map(|(node, share)| share * of_node(node)).sum()
    }

    /// A 1 amid as many zeros as the filter reaches.
    pub(crate) fn impulse(&self) -> Array2<f64> {
        let radius = self.psf.reach() + 4 * self.width.ceil() as usize;
        Array2::from_shape_fn((2 * radius + 1, 2 * radius + 1), |at| {
            f64::from(at == (radius, radius))
        })
    }

    pub(crate) fn of(&self, image: ArrayView2<f64>) -> Array2<f64> {
        // The border pixels carry on past the frame, or the frame itself would be detail.
        let ((rows, columns), margin) =
            (image.dim(), self.psf.values().shape().iter().max().map_or(0, |side| side / 2));
        let padded = Array2::from_shape_fn((rows + 2 * margin, columns + 2 * margin), |(i, j)| {
            let nearest =
                [i.saturating_sub(margin).min(rows - 1), j.saturating_sub(margin).min(columns - 1)];
            image[nearest] - image[[0, 0]]
        });
        let matched = self.middle.correlate(padded.view());
        let matched = matched.slice(s![margin..margin + rows, margin..margin + columns]);
        &matched - &local::smooth(matched, self.width)
    }
}
