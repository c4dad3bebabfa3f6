//! The median of the square around each pixel.

use ndarray::{Array2, ArrayView2, Zip, s};

use crate::local::{around, median};
use crate::stop::{Stop, unless_stopped};

/// The radius of the square. It removes lines up to this wide.
const RADIUS: usize = 3;
const SIDE: usize = 2 * RADIUS + 1;
const AREA: usize = SIDE * SIDE;
/// The squares of this many pixels of a row are sorted side by side.
const LANES: usize = 16;

/// The median of the 7×7 pixels around each, or nothing after a stop.
pub fn median_filter(image: ArrayView2<f64>, stop: Stop) -> Option<Array2<f64>> {
    let (mut medians, (rows, columns)) = (Array2::zeros(image.dim()), image.dim());
    let (network, has_nan) = (median_network(), image.iter().any(|value| value.is_nan()));
    Zip::indexed(medians.rows_mut()).par_for_each(|i, mut row| {
        if stop() {
            return;
        }
        // The network's comparisons cannot order a NaN.
        let can_use_network = (RADIUS..rows.saturating_sub(RADIUS)).contains(&i) && !has_nan;
        let mut j = 0;
        while j < columns {
            if can_use_network && j >= RADIUS && j + LANES + RADIUS <= columns {
                let squares =
                    image.slice(s![i - RADIUS..=i + RADIUS, j - RADIUS..j + LANES + RADIUS]);
                let found = side_by_side(squares, &network);
                row.slice_mut(s![j..j + LANES]).assign(&ndarray::aview1(&found));
                j += LANES;
            } else {
                row[j] = of_one_pixel(image, (i, j));
                j += 1;
            }
        }
    });
    unless_stopped(medians, stop)
}

fn of_one_pixel(image: ArrayView2<f64>, pixel: (usize, usize)) -> f64 {
    median(around(image, pixel, RADIUS).iter().copied()).unwrap_or(f64::NAN)
}

/// The medians of the whole squares in `strip`, from left to right.
fn side_by_side(strip: ArrayView2<f64>, network: &[(usize, usize)]) -> [f64; LANES] {
    let mut values: [[f64; LANES]; AREA] =
        std::array::from_fn(|at| std::array::from_fn(|lane| strip[[at / SIDE, at % SIDE + lane]]));
    for &(first, second) in network {
        let (a, b) = (values[first], values[second]);
        values[first] =
            std::array::from_fn(|lane| if a[lane] < b[lane] { a[lane] } else { b[lane] });
        values[second] =
            std::array::from_fn(|lane| if b[lane] > a[lane] { b[lane] } else { a[lane] });
    }
    values[AREA / 2]
}

/// The pairs that Batcher's odd-even merge sort puts in order, less those that do not reach the middle.
fn median_network() -> Vec<(usize, usize)> {
    let mut pairs = Vec::new();
    for run in (0..AREA.next_power_of_two().ilog2()).map(|power| 1 << power) {
        for gap in std::iter::successors(Some(run), |gap| (*gap > 1).then_some(gap / 2)) {
            let firsts = (gap % run..AREA).step_by(2 * gap).flat_map(|start| start..start + gap);
            let is_merged = |first: &usize| {
                first + gap < AREA && first / (2 * run) == (first + gap) / (2 * run)
            };
            pairs.extend(firsts.filter(is_merged).map(|first| (first, first + gap)));
        }
    }
    let mut matters: [bool; AREA] = std::array::from_fn(|at| at == AREA / 2);
    pairs.reverse();
    pairs.retain(|&(first, second)| {
        let is_needed = matters[first] || matters[second];
        (matters[first], matters[second]) = (is_needed, is_needed);
        is_needed
    });
    pairs.reverse();
    pairs
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_network_gives_the_plain_median() {
        for (shape, levels) in [((40, 61), 1_000_003), ((12, 22), 3), ((5, 40), 17), ((9, 2), 17)] {
            let scattered =
                |(i, j): (usize, usize)| ((i * 7919 + j * 104_729 + 5).pow(2) % levels) as f64;
            let image = Array2::from_shape_fn(shape, scattered);
            let plain = Array2::from_shape_fn(shape, |pixel| of_one_pixel(image.view(), pixel));
            assert_eq!(median_filter(image.view(), &|| false), Some(plain));
        }
        let with_gap = Array2::from_shape_fn((9, 30), |at| {
            if at == (4, 9) { f64::NAN } else { (at.1 * 7 % 11) as f64 }
        });
        let plain =
            Array2::from_shape_fn(with_gap.dim(), |pixel| of_one_pixel(with_gap.view(), pixel));
        assert_eq!(median_filter(with_gap.view(), &|| false), Some(plain));
    }
}
