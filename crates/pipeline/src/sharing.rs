//! One image's model for another.

use crate::{Defects, Delta, Model, Noise, Options, PriorKind, PsfError};

impl Options {
    /// Sets the noise, the PSF's error and the prior to those of `model`, which these options have
    /// found for another image of the same kind. Defects and clipped pixels are still found image by
    /// image, and so are the weights of a steered prior and the rate map.
    #[must_use]
    pub fn model(self, model: &Model) -> Self {
        let findings = &model.findings;
        let defects = if self.masks_defects() { Defects::Mask } else { Defects::Keep };
        let bounds = Some(self.makes_bounds());
        let is_delta_shared = self.is_delta_shared || !matches!(self.delta, Delta::Value(_));
        let is_offset_shared = self.is_offset_shared || self.offset.is_none();
        let mut options = Self { bounds, is_offset_shared, ..self }
            .prior(model.prior)
            .delta(Delta::Value(model.delta))
            .defects(defects);
        options.is_delta_shared = is_delta_shared;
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
