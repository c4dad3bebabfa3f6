//! What a user knows about the noise.

use crate::Error;

/// What is known about the noise beforehand. The rest is found from the image.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Known {
    /// Whether the noise grows with the signal. Any of the camera's numbers implies that it does.
    pub grows: Option<bool>,
    /// The data's units for one photon.
    pub gain: Option<f64>,
    /// The level without light.
    pub offset: Option<f64>,
    /// The standard deviation without light.
    pub read_noise: Option<f64>,
    /// The PSF's error `η`, in pixels.
    pub psf_error: Option<f64>,
}

impl Known {
    /// Refuses what no image could make right.
    ///
    /// # Errors
    /// If a number is out of range, or belongs to a camera though the noise does not grow.
    pub fn check(&self) -> Result<(), Error> {
        let ranges = [
            ("gain", self.gain, f64::MIN_POSITIVE, "a positive number"),
            ("offset", self.offset, f64::MIN, "a finite number"),
            ("`read_noise`", self.read_noise, 0.0, "zero or a positive number"),
            ("`psf_error`", self.psf_error, 0.0, "zero or a positive number of pixels"),
        ];
        for (name, value, least, expected) in ranges {
            if let Some(value) = value.filter(|value| !(least..=f64::MAX).contains(value)) {
                return Err(Error::Refused(format!("{name} must be {expected}, but is {value}")));
            }
        }
        if self.grows == Some(false) && self.has_camera() {
            let cause =
                "`gain`, `offset` and `read_noise` describe camera noise, but `noise=white` is set";
            return Err(Error::Refused(cause.to_owned()));
        }
        Ok(())
    }

    /// Whether any of the camera's numbers is given.
    pub fn has_camera(&self) -> bool {
        self.gain.or(self.offset).or(self.read_noise).is_some()
    }
}
