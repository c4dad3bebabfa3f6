//! Volumes: their `f64` blur and prior against plain sums, and every fast path against those.

use mlwg_kernels::volume::VolumeGrid;
use mlwg_kernels::{Stream, Tile, VectorLevel};
use mlwg_posterior::operator::{Blur, VolumeBlur};
use mlwg_posterior::{Bound, Boundary, NoiseKind, Posterior, Prior, PriorKind};
use ndarray::{Array2, Array3};

use super::formulas::{self, NOISE};
use super::gauges::{PIXEL_ERROR, engines};
use super::problems::largest;
use super::trajectories::check_trajectory_of;

const DELTA: f64 = 6.0;
const EPSILON: f64 = 1e-3;
const SECOND_SHARE: f64 = 0.7;
const KNEE: f64 = 3.0;

/// The shapes of the data and of the PSF. They reach every radix of the transforms, even sides, a PSF that is
/// larger than the stack, and rows that end inside a vector.
const SHAPES: [[[usize; 3]; 2]; 4] = [
    [[4, 7, 19], [3, 5, 4]],
    [[2, 11, 16], [9, 4, 3]],
    [[7, 5, 35], [4, 13, 1]],
    [[3, 21, 5], [1, 3, 14]],
];

struct Case {
    grid: VolumeGrid,
    psf: Array3<f64>,
    boundary: Boundary,
    seed: u64,
}

fn cases() -> impl Iterator<Item = Case> {
    let both = SHAPES
        .into_iter()
        .flat_map(|shapes| [(shapes, Boundary::Zero), (shapes, Boundary::Unknown)]);
    both.zip(1..).map(|(([data, psf], boundary), seed)| {
        let (mut stream, margin) = (
            Stream::new([seed, 1, 0, 0]),
            if boundary == Boundary::Zero { [0; 3] } else { [1, 2, 3] },
        );
        let psf = Array3::from_shape_simple_fn(psf, || stream.uniform());
        Case { grid: VolumeGrid { data, margin }, psf: &psf / psf.sum(), boundary, seed }
    })
}

impl Case {
    fn blur(&self) -> VolumeBlur {
        VolumeBlur::new(self.psf.view(), self.grid).unwrap()
    }

    fn normals(&self, purpose: u64) -> Array2<f64> {
        Stream::new([self.seed, purpose, 0, 0])
            .normals(VectorLevel::best(), self.grid.tall_shape())
            .mapv(f64::from)
    }

    fn voxel(&self, (row, column): (usize, usize)) -> [usize; 3] {
        [row / self.grid.scene()[1], row % self.grid.scene()[1], column]
    }

    fn is_observed(&self, at: (usize, usize)) -> bool {
        (0..3).all(|axis| self.grid.frame()[axis].contains(&self.voxel(at)[axis]))
    }

    /// The value of the tall image `x` at a voxel that may lie outside it.
    fn value(&self, x: &Array2<f64>, at: [isize; 3]) -> Option<f64> {
        let is_inside =
            (0..3).all(|axis| (0..self.grid.scene()[axis] as isize).contains(&at[axis]));
        is_inside
            .then(|| x[[at[0] as usize * self.grid.scene()[1] + at[1] as usize, at[2] as usize]])
    }

    fn plain_blur(&self, x: &Array2<f64>) -> Array2<f64> {
        Array2::from_shape_fn(x.dim(), |at| {
            let term = |(tap, weight): ((usize, usize, usize), &f64)| {
                let tap: [usize; 3] = tap.into();
                let from = [0, 1, 2].map(|axis| {
                    (self.voxel(at)[axis] + self.psf.shape()[axis] / 2) as isize
                        - tap[axis] as isize
                });
                weight * self.value(x, from).unwrap_or(0.0)
            };
            if self.is_observed(at) { self.psf.indexed_iter().map(term).sum() } else { 0.0 }
        })
    }

    fn weight([k, i, j]: [usize; 3], axis: usize) -> f32 {
        0.05 + 0.1 * ((k + 3 * i + 7 * j * j + 5 * axis) % 11) as f32
    }

    fn prior(&self, kind: PriorKind) -> Prior {
        let maps = [0, 1, 2].map(|axis| {
            Array3::from_shape_fn(self.grid.scene(), |at| Self::weight(at.into(), axis))
        });
        Prior::of_kind(kind, DELTA, EPSILON).unwrap().on_volume(maps, [SECOND_SHARE, KNEE]).unwrap()
    }

    fn plain_prior(&self, kind: PriorKind, x: &Array2<f64>) -> f64 {
        let outside = if self.boundary == Boundary::Zero { 0.0 } else { f64::NAN };
        let term = |(at, here): ((usize, usize), &f64)| {
            let (voxel, mut squares) = (self.voxel(at), [0.0; 2]);
            for axis in 0..3 {
                let [before, after] = [-1, 1].map(|step| {
                    let next = [0, 1, 2]
                        .map(|own| voxel[own] as isize + if own == axis { step } else { 0 });
                    self.value(x, next).unwrap_or(outside)
                });
                for (sum, difference) in
                    squares.iter_mut().zip([after - here, before - 2.0 * here + after])
                {
                    *sum +=
                        f64::from(Self::weight(voxel, axis)) * difference.powi(2).max(0.0) / KNEE;
                }
            }
            KNEE * match kind {
                PriorKind::Tv => DELTA * (squares[0] + EPSILON).sqrt(),
                PriorKind::Gaussian => 0.5 * DELTA * DELTA * squares[0],
                PriorKind::Steered => {
                    (1.0 + DELTA * DELTA * (squares[0] + SECOND_SHARE * squares[1])).sqrt()
                }
                _ => panic!("the prior {} has no formula for a volume", kind.name()),
            }
        };
        x.indexed_iter().map(term).sum()
    }

    /// A posterior with missing voxels, and an image near which its gradient is of the usual size. Under an
    /// unknown boundary it has saturated voxels and a rate map too.
    fn posterior(&self, prior: PriorKind, noise: NoiseKind) -> (Posterior, Array2<f64>) {
        let x = (self.normals(2) * 0.1 + 0.5).abs();
        let mut data = self.plain_blur(&x)
            + self.normals(3) * NOISE
            + if noise == NoiseKind::Poisson { 0.2 } else { 0.0 };
        for (at, y) in data.indexed_iter_mut() {
            *y = if self.is_observed(at) && (at.0 + 5 * at.1) % 23 != 1 { *y } else { f64::NAN };
        }
        let (likelihood, _) =
            formulas::likelihood(noise, &data, Blur::from(self.blur()), self.boundary);
        if self.boundary == Boundary::Zero {
            return (Posterior::new(likelihood, self.prior(prior)), x);
        }
        let bounds = Array2::from_shape_fn(x.dim(), |at| {
            (!data[at].is_nan() && (at.0 + at.1) % 9 == 0).then_some(Bound::AtLeast)
        });
        let posterior =
            Posterior::new(likelihood.with_bounds(bounds.view()).unwrap(), self.prior(prior));
        (
            posterior
                .positive()
                .with_rates(Array2::from_shape_fn(x.dim(), formulas::rate))
                .unwrap(),
            x,
        )
    }
}

#[test]
fn the_blur_is_the_sum_of_its_taps_and_has_its_adjoint() {
    for case in cases() {
        let (blur, [x, y]) = (case.blur(), [2, 3].map(|purpose| case.normals(purpose)));
        let (plain, exact) = (case.plain_blur(&x), Blur::from(blur.clone()));
        assert!(largest(&(exact.apply(x.view()) - &plain)) < 1e-13);
        let [from_x, from_y] =
            [&x, &y].map(|values| Tile::from_view(values.mapv(|value| value as f32).view()));
        for level in VectorLevel::all() {
            let mut out = from_y.clone();
            blur.filter().blur(level, &from_x, &mut out);
            assert!(
                largest(&(out.view().mapv(f64::from) - &plain)) < PIXEL_ERROR,
                "{:?}",
                case.grid
            );
            blur.filter().adjoint(level, &from_y, &mut out);
            let gap = (out.view().mapv(f64::from) * &x).sum() - (&plain * &y).sum();
            assert!(gap.abs() < PIXEL_ERROR * (x.len() as f64).sqrt(), "{:?}: {gap}", case.grid);
        }
    }
}

#[test]
fn each_prior_has_its_formula_and_its_gradient() {
    const STEP: f64 = 1e-6;
    for (case, kind) in cases().flat_map(|case| {
        PriorKind::OF_VOLUMES
            .into_iter()
            .map(move |kind| (Case { psf: case.psf.clone(), ..case }, kind))
    }) {
        let (prior, x, direction) = (case.prior(kind), case.normals(2) * 0.1, case.normals(3));
        let plain = case.plain_prior(kind, &x);
        assert!((prior.potential(x.view(), case.boundary) / plain - 1.0).abs() < 1e-12, "{kind:?}");
        let [above, below] =
            [STEP, -STEP].map(|step| case.plain_prior(kind, &(&x + &direction * step)));
        let slope = (prior.gradient(x.view(), case.boundary) * &direction).sum();
        assert!((slope - (above - below) / (2.0 * STEP)).abs() < 1e-6 * plain, "{kind:?}");
    }
}

#[test]
fn every_model_has_the_plain_gradient_and_follows_the_plain_trajectory() {
    for case in cases() {
        for (prior, &noise) in PriorKind::OF_VOLUMES
            .into_iter()
            .flat_map(|prior| NoiseKind::ALL.iter().map(move |noise| (prior, noise)))
        {
            let (posterior, x) = case.posterior(prior, noise);
            for engine in engines(&posterior) {
                let (state, mut gradient) = (engine.state(x.view()), Tile::zeros(engine.domain()));
                engine.gradient(&state, &mut gradient);
                let plain = posterior.gradient(engine.image(&state).view()) * engine.unit();
                assert!(
                    largest(&(gradient.view().mapv(f64::from) - plain)) < PIXEL_ERROR,
                    "{prior:?}, {noise:?}"
                );
            }
            let whole = mlwg_kernels::Rect::of_shape(x.dim());
            check_trajectory_of((posterior, x), whole, case.seed, [2, 3]);
        }
    }
}
