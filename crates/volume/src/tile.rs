//! The posterior of one window of a stack: its likelihood, its prior, its MAP and its rate map.

use mlwg_kernels::volume::VolumeGrid;
use mlwg_map::Solver;
use mlwg_posterior::operator::{Blur, VolumeBlur};
use mlwg_posterior::{Bound, Boundary, Likelihood, Posterior, Prior, PriorKind};
use ndarray::{Array2, Array3, ArrayView3, Zip};

use crate::error::{Error, Stop, go_on};
use crate::filters::{first_differences, quantile, smooth_observed};
use crate::first_estimate::{LIFT, RichardsonLucy, blurred};
use crate::rates::rates;
use crate::stack::cut;
use crate::steering::{steered_weights, uniform_weights};
use crate::{Choices, NoiseLaw, Recipe, Stack, StackModel, Window};

/// The search for a MAP stops after this many iterations.
pub const MOST_MAP_ITERATIONS: usize = 1000;
/// It stops before that once the gradient is this share of a posterior draw's.
const MAP_TOLERANCE: f64 = 3e-3;
/// The iterations that improve the first estimate before the weights are frozen.
const ESTIMATE_ITERATIONS: usize = 100;

/// One window's posterior. Its unknown is the scene above the floor, as a tall image.
pub struct TileModel {
    /// Its voxels.
    pub grid: VolumeGrid,
    /// Without the rate map.
    pub posterior: Posterior,
    /// The MAP of that, over [`StackModel::noise_std`].
    pub map: Array3<f32>,
    /// Whether the search for it met its tolerance.
    pub map_converged: bool,
    /// The first estimate, in the same units.
    pub(crate) first_estimate: Array3<f32>,
    /// The standard deviation of each voxel of the data, in the same units.
    pub noise: Array3<f32>,
    /// The blurred MAP over that standard deviation.
    pub(crate) signal_to_noise: Array3<f32>,
    /// Whether the PSF has a missing cone.
    pub(crate) has_missing_cone: bool,
    /// The data less the blurred MAP, over that standard deviation. It is NaN at missing and saturated voxels.
    pub residual: Array3<f32>,
}

impl TileModel {
    /// # Errors
    /// If the window has no data, a choice is refused, or `stop` says so.
    pub fn new(
        stack: &Stack,
        choices: &Choices,
        model: &StackModel,
        window: &Window,
        stop: Stop,
    ) -> Result<Self, Error> {
        let (unit, recipe) = (model.noise_std, &choices.recipe);
        let grid = stack.psf.grid(cut(&stack.data, window).dim().into(), choices.boundary);
        let blur = VolumeBlur::new(stack.psf.values(), grid)?;
        let mut light = stack.light(window, [model.floor, unit]);
        let mut outside = Array3::zeros(light.dim());
        let whole = stack.psf.grid(stack.shape(), choices.boundary);
        if *window != stack.whole() || model.coarse.adds_light_to(whole) {
            outside = model.coarse.light_from_outside(&stack.psf, whole, window)?;
            // A haze can be negative, but the light under counted photons cannot.
            if let NoiseLaw::Camera { zero, is_counted: true, .. } = model.noise {
                outside
                    .mapv_inplace(|light| light.max(((zero - model.floor) / unit).min(0.0) as f32));
            }
            light -= &outside;
        }
        let baseline = Baseline::new(stack, model, window, &outside);

        let share = stack.psf.defocused_share().min(1.0);
        let steps =
            recipe.confocal_steps + share * (recipe.widefield_steps - recipe.confocal_steps);
        let steps =
            steps * libm::pow(model.signal_to_noise.clamp(1.0, 100.0) / 10.0, recipe.steps_power);
        let lift = LIFT * (model.noise.std_at(model.floor) / unit) as f32;
        let mut search = RichardsonLucy::new(&blur, (&light + lift).view(), lift);
        search.accelerate(steps.round() as usize, stop)?;
        let first_estimate = search.scene();
        drop(search);

        let noise = baseline.noise(&blurred(&blur, first_estimate.view()), choices.psf_error);
        let likelihood = baseline.likelihood(&blur, &noise, choices.boundary)?;
        let form = Prior::of_kind(choices.prior, model.delta.unwrap_or(1.0), model.epsilon)?;
        let mut posterior = Posterior::new(likelihood, form.clone());
        if model.is_positive {
            posterior = posterior.positive();
        }
        let solve = |solver: Solver, posterior: &Posterior, start: &Array3<f32>| {
            let start = tall(grid, start.mapv(|x| unit * f64::from(x)));
            let found = solver.solve_until(posterior, Some(start.view()), stop);
            let image = found.image.mapv(|x| (x / unit) as f32).into_shape_with_order(grid.scene());
            go_on(stop).map(|()| (image.expect("the same voxels"), found.converged))
        };
        let mut estimate = first_estimate.clone();
        if choices.prior == PriorKind::Steered {
            let scene_noise = extended(grid, noise.view());
            let steered = |estimate: &Array3<f32>, strength: f64| {
                let weights = steered_weights(
                    estimate.view(),
                    scene_noise.view(),
                    blur.sharpness(),
                    stack.aspect,
                    recipe,
                );
                steered_prior(weights, strength.sqrt() / unit, recipe)
            };
            let stiffer = posterior.with_prior(steered(&estimate, recipe.estimate_strength)?);
            estimate =
                solve(Solver::new().max_iterations(ESTIMATE_ITERATIONS), &stiffer, &estimate)?.0;
            let prior = steered(&estimate, 1.0)?;
            posterior =
                posterior.with_prior(prior.rescaled(model.delta.unwrap_or(prior.delta()), 0.0)?);
        } else {
            posterior = posterior.with_prior(
                form.on_volume(uniform_weights(grid.scene(), stack.aspect), [0.0, 1.0])?,
            );
        }
        let (map, map_converged) = solve(
            Solver::new().max_iterations(MOST_MAP_ITERATIONS).tolerance(MAP_TOLERANCE),
            &posterior,
            &estimate,
        )?;

        let fitted = blurred(&blur, map.view());
        let mut residual = (light - &fitted) / &noise;
        residual.zip_mut_with(&cut(&stack.data, window), |residual, &y| {
            *residual = if baseline.is_saturated(y) { f32::NAN } else { *residual };
        });
        Ok(Self {
            grid,
            posterior,
            map,
            map_converged,
            first_estimate,
            signal_to_noise: fitted / &noise,
            has_missing_cone: stack.psf.has_missing_cone(),
            noise,
            residual,
        })
    }

    /// The posterior to sample: with a rate map if the scene is positive and the prior is not pinned.
    ///
    /// # Errors
    /// If the MAP is not finite.
    pub fn sampled_posterior(
        &self,
        choices: &Choices,
        model: &StackModel,
    ) -> Result<Posterior, Error> {
        if !model.is_positive || choices.delta.is_some() {
            return Ok(self.posterior.clone());
        }
        Ok(self.posterior.with_rates(rates(
            &self.posterior,
            self.map.view(),
            model.noise_std,
            &choices.recipe,
        ))?)
    }

    /// The MAP as a tall image in the posterior's units.
    pub fn tall_map(&self, model: &StackModel) -> Array2<f64> {
        tall(self.grid, self.map.mapv(|x| model.noise_std * f64::from(x)))
    }
}

/// The prior with these `weights` times `scale²`. Its `δ` gives the median voxel a weight of 1.
fn steered_prior(
    mut weights: [Array3<f32>; 3],
    scale: f64,
    recipe: &Recipe,
) -> Result<Prior, Error> {
    let median = quantile(weights[2].iter().copied(), 0.5).unwrap_or(1.0);
    weights
        .iter_mut()
        .for_each(|map| map.mapv_inplace(|weight| (weight / median as f32).min(1e11)));
    Ok(Prior::of_kind(PriorKind::Steered, scale * median.sqrt(), 0.0)?
        .on_volume(weights, [recipe.second_share, recipe.knee])?)
}

/// What the data of a window would be without its scene.
struct Baseline<'a> {
    stack: &'a Stack,
    model: &'a StackModel,
    window: &'a Window,
    /// In the data's units.
    levels: Array3<f64>,
}

impl<'a> Baseline<'a> {
    fn new(
        stack: &'a Stack,
        model: &'a StackModel,
        window: &'a Window,
        outside: &Array3<f32>,
    ) -> Self {
        let mut levels = outside.mapv(|light| model.floor + model.noise_std * f64::from(light));
        stack.background.iter().for_each(|background| levels += &cut(background, window));
        Self { stack, model, window, levels }
    }

    fn is_saturated(&self, y: f64) -> bool {
        self.model.saturation.is_some_and(|level| y >= level)
    }

    /// Each voxel's standard deviation if the scene adds the light `fitted`, both in noise levels.
    fn noise(&self, fitted: &Array3<f32>, psf_error: f64) -> Array3<f32> {
        let (law, unit) = (self.model.noise, self.model.noise_std);
        let mut noise = match &self.stack.noise_map {
            Some(map) => cut(map, self.window).mapv(|std| (std / unit) as f32),
            None => Zip::from(&self.levels).and(fitted).map_collect(|baseline, &light| {
                (law.std_at(baseline + unit * f64::from(light)) / unit) as f32
            }),
        };
        if psf_error > 0.0 {
            let slopes = first_differences(fitted.view(), 1).pow2()
                + first_differences(fitted.view(), 2).pow2();
            noise.zip_mut_with(&slopes, |std, slope| {
                *std = (*std * *std + (psf_error * psf_error) as f32 * slope).sqrt()
            });
        }
        noise
    }

    fn likelihood(
        &self,
        blur: &VolumeBlur,
        noise: &Array3<f32>,
        boundary: Boundary,
    ) -> Result<Likelihood, Error> {
        let (grid, unit) = (blur.grid(), self.model.noise_std);
        let (blur, raw) = (Blur::from(blur.clone()), cut(&self.stack.data, self.window));
        let data = Zip::from(raw).and(&self.levels).map_collect(|&y, baseline| {
            match self.model.saturation {
                _ if baseline.is_nan() => f64::NAN,
                Some(level) if y >= level => level,
                _ => y,
            }
        });
        let likelihood = match self.model.noise {
            NoiseLaw::Camera { gain, zero, is_counted: true } => {
                let baseline = padded(
                    grid,
                    self.levels.mapv(|baseline| (baseline - zero).max(0.0)).view(),
                    0.0,
                );
                blur.with_counts(
                    padded(grid, (data - zero).view(), f64::NAN).view(),
                    gain,
                    0.0,
                    baseline.view(),
                    boundary,
                )
            }
            _ => {
                let stds = padded(grid, noise.mapv(|std| unit * f64::from(std)).view(), f64::NAN);
                blur.with_noise_map(
                    padded(grid, (data - &self.levels).view(), f64::NAN).view(),
                    stds.view(),
                    boundary,
                )
            }
        }?;
        if !raw.iter().any(|&y| self.is_saturated(y)) {
            return Ok(likelihood);
        }
        let bounds = raw.mapv(|y| self.is_saturated(y).then_some(Bound::AtLeast));
        Ok(likelihood.with_bounds(padded(grid, bounds.view(), None).view())?)
    }
}

fn tall<T>(grid: VolumeGrid, scene: Array3<T>) -> Array2<T> {
    scene.into_shape_with_order(grid.tall_shape()).expect("the same voxels")
}

/// The tall image that has `values` in its frame, and `margin` around them.
fn padded<T: Clone>(grid: VolumeGrid, values: ArrayView3<T>, margin: T) -> Array2<T> {
    let mut scene = Array3::from_elem(grid.scene(), margin);
    scene.slice_mut(grid.frame_slice()).assign(&values);
    tall(grid, scene)
}

/// The noise of the data, carried on over missing voxels and into the margin.
fn extended(grid: VolumeGrid, noise: ArrayView3<f32>) -> Array3<f32> {
    let known = smooth_observed(noise, [0.5, 1.0, 1.0]);
    Array3::from_shape_fn(grid.scene(), |at| {
        let at: [usize; 3] = at.into();
        let std = known[[0, 1, 2]
            .map(|axis| at[axis].saturating_sub(grid.margin[axis]).min(grid.data[axis] - 1))];
        if std.is_nan() { 1.0 } else { std }
    })
}
