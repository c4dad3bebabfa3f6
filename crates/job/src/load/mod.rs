//! From a job's files and settings to what the pipeline takes for one picture.

mod companion;
mod data;
mod mosaic;
mod noise_map;
mod psf;
mod regions;
mod sources;
mod stated_camera;

use mlwg_pipeline::{Model, Options, Psf, Transfer};
use serde::{Deserialize, Serialize};

pub(crate) use self::data::Data;
pub(crate) use self::psf::is_to_be_fitted;
pub(crate) use self::sources::Listed;
use crate::error::ensure;
use crate::request::{self, Request};
use crate::{Curve, Front, Input, Job, Note, Plane, Result};

/// One picture among the inputs.
#[derive(Clone)]
pub(crate) struct Picture {
    pub(crate) input: Input,
    pub(crate) plane: Plane,
}

/// What one frame has shown, for all to use.
#[derive(Serialize, Deserialize)]
pub(crate) struct Shared {
    /// The description of the PSF, if it was fitted.
    pub(crate) psf: Option<String>,
    /// One for each channel.
    pub(crate) models: Vec<Model>,
}

/// What was decided before a picture is loaded.
#[derive(Clone, Copy, Default)]
pub(crate) struct Earlier<'a> {
    pub(crate) shared: Option<&'a Shared>,
    /// How finely the PSF was taken to be sampled, if a run is carried on.
    pub(crate) oversampling: Option<[f64; 2]>,
}

/// A picture, ready to be deblurred.
pub(crate) struct Loaded {
    pub(crate) data: Data,
    pub(crate) psf: Psf,
    /// One for each channel.
    pub(crate) options: Vec<Options>,
    pub(crate) request: Request,
}

impl Loaded {
    pub(crate) fn new(
        job: &Job,
        picture: Picture,
        earlier: Earlier,
        front: &Front,
    ) -> Result<Self> {
        // From here on it is the job of this picture alone.
        let mut job = Job { inputs: vec![picture.input], ..job.clone() };
        job.settings.plane = picture.plane;
        if let Some(fitted) = earlier.shared.and_then(|shared| shared.psf.as_ref()) {
            job.psf = fitted.into();
        }
        let mut data = Data::load(&job)?;
        let transfer = data.transfer(job.settings.transfer)?;
        let blur = psf::load(&job, &mut data, transfer, earlier.oversampling, front)?;
        let mut options =
            data.options(&job.settings.options().transfer(transfer).edition(job.edition));
        if let Some(Shared { models, .. }) = earlier.shared {
            ensure!(models.len() == options.len(), "grey and colour frames cannot share a model");
            options =
                options.into_iter().zip(models).map(|(own, model)| own.model(model)).collect();
        }
        let sources = sources::load(&job, &mut data, &blur.psf, &mut options, front)?;
        let request = Request {
            format_version: request::VERSION,
            job,
            psf_fitted: blur.fitted,
            psf_oversampling: Some(blur.oversampling).filter(|&factors| factors != [1.0; 2]),
            transfer: if transfer == Transfer::Linear { Curve::Linear } else { Curve::Srgb },
            channels: data.channels.len(),
            white: data.white(),
            sources,
            warnings: std::mem::take(&mut data.warnings),
        };
        Ok(Self { data, psf: blur.psf, options, request })
    }

    /// Each channel's name, data and options.
    pub(crate) fn channels(
        &self,
    ) -> impl Iterator<Item = (&str, ndarray::ArrayView2<'_, f64>, &Options)> {
        let channels = self.data.channels.iter().zip(&self.options).enumerate();
        channels.map(|(index, (data, options))| {
            (crate::remarks::colour(index, self.options.len()), data.view(), options)
        })
    }

    /// Tells what was read.
    pub(crate) fn announce(&self, front: &Front) {
        let Self { data, request, .. } = self;
        front.note(Note::Read {
            format: data.file.format(),
            shape: data.file.shape(),
            is_colour: data.channels.len() > 1,
            missing: data.missing,
        });
        let fitted = request.psf_fitted.clone().map(Note::FittedPsf);
        let rebinned = request.psf_oversampling.map(Note::RebinnedPsf);
        fitted.into_iter().chain(rebinned).for_each(|note| front.note(note));
        request.warnings.iter().for_each(|warning| front.warn(warning.clone()));
    }
}
