//! Lines and points between two axes, with the legend below them.

use anyhow::Result;
use plotters::prelude::*;

use super::{Area, Axis, FONT, Panel};

/// Okabe and Ito's colours, which most colour-blind readers can tell apart.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];
const WIDTH: u32 = 560;
const CHART_HEIGHT: u32 = 380;
const LEGEND_ROW_HEIGHT: u32 = 20;
/// Lines with more points than this get no markers.
const MAX_MARKERS: usize = 12;

#[derive(Clone, Copy, PartialEq)]
enum Style {
    Solid,
    Dashed,
    Dots,
}

/// Points of a plot that belong together.
pub struct Line {
    label: String,
    colour: usize,
    style: Style,
    points: Vec<(f64, f64)>,
    /// Half the length of each point's error bar.
    error_bars: Vec<f64>,
}

impl Line {
    /// Points that an axis cannot show, such as NaN, are left out. So is an empty label.
    pub fn new(
        label: impl Into<String>,
        colour: usize,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        let points = points.into_iter().collect();
        Self { label: label.into(), colour, style: Style::Solid, points, error_bars: Vec::new() }
    }

    pub(crate) fn dashed(self) -> Self {
        Self { style: Style::Dashed, ..self }
    }

    pub(crate) fn dots(self) -> Self {
        Self { style: Style::Dots, ..self }
    }

    pub(crate) fn with_error_bars(self, error_bars: impl IntoIterator<Item = f64>) -> Self {
        Self { error_bars: error_bars.into_iter().collect(), ..self }
    }

    fn pen(&self) -> ShapeStyle {
        COLOURS[self.colour % COLOURS.len()].stroke_width(2)
    }

    fn bars(&self) -> impl Iterator<Item = [(f64, f64); 2]> {
        self.points
            .iter()
            .zip(&self.error_bars)
            .map(|(&(x, y), half_length)| [(x, y - half_length), (x, y + half_length)])
    }
}

/// Lines between two axes.
pub struct Plot {
    title: String,
    x: Axis,
    y: Axis,
    lines: Vec<Line>,
}

impl Plot {
    /// The axes are fitted to the lines.
    pub fn new(
        title: impl Into<String>,
        x: Axis,
        y: Axis,
        lines: impl IntoIterator<Item = Line>,
    ) -> Self {
        Self { title: title.into(), x, y, lines: lines.into_iter().collect() }
    }

    fn labelled(&self) -> impl Iterator<Item = &Line> {
        self.lines.iter().filter(|line| !line.label.is_empty())
    }

    fn legend_height(&self) -> u32 {
        LEGEND_ROW_HEIGHT * self.labelled().count().div_ceil(2) as u32 + 12
    }

    fn draw_legend(&self, area: &Area) -> Result<()> {
        for (index, line) in (0..).zip(self.labelled()) {
            let (x, y) = (80 + 235 * (index % 2), 10 + LEGEND_ROW_HEIGHT as i32 * (index / 2));
            let sample = [(x, y), (x + 24, y)];
            match line.style {
                Style::Solid => area.draw(&PathElement::new(sample, line.pen()))?,
                Style::Dashed => {
                    area.draw(&plotters::element::DashedPathElement::new(sample, 6, 3, line.pen()))?
                }
                Style::Dots => area.draw(&Circle::new((x + 12, y), 3, line.pen().filled()))?,
            }
            area.draw_text(&line.label, &(FONT, 16).into(), (x + 30, y - 7))?;
        }
        Ok(())
    }
}

impl Panel for Plot {
    fn size(&self) -> (u32, u32) {
        (WIDTH, CHART_HEIGHT + self.legend_height())
    }

    fn draw(&self, area: &Area) -> Result<()> {
        let (upper, legend) = area.split_vertically(CHART_HEIGHT);
        let can_show = |&(x, y): &(f64, f64)| self.x.can_show(x) && self.y.can_show(y);
        let all = || {
            let points = self
                .lines
                .iter()
                .flat_map(|line| line.points.iter().copied().chain(line.bars().flatten()));
            points.filter(can_show)
        };
        let mut chart = ChartBuilder::on(&upper)
            .caption(&self.title, (FONT, 19))
            .margin(8)
            .margin_right(24)
            .x_label_area_size(48)
            .y_label_area_size(80)
            .build_cartesian_2d(
                self.x.fitted(all().map(|p| p.0)),
                self.y.fitted(all().map(|p| p.1)),
            )?;
        chart
            .configure_mesh()
            .x_desc(&self.x.label)
            .y_desc(&self.y.label)
            .bold_line_style(BLACK.mix(0.1))
            .label_style((FONT, 16))
            .draw()?;
        for line in &self.lines {
            let points: Vec<_> = line.points.iter().copied().filter(can_show).collect();
            if line.style == Style::Solid {
                chart.draw_series(LineSeries::new(points.clone(), line.pen()))?;
            } else if line.style == Style::Dashed {
                chart.draw_series(DashedLineSeries::new(points.clone(), 7, 4, line.pen()))?;
            }
            if line.style == Style::Dots
                || line.style == Style::Solid && points.len() <= MAX_MARKERS
            {
                chart.draw_series(
                    points.iter().map(|&point| Circle::new(point, 3, line.pen().filled())),
                )?;
            }
            let bars = line.bars().filter(|bar| bar.iter().all(can_show));
            chart.draw_series(bars.map(|bar| PathElement::new(bar, line.pen())))?;
        }
        self.draw_legend(&legend)
    }
}
