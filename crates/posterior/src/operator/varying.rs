//! The blur by a PSF that varies: `A = Σ Hₖ · diag(wₖ)`, where `Hₖ` convolves with the PSF of node
//! `k` and `wₖ` is that node's share in each pixel of the scene.

use std::sync::Arc;

use mlwg_kernels::{Rect, Span, Stencil};
use ndarray::{Array2, ArrayView2, Zip, indices};

use super::varying_block::VaryingBlock;
use super::{BlockOperator, Operator};
use crate::psf::Grid;

/// A node, and the pixels of some rectangle in which it has a share.
pub(super) struct NodePixels {
    /// Its row and column among the nodes.
    pub(super) node: (usize, usize),
    /// Its place among the PSFs.
    pub(super) index: usize,
    pub(super) pixels: Rect,
}

impl Grid {
    /// A part for each node that has a share in `pixels`, in the order of the nodes.
    pub(super) fn parts(&self, pixels: Rect) -> impl Iterator<Item = NodePixels> {
        let columns = self.columns.nodes_of(pixels.columns);
        let nodes = self.rows.nodes_of(pixels.rows);
        let nodes = nodes.flat_map(move |i| columns.clone().map(move |j| (i, j)));
        let part = move |(i, j)| NodePixels {
            node: (i, j),
            index: i * self.columns.0.len() + j,
            pixels: Rect {
                rows: self.rows.pixels_of(i, pixels.rows),
                columns: self.columns.pixels_of(j, pixels.columns),
            },
        };
        nodes.map(part).filter(|part| part.pixels.area() > 0)
    }

    /// `wₖ` on the pixels of a part.
    fn shares_of(&self, NodePixels { node, pixels, .. }: &NodePixels) -> Array2<f64> {
        let down = Vec::from_iter(pixels.rows.iter().map(|i| self.rows.share(node.0, i)));
        let across = Vec::from_iter(pixels.columns.iter().map(|j| self.columns.share(node.1, j)));
        Array2::from_shape_fn(pixels.shape(), |(i, j)| down[i] * across[j])
    }

    /// The pixels of `place` that hold a part and all that it lights.
    fn window(&self, part: &NodePixels, place: Rect) -> Rect {
        let offsets = self.psfs[part.index].stencil().offsets;
        part.pixels.plus(offsets).hull(part.pixels).intersect(place)
    }

    /// `Σ diag(wₖ) · Sₖ y`, where `Sₖ` convolves with what `stencil` makes of the adjoint of `Hₖ`.
    fn gather(
        &self,
        y: ArrayView2<f64>,
        place: Rect,
        stencil: impl Fn(Stencil) -> Stencil,
    ) -> Array2<f64> {
        let mut sum = Array2::zeros(y.dim());
        for part in self.parts(place) {
            let window = self.window(&part, place);
            let gathered = stencil(self.psfs[part.index].stencil().adjoint())
                .convolve(y.slice(window.relative_to(place).slice()));
            Zip::from(sum.slice_mut(part.pixels.relative_to(place).slice()))
                .and(gathered.slice(part.pixels.relative_to(window).slice()))
                .and(&self.shares_of(&part))
                .for_each(|sum, value, share| *sum += share * value);
        }
        sum
    }

    /// The sum of the squared values of the PSF at each pixel of `place`.
    fn sharpness(&self, place: Rect) -> Array2<f64> {
        let mut sharpness = Array2::zeros(place.shape());
        let (height, width) = (self.rows.0.len(), self.columns.0.len());
        // Each cell has a node as its first corner, and the PSFs in it are blends of its corners.
        for NodePixels { node: (i, j), pixels, .. } in self.parts(place) {
            let (below, right) = ((i + 1).min(height - 1), (j + 1).min(width - 1));
            let corners = [(i, j), (i, right), (below, j), (below, right)]
                .map(|(i, j)| self.psfs[i * width + j].stencil());
            let products = corners.map(|a| corners.map(|b| inner_product(a, b)));
            let from = |node: usize, position: f64, pixels: Span| match node {
                0 => pixels,
                _ => Span::new(position.ceil() as isize, pixels.end).intersect(pixels),
            };
            let rows = from(i, self.rows.0[i], pixels.rows);
            let columns = from(j, self.columns.0[j], pixels.columns);
            let across = Vec::from_iter(columns.iter().map(|at| self.columns.share(j, at)));
            for row in rows.iter() {
                let u = self.rows.share(i, row);
                for (column, v) in columns.iter().zip(&across) {
                    let shares = [u * v, u * (1.0 - v), (1.0 - u) * v, (1.0 - u) * (1.0 - v)];
                    let terms = indices((4, 4)).into_iter();
                    let at = [row - place.rows.start, column - place.columns.start];
                    sharpness[at.map(|index| index as usize)] =
                        terms.map(|(k, l)| shares[k] * shares[l] * products[k][l]).sum();
                }
            }
        }
        sharpness
    }
}

impl Operator for Arc<Grid> {
    fn offsets(&self) -> Rect {
        self.offsets
    }

    fn blur(&self, x: ArrayView2<f64>, place: Rect) -> Array2<f64> {
        let mut sum = Array2::zeros(x.dim());
        for part in self.parts(place) {
            let window = self.window(&part, place);
            let mut weighted = Array2::zeros(window.shape());
            (self.shares_of(&part) * x.slice(part.pixels.relative_to(place).slice()))
                .assign_to(weighted.slice_mut(part.pixels.relative_to(window).slice()));
            let mut lit = sum.slice_mut(window.relative_to(place).slice());
            lit += &self.psfs[part.index].stencil().convolve(weighted.view());
        }
        sum
    }

    fn adjoint(&self, y: ArrayView2<f64>, place: Rect) -> Array2<f64> {
        self.gather(y, place, |stencil| stencil)
    }

    fn diagonal(&self, weights: ArrayView2<f64>, place: Rect, unit: f64) -> Array2<f64> {
        let mean = |Stencil { weights, offsets }| Stencil {
            weights: weights.abs() / weights.abs().sum(),
            offsets,
        };
        self.gather(weights, place, mean) * self.sharpness(place) / unit
    }

    fn plan(&self, domain: Rect, frame: Rect, side: usize) -> Option<Arc<dyn BlockOperator>> {
        Some(Arc::new(VaryingBlock::new(self.clone(), domain, frame, side)))
    }
}

fn inner_product(a: &Stencil, b: &Stencil) -> f64 {
    let both = a.offsets.intersect(b.offsets);
    if both.area() == 0 {
        return 0.0;
    }
    let [a, b] = [a, b].map(|own| own.weights.slice(both.relative_to(own.offsets).slice()));
    Zip::from(a).and(b).fold(0.0, |sum, a, b| sum + a * b)
}
