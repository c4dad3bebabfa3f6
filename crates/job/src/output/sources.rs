//! `sources.csv`.

use std::io::{self, Write};

use mlwg_formats::Sky;
use mlwg_pipeline::Source;

use super::as_text;
use crate::remarks::COLOURS;

const COLUMNS: [&str; 11] = [
    "source",
    "x",
    "y",
    "x_std",
    "y_std",
    "flux",
    "flux_std",
    "flux_lower",
    "flux_upper",
    "rhat",
    "ess_bulk",
];

/// A source with its name, in the pixels of the whole input.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct NamedSource {
    /// The name that its table gave it, or else its number from 1.
    pub name: String,
    /// Its flux and place. `x` and `y` count from the corner of the whole input, also under `crop`.
    pub measured: Source,
    /// Its right ascension and declination in degrees, if the input has coordinates.
    pub sky: Option<[f64; 2]>,
}

impl NamedSource {
    /// `sky` is that of the cropped image, which starts at the column and row `corner`.
    pub(crate) fn new(name: &str, source: &Source, corner: [f64; 2], sky: Option<&Sky>) -> Self {
        let mut measured = source.clone();
        (measured.x, measured.y) = (source.x + corner[0], source.y + corner[1]);
        Self {
            name: name.to_owned(),
            measured,
            sky: sky.map(|sky| sky.to_sky([source.x, source.y])),
        }
    }

    /// The same with this relative standard deviation added to that of the flux. The interval grows in step.
    pub(crate) fn with_flux_error(mut self, share: Option<f64>) -> Self {
        let Source { flux, flux_std, flux_lower, flux_upper, .. } = &mut self.measured;
        if let Some(share) = share.filter(|_| *flux_std > 0.0) {
            let factor = (1.0 + (share * *flux / *flux_std).powi(2)).sqrt();
            *flux_std *= factor;
            [flux_lower, flux_upper]
                .into_iter()
                .for_each(|end| *end = *flux + factor * (*end - *flux));
        }
        self
    }
}

/// A line for each source. Colour has one for each channel too, and a last column that names it. The
/// `further_columns` are those on the sky or along z, if the sources have them.
pub(crate) fn write_sources(
    file: &mut dyn Write,
    channels: &[Vec<NamedSource>],
    further_columns: &[&str],
) -> io::Result<()> {
    let is_colour = channels.len() > 1;
    let mut table = csv::Writer::from_writer(file);
    table.write_record(
        COLUMNS
            .into_iter()
            .chain(further_columns.iter().copied())
            .chain(is_colour.then_some("channel")),
    )?;
    for (sources, colour) in channels.iter().zip(COLOURS) {
        for NamedSource { name, measured, sky } in sources {
            let Source { x, y, x_std, y_std, flux, flux_std, flux_lower, flux_upper, .. } =
                *measured;
            let numbers = [x, y, x_std, y_std, flux, flux_std, flux_lower, flux_upper];
            let rest =
                [measured.rhat, measured.ess_bulk].into_iter().chain(sky.iter().flatten().copied());
            let rest = rest.chain(measured.z).chain(measured.z_std);
            let colour = Vec::from_iter(is_colour.then_some(colour));
            table.serialize((as_text(name), numbers, Vec::from_iter(rest), colour))?;
        }
    }
    table.flush()
}
