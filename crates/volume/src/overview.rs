//! A first look at the whole stack: its floor, and a coarse estimate of its scene.
//!
//! The darkest data lie above the floor by the defocused light of the objects. So Richardson-Lucy fits the floor
//! along with the scene, and any even level that is left in the scene is then moved into it.

use ndarray::{Array3, ArrayView3};

use crate::error::{Error, Stop, refuse};
use crate::filters::{binned, quantile, root_mean_square, smooth, smooth_observed};
use crate::first_estimate::{LIFT, RichardsonLucy, blurred};
use crate::haze::{haze_above_noise, haze_of};
use crate::outside::{CoarseScene, coarse_blur, coarse_grid};
use crate::{Choices, NoiseLaw, Stack};

/// The coarse estimate of the whole scene has at most about this many cells, without its margin.
const MOST_COARSE_CELLS: usize = 2_000_000;
/// A larger stack is binned at least by two, to save time.
const MOST_UNBINNED_VOXELS: usize = 300_000;
const COARSE_STEPS: usize = 60;
/// The darkest level is the one below which this share of the smoothed data lies.
const DARKEST_SHARE: f64 = 0.01;
const DARKEST_WIDTHS: [f64; 3] = [1.0, 2.0, 2.0];
/// The same for the two quantiles of the scene that show its even level.
const EVEN_SHARES: [f64; 2] = [0.15, 0.3];
const EVEN_WIDTHS: [f64; 3] = [1.5, 3.0, 3.0];
/// The floor lies below the darkest level by at most this multiple of the median's height above that level.
const MOST_DEPTH_OF_FLOOR: f64 = 4.0;
/// A haze counts from this share of the light on. It is a choice: twice what bright phantoms with an exact PSF leave.
const LEAST_HAZE_SHARE: f64 = 0.006;

/// Its levels are in the data's units.
pub(crate) struct Overview {
    pub(crate) floor: f64,
    /// The light above the floor at a voxel that is typical for the objects.
    pub(crate) bright_light: f64,
    /// As in [`StackModel`](crate::StackModel).
    pub(crate) far_share: f64,
    pub(crate) haze_share: Option<f64>,
    pub(crate) coarse: CoarseScene,
}

impl Overview {
    /// `least` and `median` are those of the data. The floor is fitted if the scene `is_positive` and its
    /// prior is not pinned.
    pub(crate) fn new(
        stack: &Stack,
        choices: &Choices,
        (noise, [least, median]): (NoiseLaw, [f64; 2]),
        is_positive: bool,
        saturation: Option<f64>,
        stop: Stop,
    ) -> Result<Self, Error> {
        let unit = noise.std_at(median);
        let side = (stack.data.len() as f64 / MOST_COARSE_CELLS as f64).sqrt().ceil() as usize;
        let side = side.max(1 + usize::from(stack.data.len() > MOST_UNBINNED_VOXELS));
        let light = binned(stack.light(&stack.whole(), [least, unit]).view(), side);
        let smoothed = smooth_observed(light.view(), DARKEST_WIDTHS);
        let Some(darkest) =
            quantile(smoothed.iter().copied(), DARKEST_SHARE).map(|level| least + unit * level)
        else {
            return refuse("the background leaves no voxel of the stack with a value");
        };
        let (wall, is_fitted) =
            (known_wall(choices, noise), is_positive && choices.delta.is_none());
        let start = match wall {
            Some(wall) if is_fitted => darkest.max(wall),
            Some(wall) if is_positive => wall,
            _ => darkest,
        };
        let (wall, lift) = (wall.unwrap_or(f64::MIN), f64::from(LIFT) * noise.std_at(start));
        let lowest =
            (start - MOST_DEPTH_OF_FLOOR * (median - darkest).max(0.0) - lift).max(wall).min(start);

        let in_counts = |level: f64| ((level - (lowest - lift)) / unit) as f32;
        let near = stack.psf.grid(stack.shape(), choices.boundary);
        let far = stack.psf.far_grid(stack.shape(), choices.boundary);
        let cells = coarse_grid(if choices.is_calibrated() { far } else { near }, side);
        let blur = coarse_blur(&stack.psf, cells, side)?;
        let mut counts = light + in_counts(least);
        if let Some(level) = saturation {
            drop_saturated_cells(&mut counts, stack.data.view(), level, side);
        }
        let mut search = RichardsonLucy::new(&blur, counts.view(), in_counts(start));
        if is_fitted {
            search = search.with_fitted_floor(in_counts(lowest));
        }
        search.accelerate(COARSE_STEPS, stop)?;
        let (mut scene, fitted_floor, mut floor) = (search.scene(), search.floor(), start);
        drop(search);
        let residual =
            |scene: &Array3<f32>, floor: f32| &counts - blurred(&blur, scene.view()) - floor;
        let best_residual = residual(&scene, fitted_floor);
        if is_fitted {
            let even = even_level(scene.slice(cells.frame_slice()));
            scene.mapv_inplace(|x| (x - even).max(0.0));
            floor =
                (lowest - lift + unit * f64::from(fitted_floor + even)).max(wall).min(start + unit);
        }

        let light_size = root_mean_square((&counts - in_counts(floor)).view());
        let share_of_light =
            |size: f64| if light_size > 0.0 { (size / light_size).min(1.0) } else { 0.0 };
        let haze_size = || {
            haze_above_noise(best_residual.view(), &stack.psf, side, noise_size(stack, noise, unit))
        };
        let haze_share = (choices.is_calibrated().then(haze_size).flatten())
            .map(share_of_light)
            .filter(|&share| share > LEAST_HAZE_SHARE);
        // The best fit has judged the PSF. The haze must also make up for the level that has moved to the floor.
        let haze = haze_share.map(|_| {
            let haze = haze_of(residual(&scene, in_counts(floor)).view(), &stack.psf, side);
            Vec::from_iter(haze)
        });
        let (values, grid) = (scene.into_raw_vec_and_offset().0, [cells.data, cells.margin]);
        let coarse = CoarseScene { side, grid, values, haze };
        let far_light = blurred(&blur, coarse.outside_of(near, &stack.whole()).view());
        Ok(Self {
            floor,
            bright_light: unit * typical_light(smoothed.view(), (floor - least) / unit),
            far_share: share_of_light(root_mean_square(far_light.view())),
            haze_share,
            coarse,
        })
    }
}

/// Makes the `cells` with a saturated voxel missing, unless all have one. No PSF explains their flat tops.
fn drop_saturated_cells(cells: &mut Array3<f32>, data: ArrayView3<f64>, level: f64, side: usize) {
    let mut kept = binned(data.mapv(|y| f32::from(y >= level)).view(), side);
    kept.zip_mut_with(cells, |share, &y| *share = if *share > 0.0 { f32::NAN } else { y });
    if kept.iter().any(|y| !y.is_nan()) {
        *cells = kept;
    }
}

/// The root mean square of the noise of all voxels, in multiples of `unit`.
fn noise_size(stack: &Stack, law: NoiseLaw, unit: f64) -> f64 {
    let stds = match &stack.noise_map {
        Some(map) => map.mapv(|std| (std / unit) as f32),
        None => {
            stack.data.mapv(|y| if y.is_nan() { f32::NAN } else { (law.std_at(y) / unit) as f32 })
        }
    };
    root_mean_square(stds.view())
}

/// The level of the dark parts of a `scene`, which belongs to the floor. It is carried on from two low
/// quantiles, so a specimen that fills the stack keeps its dark gaps.
fn even_level(scene: ArrayView3<f32>) -> f32 {
    let smoothed = smooth(scene, EVEN_WIDTHS);
    let [lower, upper] =
        EVEN_SHARES.map(|share| quantile(smoothed.iter().copied(), share).unwrap_or(0.0));
    (2.0 * lower - upper).max(0.0) as f32
}

/// The mean of the light above `floor`, with its square as the weight.
fn typical_light(light: ArrayView3<f32>, floor: f64) -> f64 {
    let [squares, cubes] = light.fold([f64::MIN_POSITIVE, 0.0], |[squares, cubes], &light| {
        let light = (f64::from(light) - floor).max(0.0);
        [squares + light.powi(2), cubes + light.powi(3)]
    });
    cubes / squares
}

/// The level below which the choices, or the law of counts, say that the scene does not go.
fn known_wall(choices: &Choices, noise: NoiseLaw) -> Option<f64> {
    let is_given = choices.positive || choices.noise.form == crate::NoiseForm::Poisson;
    let of_camera = if let NoiseLaw::Camera { zero, .. } = noise { Some(zero) } else { None };
    let given = choices.noise.offset.or(is_given.then_some(0.0));
    given.into_iter().chain(of_camera).reduce(f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_with_a_saturated_voxel_are_dropped_unless_none_would_be_left() {
        let mut data = Array3::zeros((1, 2, 4));
        data[[0, 1, 3]] = 9.0;
        let mut cells = Array3::ones((1, 1, 2));
        drop_saturated_cells(&mut cells, data.view(), 0.0, 2);
        assert_eq!(cells, Array3::<f32>::ones((1, 1, 2)));
        drop_saturated_cells(&mut cells, data.view(), 9.0, 2);
        assert!(cells[[0, 0, 0]] == 1.0 && cells[[0, 0, 1]].is_nan());
    }
}
