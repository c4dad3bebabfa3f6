//! Writing a PSF that varies, as the grid of WebbPSF that our reader takes back.

use fitsio_pure::header::{Card, format_card};
use fitsio_pure::value::Value;
use ndarray::ArrayView2;

use super::fits::{end_header, fill_block};
use crate::{Error, Result};

/// A keyword has eight letters, which leaves two digits after `DET_YX`.
const MOST_NODES: usize = 100;

/// A FITS file with `psfs`, row by row, at the crossings of these `rows` and `columns` of pixels. The
/// origin of each is at its index size/2, rounded down.
///
/// # Errors
/// If the nodes are more than 100, or have not one PSF each.
pub fn encode_psf_grid(rows: &[f64], columns: &[f64], psfs: &[ArrayView2<f64>]) -> Result<Vec<u8>> {
    let count = psfs.len();
    if count != rows.len() * columns.len() || !(1..=MOST_NODES).contains(&count) {
        return Err(Error::encode(format!(
            "a grid takes one PSF at each of up to {MOST_NODES} nodes, but has {count}"
        )));
    }
    let [height, width] =
        [0, 1].map(|axis| psfs.iter().map(|psf| psf.shape()[axis]).fold(1, usize::max) | 1);
    let numbers =
        [("NAXIS", 3), ("NAXIS1", width), ("NAXIS2", height), ("NAXIS3", count), ("OVERSAMP", 1)];
    let mut cards = vec![
        ("SIMPLE".to_owned(), Value::Logical(true)),
        ("BITPIX".to_owned(), Value::Integer(-64)),
    ];
    cards.extend(
        numbers.map(|(keyword, number)| (keyword.to_owned(), Value::Integer(number as i64))),
    );
    let places = rows
        .iter()
        .flat_map(|row| columns.iter().map(move |column| format!("({row:?}, {column:?})")));
    cards.extend(
        places.enumerate().map(|(node, place)| (format!("DET_YX{node}"), Value::String(place))),
    );
    let mut bytes = Vec::new();
    for (keyword, value) in cards {
        bytes.extend(format_card(&Card::new(&keyword, value).map_err(Error::encode)?));
    }
    end_header(&mut bytes, &[]);
    for psf in psfs {
        let (top, left) = (height / 2 - psf.nrows() / 2, width / 2 - psf.ncols() / 2);
        for (i, j) in ndarray::indices((height, width)) {
            bytes.extend(
                psf.get([i.wrapping_sub(top), j.wrapping_sub(left)]).unwrap_or(&0.0).to_be_bytes(),
            );
        }
    }
    fill_block(&mut bytes, 0);
    Ok(bytes)
}
