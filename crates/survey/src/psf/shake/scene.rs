//! The Gaussian posterior of the scene under a kernel, for a prior that follows the scene's own edges.
//!
//! All values are in units of the noise.

use ndarray::{Array2, Zip};
use rustfft::num_complex::Complex32;

use crate::torus::{Image, Spectrum, Step, Torus, add_shifted};

/// A difference's weight is its share of the prior's strength, over its mean square nearby.
/// That mean is taken with these weights along each axis, and the second number is added to it.
const NEARBY: [f32; 5] = [0.04, 0.24, 0.44, 0.24, 0.04];
const LEAST_SQUARE: f32 = 0.05;
/// The steps of conjugate gradients after each change of the weights.
const SOLVER_STEPS: usize = 5;
/// The preconditioner takes the data's curvature at a pixel as this many times the sum of the kernel's squares.
const DATA_CURVATURE: f32 = 4.0;

/// A difference that the prior penalises.
struct Difference {
    taps: &'static [(Step, f32)],
    share: f32,
}

const DIFFERENCES: [Difference; 6] = [
    Difference { taps: &[((0, 0), -1.0), ((1, 0), 1.0)], share: 0.15 },
    Difference { taps: &[((0, 0), -1.0), ((0, 1), 1.0)], share: 0.15 },
    Difference { taps: &[((0, 0), -1.0), ((1, 1), 1.0)], share: 0.15 },
    Difference { taps: &[((0, 0), -1.0), ((1, -1), 1.0)], share: 0.15 },
    Difference { taps: &[((-1, 0), 1.0), ((0, 0), -2.0), ((1, 0), 1.0)], share: 0.2 },
    Difference { taps: &[((0, -1), 1.0), ((0, 0), -2.0), ((0, 1), 1.0)], share: 0.2 },
];

impl Difference {
    fn of(&self, image: &Image) -> Image {
        let mut sum = Image::zeros(image.dim());
        self.taps.iter().for_each(|&(step, factor)| add_shifted(&mut sum, factor, image, step));
        sum
    }

    fn add_adjoint(&self, sum: &mut Image, image: &Image) {
        self.taps.iter().for_each(|&((i, j), factor)| add_shifted(sum, factor, image, (-i, -j)));
    }

    /// The power that it passes at a frequency.
    fn power(&self, down: f32, across: f32) -> f32 {
        let wave = |&((i, j), factor): &(Step, f32)| {
            let (sin, cos) = libm::sincosf(i as f32 * down + j as f32 * across);
            Complex32::new(cos, sin) * factor
        };
        self.taps.iter().map(wave).sum::<Complex32>().norm_sqr()
    }
}

/// What stays the same while the kernel is refined.
pub(super) struct Problem {
    pub(super) torus: Torus,
    /// 1 at the pixels that have data.
    pub(super) observed: Image,
    /// The power that each difference passes.
    powers: [Array2<f32>; DIFFERENCES.len()],
}

impl Problem {
    pub(super) fn new(torus: Torus, observed: Image) -> Self {
        let powers =
            DIFFERENCES.map(|of| torus.at_frequencies(|down, across| of.power(down, across)));
        Self { torus, observed, powers }
    }
}

/// The posterior's precision `KᵀK + Σ DᵀWD`.
pub(super) struct Precision<'a> {
    problem: &'a Problem,
    pub(super) response: Spectrum,
    adjoint: Spectrum,
    weights: [Image; DIFFERENCES.len()],
    /// The prior's precision at each frequency, if each weight were its typical one everywhere.
    pub(super) typical_prior: Array2<f32>,
    /// The posterior's variance at each frequency, likewise.
    pub(super) typical_variance: Array2<f32>,
    /// The preconditioner's factor at each pixel, for how far its weights are from the typical ones.
    scales: Image,
    /// The prior's curvature at each pixel, over the typical one.
    stiffness: Image,
    strength: f32,
}

impl<'a> Precision<'a> {
    /// The weights follow the expected squares of the differences, which a `mean` and the `deviation` of
    /// one draw from it give. `sharpness` is the sum of the kernel's squares.
    pub(super) fn new(
        problem: &'a Problem,
        response: Spectrum,
        sharpness: f32,
        strength: f32,
        [mean, deviation]: [&Image; 2],
    ) -> Self {
        let weights = DIFFERENCES.map(|difference| {
            let squares = nearby(&(difference.of(mean).pow2() + difference.of(deviation).pow2()));
            squares.mapv_into(|square| strength * difference.share / (square + LEAST_SQUARE))
        });
        let mut typical_prior = Array2::zeros(response.dim());
        let mut diagonal = Image::zeros(mean.dim());
        for ((difference, weights), power) in DIFFERENCES.iter().zip(&weights).zip(&problem.powers)
        {
            typical_prior.scaled_add(geometric_mean(weights), power);
            diagonal.scaled_add(difference.taps.iter().map(|(_, tap)| tap * tap).sum(), weights);
        }
        let (of_data, typical) = (DATA_CURVATURE * sharpness, geometric_mean(&diagonal));
        Self {
            problem,
            adjoint: response.mapv(|k| k.conj()),
            typical_variance: (response.mapv(|k| k.norm_sqr()) + &typical_prior).recip(),
            scales: nearby(&diagonal)
                .mapv_into(|own| ((of_data + typical) / (of_data + own)).sqrt()),
            stiffness: diagonal / typical,
            strength,
            typical_prior,
            response,
            weights,
        }
    }

    /// Twice the prior's potential, with each weight at its best value and up to a constant.
    pub(super) fn prior_energy(&self) -> f64 {
        let of_difference = |(difference, weights): (&Difference, &Image)| {
            -f64::from(self.strength * difference.share) * mean_log(weights) * weights.len() as f64
        };
        DIFFERENCES.iter().zip(&self.weights).map(of_difference).sum()
    }

    /// About the logarithm of its determinant: each pixel counts as if its own weights held everywhere.
    pub(super) fn log_determinant(&self) -> f64 {
        const QUANTILES: usize = 12;
        let mut sorted = Vec::from_iter(self.stiffness.iter().copied().step_by(7));
        sorted.sort_by(f32::total_cmp);
        let of_quantile = |n: usize| {
            let stiffness = sorted[(2 * n + 1) * sorted.len() / (2 * QUANTILES)];
            mean_log(&(self.response.mapv(|k| k.norm_sqr()) + &self.typical_prior * stiffness))
        };
        (0..QUANTILES).map(of_quantile).sum::<f64>() / QUANTILES as f64
            * self.stiffness.len() as f64
    }

    /// The blurred `image` at the observed pixels.
    pub(super) fn blurred(&self, image: &Image) -> Image {
        let Problem { torus, observed, .. } = self.problem;
        torus.inverse(torus.transform(image) * &self.response) * observed
    }

    /// The right-hand side whose solution is the mean for these `data`.
    pub(super) fn right_side_of(&self, data: &Image) -> Image {
        let Problem { torus, observed, .. } = self.problem;
        torus.inverse(torus.transform(&(data * observed)) * &self.adjoint)
    }

    /// One whose solution is a draw less the mean. Each call of `noise` gives new white noise.
    pub(super) fn random_right_side(&self, mut noise: impl FnMut() -> Image) -> Image {
        let mut right_side = self.right_side_of(&noise());
        for (difference, weights) in DIFFERENCES.iter().zip(&self.weights) {
            difference.add_adjoint(&mut right_side, &(noise() * weights.sqrt()));
        }
        right_side
    }

    /// Moves `image` towards the solution for `right_side`, and gives the residual.
    pub(super) fn solve(&self, image: &mut Image, right_side: Image) -> Image {
        let mut residual = right_side - self.times(image);
        let (mut direction, mut last_size) = (Image::zeros(image.dim()), f32::INFINITY);
        for _ in 0..SOLVER_STEPS {
            let scaled = &residual * &self.scales;
            let step = self.problem.torus.filtered(&scaled, &self.typical_variance) * &self.scales;
            let size = dot(&residual, &step);
            if !size.is_normal() {
                break;
            }
            direction = direction * (size / last_size) + step;
            let product = self.times(&direction);
            let length = size / dot(&direction, &product);
            image.scaled_add(length, &direction);
            residual.scaled_add(-length, &product);
            last_size = size;
        }
        residual
    }

    fn times(&self, image: &Image) -> Image {
        let mut product = self.right_side_of(&self.blurred(image));
        for (difference, weights) in DIFFERENCES.iter().zip(&self.weights) {
            difference.add_adjoint(&mut product, &(difference.of(image) * weights));
        }
        product
    }
}

fn nearby(image: &Image) -> Image {
    let along = |image: &Image, (down, right): Step| {
        let mut sum = Image::zeros(image.dim());
        for (lag, weight) in (-2..).zip(NEARBY) {
            add_shifted(&mut sum, weight, image, (lag * down, lag * right));
        }
        sum
    };
    along(&along(image, (1, 0)), (0, 1))
}

fn geometric_mean(image: &Image) -> f32 {
    libm::exp(mean_log(image)) as f32
}

/// That of every seventh value, which is close enough. No side of a torus is a multiple of 7.
fn mean_log(values: &Array2<f32>) -> f64 {
    let logs = values.iter().step_by(7).map(|&value| f64::from(libm::logf(value)));
    logs.sum::<f64>() / values.len().div_ceil(7) as f64
}

fn dot(a: &Image, b: &Image) -> f32 {
    Zip::from(a.rows()).and(b.rows()).fold(0.0, |sum, a, b| sum + a.dot(&b))
}
