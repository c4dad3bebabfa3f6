//! A cycle of each sampler, and the MAP, on one core. Throughput counts pixels.

use std::cell::LazyCell;
use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput};
use mlwg_benches::workloads::{GAUSSIAN, MOTION, Workload, pool};
use mlwg_map::Solver;
use mlwg_posterior::Boundary;
use mlwg_samplers::Method;

fn main() {
    pool(1).install(|| {
        let briefly = Criterion::default().sample_size(10).warm_up_time(Duration::from_secs(1));
        let mut criterion = briefly.configure_from_args();
        let sides = [128, 256, 512, 1024, 2048].map(|side| ("gaussian", GAUSSIAN, side));
        for (name, psf, side) in sides.into_iter().chain([("motion", MOTION, 512)]) {
            // Nothing is set up for a benchmark that the command line leaves out.
            let workload = LazyCell::new(|| Workload::new(side, psf, Boundary::Zero));
            let mut group = criterion.benchmark_group(format!("{name}/{side}"));
            group
                .sampling_mode(SamplingMode::Flat)
                .throughput(Throughput::Elements((side * side) as u64));
            for method in [Method::Mlwg, Method::Mala, Method::Hmc] {
                let mut chain = LazyCell::new(|| workload.usual_chain(method, 0));
                group.bench_function(method.name(), |bencher| {
                    let chain = &mut *chain;
                    bencher.iter(|| chain.advance(1));
                });
            }
            if side <= 512 {
                group.bench_function("map", |bencher| {
                    let posterior = &workload.posterior;
                    bencher.iter(|| Solver::new().solve(posterior));
                });
            }
        }
        criterion.final_summary();
    });
}
