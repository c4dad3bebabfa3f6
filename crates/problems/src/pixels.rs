//! The draws of one pixel after another, in parallel.

use mlwg_diagnostics::Summarizer;
use ndarray::{Array3, ArrayView2, ArrayViewD, Axis, Ix5, s};
use rayon::prelude::*;

use crate::Error;

/// `draws` is shaped (chain, draw, …) with two or three more axes, and has at least one pixel. Each row of pixels
/// gives one result, which starts as `new_row` and takes in each pixel by `visit`.
///
/// `visit` gets the pixel's place in row-major order, a summarizer for intervals of the mass `credible`, and the
/// pixel's draws less its `centres` over its `scales`. Standardising them first keeps `f32` accurate.
pub(crate) fn fold_rows<T: Copy + Into<f64> + Sync, R: Send>(
    mut draws: ArrayViewD<T>,
    [centres, scales]: [&[f64]; 2],
    credible: f64,
    new_row: impl Fn() -> R + Sync,
    visit: impl Fn(&mut R, usize, &mut Summarizer, ArrayView2<f32>) + Sync,
) -> Result<Vec<R>, Error> {
    if draws.ndim() == 4 {
        draws.insert_axis_inplace(Axis(2));
    }
    let draws = draws.into_dimensionality::<Ix5>().expect("an image or a volume for each draw");
    let (chains, count, planes, rows, columns) = draws.dim();
    let summarizer = Summarizer::new(chains, count, credible)
        .map_err(|error| Error::Refused(error.to_string()))?;
    let scratch = || (summarizer.clone(), Array3::<f32>::zeros((columns, chains, count)));
    let of_row = |(summarizer, scaled): &mut (Summarizer, Array3<f32>), row: usize| {
        let first = row * columns;
        for (chain, draw) in ndarray::indices((chains, count)) {
            for (column, &x) in
                draws.slice(s![chain, draw, row / rows, row % rows, ..]).iter().enumerate()
            {
                scaled[[column, chain, draw]] =
                    ((x.into() - centres[first + column]) / scales[first + column]) as f32;
            }
        }
        let mut result = new_row();
        for (column, pixel) in scaled.outer_iter().enumerate() {
            visit(&mut result, first + column, summarizer, pixel);
        }
        result
    };
    Ok((0..planes * rows).into_par_iter().map_init(scratch, of_row).collect())
}
