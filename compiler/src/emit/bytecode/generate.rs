//! Statements to basic instructions.

use indexmap::IndexMap;
use qre_vm::Precision;
use qre_vm::format::{FIRST_PARAM_CELL, MAX_CELLS, NOW_CELL};
use qre_vm::isa::Op;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::code::{Address, Areas, Class, Instruction, Label, Line, Operand, View};
use crate::automaton::TooLarge;
use crate::emit::plan::{Plan, Planner};
use crate::ir::{Head, Kind, Program, Role, Site, Sort, Term, Terms, Var};
use crate::limits::{INSTRUCTIONS, deeper, work};
use crate::source::Span;
use crate::transducer::{Stmt, Transducer};

pub(super) struct Generator<'a> {
    sites: &'a [Site],
    pub(super) terms: &'a mut Terms,
    pub(super) areas: Areas,
    pub(super) lines: Vec<Line>,
    labels: u32,
    pub(super) homes: FxHashMap<Var, Address>,
    /// The terms that are in memory on every path to this point. A loop counts as being at its index.
    available: FxHashMap<Term, Address>,
    /// What to undo in `available` on leaving a branch.
    history: Vec<(Term, Option<Address>)>,
    /// The accumulators of each loop, by its index.
    pub(super) results: FxHashMap<Address, Vec<Address>>,
    /// The variables of the loops around this point.
    pub(super) running: Vec<Var>,
    constants: FxHashMap<Term, Address>,
    /// The terms that depend on `param`s alone, which the step reads from the state. `None` in other routines.
    derived: Option<IndexMap<Term, Address, FxBuildHasher>>,
    pub(super) plan: Plan,
    pub(super) origin: Option<Span>,
    output: Address,
}

/// The derive, reset and step routines.
pub(super) fn generate(
    program: &Program,
    transducer: &Transducer,
    terms: &mut Terms,
) -> Result<([Vec<Line>; 3], Areas), TooLarge> {
    let (mut areas, mut homes, mut narrowed) = (Areas::default(), FxHashMap::default(), Vec::new());
    homes.insert(Var::NOW, areas.add(Class::Fixed(NOW_CELL as u32), 1));
    areas.fixed_cells = FIRST_PARAM_CELL as u32;
    for param in &program.params {
        let given = areas.add(Class::Fixed(areas.fixed_cells), 1);
        let held = if is_converted(terms, terms.sort_of(param.var)) { areas.add(Class::State, 1) } else { given };
        homes.insert(param.var, held);
        narrowed.extend((held != given).then_some((given, held)));
        areas.fixed_cells += 1;
    }
    for &var in transducer.record.iter().chain(&transducer.clock) {
        homes.insert(var, areas.add(Class::Fixed(areas.fixed_cells), terms.sort_of(var).len));
        areas.fixed_cells += terms.sort_of(var).len;
    }
    for &var in &transducer.input {
        homes.insert(var, areas.add(Class::Port(areas.port_cells), terms.sort_of(var).len));
        areas.port_cells += terms.sort_of(var).len;
    }
    let output = areas.add(Class::Port(areas.port_cells), program.output.cells() as u32);
    areas.port_cells += program.output.cells() as u32;

    let mut generator = Generator {
        sites: &program.sites,
        terms,
        areas,
        lines: Vec::new(),
        labels: 0,
        homes,
        available: FxHashMap::default(),
        history: Vec::new(),
        results: FxHashMap::default(),
        running: Vec::new(),
        constants: FxHashMap::default(),
        derived: Some(IndexMap::default()),
        plan: Plan::default(),
        origin: None,
        output,
    };
    let step = generator.routine(|this| {
        for &var in &transducer.input {
            let address = this.home(var);
            this.convert(Op::Narrow, address, this.terms.sort_of(var));
        }
        this.block(&transducer.step);
    })?;
    let derived = generator.derived.take().into_iter().flatten().map(|(term, address)| (None, address, term)).collect();
    let derive = generator.routine(|this| {
        for (given, held) in narrowed {
            this.emit(Op::Load, &[Operand::Cell(given)]);
            this.emit(Op::Narrow, &[]);
            this.emit(Op::Store, &[Operand::Cell(held)]);
        }
        this.assign(derived);
    })?;
    let reset = generator.routine(|this| this.block(&transducer.reset))?;
    Ok(([derive, reset, step], generator.areas))
}

impl Planner for Generator<'_> {
    fn terms(&self) -> &Terms {
        self.terms
    }

    fn is_settled(&self, term: Term) -> bool {
        self.terms.is_constant(term)
            || self.available.contains_key(&term)
            || self.derived.is_some() && self.terms.is_steady(term)
    }

    fn running(&self) -> &[Var] {
        &self.running
    }
}

impl Generator<'_> {
    fn routine(&mut self, write: impl FnOnce(&mut Self)) -> Result<Vec<Line>, TooLarge> {
        self.scoped(write);
        self.emit(Op::End, &[]);
        if self.is_full() { Err(TooLarge) } else { Ok(std::mem::take(&mut self.lines)) }
    }

    /// Once this holds the code is thrown away, so nothing more need be written.
    pub(super) fn is_full(&self) -> bool {
        self.lines.len() > INSTRUCTIONS || self.areas.data.len() > 2 * MAX_CELLS as usize || work::is_spent()
    }

    pub(super) fn emit(&mut self, op: Op, operands: &[Operand]) {
        work::spend(work::INSTRUCTION, 1);
        self.lines.push(Line::Instruction(Instruction {
            op,
            operands: operands.into(),
            origin: self.origin,
            stage: self.areas.stage,
        }));
    }

    pub(super) fn label(&mut self) -> Label {
        self.labels += 1;
        Label(self.labels)
    }

    pub(super) fn bind(&mut self, label: Label) {
        self.lines.push(Line::Label(label));
    }

    pub(super) fn temporary(&mut self, term: Term) -> Address {
        self.areas.add(Class::Temporary, self.terms[term].sort.len)
    }

    /// Writes code that runs on some paths only, so that what it computes is forgotten after it.
    pub(super) fn scoped(&mut self, write: impl FnOnce(&mut Self)) {
        let mark = self.history.len();
        if !self.is_full() {
            deeper(|| write(self));
        }
        for (term, before) in self.history.drain(mark..).rev() {
            match before {
                Some(address) => self.available.insert(term, address),
                None => self.available.remove(&term),
            };
        }
    }

    pub(super) fn remember(&mut self, term: Term, address: Address) {
        self.history.push((term, self.available.insert(term, address)));
    }

    pub(super) fn recall(&self, term: Term) -> Option<Address> {
        self.available.get(&term).copied()
    }

    pub(super) fn home(&mut self, var: Var) -> Address {
        let var = if let Role::Updated(register) = self.terms.role(var) { register } else { var };
        let class = if self.terms.role(var) == Role::Register { Class::State } else { Class::Temporary };
        *self.homes.entry(var).or_insert_with(|| self.areas.add(class, self.terms.sort_of(var).len))
    }

    /// Where a term is, if it is ready.
    pub(super) fn location(&mut self, term: Term) -> Option<Address> {
        let len = self.terms[term].sort.len;
        match (self.recall(term), self.terms[term].head) {
            (Some(address), _) => Some(address),
            (_, Head::Var(var)) => Some(self.home(var)),
            (_, Head::Undefined) => Some(self.temporary(term)),
            _ if self.terms.is_constant(term) => Some(*self.constants.entry(term).or_insert_with(|| {
                let address = self.areas.add(Class::Data(self.areas.data.len() as u32), len);
                let kind = self.terms[term].sort.kind;
                self.areas
                    .data
                    .extend(self.terms.cells(term).into_iter().flatten().map(|cell| self.terms.held(kind, cell)));
                address
            })),
            _ => {
                let derived = self.derived.as_mut().filter(|_| self.terms.is_steady(term))?;
                Some(*derived.entry(term).or_insert_with(|| self.areas.add(Class::State, len)))
            }
        }
    }

    /// Runs `then` or `otherwise`. The condition must be in the current plan.
    pub(super) fn choose(&mut self, condition: Term, then: impl FnOnce(&mut Self), otherwise: impl FnOnce(&mut Self)) {
        let (second, end) = (self.label(), self.label());
        self.branch(condition, false, second);
        self.scoped(then);
        self.emit(Op::Jump, &[Operand::Target(end)]);
        self.bind(second);
        self.scoped(otherwise);
        self.bind(end);
    }

    fn block(&mut self, block: &[Stmt]) {
        let outer = (self.areas.stage, self.origin);
        for stmt in work::each(block) {
            match stmt {
                Stmt::Of(site) => (self.areas.stage, self.origin) = (Some(*site), Some(self.sites[site.index()].span)),
                Stmt::If(condition, [then, otherwise]) => {
                    self.plan = self.plan_for(&[*condition]);
                    self.choose(*condition, |this| this.block(then), |this| this.block(otherwise));
                }
                Stmt::Switch(state, blocks) => self.switch(*state, blocks),
                Stmt::Assign(assignment) => {
                    let target = |&(var, value): &(Var, Term)| {
                        let home = self.home(var);
                        // Of the fixed cells only a trace's record is assigned, and no code reads that.
                        ((!matches!(self.areas.class(home), Class::Fixed(_))).then_some(var), home, value)
                    };
                    let targets = assignment.iter().map(target).collect();
                    self.assign(targets);
                }
                Stmt::Ring { buffer, head, value, mirrored } => {
                    self.plan = self.plan_for(&[*value]);
                    self.push(*value);
                    let entries = self.terms.sort_of(*buffer).len / (1 + u32::from(*mirrored));
                    let ring = View { base: self.home(*buffer), index: Some((self.home(*head), entries - 1)) };
                    self.emit(if *mirrored { Op::Mirror } else { Op::Ring }, &[Operand::View(ring)]);
                }
                Stmt::Output(values) => {
                    let mut next = View::from(self.output);
                    let targets = values.iter().map(|&value| {
                        let address = next.base;
                        next = next.shifted(self.terms[value].sort.len);
                        (None, address, value)
                    });
                    let targets: Vec<_> = targets.collect();
                    self.assign(targets.clone());
                    targets
                        .into_iter()
                        .for_each(|(_, address, value)| self.convert(Op::Widen, address, self.terms[value].sort));
                    self.emit(Op::Output, &[]);
                }
                Stmt::End => self.emit(Op::End, &[]),
                Stmt::Stop(stage) => self.emit(Op::Stop, &[Operand::Number(stage.0)]),
            }
        }
        (self.areas.stage, self.origin) = outer;
    }

    /// Inputs and outputs are doubles, which a program of single precision converts where they lie.
    fn convert(&mut self, op: Op, base: Address, sort: Sort) {
        if !is_converted(self.terms, sort) {
            return;
        }
        let (index, start) = ((sort.len > 1).then(|| self.areas.add(Class::Temporary, 1)), self.label());
        let (place, rounds) =
            (View { base, index: index.map(|index| (index, sort.len - 1)) }, Operand::Number(sort.len));
        if let Some(index) = index {
            self.emit(Op::Loop, &[Operand::Cell(index), rounds]);
            self.bind(start);
        }
        self.load(place);
        self.emit(op, &[]);
        self.store(place);
        index
            .into_iter()
            .for_each(|index| self.emit(Op::Next, &[Operand::Cell(index), rounds, Operand::Target(start)]));
    }

    fn switch(&mut self, state: Var, blocks: &[Vec<Stmt>]) {
        if let [first, second] = blocks {
            // A plain branch is predicted better than a table.
            let (state, other, end) = (self.home(state), self.label(), self.label());
            self.emit(Op::Load, &[Operand::Cell(state)]);
            self.emit(Op::JumpIf, &[Operand::Target(other)]);
            self.scoped(|this| this.block(first));
            self.emit(Op::Jump, &[Operand::Target(end)]);
            self.bind(other);
            self.scoped(|this| this.block(second));
            return self.bind(end);
        }
        let (state, cases, end): (_, Vec<_>, _) =
            (self.home(state), blocks.iter().map(|_| self.label()).collect(), self.label());
        self.emit(Op::Switch, &[Operand::Cell(state), Operand::Number(cases.len() as u32)]);
        cases.iter().for_each(|&case| self.emit(Op::Jump, &[Operand::Target(case)]));
        for (&case, block) in cases.iter().zip(blocks) {
            self.bind(case);
            self.scoped(|this| this.block(block));
            self.emit(Op::Jump, &[Operand::Target(end)]);
        }
        self.bind(end);
    }
}

fn is_converted(terms: &Terms, sort: Sort) -> bool {
    sort.kind == Kind::Float && terms.precision == Precision::Single
}
