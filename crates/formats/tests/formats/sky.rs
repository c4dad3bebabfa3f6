//! FITS headers and tiles. `.ci/files.py` maps the results to the sky with astropy.

use std::io::Write;

use flate2::write::GzEncoder;
use mlwg_formats::{Image, Selection, decode, encode_fits, read};

use crate::{fixture, grey};

fn open(bytes: &[u8]) -> Image {
    decode(bytes, &Selection::default()).unwrap()
}

fn written(like: &Image) -> Vec<u8> {
    encode_fits(like.channels(), Some(like)).unwrap()
}

/// The lines of a file that could be cards, with single blanks and without comments.
fn cards(file: &[u8]) -> Vec<String> {
    let lines = file.chunks(80).filter_map(|card| str::from_utf8(card).ok()?.split(" / ").next());
    lines.map(|line| Vec::from_iter(line.split_whitespace()).join(" ")).collect()
}

#[track_caller]
fn assert_cards(file: &[u8], present: &[&str], absent: &[&str]) {
    let count = |start: &&str| cards(file).iter().filter(|card| card.starts_with(start)).count();
    assert_eq!(Vec::from_iter(present.iter().filter(|start| count(start) != 1)), [&""; 0]);
    assert_eq!(Vec::from_iter(absent.iter().filter(|start| count(start) > 0)), [&""; 0]);
}

/// The file with `new` in place of the first card that starts with `old`.
fn with_card(mut file: Vec<u8>, old: &str, new: &str) -> Vec<u8> {
    let card = file.chunks_mut(80).find(|card| card.starts_with(old.as_bytes())).unwrap();
    card.copy_from_slice(format!("{new:80}").as_bytes());
    file
}

#[test]
fn a_number_comes_from_the_extension_or_else_the_primary_header() {
    let image = read(fixture("grey/header.fits")).unwrap().without_unit();
    let numbers = ["EXPTIME", "zp", "FILTER", "RDNOISE"].map(|name| image.header_number(name));
    assert_eq!(numbers, [Some(3.0), Some(25.0), None, None]);
}

#[test]
fn a_result_keeps_all_cards_but_those_that_no_longer_hold() {
    let image = read(fixture("grey/header.fits")).unwrap();
    let users =
        ["EXPTIME = 3.0", "FILTER = 'F200W", "HIERARCH ESO DET DIT = 2.5", "NOTE", "CONTINUE"];
    let history = ["HISTORY flat-fielded", "HISTORY Written by mlwg", "HISTORY mlwg: took pixel 1"];
    let void =
        ["DATAMAX", "CHECKSUM", "ZIMAGE", "TFORM1", "EXTNAME", "CTYPE3", "PC003003", "EQUINOX"];
    // A run writes its metadata to a file, and its results like that file.
    let file = written(&open(&written(&image)));
    assert_cards(
        &file,
        &[&users[..], &history, &["ZP = 25.0", "DATASEC", "NAXIS ="]].concat(),
        &void,
    );

    let changed = image.crop(1..5, 2..9).unwrap().without_unit().with_history("σ = 2");
    let present = ["HISTORY mlwg: cropped to [3:9,2:5]", "HISTORY ?? = 2", "EXPTIME"];
    assert_cards(&written(&changed), &present, &["ZP", "BUNIT", "DATASEC"]);
}

#[test]
fn old_spellings_inherited_cards_and_a_default_reference_pixel_follow_a_crop() {
    let file = std::fs::read(fixture("kept/old-wcs.fits")).unwrap();
    let cropped = |file: &[u8]| written(&open(file).crop(2..9, 4..11).unwrap());
    let own = ["PC001002= -0.6", "CRPIX1 = -4.0", "CRPIX2 = -2.0", "BMAJ", "EXPTIME"];
    let inherited = ["RADESYS = 'FK4", "EQUINOX = 1950.0"];
    assert_cards(&cropped(&file), &[&own[..], &inherited].concat(), &["INHERIT", "BZERO"]);
    assert_cards(&cropped(&with_card(file, "INHERIT", "INHERIT = F")), &own, &inherited);
}

#[test]
fn a_malformed_card_becomes_a_comment() {
    let file = std::fs::read(fixture("kept/old-wcs.fits")).unwrap();
    let file = with_card(with_card(file, "BMAJ", "SKEW    = 1.5, 2.5"), "BUNIT", "a b     = 1");
    let comments = ["COMMENT SKEW = 1.5, 2.5", "COMMENT a b = 1", "EXPTIME = 3.0"];
    assert_cards(&written(&open(&file)), &comments, &["SKEW"]);
}

#[test]
fn tables_of_distortion_follow_the_image_or_are_warned_of() {
    let file = std::fs::read(fixture("kept/lookup-wcs.fits")).unwrap();
    let crop = open(&file).crop(2..9, 4..11).unwrap();
    let result = written(&open(&written(&crop)));
    let count = |card: &str| cards(&result).iter().filter(|each| *each == card).count();
    assert_eq!(["EXTNAME = 'WCSDVARR'", "CRVAL1 = -3.0", "CRVAL2 = -1.0"].map(count), [2; 3]);
    assert!(result.ends_with(&file[file.len() - 2880..]) && crop.warnings().is_empty());

    let alone = open(&file[..file.len() - 2 * 2880]);
    assert!(alone.warnings()[0].contains("WCSDVARR 2"));
    assert_cards(&written(&alone), &["CTYPE1"], &["CPDIS", "DP1", "XTENSION"]);

    let formula = open(&with_card(file, "CPDIS1", "CPDIS1  = 'TPD'"));
    assert!(formula.warnings().is_empty());
    assert!(formula.crop(2..9, 4..11).unwrap().warnings()[0].contains("TPD"));
}

#[test]
fn a_lossy_tile_does_not_wrap_around_at_zero() {
    let image = read(fixture("tiles/lossy-at-zero.fits")).unwrap();
    let errors = &image.channels()[0] - grey().mapv(|value| (value / 100.0).floor() * 100.0);
    // The transform's coefficients are rounded to steps of 16.
    assert!(errors.iter().all(|error| error.abs() <= 16.0) && errors.iter().any(|&e| e != 0.0));
}

/// A row of 16-bit pixels as one tile, `gap` bytes behind its table.
fn one_tile(pixels: usize, method: &str, tile: &[u8], gap: usize, card: &str) -> Vec<u8> {
    let (form, count) = if method == "PLIO_1" { ('I', tile.len() / 2) } else { ('B', tile.len()) };
    let table = format!(
        "XTENSION='BINTABLE' BITPIX=8 NAXIS=2 NAXIS1=8 NAXIS2=1 PCOUNT={} GCOUNT=1 TFIELDS=1 \
         TTYPE1='COMPRESSED_DATA' TFORM1='1P{form}' THEAP={} ZIMAGE=T ZBITPIX=16 ZNAXIS=2 \
         ZNAXIS1={pixels} ZNAXIS2=1 ZCMPTYPE='{method}' {card}",
        gap + tile.len(),
        8 + gap
    );
    let mut file = Vec::new();
    for header in ["SIMPLE=T BITPIX=8 NAXIS=0", &table] {
        for (name, value) in header.split_whitespace().filter_map(|card| card.split_once('=')) {
            write!(file, "{name:8}= {value:70}").unwrap();
        }
        file.extend(b"END");
        file.resize(file.len().next_multiple_of(2880), b' ');
    }
    [&file, &(count as u32).to_be_bytes()[..], &vec![0; 4 + gap], tile].concat()
}

#[test]
fn a_tile_has_its_pixels_and_no_more_wherever_its_heap_starts() {
    let gzipped = |bytes: &[u8], gap| {
        let mut packer = GzEncoder::new(Vec::new(), flate2::Compression::fast());
        packer.write_all(bytes).unwrap();
        let file = one_tile(2, "GZIP_1", &packer.finish().unwrap(), gap, "");
        decode(&file, &Selection::default()).map_err(|error| error.to_string())
    };
    assert_eq!(gzipped(&[0, 7, 1, 0], 100).unwrap().channels(), [ndarray::array![[7.0, 256.0]]]);
    assert!(gzipped(&[0, 7], 0).unwrap_err().contains("tile 1"));
    assert!(gzipped(&vec![0; 1 << 20], 0).unwrap_err().contains("tile 1"));
}

#[test]
fn unsigned_plio_tiles_are_stored_without_their_offset() {
    // A header of seven words, one zero, and two pixels of 5.
    let words: [i16; 10] = [0, 7, -100, 10, 0, 0, 0, 0x0001, 0x2004, 0x4002];
    let file = one_tile(3, "PLIO_1", words.map(i16::to_be_bytes).as_flattened(), 0, "BZERO=32768");
    assert_eq!(open(&file).channels(), [ndarray::array![[0.0, 5.0, 5.0]]]);
}
