//! Without a prior and a blur, each pixel of a positive scene has a law that is known in closed form.

use anyhow::Result;
use mlwg_pipeline::{Boundary, Method};
use ndarray::{Array2, array};
use statrs::distribution::{Continuous, ContinuousCDF, Gamma, Normal};

use super::Job;
use super::check::{Check, batch_means};
use super::definition::{Definition, Noise};

/// The share of the law in each tail that is checked.
const TAIL_SHARE: f64 = 0.05;
/// Each datum fills a row of this many pixels.
const ROW_LENGTH: usize = 6;

/// A datum, and the mean and the two quantiles of its pixel.
type Law = (f64, [f64; 3]);

fn checks(laws: &[Law], noise: Noise, seed: u64) -> Result<Vec<Check>> {
    let data = Array2::from_shape_fn((laws.len(), ROW_LENGTH), |(i, _)| laws[i].0);
    let problem = Definition {
        noise,
        is_positive: true,
        ..Definition::new(data, array![[1.0]], Boundary::Zero, [1.0, 0.0, 1.0])
    };
    let observe = |x: &Array2<f64>| {
        let of_rows = x.rows().into_iter().zip(laws).flat_map(|(row, &(_, [_, low, high]))| {
            let mean = |value: &dyn Fn(f64) -> f64| {
                row.iter().map(|&x| value(x)).sum::<f64>() / ROW_LENGTH as f64
            };
            [mean(&|x| x), mean(&|x| f64::from(x < low)), mean(&|x| f64::from(x > high))]
        });
        of_rows.chain([x.iter().filter(|&&x| x < 0.0).count() as f64]).collect()
    };
    let (mut chain, _) = problem.warm_chain(Method::Hmc, 4, seed)?;
    let found = batch_means(&mut chain, 400, 1, observe);
    let of_laws = laws.iter().zip(found.chunks(3)).flat_map(|(&(y, [mean, ..]), found)| {
        [
            found[0].equals(format!("the mean for a datum of {y}"), mean),
            found[1].equals(format!("the lower tail for a datum of {y}"), TAIL_SHARE),
            found[2].equals(format!("the upper tail for a datum of {y}"), TAIL_SHARE),
        ]
    });
    Ok(of_laws
        .chain([Check::within("the negative pixels", found[3 * laws.len()].mean, [0.0; 2])])
        .collect())
}

/// After a count of `k` photons, the intensity's posterior is Gamma(k + 1).
fn counts(seed: u64) -> Result<Vec<Check>> {
    let gain = 2.5;
    let law = |count: f64| {
        let gamma = Gamma::new(count + 1.0, 1.0)?;
        let moments =
            [count + 1.0, gamma.inverse_cdf(TAIL_SHARE), gamma.inverse_cdf(1.0 - TAIL_SHARE)];
        Ok((gain * count, moments.map(|photons| gain * photons)))
    };
    let laws: Result<Vec<_>> =
        [0.0, 1.0, 2.0, 3.0, 10.0, 300.0, 1e5].map(law).into_iter().collect();
    checks(&laws?, Noise::Poisson { gain, background: 0.0 }, seed)
}

fn truncated(seed: u64) -> Result<Vec<Check>> {
    let normal = Normal::standard();
    let law = |y: f64| {
        let quantile = |share: f64| y - normal.inverse_cdf((1.0 - share) * normal.cdf(y));
        (y, [y + normal.pdf(y) / normal.cdf(y), quantile(TAIL_SHARE), quantile(1.0 - TAIL_SHARE)])
    };
    checks(&[-4.0, -1.0, 0.0, 0.7, 3.0].map(law), Noise::White, seed)
}

pub(super) fn jobs<'a>(seed: u64) -> [Job<'a>; 2] {
    [
        ("counts without a blur, hmc".to_owned(), Box::new(move || counts(seed))),
        ("a truncated Gaussian, hmc".to_owned(), Box::new(move || truncated(seed))),
    ]
}
