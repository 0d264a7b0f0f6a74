//! One budget of work for a whole compilation, which bounds its time and its memory.
//!
//! Limits on sizes cannot do that, since they multiply: a record within its limit, used as often as a file has room
//! for, in every stage that a program may have. So whatever takes time in proportion to the input calls [`spend`].
//! The count is the same on every machine, and each charge is about the nanoseconds that the work takes.
//!
//! When the budget is gone, [`spend`] unwinds to [`metered`], as `rustc` does for a fatal error. No phase has to be
//! able to stop halfway, then, and none goes on with a partial result.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use crate::span::Span;

/// What the work is for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Task {
    Reading,
    Typing,
    Expanding,
    Checking,
    Generating,
}

thread_local! {
    /// Outside [`metered`] it never runs out.
    static LEFT: Cell<u64> = const { Cell::new(u64::MAX) };
    static CURRENT: Cell<(Task, Option<Span>)> = const { Cell::new((Task::Reading, None)) };
}

/// The budget ran out during this task, at this place.
pub(crate) struct Spent(pub(crate) Task, pub(crate) Option<Span>);

/// Runs `work` with a budget of its own, and abandons it if that runs out.
pub(crate) fn metered<T>(budget: u64, work: impl FnOnce() -> T) -> Result<T, Spent> {
    let outer = LEFT.replace(budget);
    begin(Task::Reading, None);
    let result = catch_unwind(AssertUnwindSafe(work));
    LEFT.set(outer);
    result.map_err(|cause| cause.downcast().map_or_else(|cause| resume_unwind(cause), |spent| *spent))
}

/// Says what the work from here on is for, and where in the user's source.
pub(crate) fn begin(task: Task, place: Option<Span>) {
    CURRENT.set((task, place));
}

/// Counts work against the budget.
#[inline]
pub(crate) fn spend(steps: usize) {
    match LEFT.get().checked_sub(steps as u64) {
        Some(left) => LEFT.set(left),
        None => give_up(),
    }
}

/// The steps for a new entry in a hash table of `len`, which is slower the less of it is in the cache.
pub(crate) fn of_entry(len: usize) -> usize {
    400 + len / 512
}

/// `items`, at `steps` for each that is taken.
pub(crate) fn each<I: IntoIterator>(steps: usize, items: I) -> impl Iterator<Item = I::Item> {
    items.into_iter().inspect(move |_| spend(steps))
}

/// Abandons the work, if it is metered.
#[cold]
pub(super) fn give_up() {
    if LEFT.get() < u64::MAX / 2 {
        let (task, place) = CURRENT.get();
        resume_unwind(Box::new(Spent(task, place)));
    }
}
