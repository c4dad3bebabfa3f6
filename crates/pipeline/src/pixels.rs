//! From the draws to each pixel's summary, one batch of pixels at a time.

use mlwg_diagnostics::Summarizer;
use ndarray::{Array3, ArrayView2};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::store::DrawReader;
use crate::{Control, Error, Stage};

/// A thread gathers this many pixels at a time: a cache line of each draw.
const GROUP_PIXELS: usize = 16;

/// The draws of one chain.
pub(crate) trait Draws: Send {
    /// The draws of all chains at a batch of pixels take at most this much memory.
    const BATCH_BYTES: usize;

    /// Reads the pixels of a draw from number `first` on. Each call goes on where the last has ended.
    fn read(&mut self, draw: usize, first: usize, out: &mut [f32]) -> Result<(), Error>;
}

impl Draws for DrawReader {
    /// Each batch takes a pass over the file.
    const BATCH_BYTES: usize = 192 << 20;

    fn read(&mut self, draw: usize, _: usize, out: &mut [f32]) -> Result<(), Error> {
        self.read_on(draw, out)
    }
}

/// One pixel's summary. The first four are in the units of the draws.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(from = "[f32; 8]", into = "[f32; 8]")]
pub(crate) struct Pixel {
    pub(crate) mean: f32,
    pub(crate) std: f32,
    pub(crate) lower: f32,
    pub(crate) upper: f32,
    pub(crate) rhat: f32,
    pub(crate) ess_bulk: f32,
    pub(crate) ess_tail: f32,
    pub(crate) ness: f32,
}

impl From<[f32; 8]> for Pixel {
    fn from([mean, std, lower, upper, rhat, ess_bulk, ess_tail, ness]: [f32; 8]) -> Self {
        Self { mean, std, lower, upper, rhat, ess_bulk, ess_tail, ness }
    }
}

impl From<Pixel> for [f32; 8] {
    fn from(Pixel { mean, std, lower, upper, rhat, ess_bulk, ess_tail, ness }: Pixel) -> Self {
        [mean, std, lower, upper, rhat, ess_bulk, ess_tail, ness]
    }
}

/// Reads all draws once. On the way, `add` gets each piece of a draw with that draw's row of `sums`.
/// With a `curve`, it also gives each pixel's mean and standard deviation of the curve's values.
pub(crate) fn summarise_pixels<D: Draws>(
    readers: &mut [D],
    count: usize,
    summarizer: &Summarizer,
    (sums, add): (&mut Array3<f64>, impl Fn(usize, &[f32], &mut [f64]) + Sync),
    curve: Option<impl Fn(f32) -> f64 + Sync>,
    control: &Control,
) -> Result<(Vec<Pixel>, Vec<[f64; 2]>), Error> {
    let (chains, draws, _) = sums.dim();
    let all_draws = chains * draws;
    // An odd number of groups keeps the draws of a pixel out of each other's cache sets.
    let batch_len = ((D::BATCH_BYTES / (4 * all_draws * GROUP_PIXELS)).saturating_sub(1) | 1)
        .min(count.div_ceil(GROUP_PIXELS) | 1)
        * GROUP_PIXELS;
    let mut batch = vec![0.0; all_draws * batch_len];
    let mut pixels = vec![Pixel::default(); count];
    let mut curved = Vec::new();
    for (number, out) in pixels.chunks_mut(batch_len).enumerate() {
        control.report(Stage::Diagnostics, (number * batch_len) as u64, count as u64);
        control.go_on()?;
        let of_chains =
            (&mut *readers, batch.par_chunks_mut(draws * batch_len), sums.outer_iter_mut());
        of_chains.into_par_iter().try_for_each(|(reader, rows, mut sums)| {
            for (draw, (row, mut sums)) in
                rows.chunks_mut(batch_len).zip(sums.outer_iter_mut()).enumerate()
            {
                control.go_on()?;
                reader.read(draw, number * batch_len, &mut row[..out.len()])?;
                let sums = sums.as_slice_mut().expect("a row is contiguous");
                add(number * batch_len, &row[..out.len()], sums);
            }
            Ok::<_, Error>(())
        })?;
        if let Some(curve) = &curve {
            curved.par_extend((0..out.len()).into_par_iter().map(|pixel| {
                mean_and_std(batch[pixel..].iter().step_by(batch_len).map(|&value| curve(value)))
            }));
        }
        let scratch = || (summarizer.clone(), vec![0.0; GROUP_PIXELS * all_draws]);
        out.par_chunks_mut(GROUP_PIXELS).enumerate().with_min_len(8).try_for_each_init(
            scratch,
            |(summarizer, group), (index, out)| {
                control.go_on()?;
                for (draw, row) in batch.chunks_exact(batch_len).enumerate() {
                    for (lane, &value) in
                        row[index * GROUP_PIXELS..][..GROUP_PIXELS].iter().enumerate()
                    {
                        group[lane * all_draws + draw] = value;
                    }
                }
                for (out, of_pixel) in out.iter_mut().zip(group.chunks_exact(all_draws)) {
                    let of_pixel = ArrayView2::from_shape((chains, draws), of_pixel);
                    let mlwg_diagnostics::Summary {
                        mean,
                        std,
                        lower,
                        upper,
                        rhat,
                        ess_bulk,
                        ess_tail,
                        ness,
                        ..
                    } = summarizer.summarize(of_pixel.expect("all draws"));
                    let values = [mean, std, lower, upper, rhat, ess_bulk, ess_tail, ness];
                    *out = values.map(|value| value as f32).into();
                }
                Ok::<_, Error>(())
            },
        )?;
    }
    control.report(Stage::Diagnostics, count as u64, count as u64);
    Ok((pixels, curved))
}

/// By Welford's recurrence.
fn mean_and_std(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let (mut count, mut mean, mut squares) = (0.0, 0.0, 0.0);
    for value in values {
        let step = value - mean;
        count += 1.0;
        mean += step / count;
        squares += step * (value - mean);
    }
    [mean, f64::sqrt(squares / (count - 1.0))]
}

/// The index of the pixel with the smallest bulk ESS, or of one that has none.
pub(crate) fn slowest(pixels: &[Pixel]) -> usize {
    let lowest_first =
        |pixel: &Pixel| if pixel.ess_bulk.is_nan() { f32::NEG_INFINITY } else { pixel.ess_bulk };
    (0..pixels.len())
        .min_by(|&a, &b| lowest_first(&pixels[a]).total_cmp(&lowest_first(&pixels[b])))
        .unwrap_or(0)
}

/// The least, the median and the greatest, or NaN if any pixel's value is.
pub(crate) fn extremes_and_median(pixels: &[Pixel], value: impl Fn(&Pixel) -> f32) -> [f64; 3] {
    let mut values: Vec<f32> = pixels.iter().map(value).collect();
    if values.iter().any(|value| value.is_nan()) {
        return [f64::NAN; 3];
    }
    [0, values.len() / 2, values.len() - 1]
        .map(|rank| f64::from(*values.select_nth_unstable_by(rank, f32::total_cmp).1))
}
