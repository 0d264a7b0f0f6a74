//! The C that `qrec` emits, compiled by the system's `cc` and loaded as a library.

use std::fs;
use std::io::ErrorKind;
use std::process::Command;

use libloading::Library;
use qre_compiler::CSource;
use qre_vm::{Cell, Kind, Program};

use crate::Result;
use crate::race::{Contender, Entrant, timed};

const FLAGS: &str = "-std=c99 -O3 -march=native -shared -fPIC -o p.so p.c driver.c -lm";

/// Keeps the items in the emitted code's own types, and runs them a block at a time.
const DRIVER: &str = r#"
#include "p.h"
enum { BLOCK = 1024 };
typedef union { uint64_t bits; double real; } cell;
static p_input items[COUNT];
static p_output block[BLOCK];
static p_state state;
void start(const cell *next) {
    for (p_input *in = items; in < items + COUNT; in++) { READ }
    p_init(&state);
}
size_t run(cell (*rows)[2]) {
    size_t written = 0;
    for (size_t at = 0; at < COUNT; at += BLOCK) {
        size_t count = p_run(&state, items + at, COUNT - at < BLOCK ? COUNT - at : BLOCK, block);
        for (const p_output *out = block; out < block + count; out++, written++) {
            rows[written][0].bits = out->sample;
            rows[written][1].bits = FIRST;
        }
    }
    return written;
}
"#;

/// `c` and `program` are both built from the file at `path`, which must read scalar fields, and output no float or
/// array first. There is no entrant if there is no `cc`.
pub(crate) fn entrant(path: &str, c: &CSource, program: &Program<'_>, items: &[Cell]) -> Result<Option<Entrant>> {
    let (items, count) = (items.to_vec(), items.len() / program.input().cells());
    let member = |kind| if kind == Kind::Float { "real" } else { "bits" };
    let read = program.input().fields().map(|field| format!("in->{} = next++->{};", field.name, member(field.kind)));
    let first = program.output().fields().next().map_or("0".to_owned(), |field| format!("out->{}", field.name));
    let driver =
        DRIVER.replace("READ", &String::from_iter(read)).replace("FIRST", &first).replace("COUNT", &count.to_string());

    let folder = tempfile::tempdir()?;
    for (name, text) in [("p.h", &c.header), ("p.c", &c.source), ("driver.c", &driver)] {
        fs::write(folder.path().join(name), text)?;
    }
    match Command::new("cc").args(FLAGS.split(' ')).current_dir(folder.path()).status() {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            eprintln!("note: the C of {path} is left out, for want of `cc`");
            return Ok(None);
        }
        status => status?.success().then_some(()).ok_or("`cc` failed")?,
    }
    // SAFETY: the library was just built from the text above, and runs nothing when it is loaded.
    let library = unsafe { Library::new(folder.path().join("p.so")) }?;
    let mut written = vec![[Cell::ZERO; 2]; count];
    Ok(Some(Entrant::new(Contender::C, count, move |rows| {
        let mut count = 0;
        // SAFETY: the types are those in `DRIVER`, which reads all of `items` and writes at most a row for each.
        let time = unsafe {
            library.get::<unsafe extern "C" fn(*const Cell)>(b"start")?(items.as_ptr());
            let run = library.get::<unsafe extern "C" fn(*mut [Cell; 2]) -> usize>(b"run")?;
            timed(|| {
                count = run(written.as_mut_ptr());
                Ok(())
            })?
        };
        rows.extend(written[..count].iter().map(|&[sample, value]| (sample.0, value)));
        Ok(time)
    })))
}
