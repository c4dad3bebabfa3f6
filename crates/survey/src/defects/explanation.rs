//! The choice between two explanations of an odd patch: a few bad pixels, or a few bright points in
//! the scene.
//!
//! Each explanation pays for the misfit that it leaves and for each pixel or point that it takes,
//! and the cheaper one wins. A star of any brightness costs a point or two, so it is no defect.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2};

use super::freed::{Freed, PIXEL_PRICE};
use super::points::Points;
use crate::local::{Pixel, SIDES, largest, neighbours, shifted};

/// The price in `χ²` of a new group of bad pixels, beside that of its pixels.
const GROUP_PRICE: f64 = 24.0;
/// The price of a group that carries on a known track.
const CONTINUATION_PRICE: f64 = 4.0;
/// The scene gets two tries for each pixel of the group, and this many more.
const MORE_POINTS: usize = 6;
/// A bright star has noise of its own. So points that match this share of an excess explain it.
const EXPLAINED_SHARE: f64 = 0.96;
/// A defect drops in one step from above this share of its peak to below the next share.
const CLIFF_TOP: f64 = 0.6;
const CLIFF_FOOT: f64 = 0.03;
/// Pixels below this share of their group's peak are left for the next round.
const FAINTER_SHARE: f64 = 0.3;
/// A track with this excess, in noise levels, may have a fringe.
const BRIGHT_TRACK: f64 = 50.0;
/// A lone defect is faint below this many noise levels. A thin PSF leaves fine patterns that look alike.
const FAINT_EXCESS: f64 = 25.0;
/// So a faint defect must be this many times as far from the median as any good pixel around it.
const FAINT_OVER_DETAIL: f64 = 2.0;

/// The patterns that may explain patches of one shape.
pub(super) struct Patterns {
    pub(super) shape: Pixel,
    pub(super) precision: Array2<f64>,
    /// Under any of the PSFs, scaled to a misfit of 1, and the price of a number of them.
    points: Points,
    price: fn(f64) -> f64,
    /// Under the first PSF alone, scaled to a length of 1.
    exact: Points,
}

/// A patch, row by row, in units of the noise.
pub(super) struct Patch {
    /// NaN where missing.
    pub(super) values: Array1<f64>,
    /// A rough guess at each pixel's excess, which leads the search through wide defects.
    pub(super) hints: Array1<f64>,
    /// Which of the missing pixels are known defects.
    pub(super) known: Vec<bool>,
}

impl Patterns {
    /// The first of `psfs` is the given one. The scene pays `price` for points under any of them.
    pub(super) fn new(
        psfs: &[ArrayView2<f64>],
        price: fn(f64) -> f64,
        shape: Pixel,
        precision: Array2<f64>,
    ) -> Self {
        let points = Points::new(psfs, shape, |image| image.dot(&precision.dot(image)).sqrt());
        let exact = Points::new(&psfs[..1], shape, |image| image.dot(image).sqrt());
        Self { shape, precision, points, price, exact }
    }

    /// The bad pixels of a patch, each with its excess. A new group must have one beyond `least`.
    pub(super) fn bad_pixels(&self, patch: &Patch, least: f64) -> Vec<(usize, f64)> {
        let Some(start) = Freed::new(&self.precision, &patch.values) else { return Vec::new() };
        let searches = [None, Some(patch.hints.view())].map(|hints| start.best_pixels(hints));
        let (cost, bad) = searches.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).expect("two");
        let mut found = Vec::new();
        for group in self.groups(&bad) {
            let continues_track =
                group.iter().any(|&(k, _)| self.touching(k).any(|k| self.is_on_track(patch, k)));
            let mut rest = start.clone();
            bad.iter()
                .filter(|pixel| !group.contains(pixel))
                .for_each(|&(k, _)| rest.free_pixel(k));
            let (price, least) = if continues_track {
                (CONTINUATION_PRICE, 0.5 * least)
            } else {
                (GROUP_PRICE, least)
            };
            let to_beat = cost + price - PIXEL_PRICE * (bad.len() - group.len()) as f64;
            let peak = group.iter().fold(0.0, |peak, (_, excess)| excess.abs().max(peak));
            let weigh = |point: ArrayView1<f64>| rest.weigh(point);
            let most = 2 * group.len() + MORE_POINTS;
            let is_cheaper = |count, explained| {
                rest.cost(rest.misfit - explained) + (self.price)(count as f64) < to_beat
            };
            let is_scene = |sign: f64| {
                self.looks_like_points(patch, &group, sign)
                    || self.points.explain((&rest.pull * sign).view(), weigh, most, is_cheaper)
            };
            if peak <= least || is_cheaper(0, 0.0) {
                continue;
            }
            if group.iter().all(|&(k, excess)| self.is_on_fringe(patch, k, excess)) {
                found.extend(group);
            } else if !self.has_cliff(patch, &group, peak) || is_scene(1.0) || is_scene(-1.0) {
                continue;
            } else if let Some(sharpest) = self.bad_pixel_on_points(&rest, &group, to_beat) {
                found.push(sharpest);
            } else {
                // The fainter pixels may be a star beside the defect. They are judged again without it.
                found.extend(
                    group.into_iter().filter(|(_, excess)| excess.abs() > FAINTER_SHARE * peak),
                );
            }
        }
        found
    }

    /// `bad` without the groups that are faint, with as much detail around, and that carry on no
    /// known defect.
    pub(super) fn above_detail(&self, patch: &Patch, bad: &[(usize, f64)]) -> Vec<(usize, f64)> {
        let pixels = || 0..patch.hints.len();
        let good = pixels().filter(|&k| !patch.known[k] && bad.iter().all(|pixel| pixel.0 != k));
        let detail = good.fold(0.0, |most, k| patch.hints[k].abs().max(most));
        let least = FAINT_EXCESS.min(FAINT_OVER_DETAIL * detail);
        let has_track = pixels().any(|k| self.is_on_track(patch, k));
        let is_clear = |&(k, _): &(usize, f64)| {
            has_track || patch.hints[k].abs() >= least || self.touching(k).any(|k| patch.known[k])
        };
        self.groups(bad).into_iter().filter(|group| group.iter().any(is_clear)).flatten().collect()
    }

    /// Whether the excess itself is nearly the image of bright points, or of dark ones if `sign` is −1.
    fn looks_like_points(&self, patch: &Patch, group: &[(usize, f64)], sign: f64) -> bool {
        let mut excess = Array1::zeros(patch.values.len());
        group.iter().for_each(|&(k, value)| excess[k] = sign * value);
        let seen = patch.values.mapv(|y| f64::from(!y.is_nan()));
        let (weigh, squares) = (|point: ArrayView1<f64>| &point * &seen, excess.dot(&excess));
        self.exact.explain(excess.view(), weigh, group.len(), |_, explained| {
            explained > EXPLAINED_SHARE * squares
        })
    }

    /// Whether the excess drops from near its peak to next to nothing in one step. A star's does not,
    /// even if the PSF describes it badly.
    fn has_cliff(&self, patch: &Patch, group: &[(usize, f64)], peak: f64) -> bool {
        let width = self.shape.1;
        let is_low = |k: usize| {
            self.is_on_track(patch, k)
                || !patch.values[k].is_nan()
                    && group
                        .iter()
                        .all(|&(other, excess)| other != k || excess.abs() < CLIFF_FOOT * peak)
        };
        let high = group.iter().filter(|(_, excess)| excess.abs() > CLIFF_TOP * peak);
        high.flat_map(|&(k, _)| SIDES.map(|step| shifted((k / width, k % width), step, self.shape)))
            .flatten()
            .any(|(i, j)| is_low(i * width + j))
    }

    /// The group's oddest pixel, if points explain the others at less than the cost `to_beat`: a hot
    /// pixel on a star.
    fn bad_pixel_on_points(
        &self,
        rest: &Freed,
        group: &[(usize, f64)],
        to_beat: f64,
    ) -> Option<(usize, f64)> {
        let oddest = group[largest(group.iter().map(|&(k, _)| rest.misfit_of_pixel(k)))
            .filter(|_| group.len() > 2)?];
        let mut rest = rest.clone();
        rest.free_pixel(oddest.0);
        let is_cheaper = |count, explained| {
            rest.cost(rest.misfit - explained)
                + (self.price)(count as f64)
                + PIXEL_PRICE
                + GROUP_PRICE
                < to_beat
        };
        self.points
            .explain(rest.pull.view(), |point| rest.weigh(point), MORE_POINTS, is_cheaper)
            .then_some(oddest)
    }

    /// Whether a pixel has a little of the excess of a track that it touches. With the track missing,
    /// the scene could explain that, but only by ringing.
    fn is_on_fringe(&self, patch: &Patch, k: usize, excess: f64) -> bool {
        let is_source = |other: usize| {
            self.is_on_track(patch, other)
                && patch.hints[other].abs() > BRIGHT_TRACK
                && (0.0..FAINTER_SHARE).contains(&(excess / patch.hints[other]))
        };
        self.touching(k).any(is_source)
    }

    /// Whether a pixel is one of several known defects that touch.
    fn is_on_track(&self, patch: &Patch, k: usize) -> bool {
        patch.known[k] && self.touching(k).any(|k| patch.known[k])
    }

    fn touching(&self, k: usize) -> impl Iterator<Item = usize> {
        let width = self.shape.1;
        neighbours((k / width, k % width), self.shape).map(move |(i, j)| i * width + j)
    }

    fn groups(&self, pixels: &[(usize, f64)]) -> Vec<Vec<(usize, f64)>> {
        let mut groups: Vec<Vec<(usize, f64)>> = Vec::new();
        for &pixel in pixels {
            let touches = |group: &mut Vec<(usize, f64)>| {
                self.touching(pixel.0).any(|k| group.iter().any(|other| other.0 == k))
            };
            let joined = groups.extract_if(.., touches).flatten().chain([pixel]).collect();
            groups.push(joined);
        }
        groups
    }
}
