//! Turns one array into values for the script, a panel of the page and a PNG file.

use std::collections::BTreeMap;

use minijinja::{Value, context};
use mlwg_job::{Destination, Details, Outcome, Result};

use crate::chunks::{Channels, Store, Values, views};
use crate::contrast::Look;
use crate::pages::png_address;
use crate::pictures::{self, Viewpoint};
use crate::reduction::Reduction;
use crate::scale::Spread;

/// An array that gets a panel.
pub(crate) struct Panel<'a> {
    pub(crate) name: &'static str,
    pub(crate) unit: &'static str,
    pub(crate) channels: Channels<'a>,
    pub(crate) look: Look,
    /// Values that differ by this much stay apart.
    pub(crate) resolution: f64,
    pub(crate) reduction: Reduction,
}

/// How the PNG file of a map shows a volume.
#[derive(Clone, Copy)]
pub(crate) enum Picture {
    /// As two slices.
    Slices,
    /// By the largest value along each line of sight.
    Largest,
}

/// What the page gets of the layers.
#[derive(Default)]
pub(crate) struct Written {
    pub(crate) store: Store,
    pub(crate) looks: BTreeMap<&'static str, Look>,
    /// Each panel's colour bar, and its picture for a page without scripts.
    pub(crate) panels: BTreeMap<&'static str, Value>,
    /// The same of a volume's projections.
    pub(crate) projections: BTreeMap<&'static str, Value>,
}

pub(crate) struct LayerWriter<'a, 'b> {
    pub(crate) outcome: &'a Outcome,
    pub(crate) details: &'a Details<'b>,
    /// Only a volume has one.
    pub(crate) viewpoint: Option<&'a Viewpoint>,
    pub(crate) to: &'a mut dyn Destination,
    pub(crate) written: Written,
}

impl LayerWriter<'_, '_> {
    pub(crate) fn add_panel(&mut self, panel: Panel) -> Result<()> {
        let Panel { name, unit, channels, mut look, resolution, reduction } = panel;
        look.extremes = Spread::extremes_of(&views(&channels));
        let smallest = self.add_values(name, channels, resolution, Some(reduction))?;
        let still = || {
            look.scale()
                .encode(&pictures::first_planes(&views(&smallest)), self.details.is_bottom_up)
        };
        let still = (!self.details.is_volume).then(still).transpose()?;
        let bar = look.scale().bar(look.extremes, unit)?;
        self.written
            .panels
            .insert(name, context! { bar, still => still.as_deref().map(png_address) });
        self.written.looks.insert(name, look);
        Ok(())
    }

    /// Stores a layer at full resolution, as [`Store::add`] does.
    pub(crate) fn add_values<'c>(
        &mut self,
        name: &str,
        channels: Channels<'c>,
        resolution: f64,
        reduction: Option<Reduction>,
    ) -> Result<Channels<'c>> {
        self.written.store.add(name, Values { channels, resolution, scale: 1, reduction }, self.to)
    }

    /// Adds an image of the scene, and writes its PNG file if it `has_file`. That file of a volume has the
    /// brightest voxel along each line of sight, which the page shows too.
    pub(crate) fn add_scene(&mut self, panel: Panel, has_file: bool) -> Result<()> {
        let (name, channels) = (panel.name, views(&panel.channels));
        let png = match self.viewpoint {
            None => has_file.then(|| {
                pictures::flat_png(
                    (self.outcome, self.details),
                    &channels,
                    panel.look.scale(),
                    true,
                )
            }),
            Some(viewpoint) => {
                let views = pictures::projections(channels[0]);
                let (scale, extremes) = pictures::grey_scale(&views);
                let still = png_address(&viewpoint.small_picture(&views, scale)?);
                self.written
                    .projections
                    .insert(name, context! { still, bar => scale.bar(extremes, panel.unit)? });
                has_file.then(|| viewpoint.picture(&views, scale))
            }
        };
        png.map(|png| self.to.bytes(&format!("{name}.png"), &png?)).transpose()?;
        self.add_panel(panel)
    }

    pub(crate) fn write_png(
        &mut self,
        Panel { name, channels, look, .. }: &Panel,
        picture: Picture,
    ) -> Result<()> {
        let (scale, channels) = (look.scale(), &views(channels));
        let png = match (self.viewpoint, picture) {
            (None, _) => pictures::flat_png((self.outcome, self.details), channels, scale, false)?,
            (Some(viewpoint), Picture::Slices) => {
                viewpoint.picture(&viewpoint.slices(channels[0]), scale)?
            }
            (Some(viewpoint), Picture::Largest) => {
                viewpoint.picture(&pictures::projections(channels[0]), scale)?
            }
        };
        self.to.bytes(&format!("{name}.png"), &png)
    }
}
