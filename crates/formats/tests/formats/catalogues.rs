//! Tables of sources, and their places on the sky.

use mlwg_formats::{Catalogue, Selection, decode, read};

use crate::{fixture, fixtures};

#[test]
fn a_table_is_read_however_it_was_saved() {
    let plain = "name,x,y\na,1.5,2\nb,30,4.25\n";
    let utf16 = [0xfeff].into_iter().chain(plain.encode_utf16()).flat_map(u16::to_le_bytes);
    let texts = [
        plain,
        "\u{feff}Name;X;Y\r\na;1,5;2\r\n;;\r\nb;30;4,25\r\n",
        "The x and y of stars\n\ny [px]\tnote\tID\tx [px]\n2\t\ta\t1.5\n4.25\t\"two\nlines\"\tb\t30",
        "# id xcentroid ycentroid\n a  1.5 2\n# x y of more\n b 30 4.25\n",
        ",source,X_IMAGE,Y_IMAGE\n0,a,\"2,5\",3\n1,\"b\",31,\"5,25\"\n",
    ];
    for bytes in texts.map(Vec::from).into_iter().chain([utf16.collect()]) {
        let table = Catalogue::decode(&bytes).unwrap();
        assert_eq!(table.positions, [[1.5, 2.0], [30.0, 4.25]]);
        assert!(table.names == ["a", "b"] && !table.is_on_sky);
    }
}

#[test]
fn angles_are_degrees_or_sexagesimal() {
    let text = "RA,Dec\n187.5,-0.5\n12:30:00,-00:30:00\n12h30m,-0d30m00s\n187°30′,−0 30 0\n";
    let table = Catalogue::decode(text.as_bytes()).unwrap();
    assert!(table.is_on_sky && table.positions == [[187.5, -0.5]; 4], "{table:?}");
    for text in ["RA (deg),Dec (deg)\n187 30 00,-0.5\n", "RA (hms),Dec (dms)\n12.5,-0:30\n"] {
        assert_eq!(Catalogue::decode(text.as_bytes()).unwrap().positions, [[187.5, -0.5]]);
    }
}

#[test]
fn a_doubtful_table_is_refused_by_its_line() {
    for (text, cause) in [
        ("1,2\n3,4\n", "no line names the columns"),
        ("x,y\n", "line 1: no source"),
        ("x,y\n1,2\n\n1,5,2,5\n", "line 4: 4 cells"),
        ("x,y\n1,nan\n", "line 2: y is"),
        ("x,y\n1,2\n,2\n", "line 3: x is"),
        ("x;y\n1,234;2.5\n", "line 2: \"1,234\" may have a thousands mark"),
        ("x (µm),y (µm)\n1,2\n", "not in pixels"),
        ("id,x,y\na,1,2\nTotal,1,2\n", "line 3: this looks like a sum"),
        ("x,y,X\n1,2,3\n", "two columns"),
        ("ra,dec\n187:30:00,10\n", "line 2: ra is"),
        ("ra,dec\n10,95\n", "line 2: dec is"),
    ] {
        let message = Catalogue::decode(text.as_bytes()).unwrap_err().to_string();
        assert!(message.contains(cause), "{text}: {message}");
    }
}

/// `make_sky_fixtures.py` has written astropy's answers for these pixels, to 12 decimals.
#[test]
fn the_sky_is_that_of_astropy_also_after_a_crop() {
    let pixels = [[0.0, 0.0], [700.5, 20.25], [-30.0, 640.0]];
    let gap = |a: [f64; 2], b: [f64; 2]| (a[0] - b[0]).hypot(a[1] - b[1]);
    for path in fixtures("wcs").iter().filter(|path| path.extension().unwrap() == "fits") {
        let sky = read(path).unwrap().crop(1..2, 0..2).unwrap().sky().unwrap().unwrap();
        let answers = Catalogue::read(path.with_extension("csv")).unwrap().positions;
        for ([x, y], answer) in pixels.into_iter().zip(answers) {
            assert!(gap(sky.to_sky([x, y - 1.0]), answer) < 1e-9, "{path:?}");
            assert!(gap(sky.to_pixel(answer).unwrap(), [x, y - 1.0]) < 1e-6, "{path:?}");
        }
    }
}

#[test]
fn a_projection_that_is_not_known_is_refused() {
    let bytes = std::fs::read(fixture("wcs/cd.fits")).unwrap();
    let other = String::from_utf8(bytes).unwrap().replace("-TAN", "-AIT");
    let image = decode(other.as_bytes(), &Selection::default()).unwrap();
    assert!(image.sky().unwrap_err().to_string().contains("AIT"));
}
