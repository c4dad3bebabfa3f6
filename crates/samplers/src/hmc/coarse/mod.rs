//! A trajectory of the whole image's smooth shapes, for a nearly blank frame.
//!
//! A stiff prior ties pixels that lie several blocks apart. The blocks would need hundreds of steps, and the shapes
//! that span them would still only diffuse. So each cycle ends with HMC along cubic splines, and the blocks need to
//! move only what is finer. The splines and their mass do not depend on the image, so the move is exact.
//!
//! The constants are tuning choices. They affect only the efficiency.

mod band;
mod shapes;
mod splines;

use std::sync::Arc;

use mlwg_kernels::{Stream, Tile};
use mlwg_posterior::engine::{Engine, Layer, State};
use ndarray::Array2;
use serde::{Deserialize, Serialize};

use self::shapes::Shapes;
use super::Outcome;
use crate::kernel::{Cycle, accepts};

/// The move is used if the noise is this many times the standard deviation of the median pixel, given its neighbours.
const LEAST_STIFFNESS: f64 = 8.0;
/// That ratio times the PSF's sharpness must also reach this. The prior then smooths farther than the blur, which the mass
/// matrix leaves out.
const LEAST_STIFFNESS_TIMES_SHARPNESS: f64 = 0.1;
/// The knots are at least this many pixels apart, and farther in an image that would have more of them along a side.
const LEAST_SPACING: usize = 4;
const MOST_KNOTS: usize = 72;
/// An image with fewer intervals than this along a side has no room for smooth shapes.
const LEAST_INTERVALS: usize = 4;
/// What is finer than the splines needs a path of this many times their squared spacing, as a width.
const FINE_PATH_FACTOR: f32 = 0.75;
/// The mean duration of a trajectory is a quarter of a standard Gaussian's period.
const DURATION: f64 = std::f64::consts::FRAC_PI_2;
const FIRST_STEP: f64 = 0.15;
const STEP_LIMITS: [f64; 2] = [0.02, 1.0];
const TARGET_ACCEPTANCE: f64 = 0.9;
/// After this many cycles, the step adapts ever more slowly.
const FAST_ADAPTATION_CYCLES: f64 = 10.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct CoarseMove {
    spacing: usize,
    step: f64,
    /// They follow from the posterior, so a restored chain makes them again.
    #[serde(skip)]
    shapes: Option<Arc<Shapes>>,
}

impl CoarseMove {
    /// None unless the posterior needs it. It serves a 2-D image under the steered prior and Gaussian noise, if
    /// the PSF is not thin, the scene may be negative and `f32` resolves it.
    pub(super) fn new(engine: &Engine, state: &State) -> Option<Self> {
        let ((rows, columns), blur) =
            (engine.domain().shape(), engine.posterior().likelihood().blur());
        let spacing = LEAST_SPACING.max(rows.max(columns).div_ceil(MOST_KNOTS));
        let is_served = engine.posterior().prior().steering().is_some()
            && engine.is_quadratic()
            && !blur.is_thin()
            && !engine.posterior().is_positive()
            && state.get(Layer::Fine).is_none()
            && rows.min(columns) > LEAST_INTERVALS * spacing;
        let least = LEAST_STIFFNESS.max(LEAST_STIFFNESS_TIMES_SHARPNESS / blur.sharpness());
        let is_stiff =
            |&at: &(usize, usize)| engine.stiffness().curvature(at).sqrt() * engine.unit() > least;
        if !is_served
            || 2 * ndarray::indices((rows, columns)).into_iter().filter(is_stiff).count()
                < rows * columns
        {
            return None;
        }
        Some(Self {
            spacing,
            step: FIRST_STEP,
            shapes: Some(Arc::new(Shapes::new(engine, spacing)?)),
        })
    }

    /// The longest path that a block then needs, as a width.
    pub(super) fn fine_path(&self) -> f32 {
        FINE_PATH_FACTOR * self.spacing.pow(2) as f32
    }

    /// One trajectory, whose random numbers have this `number`. There is none if the posterior has no such shapes.
    pub(super) fn update(
        &mut self,
        engine: &Engine,
        state: &mut State,
        cycle: Cycle,
        number: usize,
    ) -> Option<Outcome> {
        self.shapes =
            self.shapes.take().or_else(|| Shapes::new(engine, self.spacing).map(Arc::new));
        let (shapes, mut stream) = (self.shapes.as_ref()?, cycle.block_stream(number));
        let steps = ((0.5 + stream.uniform()) * DURATION / self.step).ceil() as usize;
        let (proposal, log_ratio) =
            propose(shapes, engine, state, (self.step as f32, steps), &mut stream);
        let outcome = Outcome {
            block: engine.domain(),
            steps,
            log_ratio,
            accepted: accepts(log_ratio, &mut stream),
        };
        if outcome.accepted {
            *state = proposal;
        }
        if cycle.is_warmup() {
            let rate = 1.0 / (1.0 + cycle.number as f64 / FAST_ADAPTATION_CYCLES).sqrt();
            self.step *= libm::exp(rate * (outcome.probability() - TARGET_ACCEPTANCE));
            self.step = self.step.clamp(STEP_LIMITS[0], STEP_LIMITS[1]);
        }
        Some(outcome)
    }
}

/// The end of a leapfrog trajectory from `start`, and the logarithm of its Metropolis ratio.
fn propose(
    shapes: &Shapes,
    engine: &Engine,
    start: &State,
    (step, steps): (f32, usize),
    stream: &mut Stream,
) -> (State, f64) {
    let mut momentum = stream.normals(engine.level(), shapes.shape());
    let energy = |state: &State, momentum: &Array2<f32>| {
        let kinetic: f64 = momentum.iter().map(|&p| 0.5 * f64::from(p).powi(2)).sum();
        kinetic + engine.point(state.x.view().mapv(f64::from)).potential
    };
    let (first_energy, mut state) = (energy(start, &momentum), start.clone());
    let (mut position, mut scratch) = (Array2::zeros(shapes.shape()), Tile::zeros(engine.domain()));
    for done in 0..=steps {
        engine.gradient(&state, &mut scratch);
        let kick = if done == 0 || done == steps { 0.5 * step } else { step };
        momentum.scaled_add(-kick, &shapes.gradient(scratch.view()));
        if done < steps {
            position.scaled_add(step, &momentum);
            state.x.view_mut().assign(&(shapes.image(position.clone()) + start.x.view()));
            // The cache follows the change as it was rounded.
            engine.apply_gram(
                &Tile::from_view((&state.x.view() - &start.x.view()).view()),
                &mut scratch,
            );
            state.pull.view_mut().assign(&(&start.pull.view() - &scratch.view()));
        }
    }
    let log_ratio = first_energy - energy(&state, &momentum);
    (state, log_ratio)
}

#[cfg(test)]
mod tests {
    use mlwg_posterior::{Boundary, Likelihood, Posterior, Prior};
    use ndarray::array;

    use super::*;
    use crate::any_kernel::AnyKernel;
    use crate::{Chain, Method, Sampler, Scatter, Settings};

    /// A chain at the end of warm-up, on noise with a gap under a stiff and uneven prior.
    fn blank_chain(psf: &str, boundary: Boundary) -> Chain {
        let mut data = Stream::new([3; 4])
            .normals(mlwg_kernels::VectorLevel::best(), (30, 37))
            .mapv(f64::from);
        data.slice_mut(ndarray::s![4..9, 20..30]).fill(f64::NAN);
        let likelihood = Likelihood::new(data.view(), psf.parse().unwrap(), 1.0, boundary).unwrap();
        let second =
            Array2::from_shape_fn(likelihood.shape(), |(i, j)| 1.0 + ((i / 7 + j / 5) % 3) as f32);
        let (first, start) = (&second / 100.0, Array2::zeros(likelihood.shape()));
        let prior =
            Prior::steered(30.0, [first.view(), first.view(), second.view(), second.view()])
                .unwrap();
        let sampler =
            Sampler::new(&Posterior::new(likelihood, prior), Settings::new(Method::Hmc, 60))
                .unwrap();
        let mut chain = sampler
            .chain(sampler.scatter(start.view(), Scatter::Noise, 1, 0).view(), 1, 0)
            .unwrap();
        chain.advance(60);
        assert!(matches!(&chain.kernel, AnyKernel::Hmc(hmc) if hmc.coarse_move.is_some()));
        chain
    }

    /// Integration by parts gives `E[aᵀ∇U] = 0` and `E[aᵀ(x − c)·aᵀ∇U] = aᵀa` for any `a` and `c`. Here `a` is a smooth
    /// wave, which the blocks alone would hardly move in this time.
    #[test]
    fn smooth_shapes_mix_at_once_and_meet_the_virial_identity() {
        let cases = [
            ("gaussian:sigma=1.5,radius=4", Boundary::Unknown),
            ("moffat:fwhm=2.5,beta=2,radius=6", Boundary::Zero),
        ];
        for (psf, boundary) in cases {
            let mut chain = blank_chain(psf, boundary);
            let (rows, columns) = chain.engine.domain().shape();
            let wave = Array2::from_shape_fn((rows, columns), |(i, j)| {
                let bump = |at: usize, len: usize| {
                    (std::f64::consts::PI * (at + 1) as f64 / (len + 1) as f64).sin().powi(2)
                };
                bump(i, rows) * bump(j, columns)
            });
            let wave = &wave / wave.pow2().sum().sqrt();
            let centre = (&wave * &chain.image()).sum();
            let mut batches = Array2::zeros((40, 2));
            for mut batch in batches.rows_mut() {
                for _ in 0..40 {
                    chain.advance(1);
                    let x = chain.image();
                    let slope = (&wave * &chain.engine.posterior().gradient(x.view())).sum();
                    batch.scaled_add(
                        1.0 / 40.0,
                        &array![slope, ((&wave * &x).sum() - centre) * slope - 1.0],
                    );
                }
            }
            for means in batches.columns() {
                let (mean, error) = (means.mean().unwrap(), means.std(1.0) / 40f64.sqrt());
                assert!(mean.abs() < 4.0 * error && error < 0.15, "{psf}: {mean} ± {error}");
            }
            // The cache has followed all those moves. One move changes the gradient by about 0.1.
            assert_eq!(chain.state.get(Layer::PullDrop).is_some(), psf.starts_with("moffat"));
            let mut cached = Tile::zeros(chain.engine.domain());
            chain.engine.gradient(&chain.state, &mut cached);
            let gap = chain.engine.posterior().gradient(chain.image().view())
                - cached.view().mapv(f64::from);
            assert!(gap.iter().all(|gap| gap.abs() < 0.01), "{psf}");
        }
    }

    #[cfg(feature = "unstable")]
    #[test]
    fn a_restored_chain_makes_the_same_shapes() {
        let mut unbroken = blank_chain("gaussian:sigma=1.5,radius=4", Boundary::Unknown);
        let sampler =
            Sampler { engine: unbroken.engine.clone(), settings: unbroken.settings.clone() };
        let stored = rmp_serde::to_vec_named(&unbroken.snapshot()).unwrap();
        let mut restored = sampler.restore(rmp_serde::from_slice(&stored).unwrap()).unwrap();
        [&mut unbroken, &mut restored].into_iter().for_each(|chain| chain.advance(3));
        assert!(unbroken.image() == restored.image());
    }
}
