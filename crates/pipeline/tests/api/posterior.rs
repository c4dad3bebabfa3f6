//! Every public item of `mlwg-posterior` 0.1.0.

use std::fmt::{Debug, Display};
use std::ops::Range;
use std::str::FromStr;

use mlwg_posterior::{
    Boundary, Conditional, Error, Likelihood, Origin, Posterior, Prior, Psf, PsfWarning,
};
use ndarray::{Array2, ArrayView2};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Plain;

fn _boundary() {
    implements!(Boundary: Plain + Clone + Copy + Debug + Default + PartialEq + Eq + Serialize + DeserializeOwned);
    const { assert!(Boundary::Unknown as u8 == 0 && Boundary::Zero as u8 == 1) };
}

fn _conditional() {
    implements!(Conditional: Plain + Clone + Debug);
    let _: fn(&Conditional, ArrayView2<'_, f64>) -> f64 = Conditional::potential;
    let _: fn(&Conditional, ArrayView2<'_, f64>) -> Array2<f64> = Conditional::gradient;
    let _: fn(&Conditional, ArrayView2<'_, f64>, f64, ArrayView2<'_, f64>) -> Array2<f64> =
        Conditional::langevin_proposal;
    let _: fn(&Conditional, ArrayView2<'_, f64>, ArrayView2<'_, f64>, f64) -> f64 =
        Conditional::langevin_log_ratio;
}

fn _error() {
    implements!(Error: Plain + Clone + Debug + PartialEq + std::error::Error + Display);
    variant!(Error::OutOfRange { name: &'static str, expected: &'static str, value: f64 });
    let _: fn(String) -> Error = Error::PsfValues;
    let _: fn(String) -> Error = Error::PsfDescription;
    let _: Error = Error::NoData;
}

fn _likelihood() {
    implements!(Likelihood: Plain + Clone + Debug);
    let _: fn(ArrayView2<'_, f64>, Psf, f64, Boundary) -> Result<Likelihood, Error> =
        Likelihood::new;
    let _: fn(&Likelihood) -> (usize, usize) = Likelihood::shape;
    let _: fn(&Likelihood) -> (Range<usize>, Range<usize>) = Likelihood::frame;
    fn _crop<'a, T>(likelihood: &Likelihood, x: ArrayView2<'a, T>) -> ArrayView2<'a, T> {
        Likelihood::crop(likelihood, x)
    }
    let _: fn(&Likelihood) -> ArrayView2<'_, f64> = Likelihood::data;
    let _: fn(&Likelihood) -> &Psf = Likelihood::psf;
    let _: fn(&Likelihood) -> f64 = Likelihood::noise_std;
    let _: fn(&Likelihood) -> f64 = Likelihood::precision;
    let _: fn(&Likelihood) -> Boundary = Likelihood::boundary;
    let _: fn(&Likelihood, ArrayView2<'_, f64>) -> f64 = Likelihood::potential;
    let _: fn(&Likelihood, ArrayView2<'_, f64>) -> Array2<f64> = Likelihood::gradient;
}

fn _origin() {
    implements!(Origin: Plain + Clone + Copy + Debug + Default + PartialEq + Eq);
    const { assert!(Origin::Centre as u8 == 0 && Origin::Corner as u8 == 1) };
}

fn _posterior() {
    implements!(Posterior: Plain + Clone + Debug);
    let _: fn(Likelihood, Prior) -> Posterior = Posterior::new;
    let _: fn(&Posterior, Prior) -> Posterior = Posterior::with_prior;
    let _: fn(&Posterior) -> &Likelihood = Posterior::likelihood;
    let _: fn(&Posterior) -> &Prior = Posterior::prior;
    let _: fn(&Posterior) -> (usize, usize) = Posterior::shape;
    let _: fn(&Posterior, ArrayView2<'_, f64>) -> f64 = Posterior::potential;
    let _: fn(&Posterior, ArrayView2<'_, f64>) -> Array2<f64> = Posterior::gradient;
    let _: fn(&Posterior, ArrayView2<'_, f64>, Range<usize>, Range<usize>) -> Conditional =
        Posterior::conditional;
}

fn _prior() {
    implements!(Prior: Plain + Clone + Debug + PartialEq);
    let _: fn(f64, f64) -> Result<Prior, Error> = Prior::new;
    let _: fn(&Prior) -> f64 = Prior::delta;
    let _: fn(&Prior) -> f64 = Prior::epsilon;
    let _: fn(&Prior, ArrayView2<'_, f64>, Boundary) -> f64 = Prior::potential;
    let _: fn(&Prior, ArrayView2<'_, f64>, Boundary) -> Array2<f64> = Prior::gradient;
}

fn _psf() {
    implements!(Psf: Plain + FromStr<Err = Error> + Clone + Debug + PartialEq);
    let _: fn(ArrayView2<'_, f64>, Origin) -> Result<(Psf, Vec<PsfWarning>), Error> =
        Psf::from_measured;
    const _: usize = Psf::MAX_SIDE;
    let _: fn(ArrayView2<'_, f64>) -> Result<Psf, Error> = Psf::new;
    let _: fn(&Psf) -> ArrayView2<'_, f64> = Psf::values;
    let _: fn(&Psf) -> usize = Psf::reach;
    let _: fn(&Psf, ArrayView2<'_, f64>) -> Array2<f64> = Psf::convolve;
    let _: fn(&Psf, ArrayView2<'_, f64>) -> Array2<f64> = Psf::correlate;
}

fn _psf_warning() {
    implements!(PsfWarning: Plain + Clone + Debug + PartialEq + Display);
    variant!(PsfWarning::Negative { share: f64 });
    variant!(PsfWarning::Trimmed { from: (usize, usize), to: (usize, usize), lost: f64 });
    variant!(PsfWarning::OffCentre { offset: (f64, f64) });
    let _: PsfWarning = PsfWarning::InCorners;
    variant!(PsfWarning::Background { share: f64 });
}
