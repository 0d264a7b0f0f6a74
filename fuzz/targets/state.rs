//! Saved state. The first byte chooses the program, and the rest is a state after its program's identity. The
//! header is made here, so that the checksum is right.

#![no_main]

use std::path::Path;

use qre_fuzz::engines::comparable;
use qre_fuzz::files::{PROGRAMS, write};
use qre_fuzz::recording::check_error;
use qre_host::{Bytecode, Engine, InputOptions, Machine, Recording, Result, Runner, load_state, save_state};
use qre_vm::Cell;
use qre_vm::format::checksum;

const TABLE: &str = "key,a,b,flag,event,value,value[0],value[1],ts,wait (ms),kind,at,time,rhythm
p,1,2,0,A,,3,4,10,5,a,1,1,n
q,,5,1,V,7,1,,11,,x,2,2,afib
p,2,1,0,A,3,1,1,12,5,x,3,3,n
";

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [choice, body @ ..] = input else { return };
    let bytecode = &PROGRAMS[usize::from(*choice) % PROGRAMS.len()];
    let checked = [&bytecode.bytes()[8..16], body].concat();
    let state = [b"\x89QST\x01\0\0\0", &checksum(&checked).to_le_bytes()[..], &checked].concat();
    let keyed = body.first().is_some_and(|&flag| flag != 0);

    let path = write("first.state", &state);
    if let Ok(expected) = resume(&path, bytecode, keyed, Engine::Interp).inspect_err(check_error) {
        assert_eq!(resume(&path, bytecode, keyed, Engine::Native).unwrap(), expected);
        let again = resume(&path.with_extension("next"), bytecode, keyed, Engine::Interp);
        again.expect("what was saved can be loaded");
    }

    let mut machine = Machine::with_engine(bytecode.clone(), Engine::Native).unwrap();
    let before = machine.save();
    // The bare input tries the header.
    assert!(machine.restore(body).is_err() || body.starts_with(b"\x89QST"));
    if machine.restore(&state).inspect_err(check_error).is_err() {
        return assert_eq!(machine.save(), before, "a refused state changes nothing");
    }
    let items = qre_fuzz::engines::items(&machine.program());
    _ = machine.run_cells(&items, |row| _ = (row.sample(), row.time(), format!("{row:?}")));
    machine.restore(&machine.save()).expect("what was saved can be loaded");
});

type Outputs = Vec<(u64, Vec<Cell>)>;

/// The outputs of a run from the state at `path`, and whether it stopped. Its last state is saved beside that one.
fn resume(path: &Path, bytecode: &Bytecode, keyed: bool, engine: Engine) -> Result<(Outputs, bool)> {
    let (program, mut options) = (bytecode.program()?, InputOptions::default());
    options.table.key = keyed.then(|| "key".to_owned());
    let mut items = Recording::open(&write("table.csv", TABLE), &options)?.bind(&program).expect("the table suits");
    let (mut runner, mut outputs, mut stopped) = (Runner::new(&program, engine)?, Vec::new(), false);
    load_state(path, bytecode, &mut runner, &mut items)?;
    while let Some(block) = items.next_block()? {
        stopped |= runner.feed(block, |output| outputs.push((output.sample, comparable(output.cells)))).is_err();
    }
    // A run that stops is not saved.
    let next = path.with_extension("next");
    if stopped {
        _ = std::fs::copy(path, next)
    } else {
        save_state(&next, bytecode, &runner, &items)?
    }
    Ok((outputs, stopped))
}
