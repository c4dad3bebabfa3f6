//! What the image has shown about itself, as lines, as keys of the summary, and as a picture.

use mlwg_pipeline::{Camera, Defect, Findings, Model};
use ndarray::{Array2, s};
use serde_json::{Value, json};

use crate::console::Console;
use crate::figure::figure;
use crate::input::channel_prefix;

/// The summary lists this many defects of a channel. The array `defects` has them all.
const MOST_LISTED: usize = 1000;
/// A mark is widened by a pixel on each side for every so many pixels of the picture's side.
const SIDE_FOR_A_PIXEL: usize = 300;

/// Tells what was chosen.
pub(crate) fn announce(model: &Model, prefix: &str, console: &Console) {
    let [noise, delta] = [model.noise_std, model.delta].map(figure);
    let mut line =
        format!("{prefix}noise-std {noise}, prior {}, delta {delta}", model.prior.name());
    line.extend(model.prior.has_epsilon().then(|| format!(", epsilon {}", figure(model.epsilon))));
    console.say(&line);
    lines(&model.findings).iter().for_each(|line| console.say(&format!("{prefix}{line}")));
    model.warnings.iter().for_each(|warning| console.warn(&format!("{prefix}{warning}")));
}

/// A line for each finding that the model uses.
fn lines(findings: &Findings) -> Vec<String> {
    let camera = findings.camera.map(|Camera { gain, offset, read_noise, .. }| {
        let [gain, offset, read_noise] = [gain, offset, read_noise].map(figure);
        let law = if findings.is_poisson {
            "the data are counts of photons"
        } else {
            "the noise grows with the signal"
        };
        format!("{law}: gain {gain}, offset {offset}, read-noise {read_noise}")
    });
    let points = findings.has_points.then(|| {
        "the scene has points such as stars or beads, and the prior keeps them sharp".to_owned()
    });
    let colour = findings.is_coloured.then(|| {
        "the noise is coloured, as after compression or resampling: its level is the one that matters for this blur".to_owned()
    });
    let error = (findings.psf_error > 0.0).then(|| {
        format!(
            "psf-error {}: the PSF seems off by that many pixels, so steep parts of the data are trusted less",
            figure(findings.psf_error)
        )
    });
    let defects = (findings.masks_defects && !findings.defects.is_empty()).then(|| {
        let (count, list) = (pixels(findings), Defect::describe(&findings.defects));
        format!("masked {count} {}: {list}", if count == 1 { "pixel" } else { "pixels" })
    });
    [camera, colour, error, defects, points].into_iter().flatten().collect()
}

/// The lines of all channels.
pub(super) fn all_lines(models: &[&Model]) -> Vec<String> {
    let of_channel = |(index, model): (usize, &&Model)| {
        let prefix = channel_prefix(index, models.len());
        lines(&model.findings).into_iter().map(move |line| format!("{prefix}{line}"))
    };
    models.iter().enumerate().flat_map(of_channel).collect()
}

/// One value for a grey image, and a list for colour.
pub(super) fn each(models: &[&Model], value: impl Fn(&Model) -> Value) -> Value {
    match models {
        [only] => value(only),
        _ => models.iter().map(|model| value(model)).collect(),
    }
}

/// The keys that go among the summary's settings.
pub(super) fn settings(models: &[&Model]) -> Value {
    let camera =
        |number: fn(Camera) -> f64| each(models, |model| json!(model.findings.camera.map(number)));
    json!({
        "noise": each(models, |model| json!(match model.findings {
            Findings { is_poisson: true, .. } => "poisson",
            Findings { camera: Some(_), .. } => "camera",
            _ => "white",
        })),
        "positive": each(models, |model| json!(model.is_positive)),
        "gain": camera(|camera| camera.gain),
        "offset": camera(|camera| camera.offset),
        "read_noise": camera(|camera| camera.read_noise),
        "psf_error": each(models, |model| json!(model.findings.psf_error)),
    })
}

/// The summary's key `defects`.
pub(super) fn defects(models: &[&Model]) -> Value {
    each(models, |Model { findings, .. }| {
        json!({
            "pixels": pixels(findings),
            "count": findings.defects.len(),
            "masked": findings.masks_defects,
            "list": findings.defects[..findings.defects.len().min(MOST_LISTED)],
        })
    })
}

/// `picture` without a value at the `marks`, which are widened so that a single pixel shows.
pub(super) fn marked(picture: &Array2<f64>, marks: &Array2<bool>) -> Array2<f64> {
    let ((rows, columns), mut picture) = (picture.dim(), picture.clone());
    let radius = rows.max(columns) / SIDE_FOR_A_PIXEL;
    let around = |at: usize, len: usize| at.saturating_sub(radius)..len.min(at + radius + 1);
    for ((i, j), _) in marks.indexed_iter().filter(|(_, is_marked)| **is_marked) {
        picture.slice_mut(s![around(i, rows), around(j, columns)]).fill(f64::NAN);
    }
    picture
}

fn pixels(findings: &Findings) -> usize {
    findings.defects.iter().map(|defect| defect.pixels).sum()
}
