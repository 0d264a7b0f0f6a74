//! Every limit of the compiler. `docs/limits.md` lists them for users.

pub(crate) mod work;

pub(crate) use work::{deeper, try_deeper};

/// Steps of [`work`] for one program, or for one test. A fuzzer has less, so that it spends little on each input.
#[allow(unexpected_cfgs, reason = "`cargo fuzz` sets it")]
pub(crate) const WORK: i64 = if cfg!(fuzzing) { 40_000_000 } else { 1_300_000_000 };
/// Levels of recursion in any phase, counted by [`deeper`].
pub(crate) const DEPTH: usize = 1 << 18;
/// Bytes in one source file, as UTF-8 with line feeds, so that how it is stored makes no difference.
pub(crate) const SOURCE_BYTES: usize = 1 << 20;
/// The most bytes that such a file is stored in: as UTF-16, with a mark, and all of it line ends.
pub(crate) const STORED_BYTES: usize = 4 * SOURCE_BYTES + 2;
/// Source files in one program.
pub(crate) const MODULES: usize = 256;
/// Bytes in a name.
pub(crate) const NAME_BYTES: usize = 255;
/// Depth of brackets, expressions, patterns and types.
pub(crate) const NESTING: usize = 256;
/// Depth of tuples, records and arrays within one value.
pub(crate) const TYPE_DEPTH: usize = 32;
/// Parts of one type, counting every field and element type.
pub(crate) const TYPE_SIZE: usize = 4096;
/// Variants of one enum.
pub(crate) const VARIANTS: usize = 1024;
/// Cases that are tried to show that one `match` is exhaustive.
pub(crate) const MATCH_CASES: usize = 100_000;
/// Errors reported in one run.
pub(crate) const ERRORS: usize = 50;
/// Depth of calls during expansion.
pub(crate) const CALL_DEPTH: usize = 512;
/// Cells in one array, window or delay.
pub(crate) const ARRAY_CELLS: u32 = 1 << 22;
/// The greatest count of a repetition.
pub(crate) const REPETITIONS: i64 = 1 << 40;
/// Queries, windows and delays in one program.
pub(crate) const STAGES: usize = 10_000;
/// Nodes in one query's automaton.
pub(crate) const AUTOMATON_NODES: usize = 100_000;
/// Values held over all the nodes of one automaton.
pub(crate) const AUTOMATON_VALUES: usize = 2_000_000;
/// Work spent on one query's ambiguity, and again on whether it can stop.
pub(crate) const CHECK_STEPS: usize = 3_000_000;
/// Cases that the solver tries on one formula before it assumes that the formula can hold.
pub(crate) const SOLVER_STEPS: usize = 20_000;
/// Ranges that one search's solver computes, after which it takes no more account of arithmetic.
pub(crate) const ARITHMETIC_STEPS: usize = 300_000;
/// Work spent on finding an input that shows one fault.
pub(crate) const WITNESS_STEPS: usize = 300_000;
/// Atoms of a repetition that is written out, past which it draws a warning.
pub(crate) const LONG_REPETITION: u64 = 100;
/// Work spent on showing that one `require` holds for every value of its `param`s.
pub(crate) const REQUIRE_STEPS: usize = 100_000;
/// States of a determinised query, past which it keeps one flag for each position instead.
pub(crate) const DETERMINISED_STATES: usize = 128;
/// Branches over all the states of a determinised query, with the same consequence.
pub(crate) const DETERMINISED_BRANCHES: usize = 1024;
/// Instructions in one routine, before fusion.
pub(crate) const INSTRUCTIONS: usize = 1_000_000;
/// Steps of the VM that one test may need at worst, over all its items.
pub(crate) const TEST_STEPS: u64 = 1 << 32;
