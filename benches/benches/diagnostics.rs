//! The summary of one pixel, for the paper's chains and for those of a default run.

use std::hint::black_box;

use criterion::{Criterion, Throughput};
use mlwg_benches::workloads::autoregressive;
use mlwg_diagnostics::Summarizer;
use ndarray::Axis;

/// Enough different pixels that the branch predictor cannot learn them.
const PIXELS: usize = 64;

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    let mut group = criterion.benchmark_group("diagnostics");
    group.throughput(Throughput::Elements(1));
    for (chains, draws) in [(5, 2000), (4, 400)] {
        let pixels = autoregressive(PIXELS, chains, draws);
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
