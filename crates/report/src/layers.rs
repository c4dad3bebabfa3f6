//! Which arrays of a result are shown, and how. Each becomes values for the script, a panel and a PNG file
//! before the next is read, so that few are in memory at a time.

use std::collections::BTreeMap;

use minijinja::{Value, context};
use mlwg_diagnostics::MAX_RHAT;
use mlwg_formats::ColourMap;
use mlwg_job::{Destination, Details, Outcome, Quantity, Result};
use ndarray::{Array3, ArrayView3, Axis};
use serde::Serialize;

use crate::chunks::{Store, Values};
use crate::pages::png_address;
use crate::pictures::{self, Viewpoint};
use crate::reduction::Reduction;
use crate::scale::{Scale, Spread};

const IMAGE_UNITS: &str = "image units";
/// The scene is stored to this share of the narrow intervals' width or, for a MAP, of the low noise levels.
const RESOLVED_SHARE: f64 = 0.002;
/// What is only looked at is stored to this share of its usual size.
const VISIBLE_SHARE: f64 = 0.05;
/// A scene is one of points if its median lies this low between its extremes. Its smaller levels then keep the
/// brightest pixels, since a mean would lose a star.
const POINTS_BELOW: f64 = 0.1;
/// A scene is dark if its median lies this low on its grey scale. It would be black without a stretch.
const DARK_BELOW: f64 = 0.03;

/// The ranges of the grey scale that the page offers, by name.
type Ranges = BTreeMap<&'static str, [f64; 2]>;

/// What the script knows of a layer that it paints.
#[derive(Serialize)]
pub(crate) struct Look {
    /// The one named `written` is that of the PNG file. A layer with no other does not follow the page's controls.
    ranges: Ranges,
    extremes: [f64; 2],
    colours: &'static str,
}

/// All that the page shows of the arrays.
#[derive(Default)]
pub(crate) struct Shown {
    pub(crate) store: Store,
    pub(crate) looks: BTreeMap<&'static str, Look>,
    /// Each layer's colour bar, and its picture for a page without scripts.
    pub(crate) panels: BTreeMap<&'static str, Value>,
    /// The same of a volume's projections.
    pub(crate) projections: BTreeMap<&'static str, Value>,
    pub(crate) has_points: bool,
    pub(crate) is_dark: bool,
    pub(crate) has_background: bool,
    pub(crate) median_width: Option<f64>,
    /// The example draws have only one in so many rows and columns.
    pub(crate) scale_of_draws: usize,
    pub(crate) draws: usize,
}

/// One array with its look.
struct Layer<'a> {
    name: &'static str,
    unit: &'static str,
    channels: Vec<ArrayView3<'a, f64>>,
    ranges: Ranges,
    colours: ColourMap,
    resolution: f64,
    reduction: Reduction,
}

/// What the data, the mean and the MAP have in common.
struct SceneLook {
    ranges: Ranges,
    resolution: f64,
    reduction: Reduction,
}

struct Writer<'a, 'b> {
    outcome: &'a Outcome,
    details: &'a Details<'b>,
    viewpoint: Option<&'a Viewpoint>,
    to: &'a mut dyn Destination,
    shown: Shown,
}

/// Writes the files of all layers. A volume has a `viewpoint`.
pub(crate) fn write(
    outcome: &Outcome,
    details: &Details,
    viewpoint: Option<&Viewpoint>,
    to: &mut dyn Destination,
) -> Result<Shown> {
    let mut writer = Writer { outcome, details, viewpoint, to, shown: Shown::default() };
    let mut uncertainty = writer.add_noise()?;
    if writer.is_posterior() {
        uncertainty = writer.add_width()?;
        writer.add_checks()?;
    }
    let look = writer.add_estimates(RESOLVED_SHARE * uncertainty)?;
    writer.add_data(&look)?;
    writer.add_defects(&look)?;
    writer.add_draws()?;
    if let Some(labels) = details.region_labels() {
        writer.store("regions", vec![labels.view()], 1.0, Some(Reduction::Largest))?;
    }
    Ok(writer.shown)
}

impl Writer<'_, '_> {
    /// Gives the level of the noise where it is low.
    fn add_noise(&mut self) -> Result<f64> {
        let noise = self.largest(|channel| self.array(channel, Quantity::NoiseStd))?;
        let [low, _] = self.add_magnitudes("noise_std", IMAGE_UNITS, &noise, Reduction::Mean)?;
        Ok(low)
    }

    /// Gives the width of the narrow intervals.
    fn add_width(&mut self) -> Result<f64> {
        let width_of = |channel| {
            Ok(self.array(channel, Quantity::Upper)? - self.array(channel, Quantity::Lower)?)
        };
        let width = self.largest(width_of)?;
        let [narrow, median] =
            self.add_magnitudes("width", IMAGE_UNITS, &width, Reduction::Largest)?;
        self.shown.median_width = Some(median);
        Ok(narrow)
    }

    /// The residual and the chains' diagnostics.
    fn add_checks(&mut self) -> Result<()> {
        let relative = |channel| {
            Ok(self.array(channel, Quantity::Residual)?
                / self.array(channel, Quantity::NoiseStd)?)
        };
        let (residual, scale) = (self.largest(relative)?, Scale::OF_RESIDUALS);
        self.add(Layer::on_scale(
            "residual",
            "noise levels",
            &residual,
            scale,
            Reduction::Significance,
        ))?;
        drop(residual);
        // A pixel that never moved has no diagnostics, which is the worst case.
        let rhat =
            self.worst(|channel| self.array(channel, Quantity::Rhat), |a, b| a.is_nan() || a > b)?;
        let scale = Scale { range: [1.0, MAX_RHAT], colours: ColourMap::Sequential };
        self.add(Layer::on_scale("rhat", "lower is better", &rhat, scale, Reduction::Largest))?;
        drop(rhat);
        let ess = self
            .worst(|channel| self.array(channel, Quantity::EssBulk), |a, b| a.is_nan() || a < b)?;
        self.add_magnitudes("ess_bulk", "draws", &ess, Reduction::Smallest).map(drop)
    }

    /// The mean with its interval, and the MAP.
    fn add_estimates(&mut self, resolution: f64) -> Result<SceneLook> {
        let sharp = self.channels(self.sharp_image())?;
        let mut spread = Spread::new(&views(&sharp));
        let ranges = ranges_of_scene(&mut spread, self.details.white);
        self.shown.has_points = spread.place_of_median(spread.extremes) < POINTS_BELOW;
        // A photograph keeps its look.
        self.shown.is_dark = self.details.white.is_none_or(|_| self.shown.has_points)
            && spread.place_of_median(ranges["dark"]) < DARK_BELOW;
        let reduction = if self.shown.has_points { Reduction::Largest } else { Reduction::Mean };
        let look = SceneLook { ranges, resolution, reduction };
        self.add(look.layer(self.sharp_image().name(), views(&sharp)))?;
        drop(sharp);
        if self.is_posterior() {
            let visible = VISIBLE_SHARE * self.shown.median_width.unwrap_or(resolution);
            self.add(Layer {
                resolution: visible,
                ..look.layer("map", views(&self.channels(Quantity::Map)?))
            })?;
            for end in [Quantity::Lower, Quantity::Upper] {
                self.store(end.name(), views(&self.channels(end)?), resolution, None)?;
            }
        }
        Ok(look)
    }

    /// The results leave any background out, so the data are shown without it too.
    fn add_data(&mut self, look: &SceneLook) -> Result<()> {
        let details = self.details;
        let recorded = || Vec::from_iter(details.data.iter().map(|channel| channel.view()));
        let backgrounds =
            (0..details.data.len()).filter_map(|channel| details.background(channel).transpose());
        let mut backgrounds = backgrounds.collect::<Result<Vec<_>>>()?;
        self.shown.has_background = !backgrounds.is_empty();
        if self.shown.has_background {
            let mut spread = Spread::new(&views(&backgrounds));
            if spread.extremes[0] < spread.extremes[1] {
                let scale = Scale { range: spread.usual_range(), colours: ColourMap::Grey };
                let layer = Layer::on_scale(
                    "background",
                    IMAGE_UNITS,
                    &backgrounds[0],
                    scale,
                    Reduction::Mean,
                );
                self.add(Layer { channels: views(&backgrounds), ..layer })?;
            }
            self.store("recorded", recorded(), look.resolution, None)?;
        }
        for (background, data) in backgrounds.iter_mut().zip(&details.data) {
            background.zip_mut_with(data, |level, value| *level = value - *level);
        }
        let mut layer = look
            .layer("data", if backgrounds.is_empty() { recorded() } else { views(&backgrounds) });
        if self.viewpoint.is_some() {
            // The data of a volume are far fainter than its scene, whose light they spread over many planes.
            layer.ranges = ranges_of_scene(&mut Spread::new(&layer.channels), None);
        }
        self.add(layer)
    }

    fn add_defects(&mut self, look: &SceneLook) -> Result<()> {
        let defects = self.largest(|channel| self.array(channel, Quantity::Defects))?;
        if defects.iter().any(|&mark| mark == 1.0) {
            self.store("defects", vec![defects.view()], 1.0, Some(Reduction::Largest))?;
            self.shown
                .panels
                .insert("defects", self.shown.panels[self.sharp_image().name()].clone());
        }
        if self.is_posterior() && self.viewpoint.is_none() {
            let mut marked = self.channels(Quantity::Mean)?;
            marked.iter_mut().for_each(|channel| pictures::mark(channel, defects.view()));
            let layer = look.layer("defects", views(&marked));
            self.write_file(&layer)?;
        }
        Ok(())
    }

    fn add_draws(&mut self) -> Result<()> {
        let (Outcome::Deblur(found), Some(width)) = (self.outcome, self.shown.median_width) else {
            return Ok(());
        };
        let (results, (_, rows, columns)) =
            (found.channels_without_images(), self.details.data[0].dim());
        let fits = |&scale: &usize| {
            results[0]
                .glimpses
                .iter()
                .all(|draw| draw.dim() == (rows.div_ceil(scale), columns.div_ceil(scale)))
        };
        let scale = (1..=rows.max(columns)).find(fits).unwrap_or(1);
        self.shown.scale_of_draws = scale;
        self.shown.draws = results.iter().map(|result| result.glimpses.len()).min().unwrap_or(0);
        for number in 0..self.shown.draws {
            let channels =
                results.iter().map(|result| result.glimpses[number].view().insert_axis(Axis(0)));
            let values = Values {
                channels: channels.collect(),
                resolution: 2.0 * VISIBLE_SHARE * width,
                scale,
                reduction: None,
            };
            self.shown.store.add(&format!("draw-{number}"), values, self.to)?;
        }
        Ok(())
    }

    /// Adds a layer of positive values on a scale of their own. It gives their low end and their median.
    fn add_magnitudes(
        &mut self,
        name: &'static str,
        unit: &'static str,
        values: &Array3<f64>,
        reduction: Reduction,
    ) -> Result<[f64; 2]> {
        let mut spread = Spread::new(&[values.view()]).above_zero();
        let scale = Scale { range: spread.usual_range(), colours: ColourMap::Sequential };
        self.add(Layer::on_scale(name, unit, values, scale, reduction))?;
        Ok([scale.range[0], spread.middle(0.5)[0].max(scale.range[0])])
    }

    fn add(&mut self, layer: Layer) -> Result<()> {
        self.write_file(&layer)?;
        let (scale, extremes) = (layer.scale(), Spread::extremes_of(&layer.channels));
        // An even noise level is told in words.
        if layer.name == "noise_std" && extremes[0] == extremes[1] {
            return Ok(());
        }
        let Layer { name, unit, channels, ranges, colours, resolution, reduction } = layer;
        let reduced = self.store(name, channels.clone(), resolution, Some(reduction))?;
        let still = match (self.viewpoint, &reduced) {
            (Some(_), _) => None,
            (None, Some(reduced)) => Some(pictures::first_planes(&views(reduced))),
            (None, None) => Some(pictures::first_planes(&channels)),
        };
        let still =
            still.map(|still| scale.encode(&still, self.details.is_bottom_up)).transpose()?;
        let panel = context! { bar => scale.bar(extremes, unit)?, still => still.as_deref().map(png_address) };
        self.shown.panels.insert(name, panel);
        self.shown.looks.insert(name, Look { ranges, extremes, colours: name_of(colours) });
        Ok(())
    }

    fn store(
        &mut self,
        name: &str,
        channels: Vec<ArrayView3<f64>>,
        resolution: f64,
        reduction: Option<Reduction>,
    ) -> Result<Option<Vec<Array3<f64>>>> {
        self.shown.store.add(name, Values { channels, resolution, scale: 1, reduction }, self.to)
    }

    /// Writes the layer's PNG file, if it has one. A volume's scenes are projections, which the page shows too.
    fn write_file(&mut self, layer: &Layer) -> Result<()> {
        let (name, scale) = (layer.name, layer.scale());
        let is_scene = matches!(name, "data" | "mean" | "map");
        let has_file = match name {
            "map" => true,
            "background" => false,
            "noise_std" => self.is_posterior() && self.viewpoint.is_none(),
            _ => self.is_posterior(),
        };
        let png = match self.viewpoint {
            Some(viewpoint) if is_scene => {
                let views = pictures::projections(layer.channels[0]);
                let (scale, extremes) = pictures::grey_scale(&views);
                let still = png_address(&viewpoint.small_picture(&views, scale)?);
                self.shown
                    .projections
                    .insert(name, context! { still, bar => scale.bar(extremes, IMAGE_UNITS)? });
                viewpoint.picture(&views, scale)?
            }
            _ if !has_file => return Ok(()),
            Some(viewpoint) if name == "rhat" => {
                viewpoint.picture(&pictures::projections(layer.channels[0]), scale)?
            }
            Some(viewpoint) => viewpoint.picture(&viewpoint.slices(layer.channels[0]), scale)?,
            None => pictures::of_picture(
                (self.outcome, self.details),
                &layer.channels,
                scale,
                is_scene,
            )?,
        };
        if has_file { self.to.bytes(&format!("{name}.png"), &png) } else { Ok(()) }
    }

    fn is_posterior(&self) -> bool {
        self.details.verdict.is_some()
    }

    fn sharp_image(&self) -> Quantity {
        if self.is_posterior() { Quantity::Mean } else { Quantity::Map }
    }

    /// An array that the result is known to have.
    fn array(&self, channel: usize, quantity: Quantity) -> Result<Array3<f64>> {
        Ok(self.details.array(channel, quantity)?.unwrap_or_default())
    }

    fn channels(&self, quantity: Quantity) -> Result<Vec<Array3<f64>>> {
        (0..self.details.data.len()).map(|channel| self.array(channel, quantity)).collect()
    }

    /// One array, with each pixel's largest value over the channels that have one.
    fn largest(&self, of_channel: impl Fn(usize) -> Result<Array3<f64>>) -> Result<Array3<f64>> {
        self.worst(of_channel, |a, b| b.is_nan() || a.abs() > b.abs())
    }

    /// One array, with each pixel's worst value over the channels.
    fn worst(
        &self,
        of_channel: impl Fn(usize) -> Result<Array3<f64>>,
        is_worse: fn(f64, f64) -> bool,
    ) -> Result<Array3<f64>> {
        let mut worst = of_channel(0)?;
        for channel in 1..self.details.data.len() {
            worst.zip_mut_with(&of_channel(channel)?, |a, &b| {
                *a = if is_worse(b, *a) { b } else { *a }
            });
        }
        Ok(worst)
    }
}

impl<'a> Layer<'a> {
    /// One channel on a scale that the page's controls do not change.
    fn on_scale(
        name: &'static str,
        unit: &'static str,
        values: &'a Array3<f64>,
        Scale { range: range @ [low, high], colours }: Scale,
        reduction: Reduction,
    ) -> Self {
        // A colour map has 256 colours, and a scale of one value needs only that value.
        let resolution =
            if high > low { (high - low) / 100.0 } else { RESOLVED_SHARE * high.abs() };
        let ranges = Ranges::from([("written", range)]);
        Self { name, unit, channels: vec![values.view()], ranges, colours, resolution, reduction }
    }

    fn scale(&self) -> Scale {
        Scale { range: self.ranges["written"], colours: self.colours }
    }
}

impl SceneLook {
    fn layer<'a>(&self, name: &'static str, channels: Vec<ArrayView3<'a, f64>>) -> Layer<'a> {
        let Self { resolution, reduction, .. } = *self;
        let ranges = self.ranges.clone();
        Layer {
            name,
            unit: IMAGE_UNITS,
            channels,
            ranges,
            colours: ColourMap::Grey,
            resolution,
            reduction,
        }
    }
}

/// The PNG file runs from zero to `white`, if there is one. The range `dark` starts within a dark ground, and
/// not in the dips beside bright points.
fn ranges_of_scene(spread: &mut Spread, white: Option<f64>) -> Ranges {
    let (written, middle) =
        (white.map_or_else(|| spread.usual_range(), |white| [0.0, white]), spread.middle(0.05));
    Ranges::from([
        ("written", written),
        ("dark", [middle[0], written[1]]),
        ("full", spread.extremes),
        ("middle-99", spread.middle(0.005)),
        ("middle-90", middle),
    ])
}

/// The red, green and blue of each colour map, from its low end to its high one.
pub(crate) fn colour_maps() -> BTreeMap<&'static str, Vec<[u8; 3]>> {
    let colours = |map: ColourMap| (0..=255).map(|at| map.colour(f64::from(at) / 255.0)).collect();
    [ColourMap::Grey, ColourMap::Sequential, ColourMap::Diverging]
        .map(|map| (name_of(map), colours(map)))
        .into()
}

fn name_of(colours: ColourMap) -> &'static str {
    match colours {
        ColourMap::Sequential => "sequential",
        ColourMap::Diverging => "diverging",
        _ => "grey",
    }
}

fn views(channels: &[Array3<f64>]) -> Vec<ArrayView3<'_, f64>> {
    channels.iter().map(|one| one.view()).collect()
}
