//! The parts of a cycle, on one core. Throughput counts pixels.

use std::hint::black_box;

use criterion::{Criterion, Throughput};
use mlwg_benches::workloads::{DENSE_17, DENSE_41, GAUSSIAN, MOTION, Workload, pool};
use mlwg_kernels::{Rect, Stream, Tile, VectorLevel};
use mlwg_posterior::Boundary;
use mlwg_posterior::engine::Engine;

const SIDE: usize = 256;
const BLOCK: usize = 64;

fn operators(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("operator");
    group.throughput(Throughput::Elements((SIDE * SIDE) as u64));
    for (name, psf) in
        [("gaussian", GAUSSIAN), ("motion", MOTION), ("dense17", DENSE_17), ("dense41", DENSE_41)]
    {
        let workload = Workload::new(SIDE, psf, Boundary::Zero);
        let engine = Engine::new(&workload.posterior);
        let source = engine.state(workload.draw.view()).x;
        let mut out = source.clone();
        group.bench_function(format!("{name}/{}", engine.gram().operator.name()), |bencher| {
            bencher.iter(|| engine.apply_gram(black_box(&source), &mut out));
        });
    }
}

fn by_level(criterion: &mut Criterion) {
    let workload = Workload::new(SIDE, GAUSSIAN, Boundary::Zero);
    for level in VectorLevel::all() {
        let engine = Engine::new(&workload.posterior).with_level(level);
        let (state, mut stream) = (engine.state(workload.draw.view()), Stream::new([0; 4]));
        let mut group = criterion.benchmark_group(level.name());

        group.throughput(Throughput::Elements((SIDE * SIDE) as u64));
        let mut out = Tile::zeros(engine.domain());
        group.bench_function("tv_gradient", |bencher| {
            bencher.iter(|| engine.gradient(black_box(&state), &mut out))
        });

        group.throughput(Throughput::Elements((BLOCK * BLOCK) as u64));
        let mut normals = Tile::zeros(Rect::of_shape((BLOCK, BLOCK)));
        group.bench_function("normals", |bencher| {
            bencher.iter(|| stream.fill_tile(level, black_box(&mut normals)))
        });
    }
}

fn main() {
    pool(1).install(|| {
        let mut criterion = Criterion::default().configure_from_args();
        operators(&mut criterion);
        by_level(&mut criterion);
        criterion.final_summary();
    });
}
