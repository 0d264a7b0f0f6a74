//! Walks over terms: what they read, and substitution.

use qre_vm::isa::Op;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{Head, Term, Terms, Var};
use crate::limits::{deeper, work};

/// Replaces variables by terms, and remembers what it has rebuilt.
#[derive(Clone, Debug, Default)]
pub(crate) struct Substitution {
    values: FxHashMap<Var, Term>,
    done: FxHashMap<Term, Term>,
}

impl FromIterator<(Var, Term)> for Substitution {
    fn from_iter<T: IntoIterator<Item = (Var, Term)>>(values: T) -> Self {
        Self { values: work::each(15, values).collect(), done: FxHashMap::default() }
    }
}

impl Substitution {
    /// Replaces `condition`, and whatever follows from it at a glance, by its truth.
    pub(crate) fn assume(&mut self, terms: &Terms, condition: Term, holds: bool) {
        let mut pending = vec![(condition, holds)];
        while let Some((term, holds)) = pending.pop() {
            work::spend(30);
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

    pub(crate) fn apply(&mut self, terms: &mut Terms, term: Term) -> Term {
        work::spend(10);
        if let Head::Var(var) = terms[term].head {
            return self.values.get(&var).copied().unwrap_or(term);
        }
        if terms.is_constant(term) {
            return term;
        }
        if let Some(&done) = self.done.get(&term) {
            return done;
        }
        work::spend(work::of_entry(self.done.len()) - 100);
        let node = terms[term].clone();
        let args: SmallVec<[Term; 4]> = deeper(|| node.args.iter().map(|&arg| self.apply(terms, arg)).collect());
        let outer = terms.origin;
        terms.origin = terms.origin_of(term).or(outer);
        let rebuilt = terms.make(node.head, &args, node.sort);
        terms.origin = outer;
        let name = terms.name_of(term).filter(|_| terms.as_var(rebuilt).is_none()).cloned();
        name.into_iter().for_each(|name| terms.name(rebuilt, name));
        self.done.insert(term, rebuilt);
        rebuilt
    }

    pub(crate) fn apply_all(&mut self, terms: &mut Terms, all: &[Term]) -> Vec<Term> {
        all.iter().map(|&term| self.apply(terms, term)).collect()
    }
}

impl Terms {
    /// The terms that `roots` are made of, themselves included, leaving out constants and whatever `skip` names.
    pub(crate) fn reachable(&self, roots: impl IntoIterator<Item = Term>, skip: impl Fn(Term) -> bool) -> Vec<Term> {
        let (mut pending, mut seen, mut found) = (Vec::from_iter(roots), FxHashSet::default(), Vec::new());
        while let Some(term) = pending.pop() {
            work::spend(40);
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
