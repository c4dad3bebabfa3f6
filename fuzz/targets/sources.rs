#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| mlwg_fuzz::read_as_sources(bytes));
