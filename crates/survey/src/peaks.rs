//! Which peaks of an image are as sharp as points. The core of a galaxy or a knot of a nebula is not.
//!
//! A peak's sharpness is the curvature of the detail over its height, along each of four directions.
//! A star has the PSF's sharpness along all of them, and a blend of stars still has it along one.

use mlwg_posterior::Psf;
use ndarray::{Array2, ArrayView2, Zip};

use crate::gaps;
use crate::local::{self, Pixel, around, shifted};
use crate::points::{FINDING_LEAST_PEAK, FINDING_SURROUND, PointFilter, is_extreme};

const DIRECTIONS: [(isize, isize); 4] = [(1, 0), (0, 1), (1, 1), (1, -1)];
/// A point has at least this share of the sharpness of one that lies between four pixels, less this
/// many standard errors.
const LEAST_SHARPNESS: f64 = 0.95;
const ALLOWED_ERRORS: f64 = 1.0;
/// A lone star has this share along every direction, which allows for its noise.
const LEAST_ROUND_SHARPNESS: f64 = 0.9;
/// A peak of this many standard deviations shows its sharpness clearly.
const CLEAR_PEAK: f64 = 10.0;
/// The PSF may be too narrow. So the sharpness that this share of the clear peaks lie below stands
/// for a point's, down to this share of the PSF's.
const SHARP_PEAKS_QUANTILE: f64 = 0.75;
const LEAST_REFERENCE: f64 = 0.85;

/// The peaks that stand clearly above the noise.
#[derive(Clone, Copy, Debug)]
pub struct Census {
    /// How many there are, apart from those at missing pixels.
    pub peaks: usize,
    /// How many of them are as sharp as a point along every direction.
    pub points: usize,
}

/// Counts the peaks of `data`, in which NaN is missing.
pub fn count_peaks(data: ArrayView2<f64>, noise_std: ArrayView2<f64>, psf: &Psf) -> Census {
    let (gauge, missing) = (Gauge::new(psf), data.mapv(f64::is_nan));
    let mut peaks = gauge.peaks(gaps::bridged(data).view(), noise_std, missing.view());
    peaks.retain(Peak::is_clear);
    let is_round =
        |peak: &&Peak| peak.sharpness.iter().all(|&along| along >= LEAST_ROUND_SHARPNESS);
    Census { peaks: peaks.len(), points: peaks.iter().filter(is_round).count() }
}

/// As [`find_points`](crate::find_points), without the peaks that are too broad. `data` are bridged
/// where they are `missing`, and a peak there counts as a point, since its core may be saturated.
pub fn find_sharp_points(
    data: ArrayView2<f64>,
    noise_std: ArrayView2<f64>,
    missing: ArrayView2<bool>,
    psf: &Psf,
) -> Array2<f64> {
    let (gauge, mut fluxes, mut reference) = (Gauge::new(psf), Array2::zeros(data.dim()), None);
    // The second look finds those that a bright neighbour has hidden.
    for _ in 0..2 {
        let peaks = gauge.peaks((&data - &psf.convolve(fluxes.view())).view(), noise_std, missing);
        let least = LEAST_SHARPNESS * *reference.get_or_insert_with(|| reference_sharpness(&peaks));
        for peak in peaks {
            let mut along = peak.sharpness.iter().zip(peak.errors);
            let is_sharp =
                along.any(|(own, error)| own + ALLOWED_ERRORS * error / peak.stds >= least);
            if is_sharp || peak.is_at_gap {
                fluxes[peak.at] += peak.flux;
            }
        }
    }
    fluxes
}

fn reference_sharpness(peaks: &[Peak]) -> f64 {
    let sharpest = |peak: &Peak| peak.sharpness.into_iter().fold(0.0, f64::max);
    let mut clear = Vec::from_iter(peaks.iter().filter(|peak| peak.is_clear()).map(sharpest));
    local::quantile(&mut clear, SHARP_PEAKS_QUANTILE).unwrap_or(1.0).clamp(LEAST_REFERENCE, 1.0)
}

struct Peak {
    at: Pixel,
    flux: f64,
    /// Its height, in standard deviations of its noise.
    stds: f64,
    /// Along each direction, over that of a point between four pixels.
    sharpness: [f64; 4],
    /// The standard errors of those, for a peak of one standard deviation.
    errors: [f64; 4],
    is_at_gap: bool,
}

impl Peak {
    fn is_clear(&self) -> bool {
        self.stds > CLEAR_PEAK && !self.is_at_gap
    }
}

/// What points and noise look like through the filter.
struct Gauge<'a> {
    filter: PointFilter<'a>,
    /// One for each node of the PSF.
    points: Vec<FilteredPoint>,
}

/// A point between four pixels, seen through the filter.
struct FilteredPoint {
    height: f64,
    /// Its curvature over its height.
    curvatures: [f64; 4],
    /// The standard error of the sharpness, for a peak of one standard deviation.
    errors: [f64; 4],
}

impl<'a> Gauge<'a> {
    fn new(psf: &'a Psf) -> Self {
        let filter = PointFilter::new(psf, FINDING_SURROUND);
        let impulse = filter.impulse();
        let centre = (impulse.nrows() / 2, impulse.ncols() / 2);
        let mut between = Array2::zeros(impulse.dim());
        between.slice_mut(ndarray::s![centre.0..centre.0 + 2, centre.1..centre.1 + 2]).fill(0.25);
        let noise = filter.of(impulse.view());
        let of_node = |node: &Psf| {
            let point = filter.of(node.convolve(between.view()).view());
            let curvatures = DIRECTIONS.map(|step| curvature(&point, centre, step) / point[centre]);
            let errors = std::array::from_fn(|k| {
                let off = |(at, value): (Pixel, &f64)| {
                    (curvature(&noise, at, DIRECTIONS[k]) / curvatures[k] - value).powi(2)
                };
                noise.indexed_iter().map(off).sum::<f64>().sqrt() / filter.noise
            });
            FilteredPoint { height: point[centre], curvatures, errors }
        };
        let points = psf.nodes().2.iter().map(of_node).collect();
        Self { filter, points }
    }

    /// The blend at this pixel of a value for each node's point, in which a higher one counts more.
    fn at(&self, pixel: Pixel, value: impl Fn(&FilteredPoint) -> f64) -> f64 {
        let height = self.filter.at(pixel, |node| self.points[node].height);
        self.filter.at(pixel, |node| self.points[node].height / height * value(&self.points[node]))
    }

    fn peaks(
        &self,
        image: ArrayView2<f64>,
        noise_std: ArrayView2<f64>,
        missing: ArrayView2<bool>,
    ) -> Vec<Peak> {
        let (detail, mut peaks) = (self.filter.of(image), Vec::new());
        Zip::indexed(&detail).and(noise_std).for_each(|at, &height, std| {
            let stds = height / (self.filter.noise * std);
            if stds > FINDING_LEAST_PEAK && is_extreme(&detail, at) {
                let of_point = |k: usize| self.at(at, |point| point.curvatures[k]);
                let along = |k: usize| curvature(&detail, at, DIRECTIONS[k]) / height / of_point(k);
                peaks.push(Peak {
                    at,
                    flux: height / self.filter.peak(at),
                    stds,
                    sharpness: std::array::from_fn(along),
                    errors: std::array::from_fn(|k| self.at(at, |point| point.errors[k])),
                    is_at_gap: around(missing, at, 1).iter().any(|&is_missing| is_missing),
                });
            }
        });
        peaks
    }
}

/// The second difference, positive at a peak. At the border the one neighbour counts twice.
fn curvature(image: &Array2<f64>, at: Pixel, (down, across): (isize, isize)) -> f64 {
    let [next, last] =
        [(down, across), (-down, -across)].map(|step| shifted(at, step, image.dim()));
    2.0 * image[at] - image[next.or(last).unwrap_or(at)] - image[last.or(next).unwrap_or(at)]
}
