//! What warm-up learns of each pixel.

use serde::{Deserialize, Serialize};

/// Running means of one pixel, in the engine's units. They forget the early cycles.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(from = "[f32; 3]", into = "[f32; 3]")]
pub(super) struct Moments {
    pub(super) mean: f32,
    pub(super) variance: f32,
    pub(super) squared_gradient: f32,
}

impl Moments {
    pub(super) fn update(&mut self, x: f32, gradient: f32, rate: f32) {
        let deviation = x - self.mean;
        self.mean += rate * deviation;
        self.variance = (1.0 - rate) * (self.variance + rate * deviation * deviation);
        self.squared_gradient += rate * (gradient * gradient - self.squared_gradient);
    }

    /// The root mean square of the pixel.
    pub(super) fn height(&self) -> f32 {
        (self.mean * self.mean + self.variance).sqrt()
    }
}

// There is one for each pixel, so it is stored without the names of its fields.
impl From<[f32; 3]> for Moments {
    fn from([mean, variance, squared_gradient]: [f32; 3]) -> Self {
        Self { mean, variance, squared_gradient }
    }
}

impl From<Moments> for [f32; 3] {
    fn from(Moments { mean, variance, squared_gradient }: Moments) -> Self {
        [mean, variance, squared_gradient]
    }
}
