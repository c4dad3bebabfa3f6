//! A test problem: a section of a sharp image, blurred and made noisy.

use anyhow::{Result, ensure};
use mlwg_map::Solver;
use mlwg_pipeline::{Boundary, Method, Psf, Scatter, simulate};
use mlwg_posterior::{Likelihood, Posterior, Prior};
use mlwg_samplers::{Sampler, Settings};
use ndarray::{Array2, ArrayView2, s};
use serde::{Deserialize, Serialize};

use crate::images::Images;
use crate::score::{decibels, error};

/// A sharp image, with the blur and the noise that it gets.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Scene {
    pub(crate) image: String,
    pub(crate) psf: String,
    pub(crate) noise_std: f64,
}

/// The central square of a scene.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Section {
    #[serde(flatten)]
    pub(crate) scene: Scene,
    pub(crate) side: usize,
    pub(crate) boundary: Boundary,
}

pub(crate) struct Problem {
    pub(crate) truth: Array2<f64>,
    pub(crate) data: Array2<f64>,
    pub(crate) psf: Psf,
}

impl Scene {
    /// The paper's first problem, on a free image.
    pub(crate) fn typical() -> Self {
        Self { image: "camera".into(), psf: "gaussian:sigma=8,radius=8".into(), noise_std: 0.01 }
    }

    /// As in the paper: cropped first, and then blurred with black outside.
    pub(crate) fn section(&self, side: usize) -> Section {
        Section { scene: self.clone(), side, boundary: Boundary::Zero }
    }
}

impl Section {
    /// The central square of a scene that goes on around it.
    pub(crate) fn open(image: &str, psf: &str, noise_std: f64, side: usize) -> Self {
        let scene = Scene { image: image.to_owned(), psf: psf.to_owned(), noise_std };
        Self { scene, side, boundary: Boundary::Unknown }
    }

    /// Makes the checks of [`Section::problem`] without its work, and returns the PSF.
    pub(crate) fn check(&self, images: &Images) -> Result<Psf> {
        let (Scene { image, psf, noise_std }, side) = (&self.scene, self.side);
        let (rows, columns) = images.get(image)?.pixels.dim();
        let whole = rows.min(columns);
        ensure!(
            (8..=whole).contains(&side),
            "a side of {image} must be from 8 to {whole}, not {side}"
        );
        ensure!(
            noise_std.is_normal() && *noise_std > 0.0,
            "noise_std must be above zero, not {noise_std}"
        );
        Ok(psf.parse()?)
    }

    /// With an unknown boundary, light comes in from the real surroundings.
    pub(crate) fn problem(&self, images: &Images, seed: u64) -> Result<Problem> {
        self.with_noise(images, self.scene.noise_std, seed)
    }

    /// The same with another noise level than the scene's.
    pub(crate) fn with_noise(&self, images: &Images, noise_std: f64, seed: u64) -> Result<Problem> {
        let (psf, whole) = (self.check(images)?, images.get(&self.scene.image)?.pixels.view());
        let truth = centre(whole, self.side);
        let sharp = if self.boundary == Boundary::Zero { truth.view() } else { whole };
        let data = simulate(sharp, &psf, noise_std, self.boundary, seed)?;
        Ok(Problem { data: centre(data.view(), self.side), truth, psf })
    }

    pub(crate) fn likelihood(&self, images: &Images, seed: u64) -> Result<Likelihood> {
        let Problem { data, psf, .. } = self.problem(images, seed)?;
        Ok(Likelihood::new(data.view(), psf, self.scene.noise_std, self.boundary)?)
    }

    pub(crate) fn posterior(&self, images: &Images, seed: u64, prior: Prior) -> Result<Posterior> {
        Ok(Posterior::new(self.likelihood(images, seed)?, prior))
    }

    pub(crate) fn pixels(&self) -> f64 {
        (self.side * self.side) as f64
    }
}

pub(crate) fn centre(image: ArrayView2<f64>, side: usize) -> Array2<f64> {
    let (top, left) = ((image.nrows() - side) / 2, (image.ncols() - side) / 2);
    image.slice(s![top..top + side, left..left + side]).to_owned()
}

/// Roughly independent draws from the posterior: each is `cycles` of local HMC from the MAP.
pub(crate) fn independent_draws<const N: usize>(
    posterior: &Posterior,
    cycles: u64,
    seed: u64,
) -> Result<[Array2<f64>; N]> {
    let map = Solver::new().tolerance(0.02).solve(posterior).image;
    let sampler = Sampler::new(posterior, Settings::new(Method::Hmc, cycles))?;
    Ok(std::array::from_fn(|index| {
        // Chains that start from these draws count from zero, and must get other numbers.
        let index = u64::from(u32::MAX) - index as u64;
        let start = sampler.scatter(map.view(), Scatter::Noise, seed, index);
        let mut chain = sampler.chain(start.view(), seed, index).expect("a finite start");
        chain.advance(cycles);
        chain.image()
    }))
}

/// The PSNR in decibels, for images in `[0, 1]`.
pub(crate) fn psnr(estimate: ArrayView2<f64>, truth: ArrayView2<f64>) -> f64 {
    decibels(error(estimate, truth, |_| true))
}
