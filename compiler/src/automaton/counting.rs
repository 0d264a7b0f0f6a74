//! Chooses how each repetition keeps its count.
//!
//! A counter serves one run. Where many can be in a repetition at once, one of them can often do all that the others
//! can, so that it alone need be kept. The check finds out whether that holds. If not, the rounds are written out.

use rustc_hash::FxHashMap;

use crate::ir::{Query, SiteId, Stage, Term};
use crate::limits::{LONG_REPETITION, deeper, work};

/// Up to this many rounds are as cheap written out as counted.
const FEW: u64 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Counting {
    /// A counter for the only run.
    Alone,
    /// A counter for the run with the most rounds, which stops at the least that are asked for. No most is kept to.
    Oldest,
    /// The rounds before the first after which a run may leave are written out, and then a counter serves the run with
    /// the fewest.
    Newest,
    WrittenOut,
    /// Written out, with a copy of the rest of the query for each count, so that runs with different values stay apart.
    Spread,
}

/// How the repetitions of a stage count.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Plan {
    /// Those that are not [`Counting::Alone`].
    pub(crate) chosen: FxHashMap<SiteId, Counting>,
    /// What some of the others are to try if they turn out to be crowded.
    reserve: FxHashMap<SiteId, Counting>,
}

impl Plan {
    pub(crate) fn hopeful(stage: &Stage) -> Self {
        let mut plan = Self::default();
        plan.choose(&stage.query, stage.site, false);
        plan
    }

    /// Spreads the short repetitions of varying length that lie in no other form than a sequence.
    pub(crate) fn spread(stage: &Stage) -> Self {
        let (mut plan, mut pending) = (Self::default(), vec![(&stage.query, stage.site)]);
        while let Some((query, site)) = work::pop(&mut pending) {
            match *query {
                Query::Piece(site, ref inner) => pending.push((inner, site)),
                Query::Sequence(ref parts) => pending.extend(parts.iter().map(|part| (part, site))),
                Query::Repeat { min, max: Some(max), .. } if min < max && max <= LONG_REPETITION => {
                    plan.chosen.insert(site, Counting::Spread);
                }
                _ => {}
            }
        }
        plan
    }

    /// Whether [`revise`](Self::revise) changes the plan for this repetition.
    pub(crate) fn is_tentative(&self, site: SiteId) -> bool {
        self.chosen.contains_key(&site) || self.reserve.contains_key(&site)
    }

    pub(crate) fn of(&self, site: SiteId) -> Counting {
        self.chosen.get(&site).copied().unwrap_or(Counting::Alone)
    }

    /// Changes the plan for repetitions that were found `crowded`. Returns whether it has to be checked again.
    pub(crate) fn revise(&mut self, crowded: &[SiteId]) -> bool {
        let mut has_changed = false;
        for site in crowded {
            has_changed |= self.chosen.remove(site).is_some();
            if let Some(counting) = self.reserve.remove(site) {
                self.chosen.insert(*site, counting);
                has_changed = true;
            }
        }
        has_changed
    }

    /// Takes and returns whether `any*` comes directly before. That can take any round which leaves no trace, so
    /// `any* f{n}` matches just what `any* f{n,}` does.
    fn choose(&mut self, query: &Query, site: SiteId, after_any: bool) -> bool {
        deeper(|| match query {
            Query::Piece(site, inner) => self.choose(inner, *site, after_any),
            Query::Sequence(parts) => {
                parts.iter().fold(after_any, |after_any, part| self.choose(part, site, after_any))
            }
            &Query::Repeat { min, max, ref body } => {
                self.choose(body, site, false);
                match max {
                    _ if max.unwrap_or(min) <= FEW => {}
                    None => _ = self.chosen.insert(site, Counting::Oldest),
                    Some(_) if min <= 1 => _ = self.chosen.insert(site, Counting::Newest),
                    Some(_) if after_any && !emits(body) => _ = self.chosen.insert(site, Counting::Oldest),
                    Some(max) if max - min >= FEW => _ = self.reserve.insert(site, Counting::Newest),
                    Some(_) => {}
                }
                max.is_none() && is_any(body) || after_any && min == 0 && !emits(body) && !assigns(body)
            }
            _ => {
                query.parts().iter().for_each(|part| _ = self.choose(part, site, false));
                false
            }
        })
    }

    /// The repetitions that are written out at great length, though none within them is, each with its atoms.
    pub(crate) fn long(&self, stage: &Stage) -> Vec<(SiteId, u64)> {
        let mut found = Vec::new();
        self.atoms(&stage.query, stage.site, &mut found);
        found
    }

    fn atoms(&self, query: &Query, site: SiteId, found: &mut Vec<(SiteId, u64)>) -> u64 {
        let (site, before) = (if let Query::Piece(inner, _) = query { *inner } else { site }, found.len());
        let parts =
            deeper(|| query.parts().iter().map(|part| self.atoms(part, site, found)).fold(0, u64::saturating_add));
        let copies = match (query, self.of(site)) {
            (Query::Atom(_), _) => return 1,
            (Query::Repeat { min, max, .. }, Counting::WrittenOut | Counting::Spread) => max.unwrap_or(*min),
            (Query::Repeat { min, .. }, Counting::Newest) => *min,
            _ => 1,
        };
        let atoms = parts.saturating_mul(copies.max(1));
        found.extend((copies > FEW && atoms > LONG_REPETITION && found.len() == before).then_some((site, atoms)));
        atoms
    }
}

/// Whether the query is `any`, and keeps nothing of it.
fn is_any(query: &Query) -> bool {
    match query {
        Query::Atom(guard) => *guard == Term::TRUE,
        Query::Piece(..) | Query::Sequence(_) => matches!(query.parts(), [only] if deeper(|| is_any(only))),
        _ => false,
    }
}

fn emits(query: &Query) -> bool {
    matches!(query, Query::Emit(..)) || deeper(|| query.parts().iter().any(emits))
}

fn assigns(query: &Query) -> bool {
    matches!(query, Query::Assign(_)) || deeper(|| query.parts().iter().any(assigns))
}
