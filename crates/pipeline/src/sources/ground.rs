//! The ground under a source: a quadratic surface through the pixels around it.

use nalgebra::{DMatrix, DVector};

use super::Place;

/// The number of terms of a quadratic surface.
pub(super) const TERMS: usize = 6;
/// The numbers of terms that are tried in turn: a quadratic surface, a plane and a level.
const SURFACES: [usize; 3] = [TERMS, 3, 1];
/// A surface serves if the absolute weights that give its height at the source sum to at most this.
/// They grow where the ring is lopsided, as at the frame's edge.
const MOST_LEVERAGE: f64 = 4.0;

/// The terms at a step from the source.
pub(super) fn terms([x, y]: Place) -> [f64; TERMS] {
    [1.0, x, y, x * x, y * y, x * y]
}

/// The least-squares surface through some pixels, as a linear function of their values.
pub(super) struct Ground {
    /// A row for each term, and a column for each pixel.
    weights: DMatrix<f64>,
}

impl Ground {
    /// For the pixels at these steps from the source. Without any, the ground is zero.
    pub(super) fn through(steps: &[Place]) -> Self {
        let fit = |count: usize| {
            let design = DMatrix::from_fn(count, steps.len(), |term, at| terms(steps[at])[term]);
            let weights = (&design * design.transpose()).cholesky()?.solve(&design);
            let leverage = weights.row(0).abs().sum();
            // A level is the last resort, and the others want two pixels for each term.
            (count == 1 || leverage <= MOST_LEVERAGE && steps.len() >= 2 * count).then_some(weights)
        };
        let weights = SURFACES.into_iter().find_map(fit);
        Self { weights: weights.unwrap_or_else(|| DMatrix::zeros(1, steps.len())) }
    }

    /// The weight of each pixel in a sum of the surface's heights, each at a step and with a factor.
    pub(super) fn weights(&self, heights: impl Iterator<Item = (Place, f64)>) -> Vec<f64> {
        let mut sums = DVector::zeros(self.weights.nrows());
        for (step, factor) in heights {
            sums.iter_mut().zip(terms(step)).for_each(|(sum, term)| *sum += factor * term);
        }
        self.weights.tr_mul(&sums).iter().copied().collect()
    }
}
