use mlwg_formats::{Selection, read, read_with};
use ndarray::Array2;

use crate::{fixture, fixtures, grey};

fn assert_all_hold(folder: &str, expected: &[Array2<f64>], tolerance: f64) {
    let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance || a.is_nan() && b.is_nan();
    let is_wrong = |path: &std::path::PathBuf| match read(path) {
        Ok(image) => {
            let same = |(a, b): (&Array2<f64>, &Array2<f64>)| {
                a.dim() == b.dim() && a.iter().zip(b).all(is_near)
            };
            let is_right = image.channels().len() == expected.len()
                && image.channels().iter().zip(expected).all(same);
            (!is_right).then(|| format!("{path:?} is misread"))
        }
        Err(error) => Some(format!("{path:?}: {error}")),
    };
    assert_eq!(fixtures(folder).iter().filter_map(is_wrong).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn every_lossless_form_gives_the_same_values() {
    assert_all_hold("grey", &[grey()], 0.0);
    assert_all_hold("deep", &[grey() * 500.0 + 7.0], 0.0);
    assert_all_hold("bits", &[grey() % 2.0], 0.0);
    assert_all_hold("colour", &[grey(), grey() * 2.0, 255.0 - grey()], 0.0);
}

#[test]
fn the_best_lossy_forms_are_within_their_rounding() {
    // One level each for the rounding of the coefficients and of the inverse transform.
    assert_all_hold("lossy", &[grey()], 2.0);
}

#[test]
fn transparent_blank_and_nan_pixels_are_missing() {
    let mut expected = grey();
    expected[[2, 3]] = f64::NAN;
    assert_all_hold("missing", &[expected], 0.0);
}

#[test]
fn an_integer_type_knows_its_maximum() {
    for path in fixtures("deep") {
        assert_eq!(read(&path).unwrap().type_maximum(), Some(65_535.0), "{path:?}");
    }
    for (name, maximum) in
        [("l.png", Some(255.0)), ("i2.tif", Some(32_767.0)), ("f4.fits", None), ("f8.npy", None)]
    {
        assert_eq!(read(fixture("grey").join(name)).unwrap().type_maximum(), maximum, "{name}");
    }
}

#[test]
fn a_stack_names_its_axes_and_gives_the_chosen_picture() {
    let plane = |indices: &[usize]| Selection::default().with_plane(indices.iter().copied());
    for (name, axes, selection, offset) in [
        ("imagej.tif", "z: 5, channel: 2", plane(&[3]).with_channel(1), 31.0),
        ("ome.tif", "time: 5, channel: 2", plane(&[4]).with_channel(0), 40.0),
        ("contiguous.tif", "z: 5, channel: 2", plane(&[3]).with_channel(1), 31.0),
        ("animated.png", "frame: 5", plane(&[3]), 30.0),
        ("pages.tif", "page: 5", plane(&[2]), 20.0),
        ("cube.fits", "NAXIS4: 5, NAXIS3: 2", plane(&[1, 1]), 11.0),
        ("extensions.fits", "0 = SCI, 1 = ERR", plane(&[1]), 10.0),
        ("cube.npy", "axis 0: 5, axis 1: 2", plane(&[2, 1]), 21.0),
    ] {
        let path = fixture("stacks").join(name);
        let refusal = read(&path).unwrap_err().to_string();
        assert!(refusal.contains(axes) && refusal.contains("`plane=N"), "{refusal}");
        assert_eq!(read_with(&path, &selection).unwrap().channels(), [grey() + offset], "{name}");
        assert!(read_with(&path, &selection.with_plane([9])).is_err(), "{name}");
    }
    let four = fixture("stacks/four-channels.npy");
    assert!(read(&four).unwrap_err().to_string().contains("`channel=N`"));
    assert_eq!(
        read_with(&four, &Selection::default().with_channel(3)).unwrap().channels(),
        [grey() + 3.0]
    );
    let green = read_with(fixture("colour/rgb.png"), &Selection::default().with_channel(1));
    assert_eq!(green.unwrap().channels(), [grey() * 2.0]);
}

#[test]
fn what_cannot_be_read_is_named() {
    for (name, cause) in [
        ("complex.npy", "not real numbers"),
        ("cmyk.tif", "CMYK"),
        ("huge.tif", "limit"),
        ("huge.npy", "limit"),
        ("huge.png", "limit"),
        ("huge.jpg", "limit"),
        ("huge.fits", "limit"),
    ] {
        let refusal = read(fixture("refused").join(name)).unwrap_err().to_string();
        assert!(refusal.contains(cause), "{name}: {refusal}");
    }
}
