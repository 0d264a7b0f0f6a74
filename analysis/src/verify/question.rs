//! What is asked, and of which programs.

use qre_vm::format::FIRST_PARAM_CELL;
use qre_vm::{Cell, Param, Program};

use super::pairing::Pairing;
use crate::Subject;

pub(crate) enum Question<'a> {
    /// Is every output of this program true?
    Always(&'a Subject<'a>),
    /// Do the old program and the new do the same?
    Same([&'a Subject<'a>; 2], Pairing),
    /// Does an observer find no fault with this program?
    Claim(&'a Subject<'a>, Watchers<'a>),
}

/// The programs that run beside the subject of a claim. Each has the subject's `now`, and its `param`s by name.
pub(crate) struct Watchers<'a> {
    /// Gets each item before the subject does, and outputs `false` if the claim's assumption rules it out.
    pub(crate) gate: Option<&'a Subject<'a>>,
    /// Gets every step after the subject does, as the item, the output, and whether there is an item, an output, a
    /// stop and an end of the input. What is not there is zeros. It outputs whether the claim holds, and whether the step
    /// put it to the test.
    pub(crate) observer: &'a Subject<'a>,
    /// Whether a `param` that has not been set takes every value in its range, and not just its default.
    pub(crate) frees_params: bool,
}

impl<'a> Question<'a> {
    /// The programs that are asked about.
    pub(crate) fn subjects(&self) -> &[&'a Subject<'a>] {
        match self {
            Self::Always(subject) | Self::Claim(subject, _) => std::slice::from_ref(subject),
            Self::Same(subjects, _) => subjects,
        }
    }

    /// Those, and then a claim's observer and gate.
    pub(crate) fn members(&self) -> Vec<&'a Subject<'a>> {
        let watchers =
            if let Self::Claim(_, watchers) = self { [Some(watchers.observer), watchers.gate] } else { [None; 2] };
        self.subjects().iter().copied().chain(watchers.into_iter().flatten()).collect()
    }

    /// The program whose input the question's items are laid out as.
    pub(crate) fn program(&self) -> &'a Program<'a> {
        self.subjects()[0].program()
    }

    /// The cells of an item.
    pub(crate) fn width(&self) -> usize {
        self.program().input().cells()
    }

    /// The most steps that follow the end of the input.
    pub(crate) fn linger(&self) -> u32 {
        self.subjects().iter().map(|subject| subject.program().linger()).max().unwrap_or(0)
    }

    /// The `param`s that take every value in their ranges. A *setting* is a value for each of them, in this order.
    pub(crate) fn free_params(&self) -> Vec<Param<'a>> {
        let mut free = Vec::<Param<'a>>::new();
        if let Self::Claim(_, Watchers { frees_params: true, .. }) = self {
            for member in self.members() {
                for (cell, param) in (FIRST_PARAM_CELL..).zip(member.program().params()) {
                    let is_new = free.iter().all(|other| other.field.name != param.field.name);
                    if is_new && !member.sets(param.field.name) && member.reads(cell) {
                        free.push(param);
                    }
                }
            }
        }
        free
    }

    /// The setting that leaves each free `param` at its default.
    pub(crate) fn defaults(&self) -> Vec<Cell> {
        self.free_params().iter().map(|param| param.default).collect()
    }
}
