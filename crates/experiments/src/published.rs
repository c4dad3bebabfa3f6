//! The paper's numbers, and when ours count as the same.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use mlwg_pipeline::Method;
use serde::Deserialize;

pub(crate) static PUBLISHED: LazyLock<Published> = LazyLock::new(|| {
    toml::from_str(include_str!("../../../experiments/published.toml")).expect("a valid file")
});

#[derive(Deserialize)]
pub(crate) struct Published {
    pub(crate) images: BTreeMap<String, PublishedImage>,
    pub(crate) protocol: Protocol,
    /// By study, case and sampler, with slashes between.
    rows: BTreeMap<String, BTreeMap<String, f64>>,
}

#[derive(Deserialize)]
pub(crate) struct PublishedImage {
    pub(crate) file: String,
    pub(crate) sha256: String,
    pub(crate) delta: f64,
    /// The studies that are about it.
    pub(crate) studies: Vec<String>,
    pub(crate) psf: String,
}

#[derive(Deserialize)]
pub(crate) struct Protocol {
    pub(crate) chains: usize,
    pub(crate) draws: usize,
    pub(crate) thin: u64,
    pub(crate) noise_std: f64,
    pub(crate) side: usize,
    pub(crate) epsilon: f64,
    pub(crate) block: usize,
}

impl Published {
    pub(crate) fn value(&self, row: &str, key: &str) -> Option<f64> {
        self.rows.get(row)?.get(key).copied()
    }
}

/// What the paper reports.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Quantity {
    StepSize,
    Acceptance,
    MinNess,
    MaxPsrf,
    MedianPsrf,
    Delta,
}

impl Quantity {
    pub(crate) const PER_ROW: [Self; 5] =
        [Self::StepSize, Self::Acceptance, Self::MinNess, Self::MaxPsrf, Self::MedianPsrf];

    pub(crate) fn key(self) -> &'static str {
        ["step_size", "acceptance", "min_ness", "max_psrf", "median_psrf", "delta"][self as usize]
    }

    /// The range of measured values that reproduce the `paper`'s, as `docs/studies.md` gives it.
    pub(crate) fn range(self, sampler: Method, paper: f64) -> [f64; 2] {
        let widening = if sampler == Method::Mala { 2.0 } else { 1.0 };
        let within = |gap: f64| [paper - gap, paper + gap];
        match self {
            Self::StepSize => within(0.05 * widening * paper),
            Self::Acceptance => within(0.015 * widening),
            Self::MinNess => [paper / 1.5, paper * 1.5],
            Self::MaxPsrf if paper < 1.05 => within(0.02),
            Self::MaxPsrf => [0.5, 2.0].map(|factor| 1.0 + factor * (paper - 1.0)),
            Self::MedianPsrf => within(0.01),
            Self::Delta => within(0.1 * paper),
        }
    }
}

/// One of our figures beside the paper's.
pub(crate) struct Comparison {
    pub(crate) case: String,
    pub(crate) sampler: Option<Method>,
    pub(crate) quantity: Quantity,
    pub(crate) paper: f64,
    /// None if the row has not been run.
    pub(crate) measured: Option<f64>,
    pub(crate) is_stand_in: bool,
    pub(crate) is_papers_problem: bool,
    pub(crate) is_long_enough: bool,
    /// Whether it was set, and not measured.
    pub(crate) is_given: bool,
}

impl Comparison {
    pub(crate) fn verdict(&self) -> &'static str {
        let [low, high] = self.quantity.range(self.sampler.unwrap_or_default(), self.paper);
        match self.measured {
            None => "not run",
            _ if self.is_stand_in => "no verdict: stand-in image",
            _ if !self.is_papers_problem => "no verdict: another problem",
            _ if self.is_given => "no verdict: given",
            _ if !self.is_long_enough => "no verdict: short run",
            Some(measured) if (low..=high).contains(&measured) => "reproduced",
            _ => "differs",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn verdict(quantity: Quantity, sampler: Method, paper: f64, measured: f64) -> &'static str {
        let comparison = Comparison {
            case: String::new(),
            sampler: Some(sampler),
            quantity,
            paper,
            measured: Some(measured),
            is_stand_in: false,
            is_papers_problem: true,
            is_long_enough: true,
            is_given: false,
        };
        comparison.verdict()
    }

    #[test]
    fn each_tolerance_has_an_inside_and_an_outside() {
        for (quantity, sampler, paper, inside, outside) in [
            (Quantity::StepSize, Method::Mlwg, 1.0, 1.049, 1.051),
            (Quantity::StepSize, Method::Mala, 1.0, 0.901, 0.899),
            (Quantity::Acceptance, Method::Mlwg, 0.5, 0.514, 0.516),
            (Quantity::Acceptance, Method::Mala, 0.5, 0.471, 0.469),
            (Quantity::MinNess, Method::Mlwg, 0.03, 0.0201, 0.0199),
            (Quantity::MaxPsrf, Method::Mlwg, 1.03, 1.049, 1.051),
            (Quantity::MaxPsrf, Method::Mala, 1.2, 1.39, 1.09),
            (Quantity::MedianPsrf, Method::Mlwg, 1.0, 1.009, f64::NAN),
            (Quantity::Delta, Method::Hmc, 30.0, 32.9, 33.1),
        ] {
            assert_eq!(verdict(quantity, sampler, paper, inside), "reproduced", "{quantity:?}");
            assert_eq!(verdict(quantity, sampler, paper, outside), "differs", "{quantity:?}");
        }
    }
}
