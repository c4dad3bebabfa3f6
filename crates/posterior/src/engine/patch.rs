//! The prior's side of a block: a copy of its pixels, which a proposal moves in place.

use fearless_simd::{dispatch, prelude::*};
use mlwg_kernels::lanes::{Lanes, Vector};
use mlwg_kernels::tile::Rows;
use mlwg_kernels::{Prefetch, Rect, Tile};

use super::fused::{FusedPass, FusedPatch};
use super::plan::Engine;
use super::site::{PriorTerm, Site};
use super::staged::Staged;
use super::state::{Layer, View, Window};
use super::volume::VolumePatch;
use crate::prior::vector_pass::Terms;

/// A block and the pixels next to it.
#[derive(Default)]
pub struct Patch {
    holder: Holder,
    fused: FusedPatch,
    staged: Staged,
    volume: VolumePatch,
}

/// Which of a patch's forms holds the block.
#[derive(Clone, Copy, Default, PartialEq)]
enum Holder {
    Fused,
    #[default]
    Staged,
    Volume,
}

impl Patch {
    pub(super) fn load(&mut self, engine: &Engine, block: Rect, state: View) {
        let View { rect: window, x, fine, .. } = state;
        let pixels = || x.slice_move(block.relative_to(window).slice());
        let fine = fine.filter(|_| !engine.resolves(block, pixels(), 1.0));
        self.holder = Holder::Staged;
        match (engine.total_variation(), fine) {
            _ if engine.is_volume() => {
                self.holder = Holder::Volume;
                self.volume.load(engine, block, x);
            }
            (_, Some(fine)) => self.staged.load_finely(engine, block, [x, fine], window),
            (None, None) => self.staged.load(engine, block, x, window),
            (Some(prior), None) => dispatch!(engine.level().simd(), simd => {
                self.holder = Holder::Fused;
                self.fused.load(simd, prior, [block, window, engine.domain()], x);
            }),
        }
    }

    pub(super) fn copy_to(&self, engine: &Engine, block: Rect, window: &mut Window) {
        let place = block.relative_to(window.rect).slice();
        let mut x = window.x.slice_mut(place);
        match self.holder {
            Holder::Fused => self.fused.copy_to(engine.level(), x),
            Holder::Volume => x.assign(&self.volume.image()),
            Holder::Staged => {
                let least = if engine.posterior().is_positive() { 0.0 } else { f64::NEG_INFINITY };
                let fine = window.layers[Layer::Fine as usize].as_mut();
                self.staged.copy_to(x, fine.map(|fine| fine.slice_mut(place)), least);
            }
        }
    }

    /// Writes where a scene of 0 lies among the values that a pass shows, on a tile that covers the
    /// block. The posterior must be a positive one.
    pub fn floor(&self, out: &mut Tile) {
        out.clear();
        if self.holder == Holder::Staged {
            self.staged.subtract_origin(out.view_mut());
        }
    }

    /// Has the next passes fetch these rows into the cache while they compute.
    pub(super) fn fetch(&mut self, rows: [Prefetch; 2]) {
        if self.holder == Holder::Fused {
            self.fused.pass.ahead.extend(rows);
        }
    }

    /// The prior on a band of whole rows of `image`, which no pass changes. `image` must hold
    /// [`Engine::margin`] around the band.
    pub fn on_band<'a>(&'a mut self, engine: &Engine, band: Rect, image: Rows<'a>) -> Band<'a> {
        let Some(prior) = engine.total_variation() else {
            self.staged.load(engine, band, image.view(), image.rect);
            return Band(Route::Staged(&mut self.staged));
        };
        self.fused.pass.place(prior, band, engine.domain(), std::iter::empty());
        Band(Route::Fused(&mut self.fused.pass, image.from((band.rows.start - 1).max(0))))
    }
}

impl PriorTerm for Patch {
    #[inline(always)]
    fn vectors(&self) -> usize {
        match self.holder {
            Holder::Fused => self.fused.pass.len(),
            Holder::Staged => self.staged.vectors(),
            Holder::Volume => self.volume.vectors(),
        }
    }

    #[inline(always)]
    fn pass<S: Simd, const EXACT: bool>(
        &mut self,
        simd: S,
        visit: impl FnMut(Site<S>) -> Option<Vector<S>>,
    ) -> Terms {
        match self.holder {
            Holder::Fused => {
                self.fused.pass.pass::<S, EXACT>(simd, &mut self.fused.x.vectors[..], visit)
            }
            Holder::Staged => self.staged.pass::<S, EXACT>(simd, visit),
            Holder::Volume => self.volume.pass::<S, EXACT>(simd, visit),
        }
    }
}

/// See [`Patch::on_band`].
pub struct Band<'a>(Route<'a>);

enum Route<'a> {
    Fused(&'a mut FusedPass, &'a [Lanes]),
    Staged(&'a mut Staged),
}

impl PriorTerm for Band<'_> {
    #[inline(always)]
    fn vectors(&self) -> usize {
        match &self.0 {
            Route::Fused(pass, _) => pass.len(),
            Route::Staged(staged) => staged.vectors(),
        }
    }

    #[inline(always)]
    fn pass<S: Simd, const EXACT: bool>(
        &mut self,
        simd: S,
        visit: impl FnMut(Site<S>) -> Option<Vector<S>>,
    ) -> Terms {
        match &mut self.0 {
            Route::Fused(pass, x) => pass.pass::<S, EXACT>(simd, *x, visit),
            Route::Staged(staged) => staged.pass::<S, EXACT>(simd, visit),
        }
    }
}
