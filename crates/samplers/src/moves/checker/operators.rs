//! The checks that every operator passes, and the list of operators.

use mlwg_kernels::{Rect, Tile, VectorLevel};
use mlwg_posterior::operator::{Blur, Gram, GramScratch, Operator};
use mlwg_posterior::{Boundary, NoiseKind, PriorKind, Psf};
use ndarray::{Array1, Array2, ArrayView2};
use proptest::prelude::*;

use super::gauges::PIXEL_ERROR;
use super::problems::{Kind, Problem, any_block, config, largest, problems};
use crate::{Method, Sampler, Scatter, Settings};

/// Each operator here goes through this file, and with every prior and noise model through the
/// checks of the model and the moves. The first is that of the random problems.
pub(super) const OPERATORS: &[fn(&Problem) -> Blur] = &[
    |problem| problem.psf().into(),
    |problem| Blur::new(Blend::new(problem), problem.shape).unwrap(),
    |problem| varying(problem).into(),
];

/// Nodes of several shapes and plans. They lie on pixels and between them, and one outside the data.
fn varying(problem: &Problem) -> Psf {
    let (rows, columns) = (problem.shape.0 as f64, problem.shape.1 as f64);
    let others = [Kind::Separable, Kind::Dense, Kind::Streak, Kind::Thin, Kind::Dense];
    let others = others.into_iter().zip([(3, 4), (2, 2), (3, 3), (4, 1), problem.psf_shape]);
    let others = others.zip(1..).map(|((kind, psf_shape), step)| {
        Problem { kind, psf_shape, seed: problem.seed.wrapping_add(step), ..problem.clone() }.psf()
    });
    let psfs = others.chain([problem.psf()]).collect();
    Psf::varying(&[0.2 * rows, 0.9 * rows], &[-1.5, (columns / 2.0).floor(), 0.8 * columns], psfs)
        .unwrap()
}

/// `A = Σ Hₖ · diag(wₖ)` for two PSFs, whose shares change along both axes. It gives only the three
/// methods that an operator must have.
#[derive(Debug)]
struct Blend([Psf; 2]);

impl Blend {
    fn new(problem: &Problem) -> Self {
        let other = Problem { psf_shape: (4, 3), seed: !problem.seed, ..problem.clone() };
        Self([problem.psf(), other.psf()])
    }

    fn shares(place: Rect) -> [Array2<f64>; 2] {
        let rows = Array1::from_iter(place.rows.iter().map(|i| i as f64));
        let columns = Array1::from_iter(place.columns.iter().map(|j| j as f64));
        let first = Array2::from_shape_fn(place.shape(), |(i, j)| {
            0.5 + 0.5 * (0.3 * rows[i] + 0.2 * columns[j]).sin()
        });
        [1.0 - &first, first]
    }
}

impl Operator for Blend {
    fn offsets(&self) -> Rect {
        self.0[0].offsets().hull(self.0[1].offsets())
    }

    fn blur(&self, x: ArrayView2<f64>, place: Rect) -> Array2<f64> {
        let [a, b] = Self::shares(place);
        self.0[0].convolve((a * x).view()) + self.0[1].convolve((b * x).view())
    }

    fn adjoint(&self, y: ArrayView2<f64>, place: Rect) -> Array2<f64> {
        let [a, b] = Self::shares(place);
        a * self.0[0].correlate(y) + b * self.0[1].correlate(y)
    }
}

/// `values` on the pixels `rect`, and zero elsewhere.
fn only(values: &Array2<f64>, rect: Rect) -> Array2<f64> {
    let mut part = Array2::zeros(values.dim());
    if rect.area() > 0 {
        part.slice_mut(rect.slice()).assign(&values.slice(rect.slice()));
    }
    part
}

/// The adjoint, and that a pixel's light depends on its position and not on the array that holds it.
fn check_plain_form(problem: &Problem, operator: &dyn Operator) {
    let all = Rect::of_shape(problem.shape).grown(3);
    let (u, v) = (problem.normals(5, all.shape()), problem.normals(6, all.shape()));
    let gap =
        (operator.blur(u.view(), all) * &v).sum() - (operator.adjoint(v.view(), all) * &u).sum();
    assert!(gap.abs() < 1e-11, "`adjoint` is not the adjoint of `blur`: {gap}");

    let part = any_block(&mut problem.stream(5), all.shape());
    let place = Rect { rows: part.rows.shifted(-3), columns: part.columns.shifted(-3) };
    let whole = operator.blur(only(&u, part).view(), all);
    let gap = operator.blur(u.slice(part.slice()), place) - whole.slice(part.slice());
    assert!(largest(&gap) < 1e-11, "`blur` does not follow `place`");
}

/// The offsets, the diagonal and the claim of shift invariance, against the images of single pixels.
fn check_points(problem: &Problem, operator: &dyn Operator) {
    let (offsets, mut stream) = (operator.offsets(), problem.stream(6));
    // The margin holds all light that the offsets allow, and shows any that falls beyond them.
    let margin = offsets.radius() + 3;
    let all = Rect::of_shape(problem.shape).grown(margin);
    let weights = Array2::from_shape_fn(all.shape(), |(i, j)| 1.0 + 0.01 * (i + 2 * j) as f64);
    let diagonal = operator.diagonal(weights.view(), all, 0.25) * 0.25;
    let mut first_psf = None;
    for _ in 0..6 {
        let [i, j] = [problem.shape.0, problem.shape.1]
            .map(|len| margin + (stream.uniform() * len as f64) as usize);
        let point = Array2::from_shape_fn(all.shape(), |at| f64::from(at == (i, j)));
        let (image, lit) = (operator.blur(point.view(), all), Rect::pixel(i, j).plus(offsets));
        assert!(largest(&(&image - only(&image, lit))) < 1e-12, "light falls outside `offsets`");

        let (psf, near) = (image.slice(lit.slice()).to_owned(), weights.slice(lit.slice()));
        let mean = diagonal[[i, j]] / psf.pow2().sum();
        let possible = near.first().unwrap() - 1e-9..near.last().unwrap() + 1e-9;
        assert!(
            possible.contains(&mean),
            "`diagonal` takes the weight {mean}, not in {possible:?}"
        );
        let gap = largest(&(&*first_psf.get_or_insert_with(|| psf.clone()) - &psf));
        assert!(!operator.is_shift_invariant() || gap < 1e-12, "it is not shift-invariant");
    }
}

/// `A`, `Aᵀ` and `AᵀWA` from any tile to any other, against the plain blur and adjoint.
fn check_block_form(problem: &Problem) {
    let (posterior, x) = problem.posterior();
    let (likelihood, mut stream) = (posterior.likelihood(), problem.stream(7));
    let (blur, (rows, columns)) = (likelihood.blur(), likelihood.frame());
    let frame = Rect { rows: rows.into(), columns: columns.into() };
    let values = problem.normals(8, x.dim());
    let mut scratch = GramScratch::default();
    for weights in [Array2::ones(x.dim()), problem.normals(9, x.dim()).abs()] {
        let weights = only(&weights, frame);
        let gram = Gram::plan(blur, weights.mapv(|weight| weight as f32), frame, 64);
        for level in VectorLevel::all() {
            let [from, to] = [(); 2].map(|()| any_block(&mut stream, x.dim()));
            let source = only(&values, from);
            let mut tile = Tile::zeros(from);
            // The dead lanes must not count.
            tile.values_mut().fill(1e3);
            tile.view_mut().assign(&source.slice(from.slice()).mapv(|value| value as f32));
            let blurred = blur.apply(source.view());
            let product = blur.adjoint((&blurred * &weights).view());
            let mut check =
                |name,
                 to: Rect,
                 expected: &Array2<f64>,
                 apply: fn(&Gram, _, &Tile, &mut Tile, &mut GramScratch)| {
                    if to.area() > 0 {
                        let mut out = Tile::zeros(to);
                        out.values_mut().fill(1e3);
                        apply(&gram, level, &tile, &mut out, &mut scratch);
                        let gap =
                            largest(&(out.view().mapv(f64::from) - expected.slice(to.slice())));
                        assert!(
                            gap < PIXEL_ERROR,
                            "the block form's {name} is off by {gap} on {}",
                            level.name()
                        );
                    }
                };
            check("blur", gram.lit_by(from), &blurred, Gram::blur);
            check("adjoint", to, &blur.adjoint(source.view()), Gram::adjoint);
            check("Gram product", to, &product, Gram::apply);
        }
    }
}

fn check_operator(problem: &Problem) {
    let blur = problem.blur();
    check_plain_form(problem, blur.operator());
    check_points(problem, blur.operator());
    check_block_form(problem);
}

/// Under a Gaussian prior, `2·(U(x) − U(MAP))` of a draw is χ² with a degree for each pixel.
#[test]
fn the_map_and_every_sampler_find_the_gaussian_posterior_of_every_operator() {
    const CHAINS: u64 = 12;
    // With several threads, an operator that works in parallel does so inside a block's update.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    for operator in 0..OPERATORS.len() {
        let problem = Problem::new((9, 22), (3, 3), Kind::Dense, Boundary::Unknown);
        let (posterior, x) =
            Problem { operator, prior: PriorKind::Gaussian, ..problem }.posterior();
        let map = mlwg_map::Solver::new().tolerance(1e-5).solve(&posterior);
        let size = |x: &Array2<f64>| posterior.gradient(x.view()).pow2().sum().sqrt();
        assert!(map.converged && size(&map.image) < 1e-4 * size(&x));
        for method in [Method::Hmc, Method::Mlwg, Method::Mala] {
            let cycles = if method == Method::Hmc { 20 } else { 200 };
            let sampler =
                Sampler::new(&posterior, Settings::new(method, cycles).block(10)).unwrap();
            let draw = |index| {
                let start = sampler.scatter(map.image.view(), Scatter::Noise, 1, index);
                let mut chain = sampler.chain(start.view(), 1, index).unwrap();
                pool.install(|| chain.advance(2 * cycles));
                assert!(chain.statistics().acceptance > 0.2, "{method:?} is stuck");
                2.0 * (posterior.potential(chain.image().view())
                    - posterior.potential(map.image.view()))
            };
            let (sum, degrees) =
                ((0..CHAINS).map(draw).sum::<f64>(), CHAINS as f64 * x.len() as f64);
            let score = (sum - degrees) / (2.0 * degrees).sqrt();
            assert!(
                score.abs() < 4.0,
                "{method:?} on operator {operator}: {score} standard errors"
            );
        }
    }
}

#[test]
fn the_map_of_counts_is_found_for_every_operator() {
    for operator in 0..OPERATORS.len() {
        let problem = Problem::new((15, 22), (3, 3), Kind::Dense, Boundary::Zero);
        let (posterior, x) = Problem { operator, noise: NoiseKind::Poisson, ..problem }.posterior();
        let map = mlwg_map::Solver::new().tolerance(1e-4).solve(&posterior);
        let size = |x: &Array2<f64>| posterior.gradient(x.view()).pow2().sum().sqrt();
        assert!(map.converged && size(&map.image) < 1e-3 * size(&x));
    }
}

proptest! {
    #![proptest_config(config(96))]

    #[test]
    fn every_operator_is_consistent(problem in problems(40)) {
        for operator in 0..OPERATORS.len() {
            check_operator(&Problem { operator, ..problem.clone() });
        }
    }
}
