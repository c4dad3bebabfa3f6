//! The numbers that the report's script reads. `pages/values.js` decodes them.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use minijinja::Value;
use mlwg_job::{DeblurOutcome, Quantity, Result};
use ndarray::{ArrayView2, Zip, s};
use serde::Serialize;
use serde_json::json;

use crate::panels;

/// The report has at most this many pixels, counted over its channels. Each takes some 45 bytes.
const MOST_PIXELS: usize = 512 * 512;
/// A draw is coded by its distance from the mean, in steps of this share of the interval's width.
const STEPS_IN_A_WIDTH: f64 = 48.0;

/// The pixels that the report shows: every `step`th row and column, from the first.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct Grid {
    pub(crate) step: usize,
    rows: usize,
    columns: usize,
    pub(crate) bottom_up: bool,
    /// The same step of the draws that are there to look at. It divides the report's.
    #[serde(skip)]
    step_of_draws: usize,
}

impl Grid {
    pub(crate) fn new(found: &DeblurOutcome) -> Self {
        let (results, bottom_up) = (found.channels_without_images(), found.is_bottom_up());
        let (rows, columns) = found.data()[0].dim();
        let shape = |step: usize| (rows.div_ceil(step), columns.div_ceil(step));
        let is_of_draws =
            |&step: &usize| results[0].glimpses.iter().all(|draw| draw.dim() == shape(step));
        let step_of_draws = (1..=rows.max(columns)).find(is_of_draws).unwrap_or(1);
        let fits = |&step: &usize| shape(step).0 * shape(step).1 * results.len() <= MOST_PIXELS;
        let step = (step_of_draws..).step_by(step_of_draws).find(fits).unwrap_or(1);
        Self { step, rows: shape(step).0, columns: shape(step).1, bottom_up, step_of_draws }
    }

    pub(crate) fn thinned<'a>(&self, image: ArrayView2<'a, f64>) -> ArrayView2<'a, f64> {
        image.slice_move(s![..;self.step, ..;self.step])
    }

    /// JSON of nothing but numbers and Base64, which is safe inside a page.
    pub(crate) fn values(&self, found: &DeblurOutcome) -> Result<Value> {
        let channels =
            (0..found.channels_without_images().len()).map(|index| self.channel(found, index));
        let channels = channels.collect::<Result<Vec<_>>>()?;
        Ok(Value::from_safe_string(
            json!({ "grid": self, "steps_in_a_width": STEPS_IN_A_WIDTH, "channels": channels })
                .to_string(),
        ))
    }

    /// A value is `origin + unit ·` its `f32`, which then resolves it whatever the image's units.
    fn channel(&self, found: &DeblurOutcome, index: usize) -> Result<serde_json::Value> {
        let (data, result) = (found.data()[index], &found.channels_without_images()[index]);
        let thinned = |quantity| {
            panels::image(found, index, quantity).map(|image| self.thinned(image.view()).to_owned())
        };
        let [mean, lower, upper, map] =
            [Quantity::Mean, Quantity::Lower, Quantity::Upper, Quantity::Map].map(thinned);
        let images = [mean?, lower?, upper?, map?];
        let [mean, lower, upper, map] = images.each_ref().map(|image| image.view());
        let (origin, unit) = (mean.fold(f64::MAX, |least, x| x.min(least)), result.model.noise_std);
        let floats = |image: ArrayView2<f64>| {
            let words = image.iter().map(|x| (((x - origin) / unit) as f32).to_le_bytes());
            BASE64_STANDARD.encode(Vec::from_iter(words).as_flattened())
        };
        let steps = |image: ArrayView2<f64>| {
            let step = |x: &f64, mean: &f64, lower: &f64, upper: &f64| {
                (STEPS_IN_A_WIDTH * (x - mean) / (upper - lower)).round() as i8 as u8
            };
            BASE64_STANDARD.encode(Vec::from_iter(
                Zip::from(image).and(mean).and(lower).and(upper).map_collect(step),
            ))
        };
        let further = self.step / self.step_of_draws;
        Ok(json!({
            "origin": origin,
            "unit": unit,
            "data": floats(self.thinned(data)),
            "mean": floats(mean),
            "lower": floats(lower),
            "upper": floats(upper),
            "map": steps(map),
            "draws": Vec::from_iter(result.glimpses.iter().map(|draw| steps(draw.slice(s![..;further, ..;further])))),
        }))
    }
}

pub(crate) fn base64(bytes: &[u8]) -> Value {
    Value::from_safe_string(BASE64_STANDARD.encode(bytes))
}
