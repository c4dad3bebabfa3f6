//! Linear interpolation between the nodes of a grid, along one axis.

use std::ops::Range;

use mlwg_kernels::Span;

/// The positions of the nodes, which rise. There is at least one.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct NodeAxis(pub(crate) Vec<f64>);

impl NodeAxis {
    /// The nodes before and after `position`, with their shares. Beyond the outer nodes, the
    /// nearest has the share 1.
    pub(crate) fn shares(&self, position: f64) -> [(usize, f64); 2] {
        let passed = self.0.partition_point(|&node| node <= position);
        let (before, after) = (passed.saturating_sub(1), passed.min(self.0.len() - 1));
        let gap = self.0[after] - self.0[before];
        let share = if before == after { 0.0 } else { (position - self.0[before]) / gap };
        [(before, 1.0 - share), (after, share)]
    }

    /// The share of one node at `pixel`.
    pub(crate) fn share(&self, node: usize, pixel: isize) -> f64 {
        self.shares(pixel as f64).iter().filter(|own| own.0 == node).map(|own| own.1).sum()
    }

    /// The nodes that have a share in any of `pixels`, of which there is at least one.
    pub(crate) fn nodes_of(&self, pixels: Span) -> Range<usize> {
        let [(first, _), _] = self.shares(pixels.start as f64);
        let [(before, _), (after, share)] = self.shares((pixels.end - 1) as f64);
        first..1 + if share > 0.0 { after } else { before }
    }

    /// Those of `pixels` in which `node` has a share.
    pub(crate) fn pixels_of(&self, node: usize, pixels: Span) -> Span {
        let start =
            node.checked_sub(1).map_or(pixels.start, |last| (self.0[last].floor() + 1.0) as isize);
        let end = self.0.get(node + 1).map_or(pixels.end, |next| next.ceil() as isize);
        Span::new(start, end).intersect(pixels)
    }

    /// Halfway between the outer nodes.
    pub(super) fn middle(&self) -> f64 {
        self.0[0].midpoint(self.0[self.0.len() - 1])
    }
}
