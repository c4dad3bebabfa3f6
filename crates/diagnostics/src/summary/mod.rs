//! The fast path: every summary of one quantity from a single sort, with no allocation.

mod aligned;
mod layout;
mod ness;
mod network;
mod ranker;
mod scores;
mod sort;
mod spectrum;
mod sums;
mod tail;

use std::fmt;

use fearless_simd::Level;
use ndarray::ArrayView2;

use self::layout::{Key, KeyParts, Layout};
use self::ness::Ness;
use self::ranker::Ranker;
use self::scores::Scores;
use self::sort::Sorter;
use self::tail::Tail;
use crate::Error;
use crate::chains::{MIN_DRAWS, varies};
use crate::ess::{TAIL_PROBABILITIES, tail_threshold};
use crate::interval::{Interval, is_credible_mass};

/// The estimates and diagnostics of one quantity.
///
/// All are NaN if a draw is not finite. If a chain is constant or has fewer than four draws, only
/// the diagnostics are.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The mean of the pooled draws.
    pub mean: f64,
    /// Their standard deviation, with n − 1 in the denominator, so NaN for a lone draw.
    pub std: f64,
    /// The lower end of the [equal-tailed interval](crate::equal_tailed_interval).
    pub lower: f64,
    /// Its upper end.
    pub upper: f64,
    /// The [rank-normalised split R-hat](crate::rhat()).
    pub rhat: f64,
    /// The [bulk effective sample size](crate::ess_bulk).
    pub ess_bulk: f64,
    /// The [tail effective sample size](crate::ess_tail).
    pub ess_tail: f64,
    /// The [nESS](crate::ness), or NaN unless [`Summarizer::with_ness`] asked for it.
    pub ness: f64,
}

impl Summary {
    const UNDEFINED: Self = Self {
        mean: f64::NAN,
        std: f64::NAN,
        lower: f64::NAN,
        upper: f64::NAN,
        rhat: f64::NAN,
        ess_bulk: f64::NAN,
        ess_tail: f64::NAN,
        ness: f64::NAN,
    };
}

/// Summarises many quantities with the same number of chains and draws, such as an image's pixels.
///
/// It owns its tables and scratch space: make one, and clone it for each thread. A result depends
/// on neither the calls before it nor the processor's vector instructions.
///
/// ```
/// use mlwg_diagnostics::Summarizer;
/// use ndarray::array;
///
/// let mut summarizer = Summarizer::new(2, 4, 0.5)?;
/// let summary = summarizer.summarize(array![[1., 4., 2., 7.], [6., 3., 8., 5.]].view());
/// assert_eq!((summary.lower, summary.mean, summary.upper), (2.75, 4.5, 6.25));
/// # Ok::<(), mlwg_diagnostics::Error>(())
/// ```
#[derive(Clone)]
pub struct Summarizer {
    layout: Layout,
    credible: f64,
    level: Level,
    /// A copy of draws that are not contiguous.
    gathered: Vec<f32>,
    sorter: Sorter,
    ranker: Ranker,
    scores: Scores,
    tail: Tail,
    ness: Option<Ness>,
}

impl Summarizer {
    /// Plans for `chains` chains of `draws` draws each, and intervals of mass `credible`.
    ///
    /// # Errors
    ///
    /// If there are no draws or hundreds of millions, or unless 0 < `credible` < 1.
    pub fn new(chains: usize, draws: usize, credible: f64) -> Result<Self, Error> {
        if chains == 0 || draws == 0 {
            return Err(Error::NoDraws);
        }
        if !is_credible_mass(credible) {
            return Err(Error::Credible(credible));
        }
        let layout = Layout::new(chains, draws).ok_or(Error::TooManyDraws { chains, draws })?;
        Ok(Self {
            layout,
            credible,
            level: Level::new(),
            gathered: vec![0.0; chains * draws],
            sorter: Sorter::new(layout),
            ranker: Ranker::new(layout, layout.rows() * layout.half),
            scores: Scores::new(layout),
            tail: Tail::new(layout),
            ness: None,
        })
    }

    /// Also computes [`Summary::ness`], which ranks each chain on its own.
    #[must_use]
    pub fn with_ness(mut self) -> Self {
        self.ness = Some(Ness::new(self.layout));
        self
    }

    /// Summarises draws of shape (chain, draw). Contiguous ones are read in place.
    ///
    /// Nothing is allocated for the planned shape. Any other shape is planned afresh, which is
    /// slow, and gives all NaN if [`Summarizer::new`] would refuse it.
    pub fn summarize(&mut self, draws: ArrayView2<f32>) -> Summary {
        if draws.dim() != (self.layout.chains, self.layout.draws) {
            let Ok(other) = Self::new(draws.nrows(), draws.ncols(), self.credible) else {
                return Summary::UNDEFINED;
            };
            *self = if self.ness.is_some() { other.with_ness() } else { other };
        }
        if let Some(draws) = draws.as_slice() {
            return self.summarize_slice(draws);
        }
        let mut gathered = std::mem::take(&mut self.gathered);
        gathered.clear();
        draws.iter().for_each(|&draw| gathered.push(draw));
        let summary = self.summarize_slice(&gathered);
        self.gathered = gathered;
        summary
    }

    fn summarize_slice(&mut self, draws: &[f32]) -> Summary {
        let (level, layout, count) = (self.level, self.layout, draws.len());
        let (mean, squares) = sums::moments(level, draws);
        if !mean.is_finite() {
            return Summary::UNDEFINED;
        }
        let std = (squares / (count - 1) as f64).sqrt();
        let sorted = self.sorter.sort(level, draws, mean, std);
        let nth = |position: usize| sorted[position].draw();
        let Interval { lower, upper } = Interval::equal_tailed(count, nth, self.credible);
        let estimates = Summary { mean, std, lower, upper, ..Summary::UNDEFINED };

        let mut chains = draws.chunks_exact(layout.draws);
        if layout.draws < MIN_DRAWS || !chains.all(|chain| varies(chain.len(), |i| chain[i])) {
            return estimates;
        }
        let thresholds =
            TAIL_PROBABILITIES.map(|probability| tail_threshold(count, nth, probability));
        let sorted = without_middle_draws(sorted, layout);

        self.ranker.bulk(sorted, self.scores.slots_mut());
        let (bulk, ess_bulk) = self.scores.analyse(level, 0..layout.chains);
        self.ranker.folded(level, sorted, self.scores.slots_mut());
        let folded = self.scores.variances(level, 0..layout.chains);
        let rhat = bulk.scale_reduction().max(folded.scale_reduction());

        let [low, high] = thresholds.map(|threshold| self.tail.ess(level, sorted, threshold));
        let ness = match &mut self.ness {
            Some(ness) => ness.compute(level, sorted, &mut self.scores),
            None => f64::NAN,
        };
        Summary { rhat, ess_bulk, ess_tail: low.min(high), ness, ..estimates }
    }
}

impl fmt::Debug for Summarizer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Summarizer")
            .field("chains", &self.layout.chains)
            .field("draws", &self.layout.draws)
            .field("credible", &self.credible)
            .field("ness", &self.ness.is_some())
            .finish_non_exhaustive()
    }
}

/// Drops the keys that belong to neither half of their chain.
fn without_middle_draws(sorted: &mut [Key], layout: Layout) -> &[Key] {
    if layout.draws.is_multiple_of(2) {
        return sorted;
    }
    let mut kept = 0;
    for position in 0..sorted.len() {
        let key = sorted[position];
        sorted[kept] = key;
        kept += usize::from(key.slot() < layout.slots());
    }
    &sorted[..kept]
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;
    use rand::{RngExt, SeedableRng, rngs::StdRng};

    use super::*;

    /// Every instruction set that this processor has, short of the best.
    fn lower_levels() -> Vec<Level> {
        let mut levels = vec![Level::baseline()];
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        {
            levels.extend(Level::new().as_sse4_2().map(Level::Sse4_2));
            levels.extend(Level::new().as_avx2().map(Level::Avx2));
        }
        levels.dedup_by_key(|level| std::mem::discriminant(level));
        levels
    }

    #[test]
    fn every_vector_level_gives_the_same_bits() {
        let mut rng = StdRng::seed_from_u64(0);
        for (length, memory) in [(9, 0.0), (400, 0.6), (1001, -0.5), (1001, 0.999)] {
            let mut x = 0.0;
            let draws = Array2::from_shape_simple_fn((3, length), || {
                x = memory * x + rng.random_range(-1.0..1.0_f32);
                x
            });
            let mut summarizer = Summarizer::new(3, length, 0.9).unwrap().with_ness();
            let best = summarizer.summarize(draws.view());
            for level in lower_levels() {
                summarizer.level = level;
                assert_eq!(summarizer.summarize(draws.view()), best, "{level:?}");
            }
        }
    }
}
