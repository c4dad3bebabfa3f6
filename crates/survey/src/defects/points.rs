//! Points of the scene as a patch shows them, and the fit of a few of them to it.

use nalgebra::{DMatrix, DVector};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2};

use crate::local::{Pixel, largest};

/// At most this many positions of a point are tried: those at which it varies most in the patch.
const MOST_POSITIONS: usize = 800;

/// The images of points, one in each row.
pub(super) struct Points(Array2<f64>);

impl Points {
    /// The images under each of `psfs` in a patch of `shape`, each divided by its `size`.
    pub(super) fn new(
        psfs: &[ArrayView2<f64>],
        shape: Pixel,
        size: impl Fn(&Array1<f64>) -> f64,
    ) -> Self {
        let mut points = Array2::zeros((0, shape.0 * shape.1));
        for image in psfs.iter().flat_map(|psf| images(psf.view(), shape)) {
            let size = size(&image);
            if size > 0.0 {
                points.push_row((image / size).view()).expect("one value a pixel");
            }
        }
        Self(points)
    }

    /// Adds up to `most` points to explain a patch `y`, and tells whether at some time that is
    /// `enough`, which is given their number and how much they lower `yᵀQy`.
    ///
    /// `weigh` multiplies by `Q`, and `pull` is `Qy`. No flux may be negative, since ringing can
    /// imitate a bad pixel.
    pub(super) fn explain(
        &self,
        pull: ArrayView1<f64>,
        weigh: impl Fn(ArrayView1<f64>) -> Array1<f64>,
        most: usize,
        enough: impl Fn(usize, f64) -> bool,
    ) -> bool {
        let (mut taken, mut left) = (Vec::<(ArrayView1<f64>, Array1<f64>)>::new(), pull.to_owned());
        for _ in 0..most {
            let matches = self.0.dot(&left);
            let Some(best) = largest(matches.iter().copied()).filter(|&best| matches[best] > 1.0)
            else {
                break;
            };
            taken.push((self.0.row(best), weigh(self.0.row(best))));
            let (fluxes, explained) = loop {
                let count = taken.len();
                let normal = DMatrix::from_fn(count, count, |a, b| {
                    taken[a].0.dot(&taken[b].1) + 1e-9 * f64::from(a == b)
                });
                let right = DVector::from_fn(count, |a, _| taken[a].0.dot(&pull));
                let Some(fluxes) = normal.cholesky().map(|factor| factor.solve(&right)) else {
                    return false;
                };
                match largest(fluxes.iter().map(|flux| -flux)).filter(|&a| fluxes[a] < 0.0) {
                    Some(negative) => drop(taken.remove(negative)),
                    None => break (fluxes.clone(), fluxes.dot(&right)),
                }
            };
            if enough(taken.len(), explained) {
                return true;
            }
            left.assign(&pull);
            for ((_, weighed), flux) in taken.iter().zip(&fluxes) {
                left.scaled_add(-flux, weighed);
            }
        }
        false
    }
}

fn images(psf: ArrayView2<f64>, (rows, columns): Pixel) -> Vec<Array1<f64>> {
    let image = |(i, j): Pixel| {
        let at = move |k: usize| {
            ((i + k / columns).wrapping_sub(rows - 1), (j + k % columns).wrapping_sub(columns - 1))
        };
        Array1::from_shape_fn(rows * columns, |k| psf.get(at(k)).copied().unwrap_or(0.0))
    };
    let positions = ndarray::indices((psf.nrows() + rows - 1, psf.ncols() + columns - 1));
    let mut ranked = Vec::from_iter(positions.into_iter().map(|at| (image(at).var(0.0), at)));
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    let visible =
        ranked.iter().take(MOST_POSITIONS).filter(|(variance, _)| *variance > 1e-3 * ranked[0].0);
    // The faint edge of a point beyond the patch's corner would explain any hot pixel there.
    let most = 0.5 + 0.5 * concentration(psf.iter()) + 1e-9;
    visible.map(|&(_, at)| image(at)).filter(|image| concentration(image.iter()) <= most).collect()
}

/// The share of the sum of squares that the largest value has.
fn concentration<'a>(values: impl Iterator<Item = &'a f64>) -> f64 {
    let (largest, sum) =
        values.fold((0.0, 0.0), |(largest, sum), v| ((v * v).max(largest), sum + v * v));
    largest / sum
}
