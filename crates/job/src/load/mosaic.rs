//! The setting `mosaic`: a colour sensor's raw values become three channels with missing pixels.

use std::ops::Range;

use mlwg_formats::Image;
use mlwg_pipeline::Edition;
use ndarray::{Array2, Zip, s};

use crate::error::{ensure, refuse};
use crate::{Command, Job, Mosaic, Result};

/// The pattern is doubted if its greens differ this many times as much as its red and blue do. They
/// lie equally far apart, so in a right pattern the greens differ no more.
const UNEQUAL_GREENS: f64 = 2.0;

/// The channel of each pixel in the first 2 × 2 of the data.
#[derive(Clone, Copy)]
pub(super) struct Pattern([[usize; 2]; 2]);

impl Pattern {
    /// The pattern that is set, or that the file states, for the `window` of the `whole` input.
    pub(super) fn of(job: &Job, whole: &Image, window: &[Range<usize>; 2]) -> Result<Option<Self>> {
        let stated = whole.bayer_pattern().filter(|_| job.edition >= Edition::THIRD);
        let letters = match (job.settings.mosaic, stated) {
            _ if job.command == Command::Simulate => return Ok(None),
            (Some(Mosaic::None), _) | (None, None) => return Ok(None),
            (None, Some(_)) if whole.channels().len() > 1 => return Ok(None),
            (None, Some(stated)) => stated,
            (Some(given), _) => given.letters(),
        };
        ensure!(
            whole.channels().len() == 1,
            "a mosaic is grey, but this image has colours already"
        );
        let cell = match letters {
            "RGGB" => [[0, 1], [1, 2]],
            "BGGR" => [[2, 1], [1, 0]],
            "GRBG" => [[1, 0], [2, 1]],
            "GBRG" => [[1, 2], [0, 1]],
            other => refuse!(
                "the header's BAYERPAT is {other:?}, which is no Bayer pattern: give `mosaic`, or \
                 `mosaic=none` for a grey image"
            ),
        };
        ensure!(window.iter().all(|side| side.len() >= 2), "a mosaic needs 2 rows and 2 columns");
        let [down, across] = [window[0].start, window[1].start];
        Ok(Some(Self([0, 1].map(|i| [0, 1].map(|j| cell[(down + i) % 2][(across + j) % 2])))))
    }

    /// Red, green and blue, each with NaN where the sensor has another colour.
    pub(super) fn split(self, raw: &Array2<f64>) -> Vec<Array2<f64>> {
        let own = |channel| {
            let value = |(i, j): (usize, usize), &y| match self.0[i % 2][j % 2] == channel {
                true => y,
                false => f64::NAN,
            };
            Zip::indexed(raw).map_collect(value)
        };
        (0..3).map(own).collect()
    }

    /// Whether `raw` has its greens on the other diagonal, as when a pattern is a row or a column off.
    pub(super) fn is_shifted(self, raw: &Array2<f64>) -> bool {
        let cells = raw.slice(s![..raw.nrows() & !1, ..raw.ncols() & !1]);
        let (mut falling, mut rising) = (0.0, 0.0);
        for cell in cells.exact_chunks((2, 2)).into_iter().filter(|cell| !cell.sum().is_nan()) {
            falling += (cell[[0, 0]] - cell[[1, 1]]).abs();
            rising += (cell[[0, 1]] - cell[[1, 0]]).abs();
        }
        let (greens, others) =
            if self.0[0][0] == 1 { (falling, rising) } else { (rising, falling) };
        greens > UNEQUAL_GREENS * others
    }
}
