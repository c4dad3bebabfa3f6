//! A bounded part of a frame, from which its model is found.
//!
//! A few bands of rows and of columns cross in patches. These are laid side by side, with missing
//! pixels between them, so that all that works on an image works on the sample.

use std::ops::Range;

use mlwg_posterior::Psf;
use mlwg_survey::filters::spectrum_side;
use ndarray::{Array2, ArrayView2, Axis, s};

use super::Area;
use crate::plane::Plane;
use crate::{Error, Options};

/// A wide PSF needs long bands to show in a spectrum. Either way the sample has about 600² pixels.
const SHORT_BANDS: Bands = Bands { count: 3, length: 192 };
const LONG_BANDS: Bands = Bands { count: 2, length: 320 };
/// Short bands suit spectra of up to this side.
const MOST_SHORT_SPECTRUM: usize = 128;
/// The least number of missing pixels between two patches.
const LEAST_GAP: usize = 24;
/// The frame is looked over in cells of this side. It is even, so a colour mosaic keeps its pattern.
const CELL_SIDE: usize = 16;

/// The bands along one axis.
#[derive(Clone, Copy)]
struct Bands {
    count: usize,
    length: usize,
}

/// The rows and the columns of a frame that its sample has.
pub(super) struct Sample {
    rows: Vec<Range<usize>>,
    columns: Vec<Range<usize>>,
    gap: usize,
}

/// A sample of a large `frame`, to which a PSF can be fitted.
pub fn sample_for_spectrum(frame: ArrayView2<f64>) -> Array2<f64> {
    Sample::with_bands(frame, LONG_BANDS, LEAST_GAP).of(frame)
}

impl Sample {
    pub(super) fn new(frame: ArrayView2<f64>, psf: &Psf) -> Self {
        let bands = if spectrum_side(psf) > MOST_SHORT_SPECTRUM { LONG_BANDS } else { SHORT_BANDS };
        Self::with_bands(frame, bands, LEAST_GAP.max(psf.reach().next_multiple_of(2)))
    }

    /// The bands are spread over the cells that show something. One patch has the brightest cell,
    /// since a camera's gain and a PSF's error show only where there is light.
    fn with_bands(frame: ArrayView2<f64>, bands: Bands, gap: usize) -> Self {
        let means = cell_means(frame);
        let shown = || means.indexed_iter().filter(|(_, mean)| mean.is_finite());
        let brightest = shown().max_by(|a, b| a.1.total_cmp(b.1)).map_or((0, 0), |(cell, _)| cell);
        let along = |axis: usize, brightest: usize| {
            let count =
                |line: ndarray::ArrayView1<f64>| line.iter().filter(|x| x.is_finite()).count();
            let counts = Vec::from_iter(means.axis_iter(Axis(axis)).map(count));
            spread_bands(frame.len_of(Axis(axis)), &counts, brightest, bands)
        };
        Self { rows: along(0, brightest.0), columns: along(1, brightest.1), gap }
    }

    /// Where the bands cross, in the frame.
    pub(super) fn patches(&self) -> impl Iterator<Item = Area> {
        self.rows.iter().flat_map(|rows| {
            self.columns.iter().map(|columns| Area { rows: rows.clone(), columns: columns.clone() })
        })
    }

    /// The sample of an image of the frame's shape.
    pub(super) fn of(&self, image: ArrayView2<f64>) -> Array2<f64> {
        let [rows, columns] = [&self.rows, &self.columns].map(|bands| self.in_sample(bands));
        let len = |bands: &[Range<usize>]| bands.last().map_or(0, |band| band.end);
        let mut sample = Array2::from_elem((len(&rows), len(&columns)), f64::NAN);
        for (index, patch) in self.patches().enumerate() {
            let (rows, columns) = (&rows[index / columns.len()], &columns[index % columns.len()]);
            sample.slice_mut(s![rows.clone(), columns.clone()]).assign(&patch.of(image));
        }
        sample
    }

    /// The frame's options for its sample, which has no regions and no sources.
    pub(super) fn options(&self, options: &Options) -> Options {
        let cut = |(&role, plane): (_, &Plane)| (role, Plane::new(self.of(plane.view())));
        let planes = options.planes.iter().map(cut).collect();
        Options { planes, regions: None, sources: None, ..options.clone() }
    }

    /// The PSF that each patch has in the frame.
    pub(super) fn psf(&self, psf: &Psf) -> Result<Psf, Error> {
        if !psf.varies() {
            return Ok(psf.clone());
        }
        // The ends of each band and the PSF's own nodes within it: in the frame, and in the sample.
        let nodes = |bands: &[Range<usize>], own: &[f64]| -> (Vec<f64>, Vec<f64>) {
            let of_band = |(band, moved): (&Range<usize>, Range<usize>)| {
                let [first, last] = [band.start, band.end].map(|edge| edge as f64 - 0.5);
                let inner = own.iter().copied().filter(move |&node| first < node && node < last);
                let all = [first].into_iter().chain(inner).chain([last]);
                all.map(move |node| (node, node - first + moved.start as f64 - 0.5))
            };
            bands.iter().zip(self.in_sample(bands)).flat_map(of_band).unzip()
        };
        let (own_rows, own_columns, _) = psf.nodes();
        let ((rows, down), (columns, across)) =
            (nodes(&self.rows, own_rows), nodes(&self.columns, own_columns));
        let psfs =
            rows.iter().flat_map(|&row| columns.iter().map(move |&column| psf.at(row, column)));
        Ok(Psf::varying(&down, &across, psfs.collect())?)
    }

    /// Where these bands of the frame lie in the sample.
    fn in_sample(&self, bands: &[Range<usize>]) -> Vec<Range<usize>> {
        let mut next = 0;
        let place = |band: &Range<usize>| {
            let start = next;
            next += band.len() + self.gap;
            start..start + band.len()
        };
        bands.iter().map(place).collect()
    }
}

/// The mean of each cell, or NaN if it has no two different values.
fn cell_means(frame: ArrayView2<f64>) -> Array2<f64> {
    let cells = (frame.nrows().div_ceil(CELL_SIDE), frame.ncols().div_ceil(CELL_SIDE));
    Array2::from_shape_fn(cells, |(i, j)| {
        let piece = |at: usize, len: usize| at * CELL_SIDE..len.min((at + 1) * CELL_SIDE);
        let cell = frame.slice(s![piece(i, frame.nrows()), piece(j, frame.ncols())]);
        let values = || cell.iter().filter(|value| value.is_finite());
        let varies = values().next().is_some_and(|first| values().any(|value| value != first));
        if varies { values().sum::<f64>() / values().count() as f64 } else { f64::NAN }
    })
}

/// `count` bands of this `length` that do not overlap, on an axis of `len` pixels. They stand for equal
/// shares of the `weights` of its cells, and the nearest one is moved onto the cell `brightest`.
fn spread_bands(
    len: usize,
    weights: &[usize],
    brightest: usize,
    Bands { count, length }: Bands,
) -> Vec<Range<usize>> {
    if len <= count * (length + LEAST_GAP) {
        return Vec::from_iter(std::iter::once(0..len));
    }
    let total: usize = weights.iter().sum();
    let middle_of_share = |share: usize| {
        let mut sum = 0;
        let reaches = |weight: &usize| {
            sum += weight;
            2 * count * sum >= (2 * share + 1) * total
        };
        weights.iter().position(reaches).unwrap_or(0)
    };
    let mut cells = Vec::from_iter((0..count).map(middle_of_share));
    let nearest = (0..count).min_by_key(|&band| cells[band].abs_diff(brightest)).unwrap_or(0);
    cells[nearest] = brightest;
    cells.sort_unstable();
    let mut earliest = 0;
    let place = |(band, cell): (usize, usize)| {
        let latest = (len - (count - band) * length) / 2 * 2;
        let start =
            (cell * CELL_SIDE + CELL_SIDE / 2).saturating_sub(length / 2).clamp(earliest, latest);
        earliest = start + length;
        start..earliest
    };
    cells.into_iter().enumerate().map(place).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn textured(shape: (usize, usize)) -> Array2<f64> {
        Array2::from_shape_fn(shape, |(i, j)| ((i * 7 + j * 13) % 5) as f64)
    }

    #[test]
    fn a_sample_is_bounded_and_has_the_brightest_place() {
        let (mut frame, psf) = (textured((1501, 2003)), "gaussian:sigma=1".parse().unwrap());
        frame[[1499, 3]] = 1e6;
        let sample = Sample::new(frame.view(), &psf).of(frame.view());
        assert_eq!(sample.dim(), (624, 624));
        assert!(sample.iter().any(|&value| value == 1e6));
    }

    #[test]
    fn a_sample_goes_where_the_data_are() {
        let (mut frame, psf) = (Array2::zeros((3000, 3000)), "gaussian:sigma=1".parse().unwrap());
        frame.slice_mut(s![2200..2900, 100..800]).assign(&textured((700, 700)));
        let sample = Sample::new(frame.view(), &psf);
        assert!(sample.patches().all(|patch| patch.of(frame.view()).sum() > 0.0));
    }

    #[test]
    fn each_pixel_of_a_sample_has_the_psf_of_its_place_in_the_frame() {
        let widths = [2.0, 1.0, 1.5, 2.0, 0.8, 1.2, 1.1, 2.0, 0.9];
        let psfs = widths.map(|sigma| format!("gaussian:sigma={sigma},radius=8").parse().unwrap());
        let psf =
            Psf::varying(&[100.0, 300.0, 500.0], &[300.0, 1000.0, 1700.0], psfs.to_vec()).unwrap();
        let frame = textured((600, 2000));
        let sample = Sample::new(frame.view(), &psf);
        let columns = sample.of(Array2::from_shape_fn(frame.dim(), |(_, j)| j as f64).view());
        let own = sample.psf(&psf).unwrap();
        for ((i, j), &column) in
            columns.indexed_iter().step_by(997).filter(|(_, at)| at.is_finite())
        {
            let gaps = &own.at(i as f64, j as f64).values() - &psf.at(i as f64, column).values();
            assert!(gaps.iter().all(|gap| gap.abs() < 1e-12), "{i}, {j}");
        }
    }

    #[test]
    fn a_small_frame_is_its_own_sample() {
        let (frame, psf) = (textured((90, 600)), "gaussian:sigma=1".parse().unwrap());
        assert_eq!(Sample::new(frame.view(), &psf).of(frame.view()), frame);
    }
}
