//! A colour image under the default model, but with separate colours, keeps its pinned bits.
//!
//! Moving code changes none of them. A change of method may renew them, in a commit that says why.
//! `inputs/colour.png` is made up: a disc, an edge and stripes, with noise and a hot green pixel.

use serde_json::Value;

use crate::stored::bits_are_promised;
use crate::{ARRAYS, Desk, PSF};

/// The 32-bit FNV-1a hash, whose two constants are those of its definition.
fn hash(bytes: impl Iterator<Item = u8>) -> String {
    let step = |hash: u32, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    format!("{:08x}", bytes.fold(0x811c_9dc5, step))
}

/// `released` has the hash of each of the [`ARRAYS`]. Gives the summary.
#[track_caller]
fn assert_released(options: &str, released: &str) -> Value {
    let desk = Desk::new();
    desk.write("colour.png", include_bytes!("../inputs/colour.png"));
    desk.succeed(&format!("deblur colour.png --psf {PSF} --colour separate {options} --out out"));
    let hashes = ARRAYS.map(|name| {
        let array = desk.array(&format!("out/{name}.npy"));
        assert_eq!(array.shape(), [36, 40, 3]);
        hash(array.iter().flat_map(|value| value.to_le_bytes()))
    });
    if bits_are_promised() {
        assert_eq!(hashes.join(" "), released);
    }
    let summary = desk.summary("out");
    assert_eq!(summary["settings"]["prior"], "steered");
    summary
}

#[test]
fn a_colour_image_with_all_defaults() {
    let released = "cc78b6f2 3eaeb0ab 429762ca 95fee9e9 3ebc57ad d5850244 27df2e50 b5fbf827";
    let summary = assert_released("", released);
    assert_eq!(summary["reached_target"], true);
    assert_eq!(summary["defects"][1]["count"], 1);
}

/// The image was blurred in its own values, so this model does not fit it. That pins no less.
#[test]
fn a_colour_image_in_linear_light() {
    let released = "801ee823 a2ad8d09 17137df4 a2721ef2 5c4d62a5 b5d25b59 b6c5c08a 7643659f";
    assert_released("--transfer srgb --chains 2 --warmup 40 --draws 12 --thin 1", released);
}
