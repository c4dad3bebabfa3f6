//! Whether the model explains the data.

use mlwg_posterior::{Likelihood, NoiseKind, Posterior, PriorKind};
use mlwg_survey::clipping::Clipping;
use mlwg_survey::{Cause, Misfit, Signs, check_fit, with_psf_error};
use ndarray::{Array1, Array2, ArrayView2};

use super::clipping;
use super::observation::Findings;
use crate::Warning;
use crate::plan::ObservationPlan;

/// Beyond this `δσ`, the prior alone can leave a large residual.
const STRONG_PRIOR: f64 = 3.0;
/// The PSF is tested on this share of the pixels, the steepest ones.
const STEEPEST_SHARE: f64 = 0.01;
/// Fewer pixels would fail that test by chance.
const LEAST_STEEP_PIXELS: usize = 50;
/// The PSF is to blame if the mean square of their residual, in noise levels, is above this.
const MOST_STEEP_MISFIT: f64 = 2.0;
/// The error must bring that mean square below this. It is less than 1, because the estimate has
/// absorbed a part of the error.
const EXPLAINED_MISFIT: f64 = 0.25;
/// The errors of the PSF that are tried, in pixels.
const PSF_ERRORS: [f64; 6] = [0.02, 0.04, 0.08, 0.16, 0.32, 0.64];

/// A scene beside the data. Both images have the data's shape, with NaN where those are missing.
pub(crate) struct Fit {
    /// The data less the blurred scene and the background. It is NaN at a bound that the scene meets.
    pub(crate) residual: Array2<f64>,
    /// The noise that the model expects of this scene.
    pub(crate) noise_std: Array2<f64>,
    /// The background, if the likelihood's data still hold it.
    background: Option<Array2<f64>>,
}

impl Fit {
    pub(crate) fn new(
        likelihood: &Likelihood,
        scene: ArrayView2<f64>,
        plan: &ObservationPlan,
    ) -> Self {
        let (blurred, plain) = (likelihood.blur().apply(scene), likelihood.without_bounds());
        let mut residual = &plain.data() - &likelihood.crop(blurred.view());
        // Gaussian data come without their background.
        let background = (likelihood.noise_kind() == NoiseKind::Poisson)
            .then(|| plan.background.image(residual.dim()).expect("the likelihood has it"));
        background.iter().for_each(|background| residual -= background);
        clipping::excuse(&mut residual, likelihood);
        Self { residual, noise_std: plain.noise_map_given_blurred(blurred.view()), background }
    }

    /// A further error of the PSF, if the residual on the steepest slopes of `data` asks for one.
    pub(super) fn further_psf_error(&self, data: ArrayView2<f64>) -> Option<f64> {
        let squared_slopes = with_psf_error(Array2::zeros(data.dim()).view(), data, 1.0).pow2();
        let pixels = squared_slopes.iter().zip(&self.noise_std).zip(&self.residual);
        let pixels =
            pixels.map(|((&slope, std), residual)| [slope, std * std, residual * residual]);
        let mut pixels = Vec::from_iter(pixels.filter(|[.., square]| !square.is_nan()));
        pixels.sort_by(|a, b| b[0].total_cmp(&a[0]));
        pixels.truncate(((STEEPEST_SHARE * pixels.len() as f64) as usize).max(LEAST_STEEP_PIXELS));
        let misfit = |error: f64| {
            let term =
                |[slope, variance, square]: &[f64; 3]| square / (variance + error * error * slope);
            pixels.iter().map(term).sum::<f64>() / pixels.len() as f64
        };
        let least = PSF_ERRORS.into_iter().find(|&error| misfit(error) < EXPLAINED_MISFIT);
        least.filter(|_| misfit(0.0) > MOST_STEEP_MISFIT)
    }

    /// As [`Fit::misfit`] for the `map`, which may also be sharpened too much while its residual is
    /// small. That adds a warning, and is a misfit if the evidence is strong. The survey's doubt about
    /// the PSF's width is withdrawn unless the result bears it out.
    pub(super) fn judge(
        &self,
        posterior: &Posterior,
        clippings: &[Clipping],
        findings: &mut Findings,
        map: ArrayView2<f64>,
        warnings: &mut Vec<Warning>,
    ) -> Option<Misfit> {
        let likelihood = posterior.likelihood();
        if warnings.contains(&Warning::Mosaic) {
            return Some(Misfit::of_cause(self.relative_residual()?, Cause::Mosaic));
        }
        let mut data = likelihood.data().to_owned();
        clipping::hide_slopes(&mut data, clippings);
        let rest = clipping::without_highlights(map, clippings);
        let signs = Signs::new(data.view(), self.noise_std.view(), rest.view(), likelihood.psf());
        let is_about_width = |warning: &Warning| matches!(warning, Warning::PsfTooWide { .. });
        let is_confirmed = signs.is_some_and(|signs| signs.confirm_narrower_psf());
        if warnings.iter().any(is_about_width) && !is_confirmed {
            let suspected = findings.suspected.filter(|&cause| cause != Cause::PsfTooWide);
            let cleared = Findings { suspected, ..findings.clone() };
            if self.misfit(posterior, &cleared, map).is_none() {
                *findings = cleared;
                warnings.retain(|warning| !is_about_width(warning));
            }
        }
        if let Some(misfit) = self.misfit(posterior, findings, map) {
            return Some(misfit);
        }

        let found = signs?.oversharpening()?;
        let (warning, cause) = match found.width_share {
            Some(share) => (Warning::PsfTooWide { share }, Cause::PsfTooWide),
            None => (Warning::ImageTooSharp, Cause::ImageTooSharp),
        };
        if !warnings.iter().any(is_about_width) {
            warnings.push(warning);
        }
        let cause = findings.suspected.unwrap_or(cause);
        found.is_strong.then_some(Misfit::oversharpened(self.relative_residual()?, cause))
    }

    /// The root mean square of the residual, in units of each pixel's noise.
    pub(super) fn relative_residual(&self) -> Option<f64> {
        let squares = (&self.residual / &self.noise_std).pow2();
        Some(
            Array1::from_iter(squares.into_iter().filter(|square| !square.is_nan())).mean()?.sqrt(),
        )
    }

    /// How the residual, or an `estimate` of the data's shape, shows the model to be wrong.
    pub(crate) fn misfit(
        &self,
        posterior: &Posterior,
        findings: &Findings,
        estimate: ArrayView2<f64>,
    ) -> Option<Misfit> {
        let (likelihood, prior) = (posterior.likelihood(), posterior.prior());
        let is_strong = prior.kind() != PriorKind::Steered
            && prior.delta() * likelihood.noise_std() > STRONG_PRIOR;
        let suspected = findings.suspected.or(is_strong.then_some(Cause::PriorTooStrong));
        let (noise_std, residual) = (self.noise_std.view(), self.residual.view());
        // Without the background, all of a dark scene would lie below the data's range.
        let estimate =
            self.background.iter().fold(estimate.to_owned(), |sum, background| sum + background);
        let estimate = clipping::cut_near_bounds(estimate.view(), likelihood);
        check_fit(
            likelihood.without_bounds().data(),
            noise_std,
            estimate.view(),
            residual,
            suspected,
        )
    }
}
