//! Emitted C as one more engine. It needs a C compiler, so it runs only when `QRE_CC` names one.

use std::process::Command;

use qre_compiler::CSource;
use qre_vm::{Cell, Kind, Program, Schema, StepError};

use crate::engines::{Trace, canonicalise};

const FLAGS: &str =
    "-std=c99 -O1 -Wall -Wextra -Wpedantic -Werror -fsanitize=undefined,float-cast-overflow -fno-sanitize-recover=all";

/// Reads inputs, each a count and its cells, and prints the outputs of stepping and then those of a block.
const DRIVER: &str = r#"
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include "p.h"
static inline uint64_t next(void) { uint64_t cell; return scanf("%" SCNx64, &cell) == 1 ? cell : 0; }
static inline double next_float(void) { uint64_t cell = next(); double x; memcpy(&x, &cell, 8); return x; }
static inline void put(uint64_t cell) { printf(" %" PRIx64, cell); }
static inline void put_float(double x) { uint64_t cell; memcpy(&cell, &x, 8); put(cell); }
static void show(const p_output *out) { put(out->sample); SHOW puts(""); }
static p_state state;
static p_input items[256];
static p_output outputs[256];
static void step(const p_input *in) {
#if IS_TIMED
    while (p_due(&state) < in->t) if (p_wake(&state, outputs) == P_OUTPUT) show(outputs);
#endif
    if (p_step(&state, in, outputs) == P_OUTPUT) show(outputs);
}
static void finish(void) {
    while (p_finish(&state, outputs) == P_OUTPUT) show(outputs);
    printf("end %d %d\n", (int)state.scalars.stopped, (int)state.scalars.now);
}
int main(void) {
    for (size_t count; (count = next());) {
        for (p_input *in = items; in < items + count; in++) { READ }
        memset(&state, 0x55, sizeof state);
        p_init(&state);
        for (size_t i = 0; i < count; i++) step(&items[i]);
        finish();
        p_init(&state);
#if IS_TIMED
        for (size_t i = 0; i < count; i++) step(&items[i]);
#else
        for (size_t i = 0, written = p_run(&state, items, count, outputs); i < written; i++) show(&outputs[i]);
#endif
        finish();
    }
    return 0;
}
"#;

/// Each cell of a struct as C names it, with whether it is a float.
fn cells(schema: Schema<'_>, owner: &str) -> Vec<(String, bool)> {
    let cell = |field: qre_vm::Field<'_>, index| {
        let element = field.len.map(|_| format!("[{index}]")).unwrap_or_default();
        (format!("{owner}->{}{element}", field.name.replace('.', "_")), field.kind == Kind::Float)
    };
    schema.fields().flat_map(|field| (0..field.cells()).map(move |index| cell(field, index))).collect()
}

/// For each input, the trace of stepping and that of a block. `program` is the same program as bytecode.
pub(crate) fn traces(compiler: &str, c: &CSource, program: &Program<'_>, inputs: &[Vec<Cell>]) -> Vec<Trace> {
    let float = |is_float| if is_float { "_float" } else { "" };
    let read: String =
        cells(program.input(), "in").into_iter().map(|(cell, is)| format!("{cell} = next{}();\n", float(is))).collect();
    let show: String =
        cells(program.output(), "out").into_iter().map(|(cell, is)| format!("put{}({cell});\n", float(is))).collect();
    let words = inputs
        .iter()
        .flat_map(|items| [Cell((items.len() / program.input().cells()) as u64)].into_iter().chain(items.clone()));
    let folder = tempfile::tempdir().unwrap();
    let (driver, text) =
        (DRIVER.replace("READ", &read).replace("SHOW", &show), words.map(|cell| format!("{:x}\n", cell.0)).collect());
    for (name, contents) in [("p.h", &c.header), ("p.c", &c.source), ("main.c", &driver), ("input", &text)] {
        std::fs::write(folder.path().join(name), contents).unwrap();
    }
    let is_timed = u8::from(program.time_cell().is_some());
    let script = format!("{compiler} {FLAGS} -DIS_TIMED={is_timed} p.c main.c -lm -o p && ./p < input");
    let done = Command::new("sh").args(["-c", &script]).current_dir(folder.path()).output().unwrap();
    assert!(done.status.success(), "{}\n{}", c.source, String::from_utf8_lossy(&done.stderr));

    let (mut traces, mut outputs) = (Vec::new(), Vec::new());
    for line in String::from_utf8(done.stdout).unwrap().lines() {
        if let Some((stage, sample)) = line.strip_prefix("end ").and_then(|rest| rest.split_once(' ')) {
            let stopped = stage
                .parse::<u32>()
                .unwrap()
                .checked_sub(1)
                .map(|stage| StepError::Stopped { stage, sample: sample.parse().unwrap() });
            canonicalise(program, &mut outputs);
            traces.push(Trace { outputs: std::mem::take(&mut outputs), stopped });
        } else {
            let mut cells = line.split_whitespace().map(|word| Cell(u64::from_str_radix(word, 16).unwrap()));
            outputs.push((cells.next().unwrap().0, cells.collect()));
        }
    }
    traces
}
