//! Runs the target of this name in `fluxlock_fuzz::TARGETS`.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| fluxlock_fuzz::run("learn", data));
