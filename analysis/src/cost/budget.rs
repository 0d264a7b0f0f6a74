//! What a device can afford.

use qre_compiler::Anatomy;
use qre_machine::{Error, Result};
use qre_vm::{Cell, Program};

use super::{Share, shares};
use crate::code::Code;
use crate::report::grouped;

/// The most that a program may cost.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Budget {
    /// Bytes that carry over from one item to the next.
    pub state: Option<u64>,
    /// Bytes of state, scratch and stack together.
    pub memory: Option<u64>,
    /// Steps for one item.
    pub steps: Option<u64>,
}

impl Budget {
    /// Fails if `program` can cost more. With its `anatomy`, the error names the stages that cost most.
    pub fn check(&self, program: &Program<'_>, anatomy: Option<&Anatomy>) -> Result<()> {
        let (bounds, bytes) = (program.bounds(), |cells: usize| (cells * size_of::<Cell>()) as u64);
        let state: fn(&Share<'_>) -> u64 = |share| share.state;
        let costs = [
            (self.state, bytes(bounds.state_cells), "bytes of state", state),
            (self.memory, bytes(program.memory_cells()), "bytes of memory", state),
            (self.steps, bounds.steps.into(), "steps for one item", |share| share.steps),
        ];
        let (mut excesses, mut hints) = (Vec::new(), Vec::new());
        for (budget, cost, what, part) in costs {
            let Some(budget) = budget.filter(|&budget| cost > budget) else { continue };
            excesses.push(format!("{} {what}, and the budget is {}", grouped(cost), grouped(budget)));
            let mut shares = anatomy.map(|anatomy| shares(&Code::decode(program), anatomy)).unwrap_or_default();
            shares.sort_by_key(|share| std::cmp::Reverse(part(share)));
            hints.extend(shares.iter().take(3).filter(|share| part(share) > 0).map(|share| {
                format!("{} {what}: `{}` at {}", grouped(part(share)), share.stage.name, share.stage.place)
            }));
        }
        if excesses.is_empty() {
            return Ok(());
        }
        let error = Error::new(format!("the program needs {}", excesses.join("; ")));
        Err(hints.into_iter().fold(error, Error::with_help).with_help("`qrec cost` shows where the rest goes"))
    }
}
