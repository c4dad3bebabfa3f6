//! The PSF as the mean of the single beads in a stack.
//!
//! Each bead is moved to the centre and has the voxels that are nearer to it than to any other. Where
//! the mean does not differ from that of its ring around the axis beyond the noise, the ring's counts. That
//! keeps the faint cone, which cutting off the negative noise would brighten. A ring that is lost in the noise is 0.

use ndarray::{Array3, ArrayView3, Axis, Zip};

use super::VolumePsf;
use super::resample::interpolated;
use crate::error::{Error, refuse};
use crate::filters::{quantile, smooth_observed};
use crate::peaks::{Place, dark_noise, maxima, refined};

const SEARCH_WIDTHS: [f64; 3] = [0.7, 1.0, 1.0];
/// A smoothed bead stands this many noise levels above the ground, and has this share of the height of a
/// bright one. Fainter maxima are mostly the rings of others.
const LEAST_HEIGHT: f64 = 3.0;
const LEAST_SHARE_OF_BRIGHTEST: f32 = 0.15;
/// The brightest so many are looked at.
const MOST_CANDIDATES: usize = 300;
/// A maximum within this many lateral widths of a bead's axis is part of it, if it is this much fainter.
/// Otherwise the two spoil each other.
const LEAST_DISTANCE: f64 = 4.0;
const LOBE_SHARE: f32 = 0.5;
/// A bead is a clump if it is this many times as wide as the narrow ones.
const MOST_WIDTH_RATIO: f64 = 1.25;
const MOST_RADIUS: usize = 48;
/// The ground is the level below which this share of the smoothed stack lies.
const GROUND_SHARE: f64 = 0.2;
/// Noise puts that level this many noise levels too low: 0.84 standard deviations, of which smoothing leaves 0.18.
const GROUND_DEFICIT: f64 = 0.15;
/// A voxel differs from its ring, and a ring from darkness, from this many standard deviations on.
const LEAST_DEVIATION: f64 = 3.0;

struct Bead {
    place: Place,
    height: f32,
    /// At half its height, along each axis. It is NaN if the stack ends before that.
    widths: [f64; 3],
    is_whole: bool,
}

impl VolumePsf {
    /// That which the beads in `data` show, and the number of those that were used. A bead that reaches the
    /// level `saturation` is not.
    ///
    /// # Errors
    /// If there is no single bead that lies well inside the stack.
    pub fn of_beads(
        data: ArrayView3<f64>,
        saturation: Option<f64>,
    ) -> Result<(Self, usize), Error> {
        let (low, high) =
            data.fold((f64::MAX, f64::MIN), |(low, high), y| (y.min(low), y.max(high)));
        let scaled = data.mapv(|y| ((y - low) / (high - low)) as f32);
        let (noise, smoothed) =
            (dark_noise(scaled.view()), smooth_observed(scaled.view(), SEARCH_WIDTHS));
        let ground = quantile(smoothed.iter().copied(), GROUND_SHARE).unwrap_or(0.0)
            + GROUND_DEFICIT * noise;
        let heights = smoothed - ground as f32;
        let least = (LEAST_SHARE_OF_BRIGHTEST * heights.fold(0.0, |most, height| height.max(most)))
            .max((LEAST_HEIGHT * noise) as f32);
        let peaks = maxima(&heights, |at| heights[at] > least);
        let is_sound =
            |at: [usize; 3]| !data[at].is_nan() && saturation.is_none_or(|level| data[at] < level);
        let all = Vec::from_iter(
            peaks
                .iter()
                .take(MOST_CANDIDATES)
                .map(|&at| Bead::new(heights.view(), at, is_sound(at))),
        );
        let (beads, single) = single_beads(all);
        if single.is_empty() {
            return refuse(format!(
                "of the {} bright points in the stack, none is a single bead that is not saturated and fades \
                 within the stack on all sides: give the optics as `psf`, or a stack of sparse beads",
                beads.len()
            ));
        }
        let light = scaled.mapv(|y| f64::from(y) - ground);
        let (mean, errors) = mean_of(&single, &beads, light.view());
        Ok((Self::new(without_noise(mean, errors * noise).view())?, single.len()))
    }
}

impl Bead {
    fn new(heights: ArrayView3<f32>, at: [usize; 3], is_sound: bool) -> Self {
        let half = 0.5 * heights[at];
        let half_width = |axis: usize, step: isize| {
            let (mut next, mut last) = (at, heights[at]);
            for distance in 0.. {
                next[axis] = next[axis].wrapping_add_signed(step);
                match heights.get(next) {
                    Some(&height) if height >= half => last = height,
                    Some(&height) => {
                        return f64::from(distance) + f64::from((last - half) / (last - height));
                    }
                    None => break,
                }
            }
            f64::NAN
        };
        let widths = [0, 1, 2].map(|axis| half_width(axis, -1) + half_width(axis, 1));
        let is_whole = is_sound && widths.iter().all(|width| width.is_finite());
        Self { place: refined(heights, at), height: heights[at], widths, is_whole }
    }

    fn lateral_width(&self) -> f64 {
        self.widths[1].max(self.widths[2])
    }

    /// The distance from its axis.
    fn distance(&self, [_, row, column]: Place) -> f64 {
        (row - self.place[1]).hypot(column - self.place[2])
    }
}

/// Those of `all` that are no lobe of a brighter one, and the indices of the single ones among them.
fn single_beads(all: Vec<Bead>) -> (Vec<Bead>, Vec<usize>) {
    let widths =
        all.iter().filter(|bead| bead.is_whole && bead.height >= LOBE_SHARE * all[0].height);
    let narrow = quantile(widths.map(|bead| bead.lateral_width() as f32), 0.25);
    let narrow = narrow
        .or(quantile(all.iter().map(|bead| bead.lateral_width() as f32), 0.25))
        .unwrap_or(0.0);
    let (mut beads, reach) = (Vec::<Bead>::new(), LEAST_DISTANCE * narrow);
    for bead in all {
        if !beads.iter().any(|brighter| {
            brighter.distance(bead.place) < reach && bead.height < LOBE_SHARE * brighter.height
        }) {
            beads.push(bead);
        }
    }
    let is_single = |&index: &usize| {
        let bead = &beads[index];
        let near = beads.iter().filter(|other| other.distance(bead.place) < reach).count();
        bead.is_whole && near == 1 && bead.lateral_width() <= MOST_WIDTH_RATIO * narrow
    };
    let single = (0..beads.len()).filter(is_single).collect();
    (beads, single)
}

/// The mean of the `single` beads at a height of 1, and its standard error in noise levels. Both are NaN
/// where no bead has a voxel.
fn mean_of(single: &[usize], beads: &[Bead], light: ArrayView3<f64>) -> (Array3<f64>, Array3<f64>) {
    let room = |axis: usize| {
        let (places, last) = (
            single.iter().map(|&index| beads[index].place[axis]),
            light.shape()[axis] as f64 - 1.0,
        );
        let [before, after] = places
            .fold([0f64; 2], |[before, after], place| [before.max(place), after.max(last - place)]);
        before.min(after) as usize
    };
    let lateral = room(1).min(room(2)).min(MOST_RADIUS);
    let radii = [room(0), lateral, lateral];
    let shape = radii.map(|radius| 2 * radius + 1);
    let (mut sums, mut weights) = (Array3::<f64>::zeros(shape), Array3::<f64>::zeros(shape));
    for bead in single.iter().map(|&index| &beads[index]) {
        let places = [0, 1, 2].map(|axis| {
            Vec::from_iter(
                (0..shape[axis]).map(|index| bead.place[axis] + index as f64 - radii[axis] as f64),
            )
        });
        let rows = interpolated(light, Axis(1), &places[1], 0.0);
        let centred = interpolated(
            interpolated(rows.view(), Axis(2), &places[2], 0.0).view(),
            Axis(0),
            &places[0],
            0.0,
        );
        let is_inside = |axis: usize, index: usize| {
            (0.0..=light.shape()[axis] as f64 - 1.0).contains(&places[axis][index])
        };
        for (i, j) in ndarray::indices((shape[1], shape[2]))
            .into_iter()
            .filter(|&(i, j)| is_inside(1, i) && is_inside(2, j))
        {
            let (place, height) = ([0.0, places[1][i], places[2][j]], f64::from(bead.height));
            if beads.iter().any(|other| other.distance(place) < bead.distance(place)) {
                continue;
            }
            for k in (0..shape[0]).filter(|&k| is_inside(0, k) && !centred[[k, i, j]].is_nan()) {
                sums[[k, i, j]] += height * centred[[k, i, j]];
                weights[[k, i, j]] += height * height;
            }
        }
    }
    (
        sums / &weights,
        weights.mapv(|weight| if weight > 0.0 { weight.sqrt().recip() } else { f64::NAN }),
    )
}

/// `mean` with the values of its rings wherever its `errors` explain the difference, and 0 past the last ring.
fn without_noise(mut mean: Array3<f64>, errors: Array3<f64>) -> Array3<f64> {
    let radius = mean.dim().1 / 2;
    let distance =
        |(i, j): (usize, usize)| (i.abs_diff(radius) as f64).hypot(j.abs_diff(radius) as f64);
    for (mut plane, errors) in mean.outer_iter_mut().zip(errors.outer_iter()) {
        let mut rings = vec![[0.0f64; 3]; 2 * radius + 2];
        for (at, value) in plane.indexed_iter().filter(|(_, value)| !value.is_nan()) {
            let (inner, part) = (distance(at) as usize, distance(at).fract());
            for (ring, weight) in [(inner, 1.0 - part), (inner + 1, part)] {
                let [sum, variance, count] = rings[ring];
                rings[ring] = [
                    sum + weight * value,
                    variance + (weight * errors[at]).powi(2),
                    count + weight,
                ];
            }
        }
        Zip::indexed(&mut plane).and(errors).for_each(|at, value, error| {
            let [inner, outer] = [0, 1].map(|step| rings[distance(at) as usize + step]).map(
                |[sum, variance, count]| {
                    if sum > LEAST_DEVIATION * variance.sqrt() { sum / count } else { 0.0 }
                },
            );
            let ring = inner + distance(at).fract() * (outer - inner);
            // It is 0 for a NaN too.
            let own_share = (1.0 - (LEAST_DEVIATION * error / (*value - ring)).powi(2)).max(0.0);
            let denoised = if own_share > 0.0 { ring + own_share * (*value - ring) } else { ring };
            *value = if distance(at) > radius as f64 + 0.5 { 0.0 } else { denoised };
        });
    }
    mean
}
