//! Pictures of the PSF, and of the stars in which it was found.

use minijinja::{Value, context};
use mlwg_formats::ColourMap;
use mlwg_job::{Details, Outcome, Result};
use mlwg_pipeline::{Psf, StarCutout};
use ndarray::{Array2, Axis, s};

use crate::pages::png_address;
use crate::pictures::Viewpoint;
use crate::scale::{Scale, Spread};

/// A PSF or a star is shown as the square root of its share of the peak, which brings out its wings.
const ROOT_SCALE: Scale = Scale { range: [0.0, 1.0], colours: ColourMap::Sequential };
const ROOT_UNIT: &str = "square root of the share of the peak";
/// A PSF that varies is shown at this many places along each axis.
const PLACES: usize = 3;

/// A volume has a `viewpoint`.
pub(crate) fn pictures(
    outcome: &Outcome,
    details: &Details,
    viewpoint: Option<&Viewpoint>,
) -> Result<Value> {
    let (png, shape) = match (outcome, viewpoint, details.psf) {
        (Outcome::Volume(found), Some(viewpoint), _) => {
            let (psf, [_, peak]) = (found.psf(), Spread::extremes_of(&[found.psf()]));
            let middle = |axis: usize| {
                roots(psf.index_axis(Axis(axis), psf.shape()[axis] / 2).to_owned(), peak)
            };
            (viewpoint.small_picture(&[0, 1].map(middle), ROOT_SCALE)?, psf.shape().to_vec())
        }
        (.., Some(psf)) => {
            let (_, rows, columns) = details.data[0].dim();
            let picture = ROOT_SCALE
                .encode(&[over_the_image(psf, [rows, columns]).view()], details.is_bottom_up)?;
            (picture, psf.values().shape().to_vec())
        }
        _ => return Ok(Value::UNDEFINED),
    };
    let cutouts = details.stars.map_or(&[][..], |found| &found.cutouts);
    let residuals = Vec::from_iter(cutouts.iter().map(residual_of));
    let left = Spread::extremes_of(&Vec::from_iter(residuals.iter().map(|one| one.view())));
    Ok(context! {
        still => png_address(&png),
        shape,
        bar => ROOT_SCALE.bar(ROOT_SCALE.range, ROOT_UNIT)?,
        stars => cutouts.iter().zip(&residuals).map(|(star, residual)| cutout_pictures(star, residual, details.is_bottom_up)).collect::<Result<Vec<_>>>()?,
        residual_bar => Scale::OF_RESIDUALS.bar(left, "noise levels")?,
    })
}

fn roots(values: Array2<f64>, peak: f64) -> Array2<f64> {
    // This keeps NaN, as `max` would not.
    values.mapv_into(|value| if value < 0.0 { 0.0 } else { (value / peak).sqrt() })
}

/// The PSF or, if it varies, those at the corners, edges and middle of an image of this shape.
fn over_the_image(psf: &Psf, shape: [usize; 2]) -> Array2<f64> {
    let (count, (tall, wide)) = (if psf.varies() { PLACES } else { 1 }, psf.values().dim());
    let mut all = Array2::zeros((count * tall, count * wide));
    for (i, j) in ndarray::indices((count, count)) {
        let along = |index: usize, len: usize| (index * (len - 1)) as f64 / (PLACES - 1) as f64;
        let own = psf.at(along(i, shape[0]), along(j, shape[1]));
        all.slice_mut(s![i * tall..(i + 1) * tall, j * wide..(j + 1) * wide]).assign(&own.values());
    }
    let [_, peak] = Spread::extremes_of(&[all.view()]);
    roots(all, peak)
}

fn residual_of(star: &StarCutout) -> Array2<f64> {
    star.residual.mapv(|value| value.map_or(f64::NAN, f64::from))
}

fn cutout_pictures(star: &StarCutout, residual: &Array2<f64>, is_bottom_up: bool) -> Result<Value> {
    let light = star.light.mapv(|value| value.unwrap_or(f64::NAN));
    let [_, peak] = Spread::extremes_of(&[light.view()]);
    Ok(context! {
        index => star.star,
        light => png_address(&ROOT_SCALE.encode(&[roots(light, peak).view()], is_bottom_up)?),
        residual => png_address(&Scale::OF_RESIDUALS.encode(&[residual.view()], is_bottom_up)?),
    })
}
