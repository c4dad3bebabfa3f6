//! The smoothed total variation prior `φ(x) = δ · Σ sqrt(dv² + dh² + ε)`.

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use crate::error::{Error, not_negative};
use crate::likelihood::Boundary;

/// The isotropic total variation prior.
#[derive(Clone, Debug, PartialEq)]
pub struct Prior {
    delta: f64,
    epsilon: f64,
}

impl Prior {
    /// A prior of strength `delta` (`δ`, in 1/unit), smoothed by `epsilon` (`ε`, in unit²).
    ///
    /// # Errors
    /// If either is negative or not finite.
    pub fn new(delta: f64, epsilon: f64) -> Result<Self, Error> {
        Ok(Self {
            delta: not_negative("delta", delta)?,
            epsilon: not_negative("epsilon", epsilon)?,
        })
    }

    /// The strength `δ`.
    pub fn delta(&self) -> f64 {
        self.delta
    }

    /// The smoothing `ε`.
    pub fn epsilon(&self) -> f64 {
        self.epsilon
    }

    /// `φ(x)`. With `δ = 1` and `ε = 0` this is the total variation itself.
    pub fn potential(&self, x: ArrayView2<f64>, boundary: Boundary) -> f64 {
        let norms = x.indexed_iter().map(|(pixel, _)| self.norm(differences(x, pixel, boundary)));
        self.delta * norms.sum::<f64>()
    }

    /// `∇φ(x) = δ · Dᵀ(D x / norm)`. A term whose norm is zero adds nothing.
    pub fn gradient(&self, x: ArrayView2<f64>, boundary: Boundary) -> Array2<f64> {
        let mut gradient = Array2::zeros(x.dim());
        for ((i, j), _) in x.indexed_iter() {
            let (dv, dh) = differences(x, (i, j), boundary);
            let norm = self.norm((dv, dh));
            let weight = if norm > 0.0 { self.delta / norm } else { 0.0 };
            gradient[[i, j]] -= weight * (dv + dh);
            if let Some(below) = gradient.get_mut((i + 1, j)) {
                *below += weight * dv;
            }
            if let Some(right) = gradient.get_mut((i, j + 1)) {
                *right += weight * dh;
            }
        }
        gradient
    }

    /// `d/dt φ(t·x)` at `t = 1`, which is `δ · Σ (dv² + dh²) / norm`. Without smoothing it is `φ(x)`.
    #[doc(hidden)]
    pub fn scale_derivative(&self, x: ArrayView2<f64>, boundary: Boundary) -> f64 {
        let term = |i: usize, j: usize| {
            let (dv, dh) = differences(x, (i, j), boundary);
            (dv * dv + dh * dh) / self.norm((dv, dh)).max(f64::MIN_POSITIVE)
        };
        let rows: Vec<f64> = (0..x.nrows())
            .into_par_iter()
            .map(|i| (0..x.ncols()).map(|j| term(i, j)).sum())
            .collect();
        self.delta * rows.iter().sum::<f64>()
    }

    fn norm(&self, (dv, dh): (f64, f64)) -> f64 {
        (dv * dv + dh * dh + self.epsilon).sqrt()
    }
}

/// The differences `(dv, dh)` from a pixel to the one below it and the one to its right.
fn differences(x: ArrayView2<f64>, (i, j): (usize, usize), boundary: Boundary) -> (f64, f64) {
    let here = x[[i, j]];
    let outside = match boundary {
        Boundary::Zero => 0.0,
        Boundary::Unknown => here,
    };
    let to = |pixel| x.get(pixel).copied().unwrap_or(outside) - here;
    (to((i + 1, j)), to((i, j + 1)))
}
