//! Synthetic scenes in photons: cells, filaments and stars.

use std::f64::consts::PI;

use mlwg_kernels::{Stream, VectorLevel};
use mlwg_survey::filters::smooth;
use ndarray::{Array2, s};
use serde::{Deserialize, Serialize};

// These constants define the scenes, and are free choices.
/// The background of each pixel beside cells and filaments.
const HAZE_PHOTONS: f64 = 2.0;
/// The background of each pixel beside stars.
const SKY_PHOTONS: f64 = 20.0;
const MIN_STAR_PHOTONS: f64 = 200.0;
/// Each star has a square of this side to itself, and lies well inside that.
const STAR_CELL_SIDE: usize = 18;
/// A star's flux is summed over this many pixels on each side of it.
const APERTURE_RADIUS: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Kind {
    /// Ellipses with a grainy inside.
    Cells,
    /// Thin curves.
    Filaments,
    /// Points between the pixels, whose fluxes are spread evenly on a logarithmic scale.
    Stars,
}

pub(crate) struct Specimen {
    pub(crate) photons: Array2<f64>,
    /// 0 outside the objects. Each star's aperture has a label of its own.
    pub(crate) labels: Array2<u32>,
}

impl Specimen {
    /// `peak` is the photons of the brightest pixel, or the most that a star can have.
    pub(crate) fn new(kind: Kind, peak: f64, side: usize, seed: u64) -> Self {
        let mut stream = Stream::new([seed, u64::MAX, 2, 0]);
        let grain =
            smooth(stream.normals(VectorLevel::best(), (side, side)).mapv(f64::from).view(), 2.0);
        let mut between = |low: f64, high: f64| low + (high - low) * stream.uniform();
        if kind == Kind::Stars {
            return stars(peak, side, between);
        }
        let (mut shape, grain) = (Array2::<f64>::zeros((side, side)), &grain / grain.std(0.0));
        for _ in 0..(side * side).div_ceil(2500) {
            let (row, column) = (between(0.0, side as f64), between(0.0, side as f64));
            let ((sine, cosine), height) = (libm::sincos(between(0.0, PI)), between(0.4, 1.0));
            let (long, short, width) = (between(9.0, 20.0), between(6.0, 12.0), between(0.7, 1.2));
            for ((i, j), value) in shape.indexed_iter_mut() {
                let (down, across) = (i as f64 - row, j as f64 - column);
                let (along, aside) = (down * cosine + across * sine, across * cosine - down * sine);
                *value += height
                    * match kind {
                        Kind::Cells => {
                            let inside =
                                5.0 * (1.0 - (along / long).powi(2) - (aside / short).powi(2));
                            inside.clamp(0.0, 1.0) * (1.0 + 0.2 * grain[[i, j]]).max(0.0)
                        }
                        _ => libm::exp(
                            -0.5 * ((aside - short * libm::sin(along / (1.5 * long))) / width)
                                .powi(2),
                        ),
                    };
            }
        }
        shape /= shape.fold(f64::MIN_POSITIVE, |top, value| value.max(top));
        Self {
            labels: shape.mapv(|value| u32::from(value > 0.1)),
            photons: peak * shape + HAZE_PHOTONS,
        }
    }
}

fn stars(peak: f64, side: usize, mut between: impl FnMut(f64, f64) -> f64) -> Specimen {
    let (mut photons, mut labels) =
        (Array2::from_elem((side, side), SKY_PHOTONS), Array2::zeros((side, side)));
    for (label, cell) in (1..).zip(ndarray::indices((side / STAR_CELL_SIDE, side / STAR_CELL_SIDE)))
    {
        let place = [cell.0, cell.1]
            .map(|cell| (STAR_CELL_SIDE * cell) as f64 + between(4.0, STAR_CELL_SIDE as f64 - 5.0));
        let flux = libm::exp(between(libm::log(MIN_STAR_PHOTONS), libm::log(peak)));
        for (i, j) in ndarray::indices((2, 2)) {
            let pixel = [place[0] as usize + i, place[1] as usize + j];
            let share = |axis: usize| 1.0 - (pixel[axis] as f64 - place[axis]).abs();
            photons[pixel] += flux * share(0) * share(1);
        }
        let [i, j] = place.map(|at| at.round() as usize);
        labels
            .slice_mut(s![
                i - APERTURE_RADIUS..=i + APERTURE_RADIUS,
                j - APERTURE_RADIUS..=j + APERTURE_RADIUS
            ])
            .fill(label);
    }
    Specimen { photons, labels }
}
