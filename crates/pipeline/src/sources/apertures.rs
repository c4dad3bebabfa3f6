//! Each source's net flux and its two first moments, as weighted sums of a draw's pixels.

use mlwg_diagnostics::Summarizer;
use mlwg_posterior::Posterior;
use ndarray::{Array1, ArrayView2};
use rayon::prelude::*;

use super::field::{Field, LEAST_PIXELS_APART};
use super::layout::Layout;
use super::matched::matched_weights;
use super::point::width;
use super::room::has_room;
use super::{Place, Source, SourceDoubt, Wanted, is_inside};
use crate::regions::summarise_sum;
use crate::{Control, Error};

/// The flux, and its moments across and down.
pub(crate) const SUMS_PER_SOURCE: usize = 3;
/// A source has a centroid of its own if its flux has this many standard deviations.
pub(crate) const LEAST_TO_PLACE: f64 = 1.0;
struct Aperture {
    centre: Place,
    radius: f64,
    /// Whether it has the weights of a fit instead.
    is_matched: bool,
    doubt: Option<SourceDoubt>,
}

#[derive(Default)]
pub(crate) struct Apertures {
    /// One for each wanted source, or none if it lies outside the image.
    all: Vec<Option<Aperture>>,
    /// A pixel's place in the image read row by row, a source's index and the weights, by rising pixel.
    weights: Vec<(usize, usize, [f64; SUMS_PER_SOURCE])>,
}

impl Apertures {
    /// `map` is the MAP of `posterior`, of the data's shape.
    pub(crate) fn new(
        wanted: &Wanted,
        posterior: &Posterior,
        map: ArrayView2<f64>,
        control: &Control,
    ) -> Result<Self, Error> {
        let (likelihood, shape) = (posterior.likelihood(), map.dim());
        let field = Field::around(likelihood, &wanted.places, control)?;
        let points = &field.points;
        let has_room = Vec::from_iter(points.iter().map(|point| has_room(posterior, point)));
        let widths = points.iter().map(|point| width(&point.psf(likelihood.psf()))).collect();
        let layout = Layout::new(points, &has_room, wanted.aperture, widths, map);

        let may_match = |index: usize| wanted.aperture.is_none() && has_room[index];
        let mut fits = matched_weights(&field, &layout.near, may_match);

        let (mut apertures, mut index) = (Self::default(), 0);
        for (number, &place) in wanted.places.iter().enumerate() {
            control.go_on()?;
            if !is_inside(place, shape) {
                apertures.all.push(None);
                continue;
            }
            let (centre, radius) = (points[index].place, layout.radii[index]);
            let doubt = if layout.near.within(centre, LEAST_PIXELS_APART).nth(1).is_some() {
                Some(SourceDoubt::Unresolved)
            } else {
                (!has_room[index]).then_some(SourceDoubt::NoRoom)
            };
            let fit = fits[index].take();
            apertures.all.push(Some(Aperture { centre, radius, is_matched: fit.is_some(), doubt }));
            let own = fit.unwrap_or_else(|| layout.weights(index)).into_iter();
            apertures.weights.extend(own.map(|((i, j), of)| (i * shape.1 + j, number, of)));
            index += 1;
        }
        apertures.weights.sort_by_key(|&(pixel, ..)| pixel);
        Ok(apertures)
    }

    /// The number of sums of one draw.
    pub(crate) fn sums(&self) -> usize {
        SUMS_PER_SOURCE * self.all.len()
    }

    /// Adds the pixels of one draw from number `first` on to its `sums`. `light` converts each.
    pub(crate) fn add(
        &self,
        first: usize,
        draw: &[f32],
        light: impl Fn(f32) -> f64,
        sums: &mut [f64],
    ) {
        let skipped = self.weights.partition_point(|&(pixel, ..)| pixel < first);
        for &(pixel, source, weights) in &self.weights[skipped..] {
            let Some(&stored) = draw.get(pixel - first) else { break };
            let own = sums[SUMS_PER_SOURCE * source..].iter_mut();
            own.zip(weights).for_each(|(sum, weight)| *sum += weight * light(stored));
        }
    }

    /// `sums` has a row for each draw, chain after chain.
    pub(crate) fn summarise(
        &self,
        sums: ArrayView2<f64>,
        chains: usize,
        summarizer: &Summarizer,
    ) -> Vec<Source> {
        let summarise = |summarizer: &mut Summarizer,
                         (index, aperture): (usize, &Option<Aperture>)| {
            let Some(Aperture { centre, radius, is_matched, doubt }) = *aperture else {
                return Source::outside();
            };
            let fluxes = sums.column(SUMS_PER_SOURCE * index);
            let [x, y] = [0, 1].map(|axis| {
                // A flux near zero has no centroid to speak of, so the aperture bounds it.
                let moments = sums.column(SUMS_PER_SOURCE * index + 1 + axis);
                let steps = moments.iter().zip(fluxes).map(|(moment, flux)| {
                    (moment / flux.abs().max(f64::MIN_POSITIVE)).clamp(-radius, radius)
                });
                summarise_sum((Array1::from_iter(steps) + centre[axis]).view(), chains, summarizer)
            });
            let flux = summarise_sum(fluxes, chains, summarizer);
            // An undetected source may be anywhere in its aperture. A disk's standard deviation along an
            // axis is half its radius.
            let least_std = if flux.mean < LEAST_TO_PLACE * flux.std { radius / 2.0 } else { 0.0 };
            Source {
                x: x.mean,
                y: y.mean,
                x_std: x.std.max(least_std),
                y_std: y.std.max(least_std),
                z: None,
                z_std: None,
                flux: flux.mean,
                flux_std: flux.std,
                flux_lower: flux.lower,
                flux_upper: flux.upper,
                rhat: flux.rhat.max(x.rhat).max(y.rhat),
                ess_bulk: flux.ess_bulk.min(x.ess_bulk).min(y.ess_bulk),
                aperture: (!is_matched).then_some(radius),
                doubt,
            }
        };
        let all = self.all.par_iter().enumerate().with_min_len(32);
        all.map_init(|| summarizer.clone(), summarise).collect()
    }
}

impl Source {
    /// One without figures.
    pub(crate) fn outside() -> Self {
        let none = f64::NAN;
        Self {
            x: none,
            y: none,
            x_std: none,
            y_std: none,
            z: None,
            z_std: None,
            flux: none,
            flux_std: none,
            flux_lower: none,
            flux_upper: none,
            rhat: none,
            ess_bulk: none,
            aperture: None,
            doubt: Some(SourceDoubt::Outside),
        }
    }
}
