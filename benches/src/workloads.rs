//! The paper's problem on the free `camera` image, at any size and under any blur.
//!
//! The settings are constants, so a failure here is a bug and panics.

use std::time::Instant;

use mlwg_formats::Selection;
use mlwg_kernels::{Stream, VectorLevel};
use mlwg_pipeline::simulate;
use mlwg_posterior::{Boundary, Likelihood, Posterior, Prior, Psf};
use mlwg_samplers::{Chain, Method, Sampler, Scatter, Settings, StepSize};
use ndarray::{Array2, Array3, ArrayView2, Axis, s};
use rayon::{ThreadPool, ThreadPoolBuilder};

/// The paper's first blur, which is separable.
pub const GAUSSIAN: &str = "gaussian:sigma=8,radius=8";
/// The paper's second blur, which is thin.
pub const MOTION: &str = "motion:length=17,angle=45";
/// A blur of 17 × 17 that is neither separable nor thin.
pub const DENSE_17: &str = "moffat:fwhm=8,beta=2.5,radius=8";
/// The same kind of blur at 41 × 41.
pub const DENSE_41: &str = "moffat:fwhm=16,beta=2.5,radius=20";
/// The paper's `σ`.
pub const NOISE_STD: f64 = 0.01;
/// The paper's `δ`.
pub const DELTA: f64 = 35.8;
/// The paper's `ε`.
pub const EPSILON: f64 = 1e-5;

/// The cycles of local HMC that take a start into the posterior's bulk.
const WARMUP_CYCLES: u64 = 40;
/// The flux of the faintest star in noise levels, and that of the brightest over it.
const FAINTEST_STAR: f64 = 30.0;
const RANGE_OF_STARS: f64 = 100.0;

/// The centre of `camera`, `period` pixels a side, mirrored outwards to `side`.
pub fn sharp(side: usize, period: usize) -> Array2<f64> {
    let file = include_bytes!("../../experiments/images/camera.png");
    let camera =
        mlwg_formats::decode(file, &Selection::default()).expect("a PNG").into_channels().remove(0);
    let period = period.min(side);
    let place = |at: usize| {
        (camera.nrows() - period) / 2 + (at % (2 * period)).min(2 * period - 1 - at % (2 * period))
    };
    Array2::from_shape_fn((side, side), |(i, j)| camera[[place(i), place(j)]] / 255.0)
}

/// `count` points on a flat sky, placed and lit by a low-discrepancy sequence.
pub fn stars(side: usize, count: usize) -> Array2<f64> {
    let mut sky = Array2::from_elem((side, side), 0.1);
    for star in 1..=count {
        let [down, across, light] =
            [2.0f64, 3.0, 5.0].map(|prime| (star as f64 * prime.sqrt()).fract());
        let pixel = [down, across].map(|share| (share * side as f64) as usize);
        sky[pixel] += NOISE_STD * FAINTEST_STAR * RANGE_OF_STARS.powf(light * light);
    }
    sky
}

/// `sharp`, blurred and with the paper's noise.
pub fn blurred(sharp: ArrayView2<f64>, psf: &str, boundary: Boundary) -> Array2<f64> {
    simulate(sharp, &psf.parse().expect("a PSF"), NOISE_STD, boundary, 0).expect("a finite image")
}

/// A posterior and a typical draw from it, where proposals are accepted as often as in a real run.
pub struct Workload {
    /// The posterior.
    pub posterior: Posterior,
    /// The draw.
    pub draw: Array2<f64>,
    /// The instruction set of its chains.
    pub level: VectorLevel,
}

impl Workload {
    /// The workload of `camera` at this side.
    pub fn new(side: usize, psf: &str, boundary: Boundary) -> Self {
        Self::of_data(blurred(sharp(side, 512).view(), psf, boundary).view(), psf, boundary)
    }

    /// The workload of the given data, under the paper's noise and prior.
    pub fn of_data(data: ArrayView2<f64>, psf: &str, boundary: Boundary) -> Self {
        let psf: Psf = psf.parse().expect("a PSF");
        let likelihood = Likelihood::new(data, psf, NOISE_STD, boundary).expect("observed data");
        let (rows, columns) = likelihood.frame();
        let nearest = |(i, j): (usize, usize)| {
            data[[
                i.clamp(rows.start, rows.end - 1) - rows.start,
                j.clamp(columns.start, columns.end - 1) - columns.start,
            ]]
        };
        let start = Array2::from_shape_fn(likelihood.shape(), nearest);
        let posterior = Posterior::new(likelihood, Prior::new(DELTA, EPSILON).expect("a prior"));
        let sampler = Sampler::new(&posterior, Settings::new(Method::Hmc, WARMUP_CYCLES))
            .expect("valid settings");
        let start = sampler.scatter(start.view(), Scatter::Noise, 0, 0);
        let mut chain = sampler.chain(start.view(), 0, 0).expect("a finite start");
        chain.advance(WARMUP_CYCLES);
        Self { draw: chain.image(), posterior, level: VectorLevel::best() }
    }

    /// The same with noise that is larger where the data are brighter, by up to a half.
    #[must_use]
    pub fn with_noise_map(&self) -> Self {
        let white = self.posterior.likelihood();
        let (data, psf) = (white.data(), white.psf().clone());
        let noise = data.mapv(|y| NOISE_STD * (0.8 + 0.4 * y.clamp(0.0, 1.0)));
        let likelihood = Likelihood::with_noise_map(data, psf, noise.view(), white.boundary());
        let posterior = Posterior::new(likelihood.expect("a map"), self.posterior.prior().clone());
        Self { posterior, draw: self.draw.clone(), level: self.level }
    }

    /// The number of unknown pixels.
    pub fn pixels(&self) -> usize {
        self.draw.len()
    }

    /// A step size that gives about the usual acceptance.
    pub fn step_size(&self, method: Method) -> f64 {
        match method {
            Method::Mala => 1.2e-4 / (self.pixels() as f64).powf(0.355),
            Method::Mlwg => 7.44e-6,
            _ => 1e-6,
        }
    }

    /// A chain at a fixed step size. Local HMC then evaluates the whole gradient at every step.
    pub fn untuned(&self, method: Method, index: u64) -> Chain {
        let step_size = StepSize::Fixed(self.step_size(method));
        self.chain(Settings::new(method, 0).step_size(step_size), index)
    }

    /// Local HMC after a warm-up.
    pub fn tuned(&self, warmup: u64, index: u64) -> Chain {
        let mut chain = self.chain(Settings::new(Method::Hmc, warmup), index);
        chain.advance(warmup);
        chain
    }

    /// Local HMC after a short warm-up, or one of the paper's samplers at a fixed step size.
    pub fn usual_chain(&self, method: Method, index: u64) -> Chain {
        if method == Method::Hmc { self.tuned(30, index) } else { self.untuned(method, index) }
    }

    fn chain(&self, settings: Settings, index: u64) -> Chain {
        let sampler = Sampler::new(&self.posterior, settings).expect("valid settings");
        sampler.with_level(self.level).chain(self.draw.view(), 1, index).expect("a finite start")
    }
}

/// A pool of this many threads.
pub fn pool(threads: usize) -> ThreadPool {
    ThreadPoolBuilder::new().num_threads(threads).build().expect("threads can start")
}

/// Calls `work` over and over for about `seconds`, and gives the seconds of one call.
pub fn seconds_each(seconds: f64, mut work: impl FnMut()) -> f64 {
    let (started, mut calls) = (Instant::now(), 0.0);
    while started.elapsed().as_secs_f64() < seconds {
        work();
        calls += 1.0;
    }
    started.elapsed().as_secs_f64() / calls
}

/// AR(1) draws, three of which are worth an independent one, shaped (pixel, chain, draw).
pub fn autoregressive(pixels: usize, chains: usize, draws: usize) -> Array3<f32> {
    let noise = Stream::new([0; 4]).normals(VectorLevel::best(), (pixels * chains, draws + 20));
    let mut all =
        noise.into_shape_with_order((pixels, chains, draws + 20)).expect("as many values");
    all.accumulate_axis_inplace(Axis(2), |before, now| *now += 0.5 * before);
    all.slice(s![.., .., 20..]).to_owned()
}
