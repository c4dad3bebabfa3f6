//! Operations on whole images, tile by tile.

use fearless_simd::dispatch;
use mlwg_kernels::{Rect, Span, Tile};
use ndarray::parallel::prelude::*;
use ndarray::{ArrayViewMut2, Axis, s};

use super::block::Target;
use super::plan::Engine;
use super::site::PriorTerm;
use super::state::State;

impl Engine {
    /// Writes `G · source`. Both tiles cover the domain.
    pub fn apply_gram(&self, source: &Tile, out: &mut Tile) {
        self.by_tiles(out, |rect, out| {
            Target::with(|Target { data, .. }| {
                data.respond_to(self, source, rect);
                data.response.copy_to(self.level(), out);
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
        let (side, domain, mut out) = (self.tile_side(), self.domain(), out.view_mut());
        let bands = out.axis_chunks_iter_mut(Axis(0), side).into_par_iter();
        bands.enumerate().for_each(|(index, mut band)| {
            let rows = Span::from(index * side..index * side + band.nrows());
            for columns in domain.columns.pieces(side) {
                fill(Rect { rows, columns }, band.slice_mut(s![.., columns.iter()]));
            }
        });
    }
}
