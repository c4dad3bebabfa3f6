//! The chains of a picture that is one posterior, in their output folder.

use std::path::Path;
use std::sync::Arc;

use mlwg_pipeline::{Control, Deblurred, Run};

use crate::error::ensure;
use crate::folder::Folder;
use crate::load::Loaded;
use crate::outcome::{Channels, DataSource};
use crate::remarks::colour;
use crate::{DeblurOutcome, Front, Outcome, Result};

pub(crate) struct Chains {
    pub(crate) folder: Folder,
    /// One for each channel.
    runs: Arc<[Run]>,
}

impl Chains {
    /// Sets up a new run or, with `resume`, checks that the folder holds this one.
    pub(crate) fn set_up(out: &Path, loaded: &Loaded, resume: bool, front: &Front) -> Result<Self> {
        let (folder, runs) = Folder::set_up(out, loaded, resume, |channel, path| {
            let (data, options) = (loaded.data.channels[channel].view(), &loaded.options[channel]);
            Ok(Run::resume_with(path, data, &loaded.psf, options, &front.control())?)
        })?;
        Ok(Self { folder, runs: runs.into() })
    }

    pub(crate) fn open(folder: Folder) -> Result<Self> {
        let runs = (0..folder.request.channels).map(|index| Ok(Run::open(folder.channel(index))?));
        Ok(Self { runs: runs.collect::<Result<_>>()?, folder })
    }

    /// The number of chains of all channels.
    pub(crate) fn count(&self) -> usize {
        self.runs.len() * self.runs[0].chains()
    }

    /// The bytes of memory that all channels take together.
    pub(crate) fn memory(&self) -> Result<u64> {
        self.runs.iter().map(|run| Ok(run.needs()?.memory)).sum()
    }

    /// Runs one chain. Those of a colour image count on through red, green and blue.
    pub(crate) fn run_chain(&self, index: usize, front: &Front) -> Result<()> {
        let (count, each) = (self.count(), self.runs[0].chains());
        ensure!(index < count, "there is no chain {index}: the last is {}", count - 1);
        Folder::mark_started(&self.folder.path)?;
        let control = front.about(&format!("chain {index}")).control();
        Ok(self.runs[index / each].sample_chain(index % each, &control)?)
    }

    /// Does all that is left, and writes the results.
    pub(crate) fn finish(&self, front: &Front) -> Result<Outcome> {
        self.publish(self.each_channel(front, Run::finish)?, front)
    }

    /// The same, unless a channel needs a further round.
    pub(crate) fn finish_round(&self, front: &Front) -> Result<Option<Outcome>> {
        let channels = self.each_channel(front, Run::finish_round)?.into_iter();
        channels.collect::<Option<_>>().map(|all| self.publish(all, front)).transpose()
    }

    /// Does all that is left, in a folder that is going to be deleted.
    pub(crate) fn finish_unsaved(mut self, front: &Front) -> Result<Outcome> {
        self.folder.can_resume = false;
        let outcome = self.outcome(self.each_channel(front, Run::finish)?)?;
        outcome.announce(front);
        Ok(outcome)
    }

    fn each_channel<T>(
        &self,
        front: &Front,
        work: fn(&Run, &Control) -> std::result::Result<T, mlwg_pipeline::Error>,
    ) -> Result<Vec<T>> {
        Folder::mark_started(&self.folder.path)?;
        let of_channel = |(index, run): (usize, &Run)| {
            let front = front.about(colour(index, self.runs.len()));
            let control = front.control();
            front.announce(&run.prepare(&control)?);
            Ok(work(run, &control)?)
        };
        self.runs.iter().enumerate().map(of_channel).collect()
    }

    fn outcome(&self, channels: Vec<Deblurred>) -> Result<Outcome> {
        let (origin, channels) =
            (DataSource::Runs(self.runs.clone()), Channels::in_memory(channels));
        let found =
            DeblurOutcome::new(self.folder.request.clone(), origin, channels, &self.folder)?;
        Ok(Outcome::Deblur(Box::new(found)))
    }

    fn publish(&self, channels: Vec<Deblurred>, front: &Front) -> Result<Outcome> {
        let outcome = self.outcome(channels)?;
        self.folder.publish(&outcome, &[], front).map(|()| outcome)
    }
}
