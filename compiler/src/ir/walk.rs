//! Walks over terms: what they read, and substitution.

use qre_vm::isa::Op;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::term::Node;
use super::{Assignment, Head, Term, Terms, Var};
use crate::limits::work;

/// Replaces variables by terms, and remembers what it has rebuilt.
#[derive(Clone, Debug, Default)]
pub(crate) struct Substitution {
    values: FxHashMap<Var, Term>,
    done: FxHashMap<Term, Term>,
}

impl FromIterator<(Var, Term)> for Substitution {
    fn from_iter<T: IntoIterator<Item = (Var, Term)>>(values: T) -> Self {
        let values = values.into_iter().inspect(|_| work::spend(work::PART, 1));
        Self { values: values.collect(), done: FxHashMap::default() }
    }
}

impl Substitution {
    /// Replaces `condition`, and whatever follows from it at a glance, by its truth.
    pub(crate) fn assume(&mut self, terms: &Terms, condition: Term, holds: bool) {
        let mut pending = vec![(condition, holds)];
        while let Some((term, holds)) = work::pop(&mut pending) {
            let refuted = Term((!holds).into());
            match (terms[term].head, terms[term].args.as_slice()) {
                (Head::Var(var), _) => drop(self.values.insert(var, Term(holds.into()))),
                _ if self.done.insert(term, Term(holds.into())).is_some() => {}
                (Head::Op(Op::Not), &[inner]) => pending.push((inner, !holds)),
                (Head::Select, &[test, then, otherwise]) if otherwise == refuted => {
                    pending.extend([(test, true), (then, holds)])
                }
                (Head::Select, &[test, then, otherwise]) if then == refuted => {
                    pending.extend([(test, false), (otherwise, holds)])
                }
                _ => {}
            }
        }
    }

    /// Gives `term` itself if the budget is spent. It does not recurse, since terms are the deepest thing there is.
    pub(crate) fn apply(&mut self, terms: &mut Terms, term: Term) -> Term {
        if let Some(known) = self.known(terms, term) {
            return known;
        }
        // The terms that are being rebuilt, each with where its new operands start in `rebuilt`.
        let (mut open, mut rebuilt): (SmallVec<[_; 8]>, SmallVec<[_; 16]>) = (smallvec![(term, 0)], SmallVec::new());
        while let Some(&(whole, start)) = open.last() {
            if work::is_spent() {
                return term;
            }
            match terms[whole].args.get(rebuilt.len() - start).map(|&arg| (arg, self.known(terms, arg))) {
                Some((_, Some(known))) => rebuilt.push(known),
                Some((arg, None)) => open.push((arg, rebuilt.len())),
                None => {
                    let new = self.rebuild(terms, whole, &rebuilt[start..]);
                    rebuilt.truncate(start);
                    rebuilt.push(new);
                    open.pop();
                }
            }
        }
        rebuilt[0]
    }

    /// What `term` becomes, unless it has yet to be rebuilt.
    fn known(&self, terms: &Terms, term: Term) -> Option<Term> {
        match terms.as_var(term) {
            Some(var) => Some(self.values.get(&var).copied().unwrap_or(term)),
            None if terms.is_constant(term) => Some(term),
            None => self.done.get(&term).copied(),
        }
    }

    /// `term` with new operands, and with its own origin and name.
    fn rebuild(&mut self, terms: &mut Terms, term: Term, args: &[Term]) -> Term {
        let Node { head, sort, .. } = terms[term];
        let outer = terms.origin;
        terms.origin = terms.origin_of(term).or(outer);
        let rebuilt = terms.make(head, args, sort);
        terms.origin = outer;
        let name = terms.name_of(term).filter(|_| terms.as_var(rebuilt).is_none()).cloned();
        name.into_iter().for_each(|name| terms.name(rebuilt, name));
        work::entry(0);
        self.done.insert(term, rebuilt);
        rebuilt
    }

    pub(crate) fn apply_all(&mut self, terms: &mut Terms, all: &[Term]) -> Vec<Term> {
        all.iter().map(|&term| self.apply(terms, term)).collect()
    }

    pub(crate) fn apply_to_values(&mut self, terms: &mut Terms, assignment: &[(Var, Term)]) -> Assignment {
        assignment.iter().map(|&(var, value)| (var, self.apply(terms, value))).collect()
    }
}

impl Terms {
    /// The terms that `roots` are made of, themselves included, leaving out constants and whatever `skip` names.
    pub(crate) fn reachable(&self, roots: impl IntoIterator<Item = Term>, skip: impl Fn(Term) -> bool) -> Vec<Term> {
        let (mut pending, mut seen, mut found) = (Vec::from_iter(roots), FxHashSet::default(), Vec::new());
        while let Some(term) = work::pop(&mut pending) {
            if !self.is_constant(term) && !skip(term) && seen.insert(term) {
                found.push(term);
                pending.extend(&self[term].args);
            }
        }
        found
    }

    /// The variables that `roots` read, in ascending order.
    pub(crate) fn vars(&self, roots: impl IntoIterator<Item = Term>) -> Vec<Var> {
        let mut vars: Vec<_> =
            self.reachable(roots, |_| false).into_iter().filter_map(|term| self.as_var(term)).collect();
        vars.sort_unstable();
        vars
    }
}
