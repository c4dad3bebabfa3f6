//! Made-up kernels of a camera's shake.

use std::f64::consts::TAU;

use anyhow::Result;
use mlwg_kernels::Stream;
use mlwg_pipeline::Psf;
use ndarray::{Array2, indices};

/// The track is followed in this many steps. Along each axis it is a drift and this many waves.
const STEPS: usize = 2000;
const WAVES: usize = 4;

/// A smooth track at a changing speed, which spans about `width` pixels along its longer axis.
pub(crate) fn random_track(width: usize, mut stream: Stream) -> Result<Psf> {
    let mut axis = || {
        let drift = 2.0 * stream.uniform() - 1.0;
        let waves = [(); WAVES].map(|()| (stream.uniform(), TAU * stream.uniform()));
        let place = |step: usize| {
            let time = step as f64 / STEPS as f64;
            let wave = |(n, (height, phase)): (i32, (f64, f64))| {
                height / f64::from(n * n) * libm::sin(0.6 * TAU * f64::from(n) * time + phase)
            };
            drift * time + (1..).zip(waves).map(wave).sum::<f64>()
        };
        let places = ndarray::Array1::from_shape_fn(STEPS, place);
        &places - places.sum() / STEPS as f64
    };
    let track = [axis(), axis()];
    let span = |places: &ndarray::Array1<f64>| {
        places.fold(0.0, |most, at| at.max(most)) - places.fold(0.0, |least, at| at.min(least))
    };
    let scale = (width - 2) as f64 / span(&track[0]).max(span(&track[1]));
    let radius =
        (scale * track.iter().flatten().fold(0.0, |most, at| at.abs().max(most))) as usize + 1;
    let mut values = Array2::zeros((2 * radius + 1, 2 * radius + 1));
    for (row, column) in track[0].iter().zip(&track[1]) {
        let [row, column] = [row, column].map(|at| scale * at + radius as f64);
        for (i, j) in indices((2, 2)) {
            let (i, j) = (row as usize + i, column as usize + j);
            values[[i, j]] += (1.0 - (row - i as f64).abs()) * (1.0 - (column - j as f64).abs());
        }
    }
    Ok(Psf::new(values.view())?)
}
