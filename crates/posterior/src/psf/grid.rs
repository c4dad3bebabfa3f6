//! A PSF that varies over the image: one at each node of a grid, and their bilinear blend between.

use std::ops::Range;
use std::sync::Arc;

use mlwg_kernels::{Rect, Span};
use ndarray::{Array2, s};

use super::Psf;
use super::axis::NodeAxis;
use crate::error::Error;

/// At least two nodes, whose PSFs are not all equal.
#[derive(Debug, PartialEq)]
pub(crate) struct Grid {
    pub(crate) rows: NodeAxis,
    pub(crate) columns: NodeAxis,
    /// Row by row. None of them varies.
    pub(crate) psfs: Vec<Psf>,
    /// The smallest rectangle that holds the offsets of every node.
    pub(crate) offsets: Rect,
    /// The row and column whose PSF stands for the whole.
    pub(super) middle: (f64, f64),
}

impl Grid {
    pub(crate) fn shares(
        &self,
        row: f64,
        column: f64,
    ) -> impl Iterator<Item = (usize, f64)> + Clone + use<> {
        let (width, across) = (self.columns.0.len(), self.columns.shares(column));
        let in_row = move |(i, down)| across.map(|(j, right)| (i * width + j, down * right));
        self.rows.shares(row).into_iter().flat_map(in_row).filter(|&(_, share)| share > 0.0)
    }

    /// The PSF at a place, in an array large enough for every node.
    fn blend(&self, row: f64, column: f64) -> Psf {
        let side = |axis: usize| self.psfs.iter().map(|psf| psf.values.shape()[axis]).max();
        let (rows, columns) = (side(0).unwrap_or(1), side(1).unwrap_or(1));
        let mut sum = Array2::zeros((rows, columns));
        for (node, share) in self.shares(row, column) {
            let values = &self.psfs[node].values;
            let (top, left) = (rows / 2 - values.nrows() / 2, columns / 2 - values.ncols() / 2);
            sum.slice_mut(s![top..top + values.nrows(), left..left + values.ncols()])
                .scaled_add(share, values);
        }
        Psf::of_normalised(sum)
    }
}

impl Psf {
    /// A PSF that varies. `psfs` holds, row by row, the PSF at each crossing of `rows` and
    /// `columns`. These are positions of pixel centres, counted from the first pixel of the data.
    ///
    /// Each point of the scene spreads by the PSF at its own place, which is bilinear between the
    /// nodes and constant beyond the outer ones. If all `psfs` are equal, the result does not vary.
    ///
    /// ```
    /// use mlwg_posterior::Psf;
    ///
    /// let (left, right): (Psf, Psf) = ("gaussian:sigma=1".parse()?, "gaussian:sigma=2".parse()?);
    /// let psf = Psf::varying(&[0.0], &[0.0, 99.0], vec![left, right])?;
    /// assert!(psf.at(50.0, 10.0).sharpness() > psf.at(50.0, 90.0).sharpness());
    /// # Ok::<(), mlwg_posterior::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the positions are not finite and rising, if there is not one PSF for each node, or if one
    /// of `psfs` varies itself.
    pub fn varying(rows: &[f64], columns: &[f64], psfs: Vec<Self>) -> Result<Self, Error> {
        Self::varying_around(rows, columns, psfs, None)
    }

    /// The same with a `middle` other than that of the nodes.
    pub(super) fn varying_around(
        rows: &[f64],
        columns: &[f64],
        psfs: Vec<Self>,
        middle: Option<(f64, f64)>,
    ) -> Result<Self, Error> {
        let refusal = |cause: String| Err(Error::PsfValues(format!("grid {cause}")));
        for (name, nodes) in [("rows", rows), ("columns", columns)] {
            if nodes.is_empty() {
                return refusal(format!("has no {name}"));
            }
            if !nodes.iter().all(|node| node.is_finite()) || !nodes.is_sorted_by(|a, b| a < b) {
                return refusal(format!("has the {name} {nodes:?}, which must be finite and rise"));
            }
        }
        if rows.len().checked_mul(columns.len()) != Some(psfs.len()) {
            let (rows, columns, given) = (rows.len(), columns.len(), psfs.len());
            return refusal(format!("has {rows}×{columns} nodes, but {given} PSFs"));
        }
        if psfs.iter().any(Self::varies) {
            return refusal("has a node whose own PSF varies".to_owned());
        }
        let (rows, columns) = (NodeAxis(rows.to_vec()), NodeAxis(columns.to_vec()));
        let middle = middle.unwrap_or((rows.middle(), columns.middle()));
        Ok(Self::of_nodes(rows, columns, psfs, middle))
    }

    fn of_nodes(
        rows: NodeAxis,
        columns: NodeAxis,
        mut psfs: Vec<Self>,
        middle: (f64, f64),
    ) -> Self {
        if psfs.iter().all(|psf| psf.stencil == psfs[0].stencil) {
            return psfs.swap_remove(0);
        }
        let offsets =
            psfs.iter().map(|psf| psf.stencil.offsets).fold(psfs[0].stencil.offsets, Rect::hull);
        let grid = Grid { rows, columns, psfs, offsets, middle };
        let plain = grid.blend(middle.0, middle.1);
        Self { grid: Some(Arc::new(grid)), ..plain }
    }

    /// Whether the PSF differs from place to place.
    pub fn varies(&self) -> bool {
        self.grid.is_some()
    }

    /// The PSF of a point at this row and column of the data. It does not vary, and its array has
    /// the shape of [`Psf::values`].
    #[must_use]
    pub fn at(&self, row: f64, column: f64) -> Self {
        self.grid.as_ref().map_or_else(|| self.clone(), |grid| grid.blend(row, column))
    }

    /// The same blur for a window of the data, from whose first pixel the positions then count. It
    /// also holds for the scene as far as the PSF reaches outside the window, and keeps only the
    /// nodes that this needs. Its middle is that of the window.
    #[must_use]
    pub fn within(&self, rows: Range<usize>, columns: Range<usize>) -> Self {
        let Some(grid) = &self.grid else { return self.clone() };
        let margin = self.reach().max(grid.offsets.radius()) as isize;
        let cut = |axis: &NodeAxis, window: Range<usize>| {
            let window = Span::from(window);
            let end = (window.end + margin).max(window.start + 1);
            let kept = axis.nodes_of(Span::new(window.start - margin, end));
            let positions = axis.0[kept.clone()].iter().map(|node| node - window.start as f64);
            (NodeAxis(positions.collect()), kept, (window.len() as f64 - 1.0) / 2.0)
        };
        let (rows, kept_rows, middle_row) = cut(&grid.rows, rows);
        let (columns, kept_columns, middle_column) = cut(&grid.columns, columns);
        let lines = grid.psfs.chunks(grid.columns.0.len());
        let lines = lines.take(kept_rows.end).skip(kept_rows.start);
        let psfs = lines.flat_map(|line| line[kept_columns.clone()].iter().cloned()).collect();
        Self::of_nodes(rows, columns, psfs, (middle_row, middle_column))
    }

    /// The same blur for an array that has so many further rows above the data, and so many further
    /// columns to their left.
    #[cfg(feature = "unstable")]
    #[must_use]
    pub fn padded(&self, above: usize, left: usize) -> Self {
        let Some(grid) = &self.grid else { return self.clone() };
        let (above, left) = (above as f64, left as f64);
        let moved = |axis: &NodeAxis, by: f64| NodeAxis(axis.0.iter().map(|at| at + by).collect());
        let middle = (grid.middle.0 + above, grid.middle.1 + left);
        let (rows, columns) = (moved(&grid.rows, above), moved(&grid.columns, left));
        let grid = Grid { rows, columns, psfs: grid.psfs.clone(), middle, offsets: grid.offsets };
        Self { grid: Some(Arc::new(grid)), ..self.clone() }
    }

    /// The PSF of the node with the largest [`Psf::sharpness`]. No place between nodes is sharper.
    #[cfg(feature = "unstable")]
    #[must_use]
    pub fn sharpest(&self) -> Self {
        let sharpest =
            self.node_psfs().iter().max_by(|a, b| a.sharpness().total_cmp(&b.sharpness()));
        sharpest.unwrap_or(self).clone()
    }

    /// The PSF whose array is [`Psf::values`]. It does not vary.
    #[cfg(feature = "unstable")]
    #[must_use]
    pub fn middle(&self) -> Self {
        Self { grid: None, ..self.clone() }
    }

    /// The same grid with `change` applied to the PSF of each node, or just the changed PSF if it
    /// does not vary.
    ///
    /// # Errors
    /// The first of `change`, or as [`Psf::varying`].
    #[cfg(feature = "unstable")]
    pub fn try_map<E: From<Error>>(
        &self,
        mut change: impl FnMut(&Self) -> Result<Self, E>,
    ) -> Result<Self, E> {
        let Some(grid) = &self.grid else { return change(self) };
        let psfs = grid.psfs.iter().map(change).collect::<Result<_, _>>()?;
        Ok(Self::varying_around(&grid.rows.0, &grid.columns.0, psfs, Some(grid.middle))?)
    }

    /// The rows and the columns of the nodes, and their PSFs row by row. A PSF that does not vary
    /// is its own one node, at row 0 and column 0.
    #[cfg(feature = "unstable")]
    pub fn nodes(&self) -> (&[f64], &[f64], &[Self]) {
        match &self.grid {
            Some(grid) => (&grid.rows.0, &grid.columns.0, &grid.psfs),
            None => (&[0.0], &[0.0], self.node_psfs()),
        }
    }

    /// The index among the [`Psf::nodes`] of each one that has a share in the PSF at this place,
    /// and that share. There are at most four, and their shares sum to 1.
    #[cfg(feature = "unstable")]
    pub fn shares(&self, row: f64, column: f64) -> impl Iterator<Item = (usize, f64)> + use<> {
        let of_grid = self.grid.as_ref().map(|grid| grid.shares(row, column));
        of_grid.into_iter().flatten().chain((!self.varies()).then_some((0, 1.0)))
    }

    fn node_psfs(&self) -> &[Self] {
        self.grid.as_ref().map_or(std::slice::from_ref(self), |grid| &grid.psfs)
    }
}
