//! Converts an image or a text matrix to `.npy`, TIFF or FITS, with its metadata.
//!
//!     cargo run --release --example convert -- IN OUT [plane=N,N] [crop=TOP,BOTTOM,LEFT,RIGHT]

use std::error::Error;

use mlwg_formats::{Selection, encode_fits, encode_npy, encode_tiff, read_matrix, read_with};

fn convert(arguments: &[String]) -> Result<(), Box<dyn Error>> {
    let [input, output, options @ ..] = arguments else { return Err("give two files".into()) };
    let numbers = |name: &str| -> Result<Vec<usize>, _> {
        let lists = options.iter().filter_map(|option| option.strip_prefix(name));
        lists.flat_map(|list| list.split(',')).map(str::parse).collect()
    };
    let selection = Selection::default().with_plane(numbers("plane=")?);
    let mut image = match read_with(input, &selection) {
        Err(mlwg_formats::Error::UnknownFormat) => read_matrix(input, &selection),
        other => other,
    }?;
    if let [top, bottom, left, right] = numbers("crop=")?[..] {
        image = image.crop(top..bottom, left..right)?;
    }
    image.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
    let bytes = match output.rsplit('.').next() {
        Some("fits") => encode_fits(image.channels(), Some(&image)),
        Some("tif") => encode_tiff(image.channels(), Some(&image)),
        _ => encode_npy(image.channels()),
    }?;
    Ok(std::io::Write::write_all(&mut std::fs::File::create_new(output)?, &bytes)?)
}

fn main() {
    if let Err(error) = convert(&Vec::from_iter(std::env::args().skip(1))) {
        eprintln!("error: {error}");
        std::process::exit(2);
    }
}
