//! Writes some steps of a [`Transition`] in SMT-LIB.
//!
//! A cell has no type, so each term is written in the sorts that its uses ask for. A term that nothing asks for is not
//! written, which slices the program to what the question depends on.

use std::fmt::Write;

use qre_vm::Precision;
use qre_vm::isa::{Op, Scalar};
use rustc_hash::FxHashSet;

use super::Transition;
use crate::limits::SCRIPT_BYTES;
use crate::terms::{Name, Node, Step, Term, precision};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Sort {
    /// Whether the cell is not 0.
    Bool,
    Bits,
    Double,
    Single,
}

impl Sort {
    fn of(precision: Option<Precision>) -> Self {
        precision.map_or(Self::Bits, |it| if it == Precision::Single { Self::Single } else { Self::Double })
    }

    fn text(self) -> &'static str {
        match self {
            Self::Bool => "Bool",
            Self::Bits => "(_ BitVec 64)",
            Self::Double => "(_ FloatingPoint 11 53)",
            Self::Single => "(_ FloatingPoint 8 24)",
        }
    }

    /// The function that converts to a float of this sort.
    fn conversion(self) -> &'static str {
        if self == Self::Single { "(_ to_fp 8 24)" } else { "(_ to_fp 11 53)" }
    }

    /// The cell `bits`, read as this sort.
    fn reading(self, bits: &str) -> String {
        match self {
            Self::Bool => format!("(distinct {bits} {})", number(0)),
            Self::Bits => bits.to_owned(),
            Self::Double => format!("({} {bits})", self.conversion()),
            Self::Single => format!("({} ((_ extract 31 0) {bits}))", self.conversion()),
        }
    }
}

fn number(value: i64) -> String {
    format!("#x{value:016x}")
}

/// Steps count from 1, and step 0 is what the first state is computed in.
pub(super) struct Script<'a> {
    transition: &'a Transition,
    /// Whether step 1 starts from the first state, and not from any.
    is_from_start: bool,
    /// The terms that may have any value.
    freed: &'a FxHashSet<Term>,
    named: FxHashSet<(usize, Term, Sort)>,
    undefined: Vec<(usize, Term, Sort)>,
    functions: FxHashSet<String>,
    declarations: String,
    assertions: String,
}

impl<'a> Script<'a> {
    pub(super) fn new(transition: &'a Transition, is_from_start: bool, freed: &'a FxHashSet<Term>) -> Self {
        let (named, undefined, functions, declarations, assertions) = Default::default();
        Self { transition, is_from_start, freed, named, undefined, functions, declarations, assertions }
    }

    pub(super) fn assert(&mut self, formula: &str) {
        _ = writeln!(self.assertions, "(assert {formula})");
    }

    /// What stands for a term in a step.
    pub(super) fn name(&mut self, step: usize, term: Term, sort: Sort) -> String {
        let step = match *self.transition.terms.node(term) {
            Node::Constant(value) if sort == Sort::Bool => return value.bool().to_string(),
            Node::Constant(value) => return sort.reading(&number(value.int())),
            Node::Unknown(Name::Param(_)) => 0,
            _ => step,
        };
        let name = format!("{sort:?}{}_{step}", term.0);
        if self.named.insert((step, term, sort)) {
            _ = writeln!(self.declarations, "(declare-const {name} {})", sort.text());
            self.undefined.push((step, term, sort));
        }
        name
    }

    /// The whole text, which asks for the bits of the `wanted` terms. `None` if it is too long.
    pub(super) fn finish(mut self, wanted: &[(usize, Term)]) -> Option<String> {
        let mut asked = Vec::new();
        for (index, &(step, term)) in wanted.iter().enumerate() {
            let name = self.name(step, term, Sort::Bits);
            _ = writeln!(self.declarations, "(declare-const wanted{index} {})", Sort::Bits.text());
            self.assert(&format!("(= wanted{index} {name})"));
            asked.push(format!("wanted{index}"));
        }
        while let Some((step, term, sort)) = self.undefined.pop() {
            let name = self.name(step, term, sort);
            if let Some(formula) = self.definition(&name, step, term, sort) {
                self.assert(&formula);
            }
            if self.assertions.len() > SCRIPT_BYTES {
                return None;
            }
        }
        let values = if asked.is_empty() { String::new() } else { format!("(get-value ({}))\n", asked.join(" ")) };
        let Self { declarations, assertions, .. } = self;
        Some(format!("{}{declarations}{assertions}(check-sat)\n{values}(exit)\n", super::PREAMBLE))
    }

    /// What is known of `name`, if anything.
    fn definition(&mut self, name: &str, step: usize, term: Term, sort: Sort) -> Option<String> {
        let Transition { terms, first, step: Step { next, .. }, .. } = self.transition;
        let own = match *terms.node(term) {
            Node::Apply(op, ..) if qre_decode::Relation::of(op).is_some() => Sort::Bool,
            Node::Apply(op, is_single, _) => Sort::of(precision(is_single).of_floats(op)[1]),
            Node::Unknown(Name::State(_)) if step > 1 || self.is_from_start => sort,
            Node::If(_) | Node::Element { .. } | Node::Sealed(_) => sort,
            _ => Sort::Bits,
        };
        if sort != own {
            let other = self.name(step, term, if sort == Sort::Bits { own } else { Sort::Bits });
            return Some(match (sort, own) {
                (Sort::Bits, Sort::Bool) => format!("(= {name} (ite {other} {} {}))", number(1), number(0)),
                // SMT-LIB has one NaN, and no function from a float to its bits. This allows any payload.
                (Sort::Bits, Sort::Double) => format!("(= {other} {})", own.reading(name)),
                (Sort::Bits, _) => {
                    format!("(and (= {other} {}) (bvult {name} {}))", own.reading(name), number(1 << 32))
                }
                _ => format!("(= {name} {})", sort.reading(&other)),
            });
        }
        let value = match *terms.node(term) {
            _ if self.freed.contains(&term) => return None,
            Node::Unknown(Name::State(cell)) if step > 1 => self.name(step - 1, next[cell], sort),
            Node::Unknown(Name::State(cell)) if self.is_from_start => self.name(0, first[cell], sort),
            Node::Unknown(_) | Node::Large { .. } => return None,
            Node::Constant(_) | Node::Array(_) => unreachable!("neither is given a name"),
            Node::Sum(ref multiples, constant) => multiples.iter().fold(number(constant), |total, &(term, factor)| {
                let part = self.name(step, term, sort);
                match factor {
                    1 => format!("(bvadd {total} {part})"),
                    -1 => format!("(bvsub {total} {part})"),
                    _ => format!("(bvadd {total} (bvmul {} {part}))", number(factor)),
                }
            }),
            Node::Apply(op, is_single, operands) => self.instruction(step, op, precision(is_single), operands),
            Node::Element { array, first, offset, reach } => {
                let (cells, offset) = (terms.node(array).parts(), self.name(step, offset, Sort::Bits));
                let (mut text, cells) = (String::new(), &cells[first as usize..]);
                for (place, &cell) in (0..reach.into()).zip(cells) {
                    _ = write!(text, "(ite (bvsle {offset} {}) {} ", number(place), self.name(step, cell, sort));
                }
                text + &self.name(step, cells[reach as usize], sort) + &")".repeat(reach as usize)
            }
            Node::Sealed(term) => self.name(step, term, sort),
            Node::If([test, then, otherwise]) => {
                let (test, then) = (self.name(step, test, Sort::Bool), self.name(step, then, sort));
                format!("(ite {test} {then} {})", self.name(step, otherwise, sort))
            }
        };
        Some(format!("(= {name} {value})"))
    }

    #[deny(clippy::wildcard_enum_match_arm)]
    fn instruction(&mut self, step: usize, op: Scalar, precision: Precision, operands: [Term; 2]) -> String {
        use Scalar::*;
        let [from, to] = precision.of_floats(op).map(Sort::of);
        let [a, b] = operands.map(|operand| self.name(step, operand, from));
        let (zero, call) = (number(0), |function: &str| format!("({function} {a} {b})"));
        match op {
            IMul => call("bvmul"),
            IDiv => format!("(ite (= {b} {zero}) {zero} {})", call("bvsdiv")),
            IRem => format!("(ite (= {b} {zero}) {a} {})", call("bvsrem")),
            And => call("bvand"),
            Or => call("bvor"),
            Xor => call("bvxor"),
            Shl => call("bvshl"),
            Shr => call("bvlshr"),
            ILt => call("bvslt"),
            IEq => call("="),
            FAdd => call("fp.add RNE"),
            FSub => call("fp.sub RNE"),
            FMul => call("fp.mul RNE"),
            FDiv => call("fp.div RNE"),
            FLt => call("fp.lt"),
            FLe => call("fp.leq"),
            FEq => call("fp.eq"),
            FNeg => format!("(fp.neg {a})"),
            FAbs => format!("(fp.abs {a})"),
            Sqrt => format!("(fp.sqrt RNE {a})"),
            Floor => format!("(fp.roundToIntegral RTN {a})"),
            Ceil => format!("(fp.roundToIntegral RTP {a})"),
            Round => format!("(fp.roundToIntegral RNA {a})"),
            Narrow | Widen => format!("({} RNE {a})", to.conversion()),
            ToFloat if to == Sort::Double => format!("({} RNE {a})", to.conversion()),
            // The VM rounds twice.
            ToFloat => format!("({} RNE ({} RNE {a}))", to.conversion(), Sort::Double.conversion()),
            ToInt => {
                let bound = from.reading(&number(precision.cell(-(i64::MIN as f64)).int()));
                let beyond = format!("(ite (fp.isNegative {a}) {} {})", number(i64::MIN), number(i64::MAX));
                let within = format!("(ite (fp.lt (fp.abs {a}) {bound}) ((_ fp.to_sbv 64) RTZ {a}) {beyond})");
                format!("(ite (fp.isNaN {a}) {zero} {within})")
            }
            Exp | Ln | Sin | Cos | Atan | Pow => {
                let (function, sort) = (format!("qre_{}{}", Op::from(op).mnemonic(), precision.bits()), to.text());
                if self.functions.insert(function.clone()) {
                    _ = writeln!(self.declarations, "(declare-fun {function} ({sort} {sort}) {sort})");
                }
                call(&function)
            }
            IAdd | ISub | INeg | IAbs | IMin | IMax | Not | ILe | IGt | IGe | INe | FMin | FMax | FGt | FGe => {
                unreachable!("terms express {op:?} by other instructions")
            }
        }
    }
}
