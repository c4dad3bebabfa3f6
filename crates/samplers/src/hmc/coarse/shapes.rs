//! The smooth shapes of an image, in coordinates in which the posterior is nearly a standard Gaussian.

use mlwg_posterior::Boundary;
use mlwg_posterior::engine::Engine;
use ndarray::{Array2, ArrayView2, s};

use super::band::Cholesky;
use super::splines::{OVERLAP, SplineValues, Splines};

/// In a posterior draw, the steered prior has about this share of the curvature that it has on flat ground.
const TYPICAL_CURVATURE_SHARE: f64 = 0.5;
/// The factors on the pixel before, the pixel itself and the one after.
const LEVEL: [f64; 3] = [0.0, 1.0, 0.0];
const FIRST_DIFFERENCE: [f64; 3] = [0.0, -1.0, 1.0];
const SECOND_DIFFERENCE: [f64; 3] = [1.0, -2.0, 1.0];

/// Products of splines down and across. Their mass matrix is the posterior's curvature without the blur, which
/// hardly changes a smooth shape.
#[derive(Debug)]
pub(super) struct Shapes {
    splines: [Splines; 2],
    mass: Cholesky,
}

impl Shapes {
    /// Those with knots about `spacing` apart, under the steered prior. None if rounding spoils their mass matrix.
    pub(super) fn new(engine: &Engine, spacing: usize) -> Option<Self> {
        let (likelihood, prior) = (engine.posterior().likelihood(), engine.posterior().prior());
        let (shape, (rows, columns)) = (engine.domain().shape(), likelihood.frame());
        let splines = [shape.0, shape.1].map(|len| Splines::new(len, spacing));
        let mut band = Array2::zeros((
            splines[0].count * splines[1].count,
            (OVERLAP - 1) * (splines[1].count + 1) + 1,
        ));
        let mut add = |weights: Array2<f64>, factors: [[f64; 3]; 2]| {
            let is_zero_outside = likelihood.boundary() == Boundary::Zero;
            let along =
                [0, 1].map(|axis| splines[axis].differences(factors[axis], is_zero_outside));
            add_term(&mut band, weights.view(), &along, splines[1].count);
        };

        let mut precisions = Array2::zeros(shape);
        let precision = |std: f64| if std.is_nan() { 0.0 } else { (engine.unit() / std).powi(2) };
        precisions.slice_mut(s![rows, columns]).assign(&likelihood.noise_map().mapv(precision));
        add(precisions, [LEVEL, LEVEL]);
        let strength = TYPICAL_CURVATURE_SHARE * (prior.delta() * engine.unit()).powi(2);
        let differences = [
            [FIRST_DIFFERENCE, LEVEL],
            [LEVEL, FIRST_DIFFERENCE],
            [SECOND_DIFFERENCE, LEVEL],
            [LEVEL, SECOND_DIFFERENCE],
        ];
        for (map, factors) in prior.steering()?.into_iter().zip(differences) {
            add(map.mapv(|weight| strength * f64::from(weight)), factors);
        }
        Some(Self { splines, mass: Cholesky::new(band)? })
    }

    /// The coordinates form an array of this shape.
    pub(super) fn shape(&self) -> (usize, usize) {
        (self.splines[0].count, self.splines[1].count)
    }

    /// The image of these `coordinates`.
    pub(super) fn image(&self, mut coordinates: Array2<f32>) -> Array2<f32> {
        self.mass.solve_transposed(coordinates.as_slice_mut().expect("they are contiguous"));
        self.splines[0].expand(self.splines[1].expand(coordinates.t()).t())
    }

    /// The adjoint of [`Self::image`]: from a gradient at the pixels to one in the coordinates.
    pub(super) fn gradient(&self, of_pixels: ArrayView2<f32>) -> Array2<f32> {
        let across = self.splines[1].gather(self.splines[0].gather(of_pixels).t());
        let mut gradient = across.t().as_standard_layout().into_owned();
        self.mass.solve(gradient.as_slice_mut().expect("it is contiguous"));
        gradient
    }
}

/// Adds the matrix of `Σ weight · (down · across)²` to the `band`. Each row of the coordinates has `width` of them.
fn add_term(
    band: &mut Array2<f64>,
    weights: ArrayView2<f64>,
    [down, across]: &[Vec<Option<SplineValues>>; 2],
    width: usize,
) {
    // Each pair of splines that meet at a pixel, with the product of their values.
    let pairs = |SplineValues { first, values }: SplineValues| {
        let all = ndarray::indices((OVERLAP, OVERLAP)).into_iter();
        all.map(move |(a, b)| (first + a, first + b, values[a] * values[b]))
            .filter(|&(.., product)| product != 0.0)
    };
    for (weights, down) in weights.outer_iter().zip(down) {
        let Some(down) = *down else { continue };
        // For each spline across, the sums with those from `OVERLAP − 1` before it to as many after it.
        let mut of_row = Array2::<f64>::zeros((width, 2 * OVERLAP - 1));
        for (weight, across) in weights.iter().zip(across) {
            for (c, d, product) in across.iter().flat_map(|&across| pairs(across)) {
                of_row[[c, d + OVERLAP - 1 - c]] += weight * product;
            }
        }
        for (a, b, product) in pairs(down).filter(|(a, b, _)| a <= b) {
            for ((c, shift), sum) in of_row.indexed_iter() {
                if let Some(below) = ((b - a) * width + shift).checked_sub(OVERLAP - 1) {
                    band[[a * width + c, below]] += product * sum;
                }
            }
        }
    }
}
