//! The weights of the steered prior, from a first estimate of the scene.
//!
//! A difference is penalised little where the estimate has large ones of its kind nearby. Estimates
//! and weights take turns a few times, and the last weights are then frozen.

mod constants;
mod differences;
mod extended;
mod points;
mod resolved_share;
mod saturated;
mod scales;
mod smooth_scene;
mod star_field;
mod texture;

use mlwg_posterior::{Likelihood, NoiseKind, Posterior, Prior};
use mlwg_survey::filters::{bridged, median_filter, smooth};
use ndarray::{Array2, ArrayView2, Zip};

#[cfg_attr(not(feature = "unstable"), allow(unreachable_pub))]
pub use self::constants::SteeringConstants;
use self::differences::{WeightMaps, curvature, squares, variances};
use self::scales::ScaleFinder;
pub(crate) use self::scales::Scales;
use self::star_field::StarField;
use crate::options::Edition;
use crate::plan::ObservationPlan;
use crate::sources::Room;
use crate::{Control, Error, Stage};

/// Weights are clamped to these multiples of the median pixel's, which `f32` and the prior accept.
const LEAST_WEIGHT: f64 = 1e-20;
const MOST_WEIGHT: f64 = 1e10;
/// Joint colours leave less noise to hold down, so their prior has this share of the weights.
const JOINT_STRENGTH: f64 = 0.75;

pub(super) struct Steered {
    /// Its `δ` gives the median pixel weights of about 1.
    pub(super) prior: Prior,
    /// The last estimate.
    pub(super) estimate: Array2<f64>,
    pub(super) scales: Scales,
}

/// Whether the prior is to be steered towards points. `noise` has the data's shape.
pub(super) fn is_star_field(
    likelihood: &Likelihood,
    noise: &Array2<f64>,
    edition: Edition,
) -> bool {
    points::is_on_a_dark_ground(likelihood, noise)
        || (edition >= Edition::THIRD && star_field::is_on_a_sky(likelihood, noise))
}

/// Finds the weights for `likelihood`. The estimates are made under the likelihood of `posterior`, which is
/// the same or the joint one, and are those of the scene without the sources that `room` is for.
pub(super) fn steer(
    likelihood: &Likelihood,
    posterior: &Posterior,
    room: &Room,
    plan: &ObservationPlan,
    control: &Control,
) -> Result<Steered, Error> {
    let split = saturated::split(likelihood)?;
    let unclipped = split.as_ref().map_or(likelihood, |split| &split.dimmed);
    let noise = unclipped.noise_map();
    let mut finder = ScaleFinder::new(likelihood, plan);
    let has_points = finder.has_points(|| is_star_field(unclipped, &noise, plan.edition));
    let data = split.as_ref().map_or(likelihood.data(), |split| split.rest.view());
    let with_saturated_stars = |estimate: Array2<f64>| match &split {
        Some(split) => estimate + &split.stars,
        None => estimate,
    };
    control.go_on()?;
    let gone = split.as_ref().map_or(&[][..], |split| &split.places);
    let data = room.data_without(data.to_owned(), likelihood.psf(), gone);
    let (data, noise) =
        (extrapolated(likelihood, data.view()), extrapolated(likelihood, noise.view()));
    // Bridging may overshoot.
    let least = likelihood.noise_map().fold(f64::MAX, |least, std| std.min(least));
    let noise = noise.mapv_into(|std| std.max(least));
    let psf = likelihood.psf().padded(likelihood.frame().0.start, likelihood.frame().1.start);

    let mut last = Array2::zeros((0, 0));
    let mut improve =
        |estimate: &Array2<f64>, weights: WeightMaps, strength: f64, tolerance: f64| {
            control.go_on()?;
            let posterior = posterior.with_prior(prior_of(room.widened(weights), strength)?);
            control.go_on()?;
            let solver = plan.edition.solver().tolerance(tolerance).max_iterations(200);
            let start = room.with_sources(estimate.clone());
            last = solver
                .solve_until(&posterior, Some(start.view()), || control.stops_in(Stage::Map))
                .image;
            control.go_on().map(|()| room.cleared(last.clone()))
        };
    let weights = if has_points {
        let medians = |image: &Array2<f64>| {
            median_filter(image.view(), &|| control.is_stopped()).ok_or(Error::Stopped)
        };
        // A point's own noise says nothing of how rough the rest is.
        let quiet =
            Zip::from(&noise).and(&medians(&noise)?).map_collect(|own, near| own.min(*near));
        let noise_std = finder.noise_std;
        let mut of_ground = |ground: &Array2<f64>| extended::weights(ground, &quiet, &mut finder);
        if plan.edition >= Edition::THIRD {
            let (mut field, estimate) = StarField::new(&data, &noise, &missing(unclipped), &psf);
            split.iter().for_each(|split| field.add(&split.stars));
            let mut estimate = with_saturated_stars(estimate);
            for strength in points::STRENGTHS {
                let weights = field.weights(
                    &estimate,
                    &medians(&estimate)?,
                    noise_std,
                    squares,
                    &mut of_ground,
                );
                estimate = improve(&estimate, weights, strength, points::TOLERANCE)?;
            }
            // Two pixels of a star that happen to be equal would otherwise be tied together. That would pin
            // the star between them, and the pair would mix very slowly.
            let room_of = if plan.edition >= Edition::FIFTH { variances } else { squares };
            field.weights(&estimate, &medians(&estimate)?, noise_std, room_of, of_ground)
        } else {
            let mut estimate = points::first_estimate(&data, &noise, &psf);
            for strength in points::STRENGTHS {
                let weights = points::sharpening_weights(&estimate, medians(&estimate)?, &noise);
                estimate = improve(&estimate, weights, strength, points::TOLERANCE)?;
            }
            points::final_weights(&estimate, &medians(&estimate)?, of_ground)
        }
    } else {
        let mut estimate = with_saturated_stars(smooth(data.view(), extended::FIRST_BLUR));
        for strength in plan.steering.estimate_strengths {
            let weights = extended::weights(&estimate, &noise, &mut finder);
            estimate = improve(&estimate, weights, strength, extended::TOLERANCE)?;
        }
        let weights = extended::weights(&estimate, &noise, &mut finder);
        control.go_on()?;
        smooth_scene::stiffened(texture::loosened(weights, &estimate, &mut finder), &mut finder)
    };
    let is_joint =
        plan.brightness.is_some() && !has_points && likelihood.noise_kind() != NoiseKind::Poisson;
    let prior = prior_of(room.widened(weights), if is_joint { JOINT_STRENGTH } else { 1.0 })?;
    Ok(Steered { prior, estimate: last, scales: finder.found })
}

/// `values` of the data's shape, carried on over missing pixels and past the frame.
fn extrapolated(likelihood: &Likelihood, values: ArrayView2<f64>) -> Array2<f64> {
    let (known, (rows, columns)) = (bridged(values), likelihood.frame());
    Array2::from_shape_fn(likelihood.shape(), |(i, j)| {
        let (i, j) = (i.clamp(rows.start, rows.end - 1), j.clamp(columns.start, columns.end - 1));
        known[[i - rows.start, j - columns.start]]
    })
}

/// Whether each pixel of the unknown image is a missing one of the data.
fn missing(likelihood: &Likelihood) -> Array2<bool> {
    let (mut missing, (rows, columns)) =
        (Array2::from_elem(likelihood.shape(), false), likelihood.frame());
    missing.slice_mut(ndarray::s![rows, columns]).assign(&likelihood.data().mapv(f64::is_nan));
    missing
}

/// The prior whose weights, in 1/unit², are `strength` times these.
fn prior_of(weights: WeightMaps, strength: f64) -> Result<Prior, Error> {
    let [dv, dh, dvv, dhh] = &weights;
    let curvatures = Zip::from(dv).and(dh).and(dvv).and(dhh);
    let (mut curvatures, _) = curvatures
        .map_collect(|&dv, &dh, &dvv, &dhh| curvature([dv, dh, dvv, dhh]))
        .into_raw_vec_and_offset();
    let median = *curvatures.select_nth_unstable_by(dv.len() / 2, f64::total_cmp).1;
    let maps = weights
        .map(|map| map.mapv(|weight| (weight / median).clamp(LEAST_WEIGHT, MOST_WEIGHT) as f32));
    Ok(Prior::steered((strength * median).sqrt(), maps.each_ref().map(|map| map.view()))?)
}
