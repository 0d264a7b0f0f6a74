//! The product of a program and a model of its input: a Markov chain that ends at the first true output.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use qre_vm::Cell;
use rustc_hash::FxBuildHasher;

use crate::code::Ending;
use crate::explore::{Halt, Space};
use crate::model::Model;

/// A state of the program with one of the model.
#[derive(Debug, Default)]
pub(super) struct Node {
    pub(super) edges: Vec<(u32, f64)>,
    /// The chance that the next item gives a true output.
    pub(super) hit: f64,
    /// The chance that after it none can come.
    pub(super) lost: f64,
    /// How long the next item lasts on average.
    pub(super) seconds: f64,
}

#[derive(Debug, Default)]
pub(super) struct Chain {
    /// Node 0 takes no item, and chooses where to start.
    pub(super) nodes: Vec<Node>,
}

impl Chain {
    /// Every item of `model` must be fixed.
    pub(super) fn build(space: &mut Space<'_>, model: &Model) -> Result<Self, Halt> {
        let (mut pairs, mut nodes) = (IndexSet::<(u32, u32), FxBuildHasher>::default(), Vec::new());
        let (mut node, mut arrivals, mut item) = (Node::default(), BTreeMap::from([((0, 0), 1.0)]), Vec::<Cell>::new());
        loop {
            for ((state, then), chance) in std::mem::take(&mut arrivals) {
                let moves = &model.moves[then].entries;
                let edge =
                    |&(to, share): &(usize, f64)| (pairs.insert_full((state, to as u32)).0 as u32 + 1, chance * share);
                node.edges.extend(moves.iter().map(edge));
                space.hold(2 * size_of_val(&moves[..]), pairs.len())?;
            }
            node.edges.shrink_to_fit();
            space.hold(160, pairs.len())?;
            nodes.push(std::mem::take(&mut node));
            let Some(&(state, source)) = pairs.get_index(nodes.len() - 1) else { break };
            for (outcome, chance) in &model.states[source as usize].entries {
                item.clear();
                item.extend(outcome.item.iter().filter_map(|draw| draw.fixed()));
                node.seconds += chance * model.seconds(&item).unwrap_or(0.0);
                match space.step(state as usize, &item, |_| {})? {
                    Ending::Stopped => node.lost += chance,
                    Ending::Output if space.known(space.output(0))?.bool() => node.hit += chance,
                    _ => *arrivals.entry((space.successor()? as u32, outcome.then)).or_default() += chance,
                }
            }
        }
        let mut chain = Self { nodes };
        chain.cut_off_the_hopeless();
        Ok(chain)
    }

    /// Counts each edge to a node from which no hit can follow as lost, so that every walk ends.
    fn cut_off_the_hopeless(&mut self) {
        let mut sources = vec![Vec::new(); self.nodes.len()];
        for (from, node) in self.nodes.iter().enumerate() {
            node.edges.iter().for_each(|edge| sources[edge.0 as usize].push(from as u32));
        }
        let mut has_hope: Vec<_> = self.nodes.iter().map(|node| node.hit > 0.0).collect();
        let mut pending: Vec<_> = (0..self.nodes.len()).filter(|&node| has_hope[node]).collect();
        while let Some(node) = pending.pop() {
            let new = sources[node]
                .iter()
                .map(|&from| from as usize)
                .filter(|&from| !std::mem::replace(&mut has_hope[from], true));
            pending.extend(new);
        }
        for node in &mut self.nodes {
            node.lost += node.edges.extract_if(.., |edge| !has_hope[edge.0 as usize]).map(|edge| edge.1).sum::<f64>();
        }
    }
}
