//! One channel of a frame, before it is cut into tiles.

use std::path::Path;

use mlwg_posterior::{Boundary, Psf};
use ndarray::ArrayView2;
use serde::{Deserialize, Serialize};

use super::Area;
use super::layout::Layout;
use super::sample::Sample;
use crate::model::{FrameModel, clipping};
use crate::plan::{ClippingPlan, ModelPlan, Plan};
use crate::plane::Plane;
use crate::store::{self, Manifest};
use crate::{Control, Error, Options, Quantity, sources};

/// What is to be found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Goal {
    /// The most probable image.
    Map,
    /// The whole posterior.
    Posterior,
}

/// One channel of a frame, with all that decides its tiles.
#[derive(Clone, Copy)]
pub struct Frame<'a> {
    /// The data, with NaN at missing pixels.
    pub data: ArrayView2<'a, f64>,
    /// The PSF.
    pub psf: &'a Psf,
    /// The options, whose images have the frame's shape.
    pub options: &'a Options,
    /// What is to be found.
    pub goal: Goal,
    /// The side of a tile's core.
    pub side: usize,
}

impl Frame<'_> {
    /// The images that each of its tiles gives.
    pub fn quantities(&self) -> Vec<Quantity> {
        self.goal.quantities(self.options)
    }

    /// Refuses what tiles cannot do, and options that no data could make right.
    ///
    /// # Errors
    /// If the options are refused.
    pub fn check(&self) -> Result<(), Error> {
        let (options, refuse) = (self.options, |cause: &str| Err(Error::Options(cause.to_owned())));
        if options.boundary == Boundary::Zero {
            return refuse("tiles need `boundary=unknown`: leave out `boundary` or `tile`");
        } else if options.keep_draws {
            return refuse("tiles keep no draws: leave out `keep_draws` or `tile`");
        }
        for (role, plane) in &options.planes {
            plane.of_shape(self.data.dim(), role.in_words())?;
        }
        match self.goal {
            Goal::Map => ModelPlan::new(options).map(drop),
            Goal::Posterior => Plan::new(options, self.psf).map(drop),
        }
    }

    /// Sets up its tiles in `folder`, or checks that those there are its own. The options may ask for
    /// another length, or for other regions or sources.
    ///
    /// # Errors
    /// If the folder holds something else, or cannot be written.
    pub fn set_up(&self, folder: &Path) -> Result<(), Error> {
        let manifest = match Manifest::load(folder)? {
            Some(stored) => self.carry_on(stored)?,
            None if store::is_vacant(folder)? => Manifest::new(self.data, self.psf, self.options),
            None => return Err(Error::Occupied(folder.to_owned())),
        };
        store::create_folder(folder)?;
        manifest.save(folder)
    }

    /// Finds the model from a sample of the frame, and stores nothing.
    ///
    /// # Errors
    /// If the data or options are refused, or `control` stops it.
    pub fn model(&self, control: &Control) -> Result<crate::Model, Error> {
        Ok(self.find_model(self.options, control)?.model)
    }

    pub(super) fn carry_on(&self, stored: Manifest) -> Result<Manifest, Error> {
        stored.carried_on(Manifest::new(self.data, self.psf, self.options), self.options, 0)
    }

    pub(super) fn find_model(
        &self,
        options: &Options,
        control: &Control,
    ) -> Result<FrameModel, Error> {
        let sample = Sample::new(self.data, self.psf);
        let levels = clipping::frame_levels(self.data, &ClippingPlan::new(options));
        let plan = ModelPlan::new(&sample.options(options))?;
        FrameModel::new(sample.of(self.data).view(), &sample.psf(self.psf)?, plan, levels, control)
    }

    /// The data, the PSF and the `options` of a window. It has no regions and no sources.
    pub(super) fn cut(&self, window: &Area, options: &Options) -> (Plane, Psf, Options) {
        let data = window.of(self.data).mapv(|y| if y.is_finite() { y } else { f64::NAN });
        let cut =
            |(&role, plane): (_, &Plane)| (role, Plane::new(window.of(plane.view()).to_owned()));
        let planes = options.planes.iter().map(cut).collect();
        let options = Options { planes, regions: None, sources: None, ..options.clone() };
        (Plane::new(data), self.psf.within(window.rows.clone(), window.columns.clone()), options)
    }

    /// Its tiles, if the PSF and the noise ask for this `halo`. A source's ground must fit in it too.
    pub(super) fn layout(&self, halo: usize) -> Layout {
        let for_sources =
            self.options.sources.as_ref().map(|_| sources::reach(self.psf, self.options.aperture));
        Layout { shape: self.data.dim(), side: self.side, halo: halo.max(for_sources.unwrap_or(0)) }
    }
}

impl Goal {
    pub(super) fn quantities(self, options: &Options) -> Vec<Quantity> {
        let all = if self == Self::Map { Quantity::OF_MAP } else { Quantity::OF_POSTERIOR };
        let is_found = |&one: &Quantity| one != Quantity::Background || options.is_background_found;
        all.iter().copied().filter(is_found).collect()
    }
}
