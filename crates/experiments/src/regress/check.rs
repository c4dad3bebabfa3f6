//! Estimates with their Monte Carlo error, and the ranges that they must lie in.

use mlwg_samplers::Chain;
use ndarray::Array2;
use serde::{Deserialize, Serialize};
use statrs::distribution::{ContinuousCDF, StudentsT};
use statrs::statistics::Statistics;

use crate::number::short;

/// The chance that a right sampler fails one check. With some 2000 checks, about one run in 500
/// then fails.
const FALSE_ALARM_RATE: f64 = 1e-6;
/// The batches whose means give a Monte Carlo error. Fewer would widen Student's interval.
const BATCHES: usize = 50;

pub(super) struct Check {
    quantity: String,
    value: f64,
    range: [f64; 2],
}

impl Check {
    pub(super) fn within(quantity: impl Into<String>, value: f64, range: [f64; 2]) -> Self {
        Self { quantity: quantity.into(), value, range }
    }

    pub(super) fn failure(&self) -> Option<String> {
        let Self { quantity, value, range: [low, high] } = self;
        let found = format!("{value:.6e} ({})", short(*value));
        let line = || format!("{quantity} should be from {low:.6e} to {high:.6e}, but is {found}");
        (!(low..=high).contains(&value)).then(line)
    }
}

/// Independent values, by their mean, standard deviation and number.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Sample {
    pub(super) mean: f64,
    pub(super) std: f64,
    pub(super) count: usize,
}

impl Sample {
    pub(super) fn of(values: &[f64]) -> Self {
        Self { mean: values.mean(), std: values.std_dev(), count: values.len() }
    }

    /// The standard error of the mean.
    pub(super) fn error(self) -> f64 {
        self.std / (self.count as f64).sqrt()
    }

    /// How many standard errors a mean may be off by, when they come from this sample.
    pub(super) fn leeway(self) -> f64 {
        let student = StudentsT::new(0.0, 1.0, self.count as f64 - 1.0);
        student.map_or(f64::NAN, |student| student.inverse_cdf(1.0 - FALSE_ALARM_RATE / 2.0))
    }

    pub(super) fn equals(self, quantity: impl Into<String>, exact: f64) -> Check {
        let gap = self.leeway() * self.error();
        Check::within(quantity, self.mean, [exact - gap, exact + gap])
    }

    pub(super) fn is_positive(self, quantity: impl Into<String>) -> Check {
        Check::within(quantity, self.mean, [self.leeway() * self.error(), f64::INFINITY])
    }
}

/// The means of `observe`'s values in batches of `draws` draws, `thin` cycles apart. A batch must be
/// much longer than the autocorrelation time.
pub(super) fn batch_means(
    chain: &mut Chain,
    draws: usize,
    thin: u64,
    observe: impl Fn(&Array2<f64>) -> Vec<f64>,
) -> Vec<Sample> {
    let mut means: Vec<[f64; BATCHES]> = Vec::new();
    for (batch, _) in ndarray::indices((BATCHES, draws)) {
        chain.advance(thin);
        let values = observe(&chain.image());
        means.resize(values.len(), [0.0; BATCHES]);
        for (means, value) in means.iter_mut().zip(values) {
            means[batch] += value / draws as f64;
        }
    }
    means.iter().map(|means| Sample::of(means)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failure_names_the_quantity_the_range_and_the_value() {
        let sample = Sample { mean: 2.0, std: 1.0, count: 10_000 };
        assert!((sample.leeway() - 4.895).abs() < 0.002);
        assert_eq!(sample.equals("mean", 2.04).failure(), None);
        let failure = sample.equals("mean", 2.06).failure().unwrap();
        assert!(
            failure.starts_with("mean should be from 2.011") && failure.ends_with("(2)"),
            "{failure}"
        );
        assert!(Sample { mean: f64::NAN, ..sample }.equals("mean", 2.0).failure().is_some());
    }
}
