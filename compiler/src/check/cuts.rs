//! How a run cuts its input into pieces, and where two such cuts first differ.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::automaton::{Action, Automaton, NodeId};
use crate::ir::{Form, Site, SiteId};
use crate::limits::work;

#[derive(Debug)]
pub(super) struct Piece {
    pub(super) site: SiteId,
    pub(super) items: Range<u64>,
    parent: usize,
    children: Vec<usize>,
}

/// The pieces as a tree, whose root is the first.
#[derive(Debug)]
pub(super) struct Cut(Vec<Piece>);

impl Cut {
    /// `steps` are the trails of a run, each with how many items come before it. The first has none.
    pub(super) fn of<'a>(
        steps: impl Iterator<Item = (&'a [NodeId], u64)>,
        root: SiteId,
        automaton: &Automaton,
        sites: &[Site],
    ) -> Self {
        let mut pieces = vec![Piece { site: root, items: 0..0, parent: 0, children: Vec::new() }];
        let (mut latest, mut waiting, mut position) = (FxHashMap::from_iter([(root, 0)]), Vec::<usize>::new(), 0);
        for (trail, items) in steps {
            position += items;
            for mut piece in std::mem::take(&mut waiting) {
                while pieces[piece].items.end < position {
                    pieces[piece].items.end = position;
                    piece = pieces[piece].parent;
                }
            }
            work::spend(work::ALLOCATION, trail.len());
            for &node in work::each(trail) {
                let Action::Enter(site) = automaton.node(node).action else { continue };
                let (index, info) = (pieces.len(), &sites[site.index()]);
                let parent = info.parent.and_then(|parent| latest.get(&parent).copied()).unwrap_or(0);
                pieces.push(Piece { site, items: position..position, parent, children: Vec::new() });
                pieces[parent].children.push(index);
                latest.insert(site, index);
                waiting.extend((info.form == Form::Atom).then_some(index));
            }
        }
        Self(pieces)
    }

    /// The first item that the two cuts give to different atoms, with those atoms.
    pub(super) fn rivals(&self, other: &Self) -> Option<(u64, [SiteId; 2])> {
        let atoms = |cut: &Self| {
            let taking = cut.0.iter().filter(|piece| piece.children.is_empty() && !piece.items.is_empty());
            taking.fold(BTreeMap::<u64, Vec<SiteId>>::new(), |mut atoms, piece| {
                atoms.entry(piece.items.start).or_default().push(piece.site);
                atoms
            })
        };
        // Within a `combine` several atoms take each item.
        atoms(self).into_iter().zip(atoms(other)).find_map(|((item, first), (_, second))| {
            let own = |sites: &[SiteId], others: &[SiteId]| sites.iter().copied().find(|site| !others.contains(site));
            Some((item, [own(&first, &second)?, own(&second, &first)?]))
        })
    }

    /// The smallest piece that both cuts have but divide differently, with its parts in each.
    pub(super) fn difference<'a>(&'a self, other: &'a Self) -> Option<(&'a Piece, [Vec<&'a Piece>; 2])> {
        let mut pending = vec![(0, 0)];
        while let Some((a, b)) = pending.pop() {
            let (x, y) = (&self.0[a], &other.0[b]);
            let parts = [(self, x), (other, y)]
                .map(|(cut, piece)| piece.children.iter().map(|&child| &cut.0[child]).collect::<Vec<_>>());
            let [first, second] = parts.each_ref().map(|parts| parts.iter().map(|part| (part.site, &part.items)));
            if first.ne(second) {
                return Some((x, parts));
            }
            pending.extend(x.children.iter().copied().zip(y.children.iter().copied()).rev());
        }
        None
    }
}
