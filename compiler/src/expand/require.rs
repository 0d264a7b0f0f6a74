//! `require`: a condition on constants must hold, and one on `param`s must hold for every value in their ranges.

use qre_vm::Cell;
use rustc_hash::FxHashMap;

use super::Expander;
use super::env::Env;
use crate::diagnostic::{Code, Diagnostic, Fallible, list};
use crate::ir::{Param, Range, Substitution, Term, Terms};
use crate::limits::{REQUIRE_STEPS, work};
use crate::syntax::ast::ExprId;

enum Verdict {
    Holds,
    /// With a value for each `param`.
    Broken(Vec<Cell>),
    Unknown,
}

impl Expander<'_> {
    pub(super) fn require(&mut self, condition: ExprId, message: &str, env: &Env) -> Fallible<()> {
        let (term, span) = (self.scalar(condition, env)?, self.ast[condition].span);
        if term == Term::TRUE {
            return Ok(());
        }
        if !self.terms.is_steady(term) {
            return self.not_constant(term, span, "the condition of a `require`", env);
        }
        let read = self.terms.vars([term]);
        let params = work::each(&self.params).map(|param| &param.1);
        let params: Vec<_> = params.filter(|param| read.binary_search(&param.var).is_ok()).collect();
        let names = list(params.iter().map(|param| &*param.name), "and");
        let error = Diagnostic::new(Code::Requirement, message);
        let error = match judge(term, &params, self.terms) {
            Verdict::Holds => return Ok(()),
            Verdict::Broken(_) if params.is_empty() => error.label(span, "this is false"),
            Verdict::Broken(values) => {
                let settings = params.iter().zip(values).map(|(param, value)| param.setting(value));
                let settings: Vec<_> = settings.collect();
                error
                    .label(span, format!("this is false when {}", list(settings.iter().map(String::as_str), "and")))
                    .help(format!(
                        "a `param` can be set to any value in its range, so narrow that of {names} with `in a..=b`"
                    ))
            }
            Verdict::Unknown => error
                .label(span, format!("the compiler cannot tell whether this holds for every value of {names}"))
                .help("narrow the range, or use a `const`, which `--const` sets at build time"),
        };
        let rate = self.rate.hertz.filter(|_| self.rate.used);
        self.fail(env, rate.into_iter().fold(error, |error, rate| error.note(format!("the rate is {rate} Hz"))))
    }
}

/// Halves the ranges until interval arithmetic proves the condition on each part, or it fails at the end of one.
fn judge(condition: Term, params: &[&Param], terms: &mut Terms) -> Verdict {
    let kinds: Vec<_> = params.iter().map(|param| terms.sort_of(param.var).kind).collect();
    let mut parts = terms.reachable([condition], |_| false);
    parts.sort_unstable();
    let breaks = |values: &[Cell], terms: &mut Terms| {
        let values = params.iter().zip(&kinds).zip(values);
        let mut values: Substitution =
            values.map(|((param, &kind), &value)| (param.var, terms.constant(kind, value))).collect();
        values.apply(terms, condition) == Term::FALSE
    };
    let whole: Vec<_> =
        params.iter().zip(&kinds).map(|(param, &kind)| Range::between(kind, [param.min, param.max])).collect();
    let defaults: Vec<_> = params.iter().map(|param| param.default).collect();
    let zeros = whole.iter().zip(&kinds).map(|(range, &kind)| {
        let nearest = 0.clamp(range.low, range.high);
        Range::new(nearest, nearest).ends(kind)[0]
    });
    if let Some(values) = [defaults, zeros.collect()].into_iter().find(|values| breaks(values, terms)) {
        return Verdict::Broken(values);
    }

    let (mut pending, mut budget) = (std::collections::VecDeque::from([whole]), work::Allowance(REQUIRE_STEPS));
    while let Some(ranges) = pending.pop_front() {
        if budget.take(1 + parts.len()).is_none() {
            return Verdict::Unknown;
        }
        let mut known: FxHashMap<_, _> =
            params.iter().zip(&ranges).map(|(param, &range)| (terms.var(param.var), range)).collect();
        for &part in &parts {
            let of = |&arg: &Term| known.get(&arg).copied().unwrap_or_else(|| terms.range(arg, &[]));
            let range = terms.range(part, &terms[part].args.iter().map(of).collect::<Vec<_>>());
            known.entry(part).or_insert(range);
        }
        if known.get(&condition).is_some_and(|range| range.low == 1) {
            continue;
        }
        for end in [0, 1] {
            let values: Vec<_> = ranges.iter().zip(&kinds).map(|(range, &kind)| range.ends(kind)[end]).collect();
            if breaks(&values, terms) {
                return Verdict::Broken(values);
            }
        }
        let widest = (0..ranges.len()).max_by_key(|&index| ranges[index].high - ranges[index].low);
        if let Some(index) = widest.filter(|&index| ranges[index].low < ranges[index].high) {
            let (Range { low, high, .. }, mut halves) = (ranges[index], [ranges.clone(), ranges]);
            let middle = low + (high - low) / 2;
            (halves[0][index].high, halves[1][index].low) = (middle, middle + 1);
            pending.extend(halves);
        }
    }
    Verdict::Holds
}
