//! Removes the registers, wires and tests that no output or stop depends on.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Block, Stmt, Transducer};
use crate::ir::{Role, Term, Terms, Var};
use crate::limits::deeper;

/// A statement's own terms, and the index of the branch that it is in.
type Use = (Vec<Term>, Option<usize>);

#[derive(Default)]
struct Dependencies {
    branches: Vec<Use>,
    assignments: FxHashMap<Var, Vec<Use>>,
    needed: Vec<Use>,
}

pub(super) fn prune(transducer: &mut Transducer, terms: &mut Terms) {
    let mut graph = Dependencies::default();
    graph.gather(&transducer.reset, None, terms);
    graph.gather(&transducer.step, None, terms);
    graph.needed.push((transducer.record.iter().chain(&transducer.clock).map(|&var| terms.var(var)).collect(), None));
    let (mut live, mut seen) = (FxHashSet::default(), FxHashSet::default());
    while let Some((roots, branch)) = graph.needed.pop() {
        graph.needed.extend(branch.map(|branch| std::mem::take(&mut graph.branches[branch])));
        let found = terms.reachable(roots, |term| seen.contains(&term));
        for var in found.iter().filter_map(|&term| terms.as_var(term)) {
            let var = if let Role::Updated(register) = terms.role(var) { register } else { var };
            live.insert(var);
            graph.needed.extend(graph.assignments.remove(&var).into_iter().flatten());
        }
        seen.extend(found);
    }
    let is_zero = |value: Term| terms.cells(value).is_some_and(|cells| cells.iter().all(|cell| cell.0 == 0));
    sweep(&mut transducer.reset, &|var, value| live.contains(&var) && !is_zero(value));
    sweep(&mut transducer.step, &|var, _| live.contains(&var));
}

impl Dependencies {
    fn gather(&mut self, block: &[Stmt], branch: Option<usize>, terms: &mut Terms) {
        for stmt in block {
            let mut assign = |var, value| self.assignments.entry(var).or_default().push((vec![value], branch));
            let (test, blocks) = match stmt {
                Stmt::Of(_) => continue,
                Stmt::If(condition, blocks) => (*condition, &blocks[..]),
                Stmt::Switch(state, blocks) => (terms.var(*state), &blocks[..]),
                Stmt::Assign(assignment) => {
                    assignment.iter().for_each(|&(var, value)| assign(var, value));
                    continue;
                }
                Stmt::Ring { buffer, value, .. } => {
                    assign(*buffer, *value);
                    continue;
                }
                Stmt::Output(values) => {
                    self.needed.push((values.clone(), branch));
                    continue;
                }
                Stmt::End | Stmt::Stop(_) => {
                    self.needed.push((Vec::new(), branch));
                    continue;
                }
            };
            self.branches.push((vec![test], branch));
            let inner = Some(self.branches.len() - 1);
            blocks.iter().for_each(|block| deeper(|| self.gather(block, inner, terms)));
        }
    }
}

fn sweep(block: &mut Block, keep: &dyn Fn(Var, Term) -> bool) {
    let any_left = |blocks: &mut [Block]| {
        blocks.iter_mut().for_each(|block| deeper(|| sweep(block, keep)));
        blocks.iter().flatten().any(|stmt| !matches!(stmt, Stmt::Of(_)))
    };
    block.retain_mut(|stmt| match stmt {
        Stmt::If(_, blocks) => any_left(blocks),
        Stmt::Switch(_, blocks) => any_left(blocks),
        Stmt::Assign(assignment) => {
            assignment.retain(|&(var, value)| keep(var, value));
            !assignment.is_empty()
        }
        Stmt::Ring { buffer, value, .. } => keep(*buffer, *value),
        Stmt::Of(_) | Stmt::Output(_) | Stmt::End | Stmt::Stop(_) => true,
    });
}
