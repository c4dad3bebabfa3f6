//! A few draws to look at, which outlive the rest.

use ndarray::{Array2, s};

use crate::Error;
use crate::store::DrawReader;

const EXAMPLES: usize = 8;
/// A larger image keeps only every second, third, … row and column.
const MOST_PIXELS: usize = 512 * 512;

/// A shape and its values, row by row.
pub(crate) type ExampleDraw = ((usize, usize), Vec<f32>);

/// Draws that lie far apart, from one chain after another.
pub(crate) fn example_draws(
    readers: &mut [DrawReader],
    draws: usize,
    (rows, columns): (usize, usize),
) -> Result<Vec<ExampleDraw>, Error> {
    let fits = |&step: &usize| rows.div_ceil(step) * columns.div_ceil(step) <= MOST_PIXELS;
    let (step, mut draw) = ((1..).find(fits).unwrap_or(1), Array2::zeros((rows, columns)));
    let read = |number: usize| {
        let values = draw.as_slice_mut().expect("a new array is contiguous");
        let index = (draws - 1) * (number + 1) / EXAMPLES;
        readers[number % readers.len()].read_pixels(index, 0, values)?;
        let kept = draw.slice(s![..;step, ..;step]);
        Ok((kept.dim(), kept.iter().copied().collect()))
    };
    (0..EXAMPLES).map(read).collect()
}
