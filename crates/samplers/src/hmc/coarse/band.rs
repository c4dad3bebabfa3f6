//! The Cholesky factor of a banded matrix.
//!
//! Each loop adds a multiple of one row to another, so it vectorises and gives the same bits on every processor.

use ndarray::{Array2, s};

/// The factor `L` of `M = L·Lᵀ`.
#[derive(Debug)]
pub(super) struct Cholesky {
    /// Row `k` has column `k` of `L`, from the diagonal down.
    columns: Array2<f32>,
    /// Row `k` has row `k` of `L`, up to the diagonal at its end.
    rows: Array2<f32>,
}

impl Cholesky {
    /// Row `k` of `band` has column `k` of `M`, from the diagonal down. None unless `M` is positive definite.
    pub(super) fn new(mut band: Array2<f64>) -> Option<Self> {
        let (len, width) = band.dim();
        for k in 0..len {
            let root = Some(band[[k, 0]].sqrt()).filter(|root| root.is_normal())?;
            let column = &band.row(k) / root;
            for below in 1..width.min(len - k) {
                band.slice_mut(s![k + below, ..width - below])
                    .scaled_add(-column[below], &column.slice(s![below..]));
            }
            band.row_mut(k).assign(&column);
        }
        let columns = band.mapv(|entry| entry as f32);
        let rows = Array2::from_shape_fn((len, width), |(k, at)| {
            let below = width - 1 - at;
            k.checked_sub(below).map_or(0.0, |column| columns[[column, below]])
        });
        Some(Self { columns, rows })
    }

    /// Replaces `values` by `L⁻¹` times them.
    pub(super) fn solve(&self, values: &mut [f32]) {
        for (k, column) in self.columns.outer_iter().enumerate() {
            let column = column.to_slice().expect("a row is contiguous");
            values[k] /= column[0];
            let solved = values[k];
            values[k + 1..]
                .iter_mut()
                .zip(&column[1..])
                .for_each(|(value, entry)| *value -= solved * entry);
        }
    }

    /// Replaces `values` by `L⁻ᵀ` times them.
    pub(super) fn solve_transposed(&self, values: &mut [f32]) {
        for (k, row) in self.rows.outer_iter().enumerate().rev() {
            let (diagonal, before) =
                row.to_slice().and_then(<[f32]>::split_last).expect("a row is contiguous");
            values[k] /= diagonal;
            let (solved, count) = (values[k], k.min(before.len()));
            let pairs = values[k - count..k].iter_mut().zip(&before[before.len() - count..]);
            pairs.for_each(|(value, entry)| *value -= solved * entry);
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array1;

    use super::*;

    #[test]
    fn the_two_solves_invert_the_matrix() {
        let band = Array2::from_shape_fn((9, 3), |(k, below)| {
            [5.0 + k as f64, -2.0, 0.1 * k as f64][below]
        });
        let matrix = Array2::from_shape_fn((9, 9), |(i, j)| {
            band.get((i.min(j), i.abs_diff(j))).copied().unwrap_or(0.0)
        });
        let wanted = Array1::from_shape_fn(9, |k| (k as f64).sin());
        let (factor, mut values) =
            (Cholesky::new(band).unwrap(), matrix.dot(&wanted).mapv(|x| x as f32).to_vec());
        factor.solve(&mut values);
        factor.solve_transposed(&mut values);
        assert!(
            values
                .iter()
                .zip(&wanted)
                .all(|(&found, wanted)| (f64::from(found) - wanted).abs() < 1e-5)
        );
        assert!(Cholesky::new(ndarray::array![[1.0, 2.0], [1.0, 0.0]]).is_none());
    }
}
