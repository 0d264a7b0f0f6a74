//! WFDB records. After the plan come a record's header, two segments' headers and a signal file, with `%%` between.

#![no_main]

use qre_fuzz::files::write;
use qre_fuzz::recording::Plan;
use qre_host::Format;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((plan, mut rest)) = Plan::split(input, Format::Wfdb) else { return };
    let headers = [(); 3].map(|()| {
        let end = rest.windows(2).position(|pair| pair == b"%%").unwrap_or(rest.len());
        let header = &rest[..end];
        rest = rest.get(end + 2..).unwrap_or_default();
        header
    });
    if headers.iter().all(|header| stays_in_its_folder(header)) {
        write("a.hea", headers[1]);
        write("b.hea", headers[2]);
        write("r.dat", rest);
        plan.read(&write("r.hea", headers[0]));
    }
});

/// A header names files, and the fuzzer must read none but its own.
fn stays_in_its_folder(header: &[u8]) -> bool {
    let is_slash = |byte: &u8| b"/\\".contains(byte);
    if str::from_utf8(header).is_err() || header.contains(&0) {
        return !header.iter().any(is_slash);
    }
    let escapes = |pair: &[u8]| is_slash(&pair[1]) && !pair[0].is_ascii_alphanumeric() && pair[0] != b')';
    !header.first().is_some_and(is_slash) && !header.windows(2).any(escapes)
}
