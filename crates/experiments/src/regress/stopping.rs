//! A run that stops at its target must not be biased by where it stops.
//!
//! Each such run has a twin of the same length, fixed beforehand, with other random numbers. Both have
//! the errors of a finite sample, so only a bias of stopping, or of storing the draws, sets them apart.

use anyhow::Result;
use mlwg_pipeline::{Deblurred, Delta, Options, deblur};
use ndarray::Array2;

use super::Job;
use super::check::{Check, Sample};
use crate::images::Images;
use crate::scene::Section;

/// The pairs of a stopped run and its twin.
const PAIRS: u64 = 150;

type Field = fn(&Deblurred) -> &Array2<f64>;
const FIELDS: [(&str, Field); 4] = [
    ("mean", |result| &result.mean),
    ("standard deviation", |result| &result.std),
    ("lower end", |result| &result.lower),
    ("upper end", |result| &result.upper),
];

pub(super) fn job(images: &Images, seed: u64) -> Job<'_> {
    ("stopping at a target".to_owned(), Box::new(move || checks(images, seed)))
}

fn checks(images: &Images, seed: u64) -> Result<Vec<Check>> {
    let problem =
        Section::open("coins", "gaussian:sigma=1,radius=2", 0.02, 10).problem(images, 0)?;
    let model = Options::new().noise_std(0.02).delta(Delta::Value(20.0)).chains(2).thin(1);
    let run = |options: Options| deblur(problem.data.view(), &problem.psf, &options);
    let (mut gaps, mut lengths) = (FIELDS.map(|_| Vec::new()), Vec::new());
    for pair in 0..PAIRS {
        let own = seed.wrapping_mul(PAIRS).wrapping_add(pair);
        let stopped = run(model.clone().target_ess(100.0).seed(own))?;
        let (warmup, draws) = (stopped.summary.warmup, stopped.summary.draws);
        let twin = run(model.clone().warmup(warmup).draws(draws).seed(!own))?;
        for (gaps, (_, field)) in gaps.iter_mut().zip(FIELDS) {
            gaps.extend((field(&stopped) - field(&twin)).mean());
        }
        lengths.push(draws as f64);
    }
    // Runs that all stopped at one length would show nothing.
    let Sample { mean, std, .. } = Sample::of(&lengths);
    let varies = Check::within(
        "the spread of the lengths over their mean",
        std / mean,
        [0.05, f64::INFINITY],
    );
    let check = |(gaps, (name, _)): (&Vec<f64>, (&str, _))| {
        Sample::of(gaps).equals(format!("the {name} less its twin's"), 0.0)
    };
    Ok(gaps.iter().zip(FIELDS).map(check).chain([varies]).collect())
}
