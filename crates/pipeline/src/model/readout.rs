//! From the light of the model back to the data's values.

use crate::Transfer;

#[derive(Clone, Copy)]
pub(crate) struct Readout {
    pub(super) transfer: Transfer,
    /// The level from which the model measures the light.
    pub(super) zero: f64,
}

impl Readout {
    pub(crate) fn value(self, light: f64) -> f64 {
        self.transfer.to_value(light + self.zero)
    }

    /// A standard deviation around some light.
    pub(crate) fn spread(self, light: f64, std: f64) -> f64 {
        self.transfer.to_spread(light + self.zero, std)
    }
}
