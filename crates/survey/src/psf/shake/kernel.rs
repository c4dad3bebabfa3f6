//! A shake's kernel while it is sought. It has odd sides, no negative value, and the sum 1.

use ndarray::{Array2, ArrayView2, indices, s};

use crate::defects::region_of;
use crate::local::{Pixel, around, smooth};

/// Kernels are compared after smoothing by a Gaussian of this width.
const COMPARED_WIDTH: f64 = 1.0;
/// The thickness is judged under a Gaussian of this share of the length, but at least of the second width.
const COARSE_WIDTH_OVER_LENGTH: f64 = 0.125;
const LEAST_COARSE_WIDTH: f64 = 4.0;

#[derive(Clone, Debug)]
pub(super) struct Kernel(Array2<f64>);

impl Kernel {
    /// No blur.
    pub(super) fn point() -> Self {
        Self(Array2::ones((1, 1)))
    }

    /// There is none if `values` hold no light.
    pub(super) fn new(values: Array2<f64>) -> Option<Self> {
        let sum = values.sum();
        (sum.is_normal() && sum > 0.0).then(|| Self(values / sum))
    }

    pub(super) fn values(&self) -> ArrayView2<'_, f64> {
        self.0.view()
    }

    pub(super) fn shape(&self) -> Pixel {
        self.0.dim()
    }

    pub(super) fn side(&self) -> usize {
        self.0.nrows().max(self.0.ncols())
    }

    /// The same without its noise: the values below `least_height` of the typical one, and the islands with
    /// less than `least_light` of the rest.
    pub(super) fn cleaned(&self, least_height: f64, least_light: f64) -> Self {
        let islands = self.islands(&self.above(least_height));
        let total: f64 = islands.iter().map(|(light, _)| light).sum();
        let mut kept = Array2::zeros(self.shape());
        for (_, pixels) in islands.iter().filter(|(light, _)| *light > least_light * total) {
            pixels.iter().for_each(|&pixel| kept[pixel] = self.0[pixel]);
        }
        Self::new(kept).unwrap_or_else(|| self.clone())
    }

    /// Whether each pixel lies within `reach` of one that has light.
    pub(super) fn surroundings(&self, reach: usize) -> Array2<bool> {
        let has_light = |at| around(self.values(), at, reach).iter().any(|&value| value > 0.0);
        Array2::from_shape_fn(self.shape(), has_light)
    }

    /// The share of its light in the largest piece, where gaps of up to twice `reach` are bridged.
    pub(super) fn connected_share(&self, reach: usize) -> f64 {
        self.islands(&self.surroundings(reach)).iter().fold(0.0, |most, (light, _)| light.max(most))
    }

    /// The same around its centre of mass, with a `margin` of zeros, and at most `most_side` wide.
    pub(super) fn centred(&self, margin: usize, most_side: usize) -> Self {
        let centre = self.centre().map(|at| at.round() as usize);
        let lit = Vec::from_iter(self.0.indexed_iter().filter(|(_, value)| **value > 0.0));
        let [down, across] = [0, 1].map(|axis| {
            let reach = lit.iter().map(|&((i, j), _)| [i, j][axis].abs_diff(centre[axis])).max();
            (reach.unwrap_or(0) + margin).min(most_side / 2)
        });
        let values = Array2::from_shape_fn((2 * down + 1, 2 * across + 1), |(i, j)| {
            let from = ((i + centre[0]).wrapping_sub(down), (j + centre[1]).wrapping_sub(across));
            self.0.get(from).copied().unwrap_or(0.0)
        });
        Self::new(values).unwrap_or_else(Self::point)
    }

    /// The same on pixels that are `factor` times as fine, by bilinear interpolation.
    pub(super) fn enlarged(&self, factor: f64) -> Self {
        let weights = |len: usize| {
            let radius = ((len / 2 + 1) as f64 * factor) as usize;
            Array2::from_shape_fn((2 * radius + 1, len), |(to, from)| {
                let at = (to as f64 - radius as f64) / factor + (len / 2) as f64;
                (1.0 - (at - from as f64).abs()).max(0.0)
            })
        };
        let values = weights(self.0.nrows()).dot(&self.0).dot(&weights(self.0.ncols()).t());
        Self::new(values).unwrap_or_else(Self::point)
    }

    /// The length of the even streak that has the same spread along its longest axis.
    pub(super) fn length(&self) -> f64 {
        let centre = self.centre();
        let moment = |down: i32, across: i32| -> f64 {
            let term = |((i, j), value): (Pixel, &f64)| {
                value * (i as f64 - centre[0]).powi(down) * (j as f64 - centre[1]).powi(across)
            };
            self.0.indexed_iter().map(term).sum()
        };
        let (down, across) = (moment(2, 0), moment(0, 2));
        (12.0 * (down.midpoint(across) + libm::hypot(0.5 * (down - across), moment(1, 1)))).sqrt()
    }

    /// About the number of pixels over which its light is spread.
    pub(super) fn area(&self) -> f64 {
        self.area_under(COMPARED_WIDTH)
    }

    /// Its area over that of a much smoother copy: near 0 for a thin track, and near 1 for a blot.
    pub(super) fn thickness(&self) -> f64 {
        self.area()
            / self.area_under((COARSE_WIDTH_OVER_LENGTH * self.length()).max(LEAST_COARSE_WIDTH))
    }

    /// The cosine between two kernels at their best shift: 1 if they have the same shape.
    pub(super) fn correlation(&self, other: &Self) -> f64 {
        let (own, other) =
            (self.smoothed(COMPARED_WIDTH, 0), other.smoothed(COMPARED_WIDTH, self.side() / 2));
        let (rows, columns) = (own.nrows().min(other.nrows()), own.ncols().min(other.ncols()));
        let part = own.slice(s![..rows, ..columns]);
        let products = other.windows((rows, columns)).into_iter().map(|at| (&at * &part).sum());
        products.fold(0.0, f64::max) / (own.pow2().sum() * other.pow2().sum()).sqrt()
    }

    fn area_under(&self, width: f64) -> f64 {
        self.smoothed(width, 0).pow2().sum().recip()
    }

    /// Its values under a Gaussian of this `width`, with a `margin` of zeros.
    fn smoothed(&self, width: f64, margin: usize) -> Array2<f64> {
        smooth(self.centred((3.0 * width) as usize + margin, usize::MAX).values(), width)
    }

    fn centre(&self) -> [f64; 2] {
        let mean = |axis: usize| {
            self.0.indexed_iter().map(|((i, j), value)| [i, j][axis] as f64 * value).sum()
        };
        [mean(0), mean(1)]
    }

    /// The typical value is the mean of the values, each weighted by its light.
    fn above(&self, height: f64) -> Array2<bool> {
        let typical = self.0.pow2().sum();
        self.0.mapv(|value| value > height * typical)
    }

    /// The light and the pixels of each connected piece of `marks`.
    fn islands(&self, marks: &Array2<bool>) -> Vec<(f64, Vec<Pixel>)> {
        let (levels, mut seen) = (marks.mapv(f64::from), marks.mapv(|is_marked| !is_marked));
        let mut islands = Vec::new();
        for pixel in indices(self.shape()) {
            if !seen[pixel] {
                let pixels = region_of(levels.view(), pixel, &mut seen);
                islands.push((pixels.iter().map(|&pixel| self.0[pixel]).sum(), pixels));
            }
        }
        islands
    }
}
