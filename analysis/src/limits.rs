//! Every cap of the analyses. `docs/limits.md` lists them for users.

/// States that a search may reach, unless the call says otherwise.
pub(crate) const DEFAULT_STATES: usize = 1_000_000;
/// The most states that a call may allow.
pub const MOST_STATES: usize = 100_000_000;
/// The work that a search may take for each state that it is allowed, in lines run and cells copied.
pub(crate) const WORK_PER_STATE: usize = 400;
/// The memory of a search, however many states it is allowed.
pub(crate) const SEARCH_BYTES: usize = 512 << 20;
/// The cells of memory of a program whose states are searched.
pub(crate) const SEARCH_CELLS: usize = 1 << 20;
/// The cells of input and output of the programs that a proof links together.
pub(crate) const LINKED_CELLS: usize = 1 << 16;
/// The times that a proof about a timed program covers lie within 2 to this power, in ticks, of 0.
pub(crate) const TIME_POWER: u32 = 60;
/// The steps for timers that the VM takes in trying one input.
pub(crate) const TRIAL_WAKES: u64 = 1 << 20;
/// The settings of the `param`s whose states are searched.
pub(crate) const SETTINGS: usize = 256;
/// Distinct items that a search tries in each state.
pub(crate) const ALPHABET: usize = 65_536;
/// Cells of the items that are held at once: an alphabet, a model, a counter-example, or what a model is learned from.
pub(crate) const HELD_CELLS: usize = 1 << 24;
/// The lines and array elements that a step may come to, with its loops unrolled, if an invariant is looked for in it.
pub(crate) const UNFOLDING_WORK: usize = 4_000_000;
/// The cells of an array with computed indexes that an invariant tells apart.
pub(crate) const EXACT_ELEMENTS: usize = 32;
/// The same for the items of a `delay` or a `window`.
pub(crate) const EXACT_ITEMS: u32 = 8;
/// The work of looking for an invariant, for a proof and for a bound on energy. A unit is about one range worked out.
pub(crate) const INVARIANT_WORK: u64 = 600_000_000;
pub(crate) const FREQUENCY_WORK: u64 = 100_000_000;
/// The memory of one invariant.
pub(crate) const INVARIANT_BYTES: usize = 256 << 20;
/// An invariant holds for 2 to this power of steps.
pub(crate) const STEP_POWER: u32 = 52;
/// States of a model.
pub(crate) const MODEL_STATES: usize = 4096;
/// Transitions and items of a model, in all.
pub(crate) const MODEL_ENTRIES: usize = 2_000_000;
/// Bytes in a TOML file.
pub(crate) const TOML_BYTES: u64 = 8 << 20;
/// Transitions that are multiplied out to follow a product chain through time.
pub(crate) const CHAIN_WORK: u64 = 1_000_000_000;
/// VM steps that a simulation or a random search is sized to, unless the call gives the number of runs.
pub(crate) const RANDOM_WORK: f64 = 1e9;
/// The most runs of a simulation or a random search.
pub const MOST_RUNS: u64 = 10_000_000;
/// The cells of memory of the programs whose step is made into terms.
pub(crate) const TERM_CELLS: usize = 1 << 17;
/// The terms of one step, with the results that are remembered.
pub(crate) const TERMS: usize = 4_000_000;
/// The operations on terms that matching two programs may take, or preparing one for a solver.
pub(crate) const MATCHING_WORK: usize = 100_000_000;
/// The cells of all the cases that a rewritten stage is followed through.
pub(crate) const CASE_CELLS: usize = 1 << 21;
/// How long a solver may take over one question, unless the call says otherwise.
pub(crate) const SOLVER_SECONDS: u64 = 10;
/// The most steps that a solver is asked about at once.
pub(crate) const SOLVER_STEPS: usize = 256;
/// The memory that z3 may take.
pub(crate) const SOLVER_MEBIBYTES: u32 = 2048;
/// The length of what a solver is sent, and of what is read of its reply.
pub(crate) const SCRIPT_BYTES: usize = 32 << 20;
pub(crate) const SOLVER_REPLY_BYTES: u64 = 32 << 20;
