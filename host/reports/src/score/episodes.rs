//! A program's verdicts against reference rhythms: as alarms, and by count and duration as WFDB's `epicmp` has it.

use std::collections::BTreeMap;
use std::ops::Range;

use qre_text::printable;

use super::figures::{Column, Figure, Grid, Sheet, percent, ratio, share};
use super::reference::{BRACKETS, Reference};
use super::spans::{Span, is_near, outside, overlap, shared};
use super::verdicts::{EpisodeOptions, Verdicts, without_brackets};

/// The part of a record that is scored.
struct Scope<'a> {
    range: &'a Range<f64>,
    /// The range without the rhythms that are ignored.
    counted: Vec<Span>,
    /// The fewest samples of an episode.
    shortest: f64,
    rate: f64,
}

impl Scope<'_> {
    /// The parts within the range of those `episodes` that count.
    fn episodes<'a>(&'a self, episodes: &'a [Span]) -> impl Iterator<Item = Span> + 'a {
        episodes.iter().filter_map(|episode| episode.within(self.range)).filter(|&part| {
            let counted = overlap(&self.counted, part);
            counted >= self.shortest && (counted > 0.0 || part.length() == 0.0 && is_near(&self.counted, part, 0.0))
        })
    }

    /// The seconds of `span` that count and lie in `spans`.
    fn seconds(&self, spans: &[Span], span: Span) -> f64 {
        shared(&self.counted, span).fold(0.0, |total, (_, part)| total + overlap(spans, part)) / self.rate
    }
}

/// The episodes of the labels or of the program, and how far the other side confirms them.
#[derive(Clone, Copy, Debug, Default)]
struct Side {
    episodes: u64,
    confirmed: u64,
    seconds: f64,
    confirmed_seconds: f64,
}

impl Side {
    fn of(own: &[Span], others: &[Span], scope: &Scope<'_>) -> Self {
        let mut side = Self::default();
        for episode in scope.episodes(own) {
            let (seconds, confirmed_seconds) = (scope.seconds(&[episode], episode), scope.seconds(others, episode));
            side.add(Self { episodes: 1, confirmed: u64::from(confirmed_seconds > 0.0), seconds, confirmed_seconds });
        }
        side
    }

    fn add(&mut self, other: Self) {
        self.episodes += other.episodes;
        self.confirmed += other.confirmed;
        self.seconds += other.seconds;
        self.confirmed_seconds += other.confirmed_seconds;
    }
}

/// How the episodes of one rhythm agree.
#[derive(Clone, Copy, Debug, Default)]
struct Agreement {
    labelled: Side,
    called: Side,
    /// The seconds that are not labelled with the rhythm, and how many of them have its verdict.
    other_seconds: f64,
    false_seconds: f64,
}

impl Agreement {
    fn of(labelled: &[Span], called: &[Span], scope: &Scope<'_>) -> Self {
        let others = outside(labelled, scope.range);
        let total = |spans: &[Span]| others.iter().fold(0.0, |total, &other| total + scope.seconds(spans, other));
        Self {
            labelled: Side::of(labelled, called, scope),
            called: Side::of(called, labelled, scope),
            other_seconds: total(&others),
            false_seconds: total(called),
        }
    }

    fn add(&mut self, other: &Self) {
        self.labelled.add(other.labelled);
        self.called.add(other.called);
        self.other_seconds += other.other_seconds;
        self.false_seconds += other.false_seconds;
    }

    fn duration_f1(&self) -> Option<f64> {
        let Self { labelled, called, .. } = self;
        share(labelled.confirmed_seconds + called.confirmed_seconds, labelled.seconds + called.seconds)
    }

    fn found(&self) -> [Column; 3] {
        let Side { episodes, confirmed, .. } = self.labelled;
        [
            Column::count("episodes", "episodes", episodes),
            Column::count("found", "found", confirmed),
            Column::share("sensitivity", "Se %", percent(confirmed, episodes)),
        ]
    }

    fn rest(&self) -> [Column; 9] {
        let Self { labelled, called, other_seconds, false_seconds } = *self;
        [
            Column::count("called", "called", called.episodes),
            Column::count("right", "right", called.confirmed),
            Column::share("episode_predictivity", "+P %", percent(called.confirmed, called.episodes)),
            Column::new("labelled_s", "labelled s", Figure::Real(Some(labelled.seconds), 0)),
            Column::new("called_s", "called s", Figure::Real(Some(called.seconds), 0)),
            Column::share("duration_sensitivity", "time Se %", share(labelled.confirmed_seconds, labelled.seconds)),
            Column::share("duration_predictivity", "time +P %", share(called.confirmed_seconds, called.seconds)),
            Column::share("duration_specificity", "Sp %", share(other_seconds - false_seconds, other_seconds)),
            Column::share("duration_f1", "F1 %", self.duration_f1()),
        ]
    }
}

/// The counts of one record, or of several together.
#[derive(Clone, Debug, Default)]
pub(super) struct EpisodeTally {
    /// The rhythms that were asked for, as a title names them.
    name: String,
    sought: Agreement,
    /// In seconds, for each episode that was found.
    delays: Vec<f64>,
    alarms: u64,
    false_alarms: u64,
    seconds: f64,
    /// For each rhythm that the program has a verdict for.
    each: Vec<(&'static str, Agreement)>,
    verdicts: Vec<String>,
    /// The seconds of each label, and those of them that have each of the `verdicts`.
    labels: BTreeMap<String, (f64, Vec<f64>)>,
}

impl EpisodeTally {
    /// An episode counts for its part within `range`.
    pub(super) fn of(
        said: &Verdicts,
        reference: &Reference,
        options: &EpisodeOptions,
        range: &Range<f64>,
        rate: f64,
    ) -> Self {
        let counted = outside(&reference.episodes(&without_brackets(&options.ignore)), range);
        let scope = Scope { range, counted, shortest: options.min_duration * rate, rate };
        let (episodes, detections) = (reference.episodes(&said.rhythms), said.held(&said.detect));
        let mut tally = Self { sought: Agreement::of(&episodes, &detections.spans, &scope), ..Self::default() };
        tally.name = said.rhythms.join(", ");
        tally.seconds = scope.counted.iter().fold(0.0, |total, span| total + span.length()) / rate;
        for episode in scope.episodes(&episodes) {
            let first = shared(&detections.spans, episode).find(|&(_, part)| overlap(&scope.counted, part) > 0.0);
            tally.delays.extend(first.map(|(index, _)| (detections.given[index] - episode.start).max(0.0) / rate));
        }
        let alarms = said.held(&said.alarm);
        for (span, &given) in alarms.spans.iter().zip(&alarms.given) {
            // An alarm speaks of the stretch from its date until it is given.
            let about = Span { start: span.start, end: given };
            if range.contains(&given) && is_near(&scope.counted, about, 0.0) {
                tally.alarms += 1;
                tally.false_alarms += u64::from(!is_near(&episodes, about, options.margin * rate));
            }
        }
        for (label, values) in said.known_rhythms() {
            tally.each.push((label, Agreement::of(&reference.episodes(&[label]), &said.held(&values).spans, &scope)));
        }
        tally.verdicts.clone_from(&said.names);
        tally.labels = time_by_label(said, reference, range, rate);
        tally
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.sought.add(&other.sought);
        self.delays.extend(&other.delays);
        self.alarms += other.alarms;
        self.false_alarms += other.false_alarms;
        self.seconds += other.seconds;
        self.each.iter_mut().zip(&other.each).for_each(|((_, own), (_, other))| own.add(other));
        for (label, (seconds, parts)) in &other.labels {
            let own = self.labels.entry(label.clone()).or_insert_with(|| (0.0, vec![0.0; parts.len()]));
            own.0 += seconds;
            own.1.iter_mut().zip(parts).for_each(|(own, part)| *own += part);
        }
    }

    pub(super) fn sheet(&self) -> Sheet {
        let mut delays = self.delays.clone();
        delays.sort_unstable_by(f64::total_cmp);
        let median = delays.get(delays.len() / 2).map(|upper| (delays[(delays.len() - 1) / 2] + upper) / 2.0);
        let hours = self.seconds / 3600.0;
        let alarms = [
            Column::new("median_delay_s", "median delay s", Figure::Real(median, 1)),
            Column::new("max_delay_s", "max delay s", Figure::Real(delays.last().copied(), 1)),
            Column::count("alarms", "alarms", self.alarms),
            Column::count("false_alarms", "false", self.false_alarms),
            Column::share("predictivity", "+P %", percent(self.alarms - self.false_alarms, self.alarms)),
            Column::new("hours", "hours", Figure::Real(Some(hours), 2)),
            Column::new("false_per_hour", "false/h", Figure::Real(ratio(self.false_alarms as f64, hours), 2)),
        ];
        let mut sheet = Sheet::new(self.sought.duration_f1());
        sheet.table(
            format!("Labelled episodes of {}, and alarms", printable(&self.name)),
            self.sought.found().into_iter().chain(alarms).collect(),
        );
        sheet.table("Episodes that were called, and the time in episodes", self.sought.rest().into());
        let rhythm =
            |(label, it): &(&str, Agreement)| (label.to_string(), it.found().into_iter().chain(it.rest()).collect());
        let rows = self.each.iter().map(rhythm).collect();
        sheet.grids.push(Grid { name: "rhythms", title: "Each rhythm that has a verdict", corner: "rhythm", rows });
        let label = |(label, (seconds, parts)): (&String, &(f64, Vec<f64>))| {
            let shares =
                self.verdicts.iter().zip(parts).map(|(name, &part)| Column::share(name, name, share(part, *seconds)));
            let total = Column::new("seconds", "seconds", Figure::Real(Some(*seconds), 0));
            (label.clone(), [total].into_iter().chain(shares).collect())
        };
        let (title, rows) =
            ("The time with each label, and the % of it with each verdict", self.labels.iter().map(label).collect());
        sheet.grids.push(Grid { name: "labels", title, corner: "label", rows });
        sheet
    }
}

/// The seconds of each label within `range`, and those of them that have each verdict.
fn time_by_label(
    said: &Verdicts,
    reference: &Reference,
    range: &Range<f64>,
    rate: f64,
) -> BTreeMap<String, (f64, Vec<f64>)> {
    let held: Vec<_> = (0..said.names.len() as u64).map(|value| said.held(&[value]).spans).collect();
    let names = reference.rhythms.iter().map(|(_, name)| name.as_str()).chain(std::iter::repeat(BRACKETS));
    let mut labels = BTreeMap::<_, (f64, Vec<f64>)>::new();
    for (name, span) in names.zip(reference.labelled(|_| true).iter().chain(&reference.fibrillation)) {
        let Some(part) = span.within(range) else { continue };
        let (seconds, parts) = labels.entry(name.to_owned()).or_insert_with(|| (0.0, vec![0.0; held.len()]));
        *seconds += part.length() / rate;
        parts.iter_mut().zip(&held).for_each(|(seconds, spans)| *seconds += overlap(spans, part) / rate);
    }
    labels
}
