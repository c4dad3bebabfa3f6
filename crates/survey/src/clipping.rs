//! Pixels that a sensor or a file has clipped.
//!
//! They pile up at the data's largest or smallest value. So do hot pixels, constant fill, the zeros
//! of few photons and the flat parts of an image without noise, and none of those bounds the scene.
//!
//! **This module is internal.** It needs the feature `unstable`, and changes without notice.

use mlwg_posterior::Bound;
use ndarray::{Array2, ArrayView2, s};
use serde::{Deserialize, Serialize};

use crate::Counts;
use crate::defects::{ends_abruptly, region_of};
use crate::local::{Pixel, SIDES, median, neighbours, shifted};
use crate::noise::smallest_step;

/// A pile-up is compared with the most frequent of this many next values.
const NEXT_VALUES: usize = 3;
/// It has this many times as many pixels, and more by this many standard deviations of that count.
const LEAST_PILE_FACTOR: f64 = 1.5;
const LEAST_PILE_STDS: f64 = 3.0;
/// The median size of a fifth difference of unit white noise: `0.6745 · sqrt(252)`.
const FIFTH_DIFFERENCE_OF_NOISE: f64 = 10.71;
/// Fifth differences are `sqrt(252/70) = 1.9` times the fourth in white noise, and about as large as
/// those in a blurred scene. Data are noisy from this ratio on.
const LEAST_ROUGHNESS: f64 = 1.5;
/// Their noise must also be this many of their steps. Rounding alone gives 0.29.
const LEAST_NOISE_STEPS: f64 = 0.4;
/// Fewer differences do not show the noise.
const LEAST_DIFFERENCES: usize = 20;
/// Beside the zeros of few photons, the median pixel has one photon, and so fewer than this.
const MOST_PHOTONS_BESIDE_ZERO: f64 = 1.5;
/// No blur makes an edge that is this many times the noise, and the change over the next two pixels.
const LEAST_JUMP_FACTOR: f64 = 6.0;
/// The slope beside a clipped pixel is steep if the next pixel is this many times the noise away.
const STEEP_NOISE_LEVELS: f64 = 15.0;
/// It goes on while each pixel is further away than the last by this many times the noise.
const SLOPE_NOISE_LEVELS: f64 = 3.0;
/// Such slopes take at most this share of the pixels that are not clipped.
const MOST_SLOPE_SHARE: f64 = 0.5;
/// A smaller region is too small to be judged as fill.
const LEAST_FILL_PIXELS: usize = 16;
/// The pile-up of a large frame is judged in a square of this side.
const JUDGED_SIDE: usize = 512;

/// The pixels that are clipped at one end of the data's range.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Clipping {
    /// What they say of their values.
    pub bound: Bound,
    /// The value at which they are clipped.
    pub level: f64,
    /// The value from which on the data are rounded to that level.
    pub threshold: f64,
    /// The rows and columns of those that bound the blurred scene.
    pub pixels: Vec<Pixel>,
    /// Those that no blurred scene could have lit, such as the trail that bleeds from a star.
    pub ignored: Vec<Pixel>,
    /// The pixels on steep slopes beside the bounds, which are sound data. But a gap that ends on such
    /// a slope cannot be bridged smoothly, and would pass for sharp detail in a survey.
    #[serde(skip)]
    pub slopes: Vec<Pixel>,
}

impl Clipping {
    /// The clipping at a known `level`, if any pixel reaches it.
    pub fn at(data: ArrayView2<f64>, bound: Bound, level: f64) -> Option<Self> {
        let depths = Depths::new(data, bound, level)?;
        let (mut clipping, defective) = depths.sort();
        clipping.ignored.extend(defective);
        Some(clipping)
    }

    /// The clipping that a pile-up shows at one end of `data`. Defects and fill are no part of it.
    pub fn find(data: ArrayView2<f64>, bound: Bound) -> Option<Self> {
        Self::of_pile(data, bound, PileUp::find(data, bound)?)
    }

    /// The level of that clipping in a large frame. The pixels are counted everywhere, and judged only
    /// in the square that best mixes clipped pixels with others.
    pub fn find_level(frame: ArrayView2<f64>, bound: Bound) -> Option<f64> {
        let pile = PileUp::find(frame, bound)?;
        let count = |part: &ArrayView2<f64>| part.iter().filter(|&&y| y == pile.level).count();
        let span = |len: usize| {
            let last = len.saturating_sub(JUDGED_SIDE);
            (0..len).step_by(JUDGED_SIDE).map(move |at| at.min(last)..len.min(at + JUDGED_SIDE))
        };
        let part = span(frame.nrows())
            .flat_map(|rows| span(frame.ncols()).map(move |columns| (rows.clone(), columns)))
            .map(|(rows, columns)| frame.slice(s![rows, columns]))
            .max_by_key(|part| count(part) * (1 + part.len() - count(part)))?;
        let least = pile.least * count(&part) as f64 / pile.count as f64;
        Self::of_pile(part, bound, PileUp { least, ..pile }).map(|clipping| clipping.level)
    }

    /// What [`Clipping::find`] gives for a part of a frame whose pile-up has this `level`.
    pub fn in_part(data: ArrayView2<f64>, bound: Bound, level: f64) -> Option<Self> {
        Some(Depths::new(data, bound, level)?.sort().0)
    }

    fn of_pile(data: ArrayView2<f64>, bound: Bound, pile: PileUp) -> Option<Self> {
        let PileUp { level, step, least, .. } = pile;
        let depths = Depths::new(data, bound, level)?;
        let are_zero_photons = || {
            let beside = depths.values.indexed_iter().filter(|(_, depth)| **depth == 0.0);
            // In one colour of a mosaic, the next pixel is two away.
            let beside = beside.flat_map(|(at, _)| {
                SIDES.map(|side| (1..3).find_map(|n| depths.next(at, side, n)))
            });
            let beside = median(beside.flatten().filter(|&depth| depth > 0.0));
            beside.is_none_or(|depth| depth < MOST_PHOTONS_BESIDE_ZERO * step)
                || Counts::find_camera(data).is_some()
        };
        if !depths.is_noisy || (bound == Bound::AtMost && are_zero_photons()) {
            return None;
        }
        Some(depths.sort().0).filter(|clipping| clipping.pixels.len() as f64 >= least)
    }

    /// Makes all its pixels missing.
    pub fn hide(&self, data: &mut Array2<f64>) {
        self.pixels.iter().chain(&self.ignored).for_each(|&pixel| data[pixel] = f64::NAN);
    }
}

/// More pixels at the data's largest or smallest value than the next values explain.
#[derive(Clone, Copy)]
struct PileUp {
    level: f64,
    /// The distance to the next value.
    step: f64,
    count: usize,
    /// The count from which on it is a pile-up.
    least: f64,
}

impl PileUp {
    fn find(data: ArrayView2<f64>, bound: Bound) -> Option<Self> {
        // The most extreme values with their counts, as if the bound were one from below.
        let mut ends = Vec::<(f64, usize)>::new();
        for y in data.iter().filter(|y| y.is_finite()).map(|y| bound.sign() * y) {
            if ends.get(NEXT_VALUES).is_some_and(|&(last, _)| y < last) {
                continue;
            }
            match ends.iter().position(|&(end, _)| end <= y) {
                Some(rank) if ends[rank].0 == y => ends[rank].1 += 1,
                rank => ends.insert(rank.unwrap_or(ends.len()), (y, 1)),
            }
            ends.truncate(1 + NEXT_VALUES);
        }
        let (&(end, count), next) = ends.split_first()?;
        let usual = next.iter().map(|&(_, count)| count).max()? as f64;
        let least = (LEAST_PILE_FACTOR * usual).max(usual + LEAST_PILE_STDS * usual.sqrt());
        let pile = Self { level: bound.sign() * end, step: end - next[0].0, count, least };
        (count as f64 >= least).then_some(pile)
    }
}

/// How far each pixel is from being clipped at some level.
struct Depths {
    bound: Bound,
    level: f64,
    threshold: f64,
    /// 0 at the clipped pixels, and NaN at the missing ones.
    values: Array2<f64>,
    /// The smallest difference between the data's values.
    step: f64,
    /// A rough level of the noise, which needs only short runs of pixels that are not clipped.
    noise: f64,
    is_noisy: bool,
}

impl Depths {
    /// None if no pixel is clipped.
    fn new(data: ArrayView2<f64>, bound: Bound, level: f64) -> Option<Self> {
        let depth = |y: f64| (bound.sign() * (level - y)).max(0.0);
        let values = data.mapv(|y| if y.is_finite() { depth(y) } else { f64::NAN });
        values.iter().find(|&&depth| depth == 0.0)?;
        let (mut fourth, mut fifth) = (Vec::new(), Vec::new());
        for line in values.rows().into_iter().chain(values.columns()) {
            let line = Vec::from_iter(line.iter().copied().filter(|depth| !depth.is_nan()));
            for run in line.windows(6).filter(|run| !run.contains(&0.0)) {
                let [first, second] = [&run[..5], &run[1..]]
                    .map(|y| y[0] - 4.0 * y[1] + 6.0 * y[2] - 4.0 * y[3] + y[4]);
                fourth.push(first.abs());
                fifth.push((first - second).abs());
            }
        }
        let are_enough = fifth.len() >= LEAST_DIFFERENCES;
        let [fourth, fifth] = [fourth, fifth].map(|sizes| median(sizes).unwrap_or(0.0));
        let (step, noise) = (smallest_step(data).unwrap_or(0.0), fifth / FIFTH_DIFFERENCE_OF_NOISE);
        let is_noisy =
            are_enough && fifth > LEAST_ROUGHNESS * fourth && noise > LEAST_NOISE_STEPS * step;
        // A step that is far above the noise is a gap between values, and not their rounding.
        let is_rounded = data.iter().any(|&y| y == level) && LEAST_NOISE_STEPS * step < 2.0 * noise;
        let threshold = level - if is_rounded { 0.5 * bound.sign() * step } else { 0.0 };
        Some(Self { bound, level, threshold, values, step, noise, is_noisy })
    }

    /// The depth so many pixels to one side.
    fn next(&self, at: Pixel, (down, right): (isize, isize), pixels: isize) -> Option<f64> {
        let at = shifted(at, (pixels * down, pixels * right), self.values.dim())?;
        Some(self.values[at]).filter(|depth| !depth.is_nan())
    }

    /// Whether the data jump as they leave a clipped pixel to one side, and then stay level.
    fn jumps(&self, at: Pixel, side: (isize, isize)) -> bool {
        let [Some(first), Some(second), Some(third)] = [1, 2, 3].map(|n| self.next(at, side, n))
        else {
            return false;
        };
        let change = (0.5 * (second + third) - first).abs();
        first > LEAST_JUMP_FACTOR * change.max(self.noise).max(self.step)
    }

    /// The clipping, and apart from it the regions that are defects or fill.
    fn sort(&self) -> (Clipping, Vec<Pixel>) {
        let Self { bound, level, threshold, ref values, .. } = *self;
        let mut clipping =
            Clipping { bound, level, threshold, pixels: vec![], ignored: vec![], slopes: vec![] };
        let (mut seen, mut defective) = (Array2::from_elem(values.dim(), false), Vec::new());
        let is_unlit = self.unlit();
        for (pixel, &depth) in values.indexed_iter() {
            if depth != 0.0 || seen[pixel] {
                continue;
            }
            let region = region_of(values.view(), pixel, &mut seen);
            let (unlit, lit): (Vec<Pixel>, Vec<Pixel>) =
                region.iter().partition(|&&at| is_unlit[at]);
            let is_fill = region.len() >= LEAST_FILL_PIXELS
                && ends_abruptly(values.view(), &region, self.noise, self.step);
            if is_fill || lit.is_empty() {
                defective.extend(region);
            } else {
                clipping.pixels.extend(lit);
                clipping.ignored.extend(unlit);
            }
        }
        clipping.slopes = self.slopes(&clipping.pixels);
        (clipping, defective)
    }

    /// The steep slopes that lead away from some clipped pixels, layer by layer.
    fn slopes(&self, clipped: &[Pixel]) -> Vec<Pixel> {
        let (values, mut slopes) = (&self.values, Vec::new());
        let most = MOST_SLOPE_SHARE * values.iter().filter(|&&depth| depth > 0.0).count() as f64;
        let (mut seen, mut layer) = (Array2::from_elem(values.dim(), false), clipped.to_vec());
        let mut least_drop = STEEP_NOISE_LEVELS * self.noise;
        loop {
            let steps = layer
                .iter()
                .flat_map(|&from| neighbours(from, values.dim()).map(move |to| (from, to)));
            let below = steps.filter(|&(from, to)| values[to] > values[from] + least_drop);
            layer = below
                .map(|(_, to)| to)
                .filter(|&to| !std::mem::replace(&mut seen[to], true))
                .collect();
            if layer.is_empty() || (slopes.len() + layer.len()) as f64 > most {
                return slopes;
            }
            slopes.extend(&layer);
            least_drop = SLOPE_NOISE_LEVELS * self.noise;
        }
    }

    /// Whether each pixel lies in a clipped run of a row or a column that jumps at both its ends.
    fn unlit(&self) -> Array2<bool> {
        let mut is_unlit = Array2::from_elem(self.values.dim(), false);
        for (first, _) in self.values.indexed_iter().filter(|(_, depth)| **depth == 0.0) {
            for (down, right) in [(1, 0), (0, 1)] {
                if self.jumps(first, (-down, -right)) {
                    let places = (0..)
                        .map_while(|n| shifted(first, (n * down, n * right), self.values.dim()));
                    let run = Vec::from_iter(places.take_while(|&at| self.values[at] == 0.0));
                    if self.jumps(run[run.len() - 1], (down, right)) {
                        run.into_iter().for_each(|at| is_unlit[at] = true);
                    }
                }
            }
        }
        is_unlit
    }
}

/// The regions of touching pixels among those that are marked.
pub fn regions(marks: ArrayView2<bool>) -> Vec<Vec<Pixel>> {
    let (values, mut seen) = (marks.mapv(f64::from), marks.mapv(|is_marked| !is_marked));
    let from = |pixel| (!seen[pixel]).then(|| region_of(values.view(), pixel, &mut seen));
    ndarray::indices(marks.dim()).into_iter().filter_map(from).collect()
}
