//! Builds the graph from the last part of a query to the first, so that each node's successor already exists.

use std::collections::hash_map::Entry;

use qre_vm::isa::Op;
use rustc_hash::FxHashMap;

use super::{Action, Automaton, Counter, Counting, ElseId, Emit, Node, NodeId, Plan, lookup, prune, update};
use crate::ir::{Assignment, Kind, Query, Role, SiteId, Stage, Substitution, Term, Terms, Var};
use crate::limits::{AUTOMATON_NODES, deeper, try_deeper, work};

/// The automaton is past a limit, which may be that of all the work.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TooLarge;

impl From<work::Spent> for TooLarge {
    fn from(_: work::Spent) -> Self {
        Self
    }
}

/// Where a run goes next, or `None` if it ends.
type Next = Option<NodeId>;

struct Builder<'a> {
    terms: &'a mut Terms,
    /// Replaces nothing, but rebuilds each term with the algebraic rules.
    simplify: Substitution,
    plan: &'a Plan,
    notes: &'a [SiteId],
    nodes: Vec<Node>,
    counters: Vec<Counter>,
    site: SiteId,
    elses: u32,
    /// The `else`s in whose second branch the builder is.
    second_of: Vec<ElseId>,
}

pub(crate) fn build(stage: &Stage, plan: &Plan, terms: &mut Terms) -> Result<Automaton, TooLarge> {
    let mut builder = Builder {
        terms,
        simplify: Substitution::default(),
        plan,
        notes: &stage.notes,
        nodes: Vec::new(),
        counters: Vec::new(),
        site: stage.site,
        elses: 0,
        second_of: Vec::new(),
    };
    let start = builder.then(Action::End, None).and_then(|end| builder.query(&stage.query, end))?;
    let automaton = prune::finish(builder.nodes, start, builder.counters, terms)?;
    Ok(Automaton { restarts: stage.restarts, ..automaton })
}

impl Builder<'_> {
    fn add(&mut self, action: Action, next: [Next; 2]) -> Result<Next, TooLarge> {
        work::entry(0);
        work::spend(work::PART, 8 + 2 * action.size());
        work::check()?;
        let id = NodeId::push(&mut self.nodes, Node { action, next });
        if self.nodes.len() > AUTOMATON_NODES { Err(TooLarge) } else { Ok(Some(id)) }
    }

    fn then(&mut self, action: Action, next: Next) -> Result<Next, TooLarge> {
        self.add(action, [next, None])
    }

    fn query(&mut self, query: &Query, next: Next) -> Result<Next, TooLarge> {
        try_deeper(|| match query {
            Query::Atom(guard) => match self.simplify.apply(self.terms, *guard) {
                Term::FALSE => Ok(None),
                guard => self.then(Action::Atom(guard), next),
            },
            Query::Assign(_) | Query::Emit(..) => self.silent(query, next),
            Query::If(..) if is_silent(query) => self.silent(query, next),
            Query::If(condition, branches) => {
                let condition = self.simplify.apply(self.terms, *condition);
                let branches = [self.query(&branches[0], next)?, self.query(&branches[1], next)?];
                self.add(Action::Test(condition), branches)
            }
            Query::Sequence(parts) => parts.iter().rev().try_fold(next, |next, part| self.query(part, next)),
            Query::Piece(site, inner) => {
                let outer = std::mem::replace(&mut self.site, *site);
                let start = self.query(inner, next)?;
                self.site = outer;
                self.then(Action::Enter(*site), start)
            }
            Query::Else(branches) => {
                let id = ElseId(self.elses);
                self.elses += 1;
                self.second_of.push(id);
                let second =
                    self.then(Action::LeaveSecond(id), next).and_then(|leave| self.query(&branches[1], leave))?;
                self.second_of.pop();
                let first =
                    self.then(Action::LeaveFirst(id), next).and_then(|leave| self.query(&branches[0], leave))?;
                self.add(Action::Fork(Some(id)), [first, second])
            }
            Query::Repeat { min, max, body } => self.repeat(*min, *max, body, next),
            Query::Combine(parts) => self.combine(parts, next),
        })
    }

    /// Code that reads no items becomes straight-line, with selections for its `if`s: branches here would multiply
    /// the paths that later phases follow.
    fn silent(&mut self, query: &Query, next: Next) -> Result<Next, TooLarge> {
        let (mut assignment, mut emits) = (Vec::new(), Vec::new());
        self.flatten(query, Term::TRUE, &mut assignment, &mut emits);
        let assign = if assignment.is_empty() { next } else { self.then(Action::Assign(assignment), next)? };
        emits.into_iter().rev().try_fold(assign, |next, (site, when, values)| {
            let (overridden_by, priority) = (self.second_of.clone(), self.nodes.len() as u32);
            let is_note = self.notes.binary_search(&site).is_ok();
            self.then(Action::Emit(Box::new(Emit { site, when, values, overridden_by, priority, is_note })), next)
        })
    }

    fn flatten(&mut self, query: &Query, when: Term, env: &mut Assignment, emits: &mut Vec<(SiteId, Term, Vec<Term>)>) {
        let current = || env.iter().copied().collect::<Substitution>();
        match query {
            Query::Assign(values) => {
                values.iter().for_each(|&(var, value)| self.terms.name_after(value, var));
                let values = current().apply_to_values(self.terms, values);
                update(env, values);
            }
            Query::Emit(site, values) => emits.push((*site, when, current().apply_all(self.terms, values))),
            Query::If(condition, branches) => {
                let (holds, mut otherwise) = (current().apply(self.terms, *condition), env.clone());
                let fails = self.terms.not(holds);
                let [when_holds, when_fails] = [holds, fails].map(|condition| self.terms.and(when, condition));
                deeper(|| self.flatten(&branches[0], when_holds, env, emits));
                deeper(|| self.flatten(&branches[1], when_fails, &mut otherwise, emits));
                // A variable that only one branch assigns is local to that branch.
                for (var, value) in &mut otherwise {
                    *value = lookup(env, *var).map_or(*value, |then| self.terms.select(holds, then, *value));
                }
                update(env, otherwise);
            }
            _ => query.parts().iter().for_each(|part| deeper(|| self.flatten(part, when, env, emits))),
        }
    }

    fn repeat(&mut self, min: u64, max: Option<u64>, body: &Query, next: Next) -> Result<Next, TooLarge> {
        let counting = self.plan.of(self.site);
        match max {
            _ if counting == Counting::Oldest => self.at_least(min, body, next),
            Some(max) if counting == Counting::Newest => {
                let before = min.saturating_sub(1);
                let rest = self.counted(min - before, max - before, body, next)?;
                self.written_out(before, before, body, rest)
            }
            None if min > 1 => {
                let rest = self.repeat(0, None, body, next)?;
                self.repeat(min, Some(min), body, rest)
            }
            None => {
                let fork = self.add(Action::Fork(None), [None, next])?;
                let start = self.query(body, fork)?;
                self.link(fork, start);
                Ok(if min == 0 { fork } else { start })
            }
            Some(max) if max > 1 && counting == Counting::Alone => self.counted(min, max, body, next),
            Some(max) => self.written_out(min, max, body, next),
        }
    }

    fn written_out(&mut self, min: u64, max: u64, body: &Query, next: Next) -> Result<Next, TooLarge> {
        if max > AUTOMATON_NODES as u64 {
            return Err(TooLarge);
        }
        let is_spread = self.plan.of(self.site) == Counting::Spread;
        (0..max).rev().try_fold(next, |rest, round| {
            let start = self.query(body, rest)?;
            if round < min {
                return Ok(start);
            }
            let exit = if is_spread { self.copy(next)? } else { next };
            self.add(Action::Fork(None), [start, exit])
        })
    }

    /// A copy of all that follows `start`, which must be complete.
    fn copy(&mut self, start: Next) -> Result<Next, TooLarge> {
        let (first, mut copies, mut pending) = (self.nodes.len(), FxHashMap::default(), Vec::from_iter(start));
        while let Some(id) = pending.pop() {
            if let Entry::Vacant(entry) = copies.entry(id) {
                let Node { action, next } = self.nodes[id.index()].clone();
                pending.extend(next.into_iter().flatten());
                entry.insert(self.add(action, next)?);
            }
        }
        self.nodes[first..].iter_mut().for_each(|node| node.next = node.next.map(|next| copies[&next?]));
        Ok(start.and_then(|start| copies[&start]))
    }

    fn link(&mut self, from: Next, to: Next) {
        from.into_iter().for_each(|from| self.nodes[from.index()].next[0] = to);
    }

    /// The counter holds the rounds before the current one, and is only ever tested as `counter < constant`.
    fn counter(&mut self) -> (Var, Term) {
        let known = self.counters.iter().find(|counter| counter.site == self.site).map(|counter| counter.var);
        let var = known.unwrap_or_else(|| self.terms.declare(Kind::Int.into(), Role::Counter));
        self.counters.extend(known.is_none().then_some(Counter { var, site: self.site }));
        let count = self.terms.var(var);
        self.terms.name(count, "rounds".into());
        (var, count)
    }

    /// The count stays as it is once there have been enough rounds.
    fn at_least(&mut self, min: u64, body: &Query, next: Next) -> Result<Next, TooLarge> {
        let (var, count) = self.counter();
        let more_needed = self.terms.op_int(Op::ILt, count, min as i64 - 1);
        let (zero, one_more) = (self.terms.int(0), self.terms.op_int(Op::IAdd, count, 1));
        let again = self.then(Action::Assign(vec![(var, one_more)]), None)?;
        let enough = self.add(Action::Fork(None), [None, next])?;
        let start = self.add(Action::Test(more_needed), [again, enough]).and_then(|end| self.query(body, end))?;
        [again, enough].into_iter().for_each(|from| self.link(from, start));
        let entry = self.then(Action::GiveWay(var), start)?;
        self.then(Action::Assign(vec![(var, zero)]), entry)
    }

    fn counted(&mut self, min: u64, max: u64, body: &Query, next: Next) -> Result<Next, TooLarge> {
        let (var, count) = self.counter();
        let [more_needed, more_allowed] = [min, max].map(|bound| self.terms.op_int(Op::ILt, count, bound as i64 - 1));
        let (zero, one_more) = (self.terms.int(0), self.terms.op_int(Op::IAdd, count, 1));

        let is_newest = self.plan.of(self.site) == Counting::Newest;
        let gives_way = if is_newest { self.then(Action::GiveWay(var), None)? } else { None };
        let again = self.then(Action::Assign(vec![(var, one_more)]), gives_way)?;
        let after_round = if min == max {
            self.add(Action::Test(more_allowed), [again, next])?
        } else {
            let again = self.then(Action::Test(more_allowed), again)?;
            let leave = if min > 1 { self.add(Action::Test(more_needed), [None, next])? } else { next };
            self.add(Action::Fork(None), [again, leave])?
        };
        let start = self.query(body, after_round)?;
        self.link(gives_way.or(again), start);
        let first = self.then(Action::Assign(vec![(var, zero)]), start)?;
        if min == 0 { self.add(Action::Fork(None), [first, next]) } else { Ok(first) }
    }

    fn combine(&mut self, parts: &[Query], next: Next) -> Result<Next, TooLarge> {
        let (first, second) = match parts {
            [] => return Ok(next),
            [only] => return self.query(only, next),
            _ => parts.split_at(parts.len() / 2),
        };
        let end = self.then(Action::End, None)?;
        let starts = [self.combine(first, end)?, self.combine(second, end)?];
        self.product(starts, next)
    }

    /// Runs two graphs in step. Between items the first makes all its moves, and then the second.
    fn product(&mut self, starts: [Next; 2], exit: Next) -> Result<Next, TooLarge> {
        let (mut known, mut pending) = (FxHashMap::default(), Vec::new());
        let mut pair = |this: &mut Self, pending: &mut Vec<_>, pair: [Next; 2]| {
            let [Some(a), Some(b)] = pair else { return Ok::<_, TooLarge>(None) };
            if let Some(&id) = known.get(&pair) {
                return Ok(id);
            }
            let [x, y] = [a, b].map(|id| this.nodes[id.index()].clone());
            let (action, successors) = match (x.action, y.action) {
                (Action::End, Action::End) => return Ok(exit),
                (Action::End, Action::Atom(_)) | (Action::Atom(_), Action::End) => return Ok(None),
                (Action::Atom(p), Action::Atom(q)) => {
                    (Action::Atom(this.terms.and(p, q)), [[x.next[0], y.next[0]], [None; 2]])
                }
                (Action::Atom(_) | Action::End, action) => (action, y.next.map(|next| [Some(a), next])),
                (action, _) => (action, x.next.map(|next| [next, Some(b)])),
            };
            let id = this.add(action, [None; 2])?;
            known.insert(pair, id);
            pending.extend(id.map(|id| (id, successors)));
            Ok(id)
        };
        let start = pair(self, &mut pending, starts)?;
        while let Some((id, [first, second])) = pending.pop() {
            self.nodes[id.index()].next = [pair(self, &mut pending, first)?, pair(self, &mut pending, second)?];
        }
        Ok(start)
    }
}

/// Whether the query reads no items and has only one way through.
fn is_silent(query: &Query) -> bool {
    !matches!(query, Query::Atom(_) | Query::Else(_) | Query::Repeat { .. } | Query::Combine(_))
        && deeper(|| query.parts().iter().all(is_silent))
}
