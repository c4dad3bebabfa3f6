//! How the pixels of a positive scene move, without ever meeting the wall at 0.
//!
//! A pixel's height `h` above the wall is taken as `|z|²/2`, for a point `z` of a plane. The ring
//! between two heights has an area in proportion to their difference, so `z` has the same potential as
//! `h`, with no Jacobian and no wall. The leapfrog then follows `z`, where a force `f` on `h` is `f·z`.
//! Its energy error stays of second order, while each bounce off a wall would add one of first order.
//!
//! Nothing depends on the direction of `z`. So with `v` for its velocity, a pixel is three numbers:
//! `h`, `z·v` and `|v|²`.

use fearless_simd::{dispatch, prelude::*};
use mlwg_kernels::lanes::{Sum, Vector, splat};
use mlwg_kernels::{Stream, Tile};
use mlwg_posterior::engine::{Block, Site};
use ndarray::ArrayView2;

use super::Dynamics;

#[derive(Default)]
pub(crate) struct Lifted {
    /// Where the scene is 0.
    floor: Tile,
    /// `|v|²`. Before the launch it holds the momentum across `z`.
    squared_speed: Tile,
    /// The height at which each pixel's step has its tuned size.
    heights: Tile,
}

impl Dynamics for Lifted {
    /// A tuning choice. It is lower than on a line, because a pixel near the wall changes its height
    /// only with its energy, which only fresh momentum changes.
    const PERSISTENCE: f32 = 0.6;

    fn prepare(&mut self, block: &Block, heights: Option<ArrayView2<f32>>, stream: &mut Stream) {
        let (engine, rect) = (block.engine, block.rect());
        self.squared_speed.cover(rect);
        stream.fill_tile(engine.level(), &mut self.squared_speed);
        let heights = heights.expect("a positive scene is tuned with heights");
        dispatch!(engine.level().simd(), simd => self.heights.fill_from(simd, rect, heights, engine.domain()));
        self.floor.cover(rect);
        block.target.prior.floor(&mut self.floor);
    }

    #[inline(always)]
    fn launch<S: Simd>(
        &mut self,
        site: &Site<S>,
        [step, momentum, force]: [Vector<S>; 3],
        kinetic: &mut Sum<S>,
    ) -> [Vector<S>; 3] {
        let simd = site.x.simd;
        let (floor, stored) =
            (&mut self.floor.vectors[site.at], &mut self.squared_speed.vectors[site.at]);
        let height = self.heights.vectors[site.at].load(simd);
        let step = step / height.mul_add(splat(simd, 2.0), site.dead()).sqrt();
        let across = stored.load(simd) * site.live;
        kinetic.add(across * across);
        // A dead lane may hold less than its floor, and must keep it.
        let least = floor.load(simd).min(site.x);
        let pixel =
            Motion::new(site.x - least, step, [momentum, across]).kicked(step * step * 0.5 * force);
        floor.store(least);
        stored.store(pixel.squared_speed);
        let (rise, velocity) = pixel.drift();
        [step * step, (site.x + rise).max(least), velocity]
    }

    #[inline(always)]
    fn leap<S: Simd>(
        &mut self,
        len: usize,
    ) -> impl FnMut(&Site<S>, [Vector<S>; 3]) -> [Vector<S>; 2] {
        let (floor, stored) = (&self.floor.vectors[..len], &mut self.squared_speed.vectors[..len]);
        #[inline(always)]
        move |site, [mobility, velocity, gradient]| {
            let (floor, stored) = (floor[site.at].load(site.x.simd), &mut stored[site.at]);
            let (height, squared_speed) = (site.x - floor, stored.load(site.x.simd));
            let pixel = Motion { height, velocity, squared_speed }.kicked(-mobility * gradient);
            stored.store(pixel.squared_speed);
            let (rise, velocity) = pixel.drift();
            [(site.x + rise).max(floor), velocity]
        }
    }

    #[inline(always)]
    fn land<S: Simd>(&self, site: &Site<S>, end: [Vector<S>; 3]) -> [Vector<S>; 2] {
        let [mobility, velocity, force] = end;
        let height = site.x - self.floor.vectors[site.at].load(site.x.simd);
        let squared_speed = self.squared_speed.vectors[site.at].load(site.x.simd);
        let pixel = Motion { height, velocity, squared_speed }.kicked(mobility * 0.5 * force);
        pixel.momentum(mobility + site.dead()).into()
    }
}

/// A vector of pixels in motion.
#[derive(Clone, Copy)]
struct Motion<S: Simd> {
    /// `h`.
    height: Vector<S>,
    /// `z·v`, which is the velocity of `h`.
    velocity: Vector<S>,
    /// `|v|²`.
    squared_speed: Vector<S>,
}

impl<S: Simd> Motion<S> {
    /// From the step of `z`, and its momentum along `z` and across it.
    #[inline(always)]
    fn new(height: Vector<S>, step: Vector<S>, [along, across]: [Vector<S>; 2]) -> Self {
        let (along, across) = (step * along, step * across);
        Self {
            height,
            velocity: along * (height + height).sqrt(),
            squared_speed: along.mul_add(along, across * across),
        }
    }

    /// After `v ← v + push·z`.
    #[inline(always)]
    fn kicked(self, push: Vector<S>) -> Self {
        let velocity = push.mul_add(self.height + self.height, self.velocity);
        let squared_speed = push.mul_add(self.velocity + velocity, self.squared_speed);
        Self { velocity, squared_speed, ..self }
    }

    /// By how much `z ← z + v` raises `h`, and the velocity of `h` afterwards.
    #[inline(always)]
    fn drift(self) -> (Vector<S>, Vector<S>) {
        let half = splat(self.height.simd, 0.5);
        (self.squared_speed.mul_add(half, self.velocity), self.velocity + self.squared_speed)
    }

    /// The momentum along `z`, and the square of the whole one. `mobility` is the squared step.
    #[inline(always)]
    fn momentum(self, mobility: Vector<S>) -> (Vector<S>, Vector<S>) {
        let simd = mobility.simd;
        let square = self.squared_speed / mobility;
        // Right at the wall, rounding must not make the part larger than the whole.
        let whole = square.max(splat(simd, 0.0)).sqrt();
        let radius = (self.height + self.height).max(splat(simd, f32::MIN_POSITIVE)).sqrt();
        ((self.velocity / radius / mobility.sqrt()).min(whole).max(-whole), square)
    }
}
