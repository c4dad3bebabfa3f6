//! The constant of block dominance: `c = min over blocks i of λmin(Cᵢᵢ) − Σⱼ ‖Cᵢⱼ‖₂`, for `C = AᵀA`.

use mlwg_kernels::Stream;
use mlwg_pipeline::Psf;
use nalgebra::DMatrix;
use ndarray::{Array2, s};
use rayon::prelude::*;

/// An image of 3 × 3 blocks has every kind of block that a larger one has: corner, edge and inner.
/// Lanczos finds values inside the spectrum, so too few steps can only make `c` too large.
pub(super) fn constant(psf: &Psf, side: usize, steps: usize, seed: u64) -> f64 {
    let pixels = |block: usize| {
        s![block / 3 * side..(block / 3 + 1) * side, block % 3 * side..(block % 3 + 1) * side]
    };
    let apply = |to: usize, from: usize, values: &Array2<f64>| {
        let mut image = Array2::zeros((3 * side, 3 * side));
        image.slice_mut(pixels(from)).assign(values);
        psf.correlate(psf.convolve(image.view()).view()).slice(pixels(to)).to_owned()
    };
    let mut stream = Stream::new([seed, 0, 0, 0]);
    let start = Array2::from_shape_simple_fn((side, side), || stream.uniform() - 0.5);
    let touch = |i: usize, j: usize| (i / 3).abs_diff(j / 3) <= 1 && (i % 3).abs_diff(j % 3) <= 1;
    let pairs = Vec::from_iter(
        ndarray::indices((9, 9)).into_iter().filter(|&(i, j)| i <= j && touch(i, j)),
    );
    let entry = |&(i, j): &(usize, usize)| match i == j {
        true => extreme_eigenvalues(&start, steps, |v| apply(i, i, v))[0],
        false => {
            -extreme_eigenvalues(&start, steps, |v| apply(j, i, &apply(i, j, v)))[1].max(0.0).sqrt()
        }
    };
    let entries: Vec<f64> = pairs.par_iter().map(entry).collect();
    let row_sum = |block: usize| {
        pairs
            .iter()
            .zip(&entries)
            .filter(|((i, j), _)| block == *i || block == *j)
            .map(|(_, entry)| entry)
            .sum()
    };
    (0..9).map(row_sum).fold(f64::INFINITY, f64::min)
}

/// The extreme eigenvalues of a symmetric operator, by Lanczos with full reorthogonalisation.
fn extreme_eigenvalues(
    start: &Array2<f64>,
    steps: usize,
    apply: impl Fn(&Array2<f64>) -> Array2<f64>,
) -> [f64; 2] {
    let dot = |a: &Array2<f64>, b: &Array2<f64>| (a * b).sum();
    let mut basis = vec![start / dot(start, start).sqrt()];
    let mut projected = DMatrix::<f64>::zeros(steps, steps);
    for step in 0..steps {
        let mut next = apply(&basis[step]);
        let size = dot(&next, &next).sqrt();
        // Twice, because once leaves rounding errors that grow.
        for (index, vector) in basis.iter().enumerate().cycle().take(2 * basis.len()) {
            let along = dot(&next, vector);
            projected[(step, index)] += along;
            next.scaled_add(-along, vector);
        }
        let rest = dot(&next, &next).sqrt();
        if step + 1 == steps || rest <= 1e-10 * size {
            break;
        }
        basis.push(next / rest);
    }
    // Only the lower triangle is read.
    let values = projected.view((0, 0), (basis.len(), basis.len())).symmetric_eigenvalues();
    [values.min(), values.max()]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lanczos_gives_the_constant_of_the_dense_matrix() {
        let psf = Psf::new(
            ndarray::array![[0.02, 0.0, 0.05], [0.03, 1.0, 0.0], [0.0, 0.04, 0.01]].view(),
        )
        .unwrap();
        let (side, whole) = (3, 9);
        // The pixels are numbered block by block.
        let pixel = |n: usize| (n / 27 * side + n % 9 / 3, n / 9 % 3 * side + n % 3);
        let blur = DMatrix::from_fn(81, 81, |to, from| {
            let point = Array2::from_shape_fn((whole, whole), |at| f64::from(at == pixel(from)));
            psf.convolve(point.view())[pixel(to)]
        });
        let gram = blur.transpose() * blur;
        let sizes =
            |i: usize, j: usize| gram.view((9 * i, 9 * j), (9, 9)).into_owned().singular_values();
        let row =
            |i| (0..9).map(|j| if i == j { sizes(i, j).min() } else { -sizes(i, j).max() }).sum();
        let expected = (0..9).map(row).fold(f64::INFINITY, f64::min);
        assert!((constant(&psf, side, 40, 1) - expected).abs() < 1e-9, "{expected}");
    }
}
