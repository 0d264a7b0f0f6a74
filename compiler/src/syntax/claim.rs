//! A `claim`: its fields, the names that its conditions see, and the rules for which fields go together.

use std::rc::Rc;

use super::ast::{Expr, ExprId, Name, PatternId};
use super::builder::Builder;
use crate::diagnostic::{Code, Diagnostic, did_you_mean, list};
use crate::source::Span;

/// Each field with its meaning.
pub(crate) const FIELDS: [(&str, &str); 12] = [
    ("stream", "What the claim is about."),
    ("rate", "The sampling rate in hertz."),
    ("params", "A record of the `param`s to fix. Any other takes every value in its range."),
    ("assume", "What every item of the input is taken to satisfy."),
    ("beside", "A second stream on the same input, whose outputs the conditions see as `beside`."),
    ("through", "A stream that reads the outputs, and whose own outputs the conditions see in their place."),
    ("always", "A condition that must hold at every step."),
    ("never", "A condition that must hold at no step."),
    ("when", "A condition that calls for the one in `then`."),
    ("lasting", "For how long `when` must have held without a break."),
    ("then", "The condition that must follow `when`."),
    ("within", "How long `then` may take. Without it, `then` must hold at once."),
];

/// What a name in a condition stands for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Seen {
    Input,
    PreviousInput,
    Beside,
    Output,
    Previous,
    Gap,
    Latest,
    Outputs,
    Stops,
    /// A field of the output, which only a condition on the command line can name alone.
    Field(Rc<str>),
}

/// Each name with its meaning.
pub(crate) const NAMES: [(&str, Seen, &str); 9] = [
    ("input", Seen::Input, "The item of this step."),
    ("previous_input", Seen::PreviousInput, "The item before it."),
    ("beside", Seen::Beside, "What the stream in the field `beside` outputs on this step."),
    ("output", Seen::Output, "What the stream outputs on this step."),
    ("previous", Seen::Previous, "The output before this one."),
    ("gap", Seen::Gap, "The time from the output before to this one."),
    ("latest", Seen::Latest, "The latest output, on this step or an earlier one."),
    ("outputs", Seen::Outputs, "Whether the stream outputs on this step."),
    ("stops", Seen::Stops, "Whether the stream stops for good on this step."),
];

/// `claim "title" { stream: …, always: … }`.
#[derive(Clone, Debug)]
pub(crate) struct Claim {
    /// With its quotes.
    pub(crate) title: Name,
    pub(crate) stream: ExprId,
    pub(crate) rate: Option<ExprId>,
    pub(crate) params: Vec<(Name, ExprId)>,
    pub(crate) assume: Option<ExprId>,
    pub(crate) beside: Option<ExprId>,
    pub(crate) through: Option<ExprId>,
    pub(crate) always: Option<ExprId>,
    pub(crate) never: Option<ExprId>,
    pub(crate) when: Option<ExprId>,
    pub(crate) lasting: Option<ExprId>,
    pub(crate) then: Option<ExprId>,
    pub(crate) within: Option<ExprId>,
    /// The locals of its conditions.
    pub(crate) seen: Vec<(PatternId, Seen)>,
}

impl Claim {
    pub(crate) fn conditions(&self) -> impl Iterator<Item = ExprId> + use<> {
        [self.assume, self.always, self.never, self.when, self.then].into_iter().flatten()
    }

    pub(crate) fn lengths(&self) -> impl Iterator<Item = ExprId> + use<> {
        self.lasting.into_iter().chain(self.within)
    }
}

/// Advice for the fields that other notations, and `test`s, would have.
fn habit(field: &str) -> Option<String> {
    let advice = match field {
        "for" | "during" | "after" => "say for how long `when` must hold with `lasting`",
        "if" | "whenever" => "did you mean `when`?",
        "input" | "given" | "requires" | "range" => {
            "a claim is about every input; narrow that as in `assume: abs(input) <= 10.0`"
        }
        "output" | "holds" | "ensures" | "assert" => "state a condition, as in `always: output > 0`",
        "eventually" => "give a deadline, as in `when: …, then: …, within: 2s`",
        _ => return did_you_mean(field, FIELDS.map(|field| field.0)),
    };
    Some(advice.to_owned())
}

impl Builder<'_> {
    /// An editor needs the names in a claim that is being written, so there is one even after an error.
    pub(crate) fn claim(&mut self, title: Name, fields: &[(Name, ExprId)]) -> Claim {
        let (mut found, errors) = ([None::<(Span, ExprId)>; FIELDS.len()], self.errors.len());
        for (name, value) in fields {
            match FIELDS.iter().position(|field| *field.0 == *name.text).map(|index| &mut found[index]) {
                Some(Some((first, _))) => self.errors.push(
                    Diagnostic::new(Code::Claim, format!("this claim has `{}` twice", name.text))
                        .label(name.span, "again here")
                        .label(*first, "here")
                        .help("join two conditions with `and` or `or`, or make two claims"),
                ),
                Some(field) => *field = Some((name.span, *value)),
                None => self.errors.push(
                    Diagnostic::new(Code::Claim, format!("a claim has no field `{}`", name.text))
                        .label(name.span, "not one of its fields")
                        .note(format!("they are {}", list(FIELDS.map(|field| field.0), "and")))
                        .maybe_help(habit(&name.text)),
                ),
            }
        }
        // A field that seems to be missing may be the one that was misspelt.
        if self.errors.len() == errors {
            self.errors.extend(misfit(title.span, found.map(|field| field.map(|field| field.0))));
        }
        let [stream, rate, params, assume, beside, through, always, never, when, lasting, then, within] =
            found.map(|field| field.map(|field| field.1));
        let (end, params) =
            (title.span.end as usize, params.map(|params| self.fixed_params(params)).unwrap_or_default());
        let stream = stream.unwrap_or_else(|| self.expr(end, Expr::Empty, end));
        let seen = NAMES.map(|(name, seen, _)| (self.unwritten_binder(name, &title), seen)).into();
        Claim { title, stream, rate, params, assume, beside, through, always, never, when, lasting, then, within, seen }
    }

    /// A local that a claim has without declaring it. Its place is the start of the title.
    pub(crate) fn unwritten_binder(&mut self, name: &str, title: &Name) -> PatternId {
        self.binder(Name { text: name.into(), span: Span { end: title.span.start, ..title.span } })
    }

    fn fixed_params(&mut self, params: ExprId) -> Vec<(Name, ExprId)> {
        if let Expr::Record { ty: None, base: None, fields } = &self.ast[params].kind {
            return fields.clone();
        }
        let error = Diagnostic::new(Code::Claim, "`params` needs a name and a value for each `param` that it fixes")
            .label(self.ast[params].span, "this is not such a list");
        self.errors.push(error.help("write it as in `params: { floor: 0.1 }`; to narrow a range, use `assume`"));
        Vec::new()
    }
}

/// What is wrong with having just these fields, given by the places of their names.
fn misfit(title: Span, fields: [Option<Span>; FIELDS.len()]) -> Option<Diagnostic> {
    let [stream, .., always, never, when, lasting, then, within] = fields;
    let error = |title: &str, span, label: &str| Diagnostic::new(Code::Claim, title).label(span, label);
    let mut promises: Vec<_> = [always, never, then].into_iter().flatten().collect();
    promises.sort();
    Some(match (&promises[..], when, then, lasting.or(within)) {
        _ if stream.is_none() => error("this claim does not say what it is about", title, "it has no `stream`")
            .help("add one, as in `stream: main`"),
        (&[first, second, ..], ..) => error("a claim promises one thing", second, "this is a second promise")
            .label(first, "this is the first")
            .help("make a claim of each, so that each is proved or refuted by itself"),
        (_, Some(when), None, _) => error("`when` needs a `then`", when, "nothing follows from this")
            .help("say what must follow, as in `then: outputs`, and how soon, as in `within: 2s`"),
        (_, None, Some(then), _) => error("`then` needs a `when`", then, "nothing calls for this")
            .help("say what it must follow, as in `when: input > 0`; or write `always` if it must hold throughout"),
        (_, None, _, Some(length)) => {
            error("only a claim with `when` and `then` has a length of time", length, "this has no `when`").help(
                "write `when: …, lasting: 4s, then: …, within: 2s`; for the time between outputs, `always: gap >= 1s`",
            )
        }
        ([], ..) => error("this claim promises nothing", title, "it has no `always`, `never` or `then`")
            .help("add a condition, as in `always: output > 0` or `never: stops`"),
        _ => return None,
    })
}
