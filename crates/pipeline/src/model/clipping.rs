//! The clipped pixels of an image, and what the rest of the model makes of them.

use mlwg_posterior::{Bound, Likelihood};
use mlwg_survey::clipping::Clipping;
use mlwg_survey::filters::bridged;
use ndarray::{Array2, ArrayView2, Zip};
use serde::{Deserialize, Serialize};

use crate::plan::{ClipLevels, ClippingPlan};

/// A bound is near a pixel if it gets this share of the light that the PSF's peak gets. It is a choice.
const LEAST_NEAR_SHARE: f64 = 0.01;

/// Clipped pixels and their slopes are mere highlights up to this share of the image. It is a choice.
const MOST_HIGHLIGHT_SHARE: f64 = 0.05;

/// Clipped pixels that the model takes as bounds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Clipped {
    /// What they say of their values.
    pub bound: Bound,
    /// The value at which they are clipped, as the data have it.
    pub level: f64,
    /// Their number.
    pub pixels: usize,
    /// The number of further ones that count as missing, because no blurred scene could light them.
    pub ignored: usize,
}

impl Clipped {
    pub(crate) fn new(&Clipping { bound, level, ref pixels, ref ignored, .. }: &Clipping) -> Self {
        Self { bound, level, pixels: pixels.len(), ignored: ignored.len() }
    }
}

/// The clipping at each end of the data's range, as given or as found.
pub(super) fn find(data: ArrayView2<f64>, plan: &ClippingPlan) -> Vec<Clipping> {
    let mut top = plan.saturation.and_then(|level| Clipping::at(data, Bound::AtLeast, level));
    if !plan.makes_bounds {
        if let Some(top) = &mut top {
            top.ignored.append(&mut top.pixels);
            top.slopes.clear();
        }
        return Vec::from_iter(top);
    }
    let search = |data: ArrayView2<f64>, bound| match plan.frame_levels {
        _ if !plan.searches => None,
        None => Clipping::find(data, bound),
        Some(ClipLevels { top, floor }) => {
            Clipping::in_part(data, bound, if bound == Bound::AtLeast { top } else { floor }?)
        }
    };
    let top = top.or_else(|| search(data, Bound::AtLeast));
    let is_floor = |floor: &Clipping| floor.level >= plan.least_floor;
    let floor = search(hidden(data, top.as_slice()).view(), Bound::AtMost);
    top.into_iter().chain(floor.filter(is_floor)).collect()
}

/// The levels at which pixels pile up in a large `frame`, as far as the plan looks for them.
pub(crate) fn frame_levels(frame: ArrayView2<f64>, plan: &ClippingPlan) -> ClipLevels {
    let level = |bound| plan.searches.then(|| Clipping::find_level(frame, bound)).flatten();
    ClipLevels { top: level(Bound::AtLeast), floor: level(Bound::AtMost) }
}

/// `data` with NaN at the pixels that the plan takes as clipped.
pub(crate) fn measured(data: ArrayView2<f64>, plan: &ClippingPlan) -> Array2<f64> {
    hidden(data, &find(data, plan))
}

/// The same with NaN on the steep slopes beside them too.
#[cfg(feature = "unstable")]
pub(crate) fn measured_off_slopes(data: ArrayView2<f64>, plan: &ClippingPlan) -> Array2<f64> {
    let clippings = find(data, plan);
    let mut data = hidden(data, &clippings);
    hide_slopes(&mut data, &clippings);
    data
}

/// `data` with NaN at the clipped pixels.
pub(super) fn hidden(data: ArrayView2<f64>, clippings: &[Clipping]) -> Array2<f64> {
    let mut data = data.to_owned();
    clippings.iter().for_each(|clipping| clipping.hide(&mut data));
    data
}

/// Makes the steep slopes beside the bounds missing, as a survey needs them.
pub(super) fn hide_slopes(data: &mut Array2<f64>, clippings: &[Clipping]) {
    clippings.iter().flat_map(|clipping| &clipping.slopes).for_each(|&at| data[at] = f64::NAN);
}

/// An `estimate` of the data's shape, bridged over the bounds and their slopes if those are few. The
/// scene rings around a highlight that the data do not resolve, whatever the PSF.
pub(super) fn without_highlights(estimate: ArrayView2<f64>, clippings: &[Clipping]) -> Array2<f64> {
    let mut rest = hidden(estimate, clippings);
    hide_slopes(&mut rest, clippings);
    let share = rest.iter().filter(|x| x.is_nan()).count() as f64 / rest.len() as f64;
    if share > MOST_HIGHLIGHT_SHARE { estimate.to_owned() } else { bridged(rest.view()) }
}

/// `data` with each bound at its threshold, and NaN at the other clipped pixels.
pub(super) fn at_thresholds(data: ArrayView2<f64>, clippings: &[Clipping]) -> Array2<f64> {
    let mut data = hidden(data, clippings);
    for clipping in clippings {
        clipping.pixels.iter().for_each(|&pixel| data[pixel] = clipping.threshold);
    }
    data
}

/// The bound that each pixel of an image is.
pub(super) fn bounds(shape: (usize, usize), clippings: &[Clipping]) -> Array2<Option<Bound>> {
    let mut bounds = Array2::from_elem(shape, None);
    for clipping in clippings {
        clipping.pixels.iter().for_each(|&pixel| bounds[pixel] = Some(clipping.bound));
    }
    bounds
}

/// Takes out the `residual` of each bound that the scene meets, since that is no misfit.
pub(super) fn excuse(residual: &mut Array2<f64>, likelihood: &Likelihood) {
    residual.zip_mut_with(&likelihood.bounds(), |residual, bound| {
        if bound.is_some_and(|bound| bound.sign() * *residual <= 0.0) {
            *residual = f64::NAN;
        }
    });
}

/// An `estimate` of the data's shape, cut at each bound's level near that bound. There the data's
/// range says nothing of how far the scene may go.
pub(super) fn cut_near_bounds(estimate: ArrayView2<f64>, likelihood: &Likelihood) -> Array2<f64> {
    let (mut estimate, bounds) = (estimate.to_owned(), likelihood.bounds());
    let (plain, psf) = (likelihood.without_bounds(), likelihood.psf());
    let least = LEAST_NEAR_SHARE * psf.values().fold(0.0, |peak: f64, &value| peak.max(value));
    for bound in [Bound::AtLeast, Bound::AtMost]
        .into_iter()
        .filter(|&b| bounds.iter().any(|&own| own == Some(b)))
    {
        let sign = bound.sign();
        let end = plain.data().fold(f64::MIN, |end, y| end.max(sign * y));
        let nearness = psf.correlate(bounds.mapv(|own| f64::from(own == Some(bound))).view());
        Zip::from(&mut estimate).and(&nearness).for_each(|x, &nearness| {
            if nearness > least {
                *x = sign * end.min(sign * *x);
            }
        });
    }
    estimate
}

#[cfg(feature = "unstable")]
impl crate::Options {
    /// `data` with NaN at the pixels that these options take as clipped, and on steep slopes beside them.
    pub fn hide_clipped(&self, data: ArrayView2<f64>) -> Array2<f64> {
        measured_off_slopes(data, &ClippingPlan::new(self))
    }
}
