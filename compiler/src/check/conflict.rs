//! Works out why a query was refused, and finds an input that shows it.

use super::ambiguity::{Meeting, Product, Step};
use super::confirm::are_cuts;
use super::search::{Route, shortest};
use super::witness::Example;
use crate::automaton::Automaton;
use crate::ir::{Floats, Program, Solver, Stage, Terms};
use crate::limits::CHECK_STEPS;
use crate::limits::work::Allowance;

pub(super) struct Conflict {
    pub(super) example: Example<Step>,
    /// Whether the route only brings two runs to one node, since none was found on which their outputs differ.
    pub(super) only_meets: bool,
    /// Whether there would be no conflict if no `int` wrapped.
    pub(super) needs_wrapping: bool,
}

impl Conflict {
    /// `route` is the one that the check found.
    pub(super) fn of(mut route: Route<Step>, of: (&Program, &Stage, &Automaton), terms: &mut Terms) -> Self {
        let mut unwrapped = Product::new(of.2, Meeting::Merge, Solver::without_wrapping(), terms);
        let needs_wrapping = matches!(shortest(&mut unwrapped, Allowance(CHECK_STEPS / 10)), Ok(None));

        let mut product = Product::new(of.2, Meeting::Pass, Solver::new(Floats::Any), terms);
        let met = route.iter().position(|(edge, _)| edge.label.met.is_some());
        let (mut example, only_meets) = match (shortest(&mut product, Allowance(CHECK_STEPS)), met) {
            (Ok(Some(route)), _) => (Example::of(&mut product, route, true, of), false),
            (_, Some(met)) => {
                route.truncate(met + 1);
                route[met].1 = 1;
                (Example::of(&mut product, route, false, of), true)
            }
            (_, None) => (Example { route, witness: None }, false),
        };
        example.witness.take_if(|witness| !are_cuts(&example.route, witness, (of.1, of.2), terms));
        Self { example, only_meets, needs_wrapping }
    }
}
