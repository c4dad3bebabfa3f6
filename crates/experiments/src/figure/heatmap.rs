//! An image or a grid of numbers, with its colour bar.

use anyhow::Result;
use ndarray::{Array2, s};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{Area, FONT, Panel};
use crate::number::short;

/// The side of the square that the values fill.
const SIDE: usize = 384;
const LEFT_MARGIN: i32 = 16;
const TOP_MARGIN: i32 = 30;
/// The share of the largest values that [`Heatmap::top`] leaves out.
const CLIPPED_SHARE: f64 = 0.002;

pub(crate) struct Heatmap {
    title: String,
    values: Array2<f64>,
    range: [f64; 2],
    unit: &'static str,
    is_grey: bool,
    /// The sides of central squares to outline, in pixels of the image.
    frames: Vec<usize>,
    has_numbers: bool,
}

impl Heatmap {
    pub(crate) fn new(
        title: impl Into<String>,
        values: Array2<f64>,
        range: [f64; 2],
        unit: &'static str,
    ) -> Self {
        let (title, frames) = (title.into(), Vec::new());
        Self { title, values, range, unit, is_grey: false, frames, has_numbers: false }
    }

    /// An image in `[0, 1]`.
    pub(crate) fn grey(title: impl Into<String>, values: Array2<f64>) -> Self {
        Self { is_grey: true, ..Self::new(title, values, [0.0, 1.0], "intensity") }
    }

    pub(crate) fn frames(self, frames: &[usize]) -> Self {
        Self { frames: frames.to_vec(), ..self }
    }

    /// Writes each value into its cell.
    pub(crate) fn numbered(self) -> Self {
        Self { has_numbers: true, ..self }
    }

    /// A round number near the top of these values, to end a colour bar at.
    pub(crate) fn top<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
        let mut values: Vec<f64> = values.into_iter().copied().collect();
        values.sort_by(|a, b| b.total_cmp(a));
        let top = values.get((CLIPPED_SHARE * values.len() as f64) as usize).unwrap_or(&1.0);
        format!("{top:.1e}").parse().unwrap_or(1.0)
    }

    fn share(&self, value: f64) -> f64 {
        let share = (value - self.range[0]) / (self.range[1] - self.range[0]);
        if share.is_nan() { 0.0 } else { share.clamp(0.0, 1.0) }
    }

    fn colour(&self, share: f64) -> RGBColor {
        let [r, g, b] = match self.is_grey {
            true => [(255.0 * share).round() as u8; 3],
            false => colorous::VIRIDIS.eval_continuous(share).into_array(),
        };
        RGBColor(r, g, b)
    }

    fn draw_bar(&self, area: &Area) -> Result<()> {
        let (left, height) = (SIDE as i32 + 10, SIDE as i32 - 1);
        for y in 0..=height {
            let colour = self.colour(1.0 - f64::from(y) / f64::from(height));
            area.draw(&PathElement::new([(left, y), (left + 14, y)], colour))?;
        }
        area.draw(&Rectangle::new([(left, 0), (left + 14, height)], BLACK))?;
        for (share, anchor) in [(0.0, VPos::Bottom), (0.5, VPos::Center), (1.0, VPos::Top)] {
            let value = short(self.range[0] + share * (self.range[1] - self.range[0]));
            let style = TextStyle::from((FONT, 15)).pos(Pos::new(HPos::Left, anchor));
            area.draw_text(
                &value,
                &style,
                (left + 19, ((1.0 - share) * f64::from(height)) as i32),
            )?;
        }
        let upright = TextStyle::from((FONT, 15).into_font().transform(FontTransform::Rotate270));
        Ok(area.draw_text(self.unit, &upright, (left + 24, 3 * height / 8 + 20))?)
    }
}

impl Panel for Heatmap {
    fn size(&self) -> (u32, u32) {
        (SIDE as u32 + 110, SIDE as u32 + 44)
    }

    fn draw(&self, area: &Area) -> Result<()> {
        area.draw_text(&self.title, &(FONT, 19).into(), (LEFT_MARGIN, 6))?;
        let (area, (rows, columns)) =
            (area.margin(TOP_MARGIN, 0, LEFT_MARGIN, 0), self.values.dim());
        let under = |at: usize, len: usize| {
            at * len / SIDE..((at + 1) * len / SIDE).max(at * len / SIDE + 1)
        };
        for (y, x) in ndarray::indices((SIDE, SIDE)) {
            let value = self.values.slice(s![under(y, rows), under(x, columns)]).mean();
            area.draw_pixel((x as i32, y as i32), &self.colour(self.share(value.unwrap_or(0.0))))?;
        }
        for &frame in &self.frames {
            let inset = (SIDE * (rows - frame) / rows / 2) as i32;
            let far = SIDE as i32 - 1 - inset;
            area.draw(&Rectangle::new(
                [(inset, inset), (far, far)],
                RGBColor(230, 159, 0).stroke_width(2),
            ))?;
        }
        for ((i, j), &value) in self.values.indexed_iter().filter(|_| self.has_numbers) {
            let ink = if self.share(value) > 0.6 { &BLACK } else { &WHITE };
            let style =
                TextStyle::from((FONT, 16)).color(ink).pos(Pos::new(HPos::Center, VPos::Center));
            let middle = |at: usize, len: usize| ((2 * at + 1) * SIDE / (2 * len)) as i32;
            area.draw_text(&format!("{value:.1}"), &style, (middle(j, columns), middle(i, rows)))?;
        }
        self.draw_bar(&area)
    }
}
