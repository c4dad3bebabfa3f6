//! From the user's file to data: the plane, the units, the missing pixels and the crop.

use mlwg_formats::Image;
use mlwg_pipeline::tiles::sample_for_spectrum;
use mlwg_pipeline::{Options, Transfer, check_magnitude, find_background};
use ndarray::{Array2, Axis};

use super::companion::{Companion, Companions, Cropped};
use super::mosaic::Pattern;
use super::{noise_map, regions, stated_camera};
use crate::error::ensure;
use crate::{
    Background, Command, Crop, Job, MaskBits, NoiseMapKind, Result, Warning, output, tiles,
};

/// A larger share of pixels at the type's maximum suggests clipping.
const CLIPPED_SHARE: f64 = 0.001;
/// The largest value counts as a level of clipping if this many pixels have it.
const LEAST_CLIPPED_PIXELS: usize = 3;

/// The data of one picture.
#[derive(Debug)]
pub(crate) struct Data {
    /// Grey, or red, green and blue, with NaN at missing pixels.
    pub(crate) channels: Vec<Array2<f64>>,
    /// Each channel's noise, or none.
    noise_maps: Vec<Array2<f64>>,
    /// What the noise map was taken to hold.
    pub(super) noise_map_kind: Option<NoiseMapKind>,
    background_level: Option<f64>,
    /// Each channel's background, or none.
    background_maps: Vec<Array2<f64>>,
    /// Whether each channel's background is to be found.
    finds_background: bool,
    regions: Option<Array2<u32>>,
    /// The column and row of the whole input at which the crop starts.
    pub(crate) corner: [f64; 2],
    /// The rows and columns of the whole input.
    pub(super) whole_shape: (usize, usize),
    /// The level from which on the pipeline is to take pixels as saturated.
    pub(super) saturation: Option<f64>,
    pub(super) is_mosaic: bool,
    /// One pixel with the cropped file's format and metadata.
    pub(crate) template: Image,
    /// Whether it is a TIFF file whose results are `float32` in any case.
    pub(super) is_single_precision: bool,
    /// The side of the tiles' cores, if it is to be tiled.
    pub(super) tile_side: Option<usize>,
    /// The largest value of an integer type, in the data's units.
    pub(crate) maximum: Option<f64>,
    /// The share of the input's pixels that have no value.
    pub(super) missing: f64,
    pub(super) warnings: Vec<Warning>,
}

impl Data {
    /// Reads the one picture of `job`, with the images that go with it.
    pub(crate) fn load(job: &Job) -> Result<Self> {
        let (input, settings) = (&job.inputs[0], &job.settings);
        let whole = input.image(&job.directory, &settings.plane.selection(settings.channel)?);
        let whole = whole.map_err(|cause| input.unreadable(cause))?;
        let window = Crop::window(settings.crop, whole.shape());
        let (channels, file) = whole.crop(window[0].clone(), window[1].clone())?.into_parts();
        let pattern = Pattern::of(job, &whole, &window)?;
        let mut companions = Companions { job, whole: &whole, window, warnings: Vec::new() };
        let is_single_precision = output::is_single_precision_tiff(&file);
        let mut data = Self {
            is_single_precision,
            tile_side: tiles::side(job, channels[0].dim()),
            channels,
            noise_maps: Vec::new(),
            noise_map_kind: None,
            background_level: None,
            background_maps: Vec::new(),
            finds_background: job.finds_background(),
            regions: None,
            corner: [1, 0].map(|axis| companions.window[axis].start as f64),
            whole_shape: whole.shape(),
            saturation: None,
            is_mosaic: pattern.is_some(),
            maximum: file.type_maximum(),
            missing: 0.0,
            warnings: file.warnings().iter().cloned().map(Warning::Text).collect(),
            template: if is_single_precision { file.with_single_precision() } else { file },
        };
        match &settings.background {
            Some(_) if data.finds_background => ensure!(
                job.command != Command::Simulate,
                "a sharp image has no background to find: give `background` a number or an image"
            ),
            Some(Background::Level(level)) => data.background_level = Some(*level),
            Some(file) => {
                let input = file.clone().into();
                let file = Companion::new("background", &input, &settings.background_plane);
                data.background_maps = companions.read_for_each_channel(&file)?.channels;
            }
            None => {}
        }
        data.regions = regions::load(&mut companions)?;
        if settings.unit_range {
            data.divide_by_maximum();
        }
        if let Some(input) = &settings.mask {
            let file = Companion::new("mask", input, &settings.mask_plane);
            let Cropped { channels: masks, file: flags } =
                companions.read_for_each_channel(&file)?;
            for (mask, channel) in masks.iter().zip(&mut data.channels) {
                MaskBits::apply(settings.mask_bits, (mask, &flags), channel)
                    .map_err(|error| file.refused(error))?;
            }
        }
        data.saturate(job)?;
        (data.noise_maps, data.noise_map_kind) =
            noise_map::load(&mut companions, &mut data.channels)?;
        if job.command != Command::Simulate {
            check_magnitude(data.channels.iter().flatten())?;
        }
        data.warnings.append(&mut companions.warnings);
        data.look_for_trouble(job);
        if job.command == Command::Simulate {
            // These warnings are about blurred data, and do not concern a sharp image.
            data.warnings.clear();
        } else if let Some(pattern) = pattern {
            data.split(pattern);
        }
        Ok(data)
    }

    /// The number of rows and of columns.
    pub(crate) fn shape(&self) -> (usize, usize) {
        self.channels[0].dim()
    }

    /// Lets a frame in which no pixel has a label go without regions. Other frames may have some.
    pub(super) fn drop_empty_regions(&mut self) {
        self.regions.take_if(|labels| labels.iter().all(|&label| label == 0));
    }

    /// The options of each channel: `options`, with the images that belong to it, which they take over.
    pub(super) fn options(&mut self, options: &Options) -> Vec<Options> {
        let options = self.regions.take().into_iter().fold(options.clone(), Options::regions);
        let options = self.background_level.into_iter().fold(options, Options::background);
        let options = self.saturation.into_iter().fold(options, Options::saturation);
        let options = stated_camera::add(options, &self.template, self.maximum);
        let (mut noise_maps, mut backgrounds) =
            (self.noise_maps.drain(..), self.background_maps.drain(..));
        let of_channel = |channel: &Array2<f64>| {
            let options = noise_maps.next().into_iter().fold(options.clone(), Options::noise_map);
            if self.finds_background {
                return options.found_background(find_background(channel.view()));
            }
            backgrounds.next().into_iter().fold(options, Options::background_map)
        };
        self.channels.iter().map(of_channel).collect()
    }

    /// A channel with NaN at its clipped pixels. Of a tiled picture it is only a sample.
    pub(super) fn unclipped(&self, channel: usize, job: &Job) -> Array2<f64> {
        let options = job.settings.options().edition(job.edition);
        let options = self.saturation.into_iter().fold(options, Options::saturation);
        let channel = self.channels[channel].view();
        match self.tile_side {
            Some(_) => options.hide_clipped(sample_for_spectrum(channel).view()),
            None => options.hide_clipped(channel),
        }
    }

    /// The level from which on a `channel` is clipped, or infinity. It errs towards finding one.
    pub(super) fn clipping_level(&self, channel: &Array2<f64>) -> f64 {
        let top = channel.fold(f64::MIN, |top, y| y.max(top));
        let is_clipped = channel.iter().filter(|&&y| y == top).count() >= LEAST_CLIPPED_PIXELS
            && channel.iter().any(|&y| y < top);
        self.saturation.or(is_clipped.then_some(top)).unwrap_or(f64::INFINITY)
    }

    /// The mean light of the channels.
    pub(super) fn brightness(&self, transfer: Transfer) -> Array2<f64> {
        let mut sum = Array2::zeros(self.shape());
        for channel in &self.channels {
            // Row by row, so that no further copy of a whole frame is made.
            let rows =
                sum.axis_chunks_iter_mut(Axis(0), 1).zip(channel.axis_chunks_iter(Axis(0), 1));
            rows.for_each(|(mut sum, row)| sum += &transfer.to_light(row));
        }
        sum / self.channels.len() as f64
    }

    /// The value that a preview shows as white. An 8-bit photograph keeps its look, while deeper
    /// images seldom fill their type's range.
    pub(super) fn white(&self) -> Option<f64> {
        self.maximum.filter(|_| self.template.type_maximum() == Some(255.0))
    }

    /// The share of all pixels that pass `test`.
    fn share(&self, test: impl Fn(f64) -> bool) -> f64 {
        let count = self.channels.iter().flatten().filter(|&&y| test(y)).count();
        count as f64 / (self.channels.len() * self.channels[0].len()) as f64
    }

    pub(super) fn top(&self) -> f64 {
        self.channels.iter().flatten().fold(f64::MIN, |top, y| y.max(top))
    }

    /// Turns a mosaic into its three colours.
    fn split(&mut self, pattern: Pattern) {
        self.warnings
            .extend(pattern.is_shifted(&self.channels[0]).then_some(Warning::ShiftedMosaic));
        for images in [&mut self.channels, &mut self.noise_maps, &mut self.background_maps] {
            *images = images.iter().flat_map(|raw| pattern.split(raw)).collect();
        }
    }

    fn divide_by_maximum(&mut self) {
        let Some(maximum) = &mut self.maximum else {
            return self.warnings.push(Warning::NoIntegers);
        };
        self.channels.iter_mut().for_each(|channel| *channel /= *maximum);
        *maximum = 1.0;
        self.template = self.template.clone().without_unit();
    }

    /// Settles the level of saturation. Under a model without bounds, the pixels that reach a given
    /// one are missing, and the header is not asked.
    fn saturate(&mut self, job: &Job) -> Result<()> {
        let given = job.settings.saturation;
        if let Some(level) = given {
            ensure!(level.is_finite(), "`saturation` must be a number, but is {level}");
        }
        if job.settings.options().edition(job.edition).makes_bounds() {
            self.saturation = given.or_else(|| self.stated_saturation());
        } else if let Some(level) = given {
            for channel in &mut self.channels {
                channel.mapv_inplace(|y| if y >= level { f64::NAN } else { y });
            }
        }
        Ok(())
    }

    /// The header's level in the data's units. One that most pixels reach is a placeholder, such as
    /// 0, or is in other units.
    fn stated_saturation(&self) -> Option<f64> {
        let divisor = self
            .maximum
            .zip(self.template.type_maximum())
            .map_or(1.0, |(used, stored)| stored / used);
        let level = self.template.header_number("SATURATE")? / divisor;
        (level > 0.0 && self.share(|y| y >= level) < self.share(|y| y < level)).then_some(level)
    }

    /// Whether TIFF files of its results are likely to be `float64`.
    pub(crate) fn needs_double_precision(&self) -> bool {
        let needs = |channel: &Array2<f64>| {
            mlwg_formats::needs_double_precision(&[channel - self.background_level.unwrap_or(0.0)])
        };
        let has_image_of_background = !self.background_maps.is_empty() || self.finds_background;
        !self.is_single_precision && !has_image_of_background && self.channels.iter().any(needs)
    }

    fn look_for_trouble(&mut self, job: &Job) {
        if self.template.format() == mlwg_formats::Format::Tiff && self.needs_double_precision() {
            self.warnings.push(Warning::DoublePrecisionTiff);
        }
        self.missing = self.share(f64::is_nan);
        if self.missing > 0.5 {
            self.warnings.push(Warning::MostlyMissing(self.missing));
        }
        if let Some((used, stored)) = self.maximum.zip(self.template.type_maximum()) {
            // A camera of 12 bits clips at 4095, far below the maximum of its file's type.
            let level = self.top();
            let levels = (level / used * stored).round() as u128 + 1;
            let share = self.share(|y| y == level);
            let count_as_data = || {
                let share = |channel| {
                    let values = self.unclipped(channel, job);
                    values.iter().filter(|&&y| y == level).count() as f64 / values.len() as f64
                };
                (0..self.channels.len()).map(share).sum::<f64>()
                    > CLIPPED_SHARE * self.channels.len() as f64
            };
            if levels >= 256 && levels.is_power_of_two() && share > CLIPPED_SHARE && count_as_data()
            {
                self.warnings.push(Warning::AtMaximum { share, bits: levels.ilog2(), level });
            }
        }
    }
}
