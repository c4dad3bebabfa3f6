//! The grey scales of a scene, and how the script is told to paint a layer.

use std::collections::BTreeMap;

use mlwg_formats::ColourMap;
use serde::Serialize;

use crate::scale::{Scale, Spread};

/// A scene is one of points if its median lies this low between its extremes.
const POINTS_BELOW: f64 = 0.1;
/// A few points are less than the share that a scale clips. So their scale reaches this many noise levels above
/// the median in any case, or up to the brightest.
const LEAST_NOISE_LEVELS: f64 = 100.0;
/// A scene is dark if 95% of it lies this low on its grey scale. It would be nearly black without a stretch.
const DARK_BELOW: f64 = 0.15;

/// How a layer is painted.
#[derive(Clone, Serialize)]
pub(crate) struct Look {
    /// The range of its PNG file.
    range: [f64; 2],
    /// The ranges that the page's menu offers. A layer without them does not follow the menus.
    choices: Option<BTreeMap<&'static str, [f64; 2]>>,
    #[serde(serialize_with = "by_name")]
    colours: ColourMap,
    /// The least and the greatest value, which tell whether a range clips any.
    pub(crate) extremes: [f64; 2],
}

/// The look of a scene, and what kind of scene it is.
pub(crate) struct SceneContrast {
    pub(crate) look: Look,
    pub(crate) has_points: bool,
    pub(crate) is_dark: bool,
}

impl Look {
    pub(crate) fn fixed(Scale { range, colours }: Scale) -> Self {
        Self { range, choices: None, colours, extremes: range }
    }

    pub(crate) fn scale(&self) -> Scale {
        Scale { range: self.range, colours: self.colours }
    }
}

impl SceneContrast {
    /// The usual range runs from zero to `white`, if the input has a natural one.
    pub(crate) fn new(mut spread: Spread, white: Option<f64>, noise_std: f64) -> Self {
        let (extremes, [median, _], middle) =
            (spread.extremes, spread.middle(0.5), spread.middle(0.05));
        let place = |value: f64, [low, high]: [f64; 2]| (value - low) / (high - low);
        let (has_points, [low, mut high]) =
            (place(median, extremes) < POINTS_BELOW, spread.usual_range());
        if has_points {
            high = high.max(extremes[1].min(median + LEAST_NOISE_LEVELS * noise_std));
        }
        let range = white.map_or([low, high], |white| [0.0, white]);
        // This one starts within a dark ground, and not in the dips beside bright points.
        let dark = [middle[0], range[1]];
        let choices = [
            ("usual", range),
            ("dark", dark),
            ("full", extremes),
            ("middle-99", spread.middle(0.005)),
            ("middle-90", middle),
        ];
        Self {
            look: Look { range, choices: Some(choices.into()), colours: ColourMap::Grey, extremes },
            has_points,
            // An ordinary photograph keeps its look.
            is_dark: (white.is_none() || has_points) && place(middle[1], dark) < DARK_BELOW,
        }
    }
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

fn by_name<S: serde::Serializer>(colours: &ColourMap, to: S) -> Result<S::Ok, S::Error> {
    to.serialize_str(name_of(*colours))
}
