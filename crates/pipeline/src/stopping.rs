//! When chains with a target stop.
//!
//! After each round, the diagnostics of all draws so far decide on the next. They are all that it
//! depends on, so the clock, the threads and a scheduler change nothing.

use mlwg_diagnostics::MAX_RHAT;

use crate::Summary;
use crate::options::Edition;
use crate::plan::{Length, LengthPlan, Target};

/// A further round adds at least this share to the draws.
const LEAST_GROWTH: f64 = 0.2;
/// The least ESS grows faster than the draws do, because its estimates scatter less. So the draws grow
/// with this power of the shortfall, plus `1 − GROWTH_OFFSET` times their number to spare.
const GROWTH_POWER: f64 = 0.8;
const GROWTH_OFFSET: f64 = 0.9;
/// If only the tails fall short, that is mostly one pixel's chance, which a few more draws undo. So their shortfall counts
/// with this power.
const TAIL_SHORTFALL_POWER: f64 = 0.5;
/// Chains that need this many times the draws of the first round start again. They mix so slowly that
/// their warm-up was too short, and most of their draws would only fill the disk.
const RESTART_FACTOR: f64 = 4.0;
/// They then spend this share of their cycles on warm-up.
const WARMUP_SHARE: f64 = 0.1;
/// The chains stop at this many times the sampling cycles of the first round.
const MOST_CYCLES_FACTOR: f64 = 40.0;

impl Length {
    /// The next round after one that gave `summary`. There is none if the target is reached, if the
    /// chains are at their cap, or if a pixel has never moved.
    pub(crate) fn next(self, plan: LengthPlan, pixels: usize, summary: &Summary) -> Option<Self> {
        let LengthPlan::Rounds(Target { ess, keeps_warmup, keeps_thin, edition, .. }) = plan else {
            return None;
        };
        let (shortfall, first) = (shortfall(summary, ess), plan.first(pixels));
        let (done, most) = (self.sampling_cycles(), MOST_CYCLES_FACTOR * first.sampling_cycles());
        if shortfall.is_nan() || shortfall <= 1.0 || done >= most {
            return None;
        }
        let only_tails_fall_short = edition >= Edition::FIFTH
            && summary.min_ess_bulk >= ess
            && summary.max_rhat <= MAX_RHAT;
        let shortfall = if only_tails_fall_short {
            libm::pow(shortfall, TAIL_SHORTFALL_POWER)
        } else {
            shortfall
        };
        let growth = LEAST_GROWTH.max(libm::pow(shortfall, GROWTH_POWER) - GROWTH_OFFSET);
        let cycles = (done * (1.0 + growth)).min(most);
        let draws = (cycles / self.thin as f64).ceil() as usize;
        if draws as f64 <= RESTART_FACTOR * first.draws as f64 || keeps_thin {
            return Some(Self { draws, ..self });
        }
        // A better warm-up speeds them up, so the new attempt does not aim at all of that at once.
        let cycles =
            if cycles < most { cycles.sqrt() * (2.0 * done).min(cycles).sqrt() } else { most };
        let thin = (cycles / first.draws as f64).ceil() as u64;
        let warmup = self.warmup.max((WARMUP_SHARE * cycles) as u64);
        Some(Self {
            warmup: if keeps_warmup { first.warmup } else { warmup },
            draws: first.draws,
            thin: thin.max(self.thin + 1),
            attempt: self.attempt + 1,
        })
    }

    fn sampling_cycles(self) -> f64 {
        self.thin as f64 * self.draws as f64
    }
}

/// About how many times as long the chains must run to reach `target`. NaN if a pixel is stuck.
pub(crate) fn shortfall(summary: &Summary, target: f64) -> f64 {
    let Summary { min_ess_bulk, min_ess_tail, max_rhat, .. } = *summary;
    let of_rhat = (max_rhat * max_rhat - 1.0) / (MAX_RHAT * MAX_RHAT - 1.0);
    let ratios = [target / min_ess_bulk, target / min_ess_tail, of_rhat];
    if ratios.iter().any(|ratio| ratio.is_nan()) {
        f64::NAN
    } else {
        ratios.into_iter().fold(0.0, f64::max)
    }
}
