//! One star's pixels, and its own numbers: its height, its centre and the plane of its sky.

use nalgebra::{DMatrix, DVector, Matrix6, Vector6};
use ndarray::{ArrayView2, indices};

use super::candidates::{Candidate, Candidates};
use super::model::{LocalPsf, Sample};

/// A fainter peak than this share of a star may be a ring or a spike of its own, and is not masked.
const LEAST_NEIGHBOUR_SHARE: f64 = 0.03;
/// A neighbour is masked as far as a Moffat profile with β = 3 stays above the noise, and at least for one
/// width at half maximum. That profile's core radius is this many such widths.
const CORE_WIDTHS: f64 = 0.98;
/// No pixel is trusted beyond this share of the star's light in it, so that no bright star decides alone.
const ACCURACY: f64 = 0.003;
/// The scale of Cauchy's weights in standard deviations, at which they lose 5% of the efficiency.
const ROBUST_SCALE: f64 = 2.385;
/// A star's own numbers resist a step by this share of their precision. Otherwise the splines could scale
/// or shift the PSF at no cost, further than a linear step holds.
const OWN_DAMPING: f64 = 0.003;
/// A star's core reaches this many widths.
const CORE_REACH: f64 = 1.2;

/// The variance of a pixel is `sky² + gain · light`.
#[derive(Clone, Copy)]
pub(super) struct Noise {
    pub(super) sky: f64,
    pub(super) gain: f64,
}

#[derive(Clone)]
pub(super) struct Star {
    /// Where it lies among the stars, from -1 to 1 along each axis.
    pub(super) place: [f64; 2],
    /// The row and column from which the offsets of its pixels count.
    pub(super) origin: [f64; 2],
    pixels: Vec<([f64; 2], f64)>,
    /// Its height, its offset down and across, and the sky with its slopes down and across.
    own: Vector6<f64>,
    width: f64,
    pub(super) is_used: bool,
    /// The mean squared residual of its core, in units of the noise.
    pub(super) misfit: f64,
    /// How much wider it is than the PSF, as a share, and the standard deviation of that.
    pub(super) excess: (f64, f64),
    /// The light and the residual of each pixel of its core.
    pub(super) core: Vec<(f64, f64)>,
}

/// The normal equations of a change to some numbers.
#[derive(Clone)]
pub(super) struct Equations {
    pub(super) matrix: DMatrix<f64>,
    pub(super) vector: DVector<f64>,
}

/// One pixel under the present fit.
struct Residual<'a> {
    offset: [f64; 2],
    light: f64,
    value: f64,
    precision: f64,
    weight: f64,
    by_own: Vector6<f64>,
    sample: &'a Sample,
}

impl Noise {
    /// The gain that a pixel with this `light` and `residual` would suggest, if its size were the median.
    pub(super) fn gain_shown(self, (light, residual): (f64, f64)) -> f64 {
        let variance = (super::STD_OVER_MEDIAN_DISTANCE * residual).powi(2);
        (variance - Self { gain: 0.0, ..self }.variance(light)) / light
    }

    fn variance(self, light: f64) -> f64 {
        self.sky * self.sky + self.gain * light.max(0.0) + (ACCURACY * light).powi(2)
    }
}

impl Star {
    /// The pixels of `light` within `radius` of a candidate. None if a neighbour reaches its core.
    pub(super) fn cut(
        light: ArrayView2<f64>,
        candidate: Candidate,
        all: &Candidates,
        radius: usize,
    ) -> Option<Self> {
        let (Candidate { peak, centre, .. }, width) =
            (candidate, super::WIDTH_OVER_SIZE * all.common_size);
        let origin = [peak.pixel.0 as f64, peak.pixel.1 as f64];
        let neighbours = all
            .neighbours(peak.pixel, 2 * radius)
            .filter(|other| other.height > LEAST_NEIGHBOUR_SHARE * peak.height);
        let masks = Vec::from_iter(neighbours.map(|other| {
            let noise = all.smoothed_noise.max(ACCURACY * peak.height);
            let reach = CORE_WIDTHS * (libm::cbrt(other.height / noise) - 1.0).max(1.0).sqrt();
            ([other.pixel.0 as f64 - origin[0], other.pixel.1 as f64 - origin[1]], reach * width)
        }));
        if masks.iter().any(|&([v, u], reach)| libm::hypot(v, u) < reach + 0.8 * width) {
            return None;
        }
        let pixel = |(i, j): (usize, usize)| {
            let value = *light.get([
                (peak.pixel.0 + i).checked_sub(radius)?,
                (peak.pixel.1 + j).checked_sub(radius)?,
            ])?;
            let [v, u] = [i, j].map(|at| at as f64 - radius as f64);
            let is_clear = masks
                .iter()
                .all(|&([row, column], reach)| libm::hypot(v - row, u - column) > reach);
            (value.is_finite() && is_clear && libm::hypot(v, u) < radius as f64 + 0.5)
                .then_some(([v, u], value))
        };
        Some(Self {
            place: [0.0; 2],
            origin,
            pixels: indices((2 * radius + 1, 2 * radius + 1))
                .into_iter()
                .filter_map(pixel)
                .collect(),
            own: Vector6::new(
                light[peak.pixel],
                centre[0] - origin[0],
                centre[1] - origin[1],
                0.0,
                0.0,
                0.0,
            ),
            width,
            is_used: true,
            misfit: 0.0,
            excess: (0.0, 0.0),
            core: Vec::new(),
        })
    }

    /// The row and column of its centre.
    pub(super) fn centre(&self) -> [f64; 2] {
        [self.origin[0] + self.own[1], self.origin[1] + self.own[2]]
    }

    /// Visits each pixel with its whole offset from the origin, its light above the sky, and its residual
    /// in noise levels.
    pub(super) fn for_each_pixel(
        &self,
        psf: &LocalPsf,
        noise: Noise,
        mut visit: impl FnMut([f64; 2], f64, f64),
    ) {
        self.for_each_residual(
            psf,
            noise,
            |Residual { offset: [v, u], light, value, precision, .. }| {
                visit(
                    [v + self.own[1], u + self.own[2]].map(f64::round),
                    light + value,
                    value * precision.sqrt(),
                );
            },
        );
    }

    /// Fits its own numbers to `psf`, and judges it.
    pub(super) fn fit(&mut self, psf: &LocalPsf, noise: Noise) {
        // The first step is not robust, since a wrong height would make outliers of the whole core.
        for is_robust in [false, true] {
            let (mut matrix, mut vector) = (Matrix6::zeros(), Vector6::zeros());
            self.for_each_residual(psf, noise, |pixel| {
                let weight = if is_robust || pixel.light < noise.sky {
                    pixel.weight
                } else {
                    pixel.precision
                };
                matrix.ger(weight, &pixel.by_own, &pixel.by_own, 1.0);
                vector += weight * pixel.value * pixel.by_own;
            });
            let next = matrix.cholesky().map(|factor| self.own + factor.solve(&vector));
            let is_sound = |next: &Vector6<f64>| {
                next[0] > 0.0 && libm::hypot(next[1], next[2]) < self.width.max(1.5)
            };
            self.own = next.filter(is_sound).unwrap_or(self.own);
        }
        self.judge(psf, noise);
    }

    fn judge(&mut self, psf: &LocalPsf, noise: Noise) {
        let (mut core, mut squares) = (Vec::new(), 0.0);
        // The sums for a fit of the height and the width to the residual.
        let [mut hh, mut hw, mut ww, mut hr, mut wr] = [0.0; 5];
        self.for_each_residual(
            psf,
            noise,
            |Residual { offset: [v, u], light, value, precision, sample, .. }| {
                if libm::hypot(v, u) < (CORE_REACH * self.width).max(2.0) {
                    core.push((light, value));
                    squares += precision * value * value;
                    let by_width = -self.own[0] * (v * sample.slope[0] + u * sample.slope[1]);
                    let sums = [&mut hh, &mut hw, &mut ww, &mut hr, &mut wr].into_iter();
                    let terms = [
                        light * light,
                        light * by_width,
                        by_width * by_width,
                        light * value,
                        by_width * value,
                    ];
                    sums.zip(terms).for_each(|(sum, term)| *sum += precision * term);
                }
            },
        );
        let precision = ww - hw * hw / hh;
        self.excess = ((wr - hw * hr / hh) / precision, precision.sqrt().recip());
        (self.misfit, self.core) = (squares / core.len() as f64, core);
    }

    /// Those of the PSF's features, where the star's own numbers follow any change of them.
    pub(super) fn equations(&self, psf: &LocalPsf, noise: Noise) -> Option<Equations> {
        let count = psf.features.len();
        let (mut matrix, mut vector) = (DMatrix::zeros(count, count), DVector::zeros(count));
        let (mut own_matrix, mut own_vector) = (Matrix6::zeros(), Vector6::zeros());
        let mut coupling = vec![Vector6::zeros(); count];
        self.for_each_residual(psf, noise, |Residual { value, weight, by_own, sample, .. }| {
            own_matrix.ger(weight, &by_own, &by_own, 1.0);
            own_vector += weight * value * by_own;
            for &(feature, slope) in &sample.by_feature {
                let (weighted, mut column) =
                    (weight * self.own[0] * slope, matrix.column_mut(feature));
                vector[feature] += weighted * value;
                coupling[feature] += weighted * by_own;
                let (weighted, column): (f64, &mut [f64]) =
                    (weighted * self.own[0], column.as_mut_slice());
                sample
                    .by_feature
                    .iter()
                    .for_each(|&(other, slope)| column[other] += weighted * slope);
            }
        });
        let lower = own_matrix.cholesky()?.unpack();
        let own_vector = lower.solve_lower_triangular(&own_vector)?;
        let coupling = coupling
            .iter()
            .map(|row| lower.solve_lower_triangular(row))
            .collect::<Option<Vec<_>>>()?;
        for own in 0..6 {
            let column = DVector::from_iterator(count, coupling.iter().map(|row| row[own]));
            matrix.ger(OWN_DAMPING - 1.0, &column, &column, 1.0);
            vector.axpy(-own_vector[own], &column, 1.0);
        }
        Some(Equations { matrix, vector })
    }

    fn for_each_residual(&self, psf: &LocalPsf, noise: Noise, mut visit: impl FnMut(Residual)) {
        let ([height, row, column, sky, down, across], mut sample) =
            (self.own.into(), Sample::default());
        for &([v, u], measured) in &self.pixels {
            let offset = [v - row, u - column];
            psf.sample(offset, &mut sample);
            let light = height * sample.value;
            let (value, precision) =
                (measured - light - sky - down * v - across * u, noise.variance(light).recip());
            let weight = precision / (1.0 + precision * (value / ROBUST_SCALE).powi(2));
            let by_own = Vector6::new(
                sample.value,
                -height * sample.slope[0],
                -height * sample.slope[1],
                1.0,
                v,
                u,
            );
            visit(Residual { offset, light, value, precision, weight, by_own, sample: &sample });
        }
    }
}
