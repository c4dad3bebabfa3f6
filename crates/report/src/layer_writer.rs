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

/// What a PNG file shows.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Picture {
    /// An image of the scene. That of a volume has the brightest voxel along each line of sight.
    Scene,
    /// A map of another quantity. That of a volume has two slices.
    Slices,
    /// The same, but that of a volume has the largest value along each line of sight.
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

    /// Shows a volume's brightest voxels on the page.
    pub(crate) fn add_projection(&mut self, panel: &Panel) -> Result<()> {
        let Some(viewpoint) = self.viewpoint else { return Ok(()) };
        let views = pictures::projections(panel.channels[0].view());
        let (scale, extremes) = pictures::grey_scale(&views);
        let still = png_address(&viewpoint.small_picture(&views, scale)?);
        self.written
            .projections
            .insert(panel.name, context! { still, bar => scale.bar(extremes, panel.unit)? });
        Ok(())
    }

    pub(crate) fn write_png(
        &mut self,
        Panel { name, channels, look, .. }: &Panel,
        picture: Picture,
    ) -> Result<()> {
        let (scale, channels) = (look.scale(), &views(channels));
        let png = match (self.viewpoint, picture) {
            (None, _) => pictures::flat_png(
                (self.outcome, self.details),
                channels,
                scale,
                picture == Picture::Scene,
            )?,
            (Some(viewpoint), Picture::Scene) => {
                let views = pictures::projections(channels[0]);
                viewpoint.picture(&views, pictures::grey_scale(&views).0)?
            }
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
