//! Results for NumPy.

use ndarray::{Array2, ArrayD};
use ndarray_npy::WriteNpyExt;

use super::{common_shape, interleaved};
use crate::{Error, Result};

/// A float64 `.npy` file, shaped (rows, columns) for grey and (rows, columns, 3) for colour.
pub fn encode_npy(channels: &[Array2<f64>]) -> Result<Vec<u8>> {
    let (rows, columns) = common_shape(channels)?;
    let shape = if channels.len() == 1 { vec![rows, columns] } else { vec![rows, columns, 3] };
    let values = interleaved(channels).collect();
    let array = ArrayD::from_shape_vec(shape, values).map_err(Error::encode)?;
    let mut bytes = Vec::new();
    array.write_npy(&mut bytes).map_err(Error::encode)?;
    Ok(bytes)
}
