#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| if bytes.starts_with(b"SIMPLE") {
    mlwg_fuzz::read_as_psf(bytes)
});
