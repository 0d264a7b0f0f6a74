//! Recognises filter banks in a graph.

use std::ops::Range;

use qre_vm::kernels::Reduction;
use qre_vm::{Cell, Precision};

use super::{Bank, CHUNK, Kernel};
use crate::graph::{Action, Address, Block, Effect, Graph, Ring, Source, Spans, Value, View, flow};
use crate::homes::{Home, Homes};

/// Below this many taps in all, running ahead costs more than it saves.
const FEWEST_TAPS: usize = 24;
/// The most rings that are looked at, since each look reads the whole graph.
const MOST_RINGS: usize = 32;
/// A `dot` that may be skipped, say after a decimation, is cheaper to compute when it is wanted.
const LEAST_CHANCE: f32 = 0.99;

/// An action: its block and its position there.
type Site = (usize, usize);

/// Rewrites each bank to read a table, and returns it with the graph that records its pushes. That graph may read
/// the tables of the banks before it. Together the graphs are no larger than `budget`.
pub(crate) fn find(graph: &mut Graph, constants: &mut Vec<Cell>, mut budget: usize) -> (Vec<Bank>, Vec<Graph>) {
    if graph.precision != Precision::Double {
        return Default::default();
    }
    let mirror = |(site, action): (Site, &Action)| match *action {
        Action::Effect(Effect::Push(ring, value)) if ring.is_mirrored && ring.length > 1 => Some((site, ring, value)),
        _ => None,
    };
    let mirrors: Vec<_> = sites(graph).filter_map(mirror).collect();
    let is_reduced = |ring: &Ring| sites(graph).any(|(_, action)| reduction(action, ring).is_some());
    let mirrors: Vec<_> = mirrors.into_iter().filter(|mirror| is_reduced(&mirror.1)).take(MOST_RINGS).collect();

    let (mut banks, mut scouts) = (Vec::<Bank>::new(), Vec::new());
    for (site, ring, value) in mirrors {
        let dots = dots(graph, site, &ring);
        let taps: usize = dots.iter().map(|dot| dot.1.length).sum();
        if taps < FEWEST_TAPS || !is_plain(graph, site, &ring) {
            continue;
        }
        let scout = scout(graph, site, value, &scouts);
        let Some(upstream) = upstream(graph, site, &scout.graph) else { continue };
        let copied = upstream.iter().map(Range::len).sum::<usize>() + ring.span().len();
        if scout.graph.size() > budget || copied > taps * CHUNK / 8 {
            continue;
        }
        budget -= scout.graph.size();
        // Multiplying by 1 is exact, so a sum is a dot with ones.
        let longest_sum = dots.iter().filter(|dot| dot.1.taps.is_none()).map(|dot| dot.1.length).max();
        let (ones, mut kernels) = (constants.len(), Vec::new());
        constants.resize(ones + longest_sum.unwrap_or(0), 1.0.into());
        for ((block, position), Dot { cell, start, length, taps }) in dots {
            graph.blocks[block].actions[position] = Action::Column { cell, bank: banks.len(), column: kernels.len() };
            let first = taps.unwrap_or(ones);
            kernels.push(Kernel { start, taps: first..first + length });
        }
        banks.push(Bank { ring, kernels, upstream, table: banks.last().map_or(0, Bank::table_end) });
        scouts.push(scout);
    }
    add_advances(graph, &scouts);
    (banks, scouts.into_iter().map(|scout| scout.graph).collect())
}

fn sites(graph: &Graph) -> impl Iterator<Item = (Site, &Action)> {
    let blocks = graph.blocks.iter().enumerate();
    blocks.flat_map(|(index, block)| (0..).map(move |position| (index, position)).zip(&block.actions))
}

struct Dot {
    cell: Address,
    start: usize,
    length: usize,
    /// Where its kernel is in the constants, unless it is a sum.
    taps: Option<usize>,
}

/// The action as a `dot` of part of the ring's window with constant data, or as a sum of that part.
fn reduction(action: &Action, ring: &Ring) -> Option<Dot> {
    let Action::Effect(Effect::Assign(cell, Source::Reduce(reduction, length, [a, b]))) = *action else { return None };
    let (window, taps) = match (reduction, if a.in_data { (b, a) } else { (a, b) }) {
        (Reduction::Dot, (window, View { in_data: true, offset: None, base, .. })) => (window, Some(base as usize)),
        (Reduction::Sum, _) => (a, None),
        (Reduction::Dot | Reduction::Least | Reduction::Greatest, _) => return None,
    };
    let start = window.base.checked_sub(ring.base)?;
    let follows_head = !window.in_data && window.offset == Some(ring.head) && window.reach >= ring.length - 1;
    (follows_head && start + length <= ring.length).then_some(Dot {
        cell,
        start: start as usize,
        length: length as usize,
        taps,
    })
}

/// The dots that run only after the push at `mirror`, and after nearly every one.
fn dots(graph: &Graph, mirror: Site, ring: &Ring) -> Vec<(Site, Dot)> {
    let chances = flow(graph, mirror.0);
    let follows = |site: Site| site > mirror && chances[site.0].is_some_and(|chance| chance >= LEAST_CHANCE);
    sites(graph)
        .filter(|site| follows(site.0))
        .filter_map(|(site, action)| Some((site, reduction(action, ring)?)))
        .collect()
}

/// Whether the ring is state that only the push at `mirror` changes, at most once for an item.
fn is_plain(graph: &Graph, mirror: Site, ring: &Ring) -> bool {
    let others: Spans = sites(graph).filter(|site| site.0 != mirror).flat_map(|site| site.1.writes()).collect();
    let mut later = graph.blocks[mirror.0..].iter().flat_map(Block::onward);
    ring.span().end.max(ring.head + 1) <= graph.layout.input.start
        && !ring.span().contains(&ring.head)
        && !others.overlaps(&ring.span())
        && !others.contains(ring.head)
        && later.all(|&next| next > mirror.0)
}

/// The code before a push, which ends by recording the pushed value.
struct Scout {
    mirror: Site,
    graph: Graph,
}

fn scout(graph: &Graph, mirror: Site, value: Value, earlier: &[Scout]) -> Scout {
    let (last, position) = mirror;
    let mut graph = Graph { blocks: graph.blocks[..=last].to_vec(), layout: graph.layout.clone(), ..*graph };
    let mut actions = graph.blocks[last].actions[..position].to_vec();
    actions.push(Action::Record(value));
    graph.blocks[last] = Block { actions, weight: graph.blocks[last].weight, ..Block::end() };
    graph.blocks.push(Block { weight: 1.0, ..Block::end() });
    add_advances(&mut graph, earlier);
    for block in &mut graph.blocks {
        block.actions.retain(|action| !matches!(action, Action::Output(..)));
        block.next.iter_mut().for_each(|next| *next = (*next).min(last + 1));
    }
    graph.prune();
    Scout { mirror, graph }
}

/// Makes each bank's push move to the next row of its table.
fn add_advances(graph: &mut Graph, scouts: &[Scout]) {
    for (bank, &Scout { mirror: (block, position), .. }) in scouts.iter().enumerate().rev() {
        graph.blocks[block].actions.insert(position, Action::Advance(bank));
    }
}

/// The cells that the scout needs from earlier items, or `None` if the rest of the code feeds back into them.
fn upstream(graph: &Graph, mirror: Site, scout: &Graph) -> Option<Spans> {
    let homes = Homes::of(scout);
    let accesses = scout.blocks.iter().flat_map(Block::accesses);
    let reads = accesses.filter(|access| !access.writes()).map(|access| access.cells);
    let now = 0..qre_vm::format::NOW_CELL as Address + 1;
    let reads: Spans =
        reads.filter(|cells| !matches!(homes.of_cell(cells.start), Home::Temporary(_))).chain([now]).collect();
    let mut later = sites(graph).filter(|site| site.0 >= mirror).flat_map(|site| site.1.writes());
    later.all(|cells| !reads.overlaps(&cells)).then_some(reads)
}
