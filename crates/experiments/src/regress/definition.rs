//! The model written out from its definition, with a dense matrix. It shares no code with the
//! samplers or with the plain `f64` posterior, so it also catches a fault that those two share.

use anyhow::Result;
use mlwg_pipeline::{Boundary, Method, Psf, Scatter};
use mlwg_posterior::{Bound, Likelihood, Posterior, Prior, PriorKind};
use mlwg_samplers::{Chain, Sampler, Settings};
use nalgebra::DMatrix;
use ndarray::Array2;
use statrs::distribution::{ContinuousCDF, Normal};

/// Student's `ν`, a free choice.
const STUDENT_NU: f64 = 3.0;

#[derive(Clone, Copy)]
pub(super) enum Noise {
    White,
    /// The levels change from pixel to pixel, between the reference level and this many times it.
    Uneven(f64),
    Poisson {
        gain: f64,
        background: f64,
    },
}

/// A number from 0 to 1 that changes from each pixel to the next.
fn pattern(pixel: usize, salt: usize) -> f64 {
    ((7 * pixel + 3 * salt + pixel * pixel / 5) % 11) as f64 / 10.0
}

/// The weight of a pixel's `dv²`, `dh²`, `dvv²` or `dhh²` under the steered prior.
fn steering(pixel: usize, place: usize) -> f32 {
    (0.05 + 0.4 * pattern(pixel, place + 1)) as f32
}

#[derive(Clone)]
pub(super) struct Definition {
    /// NaN where missing.
    pub(super) data: Array2<f64>,
    /// It sums to 1, and has light in its first and last rows and columns.
    pub(super) psf: Array2<f64>,
    pub(super) boundary: Boundary,
    pub(super) noise_std: f64,
    pub(super) delta: f64,
    pub(super) epsilon: f64,
    pub(super) prior: PriorKind,
    pub(super) noise: Noise,
    pub(super) is_positive: bool,
    /// Under Gaussian noise, data at or below the first value and at or above the second are bounds.
    pub(super) range: [f64; 2],
}

impl Definition {
    /// The paper's model.
    pub(super) fn new(
        data: Array2<f64>,
        psf: Array2<f64>,
        boundary: Boundary,
        [noise_std, delta, epsilon]: [f64; 3],
    ) -> Self {
        let (prior, noise) = (PriorKind::Tv, Noise::White);
        let range = [f64::NEG_INFINITY, f64::INFINITY];
        Self {
            data,
            psf,
            boundary,
            noise_std,
            delta,
            epsilon,
            prior,
            noise,
            is_positive: false,
            range,
        }
    }

    /// The samplers that can run on it.
    pub(super) fn samplers(&self) -> &'static [Method] {
        if self.is_positive { &[Method::Hmc] } else { &[Method::Hmc, Method::Mlwg, Method::Mala] }
    }

    /// The standard deviation of Gaussian noise at a pixel of the data, counted row by row.
    pub(super) fn level(&self, datum: usize) -> f64 {
        match self.noise {
            Noise::Uneven(span) => self.noise_std * span.powf(pattern(datum, 0)),
            _ => self.noise_std,
        }
    }

    /// The shape of the unknown image.
    pub(super) fn shape(&self) -> (usize, usize) {
        let ((rows, columns), (tall, wide)) = (self.data.dim(), self.psf.dim());
        if self.boundary == Boundary::Zero {
            (rows, columns)
        } else {
            (rows + tall - 1, columns + wide - 1)
        }
    }

    /// `A`, from the unknown pixels to all pixels of the data, each row by row.
    pub(super) fn blur(&self) -> DMatrix<f64> {
        let ((rows, columns), (tall, wide)) = (self.shape(), self.psf.dim());
        // A point at the data's pixel p puts the PSF's entry k at p + k − size/2.
        let centre =
            |size: usize| if self.boundary == Boundary::Zero { size / 2 } else { size - 1 };
        DMatrix::from_fn(self.data.len(), rows * columns, |to, from| {
            let i = (to / self.data.ncols() + centre(tall)).wrapping_sub(from / columns);
            let j = (to % self.data.ncols() + centre(wide)).wrapping_sub(from % columns);
            self.psf.get((i, j)).copied().unwrap_or(0.0)
        })
    }

    /// `U`, of the unknown pixels row by row.
    pub(super) fn potential(&self) -> impl Fn(&[f64]) -> f64 {
        let (by_datum, shape) = (self.blur().transpose(), self.shape());
        let data = Vec::from_iter(self.data.iter().enumerate().map(|(at, &y)| (y, self.level(at))));
        move |x| {
            let observed =
                by_datum.as_slice().chunks(x.len()).zip(&data).filter(|(_, (y, _))| !y.is_nan());
            let of_data = observed.map(|(weights, &(y, level))| {
                let blurred: f64 = weights.iter().zip(x).map(|(weight, x)| weight * x).sum();
                match self.noise {
                    Noise::Poisson { gain, background } => {
                        let mean = (blurred + background) / gain;
                        if y > 0.0 { mean - y / gain * mean.ln() } else { mean }
                    }
                    _ if y <= self.range[0] => -Normal::standard().cdf((y - blurred) / level).ln(),
                    _ if y >= self.range[1] => -Normal::standard().cdf((blurred - y) / level).ln(),
                    _ => 0.5 * ((y - blurred) / level).powi(2),
                }
            });
            of_data
                .chain((0..x.len()).map(|at| self.term(at, self.differences(x, shape, at))))
                .sum()
        }
    }

    /// `dv`, `dh`, `dvv`, `dhh` and `dvh` at an unknown pixel.
    pub(super) fn differences(
        &self,
        x: &[f64],
        (rows, columns): (usize, usize),
        at: usize,
    ) -> [f64; 5] {
        let outside = if self.boundary == Boundary::Zero { 0.0 } else { f64::NAN };
        let near = |down: isize, across: isize| {
            let (i, j) = (
                (at / columns).wrapping_add_signed(down),
                (at % columns).wrapping_add_signed(across),
            );
            if i < rows && j < columns { x[i * columns + j] } else { outside }
        };
        let (here, below, right) = (x[at], near(1, 0), near(0, 1));
        let all = [
            below - here,
            right - here,
            below - 2.0 * here + near(-1, 0),
            right - 2.0 * here + near(0, -1),
            near(1, 1) - below - right + here,
        ];
        all.map(|difference| if difference.is_nan() { 0.0 } else { difference })
    }

    fn term(&self, at: usize, differences: [f64; 5]) -> f64 {
        let (squares, Self { delta, epsilon, .. }) = (differences.map(|d| d * d), self);
        let [dv, dh, dvv, dhh, dvh] = squares;
        match self.prior {
            PriorKind::Tv => delta * (dv + dh + epsilon).sqrt(),
            PriorKind::Anisotropic => delta * ((dv + epsilon).sqrt() + (dh + epsilon).sqrt()),
            PriorKind::Gaussian => 0.5 * delta * delta * (dv + dh),
            PriorKind::Student => {
                0.5 * (STUDENT_NU + 2.0) * (delta * delta * (dv + dh) / STUDENT_NU).ln_1p()
            }
            PriorKind::Hessian => delta * (dvv + 2.0 * dvh + dhh + epsilon).sqrt(),
            PriorKind::Steered => {
                let sum: f64 =
                    (0..4).map(|place| f64::from(steering(at, place)) * squares[place]).sum();
                (1.0 + delta * delta * sum).sqrt()
            }
            // It fails every check until it is written out here.
            _ => f64::NAN,
        }
    }

    /// The same model in the code under test.
    pub(super) fn posterior(&self) -> Result<Posterior> {
        let (data, psf, boundary) = (self.data.view(), Psf::new(self.psf.view())?, self.boundary);
        let likelihood = match self.noise {
            Noise::White => Likelihood::new(data, psf, self.noise_std, boundary),
            Noise::Uneven(_) => {
                let levels =
                    Array2::from_shape_fn(data.dim(), |(i, j)| self.level(i * data.ncols() + j));
                Likelihood::with_noise_map(data, psf, levels.view(), boundary)
            }
            Noise::Poisson { gain, background } => {
                let background = Array2::from_elem(data.dim(), background);
                Likelihood::poisson(data, psf, gain, 0.0, background.view(), boundary)
            }
        }?;
        let [low, high] = self.range;
        let bound =
            |y| (y <= low).then_some(Bound::AtMost).or((y >= high).then_some(Bound::AtLeast));
        let likelihood = likelihood.with_bounds(data.mapv(bound).view())?;
        let shape = self.shape();
        let maps = [0, 1, 2, 3]
            .map(|place| Array2::from_shape_fn(shape, |(i, j)| steering(i * shape.1 + j, place)));
        let prior = match self.prior {
            PriorKind::Steered => Prior::steered(self.delta, maps.each_ref().map(|map| map.view())),
            kind => Prior::of_kind(kind, self.delta, self.epsilon)?.with_nu(STUDENT_NU),
        }?;
        let posterior = Posterior::new(likelihood, prior);
        Ok(if self.is_positive { posterior.positive() } else { posterior })
    }

    /// A chain from the MAP through its warm-up, and the cycles that do about as much as one of HMC.
    pub(super) fn warm_chain(
        &self,
        method: Method,
        block: usize,
        seed: u64,
    ) -> Result<(Chain, u64)> {
        let (warmup, thin) = if method == Method::Hmc { (300, 1) } else { (6000, 10) };
        let posterior = self.posterior()?;
        let sampler = Sampler::new(&posterior, Settings::new(method, warmup).block(block))?;
        let map = mlwg_map::Solver::new().solve(&posterior).image;
        let mut chain =
            sampler.chain(sampler.scatter(map.view(), Scatter::Noise, seed, 0).view(), seed, 0)?;
        chain.advance(warmup);
        Ok((chain, thin))
    }
}
