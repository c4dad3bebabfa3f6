//! The setting `noise_map`: each pixel's noise, from an image.

use mlwg_formats::{Format, Image};
use mlwg_pipeline::Edition;
use ndarray::Array2;

use super::companion::{Companion, Companions, Cropped};
use crate::error::{refusal, refuse};
use crate::{Job, NoiseMapKind, Result};

// The words by which archives and libraries name each kind.
const WEIGHT_WORDS: &[&str] =
    &["IVAR", "INVVAR", "INVERSEVARIANCE", "IVM", "INVMSE", "WHT", "WGT", "WEIGHT", "WEIGHTS"];
const VARIANCE_WORDS: &[&str] = &["VAR", "VARIANCE", "VARIANCEUNCERTAINTY", "MSE", "STAT"];
const STD_WORDS: &[&str] =
    &["ERR", "ERROR", "STD", "STDDEV", "STDDEVUNCERTAINTY", "SIGMA", "RMS", "RMSE"];

/// The standard deviations for each of `channels`, and what the map was taken to hold. Pixels that it leaves
/// out become NaN in both.
pub(super) fn load(
    companions: &mut Companions,
    channels: &mut [Array2<f64>],
) -> Result<(Vec<Array2<f64>>, Option<NoiseMapKind>)> {
    let settings = &companions.job.settings;
    let Some(input) = &settings.noise_map else { return Ok((Vec::new(), None)) };
    let companion = Companion::new("noise_map", input, &settings.noise_map_plane);
    let Cropped { channels: mut maps, file } = companions.read_for_each_channel(&companion)?;
    let kind = NoiseMapKind::of(companions.job, &file).map_err(|error| companion.refused(error))?;
    for (levels, data) in maps.iter_mut().zip(channels) {
        for ((at, level), y) in levels.indexed_iter_mut().zip(data) {
            kind.apply(level, y, || companions.place(at))
                .map_err(|error| companion.refused(error))?;
        }
    }
    Ok((maps, Some(kind)))
}

/// The words of each name that the noise map in `file` has, the surest first: astropy's card, ESO's, the
/// extension's name, and the last word of the file's name.
fn names(job: &Job, file: &Image) -> Vec<Vec<String>> {
    let words = |name: &str| {
        let words = name.split(|c: char| !c.is_ascii_alphabetic()).filter(|word| !word.is_empty());
        Vec::from_iter(words.map(str::to_uppercase))
    };
    let of_file = || {
        // The name of a file that holds the image too says nothing about one of its extensions.
        let input =
            job.settings.noise_map.as_ref().filter(|input| input.name != job.inputs[0].name)?;
        let words = words(&input.name.file_name()?.to_string_lossy());
        let ending =
            words.iter().rposition(|word| ["FITS", "FIT", "FTS"].contains(&word.as_str()))?;
        Some(words[ending.checked_sub(1)?..ending].to_vec())
    };
    let cards =
        ["UTYPE", "HDUCLAS3", "EXTNAME"].into_iter().filter_map(|card| file.header_text(card));
    cards.map(|text| words(&text)).chain(of_file()).collect()
}

impl NoiseMapKind {
    /// What the noise map of `job` holds: as it is given, or else as its `file` says.
    pub(crate) fn of(job: &Job, file: &Image) -> Result<Self> {
        let reads_header = job.edition >= Edition::FIFTH && file.format() == Format::Fits;
        let names = if reads_header { names(job, file) } else { Vec::new() };
        match job.settings.noise_map_kind {
            Some(given) => Ok(given),
            None => names.iter().find_map(|words| Self::named(words)).unwrap_or(Ok(Self::Std)),
        }
    }

    /// The kind that a name of these `words` stands for, if any.
    fn named(words: &[String]) -> Option<Result<Self>> {
        let has = |known: &[&str]| words.iter().any(|word| known.contains(&word.as_str()));
        let is_inverse = has(&["INV", "INVERSE"]);
        if has(&["INVRMSE", "INVERR"]) || (is_inverse && has(STD_WORDS)) {
            return Some(Err(refusal(
                "it seems to hold one over the standard deviation: square it, and give `noise_map_kind=weight`",
            )));
        }
        match () {
            _ if has(WEIGHT_WORDS) || (is_inverse && has(VARIANCE_WORDS)) => Some(Ok(Self::Weight)),
            _ if has(VARIANCE_WORDS) => Some(Ok(Self::Variance)),
            _ => has(STD_WORDS).then_some(Ok(Self::Std)),
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Std => "std",
            Self::Variance => "variance",
            Self::Weight => "weight",
        }
    }

    /// Turns one `level` of a map into the standard deviation of the value `y`, or both into NaN. `place` says
    /// where they lie.
    pub(crate) fn apply(
        self,
        level: &mut f64,
        y: &mut f64,
        place: impl Fn() -> String,
    ) -> Result<()> {
        let value = *level;
        *level = match self {
            _ if y.is_nan() => f64::NAN,
            Self::Std => value,
            Self::Variance => value.abs().sqrt(),
            Self::Weight => value.abs().sqrt().recip(),
        };
        if !y.is_nan() && (value < 0.0 || *level == 0.0) {
            refuse!(
                "it is {value} at {}, but noise must be positive: mask that pixel or make it NaN, \
                 or check `noise_map_kind`",
                place()
            );
        }
        if !level.is_finite() {
            (*level, *y) = (f64::NAN, f64::NAN);
        }
        Ok(())
    }
}
