//! A leapfrog trajectory inside a block, and its change of energy.
//!
//! A pixel with step `s` and momentum `p` has the velocity `u = s·p`, which is how far it moves in
//! one step. A force `f` kicks that velocity by `s²·f`. The pixels of a positive scene take the same
//! steps in the plane of [`Lifted`].

use std::cell::RefCell;

use fearless_simd::{dispatch, prelude::*};
use mlwg_kernels::lanes::{Sum, splat, total};
use mlwg_kernels::{Stream, Tile};
use mlwg_posterior::engine::{Block, DataTerm, PriorTerm, Target};
use ndarray::ArrayView2;

use super::lift::Lifted;

/// The shape of a trajectory. It consists of *legs*, and each leg of several steps.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trajectory<'a> {
    /// The step of each pixel of the image, in the engine's units.
    pub(crate) steps: ArrayView2<'a, f32>,
    /// If the scene is positive, the height at which each pixel's step has that size. It grows with
    /// the root of the height.
    pub(crate) heights: Option<ArrayView2<'a, f32>>,
    /// The likelihood's force is evaluated once for each leg.
    pub(crate) legs: usize,
    /// The prior's force is evaluated at every step.
    pub(crate) steps_per_leg: usize,
}

/// What a trajectory keeps for each pixel of its block.
#[derive(Default)]
pub(crate) struct Particle {
    /// `p` at the start, and after [`Particle::arrive`] or [`Particle::flip`] what is kept of it.
    momentum: Tile,
    /// `p` at the end of the trajectory.
    last_momentum: Tile,
    /// `ξ`.
    noise: Tile,
    /// `s`.
    step: Tile,
    /// `s²`.
    mobility: Tile,
    /// `u`.
    velocity: Tile,
    /// Where it started.
    origin: Tile,
    /// Where the scene is 0, if it is positive.
    floor: Tile,
    /// Then also [`Lifted::squared_speed`], which starts from the momentum across.
    squared_speed: Tile,
    /// And [`Trajectory::heights`].
    heights: Tile,
}

impl Particle {
    /// Lends this thread's particle to `work`, which must not start parallel work.
    pub(crate) fn with<T>(work: impl FnOnce(&mut Self) -> T) -> T {
        thread_local! {
            static PARTICLE: RefCell<Particle> = RefCell::default();
        }
        PARTICLE.with_borrow_mut(work)
    }

    /// Takes the block's momentum and renews it in part: `p ← α·p + sqrt(1 − α²)·ξ`, where `α` is
    /// the `persistence`. If the state keeps no momentum, all of it is new. So is that across a
    /// lifted pixel.
    pub(crate) fn refresh(&mut self, block: &mut Block, persistence: f32, stream: &mut Stream) {
        let (level, rect) = (block.engine.level(), block.rect());
        let kept = if let Some(stored) = block.momentum() {
            dispatch!(level.simd(), simd => self.momentum.fill_from(simd, rect, stored.view(), rect));
            persistence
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
        if block.engine.posterior().is_positive() {
            self.squared_speed.cover(rect);
            stream.fill_tile(level, &mut self.squared_speed);
        }
    }

    /// Follows the momentum. Returns the log Metropolis ratio, `H(start) − H(end)`.
    ///
    /// The likelihood kicks once a leg, that much harder. The prior's force is rounded inside the
    /// trajectory and exact at its ends. Both leave the map reversible and volume-preserving, and
    /// the energies are exact, so the sampled law is too.
    pub(crate) fn leapfrog(&mut self, block: &mut Block, trajectory: Trajectory) -> f64 {
        if !block.engine.posterior().is_positive() {
            return self.follow::<false>(block, trajectory);
        }
        let (engine, rect) = (block.engine, block.rect());
        let heights = trajectory.heights.expect("a positive scene is tuned with heights");
        dispatch!(engine.level().simd(), simd => self.heights.fill_from(simd, rect, heights, engine.domain()));
        self.floor.cover(rect);
        block.target.prior.floor(&mut self.floor);
        self.follow::<true>(block, trajectory)
    }

    fn follow<const WALL: bool>(&mut self, block: &mut Block, trajectory: Trajectory) -> f64 {
        let (engine, rect) = (block.engine, block.rect());
        let (level, target) = (engine.level().simd(), &mut *block.target);
        let Trajectory { steps, legs, steps_per_leg, .. } = trajectory;
        dispatch!(level, simd => self.step.fill_from(simd, rect, steps, engine.domain()));
        for tile in
            [&mut self.mobility, &mut self.velocity, &mut self.origin, &mut self.last_momentum]
        {
            tile.cover(rect);
        }

        let weight = steps_per_leg as f32;
        let start = dispatch!(level, simd => self.launch::<_, WALL>(simd, target, weight));
        for step in 1..legs * steps_per_leg {
            let (opens, closes) = (step % steps_per_leg == 0, (step + 1) % steps_per_leg == 0);
            if opens {
                target.data.respond(engine);
            }
            match (opens, closes) {
                (false, false) => {
                    dispatch!(level, simd => self.leap::<_, WALL, false, false>(simd, target, weight))
                }
                (false, true) => {
                    dispatch!(level, simd => self.leap::<_, WALL, false, true>(simd, target, weight))
                }
                (true, false) => {
                    dispatch!(level, simd => self.leap::<_, WALL, true, false>(simd, target, weight))
                }
                (true, true) => {
                    dispatch!(level, simd => self.leap::<_, WALL, true, true>(simd, target, weight))
                }
            }
        }
        target.data.respond(engine);
        start
            - dispatch!(level, simd => self.land::<_, WALL>(simd, target, weight))
            - target.data.correction(engine)
    }

    /// After an acceptance: the block keeps the trajectory's end, and the momentum there.
    pub(crate) fn arrive(&mut self, mut block: Block) {
        std::mem::swap(&mut self.momentum, &mut self.last_momentum);
        self.store(&mut block);
        block.accept();
    }

    /// After a rejection: the block stays where it was, and its momentum is reversed.
    pub(crate) fn flip(&mut self, mut block: Block) {
        self.momentum.values_mut().iter_mut().for_each(|p| *p = -*p);
        self.store(&mut block);
    }

    fn store(&self, block: &mut Block) {
        let level = block.engine.level();
        if let Some(stored) = block.momentum() {
            self.momentum.copy_to(level, stored);
        }
    }

    /// Half a kick and a drift. Returns the energy before.
    #[inline(always)]
    fn launch<S: Simd, const WALL: bool>(
        &mut self,
        simd: S,
        target: &mut Target,
        weight: f32,
    ) -> f64 {
        let DataTerm { pull, change, .. } = &mut target.data;
        let mut kinetic = Sum::new(simd);
        let terms = target.prior.pass::<S, true>(
            simd,
            #[inline(always)]
            |site| {
                let step = self.step.vectors[site.at].load(simd);
                let momentum = self.momentum.vectors[site.at].load(simd) * site.live;
                kinetic.add(momentum * momentum);
                let force = pull.vectors[site.at].load(simd) * weight - site.gradient;
                let (step, x, u) = if WALL {
                    let load = |tile: &Tile| tile.vectors[site.at].load(simd);
                    let dead = splat(simd, 1.0) - site.live;
                    let step = step / load(&self.heights).mul_add(splat(simd, 2.0), dead).sqrt();
                    let across = load(&self.squared_speed) * site.live;
                    kinetic.add(across * across);
                    // A dead lane may hold less than its floor, and must keep it.
                    let floor = load(&self.floor).min(site.x);
                    let pixel = Lifted::new(site.x - floor, step, [momentum, across])
                        .kicked(step * step * 0.5 * force);
                    self.floor.vectors[site.at].store(floor);
                    self.squared_speed.vectors[site.at].store(pixel.squared_speed);
                    let (rise, u) = pixel.drift();
                    (step, (site.x + rise).max(floor), u)
                } else {
                    let u = step * (step * 0.5).mul_add(force, momentum);
                    (step, site.x + u, u)
                };
                self.mobility.vectors[site.at].store(step * step);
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
    fn leap<S: Simd, const WALL: bool, const OPENS: bool, const CLOSES: bool>(
        &mut self,
        simd: S,
        Target { prior, data }: &mut Target,
        weight: f32,
    ) {
        let len = prior.vectors();
        let (mobility, velocity) =
            (&self.mobility.vectors[..len], &mut self.velocity.vectors[..len]);
        let (origin, change) = (&self.origin.vectors[..len], &mut data.change.vectors[..len]);
        let (pull, response) = (&data.pull.vectors[..len], &data.response.vectors[..len]);
        let lifted = if WALL { len } else { 0 };
        let (floor, squared_speed) =
            (&self.floor.vectors[..lifted], &mut self.squared_speed.vectors[..lifted]);
        prior.pass::<S, false>(
            simd,
            #[inline(always)]
            |site| {
                let mut gradient = site.gradient;
                if OPENS {
                    let likelihood = response[site.at].load(simd) - pull[site.at].load(simd);
                    gradient = likelihood.mul_add(splat(simd, weight), gradient);
                }
                let (mobility, u) = (mobility[site.at].load(simd), velocity[site.at].load(simd));
                let (x, u) = if WALL {
                    let (floor, stored) = (floor[site.at].load(simd), &mut squared_speed[site.at]);
                    let (height, squared_speed) = (site.x - floor, stored.load(simd));
                    let pixel =
                        Lifted { height, velocity: u, squared_speed }.kicked(-mobility * gradient);
                    stored.store(pixel.squared_speed);
                    let (rise, u) = pixel.drift();
                    ((site.x + rise).max(floor), u)
                } else {
                    let u = (-mobility).mul_add(gradient, u);
                    (site.x + u, u)
                };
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
    fn land<S: Simd, const WALL: bool>(
        &mut self,
        simd: S,
        target: &mut Target,
        weight: f32,
    ) -> f64 {
        let DataTerm { pull, change, response, .. } = &target.data;
        let (mut kinetic, mut likelihood) = (Sum::new(simd), splat(simd, 0.0));
        let terms = target.prior.pass::<S, true>(
            simd,
            #[inline(always)]
            |site| {
                let load = |tile: &Tile| tile.vectors[site.at].load(simd);
                let (h, response, mobility) = (load(pull), load(response), load(&self.mobility));
                let force = (h - response) * weight - site.gradient;
                let (velocity, dead) = (load(&self.velocity), splat(simd, 1.0) - site.live);
                let (momentum, square) = if WALL {
                    let (height, squared_speed) =
                        (site.x - load(&self.floor), load(&self.squared_speed));
                    Lifted { height, velocity, squared_speed }
                        .kicked(mobility * 0.5 * force)
                        .momentum(mobility + dead)
                } else {
                    let momentum =
                        (mobility * 0.5).mul_add(force, velocity) / (mobility + dead).sqrt();
                    (momentum, momentum * momentum)
                };
                kinetic.add(square);
                likelihood = load(change).mul_add(response * 0.5 - h, likelihood);
                self.last_momentum.vectors[site.at].store(momentum);
                None
            },
        );
        terms.own + terms.rim + 0.5 * kinetic.total() + total(likelihood)
    }
}
