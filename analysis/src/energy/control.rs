//! The weighted transducer of a program whose input is not known.
//!
//! A node holds the cells that do not depend on the input, such as stages' states and the counts of repetitions. A
//! branch on anything else may go either way, so every real run is one of the graph's paths.

use std::collections::{BTreeMap, HashSet};

use indexmap::IndexSet;
use qre_decode::{Effect, Operation};
use qre_vm::format::NOW_CELL;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::cycle::Graph;
use crate::Subject;
use crate::code::{self, Code, Concrete, Ending, Flow, Liveness, Value};
use crate::limits::SEARCH_CELLS;

/// The lines run and cells copied in one attempt, after which fewer cells are followed.
const WORK: usize = 20_000_000;
/// The attempts that are made.
const ATTEMPTS: usize = 10;

struct Builder<'a> {
    code: &'a Code<'a>,
    weights: &'a [f64],
    liveness: Liveness,
    /// The cells that a node holds.
    followed: Vec<usize>,
    /// The lines at which paths wait for each other.
    joins: Vec<bool>,
    work: usize,
}

#[derive(Clone)]
struct Path {
    memory: Vec<Value>,
    cost: f64,
}

/// The graph and its dearest step, unless it stays too large.
pub(super) fn graph(subject: &Subject<'_>, weights: &[f64]) -> Option<(Graph, f64)> {
    if subject.program().memory_cells() > SEARCH_CELLS {
        return None;
    }
    let (code, liveness, mut fresh) = (&subject.code, Liveness::of(&subject.code, false), subject.values());
    let (mut joins, mut varying) = (vec![false; code.lines.len()], vec![0; fresh.len()]);
    for (index, line) in code.lines.iter().enumerate() {
        joins[index] = line.is_target || matches!(line.operation, Operation::Next { .. });
        // The head of a ring takes many values and decides nothing.
        if let Operation::Effect(Effect::Push(ring, _)) = line.operation {
            varying[ring.head as usize] = 1;
        }
    }
    varying[NOW_CELL] = 1;
    varying[code.input()].fill(1);
    code.spread(&mut varying, |_| true, |_| 0);
    let followed = liveness.cells.iter().copied().filter(|&cell| varying[cell] == 0).collect();
    let start = fresh.clone();
    liveness.cells.iter().for_each(|&cell| fresh[cell] = Concrete::UNKNOWN);
    fresh[code.input()].fill(Concrete::UNKNOWN);
    let mut builder = Builder { code, weights, liveness, followed, joins, work: 0 };
    for _ in 0..ATTEMPTS {
        let mut nodes = IndexSet::<_, FxBuildHasher>::default();
        nodes.insert(builder.node(&start));
        builder.work = WORK;
        if let Some(built) = builder.build(&fresh, &mut nodes) {
            return Some(built);
        }
        builder.follow_fewer(&nodes)?;
    }
    None
}

impl Builder<'_> {
    fn node(&self, memory: &[Value]) -> Vec<Value> {
        self.followed.iter().map(|&cell| memory[cell]).collect()
    }

    fn spend(&mut self, work: usize) -> Option<()> {
        self.work = self.work.checked_sub(work)?;
        Some(())
    }

    fn build(&mut self, fresh: &[Value], nodes: &mut IndexSet<Vec<Value>, FxBuildHasher>) -> Option<(Graph, f64)> {
        let (mut graph, mut dearest) = (Graph::default(), 0.0);
        while let Some(node) = nodes.get_index(graph.edges.len()) {
            self.spend(fresh.len())?;
            let (mut memory, mut edges) = (fresh.to_vec(), Vec::new());
            self.followed.iter().zip(node).for_each(|(&cell, &value)| memory[cell] = value);
            for (mut path, ending) in self.paths(memory)? {
                dearest = path.cost.max(dearest);
                if ending != Ending::Stopped {
                    self.liveness.clear(&mut path.memory, Concrete::UNKNOWN);
                    self.spend(32 + 4 * self.followed.len())?;
                    edges.push((nodes.insert_full(self.node(&path.memory)).0 as u32, path.cost));
                }
            }
            graph.add(edges);
        }
        Some((graph, dearest))
    }

    /// Gives up the cells that take the most values, or all if the first step alone was too much.
    fn follow_fewer(&mut self, nodes: &IndexSet<Vec<Value>, FxBuildHasher>) -> Option<()> {
        let values = |index: usize| nodes.iter().map(|node| node[index]).collect::<HashSet<_, FxBuildHasher>>().len();
        let counts: Vec<_> = (0..self.followed.len()).map(values).collect();
        let (most, mut counts) = (*counts.iter().max()?, counts.into_iter());
        self.followed.retain(|_| counts.next().is_some_and(|count| 3 * count <= 2 * most));
        Some(())
    }

    /// Every way through one step.
    fn paths(&mut self, memory: Vec<Value>) -> Option<Vec<(Path, Ending)>> {
        let (mut waiting, mut finished) = (BTreeMap::from([(0, vec![Path { memory, cost: 0.0 }])]), Vec::new());
        while let Some((start, paths)) = waiting.pop_first() {
            for mut path in self.merged(paths)? {
                let mut index = start;
                loop {
                    let line = &self.code.lines[index];
                    self.spend(1 + line.elements.unwrap_or(0))?;
                    path.cost += self.weights[index];
                    let flow = self.code.execute(index, &mut path.memory, &mut Concrete);
                    index = match flow {
                        Ok(Flow::Finished(ending)) => {
                            finished.push((path, ending));
                            break;
                        }
                        Ok(Flow::Line(next)) => next,
                        Err(_) if line.targets().is_empty() => {
                            for cells in code::writes(line) {
                                self.spend(cells.len())?;
                                path.memory[cells].fill(Concrete::UNKNOWN);
                            }
                            index + 1
                        }
                        Err(_) => {
                            self.spend(line.targets().len() * (8 + path.memory.len()))?;
                            line.targets().iter().for_each(|&to| waiting.entry(to).or_default().push(path.clone()));
                            if !line.falls_through() {
                                break;
                            }
                            index + 1
                        }
                    };
                    if self.joins[index] {
                        waiting.entry(index).or_default().push(path);
                        break;
                    }
                }
            }
        }
        Some(finished)
    }

    /// Makes one of the paths that agree on the followed cells, at the cost of the dearest.
    fn merged(&mut self, paths: Vec<Path>) -> Option<Vec<Path>> {
        if paths.len() == 1 {
            return Some(paths);
        }
        let (mut indexes, mut merged) = (FxHashMap::default(), Vec::<Path>::new());
        for path in paths {
            self.spend(8 + path.memory.len())?;
            let index = *indexes.entry(self.node(&path.memory)).or_insert(merged.len());
            match merged.get_mut(index) {
                None => merged.push(path),
                Some(kept) => {
                    kept.cost = kept.cost.max(path.cost);
                    let differing = kept.memory.iter_mut().zip(path.memory).filter(|(kept, other)| *kept != other);
                    differing.for_each(|(kept, _)| *kept = Concrete::UNKNOWN);
                }
            }
        }
        Some(merged)
    }
}
