//! Smaller copies of an image, in which every pixel of it has a part.

use ndarray::{Array3, ArrayView3, Zip};
use serde::Serialize;

/// How 2 × 2 values become one. Those that are missing do not count, unless its name says so.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Reduction {
    Mean,
    Largest,
    LargestOrMissing,
    SmallestOrMissing,
    /// The sum over the square root of the count. Noise of unit size keeps that size, and a smooth pattern grows.
    Significance,
}

impl Reduction {
    /// Halves the rows and the columns of each plane.
    pub(crate) fn halve(self, values: ArrayView3<f64>) -> Array3<f64> {
        let (planes, rows, columns) = values.dim();
        let mut halved = Array3::zeros((planes, rows.div_ceil(2), columns.div_ceil(2)));
        Zip::indexed(&mut halved).par_for_each(|(plane, i, j), value| {
            let block = [(0, 0), (0, 1), (1, 0), (1, 1)].into_iter();
            let block = block
                .filter_map(|(down, across)| values.get([plane, 2 * i + down, 2 * j + across]));
            *value = self.of(block.copied());
        });
        halved
    }

    fn of(self, values: impl Iterator<Item = f64> + Clone) -> f64 {
        let add = |(sum, count): (f64, f64), value| (sum + value, count + 1.0);
        match self {
            Self::LargestOrMissing | Self::SmallestOrMissing if values.clone().any(f64::is_nan) => {
                f64::NAN
            }
            Self::Largest | Self::LargestOrMissing => values.fold(f64::NAN, f64::max),
            Self::SmallestOrMissing => values.fold(f64::NAN, f64::min),
            Self::Mean | Self::Significance => {
                let (sum, count) = values.filter(|value| !value.is_nan()).fold((0.0, 0.0), add);
                sum / if self == Self::Mean { count } else { count.sqrt() }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn missing_values_and_odd_sides_leave_no_pixel_out() {
        let values = array![[[1.0, 3.0, 9.0], [5.0, 7.0, f64::NAN], [f64::NAN, f64::NAN, 2.0]]];
        let halved = |reduction: Reduction| {
            reduction.halve(values.view()).mapv(|x| if x.is_nan() { -1.0 } else { x })
        };
        assert_eq!(halved(Reduction::Mean), array![[[4.0, 9.0], [-1.0, 2.0]]]);
        assert_eq!(halved(Reduction::Largest), array![[[7.0, 9.0], [-1.0, 2.0]]]);
        assert_eq!(halved(Reduction::SmallestOrMissing), array![[[1.0, -1.0], [-1.0, 2.0]]]);
        assert_eq!(halved(Reduction::Significance), array![[[8.0, 9.0], [-1.0, 2.0]]]);
    }
}
