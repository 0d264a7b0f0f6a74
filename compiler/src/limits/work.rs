//! One budget of work for a whole compilation, which bounds its time, its memory and its depth of recursion.
//!
//! Limits on sizes cannot do that, since they multiply: a record within its limit, used as often as a file has room
//! for, in every stage that a program may have. Work is counted and never measured, so the count is the same on every
//! machine and in every build. A step is about a nanosecond.
//!
//! **Most new code needs no charge.** The shared places pay for it: reading a token, evaluating an expression, walking
//! a type or a shape, reading or making a term, adding a node, asking the solver, writing an instruction, a line or a
//! diagnostic. Code that does a bounded amount for each of those is covered. Beyond that, recurse through [`deeper`],
//! take from a worklist with [`pop`], and search a list that a program can make long through [`each`]. If such a list
//! is copied or read whole, again and again, say so with [`list`] or [`glance`], and add the program that does it to
//! `tools/limits/sources.py`. A new charge must not refuse a program that a release accepted.
//!
//! **When the budget is spent** it stays so, and the phases hurry back to [`metered`] by ordinary returns: [`check`]
//! fails, `deeper` goes no deeper, and `each` and `pop` give no more. What they make on the way may be incomplete, so
//! `metered` throws their result away, and no diagnostic that is written by then is shown. All that code must do is
//! not panic on what is missing: call `check` before indexing into it.

#[cfg(test)]
mod tests;

use std::cell::Cell;

use super::DEPTH;
use crate::span::Span;

// The prices of the shared places.

/// Looking at one element of a list, or reading one term.
const GLANCE: usize = 4;
/// Storing one element of a list, one operand of a term, or one byte of source.
pub(crate) const PART: usize = 10;
/// One level of a recursion.
const CALL: usize = 15;
/// One byte of a message or of a name in the output.
pub(crate) const TEXT: usize = 20;
/// One item of a worklist, or one part of a type.
pub(crate) const VISIT: usize = 30;
/// One step of a search or a walk that has a limit of its own: see [`Allowance`].
const SEARCH: usize = 32;
/// Evaluating one expression at compile time.
pub(crate) const EXPRESSION: usize = 90;
/// Making a string or a short list.
pub(crate) const ALLOCATION: usize = 100;
/// One token, with its parsing and its share of the tree.
pub(crate) const TOKEN: usize = 300;
/// A new entry in a table: a term, a node of an automaton, a state of a search.
const ENTRY: usize = 320;
/// A question that is new to the solver.
pub(crate) const QUESTION: usize = 500;
/// One instruction, with the passes that tidy and encode it.
pub(crate) const INSTRUCTION: usize = 600;
/// One line of C.
pub(crate) const LINE: usize = 1000;
/// One error or warning, apart from its text.
pub(crate) const DIAGNOSTIC: usize = 2500;
/// One more piece of stack.
const NEW_STACK: usize = 20_000;

/// The bytes in a piece of stack. Only what is used is touched.
const STACK: usize = 64 << 20;
/// At every so many levels, [`deeper`] makes room for as many again.
const LEVELS: usize = 4096;
const _: () = assert!(DEPTH.is_multiple_of(LEVELS), "only those levels are compared with the limit");
/// The stack that one level takes at most in an optimised build.
const LEVEL_STACK: usize = 2560;
/// The stack that may be used between one level and the next in any build.
const SPARE_STACK: usize = 1 << 20;

/// What the work is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Task {
    Reading,
    Typing,
    Expanding,
    Checking,
    Generating,
}

/// The budget ran out during this task, at this place.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spent {
    pub(crate) task: Task,
    pub(crate) place: Option<Span>,
    /// Whether it was the depth that passed its limit, and not the steps.
    pub(crate) is_too_deep: bool,
}

const AT_START: Spent = Spent { task: Task::Reading, place: None, is_too_deep: false };

thread_local! {
    /// Below zero once the budget is spent. Outside [`metered`] it never is.
    static LEFT: Cell<i64> = const { Cell::new(i64::MAX) };
    static LEVEL: Cell<usize> = const { Cell::new(0) };
    /// What to report if the budget runs out now, or has.
    static CURRENT: Cell<Spent> = const { Cell::new(AT_START) };
}

/// Runs `work` with a budget of its own, and gives its result only if that was enough.
pub(crate) fn metered<T>(budget: i64, work: impl FnOnce() -> T) -> Result<T, Spent> {
    /// Goes back to the outer budget even after a panic, which the language server outlives.
    struct Outer(i64, usize, Spent);
    impl Drop for Outer {
        fn drop(&mut self) {
            LEFT.set(self.0);
            LEVEL.set(self.1);
            CURRENT.set(self.2);
        }
    }
    #[cfg(test)]
    let (budget, work) = tests::watched(budget, work);
    check()?;
    let _outer = Outer(LEFT.replace(budget), LEVEL.get(), CURRENT.replace(AT_START));
    // This room is for dropping deep trees, which `deeper` cannot guard. It is about the same for every caller.
    let result = stacker::maybe_grow(STACK - SPARE_STACK, STACK, work);
    check().map(|()| result)
}

/// Says what the work from here on is for, and where in the user's source.
pub(crate) fn begin(task: Task, place: Option<Span>) {
    if !is_spent() {
        CURRENT.set(Spent { task, place, is_too_deep: false });
    }
}

/// Counts `times` the `price` against the budget.
#[inline]
pub(crate) fn spend(price: usize, times: usize) {
    LEFT.set(LEFT.get() - price as i64 * times as i64);
}

/// Counts a look at `len` elements. A tight loop over numbers sees several at a glance.
#[inline]
pub(crate) fn glance(len: usize) {
    spend(GLANCE, len);
}

/// Counts the making of a list of `len` small elements.
#[inline]
pub(crate) fn list(len: usize) {
    spend(ALLOCATION, 1);
    spend(PART, len);
}

/// Counts a new entry in a table of `len`, which is slower the less of the table is in the cache.
#[inline]
pub(crate) fn entry(len: usize) {
    spend(ENTRY + len / 512, 1);
}

#[inline]
pub(crate) fn is_spent() -> bool {
    LEFT.get() < 0
}

/// Fails if the budget is spent.
#[inline]
pub(crate) fn check() -> Result<(), Spent> {
    if is_spent() { Err(CURRENT.get()) } else { Ok(()) }
}

/// `items` at a [`GLANCE`] each, for as long as the budget lasts.
pub(crate) fn each<I: IntoIterator>(items: I) -> impl Iterator<Item = I::Item> {
    items.into_iter().take_while(|_| {
        glance(1);
        !is_spent()
    })
}

/// The last item of a worklist, for as long as the budget lasts.
#[inline]
pub(crate) fn pop<T>(pending: &mut Vec<T>) -> Option<T> {
    pending.pop().inspect(|_| spend(VISIT, 1)).filter(|_| !is_spent())
}

/// The steps that are left to one search or walk. They count against the budget too.
#[derive(Debug)]
pub(crate) struct Allowance(pub(crate) usize);

impl Allowance {
    /// `None` if there are not so many left, here or in the budget.
    pub(crate) fn take(&mut self, steps: usize) -> Option<()> {
        spend(SEARCH, steps);
        self.0 = self.0.checked_sub(steps).filter(|_| !is_spent())?;
        Some(())
    }
}

/// Runs one level of a recursion, with room on the stack. Gives the default if the budget is spent by its end.
#[inline]
pub(crate) fn deeper<T: Default>(walk: impl FnOnce() -> T) -> T {
    try_deeper(|| Ok::<_, Spent>(walk())).unwrap_or_default()
}

/// As [`deeper`], for a walk that can fail.
#[inline]
pub(crate) fn try_deeper<T, E: From<Spent>>(walk: impl FnOnce() -> Result<T, E>) -> Result<T, E> {
    let level = LEVEL.get() + 1;
    spend(CALL, 1);
    check()?;
    LEVEL.set(level);
    let has_room = !level.is_multiple_of(LEVELS) && stacker::remaining_stack().is_some_and(|left| left >= SPARE_STACK);
    let result = if has_room { walk() } else { with_room(level, walk) };
    LEVEL.set(level - 1);
    let value = result?;
    check()?;
    Ok(value)
}

/// Runs one level of a recursion that has to finish even if the budget is spent.
pub(crate) fn uncounted(walk: impl FnOnce()) {
    stacker::maybe_grow(SPARE_STACK, STACK, walk);
}

/// A new stack is slow to make, so it is charged for. To keep the charge apart from how much stack is really left, it
/// falls on fixed levels, where the stack grows early. Only unusually large frames make it grow in between, for free.
#[cold]
fn with_room<T, E: From<Spent>>(level: usize, walk: impl FnOnce() -> Result<T, E>) -> Result<T, E> {
    if level == DEPTH {
        CURRENT.set(Spent { is_too_deep: true, ..CURRENT.get() });
        LEFT.set(-1);
    }
    spend(NEW_STACK, level.is_multiple_of(LEVELS).into());
    check()?;
    stacker::maybe_grow(LEVELS * LEVEL_STACK, STACK, walk)
}
