//! The vector of 16 lanes on which all kernels work, and the instruction sets that run it.

use bytemuck::{Pod, Zeroable};
use fearless_simd::{Level, f32x16, prelude::*};

/// The values in a vector.
pub const LANES: usize = 16;

/// Sixteen values in registers: one of AVX-512, two of AVX2, or four of NEON or SSE.
pub type Vector<S> = f32x16<S>;

/// Sixteen values in memory, on one cache line.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Lanes(pub [f32; LANES]);

impl Lanes {
    /// Brings them into registers.
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> Vector<S> {
        Vector::load_array_ref(simd, &self.0)
    }

    /// Replaces them.
    #[inline(always)]
    pub fn store<S: Simd>(&mut self, vector: Vector<S>) {
        vector.store_array(&mut self.0);
    }
}

/// The same value in every lane.
#[inline(always)]
pub fn splat<S: Simd>(simd: S, value: f32) -> Vector<S> {
    Vector::splat(simd, value)
}

/// The first 16 of `values`, wherever they start.
#[inline(always)]
pub fn load<S: Simd>(simd: S, values: &[f32]) -> Vector<S> {
    Vector::from_slice(simd, &values[..LANES])
}

/// 1 in the first `count` lanes and 0 in the rest.
#[inline(always)]
pub fn first_lanes<S: Simd>(simd: S, count: usize) -> Vector<S> {
    const STEP: [[f32; LANES]; 2] = [[1.0; LANES], [0.0; LANES]];
    load(simd, &STEP.as_flattened()[LANES - count.min(LANES)..])
}

/// Whether a vector is one register, so that a kernel can keep 16 or more of them at hand.
#[inline(always)]
pub(crate) fn is_wide<S: Simd>() -> bool {
    S::f32s::LEN >= LANES
}

/// The sum of the lanes, finished in `f64`.
#[inline(always)]
pub fn total<S: Simd>(vector: Vector<S>) -> f64 {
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
pub struct Sum<S: Simd> {
    sum: Vector<S>,
    excess: Vector<S>,
}

impl<S: Simd> Sum<S> {
    /// Zero.
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        Self { sum: splat(simd, 0.0), excess: splat(simd, 0.0) }
    }

    /// Adds a term to each lane.
    #[inline(always)]
    pub fn add(&mut self, term: Vector<S>) {
        let sum = self.sum + term;
        self.excess += (sum - self.sum) - term;
        self.sum = sum;
    }

    /// The sum over all lanes.
    #[inline(always)]
    pub fn total(self) -> f64 {
        total(self.sum) - total(self.excess)
    }
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub struct VectorLevel {
    level: Level,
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

    /// What `fearless_simd::dispatch!` takes.
    #[inline(always)]
    pub fn simd(self) -> Level {
        self.level
    }

    /// Its usual name.
    pub fn name(self) -> &'static str {
        self.name
    }
}
