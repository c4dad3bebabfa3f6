//! One image's model for another.

use crate::{Defects, Delta, Model, Noise, Options, PriorKind, PsfError};

impl Options {
    /// Sets the noise, the PSF's error and the prior to those of `model`, which these options have
    /// found for another image of the same kind. Defects and clipped pixels are still found image by
    /// image, and so are the weights of a steered prior.
    #[must_use]
    pub fn model(self, model: &Model) -> Self {
        let findings = &model.findings;
        let defects = if self.masks_defects() { Defects::Mask } else { Defects::Keep };
        let bounds = Some(self.makes_bounds());
        let mut options = Self { bounds, ..self }
            .prior(model.prior)
            .delta(Delta::Value(model.delta))
            .defects(defects);
        options.epsilon = model.prior.has_epsilon().then_some(model.epsilon);
        options = options.psf_error(PsfError::Pixels(findings.psf_error));
        match findings.camera {
            Some(camera) => {
                // Beside `positive`, an offset that is set is the wall too.
                let keeps_wall =
                    options.positive && options.offset.is_none() && !findings.is_poisson;
                let options =
                    options.noise(if findings.is_poisson { Noise::Poisson } else { Noise::Camera });
                let options = options.gain(camera.gain);
                if keeps_wall {
                    options
                } else {
                    options.offset(camera.offset).read_noise(camera.read_noise)
                }
            }
            None if options.is_noise_given() => options,
            None => options.noise_std(findings.noise_floor.unwrap_or(model.noise_std)),
        }
    }

    /// The options under which to find a model that several images are to share. The steered prior
    /// follows each image, so the prior is total variation unless it is set.
    #[must_use]
    pub fn for_sharing(self) -> Self {
        let prior = self.pinned_prior().unwrap_or(PriorKind::Tv);
        self.prior(prior)
    }
}
