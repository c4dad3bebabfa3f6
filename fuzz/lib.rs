//! What each fuzz target does with an input. A panic counts even where the reader would catch it.

use mlwg_formats::{
    Catalogue, Format, Image, PngDepth, Selection, Stack, StackAxis, decode, decode_matrix, encode_fits,
    encode_jpeg, encode_png, encode_tiff, read_psf, read_psf_stack, with_photo_tags,
};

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
            // A matrix is grey, so a colour picture is read as an image.
            Err(mlwg_formats::Error::Stack { .. }) => match decode(bytes, &selection) {
                Ok(image) => image,
                Err(_) => continue,
            },
            Err(_) => return,
        };
        let (rows, columns) = image.shape();
        let corner = image.crop(rows - 1..rows, columns - 1..columns).unwrap();
        let encode = if image.format() == Format::Fits { encode_fits } else { encode_tiff };
        let result = encode(corner.channels(), Some(&corner)).unwrap();
        assert_eq!(decode(&result, &Selection::default()).unwrap().shape(), (1, 1));
        use_metadata(&corner);
        return;
    }
}

/// Asks for all that the file states, and writes that to the other kinds of result.
fn use_metadata(image: &Image) {
    let _ = (image.pixel_size(), image.plane_spacing(), image.stated_optics(0));
    if let Ok(Some(sky)) = image.sky() {
        sky.to_pixel(sky.to_sky([1.0, 2.0]));
    }
    let (pixel, mut file) = (image.channels(), std::io::Cursor::new(Vec::new()));
    let (axes, format) = match image.format() {
        Format::Fits => (["extension", "NAXIS3"], Format::Fits),
        _ => (["series", "time"], Format::Tiff),
    };
    let axes = axes.map(|name| StackAxis::range(name, 1..3));
    Stack::new(&axes, Some(image)).write(format, &mut file, |_| Ok(pixel.to_vec())).unwrap();
    // A photograph's tags may be too large for these formats, which is an error and no fault.
    let _ = encode_jpeg(pixel, Some(image));
    let _ = with_photo_tags(&encode_png(pixel, PngDepth::Eight).unwrap(), image);
}

/// Reads a PSFEx file, a gridded model or a stack of PSFs. Their readers take only files.
pub fn read_as_psf(bytes: &[u8]) {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    std::io::Write::write_all(&mut file, bytes).unwrap();
    let whole = Selection::default();
    for selection in [whole.clone().with_plane([1]), whole.clone().with_extension("2"), whole.clone()] {
        let _ = read_psf(file.path(), &selection);
    }
    let _ = read_psf_stack(file.path(), &whole, [2, 2]);
}

/// Reads a table of sources. Each that it gives must have a place.
pub fn read_as_sources(bytes: &[u8]) {
    if let Ok(catalogue) = Catalogue::decode(bytes) {
        assert!(catalogue.positions.iter().flatten().all(|place| place.is_finite()));
    }
}
