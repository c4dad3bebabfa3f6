//! The PSF of a job alone.

use std::path::Path;

use mlwg_pipeline::volume::Description;
use mlwg_pipeline::{Psf, store};

use crate::error::{ensure, refusal, refuse};
use crate::load::{Earlier, Loaded, description, is_to_be_fitted, optics};
use crate::output::{self, FileKind};
use crate::{Front, Job, Note, Result, volume};

impl Job {
    /// Writes the PSF that the job would use to the file `out`, in a form that `psf` takes back. A
    /// description without `auto` needs no input.
    ///
    /// # Errors
    /// If an input or a setting is refused, the file exists or cannot hold the PSF, or `front` stops it.
    pub fn write_psf(&self, out: &Path, front: &Front) -> Result<()> {
        let Some(kind) = FileKind::of(out).filter(|kind| !kind.rounds()) else {
            refuse!("`out` must end in .fits, .tif or .npy, but is {}", out.display());
        };
        output::check_vacant(out)?;
        if self.settings.volume || volume::asks_for_beads(self) {
            return volume::write_psf(self, kind, out, front);
        }
        let bytes = if self.inputs.is_empty() {
            let Some(description) = description(self).filter(|_| !is_to_be_fitted(self)) else {
                refuse!("the PSF {} depends on an image: give that too", self.psf);
            };
            let psf: Psf = if Description::is_of_optics(description) {
                let (psf, taken) = optics::of_plane(description, self, None)?;
                front.note(Note::Optics(taken));
                psf
            } else {
                description.parse().map_err(refusal)?
            };
            output::encode_psf(&psf, [0.0; 2], kind)?
        } else {
            self.check()?;
            ensure!(
                !self.has_frames(),
                "a PSF is written for one picture: give one input and one plane"
            );
            let loaded = Loaded::new(self, self.picture(), Earlier::default(), front)?;
            loaded.announce(front);
            output::encode_psf(&loaded.psf, loaded.data.corner, kind)?
        };
        out.parent().map(store::create_folder).transpose()?;
        Ok(store::write(out, &bytes)?)
    }
}
