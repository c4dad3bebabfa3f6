//! What each fuzz target does with an input. A panic counts even where the reader would catch it.

use mlwg_formats::{Format, Selection, decode, decode_matrix, encode_fits, encode_tiff};

/// Reads a file of the target's format. Its results must then read back, with its metadata.
pub fn read_if(is_of_format: bool, bytes: &[u8]) {
    if !is_of_format {
        return;
    }
    let chosen = |plane: &[usize]| Selection::default().with_plane(plane.to_vec());
    let selections = [chosen(&[]), chosen(&[1]).with_channel(1), chosen(&[1]), chosen(&[1, 1])];
    for selection in selections {
        let image = match decode_matrix(bytes, &selection) {
            Ok(image) => image,
            Err(mlwg_formats::Error::Stack { .. }) => continue,
            Err(_) => return,
        };
        let (rows, columns) = image.shape();
        let corner = image.crop(rows - 1..rows, columns - 1..columns).unwrap();
        let encode = if image.format() == Format::Fits { encode_fits } else { encode_tiff };
        let result = encode(corner.channels(), Some(&corner)).unwrap();
        assert_eq!(decode(&result, &Selection::default()).unwrap().shape(), (1, 1));
        return;
    }
}
