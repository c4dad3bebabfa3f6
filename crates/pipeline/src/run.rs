//! An inference in a folder.

use std::path::Path;

use mlwg_posterior::Psf;
use mlwg_samplers::Sampler;
use ndarray::{Array2, ArrayView2};

use crate::chains::{self, Saved, Worker};
use crate::model::{self, Prepared};
use crate::setup::Setup;
use crate::store::{self, Content, DrawReader, Lock, Manifest};
use crate::summarise::Summarised;
use crate::{Control, Deblurred, Error, Model, Needs, Options};

/// The name of the lock that whole runs take alone, and single chains share.
const WHOLE: &str = "run";

/// An inference whose work is kept in a folder.
///
/// However it is stopped, resumed, extended or shared out, it ends with the bits of an unbroken run.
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
        options.check(psf)?;
        Sampler::new(&model::provisional(data, psf, options)?, options.settings())?;
        Ok(())
    }

    /// The quick part of [`Run::check`], which needs no data.
    ///
    /// # Errors
    /// If the options are refused.
    pub fn check_options(psf: &Psf, options: &Options) -> Result<(), Error> {
        options.check(psf)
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
        if !store::is_vacant(folder.as_ref())? {
            return Err(Error::Occupied(folder.as_ref().to_owned()));
        }
        Self::resume(folder, data, psf, options)
    }

    /// Carries on the run in `folder`, or sets it up if there is none. The options may ask for
    /// more draws than before.
    ///
    /// # Errors
    /// As [`Run::create`], or if the data or another option differ from the run's.
    pub fn resume(
        folder: impl AsRef<Path>,
        data: ArrayView2<f64>,
        psf: &Psf,
        options: &Options,
    ) -> Result<Self, Error> {
        let folder = folder.as_ref().to_owned();
        let needs = Needs::of(data.dim(), psf, options);
        if store::is_vacant(&folder)? {
            Self::check(data, psf, options)?;
            needs.check_disk(&folder)?;
            store::create_folder(&folder)?;
        } else if Manifest::load(&folder)?.is_none() {
            return Err(Error::Occupied(folder));
        }
        let _lock = Lock::exclusive(&folder, WHOLE)?;
        let (wanted, stored) = (Manifest::new(data, psf, options), Manifest::load(&folder)?);
        let has_grown = stored
            .as_ref()
            .is_some_and(|stored| stored.options.length().draws < options.length().draws);
        let manifest = match stored {
            Some(stored) => {
                let least = least_draws(&stored, &folder, options)?;
                stored.carried_on(wanted, least)?
            }
            None => wanted,
        };
        if has_grown {
            options.check(psf)?;
            needs.check_disk(&folder)?;
        }
        Setup::save(&folder, &manifest, [data.view(), psf.values()], &options.planes)?;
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
        let _lock = Lock::shared(&self.setup.folder, WHOLE)?;
        Ok(self.prepared(control)?.model)
    }

    /// Runs one chain to its end. Other processes may run the others meanwhile.
    ///
    /// # Errors
    /// As [`Run::finish`], or if there is no such chain.
    pub fn sample_chain(&self, index: usize, control: &Control) -> Result<(), Error> {
        self.check_chain(index)?;
        let _locks = (
            Lock::shared(&self.setup.folder, WHOLE)?,
            Lock::exclusive(&self.setup.folder, &format!("chain-{index}"))?,
        );
        if self.summarised()?.is_none() || !self.has_wanted_draws() {
            let prepared = self.prepared(control)?;
            self.sample(index..index + 1, &prepared, &self.sampler(&prepared)?, control)?;
        }
        Ok(())
    }

    /// Does all that is left to do, and gives the result. Unless they are to be kept, it then
    /// deletes the draws; a later extension makes them again from the end of warm-up.
    ///
    /// # Errors
    /// If memory is short, another process is at work here, a file is damaged or cannot be
    /// written, or `control` stops it.
    pub fn finish(&self, control: &Control) -> Result<Deblurred, Error> {
        let _lock = Lock::exclusive(&self.setup.folder, WHOLE)?;
        let mut summarised = self.summarised()?;
        if summarised.is_none() {
            Needs::of(self.setup.data.dim(), &self.setup.psf, self.options()).check_memory()?;
        }
        let prepared = self.prepared(control)?;
        let sampler = self.sampler(&prepared)?;
        if summarised.is_none() || !self.has_wanted_draws() {
            self.sample(0..self.chains(), &prepared, &sampler, control)?;
        }
        let summarised = match summarised.take() {
            Some(summarised) => summarised,
            None => {
                let summarised = Summarised::new(&self.setup, &prepared, &sampler, control)?;
                self.setup.checkpoint(Content::Result).save(&summarised)?;
                summarised
            }
        };
        if !self.options().keep_draws {
            (0..self.chains())
                .try_for_each(|index| store::remove(&self.setup.draw_file(index).path))?;
        }
        Ok(summarised.into_result(&prepared, sampler.posterior()))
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
            return Err(refusal("resume the run with keep_draws"));
        }
        let centre = self.summarised()?.ok_or_else(|| refusal("finish the run first"))?.centre;
        let unit = self.prepared(&Control::new())?.model.noise_std;
        let (count, shape) = (self.options().length().draws, self.setup.data.dim());
        let mut reader = self.draw_reader(chain)?;
        let mut values = vec![0.0; self.setup.data.len()];
        Ok((0..count).map(move |draw| {
            reader.read_on(draw, &mut values)?;
            Ok(Array2::from_shape_fn(shape, |(i, j)| {
                centre + unit * f64::from(values[i * shape.1 + j])
            }))
        }))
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
        let prepared =
            Prepared::new(self.data(), &self.setup.psf, self.options(), control, Some(&pilot))?;
        done.save(&prepared)?;
        store::remove(pilot.path())?;
        Ok(prepared)
    }

    fn sampler(&self, prepared: &Prepared) -> Result<Sampler, Error> {
        Ok(Sampler::new(
            &prepared.posterior(self.data(), &self.setup.psf, self.options())?,
            self.options().settings(),
        )?)
    }

    fn sample(
        &self,
        indices: std::ops::Range<usize>,
        prepared: &Prepared,
        sampler: &Sampler,
        control: &Control,
    ) -> Result<(), Error> {
        let map = prepared.map(sampler.posterior());
        let workers = indices.map(|index| {
            control.go_on().and_then(|()| Worker::open(&self.setup, index, sampler, map))
        });
        chains::run(workers.collect::<Result<_, _>>()?, self.options().length(), control)
    }

    /// The result, if it is that of all the draws now wanted.
    fn summarised(&self) -> Result<Option<Summarised>, Error> {
        let stored: Option<Summarised> = self.setup.checkpoint(Content::Result).load()?;
        Ok(stored.filter(|stored| stored.summary.draws == self.options().length().draws))
    }

    /// False if draws are to be kept and some are not there.
    fn has_wanted_draws(&self) -> bool {
        let is_whole = |index| self.draw_reader(index).is_ok();
        !self.options().keep_draws || (0..self.chains()).all(is_whole)
    }

    fn options(&self) -> &Options {
        &self.setup.options
    }

    /// Opens the draws of a chain that has made all of them.
    fn draw_reader(&self, chain: usize) -> Result<DrawReader, Error> {
        DrawReader::open(
            self.setup.draw_file(chain),
            self.options().length().draws,
            self.setup.data.len(),
        )
    }
}

/// The draws that a stored run may be cut down to: more than any chain has made so far.
fn least_draws(stored: &Manifest, folder: &Path, wanted: &Options) -> Result<usize, Error> {
    let (planned, mut made) = (stored.options.length().draws, 0);
    if wanted.length().draws < planned {
        for index in 0..stored.options.chains {
            let saved = stored.checkpoint(folder, Content::Chain(index)).load::<Saved>()?;
            made = made.max(saved.map_or(0, |saved| saved.draws));
        }
    }
    Ok(planned.min(made + 1))
}
