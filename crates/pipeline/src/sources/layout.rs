//! Which pixels count for which source, and which for its ground.

use ndarray::ArrayView2;
use rayon::prelude::*;

use super::blend::Blend;
use super::field::LEAST_PIXELS_APART;
use super::ground::Ground;
use super::point::Point;
use super::{Neighbours, Place, SUMS_PER_SOURCE, distance, pixels_near, room};

/// The least radius of an aperture that is not given. It takes in the prior's room for a point.
const SHARP_RADIUS: f64 = room::RADIUS + 0.5;
/// The ground is taken from a ring of this many pixels around the aperture.
const RING_WIDTH: f64 = 2.5;
/// The ring is widened, up to this many times, while neighbours and edges leave it fewer pixels than this.
const MOST_WIDENINGS: usize = 4;
const LEAST_RING_PIXELS: usize = 24;
/// Without room in the prior, a point's light stays spread over this many widths of the PSF.
const SPREAD_WIDTHS: f64 = 2.5;
/// An aperture grows by a pixel, up to this many widths of the PSF, while the MAP then gains this many
/// standard deviations of the flux and this share of it.
const MOST_GROWTH_WIDTHS: f64 = 4.0;
const LEAST_GAIN: f64 = 2.0;
const LEAST_GAIN_SHARE: f64 = 0.05;
/// An uneven ground moves an aperture's sum this many times as far as noise of the same size, since
/// its pixels move together. A wider aperture would then gain by chance.
const UNEVENNESS_FACTOR: f64 = 4.0;
/// Points within this many widths of the PSF make a [`Blend`], unless that joins more than this many.
const BLEND_WIDTHS: f64 = 4.5;
const MOST_BLENDED: usize = 12;
/// Otherwise a pixel in two apertures goes to the nearer source. The change is gradual, as the ratio of
/// two Gaussians of this width in pixels.
const SHARING_WIDTH: f64 = 0.5;

/// A pixel's row and column, with its weight in each of a source's sums.
pub(super) type Weighted = ((usize, usize), [f64; SUMS_PER_SOURCE]);

/// How many pixels from a source its aperture and the ring of its ground can reach.
pub(crate) fn reach(psf: &mlwg_posterior::Psf, aperture: Option<f64>) -> usize {
    let width = psf.nodes().2.iter().map(super::point::width).fold(0.0, f64::max);
    let radius = aperture.unwrap_or(SHARP_RADIUS + MOST_GROWTH_WIDTHS * width);
    (radius + RING_WIDTH).ceil() as usize + MOST_WIDENINGS
}

/// The points of an image, with the radii of their apertures.
pub(super) struct Layout {
    places: Vec<Place>,
    pub(super) near: Neighbours,
    pub(super) radii: Vec<f64>,
    /// No radius is larger.
    most_radius: f64,
    /// Whether each is a point whose light the posterior keeps within [`SHARP_RADIUS`].
    is_sharp: Vec<bool>,
    /// That of the PSF at each.
    widths: Vec<f64>,
    shape: (usize, usize),
}

impl Layout {
    /// Unless a `radius` is given, each follows how far the `map` spreads the point's light.
    pub(super) fn new(
        points: &[Point],
        has_room: &[bool],
        radius: Option<f64>,
        widths: Vec<f64>,
        map: ArrayView2<f64>,
    ) -> Self {
        let places = Vec::from_iter(points.iter().map(|point| point.place));
        let least = |(&has_room, width): (&bool, &f64)| {
            SHARP_RADIUS.max(if has_room { 0.0 } else { SPREAD_WIDTHS * width })
        };
        let mut layout = Self {
            near: Neighbours::new(places.clone()),
            places,
            radii: has_room.iter().zip(&widths).map(least).collect(),
            most_radius: SHARP_RADIUS
                + MOST_GROWTH_WIDTHS * widths.iter().copied().fold(0.0, f64::max),
            is_sharp: has_room.to_vec(),
            widths,
            shape: map.dim(),
        };
        let grown = |(index, point): (usize, &Point)| layout.grown(index, point, map);
        let radii: Vec<f64> = points.par_iter().enumerate().map(grown).collect();
        layout.is_sharp.iter_mut().zip(&radii).for_each(|(is, &own)| *is &= own == SHARP_RADIUS);
        (layout.radii, layout.most_radius) = match radius {
            Some(radius) => (vec![radius; points.len()], radius),
            None => (radii, layout.most_radius),
        };
        layout
    }

    /// The weights of one point's sums.
    pub(super) fn weights(&self, index: usize) -> Vec<Weighted> {
        self.weights_within(index, self.radii[index])
    }

    /// The radius beyond which the `map` has little more of a point's light.
    fn grown(&self, index: usize, point: &Point, map: ArrayView2<f64>) -> f64 {
        let unevenness = UNEVENNESS_FACTOR * (point.outer_misfit - 1.0).max(0.0).sqrt();
        let flux_std = point.flux_std * unevenness.max(1.0);
        let flux = |radius| -> f64 {
            let weights = self.weights_within(index, radius).into_iter();
            weights.map(|(pixel, [weight, ..])| weight * map[pixel]).sum()
        };
        let mut radius = self.radii[index];
        let mut held = flux(radius);
        while radius + 1.0 <= SHARP_RADIUS + MOST_GROWTH_WIDTHS * self.widths[index] {
            let wider = flux(radius + 1.0);
            if wider - held <= (LEAST_GAIN * flux_std).max(LEAST_GAIN_SHARE * held) {
                break;
            }
            (radius, held) = (radius + 1.0, wider);
        }
        radius
    }

    /// The points whose apertures hold a pixel, each with its distance.
    fn owners(&self, (i, j): (usize, usize)) -> impl Iterator<Item = (usize, f64)> {
        let pixel = [j as f64, i as f64];
        let near = self.near.within(pixel, self.most_radius);
        near.map(move |index| (index, distance(self.places[index], pixel)))
            .filter(|&(index, distance)| distance <= self.radii[index])
    }

    /// The point, and then all that are joined to it in a blend.
    fn blended_with(&self, index: usize) -> Vec<usize> {
        let can_blend = |&index: &usize| {
            self.is_sharp[index]
                && self.near.within(self.places[index], LEAST_PIXELS_APART).count() == 1
        };
        let near =
            |index: usize| self.near.within(self.places[index], BLEND_WIDTHS * self.widths[index]);
        let (mut members, mut done) = (vec![index], 0);
        while let Some(&next) = members.get(done).filter(|next| can_blend(next)) {
            for other in near(next).filter(|&other| near(other).any(|back| back == next)) {
                if !members.contains(&other) && can_blend(&other) {
                    members.push(other);
                }
            }
            if members.len() > MOST_BLENDED {
                return vec![index];
            }
            done += 1;
        }
        members
    }

    /// The weights of one point's sums, if its aperture and those of its blend have this radius.
    fn weights_within(&self, index: usize, radius: f64) -> Vec<Weighted> {
        let members = self.blended_with(index);
        let places = Vec::from_iter(members.iter().map(|&member| self.places[member]));
        let width = members.iter().map(|&member| self.widths[member]).fold(0.0, f64::max);
        let blend = (members.len() > 1).then(|| Blend::new(places.clone(), width)).flatten();
        let nearest = |(i, j): (usize, usize)| {
            let distances = places.iter().map(|&place| distance(place, [j as f64, i as f64]));
            distances.fold(f64::MAX, f64::min)
        };
        let pixels_within = |radius: f64| {
            let disks = places.iter().flat_map(|&place| pixels_near(place, radius, self.shape));
            let mut pixels = Vec::from_iter(disks.map(|(pixel, _)| pixel));
            pixels.sort_unstable();
            pixels.dedup();
            pixels
        };
        let step = |(i, j): (usize, usize)| [j as f64 - places[0][0], i as f64 - places[0][1]];
        let others = |pixel| self.owners(pixel).filter(|(other, _)| !members.contains(other));

        let inside = Vec::from_iter(pixels_within(radius).into_iter().map(|pixel @ (i, j)| {
            let odds = |(_, distance): (usize, f64)| {
                let lead = nearest(pixel).powi(2) - distance * distance;
                libm::exp(lead / (2.0 * SHARING_WIDTH * SHARING_WIDTH))
            };
            let (share, [x, y]) =
                ((1.0 + others(pixel).map(odds).sum::<f64>()).recip(), step(pixel));
            let weights =
                blend.as_ref().map_or([1.0, x, y], |of| of.weights(0, [j as f64, i as f64]));
            (pixel, weights.map(|weight| share * weight))
        }));
        let ring_of = |widenings: usize| {
            let mut ring = pixels_within(radius + RING_WIDTH + widenings as f64);
            ring.retain(|&pixel| nearest(pixel) > radius && others(pixel).next().is_none());
            ring
        };
        let ring = (0..MOST_WIDENINGS).map(ring_of).find(|ring| ring.len() >= LEAST_RING_PIXELS);
        let ring = ring.unwrap_or_else(|| ring_of(MOST_WIDENINGS));
        let ground = Ground::through(&Vec::from_iter(ring.iter().copied().map(step)));
        let under: [Vec<f64>; SUMS_PER_SOURCE] = std::array::from_fn(|sum| {
            ground.weights(inside.iter().map(|&(pixel, weights)| (step(pixel), weights[sum])))
        });
        let ring = ring.into_iter().enumerate();
        let ring = ring.map(|(at, pixel)| (pixel, under.each_ref().map(|weights| -weights[at])));
        inside.into_iter().chain(ring).collect()
    }
}
