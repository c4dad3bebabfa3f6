//! The quadratic that touches `U` at an iterate and lies above it everywhere.
//!
//! Its Hessian is `G + Σ DᵀWD`, summed over the prior's differences `D`, whose weights `W` are the
//! slopes of its terms at the iterate. Everything here is in the engine's units.

use std::cell::RefCell;

use mlwg_kernels::Tile;
use ndarray::parallel::prelude::*;
use ndarray::{Array2, ArrayView2, Axis, Zip, s};

use super::isotropic::{Isotropic, ROWS_PER_TASK, by_rows};
use super::plan::Engine;
use super::point::Point;
use crate::posterior::plus_rates;
use crate::prior::majorizer_pass::MajorizerPass;
use crate::prior::vector_pass::{Arithmetic, VectorPass};
use crate::prior::weights::DifferenceWeights;

/// A quadratic that touches `U` at an iterate and lies above it everywhere.
pub struct Majorizer {
    engine: Engine,
    form: Form,
}

enum Form {
    Isotropic(Isotropic),
    General(DifferenceWeights),
}

impl Majorizer {
    /// A majorizer that is ready for [`Majorizer::touch`].
    pub fn new(engine: &Engine) -> Self {
        let traits = engine.prior().traits();
        let form = match traits.is_isotropic {
            true => Form::Isotropic(Isotropic::new(engine)),
            false => Form::General(DifferenceWeights::zeros(engine.domain().shape(), traits.uses)),
        };
        Self { engine: engine.clone(), form }
    }

    /// Gives the pull of the data and the rate map at `point`. For counts and bounds, `G` becomes
    /// their curvature there, and the quadratic no longer lies above `U` everywhere.
    pub fn follow_data(&mut self, point: &Point) -> Array2<f64> {
        let likelihood = self.engine.posterior().likelihood();
        let gradient = likelihood.gradient_of_blurred(point.blurred.clone());
        let pull = plus_rates(self.engine.posterior().rates(), gradient) * -self.engine.unit();
        if !self.engine.is_quadratic() {
            self.engine = self.engine.reweighted(likelihood.curvatures(&point.blurred));
        }
        pull
    }

    /// Touches `U` at `x`, where the data pull with `pull`, and writes `−∇U` there to `descent`.
    ///
    /// # Panics
    /// If the rows of `x` are not contiguous. A volume has a solver of its own, and must not come here.
    pub fn touch(&mut self, x: ArrayView2<f64>, pull: ArrayView2<f64>, descent: &mut Tile) {
        let (engine, prior) = (&self.engine, self.engine.prior());
        let weights = match &mut self.form {
            Form::Isotropic(form) => return form.touch(engine, [x.view(), pull.view()], descent),
            Form::General(weights) => weights,
        };
        let (mut descent, mut slopes) = (descent.view_mut(), weights.inner_mut());
        let bands = descent.axis_chunks_iter_mut(Axis(0), ROWS_PER_TASK).into_par_iter();
        let bands = bands.zip(slopes.axis_chunks_iter_mut(Axis(0), ROWS_PER_TASK));
        bands.enumerate().for_each(|(index, (descent, mut slopes))| {
            let rows = index * ROWS_PER_TASK..index * ROWS_PER_TASK + descent.nrows();
            let gradient = prior.majorizer_pass(MajorizerPass {
                level: engine.level(),
                x: x.view(),
                outside: engine.outside().unwrap_or(0.0),
                prior_weights: engine.prior_weights(),
                rows: rows.clone(),
                majorizer_weights: slopes.view_mut(),
            });
            Zip::from(descent)
                .and(pull.slice(s![rows, ..]))
                .and(&gradient)
                .for_each(|descent, pull, gradient| *descent = (pull - gradient) as f32);
        });
    }

    /// Writes the Hessian times `direction` to `out`.
    pub fn apply(&self, direction: &Tile, out: &mut Tile) {
        thread_local! {
            static PASS: RefCell<VectorPass> = RefCell::default();
        }
        let (engine, prior) = (&self.engine, self.engine.prior());
        engine.apply_gram(direction, out);
        match &self.form {
            Form::Isotropic(form) => form.add_product(engine, direction, out),
            Form::General(weights) => engine.by_tiles(out, |rect, mut out| {
                PASS.with_borrow_mut(|pass| {
                    pass.place(engine.level(), rect, 0.0);
                    pass.load(prior.traits().uses, weights, direction.view(), engine.domain());
                    prior.vector_pass(Arithmetic::Quadratic, pass);
                    out += &pass.gradient.view();
                });
            }),
        }
    }

    /// Writes the reciprocal of the Hessian's diagonal, near enough to precondition with. The blur counts
    /// as having at least this sharpness.
    pub fn inverse_diagonal(&self, least_sharpness: f64, out: &mut Tile) {
        let (stiffness, uses) = (self.engine.stiffness(), self.engine.prior().traits().uses);
        let sharpness = self.engine.posterior().likelihood().blur.sharpness().max(least_sharpness);
        by_rows(out.view_mut(), |i, out| {
            for (j, out) in out.iter_mut().enumerate() {
                *out = (sharpness * stiffness.factors((i, j))[0]) as f32;
            }
            match &self.form {
                Form::Isotropic(form) => form.add_diagonal(i, out),
                Form::General(weights) => weights.add_diagonal(uses, i, out),
            }
            out.iter_mut().for_each(|out| *out = 1.0 / out.max(f32::EPSILON.powi(3)));
        });
    }
}
