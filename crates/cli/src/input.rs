//! From the user's file to data: the plane, the units, the missing pixels and the crop.

use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Args;
use mlwg_formats::Image;
use mlwg_pipeline::Options;
use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::background::{Background, Light};
use crate::companion::{Companion, Companions};
use crate::files::Files;
use crate::noise_map::NoiseMap;
use crate::plane::{Place, range, selection};
use crate::regions::Regions;
use crate::set::set;

/// A larger share of pixels at the type's maximum suggests clipping.
const CLIPPED: f64 = 0.001;

/// Rows and columns, each from a start to an end that may be left open.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Crop([(usize, Option<usize>); 2]);

fn crop(text: &str) -> Result<Crop, &'static str> {
    let both =
        text.split_once(',').and_then(|(rows, columns)| Some([range(rows)?, range(columns)?]));
    both.map(Crop).ok_or("give rows and then columns as in NumPy, such as 100:356,0:256")
}

/// Which part of a file is the picture, and in what units.
#[derive(Args, Clone, Debug, Serialize, Deserialize)]
#[command(next_help_heading = "Image")]
pub(crate) struct Part {
    /// The plane of a stack: an index from 0 for each of its axes, or a FITS extension's name; or many
    /// planes, as all or a range such as 2:10
    #[arg(long, value_name = "N|NAME[,N]", value_delimiter = ',')]
    pub(crate) plane: Vec<Place>,
    /// One channel of a stack or of a colour image, from 0
    #[arg(long, value_name = "N")]
    pub(crate) channel: Option<usize>,
    /// Only these rows and columns, such as 100:356,0:256
    #[arg(long, value_name = "ROWS,COLUMNS", value_parser = crop)]
    crop: Option<Crop>,
    /// First divide an integer image by its type's maximum; other numbers are then in those units
    #[arg(long)]
    pub(crate) unit_range: bool,
}

/// What else is known of each pixel.
#[derive(Args, Clone, Debug, Default, Serialize, Deserialize)]
#[command(next_help_heading = "Image")]
#[serde(default)]
pub(crate) struct Pixels {
    /// An image or text matrix of the input's shape, non-zero at the pixels to ignore
    #[arg(long, value_name = "FILE")]
    #[serde(serialize_with = "crate::noise_map::as_text")]
    mask: Option<PathBuf>,
    /// The plane of a mask file that is a stack, or its FITS extension, such as DQ
    #[arg(long, value_name = "N|NAME[,N]", value_delimiter = ',', requires = "mask")]
    mask_plane: Vec<Place>,
    /// Ignore the pixels at or above this value, in the image's units
    #[arg(long, value_name = "LEVEL", allow_hyphen_values = true)]
    pub(crate) saturation: Option<f64>,
    #[command(flatten)]
    #[serde(flatten)]
    noise_map: NoiseMap,
    #[command(flatten)]
    #[serde(flatten)]
    background: Background,
}

impl Pixels {
    /// Nothing but a background.
    pub(crate) fn with(background: Background) -> Self {
        Self { background, ..Self::default() }
    }
}

/// The data of a run.
pub(crate) struct Input {
    /// Grey, or red, green and blue, with NaN at missing pixels.
    pub(crate) channels: Vec<Array2<f64>>,
    /// Each channel's noise, or none.
    noise_maps: Vec<Array2<f64>>,
    /// Each channel's background, or none.
    backgrounds: Vec<Light>,
    regions: Option<Array2<u32>>,
    /// The cropped file, for its format and metadata.
    pub(crate) file: Image,
    /// The largest value of an integer type, in the data's units.
    pub(crate) maximum: Option<f64>,
    pub(crate) warnings: Vec<String>,
}

impl Input {
    pub(crate) fn load(
        files: &Files,
        path: &Path,
        part: &Part,
        pixels: &Pixels,
        regions: &Regions,
    ) -> Result<Self> {
        let whole = files.image(path, &selection(&part.plane, part.channel)?);
        let whole = whole.with_context(|| format!("cannot read {}", path.display()))?;
        let window = part.window(whole.shape());
        let file = whole.crop(window[0].clone(), window[1].clone())?;
        let mut companions = Companions {
            files,
            whole: &whole,
            plane: &part.plane,
            channel: part.channel,
            window,
            warnings: Vec::new(),
        };
        let mut input = Self {
            channels: file.channels().to_vec(),
            noise_maps: Vec::new(),
            backgrounds: pixels.background.load(&mut companions)?,
            regions: regions.load(&mut companions)?,
            maximum: file.type_maximum(),
            warnings: file.warnings().to_vec(),
            file,
        };

        if part.unit_range {
            input.divide_by_maximum();
        }
        if let Some(path) = &pixels.mask {
            let file = Companion { name: "mask", path, plane: &pixels.mask_plane };
            input.mask(&companions.read(&file)?).with_context(|| file.context())?;
        }
        if let Some(level) = pixels.saturation {
            ensure!(level.is_finite(), "--saturation must be a number, but is {level}");
            for channel in &mut input.channels {
                channel.mapv_inplace(|y| if y >= level { f64::NAN } else { y });
            }
        }
        input.noise_maps = pixels.noise_map.load(&mut companions, &mut input.channels)?;
        input.warnings.append(&mut companions.warnings);
        input.look_for_trouble();
        Ok(input)
    }

    /// The options of each channel: `options`, with the images that belong to it.
    pub(crate) fn options(&self, options: &Options) -> Vec<Options> {
        let options = set(options.clone(), self.regions.clone(), Options::regions);
        let of_channel = |index| {
            let options =
                set(options.clone(), self.noise_maps.get(index).cloned(), Options::noise_map);
            set(options, self.backgrounds.get(index).cloned(), Light::apply)
        };
        (0..self.channels.len()).map(of_channel).collect()
    }

    /// One line about the data.
    pub(crate) fn describe(&self) -> String {
        let (rows, columns) = self.file.shape();
        let colour = if self.channels.len() == 1 { "grey" } else { "colour" };
        let missing = match self.share(f64::is_nan) {
            0.0 => String::new(),
            share => format!(", {:.2}% missing", 100.0 * share),
        };
        format!("{} {colour} image, {rows} rows by {columns} columns{missing}", self.file.format())
    }

    fn divide_by_maximum(&mut self) {
        let Some(maximum) = &mut self.maximum else {
            let warning = "--unit-range does nothing, because the image does not hold integers";
            return self.warnings.push(warning.to_owned());
        };
        self.channels.iter_mut().for_each(|channel| *channel /= *maximum);
        *maximum = 1.0;
        self.file = self.file.clone().without_unit();
    }

    fn mask(&mut self, mask: &[Array2<f64>]) -> Result<()> {
        ensure!(mask.len() == 1, "it must be grey");
        ensure!(
            !mask[0].iter().any(|flag| flag.is_nan()),
            "it has transparent or NaN pixels: make those to keep 0, and the rest not"
        );
        for channel in &mut self.channels {
            channel.zip_mut_with(&mask[0], |y, &flag| *y = if flag == 0.0 { *y } else { f64::NAN });
        }
        Ok(())
    }

    fn look_for_trouble(&mut self) {
        let missing = self.share(f64::is_nan);
        if missing > 0.5 {
            self.warnings.push(format!(
                "{:.0}% of the pixels are missing; a mask is non-zero at the pixels to ignore",
                100.0 * missing
            ));
        }
        let Some((used, stored)) = self.maximum.zip(self.file.type_maximum()) else { return };
        // A camera of 12 bits clips at 4095, far below the maximum of its file's type.
        let top = self.channels.iter().flatten().fold(f64::NAN, |top, &y| y.max(top));
        let levels = (top / used * stored).round() as u128 + 1;
        let clipped = self.share(|y| y == top);
        if levels >= 256 && levels.is_power_of_two() && clipped > CLIPPED {
            self.warnings.push(format!(
                "{:.1}% of the pixels sit at the maximum of {} bits; if they are saturated, pass \
                 --saturation {top}",
                100.0 * clipped,
                levels.ilog2()
            ));
        }
    }

    fn share(&self, test: impl Fn(f64) -> bool) -> f64 {
        let count = self.channels.iter().flatten().filter(|&&y| test(y)).count();
        count as f64 / (self.channels.len() * self.channels[0].len()) as f64
    }
}

impl Part {
    fn window(&self, (rows, columns): (usize, usize)) -> [Range<usize>; 2] {
        let Crop([down, across]) = self.crop.unwrap_or(Crop([(0, None); 2]));
        [down.0..down.1.unwrap_or(rows), across.0..across.1.unwrap_or(columns)]
    }
}

/// What goes before a line about channel `index` of `count`.
pub(crate) fn channel_prefix(index: usize, count: usize) -> &'static str {
    if count == 1 { "" } else { ["red: ", "green: ", "blue: "][index % 3] }
}
