//! A PSF that varies, on tiles: one filter for each node that has a share in the tile.

use std::cell::RefCell;
use std::sync::Arc;

use mlwg_kernels::{Filter, Rect, Span, Tile};

use super::varying::NodePixels;
use super::{BlockOperator, Workspace};
use crate::psf::{Grid, NodeAxis};

thread_local! {
    /// What one node's filter reads, and what it writes.
    static PIECES: RefCell<[Tile; 2]> = RefCell::default();
}

#[derive(Debug)]
pub(super) struct VaryingBlock {
    grid: Arc<Grid>,
    /// The pixels of the data, from which the grid counts.
    frame: Rect,
    /// One for each node.
    forward: Vec<Filter>,
    adjoint: Vec<Filter>,
    /// One for each row of nodes, and one for each column.
    down: Vec<Shares>,
    across: Vec<Shares>,
}

/// A node's share in each of the `pixels` along one axis of the unknown image.
#[derive(Debug)]
struct Shares {
    pixels: Span,
    values: Vec<f32>,
}

impl Shares {
    fn of_each_node(axis: &NodeAxis, domain: Span, frame: Span) -> Vec<Self> {
        let of_node = |node| {
            let pixels = axis.pixels_of(node, domain.shifted(-frame.start));
            let values = pixels.iter().map(|pixel| axis.share(node, pixel) as f32).collect();
            Self { pixels: pixels.shifted(frame.start), values }
        };
        (0..axis.0.len()).map(of_node).collect()
    }

    fn on(&self, pixels: Span) -> &[f32] {
        &self.values[(pixels.start - self.pixels.start) as usize..][..pixels.len()]
    }
}

impl VaryingBlock {
    pub(super) fn new(grid: Arc<Grid>, domain: Rect, frame: Rect, side: usize) -> Self {
        let stencils = || grid.psfs.iter().map(|psf| psf.stencil());
        Self {
            frame,
            forward: stencils().map(|stencil| Filter::plan(stencil, side)).collect(),
            adjoint: stencils().map(|stencil| Filter::plan(&stencil.adjoint(), side)).collect(),
            down: Shares::of_each_node(&grid.rows, domain.rows, frame.rows),
            across: Shares::of_each_node(&grid.columns, domain.columns, frame.columns),
            grid,
        }
    }

    /// Each node through which some pixel of `scene` lights some pixel of `image`, with those
    /// pixels of the scene, and the node's offsets.
    fn parts(&self, scene: Rect, image: Rect) -> impl Iterator<Item = (NodePixels, Rect)> {
        let with_offsets = move |part: NodePixels| {
            let offsets = self.grid.psfs[part.index].stencil().offsets;
            let (rows, columns) = (self.down[part.node.0].pixels, self.across[part.node.1].pixels);
            let lighting = scene.intersect(image.plus(offsets.mirrored()));
            (NodePixels { pixels: lighting.intersect(Rect { rows, columns }), ..part }, offsets)
        };
        let parts = self.grid.parts(scene.relative_to(self.frame));
        parts.map(with_offsets).filter(|(part, _)| part.pixels.area() > 0)
    }

    /// Calls `update` with each pixel of the part in `to`, and its share times its value in `from`.
    #[inline(always)]
    fn weigh(&self, part: &NodePixels, from: &Tile, to: &mut Tile, update: impl Fn(&mut f32, f32)) {
        let NodePixels { node, pixels, .. } = *part;
        let down = self.down[node.0].on(pixels.rows);
        let across = self.across[node.1].on(pixels.columns);
        for (row, down) in pixels.rows.iter().zip(down) {
            let values = from.row(row, pixels.columns).iter().zip(across);
            for (to, (value, across)) in to.row_mut(row, pixels.columns).iter_mut().zip(values) {
                update(to, down * across * value);
            }
        }
    }
}

impl BlockOperator for VaryingBlock {
    fn blur(&self, from: &Tile, to: &mut Tile, (level, scratch): Workspace) {
        to.clear();
        PIECES.with_borrow_mut(|[weighted, blurred]| {
            for (part, offsets) in self.parts(from.rect(), to.rect()) {
                weighted.cover(part.pixels);
                weighted.clear();
                self.weigh(&part, from, weighted, |to, value| *to = value);
                let lit = part.pixels.plus(offsets).intersect(to.rect());
                blurred.cover(lit);
                self.forward[part.index].apply(level, weighted, blurred, scratch);
                for row in lit.rows.iter() {
                    let sums = to.row_mut(row, lit.columns).iter_mut();
                    sums.zip(blurred.row(row, lit.columns)).for_each(|(sum, value)| *sum += value);
                }
            }
        });
    }

    fn adjoint(&self, from: &Tile, to: &mut Tile, (level, scratch): Workspace) {
        to.clear();
        PIECES.with_borrow_mut(|[_, gathered]| {
            for (part, _) in self.parts(to.rect(), from.rect()) {
                gathered.cover(part.pixels);
                self.adjoint[part.index].apply(level, from, gathered, scratch);
                self.weigh(&part, gathered, to, |sum, value| *sum += value);
            }
        });
    }

    fn name(&self) -> &'static str {
        "varying"
    }

    fn needs_square_tiles(&self) -> bool {
        self.forward.iter().any(|filter| matches!(filter, Filter::Spectral(_)))
    }
}
