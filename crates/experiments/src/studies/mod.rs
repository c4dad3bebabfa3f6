//! The studies. A new one is a file here, a line in [`STUDIES`], and its TOML file.

mod calibration;
mod coupling;
mod delta;
mod dominance;
mod dominance_constant;
mod efficiency;
mod epsilon;
mod fixed_step;
mod house;
mod paper_table;
mod photons;
mod priors;
mod psfs;
mod robustness;
mod size;
mod smoothing;
mod sums;
mod timing;
mod varying;
mod verdicts;
mod volumes;

use anyhow::Result;
use serde::de::DeserializeOwned;
use statrs::statistics::{Data, Median};

use crate::config;
use crate::page::Page;
use crate::task::Task;

/// The settings of a study, as its file gives them for one profile.
pub(crate) trait Study {
    /// What there is to compute.
    fn tasks(&self) -> Result<Vec<Task>>;

    /// Makes tables, figures and text of the tasks that are done.
    fn report(&self, page: &mut Page) -> Result<()>;
}

type Parse = fn(toml::Table) -> Result<Box<dyn Study>>;

/// Each study's name and parser, in the order of the README.
pub(crate) const STUDIES: [(&str, Parse); 18] = [
    (epsilon::NAME, parse::<epsilon::Epsilon>),
    (size::NAME, parse::<size::Size>),
    (timing::NAME, parse::<timing::Timing>),
    (house::NAME, parse::<house::House>),
    (delta::NAME, parse::<delta::AdaptiveDelta>),
    (efficiency::NAME, parse::<efficiency::Efficiency>),
    (calibration::NAME, parse::<calibration::Calibration>),
    (priors::NAME, parse::<priors::Priors>),
    (robustness::NAME, parse::<robustness::Robustness>),
    (photons::NAME, parse::<photons::Photons>),
    (sums::NAME, parse::<sums::Sums>),
    (verdicts::NAME, parse::<verdicts::Verdicts>),
    (varying::NAME, parse::<varying::Varying>),
    (psfs::NAME, parse::<psfs::Psfs>),
    (volumes::NAME, parse::<volumes::Volumes>),
    (smoothing::NAME, parse::<smoothing::Smoothing>),
    (coupling::NAME, parse::<coupling::Coupling>),
    (dominance::NAME, parse::<dominance::Dominance>),
];

/// The studies that a folder of study files may lack, since the first release did not have them.
pub(crate) const OPTIONAL_STUDIES: [&str; 8] = [
    priors::NAME,
    robustness::NAME,
    photons::NAME,
    sums::NAME,
    verdicts::NAME,
    varying::NAME,
    psfs::NAME,
    volumes::NAME,
];

/// The studies that can run on a user's photographs.
pub(crate) const PHOTO_STUDIES: [&str; 3] = [priors::NAME, robustness::NAME, varying::NAME];

fn parse<S: Study + DeserializeOwned + 'static>(table: toml::Table) -> Result<Box<dyn Study>> {
    Ok(Box::new(config::typed::<S>(table)?))
}

/// How a figure or a table names a sampler.
fn title(sampler: mlwg_pipeline::Method) -> &'static str {
    match sampler {
        mlwg_pipeline::Method::Mala => "MALA",
        mlwg_pipeline::Method::Mlwg => "MLwG",
        _ => "local HMC",
    }
}

/// The median of the values that are numbers.
pub fn median(mut values: Vec<f64>) -> f64 {
    values.retain(|value| !value.is_nan());
    Data::new(values).median()
}
