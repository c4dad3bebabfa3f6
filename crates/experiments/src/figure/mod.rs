//! Figures: a title over a grid of panels, drawn with plotters into a PNG.

mod axis;
mod heatmap;
mod plot;

use std::sync::Once;

use anyhow::Result;
use image::ImageEncoder;
use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use plotters::coord::Shift;
use plotters::prelude::*;

pub use self::axis::Axis;
pub(crate) use self::heatmap::Heatmap;
pub use self::plot::{Line, Plot};

type Area<'a> = DrawingArea<BitMapBackend<'a>, Shift>;

const FONT: &str = "sans-serif";
const TITLE_HEIGHT: u32 = 44;

/// A part of a figure.
pub trait Panel {
    /// The width and the height, in pixels.
    fn size(&self) -> (u32, u32);
    /// Draws it.
    fn draw(&self, area: &Area) -> Result<()>;
}

/// A title over a grid of panels.
pub struct Figure {
    title: String,
    columns: usize,
    panels: Vec<Box<dyn Panel>>,
}

impl Figure {
    /// One without panels yet.
    pub fn new(title: impl Into<String>, columns: usize) -> Self {
        Self { title: title.into(), columns, panels: Vec::new() }
    }

    /// Adds panels, which fill the grid row by row.
    pub fn with(mut self, panels: impl IntoIterator<Item = impl Panel + 'static>) -> Self {
        self.panels.extend(panels.into_iter().map(|panel| Box::new(panel) as Box<dyn Panel>));
        self
    }

    /// Its PNG file.
    pub fn render(&self) -> Result<Vec<u8>> {
        static FONTS: Once = Once::new();
        FONTS.call_once(|| {
            let added =
                plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular());
            assert!(added.is_ok(), "the built-in font is valid");
        });
        let sizes = self.panels.iter().map(|panel| panel.size());
        let cell = sizes.fold((0, 0), |cell, size| (size.0.max(cell.0), size.1.max(cell.1)));
        let columns = self.columns.min(self.panels.len()).max(1);
        let rows = self.panels.len().div_ceil(columns).max(1);
        let style = TextStyle::from((FONT, 22));
        let least = style.font.box_size(&self.title)?.0 + 32;
        let (width, height) =
            ((cell.0 * columns as u32).max(least), cell.1 * rows as u32 + TITLE_HEIGHT);

        let mut pixels = vec![255; 3 * width as usize * height as usize];
        {
            let whole =
                BitMapBackend::with_buffer(&mut pixels, (width, height)).into_drawing_area();
            whole.draw_text(&self.title, &style, (16, 12))?;
            let areas = whole.split_vertically(TITLE_HEIGHT).1.split_evenly((rows, columns));
            self.panels.iter().zip(&areas).try_for_each(|(panel, area)| panel.draw(area))?;
            whole.present()?;
        }
        let mut png = Vec::new();
        PngEncoder::new_with_quality(&mut png, CompressionType::Default, FilterType::Adaptive)
            .write_image(&pixels, width, height, image::ExtendedColorType::Rgb8)?;
        Ok(png)
    }
}
