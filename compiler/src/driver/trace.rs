//! Builds a program a second time, with notes, for a trace to watch.
//!
//! The second build shares nothing with the first but the syntax, so it cannot change the code that devices run. It
//! is not checked again: notes add no cuts and no outputs.

use qre_vm::format::trace::MAX_PARTS;
use rustc_hash::FxHashMap;

use super::{Compilation, Compiled, Front, Options};
use crate::automaton::{self, Automaton, Counting, Plan};
use crate::emit::{self, Observable};
use crate::expand::Expander;
use crate::ir::{Form, Outline, Program, SiteId, Terms};
use crate::limits::{WORK, work};
use crate::syntax::ast::DefId;
use crate::transducer;

impl Compilation<'_> {
    /// The bytecode of the `first` build, with the section for tracing added.
    pub(super) fn with_trace(&mut self, first: Compiled, front: &Front) -> Option<Vec<u8>> {
        let (main, counts) = (self.entry(front)?, countings(&first.program, &first.automata));
        // The braces drop the rest of the first build, so that the two never hold memory at once.
        let bytecode = { first }.bytecode;
        // The second build has less room than the first, so that a huge program is soon given up.
        let traced = work::metered(WORK / 2, || {
            let observable = self.observable(main, front, &counts);
            emit::with_trace(&bytecode, observable, &self.sources)
        });
        Some(traced.unwrap_or_else(|_| emit::with_trace(&bytecode, None, &self.sources)))
    }

    /// `None` if it is past a limit.
    fn observable(&mut self, main: DefId, front: &Front, counts: &[Counting]) -> Option<Observable> {
        let (mut terms, mut outline) = (Terms::new(), Outline::default());
        let expander = Expander::new(&front.0, &front.1, &self.sources, &mut self.rate, &mut terms);
        let program = expander.observed(&mut outline).entry(main).ok()?;
        work::check().ok()?;

        terms.start_simplifying(self.options.precision);
        let mut plan = Plan::default();
        plan.chosen.extend(repetitions(&program).zip(counts.iter().copied()).filter(|site| site.1 != Counting::Alone));
        let automata = program.stages.iter().map(|stage| automaton::build(stage, &plan, &mut terms).ok());
        let automata: Vec<_> = automata.collect::<Option<_>>()?;
        let (transducer, record) = transducer::observable(&program, &automata, MAX_PARTS, &mut terms)?;
        let stripped = Options { source_map: false, ..self.options.clone() };
        let (bytecode, _) = emit::bytecode(&program, &transducer, &mut terms, &self.sources, &stripped).ok()?;
        Some(Observable { bytecode, outline, record })
    }
}

/// Both builds have the same ones, in the same order.
fn repetitions(program: &Program) -> impl Iterator<Item = SiteId> {
    (0..).map(SiteId).zip(&program.sites).filter(|(_, site)| site.form == Form::Repeat).map(|(id, _)| id)
}

/// How the check let each repetition count.
fn countings(program: &Program, automata: &[Automaton]) -> Vec<Counting> {
    let chosen: FxHashMap<_, _> = automata.iter().flat_map(|automaton| &automaton.plan.chosen).collect();
    repetitions(program).map(|site| chosen.get(&site).map_or(Counting::Alone, |counting| **counting)).collect()
}
