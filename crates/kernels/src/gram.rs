//! The plan for `G = AᵀWA`, where `A` blurs and the diagonal `W` weighs each pixel of the data.

use std::sync::Arc;

use fearless_simd::{dispatch, prelude::*};
use ndarray::Array2;

use crate::filter::{Filter, FilterRoom};
use crate::lanes::{LANES, VectorLevel, load};
use crate::rect::{Rect, Span};
use crate::stencil::Stencil;
use crate::tile::{Tile, rows_of};

/// Memory for the intermediate results of a [`Gram`].
#[derive(Default)]
pub struct GramRoom {
    blurred: Tile,
    filter: FilterRoom,
}

/// The filters that apply `A`, `Aᵀ` and `G` to tiles.
#[derive(Debug)]
pub struct Gram {
    /// `G` in one step, where all weights nearby are 1. Absent if two steps cost less.
    direct: Option<Arc<Filter>>,
    /// Whether `direct` knows of the frame's borders, or is only a convolution.
    direct_at_borders: bool,
    forward: Arc<Filter>,
    adjoint: Arc<Filter>,
    /// The offsets of `A`.
    offsets: Rect,
    frame: Rect,
    weights: Option<Weights>,
}

impl Gram {
    /// Plans for blocks of about `side` pixels a side. `weights` covers the whole image, and counts
    /// only on `frame`: the pixels outside that have no data.
    pub fn plan(stencil: &Stencil, weights: Array2<f32>, frame: Rect, side: usize) -> Self {
        let forward = Filter::plan(stencil, side);
        let exact = forward.gram(stencil, Rect::of_shape(weights.dim()), frame);
        let direct_at_borders = exact.is_some();
        let direct = exact.or_else(|| {
            let (rows, columns) = stencil.offsets.shape();
            let overhang = (1.0 + (rows.max(columns) - 1) as f64 / side as f64).powi(2);
            let two_steps = forward.cost(side) * (1.0 + overhang);
            Some(Filter::plan(&stencil.gram(), side)).filter(|direct| direct.cost(side) < two_steps)
        });
        Self {
            direct: direct.map(Arc::new),
            direct_at_borders,
            adjoint: Arc::new(Filter::plan(&stencil.adjoint(), side)),
            forward: Arc::new(forward),
            offsets: stencil.offsets,
            frame,
            weights: Weights::unless_all_one(weights, frame),
        }
    }

    /// The same plan with other weights.
    pub fn reweighted(&self, weights: Array2<f32>) -> Self {
        let (direct, forward, adjoint) =
            (self.direct.clone(), self.forward.clone(), self.adjoint.clone());
        Self {
            direct,
            forward,
            adjoint,
            weights: Weights::unless_all_one(weights, self.frame),
            ..*self
        }
    }

    /// The pixels of the frame that `rect` lights.
    pub fn lit_by(&self, rect: Rect) -> Rect {
        rect.plus(self.offsets).intersect(self.frame)
    }

    /// Writes `A · source` on the pixels that `out` covers, taking `source` as zero outside its tile.
    pub fn blur(&self, level: VectorLevel, source: &Tile, out: &mut Tile, room: &mut GramRoom) {
        self.forward.apply(level, source, out, &mut room.filter);
    }

    /// The same for `Aᵀ`.
    pub fn gather(&self, level: VectorLevel, source: &Tile, out: &mut Tile, room: &mut GramRoom) {
        match source.rect().intersect(out.rect().plus(self.offsets)).area() {
            0 => out.clear(),
            _ => self.adjoint.apply(level, source, out, &mut room.filter),
        }
    }

    /// The offsets of `G`.
    pub fn offsets(&self) -> Rect {
        self.offsets.plus(self.offsets.mirrored())
    }

    /// The filter that does most of the work: `separable`, `streak`, `taps` or `spectral`.
    pub fn name(&self) -> &'static str {
        self.main_filter().name()
    }

    fn main_filter(&self) -> &Filter {
        self.direct.as_ref().unwrap_or(&self.forward)
    }

    /// Whether the cost a pixel grows with the longer side of a tile.
    pub fn needs_square_tiles(&self) -> bool {
        [self.main_filter(), &*self.forward]
            .iter()
            .any(|filter| matches!(filter, Filter::Spectral(_)))
    }

    /// Whether a block and its frame together cost less than the frame's four sides one by one.
    pub fn is_cheaper_in_one_piece(&self) -> bool {
        matches!(self.main_filter(), Filter::Spectral(_) | Filter::Streak(_))
    }

    /// Writes `G · source` on the pixels that `out` covers, taking `source` as zero outside its tile.
    pub fn apply(&self, level: VectorLevel, source: &Tile, out: &mut Tile, room: &mut GramRoom) {
        let between = source.rect().plus(self.offsets).intersect(out.rect().plus(self.offsets));
        let observed = between.intersect(self.frame);
        if observed.area() == 0 {
            return out.clear();
        }
        let weights = self.weights.as_ref().filter(|weights| weights.matter_in(observed));
        if let Some(direct) = &self.direct
            && weights.is_none()
            && (self.direct_at_borders || observed == between)
        {
            return direct.apply(level, source, out, &mut room.filter);
        }
        room.blurred.cover(observed);
        self.forward.apply(level, source, &mut room.blurred, &mut room.filter);
        if let Some(weights) = weights {
            dispatch!(level.simd(), simd => weights.multiply(simd, &mut room.blurred));
        }
        self.adjoint.apply(level, &room.blurred, out, &mut room.filter);
    }
}

/// The diagonal of `W`. A missing pixel has the weight 0.
#[derive(Debug)]
struct Weights {
    values: Array2<f32>,
    /// How many differ from 1 above and to the left of each corner.
    counts: Array2<u32>,
}

impl Weights {
    fn unless_all_one(values: Array2<f32>, frame: Rect) -> Option<Self> {
        values.slice(frame.slice()).iter().find(|&&weight| weight != 1.0)?;
        let mut counts = Array2::zeros((values.nrows() + 1, values.ncols() + 1));
        for ((i, j), &weight) in values.indexed_iter() {
            let row_so_far = counts[[i + 1, j]] - counts[[i, j]];
            counts[[i + 1, j + 1]] = counts[[i, j + 1]] + row_so_far + u32::from(weight != 1.0);
        }
        Some(Self { values, counts })
    }

    fn matter_in(&self, rect: Rect) -> bool {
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
