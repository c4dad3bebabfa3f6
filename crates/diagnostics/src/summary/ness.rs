//! The nESS, with each chain's own ranks taken from the pooled order.

use fearless_simd::Level;

use super::layout::{Key, KeyParts, Layout};
use super::ranker::Ranker;
use super::scores::Scores;

#[derive(Debug, Clone)]
pub(super) struct Ness {
    layout: Layout,
    ranker: Ranker,
    /// The sorted keys of the first chain, then those of the second, and so on.
    by_chain: Vec<Key>,
    cursors: Vec<usize>,
}

impl Ness {
    pub(super) fn new(layout: Layout) -> Self {
        Self {
            layout,
            ranker: Ranker::new(layout, 2 * layout.half),
            by_chain: vec![Key::default(); layout.rows() * layout.half],
            cursors: vec![0; layout.chains],
        }
    }

    pub(super) fn compute(&mut self, level: Level, sorted: &[Key], scores: &mut Scores) -> f64 {
        let Layout { chains, draws, half, stride } = self.layout;
        for (chain, cursor) in self.cursors.iter_mut().enumerate() {
            *cursor = chain * 2 * half;
        }
        for &key in sorted {
            let cursor = &mut self.cursors[(key.slot() as u32 / (2 * stride) as u32) as usize];
            self.by_chain[*cursor] = key;
            *cursor += 1;
        }
        let mut total = 0.0;
        for (chain, keys) in self.by_chain.chunks_exact(2 * half).enumerate() {
            self.ranker.bulk(keys, scores.slots_mut());
            let (_, ess) = scores.analyse(level, chain..chain + 1);
            total += ess;
        }
        total / (chains * draws) as f64
    }
}
