//! TIFF and JPEG files as instruments and editors write them. Those that merely store the common
//! picture in another way are among the folders of `pictures`.

use std::io::Cursor;

use mlwg_formats::{Error, Selection, decode, encode_tiff, read};
use ndarray::Array2;
use tiff::tags::Tag;

use crate::{fixture, fixtures, grey};

fn kept(name: &str) -> Array2<f64> {
    read(fixture("kept").join(name)).unwrap().into_channels().remove(0)
}

#[test]
fn files_that_were_once_misread_give_their_values() {
    let stored_otherwise = ["zstd.tif", "lzma.tif", "packed12.tif", "lossless.fits"];
    for name in ["inverting-lut.tif", "calibrated.tif"].into_iter().chain(stored_otherwise) {
        assert_eq!(kept(name), kept("counts.npy"), "{name}");
    }
    assert_eq!(kept("bool-mask.tif"), Array2::from_shape_fn((64, 64), |(i, _)| f64::from(i < 4)));
    assert_eq!(kept("old-lzw.tif"), Array2::from_shape_fn((8, 8), |(i, j)| (8 * i + j) as f64));
    // The sum of tifffile's values, each times its place in the file.
    let weighted: f64 =
        kept("lzw-tiles.tif").iter().zip(0..).map(|(x, at)| x * f64::from(at)).sum();
    assert_eq!(weighted, 809_880_952_106.0);
}

#[test]
fn imagej_s_calibration_is_applied_or_warned_of() {
    assert_eq!(read(fixture("grey/imagej-signed.tif")).unwrap().type_maximum(), Some(32_767.0));
    let square = read(fixture("calibrated/square.tif")).unwrap();
    assert_eq!(square.channels(), [grey().mapv(|x| 1.0 + 0.5 * x + 2.0 * x * x)]);
    assert!(square.type_maximum().is_none() && square.warnings().is_empty());
    let density = read(fixture("calibrated/optical-density.tif")).unwrap();
    assert!(density.channels() == [grey()] && density.warnings()[0].contains("not applied"));
}

#[test]
fn a_cropped_geotiff_stays_in_its_place() {
    let cropped = |name: &str, tag| {
        let crop = read(fixture(name)).unwrap().crop(2..9, 4..11).unwrap();
        let file = Cursor::new(encode_tiff(crop.channels(), Some(&crop)).unwrap());
        tiff::decoder::Decoder::new(file).unwrap().get_tag_f64_vec(tag).unwrap()
    };
    assert_eq!(cropped("grey/geo-corner.tif", Tag::ModelPixelScaleTag), [30.0, 20.0, 0.0]);
    let corner = cropped("grey/geo-corner.tif", Tag::ModelTiepointTag);
    assert_eq!(corner, [0.0, 0.0, 0.0, 500.0 + 4.0 * 30.0, 900.0 - 2.0 * 20.0, 0.0]);
    let matrix = cropped("grey/geo-matrix.tif", Tag::ModelTransformationTag);
    assert_eq!(matrix[..8], [24.0, -12.0, 0.0, 572.0, 18.0, 16.0, 0.0, 1004.0]);
}

fn scan_layouts() -> impl Iterator<Item = std::path::PathBuf> {
    fixtures("scans").into_iter().filter(|path| path.extension().unwrap() == "jpg")
}

#[test]
fn every_layout_of_scans_gives_libjpeg_s_pixels() {
    for path in scan_layouts() {
        let [ours, theirs] =
            ["jpg", "png"].map(|ending| read(path.with_extension(ending)).unwrap());
        assert!(ours.channels().len() == 3 && ours.warnings().is_empty(), "{path:?}");
        for (ours, theirs) in ours.channels().iter().zip(theirs.channels()) {
            // A level in the luma, and two in a chroma, which counts up to 1.8 times.
            assert!((ours - theirs).iter().all(|error| error.abs() <= 5.0), "{path:?}");
        }
    }
}

#[test]
fn a_common_jpeg_file_keeps_the_pixels_that_stored_runs_began_with() {
    // As the first release read them.
    for (name, sum) in [
        ("lossy/turned-6.jpg", 4_745_778.0),
        ("lossy/ycbcr.tif", 4_749_021.0),
        ("scans/restarts.jpg", 111_102_168.0),
    ] {
        let channels = read(fixture(name)).unwrap().into_channels();
        let weighted: f64 =
            channels.iter().flatten().zip(0..).map(|(x, at)| x * f64::from(at)).sum();
        assert_eq!(weighted, sum, "{name}");
    }
}

#[test]
fn a_jpeg_file_that_is_cut_and_closed_again_never_passes_for_whole() {
    assert!(matches!(read(fixture("kept/half-scan.jpg")), Err(Error::Damaged { .. })));
    for path in scan_layouts() {
        let bytes = std::fs::read(&path).unwrap();
        for length in 3..bytes.len() - 2 {
            match decode(&[&bytes[..length], b"\xff\xd9"].concat(), &Selection::default()) {
                // A progressive file may end after any of its scans.
                Ok(image) => {
                    assert!(image.warnings()[0].contains("last scans"), "{path:?} {length}")
                }
                Err(error) => assert!(error.to_string().contains("cut short"), "{path:?}: {error}"),
            }
        }
    }
}

#[test]
fn a_valid_file_that_cannot_be_read_is_not_called_damaged() {
    for (name, feature) in [
        ("jpeg-2000.tif", "JPEG 2000"),
        ("jpeg-xl.tif", "JPEG XL"),
        ("lerc.tif", "LERC"),
        ("lab.tif", "Lab"),
        ("volume.tif", "volume"),
        ("5-6-5.tif", "differ in their bits"),
        ("huge-window.tif", "limit"),
        ("arithmetic.jpg", "arithmetic"),
        ("12-bits.jpg", "12 bits"),
        ("lossless.jpg", "lossless"),
    ] {
        let refusal = read(fixture("refused").join(name)).unwrap_err().to_string();
        assert!(refusal.contains(feature) && !refusal.contains("damaged"), "{name}: {refusal}");
    }
}
