//! The pictures and the page of a volume. Each picture is a view from above, over one from the side.

use minijinja::context;
use mlwg_diagnostics::MAX_RHAT;
use mlwg_formats::{ColourMap, encode_colour_bar};
use mlwg_job::{Destination, Quantity, Result, VolumeOutcome, figure};
use ndarray::{Array2, Array3, ArrayView3, Axis, s};

use crate::pages;
use crate::panels::IMAGE_UNITS;
use crate::report::{MOST_ROWS, traces};
use crate::scale::Scale;
use crate::values::base64;

/// A plane is drawn at most this many pixels high, however far the planes lie apart.
const MOST_STRETCH: f64 = 10.0;
/// The page shows at most about this many rows and columns of a view.
const MOST_SHOWN: usize = 600;

/// How a volume is looked at.
struct Viewpoint {
    /// The plane and the row of the slices.
    slices: [usize; 2],
    /// The height of a plane in pixels.
    stretch: f64,
    is_bottom_up: bool,
}

/// From above and from the side.
type Views = [Array2<f64>; 2];

/// A MAP has a picture and no page.
pub(crate) fn draw(
    found: &VolumeOutcome,
    summary: &serde_json::Value,
    to: &mut dyn Destination,
) -> Result<()> {
    let of = |quantity| found.image(quantity).unwrap_or_default();
    let map = of(Quantity::Map);
    let (viewpoint, map) = (Viewpoint::new(found, map.view()), largest(map.view()));
    if found.verdict().is_none() {
        return to.bytes("map.png", &viewpoint.picture(&map, Scale::of_picture(&map, None), 1)?);
    }
    let (mut panels, step) = (Vec::new(), map[0].nrows().max(map[0].ncols()).div_ceil(MOST_SHOWN));
    let mut add = |name: Option<&str>,
                   title: &str,
                   unit: &str,
                   views: Views,
                   scale: Option<Scale>|
     -> Result<()> {
        let scale @ Scale { low, high, colours } =
            scale.unwrap_or_else(|| Scale::of_picture(&views, None));
        name.map(|name| to.bytes(&format!("{name}.png"), &viewpoint.picture(&views, scale, 1)?))
            .transpose()?;
        let (picture, bar) = (
            base64(&viewpoint.picture(&views, scale, step)?),
            base64(&encode_colour_bar(colours, 256, 1)?),
        );
        panels.push(context! { title, unit, low, high, bar, picture });
        Ok(())
    };
    add(Some("data"), "Data: brightest along the view", IMAGE_UNITS, largest(found.data()), None)?;
    let mean = of(Quantity::Mean);
    add(
        Some("mean"),
        "Posterior mean: brightest along the view",
        IMAGE_UNITS,
        largest(mean.view()),
        None,
    )?;
    add(
        Some("map"),
        "Most probable image (MAP): brightest along the view",
        IMAGE_UNITS,
        map,
        None,
    )?;
    add(None, "Data: slices", IMAGE_UNITS, viewpoint.sliced(found.data()), None)?;
    add(None, "Posterior mean: slices", IMAGE_UNITS, viewpoint.sliced(mean.view()), None)?;
    drop(mean);
    let sliced = |quantity| viewpoint.sliced(of(quantity).view());
    let credible = summary["settings"]["credible"].as_f64().unwrap_or(f64::NAN);
    let width = viewpoint.sliced((of(Quantity::Upper) - of(Quantity::Lower)).view());
    let scale = Some(Scale::of_magnitudes(&width));
    add(
        Some("width"),
        &format!("Width of the {}% interval: slices", figure(100.0 * credible)),
        IMAGE_UNITS,
        width,
        scale,
    )?;
    let residual = viewpoint.sliced((of(Quantity::Residual) / of(Quantity::NoiseStd)).view());
    add(
        Some("residual"),
        "Residual of the MAP: slices",
        "noise levels",
        residual,
        Some(Scale::new(-4.0, 4.0, ColourMap::Diverging)),
    )?;
    let scale = Some(Scale::new(1.0, MAX_RHAT, ColourMap::Sequential));
    add(
        Some("rhat"),
        "R-hat: largest along the view",
        "lower is better",
        largest(of(Quantity::Rhat).view()),
        scale,
    )?;
    let ess = sliced(Quantity::EssBulk);
    let scale = Some(Scale::of_magnitudes(&ess));
    add(Some("ess_bulk"), "Bulk effective sample size: slices", "draws", ess, scale)?;

    let (regions, sources) = (found.regions(), found.sources());
    let page = context! {
        summary,
        panels,
        slices => viewpoint.slices,
        regions => [&regions[..regions.len().min(MOST_ROWS)]],
        all_regions => regions.len(),
        sources => [&sources[..sources.len().min(MOST_ROWS)]],
        all_sources => sources.len(),
        channels => [""],
        traces => traces(found.worst_traces(), 0),
    };
    pages::write(to, "volume.html", page)
}

/// The largest value along each line of sight.
fn largest(values: ArrayView3<f64>) -> Views {
    [0, 1].map(|axis| values.fold_axis(Axis(axis), f64::NAN, |most, value| value.max(*most)))
}

impl Viewpoint {
    fn new(found: &VolumeOutcome, map: ArrayView3<f64>) -> Self {
        let known: Array3<f64> = map.mapv(|value| if value.is_nan() { 0.0 } else { value });
        let brightest = |axis: usize| {
            let sums = Vec::from_iter(known.axis_iter(Axis(axis)).map(|slice| slice.sum()));
            (0..sums.len()).max_by(|&a, &b| sums[a].total_cmp(&sums[b])).unwrap_or(0)
        };
        let stretch = found
            .voxel()
            .map_or(1.0, |[depth, _, across]| (depth / across).clamp(1.0, MOST_STRETCH));
        Self { slices: [0, 1].map(brightest), stretch, is_bottom_up: found.is_bottom_up() }
    }

    fn sliced(&self, values: ArrayView3<f64>) -> Views {
        [0, 1].map(|axis| values.index_axis(Axis(axis), self.slices[axis]).to_owned())
    }

    /// A PNG file of every `step`th row and column, with a bright line between the views.
    fn picture(&self, [above, side]: &Views, scale: Scale, step: usize) -> Result<Vec<u8>> {
        let (rows, depth) = (above.nrows(), (side.nrows() as f64 * self.stretch) as usize);
        let both = Array2::from_shape_fn((rows + step + depth, above.ncols()), |(i, j)| {
            match i.checked_sub(rows + step) {
                Some(below) => side[[(below as f64 / self.stretch) as usize, j]],
                None if i >= rows => scale.high,
                None => above[[if self.is_bottom_up { rows - 1 - i } else { i }, j]],
            }
        });
        scale.encode(&[both.slice(s![..;step, ..;step]).to_owned()], false)
    }
}
