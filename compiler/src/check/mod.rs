//! Phase 6: proves that a query has one meaning, and looks for an input that stops it.

mod ambiguity;
mod cuts;
mod paths;
mod report;
mod search;
mod stopping;
mod witness;

use crate::automaton::{self, Automaton};
use crate::diagnostic::Diagnostic;
use crate::ir::{Program, Query, SiteId, Stage, Terms};
use crate::limits::{deeper, work};
use crate::source::Sources;
use report::Reporter;

/// The stage's automaton, with at most one run at each node, or `None` after an error.
pub(crate) fn check(
    program: &Program,
    stage: &Stage,
    is_stream: bool,
    terms: &mut Terms,
    sources: &Sources,
    found: &mut Vec<Diagnostic>,
) -> Option<Automaton> {
    let (reporter, mut empty) = (Reporter { program, stage, sources }, Vec::new());
    work::begin(work::Task::Checking, Some(program.sites[stage.site.index()].user_span(sources)));
    is_nullable(&stage.query, stage.site, &mut empty);
    if !empty.is_empty() {
        found.extend(empty.into_iter().map(|site| reporter.empty_round(site)));
        return None;
    }
    let automaton = unambiguous(&reporter, terms).map_err(|error| found.push(*error)).ok()?;
    if is_stream {
        match stopping::find(&automaton, terms) {
            Ok(None) => {}
            Ok(Some(stop)) => found.push(reporter.can_stop(&stop, &automaton, terms)),
            Err(_) => found.push(reporter.may_stop()),
        }
    }
    Some(automaton)
}

fn unambiguous(reporter: &Reporter<'_>, terms: &mut Terms) -> Result<Automaton, Box<Diagnostic>> {
    let counting = automaton::build(reporter.stage, &[], terms).map_err(|_| reporter.too_large(&[]))?;
    let (result, crowded) = ambiguity::find(&counting, terms);
    if let Some(conflict) = result.map_err(|_| reporter.too_hard(&crowded))? {
        return Err(reporter.conflict(&conflict, &counting, terms).into());
    }
    if crowded.is_empty() {
        return Ok(counting);
    }
    Ok(automaton::build(reporter.stage, &crowded, terms).map_err(|_| reporter.too_large(&crowded))?)
}

/// Whether the query may match no items. Collects the repetitions whose rounds may.
fn is_nullable(query: &Query, site: SiteId, empty: &mut Vec<SiteId>) -> bool {
    let site = if let Query::Piece(inner, _) = query { *inner } else { site };
    let parts: Vec<_> = deeper(|| query.parts().iter().map(|part| is_nullable(part, site, empty)).collect());
    match query {
        Query::Atom(_) => false,
        Query::Else(_) | Query::If(..) => parts.contains(&true),
        Query::Repeat { min, .. } => {
            empty.extend(parts.contains(&true).then_some(site));
            *min == 0 || parts.contains(&true)
        }
        _ => !parts.contains(&false),
    }
}
