//! Phase 7: checked automata become deterministic code, and the stages are linked into one step.

mod link;
mod lower;
mod observe;
mod prune;

use crate::automaton::Automaton;
use crate::ir::{Assignment, Program, SiteId, StageId, Term, Terms, Var};
use crate::limits::work::{self, Spent};
pub(crate) use lower::determinised;
pub(crate) use observe::{Record, observable};

pub(crate) type Block = Vec<Stmt>;

/// On any path through a step a variable is assigned once at most, apart from a flag that starts false. A
/// register is read as itself before that, and as `Role::Updated` after.
#[derive(Debug)]
pub(crate) enum Stmt {
    /// The rest of the block, up to the next such mark, is the work of the stage, window or delay at this site.
    Of(SiteId),
    If(Term, [Block; 2]),
    /// The variable's value chooses the block.
    Switch(Var, Vec<Block>),
    Assign(Assignment),
    /// Stores a scalar at the head of a ring, and advances the head.
    Ring {
        buffer: Var,
        head: Var,
        value: Term,
        mirrored: bool,
    },
    /// Ends the step with an output.
    Output(Vec<Term>),
    /// Ends the step without one.
    End,
    Stop(StageId),
}

/// A whole program as statements. Registers start at zero.
#[derive(Debug)]
pub(crate) struct Transducer {
    pub(crate) input: Vec<Var>,
    /// The registers that a trace reads, which lie in this order after the `param`s.
    pub(crate) record: Vec<Var>,
    /// The registers that the machine shares, which lie in this order after the record: the phase and the time of the
    /// latest step, which it writes, and the timers, which it reads. There are none without a `Program::timing`.
    pub(crate) clock: Vec<Var>,
    pub(crate) reset: Block,
    pub(crate) step: Block,
}

impl Transducer {
    /// Removes every [`Stmt::Of`], for a reader that looks at the shapes of blocks.
    pub(crate) fn unmarked(&mut self) -> &Self {
        let mut blocks = vec![&mut self.step];
        while let Some(block) = blocks.pop() {
            block.retain(|stmt| !matches!(stmt, Stmt::Of(_)));
            blocks.extend(block.iter_mut().flat_map(|stmt| match stmt {
                Stmt::If(_, inner) => &mut inner[..],
                Stmt::Switch(_, inner) => inner,
                _ => &mut [],
            }));
        }
        self
    }
}

/// `automata` has one automaton for each stage. One with more than `max_states` subsets keeps a flag for each
/// position instead.
pub(crate) fn lower(
    program: &Program,
    automata: &[Automaton],
    max_states: usize,
    terms: &mut Terms,
) -> Result<Transducer, Spent> {
    work::begin(work::Task::Generating, None);
    let decisions =
        automata.iter().map(|automaton| lower::decisions(automaton, max_states, terms)).collect::<Result<_, _>>()?;
    let mut transducer = link::link(program, decisions, terms);
    prune::prune(&mut transducer, terms);
    work::check().map(|()| transducer)
}
