//! The bits of a result, in one line of text.

use std::io::Write;

use mlwg_pipeline::Deblurred;
use sha2::{Digest, Sha256};

/// The first four bytes of the SHA-256 of `values`.
pub(crate) fn hash(values: impl IntoIterator<Item = f64>) -> String {
    let hash = Sha256::digest(Vec::from_iter(values.into_iter().flat_map(f64::to_le_bytes)));
    format!("{:08x}", u32::from_be_bytes([hash[0], hash[1], hash[2], hash[3]]))
}

/// The [`hash`] of each of `map`, `mean`, `std`, `lower`, `upper`, `rhat`, `ess_bulk` and
/// `ess_tail`, in that order.
pub(crate) fn fingerprint(result: &Deblurred) -> String {
    let Deblurred { map, mean, std, lower, upper, rhat, ess_bulk, ess_tail, .. } = result;
    let hashes = [map, mean, std, lower, upper, rhat, ess_bulk, ess_tail].map(|image| {
        assert!(image.iter().all(|value| value.is_finite()), "a NaN has no fixed bits");
        hash(image.iter().copied())
    });
    hashes.join(" ")
}

/// Whether this is an x86-64 processor with AVX2 or newer. If not, it says what is skipped.
pub(crate) fn bits_are_promised() -> bool {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
        return true;
    }
    // The test harness would swallow what `eprintln!` says in a test that passes.
    let note = b"skipped the comparison of bits: they are promised only on x86-64 with AVX2\n";
    std::io::stderr().write_all(note).unwrap();
    false
}
