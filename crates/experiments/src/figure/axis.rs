//! An axis that is linear or logarithmic, and fits its data.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;

use crate::number::short;

/// The room around the data, as a share of their range.
const PADDING_SHARE: f64 = 0.06;

/// An axis of a plot.
#[derive(Clone)]
pub struct Axis {
    pub(super) label: String,
    is_log: bool,
    /// After the logarithm, if there is one.
    range: Range<f64>,
    ticks: Vec<f64>,
}

impl Axis {
    pub(crate) fn linear(label: &str) -> Self {
        Self { label: label.to_owned(), is_log: false, range: 0.0..1.0, ticks: Vec::new() }
    }

    /// A logarithmic one.
    pub fn log(label: &str) -> Self {
        Self { is_log: true, ..Self::linear(label) }
    }

    /// With ticks at just these values, which it then covers.
    pub(crate) fn at(self, ticks: impl IntoIterator<Item = f64>) -> Self {
        Self { ticks: ticks.into_iter().collect(), ..self }
    }

    pub(super) fn can_show(&self, value: f64) -> bool {
        self.place(value).is_finite()
    }

    pub(super) fn fitted(&self, values: impl Iterator<Item = f64>) -> Self {
        let places = values.chain(self.ticks.iter().copied()).map(|value| self.place(value));
        let places = places.filter(|place| place.is_finite()).map(|place| (place, place));
        let (low, high) = places.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 1.0));
        // A logarithmic axis spans at least two of its ticks.
        let least = if self.is_log { (0.8 - (high - low)) / 2.0 } else { 0.0 };
        let room = if high > low { (PADDING_SHARE * (high - low)).max(least) } else { 0.5 };
        Self { range: low - room..high + room, ..self.clone() }
    }

    fn place(&self, value: f64) -> f64 {
        if self.is_log { value.log10() } else { value }
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, limit: (i32, i32)) -> i32 {
        RangedCoordf64::from(self.range.clone()).map(&self.place(*value), limit)
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let Range { start, end } = self.range;
        match self.is_log {
            _ if hint.weight().allow_light_points() => Vec::new(),
            _ if !self.ticks.is_empty() => self.ticks.clone(),
            false => RangedCoordf64::from(start..end).key_points(7),
            true => {
                let leads: &[f64] = if end - start < 2.5 { &[1.0, 2.0, 5.0] } else { &[1.0] };
                let decades = (start.floor() as i32..=end.ceil() as i32)
                    .step_by(1 + (end - start) as usize / 10);
                let ticks = decades
                    .flat_map(|power| leads.iter().map(move |lead| lead * 10f64.powi(power)));
                ticks.filter(|tick| self.range.contains(&tick.log10())).collect()
            }
        }
    }

    fn range(&self) -> Range<f64> {
        let value = |place: f64| if self.is_log { 10f64.powf(place) } else { place };
        value(self.range.start)..value(self.range.end)
    }
}

impl ValueFormatter<f64> for Axis {
    fn format(value: &f64) -> String {
        short(*value)
    }
}
