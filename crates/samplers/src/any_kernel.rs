//! The list of samplers.

use mlwg_posterior::engine::State;
use serde::{Deserialize, Serialize};

use crate::hmc::Hmc;
use crate::kernel::Kernel;
use crate::mala::Mala;
use crate::mlwg::Mlwg;
use crate::{Method, Sampler};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum AnyKernel {
    Mala(Box<Mala>),
    Mlwg(Box<Mlwg>),
    Hmc(Box<Hmc>),
}

impl AnyKernel {
    pub(crate) fn new(sampler: &Sampler, state: &mut State) -> Self {
        match sampler.settings.method {
            Method::Mala => Self::Mala(Box::new(Mala::new(sampler))),
            Method::Mlwg => Self::Mlwg(Box::new(Mlwg::new(sampler))),
            Method::Hmc => Self::Hmc(Box::new(Hmc::new(sampler, state))),
        }
    }

    pub(crate) fn get(&self) -> &dyn Kernel {
        match self {
            Self::Mala(kernel) => &**kernel,
            Self::Mlwg(kernel) => &**kernel,
            Self::Hmc(kernel) => &**kernel,
        }
    }

    pub(crate) fn get_mut(&mut self) -> &mut dyn Kernel {
        match self {
            Self::Mala(kernel) => &mut **kernel,
            Self::Mlwg(kernel) => &mut **kernel,
            Self::Hmc(kernel) => &mut **kernel,
        }
    }
}
