//! Every item in every reachable state, breadth first, so that the first failure is a shortest one.

use qre_decode::Operation;
use qre_vm::{Cell, Kind};

use super::engines::{Candidate, Gap, Outcome, Proof};
use super::product::{FAILS, Product, STOPPED};
use crate::explore::{Domain, Halt, Space};
use crate::limits::SETTINGS;
use crate::report::several;

/// Past this many values of an item, fewer may well bring a proof within reach.
const FEW_ITEMS: usize = 16;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Explored {
    pub(super) states: usize,
    /// Every input of up to this many items passes.
    pub(super) depth: usize,
    can_pass: bool,
    can_trigger: bool,
    can_stop: bool,
}

/// `explored` gets what was covered. The steps after the end of the input are taken only `with_end`.
pub(super) fn explore(
    product: &Product<'_>,
    domain: &Domain<'_>,
    max_states: usize,
    with_end: bool,
    explored: &mut Explored,
) -> Outcome {
    let (alphabet, settings) = match domain.alphabet().and_then(|alphabet| Ok((alphabet, settings(product)?))) {
        Ok(both) => both,
        Err(reason) => return Outcome::Open(reason.into()),
    };
    let letter =
        |item: &[Cell], ends: bool| Vec::from_iter(item.iter().copied().chain(product.has_end.then_some(ends.into())));
    let mut letters: Vec<_> = alphabet.items().map(|item| letter(item, false)).collect();
    let items = letters.len();
    letters.extend(alphabet.items().next().filter(|_| product.has_end && with_end).map(|item| letter(item, true)));

    let mut horizon = None::<u32>;
    explored.states = 0;
    for setting in &settings {
        let found = Space::new(&product.step, product.fresh(setting), true, max_states / settings.len()).and_then(
            |mut space| {
                let found = space.search(|space| {
                    Search { space, product, letters: &letters, parents: Vec::new(), explored }.run(items)
                });
                explored.states += space.len();
                horizon = horizon.into_iter().chain(space.horizon()).min();
                found
            },
        );
        if settings.len() > 1 {
            explored.depth = 0;
        }
        match found {
            Ok(None) => {}
            Ok(Some(steps)) => {
                return Outcome::Candidate(Candidate {
                    setting: setting.clone(),
                    steps,
                    is_shortest: settings.len() == 1,
                });
            }
            Err(reason) => {
                let help = "A few values on either side of each threshold, as in --range A,B,C, make fewer states.";
                return Outcome::Open(Gap {
                    reason,
                    help: (items > FEW_ITEMS && !domain.is_assumed).then(|| help.to_owned()),
                });
            }
        }
    }
    let wraps = horizon.map(|power| format!("Counts are taken not to wrap, which none can within 2^{power} items."));
    Outcome::Proved(Proof {
        method: "states",
        how: vec![format!("Every item was tried in each of {}.", several(explored.states as u64, "reachable state"))],
        assumes: Vec::from_iter(wraps),
        can_pass: Some(explored.can_pass),
        can_trigger: Some(explored.can_trigger),
        can_stop: Some(explored.can_stop),
    })
}

/// Every setting of the free `param`s, or in words why there are too many.
fn settings(product: &Product<'_>) -> Result<Vec<Vec<Cell>>, String> {
    product.params.iter().try_fold(vec![Vec::new()], |settings, (_, param)| {
        let values = param.min.int()..=param.max.int();
        if param.field.kind == Kind::Float || values.clone().nth(SETTINGS / settings.len()).is_some() {
            return Err(format!("the `param` `{}` has too many values to try each", param.field.name));
        }
        Ok(values
            .flat_map(|value| settings.iter().map(move |setting| [&setting[..], &[value.into()]].concat()))
            .collect())
    })
}

struct Search<'a, 's> {
    space: &'a mut Space<'s>,
    product: &'a Product<'a>,
    /// The inputs of a step: each item, and then perhaps the end.
    letters: &'a [Vec<Cell>],
    /// For each state after the first, the state and the letter that first led to it.
    parents: Vec<(u32, u32)>,
    explored: &'a mut Explored,
}

impl Search<'_, '_> {
    /// The steps of a run that fails, with as few items as can be. The first letters, so many, are the `items`.
    fn run(mut self, items: usize) -> Result<Option<Vec<Cell>>, Halt> {
        let (mut level, mut depth) = (0..1, 0);
        while !level.is_empty() {
            // The end adds no item, so all that follows from it belongs to this level.
            let mut state = level.start;
            while items < self.letters.len() && state < self.space.len() {
                if self.fails(state, items)? {
                    return self.way_to(state, items).map(Some);
                }
                state += 1;
            }
            self.explored.depth = self.explored.depth.max(depth);
            let next = self.space.len();
            for (state, letter) in level.flat_map(|state| (0..items).map(move |letter| (state, letter))) {
                if self.fails(state, letter)? {
                    return self.way_to(state, letter).map(Some);
                }
            }
            (level, depth) = (next..self.space.len(), depth + 1);
        }
        Ok(None)
    }

    fn fails(&mut self, state: usize, letter: usize) -> Result<bool, Halt> {
        let mut last = 0;
        self.space.step(state, &self.letters[letter], |line| last = line)?;
        match self.product.step.lines[last].operation {
            Operation::Stop(FAILS) => return Ok(true),
            Operation::Stop(STOPPED) => self.explored.can_stop = true,
            Operation::End { has_output } => {
                self.explored.can_pass = true;
                self.explored.can_trigger |= has_output;
                if self.space.successor()? > self.parents.len() {
                    self.parents.push((state as u32, letter as u32));
                }
            }
            _ => {}
        }
        Ok(false)
    }

    fn way_to(&mut self, state: usize, letter: usize) -> Result<Vec<Cell>, Halt> {
        let earlier = |step: &(u32, u32)| step.0.checked_sub(1).map(|index| self.parents[index as usize]);
        let way = Vec::from_iter(std::iter::successors(Some((state as u32, letter as u32)), earlier));
        self.space.hold(way.len() * size_of_val(&self.letters[0][..]), 0)?;
        Ok(way.into_iter().rev().flat_map(|step| &self.letters[step.1 as usize]).copied().collect())
    }
}
