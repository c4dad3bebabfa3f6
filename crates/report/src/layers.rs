//! Which arrays of a result are shown. Each is written before the next is read, so that few are in memory at a time.

use mlwg_diagnostics::MAX_RHAT;
use mlwg_formats::ColourMap;
use mlwg_job::{Details, Outcome, Quantity, Result};
use ndarray::{Array3, ArrayView3, Axis};
use serde::Serialize;

use crate::chunks::{Channels, Values, views};
use crate::contrast::{Look, SceneContrast};
use crate::layer_writer::{LayerWriter, Panel, Picture};
use crate::pictures;
use crate::reduction::Reduction;
use crate::scale::{Scale, Spread};

const IMAGE_UNITS: &str = "image units";
/// The scene is stored to this share of the narrow intervals' width or, for a MAP, of the low noise levels.
/// Rounding then moves a value by at most a thousandth of that.
const RESOLVED_SHARE: f64 = 0.002;
/// A posterior's MAP and its draws are only looked at. They are stored to this share of the median interval's width.
const VISIBLE_SHARE: f64 = 0.05;
/// A map of another quantity is stored to this share of its colour scale.
const SHARE_OF_SCALE: f64 = 0.01;

/// What the page's words need to know of the arrays.
#[derive(Default, Serialize)]
pub(crate) struct Facts {
    has_points: bool,
    is_dark: bool,
    has_background: bool,
    has_defects: bool,
    median_width: Option<f64>,
    /// The number of example draws, which have only one in `scale_of_draws` rows and columns.
    draws: usize,
    scale_of_draws: usize,
}

/// Two quantiles of the positive values of a map.
#[derive(Clone, Copy)]
struct Sizes {
    low: f64,
    median: f64,
}

/// What the data, the mean and the MAP have in common.
struct Scene {
    contrast: SceneContrast,
    resolution: f64,
}

/// Writes all layers.
pub(crate) fn write(writer: &mut LayerWriter) -> Result<Facts> {
    let details = writer.details;
    let noise = write_noise(writer)?;
    let width = is_posterior(details).then(|| write_width(writer)).transpose()?;
    let scene =
        write_sharp_image(writer, RESOLVED_SHARE * width.unwrap_or(noise).low, noise.median)?;
    let mut facts = Facts {
        has_points: scene.contrast.has_points,
        is_dark: scene.contrast.is_dark,
        has_background: write_data(writer, &scene, noise.median)?,
        has_defects: write_defects(writer, &scene)?,
        median_width: width.map(|width| width.median),
        ..Facts::default()
    };
    if let Some(visible) = width.map(|width| VISIBLE_SHARE * width.median) {
        let map = channels(details, Quantity::Map)?;
        writer.add_scene(Panel { resolution: visible, ..scene.panel("map", map) }, true)?;
        for end in [Quantity::Lower, Quantity::Upper] {
            writer.add_values(end.name(), channels(details, end)?, scene.resolution, None)?;
        }
        write_residual(writer)?;
        write_diagnostics(writer)?;
        (facts.draws, facts.scale_of_draws) = write_draws(writer, visible)?;
    }
    if let Some(labels) = details.region_labels() {
        writer.add_values("regions", vec![labels], 1.0, Some(Reduction::Largest))?;
    }
    Ok(facts)
}

fn write_noise(writer: &mut LayerWriter) -> Result<Sizes> {
    let details = writer.details;
    let noise = farthest_from_zero(details, |channel| array(details, channel, Quantity::NoiseStd))?;
    let (panel, sizes) = panel_of_sizes("noise_std", IMAGE_UNITS, &noise, Reduction::Mean);
    if is_posterior(details) && !details.is_volume {
        writer.write_png(&panel, Picture::Slices)?;
    }
    // An even noise level is told in words.
    if varies(&views(&panel.channels)) {
        writer.add_panel(panel)?;
    }
    Ok(sizes)
}

fn write_width(writer: &mut LayerWriter) -> Result<Sizes> {
    let details = writer.details;
    let width = farthest_from_zero(details, |channel| {
        Ok(array(details, channel, Quantity::Upper)? - array(details, channel, Quantity::Lower)?)
    })?;
    let (panel, sizes) = panel_of_sizes("width", IMAGE_UNITS, &width, Reduction::Largest);
    writer.write_png(&panel, Picture::Slices)?;
    writer.add_panel(panel).map(|()| sizes)
}

/// That is the mean of a posterior, and otherwise the MAP.
fn write_sharp_image(writer: &mut LayerWriter, resolution: f64, noise_std: f64) -> Result<Scene> {
    let details = writer.details;
    let quantity = if is_posterior(details) { Quantity::Mean } else { Quantity::Map };
    let sharp = channels(details, quantity)?;
    let contrast = SceneContrast::new(Spread::new(&views(&sharp)), details.white, noise_std);
    let scene = Scene { contrast, resolution };
    writer.add_scene(scene.panel(quantity.name(), sharp), true).map(|()| scene)
}

/// The results leave any background out, so the data are shown without it too. Says whether there is one.
fn write_data(writer: &mut LayerWriter, scene: &Scene, noise_std: f64) -> Result<bool> {
    let details = writer.details;
    let recorded = || Vec::from_iter(details.data.iter().map(|channel| channel.view().into()));
    let backgrounds =
        (0..details.data.len()).filter_map(|channel| details.background(channel).transpose());
    let mut backgrounds = backgrounds.map(|one| Ok(one?.into())).collect::<Result<Channels>>()?;
    let has_background = !backgrounds.is_empty();
    if varies(&views(&backgrounds)) {
        let scale = Scale {
            range: Spread::new(&views(&backgrounds)).usual_range(),
            colours: ColourMap::Grey,
        };
        writer.add_panel(panel_on_scale(
            "background",
            IMAGE_UNITS,
            views(&backgrounds).into_iter().map(Into::into).collect(),
            scale,
            Reduction::Mean,
        ))?;
    }
    if has_background {
        writer.add_values("recorded", recorded(), scene.resolution, None)?;
    }
    for (background, data) in backgrounds.iter_mut().zip(&details.data) {
        background.zip_mut_with(data, |level, value| *level = value - *level);
    }
    let mut panel = scene.panel("data", if has_background { backgrounds } else { recorded() });
    if details.is_volume {
        // The data of a volume are far fainter than its scene, whose light they spread over many planes.
        panel.look = SceneContrast::new(Spread::new(&views(&panel.channels)), None, noise_std).look;
    }
    writer.add_scene(panel, is_posterior(details)).map(|()| has_background)
}

/// Says whether there are any.
fn write_defects(writer: &mut LayerWriter, scene: &Scene) -> Result<bool> {
    let details = writer.details;
    let defects =
        farthest_from_zero(details, |channel| array(details, channel, Quantity::Defects))?;
    if is_posterior(details) && !details.is_volume {
        let mut marked = channels(details, Quantity::Mean)?;
        marked.iter_mut().for_each(|channel| pictures::mark(channel.view_mut(), defects.view()));
        writer.write_png(&scene.panel("defects", marked), Picture::Slices)?;
    }
    let has_defects = defects.iter().any(|&mark| mark == 1.0);
    if has_defects {
        writer.add_values("defects", vec![defects.into()], 1.0, Some(Reduction::Largest))?;
    }
    Ok(has_defects)
}

fn write_residual(writer: &mut LayerWriter) -> Result<()> {
    let details = writer.details;
    let residual = farthest_from_zero(details, |channel| {
        Ok(array(details, channel, Quantity::Residual)?
            / array(details, channel, Quantity::NoiseStd)?)
    })?;
    let (values, scale) = (vec![residual.into()], Scale::OF_RESIDUALS);
    let panel = panel_on_scale("residual", "noise levels", values, scale, Reduction::Significance);
    writer.write_png(&panel, Picture::Slices)?;
    writer.add_panel(panel)
}

/// A pixel that never moved has no diagnostics, which is the worst case.
fn write_diagnostics(writer: &mut LayerWriter) -> Result<()> {
    let details = writer.details;
    let rhat = worst(
        details,
        |channel| array(details, channel, Quantity::Rhat),
        |a, b| a.is_nan() || a > b,
    )?;
    let scale = Scale { range: [1.0, MAX_RHAT], colours: ColourMap::Sequential };
    let panel = panel_on_scale(
        "rhat",
        "(1 is best)",
        vec![rhat.into()],
        scale,
        Reduction::LargestOrMissing,
    );
    writer.write_png(&panel, Picture::Largest)?;
    writer.add_panel(panel)?;
    let ess = worst(
        details,
        |channel| array(details, channel, Quantity::EssBulk),
        |a, b| a.is_nan() || a < b,
    )?;
    let (panel, _) = panel_of_sizes("ess_bulk", "draws", &ess, Reduction::SmallestOrMissing);
    writer.write_png(&panel, Picture::Slices)?;
    writer.add_panel(panel)
}

/// Gives the number of example draws, and the step between their rows and columns.
fn write_draws(writer: &mut LayerWriter, resolution: f64) -> Result<(usize, usize)> {
    let Outcome::Deblur(found) = writer.outcome else { return Ok((0, 1)) };
    let (results, (_, rows, columns)) =
        (found.channels_without_images(), writer.details.data[0].dim());
    let fits = |&scale: &usize| {
        results[0]
            .glimpses
            .iter()
            .all(|draw| draw.dim() == (rows.div_ceil(scale), columns.div_ceil(scale)))
    };
    let scale = (1..=rows.max(columns)).find(fits).unwrap_or(1);
    let count = results.iter().map(|result| result.glimpses.len()).min().unwrap_or(0);
    for number in 0..count {
        let channels =
            results.iter().map(|result| result.glimpses[number].view().insert_axis(Axis(0)).into());
        let values = Values { channels: channels.collect(), resolution, scale, reduction: None };
        writer.written.store.add(&format!("draw-{number}"), values, writer.to)?;
    }
    Ok((count, scale))
}

impl Scene {
    fn panel<'a>(&self, name: &'static str, channels: Channels<'a>) -> Panel<'a> {
        // A mean of many pixels would lose a star.
        let reduction = if self.contrast.has_points { Reduction::Largest } else { Reduction::Mean };
        Panel {
            name,
            unit: IMAGE_UNITS,
            channels,
            look: self.contrast.look.clone(),
            resolution: self.resolution,
            reduction,
        }
    }
}

/// A panel whose scale the page's menus do not change.
fn panel_on_scale<'a>(
    name: &'static str,
    unit: &'static str,
    channels: Channels<'a>,
    scale @ Scale { range: [low, high], .. }: Scale,
    reduction: Reduction,
) -> Panel<'a> {
    let resolution = SHARE_OF_SCALE * if high > low { high - low } else { high.abs() };
    Panel { name, unit, channels, look: Look::fixed(scale), resolution, reduction }
}

/// The panel of a quantity that is never negative. Zeros do not count for its scale.
fn panel_of_sizes<'a>(
    name: &'static str,
    unit: &'static str,
    values: &'a Array3<f64>,
    reduction: Reduction,
) -> (Panel<'a>, Sizes) {
    let mut spread = Spread::new(&[values.view()]).above_zero();
    let scale @ Scale { range: [low, _], .. } =
        Scale { range: spread.usual_range(), colours: ColourMap::Sequential };
    let mut panel = panel_on_scale(name, unit, vec![values.into()], scale, reduction);
    let [median, _] = spread.middle(0.5);
    // A few bright stars must not leave the usual values without digits.
    panel.resolution = panel.resolution.min(VISIBLE_SHARE * median);
    (panel, Sizes { low, median })
}

fn is_posterior(details: &Details) -> bool {
    details.verdict.is_some()
}

fn varies(channels: &[ArrayView3<f64>]) -> bool {
    let [least, greatest] = Spread::extremes_of(channels);
    least < greatest
}

/// An array that the result is known to have.
fn array(details: &Details, channel: usize, quantity: Quantity) -> Result<Array3<f64>> {
    Ok(details.array(channel, quantity)?.unwrap_or_default())
}

fn channels(details: &Details, quantity: Quantity) -> Result<Channels<'static>> {
    (0..details.data.len()).map(|channel| Ok(array(details, channel, quantity)?.into())).collect()
}

/// One array, with each pixel's value of the channel in which that is farthest from zero.
fn farthest_from_zero(
    details: &Details,
    of_channel: impl Fn(usize) -> Result<Array3<f64>>,
) -> Result<Array3<f64>> {
    worst(details, of_channel, |a, b| b.is_nan() || a.abs() > b.abs())
}

/// One array, with each pixel's worst value over the channels.
fn worst(
    details: &Details,
    of_channel: impl Fn(usize) -> Result<Array3<f64>>,
    is_worse: fn(f64, f64) -> bool,
) -> Result<Array3<f64>> {
    let mut worst = of_channel(0)?;
    for channel in 1..details.data.len() {
        worst
            .zip_mut_with(&of_channel(channel)?, |a, &b| *a = if is_worse(b, *a) { b } else { *a });
    }
    Ok(worst)
}
