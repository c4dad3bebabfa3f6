//! Whether what is stored is what is asked for.

use mlwg_posterior::Psf;
use ndarray::{ArrayView2, Axis, aview1};
use serde::Serialize;
use sha2::{Digest, Sha256};

/// The first key, other than `except`, in which two structures differ, in words.
pub fn first_difference(
    old: &impl Serialize,
    new: &impl Serialize,
    except: &[&str],
) -> Option<String> {
    let (old, new) = (serde_json::to_value(old).ok()?, serde_json::to_value(new).ok()?);
    let (key, was) = old
        .as_object()?
        .iter()
        .find(|(key, was)| !except.contains(&key.as_str()) && new[key] != **was)?;
    let show = |value: &serde_json::Value| match value {
        serde_json::Value::Null => "not set".to_owned(),
        serde_json::Value::Object(map) if map.contains_key("value") => map["value"].to_string(),
        _ => value.to_string(),
    };
    Some(format!("`{key}` was {} and is now {}", show(was), show(&new[key])))
}

/// The SHA-256 of some bytes, in hexadecimal.
pub fn sha256(bytes: &[u8]) -> String {
    hexadecimal(&Sha256::digest(bytes))
}

fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// A hash of the shape and the values. All missing pixels count as the same.
pub fn fingerprint(values: ArrayView2<f64>) -> String {
    let mut hash = Sha256::new();
    values.shape().iter().for_each(|&len| hash.update((len as u64).to_le_bytes()));
    for row in values.rows() {
        let bits =
            row.iter().map(|value| if value.is_finite() { value.to_bits() } else { u64::MAX });
        hash.update(Vec::from_iter(bits.map(u64::to_le_bytes)).as_flattened());
    }
    hexadecimal(&hash.finalize())
}

/// The [`fingerprint`] of a PSF's values. If it varies, the hash also takes in all its nodes.
pub fn psf_fingerprint(psf: &Psf) -> String {
    if !psf.varies() {
        return fingerprint(psf.values());
    }
    let (rows, columns, nodes) = psf.nodes();
    let positions = [rows, columns].map(|axis| aview1(axis).insert_axis(Axis(0)));
    let arrays = positions.into_iter().chain(nodes.iter().chain([psf]).map(Psf::values));
    sha256(String::from_iter(arrays.map(fingerprint)).as_bytes())
}
