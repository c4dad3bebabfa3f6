//! `draws.npy`, written one draw at a time.

use std::io::{self, Write};

use mlwg_pipeline::{Deblurred, Needs, Run};
use ndarray::Array2;
use ndarray_npy::WritableElement;
use ndarray_npy::npy::header::{Header, Layout};

/// Shaped (chain, draw, row, column), and for colour with a last axis of three.
pub(crate) fn write_draws(
    file: &mut dyn Write,
    runs: &[Run],
    results: &[Deblurred],
) -> io::Result<()> {
    let (summary, (rows, columns)) = (&results[0].summary, results[0].mean.dim());
    // Each channel has run as long as it needed.
    let draws = results.iter().map(|result| result.summary.draws).fold(summary.draws, usize::min);
    let mut shape = vec![summary.chains, draws, rows, columns];
    shape.extend((runs.len() > 1).then_some(runs.len()));
    let is_single = results.iter().all(|result| {
        result.mean.iter().all(|&value| Needs::fits_single_precision(value, result.model.noise_std))
    });
    let type_descriptor = if is_single { f32::type_descriptor() } else { f64::type_descriptor() };
    let header = Header { type_descriptor, layout: Layout::Standard, shape };
    file.write_all(&header.to_bytes().map_err(io::Error::other)?)?;
    for chain in 0..summary.chains {
        let readers: Result<Vec<_>, _> = runs.iter().map(|run| run.draws(chain)).collect();
        let mut readers = readers.map_err(io::Error::other)?;
        for _ in 0..draws {
            let draw: Result<Vec<_>, _> = readers.iter_mut().filter_map(Iterator::next).collect();
            write_draw(file, &draw.map_err(io::Error::other)?, is_single)?;
        }
    }
    Ok(())
}

fn write_draw(file: &mut dyn Write, channels: &[Array2<f64>], is_single: bool) -> io::Result<()> {
    for pixel in ndarray::indices(channels[0].dim()) {
        for value in channels.iter().map(|channel| channel[pixel]) {
            match is_single {
                true => file.write_all(&(value as f32).to_ne_bytes())?,
                false => file.write_all(&value.to_ne_bytes())?,
            }
        }
    }
    Ok(())
}
