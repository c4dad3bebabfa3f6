//! The posterior of one picture.

use std::sync::Arc;

use mlwg_formats::{Image, Sky};
use mlwg_pipeline::{Deblurred, Run};
use ndarray::{Array2, ArrayView2};
use tempfile::TempDir;

use crate::output::{self, ARRAYS, DRAWS, REGIONS, SOURCES};
use crate::request::Request;
use crate::{Destination, NamedSource, Remark, Result, Verdict, Warning};

/// The posterior of each channel of a picture, and the verdict on them all.
#[derive(Debug)]
pub struct DeblurOutcome {
    pub(crate) request: Request,
    runs: Arc<[Run]>,
    channels: Vec<Deblurred>,
    /// A picture whose format and metadata the arrays should have, if they should.
    template: Option<Image>,
    verdict: Verdict,
    pub(super) temporary: Option<TempDir>,
}

impl DeblurOutcome {
    pub(crate) fn new(
        request: Request,
        runs: Arc<[Run]>,
        channels: Vec<Deblurred>,
        template: Option<Image>,
        can_resume: bool,
    ) -> Self {
        let verdict = Verdict::new(&channels, can_resume);
        Self { request, runs, channels, template, verdict, temporary: None }
    }

    /// Grey, or red, green and blue.
    pub fn channels(&self) -> &[Deblurred] {
        &self.channels
    }

    /// Whether they can be trusted.
    pub fn verdict(&self) -> &Verdict {
        &self.verdict
    }

    /// The data of each channel, with NaN at missing pixels.
    pub fn data(&self) -> Vec<ArrayView2<'_, f64>> {
        self.runs.iter().map(Run::data).collect()
    }

    /// The index of the channel with the smallest bulk ESS.
    pub fn slowest_channel(&self) -> usize {
        let least = self.verdict.min_ess_bulk;
        let is_slowest =
            |channel: &Deblurred| channel.summary.min_ess_bulk.total_cmp(&least).is_eq();
        self.channels.iter().position(is_slowest).unwrap_or(0)
    }

    /// The value that a picture should show as white, if the input has a natural one.
    pub fn white(&self) -> Option<f64> {
        self.request.white
    }

    /// Whether row 0 is the bottom of the picture, as in FITS.
    pub fn is_bottom_up(&self) -> bool {
        self.template.as_ref().is_some_and(Image::is_bottom_up)
    }

    /// The sources of each channel, as `sources.csv` has them.
    pub fn sources(&self) -> Vec<Vec<NamedSource>> {
        let (listed, sky) = (self.request.sources.as_ref(), self.sky());
        let of_channel = |channel: &Deblurred| {
            let Some(listed) = listed else { return Vec::new() };
            let named = listed.names.iter().zip(&channel.sources);
            named
                .map(|(name, one)| NamedSource::new(name, one, listed.corner, sky.as_ref()))
                .collect()
        };
        self.channels.iter().map(of_channel).collect()
    }

    /// One array of each channel.
    pub fn gather(&self, array: impl Fn(&Deblurred) -> &Array2<f64>) -> Vec<Array2<f64>> {
        self.channels.iter().map(|channel| array(channel).clone()).collect()
    }

    pub(super) fn warnings_about_chains(&self) -> Vec<Remark<Warning>> {
        let names = self.request.sources.as_ref().map_or(&[][..], |listed| &listed.names);
        Remark::of_channels(self.channels.iter(), |channel| {
            Warning::about_chains(&channel.summary)
                .chain(Warning::about_sources(names, &channel.sources))
        })
    }

    fn sky(&self) -> Option<Sky> {
        self.template.as_ref()?.sky().ok()?
    }

    pub(super) fn export(&self, to: &mut dyn Destination) -> Result<()> {
        let (like, settings) = (self.template.as_ref(), &self.request.job.settings);
        for (name, field) in ARRAYS {
            output::write_array(to, name, &self.gather(field), like)?;
        }
        let findings = self.channels.iter().map(|channel| (&channel.noise_std, &channel.defects));
        output::write_findings(to, findings, like)?;
        output::write_background(to, self.channels.iter().map(|one| one.background.clone()), like)?;
        if settings.regions.is_some() {
            to.file(REGIONS, &mut |file| output::write_regions(file, &self.channels))?;
        }
        if self.request.sources.is_some() {
            let (sources, has_sky) = (self.sources(), self.sky().is_some());
            to.file(SOURCES, &mut |file| output::write_sources(file, &sources, has_sky))?;
        }
        if settings.keep_draws {
            to.file(DRAWS, &mut |file| output::write_draws(file, &self.runs, &self.channels))?;
        }
        Ok(())
    }
}
