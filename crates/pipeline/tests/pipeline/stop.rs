//! A stop is obeyed before the chains begin, too.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use mlwg_pipeline::{Control, Error, Options, Run, fit_psf_with, map};

use crate::scene;

#[test]
fn a_stop_ends_the_survey_wherever_one_is_made() {
    let (_, psf, mut data) = scene(40);
    let control = Control::new().stop_when(Arc::new(AtomicBool::new(true)));
    let control = control.on_progress(|progress| panic!("the survey led on to {progress:?}"));
    let options = Options::new();
    assert!(matches!(map(data.view(), &psf, &options, &control), Err(Error::Stopped)));
    let fitted = fit_psf_with(data.view(), "gaussian:sigma=auto", &control);
    assert!(matches!(fitted, Err(Error::Stopped)));

    // The sampler refuses this pixel, so the check surveys the image to see whether it is masked.
    data[[20, 20]] = 1e12;
    Run::check(data.view(), &psf, &options).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let run = Run::create_with(&folder, data.view(), &psf, &options, &control);
    assert!(matches!(run, Err(Error::Stopped)));
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}
