//! How far the pixels are to travel, from what warm-up has learnt of them.
//!
//! A *width* is a standard deviation, divided by the one that the pixel would have if all others were held
//! fixed. The constants are tuning choices. They affect only the efficiency.

use mlwg_kernels::{Rect, Span};
use mlwg_posterior::engine::Engine;
use ndarray::{Array3, ArrayView2};

use super::moments::Moments;
use super::smooth_modes::{BIN, SmoothModes};

/// A cell's mean path is this many times the width of its widest pixels.
const PATH_IN_WIDTHS: f32 = 2.0;
/// It is also at least this many times the width of its smooth modes.
const PATH_IN_SMOOTH_WIDTHS: f32 = 0.8;
/// Smooth modes are taken to be as wide as the noise nearby, up to this many times the usual noise.
const MOST_NOISE_RATIO: f64 = 16.0;
/// A cell is judged by pixels at most this far beyond the frame, which hold back those at its edge.
const JUDGED_MARGIN: usize = 2;
/// Where the stiffness is uneven, a lone pixel such as a star's may be far wider than its cell. Its
/// width counts this many times, once [`CHANCE_WIDTH`] is taken off.
const LONE_PIXEL_FACTOR: f32 = 1.2;
/// The widest pixel of any cell seems to have about this width, by chance alone.
const CHANCE_WIDTH: f32 = 3.0;

/// A pixel needs a path of this many of its own standard deviations, if the prior holds it.
const NEEDED_STDS_UNDER_PRIOR: f32 = 2.6;
/// It needs this many if the data alone hold it, since it then shares its variance among few modes.
const NEEDED_STDS_UNDER_DATA: f32 = 1.3;
/// A pixel that is wider than this is tied to others, and their mode is wider still. Its need grows with the
/// root of the ratio, up to the largest ratio.
const TIED_WIDTH: f32 = 2.0;
const MOST_TIED_RATIO: f32 = 4.0;
/// A path of this many times the noise nearby costs hardly any legs, so every pixel may have it.
const HARMLESS_PATH_IN_NOISE_LEVELS: f32 = 2.5;

/// The widths of an image's pixels and smooth modes.
pub(super) struct Widths<'a> {
    engine: &'a Engine,
    pixels: ArrayView2<'a, Moments>,
    /// The measured width of the smooth modes in each bin.
    smooth: Array3<f32>,
    /// The pixels by which cells are judged.
    frame: Rect,
}

impl<'a> Widths<'a> {
    /// `pixels` go row by row.
    pub(super) fn new(
        engine: &'a Engine,
        pixels: &'a [Moments],
        smooth_modes: &SmoothModes,
    ) -> Self {
        let (domain, (rows, columns)) = (engine.domain(), engine.posterior().likelihood().frame());
        let frame = Rect { rows: rows.into(), columns: columns.into() };
        Self {
            engine,
            pixels: ArrayView2::from_shape(domain.shape(), pixels).expect("one value a pixel"),
            smooth: smooth_modes.widths(),
            frame: frame.grown(JUDGED_MARGIN).intersect(domain),
        }
    }

    /// The mean path that a cell needs, as a width.
    pub(super) fn path_of_cell(&self, cell: Rect) -> f32 {
        let rect = self.judged_pixels(cell);
        let (sum, most) =
            self.pixels.slice(rect.slice()).fold((0.0, 0f32), |(sum, most), pixel| {
                let square = pixel.variance * pixel.squared_gradient;
                (sum + square * square, most.max(square))
            });
        // A mean of fourth powers lets the widest pixels count most.
        let mut width = (sum / rect.area() as f32).sqrt().sqrt();
        if !self.engine.stiffness().is_uniform() {
            width = width.max(LONE_PIXEL_FACTOR * (most.sqrt() - CHANCE_WIDTH));
        }
        let smooth = every(rect, BIN[1]).map(|at| self.smooth_width(at)).fold(0.0, f32::max);
        (PATH_IN_WIDTHS * width).max(PATH_IN_SMOOTH_WIDTHS * smooth)
    }

    /// The pixel of a cell that needs the longest path.
    pub(super) fn slowest_pixel(&self, cell: Rect) -> (usize, usize) {
        let with_width = |at| (at, self.smooth_width(at).max(self.pixels[at].width()));
        let pixels = every(self.judged_pixels(cell), 1).map(with_width);
        pixels.max_by(|a, b| a.1.total_cmp(&b.1)).expect("a cell has pixels").0
    }

    /// The longest path that a pixel may have in the engine's units, if all needs are `factor` times as large.
    pub(super) fn longest_path(&self, at: (usize, usize), factor: f32) -> f32 {
        let (pixel, weight) = (self.pixels[at], self.engine.stiffness().factors(at)[0] as f32);
        let sharpness = self.engine.posterior().likelihood().blur().sharpness() as f32;
        let data_share = (sharpness * weight / pixel.squared_gradient).min(1.0);
        let stds = NEEDED_STDS_UNDER_PRIOR
            + (NEEDED_STDS_UNDER_DATA - NEEDED_STDS_UNDER_PRIOR) * data_share * data_share;
        let width = pixel.width().max(1.0);
        let needed = stds * width * (width / TIED_WIDTH).clamp(1.0, MOST_TIED_RATIO).sqrt();
        (factor * needed / pixel.squared_gradient.sqrt())
            .max(HARMLESS_PATH_IN_NOISE_LEVELS / weight.sqrt())
    }

    /// Under a stiff prior, smooth modes are held only by the data, and so are about as wide as the noise. Warm-up
    /// is too short to show that, since a mode shows its width only as far as it has moved. A wall may hold them closer.
    fn smooth_width(&self, (i, j): (usize, usize)) -> f32 {
        let (measured, stiffness) =
            (self.smooth[[0, i / BIN[1], j / BIN[2]]], self.engine.stiffness());
        if self.engine.posterior().is_positive() {
            return measured;
        }
        let (rows, columns) = self.engine.posterior().likelihood().frame();
        let nearest = (i.clamp(rows.start, rows.end - 1), j.clamp(columns.start, columns.end - 1));
        let noise =
            stiffness.factors(nearest)[0].sqrt().recip().min(MOST_NOISE_RATIO) * self.engine.unit();
        measured.max((stiffness.curvature((i, j)).sqrt() * noise) as f32)
    }

    /// A cell's own pixels, or the nearest that have data. Those far beyond the frame are very wide, but nobody reads them.
    fn judged_pixels(&self, cell: Rect) -> Rect {
        let moved_into = |span: Span, frame: Span| {
            let shift = (frame.start - span.start).max(0) + (frame.end - span.end).min(0);
            span.shifted(shift).intersect(frame)
        };
        Rect {
            rows: moved_into(cell.rows, self.frame.rows),
            columns: moved_into(cell.columns, self.frame.columns),
        }
    }
}

/// Every `stride`th pixel of `rect` along each axis.
fn every(rect: Rect, stride: usize) -> impl Iterator<Item = (usize, usize)> {
    let along = move |span: Span| span.iter().step_by(stride).map(|index| index as usize);
    along(rect.rows).flat_map(move |i| along(rect.columns).map(move |j| (i, j)))
}
