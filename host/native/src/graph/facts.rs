//! What is known about the values of some cells at one point of the code.

use std::ops::Range;

use qre_vm::Cell;

use super::{Action, Address, Block, Effect, Exit, Interval, Source, Value};

/// Keeps the passes linear in the size of the code.
const MOST_FACTS: usize = 32;
/// The oldest facts are never forgotten for want of room: they decide where the next item starts.
const KEPT_FACTS: usize = 4;

#[derive(Clone, Debug, Default)]
pub(super) struct Facts(Vec<(Address, Interval)>);

impl Facts {
    pub(super) fn of(&self, cell: Address) -> Option<Interval> {
        self.0.iter().find(|fact| fact.0 == cell).map(|fact| fact.1)
    }

    /// The value as a constant, if it is known to be one.
    pub(super) fn resolve(&self, value: Value) -> Value {
        let Value::Cell(cell) = value else { return value };
        self.of(cell)
            .filter(|interval| interval.span == 0)
            .map_or(value, |interval| Value::Constant(Cell(interval.start)))
    }

    pub(super) fn forget(&mut self, cells: &Range<Address>) {
        self.0.retain(|fact| !cells.contains(&fact.0));
    }

    fn learn(&mut self, cell: Address, interval: Interval) {
        if let Some(fact) = self.0.iter_mut().find(|fact| fact.0 == cell) {
            fact.1 = fact.1.intersection(interval).unwrap_or(interval);
            return;
        }
        if self.0.len() == MOST_FACTS {
            self.0.remove(KEPT_FACTS);
        }
        self.0.push((cell, interval));
    }

    /// Keeps what holds in `other` too.
    pub(super) fn meet(&mut self, other: &Self) {
        self.0.retain_mut(|(cell, interval)| match other.of(*cell) {
            Some(theirs) if theirs.contains(*interval) => {
                *interval = theirs;
                true
            }
            theirs => theirs.is_some_and(|theirs| interval.contains(theirs)),
        });
    }

    pub(super) fn apply(&mut self, action: &Action) {
        let learnt = match *action {
            Action::Effect(Effect::Assign(cell, Source::Value(Value::Constant(value)))) => {
                Some((cell, Interval::point(value.0)))
            }
            Action::Effect(Effect::Assign(cell, Source::Value(Value::Cell(from)))) => {
                self.of(from).map(|interval| (cell, interval))
            }
            Action::Effect(Effect::Push(ring, _)) => Some((ring.head, Interval::up_to((ring.length - 1).into()))),
            _ => None,
        };
        action.writes().for_each(|cells| self.forget(&cells));
        if let Some((cell, interval)) = learnt {
            self.learn(cell, interval);
        }
    }

    /// The facts on the way from the end of `block` to the next block at `position`.
    pub(super) fn along(&self, block: &Block, position: usize) -> Self {
        let mut facts = self.clone();
        if let Some((cell, interval)) = condition(block, position) {
            facts.learn(cell, interval);
        }
        facts
    }

    /// The block that must follow `block` within the item, if the facts hold at its end and decide that.
    pub(super) fn successor(&self, block: &Block) -> Option<usize> {
        let follows = |&position: &usize| {
            condition(block, position)
                .is_some_and(|(cell, interval)| self.of(cell).is_some_and(|known| interval.contains(known)))
        };
        let position = match block.exit {
            Exit::Jump => 0,
            Exit::Test(..) => (0..2).find(follows)?,
            Exit::Switch(cell) => {
                Some(self.of(cell)?.start.min(block.next.len() as u64 - 1) as usize).filter(follows)?
            }
            Exit::Compare(op, values) => match values.map(|value| self.resolve(value)) {
                [Value::Constant(a), Value::Constant(b)] => {
                    usize::from(!Interval::passing(op, b.0)?.contains(Interval::point(a.0)))
                }
                _ => return None,
            },
            Exit::End | Exit::Stop(_) => return None,
        };
        Some(block.next[position])
    }
}

/// The cell and the values of it that lead to the next block at `position`, if one cell decides.
pub(super) fn condition(block: &Block, position: usize) -> Option<(Address, Interval)> {
    match (block.exit, position as u64) {
        (Exit::Test(cell, interval), 0) => Some((cell, interval)),
        (Exit::Test(cell, interval), _) => Some((cell, interval.complement()?)),
        (Exit::Switch(cell), last) if position + 1 == block.next.len() => {
            Some((cell, Interval::between(last, u64::MAX)))
        }
        (Exit::Switch(cell), case) => Some((cell, Interval::point(case))),
        _ => None,
    }
}
