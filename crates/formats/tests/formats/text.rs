use mlwg_formats::{Result, Selection, decode_matrix};
use ndarray::{Array2, array};

fn matrix(bytes: impl AsRef<[u8]>) -> Result<Array2<f64>> {
    Ok(decode_matrix(bytes.as_ref(), &Selection::default())?.into_channels().remove(0))
}

#[test]
fn a_matrix_reads_the_same_however_it_was_saved() {
    let expected = array![[0.5, 1.25, 0.0], [-0.02, 4.0, 0.75]];
    let plain = "0.5 1.25 0\n-0.02 4 0.75\n";
    for text in [
        plain,
        "0.5,1.25,0\r\n-2e-2,4,0.75",
        "0.5, 1.25, 0,\r-0.02, 4, .75,\r",
        "\u{feff}0,5;1,25;0\r\n-0,02;4;0,75\r\n;;\r\n",
        "0,5\t1,25\t0\n-0,02\t4\t0,75",
        "0,5 1,25 0\n\u{2212}0,02 4 0,75",
        "\"0,5\",\"1,25\",\"0\"\n\"-0,02\",\"4\",\"0,75\"",
        "Bead at 488 nm\n\n  0.5   1.25  0\n -0.02  4     0.75\n\n",
        "# savetxt\n5.0E-01 1.25E+00 0.0E+00 # first\n-2.0D-02 4.0E+00 7.5E-01",
        ",,0.5,1.25,0\n,,-0.02,4,0.75",
        "0.5\t\t1.25\t0\n-0.02\t4\t\t\t0.75",
        "sep=;\n0,5;1,25;0\n-0,02;4;0,75",
        ",0,1,2\n0,0.5,1.25,0\n1,-0.02,4,0.75",
        "psf = [[0.5, 1.25, 0],\n       [-0.02, 4, 0.75]]",
        "[1/2 5/4 0; -0.02 4 3/4]",
    ] {
        assert_eq!(matrix(text).unwrap(), expected, "{text:?}");
    }
    let wide = format!("\u{feff}{plain}");
    assert_eq!(
        matrix(Vec::from_iter(wide.encode_utf16().flat_map(u16::to_le_bytes))).unwrap(),
        expected
    );
    assert_eq!(matrix([b"Gr\xf6\xdfe in \xb5m\n", plain.as_bytes()].concat()).unwrap(), expected);
}

#[test]
fn what_is_broken_or_could_mean_two_things_names_its_line() {
    for (text, cause) in [
        ("1 2 3\n4 5\n6 7 8", "line 2: 2 values"),
        ("1 2 3\n4 five 6\n7 8 9", "line 2: \"five\""),
        ("1,2,3\n4,,6\n7,8,9", "line 2: a cell is empty"),
        ("1,,\n,1,\n,,1", "line 2: a cell is empty"),
        ("1;2\n;3;4", "line 2: a cell is empty"),
        ("1\t\t\n\t1\t\n\t\t1", "line 2: a cell is empty"),
        ("1\t\t2\n\t3\t4", "line 2: a cell is empty"),
        ("0.05,0.125,\n0.11,0.4,\n0.03,0.1,\n", "line 1: column 3 is empty"),
        ("1\t2\t3\t5\t\r\n4\t5\t6\t7\t\r\n2\t2\t1\t1\t", "line 1: column 5 is empty"),
        (";0,5;0,25\n;1;0,5\n;0,5;0,25", "line 1: column 1 is empty"),
        (",0.5,\"\"\n,0.7,\"\"\n,0.5,\"\"", "line 1: column 3 is empty"),
        (",2,3\n4,5,6\n7,8,9", "line 1: a cell is empty"),
        ("12,1500,\n2100,40,\n15,1250,", "line 1: column 3 is empty"),
        ("1,3,1\n,,\n2,5,2", "line 2: the row is empty"),
        ("1,2,3\n#N/A,#N/A,#N/A\n7,8,9", "line 2: \"#N/A\""),
        ("0,25\n0,5\n0,25", "decimal comma"),
        ("1;1,234;2\n3;4;5", "thousands"),
        ("0,1,2\n0.5,0.1,0.2\n0.3,0.1,0.7", "labels"),
        ("nothing here", "not a number"),
        ("", "empty"),
    ] {
        let refusal = matrix(text).unwrap_err().to_string();
        assert!(refusal.contains(cause), "{text:?}: {refusal}");
    }
}

#[test]
fn separators_around_a_matrix_are_warned_of() {
    let read = |text: &str| decode_matrix(text.as_bytes(), &Selection::default()).unwrap();
    for (text, shape, warnings) in [
        ("0.5,0.25\n0.1,0.7\n,\n", (2, 2), 0),
        ("0.5,0.25,\n0.1,0.7,\n", (2, 2), 1),
        ("0.5,0.25,1,\n0.1,0.7,2,\n", (2, 3), 1),
        ("0.5,0.25,1\n0.1,0.7,2\n,,\n", (2, 3), 1),
        ("0,0,1,1,\n1,1,0,0,\n", (2, 4), 1),
    ] {
        assert_eq!(
            (read(text).shape(), read(text).warnings().len()),
            (shape, warnings),
            "{text:?}"
        );
    }
}
