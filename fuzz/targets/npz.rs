//! NumPy archives.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| qre_fuzz::recording::read_file(input, qre_host::Format::Npz));
