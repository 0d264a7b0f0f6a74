//! The worst item and the worst long-run mean.

use super::control;
use super::cycle::Graph;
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
    let explored = domain.alphabet().and_then(|alphabet| {
        Space::new(&subject.code, subject.values(), false, max_states)?
            .search(|space| reachable(space, &alphabet, weights))
    });
    let (found, figure, method): (_, fn(f64) -> Figure, _) = match explored {
        Ok(found) => {
            let states = several(found.0.edges.len() as u64, "reachable state");
            (Some(found), Figure::exact, format!("The worst cases are those of all {states}."))
        }
        Err(cause) => {
            let found = control::graph(subject, weights);
            let states = several(found.as_ref().map_or(1, |found| found.0.edges.len() as u64), "control state");
            let method =
                format!("The worst cases let each test of the input go either way, in {states}, since\n{cause}.");
            (found, Figure::at_most, method)
        }
    };
    let item = found.as_ref().map_or_else(|| subject.code.dearest(weights), |found| found.1);
    let mean = found.and_then(|found| found.0.maximum_mean()).map_or(Figure::at_most(item), figure);
    Worst { item: figure(item), mean, method }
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
