//! A Rust program can do what the command does. The command's own tests cover the rest.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use mlwg_job::{
    Advice, Command, Delta, Error, Event, Form, FrameStatus, Front, Input, Job, Outcome, Quantity,
    Settings, Tile, Value, Warning, Work,
};
use ndarray::{Array2, Array3, Axis, stack};

const PSF: &str = "gaussian:sigma=1,radius=2";

fn data() -> Array2<f64> {
    let sharp = Array2::from_shape_fn((20, 23), |(i, j)| 50.0 + 100.0 * f64::from(i > j));
    let settings = Settings::new().noise_std(3.0.into());
    let job = Job::new(Command::Simulate, [Input::array("sharp", sharp)], PSF, settings);
    let Ok(Outcome::Simulated(mut data)) = job.run(&Front::new()) else { panic!("no data") };
    data.remove(0)
}

/// Far too short to converge.
fn short() -> Settings {
    let model = Settings::new().noise_std(3.0.into()).delta(Delta::Value(0.05));
    model.chains(2).warmup(20).draws(10).thin(1)
}

fn deblur(image: impl mlwg_job::Array + 'static, settings: Settings) -> Job {
    Job::new(Command::Deblur, [Input::array("image", image)], PSF, settings)
}

#[test]
fn a_colour_array_gets_a_verdict_with_advice_that_can_be_followed() {
    let colour = stack![Axis(2), data(), data() + 8.0, 255.0 - data()];
    let heard = Arc::new(Mutex::new(Vec::new()));
    let ear = heard.clone();
    let front = Front::new().on_event(move |event| ear.lock().unwrap().push(event));
    let (job, out) = (deblur(colour, short()), tempfile::tempdir().unwrap());
    let (Ok(Outcome::Deblur(passing)), Ok(Outcome::Deblur(kept))) =
        (job.run(&front), job.run_into(out.path(), false, &front))
    else {
        panic!("no posterior")
    };
    let Ok(Outcome::Deblur(red)) = deblur(data(), short()).run(&front) else { panic!("no red") };
    assert_eq!(passing.channels()[0].upper, red.channels()[0].upper);
    assert_eq!(passing.channels()[0].mean, kept.channels()[0].mean);
    assert!(matches!(passing.verdict().advice, Some(Advice::MoreDraws { can_resume: false, .. })));
    assert!(matches!(kept.verdict().advice, Some(Advice::MoreDraws { can_resume: true, .. })));
    let is_verdict = |event: &&Event| matches!(event, Event::Warning(remark) if matches!(remark.content, Warning::Verdict(_)));
    assert_eq!(heard.lock().unwrap().iter().filter(is_verdict).count(), 3);
    assert!(out.path().join("mean.npy").exists() && !out.path().join("report.html").exists());
}

#[test]
fn stored_frames_are_shared_out_and_finished_from_their_folder_alone() {
    let (folder, front) = (tempfile::tempdir().unwrap(), Front::new());
    let (file, out) = (folder.path().join("stack.npy"), folder.path().join("out"));
    ndarray_npy::write_npy(&file, &stack![Axis(0), data(), data() * f64::NAN, data()]).unwrap();
    let job =
        Job::new(Command::Deblur, [(&file).into()], PSF, short().plane("all".parse().unwrap()));
    assert_eq!(job.set_up(&out, false, &front).unwrap().share_out(2).unwrap(), 2);
    Work::run_task(&out, 0, &front).unwrap();
    assert!(out.join("frames/2/mean.npy").exists() && !out.join("summary.json").exists());
    let Ok(Outcome::Frames(all)) = Work::open(&out).unwrap().finish(&front) else { panic!() };
    let ends = Vec::from_iter(all.frames().map(|(.., status)| status));
    assert_eq!(ends, [FrameStatus::NotConverged, FrameStatus::Failed, FrameStatus::NotConverged]);
}

#[test]
fn a_stop_is_an_error_of_its_own() {
    let front = Front::new().stop_when(Arc::new(AtomicBool::new(true)));
    assert!(matches!(deblur(data(), short()).run(&front), Err(Error::Stopped)));
}

#[test]
fn every_setting_is_set_by_its_name_and_survives_storing() {
    for setting in Settings::DECLARATIONS {
        let texts = match setting.form {
            _ if setting.name == "psf_grid" => vec!["2x3"],
            _ if setting.name == "tile" => vec!["auto", "off", "32"],
            _ if setting.name == "voxel" => vec!["0.3,0.13,0.13", "0.3,0.13", "0.13"],
            _ if setting.name == "mask_bits" => vec!["4", "4,16", "0x14", "~32"],
            Form::Switch => vec!["true"],
            Form::Number | Form::List => vec!["3"],
            Form::Choice(names) => names(),
            Form::Image | Form::NumberOrImage => vec!["file.npy"],

            _ => vec!["1:,:5"],
        };
        let stored = |text: &str| {
            let settings = Settings::new().set(setting.name, Value::Text(text.into())).unwrap();
            let stored = serde_json::json!(settings);
            let read: Settings = serde_json::from_value(stored.clone()).unwrap();
            assert_eq!(format!("{read:?}"), format!("{settings:?}"));
            stored
        };
        let changed =
            texts.into_iter().filter(|text| stored(text) != serde_json::json!(Settings::new()));
        assert!(changed.count() > 0, "{} is not stored", setting.name);
    }
}

#[test]
fn a_setting_without_effect_is_refused_in_the_spelling_of_the_front() {
    let front = Front::new().spelling(|name, value| format!("<{name} {value:?}>"));
    let refusal = |job: Job| front.spell(job.run(&front).unwrap_err());
    let plane = Settings::new().mask_plane("1".parse().unwrap());
    assert_eq!(refusal(deblur(data(), plane)), "<mask_plane None> needs <mask None>");
    let map =
        Job::new(Command::Map, [Input::array("image", data())], PSF, Settings::new().chains(2));
    assert!(refusal(map).contains("takes no <chains None>"));
    assert!(refusal(deblur(Array3::ones((9, 9, 9)), short())).contains("<plane Some(\"N\")>"));
    assert_eq!(front.spell("`a` ` `seed=1` `"), "`a` ` <seed Some(\"1\")> `");
}

#[test]
fn tiles_through_an_executor_give_the_images_of_a_local_run() {
    let (job, calls) = (deblur(data(), short().tile(Tile::Side(16))), Arc::new(Mutex::new(0)));
    let count = calls.clone();
    let front = Front::new().executor(move |tile| {
        *count.lock().unwrap() += 1;
        mlwg_job::run_tile(&tile, &Front::new())
    });
    let [Outcome::Deblur(local), Outcome::Deblur(sent)] =
        [Front::new(), front].map(|front| job.run(&front).unwrap())
    else {
        panic!("not two posteriors")
    };
    assert_eq!(*calls.lock().unwrap(), job.plan(&Front::new()).unwrap().tiles);
    let whole = &local.channels()[0];
    assert_eq!(sent.image(0, Quantity::Mean).unwrap().as_ref(), Some(&whole.mean));
    assert_eq!((whole.residual.dim(), whole.glimpses[0].dim()), (data().dim(), data().dim()));
    assert!(
        sent.channels_without_images()[0].mean.is_empty()
            && sent.image(1, Quantity::Mean).unwrap().is_none()
    );
}
