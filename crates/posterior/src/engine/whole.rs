//! Operations on whole images, tile by tile.

use fearless_simd::dispatch;
use mlwg_kernels::threads::{Scratch, lend};
use mlwg_kernels::{Filter, Rect, Span, Tile};
use ndarray::parallel::prelude::*;
use ndarray::{ArrayViewMut2, Axis, s};

use super::block::Target;
use super::plan::Engine;
use super::site::PriorTerm;
use super::state::State;
use crate::operator::GramScratch;

impl Engine {
    /// Writes `G · source`. Both tiles cover the domain.
    pub fn apply_gram(&self, source: &Tile, out: &mut Tile) {
        if self.gram().takes_two_spectral_steps() && !self.is_volume() {
            return self.apply_gram_in_two_passes(source, out);
        }
        self.by_tiles(out, |rect, out| {
            Target::with(|Target { data, .. }| {
                data.respond_to(self, source, rect);
                data.response.copy_to(self.level(), out);
            });
        });
    }

    fn apply_gram_in_two_passes(&self, source: &Tile, out: &mut Tile) {
        thread_local! {
            static SCRATCH: Scratch<(Tile, GramScratch)> = Scratch::default();
        }
        let (gram, level, mut blurred) = (self.gram(), self.level(), Tile::zeros(self.domain()));
        let side = Filter::spectral_side(self.posterior().likelihood().blur.reach());
        by_squares(&mut blurred, side, |rect, out| {
            lend(&SCRATCH, |(_, scratch)| {
                gram.weighted_blur_into(level, source, rect, out, scratch)
            });
        });
        by_squares(out, side, |rect, out| {
            lend(&SCRATCH, |(square, scratch)| {
                square.cover(rect);
                gram.adjoint(level, &blurred, square, scratch);
                square.copy_to(level, out);
            });
        });
    }

    /// Writes `∇U` in the engine's units, on a tile that covers the domain.
    pub fn gradient(&self, state: &State, out: &mut Tile) {
        self.by_tiles(out, |rect, out| {
            Target::with(|target| {
                target.load(self, rect, state.view());
                let (pull, gradient) =
                    (&target.data.pull.vectors, &mut target.data.response.vectors);
                dispatch!(self.level().simd(), simd => target.prior.pass::<_, true>(
                    simd,
                    #[inline(always)]
                    |site| {
                        gradient[site.at].store(site.gradient - pull[site.at].load(simd));
                        None
                    },
                ));
                target.data.response.copy_to(self.level(), out);
            });
        });
    }

    /// Lends each square of `out` to `fill`, with its place.
    pub(super) fn by_tiles(&self, out: &mut Tile, fill: impl Fn(Rect, ArrayViewMut2<f32>) + Sync) {
        by_squares(out, self.tile_side(), fill);
    }
}

fn by_squares(out: &mut Tile, side: usize, fill: impl Fn(Rect, ArrayViewMut2<f32>) + Sync) {
    let (domain, mut out) = (out.rect(), out.view_mut());
    let bands = out.axis_chunks_iter_mut(Axis(0), side).into_par_iter();
    bands.enumerate().for_each(|(index, mut band)| {
        let rows = Span::from(index * side..index * side + band.nrows());
        for columns in domain.columns.pieces(side) {
            fill(Rect { rows, columns }, band.slice_mut(s![.., columns.iter()]));
        }
    });
}
