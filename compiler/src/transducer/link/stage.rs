//! A stage's decision trees as statements.

use super::{Linker, Next, after, joined, when};
use crate::automaton::{Leaf, StateId, Tree};
use crate::ir::{Assignment, Kind, Role, StageId, Stream, Substitution, Term, Var};
use crate::limits::deeper;
use crate::transducer::lower::Decisions;
use crate::transducer::{Block, Stmt};

/// Where a stage's leaves put their outputs.
enum Delivery<'a> {
    Direct(Next<'a>),
    /// Without a flag to say that the wires were set, a leaf that does not set them ends the step.
    Wires(Vec<Var>, Option<Var>),
}

/// A stage whose trees are being turned into statements.
struct Stage<'a> {
    id: StageId,
    /// Its item.
    values: Assignment,
    state: Option<Var>,
    current: StateId,
    delivery: Delivery<'a>,
    assumed: Vec<(Term, bool)>,
}

pub(super) fn leaves(trees: &[Tree]) -> Vec<&Leaf> {
    let mut leaves = Vec::new();
    trees.iter().for_each(|tree| tree.walk(&mut Vec::new(), &mut |_, leaf| leaves.extend(leaf)));
    leaves
}

impl Linker<'_> {
    pub(super) fn stage(&mut self, id: StageId, item: &[Term], next: Next<'_>) -> Block {
        let is_total = self.is_total(&Stream::Stage(id));
        let spent = Decisions { start: Tree::Stop, states: Vec::new(), watch: None };
        let Decisions { start, states, watch } = std::mem::replace(&mut self.decisions[id.index()], spent);
        let state = (states.len() > 1).then(|| self.declare("state", Kind::Int.into(), Role::Register));
        let values: Assignment =
            self.program.stages[id.index()].item.iter().copied().zip(item.iter().copied()).collect();
        let outputs: Vec<_> = leaves(&states).into_iter().filter(|leaf| leaf.fired != Term::FALSE).collect();

        let mut code = Vec::new();
        if let Some((is_watched, noted)) = watch {
            let noted = values.iter().copied().collect::<Substitution>().apply_to_values(self.terms, &noted);
            code.extend(when(is_watched, vec![Stmt::Assign(noted)]));
        }
        let open_lane =
            if let Next::Lane(lane) = next { Some(lane).filter(|&lane| self.lanes[lane].seen.is_none()) } else { None };
        let delivery = match outputs[..] {
            [first, _, ..] if !matches!(next, Next::Output) => {
                let wires = first.values.iter().map(|&value| self.terms.holder(value, Role::Wire)).collect();
                let flag = match open_lane {
                    Some(lane) => self.lanes[lane].flag,
                    None => (!is_total && !next.is_tail()).then(|| self.flag(&mut code)),
                };
                Delivery::Wires(wires, flag)
            }
            _ => Delivery::Direct(next),
        };
        let mut stage =
            Stage { id, values, state, current: StateId(0), delivery: Delivery::Direct(next), assumed: Vec::new() };
        let start = self.tree(&start, &mut stage);
        self.reset.extend(start);
        stage.delivery = delivery;
        let mut blocks = Vec::new();
        for (index, tree) in states.iter().enumerate() {
            stage.current = StateId(index as u32);
            blocks.push(self.tree(tree, &mut stage));
        }
        match state {
            Some(state) => code.push(Stmt::Switch(state, blocks)),
            None => code = blocks.into_iter().fold(code, joined),
        }
        if let Delivery::Wires(wires, flag) = stage.delivery {
            let values = wires.into_iter().map(|wire| self.terms.var(wire)).collect();
            match open_lane {
                Some(lane) => self.lanes[lane].values = Some(values),
                None => {
                    code.extend(when(flag.map_or(Term::TRUE, |flag| self.terms.var(flag)), self.deliver(values, next)))
                }
            }
        }
        code
    }

    /// The stage's terms for this item, with the conditions that are known here filled in.
    fn substitution(&mut self, stage: &Stage<'_>) -> Substitution {
        let mut values: Substitution = stage.values.iter().copied().collect();
        stage.assumed.iter().for_each(|&(condition, holds)| values.assume(self.terms, condition, holds));
        values
    }

    fn split(
        &mut self,
        condition: Term,
        stage: &mut Stage<'_>,
        mut branch: impl FnMut(&mut Self, &mut Stage<'_>, bool) -> Block,
    ) -> Block {
        let test = self.substitution(stage).apply(self.terms, condition);
        let mut under = |holds| {
            stage.assumed.push((condition, holds));
            let block = deeper(|| branch(self, stage, holds));
            stage.assumed.pop();
            block
        };
        match test {
            Term::TRUE => under(true),
            Term::FALSE => under(false),
            _ => vec![Stmt::If(test, [under(true), under(false)])],
        }
    }

    fn tree(&mut self, tree: &Tree, stage: &mut Stage<'_>) -> Block {
        match tree {
            Tree::Stop => vec![Stmt::Stop(stage.id)],
            Tree::Split(condition, branches) => {
                self.split(*condition, stage, |this, stage, holds| this.tree(&branches[usize::from(!holds)], stage))
            }
            Tree::Leaf(leaf) => self.split(leaf.fired, stage, |this, stage, fired| this.leaf(leaf, fired, stage)),
        }
    }

    fn leaf(&mut self, leaf: &Leaf, fired: bool, stage: &Stage<'_>) -> Block {
        let mut known = self.substitution(stage);
        let mut updates = known.apply_to_values(self.terms, &leaf.updates);
        updates.retain(|&(register, value)| self.terms.as_var(value) != Some(register));
        updates.extend(
            stage.state.filter(|_| leaf.next != stage.current).map(|state| (state, self.terms.int(leaf.next.0.into()))),
        );
        if !fired {
            let end = matches!(stage.delivery, Delivery::Wires(_, None)).then_some(Stmt::End);
            return after(Stmt::Assign(updates), Vec::from_iter(end));
        }
        let values = known.apply_all(self.terms, &leaf.values);
        match &stage.delivery {
            Delivery::Direct(next) => self.settle(updates, &values, *next),
            Delivery::Wires(wires, flag) => {
                let outputs = wires.iter().copied().zip(values).chain(flag.map(|flag| (flag, Term::TRUE)));
                vec![Stmt::Assign(outputs.chain(updates).collect())]
            }
        }
    }
}
