//! What was found out about a question, in words and as JSON.

use qre_text::{printable, show_value};
use qre_vm::{Cell, Kind as CellKind, Param};
use serde_json::{Value, json};

use super::engines::{Inquiry, Proof};
use super::question::Question;
use super::replay::replay;
use super::search::Tried;
use super::witness::{self, Origin, Witness};
use super::{Finding, Verdict};
use crate::limits::TIME_POWER;
use crate::meter::called;
use crate::report::{Kind, grouped, several};
use crate::{Answer, Subject};

/// The programs whose doings a counter-example tells of, each with what it is called.
type Told<'a> = &'a [(&'a str, &'a Subject<'a>)];

/// What a counter-example adds to a verdict.
#[derive(Default)]
struct Refutation {
    lines: Vec<String>,
    json: Value,
    csv: Option<String>,
    flags: Vec<String>,
}

impl Inquiry<'_> {
    /// `words` open the report of a proof, a failure and an open question.
    pub(super) fn verdict(&self, words: [&str; 3], told: Told<'_>) -> Verdict {
        let refutation =
            self.witness.as_ref().map(|witness| self.refutation(witness, words[1], told)).unwrap_or_default();
        let proof = self.proof.as_ref().filter(|_| self.witness.is_none());
        let (finding, mut lines) = match proof {
            _ if self.witness.is_some() => (Finding::Refuted, refutation.lines),
            Some(proof) if proof.can_trigger == Some(false) => {
                (Finding::Vacuous, self.proof(proof, self.vacuity(proof)))
            }
            Some(proof) => (Finding::Proved, self.proof(proof, words[0])),
            None => (Finding::Open, self.open(words[2])),
        };
        let skips_end = self.skips_end && proof.is_some();
        lines.extend(skips_end.then(|| "What is output after the end of the input was not looked at.".to_owned()));
        let (ranges, params) = (self.domain.declared(), self.params());
        let settings = ranges.iter().map(|(name, values)| format!("`{name}` in {values}"));
        let settings: Vec<_> = settings
            .chain(params.iter().map(|(name, value)| match value.as_str() {
                "default" => format!("`{name}` at its default"),
                range if range.contains("..=") => format!("`{name}` anywhere in {range}"),
                _ => format!("`{name}` = {value}"),
            }))
            .collect();
        lines.extend((!settings.is_empty()).then(|| format!("With {}.", printable(&settings.join("; ")))));

        let json = json!({
            "finding": match finding { Finding::Proved => "proved", Finding::Vacuous => "vacuous", Finding::Refuted => "refuted", Finding::Open => "open" },
            "kind": if finding == Finding::Open { Kind::Estimate } else { Kind::Exact }.word(),
            "states": self.explored.states,
            "holds_up_to": proof.is_none().then(|| Kind::Bound.of(self.explored.depth)),
            "can_stop": proof.and_then(|proof| proof.can_stop),
            "method": proof.map(|proof| proof.method),
            "assumes": proof.map(|proof| self.assumptions(proof)),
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
            "counterexample": refutation.json,
        });
        let answer = Answer { text: lines.join("\n") + "\n", json };
        Verdict { finding, answer, counterexample: refutation.csv, replay_flags: refutation.flags }
    }

    fn is_claim(&self) -> bool {
        matches!(self.question, Question::Claim(..))
    }

    fn refutation(&self, witness: &Witness, opening: &str, told: Told<'_>) -> Refutation {
        let (program, items) = (self.question.program(), witness.items.as_deref());
        let count = items.map(|items| (items.len() / self.question.width()) as u64);
        let length = several(count.unwrap_or(0), "item");
        let mut lines = vec![match &witness.origin {
            Origin::Shortest => format!("{opening} on an input of {length}, and on none shorter (exact)."),
            Origin::Reasoned => format!("{opening} on an input of {length} (exact). A shorter one may exist."),
            Origin::Random => format!("{opening} on a random input of {length} (exact). A shorter one may exist."),
            Origin::Recording(name, sample) => format!("{opening} at sample {sample} of {} (exact).", printable(name)),
        }];
        let (name, sample) =
            if let Origin::Recording(name, sample) = &witness.origin { Some((name, sample)) } else { None }.unzip();
        lines.extend(name.and(count).map(|_| format!("The counter-example is {length} from there.")));
        lines.extend(items.map(|items| format!("Input: {}", witness::abridged(program, items))));
        let ending = items.map(|items| self.tell(&witness.setting, items, told, &mut lines));

        let own = self
            .params()
            .into_iter()
            .filter(|(name, value)| value != "default" && program.params().any(|it| it.field.name == name));
        let mut flags: Vec<_> =
            own.flat_map(|(name, value)| ["--param".to_owned(), format!("{name}={value}")]).collect();
        let kinds = program.input().fields().flat_map(|field| std::iter::repeat_n(field.kind, field.cells()));
        let mut cells = items.unwrap_or_default().iter().zip(kinds.cycle());
        if cells.any(|(cell, kind)| kind == CellKind::Float && cell.float().is_nan()) {
            flags.extend(["--missing", "nan"].map(str::to_owned));
        }
        let (csv, is_shortest) =
            (items.map(|items| witness::csv(program, items)), matches!(witness.origin, Origin::Shortest));
        let json = json!({
            "items": count, "shortest": is_shortest, "recording": name, "sample": sample, "ending": ending, "csv": csv, "flags": flags,
        });
        Refutation { lines, json, csv, flags }
    }

    /// Adds to `lines` what the programs do at the step that fails, and returns the gist of that.
    fn tell(&self, setting: &[Cell], items: &[Cell], told: Told<'_>, lines: &mut Vec<String>) -> String {
        let (question, names) = (self.question, self.question.free_params().into_iter().map(|param| param.field.name));
        let (moment, params) = (
            question.run(setting, |trial| trial.moment_of_failure(items)),
            Vec::from_iter(names.zip(setting.iter().copied())),
        );
        let (mut parts, mut before) = (Vec::new(), None);
        for (index, (name, subject)) in told.iter().enumerate() {
            let own = items.chunks(question.width()).map(|item| {
                let mut own = item.to_vec();
                if let (1, Question::Same(_, pairing)) = (index, question) {
                    pairing.translate(item, &mut own);
                }
                own
            });
            let replay = replay(subject, &params, &Vec::from_iter(own), moment);
            parts.push(format!("{name} {}", replay.last));
            before = replay.before.filter(|_| self.is_claim());
        }
        let ending = parts.join(", and ");
        lines.push(format!("{} {ending}.", moment.words(question.program().tick_rate())));
        lines.extend(before.map(|before| format!("Its last output before that was {before}.")));
        ending
    }

    /// The `param`s, marked as the old or the new program's where those differ. A free one has its range, or its value
    /// in the counter-example.
    fn params(&self) -> Vec<(String, String)> {
        if self.is_claim() {
            return self.claim_params();
        }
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

    fn claim_params(&self) -> Vec<(String, String)> {
        let (free, mut params) = (self.question.free_params(), Vec::<(String, String)>::new());
        let shown = |index: usize, Param { field, min, max, default, .. }: &Param<'_>| match &self.witness {
            Some(witness) if witness.setting[index] == *default => "default".to_owned(),
            Some(witness) => show_value(field, witness.setting[index]),
            None => format!("{}..={}", show_value(field, *min), show_value(field, *max)),
        };
        let is_fixed = matches!(self.question, Question::Claim(_, watchers) if !watchers.frees_params);
        for (name, value) in self.question.members().iter().flat_map(|member| member.params()) {
            let index = free.iter().position(|param| param.field.name == name);
            // One that is neither free nor fixed is never read.
            if (index.is_some() || is_fixed || value != "default") && params.iter().all(|param| param.0 != name) {
                params.push((name.to_owned(), index.map_or(value, |index| shown(index, &free[index]))));
            }
        }
        params
    }

    fn vacuity(&self, proof: &Proof) -> &'static str {
        match self.question {
            Question::Claim(_, watchers)
                if watchers.gate.is_some() && proof.can_pass == Some(false) && proof.can_stop != Some(true) =>
            {
                "Vacuous: no item meets the assumption"
            }
            Question::Claim(..) => "Vacuous: no input puts the claim to the test",
            _ => "Vacuous: no input gives any output",
        }
    }

    fn assumptions(&self, proof: &Proof) -> Vec<String> {
        let times = format!("Times are taken to be in order, and within 2^{TIME_POWER} ticks of 0.");
        proof.assumes.iter().cloned().chain(self.question.program().time_cell().map(|_| times)).collect()
    }

    fn proof(&self, proof: &Proof, opening: &str) -> Vec<String> {
        let is_assuming = matches!(self.question, Question::Claim(_, watchers) if watchers.gate.is_some());
        let scope = if is_assuming && proof.can_trigger != Some(false) { " that meets its assumption" } else { "" };
        let ranges = if self.domain.declared().is_empty() { "" } else { ", within the declared ranges" };
        let mut lines =
            [&[format!("{opening}{scope}{ranges} (exact).")][..], &proof.how, &self.assumptions(proof)].concat();
        if proof.can_stop == Some(true) {
            lines.push("Some input stops the program for good, and nothing is output after that.".to_owned());
        }
        if self.is_claim() && proof.can_trigger.is_none() && self.tried.outputs == 0 && !self.is_triggered {
            lines.push("No input was found that puts the claim to the test, so it may say nothing.".to_owned());
        }
        lines
    }

    fn open(&self, opening: &str) -> Vec<String> {
        let Tried { recordings, recorded_items, runs, length, outputs, .. } = &self.tried;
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
            match self.is_claim() {
                true => format!("{} put the claim to the test.", several(*outputs, "step")),
                false => format!("{} passed.", several(*outputs, "output")),
            },
        ];
        match &self.gaps[..] {
            [only] => lines.push(format!("This is no proof, since {}.", only.reason)),
            gaps => {
                lines.push("This is no proof, since:".to_owned());
                lines.extend(gaps.iter().map(|gap| format!("- {}", gap.reason)));
            }
        }
        let depth = self.explored.depth as u64;
        lines.extend(self.gaps.iter().filter_map(|gap| gap.help.clone()));
        lines.extend((depth > 0).then(|| format!("Every input of up to {} items passes (bound).", grouped(depth))));
        lines
    }
}
