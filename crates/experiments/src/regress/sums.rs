//! Faint scenes keep the light of their data, and their sums are no surer than the data's.

use anyhow::Result;
use mlwg_pipeline::{Control, Options};

use super::Job;
use super::check::Check;
use crate::skies::Sky;
use crate::specimens::Kind;

const PSF: &str = "gaussian:sigma=1.2,radius=4";
const SIDE: usize = 48;
/// The most that a total may differ from the data's, in standard deviations of that. Without a rate
/// map the gap is 5 or more. It is a requirement, which lies well beyond the chains' own error.
const LARGEST_GAP: f64 = 1.5;
/// The range that the total's error bar must lie in, in the same units.
const ERROR_BARS: [f64; 2] = [0.7, 1.5];

fn checks(sky: Sky, seed: u64) -> Result<Vec<Check>> {
    let exposure = sky.expose(&PSF.parse()?, SIDE, 0)?;
    let lengths = |options: Options| options.seed(seed).chains(2).warmup(50).draws(200).thin(1);
    let (result, _) = exposure.sum(lengths, &Control::new())?;
    let (whole, std) = (&result.regions[0], exposure.light_std);
    let gap = (whole.sum - exposure.light.max(0.0)) / std;
    Ok(vec![
        Check::within("the total less the data's", gap, [-LARGEST_GAP, LARGEST_GAP]),
        Check::within("the total's error bar", whole.sum_std / std, ERROR_BARS),
    ])
}

pub(super) fn jobs<'a>(seed: u64) -> [Job<'a>; 3] {
    let empty = Sky { kind: None, photons: 0.0, background: 0.0, noise_std: None };
    [
        ("sums of faint cells", Sky { kind: Some(Kind::Cells), photons: 0.1, ..empty }),
        ("sums of an empty sky", Sky { background: 5.0, ..empty }),
        ("sums of an empty positive scene", Sky { noise_std: Some(1.0), ..empty }),
    ]
    .map(|(name, sky)| -> Job { (name.to_owned(), Box::new(move || checks(sky, seed))) })
}
