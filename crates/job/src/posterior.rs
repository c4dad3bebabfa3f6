//! The posterior of a job's picture, without any chains.

use crate::error::ensure;
use crate::load::{Earlier, Loaded};
use crate::volume::LoadedVolume;
use crate::{Command, Front, Job, ResolvedPosterior, Result, Tile};

impl Job {
    /// The posterior that this job would sample, in one piece: a density and its gradient for any sampler.
    ///
    /// ```
    /// use mlwg_job::{Command, Front, Input, Job, Settings};
    ///
    /// let data = ndarray::Array2::from_shape_fn((16, 16), |(i, j)| (i + j) as f64);
    /// let settings = Settings::new().noise_std(1.0.into());
    /// let job = Job::new(Command::Deblur, [Input::array("data", data)], "disk:radius=1", settings);
    /// let posterior = job.posterior(&Front::new())?;
    /// let map = posterior.map();
    /// assert!(posterior.log_density(map.view())? > posterior.log_density((&map + 1.0).view())?);
    /// # Ok::<(), mlwg_job::Error>(())
    /// ```
    ///
    /// # Errors
    /// If an input or a setting is refused, the job has several frames, colours or tiles, or `front` stops it.
    pub fn posterior(&self, front: &Front) -> Result<ResolvedPosterior> {
        self.check()?;
        ensure!(self.command != Command::Simulate, "a simulation has no posterior");
        ensure!(
            !self.has_frames(),
            "a posterior is that of one image: give one input, and choose its `plane` and `channel`"
        );
        ensure!(
            !matches!(self.settings.tile, Some(Tile::Side(_))),
            "a posterior is that of the whole image: leave out `tile`"
        );
        let mut job = self.clone();
        job.settings.tile = Some(Tile::Off);
        if job.settings.volume {
            let loaded = LoadedVolume::new(&job, job.picture())?;
            loaded.info.announce(front);
            return Ok(loaded.volume.resolve(&front.control())?);
        }
        let loaded = Loaded::new(&job, job.picture(), Earlier::default(), front)?;
        ensure!(
            loaded.options.len() == 1,
            "each colour has a posterior of its own: choose one with `channel`"
        );
        loaded.needs_untiled().check_memory()?;
        loaded.announce(front);
        let data = loaded.data.channels[0].view();
        let (posterior, model) =
            mlwg_pipeline::resolve(data, &loaded.psf, &loaded.options[0], &front.control())?;
        front.announce(&model);
        Ok(posterior)
    }
}
