//! The pipeline as a program uses it.

mod automatic;
mod clipped;
mod fingerprint;
mod light;
mod noise_map;
mod photons;
mod regions;
mod resume;
mod stop;
mod stored;
mod target;
mod varying;
mod warnings;

use mlwg_pipeline::{Boundary, Deblurred, Psf, simulate};
use ndarray::Array2;

/// Bright squares and a ramp, the PSF, and the data with noise of 0.02.
fn scene(side: usize) -> (Array2<f64>, Psf, Array2<f64>) {
    let sharp = Array2::from_shape_fn((side, side + 3), |(i, j)| {
        0.5 * f64::from((i / 9 + j / 11) % 2 == 0) + 0.3 * j as f64 / side as f64
    });
    let psf: Psf = "gaussian:sigma_x=1.6,sigma_y=1,angle=30,radius=4".parse().unwrap();
    let data = simulate(sharp.view(), &psf, 0.02, Boundary::Unknown, 1).unwrap();
    (sharp, psf, data)
}

#[track_caller]
fn assert_same(a: &Deblurred, b: &Deblurred) {
    let bits = |result: &Deblurred| {
        let Deblurred {
            mean, std, lower, upper, map, rhat, ess_bulk, ess_tail, worst_traces, ..
        } = result;
        let images = [mean, std, lower, upper, map, rhat, ess_bulk, ess_tail, worst_traces];
        (
            images.map(|image| image.mapv(f64::to_bits)),
            result.model.clone(),
            result.summary.acceptance,
        )
    };
    assert!(bits(a) == bits(b), "the results differ");
}
