//! The PNG files of a result. That of a volume is a view from above, over one from the side.

use mlwg_formats::ColourMap;
use mlwg_job::{Details, Outcome, Quantity, Result, VolumeOutcome};
use ndarray::{Array2, ArrayView2, ArrayView3, ArrayViewMut3, Axis, s};

use crate::reduction::Reduction;
use crate::scale::{Scale, Spread};

/// A plane is drawn at most this many pixels high, however far the planes lie apart.
const MOST_PLANE_HEIGHT: f64 = 10.0;
/// The page shows a picture of a volume with at most this many rows and columns.
const MOST_SHOWN: usize = 600;
/// A defect's mark is widened by a pixel on each side for every so many pixels of the picture's side.
const SIDE_PER_MARK_PIXEL: usize = 300;

/// From above and from the side.
pub(crate) type Views = [Array2<f64>; 2];

/// How a volume is looked at.
pub(crate) struct Viewpoint {
    /// The plane, row and column that have the most light.
    pub(crate) brightest: [usize; 3],
    /// The distance between planes, in pixels.
    pub(crate) plane_height: f64,
    is_bottom_up: bool,
}

/// The file of a flat picture's `channels`. One that `is_photograph` keeps the input's colour profile.
pub(crate) fn flat_png(
    (outcome, details): (&Outcome, &Details),
    channels: &[ArrayView3<f64>],
    scale: Scale,
    is_photograph: bool,
) -> Result<Vec<u8>> {
    let png = scale.encode(&first_planes(channels), details.is_bottom_up)?;
    match outcome {
        Outcome::Deblur(found) if is_photograph => found.with_photo_tags(png),
        Outcome::Map(found) if is_photograph => found.with_photo_tags(png),
        _ => Ok(png),
    }
}

pub(crate) fn first_planes<'a>(channels: &[ArrayView3<'a, f64>]) -> Vec<ArrayView2<'a, f64>> {
    channels.iter().map(|channel| channel.index_axis_move(Axis(0), 0)).collect()
}

/// Takes the values out of a flat `picture` at the `marks`, which are widened so that a single pixel shows.
pub(crate) fn mark(mut picture: ArrayViewMut3<f64>, marks: ArrayView3<f64>) {
    let (_, rows, columns) = picture.dim();
    let radius = rows.max(columns) / SIDE_PER_MARK_PIXEL;
    let around = |at: usize, len: usize| at.saturating_sub(radius)..len.min(at + radius + 1);
    for ((_, i, j), _) in marks.indexed_iter().filter(|(_, mark)| **mark == 1.0) {
        picture.slice_mut(s![.., around(i, rows), around(j, columns)]).fill(f64::NAN);
    }
}

/// The largest value along each line of sight.
pub(crate) fn projections(values: ArrayView3<f64>) -> Views {
    [0, 1].map(|axis| values.fold_axis(Axis(axis), f64::NAN, |most, value| value.max(*most)))
}

/// The grey scale of `views`, and their extremes.
pub(crate) fn grey_scale(views: &Views) -> (Scale, [f64; 2]) {
    let mut spread = Spread::new(&views.each_ref().map(|one| one.view()));
    (Scale { range: spread.usual_range(), colours: ColourMap::Grey }, spread.extremes)
}

impl Viewpoint {
    pub(crate) fn new(found: &VolumeOutcome) -> Self {
        let map = found.image(Quantity::Map).unwrap_or_default();
        let known = map.mapv_into(|value| if value.is_nan() { 0.0 } else { value });
        let brightest = |axis: usize| {
            let sums = Vec::from_iter(known.axis_iter(Axis(axis)).map(|slice| slice.sum()));
            (0..sums.len()).max_by(|&a, &b| sums[a].total_cmp(&sums[b])).unwrap_or(0)
        };
        let plane_height = found
            .voxel()
            .map_or(1.0, |[depth, _, across]| (depth / across).clamp(1.0, MOST_PLANE_HEIGHT));
        Self {
            brightest: [0, 1, 2].map(brightest),
            plane_height,
            is_bottom_up: found.is_bottom_up(),
        }
    }

    /// The plane and the row that have the most light.
    pub(crate) fn slices(&self, values: ArrayView3<f64>) -> Views {
        [0, 1].map(|axis| values.index_axis(Axis(axis), self.brightest[axis]).to_owned())
    }

    /// The file of `views`.
    pub(crate) fn picture(&self, views: &Views, scale: Scale) -> Result<Vec<u8>> {
        scale.encode(&[self.joined(views, scale).view()], false)
    }

    /// The same, small enough for the page.
    pub(crate) fn small_picture(&self, views: &Views, scale: Scale) -> Result<Vec<u8>> {
        let mut both = self.joined(views, scale).insert_axis(Axis(0));
        while both.shape().iter().any(|&side| side > MOST_SHOWN) {
            both = Reduction::Largest.halve(both.view());
        }
        scale.encode(&[both.index_axis(Axis(0), 0)], false)
    }

    /// Both views, with a bright line between them.
    fn joined(&self, [above, side]: &Views, scale: Scale) -> Array2<f64> {
        let (rows, depth) = (above.nrows(), (side.nrows() as f64 * self.plane_height) as usize);
        Array2::from_shape_fn((rows + 1 + depth, above.ncols()), |(i, j)| {
            match i.checked_sub(rows + 1) {
                Some(below) => side[[(below as f64 / self.plane_height) as usize, j]],
                None if i == rows => scale.range[1],
                None => above[[if self.is_bottom_up { rows - 1 - i } else { i }, j]],
            }
        })
    }
}
