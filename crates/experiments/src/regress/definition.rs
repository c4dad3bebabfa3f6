//! The model written out from its definition, with a dense matrix. It shares no code with the
//! samplers or with the plain `f64` posterior, so it also catches a fault that those two share.

use anyhow::Result;
use mlwg_pipeline::{Boundary, Method, Psf, Scatter};
use mlwg_posterior::{Likelihood, Posterior, Prior};
use mlwg_samplers::{Chain, Sampler, Settings};
use nalgebra::DMatrix;
use ndarray::Array2;

#[derive(Clone)]
pub(super) struct Definition {
    /// NaN where missing.
    pub(super) data: Array2<f64>,
    /// It sums to 1, and has light in its first and last rows and columns.
    pub(super) psf: Array2<f64>,
    pub(super) boundary: Boundary,
    pub(super) noise_std: f64,
    pub(super) delta: f64,
    pub(super) epsilon: f64,
}

impl Definition {
    /// Of the unknown image.
    pub(super) fn shape(&self) -> (usize, usize) {
        let ((rows, columns), (tall, wide)) = (self.data.dim(), self.psf.dim());
        if self.boundary == Boundary::Zero {
            (rows, columns)
        } else {
            (rows + tall - 1, columns + wide - 1)
        }
    }

    /// `A`, from the unknown pixels to all pixels of the data, each row by row.
    pub(super) fn blur(&self) -> DMatrix<f64> {
        let ((rows, columns), (tall, wide)) = (self.shape(), self.psf.dim());
        // A point at the data's pixel p puts the PSF's entry k at p + k − size/2.
        let centre =
            |size: usize| if self.boundary == Boundary::Zero { size / 2 } else { size - 1 };
        DMatrix::from_fn(self.data.len(), rows * columns, |to, from| {
            let i = (to / self.data.ncols() + centre(tall)).wrapping_sub(from / columns);
            let j = (to % self.data.ncols() + centre(wide)).wrapping_sub(from % columns);
            self.psf.get((i, j)).copied().unwrap_or(0.0)
        })
    }

    /// `U`, of the unknown pixels row by row.
    pub(super) fn potential(&self) -> impl Fn(&[f64]) -> f64 {
        let (by_datum, columns) = (self.blur().transpose(), self.shape().1);
        let data = Vec::from_iter(self.data.iter().copied());
        move |x| {
            let mut sum = 0.0;
            for (weights, y) in
                by_datum.as_slice().chunks(x.len()).zip(&data).filter(|(_, y)| !y.is_nan())
            {
                let blurred: f64 = weights.iter().zip(x).map(|(weight, x)| weight * x).sum();
                sum += 0.5 * ((y - blurred) / self.noise_std).powi(2);
            }
            for (at, &here) in x.iter().enumerate() {
                let outside = if self.boundary == Boundary::Zero { 0.0 } else { here };
                let below = x.get(at + columns).copied().unwrap_or(outside);
                let right = if (at + 1) % columns > 0 { x[at + 1] } else { outside };
                sum += self.delta
                    * ((below - here).powi(2) + (right - here).powi(2) + self.epsilon).sqrt();
            }
            sum
        }
    }

    /// The same model in the code under test.
    pub(super) fn posterior(&self) -> Result<Posterior> {
        let likelihood = Likelihood::new(
            self.data.view(),
            Psf::new(self.psf.view())?,
            self.noise_std,
            self.boundary,
        )?;
        Ok(Posterior::new(likelihood, Prior::new(self.delta, self.epsilon)?))
    }

    /// A chain from the MAP through its warm-up, and the cycles that do about as much as one of HMC.
    pub(super) fn warm_chain(
        &self,
        method: Method,
        block: usize,
        seed: u64,
    ) -> Result<(Chain, u64)> {
        let (warmup, thin) = if method == Method::Hmc { (300, 1) } else { (6000, 10) };
        let posterior = self.posterior()?;
        let sampler = Sampler::new(&posterior, Settings::new(method, warmup).block(block))?;
        let map = mlwg_map::Solver::new().solve(&posterior).image;
        let mut chain =
            sampler.chain(sampler.scatter(map.view(), Scatter::Noise, seed, 0).view(), seed, 0)?;
        chain.advance(warmup);
        Ok((chain, thin))
    }
}
