//! Compact sources, such as stars and fluorescent spots: their fluxes and places, draw by draw.
//!
//! A [`Field`] of points is first fitted to the data. It only says where the prior must leave
//! [`Room`], and where the [`Apertures`] lie. The figures themselves come from the draws.

mod apertures;
mod blend;
mod field;
mod gathered;
mod ground;
mod layout;
mod matched;
mod point;
mod room;

use mlwg_posterior::Psf;
use ndarray::ArrayView2;
use serde::{Deserialize, Serialize};

#[cfg(feature = "unstable")]
pub(crate) use self::apertures::LEAST_TO_PLACE;
pub(crate) use self::apertures::{Apertures, SUMS_PER_SOURCE};
pub(crate) use self::gathered::Gathered;
pub(crate) use self::layout::reach;
pub(crate) use self::room::{Room, without_points};
use crate::plan::ModelPlan;
use crate::{Control, Error, Options, model};

/// Each takes 24 bytes of memory for each draw.
const MOST_SOURCES: usize = 100_000;
/// The least and the greatest radius of an aperture, in pixels.
const APERTURE_RADII: std::ops::RangeInclusive<f64> = 1.0..=100.0;

/// A column and a row, counted from the centre of the first pixel.
pub(crate) type Place = [f64; 2];

/// The posterior of a source's net flux and centroid. All its numbers are NaN if it lies outside the
/// image.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Source {
    /// The posterior mean of its centroid's column, counted from the centre of the first pixel.
    pub x: f64,
    /// The same of its row.
    pub y: f64,
    /// The standard deviation of the column.
    pub x_std: f64,
    /// That of the row.
    pub y_std: f64,
    /// In a volume, the posterior mean of its centroid's plane.
    #[serde(default)]
    pub z: Option<f64>,
    /// The standard deviation of that.
    #[serde(default)]
    pub z_std: Option<f64>,
    /// The posterior mean of its aperture's sum less the ground, in the data's units. Under
    /// [`Transfer::Srgb`](crate::Transfer::Srgb) it is in linear light.
    pub flux: f64,
    /// Its standard deviation.
    pub flux_std: f64,
    /// The lower end of its equal-tailed credible interval.
    pub flux_lower: f64,
    /// The upper end.
    pub flux_upper: f64,
    /// The largest rank-normalised split R-hat of the flux and the two coordinates.
    pub rhat: f64,
    /// The smallest of their bulk effective sample sizes.
    pub ess_bulk: f64,
    /// The radius of its aperture, in pixels. There is none if its pixels are weighted as in a fit of
    /// the PSF, which they are where the data show a point on a smooth ground.
    pub aperture: Option<f64>,
    /// Why these figures should not be taken at their word, if they should not.
    pub doubt: Option<SourceDoubt>,
}

/// What is wrong with the figures of a [`Source`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SourceDoubt {
    /// It lies outside the image, and has none.
    Outside,
    /// Another source is so near that the two share their pixels, and only their sum is measured.
    Unresolved,
    /// The prior weighs more against a point at its place than the data can weigh for one. Its flux is
    /// likely too low, and its interval too narrow.
    NoRoom,
    /// It lies in a tile without data, and has no figures.
    NoData,
    /// A volume ends inside its aperture. Its flux is too low, and its centroid is pulled inwards.
    AtEdge,
}

/// The sources that are to be measured.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Wanted {
    pub(crate) places: Vec<Place>,
    pub(crate) aperture: Option<f64>,
}

impl Wanted {
    /// Those of the options, if they have any.
    pub(crate) fn of(options: &Options) -> Option<Self> {
        options.sources.clone().map(|places| Self { places, aperture: options.aperture })
    }

    /// Refuses sources and apertures that no data could make right.
    pub(crate) fn check(options: &Options) -> Result<(), Error> {
        let (places, refuse) = (options.sources.as_deref().unwrap_or_default(), Error::Options);
        if places.len() > MOST_SOURCES {
            let count = places.len();
            return Err(refuse(format!("there are {count} sources, of at most {MOST_SOURCES}")));
        }
        if let Some(index) = places.iter().position(|[x, y]| !(x.is_finite() && y.is_finite())) {
            let ([x, y], number) = (places[index], index + 1);
            return Err(refuse(format!("source {number} has no place: x is {x} and y is {y}")));
        }
        match options.aperture {
            Some(radius) if !APERTURE_RADII.contains(&radius) => Err(refuse(format!(
                "`aperture` must be from {} to {} pixels, but is {radius}",
                APERTURE_RADII.start(),
                APERTURE_RADII.end()
            ))),
            _ => Ok(()),
        }
    }
}

/// The columns and rows of the points in an image, the brightest first, for [`Options::sources`].
///
/// A point counts from 5 standard deviations of its flux. It is looked for in each of the `channels`,
/// with the noise and the defects that the channel's options lead to, and is listed once.
///
/// # Errors
/// If the data or options are refused, or `control` stops it.
pub fn find_sources<'a>(
    channels: impl IntoIterator<Item = (ArrayView2<'a, f64>, &'a Options)>,
    psf: &Psf,
    control: &Control,
) -> Result<Vec<[f64; 2]>, Error> {
    let mut gathered = Gathered::default();
    for (data, options) in channels {
        let posterior = model::surveyed(data, psf, &ModelPlan::new(options)?, control)?;
        gathered.add(posterior.likelihood(), (0, 0), |_| true, control)?;
    }
    Ok(gathered.into_places(psf))
}

fn distance(a: Place, b: Place) -> f64 {
    ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)).sqrt()
}

/// Whether a place is on a pixel of an image of this shape.
fn is_inside([x, y]: Place, (rows, columns): (usize, usize)) -> bool {
    (-0.5..=columns as f64 - 0.5).contains(&x) && (-0.5..=rows as f64 - 0.5).contains(&y)
}

/// The row and column of each pixel within `radius` of a place, with the step from the place to it.
fn pixels_near(
    [x, y]: Place,
    radius: f64,
    (rows, columns): (usize, usize),
) -> impl Iterator<Item = ((usize, usize), Place)> + Clone {
    let span = move |centre: f64, len: usize| {
        (centre - radius).ceil() as usize..((centre + radius + 1.0) as usize).min(len)
    };
    span(y, rows)
        .flat_map(move |i| span(x, columns).map(move |j| ((i, j), [j as f64 - x, i as f64 - y])))
        .filter(move |&(_, step)| distance(step, [0.0; 2]) <= radius)
}

/// Places, sorted by their rows so that the neighbours of one are quick to find.
struct Neighbours(Vec<(Place, usize)>);

impl Neighbours {
    fn new(places: impl IntoIterator<Item = Place>) -> Self {
        let mut sorted = Vec::from_iter(places.into_iter().zip(0..));
        sorted.sort_by(|a, b| a.0[1].total_cmp(&b.0[1]));
        Self(sorted)
    }

    /// The indices of those within `radius` of a place.
    fn within(&self, place: Place, radius: f64) -> impl Iterator<Item = usize> {
        let first = self.0.partition_point(|(other, _)| other[1] < place[1] - radius);
        let band = self.0[first..].iter().take_while(move |(at, _)| at[1] <= place[1] + radius);
        band.filter(move |(other, _)| distance(*other, place) <= radius).map(|&(_, index)| index)
    }
}
