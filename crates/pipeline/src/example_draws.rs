//! A few draws to look at, which outlive the rest.

use ndarray::{Array2, s};

use crate::Error;
use crate::store::DrawReader;

const EXAMPLES: usize = 8;
/// A larger image keeps only every second, third, … row and column.
const MOST_PIXELS: usize = 512 * 512;

/// A shape and its values, row by row.
pub(crate) type ExampleDraw = ((usize, usize), Vec<f32>);

/// The step from one row or column of an example to the next.
pub(crate) fn example_step((rows, columns): (usize, usize)) -> usize {
    let fits = |&step: &usize| rows.div_ceil(step) * columns.div_ceil(step) <= MOST_PIXELS;
    (1..).find(fits).unwrap_or(1)
}

/// The chain and the number of each example: draws that lie far apart, from one chain after another.
pub(crate) fn examples(chains: usize, draws: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..EXAMPLES).map(move |number| (number % chains, (draws - 1) * (number + 1) / EXAMPLES))
}

pub(crate) fn example_draws(
    readers: &mut [DrawReader],
    draws: usize,
    shape: (usize, usize),
) -> Result<Vec<ExampleDraw>, Error> {
    let (step, mut draw) = (example_step(shape), Array2::zeros(shape));
    let chosen = examples(readers.len(), draws);
    let read = |(chain, index): (usize, usize)| {
        let values = draw.as_slice_mut().expect("a new array is contiguous");
        readers[chain].read_pixels(index, 0, values)?;
        let kept = draw.slice(s![..;step, ..;step]);
        Ok((kept.dim(), kept.iter().copied().collect()))
    };
    chosen.map(read).collect()
}
