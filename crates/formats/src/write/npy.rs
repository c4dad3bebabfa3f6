//! Writing NumPy's `.npy` files.

use std::io::Write;

use ndarray::Array2;
use ndarray_npy::WritableElement;
use ndarray_npy::npy::header::{Header, Layout as Order};

use super::interleaved;
use super::layout::{Layout, Planes};
use crate::{Error, Result};

/// A float64 `.npy` file, shaped (rows, columns) for grey and (rows, columns, 3) for colour.
pub fn encode_npy(channels: &[Array2<f64>]) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    write(&mut bytes, &Layout::of_picture(channels, None)?, &mut |_| Ok(channels.into()))?;
    Ok(bytes)
}

pub(super) fn write(mut file: impl Write, layout: &Layout, planes: Planes) -> Result<()> {
    let shape = layout.shape();
    let header = Header { type_descriptor: f64::type_descriptor(), layout: Order::Standard, shape };
    file.write_all(&header.to_bytes().map_err(Error::encode)?)?;
    for plane in (0..layout.planes()).map(planes) {
        let plane = plane?;
        let mut values = interleaved(&plane).map(f64::to_ne_bytes);
        for _ in 0..plane[0].nrows() {
            let row = values.by_ref().take(plane.len() * plane[0].ncols());
            file.write_all(Vec::from_iter(row).as_flattened())?;
        }
    }
    Ok(())
}
