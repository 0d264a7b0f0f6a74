//! One forward pass that propagates constants, drops needless clamps, and sends each edge past the tests that it
//! already decides (jump threading). The flags that pass an item from stage to stage mostly vanish here.

use qre_vm::{Cell, Precision};

use super::facts::Facts;
use super::{Action, Block, Effect, Exit, Graph, INLINE_CELLS, Interval, Source, Value, View};

/// How many tests an edge is sent past at most, which keeps the pass linear.
pub(super) const LONGEST_THREAD: usize = 64;

pub(crate) fn simplify(graph: &mut Graph, data: &[Cell]) {
    let (mut entries, folder) = (Entries::of(graph), Folder { data, precision: graph.precision });
    for index in 0..graph.blocks.len() {
        let Some(mut facts) = entries.take(index) else { continue };
        let block = &mut graph.blocks[index];
        for action in std::mem::take(&mut block.actions) {
            let start = block.actions.len();
            match action {
                Action::Effect(effect) => folder.expand(folder.fold(effect, &facts), &mut block.actions),
                _ => block.actions.push(action),
            }
            block.actions[start..].iter().for_each(|action| facts.apply(action));
        }
        if let Exit::Compare(op, values) = block.exit
            && let [Value::Cell(cell), Value::Constant(limit)] = values.map(|value| facts.resolve(value))
            && let Some(interval) = Interval::passing(op, limit.0)
        {
            block.exit = Exit::Test(cell, interval);
        }
        if let Some(next) = facts.successor(block) {
            (block.exit, block.next) = (Exit::Jump, vec![next]);
        }
        for position in 0..block.onward().len() {
            let facts = facts.along(&graph.blocks[index], position);
            let mut next = graph.blocks[index].next[position];
            for _ in 0..LONGEST_THREAD {
                let block = Some(&graph.blocks[next]).filter(|block| block.actions.is_empty() && !entries.loops[next]);
                let Some(further) = block.and_then(|block| facts.successor(block)).filter(|&to| to > next) else {
                    break;
                };
                next = further;
            }
            graph.blocks[index].next[position] = next;
            entries.add(next, facts);
        }
    }
    graph.prune();
}

/// The facts at the start of each block, gathered from the blocks before it.
pub(super) struct Entries {
    facts: Vec<Option<Facts>>,
    /// Whether each block starts a loop, where nothing is known.
    loops: Vec<bool>,
}

impl Entries {
    pub(super) fn of(graph: &Graph) -> Self {
        let (mut facts, mut loops) = (vec![None; graph.blocks.len()], vec![false; graph.blocks.len()]);
        facts[0] = Some(Facts::default());
        for (index, block) in graph.blocks.iter().enumerate() {
            block.onward().iter().filter(|&&next| next <= index).for_each(|&next| loops[next] = true);
        }
        Self { facts, loops }
    }

    pub(super) fn add(&mut self, block: usize, facts: Facts) {
        match &mut self.facts[block] {
            Some(known) => known.meet(&facts),
            none => *none = Some(facts),
        }
    }

    /// `None` if nothing leads to the block.
    pub(super) fn take(&mut self, block: usize) -> Option<Facts> {
        self.facts[block].take().map(|facts| if self.loops[block] { Facts::default() } else { facts })
    }
}

struct Folder<'a> {
    data: &'a [Cell],
    precision: Precision,
}

impl Folder<'_> {
    fn fold(&self, effect: Effect, facts: &Facts) -> Effect {
        let view = |view: View| match view.offset.and_then(|offset| facts.of(offset)) {
            Some(Interval { start, span: 0 }) => View {
                base: view.base + (start as i64).clamp(0, view.reach.into()) as u32,
                reach: 0,
                offset: None,
                ..view
            },
            known => View {
                is_within: known.is_some_and(|interval| Interval::up_to(view.reach.into()).contains(interval)),
                ..view
            },
        };
        match effect.map(|value| facts.resolve(value), view) {
            Effect::Assign(cell, source) => Effect::Assign(cell, self.evaluate(source).map_or(source, Source::Value)),
            effect => effect,
        }
    }

    fn evaluate(&self, source: Source) -> Option<Value> {
        match source {
            Source::Unary(op, Value::Constant(a)) => self.precision.apply(op.into(), &[a]).map(Value::Constant),
            Source::Binary(op, [Value::Constant(a), Value::Constant(b)]) => {
                self.precision.apply(op.into(), &[a, b]).map(Value::Constant)
            }
            Source::Select([Value::Constant(test), then, otherwise]) => {
                Some(if test.bool() { then } else { otherwise })
            }
            Source::Element(View { offset: None, in_data: true, base, .. }) => {
                Some(Value::Constant(self.data[base as usize]))
            }
            Source::Element(View { offset: None, base, .. }) => Some(Value::Cell(base)),
            _ => None,
        }
    }

    /// Writes out a short effect on fixed cells, which frees them to live in registers.
    fn expand(&self, effect: Effect, actions: &mut Vec<Action>) {
        match effect {
            Effect::Fill { length: length @ ..=INLINE_CELLS, to: View { offset: None, base, .. }, value } => {
                actions.extend((base..base + length).map(|cell| Action::assign(cell, Source::Value(value))));
            }
            // A source with an offset could have that overwritten on the way.
            Effect::Copy { length: length @ ..=INLINE_CELLS, to: View { offset: None, base, .. }, from }
                if from.offset.is_none_or(|offset| !(base..base + length).contains(&offset))
                    && (from.offset.is_none()
                        || from.span(length).is_none_or(|s| s.end <= base || base + length <= s.start)) =>
            {
                let start = actions.len();
                actions.extend((0..length).map(|index| {
                    let source = Source::Element(View { base: from.base + index, ..from });
                    Action::assign(base + index, self.evaluate(source).map_or(source, Source::Value))
                }));
                if base > from.base {
                    actions[start..].reverse();
                }
            }
            _ => actions.push(Action::Effect(effect)),
        }
    }
}

impl Block {
    /// Whether the block does no more than give a few cells constant values.
    pub(super) fn is_trivial(&self) -> bool {
        self.actions.len() <= 4
            && self
                .actions
                .iter()
                .all(|action| matches!(action, Action::Effect(Effect::Assign(_, Source::Value(Value::Constant(_))))))
    }
}
