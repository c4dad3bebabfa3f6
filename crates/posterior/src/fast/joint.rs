//! The MALA proposal for the whole image, put together from the block kernels tile by tile.

use fearless_simd::{dispatch, prelude::*};
use ndarray::parallel::prelude::*;
use ndarray::{ArrayViewMut2, Axis, s};

use super::block::{Scratch, ahead, subtract};
use super::engine::Engine;
use super::lanes::LANES;
use super::random::Stream;
use super::state::State;
use super::tile::Tile;
use crate::rect::{Rect, Span};

/// Room for a proposal that moves every pixel at once.
#[derive(Clone, Debug)]
pub struct JointProposal {
    next: State,
    /// Each band's share of a sum, kept apart so that the total does not depend on the threads.
    shares: Vec<f64>,
}

impl JointProposal {
    /// Room for proposals from states like this one.
    pub fn like(state: &State) -> Self {
        Self { next: state.clone(), shares: Vec::new() }
    }

    /// Proposes `z = x − τ ∇U(x) + sqrt(2τ) ξ`, and returns the log Metropolis-Hastings ratio.
    /// `stream` gives the random numbers of each tile, by its number.
    pub fn propose_langevin(
        &mut self,
        engine: &Engine,
        state: &State,
        step_size: f64,
        stream: impl Fn(usize) -> Stream + Sync,
    ) -> f64 {
        let (domain, State { x: z, pull: next_pull, .. }) = (engine.domain(), &mut self.next);
        let departure = sum_over_tiles(engine, z, &mut self.shares, |number, rect, z, scratch| {
            scratch.load(engine, rect, state.x(), state.pull(), domain);
            scratch.patch.ahead =
                [state.x(), state.pull()].map(|view| ahead(view, domain, next(rect, domain)));
            let bracket = scratch.depart(engine, step_size, &mut stream(number));
            scratch.patch.copy_to(engine.level, z);
            bracket.without_rim()
        });
        let arrival =
            sum_over_tiles(engine, next_pull, &mut self.shares, |_, rect, mut pull, scratch| {
                scratch.load(engine, rect, z.view(), state.pull(), domain);
                let around = &mut scratch.spare[0];
                around.cover(whole_vectors(rect.plus(engine.gram.offsets()).intersect(domain)));
                dispatch!(engine.level.level, simd => {
                    difference(simd, z, &state.x, around);
                    difference(simd, z, &state.x, &mut scratch.change);
                });
                engine.gram.apply(engine.level, around, &mut scratch.response, &mut scratch.gram);
                scratch.patch.ahead =
                    [z.view(), state.x()].map(|view| ahead(view, domain, next(rect, domain)));
                let bracket = scratch.arrive(engine, step_size);
                scratch.pull.copy_to(engine.level, pull.view_mut());
                dispatch!(engine.level.level, simd => subtract(simd, pull, &scratch.response));
                bracket.without_rim()
            });
        departure - arrival
    }

    /// Makes the proposal the state.
    pub fn accept(&mut self, state: &mut State) {
        std::mem::swap(&mut self.next, state);
    }
}

/// Calls `work` with the number, the pixels and the part of `out` of each tile, and sums the results.
fn sum_over_tiles(
    engine: &Engine,
    out: &mut Tile,
    shares: &mut Vec<f64>,
    work: impl Fn(usize, Rect, ArrayViewMut2<f32>, &mut Scratch) -> f64 + Sync,
) -> f64 {
    let (side, all) = (engine.tile_side(), engine.domain().columns);
    let mut out = out.view_mut();
    let bands = out.axis_chunks_iter_mut(Axis(0), side).into_par_iter().enumerate();
    let sums = bands.map(|(index, mut band)| {
        let rows = Span::from(index * side..index * side + band.nrows());
        let tiles = all.pieces(side).zip(index * all.len().div_ceil(side)..);
        Scratch::with(|scratch| {
            let tile = |(columns, number): (Span, usize)| {
                work(
                    number,
                    Rect { rows, columns },
                    band.slice_mut(s![.., columns.iter()]),
                    scratch,
                )
            };
            tiles.map(tile).sum::<f64>()
        })
    });
    sums.collect_into_vec(shares);
    shares.iter().sum()
}

/// The tile after `tile`.
fn next(tile: Rect, domain: Rect) -> Rect {
    if tile.columns.end < domain.columns.end {
        Rect { columns: tile.columns.shifted(tile.columns.len() as isize), ..tile }
    } else {
        Rect { rows: tile.rows.shifted(tile.rows.len() as isize), ..domain }
    }
}

/// The same pixels, and those before them in the vector that they start in.
fn whole_vectors(rect: Rect) -> Rect {
    let Span { start, end } = rect.columns;
    Rect { columns: Span::new(start - start % LANES as isize, end), ..rect }
}

/// Writes `z − x`, from two tiles that cover the image to one that starts at a whole vector.
#[inline(always)]
fn difference<S: Simd>(simd: S, z: &Tile, x: &Tile, out: &mut Tile) {
    let (rect, strips) = (out.rect(), out.strips());
    let first = rect.columns.start as usize / LANES;
    for (row, to) in rect.rows.iter().zip(out.rows_mut()) {
        let start = row as usize * x.stride() + first;
        let (z, x) = (&z.vectors[start..][..strips], &x.vectors[start..][..strips]);
        for ((to, z), x) in to.iter_mut().zip(z).zip(x) {
            to.store(z.load(simd) - x.load(simd));
        }
    }
}
