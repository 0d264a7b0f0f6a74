//! How often a query outputs, from its form.
//!
//! Two estimates close in on the items at which it outputs: those where it *may*, and those where it *must* whatever
//! the data. If they have one period, that is the query's. Failing that, it outputs on every item if each atom in a
//! loop leads to an `emit`, and on events if a test of the data stands in the way. Anything else is left unknown.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::{Floats, Query, Role, SiteId, Solver, Term, Terms, Var};
use crate::limits::{deeper, work};

/// The most guards of an `else` that are tried for whether they leave an item out.
const GUARDS: usize = 16;
/// A query of more parts than this has an unknown pace, so that reading it takes no program past a limit.
const PARTS: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pace {
    /// On every `period`th item, after `silent` ones if that is known.
    Every {
        period: u64,
        silent: Option<u64>,
    },
    /// With the place of its first `emit`.
    Events(SiteId),
    Unknown,
}

/// The numbers `first`, `first + step`, `first + 2 step`, …
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Counts {
    first: u64,
    step: u64,
}

const NONE: Counts = Counts { first: 0, step: 0 };
const ONE: Counts = Counts { first: 1, step: 0 };

pub(super) fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

impl Counts {
    /// Holds every sum of one of each.
    fn all_sums(self, other: Self) -> Self {
        Self { first: self.first.saturating_add(other.first), step: gcd(self.step, other.step) }
    }

    /// Holds only sums of one of each.
    fn some_sums(self, other: Self) -> Self {
        Self { first: self.first.saturating_add(other.first), step: self.denser(other).step }
    }

    /// Holds both.
    fn union(self, other: Self) -> Self {
        let step = gcd(gcd(self.step, other.step), self.first.abs_diff(other.first));
        Self { first: self.first.min(other.first), step }
    }

    fn denser(self, other: Self) -> Self {
        std::cmp::min_by_key(self, other, |counts| (counts.step == 0, counts.step, counts.first))
    }

    /// The one whose later numbers are all the other's too.
    fn common(self, other: Self) -> Option<Self> {
        let within = |a: Self, b: Self| a == b || b.step > 0 && a.union(b).step == b.step;
        let inner = [(self, other), (other, self)].into_iter().filter(|&(a, b)| within(a, b));
        inner.map(|pair| pair.0).max_by_key(|counts| counts.first)
    }
}

fn either(a: Option<Counts>, b: Option<Counts>, join: fn(Counts, Counts) -> Counts) -> Option<Counts> {
    a.zip(b).map(|(a, b)| join(a, b)).or(a).or(b)
}

fn both(a: Option<Counts>, b: Option<Counts>) -> Option<Counts> {
    a?.common(b?)
}

/// What a run is sure to be able to do on entering a query, before it takes an item.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Opening {
    Wait,
    #[default]
    Leave,
    Emit,
}

/// For how many items something goes on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Spell {
    #[default]
    Never,
    Some,
    Endless,
}

#[derive(Debug, Default)]
struct Summary {
    /// The lengths on which it may be defined, and some on which it must be.
    may_end: Counts,
    must_end: Option<Counts>,
    /// The same for the lengths at which it emits.
    may_emit: Option<Counts>,
    must_emit: Option<Counts>,
    opening: Opening,
    /// The items after which a run can leave without having emitted, and those after which it can do neither.
    owing: Spell,
    silent: Spell,
    /// One of these holds of the last item of each piece. Empty if that may be any item.
    last: Vec<Term>,
    /// The tests that decide where it ends or emits.
    tests: Vec<Term>,
    first_emit: Option<SiteId>,
    /// Whether it ends in a part that takes all items from some point on, as `any*` does.
    is_endless: bool,
    /// Whether it ends in a part that emits on all items from some point on, whatever it waits for before.
    settles: bool,
}

impl Summary {
    fn empty() -> Self {
        Self { must_end: Some(NONE), ..Self::default() }
    }

    fn then(mut self, next: Self) -> Self {
        let (owing, silent) = match next.opening {
            Opening::Emit => (Spell::Never, self.silent),
            Opening::Leave => (self.owing, self.silent),
            Opening::Wait => (Spell::Never, self.silent.max(self.owing)),
        };
        let later = next.must_emit.zip(self.must_end).map(|(emit, end)| end.some_sums(emit));
        let keeps_emitting =
            next.may_emit.is_some_and(|emit| emit.step == 1) && next.owing.max(next.silent) < Spell::Endless;
        work::glance(next.tests.len());
        self.tests.extend(next.tests);
        Self {
            may_end: self.may_end.all_sums(next.may_end),
            must_end: self.must_end.zip(next.must_end).map(|(a, b)| a.some_sums(b)),
            may_emit: either(self.may_emit, next.may_emit.map(|emit| self.may_end.all_sums(emit)), Counts::union),
            must_emit: either(self.must_emit, later, Counts::denser),
            opening: if self.opening == Opening::Leave { next.opening } else { self.opening },
            owing: owing.max(next.owing),
            silent: silent.max(next.silent),
            last: if next.may_end == NONE { self.last } else { next.last },
            tests: self.tests,
            first_emit: self.first_emit.or(next.first_emit),
            is_endless: next.is_endless || next.must_end.is_some_and(|end| self.is_endless || end.step == 1),
            settles: next.settles
                || keeps_emitting
                || self.is_endless && next.must_emit.is_some()
                || self.settles && next.may_end == NONE,
        }
    }

    /// One of the two, without a say in which.
    fn or(mut self, other: Self) -> Self {
        let is_open = self.last.is_empty() || other.last.is_empty() || self.last.len() + other.last.len() > GUARDS;
        work::glance(other.tests.len());
        self.tests.extend(other.tests);
        Self {
            may_end: self.may_end.union(other.may_end),
            must_end: both(self.must_end, other.must_end),
            may_emit: either(self.may_emit, other.may_emit, Counts::union),
            must_emit: both(self.must_emit, other.must_emit),
            opening: self.opening.min(other.opening),
            owing: self.owing.max(other.owing),
            silent: self.silent.max(other.silent),
            last: if is_open { Vec::new() } else { [self.last, other.last].concat() },
            tests: self.tests,
            first_emit: self.first_emit.or(other.first_emit),
            is_endless: self.is_endless && other.is_endless,
            settles: self.settles || other.settles,
        }
    }

    fn repeated(self, min: u64, max: Option<u64>) -> Self {
        if max == Some(0) {
            return Self::empty();
        }
        let rounds = |round: Counts, count: u64, step| Counts { first: round.first.saturating_mul(count), step };
        let any_round = gcd(self.may_end.first, self.may_end.step);
        let starts = Counts { first: 0, step: if max == Some(1) { 0 } else { any_round } };
        let must_end = self.must_end.map(|round| match (round.step, max) {
            (0, None) => rounds(round, min, round.first),
            (0, Some(_)) => rounds(round, min, 0),
            (step, _) => rounds(round, min.max(1), step),
        });
        let sure_starts = self.must_end.filter(|_| max.is_none()).map_or(NONE, |round| rounds(round, 0, round.first));
        let lasting = |spell| if max.is_none() && spell == Spell::Some { Spell::Endless } else { spell };
        let is_paid = self.opening == Opening::Emit;
        let early = if min > 1 && !is_paid { self.owing } else { Spell::Never };
        Self {
            may_end: rounds(self.may_end, min, if max == Some(min) { self.may_end.step } else { any_round }),
            must_end: must_end.or((min == 0).then_some(NONE)),
            may_emit: self.may_emit.map(|emit| starts.all_sums(emit)),
            must_emit: self.must_emit.map(|emit| sure_starts.some_sums(emit)),
            opening: if min == 0 { self.opening.max(Opening::Leave) } else { self.opening },
            owing: if is_paid && max.is_none() { Spell::Never } else { lasting(self.owing) },
            silent: lasting(self.silent).max(early),
            last: if min == 0 { Vec::new() } else { self.last },
            is_endless: false,
            settles: self.settles && max == Some(1),
            ..self
        }
    }
}

struct Reader<'a> {
    terms: &'a Terms,
    assigned: FxHashMap<Var, Vec<Term>>,
    /// How many have been read.
    parts: usize,
}

impl Reader<'_> {
    fn summary(&mut self, query: &Query) -> Summary {
        self.parts += 1;
        if self.parts > PARTS {
            return Summary::default();
        }
        deeper(|| match query {
            &Query::Atom(guard) => {
                let tests = Vec::from_iter((guard != Term::TRUE).then_some(guard));
                let (must_end, last) = (tests.is_empty().then_some(ONE), tests.clone());
                let (opening, owing) = (Opening::Wait, Spell::Some);
                Summary { may_end: ONE, must_end, opening, owing, last, tests, ..Summary::default() }
            }
            Query::Assign(assignment) => {
                work::each(assignment).for_each(|&(var, term)| self.assigned.entry(var).or_default().push(term));
                Summary::empty()
            }
            &Query::Emit(site, _) => {
                let (may_emit, must_emit) = (Some(NONE), Some(NONE));
                Summary { may_emit, must_emit, opening: Opening::Emit, first_emit: Some(site), ..Summary::empty() }
            }
            Query::Piece(_, body) => self.summary(body),
            Query::Sequence(parts) => parts.iter().fold(Summary::empty(), |all, part| all.then(self.summary(part))),
            Query::Repeat { min, max, body } => self.summary(body).repeated(*min, *max),
            Query::Combine(parts) => {
                let parts = parts.iter().map(|part| self.summary(part));
                let together = |a: Summary, b: Summary| {
                    let may_end = a.may_end.common(b.may_end).unwrap_or(a.may_end);
                    Summary { may_end, ..a.or(b) }
                };
                parts.reduce(together).unwrap_or_else(Summary::empty)
            }
            Query::If(condition, branches) => {
                let (then, otherwise) = (self.summary(&branches[0]), self.summary(&branches[1]));
                let decides = (then.may_end, then.may_emit) != (otherwise.may_end, otherwise.may_emit);
                let mut whole = then.or(otherwise);
                whole.tests.extend(decides.then_some(*condition));
                whole
            }
            Query::Else(branches) => {
                let (first, second) = (self.summary(&branches[0]), self.summary(&branches[1]));
                self.alternatives(first, second)
            }
        })
    }

    fn alternatives(&self, first: Summary, second: Summary) -> Summary {
        let must_end = either(first.must_end, second.must_end, Counts::denser);
        let must_emit = either(first.must_emit, second.must_emit, Counts::denser);
        let (opening, are_alike) = (first.opening.max(second.opening), first.may_end == second.may_end);
        let emit_alike = first.may_emit == second.may_emit;
        let mut whole = Summary { must_end, must_emit, opening, ..first.or(second) };
        // Between them, the branches may take whatever comes, and then their guards decide nothing.
        if are_alike && (whole.last.is_empty() || !Solver::new(Floats::Numbers).may_all_fail(self.terms, &whole.last)) {
            whole.last.clear();
            if whole.may_end == ONE {
                whole.must_end = Some(ONE);
            }
            if emit_alike {
                whole.tests.clear();
            }
        }
        whole
    }

    /// Whether any of `tests` depends on an item, and not only on counts, `param`s and `now`.
    fn reads_data(&self, mut tests: Vec<Term>) -> bool {
        let mut seen = FxHashSet::default();
        while let Some(term) = work::pop(&mut tests) {
            match self.terms.as_var(term) {
                _ if self.terms.is_steady(term) || !seen.insert(term) => {}
                Some(var) if self.terms.role(var) == Role::Item => return true,
                Some(var) => tests.extend(self.assigned.get(&var).into_iter().flatten()),
                None => tests.extend(&self.terms[term].args),
            }
        }
        false
    }
}

/// The pace of a stage's query, and whether it is sure to output on its first item.
pub(super) fn of(query: &Query, terms: &Terms) -> (Pace, bool) {
    let mut reader = Reader { terms, assigned: FxHashMap::default(), parts: 0 };
    let Summary { may_emit, must_emit, owing, silent, tests, first_emit, settles, .. } = reader.summary(query);
    let Some((may, site)) = may_emit.zip(first_emit).filter(|_| reader.parts <= PARTS) else {
        return (Pace::Unknown, false);
    };
    // What is emitted before the first item is no output.
    let before_first = |counts: Counts| if counts.first == 0 { counts.step } else { counts.first }.checked_sub(1);
    let (quiet, start) = (owing.max(silent), must_emit.and_then(before_first));
    let pace = if may.step > 0 && must_emit.is_some_and(|must| must.step == may.step) {
        Pace::Every { period: may.step, silent: start.filter(|_| start == before_first(may)) }
    } else if may.step == 1 && quiet < Spell::Endless {
        Pace::Every { period: 1, silent: (quiet == Spell::Never).then_some(0) }
    } else if !settles && reader.reads_data(tests) {
        Pace::Events(site)
    } else {
        Pace::Unknown
    };
    (pace, start == Some(0) || quiet == Spell::Never)
}
