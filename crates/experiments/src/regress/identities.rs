//! Integration by parts gives `E[∂ᵢU] = 0` and `E[(xᵢ − cᵢ)·∂ᵢU] = 1` for every pixel and any fixed
//! `c`. Taken along seams and borders alone, they show faults that a whole image would hide.
//!
//! In a positive scene the bound at zero adds a boundary term to each. It is taken out by a factor
//! `f = 1 − exp(−xᵢ/s)`, which vanishes there: `E[f·∂ᵢU] = E[f′]`, and likewise with `(xᵢ − cᵢ)·f`.

use anyhow::Result;
use mlwg_kernels::{Stream, VectorLevel};
use mlwg_pipeline::{Boundary, Control, Delta, Method, Options, PriorKind, Psf};
use ndarray::{Array2, array, s};

use super::Job;
use super::check::{Check, batch_means};
use super::definition::{Definition, Noise};

/// The solver stops once the gradient is a thousandth of a rough guess at that in a posterior draw.
/// This allows the guess to be three times too large.
const MAP_TOLERANCE: f64 = 3e-3;

#[derive(Clone)]
struct Case {
    name: String,
    problem: Definition,
    block: usize,
    /// The cycles before the first draw.
    skipped: u64,
}

/// A bright disk on a ramp. With an unknown boundary, a patch of it is missing too.
fn problem(
    shape: (usize, usize),
    psf: Array2<f64>,
    boundary: Boundary,
    noise_std: f64,
) -> Definition {
    let (data, psf) = (Array2::zeros(shape), &psf / psf.sum());
    let mut problem = Definition::new(data, psf, boundary, [noise_std, 20.0, 2e-4]);
    let (rows, columns) = problem.shape();
    let sharp = nalgebra::DVector::from_fn(rows * columns, |at, _| {
        let (down, across) =
            ((at / columns) as f64 / rows as f64, (at % columns) as f64 / columns as f64);
        0.3 * across + 0.6 * f64::from((down - 0.4).hypot(across - 0.5) < 0.3)
    });
    let (blurred, noise) =
        (problem.blur() * sharp, Stream::new([7; 4]).normals(VectorLevel::best(), shape));
    problem.data = Array2::from_shape_fn(shape, |(i, j)| {
        blurred[i * shape.1 + j] + noise_std * f64::from(noise[[i, j]])
    });
    if boundary == Boundary::Unknown {
        problem.data.slice_mut(s![2..5, 3..5]).fill(f64::NAN);
    }
    problem
}

/// Between them they take every plan for the blur, and four and nine colours.
fn cases() -> Vec<Case> {
    let thin = array![[3.0, 0.0, 0.0, 0.0], [0.0, 2.0, 1.0, 0.0], [0.0, 0.0, 0.0, 1.0]];
    // At high signal-to-noise, a Langevin chain would never cross the modes that a blur wipes out.
    let peaked = array![[2.0, 0.0, 0.0, 0.0], [0.0, 1.0, 9.0, 0.0], [0.0, 0.0, 0.0, 1.0]];
    let separable = array![[1.0], [4.0], [2.0]] * array![[3.0, 5.0, 2.0, 1.0, 0.5]];
    let dense = Array2::from_shape_fn((12, 11), |(i, j)| {
        1.0 / (1.0 + ((i + 2 * j) as f64 - 13.0).abs() + j as f64)
    });
    let streak = Array2::from_shape_fn((9, 9), |(i, j)| f64::from(i + j == 8));
    let case =
        |name: &str, problem, block| Case { name: name.to_owned(), problem, block, skipped: 0 };
    let small = problem((7, 8), array![[1.0, 3.0], [0.5, 1.0]], Boundary::Unknown, 0.003);
    let masked = problem((22, 25), thin.clone(), Boundary::Unknown, 0.03);
    let mapped = Definition { noise: Noise::Uneven(3.0), ..masked.clone() };
    // With a PSF this small, blocks of two are as small as a second-order prior allows.
    let tiny = problem((9, 19), array![[1.0, 3.0], [0.5, 1.0]], Boundary::Zero, 0.03);
    let of_priors = PriorKind::ALL.iter().flat_map(|&prior| {
        let name = |rest| format!("the prior {}, {rest}", prior.name());
        [
            case(
                &name("a noise map, unknown boundary and mask"),
                Definition { prior, ..mapped.clone() },
                9,
            ),
            case(
                &name("zero boundary and the smallest blocks"),
                Definition { prior, ..tiny.clone() },
                2,
            ),
        ]
    });
    // Most of these scenes lie at the bound of zero.
    let dark = Definition { data: &masked.data - 0.35, is_positive: true, ..masked.clone() };
    let counts = |gain: f64, prior| Definition {
        data: dark.data.mapv(|y| if y < 0.0 { 0.0 } else { gain * (y / gain).round() }),
        noise: Noise::Poisson { gain, background: 0.01 },
        prior,
        ..dark.clone()
    };
    let of_positive = [
        case("a positive scene", dark.clone(), 9),
        case("a few counts", counts(0.2, PriorKind::Tv), 9),
        case("many counts under the prior steered", counts(0.001, PriorKind::Steered), 9),
    ];
    let of_plans = [
        Case { skipped: 1_000_000, ..case("after a million cycles", small, 4) },
        case(
            "a thin PSF, unknown boundary and mask",
            problem((22, 25), thin, Boundary::Unknown, 0.03),
            9,
        ),
        case(
            "a separable PSF and zero boundary",
            problem((23, 37), separable, Boundary::Zero, 0.02),
            7,
        ),
        case(
            "a dense PSF, unknown boundary and mask",
            problem((14, 15), dense, Boundary::Unknown, 0.003),
            13,
        ),
        case(
            "a diagonal streak, unknown boundary and mask",
            problem((20, 23), streak, Boundary::Unknown, 0.02),
            11,
        ),
        case("a signal 10,000 times the noise", problem((18, 21), peaked, Boundary::Zero, 1e-4), 8),
    ];
    of_plans.into_iter().chain(of_priors).chain(of_positive).collect()
}

/// Each region's name and pixels.
fn regions(
    (rows, columns): (usize, usize),
    block: usize,
) -> Vec<(&'static str, Vec<(usize, usize)>)> {
    let select = |test: &dyn Fn(usize, usize) -> bool| {
        ndarray::indices((rows, columns)).into_iter().filter(|&(i, j)| test(i, j)).collect()
    };
    let mut regions: Vec<(_, Vec<_>)> = vec![
        ("all pixels", select(&|_, _| true)),
        ("the blocks' top rows", select(&|i, _| i > 0 && i % block == 0)),
        ("the blocks' bottom rows", select(&|i, _| i + 1 < rows && (i + 1) % block == 0)),
        ("the blocks' left columns", select(&|_, j| j > 0 && j % block == 0)),
        ("the blocks' right columns", select(&|_, j| j + 1 < columns && (j + 1) % block == 0)),
        ("the top and left borders", select(&|i, j| i == 0 || j == 0)),
        ("the bottom and right borders", select(&|i, j| i + 1 == rows || j + 1 == columns)),
    ];
    regions.retain(|(_, pixels)| !pixels.is_empty());
    regions
}

fn checks(case: &Case, method: Method, seed: u64) -> Result<Vec<Check>> {
    // A million trajectories fit the time only if each cycle has just one.
    let block = if case.skipped > 0 && method == Method::Hmc { 16 } else { case.block };
    let (posterior, (mut chain, thin)) =
        (case.problem.posterior()?, case.problem.warm_chain(method, block, seed)?);
    let tuned = chain.statistics().step_size;
    chain.advance(case.skipped);
    // Any fixed centre will do, and one near the mean gives the least noise.
    let mut centre = Array2::<f64>::zeros(posterior.shape());
    for _ in 0..500 {
        chain.advance(thin);
        centre.scaled_add(1.0 / 500.0, &chain.image());
    }
    let regions = regions(posterior.shape(), case.block);
    let observe = |x: &Array2<f64>| {
        let (mut gradient, offset) = (posterior.gradient(x.view()), x - &centre);
        let mut virial = &offset * &gradient;
        if case.problem.is_positive {
            // `s` is the pixel's mean.
            let decay = (-x / &centre).exp();
            let boundary_term = &decay * (&gradient + centre.recip());
            virial += &(decay - offset * &boundary_term);
            gradient -= &boundary_term;
        }
        let mean = |values: &Array2<f64>, pixels: &[(usize, usize)]| {
            pixels.iter().map(|&at| values[at]).sum::<f64>() / pixels.len() as f64
        };
        regions
            .iter()
            .flat_map(|(_, pixels)| [mean(&gradient, pixels), mean(&virial, pixels)])
            .collect()
    };
    let found = batch_means(&mut chain, 100, thin, observe);
    let mut checks =
        Vec::from_iter(regions.iter().zip(found.chunks(2)).flat_map(|((name, _), found)| {
            [
                found[0].equals(format!("E[∇U] on {name}"), 0.0),
                found[1].equals(format!("E[(x − x̄)·∇U] a pixel on {name}"), 1.0),
            ]
        }));
    let change = chain.statistics().step_size - tuned;
    checks.push(Check::within("the step size's change since warm-up", change, [0.0; 2]));
    if method == Method::Hmc {
        checks.extend(against_the_definition(&case.problem, &chain.image())?);
    }
    Ok(checks)
}

/// The `f64` gradient that the identities rest on, and the MAP.
fn against_the_definition(problem: &Definition, draw: &Array2<f64>) -> Result<Vec<Check>> {
    let potential = problem.potential();
    let differenced = |x: &Array2<f64>| {
        let (step, mut values) = (1e-4 * problem.epsilon.sqrt(), Vec::from_iter(x.iter().copied()));
        Array2::from_shape_fn(x.dim(), |(i, j)| {
            let [after, before, _] = [step, -step, 0.0].map(|shift| {
                values[i * x.ncols() + j] = x[[i, j]] + shift;
                if shift == 0.0 { 0.0 } else { potential(&values) }
            });
            (after - before) / (2.0 * step)
        })
    };
    let (size, exact) = (|values: &Array2<f64>| values.pow2().sum().sqrt(), differenced(draw));
    let error = size(&(problem.posterior()?.gradient(draw.view()) - &exact)) / size(&exact);
    // Central differences are off by the square of their relative step, which is 1e-8.
    let mut checks = vec![Check::within("the f64 gradient's relative error", error, [0.0, 1e-6])];
    // At zero, only a gradient that points into the scene counts.
    let map = mlwg_map::Solver::new().solve(&problem.posterior()?).image;
    let mut slope = differenced(&map);
    slope.zip_mut_with(&map, |slope, &x| {
        *slope = if problem.is_positive && x == 0.0 { slope.min(0.0) } else { *slope }
    });
    checks.push(Check::within(
        "the solver's gradient over that at a draw",
        size(&slope) / size(&exact),
        [0.0, MAP_TOLERANCE],
    ));
    if problem.boundary == Boundary::Zero && problem.prior == PriorKind::Tv {
        let Definition { noise_std, delta, epsilon, boundary, .. } = *problem;
        let options = Options::new()
            .boundary(boundary)
            .noise_std(noise_std)
            .delta(Delta::Value(delta))
            .epsilon(epsilon);
        let psf = Psf::new(problem.psf.view())?;
        let map = mlwg_pipeline::map(problem.data.view(), &psf, &options, &Control::new())?.image;
        checks.push(Check::within(
            "the gradient at the MAP over that at a draw",
            size(&differenced(&map)) / size(&exact),
            [0.0, MAP_TOLERANCE],
        ));
    }
    Ok(checks)
}

pub(super) fn jobs<'a>(seed: u64) -> impl Iterator<Item = Job<'a>> {
    cases().into_iter().flat_map(move |case| {
        case.problem.samplers().iter().map(move |&method| -> Job {
            let (name, case) =
                (format!("identities, {}, {}", case.name, method.name()), case.clone());
            (name, Box::new(move || checks(&case, method, seed)))
        })
    })
}
