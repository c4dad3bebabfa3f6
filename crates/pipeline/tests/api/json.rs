//! The JSON that the first release wrote for its public types still reads, with the same meaning.

use std::path::Path;

use mlwg_pipeline::{Boundary, Delta, Method, Model, Options, Scatter, StepSize, Summary};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

/// Reads a sample, and checks that all of it is written again.
#[track_caller]
fn read<T: Serialize + DeserializeOwned>(name: &str) -> T {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored/v1-json");
    let text = std::fs::read_to_string(folder.join(name)).unwrap();
    let value = serde_json::from_str(&text).unwrap();
    let (new, old) = (serde_json::to_value(&value).unwrap(), text.parse().unwrap());
    assert!(has_all(&new, &old), "{name} is now written as {new:#}");
    value
}

/// Keys may be added.
fn has_all(new: &Value, old: &Value) -> bool {
    let Some(old) = old.as_object() else { return new == old };
    old.iter().all(|(key, old)| new.get(key).is_some_and(|new| has_all(new, old)))
}

#[test]
fn options() {
    read::<Options>("options-default.json");
    let model = Options::new().noise_std(0.1).delta(Delta::Value(10.0)).epsilon(1e-4);
    let chains = model.boundary(Boundary::Zero).sampler(Method::Mlwg).chains(2).block(4).seed(5);
    let lengths = chains.warmup(200).draws(20).thin(3);
    let tuning = lengths.step_size(StepSize::AdaptFrom(1e-4)).scatter(Scatter::Factor);
    let all = tuning.credible(0.8).keep_draws(true).ness(true);
    assert_eq!(read::<Options>("options-given.json"), all);
}

#[test]
fn a_model() {
    let model: Model = read("model.json");
    assert_eq!((model.noise_std, model.delta, model.epsilon), (0.1, 10.0, 1e-4));
}

#[test]
fn summaries() {
    for (name, block) in [("summary-mlwg.json", Some(4)), ("summary-mala.json", None)] {
        let summary: Summary = read(name);
        assert_eq!((summary.block, summary.draws), (block, 20));
    }
}

#[test]
fn every_variant() {
    let variants = (
        [Delta::Auto, Delta::Marginal, Delta::Adaptive, Delta::Value(2.0)],
        [StepSize::Auto, StepSize::AdaptFrom(2.0), StepSize::Fixed(2.0)],
        [Method::Hmc, Method::Mlwg, Method::Mala],
        [Scatter::Noise, Scatter::Factor],
        [Boundary::Unknown, Boundary::Zero],
    );
    assert_eq!(variants, read("variants.json"));
}
