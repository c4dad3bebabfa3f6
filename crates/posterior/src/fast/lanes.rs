//! The vector of 16 lanes on which all kernels work, and the instruction sets that run it.

use bytemuck::{Pod, Zeroable};
use fearless_simd::{Level, f32x16, prelude::*};

pub(super) const LANES: usize = 16;

/// Sixteen values in registers: one of AVX-512, two of AVX2, or four of NEON or SSE.
pub(super) type Vector<S> = f32x16<S>;

/// Sixteen values in memory, on one cache line.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct Lanes(pub(super) [f32; LANES]);

impl Lanes {
    #[inline(always)]
    pub(super) fn load<S: Simd>(&self, simd: S) -> Vector<S> {
        Vector::load_array_ref(simd, &self.0)
    }

    #[inline(always)]
    pub(super) fn store<S: Simd>(&mut self, vector: Vector<S>) {
        vector.store_array(&mut self.0);
    }
}

#[inline(always)]
pub(super) fn splat<S: Simd>(simd: S, value: f32) -> Vector<S> {
    Vector::splat(simd, value)
}

/// The first 16 of `values`, wherever they start.
#[inline(always)]
pub(super) fn load<S: Simd>(simd: S, values: &[f32]) -> Vector<S> {
    Vector::from_slice(simd, &values[..LANES])
}

/// 1 in the first `count` lanes and 0 in the rest.
#[inline(always)]
pub(super) fn first_lanes<S: Simd>(simd: S, count: usize) -> Vector<S> {
    const STEP: [[f32; LANES]; 2] = [[1.0; LANES], [0.0; LANES]];
    load(simd, &STEP.as_flattened()[LANES - count.min(LANES)..])
}

/// Whether a vector is one register, so that a kernel can keep 16 or more of them at hand.
#[inline(always)]
pub(super) fn is_wide<S: Simd>() -> bool {
    S::f32s::LEN >= LANES
}

/// The sum of the lanes, finished in `f64`.
#[inline(always)]
pub(super) fn total<S: Simd>(vector: Vector<S>) -> f64 {
    let mut sums = vector.to_array().map(f64::from);
    for half in [8, 4, 2, 1] {
        for lane in 0..half {
            sums[lane] += sums[lane + half];
        }
    }
    sums[0]
}

/// A compensated sum, for large totals of which only a small difference matters.
#[derive(Clone, Copy)]
pub(super) struct Sum<S: Simd> {
    sum: Vector<S>,
    excess: Vector<S>,
}

impl<S: Simd> Sum<S> {
    #[inline(always)]
    pub(super) fn new(simd: S) -> Self {
        Self { sum: splat(simd, 0.0), excess: splat(simd, 0.0) }
    }

    #[inline(always)]
    pub(super) fn add(&mut self, term: Vector<S>) {
        let sum = self.sum + term;
        self.excess += (sum - self.sum) - term;
        self.sum = sum;
    }

    #[inline(always)]
    pub(super) fn total(self) -> f64 {
        total(self.sum) - total(self.excess)
    }
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub struct VectorLevel {
    pub(super) level: Level,
    name: &'static str,
}

impl VectorLevel {
    /// The fastest one.
    pub fn best() -> Self {
        static BEST: std::sync::LazyLock<VectorLevel> =
            std::sync::LazyLock::new(|| VectorLevel::all()[0]);
        *BEST
    }

    /// All of them, fastest first.
    pub fn all() -> Vec<Self> {
        let best = Level::new();
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        let levels = [
            ("AVX-512", best.as_avx512().map(Level::Avx512)),
            ("AVX2", best.as_avx2().map(Level::Avx2)),
            ("SSE4.2", best.as_sse4_2().map(Level::Sse4_2)),
            ("SSE2", Some(Level::baseline())),
        ];
        #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
        let levels = [(if cfg!(target_arch = "aarch64") { "NEON" } else { "plain" }, Some(best))];
        levels.into_iter().filter_map(|(name, level)| Some(Self { level: level?, name })).collect()
    }

    /// Its usual name.
    pub fn name(self) -> &'static str {
        self.name
    }
}
