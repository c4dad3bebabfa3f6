//! The Gram product `G = AᵀWA` on tiles, where the diagonal `W` weighs each pixel of the data.

use std::sync::Arc;

use fearless_simd::{dispatch, prelude::*};
use mlwg_kernels::lanes::{LANES, load};
use mlwg_kernels::tile::rows_of;
use mlwg_kernels::{FilterScratch, Rect, Span, Tile, VectorLevel};
use ndarray::{Array2, ArrayViewMut2};

use super::block::Fallback;
use super::{BlockOperator, Blur};

/// Memory for the intermediate results of a [`Gram`].
#[derive(Default)]
pub struct GramScratch {
    blurred: Tile,
    filter: FilterScratch,
}

impl GramScratch {
    /// Forgets the last move, so that [`Gram::weighted_blur_of_last_move`] cannot take it for the next one.
    pub fn forget_move(&mut self) {
        self.blurred.cover(Rect::default());
    }
}

/// Applies `A`, `Aᵀ` and `G` to tiles, on the terms of [`BlockOperator`].
#[derive(Debug)]
pub struct Gram {
    /// The block form of `A`.
    pub operator: Arc<dyn BlockOperator>,
    /// The offsets of `A`.
    offsets: Rect,
    frame: Rect,
    weights: Option<DataWeights>,
}

impl Gram {
    /// Plans for blocks of about `side` pixels a side. `weights` covers the whole image, and counts
    /// only on `frame`: the pixels outside that have no data.
    pub fn plan(blur: &Blur, weights: Array2<f32>, frame: Rect, side: usize) -> Self {
        let operator = (blur.operator.plan(Rect::of_shape(weights.dim()), frame, side))
            .unwrap_or_else(|| Arc::new(Fallback { operator: blur.operator.clone(), frame }));
        let weights = DataWeights::unless_all_one(weights, frame);
        Self { operator, offsets: blur.operator.offsets(), frame, weights }
    }

    /// The same plan with other weights.
    pub fn reweighted(&self, weights: Array2<f32>) -> Self {
        let weights = DataWeights::unless_all_one(weights, self.frame);
        Self { operator: self.operator.clone(), weights, ..*self }
    }

    /// The pixels of the frame that `rect` lights.
    pub fn lit_by(&self, rect: Rect) -> Rect {
        rect.plus(self.offsets).intersect(self.frame)
    }

    /// The offsets of `G`.
    pub fn offsets(&self) -> Rect {
        self.offsets.plus(self.offsets.mirrored())
    }

    /// Writes `A · from`.
    pub fn blur(&self, level: VectorLevel, from: &Tile, to: &mut Tile, scratch: &mut GramScratch) {
        self.operator.blur(from, to, (level, &mut scratch.filter));
    }

    /// Writes `Aᵀ · from`.
    pub fn adjoint(&self, level: VectorLevel, from: &Tile, to: &mut Tile, work: &mut GramScratch) {
        match from.rect().intersect(to.rect().plus(self.offsets)).area() {
            0 => to.clear(),
            _ => self.operator.adjoint(from, to, (level, &mut work.filter)),
        }
    }

    /// Writes `G · from`.
    pub fn apply(&self, level: VectorLevel, from: &Tile, to: &mut Tile, scratch: &mut GramScratch) {
        scratch.forget_move();
        let GramScratch { blurred, filter } = scratch;
        let between = from.rect().plus(self.offsets).intersect(to.rect().plus(self.offsets));
        let observed = between.intersect(self.frame);
        if observed.area() == 0 {
            return to.clear();
        }
        let weights = self.weights.as_ref().filter(|weights| weights.differ_from_one_in(observed));
        if weights.is_none()
            && self.operator.try_gram(observed != between, from, to, (level, filter))
        {
            return;
        }
        blurred.cover(observed);
        self.weighted_blur(level, from, blurred, filter);
        self.operator.adjoint(blurred, to, (level, filter));
    }

    /// `W·A · from` on the pixels that it lights, right after [`Gram::apply`] from that tile to its own pixels.
    pub fn weighted_blur_of_last_move<'a>(
        &self,
        level: VectorLevel,
        from: &Tile,
        scratch: &'a mut GramScratch,
    ) -> &'a Tile {
        let (GramScratch { blurred, filter }, lit) = (scratch, self.lit_by(from.rect()));
        if blurred.rect() != lit && lit.area() > 0 {
            blurred.cover(lit);
            self.weighted_blur(level, from, blurred, filter);
        }
        blurred
    }

    /// Whether products take two steps through a spectral filter, on some or all tiles. Each such tile of an
    /// image would blur a wide rim that its neighbours blur too.
    pub fn takes_two_spectral_steps(&self) -> bool {
        self.operator.needs_square_tiles() && (self.weights.is_some() || !self.operator.has_gram())
    }

    /// Writes `W·A · from` where `to`, which covers `rect`, lies in the frame.
    pub fn weighted_blur_into(
        &self,
        level: VectorLevel,
        from: &Tile,
        rect: Rect,
        mut to: ArrayViewMut2<f32>,
        scratch: &mut GramScratch,
    ) {
        let (GramScratch { blurred, filter }, observed) = (scratch, rect.intersect(self.frame));
        if observed.area() > 0 {
            blurred.cover(observed);
            self.weighted_blur(level, from, blurred, filter);
            blurred.copy_to(level, to.slice_mut(observed.relative_to(rect).slice()));
        }
    }

    /// Writes `W·A · from` on a tile inside the frame.
    fn weighted_blur(
        &self,
        level: VectorLevel,
        from: &Tile,
        to: &mut Tile,
        filter: &mut FilterScratch,
    ) {
        self.operator.blur(from, to, (level, filter));
        if let Some(weights) =
            self.weights.as_ref().filter(|weights| weights.differ_from_one_in(to.rect()))
        {
            dispatch!(level.simd(), simd => weights.multiply(simd, to));
        }
    }
}

/// The diagonal of `W`. A missing pixel has the weight 0.
#[derive(Debug)]
struct DataWeights {
    values: Array2<f32>,
    /// How many differ from 1 above and to the left of each corner.
    counts: Array2<u32>,
}

impl DataWeights {
    fn unless_all_one(values: Array2<f32>, frame: Rect) -> Option<Self> {
        values.slice(frame.slice()).iter().find(|&&weight| weight != 1.0)?;
        let mut counts = Array2::zeros((values.nrows() + 1, values.ncols() + 1));
        for ((i, j), &weight) in values.indexed_iter() {
            let row_so_far = counts[[i + 1, j]] - counts[[i, j]];
            counts[[i + 1, j + 1]] = counts[[i, j + 1]] + row_so_far + u32::from(weight != 1.0);
        }
        Some(Self { values, counts })
    }

    fn differ_from_one_in(&self, rect: Rect) -> bool {
        let within = |row: isize, Span { start, end }: Span| {
            self.counts[[row as usize, end as usize]] - self.counts[[row as usize, start as usize]]
        };
        within(rect.rows.end, rect.columns) > within(rect.rows.start, rect.columns)
    }

    #[inline(always)]
    fn multiply<S: Simd>(&self, simd: S, tile: &mut Tile) {
        let weights = rows_of(self.values.slice(tile.rect().slice()));
        for (row, weights) in tile.rows_mut().zip(weights) {
            let (whole, rest) = weights.as_chunks::<LANES>();
            for (values, weights) in row.iter_mut().zip(whole) {
                values.store(values.load(simd) * load(simd, weights));
            }
            for (value, weight) in row[whole.len()].0.iter_mut().zip(rest) {
                *value *= weight;
            }
        }
    }
}
