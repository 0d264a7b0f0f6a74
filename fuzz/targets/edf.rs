//! EDF and BDF, and their annotations.

#![no_main]

use qre_fuzz::files::write;
use qre_fuzz::recording::{Plan, check_error};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((plan, contents)) = Plan::split(input, qre_host::Format::Edf) else { return };
    let path = write("signal", contents);
    plan.read(&path);
    let annotations = qre_host::edf_annotations(&path).inspect_err(check_error).ok().flatten().unwrap_or_default();
    assert!(annotations.is_sorted_by_key(|annotation| annotation.time), "annotations are in order");
});
