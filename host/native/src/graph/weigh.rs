//! Guesses how often each block runs.
//!
//! The sides of a branch are taken to be equally likely, with two exceptions, which weigh nothing. If only one
//! side ever writes the tested cell, then once the other is taken it is taken for ever, so the first is a warm-up.
//! And a float is not expected to fail a test of being below a huge constant, which is how code looks for NaN.

use std::collections::HashMap;

use qre_vm::isa::Scalar;

use super::{Address, Exit, Graph, Value};

/// How many rounds a loop is taken to have.
const ROUNDS: f32 = 8.0;
const HUGE: f64 = 1e9;

pub(crate) fn weigh(graph: &mut Graph) {
    let weights = flow(graph, 0);
    graph.blocks.iter_mut().zip(weights).for_each(|(block, weight)| block.weight = weight.unwrap_or(0.0));
    for index in 0..graph.blocks.len() {
        if let Some(&first) = graph.blocks[index].onward().iter().find(|&&next| next <= index) {
            graph.blocks[first..=index].iter_mut().for_each(|block| block.weight *= ROUNDS);
        }
    }
}

/// The chance of getting from `source` to each block, or `None` for one that can be reached without it.
pub(crate) fn flow(graph: &Graph, source: usize) -> Vec<Option<f32>> {
    let dominators = Dominators::of(graph);
    let mut writers = HashMap::<Address, usize>::new();
    for (index, block) in graph.blocks.iter().enumerate() {
        for cells in block.actions.iter().flat_map(|action| action.writes()) {
            writers
                .entry(cells.start)
                .and_modify(|writer| *writer = dominators.common(*writer, index))
                .or_insert(index);
        }
    }
    let mut chances = vec![None; graph.blocks.len()];
    chances[source] = Some(1.0);
    for (index, block) in graph.blocks.iter().enumerate().skip(source) {
        let Some(chance) = chances[index] else { continue };
        let writer = match block.exit {
            Exit::Test(cell, _) if cell < graph.layout.input.start => writers.get(&cell).copied(),
            _ => None,
        };
        let invalid = match block.exit {
            Exit::Compare(Scalar::FLt, [_, Value::Constant(limit)]) if graph.precision.value(limit) >= HUGE => {
                Some(block.next[1])
            }
            _ => None,
        };
        let is_rare = |next: usize| {
            invalid == Some(next)
                || dominators.entrances[next] == 1
                    && writer.is_some_and(|writer| dominators.common(next, writer) == next)
        };
        let forward = block.onward().iter().copied().filter(|&next| next > index);
        let share = chance / forward.clone().filter(|&next| !is_rare(next)).count().max(1) as f32;
        for next in forward {
            if chances[dominators.parents[next]].is_some() {
                *chances[next].get_or_insert(0.0) += if is_rare(next) { 0.0 } else { share };
            }
        }
    }
    chances
}

/// The dominator tree, by the intersection of Cooper, Harvey and Kennedy. Blocks in order need only one pass.
struct Dominators {
    parents: Vec<usize>,
    /// How many forward edges lead to each block.
    entrances: Vec<usize>,
}

impl Dominators {
    fn of(graph: &Graph) -> Self {
        let mut tree = Self { parents: vec![0; graph.blocks.len()], entrances: vec![0; graph.blocks.len()] };
        for (index, block) in graph.blocks.iter().enumerate() {
            for &next in block.onward().iter().filter(|&&next| next > index) {
                tree.parents[next] =
                    if tree.entrances[next] == 0 { index } else { tree.common(tree.parents[next], index) };
                tree.entrances[next] += 1;
            }
        }
        tree
    }

    /// The last block on every way to both.
    fn common(&self, mut a: usize, mut b: usize) -> usize {
        while a != b {
            (a, b) = (self.parents[a.max(b)], a.min(b));
        }
        a
    }
}
