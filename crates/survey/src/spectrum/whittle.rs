//! A model of the power spectrum, and its fit by Whittle's likelihood.
//!
//! ```text
//! power(f) = |H(f)|² · scene(f)  +  white  +  colour(f)  +  error · scene(f)
//! ```
//!
//! `H` is the PSF's transform. The scene is a power law that may depend on direction. `colour` is a
//! bump around zero: the noise that compression or resampling has left. `error` is the power of
//! what the true `H` has beyond the given one.

use nalgebra::{SMatrix, SVector};

use super::periodogram::{Bin, Periodogram};
use crate::local::{median, quantile};

// The parameters. Levels, widths and the error are logarithms.
const SCENE: usize = 0;
/// The scene's power falls as this power of the frequency, `2α`.
const EXPONENT: usize = 1;
/// The first of four, which multiply a bin's harmonics.
const DIRECTION: usize = 2;
/// The scene's power has the further factor `exp(−softness · f²)`.
const SOFTNESS: usize = 6;
/// The power law's exponent changes by twice this for each factor of `e` in the frequency.
const BEND: usize = 7;
const WHITE: usize = 8;
const BUMP: usize = 9;
/// The first of two: the bump's squared widths, vertical and horizontal.
const WIDTH: usize = 10;
/// The bump is `exp(−(f²/width²)^flatness)`.
const FLATNESS: usize = 12;
const ERROR: usize = 13;
const PARAMETERS: usize = 14;

type Vector = SVector<f64, PARAMETERS>;

/// The logarithm of the frequency at which the scene's level is stated: `ln(0.1)`.
const LOG_PIVOT_FREQUENCY: f64 = -2.3;
/// The bump is from 0.1 to 1 cycles a pixel wide, so this is `ln(0.1²)`. A narrower one would imitate the scene.
const LEAST_LOG_WIDTH: f64 = -4.6;
const MOST_STEPS: usize = 40;
/// No step changes the logarithm of a level by more than this. Scoring overshoots from far below.
const LONGEST_STEP: f64 = 2.0;
/// The fit ends when a step lowers the misfit by less than this.
const MISFIT_TOLERANCE: f64 = 2e-5;

/// The terms that a model has beside the power law and white noise.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Terms {
    /// Whether the scene may depart from a power law.
    pub(crate) softness: bool,
    pub(crate) colour: bool,
    pub(crate) error: bool,
}

/// The model's power at one frequency.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Parts {
    pub(crate) signal: f64,
    pub(crate) white: f64,
    pub(crate) colour: f64,
    pub(crate) error: f64,
}

impl Parts {
    pub(crate) fn total(&self) -> f64 {
        self.signal + self.white + self.colour + self.error
    }
}

/// A model with values for its parameters.
#[derive(Clone, Debug)]
pub(crate) struct Fit {
    pub(super) terms: Terms,
    values: Vector,
    /// Minus the logarithm of the likelihood, for one bin on average. Only differences matter.
    pub(crate) misfit: f64,
}

impl Fit {
    /// Fits `terms`, which are neither colour nor error, for a PSF with this `transfer` in each bin.
    /// The periodogram's unit is a first estimate of the noise.
    pub(crate) fn new(periodogram: &Periodogram, transfer: &[f64], terms: Terms) -> Self {
        let mut values = Vector::zeros();
        (values[EXPONENT], values[FLATNESS]) = (2.5, 1.5);
        let lowest = periodogram.bins.iter().fold(0.0, |low, bin| bin.log_frequency.min(low));
        let bins = periodogram.bins.iter().zip(transfer);
        let low = bins.filter(|(bin, _)| bin.log_frequency < lowest + 0.7);
        let levels = low.map(|(bin, passed)| {
            libm::log(bin.power.max(1.0) / passed.max(0.01))
                + values[EXPONENT] * (bin.log_frequency - LOG_PIVOT_FREQUENCY)
        });
        values[SCENE] = median(levels).unwrap_or(0.0);
        let mut powers = Vec::from_iter(periodogram.bins.iter().map(|bin| bin.power));
        values[WHITE] = libm::log(quantile(&mut powers, 0.1).unwrap_or(1.0).max(1.0));
        Self { terms, values, misfit: f64::INFINITY }.improved(periodogram, transfer)
    }

    /// Fits more terms, starting from this fit.
    pub(crate) fn with(&self, periodogram: &Periodogram, transfer: &[f64], terms: Terms) -> Self {
        let mut start = Self { terms, ..self.clone() };
        if terms.error && !self.terms.error {
            start.values[ERROR] = -6.0;
        }
        if !terms.colour || self.terms.colour {
            return start.improved(periodogram, transfer);
        }
        // Without a bump, the scene has bent to take up the colour. So it starts straight again.
        (start.values[EXPONENT], start.values[SOFTNESS]) = (self.values[EXPONENT].max(2.0), 0.0);
        start.values[BEND] = 0.0;
        start.values.rows_mut(WIDTH, 2).fill(-2.4);
        let from_height = |height: f64| {
            let mut start = start.clone();
            (start.values[BUMP], start.values[WHITE]) =
                (self.values[WHITE] + height, self.values[WHITE] - 1.0);
            start.improved(periodogram, transfer)
        };
        let (low, high) = rayon::join(|| from_height(1.0), || from_height(3.5));
        if high.misfit < low.misfit - MISFIT_TOLERANCE { high } else { low }
    }

    /// The model in each bin.
    pub(crate) fn parts(&self, periodogram: &Periodogram, transfer: &[f64]) -> Vec<Parts> {
        let model = self.model();
        periodogram.bins.iter().zip(transfer).map(|(bin, &passed)| model(bin, passed).0).collect()
    }

    /// Fisher scoring with Levenberg's damping. A parameter that presses on a bound stays there.
    pub(crate) fn improved(mut self, periodogram: &Periodogram, transfer: &[f64]) -> Self {
        let (low, high) = self.bounds();
        self.misfit = self.misfit_to(periodogram, transfer);
        let mut damping = 1e-3;
        for _ in 0..MOST_STEPS {
            let (mut score, mut information) = self.score(periodogram, transfer);
            for k in 0..PARAMETERS {
                if if score[k] > 0.0 { self.values[k] >= high[k] } else { self.values[k] <= low[k] }
                {
                    score[k] = 0.0;
                    information.fill_row(k, 0.0);
                    information.fill_column(k, 0.0);
                }
            }
            let better = (0..8).find_map(|_| {
                let ridge = information.diagonal().add_scalar(1e-4) * damping;
                damping *= 6.0;
                let step = (information + SMatrix::from_diagonal(&ridge)).cholesky()?.solve(&score);
                let longest = [SCENE, WHITE, BUMP, ERROR]
                    .map(|k| step[k].abs())
                    .into_iter()
                    .fold(LONGEST_STEP, f64::max);
                let step = step * (LONGEST_STEP / longest);
                let mut next = Self { values: (self.values + step).sup(&low).inf(&high), ..self };
                next.misfit = next.misfit_to(periodogram, transfer);
                (next.misfit < self.misfit).then_some(next)
            });
            let Some(better) = better else { break };
            let gain = self.misfit - better.misfit;
            (self, damping) = (better, (damping / 30.0).max(1e-5));
            if gain < MISFIT_TOLERANCE {
                break;
            }
        }
        self
    }

    fn bounds(&self) -> (Vector, Vector) {
        let bound = |k: usize| match k {
            EXPONENT => (0.0, 5.0),
            DIRECTION..SOFTNESS => (-2.0, 2.0),
            SOFTNESS => (0.0, if self.terms.softness { 200.0 } else { 0.0 }),
            BEND if self.terms.softness => (-1.0, 1.0),
            BEND => (0.0, 0.0),
            WHITE => (-12.0, 60.0),
            WIDTH..FLATNESS => (LEAST_LOG_WIDTH, 0.0),
            FLATNESS => (1.0, 2.5),
            ERROR => (-20.0, 0.0),
            _ => (-30.0, 100.0),
        };
        (Vector::from_fn(|k, _| bound(k).0), Vector::from_fn(|k, _| bound(k).1))
    }

    fn misfit_to(&self, periodogram: &Periodogram, transfer: &[f64]) -> f64 {
        let model = self.model();
        let terms = periodogram.bins.iter().zip(transfer).map(|(bin, &passed)| {
            let total = model(bin, passed).0.total();
            bin.power / total + libm::log(total)
        });
        terms.sum::<f64>() / transfer.len() as f64
    }

    /// Minus the misfit's gradient, and its expected Hessian.
    fn score(
        &self,
        periodogram: &Periodogram,
        transfer: &[f64],
    ) -> (Vector, SMatrix<f64, PARAMETERS, PARAMETERS>) {
        let (model, mut score, mut information) = (self.model(), Vector::zeros(), SMatrix::zeros());
        for (bin, &passed) in periodogram.bins.iter().zip(transfer) {
            let (parts, gradient) = model(bin, passed);
            let relative = gradient / parts.total();
            score += relative * (bin.power / parts.total() - 1.0);
            information += relative * relative.transpose();
        }
        (score / transfer.len() as f64, information / transfer.len() as f64)
    }

    /// The power in a bin of which the PSF passes a share, and its gradient in the parameters.
    fn model(&self) -> impl Fn(&Bin, f64) -> (Parts, Vector) {
        let (values, terms) = (self.values, self.terms);
        let white = libm::exp(values[WHITE]);
        let error = if terms.error { libm::exp(values[ERROR]) } else { 0.0 };
        let narrowness = [0, 1].map(|axis| libm::exp(-values[WIDTH + axis]));
        move |bin, passed| {
            let ([a, b, c, d], [v, h]) = (bin.harmonics, bin.squares);
            let below = LOG_PIVOT_FREQUENCY - bin.log_frequency;
            let factors = SVector::from([1.0, below, a, b, c, d, -v - h, below * below]);
            let scene = libm::exp(factors.dot(&values.fixed_rows::<WHITE>(SCENE)));
            let mut parts =
                Parts { signal: passed * scene, white, colour: 0.0, error: error * scene };
            let mut gradient = Vector::zeros();
            gradient
                .fixed_rows_mut::<WHITE>(SCENE)
                .copy_from(&(factors * (parts.signal + parts.error)));
            (gradient[WHITE], gradient[ERROR]) = (white, parts.error);
            if terms.colour {
                let (v, h) = (v * narrowness[0], h * narrowness[1]);
                let log = libm::log(v + h);
                let fall = libm::exp(values[FLATNESS] * log);
                parts.colour = libm::exp(values[BUMP] - fall);
                let widening = parts.colour * fall * values[FLATNESS] / (v + h);
                (gradient[BUMP], gradient[FLATNESS]) = (parts.colour, -parts.colour * fall * log);
                (gradient[WIDTH], gradient[WIDTH + 1]) = (widening * v, widening * h);
            }
            (parts, gradient)
        }
    }
}
