//! The noise model of an image.
//!
//! The spectrum says how much disturbs the result over the whole image. A regression over small
//! cells says where: evenly, in the bright parts, or on the slopes.

mod cells;
#[cfg(feature = "unstable")]
pub(crate) mod growth;
mod known;
mod model;
mod rough;

use mlwg_posterior::Psf;
use ndarray::{Array2, ArrayView2};

use self::cells::{Cell, Line};
pub use self::known::Known;
pub use self::model::{Camera, NoiseModel, with_psf_error};
pub(crate) use self::rough::smallest_step;
pub use self::rough::{estimate_noise, estimate_noise_until};
use crate::local::{self, SQUARED_SLOPE_OF_NOISE, quantile};
use crate::patch;
use crate::spectrum::Spectrum;
use crate::stop::{Stop, unless_stopped};

/// The side of the filter that leaves the noise.
const FILTER_SIDE: usize = 9;
/// For white noise the filter expects this many times the image's contrast, to shut the scene out.
const WHITE_CONTRAST_FACTOR: f64 = 30.0;
const LEAST_CELLS: usize = 8;
/// The share of the cells that lie below the darkest level. A tenth as many lie above the brightest.
const DARK_CELL_SHARE: f64 = 0.02;
/// Noise grows with the signal if the gain is this many standard errors, and the brightest level has
/// this many times the variance of the darkest.
const LEAST_GAIN_SIGNIFICANCE: f64 = 6.0;
const LEAST_VARIANCE_GROWTH: f64 = 1.6;
/// If flat regions have more than this share of the spectrum's noise, they are taken to have it all.
const EVEN_NOISE_SHARE: f64 = 0.8;
/// The regression's level for flat regions must be this share of what the quietest cells show. A lower
/// one is a guess, in a scene that has edges everywhere.
const LEAST_QUIET_SHARE: f64 = 0.6;
/// Coloured noise fills the zeros of the PSF's transform just as an error would. Where that may hide
/// one, this many pixels are assumed, which costs an exact PSF little.
const HIDDEN_PSF_ERROR: f64 = 0.1;
/// Beyond this many pixels, edges would count for nothing at all.
const MOST_PSF_ERROR: f64 = 1.0;

/// What an image shows of its noise. Variances are in units of the first estimate's.
pub(crate) struct NoiseEvidence {
    /// The noise's variance over the whole image, and the same of the PSF's error.
    noise: f64,
    error: f64,
    /// The most that the PSF's error can be.
    most_error: f64,
    is_coloured: bool,
    /// Whether the scene hides the noise at all frequencies.
    is_hidden: bool,
    /// Each cell's power is scaled so that even noise gives `noise`.
    cells: Vec<Cell>,
    /// The levels of the darkest and brightest cells.
    dark: f64,
    bright: f64,
    /// The smallest difference between the data's values.
    step: f64,
}

impl NoiseEvidence {
    /// `image` has no gaps, and is in units of the first estimate, as is its smallest `step`.
    pub(crate) fn new(
        image: ArrayView2<f64>,
        usable: ArrayView2<bool>,
        psf: &Psf,
        spectrum: Option<&Spectrum>,
        step: f64,
        stop: Stop,
    ) -> Option<Self> {
        let (noise, error) = spectrum.map_or((1.0, 0.0), |s| (s.noise(), s.psf_error()));
        let is_coloured = spectrum.is_some_and(|spectrum| spectrum.terms.colour);
        let contrast = patch::contrast(image) / noise.max(1.0)
            * if is_coloured { 1.0 } else { WHITE_CONTRAST_FACTOR };
        let precision = patch::precision(psf.values(), contrast, (FILTER_SIDE, FILTER_SIDE));
        let centre = precision.row(FILTER_SIDE * FILTER_SIDE / 2);
        let mut filter =
            Array2::from_shape_fn((FILTER_SIDE, FILTER_SIDE), |(i, j)| centre[i * FILTER_SIDE + j]);
        filter /= match spectrum {
            Some(spectrum) if is_coloured => spectrum.noise_through(filter.view()) / noise,
            _ => filter.pow2().sum(),
        }
        .sqrt();

        let level = unless_stopped(local::level(image), stop)?;
        let mut slopes = unless_stopped(local::squared_slope(image), stop)?;
        let quiet = quantile(&mut Vec::from_iter(slopes.iter().copied()), 0.2).unwrap_or(0.0);
        let of_noise = (2.0 * SQUARED_SLOPE_OF_NOISE * noise).min(3.0 * quiet);
        slopes.mapv_inplace(|square| (square - of_noise).max(0.0));
        let measure = |filter: &Array2<f64>| {
            cells::measure(image, usable, filter.view(), psf, level.view(), slopes.view(), stop)
        };
        let mut cells = measure(&filter)?;
        if let Some(spectrum) = spectrum.filter(|_| is_coloured) {
            // The filter sees the noise at other frequencies than those that matter, and the bump
            // carries its level over. Were the bump the scene's, quiet regions would not show it.
            let band = spectrum.band_filter(FILTER_SIDE);
            let in_band = measure(&(&band * (noise / spectrum.noise_through(band.view())).sqrt()))?;
            let shown = cells::quiet_power(&in_band).zip(cells::quiet_power(&cells));
            let share = shown.map_or(1.0, |(in_band, carried)| (in_band / carried).min(1.0));
            cells.iter_mut().for_each(|cell| cell.power *= share);
        }
        cells::limit_scene_power(&mut cells);
        let most_error = spectrum.map_or(0.0, |spectrum| spectrum.most_psf_error);
        let mut levels = Vec::from_iter(cells.iter().map(|cell| cell.level));
        if cells.len() < LEAST_CELLS {
            (cells, levels) = (Vec::new(), level.into_iter().collect());
        }
        let [dark, bright] = [DARK_CELL_SHARE, 1.0 - 0.1 * DARK_CELL_SHARE]
            .map(|share| quantile(&mut levels, share).unwrap_or(0.0));
        let is_hidden = !spectrum.is_some_and(Spectrum::shows_noise);
        Some(Self { noise, error, most_error, is_coloured, is_hidden, cells, dark, bright, step })
    }

    /// The model, with what is `known` in this image's units too. There is none if a gain is asked
    /// for and the image is too small to show one.
    pub(crate) fn model(&self, known: &Known) -> Option<NoiseModel> {
        let free = Line::fit(&self.cells, self.dark, None, None);
        let grows = known.grows.unwrap_or_else(|| {
            known.has_camera()
                || free.is_some_and(|line| {
                    line.significance > LEAST_GAIN_SIGNIFICANCE
                        && line.gain * (self.bright - self.dark)
                            > (LEAST_VARIANCE_GROWTH - 1.0) * line.base
                })
        });
        let (camera, mut floor, flat) = if grows {
            let camera = self.camera(known, free)?;
            let at = |level: f64| {
                camera.gain * (level - camera.offset).max(0.0) + camera.read_noise.powi(2)
            };
            // Below about one photon a Gaussian law is far too sure of itself.
            let floor = at(self.dark).max((0.5 * camera.gain.min(self.step)).powi(2));
            (Some(camera), floor, self.mean(|cell| at(cell.level).max(floor)))
        } else {
            let quiet = cells::quiet_power(&self.cells).unwrap_or(0.0);
            let flat =
                Line::fit(&self.cells, self.dark, None, Some(0.0)).map_or(self.noise, |line| {
                    if line.base < LEAST_QUIET_SHARE * quiet { quiet } else { line.base }
                });
            let flat = self.even_level(flat);
            (None, flat, flat)
        };

        let unexplained =
            if flat < EVEN_NOISE_SHARE * self.noise { self.noise - flat } else { 0.0 };
        let slopes = self.mean(|cell| cell.squared_slope);
        let in_pixels = |variance: f64| if slopes > 0.0 { (variance / slopes).sqrt() } else { 0.0 };
        let shown = in_pixels((unexplained + self.error).min(self.most_error));
        let found = shown.min(MOST_PSF_ERROR).max(in_pixels(self.most_error).min(HIDDEN_PSF_ERROR));
        let psf_error = known.psf_error.unwrap_or(found);
        if known.psf_error == Some(0.0) && camera.is_none() {
            floor += unexplained;
        }
        let floor = floor.max(self.step * self.step / 12.0).max(1e-4).sqrt();
        Some(NoiseModel { floor, camera, psf_error, is_coloured: self.is_coloured })
    }

    /// The variance of even noise, given what flat regions show.
    fn even_level(&self, flat: f64) -> f64 {
        match flat / self.noise {
            ratio if ratio < EVEN_NOISE_SHARE => flat,
            // With little blur the scene hides the noise in the spectrum. The first estimate bounds it.
            ratio if ratio > 1.0 / EVEN_NOISE_SHARE && self.is_hidden && !self.is_coloured => {
                flat.min(self.noise.max(1.0))
            }
            _ => self.noise,
        }
    }

    fn camera(&self, known: &Known, free: Option<Line>) -> Option<Camera> {
        let Known { gain, offset, read_noise, .. } = *known;
        if let (Some(offset), Some(read_noise)) = (offset, read_noise) {
            let fitted = || Line::fit(&self.cells, offset, Some(read_noise * read_noise), None);
            return Some(Camera {
                gain: gain.or_else(|| Some(fitted()?.gain))?,
                offset,
                read_noise,
            });
        }
        if let Some(offset) = offset {
            let line = Line::fit(&self.cells, offset, None, gain)?;
            return Some(Camera { gain: line.gain, offset, read_noise: line.base.sqrt() });
        }
        let Line { base, gain, .. } =
            if gain.is_some() { Line::fit(&self.cells, self.dark, None, gain) } else { free }?;
        let read_noise = read_noise.unwrap_or(base.sqrt());
        let below_dark =
            if gain > 0.0 { (base - read_noise * read_noise).max(0.0) / gain } else { 0.0 };
        Some(Camera { gain, offset: self.dark - below_dark, read_noise })
    }

    fn mean(&self, value: impl Fn(&Cell) -> f64) -> f64 {
        self.cells.iter().map(value).sum::<f64>() / self.cells.len().max(1) as f64
    }
}
