//! Whether the intervals of sources' fluxes and positions hold.

use anyhow::{Result, ensure};
use mlwg_pipeline::{Control, Options};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::NAME;
use crate::lab::Lab;
use crate::page::{Page, Table};
use crate::records::Record;
use crate::row::Chains;
use crate::score::mean;
use crate::stars::{self, Kind, Star};
use crate::studies::Study;
use crate::task::Task;

const KEYS: [&str; 3] = ["flux_coverage", "position_coverage", "flux_bias"];
/// About the pixels of a field for each star or pair.
const PIXELS_EACH: usize = 324;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Sources {
    kinds: Vec<Kind>,
    /// The number of random fields of each kind.
    repeats: u64,
    /// The stars or pairs along a field's side.
    across: usize,
    hmc: Chains,
}

#[derive(Serialize)]
struct Case {
    kind: Kind,
    repeat: u64,
    across: usize,
    #[serde(flatten)]
    chains: Chains,
}

fn word(kind: &Kind) -> String {
    format!("{kind:?}").to_lowercase()
}

impl Case {
    fn name(&self) -> String {
        format!("sources-{}-{}", word(&self.kind), self.repeat)
    }

    fn measure(&self, lab: &Lab, control: &Control) -> Result<Record> {
        let seed = lab.seed ^ (3 * self.repeat + self.kind as u64).reverse_bits();
        let options = self.chains.apply(Options::new().seed(seed));
        let stars = stars::measure(self.kind, self.across, seed, options, control)?;
        let average = |of: fn(&Star) -> f64| mean(&Vec::from_iter(stars.iter().map(of)));
        Ok(Record(json!({
            KEYS[0]: average(Star::flux_coverage),
            KEYS[1]: average(Star::position_coverage),
            KEYS[2]: average(|star| star.errors()[0]),
        })))
    }
}

impl Sources {
    fn cases(&self) -> Vec<Case> {
        let case =
            |kind, repeat| Case { kind, repeat, across: self.across, chains: self.hmc.clone() };
        let of_kind = |&kind: &Kind| (0..self.repeats).map(move |repeat| case(kind, repeat));
        self.kinds.iter().flat_map(of_kind).collect()
    }
}

impl Study for Sources {
    fn tasks(&self) -> Result<Vec<Task>> {
        ensure!(
            (2..=30).contains(&self.across),
            "across must be from 2 to 30, not {}",
            self.across
        );
        ensure!(self.repeats <= 1000, "repeats must be at most 1000");
        let cost = 2.0 * self.hmc.cost(PIXELS_EACH * self.across * self.across);
        let task = |case: Case| Task::new((NAME, case.name()), None, cost, case, Case::measure);
        Ok(self.cases().into_iter().map(task).collect())
    }

    fn report(&self, page: &mut Page) -> Result<()> {
        page.paragraph(&format!(
            "`--sources` on made-up stars between pixels, with a camera's noise: alone, in pairs 2 to 4 \
             widths of the PSF apart, and overexposed up to 4 times. The coverage is that of 90% \
             intervals, and the bias is in standard deviations. {} fields of each kind, with {} stars or \
             pairs each; local HMC {}.",
            self.repeats,
            self.across * self.across,
            self.hmc.describe()
        ));
        let (cases, records) = (self.cases(), page.records);
        let average = |kind: &Kind, key| {
            mean(
                &records
                    .column(cases.iter().filter(|case| case.kind == *kind).map(Case::name), key),
            )
        };
        let table = Table::of(&self.kinds).text("stars", word);
        let table =
            KEYS.iter().fold(table, |table, key| table.number(key, |kind| average(kind, key)));
        page.table("-sources", &table)
    }
}
