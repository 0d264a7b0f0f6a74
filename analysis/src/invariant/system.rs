//! The part of a model that some terms depend on, with a kind for every value and a range that it always lies in.
//!
//! Bytecode has no types, so a term takes the kind that its user reads it as. A term that is read in two ways becomes two
//! nodes, and a result that is read as another kind can be anything.

use qre_decode::Address;
use qre_vm::isa::Scalar;

use super::model::Model;
use super::range::{Kind, Range, rank};
use super::terms::{Form, Term};
use super::transfer::{backward, forward, kinds};
use crate::limits::STEP_POWER;

/// A node's number. Those of its operands are lower.
pub(super) type Id = usize;

#[derive(Clone, Copy, Debug)]
pub(super) enum Node {
    /// Any value in its range, chosen anew in each step. A constant has a range of one value.
    Free,
    /// What this register holds when the step starts.
    Register(usize),
    /// These are as in [`Form`].
    Apply(Scalar, Kind, [Id; 2]),
    Choice([Id; 3]),
    Union([Id; 2]),
    Draw([Id; 1]),
}

impl Node {
    pub(super) fn operands(&self) -> &[Id] {
        match self {
            Self::Free | Self::Register(_) => &[],
            Self::Apply(_, _, operands) | Self::Union(operands) => operands,
            Self::Choice(operands) => operands,
            Self::Draw(operands) => operands,
        }
    }

    pub(super) fn renumbered(self, new: impl Fn(Id) -> Id) -> Self {
        match self {
            Self::Free | Self::Register(_) => self,
            Self::Apply(op, floats, operands) => Self::Apply(op, floats, operands.map(new)),
            Self::Choice(operands) => Self::Choice(operands.map(new)),
            Self::Union(operands) => Self::Union(operands.map(new)),
            Self::Draw(operands) => Self::Draw(operands.map(new)),
        }
    }

    /// Its range, if that follows from those of other nodes.
    pub(super) fn forward(self, ranges: &[Range]) -> Option<Range> {
        Some(match self {
            Self::Free | Self::Register(_) => return None,
            Self::Apply(Scalar::FEq, _, [a, b]) if a == b => Range::truths(ranges[a].nan, ranges[a].has_numbers()),
            Self::Apply(op, floats, [a, b]) => forward(op, floats.precision(), ranges[a], ranges[b]),
            Self::Choice([on, then, otherwise]) => match ranges[on].truth() {
                _ if ranges[on].is_empty() => Range::EMPTY,
                Some(truth) => ranges[if truth { then } else { otherwise }],
                None => ranges[then].join(ranges[otherwise]),
            },
            Self::Union([a, b]) => ranges[a].join(ranges[b]),
            Self::Draw([set]) => ranges[set],
        })
    }

    /// Ranges that some of its operands must lie in, if it lies in `own`.
    pub(super) fn backward(self, own: Range, ranges: &[Range]) -> [Option<(Id, Range)>; 2] {
        match self {
            Self::Free | Self::Register(_) | Self::Union(_) | Self::Draw(_) => [None; 2],
            Self::Apply(Scalar::FEq, _, [a, b]) if a == b => {
                [own.truth().map(|truth| (a, if truth { Range::NUMBERS } else { Range::NAN })), None]
            }
            Self::Apply(op, floats, [a, b]) => {
                let [left, right] = backward(op, floats.precision(), own, ranges[a], ranges[b]);
                [Some((a, left)), Some((b, right))]
            }
            Self::Choice([on, then, otherwise]) => {
                let is_out = |arm: Id| ranges[arm].meet(own).is_empty();
                match ranges[on].truth().or_else(|| is_out(then).then_some(false).or(is_out(otherwise).then_some(true)))
                {
                    Some(true) => [Some((on, ranges[on].without_zero())), Some((then, own))],
                    Some(false) => [Some((on, Range::FALSE)), Some((otherwise, own))],
                    None => [None; 2],
                }
            }
        }
    }
}

/// A cell of the state, read as one kind.
#[derive(Clone, Copy, Debug)]
pub(super) struct Register {
    pub(super) cell: Address,
    pub(super) node: Id,
    pub(super) first: Id,
    pub(super) next: Id,
    pub(super) is_summary: bool,
}

#[derive(Clone)]
pub(super) struct System {
    pub(super) nodes: Vec<Node>,
    pub(super) kinds: Vec<Kind>,
    /// What each node lies in, in every step.
    pub(super) ranges: Vec<Range>,
    /// Whether each is a moment: the count of steps at some time, give or take a length of time.
    pub(super) is_moment: Vec<bool>,
    /// The line that made each.
    pub(super) origins: Vec<usize>,
    pub(super) registers: Vec<Register>,
    /// The register that counts the steps.
    pub(super) clock: usize,
    /// The nodes of the terms that it was made for, which are integers.
    pub(super) roots: Vec<Id>,
}

/// How often a register's range may grow before it is widened.
const PATIENCE: u8 = 8;

impl System {
    pub(super) fn new(model: &Model, roots: &[Term]) -> Self {
        let forms = &model.terms.forms;
        let clock = forms.get_index_of(&Form::Cell(model.clock)).expect("the clock is read");
        let mut is_needed = vec![[false; 3]; forms.len()];
        let mut wanted: Vec<_> = roots.iter().chain([&clock]).map(|&root| (root, Kind::Int)).collect();
        while let Some((term, kind)) = wanted.pop() {
            if std::mem::replace(&mut is_needed[term][kind as usize], true) {
                continue;
            }
            match forms[term] {
                Form::Constant(_) | Form::Free(..) => {}
                Form::Cell(cell) => {
                    wanted.extend(model.state.get(&cell).iter().flat_map(|it| [(it.first, kind), (it.next, kind)]))
                }
                Form::Apply(op, floats, a, b) => {
                    let [from, to] = kinds(op, floats.precision());
                    wanted.extend([(a, from), (b, from)].into_iter().filter(|_| to == kind));
                }
                Form::Choice(on, a, b) => wanted.extend([(on, Kind::Int), (a, kind), (b, kind)]),
                Form::Union(a, b) => wanted.extend([(a, kind), (b, kind)]),
                Form::Draw(_, set) => wanted.push((set, kind)),
            }
        }

        let (mut ids, mut cells) = (vec![[0; 3]; forms.len()], Vec::new());
        let (mut nodes, mut own_kinds, mut ranges, mut origins) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (term, kind) in (0..forms.len()).flat_map(|term| Kind::ALL.map(|kind| (term, kind))) {
            if !is_needed[term][kind as usize] {
                continue;
            }
            let id = |term: Term, kind: Kind| ids[term][kind as usize];
            let (node, range) = match forms[term] {
                Form::Constant(value) => (Node::Free, kind.only(value)),
                Form::Free(_, own, range) if own == kind => (Node::Free, range),
                Form::Cell(cell) if model.state.contains_key(&cell) => {
                    cells.push((cell, kind, nodes.len()));
                    (Node::Register(cells.len() - 1), Range::EMPTY)
                }
                Form::Apply(op, floats, a, b) if kinds(op, floats.precision())[1] == kind => {
                    let from = kinds(op, floats.precision())[0];
                    (Node::Apply(op, floats, [id(a, from), id(b, from)]), Range::EMPTY)
                }
                Form::Choice(on, a, b) => (Node::Choice([id(on, Kind::Int), id(a, kind), id(b, kind)]), Range::EMPTY),
                Form::Union(a, b) => (Node::Union([id(a, kind), id(b, kind)]), Range::EMPTY),
                Form::Draw(_, set) => (Node::Draw([id(set, kind)]), Range::EMPTY),
                Form::Free(..) | Form::Cell(_) | Form::Apply(..) => (Node::Free, kind.any()),
            };
            ids[term][kind as usize] = nodes.len();
            nodes.push(node);
            own_kinds.push(kind);
            ranges.push(range);
            origins.push(model.terms.origins[term]);
        }
        // The terms of cells are in the order of their addresses, and so of their stages.
        let register = |&(cell, kind, node): &(Address, Kind, Id)| {
            let stored = model.state[&cell];
            let [first, next] = [stored.first, stored.next].map(|term| ids[term][kind as usize]);
            Register { cell, node, first, next, is_summary: stored.is_summary }
        };
        let registers: Vec<_> = cells.iter().map(register).collect();
        let clock =
            cells.iter().position(|cell| (cell.0, cell.1) == (model.clock, Kind::Int)).expect("the clock is needed");
        let roots = roots.iter().map(|&root| ids[root][Kind::Int as usize]).collect();
        let mut system =
            Self { nodes, kinds: own_kinds, ranges, is_moment: Vec::new(), origins, registers, clock, roots };
        system.is_moment = if model.clock == qre_vm::format::NOW_CELL as Address {
            system.moments()
        } else {
            vec![false; system.nodes.len()]
        };
        system.find_ranges(&system.kinds.iter().map(|kind| kind.any()).collect::<Vec<_>>());
        system
    }

    /// Whether a node can be other than 0, as far as its range says.
    pub(super) fn can_hold(&self, id: Id) -> bool {
        self.ranges[id] != Range::FALSE
    }

    /// For each node, the nodes that it is an operand of, and the registers that it gives a value to.
    fn users(&self) -> Vec<Vec<Id>> {
        let mut users = vec![Vec::new(); self.nodes.len()];
        self.nodes
            .iter()
            .enumerate()
            .for_each(|(id, node)| node.operands().iter().for_each(|&operand| users[operand].push(id)));
        self.registers
            .iter()
            .for_each(|it| [it.first, it.next].into_iter().for_each(|source| users[source].push(it.node)));
        users
    }

    /// Works out `ranges` afresh, with every test going either way that it can, given some `known` ones.
    pub(super) fn find_ranges(&mut self, known: &[Range]) {
        let int_stops: Vec<i64> = [8, 32, STEP_POWER + 4]
            .iter()
            .rev()
            .map(|power| -1 << power)
            .chain([-1, 0, 1])
            .chain([4, 5, 8, 32, STEP_POWER + 4].map(|power| (1 << power) - 1))
            .collect();
        let float_stops = [f64::MIN, -1.0, -0.0, 0.0, 1.0, f64::MAX].map(rank);
        let (users, mut growths) = (self.users(), vec![0u8; self.registers.len()]);
        for (range, (node, known)) in self.ranges.iter_mut().zip(self.nodes.iter().zip(known)) {
            *range = if matches!(node, Node::Free) { *range } else { Range::EMPTY }.meet(*known);
        }
        let (mut is_stale, mut has_stale) = (vec![true; self.nodes.len()], true);
        while std::mem::take(&mut has_stale) {
            for id in 0..self.nodes.len() {
                if !std::mem::take(&mut is_stale[id]) {
                    continue;
                }
                let (old, kind) = (self.ranges[id], self.kinds[id]);
                let new = match self.nodes[id] {
                    Node::Register(index) if index == self.clock => Range::new(0, 1 << STEP_POWER),
                    Node::Register(index) => {
                        let Register { first, next, .. } = self.registers[index];
                        let new = old.join(self.ranges[first]).join(self.ranges[next]);
                        growths[index] = growths[index].saturating_add((new.meet(known[id]) != old).into());
                        let stops: &[i64] = if kind == Kind::Int { &int_stops } else { &float_stops };
                        if growths[index] > PATIENCE { new.widened(old, stops, kind) } else { new }
                    }
                    node => node.forward(&self.ranges).unwrap_or(old),
                };
                self.ranges[id] = old.join(new.meet(known[id]));
                if self.ranges[id] != old {
                    users[id].iter().for_each(|&user| is_stale[user] = true);
                    has_stale = true;
                }
            }
        }
    }

    /// A guess, which only chooses how values are held. The difference of two moments is none.
    fn moments(&self) -> Vec<bool> {
        let users = self.users();
        let spread = |may_subtract: &dyn Fn(Id) -> bool| {
            let (mut marks, mut marked) = (vec![false; self.nodes.len()], vec![self.registers[self.clock].node]);
            while let Some(id) = marked.pop() {
                if !std::mem::replace(&mut marks[id], true) {
                    marked.extend(users[id].iter().filter(|&&user| match self.nodes[user] {
                        Node::Apply(Scalar::ISub, _, [a, b]) => a == id && may_subtract(b),
                        Node::Apply(op, ..) => matches!(op, Scalar::IAdd | Scalar::IMin | Scalar::IMax),
                        Node::Choice([_, a, b]) => a == id || b == id,
                        _ => true,
                    }));
                }
            }
            marks
        };
        let from_clock = spread(&|_| true);
        spread(&|taken| !from_clock[taken])
    }
}
