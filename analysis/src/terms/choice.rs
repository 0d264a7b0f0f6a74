//! Choices, as ordered decision diagrams whose leaves are terms. A *flag* is one whose leaves are 0 and 1.

use rustc_hash::FxHashMap;

use super::{Node, Task, Term, Terms};

impl Terms {
    /// The flag that says whether `term` is not 0.
    pub(crate) fn truth(&mut self, term: Term) -> Term {
        match *self.node(term) {
            _ if self.is_flag(term) => term,
            Node::Constant(_) => Term::TRUE,
            Node::If([test, then, otherwise]) => self.remembered(Task::Truth, [term; 3], |terms| {
                let (then, otherwise) = (terms.truth(then), terms.truth(otherwise));
                terms.on(test, then, otherwise)
            }),
            _ => self.holds(term),
        }
    }

    /// The flag of one test.
    pub(super) fn holds(&mut self, test: Term) -> Term {
        self.add(Node::If([test, Term::TRUE, Term::FALSE]))
    }

    pub(crate) fn not(&mut self, flag: Term) -> Term {
        self.choose(flag, Term::FALSE, Term::TRUE)
    }

    pub(crate) fn and(&mut self, a: Term, b: Term) -> Term {
        self.choose(a, b, Term::FALSE)
    }

    pub(crate) fn or(&mut self, a: Term, b: Term) -> Term {
        self.choose(a, Term::TRUE, b)
    }

    /// `then` where `flag` is 1, and `otherwise` elsewhere.
    pub(crate) fn choose(&mut self, flag: Term, then: Term, otherwise: Term) -> Term {
        match (flag, then, otherwise) {
            (Term::TRUE, ..) => then,
            (Term::FALSE, ..) => otherwise,
            (_, Term::TRUE, Term::FALSE) => flag,
            _ if then == otherwise => then,
            _ => self.remembered(Task::Choose, [flag, then, otherwise], |terms| {
                let (test, sides) = terms.split([flag, then, otherwise]);
                let [then, otherwise] = sides.map(|[flag, then, otherwise]| terms.choose(flag, then, otherwise));
                terms.fork(test, then, otherwise)
            }),
        }
    }

    /// A term that equals `term` wherever the flag `care` is 1, and that is the same for all such terms. This is the
    /// generalised cofactor of Coudert and Madre (1990). It drops what a cell holds on the paths that were not taken.
    pub(crate) fn within(&mut self, term: Term, care: Term) -> Term {
        if care <= Term::TRUE || !matches!(self.node(term), Node::If(_)) {
            return term;
        }
        self.remembered(Task::Within, [term, care, care], |terms| match terms.split([term, care]) {
            (_, [[_, Term::FALSE], [term, care]] | [[term, care], [_, Term::FALSE]]) => terms.within(term, care),
            (test, sides) => {
                let [then, otherwise] = sides.map(|[term, care]| terms.within(term, care));
                terms.fork(test, then, otherwise)
            }
        })
    }

    /// `term`, or if it has more than so many `ways`, a leaf or a single test that stands for it. That keeps choices from
    /// multiplying, at the price that they no longer cancel against it.
    pub(super) fn sealed(&mut self, term: Term, ways: u32) -> Term {
        if self.shapes[term.index()].ways <= ways {
            return term;
        }
        let leaf = self.add(Node::Sealed(term));
        if self.is_flag(term) { self.holds(leaf) } else { leaf }
    }

    /// `term` with each of its leaves replaced.
    pub(crate) fn map_leaves(&mut self, term: Term, replace: &mut impl FnMut(&mut Self, Term) -> Term) -> Term {
        let (mut mapped, mut pending) = (FxHashMap::default(), vec![term]);
        while let Some(&next) = pending.last() {
            self.spend(1);
            let result = match *self.node(next) {
                Node::If([test, then, otherwise]) => match (mapped.get(&then), mapped.get(&otherwise)) {
                    (Some(&then), Some(&otherwise)) => self.on(test, then, otherwise),
                    (done, _) => {
                        pending.push(if done.is_none() { then } else { otherwise });
                        continue;
                    }
                },
                _ => replace(self, next),
            };
            mapped.insert(next, result);
            pending.pop();
        }
        mapped[&term]
    }

    pub(crate) fn leaves(&mut self, term: Term) -> Vec<Term> {
        let mut leaves = Vec::new();
        self.map_leaves(term, &mut |_, leaf| {
            leaves.push(leaf);
            Term::FALSE
        });
        leaves
    }

    /// A choice by one test, wherever that stands in the order.
    pub(super) fn on(&mut self, test: Term, then: Term, otherwise: Term) -> Term {
        let flag = self.holds(test);
        self.choose(flag, then, otherwise)
    }

    /// A choice by a test that stands above all those of its sides.
    fn fork(&mut self, test: Term, then: Term, otherwise: Term) -> Term {
        if then == otherwise { then } else { self.add(Node::If([test, then, otherwise])) }
    }

    /// The highest test of the terms, of which one at least is an `If`, and what they are where it holds and where not.
    pub(super) fn split<const N: usize>(&mut self, terms: [Term; N]) -> (Term, [[Term; N]; 2]) {
        let tops = terms.map(|term| if let Node::If(parts) = *self.node(term) { Some(parts) } else { None });
        let highest = tops.iter().flatten().map(|top| (self.rank(top[0]), top[0])).max();
        let test = highest.expect("one of the terms is a choice").1;
        let side = |side: usize| {
            std::array::from_fn(|index| tops[index].filter(|top| top[0] == test).map_or(terms[index], |top| top[side]))
        };
        (test, [side(1), side(2)])
    }

    /// Tests are ranked as they are first used, which keeps those of one stage together.
    fn rank(&mut self, test: Term) -> u32 {
        if self.shapes[test.index()].rank == 0 {
            self.ranks += 1;
            self.shapes[test.index()].rank = self.ranks;
        }
        self.shapes[test.index()].rank
    }
}
