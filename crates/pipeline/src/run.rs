//! An inference in a folder.

use std::path::Path;

use mlwg_posterior::Psf;
use mlwg_samplers::Sampler;
use ndarray::{Array2, ArrayView2};

use crate::chains::{self, SavedChain, Worker};
use crate::model::{self, Prepared};
use crate::plan::{Length, Plan};
use crate::regions::Regions;
use crate::round::Round;
use crate::setup::Setup;
use crate::sources::Wanted;
use crate::store::{self, Content, Lock, Manifest, RunFiles};
use crate::summarise::Summarised;
use crate::{Control, Deblurred, Error, Extension, Model, Needs, Options};

/// The name of the lock that whole runs take alone, and single chains share.
const RUN_LOCK: &str = "run";

/// An inference whose work is kept in a folder.
///
/// However it is stopped, resumed, given more draws or shared out, it ends with the bits of an unbroken run.
/// A higher target ESS goes on from the round that it has reached, so that gives other draws than a new run's.
#[derive(Debug)]
pub struct Run {
    setup: Setup,
}

impl Run {
    /// Refuses now what [`Run::create`] would refuse about the data and options, and writes nothing.
    ///
    /// # Errors
    /// If the data or options are refused.
    pub fn check(data: ArrayView2<f64>, psf: &Psf, options: &Options) -> Result<(), Error> {
        Self::check_with(data, psf, options, &Control::new())
    }

    /// As [`Run::check`], with a `control` that may stop it.
    ///
    /// # Errors
    /// As [`Run::check`], or if `control` stops it.
    pub fn check_with(
        data: ArrayView2<f64>,
        psf: &Psf,
        options: &Options,
        control: &Control,
    ) -> Result<(), Error> {
        let plan = Plan::new(options, psf)?.model;
        Regions::new(options, data.dim())?;
        let check = |posterior| Ok(Sampler::new(&posterior, options.settings(0)).map(drop)?);
        // What the sampler refuses may be a defect that the survey is going to mask.
        model::unsurveyed(data, psf, &plan, control)
            .and_then(check)
            .or_else(|_| model::surveyed(data, psf, &plan, control).and_then(check))
    }

    /// The quick part of [`Run::check`], which needs no data.
    ///
    /// # Errors
    /// If the options are refused.
    pub fn check_options(psf: &Psf, options: &Options) -> Result<(), Error> {
        Plan::new(options, psf).map(drop)
    }

    /// As [`Run::check_options`], for options that are only to find a MAP.
    ///
    /// # Errors
    /// If the options are refused.
    #[cfg(feature = "unstable")]
    pub fn check_options_for_map(options: &Options) -> Result<(), Error> {
        crate::plan::ModelPlan::new(options).map(drop)
    }

    /// Sets up a new run of `data`, in which NaN marks a missing pixel. It computes nothing yet.
    ///
    /// # Errors
    /// If the data or options are refused, the folder holds something, or its disk is too small.
    pub fn create(
        folder: impl AsRef<Path>,
        data: ArrayView2<f64>,
        psf: &Psf,
        options: &Options,
    ) -> Result<Self, Error> {
        Self::create_with(folder, data, psf, options, &Control::new())
    }

    /// As [`Run::create`], with a `control` that may stop its check of the data.
    ///
    /// # Errors
    /// As [`Run::create`], or if `control` stops it.
    pub fn create_with(
        folder: impl AsRef<Path>,
        data: ArrayView2<f64>,
        psf: &Psf,
        options: &Options,
        control: &Control,
    ) -> Result<Self, Error> {
        if !store::is_vacant(folder.as_ref())? {
            return Err(Error::Occupied(folder.as_ref().to_owned()));
        }
        Self::resume_with(folder, data, psf, options, control)
    }

    /// Carries on the run in `folder`, or sets it up if there is none. The options may ask for
    /// more draws than before, a higher target, or other regions or sources.
    ///
    /// # Errors
    /// As [`Run::create`], or if the data or another option differ from the run's.
    pub fn resume(
        folder: impl AsRef<Path>,
        data: ArrayView2<f64>,
        psf: &Psf,
        options: &Options,
    ) -> Result<Self, Error> {
        Self::resume_with(folder, data, psf, options, &Control::new())
    }

    /// As [`Run::resume`], with a `control` that may stop its check of the data.
    ///
    /// # Errors
    /// As [`Run::resume`], or if `control` stops it.
    pub fn resume_with(
        folder: impl AsRef<Path>,
        data: ArrayView2<f64>,
        psf: &Psf,
        options: &Options,
        control: &Control,
    ) -> Result<Self, Error> {
        let folder = folder.as_ref().to_owned();
        if store::is_vacant(&folder)? {
            Self::check_with(data, psf, options, control)?;
            Needs::of(data.dim(), psf, options).check_disk(&folder)?;
            store::create_folder(&folder)?;
        } else if Manifest::load(&folder)?.is_none() {
            return Err(Error::Occupied(folder));
        }
        let _lock = Lock::exclusive(&folder, RUN_LOCK)?;
        let mut manifest = Manifest::new(data, psf, options);
        if let Some(stored) = Manifest::load(&folder)? {
            let (had, least) = (stored.length().draws, least_draws(&stored, &folder, options)?);
            manifest = stored.carried_on(manifest, options, least)?;
            Plan::new(&manifest.options, psf)?;
            Regions::new(options, data.dim())?;
            Wanted::check(options)?;
            let (draws, is_half) = (manifest.length().draws, manifest.has_half_draws);
            if draws > had {
                Needs::of_draws(data.dim(), psf, options, draws, is_half).check_disk(&folder)?;
            }
        }
        Setup::save(&folder, &manifest, data, psf, options)?;
        Self::open(folder)
    }

    /// Opens the run in `folder` as it stands.
    ///
    /// # Errors
    /// If there is none, or it is damaged.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Self { setup: Setup::open(folder.as_ref().to_owned())? })
    }

    /// The data, with NaN at missing pixels.
    pub fn data(&self) -> ArrayView2<'_, f64> {
        self.setup.data.view()
    }

    /// The PSF and the options that it runs with.
    #[cfg(feature = "unstable")]
    pub fn psf_and_options(&self) -> (&Psf, &Options) {
        (&self.setup.psf, self.options())
    }

    /// The number of chains.
    pub fn chains(&self) -> usize {
        self.options().chains
    }

    /// Chooses what the options leave open and finds the MAP, unless that is done. Processes that
    /// ask at the same time wait for the first.
    ///
    /// # Errors
    /// If a file cannot be read or written, or `control` stops it.
    pub fn prepare(&self, control: &Control) -> Result<Model, Error> {
        let _lock = Lock::shared(&self.setup.folder, RUN_LOCK)?;
        Ok(self.prepared(control)?.model)
    }

    /// Runs one chain to its end, or to the end of the round if the run has a target ESS. Other
    /// processes may run the others meanwhile.
    ///
    /// # Errors
    /// As [`Run::finish`], or if there is no such chain.
    pub fn sample_chain(&self, index: usize, control: &Control) -> Result<(), Error> {
        self.check_chain(index)?;
        let _run_lock = Lock::shared(&self.setup.folder, RUN_LOCK)?;
        let _chain_lock = Lock::exclusive(&self.setup.folder, &format!("chain-{index}"))?;
        let prepared = self.prepared(control)?;
        let round = Round::new(&self.setup, &prepared)?;
        if Summarised::load(&self.setup, round.length)?.is_none() || !self.has_wanted_draws(&round)
        {
            sample(&round, index..index + 1, control)?;
        }
        Ok(())
    }

    /// Does all that is left to do, and gives the result. It then deletes the draws, unless they are
    /// to be kept or have missed the target; a later extension makes them again from the end of warm-up.
    ///
    /// # Errors
    /// If memory is short, another process is at work here, a file is damaged or cannot be
    /// written, or `control` stops it.
    pub fn finish(&self, control: &Control) -> Result<Deblurred, Error> {
        let (_lock, prepared) = self.lock_and_prepare(control)?;
        loop {
            if let Some(result) = self.complete(Round::new(&self.setup, &prepared)?, control)? {
                return Ok(result);
            }
        }
    }

    /// As [`Run::finish`], but gives nothing if the chains need a further round. A scheduler can then
    /// share that out with [`Run::sample_chain`].
    ///
    /// # Errors
    /// As [`Run::finish`].
    pub fn finish_round(&self, control: &Control) -> Result<Option<Deblurred>, Error> {
        let (_lock, prepared) = self.lock_and_prepare(control)?;
        self.complete(Round::new(&self.setup, &prepared)?, control)
    }

    /// The kept draws of one chain of a finished run, in the data's units.
    ///
    /// # Errors
    /// If the run is not finished, or has not kept its draws.
    pub fn draws(
        &self,
        chain: usize,
    ) -> Result<impl Iterator<Item = Result<Array2<f64>, Error>> + use<>, Error> {
        self.check_chain(chain)?;
        let refusal = |cause: &str| Error::Options(format!("there are no draws to read: {cause}"));
        if !self.options().keep_draws {
            return Err(refusal("resume the run with `keep_draws`"));
        }
        Summarised::load(&self.setup, self.setup.length()?)?
            .ok_or_else(|| refusal("finish the run first"))?;
        let prepared = self.prepared(&Control::new())?;
        let round = Round::new(&self.setup, &prepared)?;
        let (mut reader, value_of) = (round.draw_reader(chain)?, round.sampling().value_of());
        let mut values = Array2::zeros(self.setup.data.dim());
        Ok((0..round.length.draws).map(move |draw| {
            reader.read_on(draw, values.as_slice_mut().expect("a new array is contiguous"))?;
            Ok(values.mapv(&value_of))
        }))
    }

    /// The memory and disk that the round in hand takes.
    ///
    /// # Errors
    /// If the run's folder is damaged.
    pub fn needs(&self) -> Result<Needs, Error> {
        Ok(self.needs_of(self.setup.length()?))
    }

    fn needs_of(&self, length: Length) -> Needs {
        let Setup { data, psf, options, manifest, .. } = &self.setup;
        Needs::of_draws(data.dim(), psf, options, length.draws, manifest.has_half_draws)
    }

    /// Shuts all other processes out, and gives what the chains share.
    fn lock_and_prepare(&self, control: &Control) -> Result<(Lock, Prepared), Error> {
        let (lock, length) = (Lock::exclusive(&self.setup.folder, RUN_LOCK)?, self.setup.length()?);
        if Summarised::load(&self.setup, length)?.is_none() {
            self.needs_of(length).check_memory()?;
        }
        Ok((lock, self.prepared(control)?))
    }

    /// Draws and summarises what is left of a round. Gives the result, or else begins the next round.
    fn complete(&self, round: Round, control: &Control) -> Result<Option<Deblurred>, Error> {
        let (setup, length) = (&self.setup, round.length);
        let stored = Summarised::load(setup, length)?;
        if stored.is_none() || !self.has_wanted_draws(&round) {
            sample(&round, 0..self.chains(), control)?;
        }
        let summarised = match stored {
            Some(summarised) => summarised,
            None => {
                let summarised = Summarised::new(&round, control)?;
                setup.checkpoint(Content::Result).save(&summarised)?;
                summarised
            }
        };
        let result = summarised.into_result(round.sampling());
        let summary = &result.summary;
        // More draws of a model that cannot explain the data would be no better.
        let next = length
            .next(setup.plan.length, setup.data.len(), summary)
            .filter(|_| result.misfit.is_none());
        if let Some(next) = next {
            self.needs_of(next).check_disk_to_go_on(&setup.folder)?;
            setup.begin_round(next)?;
            let starts_again = next.attempt != length.attempt;
            (control.on_extension)(Extension {
                least_ess: summary.min_ess_bulk.min(summary.min_ess_tail),
                slowest_pixel: summary.worst_pixel,
                cycles_done: length.cycles(),
                cycles_left: next.cycles() - if starts_again { 0 } else { length.cycles() },
                starts_again,
            });
            return Ok(None);
        }
        if !self.options().keep_draws && summary.reached_target != Some(false) {
            let path = |index| RunFiles::draws_path(&setup.folder, index);
            (0..self.chains()).try_for_each(|index| store::remove(&path(index)))?;
        }
        Ok(Some(result))
    }

    fn check_chain(&self, index: usize) -> Result<(), Error> {
        match self.chains() - 1 {
            last if index > last => {
                Err(Error::Options(format!("there is no chain {index}: the last is {last}")))
            }
            _ => Ok(()),
        }
    }

    fn prepared(&self, control: &Control) -> Result<Prepared, Error> {
        let (done, pilot) =
            (self.setup.checkpoint(Content::Model), self.setup.checkpoint(Content::Pilot));
        let _lock = Lock::wait(&self.setup.folder, "model", control)?;
        if let Some(prepared) = done.load()? {
            return Ok(prepared);
        }
        let Setup { data, psf, plan, .. } = &self.setup;
        let (prepared, _) = Prepared::new(data.view(), psf, &plan.model, control, Some(&pilot))?;
        done.save(&prepared)?;
        store::remove(pilot.path())?;
        Ok(prepared)
    }

    /// False if draws are to be kept and some are not there.
    fn has_wanted_draws(&self, round: &Round) -> bool {
        !self.options().keep_draws
            || (0..self.chains()).all(|index| round.draw_reader(index).is_ok())
    }

    fn options(&self) -> &Options {
        &self.setup.options
    }
}

fn sample(round: &Round, indices: std::ops::Range<usize>, control: &Control) -> Result<(), Error> {
    let workers = indices.map(|index| control.go_on().and_then(|()| Worker::open(round, index)));
    chains::run(workers.collect::<Result<_, _>>()?, round.length, control)
}

/// The draws that a stored run may be cut down to: more than any chain has made so far.
fn least_draws(stored: &Manifest, folder: &Path, wanted: &Options) -> Result<usize, Error> {
    let (planned, mut made) = (stored.length().draws, 0);
    if stored.round.is_none() && Length::fixed(wanted).draws < planned {
        for index in 0..stored.options.chains {
            let saved = stored.checkpoint(folder, Content::Chain(index)).load::<SavedChain>()?;
            made = made.max(saved.map_or(0, |saved| saved.draws));
        }
    }
    Ok(planned.min(made + 1))
}
