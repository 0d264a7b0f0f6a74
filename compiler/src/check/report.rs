//! The findings of the checks, as diagnostics.

use super::ambiguity::Fault;
use super::conflict::Conflict;
use super::cuts::{Cut, Piece};
use super::stopping;
use super::witness::{Example, Witness};
use crate::automaton::{Action, Automaton};
use crate::diagnostic::{Code, Diagnostic, list};
use crate::ir::{Form, Program, Site, SiteId, Stage};
use crate::limits::{AUTOMATON_NODES, CHECK_STEPS};
use crate::source::{Sources, Span};

pub(super) struct Reporter<'a> {
    pub(super) program: &'a Program,
    pub(super) stage: &'a Stage,
    pub(super) sources: &'a Sources,
}

const CROWDED: &str = "several runs can be inside this at once, so it needs a place for each count";
const UNCROWD: &str = "to look a long way back, use `delay(n)` or `window(n)`, which cost the same at any length;\n\
    for a condition that lasts, `streak` of `std.stream`; and for one thing after another, `std.temporal`";
const UNKNOWN: &str = "it found no such input, but cannot rule one out: it does not follow values from one item to the next,\n\
    and takes a test that it cannot compare with the others to go either way";
const EXCLUDE: &str = "write one guard as `not` the other, which excludes it whatever they compute";

impl Reporter<'_> {
    fn site(&self, site: SiteId) -> &Site {
        &self.program.sites[site.index()]
    }

    fn span(&self, site: SiteId) -> Span {
        self.site(site).span
    }

    fn at(&self, site: SiteId, code: Code, title: &str, label: impl Into<String>) -> Diagnostic {
        Diagnostic::new(code, title).label(self.span(site), label).traced(&self.site(site).trace, self.sources)
    }

    /// Adds a label, unless its place has one.
    fn also(&self, diagnostic: Diagnostic, span: Span, label: &str) -> Diagnostic {
        let span = self.sources.first_line(span);
        if diagnostic.spans().any(|known| self.sources.first_line(known) == span) {
            diagnostic
        } else {
            diagnostic.label(span, label)
        }
    }

    fn input(&self, witness: &Witness) -> String {
        let what = if witness.is_shortest { "shortest such input" } else { "one such input" };
        let reader = if self.stage.is_first { "" } else { ", as this stage sees it" };
        let with = if witness.settings.is_empty() { "" } else { ", with " };
        format!("{what}{reader}{with}{}: {}", list(&witness.settings, "and"), witness.show(0..witness.len()))
    }

    pub(super) fn written_out(&self, site: SiteId, atoms: u64) -> Diagnostic {
        self.at(site, Code::WrittenOut, "this repetition is written out at great length", CROWDED)
            .note(format!("that makes {atoms} places, each of which takes memory, and time on every item"))
            .help(UNCROWD)
    }

    pub(super) fn empty_round(&self, site: SiteId) -> Diagnostic {
        let help = if self.sources.text(self.span(site)).ends_with("*?") {
            "leave out the `?`: no repetition is lazy or greedy, since an input has only one cut"
        } else {
            "make every round take an item: use `+` instead of `*`, and give an `if` an `else`"
        };
        self.at(site, Code::EmptyRound, "a round of this repetition can match no items", "this repeats it")
            .note("the empty input could be cut into no rounds, or into one")
            .help(help)
    }

    fn limit(&self, title: String, crowded: &[SiteId]) -> Diagnostic {
        match crowded.first() {
            Some(&site) => self.at(site, Code::Limit, &title, CROWDED).help(UNCROWD),
            None => self
                .at(self.stage.site, Code::Limit, &title, "in this query")
                .help("split it into stages with `>>` or `lanes`"),
        }
    }

    pub(super) fn too_large(&self, crowded: &[SiteId]) -> Diagnostic {
        self.limit(format!("this query needs too large an automaton (the limit is {AUTOMATON_NODES} nodes)"), crowded)
    }

    pub(super) fn too_hard(&self, crowded: &[SiteId]) -> Diagnostic {
        self.limit(
            format!("this query takes too long to check for ambiguity (the limit is {CHECK_STEPS} steps)"),
            crowded,
        )
    }

    pub(super) fn conflict(&self, conflict: &Conflict, automaton: &Automaton) -> Diagnostic {
        let Example { route, witness } = &conflict.example;
        let last = &route[route.len() - 1].0.label;
        if let (None, Some(Fault::Undecided { emit })) = (last.met, last.fault) {
            return self.undecided(emit, witness.as_ref());
        }
        let Some(ends) = last.ends() else { return self.too_hard(&[]) };
        let cuts = [0, 1].map(|run| {
            let steps = route.iter().enumerate().map(|(index, (edge, times))| {
                let trail = &edge.label.paths[run].trail;
                (
                    &trail[..if index + 1 == route.len() { ends[run] } else { trail.len() }],
                    if index == 0 { 0 } else { *times },
                )
            });
            Cut::of(steps, self.stage.site, automaton, &self.program.sites)
        });
        let emits =
            [0, 1].map(|run| match last.paths[run].trail[..ends[run]].last().map(|&at| &automaton.node(at).action) {
                Some(Action::Emit(emit)) if !conflict.only_meets => emit.site,
                _ => self.stage.site,
            });
        let is_one_run = route.iter().all(|(edge, _)| edge.label.paths[0].trail == edge.label.paths[1].trail);
        let (difference, rivals) = (cuts[0].difference(&cuts[1]).filter(|_| !is_one_run), cuts[0].rivals(&cuts[1]));
        match witness.as_ref().filter(|_| !conflict.needs_wrapping) {
            Some(witness) if conflict.only_meets => self.two_outputs(emits, difference, rivals, witness).note(
                "the cuts go on from the same place, but can hold different values or have output different things,\n\
                 and there is room for only one. To look at several earlier items, use `window(n)`",
            ),
            Some(witness) => self.two_outputs(emits, difference, rivals, witness),
            None => self.doubt(emits, difference.map(|it| it.0.site), rivals.map(|it| it.1), conflict.needs_wrapping),
        }
    }

    fn undecided(&self, emit: SiteId, witness: Option<&Witness>) -> Diagnostic {
        let title = "it is not clear whether the `else` overrides this `emit`";
        let diagnostic = self.at(emit, Code::UndecidedEmit, title, "in the second branch");
        match witness {
            Some(witness) => diagnostic
                .note(self.input(witness))
                .note("on its last item the first branch ends too, but on a piece that started elsewhere"),
            None => diagnostic.note(
                "the compiler cannot tell whether the first branch can end on the same item, having started elsewhere",
            ),
        }
        .help("`yield` a value from each branch, and `emit` after the `else`")
    }

    /// A refusal without an example.
    fn doubt(&self, emits: [SiteId; 2], piece: Option<SiteId>, rivals: Option<[SiteId; 2]>, wraps: bool) -> Diagnostic {
        let diagnostic = match piece.filter(|_| emits[0] == emits[1]) {
            Some(piece) => {
                let title = match wraps {
                    true => "an input might be cut in two ways, if an `int` wraps",
                    false => "the compiler cannot tell whether an input can be cut in two ways",
                };
                let mut diagnostic = self.at(piece, Code::Ambiguous, title, "in this");
                if let Some([a, b]) = rivals.map(|atoms| atoms.map(|atom| self.site(atom).user_span(self.sources))) {
                    diagnostic = self.also(
                        self.also(diagnostic, a.min(b), "this might take an item"),
                        a.max(b),
                        "that this takes too",
                    );
                }
                diagnostic.without_overlap(self.sources)
            }
            None => {
                let title = "the compiler cannot tell whether one item can give two outputs";
                let diagnostic = self.at(emits[0], Code::TwoOutputs, title, "this outputs");
                self.also(diagnostic, self.span(emits[1]), "and this might, on the same item")
            }
        };
        if !wraps {
            return diagnostic.note(UNKNOWN).help(EXCLUDE);
        }
        diagnostic
            .note("the guards exclude each other, unless a sum or a difference passes 64 bits and wraps round")
            .help("compute the same thing in both: against `x - last <= gap`, write `x - last > gap`, not `x > last + gap`")
    }

    fn two_outputs(
        &self,
        emits: [SiteId; 2],
        difference: Option<(&Piece, [Vec<&Piece>; 2])>,
        rivals: Option<(u64, [SiteId; 2])>,
        witness: &Witness,
    ) -> Diagnostic {
        let input = self.input(witness);
        let cuts = difference.as_ref().map(|(piece, parts)| self.cuts(piece, parts, witness));
        if let (Some((piece, _)), Some(cuts), true) = (&difference, &cuts, emits[0] == emits[1]) {
            let label = match self.site(piece.site).form {
                Form::Repeat => "its rounds can end at different items",
                _ => "its parts can meet at different items",
            };
            let help = self.disambiguation(piece.site, rivals.map(|rivals| rivals.1));
            let mut diagnostic = self.at(piece.site, Code::Ambiguous, "an input can be cut in two ways", label);
            if let Some((item, atoms)) = rivals {
                let [a, b] = atoms.map(|atom| self.site(atom).user_span(self.sources));
                let accepts = format!("this can take item {item}, which is {}", witness.show(item..item + 1));
                diagnostic = self.also(self.also(diagnostic, a.min(b), &accepts), a.max(b), "and so can this");
                diagnostic = diagnostic.without_overlap(self.sources);
            }
            return diagnostic.note(input).note(cuts).help(help);
        }
        let emits = if self.span(emits[0]) < self.span(emits[1]) { [emits[1], emits[0]] } else { emits };
        let diagnostic = self.at(emits[1], Code::TwoOutputs, "one item can give two outputs", "this outputs");
        let diagnostic = self.also(diagnostic, self.span(emits[0]), "and so does this, on the same item").note(input);
        cuts.into_iter()
            .fold(diagnostic, Diagnostic::note)
            .help("a stream has at most one output for each item: emit one record, or take an item in between;\nfor a row for each period of time, the empty ones too, use `std.periods`")
    }

    /// The repetitions around `site`, innermost first, each with its text.
    fn repetitions(&self, site: SiteId) -> impl Iterator<Item = (SiteId, &str)> {
        std::iter::successors(Some(site), |&site| self.site(site).parent)
            .filter(|&site| self.site(site).form == Form::Repeat)
            .map(|site| (site, self.sources.text(self.span(site))))
    }

    /// How to leave `piece` one cut, given the atoms that compete for an item.
    fn disambiguation(&self, piece: SiteId, rivals: Option<[SiteId; 2]>) -> String {
        let is_unguarded =
            |atom| self.repetitions(atom).next().is_some_and(|(_, text)| matches!(text, "any*" | "any+"));
        let against_any = rivals.and_then(|[a, b]| is_unguarded(a).then_some(b).or(is_unguarded(b).then_some(a)));
        let help = match (self.site(piece).form == Form::Repeat, against_any) {
            (true, Some(_)) => {
                "`any*` can take a whole round, and has no guard to forbid it. To match at every item, write\n\
                 `split { any*; … }` without the `iter`; or say what comes before, as in `[x if not …]*`"
            }
            (true, None) if rivals.is_none() => {
                "nothing marks where a round ends: end it with an item that its last repetition refuses,\n\
                 as in `[x if c]+ [x if not c]`"
            }
            (true, None) => {
                "make the guards exclude each other, so that each item either continues a round or starts one"
            }
            (false, None) => "make neighbouring guards exclude each other, or fix the length of one part",
            (false, Some(other)) => {
                // A site comes after those around it.
                let inner = self.repetitions(other).take_while(|(site, _)| site.index() > piece.index());
                let mut written = inner.filter(|(site, _)| !self.sources.in_library(self.span(*site)));
                return match written.find_map(|(_, text)| least_rounds(text)).filter(|_| !is_unguarded(other)) {
                    Some(fix) => format!("`any*` already takes any further rounds, so {fix}"),
                    None => "`any*` has no guard to exclude its neighbour: give the other parts a fixed length,\n\
                             or say what comes before, as in `[x if not …]*`"
                        .to_owned(),
                };
            }
        };
        help.to_owned()
    }

    /// Both cuts of `piece`, a line for each part.
    fn cuts(&self, piece: &Piece, parts: &[Vec<&Piece>; 2], witness: &Witness) -> String {
        let is_repeat = self.site(piece.site).form == Form::Repeat;
        let name = |part: &Piece| {
            if is_repeat { "a round".to_owned() } else { format!("`{}`", self.sources.snippet(self.span(part.site))) }
        };
        let width = parts.iter().flatten().map(|part| name(part).chars().count()).max().unwrap_or(0);
        let show = |parts: &[&Piece]| {
            let mut lines: Vec<_> = parts
                .iter()
                .map(|part| format!("\n  {:width$} takes {}", name(part), witness.show(part.items.clone())))
                .collect();
            if lines.len() > 8 {
                lines.splice(4..lines.len() - 3, ["\n  …".to_owned()]);
            }
            if lines.is_empty() { "\n  no round".to_owned() } else { lines.concat() }
        };
        let whole = piece.items == (0..witness.len()) || piece.items.is_empty();
        let of =
            if whole { String::new() } else { format!(" of items {} to {}", piece.items.start, piece.items.end - 1) };
        format!("one cut{of}:{}\nthe other:{}", show(&parts[0]), show(&parts[1]))
    }

    pub(super) fn can_stop(
        &self,
        Example { route, witness }: &Example<stopping::Waiting>,
        automaton: &Automaton,
    ) -> Diagnostic {
        let waiting = &route[route.len() - 1].0.label;
        let (title, whole, atom) = match witness {
            Some(_) => {
                ("an input can stop this stream for good", "this has no match for it", "this refuses the last item")
            }
            None => (
                "the compiler cannot tell whether an input can stop this stream for good",
                "this might have no match for it",
                "this might refuse an item",
            ),
        };
        let mut diagnostic = self.at(self.stage.site, Code::CanStop, title, whole);
        let mut in_iter = false;
        for (_, site) in waiting.iter().filter_map(|&atom| automaton.entries().find(|entry| entry.0 == atom)).take(4) {
            in_iter |= self.repetitions(site).any(|(_, text)| text.starts_with("iter") && !text.starts_with("iter["));
            diagnostic = self.also(diagnostic, self.span(site), atom);
        }
        let help = if waiting.is_empty() {
            "the query is over before the last item: repeat it with `iter { … }`, or put `any*` in front to match the latest items"
        } else if in_iter {
            "give the item somewhere to go, with `else` or a wider guard; or, to match anywhere, write\n\
             `split { any*; … }` in place of the `iter`"
        } else {
            "give the item somewhere to go, with `else` or a wider guard, or put `any*` in front to match anywhere"
        };
        let note = witness.as_ref().map_or_else(|| UNKNOWN.to_owned(), |witness| self.input(witness));
        diagnostic.without_overlap(self.sources).note(note).help(help)
    }

    pub(super) fn may_stop(&self) -> Diagnostic {
        self.at(
            self.stage.site,
            Code::CanStop,
            "an input might stop this stream for good",
            "this has too many states to rule that out",
        )
        .help("a query that starts with `any*` cannot stop")
    }
}

/// Advice to cut a short regex repetition down to its least count, if that can vary.
fn least_rounds(text: &str) -> Option<String> {
    if text.len() > 60 || text.contains('\n') || text.starts_with("iter") {
        return None;
    }
    Some(match text.split_at_checked(text.len().checked_sub(1)?)? {
        (_, "*" | "?") => format!("leave out `{text}`"),
        (body, "+") => format!("write `{body}` without the `+`"),
        (open, _) => {
            let (body, counts) = open.rsplit_once('{')?;
            let (least, _) = counts.split_once(',').filter(|(least, _)| !least.contains('('))?;
            format!("ask for the least: `{body}{{{least}}}`")
        }
    })
}
