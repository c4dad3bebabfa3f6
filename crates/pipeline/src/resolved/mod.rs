//! The posterior that a run would sample, for anyone's sampler.

mod chain;
mod definition;
mod model;
mod stored;

use std::ops::Range;
use std::sync::OnceLock;

use mlwg_map::Solver;
use mlwg_posterior::{Posterior, Psf};
use ndarray::{Array2, ArrayD, ArrayView2, ArrayViewD, Slice};

#[cfg(feature = "unstable")]
pub use self::chain::PosteriorChain;
use self::definition::{Definition, Operator};
pub use self::model::Parameters;
use crate::model::Prepared;
use crate::plan::{ModelPlan, Plan};
use crate::{Control, Error, Model, Options};

/// A posterior whose noise and prior are all chosen, evaluated in plain `f64`.
///
/// A scene `x` has [its shape](Self::shape), which includes the pixels around the data that the boundary `unknown`
/// adds. It is in the units of the results, except that it stays linear in the light under a transfer curve.
/// Each method that takes an array refuses one of another shape.
#[derive(Clone, Debug)]
pub struct ResolvedPosterior {
    definition: Definition,
    /// That of the scene less the offset, as a tall image if it is a volume.
    posterior: Posterior,
    /// The MAP of that.
    map: OnceLock<Array2<f64>>,
}

/// Chooses the model as [`deblur`](crate::deblur) does, and runs no chains.
///
/// # Errors
/// If the data or options are refused, or `control` stops it.
pub fn resolve(
    data: ArrayView2<f64>,
    psf: &Psf,
    options: &Options,
    control: &Control,
) -> Result<(ResolvedPosterior, Model), Error> {
    resolve_plan(data, psf, &Plan::new(options, psf)?.model, control)
}

/// As [`resolve`], with other constants for the steered prior.
#[cfg(feature = "unstable")]
pub fn resolve_with_steering(
    data: ArrayView2<f64>,
    psf: &Psf,
    options: &Options,
    steering: crate::SteeringConstants,
) -> Result<ResolvedPosterior, Error> {
    let mut plan = Plan::new(options, psf)?.model;
    plan.observation.steering = steering;
    Ok(resolve_plan(data, psf, &plan, &Control::new())?.0)
}

fn resolve_plan(
    data: ArrayView2<f64>,
    psf: &Psf,
    plan: &ModelPlan,
    control: &Control,
) -> Result<(ResolvedPosterior, Model), Error> {
    let (prepared, _) = Prepared::new(data, psf, plan, control, None)?;
    let posterior = prepared.posterior(data, psf, plan)?;
    let operator = Operator::Flat(posterior.likelihood().psf().clone());
    let definition = Definition::of(&posterior, operator, prepared.readout(plan).zero);
    Ok((
        ResolvedPosterior::new(definition, Some(prepared.map(&posterior).to_owned()))?,
        prepared.model,
    ))
}

impl ResolvedPosterior {
    fn new(definition: Definition, map: Option<Array2<f64>>) -> Result<Self, Error> {
        Ok(Self {
            posterior: definition.posterior()?,
            definition,
            map: map.map_or_else(OnceLock::new, OnceLock::from),
        })
    }

    /// `posterior` is that of a tall image under the blur by `psf`, and `map` its MAP.
    #[cfg(feature = "unstable")]
    pub(crate) fn of_volume(
        posterior: &Posterior,
        (psf, grid): (ndarray::Array3<f64>, mlwg_volume::VolumeGrid),
        offset: f64,
        map: Array2<f64>,
    ) -> Result<Self, Error> {
        let operator = Operator::Volume { psf, data: grid.data, margin: grid.margin };
        Self::new(Definition::of(posterior, operator, offset), Some(map))
    }

    /// The rows and columns of a scene, after its planes if it is a volume.
    pub fn shape(&self) -> Vec<usize> {
        let (rows, columns) = self.posterior.shape();
        self.definition.grid().map_or(vec![rows, columns], |grid| grid.scene().into())
    }

    /// The part of each of those axes that the data cover.
    pub fn frame(&self) -> Vec<Range<usize>> {
        let (rows, columns) = self.posterior.likelihood().frame();
        self.definition.grid().map_or(vec![rows, columns], |grid| grid.frame().into())
    }

    /// The logarithm of the density, up to a constant. It is `−∞` where a positive scene falls below its offset.
    pub fn log_density(&self, x: ArrayViewD<f64>) -> Result<f64, Error> {
        let light = self.light(x)?;
        Ok(if self.is_possible(&light) {
            -self.posterior.potential(light.view())
        } else {
            f64::NEG_INFINITY
        })
    }

    /// The gradient of [`Self::log_density`], which means something only where that is finite.
    pub fn gradient(&self, x: ArrayViewD<f64>) -> Result<ArrayD<f64>, Error> {
        Ok(self.log_density_and_gradient(x)?.1)
    }

    /// Both, at the cost of the gradient alone.
    pub fn log_density_and_gradient(
        &self,
        x: ArrayViewD<f64>,
    ) -> Result<(f64, ArrayD<f64>), Error> {
        let light = self.light(x)?;
        let (potential, gradient) = self.posterior.potential_and_gradient(light.view());
        Ok((
            if self.is_possible(&light) { -potential } else { f64::NEG_INFINITY },
            self.shaped(-gradient),
        ))
    }

    /// `A x`, in the shape of the data.
    pub fn blur(&self, x: ArrayViewD<f64>) -> Result<ArrayD<f64>, Error> {
        let blurred = self.posterior.likelihood().blur().apply(self.tall(x)?.view());
        Ok(self.crop(self.shaped(blurred).view())?.to_owned())
    }

    /// `Aᵀ y`, for `y` in the shape of the data.
    pub fn adjoint(&self, y: ArrayViewD<f64>) -> Result<ArrayD<f64>, Error> {
        let (frame, mut padded) = (self.frame(), ArrayD::zeros(self.shape()));
        let mut seen =
            padded.slice_each_axis_mut(|axis| Slice::from(frame[axis.axis.index()].clone()));
        check_shape("y", y.shape(), seen.shape())?;
        seen.assign(&y);
        Ok(self
            .shaped(self.posterior.likelihood().blur().adjoint(self.tall(padded.view())?.view())))
    }

    /// The part of a scene that the data cover, and that results show.
    pub fn crop<'a, T>(&self, mut x: ArrayViewD<'a, T>) -> Result<ArrayViewD<'a, T>, Error> {
        check_shape("x", x.shape(), &self.shape())?;
        let frame = self.frame();
        x.slice_each_axis_inplace(|axis| Slice::from(frame[axis.axis.index()].clone()));
        Ok(x)
    }

    /// The MAP that a run would give, in the shape of a scene. It leaves out the [rate map](Self::rates).
    pub fn map(&self) -> ArrayD<f64> {
        self.scene(self.map_of_light().clone())
    }

    fn map_of_light(&self) -> &Array2<f64> {
        if self.map.get().is_none() {
            let free =
                Posterior::new(self.posterior.likelihood().clone(), self.posterior.prior().clone());
            let without_rates = if self.posterior.is_positive() { free.positive() } else { free };
            // Not inside the lock: a thread that waits for parallel work may come here again.
            self.map.set(Solver::new().solve(&without_rates).image).ok();
        }
        self.map.get().expect("it has just been set")
    }

    fn is_possible(&self, light: &Array2<f64>) -> bool {
        !(self.posterior.is_positive() && light.iter().any(|&light| light < 0.0))
    }

    /// From a scene to the argument of the inner posterior.
    fn light(&self, x: ArrayViewD<f64>) -> Result<Array2<f64>, Error> {
        Ok(self.tall(x)? - self.definition.offset)
    }

    /// The way back from [`Self::light`].
    fn scene(&self, light: Array2<f64>) -> ArrayD<f64> {
        self.shaped(light + self.definition.offset)
    }

    fn tall(&self, x: ArrayViewD<f64>) -> Result<Array2<f64>, Error> {
        check_shape("x", x.shape(), &self.shape())?;
        let values = x.as_standard_layout().into_owned();
        Ok(values.into_shape_with_order(self.posterior.shape()).expect("the same pixels"))
    }

    /// The way back from [`Self::tall`].
    fn shaped(&self, tall: Array2<f64>) -> ArrayD<f64> {
        tall.into_shape_clone(self.shape()).expect("the same pixels")
    }
}

fn check_shape(name: &str, given: &[usize], needed: &[usize]) -> Result<(), Error> {
    match given == needed {
        true => Ok(()),
        false => {
            Err(Error::Options(format!("{name} must have the shape {needed:?}, but has {given:?}")))
        }
    }
}
