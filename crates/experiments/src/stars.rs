//! Made-up fields of stars between pixels, and how well their fluxes and places are measured.

use anyhow::Result;
use mlwg_kernels::Stream;
use mlwg_pipeline::{Control, Options, Psf, Source, deblur_with, simulate_counts};
use ndarray::{Array2, array};
use serde::{Deserialize, Serialize};

// These constants define the scenes, and are free choices.
const PSF_WIDTH: f64 = 1.4;
const SPACING: usize = 18;
const SKY_PHOTONS: f64 = 150.0;
const READ_NOISE: f64 = 6.0;
const LEAST_PHOTONS: f64 = 600.0;
const MOST_PHOTONS: f64 = 30_000.0;
/// The stars of a blend are from this many widths of the PSF apart to twice as many.
const LEAST_SEPARATION: f64 = 2.0;
/// A saturated star would peak at up to this many times the level.
const SATURATION: f64 = 3000.0;
const MOST_OVEREXPOSURE: f64 = 4.0;
/// The standard deviations within which 90% of a Gaussian lies.
const NINETY_PERCENT: f64 = 1.645;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Kind {
    Isolated,
    Blended,
    Saturated,
}

/// A true star, and what was measured of it.
pub(crate) struct Star {
    place: [f64; 2],
    flux: f64,
    found: Source,
}

impl Star {
    /// The errors of the flux, the column and the row, in their stated standard deviations.
    pub(crate) fn errors(&self) -> [f64; 3] {
        let (Source { x, y, x_std, y_std, flux, flux_std, .. }, [column, row]) =
            (&self.found, self.place);
        [(flux - self.flux) / flux_std, (x - column) / x_std, (y - row) / y_std]
    }

    /// 1 if the flux's interval holds it, and otherwise 0.
    pub(crate) fn flux_coverage(&self) -> f64 {
        f64::from((self.found.flux_lower..=self.found.flux_upper).contains(&self.flux))
    }

    /// The share of its two coordinates that their 90% intervals hold.
    pub(crate) fn position_coverage(&self) -> f64 {
        self.errors()[1..].iter().map(|error| f64::from(error.abs() < NINETY_PERCENT) / 2.0).sum()
    }
}

/// The share of a star's light that falls on a pixel at this step from it.
fn light([x, y]: [f64; 2]) -> f64 {
    let variance = PSF_WIDTH * PSF_WIDTH;
    (-0.5 * (x * x + y * y) / variance).exp() / (std::f64::consts::TAU * variance)
}

/// Measures a square field with `across` stars or pairs a side. Each place is given up to half a pixel off.
pub(crate) fn measure(
    kind: Kind,
    across: usize,
    seed: u64,
    options: Options,
    control: &Control,
) -> Result<Vec<Star>> {
    let mut stream = Stream::new([seed, u64::MAX, 3, 0]);
    let mut between = |low: f64, high: f64| low + (high - low) * stream.uniform();
    let mut truth = Vec::new();
    for cell in 0..across * across {
        let centre = [cell % across, cell / across]
            .map(|index| (index as f64 + 0.5) * SPACING as f64 + between(-1.5, 1.5));
        let flux = between(LEAST_PHOTONS.ln(), MOST_PHOTONS.ln()).exp();
        match kind {
            Kind::Isolated => truth.push((centre, flux)),
            Kind::Saturated => {
                truth
                    .push((centre, SATURATION * between(1.2, MOST_OVEREXPOSURE) / light([0.0; 2])));
            }
            Kind::Blended => {
                let half = PSF_WIDTH * LEAST_SEPARATION * between(0.5, 1.0);
                let (sin, cos) = between(0.0, std::f64::consts::TAU).sin_cos();
                for (step, factor) in [(half, 1.0), (-half, between(1.0, 3.0))] {
                    truth.push(([centre[0] + step * cos, centre[1] + step * sin], factor * flux));
                }
            }
        }
    }
    let blurred = Array2::from_shape_fn((across * SPACING, across * SPACING), |(i, j)| {
        let of_star =
            |&([x, y], flux): &([f64; 2], f64)| flux * light([j as f64 - x, i as f64 - y]);
        SKY_PHOTONS + truth.iter().map(of_star).sum::<f64>()
    });
    let camera = Options::new().read_noise(READ_NOISE).seed(seed);
    let mut data = simulate_counts(blurred.view(), &Psf::new(array![[1.0]].view())?, &camera)?;
    let given = truth.iter().map(|(place, _)| place.map(|at| at + between(-0.5, 0.5))).collect();
    let mut options = options.sources(given);
    if kind == Kind::Saturated {
        data.mapv_inplace(|y| y.min(SATURATION));
        options = options.saturation(SATURATION);
    }
    let psf = format!("gaussian:sigma={PSF_WIDTH},radius=7").parse()?;
    let found = deblur_with(data.view(), &psf, &options, control)?.sources;
    Ok(truth
        .into_iter()
        .zip(found)
        .map(|((place, flux), found)| Star { place, flux, found })
        .collect())
}
