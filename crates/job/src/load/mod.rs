//! From a job's files and settings to what the pipeline takes for one picture.

mod companion;
mod data;
mod found_psf;
mod mosaic;
mod noise_map;
pub(crate) mod optics;
mod psf;
pub(crate) mod psf_centre;
mod psf_file;
mod regions;
mod shake;
mod sources;
mod stars;
mod stated_camera;
mod transfer;

use mlwg_pipeline::tiles::Frame;
use mlwg_pipeline::{Edition, Model, Needs, Options, Psf, Transfer};
use serde::{Deserialize, Serialize};

pub(crate) use self::data::Data;
pub(crate) use self::found_psf::FoundPsf;
use self::psf::LoadedPsf;
pub(crate) use self::psf::{description, is_found_in_image, is_to_be_fitted, tidy_ratio};
pub(crate) use self::sources::Listed;
use crate::error::ensure;
use crate::request::{self, Request};
use crate::{Colour, Command, Curve, Front, Input, Job, Note, Plane, Result, Warning};

/// One picture among the inputs.
#[derive(Clone)]
pub(crate) struct Picture {
    pub(crate) input: Input,
    pub(crate) plane: Plane,
    pub(crate) channel: Option<usize>,
}

impl Picture {
    /// The job of this picture alone.
    pub(crate) fn job(self, job: &Job) -> Job {
        let mut job = Job { inputs: vec![self.input], ..job.clone() };
        (job.settings.plane, job.settings.channel) = (self.plane, self.channel);
        job
    }
}

/// What one frame has shown, for all to use.
#[derive(Serialize, Deserialize)]
pub(crate) struct Shared {
    /// The description of the PSF, if it was fitted.
    pub(crate) psf: Option<String>,
    #[serde(flatten)]
    pub(crate) found: FoundPsf,
    #[serde(default)]
    pub(crate) transfer: Option<Curve>,
    /// One for each channel.
    pub(crate) models: Vec<Model>,
}

/// What was decided before a picture is loaded.
#[derive(Clone, Copy, Default)]
pub(crate) struct Earlier<'a> {
    pub(crate) shared: Option<&'a Shared>,
    /// How finely the PSF was taken to be sampled, if a run is carried on.
    oversampling: Option<[f64; 2]>,
    /// The PSF that was found by that run, or in the frame whose model all frames share.
    found: Option<&'a FoundPsf>,
    transfer: Option<Curve>,
    /// Whether the colours were joined then.
    is_joint: Option<bool>,
}

impl<'a> Earlier<'a> {
    pub(crate) fn of_frames(shared: Option<&'a Shared>) -> Self {
        let (found, transfer) = (shared.map(|all| &all.found), shared.and_then(|all| all.transfer));
        Self { shared, found, transfer, ..Self::default() }
    }

    /// What the `stored` request of a run has decided for the `job` that carries it on.
    pub(crate) fn of_run(stored: &'a Request, job: &Job) -> Self {
        Self {
            shared: None,
            oversampling: Some(stored.psf_oversampling.unwrap_or([1.0; 2])),
            found: Some(&stored.found).filter(|_| stored.job.psf.name == job.psf.name),
            transfer: Some(stored.transfer).filter(|_| transfer::given(&stored.job).is_none()),
            is_joint: Some(stored.is_joint).filter(|_| stored.job.settings.colour.is_none()),
        }
    }
}

/// A picture, ready to be deblurred.
#[derive(Debug)]
pub(crate) struct Loaded {
    pub(crate) data: Data,
    pub(crate) psf: Psf,
    /// One for each channel.
    pub(crate) options: Vec<Options>,
    pub(crate) request: Request,
    pub(crate) is_one_of_many: bool,
}

impl Loaded {
    pub(crate) fn new(
        job: &Job,
        picture: Picture,
        earlier: Earlier,
        front: &Front,
    ) -> Result<Self> {
        let (is_one_of_many, mut job) = (job.has_frames(), picture.job(job));
        if let Some(fitted) = earlier.shared.and_then(|shared| shared.psf.as_ref()) {
            job.psf = fitted.into();
        }
        let mut data = Data::load(&job)?;
        if is_one_of_many {
            data.drop_empty_regions();
        } else {
            data.warnings.extend(job.settings.plane.warning_about(&data.template));
        }
        let (transfer, mut blur) = transfer_and_psf(&job, &mut data, earlier, front)?;
        data.warnings.extend(transfer::warning(&job, &data, transfer));
        data.warnings.append(&mut blur.warnings);
        let options = job.settings.options().transfer(transfer).edition(job.edition);
        let mut options = data.options(
            &blur.found.uncertain_share().into_iter().fold(options, Options::psf_uncertain_share),
        );
        let is_joint = is_joint(&job, &data, earlier);
        if is_joint {
            Options::join_colours(&mut options, data.brightness(transfer));
        }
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
            psf_optics: blur.optics,
            found: blur.found,
            is_joint,
            extension: data.template.extension().map(ToString::to_string),
            noise_map_kind: data.noise_map_kind,
            is_single_precision: data.is_single_precision,
            corner: data.corner,
            psf_varies: blur.psf.varies(),
            psf_oversampling: Some(blur.oversampling).filter(|&factors| factors != [1.0; 2]),
            transfer: if transfer == Transfer::Linear { Curve::Linear } else { Curve::Srgb },
            channels: data.channels.len(),
            white: data.white(),
            sources,
            tile_side: data.tile_side,
            warnings: std::mem::take(&mut data.warnings),
        };
        Ok(Self { data, psf: blur.psf, options, request, is_one_of_many })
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

    /// One channel for its tiles, with the `options` of all. An untiled picture is one large tile.
    pub(crate) fn frame<'a>(&'a self, channel: usize, options: &'a [Options]) -> Frame<'a> {
        let (data, (rows, columns)) = (self.data.channels[channel].view(), self.data.shape());
        let (goal, side) =
            (self.request.job.goal(), self.request.tile_side.unwrap_or(rows.max(columns)));
        Frame { data, psf: &self.psf, options: &options[channel], goal, side }
    }

    /// What one channel takes as one posterior.
    pub(crate) fn needs_untiled(&self) -> Needs {
        let options = self.options[0].clone();
        let is_map = self.request.job.command == Command::Map;
        Needs::of(
            self.data.shape(),
            &self.psf,
            &if is_map { options.chains(1).draws(0) } else { options },
        )
    }

    /// Tells what was read.
    pub(crate) fn announce(&self, front: &Front) {
        let Self { data, request, is_one_of_many, .. } = self;
        front.note(Note::Read {
            format: data.template.format(),
            shape: data.shape(),
            is_colour: data.channels.len() > 1,
            missing: data.missing,
        });
        let fitted = request.psf_fitted.clone().map(Note::FittedPsf);
        let rebinned = request.psf_oversampling.map(Note::RebinnedPsf);
        let is_found_srgb =
            request.transfer == Curve::Srgb && request.job.settings.transfer != Some(Curve::Srgb);
        let extension = data.template.extension().filter(|extension| extension.is_one_of_several);
        let notes = [
            extension
                .filter(|_| !is_one_of_many)
                .map(|extension| Note::Extension(extension.to_string())),
            Note::of_noise_map(&request.job, request.noise_map_kind),
            is_found_srgb.then_some(Note::FoundSrgb),
            fitted,
            request.psf_optics.clone().map(Note::Optics),
            request.found.note(),
            rebinned,
        ];
        notes.into_iter().flatten().for_each(|note| front.note(note));
        request.warnings.iter().for_each(|warning| front.warn(warning.clone()));
        if front.executor.is_some() && request.tile_side.is_none() {
            front.warn(Warning::IdleExecutor);
        }
    }
}

/// A PSF is fitted to the light, and the transfer is detected with the PSF. So if both are to be found, the
/// PSF is first fitted to the values as they are.
fn transfer_and_psf(
    job: &Job,
    data: &mut Data,
    earlier: Earlier,
    front: &Front,
) -> Result<(Transfer, LoadedPsf)> {
    let known = transfer::given(job).or(earlier.transfer);
    let first = transfer::of_curve(known, job, data)?;
    let blur = psf::load(job, data, first, earlier, front)?;
    if known.is_some()
        || !transfer::is_to_be_detected(job, data)
        || !transfer::fits_srgb(job, data, &blur.psf)
    {
        return Ok((first, blur));
    }
    let srgb = transfer::of_curve(Some(Curve::Srgb), job, data)?;
    Ok((
        srgb,
        if is_to_be_fitted(job) { psf::load(job, data, srgb, earlier, front)? } else { blur },
    ))
}

/// Whether the picture's colours are to be joined. Each pixel of a mosaic has only one.
fn is_joint(job: &Job, data: &Data, earlier: Earlier) -> bool {
    let given = &job.settings;
    // A faint source's flux in one colour should owe nothing to the others.
    let by_default = job.edition >= Edition::FOURTH
        && !given.keeps_first_release_model()
        && !given.measures_sums();
    let is_wanted = given.colour.map(|colour| colour == Colour::Joint).or(earlier.is_joint);
    is_wanted.unwrap_or(by_default)
        && data.channels.len() == 3
        && !data.is_mosaic
        && job.command != Command::Simulate
}
