//! Weights for points among extended light, such as stars beside galaxies or on a nebula.
//!
//! Each estimate is split into the points and their ground. Only near a peak that is as sharp as the
//! PSF may light draw together. The ground has the weights of any extended scene, so it stays smooth.
//!
//! The constants were chosen by trial: on made-up fields, and those for moats on two real images.

use mlwg_posterior::{Likelihood, Psf};
use mlwg_survey::filters::{count_peaks, find_sharp_points, smooth};
use mlwg_survey::{find_background, point_share};
use ndarray::{Array2, Axis, Zip};

use super::differences::WeightMaps;
use super::points::{self, LEAST_POINT_SHARE, MOST_DIP_SHARE, dip_share};

/// Stars among brighter extended light make a star field if there are this many, if they are this
/// share of the clear peaks, and if the dips are at most this share of the highest peak.
const LEAST_STARS: usize = 3;
const LEAST_STAR_SHARE: f64 = 0.4;
const MOST_DIP_SHARE_AMONG_STARS: f64 = 0.25;
/// Where points explain the fine detail, this share of the clear peaks is enough.
const LEAST_STAR_SHARE_IN_CROWDS: f64 = 0.25;

/// Light may draw together within this many widths of the PSF from a point, which holds a close blend.
const REACH_WIDTHS: f64 = 1.5;
/// A point that fills more pixels than this, once it has had this many estimates to draw together, is
/// a small extended object. A star fills at most 4.
const MOST_POINT_PIXELS: f64 = 5.0;
const DRAWING_ROUNDS: usize = 4;
/// The ground is smoothed by a Gaussian of this width, which hides the points' own edges.
const GROUND_WIDTH: f64 = 1.0;
/// The ground is compared with the sky, with its own mean under a Gaussian of this many widths of the
/// PSF, and with the darkest data within that distance. The lowest of the three counts.
const MOAT_WIDTHS: f64 = 3.0;
/// A dip of the ground is a moat if it is this many typical noise levels deep, and at most this share of the
/// points' light there. A small error of the PSF explains such a dip.
const LEAST_MOAT_DEPTH: f64 = 0.5;
const MOST_MOAT_SHARE: f64 = 0.3;
/// The ground's weights are this many times as strong in a moat, which fades out under a Gaussian of
/// this width.
const MOAT_STIFFENING: f64 = 200.0;
const STIFFENING_WIDTH: f64 = 1.5;

/// Whether the scene is one of bright points on a smooth sky, with or without extended objects.
pub(super) fn is_on_a_sky(likelihood: &Likelihood, noise: &Array2<f64>) -> bool {
    let (data, psf) = (likelihood.data(), likelihood.psf());
    let above_sky = &data - &find_background(data);
    let dips = dip_share(above_sky.view(), likelihood.noise_std());
    if dips.is_nan() || dips >= MOST_DIP_SHARE_AMONG_STARS {
        return false;
    }
    let census = count_peaks(above_sky.view(), noise.view(), psf);
    let has_share = |share: f64| census.points as f64 >= share * census.peaks as f64;
    (census.points >= LEAST_STARS && has_share(LEAST_STAR_SHARE))
        || (dips < MOST_DIP_SHARE
            && has_share(LEAST_STAR_SHARE_IN_CROWDS)
            && point_share(above_sky.view(), noise.view(), psf) > LEAST_POINT_SHARE)
}

/// Where a scene has its points, and where its ground has sagged around them.
pub(super) struct StarField<'a> {
    psf: &'a Psf,
    places: Vec<(usize, usize)>,
    /// How far from them light may draw together, in pixels.
    reach: f64,
    /// The smooth sky, or the darkest data nearby if those are lower.
    sky: Array2<f64>,
    /// How often it has given weights.
    round: usize,
    /// 1 where any estimate so far has had a moat, and otherwise 0.
    moats: Array2<f64>,
}

impl<'a> StarField<'a> {
    /// Also gives the first estimate. `data` are bridged where they are `missing`.
    pub(super) fn new(
        data: &Array2<f64>,
        noise: &Array2<f64>,
        missing: &Array2<bool>,
        psf: &'a Psf,
    ) -> (Self, Array2<f64>) {
        let fluxes = find_sharp_points(data.view(), noise.view(), missing.view(), psf);
        let places =
            fluxes.indexed_iter().filter(|(_, flux)| **flux > 0.0).map(|(at, _)| at).collect();
        let (mut sky, moats) = (find_background(data.view()), Array2::zeros(data.dim()));
        let darkest = least_within(
            smooth(data.view(), GROUND_WIDTH),
            (MOAT_WIDTHS * width(psf)).ceil() as usize,
        );
        sky.zip_mut_with(&darkest, |sky, darkest| *sky = sky.min(*darkest));
        // The least reach holds the eight neighbours.
        let reach = (REACH_WIDTHS * width(psf)).max(1.5);
        (Self { psf, places, reach, sky, round: 0, moats }, points::with_spikes(data, &fluxes, psf))
    }

    /// Adds a place at each pixel where `stars` has light.
    pub(super) fn add(&mut self, stars: &Array2<f64>) {
        self.places.extend(stars.indexed_iter().filter(|(_, flux)| **flux > 0.0).map(|(at, _)| at));
    }

    /// Leaves room for the points of `estimate`, and for its ground by the weights that `extended`
    /// gives that. `noise_std` is that of the typical pixel.
    /// `room_of` turns the points' light into the variance that each difference gains.
    pub(super) fn weights(
        &mut self,
        estimate: &Array2<f64>,
        medians: &Array2<f64>,
        noise_std: f64,
        room_of: fn(&Array2<f64>) -> [Array2<f64>; 4],
        extended: impl FnOnce(&Array2<f64>) -> WeightMaps,
    ) -> WeightMaps {
        let level = smooth(medians.view(), 1.0);
        if self.round == DRAWING_ROUNDS {
            let fills_little = |&place: &(usize, usize)| {
                let excess = self.near(place).map(|at| (estimate[at] - level[at]).max(0.0));
                let (sum, squares) =
                    excess.fold((0.0, 0.0), |(sum, squares), x| (sum + x, squares + x * x));
                sum * sum <= MOST_POINT_PIXELS * squares
            };
            self.places = self.places.iter().copied().filter(fills_little).collect();
        }
        let mut is_near = Array2::from_elem(estimate.dim(), false);
        self.places.iter().flat_map(|&place| self.near(place)).for_each(|at| is_near[at] = true);
        let pixels = || Zip::from(estimate).and(&level).and(&is_near);
        let points =
            pixels().map_collect(|x, level, &near| if near { (x - level).max(0.0) } else { 0.0 });
        // A dip is taken for ringing, so it earns no room.
        let ground =
            pixels().map_collect(|x, &level, &near| if near { level } else { x.max(level) });
        let mut weights = extended(&smooth(ground.view(), GROUND_WIDTH));

        if self.round > 0 {
            let width = width(self.psf);
            let mut around = smooth(level.view(), MOAT_WIDTHS * width);
            around.zip_mut_with(&self.sky, |around, sky| *around = around.min(*sky));
            let light = smooth(self.psf.convolve(points.view()).view(), width);
            Zip::from(&mut self.moats).and(&(around - &level)).and(&light).for_each(
                |moat, &depth, light| {
                    let is_moat =
                        depth > LEAST_MOAT_DEPTH * noise_std && depth < MOST_MOAT_SHARE * light;
                    *moat = moat.max(f64::from(is_moat));
                },
            );
            let stiffening = smooth(self.moats.view(), STIFFENING_WIDTH) * MOAT_STIFFENING + 1.0;
            weights.iter_mut().for_each(|map| *map *= &stiffening);
        }
        self.round += 1;
        points::with_room_for(room_of(&points), weights)
    }

    /// The pixels onto which the light of a point at this place may draw together.
    fn near(&self, (i, j): (usize, usize)) -> impl Iterator<Item = (usize, usize)> + use<> {
        let ((rows, columns), reach) = (self.sky.dim(), self.reach);
        let span = |centre: usize, len: usize| {
            centre.saturating_sub(reach as usize)..len.min(centre + reach as usize + 1)
        };
        let (down, across) = (span(i, rows), span(j, columns));
        let square = down.flat_map(move |k| across.clone().map(move |l| (k, l)));
        square.filter(move |(k, l)| {
            (k.abs_diff(i).pow(2) + l.abs_diff(j).pow(2)) as f64 <= reach * reach
        })
    }
}

/// The least value within `radius` of each pixel along each axis.
fn least_within(mut image: Array2<f64>, radius: usize) -> Array2<f64> {
    for axis in [Axis(0), Axis(1)] {
        Zip::from(image.lanes_mut(axis)).par_for_each(|mut lane| {
            let values = lane.to_vec();
            for (at, least) in lane.iter_mut().enumerate() {
                let near = &values[at.saturating_sub(radius)..values.len().min(at + radius + 1)];
                *least = near.iter().copied().fold(f64::MAX, f64::min);
            }
        });
    }
    image
}

/// The standard deviation of a Gaussian that is as sharp as `psf`.
fn width(psf: &Psf) -> f64 {
    (4.0 * std::f64::consts::PI * psf.sharpness()).sqrt().recip()
}
