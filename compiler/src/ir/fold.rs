//! Constant folding, done as each term is made. It is also how `const`s are evaluated.

use qre_vm::isa::Op;
use qre_vm::kernels::{Simd, reduce_single};
use qre_vm::{Cell, Precision};
use smallvec::SmallVec;

use super::{Head, Kind, Sort, Term, Terms};
use crate::limits::work;

impl Terms {
    pub(crate) fn make(&mut self, head: Head, args: &[Term], sort: Sort) -> Term {
        let better =
            self.fold(head, args, sort).or_else(|| self.simplifying.then(|| self.simplify(head, args, sort)).flatten());
        better.unwrap_or_else(|| self.intern(head, args, sort))
    }

    fn fold(&mut self, head: Head, args: &[Term], sort: Sort) -> Option<Term> {
        match head {
            Head::Op(op) => {
                let values: SmallVec<[Cell; 2]> = args.iter().map(|&arg| self.value(arg)).collect::<Option<_>>()?;
                Some(self.constant(sort.kind, apply(self.precision, op, &values)?))
            }
            Head::Cast => Some(self.constant(sort.kind, self.value(args[0])?)),
            Head::Select => Some(if self.value(args[0])?.bool() { args[1] } else { args[2] }),
            Head::Fill | Head::Concat if self[args[0]].sort == sort => Some(args[0]),
            Head::Concat if args.iter().any(|&part| self[part].head == Head::Concat) => {
                let parts = |part| if self[part].head == Head::Concat { self[part].args.to_vec() } else { vec![part] };
                let flat: Vec<_> = args.iter().copied().flat_map(parts).collect();
                Some(self.intern(Head::Concat, &flat, sort))
            }
            Head::Slice if self[args[0]].sort == sort => Some(args[0]),
            Head::Slice if self[args[0]].head == Head::Fill => Some(self.repeat(self[args[0]].args[0], sort.len)),
            Head::Slice if self[args[0]].head == Head::Concat => {
                let offset = self.offset(args[1], args[0], sort.len)?;
                Some(self.cut(args[0], offset, sort.len))
            }
            Head::Splice if self[args[2]].sort == sort => Some(args[2]),
            Head::Splice if matches!(self[args[0]].head, Head::Concat | Head::Fill) => {
                let width = self[args[2]].sort.len;
                let offset = self.offset(args[1], args[0], width)?;
                let mut piece = |from: u32, to: u32| {
                    let start = self.int(from.into());
                    (from < to).then(|| self.slice(args[0], start, to - from))
                };
                let parts = [piece(0, offset), Some(args[2]), piece(offset + width, sort.len)];
                Some(self.concat(&parts.into_iter().flatten().collect::<Vec<_>>()))
            }
            Head::Reduce(reduction) => {
                let bytes = |term| {
                    Some(
                        self.cells(term)?
                            .into_iter()
                            .map(|cell| self.held(Kind::Float, cell).0.to_le_bytes())
                            .collect::<Vec<_>>(),
                    )
                };
                let (a, b) = (bytes(args[0])?, bytes(args[args.len() - 1])?);
                Some(self.float(match self.precision {
                    Precision::Single => self.precision.value(reduce_single(reduction, &a, &b)),
                    _ => Simd::PORTABLE.reduce(reduction, &a, &b),
                }))
            }
            _ => None,
        }
    }

    /// A constant offset of `len` cells in `array`, clamped as at run time.
    pub(crate) fn offset(&self, offset: Term, array: Term, len: u32) -> Option<u32> {
        Some(self.value(offset)?.int().clamp(0, (self[array].sort.len - len).into()) as u32)
    }

    /// A slice of a concatenation, from the parts that it covers.
    fn cut(&mut self, concat: Term, offset: u32, len: u32) -> Term {
        if self[concat].args.len() == self[concat].sort.len as usize {
            let parts: SmallVec<[Term; 4]> =
                SmallVec::from_slice(&self[concat].args[offset as usize..][..len as usize]);
            return self.concat(&parts);
        }
        let (mut start, mut parts) = (0, Vec::new());
        work::spend(work::PART, self[concat].args.len());
        for part in self[concat].args.clone() {
            let end = start + self[part].sort.len;
            let (from, to) = (offset.max(start), (offset + len).min(end));
            if from < to {
                let within = self.int((from - start).into());
                parts.push(self.slice(part, within, to - from));
            }
            start = end;
        }
        self.concat(&parts)
    }

    /// The cells of a constant, unless the budget is spent.
    pub(crate) fn cells(&self, term: Term) -> Option<Vec<Cell>> {
        let node = &self[term];
        work::spend(work::PART, node.sort.len as usize);
        if !self.is_constant(term) || work::is_spent() {
            return None;
        }
        let mut cells = Vec::with_capacity(node.sort.len as usize);
        for &part in if node.head == Head::Concat { &node.args[..] } else { std::slice::from_ref(&term) } {
            let value = self.value(self.operands(part, Head::Fill).map_or(part, |[element]| element))?;
            cells.resize(cells.len() + self[part].sort.len as usize, value);
        }
        Some(cells)
    }
}

/// A scalar instruction in `precision`, with its float operands and result as doubles.
pub(crate) fn apply(precision: Precision, op: Op, operands: &[Cell]) -> Option<Cell> {
    if precision == Precision::Double {
        return precision.apply(op, operands);
    }
    let (takes_floats, gives_float) = op.floats();
    let held: Vec<_> =
        operands.iter().map(|&cell| if takes_floats { precision.cell(cell.float()) } else { cell }).collect();
    precision.apply(op, &held).map(|cell| if gives_float { precision.value(cell).into() } else { cell })
}
