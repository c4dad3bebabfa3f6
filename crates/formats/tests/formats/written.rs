use mlwg_formats::{
    Image, PngDepth, Preview, Selection, decode, encode_fits, encode_npy, encode_png, encode_tiff,
    read, read_with,
};
use ndarray::{array, s};

use crate::{fixture, grey};

fn again(bytes: &[u8]) -> Image {
    decode(bytes, &Selection::default()).unwrap()
}

fn holds(bytes: &[u8], text: &str) -> bool {
    bytes.windows(text.len()).any(|window| window == text.as_bytes())
}

#[test]
fn what_is_written_reads_back() {
    for channels in [vec![grey()], vec![grey(), grey() * 2.0, grey() + 1.0]] {
        let files = [
            encode_npy(&channels),
            encode_tiff(&channels, None),
            encode_fits(&channels, None),
            encode_png(&channels, PngDepth::Eight),
            encode_png(&channels, PngDepth::Sixteen),
        ];
        for file in files {
            assert_eq!(again(&file.unwrap()).channels(), channels);
        }
    }
    for fine in [[grey() + 1e12], [grey() * 1e-50]] {
        for file in [encode_npy(&fine), encode_tiff(&fine, None), encode_fits(&fine, None)] {
            assert_eq!(again(&file.unwrap()).channels(), fine);
        }
    }
    assert!(encode_npy(&[grey(), grey()]).is_err());
}

#[test]
fn a_tiff_keeps_its_pixel_size() {
    let first = Selection::default().with_plane([0]).with_channel(0);
    for (name, text) in [("imagej.tif", "unit=um"), ("ome.tif", "PhysicalSizeX=\"0.25\"")] {
        let like = read_with(fixture("stacks").join(name), &first).unwrap();
        let file = encode_tiff(&[grey()], Some(&like)).unwrap();
        assert!(holds(&file, text), "{name}");
        assert_eq!(encode_tiff(&[grey()], Some(&again(&file))).unwrap(), file, "{name}");
        if name == "imagej.tif" {
            let mut decoder = tiff::decoder::Decoder::new(std::io::Cursor::new(file)).unwrap();
            assert_eq!(
                decoder.get_tag(tiff::tags::Tag::YResolution).unwrap(),
                tiff::decoder::ifd::Value::Rational(5, 1)
            );
        }
    }
}

#[test]
fn a_cropped_fits_image_still_points_at_the_same_sky() {
    let crop = read(fixture("grey/wcs.fits")).unwrap().crop(2..9, 4..11).unwrap();
    assert_eq!(crop.channels()[0], grey().slice(s![2..9, 4..11]));
    let file = encode_fits(crop.channels(), Some(&crop)).unwrap();
    for card in [
        format!("CRPIX1  = {:>20}", "6.5"),
        format!("CRPIX2  = {:>20}", "5.0"),
        "83.63308333".into(),
        "RA---TAN".into(),
    ] {
        assert!(holds(&file, &card), "{card}");
    }
    assert!(again(&file).is_bottom_up() && crop.crop(0..8, 0..1).is_err());
}

#[test]
fn a_preview_is_upright_and_clipped() {
    let preview =
        Preview::new(0.0, 10.0).with_bottom_up(true).encode(&[array![[-1.0, 2.0], [10.0, 99.0]]]);
    assert_eq!(again(&preview.unwrap()).channels(), [array![[255.0, 255.0], [0.0, 51.0]]]);
}
