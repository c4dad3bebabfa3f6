//! Every public item of `mlwg-samplers` 0.1.0.

use std::fmt::{Debug, Display};

use mlwg_posterior::Posterior;
use mlwg_samplers::{Chain, Error, Method, Sampler, Scatter, Settings, Statistics, StepSize};
use ndarray::{Array2, ArrayView2};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Plain;

fn _chain() {
    implements!(Chain: Plain + Clone + Debug);
    let _: fn(&mut Chain, u64) = Chain::advance;
    let _: fn(&Chain) -> u64 = Chain::cycles;
    let _: fn(&Chain) -> Array2<f64> = Chain::image;
    let _: fn(&Chain) -> Statistics = Chain::statistics;
}

fn _error() {
    implements!(Error: Plain + Clone + Debug + PartialEq + std::error::Error + Display);
    let _: Error = Error::NotSmooth;
    let _: Error = Error::Improper;
    variant!(Error::BlockTooSmall { side: usize, least: usize });
    let _: fn(f64) -> Error = Error::StepSize;
    variant!(Error::OutOfScale { what: &'static str, ratio: f64, limit: f64 });
    let _: Error = Error::Start;
}

fn _method() {
    implements!(Method: Plain + Clone + Copy + Debug + Default + PartialEq + Eq + Serialize + DeserializeOwned);
    const { assert!(Method::Hmc as u8 == 0 && Method::Mlwg as u8 == 1 && Method::Mala as u8 == 2) };
    let _: fn(Method) -> &'static str = Method::name;
}

fn _sampler() {
    implements!(Sampler: Plain + Clone + Debug);
    let _: fn(&Posterior, Settings) -> Result<Sampler, Error> = Sampler::new;
    let _: fn(&Sampler) -> &Posterior = Sampler::posterior;
    let _: fn(&Sampler) -> Option<usize> = Sampler::block;
    let _: fn(&Sampler, ArrayView2<'_, f64>, Scatter, u64, u64) -> Array2<f64> = Sampler::scatter;
    let _: fn(&Sampler, ArrayView2<'_, f64>, u64, u64) -> Result<Chain, Error> = Sampler::chain;
}

fn _scatter() {
    implements!(Scatter: Plain + Clone + Copy + Debug + Default + PartialEq + Eq + Serialize + DeserializeOwned);
    const { assert!(Scatter::Noise as u8 == 0 && Scatter::Factor as u8 == 1) };
}

fn _settings() {
    implements!(Settings: Plain + Clone + Debug + PartialEq);
    let _: fn(Method, u64) -> Settings = Settings::new;
    let _: fn(Settings, usize) -> Settings = Settings::block;
    let _: fn(Settings, StepSize) -> Settings = Settings::step_size;
}

fn _statistics() {
    implements!(Statistics: Plain + Clone + Debug);
    let _: fn(Statistics) -> f64 = |it| it.acceptance;
    let _: fn(Statistics) -> Array2<f64> = |it| it.region_acceptance;
    let _: fn(Statistics) -> f64 = |it| it.step_size;
    let _: fn(Statistics) -> u64 = |it| it.divergences;
    let _: fn(Statistics) -> f64 = |it| it.gradients_per_cycle;
}

fn _step_size() {
    implements!(StepSize: Plain + Clone + Copy + Debug + Default + PartialEq + Serialize + DeserializeOwned);
    let _: StepSize = StepSize::Auto;
    let _: fn(f64) -> StepSize = StepSize::AdaptFrom;
    let _: fn(f64) -> StepSize = StepSize::Fixed;
}
