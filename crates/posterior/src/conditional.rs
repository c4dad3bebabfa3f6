//! The local block likelihood and prior of the paper's Sections 5.1 and 5.2,
//! and the Langevin move on them. `fast/langevin.rs` runs the same move, and is tested against this.

use ndarray::{Array2, ArrayView2};

use crate::likelihood::residual;
use crate::rect::Rect;
use crate::{Boundary, Posterior, Prior, Psf};

/// The law of one block, given the pixels around it.
///
/// It holds only the block and a frame of width `2r + 1`, for a PSF of radius `r`: the block changes
/// the blurred image within `r`, and those pixels see `r` farther, and the prior needs one more.
///
/// Methods that take a block panic unless it has the block's shape.
#[derive(Clone, Debug)]
pub struct Conditional {
    /// The unknown image on the block and its frame.
    x: Array2<f64>,
    /// The data there, NaN wherever the block has no influence.
    data: Array2<f64>,
    /// The block's place in both.
    block: Rect,
    psf: Psf,
    precision: f64,
    prior: Prior,
    boundary: Boundary,
}

impl Conditional {
    pub(crate) fn new(posterior: &Posterior, x: ArrayView2<f64>, block: Rect) -> Self {
        let likelihood = posterior.likelihood();
        let domain = Rect::of_shape(posterior.shape());
        assert!(
            x.dim() == domain.shape() && domain.contains(block),
            "the block is not in the image"
        );

        let psf = likelihood.psf().clone();
        let offsets = psf.stencil().offsets;
        let farthest = [offsets.rows, offsets.columns]
            .map(|span| span.hull(span.mirrored()).len())
            .into_iter()
            .fold(1, usize::max);
        let window = block.grown(farthest).intersect(domain);
        let influenced = block.plus(offsets).intersect(window);
        let mut data = Array2::from_elem(window.shape(), f64::NAN);
        if influenced.area() > 0 {
            data.slice_mut(influenced.relative_to(window).slice())
                .assign(&likelihood.data.slice(influenced.slice()));
        }
        Self {
            x: x.slice(window.slice()).to_owned(),
            data,
            block: block.relative_to(window),
            psf,
            precision: likelihood.precision(),
            prior: posterior.prior().clone(),
            boundary: likelihood.boundary(),
        }
    }

    /// Minus the log density of the block, up to a constant.
    pub fn potential(&self, block: ArrayView2<f64>) -> f64 {
        let x = self.with(block);
        let misfit = self.residual(&x).fold(0.0, |sum, r| sum + r * r);
        0.5 * self.precision * misfit + self.prior.potential(x.view(), self.boundary)
    }

    /// The gradient of [`Conditional::potential`].
    pub fn gradient(&self, block: ArrayView2<f64>) -> Array2<f64> {
        let x = self.with(block);
        let likelihood = self.psf.correlate(self.residual(&x).view()) * -self.precision;
        (likelihood + self.prior.gradient(x.view(), self.boundary)).slice_move(self.block.slice())
    }

    /// The MALA proposal `z = x − τ ∇U(x) + sqrt(2τ) ξ`, for standard normal `noise` (`ξ`).
    pub fn langevin_proposal(
        &self,
        block: ArrayView2<f64>,
        step_size: f64,
        noise: ArrayView2<f64>,
    ) -> Array2<f64> {
        &block - self.gradient(block) * step_size + &noise * (2.0 * step_size).sqrt()
    }

    /// The log Metropolis-Hastings ratio `ln [π(z) q(x|z) / π(x) q(z|x)]` of a MALA proposal.
    pub fn langevin_log_ratio(
        &self,
        x: ArrayView2<f64>,
        z: ArrayView2<f64>,
        step_size: f64,
    ) -> f64 {
        let log_q = |to: ArrayView2<f64>, from: ArrayView2<f64>| {
            let gap = &to - &from + self.gradient(from) * step_size;
            -gap.fold(0.0, |sum, g| sum + g * g) / (4.0 * step_size)
        };
        self.potential(x) - self.potential(z) + log_q(x, z) - log_q(z, x)
    }

    fn with(&self, block: ArrayView2<f64>) -> Array2<f64> {
        assert_eq!(block.dim(), self.block.shape(), "not the shape of the block");
        let mut x = self.x.clone();
        x.slice_mut(self.block.slice()).assign(&block);
        x
    }

    fn residual(&self, x: &Array2<f64>) -> Array2<f64> {
        residual(&self.data, &self.psf, x.view())
    }
}
