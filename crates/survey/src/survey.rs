//! One look at an image: its defects first, and then the noise of what is left.

use mlwg_posterior::Psf;
use ndarray::{Array2, ArrayView2, Zip};

use crate::defects::{self, Suspect, is_plateau};
use crate::local::Pixel;
use crate::noise::{NoiseEvidence, estimate_noise_until, smallest_step};
use crate::spectrum::{Periodogram, Spectrum};
use crate::stop::{Stop, or_stopped, unless_stopped};
use crate::{Camera, Defect, Error, Known, NoiseModel, gaps, local, mosaic, psf};

/// Noise of this many steps of the data never leaves a 3×3 square constant.
const NOISY_STEPS: f64 = 1.5;

/// What an image shows about itself, given its PSF.
pub struct Survey {
    cleaned: Array2<f64>,
    defects: Vec<Defect>,
    psf: Psf,
    /// The working image is `(data − centre) / unit`, so no finding depends on the data's units.
    centre: f64,
    unit: f64,
    spectrum: Option<Spectrum>,
    evidence: NoiseEvidence,
    /// Whether the data are one colour of a mosaic.
    is_sparse: bool,
}

impl Survey {
    /// Surveys `data`, in which a pixel that is not finite is missing. There is no survey of an image
    /// that shows no noise: one that is constant, or only a few pixels large.
    pub fn new(data: ArrayView2<f64>, psf: &Psf) -> Option<Self> {
        Self::find(data, psf, &|| false)
    }

    /// As [`Survey::new`], but ends soon after `stop` says so.
    ///
    /// # Errors
    /// [`Error::Stopped`] in that case.
    pub fn new_until(data: ArrayView2<f64>, psf: &Psf, stop: Stop) -> Result<Option<Self>, Error> {
        or_stopped(Self::find(data, psf, stop), stop)
    }

    /// Surveys each of the `phases` of one colour of a mosaic, as an image with pixels twice as large.
    /// Those alias the scene, so their spectrum says nothing about the PSF.
    fn of_mosaic(data: ArrayView2<f64>, phases: &[Pixel], psf: &Psf, stop: Stop) -> Option<Self> {
        let coarse = Psf::new(psf::rebin(psf.values(), (2.0, 2.0)).ok()?.view()).ok()?;
        let (mut cleaned, mut defects, mut last) = (data.to_owned(), Vec::new(), None);
        for &first in phases {
            let part = Self::find(mosaic::phase(data, first), &coarse, stop)?;
            mosaic::set_phase(&mut cleaned, first, part.cleaned());
            defects.extend(part.defects.iter().map(|defect| Defect {
                row: 2 * defect.row + first.0,
                column: 2 * defect.column + first.1,
                ..defect.clone()
            }));
            last = Some(part);
        }
        defects.sort();
        Some(Self { cleaned, defects, psf: psf.clone(), spectrum: None, is_sparse: true, ..last? })
    }

    fn find(data: ArrayView2<f64>, psf: &Psf, stop: Stop) -> Option<Self> {
        let envelope = psf::envelope(psf);
        if let Some(phases) = mosaic::phases(data) {
            return Self::of_mosaic(data, &phases, &envelope, stop);
        }
        let data = data.as_standard_layout().mapv(|y| if y.is_finite() { y } else { f64::NAN });
        let step = smallest_step(data.view())?;
        let mut unit = estimate_noise_until(data.view(), stop)?;
        let mut suspects = defects::fill(data.view(), unit, step);
        let (unfilled, _) = defects::take_out(data.view(), &suspects);
        if !suspects.is_empty() {
            unit = estimate_noise_until(unfilled.view(), stop)?;
        }
        suspects.extend(defects::sharp(unfilled.view(), &envelope, unit, step, stop)?);
        let (first, count) =
            (Self::without(&suspects, data.view(), psf, unit, step, stop)?, suspects.len());
        if count > 0 {
            // Against the first estimate, coloured noise or that of bright parts may pass for defects.
            let noise = first.noise(&Known { psf_error: Some(0.0), ..Known::default() }).ok()?;
            let noise = unless_stopped(noise, stop)?.map(gaps::bridged(first.cleaned()).view());
            suspects.retain(|suspect| suspect.stands_out(noise.view()));
        }
        if suspects.len() == count {
            Some(first)
        } else {
            Self::without(&suspects, data.view(), psf, unit, step, stop)
        }
    }

    fn without(
        suspects: &[Suspect],
        data: ArrayView2<f64>,
        psf: &Psf,
        unit: f64,
        step: f64,
        stop: Stop,
    ) -> Option<Self> {
        let (cleaned, defects) = defects::take_out(data, suspects);
        let centre = local::median(cleaned.iter().copied().filter(|y| !y.is_nan()))?;
        let (image, usable) =
            unless_stopped(working_image(cleaned.view(), centre, unit, step), stop)?;
        let (envelope, psf) = (psf::envelope(psf), &psf::average(psf, image.view()));
        let periodogram = Periodogram::new(image.view(), usable.view(), psf::spectrum_side(psf));
        let spectrum = unless_stopped(periodogram, stop)?
            .map(|periodogram| Spectrum::new(periodogram, psf.values()));
        let evidence = NoiseEvidence::new(
            image.view(),
            usable.view(),
            psf,
            spectrum.as_ref(),
            step / unit,
            stop,
        )?;
        Some(Self {
            cleaned,
            defects,
            psf: envelope,
            centre,
            unit,
            spectrum,
            evidence,
            is_sparse: false,
        })
    }

    /// The defects, in the order of their kinds and then of their places.
    pub fn defects(&self) -> &[Defect] {
        &self.defects
    }

    /// The data, with NaN at the defects too.
    pub fn cleaned(&self) -> ArrayView2<'_, f64> {
        self.cleaned.view()
    }

    /// The noise model that agrees with what is `known`.
    ///
    /// # Errors
    /// If [`Known::check`] refuses that, or the image is too small to show a camera's numbers.
    pub fn noise(&self, known: &Known) -> Result<NoiseModel, Error> {
        known.check()?;
        let (centre, unit) = (self.centre, self.unit);
        let scaled = Known {
            gain: known.gain.map(|gain| gain / unit),
            offset: known.offset.map(|offset| (offset - centre) / unit),
            read_noise: known.read_noise.map(|read_noise| read_noise / unit),
            psf_error: known.psf_error.or(self.is_sparse.then_some(0.0)),
            ..*known
        };
        let found = self.evidence.model(&scaled).ok_or_else(|| {
            let cause = "the image is too small or too heavily masked to show how its noise grows";
            Error::Refused(format!("{cause}: give `gain`, `offset` and `read_noise`"))
        })?;
        let camera = found.camera.map(|camera| Camera {
            gain: known.gain.unwrap_or(camera.gain * unit),
            offset: known.offset.unwrap_or(camera.offset * unit + centre),
            read_noise: known.read_noise.unwrap_or(camera.read_noise * unit),
        });
        Ok(NoiseModel { floor: found.floor * unit, camera, ..found })
    }

    /// If the PSF is clearly too wide for the data, about the share of its width that they allow.
    pub fn narrower_psf(&self) -> Option<f64> {
        psf::narrower(&self.spectrum.as_ref()?.periodogram, &self.psf)
    }

    /// The periodogram of the cleaned image, in tiles of another side.
    pub(crate) fn periodogram(&self, side: usize) -> Option<Periodogram> {
        let step = smallest_step(self.cleaned())?;
        let (image, usable) = working_image(self.cleaned(), self.centre, self.unit, step);
        Periodogram::new(image.view(), usable.view(), side)
    }
}

/// The scaled image without gaps, and the pixels that hold noise: those neither missing nor clipped.
fn working_image(
    data: ArrayView2<f64>,
    centre: f64,
    unit: f64,
    step: f64,
) -> (Array2<f64>, Array2<bool>) {
    let brightest = data.fold(f64::MIN, |brightest, y| y.max(brightest));
    let usable = Zip::indexed(data).par_map_collect(|pixel, &y| {
        !y.is_nan() && !((unit > NOISY_STEPS * step || y == brightest) && is_plateau(data, pixel))
    });
    (gaps::bridged(((&data - centre) / unit).view()), usable)
}
