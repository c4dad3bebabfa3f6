//! Every public item that release 77a9744 has added to `mlwg-posterior`.

use std::fmt::Debug;

use mlwg_posterior::{Boundary, Error, Likelihood, NoiseKind, Posterior, Prior, PriorKind, Psf};
use ndarray::{Array2, ArrayView2};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Plain;

fn _error() {
    let _: fn(String) -> Error = Error::NoiseMap;
    let _: fn(String) -> Error = Error::Background;
}

fn _likelihood() {
    let _: fn(
        ArrayView2<'_, f64>,
        Psf,
        ArrayView2<'_, f64>,
        Boundary,
    ) -> Result<Likelihood, Error> = Likelihood::with_noise_map;
    let _: fn(
        ArrayView2<'_, f64>,
        Psf,
        f64,
        f64,
        ArrayView2<'_, f64>,
        Boundary,
    ) -> Result<Likelihood, Error> = Likelihood::poisson;
    let _: fn(&Likelihood) -> Array2<f64> = Likelihood::noise_map;
    let _: fn(&Likelihood, ArrayView2<'_, f64>) -> Array2<f64> = Likelihood::noise_map_given;
    let _: fn(&Likelihood) -> NoiseKind = Likelihood::noise_kind;
}

fn _noise_kind() {
    implements!(NoiseKind: Plain + Clone + Copy + Debug + PartialEq + Eq);
    const {
        assert!(NoiseKind::White as u8 == 0);
        assert!(NoiseKind::Map as u8 == 1);
        assert!(NoiseKind::Poisson as u8 == 2);
    };
    let _: &'static [NoiseKind] = NoiseKind::ALL;
}

fn _posterior() {
    let _: fn(Posterior) -> Posterior = Posterior::positive;
    let _: fn(&Posterior) -> bool = Posterior::is_positive;
}

fn _prior() {
    let _: fn(PriorKind, f64, f64) -> Result<Prior, Error> = Prior::of_kind;
    let _: fn(f64, [ArrayView2<'_, f32>; 4]) -> Result<Prior, Error> = Prior::steered;
    let _: fn(&Prior, f64) -> Result<Prior, Error> = Prior::with_nu;
    let _: fn(&Prior, f64, f64) -> Result<Prior, Error> = Prior::rescaled;
    let _: fn(&Prior) -> PriorKind = Prior::kind;
    let _: fn(&Prior) -> Option<f64> = Prior::nu;
    let _: fn(&Prior) -> Option<[ArrayView2<'_, f32>; 4]> = Prior::steering;
    let _: fn(&Prior) -> usize = Prior::halo;
    let _: f64 = Prior::DEFAULT_NU;
}

fn _prior_kind() {
    implements!(PriorKind: Plain + Clone + Copy + Debug + PartialEq + Eq + Serialize + DeserializeOwned);
    const {
        assert!(PriorKind::Tv as u8 == 0);
        assert!(PriorKind::Anisotropic as u8 == 1);
        assert!(PriorKind::Gaussian as u8 == 2);
        assert!(PriorKind::Student as u8 == 3);
        assert!(PriorKind::Hessian as u8 == 4);
        assert!(PriorKind::Steered as u8 == 5);
    };
    let _: fn(PriorKind) -> &'static str = PriorKind::name;
    let _: fn(PriorKind) -> bool = PriorKind::has_epsilon;
    let _: &'static [PriorKind] = PriorKind::ALL;
}
