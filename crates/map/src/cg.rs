//! Matrix-free conjugate gradients with a diagonal preconditioner.

use mlwg_kernels::{Rect, Tile};
use mlwg_posterior::engine::Majorizer;
use rayon::prelude::*;

/// Values that a thread takes at a time. Sums go by these pieces, so threads cannot change them.
const VALUES_PER_TASK: usize = 8192;

/// The vectors of the method. It works in `f32`, because it only finds corrections.
pub(crate) struct ConjugateGradients {
    /// The right-hand side before a solve.
    pub(crate) residual: Tile,
    pub(crate) solution: Tile,
    direction: Tile,
    pub(crate) product: Tile,
    /// The preconditioner. A pixel at which it is zero stays where it is.
    pub(crate) inverse_diagonal: Tile,
}

impl ConjugateGradients {
    pub(crate) fn new(domain: Rect) -> Self {
        let [residual, solution, direction, product, inverse_diagonal] =
            [(); 5].map(|()| Tile::zeros(domain));
        Self { residual, solution, direction, product, inverse_diagonal }
    }

    /// Takes up to `steps` steps from zero towards the majorizer's minimum. Each one lowers it.
    pub(crate) fn solve(&mut self, majorizer: &Majorizer, steps: usize) {
        self.solution.values_mut().fill(0.0);
        let mut last_size = f64::INFINITY;
        for _ in 0..steps {
            let (residual, scale) = (self.residual.values(), self.inverse_diagonal.values());
            let size = sum(residual, scale, |r, m| r * r * m);
            let keep = (size / last_size) as f32;
            last_size = size;
            (
                self.direction.values_mut().par_chunks_mut(VALUES_PER_TASK),
                residual.par_chunks(VALUES_PER_TASK),
                scale.par_chunks(VALUES_PER_TASK),
            )
                .into_par_iter()
                .for_each(|(p, r, m)| {
                    p.iter_mut().zip(r).zip(m).for_each(|((p, r), m)| *p = r * m + keep * *p)
                });

            majorizer.apply(&self.direction, &mut self.product);
            let length =
                (size / sum(self.direction.values(), self.product.values(), |p, q| p * q)) as f32;
            if !(length > 0.0 && length.is_finite()) {
                return self.direction.values_mut().fill(0.0);
            }
            add_scaled(&mut self.solution, length, &self.direction);
            add_scaled(&mut self.residual, -length, &self.product);
        }
    }
}

fn add_scaled(to: &mut Tile, factor: f32, from: &Tile) {
    let pieces = to
        .values_mut()
        .par_chunks_mut(VALUES_PER_TASK)
        .zip(from.values().par_chunks(VALUES_PER_TASK));
    pieces
        .for_each(|(to, from)| to.iter_mut().zip(from).for_each(|(to, from)| *to += factor * from));
}

/// The sum of `term` over the pairs of values of two tiles, whose padding is zero.
pub(crate) fn sum(a: &[f32], b: &[f32], term: impl Fn(f32, f32) -> f32 + Sync) -> f64 {
    let piece = |(a, b): (&[f32], &[f32])| {
        let mut lanes = [0.0; 16];
        for (a, b) in a.as_chunks::<16>().0.iter().zip(b.as_chunks::<16>().0) {
            lanes = std::array::from_fn(|lane| lanes[lane] + term(a[lane], b[lane]));
        }
        lanes.into_iter().map(f64::from).sum()
    };
    let sums: Vec<f64> =
        a.par_chunks(VALUES_PER_TASK).zip(b.par_chunks(VALUES_PER_TASK)).map(piece).collect();
    sums.iter().sum()
}
