//! Finds a value that no arm of a `match` covers, after Maranget, "Warnings for pattern matching" (2007).

use std::rc::Rc;

use super::Checker;
use crate::diagnostic::{Code, Diagnostic, list};
use crate::limits::work::Allowance;
use crate::limits::{MATCH_CASES, deeper, work};
use crate::resolve::Binding;
use crate::syntax::ast::{Expr, ExprId, Literal, Name, Pattern, PatternId};

/// What is left of one arm: a pattern for each column, last column first. `None` matches anything.
type Row = Vec<Option<PatternId>>;

/// How many examples to look for.
const EXAMPLES: usize = 4;
/// The work for one cell of a row, which is copied and kept at each level.
const CELL: usize = 2 * work::PART;

impl Checker<'_> {
    pub(super) fn check_exhaustive(&mut self, expr: ExprId) {
        let Expr::Match(subject, arms) = &self.ast[expr].kind else { return };
        let rows = arms.iter().filter(|arm| arm.guard.is_none()).map(|arm| vec![Some(arm.pattern)]).collect();
        let (span, mut budget) = (self.ast[expr].span.to(self.ast[*subject].span), Allowance(MATCH_CASES));
        let error = match self.uncovered(rows, 1, &mut budget) {
            Some(missing) if missing.is_empty() => return,
            Some(missing) => Diagnostic::new(Code::NotExhaustive, "this `match` does not cover every value")
                .label(
                    span,
                    format!("no arm for {}", list(missing.iter().take(EXAMPLES).map(|row| row.concat()), "or")),
                )
                .help("add the missing arms, or end with `_ => …`; an arm with `if` covers nothing by itself"),
            None => Diagnostic::new(Code::Limit, "this `match` has too many cases to check")
                .label(span, "here")
                .help("end it with `_ => …`"),
        };
        self.errors.push(error);
    }

    /// Examples of what `rows` miss, each as the text of every column, last column first.
    fn uncovered(&self, rows: Vec<Row>, columns: usize, budget: &mut Allowance) -> Option<Vec<Vec<String>>> {
        budget.take(1 + rows.len() / 8)?;
        work::spend(CELL, (rows.len() + 1) * (4 + columns));
        if rows.is_empty() {
            return Some(vec![vec!["_".to_owned(); columns]]);
        }
        let free = |cell: &Option<PatternId>| {
            cell.is_none_or(|id| matches!(self.ast[id].kind, Pattern::Wildcard | Pattern::Bind(_)))
        };
        if rows.iter().any(|row| row.iter().all(free)) {
            return Some(Vec::new());
        }
        let rows = self.split_heads(rows);
        let mut missing = Vec::new();
        if let Some((fields, is_tuple)) = self.structure(&rows) {
            let inner = work::each(rows).map(|(head, mut row)| {
                work::spend(CELL, fields.len());
                row.extend(fields.iter().enumerate().rev().map(|(index, field)| match head? {
                    Pattern::Tuple(parts) => parts.get(index).copied(),
                    Pattern::Record(parts) => work::each(parts).find(|part| part.0.text == *field).map(|part| part.1),
                    _ => None,
                }));
                row
            });
            missing = deeper(|| self.uncovered(inner.collect(), columns - 1 + fields.len(), budget))?;
            for example in &mut missing {
                let parts = fields.iter().map(|field| {
                    let part = example.pop().unwrap_or_default();
                    if is_tuple { part } else { format!("{field}: {part}") }
                });
                let parts = parts.collect::<Vec<_>>().join(", ");
                example.push(if is_tuple { format!("({parts})") } else { format!("{{ {parts} }}") });
            }
            return Some(missing);
        }
        let cases = match rows.iter().find_map(|(head, _)| self.case((*head)?)) {
            Some((_, Some(variants))) => variants.iter().map(|variant| &*variant.text).collect(),
            Some((_, None)) => vec!["false", "true"],
            None => vec!["_"],
        };
        for (index, name) in cases.iter().enumerate() {
            budget.take(rows.len() / 64)?;
            let covers =
                |head: Option<&Pattern>| head.is_none_or(|head| self.case(head).is_some_and(|case| case.0 == index));
            let inner = work::each(&rows).filter(|(head, _)| covers(*head)).map(|(_, row)| row.clone()).collect();
            for mut example in deeper(|| self.uncovered(inner, columns - 1, budget))? {
                example.push(name.to_string());
                missing.push(example);
            }
            if missing.len() >= EXAMPLES {
                break;
            }
        }
        Some(missing)
    }

    /// Takes the first column off each row, with a row for each option of a `|`.
    fn split_heads(&self, mut rows: Vec<Row>) -> Vec<(Option<&Pattern>, Row)> {
        let mut split = Vec::new();
        while let Some(mut row) = rows.pop() {
            match row.pop().flatten().map(|id| &self.ast[id].kind) {
                Some(Pattern::Either(options)) => rows.extend(
                    work::each(options)
                        .inspect(|_| work::spend(CELL, 2 + row.len()))
                        .map(|&option| [&row[..], &[Some(option)]].concat()),
                ),
                Some(Pattern::Wildcard | Pattern::Bind(_)) => split.push((None, row)),
                head => split.push((head, row)),
            }
        }
        split
    }

    /// The fields that the first column looks into, and whether they are a tuple's.
    fn structure(&self, rows: &[(Option<&Pattern>, Row)]) -> Option<(Vec<Rc<str>>, bool)> {
        let mut fields = Vec::new();
        for (head, _) in rows {
            match head {
                Some(Pattern::Tuple(parts)) => return Some((vec!["".into(); parts.len()], true)),
                Some(Pattern::Record(parts)) => fields.extend(parts.iter().map(|part| part.0.text.clone())),
                _ => {}
            }
        }
        fields.sort_unstable();
        fields.dedup();
        (!fields.is_empty()).then_some((fields, false))
    }

    /// For a `bool` or a variant: its index, and the variants of its enum.
    fn case(&self, pattern: &Pattern) -> Option<(usize, Option<&[Name]>)> {
        let Pattern::Constant(value) = *pattern else { return None };
        match (&self.ast[value].kind, self.binding(value)) {
            (Expr::Literal(Literal::Bool(value)), _) => Some((usize::from(*value), None)),
            (_, Some(Binding::Variant(def, index))) => Some((index as usize, Some(self.ast.variants(def)))),
            _ => None,
        }
    }
}
