//! Guesses which cells belong to a stage that the two programs write differently. A wrong guess only loses a proof.

use std::collections::BTreeSet;

use qre_vm::format::NOW_CELL;
use qre_vm::isa::Scalar;
use rustc_hash::FxHashMap;

use super::facts::{History, Lasting};
use crate::terms::{Name, Node, Term, Terms};
use crate::verify::Product;

/// The greatest count that is followed one by one.
const MOST_COUNT: u64 = 100_000;

/// The cells whose values are followed case by case.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Zone {
    pub(super) cells: BTreeSet<usize>,
    /// Those that hold a time. What is followed is how long ago that was.
    pub(super) times: BTreeSet<usize>,
    /// No count is compared with more than this, or set to more.
    pub(super) limit: i64,
}

impl Zone {
    /// The zone grows from the cells whose `histories` are like none in the other program. With `takes_idle`, it also
    /// takes in those that never changed.
    pub(super) fn guess(
        product: &Product<'_>,
        terms: &mut Terms,
        lasting: &Lasting,
        histories: &[History],
        takes_idle: bool,
    ) -> Self {
        let side = |cell: usize| product.parts.iter().position(|part| cell != NOW_CELL && part.state.contains(&cell));
        let facts: Vec<_> = lasting.facts.0.iter().filter(|fact| side(fact.cell).is_some()).collect();
        let (mut by_leader, mut by_history) = (FxHashMap::default(), FxHashMap::default());
        for fact in &facts {
            by_leader.entry(fact.leader).or_insert_with(BTreeSet::new).insert(side(fact.cell));
            by_history.entry(histories[fact.cell]).or_insert_with(BTreeSet::new).insert(side(fact.cell));
        }
        let is_lone = |history: History| if history.hash == 0 { takes_idle } else { by_history[&history].len() == 1 };
        let lone = facts.iter().filter(|fact| by_leader[&fact.leader].len() == 1 && is_lone(histories[fact.cell]));

        let mut leaders = BTreeSet::new();
        for fact in lone {
            if !leaders.contains(&fact.leader) && !terms.is_spent() {
                leaders.extend(cycle(terms, lasting, fact.leader));
            }
        }
        let is_chosen = |leader| leaders.contains(&leader);
        let twins: BTreeSet<_> = facts.iter().filter(|it| is_chosen(it.leader)).map(|it| histories[it.cell]).collect();
        let is_twin = |cell: usize| histories[cell].hash != 0 && twins.contains(&histories[cell]);
        let cells = facts.iter().filter(|it| is_chosen(it.leader) || is_twin(it.cell)).map(|it| it.cell).collect();
        let mut zone = Self { cells, times: BTreeSet::new(), limit: 1 };
        zone.measure(terms, lasting);
        zone
    }

    /// Finds the times and the limit.
    fn measure(&mut self, terms: &mut Terms, Lasting { first, step, .. }: &Lasting) {
        let leaves = self
            .cells
            .iter()
            .flat_map(|&cell| terms.leaves(step.next[cell]).into_iter().zip([cell].into_iter().cycle()));
        let leaves: Vec<_> = leaves.collect();
        loop {
            let is_time = |leaf: Term| match terms.multiples(leaf).0[..] {
                [(term, 1)] => cell_of(terms.node(term)).is_some_and(|it| it == NOW_CELL || self.times.contains(&it)),
                _ => false,
            };
            let times = leaves.iter().filter(|leaf| is_time(leaf.0)).map(|leaf| leaf.1).collect();
            if std::mem::replace(&mut self.times, times) == self.times {
                break;
            }
        }

        let mut counts: Vec<_> =
            leaves.iter().map(|leaf| leaf.0).chain(self.cells.iter().map(|&it| first[it])).collect();
        let mut reached = BTreeSet::new();
        for term in terms.cone(&[&step.next[..], &[step.fails]].concat(), |_| None) {
            let node = terms.node(term);
            let passes_count = match node {
                Node::If([_, then, otherwise]) => reached.contains(then) || reached.contains(otherwise),
                Node::Sum(multiples, _) => multiples.iter().any(|multiple| reached.contains(&multiple.0)),
                Node::Apply(Scalar::ILt | Scalar::IEq, _, sides) if sides.iter().any(|it| reached.contains(it)) => {
                    counts.extend(sides);
                    false
                }
                _ => cell_of(node).is_some_and(|cell| self.cells.contains(&cell)),
            };
            reached.extend(passes_count.then_some(term));
        }
        let sizes = counts.into_iter().map(|term| terms.multiples(term).1.unsigned_abs());
        self.limit = sizes.filter(|&size| size <= MOST_COUNT).max().unwrap_or(0) as i64 + 2;
    }
}

fn cell_of(node: &Node) -> Option<usize> {
    if let Node::Unknown(Name::State(cell)) = *node { Some(cell) } else { None }
}

/// `leader`, and the leaders that both affect it and are affected by it.
fn cycle(terms: &mut Terms, lasting: &Lasting, leader: usize) -> BTreeSet<usize> {
    let later = |node: &Node| cell_of(node).map(|cell| lasting.step.next[cell]);
    let (cone, mut cells) = (terms.cone(&[lasting.step.next[leader]], later), BTreeSet::from([leader]));
    let mut is_affected = vec![false; cone.last().map_or(0, |last| last.index() + 1)];
    loop {
        let before = cells.len();
        for &term in &cone {
            let node = terms.node(term);
            is_affected[term.index()] = cell_of(node).is_some_and(|cell| cells.contains(&cell))
                || node.parts().iter().any(|part| is_affected[part.index()]);
        }
        let causes = cone.iter().filter_map(|&term| cell_of(terms.node(term)));
        cells.extend(causes.filter(|&cell| is_affected[lasting.step.next[cell].index()]));
        terms.spend(cone.len() / 4);
        if cells.len() == before || terms.is_spent() {
            return cells;
        }
    }
}
