//! A first kernel, by turns with a cartoon of the scene: flat areas between sharp edges.
//!
//! The cartoon has an L0 penalty on its gradient (Xu, Zheng and Jia 2013). The kernel is then the one that
//! best turns the cartoon's edges into the picture's.

use std::f32::consts::PI;

use ndarray::{Array2, Zip, s};

use super::kernel::Kernel;
use super::picture::Picture;
use super::quadratic::Toeplitz;
use crate::Error;
use crate::stop::{Stop, or_stopped};
use crate::torus::{Image, Spectrum, Step, Torus, difference};

const AXES: [Step; 2] = [(1, 0), (0, 1)];
/// The turns at each scale.
const TURNS: usize = 7;
/// The penalty of an edge pixel is divided by this in each turn, until it reaches the second number. It is in
/// squared contrast.
const PENALTY_DIVISOR: f32 = 1.1;
const LEAST_PENALTY: f32 = 0.003;
/// It is at least this many times the noise's variance, so that noise makes no edges.
const LEAST_PENALTY_IN_VARIANCES: f32 = 8.0;
/// The weight that ties the cartoon to its edges grows by this factor, up to the second number.
const COUPLING_GROWTH: f32 = 2.5;
const MOST_COUPLING: f32 = 30.0;
/// An edge counts for the kernel if its squared height is above this share of the penalty.
const LEAST_EDGE: f32 = 0.3;
/// Each of this many directions is weighted by its power to the minus second number, so that a picture
/// with a horizon does not smear the kernel along it. The third is added to that power, over its mean.
const DIRECTIONS: usize = 24;
const BALANCE_POWER: f32 = 0.7;
const LEAST_POWER: f32 = 0.02;
/// Those powers are measured where the gradient's own is in this range.
const BALANCED_BAND: std::ops::Range<f32> = 0.02..2.0;
/// Fine detail holds mostly noise. Its weight falls as `exp(−this × the gradient's power)`.
const DETAIL_DAMPING: f32 = 0.5;
/// The share by which the diagonal of the normal equations is raised.
const RIDGE: f64 = 0.02;
/// The torus has a gap of this many pixels more than the kernel needs.
const SPARE_GAP: usize = 8;

/// The choices of one search. None suits every picture, so several are tried.
#[derive(Clone, Copy)]
pub(super) struct Search {
    pub(super) first_penalty: f32,
    /// See [`Kernel::cleaned`].
    pub(super) least_height: f64,
    pub(super) least_light: f64,
}

/// The state of a search.
#[derive(Clone)]
pub(super) struct Estimate {
    pub(super) kernel: Kernel,
    search: Search,
    penalty: f32,
    /// How many edge pixels the last cartoon has across the direction in which it has the fewest.
    pub(super) edges: f64,
}

impl Estimate {
    pub(super) fn new(search: Search) -> Self {
        Self { kernel: Kernel::point(), search, penalty: search.first_penalty, edges: 0.0 }
    }

    pub(super) fn cleaned(&self, kernel: &Kernel) -> Kernel {
        kernel.cleaned(self.search.least_height, self.search.least_light)
    }

    /// Improves it on `picture`, which has the kernel's pixels.
    pub(super) fn improve(&mut self, picture: &Picture, stop: Stop) -> Result<(), Error> {
        let level = Level::new(picture, &self.kernel);
        let least_penalty = LEAST_PENALTY_IN_VARIANCES * picture.noise.powi(2) as f32;
        for _ in 0..TURNS {
            let penalty = self.penalty.max(least_penalty);
            let cartoon = or_stopped(level.cartoon(&self.kernel, penalty), stop)?;
            let edges = edges(&cartoon, LEAST_EDGE * penalty).map(|edges| edges * &level.usable);
            self.edges = count_in_weakest_direction(&edges);
            if let Some(kernel) = level.kernel(&edges, &self.kernel) {
                self.kernel = self.cleaned(&kernel);
            }
            self.penalty = (self.penalty / PENALTY_DIVISOR).max(LEAST_PENALTY);
        }
        Ok(())
    }
}

/// What stays the same through the turns on one picture.
struct Level {
    torus: Torus,
    data: Image,
    spectrum: Spectrum,
    slopes: [Spectrum; 2],
    gradient_power: Array2<f32>,
    directions: Array2<usize>,
    /// 1 where an edge's blur is seen well enough for it to count.
    usable: Image,
}

impl Level {
    fn new(picture: &Picture, kernel: &Kernel) -> Self {
        let ((rows, columns), (tall, wide)) = (picture.values.dim(), kernel.shape());
        let torus = Torus::around((rows, columns), (tall + SPARE_GAP, wide + SPARE_GAP));
        let data = torus.extended(picture.values.view());
        let (top, left) = ((tall / 4 + 1).min(rows / 2), (wide / 4 + 1).min(columns / 2));
        let (inner, mut usable) =
            (s![top..rows - top, left..columns - left], Image::zeros(torus.shape));
        usable.slice_mut(inner).assign(&picture.usable(kernel.side() / 4).slice(inner));
        let direction = |down: f32, across: f32| {
            let turn = libm::atan2f(down, across).rem_euclid(PI) / PI;
            (turn * DIRECTIONS as f32).round() as usize % DIRECTIONS
        };
        Self {
            spectrum: torus.transform(&data),
            slopes: AXES.map(|step| torus.transform(&difference(&data, step))),
            gradient_power: torus.gradient_power(),
            directions: torus.at_frequencies(direction),
            usable,
            data,
            torus,
        }
    }

    /// Solves in turns for the edges and for the image, which are tied together ever more strongly.
    fn cartoon(&self, kernel: &Kernel, penalty: f32) -> Image {
        let response = self.torus.response(kernel.values());
        let (mut cartoon, mut coupling) = (self.data.clone(), 2.0 * penalty);
        while coupling < MOST_COUPLING {
            let [down, across] = edges(&cartoon, penalty / coupling);
            let right_side = difference(&down, (-1, 0)) + difference(&across, (0, -1));
            let mut spectrum = self.torus.transform(&right_side);
            Zip::from(&mut spectrum)
                .and(&response)
                .and(&self.spectrum)
                .and(&self.gradient_power)
                .for_each(|right_side, k, y, power| {
                    *right_side =
                        (k.conj() * y + *right_side * coupling) / (k.norm_sqr() + coupling * power);
                });
            cartoon = self.torus.inverse(spectrum);
            coupling *= COUPLING_GROWTH;
        }
        cartoon
    }

    /// The kernel that best blurs `edges` into the picture's slopes. There is none without edges.
    fn kernel(&self, edges: &[Image; 2], start: &Kernel) -> Option<Kernel> {
        let [down, across] = edges.each_ref().map(|edges| self.torus.transform(edges));
        let power = Zip::from(&down).and(&across).map_collect(|a, b| a.norm_sqr() + b.norm_sqr());
        let weights = self.weights(&power)?;
        let products = Zip::from(&down).and(&across).and(&self.slopes[0]).and(&self.slopes[1]);
        let products = products.map_collect(|a, b, of_a, of_b| a.conj() * of_a + b.conj() * of_b);
        let target = self.torus.lags(products * &weights, start.shape());
        let normal = Toeplitz::new(&self.torus, &(power * weights), start.shape(), RIDGE);
        Kernel::new(normal.minimise(&target, start.values(), |k| k.mapv_into(|k| k.max(0.0))))
    }

    /// The weight of each frequency in the fit of the kernel, for edges of this `power`.
    fn weights(&self, power: &Array2<f32>) -> Option<Array2<f32>> {
        let mut sums = [(0.0, 0.0); DIRECTIONS];
        Zip::from(power).and(&self.directions).and(&self.gradient_power).for_each(
            |power, &n, band| {
                if BALANCED_BAND.contains(band) {
                    sums[n] = (sums[n].0 + power, sums[n].1 + 1.0);
                }
            },
        );
        let own = sums.map(|(sum, count): (f32, f32)| sum / count.max(1.0));
        let mean = Some(own.iter().sum::<f32>() / DIRECTIONS as f32).filter(|&mean| mean > 0.0)?;
        let balance: [f32; DIRECTIONS] = std::array::from_fn(|n| {
            let beside = own[(n + 1) % DIRECTIONS] + own[(n + DIRECTIONS - 1) % DIRECTIONS];
            libm::powf((0.6 * own[n] + 0.2 * beside) / mean + LEAST_POWER, -BALANCE_POWER)
        });
        let weight = |&n: &usize, power: &f32| balance[n] * libm::expf(-DETAIL_DAMPING * power);
        Some(Zip::from(&self.directions).and(&self.gradient_power).map_collect(weight))
    }
}

/// The gradient of `image` where its square is above `least`, and elsewhere 0.
fn edges(image: &Image, least: f32) -> [Image; 2] {
    let [mut down, mut across] = AXES.map(|step| difference(image, step));
    Zip::from(&mut down).and(&mut across).for_each(|down, across| {
        let is_edge = f32::from(*down * *down + *across * *across > least);
        (*down, *across) = (*down * is_edge, *across * is_edge);
    });
    [down, across]
}

/// The smaller eigenvalue of the sum of the outer products of the edges' unit normals.
fn count_in_weakest_direction([down, across]: &[Image; 2]) -> f64 {
    let (mut count, mut cosines, mut sines) = (0.0, 0.0, 0.0);
    for (&down, &across) in down.iter().zip(across) {
        let square = down * down + across * across;
        if square > 0.0 {
            count += 1.0;
            cosines += f64::from((down * down - across * across) / square);
            sines += f64::from(2.0 * down * across / square);
        }
    }
    0.5 * (count - libm::hypot(cosines, sines))
}
