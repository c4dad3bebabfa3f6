//! The setting `sources`: their places in the cropped image, from a table or from the image itself.

use mlwg_formats::{Catalogue, Image, Selection};
use mlwg_pipeline::{Options, Psf, find_sources};
use serde::{Deserialize, Serialize};

use super::Data;
use crate::error::{ensure, refuse};
use crate::{Front, Input, Job, Result, Sources, Warning};

/// A place outside every image, for a source that the sky's projection does not reach.
const NOWHERE: [f64; 2] = [-1.0; 2];

/// What the table of sources needs besides their measurements.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Listed {
    /// Each source's name, or its number from 1.
    pub(crate) names: Vec<String>,
    /// The column and row of the whole input at which the crop starts.
    pub(crate) corner: [f64; 2],
}

impl Listed {
    /// Gives each of `count` sources its number, unless it has a name.
    pub(crate) fn name(&mut self, count: usize) {
        self.names.resize(count, String::new());
        for (name, number) in
            self.names.iter_mut().zip(1usize..).filter(|(name, _)| name.is_empty())
        {
            *name = number.to_string();
        }
    }
}

/// Gives each channel's `options` the sources, if the job has any.
pub(super) fn load(
    job: &Job,
    data: &mut Data,
    psf: &Psf,
    options: &mut [Options],
    front: &Front,
) -> Result<Option<Listed>> {
    let (places, names) = match &job.settings.sources {
        None => return Ok(None),
        // The tiles look for them, once the picture's model is known.
        Some(Sources::Auto) if data.tile_side.is_some() => Default::default(),
        Some(Sources::Auto) => {
            let channels = data.channels.iter().map(|channel| channel.view()).zip(&*options);
            let places = find_sources(channels, psf, &front.control())?;
            data.warnings.extend(places.is_empty().then_some(Warning::NoSources));
            (places, Vec::new())
        }
        Some(Sources::Table(input)) => read(job, input, data)
            .map_err(|error| error.about(format!("cannot use the sources {input}")))?,
    };
    if let Err(cause) = data.template.sky() {
        data.warnings.push(Warning::NoSkyCoordinates(cause.to_string()));
    }
    let mut listed = Listed { names, corner: data.corner };
    listed.name(places.len());
    options.iter_mut().for_each(|own| *own = own.clone().sources(places.clone()));
    Ok(Some(listed))
}

/// The places in the cropped image, and the names.
fn read(job: &Job, input: &Input, data: &Data) -> Result<(Vec<[f64; 2]>, Vec<String>)> {
    let in_crop = |[x, y]: [f64; 2]| [x - data.corner[0], y - data.corner[1]];
    let (places, names) = if input.is_array()
        || input.name.extension().is_some_and(|end| end == "npy")
    {
        let array = input.matrix(&job.directory, &Selection::default())?;
        let (array, shape) = (&array.channels()[0], array.shape());
        ensure!(
            shape.1 == 2,
            "an array needs a row of x and y for each, but has the shape {shape:?}"
        );
        (Vec::from_iter(array.rows().into_iter().map(|row| in_crop([row[0], row[1]]))), Vec::new())
    } else {
        let Catalogue { positions, is_on_sky, names, .. } =
            Catalogue::read(job.directory.join(&input.name))?;
        match is_on_sky {
            true => (from_sky(&positions, &data.template)?, names),
            false => (positions.into_iter().map(in_crop).collect(), names),
        }
    };
    let (rows, columns) = data.shape();
    let is_outside =
        |&[x, y]: &[f64; 2]| x.min(y) < -0.5 || x > columns as f64 - 0.5 || y > rows as f64 - 0.5;
    let [left, top] = data.corner.map(|first| first as usize);
    ensure!(
        !places.iter().all(is_outside),
        "all lie outside the image, where x is a column from {left} to {} and y a row from {top} to {}",
        left + columns - 1,
        top + rows - 1
    );
    Ok((places, names))
}

fn from_sky(positions: &[[f64; 2]], image: &Image) -> Result<Vec<[f64; 2]>> {
    let Some(sky) = image.sky()? else {
        refuse!("it has ra and dec, but the image has no sky coordinates: give x and y");
    };
    Ok(positions.iter().map(|&position| sky.to_pixel(position).unwrap_or(NOWHERE)).collect())
}
