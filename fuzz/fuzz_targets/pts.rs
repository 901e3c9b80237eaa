#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| isomush_fuzz::check_mesh("scan.pts", bytes));
