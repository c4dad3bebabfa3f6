//! What files state besides their pixels.

use mlwg_formats::{Selection, decode, encode_tiff, read, read_with};

use crate::{fixture, fixtures, grey};

#[test]
fn a_fits_extension_is_chosen_by_name() {
    let path = fixture("stacks/chips.fits");
    let choose = |name: &str, plane: &[usize]| {
        read_with(&path, &Selection::default().with_extension(name).with_plane(plane.to_vec()))
    };
    assert_eq!(choose("sci", &[1]).unwrap().channels(), [grey() + 10.0]);
    assert_eq!(choose("ERR", &[1]).unwrap().channels(), [grey() + 21.0]);
    let error = Selection::default().with_extension("Err");
    let single = read_with(fixture("stacks/extensions.fits"), &error);
    assert_eq!(single.unwrap().channels(), [grey() + 10.0]);

    for (refusal, cause) in [
        (choose("SCI", &[]), "0 = SCI:1, 1 = SCI:2]: 2"),
        (choose("ERR", &[]), "NAXIS3: 2"),
        (choose("DQ", &[]), "named \"DQ\"; give `plane` one of ERR, SCI"),
        (read(&path), "0 = SCI:1, 1 = SCI:2, 2 = ERR"),
        (read_with(fixture("grey/l.png"), &error), "only FITS files"),
    ] {
        let refusal = refusal.unwrap_err().to_string();
        assert!(refusal.contains(cause) && refusal.contains("`plane"), "{refusal}");
    }
}

#[test]
fn pixel_sizes_compare_across_spellings_and_formats() {
    let sizes = |folder| fixtures(folder).into_iter().map(|path| read(path).unwrap().pixel_size());
    let angles: Vec<_> = sizes("sizes/arcsec").map(Option::unwrap).collect();
    let lengths: Vec<_> = sizes("sizes/microns").map(Option::unwrap).collect();
    for (sizes, text) in [(&angles, "2 by 3 arcsec"), (&lengths, "2 by 3 µm")] {
        for size in sizes {
            assert_eq!(size.to_string(), text);
            assert!(
                size.ratio_to(&sizes[0]).unwrap().iter().all(|ratio| (ratio - 1.0).abs() < 1e-6)
            );
        }
    }
    assert_eq!(angles[1].ratio_to(&lengths[0]), None);
    assert!(sizes("sizes/none").all(|size| size.is_none()));

    let first = Selection::default().with_plane([0]).with_channel(0);
    let fine = read_with(fixture("stacks/ome.tif"), &first).unwrap().pixel_size().unwrap();
    let [down, across] = lengths[0].ratio_to(&fine).unwrap();
    assert!((down - 10.0).abs() < 1e-6 && (across - 12.0).abs() < 1e-6);
}

#[test]
fn a_tiff_result_states_its_input_s_pixel_size() {
    for name in ["geo.tif", "imagej.tif", "ome.tif"] {
        let like = read(fixture("sizes/microns").join(name)).unwrap();
        let file = encode_tiff(like.channels(), Some(&like)).unwrap();
        assert_eq!(decode(&file, &Selection::default()).unwrap().pixel_size(), like.pixel_size());
    }
}

#[test]
fn a_file_says_whether_it_is_srgb() {
    for (folder, is_srgb) in [("spaces/srgb", true), ("spaces/other", false)] {
        for path in fixtures(folder) {
            assert_eq!(read(&path).unwrap().is_srgb(), is_srgb, "{path:?}");
        }
    }
}
