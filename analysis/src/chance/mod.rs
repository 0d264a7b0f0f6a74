//! How likely a true output is, and how soon, when the input follows a model.

mod chain;
mod passage;
mod simulate;
pub(crate) mod statistics;

use qre_machine::{Error, Position, Result};
use qre_text::{aligned, printable};
use serde_json::{Value, json};

use crate::explore::Space;
use crate::limits::DEFAULT_STATES;
use crate::model::Clock;
use crate::report::{Figure, Kind, duration, grouped, rounded, several};
use crate::{Answer, Model, Subject};
use chain::Chain;
use passage::Passage;

/// How [`chance`] finds its answers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Exactly if that can be done, and otherwise by simulation.
    #[default]
    Auto,
    /// On the product of the program and the model, or not at all.
    Exact,
    /// By seeded Monte Carlo.
    Simulate,
}

/// What [`chance`] is asked.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ChanceOptions {
    /// What the report says is waited for.
    pub event: String,
    /// The numbers of items, or the times, within which the chance is wanted.
    pub by: Vec<Position>,
    /// The quantiles of the wait that are wanted, each between 0 and 1.
    pub quantiles: Vec<f64>,
    /// How to find the answers.
    pub method: Method,
    /// The most states of the product.
    pub max_states: usize,
    /// The runs of a simulation. By default there are as many as take a few seconds.
    pub runs: Option<u64>,
    /// How long a run lasts at least.
    pub horizon: Option<Position>,
    /// How often an interval should cover the true value.
    pub confidence: f64,
    /// The seed of a simulation.
    pub seed: u64,
}

impl Default for ChanceOptions {
    fn default() -> Self {
        Self {
            event: "a true output".to_owned(),
            by: Vec::new(),
            quantiles: vec![0.05, 0.5, 0.95, 0.99],
            method: Method::Auto,
            max_states: DEFAULT_STATES,
            runs: None,
            horizon: None,
            confidence: 0.95,
            seed: 0,
        }
    }
}

/// A wait.
struct Time {
    items: Figure,
    seconds: Option<Figure>,
}

impl Time {
    /// `of_intervals` is the wait in seconds, if the items are intervals.
    fn new(items: Figure, of_intervals: Option<Figure>, model: &Model) -> Self {
        let seconds = match model.clock {
            Clock::Unknown => None,
            Clock::Samples(rate) => Some(items.map(|items| items / rate)),
            Clock::Intervals(_) => of_intervals,
        };
        Self { items, seconds }
    }

    fn json(&self) -> Value {
        json!({ "items": self.items.json(), "seconds": self.seconds.map(Figure::json) })
    }

    fn row(&self, name: String, digits: usize) -> Vec<String> {
        let (items, seconds) = match self.items.low.is_infinite() {
            true => ("never".to_owned(), None),
            false => {
                (self.items.show(|items| rounded(items, digits)), self.seconds.map(|seconds| seconds.show(duration)))
            }
        };
        vec![name, items, seconds.unwrap_or_default(), self.items.kind.word().to_owned()]
    }
}

struct Findings {
    kind: Kind,
    method: String,
    /// The states of the product, or the runs.
    size: (&'static str, u64),
    by: Vec<Figure>,
    ever: Option<Figure>,
    /// Given that the output comes.
    mean: Option<Time>,
    quantiles: Vec<Time>,
}

/// The chance of a true output of `subject`, whose output must be one `bool`, and the wait for the first.
pub fn chance(subject: &Subject<'_>, model: &Model, options: &ChanceOptions) -> Result<Answer> {
    subject.check_is_untimed()?;
    subject.check_is_condition()?;
    let by = options.by.iter().map(|&by| in_items(by, model)).collect::<Result<Vec<_>>>()?;
    let solved = (options.method != Method::Simulate).then(|| solve(subject, model, &by, options));
    let (findings, obstacle) = match solved {
        Some(Ok(findings)) => (findings, None),
        Some(Err(obstacle)) if options.method == Method::Exact => {
            let error = Error::new(format!("the answer cannot be exact, since {obstacle}"));
            return Err(error.with_help("without `--method exact` it is estimated"));
        }
        _ => (simulate::simulate(subject, model, &by, options)?, solved.and_then(|solved| solved.err())),
    };
    Ok(report(&findings, obstacle, model, options))
}

/// A time as the items that it holds, unless they are intervals.
fn in_items(limit: Position, model: &Model) -> Result<Position> {
    match model.clock {
        Clock::Intervals(_) => Ok(limit),
        Clock::Samples(rate) => limit.sample(Some(rate)).map(Position::Sample),
        Clock::Unknown => limit.sample(None).map(Position::Sample),
    }
}

/// The exact answers, or in words why there are none.
fn solve(subject: &Subject<'_>, model: &Model, by: &[Position], options: &ChanceOptions) -> Result<Findings, String> {
    let outcomes = model.states.iter().flat_map(|state| &state.entries);
    if outcomes.flat_map(|outcome| &outcome.0.item).any(|draw| draw.fixed().is_none()) {
        return Err("the model has a continuous distribution".to_owned());
    }
    let in_items = |by: &Position| if let Position::Sample(items) = *by { Some(items) } else { None };
    let by: Vec<_> = by.iter().map(in_items).collect::<Option<_>>().ok_or("a time is no fixed number of intervals")?;
    let chain = Space::new(&subject.code, subject.values(), true, options.max_states)?
        .search(|space| Chain::build(space, model))?;
    let (passage, states) = (Passage::of(&chain), chain.nodes.len() as u64 - 1);
    let mut method = format!("the product of the program and the model has {}.", several(states, "state"));
    let followed = passage.cut_short();
    if let Some(followed) = followed {
        if by.iter().any(|&by| by > followed) {
            return Err(format!(
                "its {} can be followed for only {}",
                several(states, "state"),
                several(followed, "item")
            ));
        }
        method +=
            &format!("\nIt was followed for {}, and what lies beyond has only bounds.", several(followed, "item"));
    }
    let (low, high) = passage.ever();
    let beyond = followed.map_or(Figure::exact(f64::INFINITY), |items| Figure::at_least(Kind::Bound, items as f64));
    let mean = match followed {
        _ if low == 0.0 => None,
        Some(_) => Some(Figure::at_least(Kind::Bound, passage.mean_items())),
        None => Some(Figure::exact(passage.mean_items())),
    };
    let quantile = |&share: &f64| passage.quantile(share).map_or(beyond, |items| Figure::exact(items as f64));
    Ok(Findings {
        kind: Kind::Exact,
        method,
        size: ("states", states),
        by: by.into_iter().map(|items| Figure::exact(passage.by(items))).collect(),
        ever: Some(if followed.is_some() {
            Figure { high, ..Figure::at_least(Kind::Bound, low) }
        } else {
            Figure::exact(low)
        }),
        mean: mean.map(|mean| Time::new(mean, passage.mean_seconds().map(Figure::exact), model)),
        quantiles: options.quantiles.iter().map(|share| Time::new(quantile(share), None, model)).collect(),
    })
}

fn report(findings: &Findings, obstacle: Option<String>, model: &Model, options: &ChanceOptions) -> Answer {
    let digits = if findings.kind == Kind::Exact { 10 } else { 3 };
    let nines = |p: f64| (-(1.0 - p).log10()).clamp(0.0, 5.0) as usize;
    let row = |name: String, chance: &Figure| {
        vec![name, chance.show(|p| rounded(p, digits + nines(p))), chance.kind.word().into()]
    };
    let (mut chances, mut entries) = (Vec::new(), Vec::new());
    for (by, chance) in options.by.iter().zip(&findings.by) {
        let (name, key, value) = match *by {
            Position::Sample(items) => (format!("by item {}", grouped(items)), "items", json!(items)),
            Position::Seconds(seconds) => (format!("by {}", duration(seconds)), "seconds", json!(seconds)),
        };
        chances.push(row(name, chance));
        entries.push(json!({ key: value, "chance": chance.json() }));
    }
    chances.extend(findings.ever.iter().map(|ever| row("ever".to_owned(), ever)));
    let mean = if findings.ever.is_some_and(|ever| ever.value < 1.0) { "mean, if it comes" } else { "mean" };
    let has_seconds = findings.mean.iter().chain(&findings.quantiles).any(|time| time.seconds.is_some());
    let mut waits = vec![["wait", "items", if has_seconds { "time" } else { "" }].map(String::from).to_vec()];
    waits.extend(findings.mean.iter().map(|time| time.row(mean.to_owned(), digits)));
    let quantiles = options.quantiles.iter().zip(&findings.quantiles);
    waits.extend(
        quantiles.clone().map(|(share, time)| time.row(format!("{}% within", rounded(100.0 * share, 6)), digits)),
    );

    let method = if findings.kind == Kind::Exact { "Exact" } else { "Estimated" };
    let mut text = format!(
        "Waiting for {}, on {}.\n{method}: {}\n",
        printable(&options.event),
        printable(&model.name),
        findings.method
    );
    text.extend(obstacle.iter().map(|obstacle| format!("It is not exact, since {obstacle}.\n")));
    if !chances.is_empty() {
        chances.insert(0, vec!["chance".to_owned()]);
        text += &format!("\n{}", aligned(&chances, |_| false));
    }
    text += &format!("\n{}", aligned(&waits, |_| false));
    let is_estimate = findings.kind == Kind::Estimate;
    let json = json!({
        "event": options.event,
        "kind": findings.kind.word(),
        findings.size.0: findings.size.1,
        "seed": is_estimate.then_some(options.seed),
        "confidence": is_estimate.then_some(options.confidence),
        "not_exact_because": obstacle,
        "by": entries,
        "ever": findings.ever.map(Figure::json),
        "mean": findings.mean.as_ref().map(Time::json),
        "quantiles": Vec::from_iter(quantiles.map(|(share, time)| json!({ "share": share, "wait": time.json() }))),
    });
    Answer { text, json }
}
