//! The plan for `G = AᵀMA`, where the mask `M` keeps the observed pixels.

use ndarray::Array2;

use super::filter::{self, Filter};
use super::lanes::VectorLevel;
use super::tile::Tile;
use crate::Likelihood;
use crate::rect::{Rect, Span};

/// Room for the intermediate results of [`Gram::apply`].
#[derive(Default)]
pub(super) struct Scratch {
    blurred: Tile,
    filter: filter::Scratch,
}

#[derive(Debug)]
pub(super) struct Gram {
    /// `G` in one step, where no pixel nearby is missing. Absent if two steps cost less.
    direct: Option<Filter>,
    /// Whether `direct` knows of the frame's borders, or is only a convolution.
    direct_at_borders: bool,
    forward: Filter,
    adjoint: Filter,
    /// The offsets of `A`.
    offsets: Rect,
    frame: Rect,
    missing: Option<Missing>,
}

impl Gram {
    /// Plans for blocks of about `side` pixels a side.
    pub(super) fn plan(likelihood: &Likelihood, side: usize) -> Self {
        let stencil = likelihood.psf().stencil();
        let (domain, frame) = (Rect::of_shape(likelihood.shape()), likelihood.frame);
        let forward = Filter::plan(stencil, side);
        let exact = forward.gram(stencil, domain, frame);
        let direct_at_borders = exact.is_some();
        let direct = exact.or_else(|| {
            let overhang = (1.0 + likelihood.psf().reach() as f64 / side as f64).powi(2);
            let two_steps = forward.cost(side) * (1.0 + overhang);
            Some(Filter::plan(&stencil.gram(), side)).filter(|direct| direct.cost(side) < two_steps)
        });
        Self {
            direct,
            direct_at_borders,
            adjoint: Filter::plan(&stencil.adjoint(), side),
            forward,
            offsets: stencil.offsets,
            frame,
            missing: Missing::find(likelihood),
        }
    }

    /// The offsets of `G`.
    pub(super) fn offsets(&self) -> Rect {
        self.offsets.plus(self.offsets.mirrored())
    }

    /// The filter that does most of the work.
    pub(super) fn main_filter(&self) -> &Filter {
        self.direct.as_ref().unwrap_or(&self.forward)
    }

    /// Whether the cost a pixel grows with the longer side of a tile.
    pub(super) fn needs_square_tiles(&self) -> bool {
        [self.main_filter(), &self.forward]
            .iter()
            .any(|filter| matches!(filter, Filter::Spectral(_)))
    }

    /// Whether a block and its frame together cost less than the frame's four sides one by one.
    pub(super) fn is_cheaper_in_one_piece(&self) -> bool {
        matches!(self.main_filter(), Filter::Spectral(_) | Filter::Streak(_))
    }

    /// Writes `G · source` on the pixels that `out` covers, taking `source` as zero outside its tile.
    pub(super) fn apply(
        &self,
        level: VectorLevel,
        source: &Tile,
        out: &mut Tile,
        scratch: &mut Scratch,
    ) {
        let between = source.rect().plus(self.offsets).intersect(out.rect().plus(self.offsets));
        let observed = between.intersect(self.frame);
        if observed.area() == 0 {
            return out.clear();
        }
        let missing = self.missing.as_ref().filter(|missing| missing.any_in(observed));
        if let Some(direct) = &self.direct
            && missing.is_none()
            && (self.direct_at_borders || observed == between)
        {
            return direct.apply(level, source, out, &mut scratch.filter);
        }
        scratch.blurred.cover(observed);
        self.forward.apply(level, source, &mut scratch.blurred, &mut scratch.filter);
        if let Some(missing) = missing {
            missing.erase(&mut scratch.blurred);
        }
        self.adjoint.apply(level, &scratch.blurred, out, &mut scratch.filter);
    }
}

/// The pixels within the frame that were not observed.
#[derive(Debug)]
struct Missing {
    /// `M`: 0 at a missing pixel and 1 elsewhere.
    weights: Array2<f32>,
    /// How many are missing above and to the left of each corner.
    counts: Array2<u32>,
}

impl Missing {
    fn find(likelihood: &Likelihood) -> Option<Self> {
        likelihood.data().iter().find(|y| y.is_nan())?;
        let (rows, columns) = likelihood.shape();
        let mut counts = Array2::zeros((rows + 1, columns + 1));
        for ((i, j), y) in likelihood.data.indexed_iter() {
            let row_so_far = counts[[i + 1, j]] - counts[[i, j]];
            counts[[i + 1, j + 1]] = counts[[i, j + 1]] + row_so_far + u32::from(y.is_nan());
        }
        Some(Self { weights: likelihood.data.mapv(|y| f32::from(!y.is_nan())), counts })
    }

    fn any_in(&self, rect: Rect) -> bool {
        let within = |row: isize, Span { start, end }: Span| {
            self.counts[[row as usize, end as usize]] - self.counts[[row as usize, start as usize]]
        };
        within(rect.rows.end, rect.columns) > within(rect.rows.start, rect.columns)
    }

    fn erase(&self, tile: &mut Tile) {
        let weights = self.weights.slice(tile.rect().slice());
        tile.view_mut().zip_mut_with(&weights, |value, weight| *value *= weight);
    }
}
