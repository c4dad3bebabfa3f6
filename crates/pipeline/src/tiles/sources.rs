//! The search for sources in a frame, tile by tile.

use super::Tiling;
use crate::model;
use crate::plan::ModelPlan;
use crate::sources::Gathered;
use crate::store::{Content, Lock};
use crate::{Control, Error, Stage};

/// Two tiles may place a source on either side of their seam, so each lists those this far beyond it.
const SOURCE_MARGIN: usize = 2;

/// As [`find_sources`](crate::find_sources), tile by tile, for the `channels` of one frame. The
/// first channel's folder stores them, and processes that ask at the same time wait for the first.
///
/// # Errors
/// If the data are refused, or `control` stops it.
pub fn find_sources(channels: &[Tiling], control: &Control) -> Result<Vec<[f64; 2]>, Error> {
    let Some(Tiling { frame, folder, manifest, .. }) = channels.first() else {
        return Ok(Vec::new());
    };
    let (_lock, saved) =
        (Lock::wait(folder, "model", control)?, manifest.checkpoint(folder, Content::FoundSources));
    if let Some(places) = saved.load()? {
        return Ok(places);
    }
    let places = gather_sources(channels, control)?.into_places(frame.psf);
    saved.save(&places).map(|()| places)
}

fn gather_sources(channels: &[Tiling], control: &Control) -> Result<Gathered, Error> {
    let (mut gathered, total) =
        (Gathered::default(), channels.iter().map(Tiling::count).sum::<usize>());
    let tiles =
        channels.iter().flat_map(|tiling| (0..tiling.count()).map(move |tile| (tiling, tile)));
    for (done, (Tiling { frame, options, model, layout, .. }, tile)) in tiles.enumerate() {
        control.report(Stage::Sources, done as u64, total as u64);
        let (window, near) =
            (layout.window(tile), layout.core(tile).grown(SOURCE_MARGIN, layout.shape));
        let (data, psf, options) = frame.cut(&window, options);
        let mut plan = ModelPlan::new(&options)?;
        model.impose_on(&mut plan);
        match model::surveyed(data.view(), &psf, &plan, control) {
            Err(Error::Model(mlwg_posterior::Error::NoData)) => {}
            posterior => {
                let is_near =
                    |place| layout.pixel_of(place).is_some_and(|pixel| near.contains(pixel));
                gathered.add(posterior?.likelihood(), window.corner(), is_near, control)?;
            }
        }
    }
    Ok(gathered)
}
