//! The pilot chain that finds the rate map.
//!
//! It adapts a smooth rate `ρ`. Sources that stand out of their ground are shielded from it, since a
//! rate that suits a dark sky would take most of a star's light.

use std::f64::consts::PI;

use mlwg_posterior::Posterior;
use mlwg_posterior::engine::Engine;
use mlwg_samplers::{Chain, Method, Sampler, Scatter, Settings};
use mlwg_survey::filters::smooth;
use ndarray::{Array2, ArrayView2, Zip};

use super::pyramid::{CELL_SIDE, Step, Sums, binned, enlarged};
use super::{Balance, RateMap};
use crate::plane::Plane;
use crate::{Control, Error, Stage};

/// A pixel of the MAP is clear of the wall if it is this many times its noise and its spread.
const CLEAR_HEIGHT: f64 = 5.0;
/// No rate map is needed if at most this share of the pixels is nearer.
const MOST_NEAR_SHARE: f64 = 0.01;

/// Sources are sought under Gaussians of these widths, against a ground of the last width, in pixels.
const SOURCE_WIDTHS: [f64; 2] = [1.5, 3.0];
const GROUND_WIDTH: f64 = 10.0;
/// The width over which the level around a pixel is averaged, for its noise.
const SURROUNDINGS_WIDTH: f64 = 6.0;
/// A source stands this many standard deviations above its ground.
const SOURCE_SIGNAL: f64 = 3.5;
/// The most that `μ·x` can be for the light of a source. Under counts, a pixel loses that many photons.
const MOST_SOURCE_TERM: f64 = 0.2;
/// A pixel's residual counts half if its variance is this many times the median, so that the pilot's
/// own error at a bright source does not swamp the sky around it.
const BRIGHT_VARIANCE: f64 = 30.0;

/// Near the wall, the light falls as the rate to about minus this power. It would be 1 for
/// independent pixels, and a prior that ties them lowers it.
const WALL_POWER: f64 = 0.6;
/// The same power under the stiffest priors. The error bars assume it, to be on the wide side.
const LEAST_WALL_POWER: f64 = 0.3;
/// In a round, the chain first follows the new rates and then averages.
const SETTLING_CYCLES: u64 = 4;
/// A new chain first tunes itself for this long.
const TUNING_CYCLES: u64 = 8;
/// While a step changes the light by more than this factor on average, a new chain follows it.
const LARGE_FACTOR: f64 = 1.5;
const MOST_LARGE_STEPS: usize = 12;

/// One of the rounds that follow the large steps.
struct RateRound {
    /// The cycles that are averaged. The total light mixes slowly, so the last rounds are long.
    cycles: u64,
    /// The share of the step that is taken. Small shares average the chain's own noise away.
    share: f64,
    /// The finest levels that have no say. A rate cannot fall below 0, so following fine detail loses
    /// light, which the last rounds put back.
    skipped: usize,
}

const ROUNDS: [RateRound; 7] = [
    RateRound { cycles: 8, share: 1.0, skipped: 0 },
    RateRound { cycles: 8, share: 1.0, skipped: 0 },
    RateRound { cycles: 8, share: 0.7, skipped: 0 },
    RateRound { cycles: 8, share: 0.7, skipped: 1 },
    RateRound { cycles: 16, share: 0.7, skipped: 2 },
    RateRound { cycles: 32, share: 0.6, skipped: 3 },
    RateRound { cycles: 48, share: 0.6, skipped: 3 },
];
/// The pilot's chain numbers start here, clear of those of the run and of the search for `δ`.
const FIRST_CHAIN: u64 = 2 << 32;

impl RateMap {
    /// The rate map for a positive `posterior` with this `map`, or none if the wall does not matter.
    pub(crate) fn find(
        posterior: &Posterior,
        map: ArrayView2<f64>,
        balance: &Balance,
        seed: u64,
        control: &Control,
    ) -> Result<Option<Self>, Error> {
        if is_clear_of_wall(posterior, map) {
            return Ok(None);
        }
        let mut pilot = RateSearch::new(posterior, map, balance);
        let cycles = ROUNDS.iter().map(|round| SETTLING_CYCLES + round.cycles).sum::<u64>();
        // The warm-up outlasts the chain, so that its tuning follows the rates to the end.
        let settings = Settings::new(Method::Hmc, 2 * cycles).with_earlier_tuning();
        let (mut level, mut large_steps) = (map.to_owned(), 0);
        let mut chain = loop {
            let sampler = Sampler::new(&pilot.posterior()?, settings.clone())?;
            let number = FIRST_CHAIN + large_steps as u64;
            let start = sampler.scatter(level.view(), Scatter::Noise, seed, number);
            let mut chain = sampler.chain(start.view(), seed, number)?;
            advance(&mut chain, TUNING_CYCLES, control)?;
            level = mean(&mut chain, ROUNDS[0].cycles, control)?;
            let log_ratio = pilot.improve(&level, &ROUNDS[0]);
            large_steps += 1;
            let change = log_ratio.abs().mean().unwrap_or(0.0);
            if change < libm::log(LARGE_FACTOR) || large_steps == MOST_LARGE_STEPS {
                break chain;
            }
            Zip::from(&mut level)
                .and(&log_ratio)
                .and(&pilot.rate_share())
                .for_each(|x, log_ratio, rate_share| *x *= libm::exp(-log_ratio * rate_share));
        };
        for round in &ROUNDS {
            chain = Sampler::new(&pilot.posterior()?, settings.clone())?.take_over(chain);
            level = mean(&mut chain, round.cycles, control)?;
            pilot.improve(&level, round);
        }
        Ok(Some(Self {
            rates: Plane::new(pilot.rates()),
            lost_variance: Plane::new(pilot.lost_variance(&level)),
            level: Plane::new(level),
            photon: balance.gain,
        }))
    }
}

/// The search between two rounds. Its images lie on the grid of the unknown image.
struct RateSearch<'a> {
    posterior: &'a Posterior,
    balance: &'a Balance<'a>,
    /// The light of the MAP that belongs to sources.
    sources: Array2<f64>,
    /// How much each pixel's residual counts, from 0 to 1.
    weights: Array2<f64>,
    /// `ρ`.
    smooth_rates: Array2<f64>,
}

impl<'a> RateSearch<'a> {
    fn new(posterior: &'a Posterior, map: ArrayView2<f64>, balance: &'a Balance) -> Self {
        let bright = BRIGHT_VARIANCE * balance.likelihood.noise_std().powi(2);
        let variance = balance.blurred(map) * balance.gain + &balance.dark_variance;
        let weights = &balance.observed / (variance / bright + 1.0);
        let (sources, smooth_rates) =
            (shielded_light(map, balance, &weights), Array2::zeros(map.dim()));
        Self { posterior, balance, sources, weights, smooth_rates }
    }

    /// `μ/ρ`, which is near 0 at a source and 1 elsewhere.
    fn rate_share(&self) -> Array2<f64> {
        (&self.smooth_rates * &self.sources / MOST_SOURCE_TERM + 1.0).recip()
    }

    fn rates(&self) -> Array2<f64> {
        self.rate_share() * &self.smooth_rates
    }

    fn posterior(&self) -> Result<Posterior, Error> {
        Ok(self.posterior.with_rates(self.rates())?)
    }

    /// Takes a Newton step from the posterior mean `level`. Gives the logarithm of the factor by
    /// which that should lower the light.
    fn improve(&mut self, level: &Array2<f64>, round: &RateRound) -> Array2<f64> {
        let Self { balance, weights, .. } = &*self;
        let sums = |image: &Array2<f64>| binned((image * weights).view(), CELL_SIDE);
        let sums = Sums {
            weight: binned(weights.view(), CELL_SIDE),
            light: sums(&balance.blurred((self.rate_share() * level).view())),
            excess: sums(&balance.excess(level.view())),
            noise: sums(&(&balance.variance * weights)),
            variance: sums(&balance.variance),
        };
        let Step { log_ratio, pull } = sums.step(round.skipped, balance.gain);
        let [log_ratio, pull] = [log_ratio, pull].map(|map| enlarged(&map, CELL_SIDE, level.dim()));
        let pixels = Zip::from(&mut self.smooth_rates).and(&log_ratio).and(&pull);
        pixels.map_collect(|rate, log_ratio, pull| {
            let factor = libm::exp(round.share * log_ratio / WALL_POWER);
            *rate = (*rate * factor + round.share * pull).max(0.0);
            // Without a rate, a scene that is too dark stays so.
            if *rate > 0.0 { round.share * log_ratio } else { 0.0 }
        })
    }

    /// At large scales, a pixel of mean `m` has the precision `1/v` from data of variance `v`, and
    /// `μ/(power·m)` from the rate map. The second comes from the same data, so it is not earned.
    fn lost_variance(&self, level: &Array2<f64>) -> Array2<f64> {
        let Balance { likelihood, dark_variance, gain, .. } = self.balance;
        let rated_light = self.rate_share() * level;
        // A patch that is dark by chance has the noise of its surroundings.
        let mut level = smooth(rated_light.view(), SOURCE_WIDTHS[0]);
        level.zip_mut_with(&smooth(rated_light.view(), SURROUNDINGS_WIDTH), |own, around| {
            *own = own.max(*around)
        });
        let pixels =
            Zip::from(&level).and(dark_variance).and(&self.weights).and(&self.rates()).map_collect(
                |level, dark, weight, rate| {
                    let variance = weight * (dark + gain * level);
                    let ratio = rate * variance / (LEAST_WALL_POWER * level).max(f64::MIN_POSITIVE);
                    variance / (1.0 + ratio.recip())
                },
            );
        likelihood.crop(pixels.view()).to_owned()
    }
}

fn is_clear_of_wall(posterior: &Posterior, map: ArrayView2<f64>) -> bool {
    let (engine, likelihood) = (Engine::new(posterior), posterior.likelihood());
    let spread = Array2::from_shape_fn(map.dim(), |at| engine.stiffness().curvature(at).recip());
    let pixels = Zip::from(likelihood.crop(map)).and(likelihood.crop(spread.view()));
    let near = pixels.and(&likelihood.noise_map()).fold(0.0, |near, x, spread, noise| {
        near + f64::from(*x < CLEAR_HEIGHT * (spread + noise * noise).sqrt())
    });
    near <= MOST_NEAR_SHARE * likelihood.data().len() as f64
}

/// The light of `map` above its ground, where the data show that beyond their noise.
fn shielded_light(map: ArrayView2<f64>, balance: &Balance, weights: &Array2<f64>) -> Array2<f64> {
    let average = |image: &Array2<f64>, weights: &Array2<f64>, width: f64| {
        smooth((image * weights).view(), width) / smooth(weights.view(), width)
    };
    let ground = average(&balance.light, weights, GROUND_WIDTH).mapv_into(|light| light.max(0.0));
    let mut sources = Array2::zeros(map.dim());
    for width in SOURCE_WIDTHS {
        let [light, variance] = [&balance.light, &balance.variance]
            .map(|image| average(image, &balance.observed, width));
        let pixels = 4.0 * PI * width * width;
        Zip::indexed(&mut sources).for_each(|at, source| {
            if light[at] - ground[at] > SOURCE_SIGNAL * (variance[at] / pixels).sqrt() {
                *source = (map[at] - ground[at]).max(0.0);
            }
        });
    }
    sources
}

fn advance(chain: &mut Chain, cycles: u64, control: &Control) -> Result<(), Error> {
    (0..cycles).try_for_each(|_| {
        chain.advance(1);
        control.report(Stage::Rates, 0, 0);
        control.go_on()
    })
}

/// The mean image of one round.
fn mean(chain: &mut Chain, cycles: u64, control: &Control) -> Result<Array2<f64>, Error> {
    advance(chain, SETTLING_CYCLES, control)?;
    let mut sum = Array2::zeros(chain.engine().posterior().shape());
    for _ in 0..cycles {
        advance(chain, 1, control)?;
        sum += &chain.image();
    }
    Ok(sum / cycles as f64)
}
