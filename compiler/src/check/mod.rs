//! Phase 6: proves that a query has one meaning, and looks for an input that stops it.

mod ambiguity;
mod confirm;
mod conflict;
mod cuts;
mod paths;
mod replay;
mod report;
mod search;
mod stopping;
mod witness;

use crate::automaton::{self, Automaton, Counting, Plan};
use crate::diagnostic::Diagnostic;
use crate::ir::{Program, Query, SiteId, Stage, Terms};
use crate::limits::{deeper, work};
use crate::source::Sources;
use conflict::Conflict;
use report::Reporter;

/// How many plans for a stage's repetitions are checked, before each is left to count alone or be written out.
const PLANS: usize = 8;

/// The stage's automaton, which needs at most one run at each node, or `None` after an error.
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
    let long = automaton.plan.long(stage);
    found.extend(long.into_iter().map(|(site, atoms)| reporter.written_out(site, atoms)));
    if is_stream {
        match stopping::find((program, stage, &automaton), terms) {
            Ok(None) => {}
            Ok(Some(stop)) => found.push(reporter.can_stop(&stop, &automaton)),
            Err(_) => found.push(reporter.may_stop()),
        }
    }
    Some(automaton)
}

fn unambiguous(reporter: &Reporter<'_>, terms: &mut Terms) -> Result<Automaton, Box<Diagnostic>> {
    let (stage, mut plan) = (reporter.stage, Plan::hopeful(reporter.stage));
    for attempt in 1.. {
        // A refusal speaks of the query as it was written, so only the plain plan gives one.
        let is_plain = plan.chosen.is_empty();
        let built = automaton::build(stage, &plan, terms);
        let (result, crowded) = match &built {
            Ok(counting) => ambiguity::find(counting, &plan, terms),
            Err(error) => (Err(*error), Vec::new()),
        };
        let is_refused = is_plain && matches!(result, Ok(Some(_)));
        if !is_refused && attempt <= PLANS && plan.revise(&crowded) {
            plan = if attempt < PLANS { plan } else { Plan::default() };
            continue;
        }
        match (built, result) {
            (Ok(counting), Ok(None)) if crowded.is_empty() => return Ok(Automaton { plan, ..counting }),
            (Ok(_), Ok(None)) => {
                plan.chosen.extend(crowded.iter().map(|&site| (site, Counting::WrittenOut)));
                let built = automaton::build(stage, &plan, terms).map_err(|_| reporter.too_large(&crowded))?;
                return Ok(Automaton { plan, ..built });
            }
            _ if !is_plain => plan = Plan::default(),
            (Err(_), _) => break,
            (Ok(_), Err(_)) => return Err(reporter.too_hard(&crowded).into()),
            (Ok(counting), Ok(Some(route))) => {
                if let Some(automaton) = spread(stage, terms) {
                    return Ok(automaton);
                }
                let conflict = Conflict::of(route, (reporter.program, stage, &counting), terms);
                return Err(reporter.conflict(&conflict, &counting).into());
            }
        }
    }
    Err(reporter.too_large(&[]).into())
}

/// The automaton in which runs do not meet after a short repetition, if that settles a conflict.
fn spread(stage: &Stage, terms: &mut Terms) -> Option<Automaton> {
    let mut plan = Some(Plan::spread(stage)).filter(|plan| !plan.chosen.is_empty())?;
    let (Ok(None), crowded) = ambiguity::find(&automaton::build(stage, &plan, terms).ok()?, &plan, terms) else {
        return None;
    };
    plan.chosen.extend(crowded.into_iter().map(|site| (site, Counting::WrittenOut)));
    let built = automaton::build(stage, &plan, terms).ok()?;
    Some(Automaton { plan, ..built })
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
