//! Gives each state of the first stage a loop of its own.
//!
//! The end of an item usually knows the state that the next one starts in, and so can go straight to that state's
//! code. A state that waits then costs what a hand-written `while` does, with no dispatch.

use qre_vm::format::NOW_CELL;

use super::facts::{Facts, condition};
use super::simplify::{Entries, LONGEST_THREAD};
use super::{Address, Block, Exit, Graph, Interval};

/// The most ends that are given a start of their own. Each is one more place that every register must reach.
const MOST_ENDS: usize = 256;
/// The most blocks looked at for a state's way back to itself.
const MOST_SEARCHED: usize = 32;
/// How much likelier a state is taken to be to stay than to leave.
const STAYING: f32 = 4.0;
/// The most states whose loops are unrolled, the greatest size of such a loop, and how many rounds it then has.
const MOST_UNROLLED: usize = 32;
const SHORT_LOOP: usize = 8;
const ROUNDS: usize = 4;

pub(crate) fn close_loops(graph: &mut Graph) {
    let ends = ends(graph);
    if ends.len() > MOST_ENDS {
        return;
    }
    let starts: Vec<_> = ends.into_iter().filter_map(|(edge, facts)| Some((edge, start(graph, facts)?))).collect();
    let mut states = Vec::new();
    for ((index, position), start) in starts {
        let (weight, mut state) = (graph.blocks[index].weight, start.next[0]);
        states.push(state);
        if !start.actions.is_empty() {
            state = append(graph, Block { weight, ..start });
        }
        let end = Block { next: vec![state], weight, ..Block::end() };
        match position {
            Some(position) if !matches!(graph.blocks[index].exit, Exit::Jump) => {
                graph.blocks[index].next[position] = append(graph, end);
            }
            _ => (graph.blocks[index].exit, graph.blocks[index].next) = (end.exit, end.next),
        }
    }
    states.sort_unstable();
    states.dedup();
    for &state in &states {
        shorten(graph, state);
        favour(graph, state, state, &mut { MOST_SEARCHED });
    }
    states.into_iter().take(MOST_UNROLLED).for_each(|state| unroll(graph, state));
    graph.prune();
}

fn append(graph: &mut Graph, block: Block) -> usize {
    graph.blocks.push(block);
    graph.blocks.len() - 1
}

/// A block that ends the item, or a block and the position of its edge to one that does nothing else.
type End = (usize, Option<usize>);

fn ends(graph: &Graph) -> Vec<(End, Facts)> {
    let (mut entries, mut ends) = (Entries::of(graph), Vec::new());
    for (index, block) in graph.blocks.iter().enumerate() {
        let Some(mut facts) = entries.take(index) else { continue };
        block.actions.iter().for_each(|action| facts.apply(action));
        for (position, &next) in block.onward().iter().enumerate() {
            if graph.blocks[next].actions.is_empty() && matches!(graph.blocks[next].exit, Exit::End) {
                ends.push(((index, Some(position)), facts.along(block, position)));
            } else {
                entries.add(next, facts.along(block, position));
            }
        }
        if matches!(block.exit, Exit::End) {
            ends.push(((index, None), facts));
        }
    }
    ends
}

/// A block that does what the start of the routine would and jumps past its tests, if the facts decide any.
fn start(graph: &Graph, mut facts: Facts) -> Option<Block> {
    facts.forget(&(NOW_CELL as Address..NOW_CELL as Address + 1));
    facts.forget(&graph.layout.input);
    let (mut actions, mut index) = (Vec::new(), 0);
    for _ in 0..LONGEST_THREAD {
        let block = &graph.blocks[index];
        if !block.is_trivial() || !(actions.is_empty() || block.actions.is_empty()) {
            break;
        }
        block.actions.iter().for_each(|action| facts.apply(action));
        let Some(next) = facts.successor(block).filter(|&next| next > index) else { break };
        actions.extend(&block.actions);
        index = next;
    }
    (index != 0).then(|| Block { actions, exit: Exit::Jump, next: vec![index], weight: 0.0 })
}

/// Adds weight to the blocks from `index` on that lead straight back to `state`, and returns whether any do.
fn favour(graph: &mut Graph, index: usize, state: usize, budget: &mut usize) -> bool {
    let Some(left) = budget.checked_sub(1) else { return false };
    *budget = left;
    let block = &graph.blocks[index];
    let stays = match block.exit {
        Exit::End => {
            let start = &graph.blocks[block.next[0]];
            block.next == [state] || matches!(start.exit, Exit::Jump) && start.next == [state]
        }
        _ => block.next.clone().into_iter().filter(|&next| favour(graph, next, state, budget)).count() > 0,
    };
    if stays {
        graph.blocks[index].weight *= STAYING;
    }
    stays
}

/// Repeats a state's likeliest way back to itself, if it is so short that the jump back would be much of its cost.
fn unroll(graph: &mut Graph, state: usize) {
    let (mut path, mut last, mut size) = (vec![state], state, 0);
    loop {
        let block = &graph.blocks[last];
        size += 1 + block.actions.len();
        if size > SHORT_LOOP || block.next.len() > 2 {
            return;
        }
        let weight = |index: usize| graph.blocks[index].weight;
        let Some(&next) = block.onward().iter().max_by(|&&a, &&b| weight(a).total_cmp(&weight(b))) else { break };
        path.push(next);
        last = next;
    }
    let Some(&first) = graph.blocks[last].next.first() else { return };
    if first != state {
        if !matches!(graph.blocks[first].exit, Exit::Jump) || graph.blocks[first].next != [state] {
            return;
        }
        path.insert(0, first);
    }
    let round: Vec<_> = path.iter().map(|&index| graph.blocks[index].clone()).collect();
    for _ in 1..ROUNDS {
        let start = graph.blocks.len();
        graph.blocks[last].next = vec![start];
        graph.blocks.extend(round.iter().cloned());
        last = start + round.len() - 1;
        for (step, block) in round.iter().enumerate() {
            for (position, &next) in block.onward().iter().enumerate() {
                // A way out has a block of no weight, which keeps its shuffling of registers out of the loop.
                let way_out = Block { actions: Vec::new(), exit: Exit::Jump, next: vec![next], weight: 0.0 };
                let copy = if next == path[step + 1] { start + step + 1 } else { append(graph, way_out) };
                graph.blocks[start + step].next[position] = copy;
            }
        }
    }
}

/// If a state gets back to itself through several tests of one cell, puts a single test of that cell in front.
fn shorten(graph: &mut Graph, state: usize) {
    let (mut pending, mut best) = (vec![(state, 0, Vec::<(Address, Interval)>::new())], None::<(usize, _, _)>);
    for _ in 0..MOST_SEARCHED {
        let Some((index, length, tests)) = pending.pop() else { break };
        let block = &graph.blocks[index];
        if matches!(block.exit, Exit::End) && block.next == [state] {
            if length - tests.len() > best.as_ref().map_or(0, |&(saved, ..)| saved) {
                best = Some((length - tests.len(), index, tests));
            }
        } else if matches!(block.exit, Exit::Test(..)) && block.actions.is_empty() {
            for (position, &next) in block.next.iter().enumerate() {
                pending
                    .extend(condition(block, position).and_then(|test| Some((next, length + 1, and(&tests, test)?))));
            }
        }
    }
    let Some((_, body, tests)) = best else { return };
    // The old first test moves away, so that every edge to the state meets the new ones.
    let old = graph.blocks[state].clone();
    let (weight, slow) = (old.weight, append(graph, Block { weight: 0.0, ..old }));
    let mut next = append(graph, Block { weight, ..graph.blocks[body].clone() });
    for (cell, interval) in tests.into_iter().rev() {
        next = append(
            graph,
            Block { actions: Vec::new(), exit: Exit::Test(cell, interval), next: vec![next, slow], weight },
        );
    }
    graph.blocks.swap(state, next);
}

/// The tests with one more, if that leaves one interval for each cell.
fn and(tests: &[(Address, Interval)], (cell, interval): (Address, Interval)) -> Option<Vec<(Address, Interval)>> {
    let mut tests = tests.to_vec();
    match tests.iter_mut().find(|test| test.0 == cell) {
        Some(test) => test.1 = test.1.intersection(interval)?,
        None => tests.push((cell, interval)),
    }
    Some(tests)
}
