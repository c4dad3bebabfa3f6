//! Whether what is stored is what is asked for.

use ndarray::ArrayView2;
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
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// A hash of the shape and the values. All missing pixels count as the same.
pub fn fingerprint(values: ArrayView2<f64>) -> String {
    let shape = values.shape().iter().map(|&len| len as u64);
    let bits =
        values.iter().map(|value| if value.is_finite() { value.to_bits() } else { u64::MAX });
    sha256(shape.chain(bits).map(u64::to_le_bytes).collect::<Vec<_>>().as_flattened())
}
