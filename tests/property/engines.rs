//! Every way to run bytecode. All must give the same bits.

use fastrand::Rng;
use qre_host::{Engine, Missing, Row};
use qre_native::Native;
use qre_vm::kernels::Simd;
use qre_vm::{Cell, Kind, Machine, Program, StepError};

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Trace {
    pub(crate) outputs: Vec<(u64, Vec<Cell>)>,
    pub(crate) stopped: Option<StepError>,
}

/// The trace of each engine on `items`, with the engine's name. `native` is `program`, compiled.
pub(crate) fn traces(
    program: &Program<'_>,
    native: &mut Native,
    items: &[Cell],
    rng: &mut Rng,
) -> Vec<(String, Trace)> {
    let mut traces = vec![("stepping".to_owned(), stepped(program, items))];
    for simd in Simd::available() {
        let interpret = |memory: &mut [Cell], block: &[Cell], sink: Sink<'_>| {
            Machine::resume(program, memory, simd).unwrap().run(block, sink)
        };
        traces.push((format!("blocks with {simd:?}"), in_blocks(program, items, rng, interpret)));
        native.set_simd(simd);
        let trace = in_blocks(program, items, rng, |memory, block, sink| native.run(memory, block, sink));
        traces.push((format!("native code with {simd:?}"), trace));
    }
    traces.iter_mut().for_each(|(_, trace)| canonicalise(program, &mut trace.outputs));
    traces
}

/// Memory that is not zero shows up a read of what was never written.
fn memory(program: &Program<'_>) -> Vec<Cell> {
    vec![Cell(0xDEAD_BEEF); program.memory_cells()]
}

pub(crate) fn stepped(program: &Program<'_>, items: &[Cell]) -> Trace {
    let (mut memory, mut trace) = (memory(program), Trace::default());
    let mut machine = Machine::new(program, &mut memory).unwrap();
    let mut run = || {
        for (index, item) in (0..).zip(items.chunks(program.input().cells())) {
            while is_due(&machine, item) {
                trace.outputs.extend(machine.wake()?.map(|cells| (index - 1, cells.to_vec())));
            }
            trace.outputs.extend(machine.step(item)?.map(|cells| (index, cells.to_vec())));
        }
        let last = machine.samples().wrapping_sub(1);
        while let Some(cells) = machine.finish()? {
            trace.outputs.push((last, cells.to_vec()));
        }
        Ok(())
    };
    trace.stopped = run().err();
    trace
}

pub(crate) fn is_due(machine: &Machine<'_>, item: &[Cell]) -> bool {
    machine.due().zip(machine.program().time_cell()).is_some_and(|(due, cell)| due < item[cell].int())
}

type Sink<'a> = &'a mut dyn FnMut(u64, &[Cell]);

/// Between any two calls, nothing but the state is kept.
fn in_blocks(
    program: &Program<'_>,
    items: &[Cell],
    rng: &mut Rng,
    mut run: impl FnMut(&mut [Cell], &[Cell], Sink<'_>) -> Result<(), StepError>,
) -> Trace {
    let (mut memory, mut trace, width) = (memory(program), Trace::default(), program.input().cells());
    Machine::new(program, &mut memory).unwrap();
    let mut is_over = false;
    while !is_over {
        memory[program.bounds().state_cells..].fill(Cell(rng.u64(..)));
        let mut machine = Machine::resume(program, &mut memory, Simd::PORTABLE).unwrap();
        let (taken, mut sink) =
            (machine.samples(), |index, cells: &[Cell]| trace.outputs.push((index, cells.to_vec())));
        let rest = &items[taken as usize * width..];
        let result = if rest.is_empty() {
            machine.finish().map(|output| is_over = output.map(|cells| sink(taken - 1, cells)).is_none())
        } else if is_due(&machine, rest) {
            machine.wake().map(|output| output.into_iter().for_each(|cells| sink(taken - 1, cells)))
        } else {
            run(&mut memory, &rest[..(rng.usize(0..40) * width).min(rest.len())], &mut sink)
        };
        trace.stopped = result.err().filter(|error| !matches!(error, StepError::Due { .. }));
        is_over |= trace.stopped.is_some();
    }
    trace
}

/// The outputs of a host's machine, which is saved and restored between its blocks.
pub(crate) fn hosted(bytecode: &[u8], mut items: &[Cell], rng: &mut Rng) -> Vec<(u64, Vec<Cell>)> {
    let (mut fresh, mut outputs) = (qre_host::Machine::with_engine(bytecode, Engine::Interp).unwrap(), Vec::new());
    fresh.set_missing(Missing::Nan);
    let (mut machine, width) = (fresh.clone(), fresh.program().input().cells());
    let mut sink = |row: Row<'_>| outputs.push((row.sample(), row.cells().to_vec()));
    while !items.is_empty() {
        let block = items.split_off(..(rng.usize(0..9) * width).min(items.len())).unwrap();
        assert!(machine.run_cells(block, &mut sink).is_ok() || machine.is_stopped());
        let saved = std::mem::replace(&mut machine, fresh.clone()).save();
        machine.restore(&saved).unwrap();
    }
    assert!(machine.finish(sink).is_ok() || machine.is_stopped());
    canonicalise(&fresh.program(), &mut outputs);
    outputs
}

/// Makes every NaN the same, since payloads are not promised.
pub(crate) fn canonicalise(program: &Program<'_>, outputs: &mut [(u64, Vec<Cell>)]) {
    let kinds: Vec<_> = program.output().fields().flat_map(|field| vec![field.kind; field.cells()]).collect();
    for (cell, kind) in outputs.iter_mut().flat_map(|output| output.1.iter_mut().zip(&kinds)) {
        if *kind == Kind::Float && cell.float().is_nan() {
            *cell = f64::NAN.into();
        }
    }
}
