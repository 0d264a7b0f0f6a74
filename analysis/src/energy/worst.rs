//! The worst item and the worst long-run mean.

use super::cycle::Graph;
use super::{control, gates};
use crate::code::Ending;
use crate::explore::{Alphabet, Halt, Space};
use crate::report::{Figure, several};
use crate::{Domain, Subject};

pub(super) struct Worst {
    pub(super) item: Figure,
    pub(super) mean: Figure,
    /// How they were found, as a sentence.
    pub(super) method: String,
}

/// Exact if every state can be visited with every item of `domain`, and otherwise bounds.
pub(super) fn worst(subject: &Subject<'_>, weights: &[f64], domain: &Domain<'_>, max_states: usize) -> Worst {
    let longest = || subject.code.dearest(weights);
    if subject.program().time_cell().is_some() {
        let (item, method) = (Figure::at_most(longest()), "The worst cases let every test go either way.".to_owned());
        return Worst { item, mean: item, method };
    }
    let explored = domain.alphabet().and_then(|alphabet| {
        Space::new(&subject.code, subject.values(), false, max_states)?
            .search(|space| reachable(space, &alphabet, weights))
    });
    let cause = match explored {
        Ok((graph, item)) => {
            let states = several(graph.edges.len() as u64, "reachable state");
            let mean = graph.maximum_mean().map_or(Figure::at_most(item), Figure::exact);
            return Worst {
                item: Figure::exact(item),
                mean,
                method: format!("The worst cases are those of all {states}."),
            };
        }
        Err(cause) => cause,
    };
    let found = control::graph(subject, weights);
    let states = several(found.as_ref().map_or(1, |found| found.0.edges.len() as u64), "control state");
    let item = found.as_ref().map_or_else(longest, |found| found.1);
    let mut mean = found.and_then(|found| found.0.maximum_mean()).unwrap_or(item);
    let mut method = format!("The worst cases let each test of the input go either way, in {states}, since\n{cause}.");
    if let Some((bound, rare)) = gates::mean(subject, weights, domain).filter(|gated| gated.0 < mean) {
        mean = bound;
        method.extend((rare > 0).then(|| {
            format!(
                "\nThe long-run mean uses what is proved of how seldom {} can run, within 2^52 items.",
                several(rare as u64, "block")
            )
        }));
    }
    Worst { item: Figure::at_most(item), mean: Figure::at_most(mean), method }
}

/// The graph of the reachable states, and its dearest step.
fn reachable(space: &mut Space<'_>, alphabet: &Alphabet, weights: &[f64]) -> Result<(Graph, f64), Halt> {
    let (mut graph, mut dearest) = (Graph::default(), 0.0);
    while graph.edges.len() < space.len() {
        let (state, mut edges) = (graph.edges.len(), Vec::new());
        for item in alphabet.items() {
            let mut cost = 0.0;
            if space.step(state, item, |line| cost += weights[line])? != Ending::Stopped {
                edges.push((space.successor()? as u32, cost));
            }
            dearest = cost.max(dearest);
        }
        graph.add(edges);
        space.hold(96 + size_of_val(&graph.edges[state][..]), 0)?;
    }
    Ok((graph, dearest))
}
