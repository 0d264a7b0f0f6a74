//! Parallel lanes: each runs in turn, and then their outputs are joined.

use super::{Lane, Linker, Next, when};
use crate::ir::{Join, Kind, Role, Stream, Term};
use crate::limits::work;
use crate::transducer::Block;

impl Linker<'_> {
    pub(super) fn lanes(
        &mut self,
        join: Join,
        streams: &[Stream],
        stacked: bool,
        present: Term,
        item: &[Term],
        next: Next<'_>,
    ) -> Block {
        let (mut code, mut lanes) = (Vec::new(), Vec::new());
        for stream in streams {
            let lane = self.lane(stream, join == Join::Latest, present, item, &mut code);
            lanes.extend(
                lane.map(|(fired, seen, values)| (fired, if join == Join::All { fired } else { seen }, values)),
            );
        }
        if work::is_spent() || lanes.len() < if join == Join::First { 1 } else { streams.len() } {
            return code;
        }
        let any = lanes.iter().fold(Term::FALSE, |any, lane| self.terms.either(any, lane.0));
        let fires = lanes
            .iter()
            .fold(if join == Join::All { Term::TRUE } else { any }, |all, lane| self.terms.and(all, lane.1));
        let column = |leaf: usize| lanes.iter().map(move |lane| (lane.0, lane.2[leaf]));
        let values: Vec<_> = match (join, stacked) {
            (Join::First, _) => (0..lanes[0].2.len())
                .filter_map(|leaf| {
                    column(leaf).rev().reduce(|rest, lane| (lane.0, self.terms.select(lane.0, lane.1, rest.1)))
                })
                .map(|chosen| chosen.1)
                .collect(),
            (_, true) => (0..lanes[0].2.len())
                .map(|leaf| self.terms.concat(&column(leaf).map(|lane| lane.1).collect::<Vec<_>>()))
                .collect(),
            (_, false) => lanes.iter().flat_map(|lane| lane.2.iter().copied()).collect(),
        };
        code.extend(when(fires, self.settle(Vec::new(), &values, next)));
        code
    }

    /// Adds the code of one lane. Unless it never outputs, returns whether it has in this step, whether it ever has if
    /// its output `is_kept`, and that output.
    pub(super) fn lane(
        &mut self,
        stream: &Stream,
        is_kept: bool,
        present: Term,
        item: &[Term],
        code: &mut Block,
    ) -> Option<(Term, Term, Vec<Term>)> {
        let flag = (present != Term::TRUE || !self.is_total(stream)).then(|| self.flag(code));
        let seen = flag.filter(|_| is_kept).map(|_| self.declare("seen", Kind::Bool.into(), Role::Register));
        let index = self.lanes.len();
        self.lanes.push(Lane { flag, seen, values: None });
        code.extend(self.every_step(stream, present, item, Next::Lane(index)));
        let fired = flag.map_or(Term::TRUE, |flag| self.terms.var(flag));
        let seen = seen.map_or(Term::TRUE, |seen| self.updated(seen));
        Some((fired, seen, self.lanes[index].values.take()?))
    }
}
