//! A leapfrog trajectory inside a block, and its change of energy.
//!
//! A pixel with step `s` and momentum `p` has the velocity `u = s·p`, which is how far it moves in
//! one step. A force `f` kicks that velocity by `s²·f`.

use fearless_simd::{dispatch, prelude::*};
use ndarray::ArrayView2;

use super::block::{self, Block};
use super::lanes::{Sum, splat, total};
use super::random::Stream;
use super::tile::Tile;

/// The shape of a trajectory.
#[derive(Clone, Copy, Debug)]
pub struct Trajectory<'a> {
    /// The step of each pixel of the image, in the engine's units.
    pub steps: ArrayView2<'a, f32>,
    /// How often the likelihood's force is evaluated.
    pub strides: usize,
    /// The steps in a stride. The prior's force is evaluated at each.
    pub substeps: usize,
    /// The correlation of the momentum with what the state holds, if it holds one.
    pub persistence: f32,
}

/// What a trajectory keeps for each pixel of its block.
#[derive(Default)]
pub(super) struct Scratch {
    /// `s²`, and `s` before the first kick.
    mobility: Tile,
    /// `u`, and the momentum before and after the trajectory.
    velocity: Tile,
    /// Where it started.
    origin: Tile,
}

impl Block<'_> {
    /// Refreshes the momentum and follows it. Returns the log Metropolis ratio, `H(start) − H(end)`.
    /// The state's momentum is left reversed, as a rejection needs it.
    ///
    /// The likelihood kicks once a stride, that much harder. The prior's force is rounded inside
    /// the trajectory and exact at its ends. Both leave the map reversible and volume-preserving,
    /// and the energies are exact, so the sampled law is too.
    pub fn propose_trajectory(&mut self, trajectory: Trajectory, stream: &mut Stream) -> f64 {
        let Self { engine, rect, .. } = *self;
        let level = engine.level.level;
        self.refresh_momentum(trajectory.persistence, stream);
        self.store_momentum();

        let scratch = &mut *self.scratch;
        let Scratch { mobility, origin, .. } = &mut scratch.leapfrog;
        dispatch!(level, simd => mobility.fill_from(simd, rect, trajectory.steps, engine.domain()));
        origin.cover(rect);

        let Trajectory { strides, substeps, .. } = trajectory;
        let weight = substeps as f32;
        let start = dispatch!(level, simd => scratch.launch(simd, weight));
        for step in 1..strides * substeps {
            let (opens, closes) = (step % substeps == 0, (step + 1) % substeps == 0);
            if opens {
                scratch.respond(engine);
            }
            dispatch!(level, simd => match (opens, closes) {
                (false, false) => scratch.leap::<_, false, false>(simd, weight),
                (false, true) => scratch.leap::<_, false, true>(simd, weight),
                (true, false) => scratch.leap::<_, true, false>(simd, weight),
                (true, true) => scratch.leap::<_, true, true>(simd, weight),
            });
        }
        scratch.respond(engine);
        start - dispatch!(level, simd => scratch.land(simd, weight))
    }

    /// Sets the velocity's tile to minus the new momentum, `−(α·p + sqrt(1 − α²)·ξ)`.
    fn refresh_momentum(&mut self, persistence: f32, stream: &mut Stream) {
        let level = self.engine.level;
        let (momentum, noise) = (&mut self.scratch.leapfrog.velocity, &mut self.scratch.change);
        let kept = if let Some(stored) = &self.window.momentum {
            dispatch!(level.level, simd => momentum.fill_from(simd, self.rect, stored.view(), self.window.rect));
            persistence
        } else {
            momentum.cover(self.rect);
            momentum.clear();
            0.0
        };
        let (strips, fresh) = (momentum.strips(), (1.0 - kept * kept).sqrt());
        stream.fill_tile(level, noise);
        dispatch!(level.level, simd => {
            for (momentum, noise) in momentum.rows_mut().zip(noise.rows()) {
                for (p, noise) in momentum[..strips].iter_mut().zip(noise) {
                    p.store(p.load(simd) * -kept - noise.load(simd) * fresh);
                }
            }
        });
    }

    /// Copies the velocity's tile to the state's momentum, if it has one.
    pub(super) fn store_momentum(&mut self) {
        if let Some(stored) = &mut self.window.momentum {
            self.scratch.leapfrog.velocity.copy_to(
                self.engine.level,
                stored.slice_mut(self.rect.relative_to(self.window.rect).slice()),
            );
        }
    }
}

impl block::Scratch {
    /// Half a kick and a drift. Turns the steps into their squares. Returns the energy before.
    #[inline(always)]
    fn launch<S: Simd>(&mut self, simd: S, weight: f32) -> f64 {
        let Scratch { mobility, velocity, origin } = &mut self.leapfrog;
        let (pull, change) = (&self.pull.vectors, &mut self.change.vectors);
        let mut kinetic = Sum::new(simd);
        let terms = self.patch.pass::<S, true>(
            simd,
            #[inline(always)]
            |site| {
                let step = mobility.vectors[site.at].load(simd);
                let momentum = -velocity.vectors[site.at].load(simd) * site.live;
                kinetic.add(momentum * momentum);
                let force = pull[site.at].load(simd) * weight - site.gradient;
                let u = step * (step * 0.5).mul_add(force, momentum);
                let x = site.x + u;
                mobility.vectors[site.at].store(step * step);
                velocity.vectors[site.at].store(u);
                origin.vectors[site.at].store(site.x);
                change[site.at].store(x - site.x);
                Some(x)
            },
        );
        terms.own + terms.rim + 0.5 * kinetic.total()
    }

    /// A kick and a drift. A step that `OPENS` a stride has the likelihood's kick too, and one
    /// that `CLOSES` it sets the change.
    #[inline(always)]
    fn leap<S: Simd, const OPENS: bool, const CLOSES: bool>(&mut self, simd: S, weight: f32) {
        let len = self.patch.sweep.len();
        let Scratch { mobility, velocity, origin } = &mut self.leapfrog;
        let (mobility, velocity) = (&mobility.vectors[..len], &mut velocity.vectors[..len]);
        let (origin, change) = (&origin.vectors[..len], &mut self.change.vectors[..len]);
        let (pull, response) = (&self.pull.vectors[..len], &self.response.vectors[..len]);
        self.patch.pass::<S, false>(
            simd,
            #[inline(always)]
            |site| {
                let mut gradient = site.gradient;
                if OPENS {
                    let likelihood = response[site.at].load(simd) - pull[site.at].load(simd);
                    gradient = likelihood.mul_add(splat(simd, weight), gradient);
                }
                let u =
                    (-mobility[site.at].load(simd)).mul_add(gradient, velocity[site.at].load(simd));
                velocity[site.at].store(u);
                let x = site.x + u;
                if CLOSES {
                    change[site.at].store(x - origin[site.at].load(simd));
                }
                Some(x)
            },
        );
    }

    /// The last half kick. Turns the velocity into the momentum. Returns the energy, less the
    /// likelihood term at the start.
    #[inline(always)]
    fn land<S: Simd>(&mut self, simd: S, weight: f32) -> f64 {
        let Scratch { mobility, velocity, .. } = &mut self.leapfrog;
        let (pull, change, response) =
            (&self.pull.vectors, &self.change.vectors, &self.response.vectors);
        let (mut kinetic, mut likelihood) = (Sum::new(simd), splat(simd, 0.0));
        let terms = self.patch.pass::<S, true>(
            simd,
            #[inline(always)]
            |site| {
                let (h, response) = (pull[site.at].load(simd), response[site.at].load(simd));
                let square_step = mobility.vectors[site.at].load(simd);
                let force = (h - response) * weight - site.gradient;
                let u = (square_step * 0.5).mul_add(force, velocity.vectors[site.at].load(simd));
                let dead = splat(simd, 1.0) - site.live;
                let momentum = u / (square_step + dead).sqrt();
                kinetic.add(momentum * momentum);
                velocity.vectors[site.at].store(momentum);
                likelihood = change[site.at].load(simd).mul_add(response * 0.5 - h, likelihood);
                None
            },
        );
        terms.own + terms.rim + 0.5 * kinetic.total() + total(likelihood)
    }
}
