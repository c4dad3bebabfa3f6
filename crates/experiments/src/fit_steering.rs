//! `cargo xtask fit-steering`: the constants of the steered prior, from a folder of sharp photographs.
//!
//! Two sections of each photograph get four blurs each, and one short chain. The constants are moved in turn for as
//! long as the loss falls. All random numbers stay the same, so that small gains show.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use mlwg_pipeline::{
    Boundary, Control, Error, Options, Psf, SteeringConstants, resolve_with_steering, simulate,
};
use ndarray::{Array2, Axis, Zip, s};
use rayon::prelude::*;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::lab::Observer;
use crate::photos;
use crate::score::{CREDIBLE, decibels, least, mean};

const SIDE: usize = 80;
/// Each PSF with its noise.
const BLURS: [(&str, f64); 4] = [
    ("gaussian:sigma=2", 0.008),
    ("gaussian:sigma=1.2", 0.02),
    ("motion:length=11,angle=30", 0.02),
    ("disk:radius=4", 0.005),
];
const WARMUP: u64 = 30;
const DRAWS: usize = 50;
/// The chain is too short for quantiles, so an interval reaches this many standard deviations, as a Gaussian's does.
const REACH: f64 = 1.645;
/// The loss is the logarithm of the interval score plus that of the error. A section whose coverage is below the wanted
/// one adds this many times the square of its shortfall.
const WANTED_COVERAGE: f64 = 0.86;
const SHORTFALL_PENALTY: f64 = 30.0;
/// The factor by which a constant is moved, in each pass over all of them.
const STEP_FACTORS: [f64; 2] = [1.4, 1.18];
/// A move must lower the loss by this much.
const LEAST_GAIN: f64 = 1e-3;

struct Case {
    truth: Array2<f64>,
    data: Array2<f64>,
    psf: Psf,
    noise_std: f64,
}

/// How some constants do, as means over the cases.
struct Figures {
    loss: f64,
    psnr: f64,
    coverage: f64,
    /// That of the worst section, over its blurs.
    least_coverage: f64,
}

/// Fits the constants of these `names` on the photographs in `folder`, and gives all constants as JSON. `NAME=VALUE` sets one
/// instead. With nothing to fit, it only shows how the constants do.
pub fn fit_steering(folder: &Path, names: &[String], observer: &dyn Observer) -> Result<String> {
    let mut constants = json!(SteeringConstants::default());
    let mut fitted = Vec::new();
    for word in names {
        let (name, start) =
            word.split_once('=').map_or((word.as_str(), None), |(name, start)| (name, Some(start)));
        let value = constant(&mut constants, name)?;
        match start {
            Some(text) => {
                let number =
                    text.parse::<f64>().ok().filter(|number| (0.0..f64::INFINITY).contains(number));
                *value =
                    json!(number.with_context(|| format!(
                        "{name} must be a number from 0, but is {text:?}"
                    ))?);
            }
            None => fitted.push(name),
        }
    }
    let cases = cases(folder)?;
    let measure = |constants: &Value, what: &str| -> Result<f64> {
        ensure!(!observer.is_stopped(), Error::Stopped);
        let Figures { loss, psnr, coverage, least_coverage } =
            figures(&cases, SteeringConstants::deserialize(constants)?)?;
        observer.say(&format!(
            "{what}: loss {loss:.4}, PSNR {psnr:.3} dB, coverage {coverage:.3}, and {least_coverage:.3} in the worst section"
        ));
        Ok(loss)
    };
    let mut best = measure(&constants, "at the start")?;
    for (step, name) in
        STEP_FACTORS.into_iter().flat_map(|step| fitted.iter().map(move |name| (step, name)))
    {
        for factor in [step, step.recip()] {
            let loss_before = best;
            loop {
                let mut tried = constants.clone();
                let value = constant(&mut tried, name)?;
                let moved: f64 =
                    format!("{:.2e}", factor * value.as_f64().unwrap_or_default()).parse()?;
                *value = json!(moved);
                match measure(&tried, &format!("{name}={moved}"))? {
                    loss if loss < best - LEAST_GAIN => (constants, best) = (tried, loss),
                    _ => break,
                }
            }
            if best < loss_before {
                break;
            }
        }
    }
    Ok(serde_json::to_string_pretty(&constants)?)
}

/// The number of this `name`, such as `texture.strength`.
fn constant<'a>(constants: &'a mut Value, name: &str) -> Result<&'a mut Value> {
    let found = constants
        .pointer_mut(&format!("/{}", name.replace('.', "/")))
        .filter(|value| value.is_number());
    found.with_context(|| {
        format!("there is no constant {name:?}: without any name, the task lists them")
    })
}

/// The two sections that meet at the centre of each photograph, under each blur in turn.
fn cases(folder: &Path) -> Result<Vec<Case>> {
    let mut cases = Vec::new();
    for (name, photo) in photos::read_folder(folder)? {
        let (rows, columns) = photo.pixels.dim();
        ensure!(
            rows.min(columns) >= 2 * SIDE,
            "{name} must have at least {} rows and columns",
            2 * SIDE
        );
        for shift in [SIDE, 0] {
            let (top, left) = (rows / 2 - shift, columns / 2 - shift);
            let section = s![top..top + SIDE, left..left + SIDE];
            for (psf, noise_std) in BLURS {
                let psf: Psf = psf.parse()?;
                let whole = simulate(
                    photo.pixels.view(),
                    &psf,
                    noise_std,
                    Boundary::Unknown,
                    cases.len() as u64,
                )?;
                let [truth, data] =
                    [&photo.pixels, &whole].map(|image| image.slice(section).to_owned());
                cases.push(Case { truth, data, psf, noise_std });
            }
        }
    }
    Ok(cases)
}

fn figures(cases: &[Case], constants: SteeringConstants) -> Result<Figures> {
    let all = cases.par_iter().map(|case| case.measure(constants)).collect::<Result<Vec<_>>>()?;
    let [errors, scores, coverages] =
        [0, 1, 2].map(|index| Vec::from_iter(all.iter().map(|of_case| of_case[index])));
    let mean_of =
        |values: &[f64], of: fn(f64) -> f64| mean(&Vec::from_iter(values.iter().copied().map(of)));
    let of_sections = Vec::from_iter(coverages.chunks(BLURS.len()).map(mean));
    let penalty = mean_of(&of_sections, |coverage| {
        SHORTFALL_PENALTY * (WANTED_COVERAGE - coverage).max(0.0).powi(2)
    });
    Ok(Figures {
        loss: mean_of(&scores, f64::ln) + mean_of(&errors, f64::ln) + penalty,
        psnr: mean_of(&errors, decibels),
        coverage: mean(&coverages),
        least_coverage: least(&of_sections),
    })
}

impl Case {
    /// The error of the mean, the interval score and the coverage.
    fn measure(&self, constants: SteeringConstants) -> Result<[f64; 3]> {
        let options =
            Options::new().noise_std(self.noise_std).chains(1).warmup(WARMUP).draws(DRAWS).thin(1);
        let posterior = resolve_with_steering(self.data.view(), &self.psf, &options, constants)?;
        let draws = posterior.sample(&options, &Control::new())?.remove_axis(Axis(0));
        let (centres, stds) =
            (draws.mean_axis(Axis(0)).context("no draws")?, draws.std_axis(Axis(0), 1.0));
        let pixels = Zip::from(self.truth.view().into_dyn())
            .and(posterior.crop(centres.view())?)
            .and(posterior.crop(stds.view())?);
        let sums = pixels.fold([0.0; 3], |[squares, score, held], truth, centre, std| {
            let miss = ((truth - centre).abs() - REACH * std).max(0.0);
            let own_score = 2.0 * REACH * std + 2.0 / (1.0 - CREDIBLE) * miss;
            [squares + (truth - centre).powi(2), score + own_score, held + f64::from(miss == 0.0)]
        });
        let [mean_square, score, coverage] = sums.map(|sum| sum / self.truth.len() as f64);
        Ok([mean_square.sqrt(), score, coverage])
    }
}
