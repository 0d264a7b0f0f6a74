//! Memory and time: in total, for each stage and for each line of the source.

mod budget;

use std::collections::BTreeMap;

use qre_compiler::{Anatomy, StageAnatomy};
use qre_machine::Result;
use qre_text::aligned;
use qre_vm::Cell;
use serde_json::{Value, json};

use crate::code::Code;
use crate::meter::called;
use crate::report::{Kind, grouped, rounded, several};
use crate::{Answer, Meter, Recordings, Subject};
pub use budget::Budget;

/// The most stages and lines that the readable report lists.
const SHOWN_STAGES: usize = 60;
const SHOWN_LINES: usize = 8;

/// What one stage costs.
struct Share<'a> {
    stage: &'a StageAnatomy,
    /// In bytes.
    state: u64,
    code: u64,
    /// On the path that is worst for this stage.
    steps: u64,
}

fn shares<'a>(code: &Code<'_>, anatomy: &'a Anatomy) -> Vec<Share<'a>> {
    let mut lines = vec![Vec::new(); anatomy.stages.len()];
    for (index, line) in code.lines.iter().enumerate() {
        anatomy.stage_at(line.offset).into_iter().for_each(|stage| lines[stage].push(index));
    }
    let share = |(stage, own): (&'a StageAnatomy, Vec<usize>)| Share {
        stage,
        state: (stage.state_cells * size_of::<Cell>()) as u64,
        code: own.iter().map(|&index| code.bytes(index) as u64).sum(),
        steps: code.most_steps_in(&own),
    };
    anatomy.stages.iter().zip(lines).map(share).collect()
}

/// The cost of a program, with what it really took on any `recordings`.
///
/// Stages need the `anatomy` that came with the bytecode, and lines its source map.
pub fn cost(subject: &Subject<'_>, anatomy: Option<&Anatomy>, recordings: Recordings<'_>) -> Result<Answer> {
    let (program, code, mut meter) = (subject.program(), &subject.code, Meter::new(subject));
    let (bounds, bytes) = (program.bounds(), |cells: usize| (cells * size_of::<Cell>()) as u64);
    let routines = program.routines().iter().map(|routine| routine.code().len() as u64).sum();
    let totals = [
        ("state_bytes", "state", bytes(bounds.state_cells), "byte", Kind::Exact, "carried from one item to the next"),
        ("memory_bytes", "memory", bytes(program.memory_cells()), "byte", Kind::Exact, "state, scratch and stack"),
        ("code_bytes", "code", routines, "byte", Kind::Exact, ""),
        ("data_bytes", "constants", bytes(program.data().len()), "byte", Kind::Exact, ""),
        ("stack_cells", "stack", bounds.stack_cells as u64, "cell", Kind::Bound, ""),
        ("steps", "one item", bounds.steps.into(), "step", Kind::Bound, "on any input"),
    ];
    let mut json: Value = totals.iter().map(|&(key, _, value, _, kind, _)| (key, kind.of(value))).collect();
    let row = |name: &str, value, kind: Kind, remark: &str| vec![name.into(), value, kind.word().into(), remark.into()];
    let mut rows: Vec<_> = totals
        .iter()
        .map(|&(_, name, value, unit, kind, remark)| row(name, several(value, unit), kind, remark))
        .collect();

    let read = meter.read(recordings)?;
    if !read.is_empty() {
        let on = format!("in {} of {}", several(meter.items, "item"), called(&read));
        rows.push(row("worst seen", several(meter.worst_steps(), "step"), Kind::Exact, &on));
        rows.push(row("mean seen", format!("{} steps", rounded(meter.mean(), 3)), Kind::Exact, ""));
        json["seen"] = json!({
            "items": meter.items,
            "worst_steps": Kind::Exact.of(meter.worst_steps()),
            "mean_steps": Kind::Exact.of(meter.mean()),
            "stack_cells": Kind::Exact.of(meter.deepest_stack()),
        });
    }
    let mut answer = Answer { text: aligned(&rows, |_| false), json };
    match anatomy {
        Some(anatomy) => add_stages(&mut answer, shares(code, anatomy)),
        None => answer.text += "\nThe cost of each stage needs the source.\n",
    }
    add_lines(&mut answer, subject, anatomy);
    Ok(answer)
}

fn add_stages(answer: &mut Answer, mut shares: Vec<Share<'_>>) {
    let entry = |share: &Share<'_>| {
        json!({
            "name": share.stage.name,
            "place": share.stage.place,
            "clock": share.stage.clock,
            "states": share.stage.states,
            "flags": share.stage.flags,
            "state_bytes": Kind::Exact.of(share.state),
            "code_bytes": Kind::Exact.of(share.code),
            "steps": Kind::Bound.of(share.steps),
        })
    };
    let states: usize = shares.iter().map(|share| share.stage.states).sum();
    (answer.json["stages"], answer.json["states"]) = (shares.iter().map(entry).collect(), Kind::Exact.of(states));
    let (state, code) = shares.iter().fold((0, 0), |(state, code), share| (state + share.state, code + share.code));
    let total =
        ["all stages".into(), String::new(), String::new(), grouped(states as u64), grouped(state), grouped(code)];

    let left_out = shares.len().saturating_sub(SHOWN_STAGES);
    if left_out > 0 {
        shares.sort_by_key(|share| std::cmp::Reverse((share.steps, share.state)));
        shares.truncate(SHOWN_STAGES);
    }
    let mut rows = vec![["stage", "at", "runs on", "states", "state", "code", "steps"].map(String::from).to_vec()];
    for Share { stage, state, code, steps } in shares {
        let states = stage.flags.map_or_else(|| grouped(stage.states as u64), |flags| several(flags as u64, "flag"));
        let [name, place, clock] = [&stage.name, &stage.place, &stage.clock].map(String::clone);
        rows.push(vec![name, place, clock, states, grouped(state), grouped(code), grouped(steps)]);
    }
    rows.extend((left_out > 0).then(|| vec![format!("and {left_out} cheaper ones")]));
    rows.push(total.to_vec());
    answer.text += "\nEach stage's states and bytes are exact, and its steps a bound:\n";
    answer.text += &aligned(&rows, |column| column > 2);
}

fn add_lines(answer: &mut Answer, subject: &Subject<'_>, anatomy: Option<&Anatomy>) {
    let (code, Some(map)) = (&subject.code, subject.program().source_map()) else { return };
    let mut steps = BTreeMap::<_, u64>::new();
    for (index, times) in code.dearest_path(&code.steps) {
        let (taken, place) = ((code.steps[index] * times) as u64, map.instruction(code.lines[index].offset));
        place.into_iter().for_each(|at| *steps.entry((at.file, at.line)).or_default() += taken);
    }
    let mut lines: Vec<_> = steps.into_iter().collect();
    lines.sort_by_key(|line| std::cmp::Reverse(line.1));
    let entry =
        |&((file, line), steps): &(_, u64)| json!({ "file": file, "line": line, "steps": Kind::Bound.of(steps) });
    answer.json["lines"] = lines.iter().map(entry).collect();
    let row = |((file, line), steps): ((&str, u32), u64)| {
        let text = anatomy.and_then(|anatomy| anatomy.line(file, line)).unwrap_or_default().trim();
        let shown = text.char_indices().nth(72).map_or_else(|| text.into(), |(cut, _)| format!("{}…", &text[..cut]));
        vec![grouped(steps), format!("{file}:{line}"), shown]
    };
    answer.text += "\nThe lines that take most steps in the worst case:\n";
    answer.text += &aligned(&lines.into_iter().take(SHOWN_LINES).map(row).collect::<Vec<_>>(), |column| column == 0);
}
