//! The local block likelihood and prior of the paper's Sections 5.1 and 5.2, and the Langevin move
//! on them. The samplers run the same move on vectors, and are tested against this.

use std::ops::Range;

use mlwg_kernels::Rect;
use ndarray::{Array2, ArrayView2};

use crate::likelihood::Likelihood;
use crate::posterior::{Posterior, plus_rates, rate_term};
use crate::prior::Prior;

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
    /// The block's place in it.
    block: Rect,
    /// Of the data that the block has an influence on.
    likelihood: Likelihood,
    prior: Prior,
    /// The rate map on the block.
    rates: Option<Array2<f64>>,
}

impl Posterior {
    /// The law of one block of pixels, given the rest of `x`.
    ///
    /// # Panics
    /// If the block is not inside the unknown image.
    pub fn conditional(
        &self,
        x: ArrayView2<f64>,
        rows: Range<usize>,
        columns: Range<usize>,
    ) -> Conditional {
        let block = Rect { rows: rows.into(), columns: columns.into() };
        let domain = Rect::of_shape(self.shape());
        assert!(
            x.dim() == domain.shape() && domain.contains(block),
            "the block is not in the image"
        );

        let offsets = self.likelihood().blur.operator().offsets();
        let width = (2 * offsets.radius() + 1).max(self.prior().halo());
        let window = block.grown(width).intersect(domain);
        Conditional {
            x: x.slice(window.slice()).to_owned(),
            block: block.relative_to(window),
            likelihood: self.likelihood().within(window, block.plus(offsets)),
            prior: self.prior().within(window),
            rates: self.rates().map(|rates| rates.slice(block.slice()).to_owned()),
        }
    }
}

impl Conditional {
    /// Minus the log density of the block, up to a constant.
    pub fn potential(&self, block: ArrayView2<f64>) -> f64 {
        let (x, boundary) = (self.with(block), self.likelihood.boundary());
        self.likelihood.potential(x.view())
            + self.prior.potential(x.view(), boundary)
            + rate_term(self.rates(), block)
    }

    /// The gradient of [`Conditional::potential`].
    pub fn gradient(&self, block: ArrayView2<f64>) -> Array2<f64> {
        let (x, boundary) = (self.with(block), self.likelihood.boundary());
        let gradient = self.likelihood.gradient(x.view()) + self.prior.gradient(x.view(), boundary);
        plus_rates(self.rates(), gradient.slice_move(self.block.slice()))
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

    fn rates(&self) -> Option<ArrayView2<'_, f64>> {
        self.rates.as_ref().map(|rates| rates.view())
    }

    fn with(&self, block: ArrayView2<f64>) -> Array2<f64> {
        assert_eq!(block.dim(), self.block.shape(), "not the shape of the block");
        let mut x = self.x.clone();
        x.slice_mut(self.block.slice()).assign(&block);
        x
    }
}
