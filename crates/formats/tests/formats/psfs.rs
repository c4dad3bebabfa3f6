//! PSFs that vary. `.ci/psfs.py` holds the same readers against GalSim and photutils.

use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};

use mlwg_formats::{
    PsfFile, PsfModel, Result, Selection, psf_stack_from_array, read_psf, read_psf_stack,
};
use ndarray::{Array2, ArrayD, Axis};

/// A header of these cards, which are written as `KEY=value` between semicolons, and its data.
fn unit(cards: &str, values: impl IntoIterator<Item = f64>) -> Vec<u8> {
    let card = |card: &str| match card.trim().split_once('=').unwrap() {
        (key, text) if text.starts_with('\'') => format!("{:80}", format!("{key:8}= {text}")),
        (key, value) => format!("{:80}", format!("{key:8}= {value:>20}")),
    };
    let mut bytes = (String::from_iter(cards.split(';').map(card)) + "END").into_bytes();
    bytes.resize(bytes.len().next_multiple_of(2880), b' ');
    bytes.extend(values.into_iter().flat_map(|value| (value as f32).to_be_bytes()));
    bytes.resize(bytes.len().next_multiple_of(2880), 0);
    bytes
}

fn with_file<T>(bytes: &[u8], read: impl FnOnce(&PathBuf) -> T) -> T {
    static FILES: AtomicUsize = AtomicUsize::new(0);
    let name = format!("psf-{}-{}", std::process::id(), FILES.fetch_add(1, Ordering::Relaxed));
    let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name);
    std::fs::write(&path, bytes).unwrap();
    let found = read(&path);
    std::fs::remove_file(path).unwrap();
    found
}

fn model(bytes: &[u8], selection: &Selection) -> Result<PsfModel> {
    match with_file(bytes, |path| read_psf(path, selection))? {
        PsfFile::Model(model) => Ok(model),
        _ => panic!("it is an image"),
    }
}

#[track_caller]
fn assert_refused(bytes: &[u8], cause: &str) {
    let message = model(bytes, &Selection::default()).unwrap_err().to_string();
    assert!(message.contains(cause), "{message}");
}

/// A Gaussian off the middle, at so many rows and columns from the origin.
fn spot(down: f64, across: f64, width: f64) -> f64 {
    (-((down - 0.3).powi(2) + (across + 0.6).powi(2)) / (2.0 * width * width)).exp()
}

fn samples(side: usize, step: f64, centre: f64, width: f64) -> impl Iterator<Item = f64> {
    let offset = move |index: usize| (index as f64 - centre) * step;
    (0..side * side).map(move |at| spot(offset(at / side), offset(at % side), width))
}

/// The largest difference from `expected`, which takes the rows and columns from the origin.
fn gap(psf: &Array2<f64>, expected: impl Fn(f64, f64) -> f64) -> f64 {
    let radius = (psf.nrows() / 2) as f64;
    let gap = |((i, j), value): ((usize, usize), &f64)| {
        (value - expected(i as f64 - radius, j as f64 - radius)).abs()
    };
    psf.indexed_iter().map(gap).fold(0.0, f64::max)
}

/// The widths of the terms 1, x, x², y, xy and y².
const WIDTHS: [f64; 6] = [2.0, 1.5, 1.7, 2.2, 1.9, 2.4];

/// A model of degree 2 for a CCD of 200 rows and 100 columns, with some cards replaced.
fn psfex_table(changed: &str, scale: f64) -> Vec<u8> {
    let cards = format!(
        "XTENSION='BINTABLE'; BITPIX=8; NAXIS=2; {changed} NAXIS1=23064; NAXIS2=1; PCOUNT=0; \
         GCOUNT=1; TFIELDS=1; EXTNAME='PSF_DATA'; POLNAXIS=2; POLNGRP=1; POLDEG1=2; \
         POLNAME1='X_IMAGE'; POLZERO1=51.0; POLSCAL1=96.0; POLNAME2='YWIN_IMAGE'; POLZERO2=101.0; \
         POLSCAL2=192.0; PSF_SAMP=0.7; PSFAXIS1=31; PSFAXIS2=31; PSFAXIS3=6; TTYPE1='PSF_MASK'; \
         TFORM1='5766E'"
    );
    let term = |(term, width)| {
        samples(31, 0.7, 15.0, width).map(move |value| value * if term == 0 { scale } else { 0.2 })
    };
    unit(&cards, WIDTHS.into_iter().enumerate().flat_map(term))
}

fn psfex(tables: &[Vec<u8>]) -> Vec<u8> {
    [unit("SIMPLE=T; BITPIX=8; NAXIS=0", []), tables.concat()].concat()
}

#[test]
fn a_psfex_model_is_its_polynomial_on_the_pixels_of_the_image() {
    let found = model(&psfex(&[psfex_table("", 1.0)]), &Selection::default()).unwrap();
    assert_eq!(found.covers, [-44.0..=244.0, -22.0..=122.0]);
    assert!(found.rows.len() > 2 && found.columns.len() > 2);
    for (node, psf) in found.psfs.iter().enumerate() {
        let y = (found.rows[node / found.columns.len()] - 100.0) / 192.0;
        let x = (found.columns[node % found.columns.len()] - 50.0) / 96.0;
        let factors = [5.0, x, x * x, y, x * y, y * y].map(|factor| 0.2 * factor);
        let expected = |down, across| -> f64 {
            factors.iter().zip(WIDTHS).map(|(own, width)| own * spot(down, across, width)).sum()
        };
        // Lanczos' kernel of three lobes is good to some parts in a thousand.
        assert!(psf.dim() == (21, 21) && gap(psf, expected) < 0.005, "{}", gap(psf, expected));
    }
}

#[test]
fn each_ccd_of_a_psfex_file_is_chosen_by_its_index() {
    let both = psfex(&[psfex_table("", 1.0), psfex_table("", 3.0)]);
    assert_refused(&both, "(CCD: 2); choose one with `plane=N`");
    let second = model(&both, &Selection::default().with_plane([1])).unwrap();
    let alone = model(&psfex(&[psfex_table("", 3.0)]), &Selection::default()).unwrap();
    assert_eq!(second.psfs, alone.psfs);
    assert!(model(&both, &Selection::default().with_plane([2])).is_err());
}

#[test]
fn a_psfex_file_that_cannot_be_followed_is_refused_with_the_cause() {
    for (changed, cause) in [
        ("POLNAME1='FLUX_APER';", "depends on FLUX_APER, YWIN_IMAGE"),
        ("POLNAME1='X2_IMAGE';", "depends on X2_IMAGE"),
        ("POLNGRP=2;", "PSFVAR_GROUPS 1,1"),
        ("POLDEG1=3;", "has 10 terms"),
        ("POLSCAL2=0.0;", "POLSCAL2"),
        ("POLZERO1='none';", "POLZERO1"),
        ("PSF_SAMP=-1.0;", "PSF_SAMP"),
        ("PSF_SAMP=1E9;", "past the limit"),
        ("PSFAXIS1=30;", "TFORM1"),
        ("NAXIS2=0;", "NAXIS1"),
    ] {
        assert_refused(&psfex(&[psfex_table(changed, 1.0)]), cause);
    }
    assert_refused(&psfex(&[psfex_table("", 1.0)])[..9000], "shorter than its header says");
}

fn width(plane: usize) -> f64 {
    1.0 + plane as f64 / 40.0
}

/// A cube of PSFs that are oversampled four times.
fn cube(side: usize, count: usize, cards: &str) -> Vec<u8> {
    let cards = format!(
        "SIMPLE=T; BITPIX=-32; NAXIS=3; NAXIS1={side}; NAXIS2={side}; NAXIS3={count}; {cards}"
    );
    let middle = (side - 1) as f64 / 2.0;
    unit(&cards, (0..count).flat_map(|plane| samples(side, 0.25, middle, width(plane))))
}

#[track_caller]
fn assert_planes(found: &PsfModel, planes: &[usize], most: f64) {
    assert_eq!(found.psfs.len(), planes.len());
    for (psf, &plane) in found.psfs.iter().zip(planes) {
        assert!(gap(psf, |down, across| spot(down, across, width(plane))) < most, "{plane}");
    }
}

fn stdpsf(rows: &[i32], columns: &[i32], count: usize) -> Vec<u8> {
    let cards = |prefix: &str, all: &[i32]| {
        String::from_iter((1..).zip(all).map(|(number, at)| format!("; {prefix}{number:02}={at}")))
    };
    let (down, across) = (cards("JPSFY", rows), cards("IPSFX", columns));
    cube(41, count, &format!("NYPSFS={}; NXPSFS={}{down}{across}", rows.len(), columns.len()))
}

#[test]
fn an_stdpsf_file_counts_from_one_and_its_chips_have_names() {
    let (all, one_chip) = (Selection::default(), stdpsf(&[1, 101], &[1, 51, 201], 6));
    let found = model(&one_chip, &all).unwrap();
    assert!(found.rows == [0.0, 100.0] && found.columns == [0.0, 50.0, 200.0]);
    assert_eq!(found.covers, [-51.0..=151.0, -26.0..=276.0]);
    assert_planes(&found, &[0, 1, 2, 3, 4, 5], 1e-6);

    let nodes = [50, 425, 800, 850, 1225, 1600];
    let four_chips = stdpsf(&nodes, &nodes, 36);
    assert_refused(&four_chips, "one of PC, WF2, WF3, WF4");
    let found = model(&four_chips, &all.clone().with_extension("wf4")).unwrap();
    assert!(found.rows == [49.0, 424.0, 799.0] && found.columns == found.rows);
    assert_planes(&found, &[3, 4, 5, 9, 10, 11, 15, 16, 17], 1e-6);

    assert_refused(&stdpsf(&[1, 101], &[1, 51, 201], 5), "2×3 nodes, but 5 PSFs");
    assert_refused(&stdpsf(&[101, 1], &[1, 51, 201], 6), "do not rise");
    let plane = with_file(&one_chip, |path| read_psf(path, &all.clone().with_plane([2])));
    assert!(matches!(plane, Ok(PsfFile::PlaneOfModel(image)) if image.shape() == (41, 41)));
    let stack = with_file(&one_chip, |path| read_psf_stack(path, &all, [2, 3]));
    assert!(stack.unwrap_err().to_string().contains("leave out `psf_grid`"));
}

#[test]
fn a_webbpsf_file_gives_the_row_first_and_has_its_origin_between_samples() {
    let cards = "OVERSAMP=4; DET_YX0='(0.0, 0.0)'; DET_YX1='(90.0, 0.0)'; DET_YX2='(0.0, 40.5)'";
    let whole = format!("{cards}; DET_YX3='(90.0, 40.5)'");
    let found = model(&cube(44, 4, &whole), &Selection::default()).unwrap();
    assert!(found.rows == [0.0, 90.0] && found.columns == [0.0, 40.5]);
    assert_planes(&found, &[0, 2, 1, 3], 0.005);
    assert_refused(&cube(44, 3, cards), "do not fill a grid");
    assert_refused(&cube(44, 4, cards), "DET_YX3");
    assert_refused(&cube(44, 2, cards), "more cards DET_YX than its 2 PSFs");
}

#[test]
fn the_last_two_axes_of_a_stack_are_its_psfs_however_short() {
    let stack = |shape: &[usize]| {
        let values = (0..shape.iter().product::<usize>()).map(|at| at as f64).collect();
        ArrayD::from_shape_vec(shape, values).unwrap()
    };
    let all = Selection::default();
    let shapes: [(&[usize], _); 5] = [
        (&[3, 3, 3], [1, 3]),
        (&[4, 5, 4], [2, 2]),
        (&[2, 3, 3, 3], [2, 3]),
        (&[1, 4, 1, 5], [1, 4]),
        (&[3, 3], [1, 1]),
    ];
    for (shape, grid) in shapes {
        let (array, images) = (stack(shape), psf_stack_from_array(&stack(shape), &all, grid));
        let images = images.unwrap();
        assert_eq!(images[0].channels()[0].shape(), &shape[shape.len() - 2..]);
        assert!(images.iter().flat_map(|image| &image.channels()[0]).eq(&array), "{shape:?}");
    }
    let many = stack(&[3, 4, 5, 5]);
    let last = psf_stack_from_array(&many, &all.clone().with_plane([2]), [2, 2]).unwrap();
    assert!(last.iter().flat_map(|image| &image.channels()[0]).eq(many.index_axis(Axis(0), 2)));
    for (array, cause) in [(many, "the stack has 3×4"), (stack(&[5, 5]), "there is only one")] {
        let message = psf_stack_from_array(&array, &all, [4, 3]).unwrap_err().to_string();
        assert_eq!(message, format!("a grid of 4×3 needs 12 PSFs, but {cause}"));
    }
}
