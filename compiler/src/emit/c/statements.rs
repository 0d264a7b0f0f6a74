//! Statements as C.

use rustc_hash::FxHashSet;

use super::expression::Cells;
use super::writer::Writer;
use crate::emit::plan::Planner;
use crate::emit::stores::{settled_arrays, stores};
use crate::ir::{Term, Var};
use crate::limits::{deeper, work};
use crate::transducer::Stmt;

/// The variable, unless nothing reads the place, with its name in C and its new value.
type Target = (Option<Var>, String, Term);

impl Writer<'_> {
    /// Finds the registers that need no more than a machine word.
    pub(super) fn survey(&mut self, block: &[Stmt]) {
        for stmt in block {
            match stmt {
                Stmt::If(_, blocks) => blocks.iter().for_each(|block| deeper(|| self.survey(block))),
                Stmt::Switch(state, blocks) => {
                    self.small_register(*state, "state");
                    blocks.iter().for_each(|block| deeper(|| self.survey(block)));
                }
                Stmt::Ring { head, .. } => {
                    self.small_register(*head, "head");
                    self.heads.push(*head);
                }
                Stmt::Of(_) | Stmt::Assign(_) | Stmt::Output(_) | Stmt::End | Stmt::Stop(_) => {}
            }
        }
    }

    /// `outputs` are the output's fields, and `prefix` is that of the status constants.
    pub(super) fn statements(&mut self, block: &[Stmt], outputs: &[String], prefix: &str) {
        for stmt in work::each(block) {
            match stmt {
                Stmt::Of(_) => {}
                Stmt::If(condition, blocks) => {
                    self.plan = self.plan_for(&[*condition]);
                    self.choose(*condition, |this, holds| {
                        this.statements(&blocks[usize::from(!holds)], outputs, prefix)
                    });
                }
                Stmt::Switch(state, blocks) => {
                    let state = self.home(*state);
                    self.lines.push(format!("switch ({state}) {{"));
                    for (index, block) in blocks.iter().enumerate() {
                        let (mut lines, ()) = self.block(|this| this.statements(block, outputs, prefix));
                        let returns = matches!(block.last(), Some(Stmt::Output(_) | Stmt::End | Stmt::Stop(_)));
                        lines.extend((!returns).then(|| "break;".to_owned()));
                        self.lines.push(if index + 1 < blocks.len() {
                            format!("case {index}: {{")
                        } else {
                            "default: {".to_owned()
                        });
                        self.nest(lines);
                        self.lines.push("}".to_owned());
                    }
                    self.lines.push("}".to_owned());
                }
                Stmt::Assign(assignment) => {
                    let targets = assignment.iter().map(|&(var, value)| (Some(var), self.home(var), value)).collect();
                    self.assign(targets);
                }
                Stmt::Ring { buffer, head, value, mirrored } => {
                    self.plan = self.plan_for(&[*value]);
                    let entries = self.terms.sort_of(*buffer).len / (1 + u32::from(*mirrored));
                    let (item, buffer, head) = (self.scalar(*value).0, self.home(*buffer), self.home(*head));
                    let mirror = if *mirrored { format!("{buffer}[{head} + {entries}] = ") } else { String::new() };
                    self.line(format!("{buffer}[{head}] = {mirror}{item};"), *value);
                    self.lines.push(format!("{head} = {head} == {} ? 0 : {head} + 1;", entries - 1));
                }
                Stmt::Output(values) => {
                    self.assign(
                        outputs.iter().zip(values).map(|(field, &value)| (None, field.clone(), value)).collect(),
                    );
                    self.lines.push(format!("return {prefix}_OUTPUT;"));
                }
                Stmt::End => self.lines.push(format!("return {prefix}_NONE;")),
                Stmt::Stop(stage) => {
                    self.lines.extend([format!("v->stopped = {};", stage.0 + 1), format!("return {prefix}_STOPPED;")]);
                }
            }
        }
    }

    /// Every value is computed from the variables as they were: first the scalars, then the arrays, and last the
    /// scalars that something in between still had to read.
    pub(super) fn assign(&mut self, mut targets: Vec<Target>) {
        targets.retain(|&(var, _, value)| var.is_none() || self.terms.as_var(value) != var);
        targets.sort_by_key(|target| self.terms[target.2].sort.len > 1);
        let updates = targets.iter().map(|&(var, _, value)| {
            let settled = settled_arrays(self, value);
            stores(self.terms, var, value, &settled)
        });
        let updates: Vec<_> = updates.collect();
        let plan = self.plan_for(&updates.concat().concat());
        let outer = std::mem::replace(&mut self.plan, plan);

        let mut later = FxHashSet::default();
        let is_read_later = targets.iter().zip(&updates).rev().map(|(target, stores)| {
            let is_read = target.0.is_some_and(|var| later.contains(&var));
            later.extend(self.reads(stores.concat()));
            is_read
        });
        let mut is_read_later: Vec<_> = is_read_later.collect();
        let (scalars, mut deferred) =
            (targets.partition_point(|target| self.terms[target.2].sort.len == 1), Vec::new());
        for (_, name, value) in &targets[..scalars] {
            if is_read_later.pop() == Some(true) {
                deferred.push(format!("{name} = {};", self.snapshot(*value)));
            } else {
                self.write(&Cells::whole(name.clone(), 1), *value);
            }
        }
        self.assign_arrays(&targets[scalars..], &updates[scalars..]);
        self.lines.extend(deferred);
        self.plan = outer;
    }

    fn assign_arrays(&mut self, targets: &[Target], updates: &[Vec<[Term; 3]>]) {
        // Whatever reads an array after its first store is copied out before any.
        let mut changed = FxHashSet::default();
        for ((var, ..), stores) in targets.iter().zip(updates) {
            for store in stores {
                for &term in store {
                    if !self.reads([term]).is_disjoint(&changed) {
                        self.snapshot(term);
                    }
                }
                changed.extend(*var);
            }
        }
        for ((var, name, value), stores) in targets.iter().zip(updates) {
            let len = self.terms[*value].sort.len;
            for &[condition, offset, part] in stores {
                let store = |this: &mut Self| {
                    let width = this.terms[part].sort.len;
                    let place = this.within(&Cells::whole(name.clone(), len), len - width, offset);
                    let overlaps = width > 1 && var.is_some_and(|var| this.reads([part]).contains(&var));
                    if overlaps { this.copy(&place, part) } else { this.write(&place, part) }
                };
                match condition {
                    Term::TRUE => store(self),
                    _ => self.choose(condition, |this, holds| {
                        if holds {
                            store(this);
                        }
                    }),
                }
            }
        }
    }
}
