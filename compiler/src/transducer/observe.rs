//! The build that a trace watches: each stage copies its notes to registers whose places are known.

use rustc_hash::FxHashMap;

use super::{Transducer, link, lower, prune};
use crate::automaton::Automaton;
use crate::ir::{Kind, Program, Role, SiteId, Term, Terms};
use crate::limits::work;

/// Where the notes of a step are. The first cell of the record says whether to take them.
#[derive(Debug)]
pub(crate) struct Record {
    pub(crate) cells: u64,
    /// Each note's site, with the offsets of the flag that says whether a run passed it and of each leaf. A site
    /// comes once for each copy of it in its automaton, in the order that runs pass them.
    pub(crate) notes: Vec<(SiteId, Vec<u64>)>,
}

/// `None` if the record would have more than `max_cells`, or the budget is spent. Nothing is determinised, since speed
/// matters less than size.
pub(crate) fn observable(
    program: &Program,
    automata: &[Automaton],
    max_cells: u64,
    terms: &mut Terms,
) -> Option<(Transducer, Record)> {
    let mut registers = vec![terms.declare(Kind::Bool.into(), Role::Register)];
    let (is_watched, mut record) = (terms.var(registers[0]), Record { cells: 1, notes: Vec::new() });
    let mut stages = Vec::new();
    for automaton in automata {
        let (decisions, notes) = lower::flagged(automaton, terms).ok()?;
        let (mut offsets, mut noted) = (FxHashMap::default(), Vec::new());
        for (site, passed, values) in notes.into_iter().filter(|note| note.1 != Term::FALSE) {
            let offset = |term: Term| {
                *offsets.entry(term).or_insert_with(|| {
                    let (sort, offset) = (terms[term].sort, record.cells);
                    noted.push((terms.declare(sort, Role::Register), term));
                    record.cells += u64::from(sort.len);
                    offset
                })
            };
            let offsets = std::iter::once(passed).chain(values).map(offset).collect();
            record.notes.push((site, offsets));
        }
        if record.cells > max_cells {
            return None;
        }
        registers.extend(noted.iter().map(|noted| noted.0));
        stages.push(lower::Decisions { watch: Some((is_watched, noted)), ..decisions });
    }
    let mut transducer = Transducer { record: registers, ..link::link(program, stages, terms) };
    prune::prune(&mut transducer, terms);
    (!work::is_spent()).then_some((transducer, record))
}
