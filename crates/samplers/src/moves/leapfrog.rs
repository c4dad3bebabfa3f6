//! A leapfrog trajectory inside a block, and its change of energy.

use fearless_simd::{dispatch, prelude::*};
use mlwg_kernels::lanes::{Sum, splat, total};
use mlwg_kernels::threads::{Scratch, lend};
use mlwg_kernels::{Stream, Tile};
use mlwg_posterior::engine::{Block, DataTerm, Engine, PriorTerm, Target};
use ndarray::ArrayView2;
use serde::{Deserialize, Serialize};

use super::dynamics::{Dynamics, Flat, Lifted};

/// The shape of a trajectory. It consists of *legs*, and each leg of several steps.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trajectory<'a> {
    /// The step of each pixel of the image, in the engine's units.
    pub(crate) steps: ArrayView2<'a, f32>,
    /// What makes some steps smaller in this trajectory.
    pub(crate) limits: Option<StepLimits<'a>>,
    /// If the scene is positive, the height at which each pixel's step has that size. It grows with
    /// the root of the height.
    pub(crate) heights: Option<ArrayView2<'a, f32>>,
    /// The likelihood's force is evaluated once for each leg.
    pub(crate) legs: usize,
    /// The prior's force is evaluated at every step.
    pub(crate) steps_per_leg: usize,
    pub(crate) alternation: Alternation,
}

/// The kicks of each force are in turn weaker and stronger by its share, starting with a weak one. A pair of
/// steps or legs is then a two-stage scheme, whose parameter `b` is a quarter of 1 less that share. Unless both
/// are 0, the legs must be even in number.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Alternation {
    pub(crate) prior: f32,
    pub(crate) data: f32,
}

impl Alternation {
    /// The plain leapfrog.
    pub(crate) const NONE: Self = Self { prior: 0.0, data: 0.0 };
}

/// Each pixel's step is the lesser of a share of its largest step and a share of its path.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StepLimits<'a> {
    pub(crate) step_share: f32,
    /// One for each pixel of the image.
    pub(crate) paths: ArrayView2<'a, f32>,
    pub(crate) path_share: f32,
}

impl Trajectory<'_> {
    /// The kick after this many steps.
    fn kick(&self, step: usize) -> Kick {
        let strength = |count: usize, share: f32| {
            if count.is_multiple_of(2) { 1.0 - share } else { 1.0 + share }
        };
        let (Alternation { prior, data }, leg) = (self.alternation, step / self.steps_per_leg);
        Kick { prior: strength(step, prior), data: self.steps_per_leg as f32 * strength(leg, data) }
    }
}

/// The factors on the two forces in one kick.
#[derive(Clone, Copy)]
struct Kick {
    prior: f32,
    /// It counts only between two legs, and at the ends.
    data: f32,
}

/// Lends this thread's particle for the dynamics that the posterior needs.
pub(crate) fn with_particle<T>(engine: &Engine, work: impl FnOnce(&mut dyn Leapfrog) -> T) -> T {
    thread_local! {
        static FLAT: Scratch<Particle<Flat>> = Scratch::default();
        static LIFTED: Scratch<Particle<Lifted>> = Scratch::default();
    }
    match engine.posterior().is_positive() {
        false => lend(&FLAT, |particle| work(particle)),
        true => lend(&LIFTED, |particle| work(particle)),
    }
}

/// A [`Particle`] of any dynamics.
pub(crate) trait Leapfrog {
    /// Renews the block's momentum in part and follows it. Returns the log Metropolis ratio,
    /// `H(start) − H(end)`.
    ///
    /// The likelihood kicks once a leg, that much harder. The prior's force is rounded inside the
    /// trajectory and exact at its ends. Both leave the map reversible and volume-preserving, and
    /// the energies are exact, so the sampled law is too.
    fn propose(&mut self, block: &mut Block, trajectory: Trajectory, stream: &mut Stream) -> f64;

    /// If `accepted`, the block keeps the trajectory's end and the momentum there. If not, it stays
    /// where it was, and its momentum is reversed.
    fn finish(&mut self, block: Block, accepted: bool);
}

/// What a trajectory keeps for each pixel of its block.
#[derive(Default)]
struct Particle<D> {
    dynamics: D,
    /// The momentum `p` at the start.
    momentum: Tile,
    /// `p` at the end of the trajectory.
    last_momentum: Tile,
    /// Standard normal numbers, `ξ`.
    noise: Tile,
    step: Tile,
    /// The squared step.
    mobility: Tile,
    /// How far it moves in one step.
    velocity: Tile,
    /// Where it started.
    origin: Tile,
}

impl<D: Dynamics> Leapfrog for Particle<D> {
    fn propose(&mut self, block: &mut Block, trajectory: Trajectory, stream: &mut Stream) -> f64 {
        let (engine, rect) = (block.engine, block.rect());
        self.refresh(block, stream);
        let Trajectory { steps, heights, legs, steps_per_leg, .. } = trajectory;
        self.dynamics.prepare(block, heights, stream);
        let (level, target) = (engine.level().simd(), &mut *block.target);
        dispatch!(level, simd => self.step.fill_from(simd, rect, steps, engine.domain()));
        if let Some(StepLimits { step_share, paths, path_share }) = trajectory.limits {
            // The launch overwrites the mobility, so it can hold the paths until then.
            dispatch!(level, simd => {
                self.mobility.fill_from(simd, rect, paths, engine.domain());
                let len = target.prior.vectors();
                for (step, path) in self.step.vectors[..len].iter_mut().zip(&self.mobility.vectors) {
                    step.store((step.load(simd) * step_share).min(path.load(simd) * path_share));
                }
            });
        }
        for tile in
            [&mut self.mobility, &mut self.velocity, &mut self.origin, &mut self.last_momentum]
        {
            tile.cover(rect);
        }

        let kick = trajectory.kick(0);
        let start = dispatch!(level, simd => self.launch(simd, target, kick));
        for step in 1..legs * steps_per_leg {
            let (opens, closes) = (step % steps_per_leg == 0, (step + 1) % steps_per_leg == 0);
            if opens {
                target.data.respond(engine);
            }
            let kick = trajectory.kick(step);
            match (opens, closes) {
                (false, false) => {
                    dispatch!(level, simd => self.leap::<_, false, false>(simd, target, kick))
                }
                (false, true) => {
                    dispatch!(level, simd => self.leap::<_, false, true>(simd, target, kick))
                }
                (true, false) => {
                    dispatch!(level, simd => self.leap::<_, true, false>(simd, target, kick))
                }
                (true, true) => {
                    dispatch!(level, simd => self.leap::<_, true, true>(simd, target, kick))
                }
            }
        }
        target.data.respond(engine);
        let kick = trajectory.kick(legs * steps_per_leg);
        start
            - dispatch!(level, simd => self.land(simd, target, kick))
            - target.data.correction(engine)
    }

    fn finish(&mut self, mut block: Block, accepted: bool) {
        let level = block.engine.level();
        if !accepted {
            self.momentum.values_mut().iter_mut().for_each(|p| *p = -*p);
        }
        if let Some(stored) = block.momentum() {
            let kept = if accepted { &self.last_momentum } else { &self.momentum };
            kept.copy_to(level, stored);
        }
        if accepted {
            block.accept();
        }
    }
}

impl<D: Dynamics> Particle<D> {
    /// Takes the block's momentum and renews it in part: `p ← α·p + sqrt(1 − α²)·ξ`, where `α` is
    /// the persistence. If the state keeps no momentum, all of it is new.
    fn refresh(&mut self, block: &mut Block, stream: &mut Stream) {
        let (level, rect) = (block.engine.level(), block.rect());
        let kept = if let Some(stored) = block.momentum() {
            dispatch!(level.simd(), simd => self.momentum.fill_from(simd, rect, stored.view(), rect));
            D::PERSISTENCE
        } else {
            self.momentum.cover(rect);
            self.momentum.clear();
            0.0
        };
        let (strips, fresh) = (self.momentum.strips(), (1.0 - kept * kept).sqrt());
        self.noise.cover(rect);
        stream.fill_tile(level, &mut self.noise);
        dispatch!(level.simd(), simd => {
            for (momentum, noise) in self.momentum.rows_mut().zip(self.noise.rows()) {
                for (p, noise) in momentum[..strips].iter_mut().zip(noise) {
                    p.store(p.load(simd) * kept + noise.load(simd) * fresh);
                }
            }
        });
    }

    /// Half a kick and a drift. Returns the energy before.
    #[inline(always)]
    fn launch<S: Simd>(&mut self, simd: S, target: &mut Target, kick: Kick) -> f64 {
        let DataTerm { pull, change, .. } = &mut target.data;
        let mut kinetic = Sum::new(simd);
        let terms = target.prior.pass::<S, true>(
            simd,
            #[inline(always)]
            |site| {
                let step = self.step.vectors[site.at].load(simd);
                let momentum = self.momentum.vectors[site.at].load(simd) * site.live;
                kinetic.add(momentum * momentum);
                let force =
                    pull.vectors[site.at].load(simd) * kick.data - site.gradient * kick.prior;
                let [mobility, x, u] =
                    self.dynamics.launch(&site, [step, momentum, force], &mut kinetic);
                self.mobility.vectors[site.at].store(mobility);
                self.velocity.vectors[site.at].store(u);
                self.origin.vectors[site.at].store(site.x);
                change.vectors[site.at].store(x - site.x);
                Some(x)
            },
        );
        terms.own + terms.rim + 0.5 * kinetic.total()
    }

    /// A kick and a drift. A step that `OPENS` a leg has the likelihood's kick too, and one that
    /// `CLOSES` it sets the change.
    #[inline(always)]
    fn leap<S: Simd, const OPENS: bool, const CLOSES: bool>(
        &mut self,
        simd: S,
        Target { prior, data }: &mut Target,
        kick: Kick,
    ) {
        let len = prior.vectors();
        let (mobility, velocity) =
            (&self.mobility.vectors[..len], &mut self.velocity.vectors[..len]);
        let (origin, change) = (&self.origin.vectors[..len], &mut data.change.vectors[..len]);
        let (pull, response) = (&data.pull.vectors[..len], &data.response.vectors[..len]);
        let mut leap = self.dynamics.leap(len);
        prior.pass::<S, false>(
            simd,
            #[inline(always)]
            |site| {
                let mut gradient = site.gradient * kick.prior;
                if OPENS {
                    let likelihood = response[site.at].load(simd) - pull[site.at].load(simd);
                    gradient = likelihood.mul_add(splat(simd, kick.data), gradient);
                }
                let (mobility, u) = (mobility[site.at].load(simd), velocity[site.at].load(simd));
                let [x, u] = leap(&site, [mobility, u, gradient]);
                velocity[site.at].store(u);
                if CLOSES {
                    change[site.at].store(x - origin[site.at].load(simd));
                }
                Some(x)
            },
        );
    }

    /// The last half kick. Returns the energy, less the likelihood's term at the start.
    #[inline(always)]
    fn land<S: Simd>(&mut self, simd: S, target: &mut Target, kick: Kick) -> f64 {
        let DataTerm { pull, change, response, .. } = &target.data;
        let (mut kinetic, mut likelihood) = (Sum::new(simd), splat(simd, 0.0));
        let terms = target.prior.pass::<S, true>(
            simd,
            #[inline(always)]
            |site| {
                let load = |tile: &Tile| tile.vectors[site.at].load(simd);
                let (h, response, mobility) = (load(pull), load(response), load(&self.mobility));
                let force = (h - response) * kick.data - site.gradient * kick.prior;
                let [momentum, square] =
                    self.dynamics.land(&site, [mobility, load(&self.velocity), force]);
                kinetic.add(square);
                likelihood = load(change).mul_add(response * 0.5 - h, likelihood);
                self.last_momentum.vectors[site.at].store(momentum);
                None
            },
        );
        terms.own + terms.rim + 0.5 * kinetic.total() + total(likelihood)
    }
}
