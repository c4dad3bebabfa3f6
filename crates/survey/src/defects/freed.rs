//! A patch in which some pixels are set free, and the search for those that should be.
//!
//! A patch `y` with precision `Q` has the misfit `χ² = yᵀQy`. Letting a pixel take any value lowers
//! that. Misfits count by their ratio, so a patch that is noisier than expected has no bad pixels.

use ndarray::{Array1, Array2, ArrayView1, Axis};

use crate::local::{largest, median};

/// The price in `χ²` of a bad pixel.
pub(super) const PIXEL_PRICE: f64 = 9.0;
/// At most this share of a patch is bad.
const MOST_BAD_SHARE: f64 = 0.45;

/// A patch with some pixels set free. Its precision is then `Q − Σ vvᵀ`, over `removed`.
#[derive(Clone)]
pub(super) struct Freed<'a> {
    precision: &'a Array2<f64>,
    removed: Vec<Array1<f64>>,
    /// The precision's diagonal, and its product with the patch.
    diagonal: Array1<f64>,
    pub(super) pull: Array1<f64>,
    pub(super) misfit: f64,
    /// The misfit that noise alone would give, and the least that rounding lets one tell.
    expected: f64,
    resolution: f64,
}

impl<'a> Freed<'a> {
    /// With the missing pixels free. There is none if most are missing.
    pub(super) fn new(precision: &'a Array2<f64>, values: &Array1<f64>) -> Option<Self> {
        let observed = values.iter().filter(|y| !y.is_nan());
        let (count, centre) = (observed.clone().count(), median(observed.copied())?);
        if 5 * count < 2 * values.len() {
            return None;
        }
        let centred = values.mapv(|y| if y.is_nan() { 0.0 } else { y - centre });
        let (diagonal, pull) = (precision.diag().to_owned(), precision.dot(&centred));
        let (misfit, expected) = (pull.dot(&centred), count as f64);
        let mut freed = Self {
            precision,
            removed: Vec::new(),
            diagonal,
            pull,
            misfit,
            expected,
            resolution: 1e-9 * misfit,
        };
        (0..values.len()).filter(|&k| values[k].is_nan()).for_each(|k| freed.free_pixel(k));
        Some(freed)
    }

    /// Minus twice the logarithm of the likelihood, if the noise may be larger than expected.
    pub(super) fn cost(&self, misfit: f64) -> f64 {
        let (misfit, expected) = (misfit.max(self.resolution), self.expected);
        if misfit < expected { misfit } else { expected * (1.0 + libm::log(misfit / expected)) }
    }

    /// By how much freeing this pixel would lower the misfit.
    pub(super) fn misfit_of_pixel(&self, k: usize) -> f64 {
        self.pull[k].powi(2) / self.diagonal[k].max(1e-10)
    }

    pub(super) fn free_pixel(&mut self, k: usize) {
        let mut v = self.precision.row(k).to_owned();
        self.removed.iter().for_each(|earlier| v.scaled_add(-earlier[k], earlier));
        if v[k] > 1e-12 {
            let (root, pull) = (v[k].sqrt(), self.pull[k]);
            v /= root;
            self.pull.scaled_add(-pull / root, &v);
            self.diagonal.zip_mut_with(&v, |diagonal, v| *diagonal -= v * v);
            self.misfit -= (pull / root).powi(2);
            self.removed.push(v);
        }
    }

    /// The product of the precision with a pattern.
    pub(super) fn weigh(&self, pattern: ArrayView1<f64>) -> Array1<f64> {
        let mut product = self.precision.dot(&pattern);
        self.removed.iter().for_each(|v| product.scaled_add(-v.dot(&pattern), v));
        product
    }

    /// Frees pixels one by one, and then takes back those that do not earn their price.
    /// Gives the cost, and each bad pixel with its excess. `hints` are a rough guess at the excesses.
    pub(super) fn best_pixels(&self, hints: Option<ArrayView1<f64>>) -> (f64, Vec<(usize, f64)>) {
        let (mut freed, mut taken) = (self.clone(), Vec::new());
        while (taken.len() as f64) < MOST_BAD_SHARE * self.expected {
            let merit = |k: usize| match (freed.pull[k], freed.diagonal[k]) {
                (_, diagonal) if diagonal < 1e-10 => 0.0,
                (pull, diagonal) => pull * hints.map_or(pull / diagonal, |hints| hints[k]),
            };
            let best = largest((0..freed.pull.len()).map(merit));
            let Some(k) = best.filter(|&k| merit(k) > 0.5 * PIXEL_PRICE) else { break };
            freed.free_pixel(k);
            taken.push(k);
        }
        self.pruned(taken, &freed)
    }

    /// The cheapest of the sets that remain as the least needed pixel is taken back, again and again.
    fn pruned(&self, taken: Vec<usize>, freed: &Self) -> (f64, Vec<(usize, f64)>) {
        // The new vectors hold the Cholesky factor of the taken pixels' precision.
        let (count, new) = (taken.len(), &freed.removed[self.removed.len()..]);
        let mut inverse = Array2::<f64>::eye(count);
        for (a, &k) in taken.iter().enumerate() {
            let (above, mut below) = inverse.view_mut().split_at(Axis(0), a);
            let mut row = below.row_mut(0);
            above.outer_iter().zip(new).for_each(|(earlier, v)| row.scaled_add(-v[k], &earlier));
            row /= new[a][k];
        }
        let mut covariance = inverse.t().dot(&inverse);
        let mut excess = covariance.dot(&self.pull.select(Axis(0), &taken));
        let (mut left, mut misfit) = (Vec::from_iter(0..count), freed.misfit);
        let mut best = (self.cost(self.misfit), Vec::new());
        while !left.is_empty() {
            let cost = self.cost(misfit) + PIXEL_PRICE * left.len() as f64;
            if cost < best.0 {
                best = (cost, left.iter().map(|&a| (taken[a], excess[a])).collect());
            }
            let need = |a: usize| excess[a] * excess[a] / covariance[[a, a]];
            let a = left.remove(largest(left.iter().map(|&a| -need(a))).unwrap_or(0));
            misfit += need(a);
            let (column, size) = (covariance.row(a).to_owned(), covariance[[a, a]]);
            let share = excess[a] / size;
            excess.scaled_add(-share, &column);
            left.iter().for_each(|&b| covariance.row_mut(b).scaled_add(-column[b] / size, &column));
        }
        best
    }
}
