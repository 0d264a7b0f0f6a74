//! The verdicts of a program over a recording, and which of them stand for which rhythms.

use qre_machine::{Error, Output, Result, output_cell};
use qre_recordings::{FIBRILLATION, Mark, Marker, rhythm_label};
use qre_text::{Type, listed, quoted};
use qre_vm::{Field, Kind, Program};

use super::reference::covers;
use super::spans::Span;

/// What counts as an episode, as finding one, and as a false alarm.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct EpisodeOptions {
    /// The reference rhythms that make an episode, or else `VF`, which includes flutter and the spans between `[` and `]`.
    pub rhythms: Vec<String>,
    /// The reference rhythms during which nothing counts.
    pub ignore: Vec<String>,
    /// The enum or bool output that holds the verdict, if not `rhythm` or the only one.
    pub field: Option<String>,
    /// The verdicts that find an episode, if not `true` or the variants that are named as the rhythms are.
    pub detect: Vec<String>,
    /// The verdicts that are false alarms away from an episode, if not those of `detect`.
    pub alarm: Vec<String>,
    /// The seconds that an episode must last for it to count.
    pub min_duration: f64,
    /// The seconds before and after an episode in which an alarm is not false.
    pub margin: f64,
    /// A verdict holds from when it is given, even if its `at` is earlier.
    pub undated: bool,
}

/// Rhythms as a user types them, with or without the bracket of WFDB's labels.
pub(super) fn without_brackets(names: &[String]) -> Vec<String> {
    names.iter().map(|name| name.trim_start_matches('(').to_owned()).collect()
}

/// A verdict that differs from the one before.
#[derive(Clone, Copy, Debug)]
struct Change {
    value: u64,
    /// The sample from which it holds.
    at: f64,
    /// The sample at which it was given.
    given: f64,
}

/// The stretches in which a program's verdict is one of some values.
#[derive(Default)]
pub(super) struct Held {
    pub(super) spans: Vec<Span>,
    /// The sample at which each was announced.
    pub(super) given: Vec<f64>,
}

/// What one run of a program has said so far. A verdict holds until the next.
#[derive(Clone, Debug)]
pub(super) struct Verdicts {
    marker: Marker,
    cell: usize,
    /// What each value is called.
    pub(super) names: Vec<String>,
    /// The reference rhythms that make an episode.
    pub(super) rhythms: Vec<String>,
    pub(super) detect: Vec<u64>,
    pub(super) alarm: Vec<u64>,
    changes: Vec<Change>,
    /// The first output that could not be dated.
    pub(super) failure: Option<Error>,
}

impl Verdicts {
    /// `usual` is the rhythm that is sought unless the options name one, if the program has a verdict for it.
    pub(super) fn new(
        program: &Program<'_>,
        mut marker: Marker,
        options: &EpisodeOptions,
        usual: &str,
    ) -> Result<Self> {
        let field = verdict_field(program, options.field.as_deref())?;
        let cell = output_cell(program, field.name, field.kind).expect("the field is a scalar of the output");
        let kind = Type::of(&field);
        // The marker knows when a bool stands for a rhythm.
        let names: Vec<String> = match (&marker.mark, &kind) {
            (Mark::Rhythm(own, kind), _) if *own == cell => kind.variants().map(str::to_owned).collect(),
            (_, Type::Bool) => vec!["false".into(), "true".into()],
            _ => kind.variants().map(str::to_owned).collect(),
        };
        let standing_for = |rhythms: &[String]| -> Vec<u64> {
            let is_named = |name: &String| {
                rhythms.iter().any(|it| {
                    covers(it, name) || kind.parse(it.as_bytes()) == kind.parse(name.as_bytes()) && kind != Type::Bool
                })
            };
            (0..).zip(&names).filter(|(_, name)| is_named(name)).map(|(value, _)| value).collect()
        };
        let mut rhythms = without_brackets(&options.rhythms);
        if rhythms.is_empty() {
            let own = names.iter().filter_map(|name| rhythm_label(name)).find(|&label| label != "N");
            let is_usual = !options.detect.is_empty() || !standing_for(&[usual.into()]).is_empty();
            rhythms.push(own.filter(|_| !is_usual).unwrap_or(usual).into());
        }
        let parse_all = |flag: &str, names: &[String]| -> Result<Vec<u64>> {
            let unknown = |name: &str| {
                Error::usage(format!("{flag}: {} is not {}", quoted(name), kind.expected()))
                    .suggest(name, kind.variants())
            };
            names
                .iter()
                .map(|name| kind.parse(name.as_bytes()).map(|cell| cell.0).ok_or_else(|| unknown(name)))
                .collect()
        };
        let detect = match &options.detect[..] {
            [] if kind == Type::Bool => vec![1],
            [] => standing_for(&rhythms),
            names => parse_all("--detect", names)?,
        };
        if detect.is_empty() {
            let rhythms = listed(rhythms.iter().map(|name| quoted(name)));
            return Err(Error::usage(format!("no variant of the output `{}` is named after {rhythms}", field.name))
                .with_help(format!("say which verdicts find an episode: --detect takes {}", kind.expected())));
        }
        let alarm = if options.alarm.is_empty() { detect.clone() } else { parse_all("--alarm", &options.alarm)? };
        marker.at = marker.at.filter(|_| !options.undated);
        Ok(Self { marker, cell, names, rhythms, detect, alarm, changes: Vec::new(), failure: None })
    }

    pub(super) fn observe(&mut self, output: &Output<'_>) {
        let (value, last) = (output.cells[self.cell].0, self.changes.last());
        if last.is_none_or(|last| last.value != value) {
            match self.marker.date(output, last.map_or(0, |last| last.at as i64)) {
                Ok(at) => self.changes.push(Change { value, at: at as f64, given: self.marker.given(output) as f64 }),
                Err(error) => self.failure = self.failure.take().or(Some(error)),
            }
        }
    }

    pub(super) fn held(&self, values: &[u64]) -> Held {
        let mut held = Held::default();
        for change in &self.changes {
            match (held.spans.last_mut().filter(|span| span.end.is_infinite()), values.contains(&change.value)) {
                (None, true) => {
                    held.spans.push(Span { start: change.at, end: f64::INFINITY });
                    held.given.push(change.given);
                }
                (Some(open), false) => open.end = change.at,
                _ => {}
            }
        }
        held
    }

    /// Each rhythm that WFDB has a label for and the program a verdict, with the values of those verdicts.
    pub(super) fn known_rhythms(&self) -> Vec<(&'static str, Vec<u64>)> {
        let mut known: Vec<(_, Vec<_>)> = Vec::new();
        for (value, label) in (0..).zip(&self.names).filter_map(|(value, name)| Some((value, rhythm_label(name)?))) {
            let label = if covers(FIBRILLATION, label) { FIBRILLATION } else { label };
            match known.iter_mut().find(|(other, _)| *other == label) {
                Some((_, values)) => values.push(value),
                None => known.push((label, vec![value])),
            }
        }
        known
    }
}

fn verdict_field<'a>(program: &Program<'a>, name: Option<&str>) -> Result<Field<'a>> {
    let is_verdict = |field: &Field<'_>| matches!(field.kind, Kind::Enum | Kind::Bool) && field.len.is_none();
    let fields: Vec<_> = program.output().fields().filter(is_verdict).collect();
    let output = quoted(program.output().text());
    let error = match (fields.iter().find(|field| field.name == name.unwrap_or("rhythm")), name, &fields[..]) {
        (Some(field), ..) | (None, None, [field]) => return Ok(*field),
        (_, _, []) => {
            return Err(Error::usage(format!("episodes need an enum or a bool, but the program outputs {output}")));
        }
        (_, Some(name), _) => Error::usage(format!("the program outputs no enum or bool called {}", quoted(name))),
        (_, None, _) => Error::usage("several of the program's outputs could hold its verdict"),
    };
    Err(error.with_help(format!("--field chooses one of {}", listed(fields.iter().map(|field| quoted(field.name))))))
}
