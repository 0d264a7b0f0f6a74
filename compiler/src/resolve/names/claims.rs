//! Binds the names in a `claim`.

use super::Binder;
use crate::diagnostic::{Code, Diagnostic};
use crate::limits::work;
use crate::resolve::Binding;
use crate::syntax::ast::{DefKind, Name};
use crate::syntax::claim::{Claim, NAMES, Seen};

impl<'a> Binder<'a> {
    pub(super) fn claim(&mut self, claim: &'a Claim) {
        work::begin(work::Task::Reading, Some(claim.title.span));
        self.exprs([claim.stream].into_iter().chain([claim.rate, claim.beside, claim.through].into_iter().flatten()));
        self.exprs(claim.lengths().chain(claim.params.iter().map(|param| param.1)));
        self.distinct(claim.params.iter().map(|param| &param.0));
        for condition in claim.conditions() {
            self.seen = Some((claim, Vec::new()));
            self.scoped(claim.seen.iter().map(|local| local.0), [condition]);
            let mentions = self.seen.take().map(|seen| seen.1).unwrap_or_default();
            for (seen, name) in &mentions {
                self.check_hides_nothing(seen, name);
                let is_input = matches!(seen, Seen::Input | Seen::PreviousInput | Seen::Beside);
                if *seen == Seen::Beside && claim.beside.is_none() {
                    let error = Diagnostic::new(Code::Claim, "this claim has no stream beside its own")
                        .label(name.span, "this would be that stream's output");
                    self.errors.push(error.help("add one that reads the same input, as in `beside: sliding.max(1s)`"));
                } else if Some(condition) == claim.assume && !is_input {
                    let error = Diagnostic::new(Code::Claim, "an assumption can only be about the input")
                        .label(name.span, format!("`{}` depends on what the stream does", name.text));
                    self.errors.push(error.help("to promise something only in some cases, write `when: …, then: …`"));
                }
            }
            for (part, _) in claim.parts(self.ast, condition) {
                let span = self.ast[part].span;
                let own: Vec<_> = work::each(&mentions)
                    .filter(|mention| (span.start..span.end).contains(&mention.1.span.start))
                    .collect();
                self.check_sees_stops(&own);
                self.mentions.insert(part, own.into_iter().map(|mention| mention.0.clone()).collect());
            }
        }
    }

    /// The names that only the command line has, `value` and the output's fields, do come before the file's.
    fn check_hides_nothing(&mut self, seen: &Seen, name: &Name) {
        if let Some((.., meaning)) = NAMES.iter().find(|own| *own.0 == *name.text && own.1 == *seen)
            && let Some(entry) = self.module.scope.get(&name.text)
            && let Some(Binding::Def(def)) = entry.binding
            && matches!(self.ast[def].kind, DefKind::Const { .. } | DefKind::Param { .. })
        {
            self.used.insert(entry.span);
            let error = Diagnostic::new(Code::Claim, format!("`{}` has two meanings in this claim", name.text))
                .label(name.span, format!("to a claim, this is {}", meaning.trim_end_matches('.').to_lowercase()))
                .label(entry.span, "the file has a value of the same name");
            self.errors.push(error.help("give the file's value another name"));
        }
    }

    /// A step that stops has no output, so what needs one is never looked at there.
    fn check_sees_stops(&mut self, mentions: &[&(Seen, Name)]) {
        let needs_output = |seen: &Seen| matches!(seen, Seen::Output | Seen::Previous | Seen::Gap | Seen::Field(_));
        if let Some((_, stops)) = mentions.iter().find(|mention| mention.0 == Seen::Stops)
            && let Some((_, output)) = mentions.iter().find(|mention| needs_output(&mention.0))
        {
            let error = Diagnostic::new(Code::Claim, "this condition would never see the stream stop")
                .label(stops.span, "a step that stops has no output")
                .label(output.span, "this has a value only on a step with an output");
            self.errors.push(error.help("give `stops` a part of its own, as in `never: stops or output < 0`"));
        }
    }
}
