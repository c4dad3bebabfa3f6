//! What the wall at 0 can do wrong unnoticed: add light, or hide a misfit.

use mlwg_posterior::{NoiseKind, Posterior, PriorKind};
use mlwg_survey::{Cause, Misfit};
use ndarray::{Array2, ArrayView2, Zip, s};

use super::Balance;
use super::pyramid::binned;
use crate::model::steering::steer;
use crate::model::{Findings, Fit, Model};
use crate::options::Edition;
use crate::plan::ModelPlan;
use crate::sources::{Room, without_points};
use crate::{Control, Error, Stage};

/// A pixel of the data is weighed if the frame gives it this share of its light. The mean is not kept
/// outside the frame.
const LEAST_SHARE_FROM_FRAME: f64 = 0.9;
/// The solver's tolerance for a MAP that need only show whether it is wild.
const ROUGH_TOLERANCE: f64 = 0.01;

/// A sum is wrong if it is off by more than both of these.
struct Limit {
    standard_deviations: f64,
    share: f64,
}

const WHOLE_LIMIT: Limit = Limit { standard_deviations: 3.0, share: 0.02 };
/// Bright objects hide a dark sky's excess in the whole sum, so squares of this side are weighed too.
/// They are many, and a prior may rightly move some light between them.
const SQUARE_SIDE: usize = 32;
const SQUARE_LIMIT: Limit = Limit { standard_deviations: 6.0, share: 0.2 };

/// Weighs the blurred `mean` of the frame against the data. `scene` stands in outside the frame.
pub(crate) fn misfit_of_mean(
    posterior: &Posterior,
    model: &Model,
    plan: &ModelPlan,
    mut scene: Array2<f64>,
    mean: ArrayView2<f64>,
) -> Option<Misfit> {
    if !posterior.is_positive() || plan.observation.edition < Edition::THIRD {
        return None;
    }
    let (likelihood, mut outside) = (posterior.likelihood(), Array2::ones(scene.dim()));
    let (rows, columns) = likelihood.frame();
    scene.slice_mut(s![rows.clone(), columns.clone()]).assign(&mean);
    outside.slice_mut(s![rows, columns]).fill(0.0);
    let balance = Balance::new(likelihood, &model.findings, &plan.observation, scene.view());
    let counted = balance
        .blurred(outside.view())
        .mapv(|share| f64::from(share <= 1.0 - LEAST_SHARE_FROM_FRAME));
    let images = [&balance.excess(scene.view()), &balance.light, &balance.variance]
        .map(|image| likelihood.crop((image * &counted).view()).to_owned());

    let is_off = |side: usize, limit: Limit| {
        let [excess, light, variance] = images.each_ref().map(|image| binned(image.view(), side));
        !Zip::from(&excess).and(&light).and(&variance).all(|excess, light, variance| {
            // No positive scene can follow data that lie below their background.
            let excess = excess + light.min(0.0);
            let noise = (variance + balance.gain.powi(2)).sqrt();
            excess.abs() <= (limit.standard_deviations * noise).max(limit.share * light)
        })
    };
    let is_wrong =
        is_off(mean.nrows().max(mean.ncols()), WHOLE_LIMIT) || is_off(SQUARE_SIDE, SQUARE_LIMIT);
    is_wrong.then(|| {
        let fit = Fit::new(likelihood, scene.view(), &plan.observation);
        let cause = match plan.rates_seed {
            None if images[0].sum() > 0.0 => Cause::WallAddsLight,
            _ => Cause::LightNotConserved,
        };
        Misfit::of_cause(fit.relative_residual().unwrap_or(0.0), cause)
    })
}

/// The misfit that Gaussian data show without the wall, if the `map` touches that.
///
/// A wrong PSF shows as a scene that swings far to both sides, and the wall cuts off one of them.
pub(crate) fn hidden_misfit(
    posterior: &Posterior,
    map: ArrayView2<f64>,
    findings: &Findings,
    plan: &ModelPlan,
    control: &Control,
) -> Result<Option<Misfit>, Error> {
    let likelihood = posterior.likelihood();
    let may_hide = posterior.is_positive()
        && likelihood.noise_kind() != NoiseKind::Poisson
        && plan.observation.edition >= Edition::THIRD
        && likelihood.crop(map).iter().any(|&x| x <= 0.0);
    if !may_hide {
        return Ok(None);
    }
    let (mut free, mut start) =
        (Posterior::new(likelihood.clone(), posterior.prior().clone()), map.to_owned());
    let mut places = Vec::new();
    if free.prior().kind() == PriorKind::Steered && plan.prior.given_delta().is_none() {
        let room = Room::new(likelihood, &plan.sources, control)?;
        let steered = steer(free.likelihood(), &free, &room, &plan.observation, control)?;
        (free, start, places) = (free.with_prior(steered.prior), steered.estimate, room.places());
    }
    let solver = plan.observation.edition.solver().tolerance(ROUGH_TOLERANCE);
    let scene =
        solver.solve_until(&free, Some(start.view()), || control.stops_in(Stage::Map)).image;
    control.go_on()?;
    let fit = Fit::new(likelihood, scene.view(), &plan.observation);
    Ok(fit.misfit(&free, findings, without_points(likelihood.crop(scene.view()), &places).view()))
}
