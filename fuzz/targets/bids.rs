//! A BIDS sidecar, and after a zero byte its table.

#![no_main]

use qre_fuzz::files::write;
use qre_fuzz::recording::Plan;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((plan, contents)) = Plan::split(input, qre_host::Format::Csv) else { return };
    let mut parts = contents.splitn(2, |&byte| byte == 0);
    write("a_physio.json", parts.next().unwrap_or_default());
    plan.read(&write("a_physio.tsv.gz", parts.next().unwrap_or_default()));
});
