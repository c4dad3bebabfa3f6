//! The last steps of the kernel, up the gradient of its marginal likelihood.
//!
//! That gradient is the mean over the scene's posterior of the residual's correlation with the scene. The
//! posterior mean gives one part of it, and one draw the other. The steps are Newton's, with the curvature
//! that the scene would have under even weights.

use ndarray::{Array2, Zip};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::kernel::Kernel;
use super::picture::Picture;
use super::quadratic::{Toeplitz, onto_simplex};
use super::scene::{Precision, Problem};
use crate::Error;
use crate::local::Pixel;
use crate::stop::{Stop, or_stopped};
use crate::torus::{Image, Spectrum, Torus, difference};

/// The rounds in which only the scene's weights settle, and those in which the kernel moves too. More of
/// the second let the errors of the prior into the kernel.
const SETTLING_ROUNDS: usize = 8;
const MOVING_ROUNDS: usize = 18;
/// The strength of the scene's prior. A larger one thins the kernel and drops its faint parts, and a smaller
/// one gives it a haze. So it is multiplied by the ratio by which the kernel has spread.
const STRENGTH: f32 = 1.35;
/// Kernels are compared under this strength. At 1 the comparison would favour neither wide nor narrow ones.
const COMPARED_STRENGTH: f32 = 1.03;
/// Each pixel of a kernel that has light adds this to its free energy, as the penalty of one more parameter.
const PIXEL_PENALTY: f64 = 6.0;
/// A lens leaves a scene's edges as soft as a Gaussian of this width does. That is not counted as shake.
const SOFTNESS: f32 = 0.8;
/// The share of Newton's step that is taken, and that of the last step that is taken again.
const STEP_SHARE: f32 = 0.3;
const MOMENTUM: f64 = 0.7;
/// The curvature is raised at the finest detail by this share of its mean, and on the diagonal by the second.
const DETAIL_DAMPING: f32 = 2.0;
const RIDGE: f64 = 0.05;
/// The first scene is that under this weight on the squared gradient.
const FIRST_WEIGHT: f32 = 0.02;
/// Light may move to the neighbours of the first pixels, and of those that are left after [`Kernel::cleaned`] with these.
const LEAST_HEIGHT: f64 = 0.13;
const LEAST_LIGHT: f64 = 0.01;
/// In all, it may move this many pixels from where it starts.
const MOST_GROWTH: usize = 4;
/// Pixels this close to a clipped one are left out.
const CLIPPED_REACH: usize = 1;

/// The picture in units of its noise, on a torus with room for some kernels.
pub(super) struct Data {
    problem: Problem,
    values: Image,
    /// The transform of the lens's softness.
    softness: Array2<f32>,
}

impl Data {
    /// For kernels of at most this `shape`.
    pub(super) fn new(picture: &Picture, shape: Pixel) -> Self {
        let torus = Torus::around(picture.values.dim(), shape);
        let level = picture.values.mean().unwrap_or(0.0);
        let observed = torus.padded(picture.usable(CLIPPED_REACH).view());
        Self {
            values: torus.extended(((&picture.values - level) / picture.noise as f32).view()),
            softness: torus.at_frequencies(|down, across| {
                libm::expf(-0.5 * SOFTNESS * SOFTNESS * (down * down + across * across))
            }),
            problem: Problem::new(torus, observed),
        }
    }

    fn response(&self, kernel: &Kernel) -> Spectrum {
        self.problem.torus.response(kernel.values()) * &self.softness
    }
}

/// A kernel, and the scene's posterior under it.
pub(super) struct Fit<'a> {
    data: &'a Data,
    pub(super) kernel: Kernel,
    mean: Image,
    /// One draw less the mean.
    deviation: Image,
}

impl<'a> Fit<'a> {
    /// Lets the scene's weights settle under `kernel`.
    pub(super) fn new(data: &'a Data, kernel: Kernel, stop: Stop) -> Result<Self, Error> {
        let (torus, response) = (&data.problem.torus, data.response(&kernel));
        let variance =
            (response.mapv(|k| k.norm_sqr()) + torus.gradient_power() * FIRST_WEIGHT).recip();
        let mean =
            torus.inverse(torus.transform(&data.values) * response.mapv(|k| k.conj()) * &variance);
        let deviation = torus.filtered(&white_noise(torus)(), &variance.sqrt()) * 0.5;
        let mut fit = Self { data, kernel, mean, deviation };
        for _ in 0..SETTLING_ROUNDS {
            or_stopped(fit.improve_scene(&fit.precision(STRENGTH)), stop)?;
        }
        Ok(fit)
    }

    /// About minus the logarithm of the kernel's marginal likelihood, up to a constant of the [`Data`].
    pub(super) fn free_energy(&self) -> f64 {
        let precision = self.precision(COMPARED_STRENGTH);
        let residual =
            &self.data.values * &self.data.problem.observed - precision.blurred(&self.mean);
        let squares = residual.pow2() + precision.blurred(&self.deviation).pow2();
        let squares = squares.fold(0.0, |sum, &square| sum + f64::from(square));
        let lit = self.kernel.values().iter().filter(|&&value| value > 0.0).count();
        0.5 * (squares + precision.prior_energy() + precision.log_determinant())
            + PIXEL_PENALTY * lit as f64
    }

    pub(super) fn refine(mut self, stop: Stop) -> Result<Kernel, Error> {
        let (Data { problem, values, softness }, shape) = (self.data, self.kernel.shape());
        let (mut last, near_start) = (self.kernel.clone(), self.kernel.surroundings(MOST_GROWTH));
        let beside_start = self.kernel.surroundings(1);
        let first_area = self.kernel.area();
        for _ in 0..MOVING_ROUNDS {
            let spread = or_stopped((self.kernel.area() / first_area) as f32, stop)?;
            let precision = self.precision(STRENGTH * spread);
            let left = self.improve_scene(&precision);
            let (of_mean, of_deviation) = rayon::join(
                || gradient(problem, &precision, &self.mean, &left.0, Some(values)),
                || gradient(problem, &precision, &self.deviation, &left.1, None),
            );
            let gradient = problem.torus.lags((of_mean + of_deviation) * softness, shape);
            let curvature = curvature(problem, &precision, &self.mean, softness) / STEP_SHARE;
            let curvature = Toeplitz::new(&problem.torus, &curvature, shape, RIDGE);

            let kernel = self.kernel.values();
            let target =
                curvature.times(&((&kernel - &last.values()) * MOMENTUM + kernel)) + gradient;
            let allowed = (self.kernel.cleaned(LEAST_HEIGHT, LEAST_LIGHT).surroundings(1)
                & &near_start)
                | &beside_start;
            let next = curvature.minimise(&target, kernel, |k| onto_simplex(k, &allowed));
            let Some(next) = Kernel::new(next) else { break };
            last = std::mem::replace(&mut self.kernel, next);
        }
        Ok(self.kernel)
    }

    fn precision(&self, strength: f32) -> Precision<'a> {
        let (response, sharpness) =
            (self.data.response(&self.kernel), self.kernel.values().pow2().sum());
        Precision::new(
            &self.data.problem,
            response,
            sharpness as f32,
            strength,
            [&self.mean, &self.deviation],
        )
    }

    /// Gives the solver's residuals for the mean and for the deviation.
    fn improve_scene(&mut self, precision: &Precision) -> (Image, Image) {
        let Data { problem, values, .. } = self.data;
        rayon::join(
            || precision.solve(&mut self.mean, precision.right_side_of(values)),
            || {
                precision.solve(
                    &mut self.deviation,
                    precision.random_right_side(white_noise(&problem.torus)),
                )
            },
        )
    }
}

/// Gives images of random signs. They are the same in every round, so that the solver can carry on.
fn white_noise(torus: &Torus) -> impl FnMut() -> Image {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    move || Image::from_shape_simple_fn(torus.shape, || if random.random() { 1.0 } else { -1.0 })
}

/// The transform of the correlation of `image` with its residual from `data`, or from 0. The residual is
/// corrected for what the solver has `left` unsolved, to which the coarsest detail is very sensitive.
fn gradient(
    Problem { torus, observed, .. }: &Problem,
    precision: &Precision,
    image: &Image,
    left: &Image,
    data: Option<&Image>,
) -> Spectrum {
    let mut residual = -precision.blurred(image);
    data.into_iter().for_each(|data| residual += &(data * observed));
    let correction = torus.transform(left) * &precision.response * &precision.typical_variance;
    (torus.transform(&residual) - correction) * torus.transform(image).mapv(|x| x.conj())
}

/// At each frequency, the scene's power over the variance that the data would have without it.
fn curvature(
    Problem { torus, observed, .. }: &Problem,
    precision: &Precision,
    mean: &Image,
    softness: &Array2<f32>,
) -> Array2<f32> {
    let [down, across] = [(1, 0), (0, 1)]
        .map(|step| torus.transform(&(difference(mean, step) * observed)).mapv(|x| x.norm_sqr()));
    let gradient_power = torus.gradient_power();
    let mut curvature = (down + across) / gradient_power.mapv(|power| power.max(1e-9))
        * softness.pow2()
        * &precision.typical_prior
        * &precision.typical_variance;
    let damping = DETAIL_DAMPING * curvature.mean().unwrap_or(0.0);
    // The gradient's power is at most 8.
    Zip::from(&mut curvature).and(&gradient_power).for_each(|curvature, power| {
        *curvature += damping * (power / 8.0).powi(2);
    });
    curvature
}
