//! The fluxes and places of sources are unbiased, and their error bars have the right size.

use anyhow::Result;
use mlwg_pipeline::{Control, Options};

use super::Job;
use super::check::{Check, Sample};
use crate::stars::{self, Kind};

/// The stars or pairs along the field's side.
const ACROSS: usize = 4;
/// The range of the errors' root mean square, in their stated standard deviations. It is a requirement:
/// Gaussian errors of these sizes give coverages of 97% and 80%, and each end is moved out by three
/// standard errors of 48 values, which is 30%.
const SPREADS: [f64; 2] = [0.76 * 0.7, 1.28 * 1.3];

fn checks(kind: Kind, seed: u64) -> Result<Vec<Check>> {
    let options = Options::new().seed(seed).chains(2).warmup(40).draws(100).thin(1);
    let stars = stars::measure(kind, ACROSS, 1, options, &Control::new())?;
    let fluxes = Vec::from_iter(stars.iter().map(|star| star.errors()[0]));
    let squares =
        Vec::from_iter(stars.iter().flat_map(|star| star.errors().map(|error| error * error)));
    Ok(vec![
        Sample::of(&fluxes).equals("the fluxes' mean error", 0.0),
        Check::within(
            "the errors over their error bars",
            Sample::of(&squares).mean.sqrt(),
            SPREADS,
        ),
    ])
}

pub(super) fn jobs<'a>(seed: u64) -> [Job<'a>; 2] {
    [("sources that are isolated", Kind::Isolated), ("sources in blends", Kind::Blended)]
        .map(|(name, kind)| -> Job { (name.to_owned(), Box::new(move || checks(kind, seed))) })
}
