//! The terms and the gradient of a volume's prior, a plane at a time, so that the gradient stays in the cache.

use std::sync::Arc;

use fearless_simd::{dispatch, prelude::*};
use mlwg_kernels::lanes::{LANES, Lanes, Sum, Vector, load, splat};
use mlwg_kernels::{Rect, Span, Tile, VectorLevel};
use ndarray::ArrayView2;

use super::penalty::{Penalty, Scales};
use super::real::Reals;
use super::volume::{VolumeWeights, as_pixel};

/// [`VolumeWeights`] on tiles of the tall image.
#[derive(Debug)]
pub(crate) struct VolumeWeightTiles {
    maps: [Tile; 3],
    shape: [usize; 3],
    second_share: f32,
    knee: f32,
}

impl VolumeWeightTiles {
    pub(crate) fn new(weights: &VolumeWeights) -> Self {
        let tile = |axis: usize| {
            let tall = weights.maps[axis].to_shape(weights.tall_shape()).expect("the same voxels");
            Tile::from_view(tall.view())
        };
        Self {
            maps: [0, 1, 2].map(tile),
            shape: weights.shape(),
            second_share: weights.second_share as f32,
            knee: weights.knee as f32,
        }
    }
}

/// A whole volume, and the gradient of three of its planes.
#[derive(Default)]
pub(crate) struct VolumePass {
    level: Option<VectorLevel>,
    weights: Option<Arc<VolumeWeightTiles>>,
    /// The tall image between two more rows. These and the padding hold the value past the ends.
    x: Tile,
    has_outside: bool,
    /// For each strip, whether the first and the second difference across count in each lane.
    column_masks: Vec<[Lanes; 2]>,
    /// Of the plane before the one in hand, of that one and of the next. Each has a row above and below.
    gradients: [Vec<Lanes>; 3],
}

impl VolumePass {
    /// Copies the tall image `x`. Without a value `outside`, a difference that reaches there does not count.
    pub(crate) fn load(
        &mut self,
        level: VectorLevel,
        weights: &Arc<VolumeWeightTiles>,
        x: ArrayView2<f32>,
        outside: Option<f32>,
    ) {
        (self.level, self.weights, self.has_outside) =
            (Some(level), Some(weights.clone()), outside.is_some());
        let whole = Rect::of_shape(x.dim());
        self.x.cover(Rect { rows: Span::new(-1, whole.rows.end + 1), ..whole });
        self.x.values_mut().fill(outside.unwrap_or(0.0));
        for (row, values) in x.outer_iter().enumerate() {
            let values = values.to_slice().expect("a row is contiguous");
            self.x.row_mut(row as isize, whole.columns).copy_from_slice(values);
        }
        let masks = |strip: usize| {
            let of_lane = |lane: usize| masks(strip * LANES + lane, x.ncols(), outside.is_some());
            [0, 1].map(|order| Lanes(std::array::from_fn(|lane| of_lane(lane)[order])))
        };
        self.column_masks = (0..self.x.strips()).map(masks).collect();
        let len = (weights.shape[1] + 2) * self.x.stride();
        self.gradients.iter_mut().for_each(|plane| plane.resize(len, Lanes::default()));
    }

    /// The planes, rows and columns.
    pub(crate) fn shape(&self) -> [usize; 3] {
        self.weights.as_ref().expect("a volume is loaded").shape
    }

    /// The tall image as it stands.
    pub(crate) fn image(&self) -> ArrayView2<'_, f32> {
        let padded = self.x.view();
        padded.slice_move(ndarray::s![1..padded.nrows() - 1, ..])
    }

    /// The vectors of a plane, and of its gradient. That is whole once the terms of the next plane are
    /// added, and none after them.
    #[inline(always)]
    pub(crate) fn plane_mut(&mut self, plane: usize) -> (&mut [Lanes], &[Lanes]) {
        let (stride, len) = (self.x.stride(), self.shape()[1] * self.x.stride());
        (&mut self.x.vectors[stride + plane * len..][..len], &self.gradients[0][stride..][..len])
    }

    /// Adds the terms of a plane to the gradients, and gives their sum if `is_exact`. The planes must come
    /// in order, and end with one past the last.
    pub(super) fn add_plane<P: Penalty>(
        &mut self,
        scales: Scales,
        is_exact: bool,
        plane: usize,
    ) -> f64 {
        self.gradients.rotate_left(1);
        if plane == 0 {
            self.gradients[1].fill(Lanes::default());
        }
        let level = self.level.expect("a volume is loaded").simd();
        match is_exact {
            _ if plane == self.shape()[0] => 0.0,
            true => dispatch!(level, simd => self.rows::<_, P, true>(simd, scales, plane)),
            false => dispatch!(level, simd => self.rows::<_, P, false>(simd, scales, plane)),
        }
    }

    #[inline(always)]
    fn rows<S: Simd, P: Penalty, const EXACT: bool>(
        &mut self,
        simd: S,
        scales: Scales,
        plane: usize,
    ) -> f64 {
        let weights = self.weights.as_deref().expect("a volume is loaded");
        let ([planes, rows, _], share) = (weights.shape, weights.second_share);
        let over_knee = weights.knee.recip();
        let (stride, strips, zero) = (self.x.stride(), self.x.strips(), splat(simd, 0.0));
        let (column_masks, plane_masks) =
            (&self.column_masks[..strips], masks(plane, planes, self.has_outside));
        let [earlier, own, later] = &mut self.gradients;
        let mut terms = Sum::new(simd);
        for row in 0..rows {
            let (first, row_masks) =
                ((plane * rows + row) * stride, masks(row, rows, self.has_outside));
            // The first row of `x` stands in for any that lies past the ends.
            let x_at = |k: usize, i: usize| {
                let index = if k < planes && i < rows { k * rows + i + 1 } else { 0 };
                &self.x.vectors[index * stride..][..strips]
            };
            let (front, back) = (x_at(plane.wrapping_sub(1), row), x_at(plane + 1, row));
            let (above, below) = (x_at(plane, row.wrapping_sub(1)), x_at(plane, row + 1));
            let beside = &self.x.values()[(first + stride) * LANES - 1..][..strips * LANES + 2];
            let [through, down, across] =
                weights.maps.each_ref().map(|map| &map.vectors[first..][..strips]);
            let (earlier, later) = (
                &mut earlier[(row + 1) * stride..][..strips],
                &mut later[(row + 1) * stride..][..strips],
            );
            let (upper, rest) = own[row * stride..].split_at_mut(stride);
            let (middle, lower) = rest.split_at_mut(stride);
            let (upper, middle, lower) =
                (&mut upper[..strips], &mut middle[..strips], &mut lower[..strips]);
            // What the last strip's terms add at their own voxels, and at those to the left and right.
            let (mut last_own, mut last_left, mut last_right) = (zero, zero, zero);
            for strip in 0..strips {
                let near = &beside[strip * LANES..][..LANES + 2];
                let (left, here, right) =
                    (load(simd, near), load(simd, &near[1..]), load(simd, &near[2..]));
                let [first_mask, second_mask] = &column_masks[strip];
                let axes = [
                    Along::new(
                        [front[strip].load(simd), here, back[strip].load(simd)],
                        [splat(simd, plane_masks[0]), splat(simd, plane_masks[1])],
                        through[strip].load(simd),
                    ),
                    Along::new(
                        [above[strip].load(simd), here, below[strip].load(simd)],
                        [splat(simd, row_masks[0]), splat(simd, row_masks[1])],
                        down[strip].load(simd),
                    ),
                    Along::new(
                        [left, here, right],
                        [first_mask.load(simd), second_mask.load(simd)],
                        across[strip].load(simd),
                    ),
                ];
                let firsts = axes[0].squares[0] + axes[1].squares[0] + axes[2].squares[0];
                let seconds =
                    (axes[0].squares[1] + axes[1].squares[1] + axes[2].squares[1]) * share;
                let term = P::term(
                    scales,
                    as_pixel(Reals::<S, EXACT>(firsts * over_knee), Reals(seconds * over_knee)),
                );
                if EXACT {
                    terms.add(term.value.0 * weights.knee);
                }
                let slopes = [term.slopes.dv.0, term.slopes.dvv.0 * share];
                let ([to_front, to_back], [to_above, to_below], [to_left, to_right]) =
                    (axes[0].flows(slopes), axes[1].flows(slopes), axes[2].flows(slopes));
                add(&mut earlier[strip], to_front);
                later[strip].store(to_back);
                add(&mut upper[strip], to_above);
                add(&mut lower[strip], to_below);
                if strip > 0 {
                    add(&mut middle[strip - 1], last_own + last_left.slide::<1>(to_left));
                }
                // A constant volume has no differences, so the flows of a term sum to zero.
                let away = (to_front + to_back) + (to_above + to_below) + (to_left + to_right);
                (last_own, last_left, last_right) =
                    (last_right.slide::<{ LANES - 1 }>(to_right) - away, to_left, to_right);
            }
            add(&mut middle[strips - 1], last_own + last_left.slide::<1>(zero));
        }
        terms.total()
    }
}

/// 1 if the first, and the second, difference counts at this index of an axis, and otherwise 0.
#[inline(always)]
fn masks(index: usize, len: usize, has_outside: bool) -> [f32; 2] {
    let has_next = index + 1 < len;
    [has_next, has_next && index > 0].map(|is_inside| f32::from(is_inside || has_outside))
}

#[inline(always)]
fn add<S: Simd>(to: &mut Lanes, value: Vector<S>) {
    to.store(to.load(value.simd) + value);
}

/// The first and the second difference along one axis.
#[derive(Clone, Copy)]
struct Along<S: Simd> {
    weighted: [Vector<S>; 2],
    /// Each times its weighted self.
    squares: [Vector<S>; 2],
}

impl<S: Simd> Along<S> {
    #[inline(always)]
    fn new(
        [before, here, after]: [Vector<S>; 3],
        masks: [Vector<S>; 2],
        weight: Vector<S>,
    ) -> Self {
        let first = after - here;
        let second = first - (here - before);
        let weighted = [weight * masks[0] * first, weight * masks[1] * second];
        Self { weighted, squares: [weighted[0] * first, weighted[1] * second] }
    }

    /// What the term adds to the gradient at the voxel before and at the one after.
    #[inline(always)]
    fn flows(self, slopes: [Vector<S>; 2]) -> [Vector<S>; 2] {
        let second = slopes[1] * self.weighted[1];
        [second, slopes[0].mul_add(self.weighted[0], second)]
    }
}
