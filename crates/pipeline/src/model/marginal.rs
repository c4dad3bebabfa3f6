//! The `δ` under which the data are most probable, found by a pilot chain.
//!
//! With `ε` tied to `δ`, the prior's normalising constant is proportional to `δ⁻ᵈ`. The marginal
//! likelihood is then stationary where `δ · E[T] = d`, for the posterior mean of the prior's
//! derivative `T` in `δ`. For total variation, `T = Σ |Dx|² / sqrt(|Dx|² + ε)`.
//!
//! Iterating `δ = d / E[T]` crawls, because the data determine only `γ ≪ d` directions and the rest
//! follow whatever `δ` is. As MacKay did for Gaussian priors, each round leaves those out:
//! `δ` is multiplied by `γ / (δ·E[T] − d + γ)`, which has the same fixed point.

use mlwg_map::Solver;
use mlwg_posterior::engine::{Layer, State};
use mlwg_posterior::{Posterior, Prior, PriorKind};
use mlwg_samplers::{Chain, Method, Sampler, Scatter, Settings, Snapshot};
use ndarray::{Array2, Zip};
use serde::{Deserialize, Serialize};

use crate::{Control, Error, Stage};

/// `δ·sqrt(ε)` unless `ε` is given. The paper's values make it 0.11.
const DEFAULT_SMOOTHING: f64 = 0.1;
/// The first guess, times the data's standard deviation. It suits photographs.
const FIRST_DELTA_TIMES_STD: f64 = 5.0;
const WARMUP: u64 = 30;
/// The cycles in which the chain follows a change of `δ`. What is left of the change makes the next
/// one overshoot, unless a long round averages it away, so a short round waits longer.
const LEAST_SETTLING_CYCLES: u64 = 10;
const LEAST_ROUND_CYCLES: u64 = 50;
/// Draws this many cycles apart count as independent when `γ` is estimated.
const GAP_CYCLES: u64 = 6;
/// A round averages over about this many pixel values, which fixes its Monte Carlo error.
const ROUND_VALUES: usize = 1_000_000;
const MOST_GAPS: usize = 20;
/// Total variation needs no more, but a stored run of the first release must end on the same `δ`.
const TV_ROUND_VALUES: usize = 6_000_000;
const TV_MOST_GAPS: usize = 80;
/// The most that a round changes `δ` by.
const LARGEST_FACTOR: f64 = 3.0;
/// After a change by less than this factor, the chain keeps its tuning.
const SMALL_FACTOR: f64 = 1.2;
const MOST_ROUNDS: usize = 12;
/// Beyond this `δσ` the image is flat, and a stronger prior changes nothing.
const FLAT_DELTA_SIGMA: f64 = 30.0;
/// The pilot's chain numbers start here, clear of those of the run.
const FIRST_CHAIN: u64 = 1 << 32;

/// The search between two rounds.
#[derive(Serialize, Deserialize)]
pub(crate) struct Pilot {
    /// The first guess, and the value after each round.
    deltas: Vec<f64>,
    snapshot: Option<Snapshot>,
}

impl Pilot {
    pub(crate) fn new(posterior: &Posterior) -> Self {
        let likelihood = posterior.likelihood();
        let observed: ndarray::Array1<f64> =
            likelihood.data().iter().copied().filter(|y| !y.is_nan()).collect();
        let guess = match posterior.prior().steering() {
            Some(_) => posterior.prior().delta(),
            None => FIRST_DELTA_TIMES_STD / observed.std(0.0).max(likelihood.noise_std()),
        };
        Self { deltas: vec![guess], snapshot: None }
    }

    /// `δ` and whether it has settled, once the search is over.
    pub(crate) fn outcome(&self, noise_std: f64) -> Option<(f64, bool)> {
        match self.deltas[..] {
            [.., a, b, c] if is_small_change(a, b) && is_small_change(b, c) => {
                Some(((b * c).sqrt(), true))
            }
            [.., last]
                if self.deltas.len() > MOST_ROUNDS || last * noise_std > FLAT_DELTA_SIGMA =>
            {
                Some((last, false))
            }
            _ => None,
        }
    }

    /// Samples under the current `δ`, and improves it.
    pub(crate) fn round(
        &mut self,
        posterior: &Posterior,
        seed: u64,
        control: &Control,
    ) -> Result<(), Error> {
        let delta = self.deltas[self.deltas.len() - 1];
        let posterior = posterior.with_prior(tied(posterior.prior(), delta)?);
        let mut chain = self.chain(&posterior, seed, control)?;
        let advance = |chain: &mut Chain, cycles: u64| {
            (0..cycles).try_for_each(|_| {
                chain.advance(1);
                control.report(Stage::Delta, 0, 0);
                control.go_on()
            })
        };
        let pixels = posterior.shape().0 * posterior.shape().1;
        let (prior, boundary) = (posterior.prior(), posterior.likelihood().boundary());
        let is_tv = prior.kind() == PriorKind::Tv;
        let (values, most_gaps) =
            if is_tv { (TV_ROUND_VALUES, TV_MOST_GAPS) } else { (ROUND_VALUES, MOST_GAPS) };
        let gaps = (values / pixels / GAP_CYCLES as usize).clamp(3, most_gaps);
        let settling =
            LEAST_ROUND_CYCLES.saturating_sub(GAP_CYCLES * gaps as u64).max(LEAST_SETTLING_CYCLES);
        let remaining_warmup = WARMUP.saturating_sub(chain.cycles());
        advance(&mut chain, remaining_warmup + settling)?;

        let (mut variation, mut determined) = (0.0, 0.0);
        for _ in 0..gaps {
            let before = chain.state().clone();
            for _ in 0..GAP_CYCLES {
                advance(&mut chain, 1)?;
                variation += prior.scale_derivative(chain.image().view(), boundary)
                    / (GAP_CYCLES * gaps as u64) as f64;
            }
            determined += determined_directions(&before, chain.state()) / gaps as f64;
        }

        let factor = determined / (variation - pixels as f64 + determined).max(f64::MIN_POSITIVE);
        let degree = prior.kind().scaling().degree;
        let factor =
            libm::pow(factor, degree.recip()).clamp(LARGEST_FACTOR.recip(), LARGEST_FACTOR);
        // A search that is still going by now swings around its answer, and half a step ends that.
        let is_late = self.deltas.len() > MOST_ROUNDS / 2;
        self.deltas.push(delta * if is_late { factor.sqrt() } else { factor });
        self.snapshot = Some(chain.snapshot());
        Ok(())
    }

    /// The last round's chain under the new prior, with a new warm-up if that is far from the old.
    fn chain(&self, posterior: &Posterior, seed: u64, control: &Control) -> Result<Chain, Error> {
        let sampler =
            Sampler::new(posterior, Settings::new(Method::Hmc, WARMUP).with_earlier_tuning())?;
        let number = FIRST_CHAIN + self.deltas.len() as u64;
        let start: Array2<f64> = match (&self.snapshot, &self.deltas[..]) {
            (Some(snapshot), &[.., old, new]) => {
                let chain = sampler.restore(snapshot.clone())?;
                if is_small_change(old, new) {
                    return Ok(chain);
                }
                chain.image()
            }
            _ => {
                let map = Solver::new().with_earlier_tuning().tolerance(0.02).solve_until(
                    posterior,
                    None,
                    || control.is_stopped(),
                );
                control.go_on()?;
                sampler.scatter(map.image.view(), Scatter::Noise, seed, number)
            }
        };
        Ok(sampler.chain(start.view(), seed, number)?)
    }
}

/// The prior with this `δ`, and `ε` tied to it.
pub(super) fn tied(prior: &Prior, delta: f64) -> Result<Prior, Error> {
    Ok(prior.rescaled(delta, (DEFAULT_SMOOTHING / delta).powi(2))?)
}

fn is_small_change(old: f64, new: f64) -> bool {
    old.max(new) < SMALL_FACTOR * old.min(new)
}

/// `γ = λ·tr(AᵀA·Σ)`, as half of `λ‖A(x − x′)‖²` for two independent draws.
fn determined_directions(a: &State, b: &State) -> f64 {
    assert!(a.get(Layer::PullDrop).is_none(), "the pilot needs the whole pull in its cache");
    let terms = Zip::from(a.x.view()).and(b.x.view()).and(a.pull.view()).and(b.pull.view());
    terms.fold(0.0, |sum, xa, xb, ha, hb| sum + 0.5 * f64::from((xa - xb) * (hb - ha)))
}
