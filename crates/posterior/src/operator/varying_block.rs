//! A PSF that varies, on tiles: one filter for each node that has a share in the tile.

use std::sync::Arc;

use fearless_simd::dispatch;
use mlwg_kernels::{FilterBank, Member, Rect, Span, Stencil, Tile, VectorLevel};

use super::{BlockOperator, Workspace};
use crate::psf::{Grid, NodeAxis};

#[derive(Debug)]
pub(super) struct VaryingBlock {
    grid: Arc<Grid>,
    /// The pixels of the data, from which the grid counts.
    frame: Rect,
    /// They have a filter for each node.
    forward: FilterBank,
    adjoint: FilterBank,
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
        let stencils = Vec::from_iter(grid.psfs.iter().map(|psf| psf.stencil().clone()));
        let adjoints = Vec::from_iter(stencils.iter().map(Stencil::adjoint));
        Self {
            frame,
            forward: FilterBank::plan(&stencils, side),
            adjoint: FilterBank::plan(&adjoints, side),
            down: Shares::of_each_node(&grid.rows, domain.rows, frame.rows),
            across: Shares::of_each_node(&grid.columns, domain.columns, frame.columns),
            grid,
        }
    }

    /// The filter of each node that has a share in the pixels `scene`, with those pixels.
    fn members(&self, scene: Rect) -> impl Iterator<Item = Member> {
        let members = self.grid.parts(scene.relative_to(self.frame)).map(move |part| {
            let (rows, columns) = (self.down[part.node.0].pixels, self.across[part.node.1].pixels);
            Member { index: part.index, pixels: scene.intersect(Rect { rows, columns }) }
        });
        members.filter(|member| member.pixels.area() > 0)
    }

    /// Adds each of the member's pixels in `from`, times its node's share, to that of `to`.
    fn add_share(
        &self,
        level: VectorLevel,
        Member { index, pixels }: Member,
        from: &Tile,
        to: &mut Tile,
    ) {
        let node = (index / self.across.len(), index % self.across.len());
        let down = self.down[node.0].on(pixels.rows);
        let across = self.across[node.1].on(pixels.columns);
        dispatch!(level.simd(), _ => for (row, down) in pixels.rows.iter().zip(down) {
            let values = from.row(row, pixels.columns).iter().zip(across);
            for (to, (value, across)) in to.row_mut(row, pixels.columns).iter_mut().zip(values) {
                *to += down * across * value;
            }
        });
    }
}

impl BlockOperator for VaryingBlock {
    fn blur(&self, from: &Tile, to: &mut Tile, work: Workspace) {
        let (level, scene) =
            (work.0, from.rect().intersect(to.rect().plus(self.grid.offsets.mirrored())));
        if scene.area() == 0 {
            return to.clear();
        }
        let weigh = |member, weighted: &mut Tile| self.add_share(level, member, from, weighted);
        self.forward.sum(self.members(scene), scene, weigh, to, work);
    }

    fn adjoint(&self, from: &Tile, to: &mut Tile, work: Workspace) {
        let (level, scene) = (work.0, to.rect());
        to.clear();
        let weigh = |member, gathered: &Tile| self.add_share(level, member, gathered, to);
        self.adjoint.each(self.members(scene), from, scene, weigh, work);
    }

    fn name(&self) -> &'static str {
        "varying"
    }

    fn needs_square_tiles(&self) -> bool {
        self.forward.has_spectral()
    }
}
