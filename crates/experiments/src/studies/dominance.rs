//! The paper's block dominance: `c = min over blocks i of λmin(Cᵢᵢ) − Σⱼ ‖Cᵢⱼ‖₂`, for `C = AᵀA`.
//! Its theorems need `c > 0` and `λ/δ ≥ 64·m / (c·sqrt(ε))`.

use anyhow::{Result, ensure};
use mlwg_pipeline::{Control, Psf};
use mlwg_posterior::fast::Stream;
use nalgebra::DMatrix;
use ndarray::{Array2, s};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::Study;
use crate::figure::{Axis, Figure, Line, Plot};
use crate::lab::Lab;
use crate::page::{Page, Table};
use crate::records::Record;
use crate::task::Task;

pub(super) const NAME: &str = "dominance";
const LARGEST_BLOCK: usize = 256;
const MOST_STEPS: usize = 500;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Dominance {
    cases: Vec<Case>,
    sigmas: Vec<f64>,
    blocks: Vec<usize>,
    lanczos_steps: usize,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Case {
    name: String,
    psf: String,
    block: usize,
    noise_std: f64,
    delta: f64,
    epsilon: f64,
}

#[derive(Serialize)]
struct Operator {
    psf: String,
    block: usize,
    lanczos_steps: usize,
}

fn measure(operator: &Operator, lab: &Lab, _: &Control) -> Result<Record> {
    let c = constant(&operator.psf.parse()?, operator.block, operator.lanczos_steps, lab.seed);
    Ok(Record(json!({ "c": c })))
}

/// An image of 3 × 3 blocks has every kind of block that a larger one has: corner, edge and inner.
/// Lanczos finds values inside the spectrum, so too few steps can only make `c` too large.
fn constant(psf: &Psf, side: usize, steps: usize, seed: u64) -> f64 {
    let pixels = |block: usize| {
        s![block / 3 * side..(block / 3 + 1) * side, block % 3 * side..(block % 3 + 1) * side]
    };
    let apply = |to: usize, from: usize, values: &Array2<f64>| {
        let mut image = Array2::zeros((3 * side, 3 * side));
        image.slice_mut(pixels(from)).assign(values);
        psf.correlate(psf.convolve(image.view()).view()).slice(pixels(to)).to_owned()
    };
    let mut stream = Stream::new([seed, 0, 0, 0]);
    let start = Array2::from_shape_simple_fn((side, side), || stream.uniform() - 0.5);
    let touch = |i: usize, j: usize| (i / 3).abs_diff(j / 3) <= 1 && (i % 3).abs_diff(j % 3) <= 1;
    let pairs = Vec::from_iter(
        ndarray::indices((9, 9)).into_iter().filter(|&(i, j)| i <= j && touch(i, j)),
    );
    let entry = |&(i, j): &(usize, usize)| match i == j {
        true => extreme_eigenvalues(&start, steps, |v| apply(i, i, v))[0],
        false => {
            -extreme_eigenvalues(&start, steps, |v| apply(j, i, &apply(i, j, v)))[1].max(0.0).sqrt()
        }
    };
    let entries: Vec<f64> = pairs.par_iter().map(entry).collect();
    let row_sum = |block: usize| {
        pairs
            .iter()
            .zip(&entries)
            .filter(|((i, j), _)| block == *i || block == *j)
            .map(|(_, entry)| entry)
            .sum()
    };
    (0..9).map(row_sum).fold(f64::INFINITY, f64::min)
}

/// The least and the greatest of a symmetric operator, by Lanczos with full reorthogonalisation.
fn extreme_eigenvalues(
    start: &Array2<f64>,
    steps: usize,
    apply: impl Fn(&Array2<f64>) -> Array2<f64>,
) -> [f64; 2] {
    let dot = |a: &Array2<f64>, b: &Array2<f64>| (a * b).sum();
    let mut basis = vec![start / dot(start, start).sqrt()];
    let mut projected = DMatrix::<f64>::zeros(steps, steps);
    for step in 0..steps {
        let mut next = apply(&basis[step]);
        let size = dot(&next, &next).sqrt();
        // Twice, because once leaves rounding errors that grow.
        for (index, vector) in basis.iter().enumerate().cycle().take(2 * basis.len()) {
            let along = dot(&next, vector);
            projected[(step, index)] += along;
            next.scaled_add(-along, vector);
        }
        let rest = dot(&next, &next).sqrt();
        if step + 1 == steps || rest <= 1e-10 * size {
            break;
        }
        basis.push(next / rest);
    }
    // Only the lower triangle is read.
    let values = projected.view((0, 0), (basis.len(), basis.len())).symmetric_eigenvalues();
    [values.min(), values.max()]
}

fn gaussian(sigma: f64) -> String {
    format!("gaussian:sigma={sigma},radius=1")
}

fn task_name(psf: &str, block: usize) -> String {
    format!(
        "{block}-{}",
        psf.replace(|c: char| !c.is_ascii_alphanumeric() && !".-".contains(c), "_")
    )
}

impl Study for Dominance {
    fn tasks(&self) -> Result<Vec<Task>> {
        let lanczos_steps = self.lanczos_steps;
        ensure!(
            (1..=MOST_STEPS).contains(&lanczos_steps),
            "lanczos_steps must be from 1 to {MOST_STEPS}"
        );
        let is_positive = |case: &Case| {
            [case.noise_std, case.delta, case.epsilon].iter().all(|v| v.is_normal() && *v > 0.0)
        };
        ensure!(
            self.cases.iter().all(is_positive),
            "noise_std, delta and epsilon must be above zero"
        );
        let curves = self
            .blocks
            .iter()
            .flat_map(|&block| self.sigmas.iter().map(move |&sigma| (gaussian(sigma), block)));
        let mut tasks: Vec<Task> = Vec::new();
        for (psf, block) in
            self.cases.iter().map(|case| (case.psf.clone(), case.block)).chain(curves)
        {
            let (name, least) = (task_name(&psf, block), psf.parse::<Psf>()?.reach() + 1);
            ensure!(
                (least..=LARGEST_BLOCK).contains(&block),
                "a block for {psf} must have a side from {least} to {LARGEST_BLOCK}"
            );
            if tasks.iter().all(|task| task.name != name) {
                let cost = 1e4 * (block * block * lanczos_steps) as f64;
                tasks.push(Task::new(
                    (NAME, name),
                    None,
                    cost,
                    Operator { psf, block, lanczos_steps },
                    measure,
                ));
            }
        }
        Ok(tasks)
    }

    fn report(&self, page: &mut Page) -> Result<()> {
        page.heading("Block dominance")?;
        let records = page.records;
        let c = |psf: &str, block| records.number(&task_name(psf, block), "c");
        let ratio = |case: &Case| case.noise_std.powi(-2) / case.delta;
        let needed = |case: &Case, c: f64| {
            if c > 0.0 { 64.0 * case.block as f64 / (c * case.epsilon.sqrt()) } else { f64::NAN }
        };
        let verdict = |case: &Case| match c(&case.psf, case.block) {
            c if c.is_nan() => "not run",
            c if c <= 0.0 => "no: not dominant",
            c if ratio(case) < needed(case, c) => "no: λ/δ is too small",
            _ => "yes",
        };
        page.paragraph(
            "The paper's theorems need AᵀA to be block dominant with some c > 0, and λ/δ ≥ 64·m / (c·√ε) \
             for blocks of side m. The cases `cameraman` and `house` are the paper's own experiments. No \
             blur without negative values has c above 1, and they fall short of the λ/δ needed even then: \
             **the paper's experiments lie outside its theorems.**",
        );
        let table = Table::of(&self.cases)
            .text("case", |case| case.name.clone())
            .text("psf", |case| case.psf.clone())
            .text("block", |case| case.block)
            .number("noise_std", |case| case.noise_std)
            .number("epsilon", |case| case.epsilon)
            .number("c", |case| c(&case.psf, case.block))
            .number("lambda_over_delta", ratio)
            .number("needed", |case| needed(case, c(&case.psf, case.block)))
            .number("needed_if_c_were_1", |case| needed(case, 1.0))
            .text("condition_holds", verdict);
        page.table("", &table)?;

        let curve = |(colour, &block): (usize, &usize)| {
            Line::new(
                format!("blocks of {block}"),
                colour,
                self.sigmas.iter().map(|&sigma| (sigma, c(&gaussian(sigma), block))),
            )
        };
        let zero =
            Line::new("dominant above this", 6, self.sigmas.iter().map(|&sigma| (sigma, 0.0)))
                .dashed();
        let lines = self.blocks.iter().enumerate().map(curve).chain([zero]);
        let plot = Plot::new("", Axis::linear("the PSF's σ, in pixels"), Axis::linear("c"), lines);
        page.figure(
            "",
            "c against the width of the blur",
            &Figure::new("A Gaussian PSF of 3 × 3 pixels", 1).with([plot]),
        )?;
        let points = Vec::from_iter(
            self.blocks
                .iter()
                .flat_map(|&block| self.sigmas.iter().map(move |&sigma| (block, sigma))),
        );
        let table = Table::of(&points)
            .text("block", |at| at.0)
            .number("sigma", |at| at.1)
            .number("c", |at| c(&gaussian(at.1), at.0));
        page.csv("-gaussian", &table)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lanczos_gives_the_constant_of_the_dense_matrix() {
        let psf = Psf::new(
            ndarray::array![[0.02, 0.0, 0.05], [0.03, 1.0, 0.0], [0.0, 0.04, 0.01]].view(),
        )
        .unwrap();
        let (side, whole) = (3, 9);
        // The pixels are numbered block by block.
        let pixel = |n: usize| (n / 27 * side + n % 9 / 3, n / 9 % 3 * side + n % 3);
        let blur = DMatrix::from_fn(81, 81, |to, from| {
            let point = Array2::from_shape_fn((whole, whole), |at| f64::from(at == pixel(from)));
            psf.convolve(point.view())[pixel(to)]
        });
        let gram = blur.transpose() * blur;
        let sizes =
            |i: usize, j: usize| gram.view((9 * i, 9 * j), (9, 9)).into_owned().singular_values();
        let row =
            |i| (0..9).map(|j| if i == j { sizes(i, j).min() } else { -sizes(i, j).max() }).sum();
        let expected = (0..9).map(row).fold(f64::INFINITY, f64::min);
        assert!((constant(&psf, side, 40, 1) - expected).abs() < 1e-9, "{expected}");
    }
}
