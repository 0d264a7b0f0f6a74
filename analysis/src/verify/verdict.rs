//! What was found out about a question, in words and as JSON.

use qre_text::printable;
use qre_vm::Cell;
use serde_json::{Value, json};

use super::engines::{Inquiry, Proof};
use super::exhaustive::Explored;
use super::search::Tried;
use super::witness::{self, Origin};
use super::{Finding, Verdict};
use crate::Answer;
use crate::meter::called;
use crate::report::{Kind, grouped, several};

impl Inquiry<'_> {
    /// `words` open the report of a proof, a failure and an open question.
    pub(super) fn verdict(&self, words: [&str; 3], last_step: impl Fn(&[Cell]) -> String) -> Verdict {
        let (input, Explored { states, depth, .. }) = (self.question.subjects()[0].program().input(), self.explored);
        let items = self.witness.as_ref().and_then(|witness| witness.items.as_deref());
        let (count, ending) = (items.map(|items| (items.len() / input.cells()) as u64), items.map(last_step));
        let (finding, kind, mut lines) = match (&self.witness, &self.proof) {
            (Some(witness), _) => {
                let length = several(count.unwrap_or(0), "item");
                let mut lines = vec![match &witness.origin {
                    Origin::Shortest => format!("{} on an input of {length}, and on none shorter (exact).", words[1]),
                    Origin::Reasoned => {
                        format!("{} on an input of {length} (exact). A shorter one may exist.", words[1])
                    }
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
            (None, Some(proof)) if proof.can_trigger == Some(false) => {
                (Finding::Vacuous, Kind::Exact, self.proof(proof, "Vacuous: no input gives any output"))
            }
            (None, Some(proof)) => (Finding::Proved, Kind::Exact, self.proof(proof, words[0])),
            (None, None) => (Finding::Open, Kind::Estimate, self.open(words[2])),
        };
        let skips_end = self.skips_end;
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
        let proof = self.proof.as_ref().filter(|_| is_proved);
        let json = json!({
            "finding": match finding { Finding::Proved => "proved", Finding::Vacuous => "vacuous", Finding::Refuted => "refuted", Finding::Open => "open" },
            "kind": kind.word(),
            "states": states,
            "holds_up_to": (!is_proved).then(|| Kind::Bound.of(depth)),
            "can_stop": proof.and_then(|proof| proof.can_stop),
            "method": proof.map(|proof| proof.method),
            "assumes": proof.map(|proof| &proof.assumes),
            "skips_end": skips_end,
            "not_exhaustive_because": self.gaps.first().map(|gap| &gap.reason),
            "tried": {
                "recordings": self.tried.recordings.len(),
                "recorded_items": self.tried.recorded_items,
                "random_signals": self.tried.runs,
                "signal_items": self.tried.length,
                "outputs": self.tried.outputs,
                "seed": self.options.seed,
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

    fn proof(&self, proof: &Proof, opening: &str) -> Vec<String> {
        let can_stop = proof.can_stop == Some(true);
        let scope = if self.domain.declared().is_empty() { "" } else { ", within the declared ranges" };
        let mut lines = [&[format!("{opening}{scope} (exact).")][..], &proof.how, &proof.assumes].concat();
        lines.extend(
            can_stop.then(|| "Some input stops the program for good, and nothing is output after that.".to_owned()),
        );
        lines
    }

    fn open(&self, opening: &str) -> Vec<String> {
        let Tried { recordings, recorded_items, runs, length, outputs } = &self.tried;
        let mut places = Vec::from_iter(
            (!recordings.is_empty()).then(|| format!("{} of {}", several(*recorded_items, "item"), called(recordings))),
        );
        places.push(format!(
            "{} of {} with seed {}",
            several(*runs, "random signal"),
            several(*length as u64, "item"),
            self.options.seed
        ));
        let mut lines = vec![
            format!("{opening} in {} (estimate).", places.join(", and ")),
            format!("{} passed.", several(*outputs, "output")),
            format!(
                "This is no proof, since {}.",
                Vec::from_iter(self.gaps.iter().map(|gap| &*gap.reason)).join(", and ")
            ),
        ];
        let depth = self.explored.depth as u64;
        lines.extend(self.gaps.iter().filter_map(|gap| gap.help.clone()));
        lines.extend((depth > 0).then(|| format!("Every input of up to {} items passes (bound).", grouped(depth))));
        lines
    }
}
