//! Every item in every reachable state, breadth first, so that the first failure is a shortest one.

use qre_vm::Cell;

use super::question::{Question, Step};
use crate::code::Ending;
use crate::explore::{Alphabet, Domain, Halt, Space};

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Explored {
    pub(super) states: usize,
    /// Every input of up to this many items passes.
    pub(super) depth: usize,
    pub(super) has_output: bool,
    pub(super) can_stop: bool,
    /// As `Space::horizon`.
    pub(super) horizon: Option<u32>,
}

/// A shortest input that fails, if any does, or in words why there is no telling. `explored` gets what was covered.
pub(super) fn explore(
    question: &Question<'_>,
    domain: &Domain<'_>,
    max_states: usize,
    explored: &mut Explored,
) -> Result<Option<Vec<Cell>>, String> {
    let (alphabet, mut space) = (domain.alphabet()?, Space::new(question.subjects(), true, max_states)?);
    let result = space.search(|space| search(space, question, &alphabet, explored));
    (explored.states, explored.horizon) = (space.len(), space.horizon());
    result
}

fn search(
    space: &mut Space<'_>,
    question: &Question<'_>,
    alphabet: &Alphabet,
    explored: &mut Explored,
) -> Result<Option<Vec<Cell>>, Halt> {
    // For each state after the first, the state and the item that first led to it.
    let (mut parents, mut spare) = (Vec::<(u32, u32)>::new(), Vec::new());
    let (mut state, mut depth, mut level_end) = (0, 0, 1);
    while state < space.len() {
        for (letter, item) in alphabet.items().enumerate() {
            match question.explore(space, state, item, &mut spare)? {
                Step::Fails => {
                    let way = std::iter::successors(Some((state as u32, letter as u32)), |step| {
                        step.0.checked_sub(1).map(|index| parents[index as usize])
                    });
                    let (letters, items) =
                        (Vec::from_iter(way.map(|step| step.1 as usize)), Vec::from_iter(alphabet.items()));
                    space.hold(letters.len() * size_of_val(item), 0)?;
                    return Ok(Some(letters.into_iter().rev().flat_map(|letter| items[letter]).copied().collect()));
                }
                Step::Passes(Ending::Stopped) => explored.can_stop = true,
                Step::Passes(ending) => {
                    explored.has_output |= ending == Ending::Output;
                    if space.successor()? > parents.len() {
                        parents.push((state as u32, letter as u32));
                    }
                }
            }
        }
        state += 1;
        if state == level_end {
            (depth, level_end) = (depth + 1, space.len());
            explored.depth = explored.depth.max(depth);
        }
    }
    Ok(None)
}
