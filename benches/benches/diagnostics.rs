//! The summary of one pixel, for the paper's chains and for those of a default run.

use std::hint::black_box;

use criterion::{Criterion, Throughput};
use mlwg_diagnostics::Summarizer;
use ndarray::{Array3, Axis};

/// Enough different pixels that the branch predictor cannot learn them.
const PIXELS: usize = 64;

/// The lag-one autocorrelation, which makes three draws worth one independent draw.
const MEMORY: f32 = 0.5;

/// AR(1) draws with nearly normal innovations, shaped (pixel, chain, draw).
fn autoregressive(chains: usize, draws: usize) -> Array3<f32> {
    let mut state = 1_u64;
    let mut uniform = move || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 40) as f32 / (1 << 24) as f32 - 0.5
    };
    let mut x = 0.0;
    Array3::from_shape_simple_fn((PIXELS, chains, draws), || {
        x = MEMORY * x + (0..12).map(|_| uniform()).sum::<f32>();
        x
    })
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    let mut group = criterion.benchmark_group("diagnostics");
    group.throughput(Throughput::Elements(1));
    for (chains, draws) in [(5, 2000), (4, 400)] {
        let pixels = autoregressive(chains, draws);
        let plain = Summarizer::new(chains, draws, 0.9).expect("the shape and mass are valid");
        for (suffix, mut summarizer) in [("", plain.clone()), ("_with_ness", plain.with_ness())] {
            let mut pixel = 0;
            group.bench_function(format!("{chains}x{draws}{suffix}"), |bencher| {
                bencher.iter(|| {
                    pixel = (pixel + 1) % PIXELS;
                    summarizer.summarize(black_box(pixels.index_axis(Axis(0), pixel)))
                });
            });
        }
    }
    group.finish();
    criterion.final_summary();
}
