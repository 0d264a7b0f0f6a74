//! Whether a condition always holds, and whether two programs always agree.
//!
//! Both are settled by visiting every reachable state where that is possible. Elsewhere they are only tested.

mod exhaustive;
mod pairing;
mod question;
mod search;
mod signals;
mod witness;

use qre_machine::{Error, Result};
use qre_text::printable;
use qre_vm::Cell;
use serde_json::{Value, json};

use crate::limits::DEFAULT_STATES;
use crate::meter::called;
use crate::report::{Kind, grouped, several};
use crate::{Answer, Domain, Recordings, Subject};
use exhaustive::Explored;
use pairing::Pairing;
use question::Question;
use search::Tried;
use witness::{Origin, Witness};

/// Past this many values of an item, fewer may well bring a proof within reach.
const FEW_ITEMS: usize = 16;

/// How hard [`prove`] and [`diff`] look.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SearchOptions {
    /// The most states to visit.
    pub max_states: usize,
    /// The random signals to try. By default there are as many as take a few seconds.
    pub runs: Option<u64>,
    /// The items in each.
    pub length: Option<usize>,
    /// Their seed.
    pub seed: u64,
    /// For [`diff`], how far apart two floats may be. By default they must have the same bits, or both be NaN.
    pub within: Option<f64>,
}

impl Default for SearchOptions {
    fn default() -> Self {
        Self { max_states: DEFAULT_STATES, runs: None, length: None, seed: 0, within: None }
    }
}

/// How a question came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Finding {
    /// No input of the domain fails.
    Proved,
    /// No input of the domain gives any output, so none fails.
    Vacuous,
    /// An input fails.
    Refuted,
    /// None was found that does.
    Open,
}

/// The result of [`prove`] or [`diff`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verdict {
    /// How it came out.
    pub finding: Finding,
    /// The report.
    pub answer: Answer,
    /// The input that fails, as CSV, unless it is too long to hold.
    pub counterexample: Option<String>,
}

/// Whether every output of `condition` is true. It is `subject` followed by a test of each output.
pub fn prove(
    subject: &Subject<'_>,
    condition: &Subject<'_>,
    domain: &Domain<'_>,
    recordings: Recordings<'_>,
    options: &SearchOptions,
) -> Result<Verdict> {
    condition.check_is_condition()?;
    let words =
        ["Proved: the condition holds on every output", "Refuted: the condition fails", "No counter-example found"];
    let question = Question::Always(condition);
    let last_step =
        |items: &[Cell]| format!("the program {}", witness::last_step(subject, items.chunks(question.width())));
    Ok(Inquiry::make(&question, domain, recordings, options)?.verdict(words, last_step))
}

/// Whether two programs give the same outputs on the same items, and stop on the same. `domain` is that of `old`.
pub fn diff(
    old: &Subject<'_>,
    new: &Subject<'_>,
    domain: &Domain<'_>,
    recordings: Recordings<'_>,
    options: &SearchOptions,
) -> Result<Verdict> {
    let pairing = Pairing::new(old.program(), new.program(), options.within)?;
    let question = Question::Same([old, new], pairing.clone());
    let equal = match options.within {
        Some(within) => format!("Proved: the programs agree to within {within} on every input"),
        None => "Equivalent: the programs agree on every input".to_owned(),
    };
    let last_step = |items: &[Cell]| {
        let translated = items.chunks(question.width()).map(|item| {
            let mut translated = Vec::new();
            pairing.translate(item, &mut translated);
            translated
        });
        let (old, new) = (witness::last_step(old, items.chunks(question.width())), witness::last_step(new, translated));
        format!("the old program {old}, and the new one {new}")
    };
    let words = [&equal, "Different: the programs disagree", "No difference found"];
    Ok(Inquiry::make(&question, domain, recordings, options)?.verdict(words, last_step))
}

struct Inquiry<'a> {
    question: &'a Question<'a>,
    domain: &'a Domain<'a>,
    seed: u64,
    explored: Explored,
    /// Why not every state was visited.
    obstacle: Option<String>,
    tried: Tried,
    witness: Option<Witness>,
}

impl<'a> Inquiry<'a> {
    fn make(
        question: &'a Question<'a>,
        domain: &'a Domain<'a>,
        recordings: Recordings<'_>,
        options: &SearchOptions,
    ) -> Result<Self> {
        question.subjects().iter().try_for_each(|subject| subject.check_is_untimed())?;
        let (mut explored, mut tried) = (Explored::default(), Tried::default());
        let result = exhaustive::explore(question, domain, options.max_states, &mut explored);
        let obstacle = result.as_ref().err().cloned();
        let witness = match result {
            Ok(Some(items)) if question.fails_on(&items) != Some(items.len() / question.width()) => {
                return Err(Error::new(
                    "the search found an input that the VM does not fail on, which is a bug in QRE",
                ));
            }
            Ok(Some(items)) => Some(Witness { items: Some(items), origin: Origin::Shortest }),
            // A recording may leave the domain, so it is tried even after a proof.
            Ok(None) => tried.recordings(question, recordings)?,
            Err(_) => tried.recordings(question, recordings)?.or_else(|| tried.random(question, domain, options)),
        };
        Ok(Self { question, domain, seed: options.seed, explored, obstacle, tried, witness })
    }

    /// `words` open the report of a proof, a failure and an open question.
    fn verdict(&self, words: [&str; 3], last_step: impl Fn(&[Cell]) -> String) -> Verdict {
        let (input, Explored { states, depth, .. }) = (self.question.subjects()[0].program().input(), self.explored);
        let items = self.witness.as_ref().and_then(|witness| witness.items.as_deref());
        let (count, ending) = (items.map(|items| (items.len() / input.cells()) as u64), items.map(last_step));
        let (finding, kind, mut lines) = match (&self.witness, &self.obstacle) {
            (Some(witness), _) => {
                let length = several(count.unwrap_or(0), "item");
                let mut lines = vec![match &witness.origin {
                    Origin::Shortest => format!("{} on an input of {length}, and on none shorter (exact).", words[1]),
                    Origin::Random => {
                        format!("{} on a random input of {length} (exact). A shorter one may exist.", words[1])
                    }
                    Origin::Recording(name, sample) => {
                        format!("{} at sample {sample} of {} (exact).", words[1], printable(name))
                    }
                }];
                if let (Origin::Recording(..), Some(_)) = (&witness.origin, count) {
                    lines.push(format!("The counter-example is {length} from there."));
                }
                lines.extend(items.map(|items| format!("Input: {}", witness::abridged(input, items))));
                lines.extend(ending.iter().map(|ending| format!("On the last item {ending}.")));
                (Finding::Refuted, Kind::Exact, lines)
            }
            (None, None) if !self.explored.has_output => {
                (Finding::Vacuous, Kind::Exact, self.proof("Vacuous: no input gives any output"))
            }
            (None, None) => (Finding::Proved, Kind::Exact, self.proof(words[0])),
            (None, Some(obstacle)) => (Finding::Open, Kind::Estimate, self.open(words[2], obstacle)),
        };
        let skips_end = self.witness.is_none() && self.question.subjects().iter().any(|it| it.program().linger() > 0);
        lines.extend(skips_end.then(|| "What is output after the end of the input was not looked at.".to_owned()));
        let (ranges, params) = (self.domain.declared(), self.params());
        let settings = ranges.iter().map(|(name, values)| format!("`{name}` in {values}"));
        let settings: Vec<_> = settings
            .chain(params.iter().map(|(name, value)| match value.as_str() {
                "default" => format!("`{name}` at its default"),
                _ => format!("`{name}` = {value}"),
            }))
            .collect();
        lines.extend((!settings.is_empty()).then(|| format!("With {}.", printable(&settings.join("; ")))));

        let counterexample = items.map(|items| witness::csv(input, items));
        let failure = self.witness.as_ref().map(|witness| {
            let (name, sample) = if let Origin::Recording(name, sample) = &witness.origin { (Some(name), Some(sample)) } else { (None, None) };
            let is_shortest = matches!(witness.origin, Origin::Shortest);
            json!({ "items": count, "shortest": is_shortest, "recording": name, "sample": sample, "ending": ending, "csv": counterexample })
        });
        let is_proved = matches!(finding, Finding::Proved | Finding::Vacuous);
        let json = json!({
            "finding": match finding { Finding::Proved => "proved", Finding::Vacuous => "vacuous", Finding::Refuted => "refuted", Finding::Open => "open" },
            "kind": kind.word(),
            "states": states,
            "holds_up_to": (!is_proved).then(|| Kind::Bound.of(depth)),
            "can_stop": is_proved.then_some(self.explored.can_stop),
            "skips_end": skips_end,
            "not_exhaustive_because": self.obstacle,
            "tried": {
                "recordings": self.tried.recordings.len(),
                "recorded_items": self.tried.recorded_items,
                "random_signals": self.tried.runs,
                "signal_items": self.tried.length,
                "outputs": self.tried.outputs,
                "seed": self.seed,
            },
            "ranges": Value::from_iter(ranges),
            "params": Value::from_iter(params),
            "counterexample": failure,
        });
        Verdict { finding, answer: Answer { text: lines.join("\n") + "\n", json }, counterexample }
    }

    /// The `param`s, marked as the old or the new program's where those differ.
    fn params(&self) -> Vec<(String, String)> {
        let all: Vec<_> = self.question.subjects().iter().map(|subject| subject.params()).collect();
        let is_shared = |param: &(&str, String)| all.iter().all(|params| params.contains(param));
        let mut params = Vec::new();
        for (own, side) in all.iter().zip(["old", "new"]) {
            for param in own.iter().filter(|param| side == "old" || !is_shared(param)) {
                params.push((
                    if is_shared(param) { param.0.to_owned() } else { format!("{side} {}", param.0) },
                    param.1.clone(),
                ));
            }
        }
        params
    }

    fn proof(&self, opening: &str) -> Vec<String> {
        let Explored { states, can_stop, horizon, .. } = self.explored;
        let scope = if self.domain.declared().is_empty() { "" } else { ", within the declared ranges" };
        let mut lines = vec![
            format!("{opening}{scope} (exact)."),
            format!("Every item was tried in each of {}.", several(states as u64, "reachable state")),
        ];
        lines.extend(
            horizon.map(|power| format!("Counts are taken not to wrap, which none can within 2^{power} items.")),
        );
        lines.extend(
            can_stop.then(|| "Some input stops the program for good, and nothing is output after that.".to_owned()),
        );
        lines
    }

    fn open(&self, opening: &str, obstacle: &str) -> Vec<String> {
        let Tried { recordings, recorded_items, runs, length, outputs } = &self.tried;
        let mut places = Vec::from_iter(
            (!recordings.is_empty()).then(|| format!("{} of {}", several(*recorded_items, "item"), called(recordings))),
        );
        places.push(format!(
            "{} of {} with seed {}",
            several(*runs, "random signal"),
            several(*length as u64, "item"),
            self.seed
        ));
        let mut lines = vec![
            format!("{opening} in {} (estimate).", places.join(", and ")),
            format!("{} passed.", several(*outputs, "output")),
            format!("This is no proof, since {obstacle}."),
        ];
        let depth = self.explored.depth as u64;
        if self.domain.alphabet().is_ok_and(|alphabet| alphabet.items().len() > FEW_ITEMS) {
            lines.push(
                "A few values on either side of each threshold, as in --range A,B,C, make fewer states.".to_owned(),
            );
        }
        lines.extend((depth > 0).then(|| format!("Every input of up to {} items passes (bound).", grouped(depth))));
        lines
    }
}
