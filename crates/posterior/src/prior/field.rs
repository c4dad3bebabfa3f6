//! The differences of an image in `f64`, row by row, up to its borders.

use ndarray::ArrayView2;

use super::differences::{Differences, Neighbours, Uses};
use super::steering::Steering;

/// An image whose rows are contiguous, and what lies past its ends.
#[derive(Clone, Copy)]
pub(crate) struct Field<'a> {
    pub(crate) x: ArrayView2<'a, f64>,
    /// The value past the ends, or none if a difference that reaches there does not count.
    pub(crate) outside: Option<f64>,
    pub(crate) steering: Option<&'a Steering>,
}

/// The weight of each difference at a pixel: 0 if it reaches past an end where it does not count.
#[inline(always)]
pub(crate) fn border_masks(
    (i, j): (usize, usize),
    (rows, columns): (usize, usize),
    has_outside: bool,
) -> Differences<f64> {
    let mask = |is_inside: bool| f64::from(is_inside || has_outside);
    let (has_below, has_right) = (i + 1 < rows, j + 1 < columns);
    Differences {
        dv: mask(has_below),
        dh: mask(has_right),
        dvv: mask(i > 0 && has_below),
        dhh: mask(j > 0 && has_right),
        dvh: mask(has_below && has_right),
    }
}

impl Field<'_> {
    /// Shows the column of each pixel of row `i`, its differences, and their weights.
    #[inline(always)]
    pub(crate) fn for_each_in_row(
        &self,
        i: usize,
        uses: Uses,
        mut show: impl FnMut(usize, Differences<f64>, Differences<f64>),
    ) {
        let ((rows, columns), outside) = (self.x.dim(), self.outside.unwrap_or(0.0));
        let past_end = vec![outside; if i == 0 || i + 1 == rows { columns } else { 0 }];
        let row = |i: usize| match i < rows {
            true => &self.x.row(i).to_slice().expect("a row is contiguous")[..columns],
            false => &past_end[..columns],
        };
        let (above, here, below) = (row(i.wrapping_sub(1)), row(i), row(i + 1));
        let border_masks = |j: usize| border_masks((i, j), (rows, columns), self.outside.is_some());
        let maps = self.steering.map(|steering| steering.rows(i).map(|row| &row[..columns]));
        let mut show = |j: usize, differences, border_masks: Differences<f64>| {
            let steered = |[dv, dh, dvv, dhh]: [&[f32]; 4]| {
                Differences::from_array([dv[j], dh[j], dvv[j], dhh[j], 1.0].map(f64::from))
            };
            show(
                j,
                differences,
                maps.map_or(border_masks, |maps| border_masks.times(steered(maps))),
            );
        };
        let differences = |j: usize, [left, right, below_right]: [f64; 3]| {
            let (here, above, below) = (here[j], above[j], below[j]);
            Neighbours { here, above, below, left, right, below_right }
                .differences()
                .only(uses, 0.0)
        };
        let at_end = |j: usize| {
            let get = |row: &[f64], j: usize| row.get(j).copied().unwrap_or(outside);
            differences(j, [get(here, j.wrapping_sub(1)), get(here, j + 1), get(below, j + 1)])
        };
        if columns > 0 {
            show(0, at_end(0), border_masks(0));
        }
        let inner = border_masks(1);
        for j in 1..columns.saturating_sub(1) {
            show(j, differences(j, [here[j - 1], here[j + 1], below[j + 1]]), inner);
        }
        if columns > 1 {
            show(columns - 1, at_end(columns - 1), border_masks(columns - 1));
        }
    }
}
