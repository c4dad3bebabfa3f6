//! The first iterate: the data, spread over the pixels that were not observed.

use std::collections::VecDeque;

use mlwg_posterior::Likelihood;
use ndarray::{Array2, s};

/// Each unobserved pixel takes the value of a nearest observed one.
pub(crate) fn from_data(likelihood: &Likelihood) -> Array2<f64> {
    let mut x = Array2::from_elem(likelihood.shape(), f64::NAN);
    let (rows, columns) = likelihood.frame();
    x.slice_mut(s![rows, columns]).assign(&likelihood.data());

    let neighbours = |(i, j): (usize, usize)| {
        [(i.wrapping_sub(1), j), (i + 1, j), (i, j.wrapping_sub(1)), (i, j + 1)]
    };
    let is_gap = |x: &Array2<f64>, pixel| x.get(pixel).is_some_and(|value: &f64| value.is_nan());
    let mut front: VecDeque<_> = x
        .indexed_iter()
        .filter(|&(pixel, value)| {
            !value.is_nan() && neighbours(pixel).into_iter().any(|next| is_gap(&x, next))
        })
        .map(|(pixel, _)| pixel)
        .collect();
    while let Some(pixel) = front.pop_front() {
        for next in neighbours(pixel) {
            if is_gap(&x, next) {
                x[next] = x[pixel];
                front.push_back(next);
            }
        }
    }
    x
}
