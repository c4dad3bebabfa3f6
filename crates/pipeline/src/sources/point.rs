//! One point on a smooth ground, fitted to the data by least squares.

use mlwg_posterior::Psf;
use nalgebra::{SMatrix, SVector};
use ndarray::{Array2, ArrayView2};

use super::ground::{TERMS, terms};
use super::{Place, distance, pixels_near};

/// The fit takes in the pixels within this many widths of the PSF.
const WINDOW_WIDTHS: f64 = 5.0;
/// A point stays within this many pixels of where it was given or found.
const MOST_SHIFT: f64 = 2.0;
/// One step of the fit moves it by at most this many pixels.
const MOST_STEP: f64 = 0.5;
/// A point is moved only if its flux has this many standard deviations. A fainter one would follow
/// the noise.
const LEAST_TO_MOVE: f64 = 4.0;
/// The PSF is interpolated from this many pixels along each axis. With 4, a Gaussian of 1.5 pixels is
/// off by 1.3%, which a bright star shows; with 8 it is off by 0.2%.
const NODES: usize = 8;
/// The step in pixels over which the PSF's slope is taken.
const SLOPE_STEP: f64 = 0.05;
/// This share of the weights' sum is added to the normal equations, which a masked window leaves
/// singular.
const RIDGE: f64 = 1e-10;
/// The flux, its product with the two steps, and the ground's terms.
const UNKNOWNS: usize = 3 + TERMS;

#[derive(Clone, Copy, Debug)]
pub(super) struct Point {
    /// Where it was given or found.
    pub(super) origin: Place,
    pub(super) place: Place,
    pub(super) flux: f64,
    /// The standard deviation of the flux, as far as the data alone decide it.
    pub(super) flux_std: f64,
    /// The mean square of the residual under it, in noise levels.
    pub(super) misfit: f64,
    /// The same in the outer half of the window, where it tells how uneven the ground is.
    pub(super) outer_misfit: f64,
}

/// The standard deviation of a Gaussian that is as sharp as the PSF, and at least 0.7 pixels.
pub(super) fn width(psf: &Psf) -> f64 {
    (4.0 * std::f64::consts::PI * psf.sharpness()).sqrt().recip().max(0.7)
}

pub(super) fn window_radius(psf: &Psf) -> f64 {
    WINDOW_WIDTHS * width(psf)
}

/// The PSF at a step from its origin, by Lagrange interpolation.
pub(super) fn psf_at(values: ArrayView2<f64>, [across, down]: Place) -> f64 {
    let nodes = |step: f64, len: usize| {
        let at = step + (len / 2) as f64;
        let first = at.floor() as isize + 1 - NODES as isize / 2;
        let weights: [f64; NODES] = std::array::from_fn(|node| {
            let others = (0..NODES).filter(|&other| other != node).map(|other| other as f64);
            let (above, below) = others.fold((1.0, 1.0), |(above, below), other| {
                (above * (at - first as f64 - other), below * (node as f64 - other))
            });
            above / below
        });
        (first..).map(|index| index as usize).zip(weights)
    };
    let columns = nodes(across, values.ncols());
    let of_row =
        |i| -> f64 { columns.clone().map(|(j, w)| w * values.get((i, j)).unwrap_or(&0.0)).sum() };
    nodes(down, values.nrows()).map(|(i, weight)| weight * of_row(i)).sum()
}

/// The PSF at a step from a point, and how that changes as the point moves across and down.
pub(super) fn psf_and_slopes(values: ArrayView2<f64>, [x, y]: Place) -> [f64; 3] {
    let slope = |[across, down]: Place| {
        (psf_at(values, [x - across, y - down]) - psf_at(values, [x + across, y + down]))
            / (2.0 * SLOPE_STEP)
    };
    [psf_at(values, [x, y]), slope([SLOPE_STEP, 0.0]), slope([0.0, SLOPE_STEP])]
}

impl Point {
    pub(super) fn at(place: Place) -> Self {
        Self {
            origin: place,
            place,
            flux: 0.0,
            flux_std: f64::INFINITY,
            misfit: 0.0,
            outer_misfit: 0.0,
        }
    }

    pub(super) fn significance(&self) -> f64 {
        self.flux / self.flux_std
    }

    /// The PSF at its origin, which it keeps as it moves.
    pub(super) fn psf(&self, psf: &Psf) -> Psf {
        psf.at(self.origin[1], self.origin[0])
    }

    /// Adds `factor` times its blurred light to an image of the data's shape.
    pub(super) fn add_to(&self, image: &mut Array2<f64>, psf: &Psf, factor: f64) {
        let psf = self.psf(psf);
        let (rows, columns) = psf.values().dim();
        let reach = distance([rows as f64, columns as f64], [0.0; 2]) / 2.0 + 1.0;
        for (pixel, step) in pixels_near(self.place, reach, image.dim()) {
            image[pixel] += factor * self.flux * psf_at(psf.values(), step);
        }
    }

    /// Takes one Gauss-Newton step. `residual` is the data less all points, before and after. Unless
    /// it `may_move`, only the flux is fitted.
    pub(super) fn improve(
        &mut self,
        residual: &mut Array2<f64>,
        noise: &Array2<f64>,
        psf: &Psf,
        may_move: bool,
    ) {
        let psf = &self.psf(psf);
        let (radius, values, shape) = (window_radius(psf), psf.values(), residual.dim());
        let window =
            pixels_near(self.place, radius, shape).filter(|&(at, _)| !residual[at].is_nan());
        let rows = Vec::from_iter(window.map(|(pixel, [x, y])| {
            let own = if may_move {
                psf_and_slopes(values, [x, y])
            } else {
                [psf_at(values, [x, y]), 0.0, 0.0]
            };
            let row = own.into_iter().chain(terms([x / radius, y / radius]));
            (SVector::<f64, UNKNOWNS>::from_iterator(row), residual[pixel], noise[pixel].powi(-2))
        }));
        let mut normal = SMatrix::<f64, UNKNOWNS, UNKNOWNS>::zeros();
        let mut right = SVector::<f64, UNKNOWNS>::zeros();
        for (row, value, weight) in &rows {
            normal.ger(*weight, row, row, 1.0);
            right += row * (weight * value);
        }
        normal += SMatrix::identity() * (RIDGE * normal[(3, 3)]);
        let Some(inverse) = normal.cholesky().map(|factor| factor.inverse()) else { return };
        let change = inverse * right;
        let (squares, light) =
            rows.iter().fold((0.0, 0.0), |(sum, light), (row, value, weight)| {
                (
                    sum + row[0].abs() * weight * (value - row.dot(&change)).powi(2),
                    light + row[0].abs(),
                )
            });
        // The sum of these two terms is the squared distance over the squared radius.
        let outer = rows.iter().filter(|(row, ..)| row[6] + row[7] > 0.5);
        let outer = Vec::from_iter(
            outer.map(|(row, value, weight)| weight * (value - row.dot(&change)).powi(2)),
        );
        self.outer_misfit = outer.iter().sum::<f64>() / outer.len().max(1) as f64;

        self.add_to(residual, psf, 1.0);
        (self.flux_std, self.misfit) = (inverse[(0, 0)].sqrt(), squares / light);
        self.flux += change[0];
        if self.significance() > LEAST_TO_MOVE {
            self.place = [0, 1].map(|axis| {
                let step = (change[1 + axis] / self.flux).clamp(-MOST_STEP, MOST_STEP);
                let (origin, end) = (self.origin[axis], [shape.1, shape.0][axis] as f64 - 0.5);
                let moved =
                    (self.place[axis] + step).clamp(origin - MOST_SHIFT, origin + MOST_SHIFT);
                moved.clamp(-0.5, end)
            });
        }
        self.add_to(residual, psf, -1.0);
    }
}
