//! The results of one z-stack.

use mlwg_pipeline::volume::VolumeResult;
use mlwg_pipeline::{Quantity, Region, Warning as ModelWarning};
use ndarray::{Array3, ArrayView2, ArrayView3};

use crate::output::{self, FileKind, PSF_OF_BEADS, REGIONS, SOURCES, VolumeLike};
use crate::volume::VolumeInfo;
use crate::{Command, Destination, NamedSource, Remark, Result, Verdict, Warning};

/// The most probable image of a z-stack, and its posterior if that was asked for. Its arrays go by plane,
/// row and column.
#[derive(Debug)]
pub struct VolumeOutcome {
    pub(crate) info: VolumeInfo,
    pub(crate) result: VolumeResult,
    verdict: Option<Verdict>,
    /// That of the verdict. A MAP can have one too.
    pub(super) doubt: Option<Remark<ModelWarning>>,
}

impl VolumeOutcome {
    pub(crate) fn new(mut info: VolumeInfo, result: VolumeResult, can_resume: bool) -> Self {
        info.sources.iter_mut().for_each(|listed| listed.name(result.sources.len()));
        let of_input = info
            .warnings
            .iter()
            .filter_map(|warning| if let Warning::Model(own) = warning { Some(own) } else { None });
        // The rate map and the added errors rest on the MAP.
        let is_grave = |own: &&ModelWarning| {
            own.is_grave() || matches!(own, ModelWarning::UnconvergedMap { .. })
        };
        let doubt = of_input.chain(&result.warnings).find(is_grave).cloned().map(Remark::of_whole);
        let verdict = result.summary.as_ref().map(|summary| {
            let remarks = (result.misfit.clone().map(Remark::of_whole), doubt.clone());
            Verdict::of_chains(&[summary], remarks, can_resume)
        });
        Self { info, result, verdict, doubt }
    }

    /// One of its arrays, if it has that quantity.
    pub fn image(&self, quantity: Quantity) -> Option<Array3<f64>> {
        self.result.get(quantity)
    }

    /// The data, with NaN at missing voxels.
    pub fn data(&self) -> ArrayView3<'_, f64> {
        self.result.volume.stack().data.view()
    }

    /// The PSF on the stack's voxels, with a sum of 1.
    pub fn psf(&self) -> ArrayView3<'_, f64> {
        self.result.volume.stack().psf.values()
    }

    /// The distances between planes, rows and columns in µm, if they are known.
    pub fn voxel(&self) -> Option<[f64; 3]> {
        self.info.like.voxel
    }

    /// Whether the posterior can be trusted. A MAP alone has no verdict.
    pub fn verdict(&self) -> Option<&Verdict> {
        self.verdict.as_ref()
    }

    /// The sum over each region, by rising label.
    pub fn regions(&self) -> &[Region] {
        &self.result.regions
    }

    /// The sources, as `sources.csv` has them.
    pub fn sources(&self) -> Vec<NamedSource> {
        let Some(listed) = &self.info.sources else { return Vec::new() };
        let named = |(name, source): (&String, _)| {
            let mut named = NamedSource::new(name, source, listed.corner, None);
            named.measured.z = named.measured.z.map(|z| z + self.info.corner[2]);
            named
        };
        listed.names.iter().zip(&self.result.sources).map(named).collect()
    }

    /// The draws of the voxel with the smallest bulk ESS, with a row for each chain.
    pub fn worst_traces(&self) -> ArrayView2<'_, f64> {
        self.result.worst_traces.view()
    }

    /// Whether row 0 is the bottom of the picture, as in FITS.
    pub fn is_bottom_up(&self) -> bool {
        self.info.like.template.is_bottom_up()
    }

    /// Those about the model, the chains and the sources.
    pub(super) fn warnings(&self) -> impl Iterator<Item = Warning> {
        let VolumeResult { warnings, summary, sources, .. } = &self.result;
        let of_sources = self.info.sources.iter().flat_map(|listed| {
            Warning::about_sources(&listed.names, sources)
                .into_iter()
                .chain(sources.is_empty().then_some(Warning::NoSources))
        });
        warnings
            .iter()
            .cloned()
            .map(Warning::Model)
            .chain(summary.iter().flat_map(Warning::about_chains))
            .chain(of_sources)
    }

    pub(super) fn export(&self, to: &mut dyn Destination) -> Result<()> {
        let VolumeInfo { job, like, beads, sources, .. } = &self.info;
        let quantities =
            if job.command == Command::Map { Quantity::OF_MAP } else { Quantity::OF_POSTERIOR };
        for &quantity in quantities.iter().filter(|&&one| one != Quantity::Residual) {
            self.image(quantity)
                .map(|values| like.write_array(to, quantity.name(), &values))
                .transpose()?;
        }
        if beads.is_some() {
            to.bytes(
                PSF_OF_BEADS,
                &VolumeLike::of_psf(self.psf().dim().0, like.voxel)?
                    .encode(self.psf(), FileKind::Tiff)?,
            )?;
        }
        if job.settings.regions.is_some() {
            to.file(REGIONS, &mut |file| output::write_regions(file, &[self.regions()]))?;
        }
        if sources.is_some() {
            to.file(SOURCES, &mut |file| {
                output::write_sources(file, &[self.sources()], &["z", "z_std"])
            })?;
        }
        Ok(())
    }
}
