//! Fits the constants of [`Recipe`] on phantoms that no study uses.
//!
//!     cargo run --release -p mlwg-volume --example fit_recipe -- MODE [NAME ...] [NAME=VALUE ...]
//!
//! Each mode moves the named constants in turn while its score gains, and then prints each phantom's figures.
//!
//! | Mode | Score | For the constants of |
//! | --- | --- | --- |
//! | `map` | The MAP's gain over Richardson-Lucy | The first estimate and the weights |
//! | `mean` | The mean's gain, from one short chain | The rate map |
//! | `errors` | The log density of the true voxels, and a score of the sums that is best if 90% are held | The added errors |

use mlwg_posterior::Boundary;
use mlwg_samplers::{Method, Sampler, Scatter, Settings};
use mlwg_volume::phantoms::{Microscope, Phantom, Specimen, VOXEL};
use mlwg_volume::{AddedErrors, Choices, Recipe, Stack, StackModel, SumError, TileModel};
use ndarray::{Array1, Array3, Axis, Zip, stack};
use rayon::prelude::*;
use serde_json::json;

const SHAPE: [usize; 3] = [16, 40, 40];
const FIRST_SEED: u64 = 1000;
const WARMUP: u64 = 25;
const DRAWS: usize = 30;
/// An interval of this level reaches this many standard deviations of a Gaussian.
const LEVEL: f64 = 0.9;
const REACH: f64 = 1.645;
const STEP_FACTOR: f64 = 1.3;
/// A phantom has few sums, so their errors take this many of each kind.
const ERROR_REPEATS: usize = 6;

struct Case {
    name: String,
    phantom: Phantom,
    stack: Stack,
    model: StackModel,
    /// The least error of any step of Richardson-Lucy.
    baseline: f64,
}

/// What a short chain gives, in the data's units.
struct Sampled {
    tile: TileModel,
    mean: Array3<f64>,
    std: Array3<f64>,
    /// Each object's label, and the mean and the standard deviation of its sum.
    sums: Vec<(u32, f64, f64)>,
}

/// Each kind of phantom so many `times`.
fn cases(times: usize) -> Vec<Case> {
    let mut wanted = Vec::new();
    for microscope in Microscope::ALL.repeat(times) {
        for photons in [30.0, 500.0] {
            wanted.extend(Specimen::ALL.map(|specimen| (microscope, photons, specimen)));
        }
    }
    let case =
        |(index, &(microscope, photons, specimen)): (usize, &(Microscope, f64, Specimen))| {
            let psf = microscope.psf(SHAPE);
            let phantom = Phantom::new(specimen, &psf, SHAPE, photons, FIRST_SEED + index as u64);
            let baseline = phantom.best_richardson_lucy(&psf, Boundary::Unknown).0;
            let stack = Stack {
                data: phantom.data.clone(),
                noise_map: None,
                background: None,
                psf,
                aspect: VOXEL[1] / VOXEL[0],
            };
            let model = StackModel::find(&stack, &Choices::default(), &|| false).unwrap();
            Case {
                name: format!("{microscope:?} {photons} {specimen:?}"),
                phantom,
                stack,
                model,
                baseline,
            }
        };
    wanted.par_iter().enumerate().map(case).collect()
}

impl Case {
    fn tile(&self, choices: &Choices) -> TileModel {
        TileModel::new(&self.stack, choices, &self.model, &self.stack.whole(), &|| false).unwrap()
    }

    /// In dB over Richardson-Lucy.
    fn gain(&self, estimate: &Array3<f64>) -> f64 {
        20.0 * (self.baseline / self.phantom.error(estimate.view())).log10()
    }

    fn map_gain(&self, choices: &Choices) -> f64 {
        let tile = self.tile(choices);
        self.gain(
            &tile
                .map
                .slice(tile.grid.frame_slice())
                .mapv(|x| self.model.floor + self.model.noise_std * f64::from(x)),
        )
    }

    fn sample(&self, choices: &Choices) -> Sampled {
        let tile = self.tile(choices);
        let sampler = Sampler::new(
            &tile.sampled_posterior(choices, &self.model).unwrap(),
            Settings::new(Method::Hmc, WARMUP),
        )
        .unwrap();
        let start = sampler.scatter(tile.tall_map(&self.model).view(), Scatter::Noise, 0, 0);
        let mut chain = sampler.chain(start.view(), 0, 0).unwrap();
        chain.advance(WARMUP);
        let draws = Vec::from_iter((0..DRAWS).map(|_| {
            chain.advance(1);
            &chain
                .image()
                .into_shape_with_order(tile.grid.scene())
                .unwrap()
                .slice(tile.grid.frame_slice())
                + self.model.floor
        }));
        let of_object = |label| {
            let sums =
                Array1::from_iter(draws.iter().map(|draw| self.phantom.sum(draw.view(), label)));
            (label, sums.mean().unwrap(), sums.std(1.0))
        };
        let sums = self.phantom.objects().map(of_object).collect();
        let all = stack(Axis(0), &Vec::from_iter(draws.iter().map(|draw| draw.view()))).unwrap();
        Sampled {
            tile,
            mean: all.mean_axis(Axis(0)).unwrap(),
            std: all.std_axis(Axis(0), 1.0),
            sums,
        }
    }

    /// The error and the widened standard deviation of each voxel in an object, and of each object's sum.
    fn errors(&self, sampled: &Sampled, recipe: &Recipe) -> [Vec<[f64; 2]>; 2] {
        let (Phantom { truth, is_object, labels, .. }, unit) =
            (&self.phantom, self.model.noise_std);
        let (added_errors, mut voxels) = (AddedErrors::new(&sampled.tile, recipe), Vec::new());
        Zip::indexed(&sampled.mean).and(is_object).for_each(|at, mean, &is_object| {
            voxels.extend(is_object.then(|| {
                [mean - truth[at], sampled.std[at].hypot(unit * f64::from(added_errors.voxels[at]))]
            }));
        });
        let of_sum = |&(label, mean, std): &(u32, f64, f64)| {
            let mut added = SumError::default();
            labels
                .indexed_iter()
                .filter(|(_, own)| **own == label)
                .for_each(|(at, _)| added += added_errors.of_term(at.into(), 1.0));
            [mean - self.phantom.sum(truth.view(), label), std.hypot(unit * added.std())]
        };
        [voxels, sampled.sums.iter().map(of_sum).collect()]
    }
}

fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    Array1::from_iter(values).mean().unwrap_or(0.0)
}

fn with(recipe: Recipe, name: &str, change: impl Fn(f64) -> f64) -> Recipe {
    let mut fields = json!(recipe);
    fields[name] = json!(change(fields[name].as_f64().expect("the name of a constant")));
    serde_json::from_value(fields).unwrap()
}

/// Moves each of `names` up or down for as long as the `score` gains at least `least_gain`.
fn fit(
    mut recipe: Recipe,
    names: &[&String],
    least_gain: f64,
    score: impl Fn(Recipe) -> f64,
) -> Recipe {
    let mut best = if names.is_empty() { 0.0 } else { score(recipe) };
    for name in names {
        let before = best;
        for factor in [STEP_FACTOR, STEP_FACTOR.recip()] {
            while let Some(tried) = Some(with(recipe, name, |value| value * factor))
                && let gain = score(tried)
                && gain > best + least_gain
            {
                (best, recipe) = (gain, tried);
            }
            if best > before {
                break;
            }
        }
        println!("{name}={:.4} scores {best:+.3}", json!(recipe)[name].as_f64().unwrap());
    }
    recipe
}

fn main() {
    let words = Vec::from_iter(std::env::args().skip(1));
    let (mode, words) = words.split_first().expect("a mode: map, mean or errors");
    let given = words.iter().filter_map(|word| word.split_once('='));
    let recipe = given.fold(Recipe::default(), |recipe, (name, value)| {
        with(recipe, name, |_| value.parse().unwrap())
    });
    let names = Vec::from_iter(words.iter().filter(|word| !word.contains('=')));
    let (cases, choices) = (cases(if mode == "errors" { ERROR_REPEATS } else { 1 }), |recipe| {
        Choices { recipe, ..Choices::default() }
    });
    let each = || cases.par_iter().with_max_len(1);
    if mode != "errors" {
        let gain = |case: &Case, recipe| {
            if mode == "map" {
                case.map_gain(&choices(recipe))
            } else {
                case.gain(&case.sample(&choices(recipe)).mean)
            }
        };
        let gains = |recipe| each().map(|case| gain(case, recipe)).collect::<Vec<_>>();
        let gains = gains(fit(recipe, &names, 0.02, |recipe| mean(gains(recipe))));
        cases
            .iter()
            .zip(&gains)
            .for_each(|(case, gain)| println!("{:26} {gain:+.2} dB", case.name));
        return println!("{:26} {:+.2} dB", "All", mean(gains));
    }
    let sampled: Vec<_> = each().map(|case| case.sample(&choices(recipe))).collect();
    let errors = |recipe| {
        each()
            .zip(&sampled)
            .map(|(case, sampled)| case.errors(sampled, &recipe))
            .collect::<Vec<_>>()
    };
    let log_density = |errors: &Vec<[f64; 2]>| {
        mean(errors.iter().map(|[error, std]| -std.ln() - 0.5 * (error / std).powi(2)))
    };
    // This is the loss of quantile regression, on logarithms so that no unit matters.
    let quantile_score = |errors: &Vec<[f64; 2]>| {
        let excesses = errors.iter().map(|[error, std]| (error.abs() / (REACH * std)).ln());
        -mean(excesses.map(|excess| (LEVEL * excess).max((LEVEL - 1.0) * excess)))
    };
    let errors = errors(fit(recipe, &names, 0.01, |recipe| {
        mean(errors(recipe).iter().map(|[voxels, sums]| log_density(voxels) + quantile_score(sums)))
    }));
    let held = |errors: &[[f64; 2]]| {
        mean(errors.iter().map(|[error, std]| f64::from(error.abs() <= REACH * std)))
    };
    for case in &cases[..cases.len() / ERROR_REPEATS] {
        let alike = || cases.iter().zip(&errors).filter(|(other, _)| other.name == case.name);
        let [voxels, sums] =
            [0, 1].map(|kind| Vec::from_iter(alike().flat_map(|(_, errors)| errors[kind].clone())));
        println!(
            "{:26} holds {:.2} of the voxels and {:.2} of {} sums",
            case.name,
            held(&voxels),
            held(&sums),
            sums.len()
        );
    }
}
