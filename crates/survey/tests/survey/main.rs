//! The survey of images whose faults are known.

mod background;
mod check;
mod defects;
mod noise;
mod psfs;
#[cfg(feature = "unstable")]
mod shake;
mod stars;
mod stop;

use mlwg_posterior::Psf;
use mlwg_survey::{Known, NoiseModel, Survey};
use ndarray::{Array2, s};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

const BLURS: [&str; 4] =
    ["gaussian:sigma=1.5", "disk:radius=4", "motion:length=11,angle=30", "moffat:fwhm=3"];
/// Scenes reach this far past the frame.
const MARGIN: usize = 32;

/// Overlapping disks of all sizes, from 20 to 220, which have the spectrum of a photograph.
fn leaves(side: usize, seed: u64) -> Array2<f64> {
    leaves_from(2.0, side, seed)
}

/// The same with no radius below `smallest`. At finer scales the spectrum is softer than a photograph's.
fn leaves_from(smallest: f64, side: usize, seed: u64) -> Array2<f64> {
    let (mut random, side) = (StdRng::seed_from_u64(seed), side + 2 * MARGIN);
    let mut scene = Array2::from_elem((side, side), 100.0);
    for _ in 0..((side * side / 4) as f64 / smallest.powi(2)) as usize {
        let radius = smallest / random.random_range(0.00075 * smallest.powi(2)..1.0f64).sqrt();
        let [row, column] = [(); 2].map(|()| random.random_range(0.0..side as f64));
        let span =
            |centre: f64| (centre - radius) as usize..side.min((centre + radius) as usize + 1);
        let level = random.random_range(20.0..220.0);
        for (i, j) in span(row).flat_map(|i| span(column).map(move |j| (i, j))) {
            if (i as f64 - row).hypot(j as f64 - column) < radius {
                scene[[i, j]] = level;
            }
        }
    }
    scene
}

/// Points of 200 to 200,000 on a sky of 20.
fn stars(side: usize, seed: u64) -> Array2<f64> {
    let (mut random, side) = (StdRng::seed_from_u64(seed), side + 2 * MARGIN);
    let mut scene = Array2::from_elem((side, side), 20.0);
    for _ in 0..side * side / 400 {
        let at = [(); 2].map(|()| random.random_range(0..side));
        scene[at] += 200.0 * 1000f64.powf(random.random());
    }
    scene
}

fn blurred(scene: &Array2<f64>, psf: &str) -> (Array2<f64>, Psf) {
    let (psf, margin): (Psf, _) = (psf.parse().unwrap(), MARGIN as isize);
    (psf.convolve(scene.view()).slice(s![margin..-margin, margin..-margin]).to_owned(), psf)
}

fn normals(shape: (usize, usize), seed: u64) -> Array2<f64> {
    let mut random = StdRng::seed_from_u64(!seed);
    Array2::from_shape_simple_fn(shape, || {
        let (size, turn): (f64, f64) = random.random();
        (-2.0 * (1.0 - size).ln()).sqrt() * (std::f64::consts::TAU * turn).cos()
    })
}

/// A blurred photograph of 128×128 with white noise of 2.
fn photograph(psf: &str, seed: u64) -> (Array2<f64>, Psf) {
    let (clean, psf) = blurred(&leaves(128, seed), psf);
    (&clean + 2.0 * normals(clean.dim(), seed), psf)
}

fn noise_of(data: &Array2<f64>, psf: &Psf) -> NoiseModel {
    Survey::new(data.view(), psf).unwrap().noise(&Known::default()).unwrap()
}
