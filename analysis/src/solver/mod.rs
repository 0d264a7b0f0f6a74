//! Bounded search and k-induction (Sheeran, Singh and Stålmarck, 2000), by an SMT solver in a process of its own.
//!
//! For a growing `k`, the solver is asked two things. Can one of the first `k` steps fail? If so, that is a
//! counter-example. Can `k` steps pass, from any state, and the next one fail? If neither can happen, no step ever fails.

mod process;
mod script;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use process::Reply;
pub use process::Solver;
use qre_vm::isa::Scalar;
use qre_vm::{Cell, Kind};
use rustc_hash::FxHashSet;
use script::{Script, Sort};

use crate::invariant::{self, Bounds};
use crate::limits::{MATCHING_WORK, SOLVER_STEPS, STEP_POWER};
use crate::matching::{History, Lasting};
use crate::report::several;
use crate::terms::{Name, Node, Step, Stepper, Term, Terms};
use crate::verify::{Candidate, Gap, Outcome, Product, Proof};

const PREAMBLE: &str = "(set-option :produce-models true)\n(set-logic ALL)\n";
/// A question with one answer, which a program must give before it is believed. `x` is 1.5.
const PROBE: &str = "(declare-const x (_ BitVec 64))
(assert (= (fp.neg ((_ to_fp 11 53) x)) ((_ to_fp 11 53) #xbff8000000000000)))\n(check-sat)\n(get-value (x))\n(exit)\n";
/// How many heavy operations back from the question are kept exact, in turn.
const REACHES: [u32; 4] = [0, 1, 4, u32::MAX];
/// One induction may take no more than the time limit divided by this, so that it leaves time for the search.
const SHARE: u32 = 4;

/// A product as terms.
struct Transition {
    terms: Terms,
    first: Vec<Term>,
    /// From any state that has the equalities and flags of every reachable one.
    step: Step,
    /// Flags that hold of every reachable state: the ranges that abstract interpretation finds.
    ranges: Vec<Term>,
}

/// `fails` says whether the VM fails on a candidate. `has_triggered` says that some run is known to test the question.
pub(crate) fn solve(
    product: &Product<'_>,
    solver: Option<&Solver>,
    has_triggered: bool,
    fails: impl Fn(&Candidate) -> bool,
) -> Outcome {
    let Some(solver) = solver else {
        let help = "An SMT solver may settle this: `pip install z3-solver` puts z3 on PATH, where --solver looks.";
        return Outcome::Open(Gap { reason: "no solver was asked".to_owned(), help: Some(help.to_owned()) });
    };
    let transition = match Transition::of(product) {
        Ok(transition) => transition,
        Err(reason) => return Outcome::Open(reason.into()),
    };
    let levels = transition.levels();
    let mut session = Session { solver, product, transition: &transition, levels, began: Instant::now(), safe: 0 };
    session.settle(has_triggered, fails).unwrap_or_else(|failure| {
        let passed = several(session.safe as u64, "step");
        let help = (session.safe > 0).then(|| format!("The solver found that no input fails within {passed} (bound)."));
        Outcome::Open(Gap { reason: format!("{} {failure}", solver.name()), help })
    })
}

impl Transition {
    fn of(product: &Product<'_>) -> Result<Self, String> {
        let (stepper, mut terms) = (Stepper::new(product)?, Terms::new(MATCHING_WORK));
        let start =
            |cell| product.parts.iter().find(|part| part.state.contains(&cell)).map_or(0, |part| part.state.start);
        let place = |cell| History { hash: (cell - start(cell)) as u64, is_wide: true };
        let Lasting { first, state, step, .. } =
            Lasting::find(&stepper, &mut terms, place).ok_or("the program is too large to put to a solver")?;
        let followed =
            invariant::bounds(product).into_iter().filter(|it| stepper.liveness.cells.binary_search(&it.cell).is_ok());
        let ranges = followed.map(|bounds| is_within(&mut terms, state[bounds.cell], &bounds)).collect();
        Ok(Self { ranges: if terms.is_spent() { Vec::new() } else { ranges }, terms, first, step })
    }

    /// The sets of terms to free, from the most to none. A freed term may have any value, which cuts off the filters
    /// in front of it. That keeps a proof right, but may give an input that does not fail.
    fn levels(&self) -> Vec<FxHashSet<Term>> {
        use Scalar::*;
        let (mut seen, mut heavy) = (FxHashSet::default(), Vec::new());
        let mut pending = VecDeque::from([(self.step.fails, 0), (self.step.goes_on, 0)]);
        while let Some((term, distance)) = pending.pop_front() {
            match *self.terms.node(term) {
                _ if !seen.insert(term) => {}
                Node::Apply(FAdd | FSub | FMul | FDiv | Sqrt | IMul | IDiv | IRem, _, operands) => {
                    heavy.push((term, distance));
                    pending.extend(operands.map(|operand| (operand, distance + 1)));
                }
                Node::Unknown(Name::State(cell)) => {
                    [self.first[cell], self.step.next[cell]]
                        .into_iter()
                        .for_each(|it| pending.push_front((it, distance)));
                }
                ref node => node.parts().into_iter().for_each(|part| pending.push_front((part, distance))),
            }
        }
        let beyond = |reach: u32| heavy.iter().filter(|it| it.1 >= reach).map(|it| it.0).collect();
        let mut levels = Vec::from(REACHES.map(beyond));
        levels.dedup();
        levels
    }
}

fn is_within(terms: &mut Terms, value: Term, bounds: &Bounds) -> Term {
    let ([low, high], precision) = (bounds.ends.map(|end| terms.constant(end)), bounds.precision.unwrap_or_default());
    let op = if bounds.precision.is_some() { Scalar::FLe } else { Scalar::ILe };
    let [above, below] = [(low, value), (value, high)].map(|(a, b)| terms.apply(op, precision, a, b));
    let is_between = terms.and(above, below);
    let is_number = if bounds.may_be_nan { terms.apply(Scalar::FEq, precision, value, value) } else { Term::TRUE };
    terms.choose(is_number, is_between, Term::TRUE)
}

struct Session<'a> {
    solver: &'a Solver,
    product: &'a Product<'a>,
    transition: &'a Transition,
    levels: Vec<FxHashSet<Term>>,
    began: Instant,
    /// None of so many first steps can fail.
    safe: usize,
}

impl Session<'_> {
    /// A failure is in words that follow the solver's name.
    fn settle(&mut self, has_triggered: bool, fails: impl Fn(&Candidate) -> bool) -> Result<Outcome, String> {
        match self.solver.ask(format!("{PREAMBLE}{PROBE}"), 1, self.time_left())? {
            Reply::Possible(values) if values == [Cell::from(1.5)] => {}
            Reply::Undecided => return Err(self.undecided()),
            _ => return Err("gave a wrong answer to a question that tests it".to_owned()),
        }
        let (goal, mut search_level, mut affordable) = (self.transition.step.fails, 0, self.levels.len());
        for steps in [0].into_iter().chain((0..=SOLVER_STEPS.ilog2()).map(|power| 1 << power)) {
            while self.safe < steps {
                match self.search(goal, steps, search_level, &[], self.time_left())? {
                    Reply::Impossible => self.safe = steps,
                    Reply::Undecided => return Err(self.undecided()),
                    Reply::Possible(values) => {
                        let candidate = self.candidate(&values);
                        if fails(&candidate) {
                            let plainer = self.finite(&candidate, steps).filter(&fails);
                            return Ok(Outcome::Candidate(plainer.unwrap_or(candidate)));
                        }
                        search_level += 1;
                    }
                }
                if search_level == self.levels.len() {
                    return Err("found only an input that does not fail on the VM".to_owned());
                }
            }
            for level in 0..affordable {
                match self.induct(goal, steps, level)? {
                    Reply::Impossible => return self.proof(steps, level, has_triggered).map(Outcome::Proved),
                    Reply::Possible(_) => {}
                    Reply::Undecided => {
                        affordable = level;
                        break;
                    }
                }
            }
        }
        Err(format!("found no proof by induction over {SOLVER_STEPS} steps"))
    }

    fn time_left(&self) -> Duration {
        self.solver.time_limit.saturating_sub(self.began.elapsed())
    }

    fn share(&self) -> Duration {
        self.time_left().min(self.solver.time_limit / SHARE)
    }

    fn undecided(&self) -> String {
        match self.time_left().is_zero() {
            true => format!("gave no answer within {} s (--solver-time)", self.solver.time_limit.as_secs_f64()),
            false => "gave up".to_owned(),
        }
    }

    fn ask(&self, script: Script<'_>, wanted: &[(usize, Term)], limit: Duration) -> Result<Reply, String> {
        let script = script.finish(wanted).ok_or("would need too long a formula")?;
        self.solver.ask(script, wanted.len(), limit)
    }

    /// Whether the flag `goal` can hold in one of the first `steps`, with some inputs that must be `finite`. The values are
    /// the `param`s, and then for each step the goal and the inputs.
    fn search(
        &self,
        goal: Term,
        steps: usize,
        level: usize,
        finite: &[Term],
        limit: Duration,
    ) -> Result<Reply, String> {
        let (mut script, step) = (Script::new(self.transition, true, &self.levels[level]), &self.transition.step);
        let formula = (1..=steps).rev().fold("false".to_owned(), |later, index| {
            let [goal, goes_on] = [goal, step.goes_on].map(|flag| script.name(index, flag, Sort::Bool));
            format!("(or {goal} (and {goes_on} {later}))")
        });
        script.assert(&formula);
        for (index, &input) in (1..=steps).flat_map(|index| finite.iter().map(move |input| (index, input))) {
            let float = script.name(index, input, Sort::Double);
            script.assert(&format!("(not (or (fp.isNaN {float}) (fp.isInfinite {float})))"));
        }
        let each = |index| [goal].into_iter().chain(step.inputs.iter().copied()).map(move |term| (index, term));
        let wanted: Vec<_> = step.params.iter().map(|&param| (0, param)).chain((1..=steps).flat_map(each)).collect();
        self.ask(script, &wanted, limit)
    }

    /// An input like `found` with no NaN or infinity, if that has any. It says more about the fault.
    fn finite(&self, found: &Candidate, steps: usize) -> Option<Candidate> {
        let (kinds, step) = (self.product.inputs.iter().map(|input| input.0), &self.transition.step);
        found.steps.iter().zip(kinds.clone().cycle()).find(|it| it.1 == Kind::Float && !it.0.float().is_finite())?;
        let floats: Vec<_> = step.inputs.iter().zip(kinds).filter(|it| it.1 == Kind::Float).map(|it| *it.0).collect();
        match self.search(step.fails, steps, self.levels.len() - 1, &floats, self.share()) {
            Ok(Reply::Possible(values)) => Some(self.candidate(&values)),
            _ => None,
        }
    }

    fn candidate(&self, values: &[Cell]) -> Candidate {
        let Step { params, inputs, .. } = &self.transition.step;
        let (setting, steps) = values.split_at(params.len());
        let steps = steps.chunks(1 + inputs.len());
        let passed = steps.clone().take_while(|step| !step[0].bool()).count();
        let steps = steps.take(passed + 1).flat_map(|step| &step[1..]).copied().collect();
        Candidate { setting: setting.to_vec(), steps, is_shortest: false }
    }

    /// Whether the flag `goal` can hold after so many `steps` in which it does not, from any state.
    fn induct(&self, goal: Term, steps: usize, level: usize) -> Result<Reply, String> {
        let mut script = Script::new(self.transition, false, &self.levels[level]);
        // Exact steps keep to the ranges by themselves.
        for index in 1..=if self.levels[level].is_empty() { 1 } else { steps + 1 } {
            for &flag in &self.transition.ranges {
                let flag = script.name(index, flag, Sort::Bool);
                script.assert(&flag);
            }
        }
        for index in 1..=steps {
            let [goal, goes_on] = [goal, self.transition.step.goes_on].map(|flag| script.name(index, flag, Sort::Bool));
            script.assert(&format!("(and {goes_on} (not {goal}))"));
        }
        let goal = script.name(steps + 1, goal, Sort::Bool);
        script.assert(&goal);
        self.ask(script, &[], self.share())
    }

    fn proof(&self, steps: usize, level: usize, has_triggered: bool) -> Result<Proof, String> {
        let (name, triggers) = (self.solver.name(), self.transition.step.triggers);
        let how = match steps {
            0 => format!("The solver {name} found that no step can fail."),
            _ => format!("The solver {name} proved it by induction over {}.", several(steps as u64, "step")),
        };
        let is_vacuous = !has_triggered
            && self.induct(triggers, steps, level)? == Reply::Impossible
            && self.search(triggers, steps, self.levels.len() - 1, &[], self.share())? == Reply::Impossible;
        let can_trigger = (has_triggered || is_vacuous).then_some(has_triggered);
        let lasts = format!("The input is taken to last for at most 2^{STEP_POWER} steps.");
        let assumes = Vec::from_iter((!self.transition.ranges.is_empty()).then_some(lasts));
        Ok(Proof { method: "solver", how: vec![how], assumes, can_pass: None, can_trigger, can_stop: None })
    }
}
