//! Warnings as values.

use mlwg_pipeline::{Control, Delta, Model, Options, Run, Warning};

use crate::scene;

#[test]
fn warnings_keep_their_numbers_in_a_stored_run_and_old_ones_their_text() {
    let (_, psf, data) = scene(24);
    let options = Options::new().noise_std(0.2).delta(Delta::Value(10.0));
    let folder = tempfile::tempdir().unwrap();
    let run = Run::create(&folder, data.view(), &psf, &options).unwrap();
    let model = run.prepare(&Control::new()).unwrap();
    let typed = model.typed_warnings();
    assert!(matches!(typed[..], [Warning::DoubtfulNoise { given: 0.2, is_map: false, .. }]));
    assert_eq!(model.warnings, [typed[0].to_string()]);
    assert_eq!(Run::open(&folder).unwrap().prepare(&Control::new()).unwrap(), model);

    let mut released = serde_json::to_value(&model).unwrap();
    released.as_object_mut().unwrap().remove("typed_warnings").unwrap();
    let released: Model = serde_json::from_value(released).unwrap();
    assert_eq!(released.typed_warnings(), [Warning::Stored(model.warnings[0].clone())]);
}
