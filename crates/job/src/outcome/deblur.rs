//! The posterior of one picture.

use std::sync::Arc;

use mlwg_formats::{Image, Sky};
use mlwg_pipeline::{Deblurred, Quantity, Run};
use ndarray::{Array2, ArrayView2};
use tempfile::TempDir;

use super::Channels;
use crate::folder::Folder;
use crate::load::Loaded;
use crate::output::{self, DRAWS, REGIONS, SOURCES};
use crate::request::Request;
use crate::{Destination, NamedSource, Remark, Result, Verdict, Warning};

/// What a posterior has come from, which holds its data.
#[derive(Debug)]
pub(crate) enum DataSource {
    /// One run for each channel.
    Runs(Arc<[Run]>),
    Tiles(Arc<Loaded>),
}

/// The posterior of each channel of a picture, and the verdict on them all.
#[derive(Debug)]
pub struct DeblurOutcome {
    pub(crate) request: Request,
    pub(super) origin: DataSource,
    pub(super) channels: Channels<Deblurred>,
    /// A picture whose format and metadata the arrays should have, if they should.
    template: Option<Image>,
    verdict: Verdict,
    pub(super) temporary: Option<TempDir>,
}

impl DeblurOutcome {
    pub(crate) fn new(
        request: Request,
        origin: DataSource,
        channels: Channels<Deblurred>,
        folder: &Folder,
    ) -> Result<Self> {
        let doubt = request.doubt(channels.without_images.iter().map(|channel| &channel.model));
        let verdict = Verdict::new(&channels.without_images, doubt, folder.can_resume);
        Ok(Self {
            request,
            origin,
            channels,
            template: folder.template()?,
            verdict,
            temporary: None,
        })
    }

    /// Grey, or red, green and blue. The images of a tiled picture are in files until this reads them
    /// all, which takes about 100 bytes of memory for each value of the picture.
    ///
    /// # Panics
    /// If the disk fails to read those files. [`DeblurOutcome::image`] gives an error instead.
    pub fn channels(&self) -> &[Deblurred] {
        self.channels.whole()
    }

    /// Each channel's result, without the cost of reading its images. Do not use those: they are empty
    /// if the picture is tiled.
    pub fn channels_without_images(&self) -> &[Deblurred] {
        &self.channels.without_images
    }

    /// One image of one channel, if there is such a channel and it has that quantity.
    ///
    /// # Errors
    /// If the picture is tiled, and its files cannot be read.
    pub fn image(&self, channel: usize, quantity: Quantity) -> Result<Option<Array2<f64>>> {
        self.channels.image(channel, quantity)
    }

    /// Whether they can be trusted.
    pub fn verdict(&self) -> &Verdict {
        &self.verdict
    }

    /// The data of each channel, with NaN at missing pixels.
    pub fn data(&self) -> Vec<ArrayView2<'_, f64>> {
        match &self.origin {
            DataSource::Runs(runs) => runs.iter().map(Run::data).collect(),
            DataSource::Tiles(loaded) => loaded.channels().map(|(_, data, _)| data).collect(),
        }
    }

    /// The index of the channel with the smallest bulk ESS.
    pub fn slowest_channel(&self) -> usize {
        let least = self.verdict.min_ess_bulk;
        let is_slowest =
            |channel: &Deblurred| channel.summary.min_ess_bulk.total_cmp(&least).is_eq();
        self.channels_without_images().iter().position(is_slowest).unwrap_or(0)
    }

    /// The value that a picture should show as white, if the input has a natural one.
    pub fn white(&self) -> Option<f64> {
        self.request.white
    }

    /// A `png` picture of its values, with the input's colour profile and Exif tags if it keeps the input's look.
    ///
    /// # Errors
    /// If it is no PNG file.
    pub fn with_photo_tags(&self, png: Vec<u8>) -> Result<Vec<u8>> {
        let like = self.template.as_ref().filter(|_| self.white().is_some());
        Ok(like.map(|like| mlwg_formats::with_photo_tags(&png, like)).unwrap_or(Ok(png))?)
    }

    /// Whether row 0 is the bottom of the picture, as in FITS.
    pub fn is_bottom_up(&self) -> bool {
        self.template.as_ref().is_some_and(Image::is_bottom_up)
    }

    /// The sources of each channel, as `sources.csv` has them.
    pub fn sources(&self) -> Vec<Vec<NamedSource>> {
        let (listed, sky) = (self.request.sources.as_ref(), self.sky());
        let flux_error = self.request.found.psf_of_stars.as_ref().map(|found| found.flux_error);
        let of_channel = |channel: &Deblurred| {
            let Some(listed) = listed else { return Vec::new() };
            let named = listed.names.iter().zip(&channel.sources);
            named
                .map(|(name, one)| {
                    NamedSource::new(name, one, listed.corner, sky.as_ref())
                        .with_flux_error(flux_error)
                })
                .collect()
        };
        self.channels_without_images().iter().map(of_channel).collect()
    }

    pub(super) fn warnings_about_chains(&self) -> Vec<Remark<Warning>> {
        let names = self.request.sources.as_ref().map_or(&[][..], |listed| &listed.names);
        Remark::of_channels(self.channels_without_images().iter(), |channel| {
            Warning::about_chains(&channel.summary)
                .chain(Warning::about_sources(names, &channel.sources))
        })
    }

    fn sky(&self) -> Option<Sky> {
        self.template.as_ref()?.sky().ok()?
    }

    pub(super) fn export(&self, to: &mut dyn Destination) -> Result<()> {
        let (like, settings) = (self.template.as_ref(), &self.request.job.settings);
        for &quantity in Quantity::OF_POSTERIOR.iter().filter(|&&one| one != Quantity::Residual) {
            output::write_array(to, quantity.name(), &self.channels.array(quantity)?, like)?;
        }
        output::write_found_psf(to, &self.request)?;
        if settings.regions.is_some() {
            to.file(REGIONS, &mut |file| {
                let channels = self.channels_without_images().iter();
                output::write_regions(
                    file,
                    &Vec::from_iter(channels.map(|channel| &channel.regions[..])),
                )
            })?;
        }
        if self.request.sources.is_some() {
            let (sources, on_sky) =
                (self.sources(), self.sky().map_or(&[][..], |_| &["ra", "dec"]));
            to.file(SOURCES, &mut |file| output::write_sources(file, &sources, on_sky))?;
        }
        if let (true, DataSource::Runs(runs)) = (settings.keep_draws, &self.origin) {
            to.file(DRAWS, &mut |file| {
                output::write_draws(file, runs, self.channels_without_images())
            })?;
        }
        Ok(())
    }
}
