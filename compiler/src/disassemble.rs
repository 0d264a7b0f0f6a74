//! Bytecode as text.

use std::fmt::Write;

use qre_text::show_value;
use qre_vm::format::{DATA_BIT, FIRST_PARAM_CELL, NOW_CELL};
use qre_vm::isa::{Instruction, Operand, OperandKind, View};
use qre_vm::{Cell, Param, Precision, Program, Routine};

/// Describes a program and lists its instructions, with their places in the source if it has a source map.
pub fn disassemble(program: &Program<'_>) -> String {
    let bounds = program.bounds();
    let mut lines = vec![format!("input   {}", program.input().text()), format!("output  {}", program.output().text())];
    lines.extend(program.rate().map(|rate| format!("rate    {rate} Hz")));
    lines.extend(
        program.tick_rate().filter(|_| program.rate().is_none()).map(|rate| format!("ticks   {rate} a second")),
    );
    lines.extend(
        (program.linger() > 0)
            .then(|| format!("linger  {} after the end", qre_text::counted(program.linger(), "step"))),
    );
    lines.extend((program.precision() == Precision::Single).then(|| "floats  32 bits".to_owned()));
    lines.extend(program.params().map(|param| describe(&param)));
    lines.push(format!(
        "cells   {} state, {} scratch, {} stack, {} constant",
        bounds.state_cells,
        bounds.scratch_cells,
        bounds.stack_cells,
        program.data().len()
    ));
    lines.push(format!("steps   at most {} an item", bounds.steps));
    let mut text = lines.join("\n") + "\n";
    for (name, routine) in ["derive", "reset", "step"].into_iter().zip(program.routines()) {
        text += &format!("\n{name}:\n");
        list(program, &routine, name == "step", &mut text);
    }
    text
}

fn describe(param: &Param<'_>) -> String {
    let show = |cell| show_value(&param.field, cell);
    format!("param   {} = {} in {}..={}", param.field.name, show(param.default), show(param.min), show(param.max))
}

fn list(program: &Program<'_>, routine: &Routine<'_>, is_mapped: bool, text: &mut String) {
    let (mut offset, mut place) = (0, None);
    while let Some(instruction) = Instruction::decode(&routine.code()[offset..]) {
        let operands: Vec<_> = instruction.operands().map(|operand| show(program, operand)).collect();
        let mut line = format!("{offset:6}  {:26} {}", instruction.op.mnemonic(), operands.join(", "));
        let here = program.source_map().filter(|_| is_mapped).and_then(|map| map.instruction(offset as u32));
        if let Some(here) = here.filter(|_| here != std::mem::replace(&mut place, here)) {
            line = format!("{line:80} ; {}:{}", here.file, here.line);
        }
        // Writing to a string cannot fail.
        let _ = writeln!(text, "{}", line.trim_end());
        offset += instruction.op.bytes();
    }
}

fn show(program: &Program<'_>, operand: (OperandKind, Operand)) -> String {
    match operand {
        (OperandKind::Cell, Operand::Word(address)) => cell(program, address),
        (OperandKind::Target, Operand::Word(target)) => format!("-> {target}"),
        (_, Operand::Word(number)) => number.to_string(),
        (_, Operand::Constant(value)) => constant(program.precision(), value),
        (_, Operand::View(View { base, reach: 0, .. })) => format!("[{}]", cell(program, base)),
        (_, Operand::View(view)) => {
            format!("[{} + {} <= {}]", cell(program, view.base), cell(program, view.offset), view.reach)
        }
    }
}

/// A constant has no type. Integers in real code are small, and floats with the same bits are not real.
fn constant(precision: Precision, value: Cell) -> String {
    match precision {
        Precision::Double if value.int().unsigned_abs() >= 1 << 51 => format!("{:?}", value.float()),
        Precision::Single if (1 << 27..1 << 32).contains(&value.0) => format!("{:?}", precision.value(value) as f32),
        _ => value.int().to_string(),
    }
}

/// The name of an address: `r` is state, `t` is a temporary and `k` is constant data.
fn cell(program: &Program<'_>, address: u32) -> String {
    if address & DATA_BIT != 0 {
        return format!("k{}", address & !DATA_BIT);
    }
    let address = address as usize;
    let (input, params) = (program.bounds().state_cells, program.params());
    let (output, registers) = (input + program.input().cells(), FIRST_PARAM_CELL + params.clone().count());
    let temporaries = output + program.output().cells();
    match address.checked_sub(FIRST_PARAM_CELL).map(|index| params.clone().nth(index)) {
        None => (if address == NOW_CELL { "now" } else { "stopped" }).to_owned(),
        Some(Some(param)) => format!("${}", param.field.name),
        _ if address < input => format!("r{}", address - registers),
        _ if address < output => format!("in{}", address - input),
        _ if address < temporaries => format!("out{}", address - output),
        _ => format!("t{}", address - temporaries),
    }
}
