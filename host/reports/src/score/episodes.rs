//! Episode-by-episode comparison of a program's verdicts with reference rhythms.

use std::ops::Range;

use qre_machine::{Error, Output, Result, output_cell};
use qre_text::{Type, listed, quoted};
use qre_vm::{Field, Kind, Program};

use super::reference::{FIBRILLATION, Reference, Span, is_near};
use super::report::{Column, Figure, percent, ratio};

/// What counts as an episode, as finding one, and as a false alarm.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct EpisodeOptions {
    /// The reference rhythms that make an episode, or else `VF`, which includes the spans between `[` and `]`.
    pub rhythms: Vec<String>,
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
}

impl EpisodeOptions {
    pub(super) fn rhythms(&self) -> Vec<String> {
        let names = self.rhythms.iter().map(|name| name.trim_start_matches('(').to_owned());
        if self.rhythms.is_empty() { vec![FIBRILLATION.into()] } else { names.collect() }
    }
}

/// The spans in which a program's verdict is one of some values. A verdict holds until the next output.
#[derive(Clone, Debug)]
struct Held {
    values: Vec<u64>,
    /// Each ends on the sample of the verdict that replaces it.
    spans: Vec<Span>,
}

impl Held {
    fn observe(&mut self, sample: f64, value: u64) {
        match (self.spans.last_mut().filter(|span| span.end.is_infinite()), self.values.contains(&value)) {
            (None, true) => self.spans.push(Span { start: sample, end: f64::INFINITY }),
            (Some(open), false) => open.end = sample,
            _ => {}
        }
    }
}

/// What one run of a program has said so far.
#[derive(Clone, Debug)]
pub(super) struct Verdicts {
    cell: usize,
    detections: Held,
    alarms: Held,
}

impl Verdicts {
    pub(super) fn new(program: &Program<'_>, options: &EpisodeOptions) -> Result<Self> {
        let field = verdict_field(program, options.field.as_deref())?;
        let kind = Type::of(&field);
        let parse = |name: &String| kind.parse(name.as_bytes()).map(|cell| cell.0);
        let parse_all = |flag: &str, names: &[String]| -> Result<Vec<u64>> {
            let unknown = |name: &str| {
                Error::usage(format!("{flag}: {} is not {}", quoted(name), kind.expected()))
                    .suggest(name, kind.variants())
            };
            names.iter().map(|name| parse(name).ok_or_else(|| unknown(name))).collect()
        };
        let detect = match &options.detect[..] {
            [] if kind == Type::Bool => vec![1],
            [] => options.rhythms().iter().filter_map(parse).collect(),
            names => parse_all("--detect", names)?,
        };
        if detect.is_empty() {
            let rhythms = listed(options.rhythms().iter().map(|name| quoted(name)));
            return Err(Error::usage(format!("no variant of the output `{}` is named after {rhythms}", field.name))
                .with_help(format!("say which verdicts find an episode: --detect takes {}", kind.expected())));
        }
        let alarm = if options.alarm.is_empty() { detect.clone() } else { parse_all("--alarm", &options.alarm)? };
        let [detections, alarms] = [detect, alarm].map(|values| Held { values, spans: Vec::new() });
        let cell = output_cell(program, field.name, field.kind).expect("the field is a scalar of the output");
        Ok(Self { cell, detections, alarms })
    }

    pub(super) fn observe(&mut self, output: &Output<'_>) {
        for held in [&mut self.detections, &mut self.alarms] {
            held.observe(output.sample as f64, output.cells[self.cell].0);
        }
    }

    /// An episode counts for its part within `scored`.
    pub(super) fn compare(
        &self,
        reference: &Reference,
        options: &EpisodeOptions,
        scored: &Range<f64>,
        rate: f64,
    ) -> EpisodeTally {
        let episodes = reference.episodes(&options.rhythms());
        let mut tally = EpisodeTally { seconds: (scored.end - scored.start).max(0.0) / rate, ..Default::default() };
        for episode in &episodes {
            let (start, end) = (episode.start.max(scored.start), episode.end.min(scored.end));
            if end > start && end - start >= options.min_duration * rate {
                let spans = &self.detections.spans;
                let first = spans.get(spans.partition_point(|span| span.end <= start)).filter(|span| span.start <= end);
                tally.episodes += 1;
                tally.delays.extend(first.map(|span| (span.start - start).max(0.0) / rate));
            }
        }
        for alarm in self.alarms.spans.iter().filter(|alarm| scored.contains(&alarm.start)) {
            tally.alarms += 1;
            tally.false_alarms += u64::from(!is_near(&episodes, alarm.start, options.margin * rate));
        }
        tally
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

/// The counts of one record, or of several together.
#[derive(Clone, Debug, Default)]
pub(super) struct EpisodeTally {
    episodes: u64,
    /// In seconds, for each episode that was found.
    delays: Vec<f64>,
    alarms: u64,
    false_alarms: u64,
    seconds: f64,
}

impl EpisodeTally {
    pub(super) fn add(&mut self, other: &Self) {
        self.episodes += other.episodes;
        self.delays.extend(&other.delays);
        self.alarms += other.alarms;
        self.false_alarms += other.false_alarms;
        self.seconds += other.seconds;
    }

    pub(super) fn columns(&self) -> Vec<Column> {
        let mut delays = self.delays.clone();
        delays.sort_unstable_by(f64::total_cmp);
        let median = delays.get(delays.len() / 2).map(|upper| (delays[(delays.len() - 1) / 2] + upper) / 2.0);
        let (found, hours) = (delays.len() as u64, self.seconds / 3600.0);
        vec![
            ("episodes", "episodes", Figure::Count(self.episodes)),
            ("found", "found", Figure::Count(found)),
            ("sensitivity", "Se %", Figure::Real(percent(found, self.episodes), 2)),
            ("median_delay_s", "median delay s", Figure::Real(median, 1)),
            ("max_delay_s", "max delay s", Figure::Real(delays.last().copied(), 1)),
            ("alarms", "alarms", Figure::Count(self.alarms)),
            ("false_alarms", "false", Figure::Count(self.false_alarms)),
            ("predictivity", "+P %", Figure::Real(percent(self.alarms - self.false_alarms, self.alarms), 2)),
            ("hours", "hours", Figure::Real(Some(hours), 2)),
            ("false_per_hour", "false/h", Figure::Real(ratio(self.false_alarms as f64, hours), 2)),
        ]
    }
}
