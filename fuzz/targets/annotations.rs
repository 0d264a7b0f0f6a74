//! WFDB annotation files, read as labels and as a program's input.

#![no_main]

use qre_fuzz::files::write;
use qre_fuzz::recording::{Plan, check_error};
use qre_host::{AnnotationReader, Format};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((plan, input)) = Plan::split(input, Format::Annotations) else { return };
    let path = write("r.atr", input);
    plan.read(&path);
    let Ok(reader) = AnnotationReader::open(&path).inspect_err(check_error) else { return };
    assert!(reader.rate().is_none_or(|rate| rate > 0.0 && rate.is_finite()));
    let mut failed = false;
    for (index, annotation) in reader.enumerate() {
        assert!(index <= input.len() / 2, "each annotation takes a word");
        assert!(!failed, "nothing follows an error");
        match annotation {
            Ok(annotation) => assert!(!(annotation.is_beat() && annotation.rhythm().is_some())),
            Err(error) => {
                check_error(&error);
                failed = true;
            }
        }
    }
});
