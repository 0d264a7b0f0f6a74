//! The state of writing C: the lines so far, and the names under which values can be had.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::runtime::Helper;
use super::text::{Names, declaration, literal, remark};
use crate::emit::plan::{Plan, Planner};
use crate::ir::{Head, Role, Sort, Term, Terms, Var};
use crate::limits::{deeper, work};
use crate::source::Sources;

/// An array of more cells than this is kept in the state struct, so that the stack stays small.
const LOCAL_CELLS: u32 = 32;

pub(super) struct Writer<'a> {
    pub(super) terms: &'a mut Terms,
    sources: &'a Sources,
    pub(super) lines: Vec<String>,
    pub(super) homes: FxHashMap<Var, String>,
    /// The terms that have a name here. A loop that has run has an empty one.
    available: IndexMap<Term, String, FxBuildHasher>,
    /// The names of each loop's accumulators.
    pub(super) accumulators: FxHashMap<Term, Vec<String>>,
    /// The names that C compilers will not call unused: those that an expression reads, and the state's members.
    pub(super) used: FxHashSet<String>,
    /// The `(void)`s among `lines`, by index, with the names that they mention.
    voids: FxHashMap<usize, String>,
    pub(super) called: BTreeSet<Helper>,
    pub(super) running: Vec<Var>,
    /// The heads of the rings.
    pub(super) heads: Vec<Var>,
    pub(super) plan: Plan,
    locals: Names,
    members: Names,
    /// The declarations of the state's scalars, and of its arrays.
    pub(super) scalars: Vec<String>,
    pub(super) arrays: Vec<String>,
    /// The declarations of the current function's wires.
    pub(super) wires: Vec<String>,
    constants: FxHashMap<Term, String>,
    pub(super) tables: String,
    /// How the interface spells `float`.
    real: &'static str,
    last_place: String,
}

impl Planner for Writer<'_> {
    fn terms(&self) -> &Terms {
        self.terms
    }

    fn is_settled(&self, term: Term) -> bool {
        self.terms.is_constant(term) || self.available.contains_key(&term)
    }

    fn running(&self) -> &[Var] {
        &self.running
    }
}

impl<'a> Writer<'a> {
    pub(super) fn new(terms: &'a mut Terms, sources: &'a Sources, real: &'static str) -> Self {
        Self {
            terms,
            sources,
            lines: Vec::new(),
            homes: FxHashMap::from_iter([(Var::NOW, "v->now".to_owned())]),
            available: IndexMap::default(),
            accumulators: FxHashMap::default(),
            used: FxHashSet::default(),
            voids: FxHashMap::default(),
            called: BTreeSet::new(),
            running: Vec::new(),
            heads: Vec::new(),
            plan: Plan::default(),
            locals: Names::locals(&[
                "s", "v", "in", "out", "advance", "start", "linger", "taken", "count", "take", "no_item",
            ]),
            members: Names::members(&["now", "stopped", "scalars", "params"]),
            scalars: Vec::new(),
            arrays: Vec::new(),
            wires: Vec::new(),
            constants: FxHashMap::default(),
            tables: String::new(),
            real,
            last_place: String::new(),
        }
    }

    /// Adds a statement, with the place in the source of `term` if that is a new one.
    pub(super) fn line(&mut self, text: String, term: Term) {
        work::spend(work::LINE, 1);
        work::spend(work::PART, text.len());
        let place = self.terms.origin_of(term).map(|span| self.sources.file_and_line(span));
        match place.filter(|place| *place != self.last_place) {
            Some(place) => {
                self.lines.push(format!("{text} /* {} */", remark(&place)));
                self.last_place = place;
            }
            None => self.lines.push(text),
        }
    }

    /// The lines of a block, apart from those before it. What the block names is forgotten after it.
    pub(super) fn block<T: Default>(&mut self, write: impl FnOnce(&mut Self) -> T) -> (Vec<String>, T) {
        let (outer, known) = (std::mem::take(&mut self.lines), self.available.len());
        let outer_voids = std::mem::take(&mut self.voids);
        let result = deeper(|| write(self));
        self.available.truncate(known);
        let (lines, voids) =
            (std::mem::replace(&mut self.lines, outer), std::mem::replace(&mut self.voids, outer_voids));
        let is_needed = |index: &usize| voids.get(index).is_none_or(|name| !self.used.contains(name));
        (lines.into_iter().enumerate().filter_map(|(index, line)| is_needed(&index).then_some(line)).collect(), result)
    }

    /// Keeps C compilers from warning that a variable is never read. The line is dropped if the block does read it.
    pub(super) fn void(&mut self, name: &str) {
        self.voids.insert(self.lines.len(), name.to_owned());
        self.lines.push(format!("(void){name};"));
    }

    /// Adds `lines` one level in.
    pub(super) fn nest(&mut self, lines: Vec<String>) {
        work::glance(lines.iter().map(|line| 24 + line.len() / 2).sum());
        self.lines.extend(work::each(lines).map(|line| format!("    {line}")));
    }

    /// `if`, with an `else` unless that is empty.
    pub(super) fn branch(&mut self, test: &str, condition: Term, then: Vec<String>, otherwise: Vec<String>) {
        if then.is_empty() {
            self.line(format!("if (!({test})) {{"), condition);
        } else {
            self.line(format!("if ({test}) {{"), condition);
            self.nest(then);
            self.lines.extend((!otherwise.is_empty()).then(|| "} else {".to_owned()));
        }
        self.nest(otherwise);
        self.lines.push("}".to_owned());
    }

    pub(super) fn local(&mut self, term: Term, otherwise: &str) -> String {
        let name = self.terms.name_of(term).map_or(otherwise, |name| name).to_owned();
        self.locals.add(&name)
    }

    /// Declares a variable for the value of `term`, which is assigned later.
    pub(super) fn variable(&mut self, term: Term) -> String {
        let sort = self.terms[term].sort;
        if sort.len > LOCAL_CELLS {
            let name = self.member(sort, "scratch");
            self.used.insert(name.clone());
            return name;
        }
        let name = self.local(term, "t");
        self.lines.push(format!("{};", declaration(sort, "real", &name)));
        name
    }

    fn member(&mut self, sort: Sort, wanted: &str) -> String {
        let name = self.members.add(wanted);
        let (list, owner) = if sort.len > 1 { (&mut self.arrays, "s") } else { (&mut self.scalars, "v") };
        list.push(declaration(sort, self.real, &name));
        format!("{owner}->{name}")
    }

    /// Gives a ring's head or a stage's state a register of a machine word, which is all that it needs.
    pub(super) fn small_register(&mut self, var: Var, wanted: &str) {
        if !self.homes.contains_key(&var) {
            let name = self.members.add(wanted);
            self.scalars.push(format!("uint32_t {name}"));
            self.homes.insert(var, format!("v->{name}"));
        }
    }

    pub(super) fn home(&mut self, var: Var) -> String {
        let var = if let Role::Updated(register) = self.terms.role(var) { register } else { var };
        if let Some(home) = self.homes.get(&var) {
            return home.clone();
        }
        let (term, sort, is_register) =
            (self.terms.var(var), self.terms.sort_of(var), self.terms.role(var) == Role::Register);
        let name = self.terms.name_of(term).map_or(if is_register { "held" } else { "item" }, |name| name).to_owned();
        let home = if is_register || sort.len > LOCAL_CELLS {
            self.member(sort, &name)
        } else {
            let name = self.locals.add(&name);
            self.wires.push(format!(
                "{} = {};",
                declaration(sort, "real", &name),
                if sort.len > 1 { "{0}" } else { "0" }
            ));
            name
        };
        self.homes.insert(var, home.clone());
        home
    }

    pub(super) fn remember(&mut self, term: Term, name: String) {
        self.available.entry(term).or_insert(name);
    }

    /// The name or the literal of a term that is ready.
    pub(super) fn recall(&mut self, term: Term) -> Option<String> {
        let (head, sort, precision) = (self.terms[term].head, self.terms[term].sort, self.terms.precision);
        match (self.available.get(&term), head) {
            (Some(name), _) => Some(name.clone()),
            (_, Head::Var(var)) => Some(self.home(var)),
            (_, Head::Const(value)) => Some(literal(sort.kind, value, precision)),
            _ => {
                let cells = self.terms.cells(term)?;
                let name = self.constants.entry(term).or_insert_with(|| {
                    let name = self.locals.add("table");
                    let row = |cells: &[_]| {
                        cells
                            .iter()
                            .map(|&cell| literal(sort.kind, cell, precision) + ",")
                            .collect::<Vec<_>>()
                            .join(" ")
                    };
                    let rows: String =
                        work::each(cells.chunks(4)).map(|cells| format!("    {}\n", row(cells))).collect();
                    self.tables += &format!("static const {} = {{\n{rows}}};\n\n", declaration(sort, "real", &name));
                    name
                });
                Some(name.clone())
            }
        }
    }
}
