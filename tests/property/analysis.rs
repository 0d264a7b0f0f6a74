//! Holds the stated bounds to what is measured, and the analyses to what the VM does.

use std::iter::empty;

use qre_analysis::{Device, Domain, EnergyOptions, Finding, Meter, SearchOptions, Subject};
use qre_vm::{Cell, Kind, Machine, Program};
use serde_json::Value;

use crate::engines::{Trace, canonicalise};

/// No item takes more steps or stack than the bytecode states. `trace` is the VM's on `items`.
pub(crate) fn hold_to_bounds(program: &Program<'_>, items: &[Cell], trace: &Trace) {
    let subject = Subject::new(program, &[]).unwrap();
    let (mut meter, bounds) = (Meter::new(&subject), program.bounds());
    let steps = (0..).zip(items.chunks(program.input().cells()));
    let mut outputs: Vec<_> = steps.filter_map(|(index, item)| Some((index, meter.step(item)?))).collect();
    canonicalise(program, &mut outputs);
    // The meter does not go on after the end.
    let ended = trace.outputs.len().saturating_sub(outputs.len()).min(program.linger() as usize);
    assert_eq!(outputs, trace.outputs[..trace.outputs.len() - ended], "the meter, then the VM, on {items:?}");
    assert!((1..=bounds.steps.into()).contains(&meter.worst_steps()), "an item took {} steps", meter.worst_steps());
    assert!(meter.deepest_stack() <= bounds.stack_cells);

    // The stack comes last in the VM's memory, so one that grew too deep would write beyond it.
    let (size, guard) = (program.memory_cells(), Cell(0x5AFE));
    let mut memory = vec![guard; size + 16];
    let _ = Machine::new(program, &mut memory).unwrap().run(items, |_, _| {});
    assert!(memory[size..].iter().all(|&cell| cell == guard));
}

/// Both lowerings of a program are never told apart, and no run costs more than the worst case.
/// Returns whether they were proved equal.
pub(crate) fn hold_to_analyses(programs: &[Program<'_>; 2], inputs: &[Vec<Cell>]) -> bool {
    let [old, new] = programs.map(|program| Subject::new(&program, &[]).unwrap());
    let numbers = programs[0].input().fields().filter(|field| matches!(field.kind, Kind::Int | Kind::Float));
    let ranges: Vec<_> = numbers.map(|field| format!("{}=0,1,2", field.name)).collect();
    let mut options = SearchOptions::default();
    (options.max_states, options.runs, options.length) = (300, Some(2), Some(50));
    let verdict =
        qre_analysis::diff(&old, &new, &Domain::new(&programs[0], &ranges).unwrap(), &mut empty(), &options).unwrap();
    assert_ne!(verdict.finding, Finding::Refuted, "{}", verdict.answer);

    let (folder, mut options) = (tempfile::tempdir().unwrap(), EnergyOptions::default());
    let path = folder.path().join("steps.toml");
    let arrays = ["copy", "fill", "dot", "sum", "least", "greatest"].map(|op| format!("{op} = {{ element = 1 }}\n"));
    let costs = "energy_per_instruction = '1 J'\nidle_power = '0 W'\n[cost]\ndispatch = 1\ndefault = 0\n";
    std::fs::write(&path, costs.to_owned() + &arrays.concat()).unwrap();
    options.max_states = 300;
    let (device, domain) = (Device::open(&path).unwrap(), Domain::new(&programs[0], &[]).unwrap());
    let energy: Value =
        qre_analysis::energy(&old, &device, &domain, &mut empty(), &options).unwrap().json().parse().unwrap();
    let [item, mean] = ["worst_item", "worst_mean"].map(|key| energy[key]["instructions"]["value"].as_f64().unwrap());
    let mut meter = Meter::new(&old);
    for items in inputs {
        meter.restart();
        items.chunks(programs[0].input().cells()).for_each(|item| _ = meter.step(item));
    }
    let (seen, bound) = (meter.worst_steps() as f64, f64::from(programs[0].bounds().steps));
    assert!(
        seen <= item && mean <= item + 1e-9 && item <= bound,
        "{seen} seen, {item} and {mean} at worst, {bound} stated"
    );
    verdict.finding != Finding::Open
}
