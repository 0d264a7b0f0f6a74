//! Statements become instructions, and instructions become a `.qbc` file.
//!
//! `generate` writes basic instructions over named areas of memory. `tidy` removes what turned out to be needless,
//! `layout` gives the areas addresses, `assemble` fuses and encodes, and `container` writes the sections.

mod assemble;
mod assign;
mod code;
mod container;
mod expression;
mod generate;
mod layout;
mod tidy;
mod trace;

use qre_vm::format::{MAX_CELLS, MAX_STEPS};

use crate::diagnostic::{Code, Diagnostic, Fallible};
use crate::ir::{Program, SiteId, Terms};
use crate::limits::{INSTRUCTIONS, work};
use crate::source::Sources;
use crate::transducer::Transducer;
use crate::{Options, automaton::TooLarge};
pub(crate) use trace::{Observable, with_trace};

/// Which stage, by its site, each part of a program serves.
pub(crate) struct Owners {
    /// From each of these offsets in the step routine on.
    pub(crate) code: Vec<(u32, SiteId)>,
    /// Cells of the state.
    pub(crate) cells: Vec<(SiteId, u32)>,
}

pub(crate) fn bytecode(
    program: &Program,
    transducer: &Transducer,
    terms: &mut Terms,
    sources: &Sources,
    options: &Options,
) -> Fallible<(Vec<u8>, Owners)> {
    let limit = |title: String, help: &str| Box::new(Diagnostic::new(Code::Limit, title).help(help));
    let (mut routines, areas) = generate::generate(program, transducer, terms).map_err(|TooLarge| {
        limit(
            format!("the program needs more than {INSTRUCTIONS} instructions"),
            "look for a long loop or family that is written out",
        )
    })?;
    routines.iter_mut().for_each(|routine| tidy::tidy(routine, &areas));
    work::check()?;
    let layout = layout::Layout::of(&areas, &routines);
    let routines = routines.map(|routine| assemble::assemble(&routine, &layout));

    let stack = routines.iter().map(|routine| routine.depth).max().unwrap_or(0);
    let cells = layout.state_cells + layout.scratch_cells + u64::from(stack) + areas.data.len() as u64;
    if cells > MAX_CELLS.into() {
        let title = format!("the program needs {cells} cells of memory, and the limit is {MAX_CELLS}");
        return Err(limit(title, "a `window` takes two cells for each number in it, and a `delay` one"));
    }
    if let Some(steps) = routines.iter().map(|routine| routine.steps).find(|&steps| steps > MAX_STEPS.into()) {
        let title = format!("the program can take {steps} steps for one item, and the limit is {MAX_STEPS}");
        return Err(limit(title, "look for nested loops over long arrays"));
    }
    let clock = areas.fixed_cells - transducer.clock.len() as u32..areas.fixed_cells;
    let memory = container::Memory { layout: &layout, stack, clock, data: &areas.data };
    let bytecode = container::write(program, &routines, memory, sources, options);
    work::check()?;
    let [_, _, step] = routines;
    Ok((bytecode, Owners { code: step.stages, cells: areas.owned }))
}
