//! Binds the names in a `claim`.

use super::Binder;
use crate::diagnostic::{Code, Diagnostic};
use crate::limits::work;
use crate::syntax::claim::{Claim, Seen};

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
            self.mentions.insert(condition, mentions.into_iter().map(|mention| mention.0).collect());
        }
    }
}
