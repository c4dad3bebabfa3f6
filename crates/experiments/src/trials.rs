//! Sound and faulty images of many kinds, and what the pipeline says of each. Their strengths are
//! free choices that define the study `verdicts`. Scenes run from 0 to 1.

use anyhow::{Result, ensure};
use mlwg_kernels::Stream;
use mlwg_pipeline::{
    Boundary, Control, Delta, Options, PriorKind, Psf, Warning, map, simulate, simulate_counts,
};
use mlwg_survey::Signs;
use mlwg_survey::filters::smooth;
use ndarray::{Array2, ArrayView2, s};
use serde::{Deserialize, Serialize};

use crate::faults::{Fault, add_faults};
use crate::score::error;
use crate::specimens::{Kind, Specimen};

/// A scene goes on this far around its frame.
const MARGIN: usize = 12;
const PSF_KINDS: [&str; 5] = ["gaussian", "disk", "motion", "moffat", "airy"];
/// The `δ` that is given with total variation, which suits photographs.
const GIVEN_DELTA: f64 = 20.0;
/// The sensitivity of the four pixels of a Bayer cell.
const MOSAIC_GAINS: [[f64; 2]; 2] = [[1.0, 0.7], [0.7, 0.45]];

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Subject {
    Photograph,
    Cells,
    Filaments,
    Stars,
    /// Cells in photons, of which the brightest pixel has 5 to 200.
    Counts,
    Blank,
}

/// What sets a trial apart from white noise with the true PSF and nothing given.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Condition {
    Plain,
    NoiseGiven,
    /// Total variation, with its `δ` given.
    DeltaGiven,
    CameraNoise,
    Jpeg,
    Resampled,
    /// The given PSF is 1.25 to 1.8 times as wide as the blur.
    TooWide,
    /// It is 0.5 to 0.8 times as wide.
    TooNarrow,
    /// It is of another kind, and about as wide.
    WrongKind,
    /// It is a streak that is off by 20 to 90 degrees.
    WrongAngle,
    /// An unsharp mask has added 0.7 to 2 times the detail.
    Sharpened,
    /// The darkest 10 to 40% of the pixels are cut off.
    ClippedBlack,
    /// The brightest 2 to 20% are.
    ClippedWhite,
    Mosaic,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Trial {
    /// With the seed, this decides all that is random.
    pub(crate) number: u64,
    pub(crate) subject: Subject,
    pub(crate) condition: Condition,
    pub(crate) side: usize,
}

/// What became of a trial.
pub(crate) struct Judged {
    /// The MAP's root mean square error over the data's, at the pixels that are not clipped.
    pub(crate) error_ratio: f64,
    /// Whether a warning casts doubt on the model or the input.
    pub(crate) is_warned: bool,
    pub(crate) fits: bool,
    pub(crate) signs: Option<Signs>,
}

/// A PSF whose light has about the standard deviation `width`.
fn psf_of(kind: &str, width: f64, angle: f64) -> Result<Psf> {
    let (fwhm, radius) = (2.2 * width, (5.0 * width).ceil());
    let parameters = match kind {
        "gaussian" => format!("sigma={width}"),
        "disk" => format!("radius={}", 2.0 * width),
        "motion" => format!("distance={},angle={angle}", 5.0 * width),
        _ => format!("fwhm={fwhm},radius={radius}"),
    };
    Ok(format!("{kind}:{parameters}").parse()?)
}

impl Trial {
    /// Makes the image, from one of `photographs` if it is one, and finds its MAP.
    pub(crate) fn run(
        &self,
        photographs: &[ArrayView2<f64>],
        seed: u64,
        control: &Control,
    ) -> Result<Judged> {
        let mut stream = Stream::new([seed, u64::MAX, 3, self.number]);
        let mut between = |low: f64, high: f64| low + (high - low) * stream.uniform();
        let seed = between(0.0, 1e15) as u64;
        let scene = self.scene(photographs, seed, &mut between)?;
        let (blur, psf) = self.blur_and_psf(&mut between)?;
        let noise_std = libm::exp(between(libm::log(0.003), libm::log(0.025)));
        let gain = libm::exp(-between(libm::log(5.0), libm::log(200.0)));
        let faults: &[Fault] = match self.condition {
            Condition::CameraNoise => &[Fault::Camera],
            Condition::Jpeg => &[Fault::Jpeg],
            Condition::Resampled => &[Fault::Resampled],
            _ => &[],
        };
        let mut data = if self.subject == Subject::Counts {
            simulate_counts(scene.view(), &blur, &Options::new().gain(gain).seed(seed))?
        } else {
            let blurred = simulate(scene.view(), &blur, 0.0, Boundary::Unknown, seed)?;
            add_faults(&blurred, noise_std, faults, seed)?.data
        };
        if self.condition == Condition::Sharpened {
            data = &data + between(0.7, 2.0) * (&data - smooth(data.view(), between(1.0, 2.5)));
        }
        let frame = s![MARGIN..MARGIN + self.side, MARGIN..MARGIN + self.side];
        let (mut data, mut truth) = (data.slice_move(frame), scene.slice_move(frame));
        if self.condition == Condition::Mosaic {
            let gains = Array2::from_shape_fn(data.dim(), |(i, j)| MOSAIC_GAINS[i % 2][j % 2]);
            (data, truth) = (data * &gains, truth * &gains);
        }
        let mut sorted = Vec::from_iter(data.iter().copied());
        sorted.sort_by(f64::total_cmp);
        let level = |share: f64| sorted[(share * sorted.len() as f64) as usize];
        let (black, white) = match self.condition {
            Condition::ClippedBlack => (level(between(0.1, 0.4)), f64::MAX),
            Condition::ClippedWhite => (f64::MIN, level(between(0.8, 0.98))),
            _ => (f64::MIN, f64::MAX),
        };
        data.mapv_inplace(|y| y.clamp(black, white));

        let options = match (self.condition, self.subject) {
            (Condition::NoiseGiven, Subject::Counts) => {
                Options::new().noise(mlwg_pipeline::Noise::Poisson).gain(gain)
            }
            (Condition::NoiseGiven, _) => Options::new().noise_std(noise_std),
            (Condition::DeltaGiven, _) => {
                Options::new().prior(PriorKind::Tv).delta(Delta::Value(GIVEN_DELTA))
            }
            _ => Options::new(),
        };
        let found = map(data.view(), &psf, &options, control)?;
        let error_of = |image: &Array2<f64>| {
            error(image.view(), truth.view(), |at| black < data[at] && data[at] < white)
        };
        let casts_doubt = |warning: &Warning| {
            !matches!(warning, Warning::FewPhotons | Warning::UnconvergedMap { .. })
        };
        Ok(Judged {
            error_ratio: error_of(&found.image) / error_of(&data),
            is_warned: found.model.typed_warnings().iter().any(casts_doubt),
            fits: found.model.misfit.is_none(),
            signs: Signs::new(data.view(), found.noise_std.view(), found.image.view(), &psf),
        })
    }

    fn scene(
        &self,
        photographs: &[ArrayView2<f64>],
        seed: u64,
        mut between: impl FnMut(f64, f64) -> f64,
    ) -> Result<Array2<f64>> {
        let side = self.side + 2 * MARGIN;
        let specimen = |kind, peak: f64| Specimen::new(kind, peak, side, seed).photons / peak;
        Ok(match self.subject {
            Subject::Photograph => {
                let whole = photographs[between(0.0, photographs.len() as f64) as usize];
                let shorter = whole.nrows().min(whole.ncols());
                ensure!(side <= shorter, "a photograph is too small for a side of {}", self.side);
                let [top, left] = [whole.nrows(), whole.ncols()]
                    .map(|len| between(0.0, (len - side) as f64) as usize);
                whole.slice(s![top..top + side, left..left + side]).to_owned()
            }
            Subject::Cells | Subject::Counts => 0.9 * specimen(Kind::Cells, 40.0),
            Subject::Filaments => 0.9 * specimen(Kind::Filaments, 40.0),
            Subject::Stars => 5.0 * specimen(Kind::Stars, 4000.0),
            Subject::Blank => Array2::from_elem((side, side), 0.4),
        })
    }

    /// The true blur, and the PSF that the pipeline is given.
    fn blur_and_psf(&self, mut between: impl FnMut(f64, f64) -> f64) -> Result<(Psf, Psf)> {
        let (width, angle) = (between(0.9, 2.0), between(0.0, 180.0));
        let index = between(0.0, PSF_KINDS.len() as f64) as usize;
        let kind =
            if self.condition == Condition::WrongAngle { "motion" } else { PSF_KINDS[index] };
        let given = match self.condition {
            Condition::TooWide => psf_of(kind, width * between(1.25, 1.8), angle),
            Condition::TooNarrow => psf_of(kind, width * between(0.5, 0.8), angle),
            Condition::WrongKind => {
                let other = index + between(1.0, PSF_KINDS.len() as f64) as usize;
                psf_of(PSF_KINDS[other % PSF_KINDS.len()], width, angle)
            }
            Condition::WrongAngle => psf_of(kind, width, angle + between(20.0, 90.0)),
            _ => psf_of(kind, width, angle),
        };
        Ok((psf_of(kind, width, angle)?, given?))
    }
}
