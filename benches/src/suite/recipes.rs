//! How each problem was made from the free images. Today's defaults may choose another model than the frozen one.

use anyhow::{Result, bail};
use mlwg_formats::Selection;
use mlwg_job::{Command, Event, Front, Input, Job, ResolvedPosterior, Settings, Value};
use ndarray::{Array2, Array3, ArrayD, s};

use crate::workloads::{DELTA, EPSILON, GAUSSIAN, NOISE_STD};

/// Data are rounded to this, which is a tenth of the least noise, so that their files are small.
const DATA_STEP: f64 = 1.0 / 1024.0;

struct Recipe {
    scene: ArrayD<f64>,
    psf: &'static str,
    /// The settings of the simulation, as `name=value` with spaces between them.
    recording: String,
    /// Those of the model.
    model: String,
}

/// The central square of a free image, in `[0, 1]`.
macro_rules! centre {
    ($name:literal, $side:expr) => {
        centre(include_bytes!(concat!("../../../experiments/images/", $name, ".png")), $side)
    };
}

fn centre(file: &[u8], side: usize) -> Array2<f64> {
    let image =
        mlwg_formats::decode(file, &Selection::default()).expect("a PNG").into_channels().remove(0);
    let first = (image.nrows() - side) / 2;
    &image.slice(s![first..first + side, first..first + side]) / 255.0
}

/// Under white noise and total variation, with all given and black outside.
fn total_variation(
    scene: Array2<f64>,
    psf: &'static str,
    [noise_std, delta, epsilon]: [f64; 3],
) -> Recipe {
    let recording = format!("boundary=zero noise_std={noise_std}");
    Recipe {
        scene: scene.into_dyn(),
        psf,
        model: format!("{recording} delta={delta} epsilon={epsilon}"),
        recording,
    }
}

/// The brightest places of `hubble`, shrunk to points on a flat sky.
fn points(side: usize) -> Array2<f64> {
    let whole = centre!("hubble", 256);
    let block = whole.nrows() / side;
    let blocks = whole.exact_chunks((block, block));
    ndarray::Zip::from(blocks).map_collect(|block| match block.mean().unwrap_or(0.0) {
        bright @ 0.25.. => 4.0 * bright,
        _ => 0.05,
    })
}

/// Two parts of `hubble`, each at a depth of its own.
fn layers() -> Array3<f64> {
    let shrunk = points(40).mapv_into(|light| light - 0.05);
    let glow = |plane: usize, depth: f64| (-(plane as f64 - depth).powi(2)).exp();
    Array3::from_shape_fn((8, 20, 20), |(k, i, j)| {
        0.1 + glow(k, 2.0) * shrunk[[i, j]] + glow(k, 4.5) * shrunk[[i + 20, j + 20]]
    })
}

fn recipe(name: &str) -> Result<Recipe> {
    let paper = |side, epsilon| {
        total_variation(centre!("camera", side), GAUSSIAN, [NOISE_STD, DELTA, epsilon])
    };
    let with_settings = |scene: ArrayD<f64>, psf, recording: &str, model: &str| Recipe {
        scene,
        psf,
        recording: recording.to_owned(),
        model: model.to_owned(),
    };
    Ok(match name {
        "small" => {
            total_variation(centre!("camera", 24), "gaussian:sigma=1,radius=3", [0.02, 20.0, 1e-3])
        }
        "epsilon-3" => paper(64, 1e-3),
        "epsilon-7" => paper(64, 1e-7),
        "paper-128" => paper(128, EPSILON),
        "paper-256" => paper(256, EPSILON),
        "paper-512" => paper(512, EPSILON),
        "dense" => total_variation(
            centre!("coins", 48),
            "moffat:fwhm=4,beta=2.5,radius=8",
            [NOISE_STD, 20.0, EPSILON],
        ),
        "streak" => total_variation(
            centre!("astronaut", 48),
            "motion:length=9,angle=30",
            [NOISE_STD, 20.0, EPSILON],
        ),
        "photograph" => with_settings(
            centre!("coffee", 48).into_dyn(),
            "gaussian:sigma=1.5,radius=5",
            "noise_std=0.01",
            "",
        ),
        "counts" => {
            let (photons, counted) =
                ((12.0 * centre!("tissue", 32)).into_dyn(), "noise=poisson boundary=zero");
            with_settings(photons, "airy:fwhm=2.5,radius=5", counted, counted)
        }
        "stars" => {
            let given = "noise_std=0.01 boundary=zero";
            with_settings(points(32).into_dyn(), "moffat:fwhm=2.5,beta=3,radius=5", given, given)
        }
        "volume" => {
            let given = "volume=true noise_std=0.02 boundary=zero";
            with_settings(layers().into_dyn(), "gaussian:sigma=1,sigma_z=1", given, given)
        }
        _ => bail!("it has no recipe"),
    })
}

fn settings(line: &str) -> Result<Settings> {
    let mut pairs = line.split_whitespace().filter_map(|pair| pair.split_once('='));
    Ok(pairs
        .try_fold(Settings::new(), |all, (name, value)| all.set(name, Value::Text(value.into())))?)
}

/// Blurs the scene of a problem, and chooses its model. What that has found is shown by `say`.
pub(super) fn make(name: &str, say: &dyn Fn(&str)) -> Result<ResolvedPosterior> {
    let (Recipe { scene, psf, recording, model }, folder) = (recipe(name)?, tempfile::tempdir()?);
    let file = folder.path().join("data.npy");
    Job::new(Command::Simulate, [Input::array("scene", scene)], psf, settings(&recording)?)
        .run_into(&file, false, &Front::new())?;
    let data = ndarray_npy::read_npy::<_, ArrayD<f64>>(file)?
        .mapv_into(|y| (y / DATA_STEP).round() * DATA_STEP);
    let (sender, remarks) = std::sync::mpsc::channel();
    let front = Front::new().on_event(move |event| match event {
        Event::Note(note) => drop(sender.send(note.to_string())),
        Event::Warning(warning) => drop(sender.send(format!("warning: {warning}"))),
        _ => {}
    });
    let posterior = Job::new(Command::Deblur, [Input::array("data", data)], psf, settings(&model)?)
        .posterior(&front)?;
    remarks.try_iter().for_each(|remark| say(&format!("{name}: {remark}")));
    Ok(posterior)
}
