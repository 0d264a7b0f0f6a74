//! The one type in which every phase reports errors and warnings.

mod code;
mod json;
mod render;

use std::rc::Rc;

use crate::limits::work::{Spent, Task};
use crate::limits::{DEPTH, ERRORS, work};
use crate::source::{Sources, Span};
pub use code::Code;
pub use render::Style;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Label {
    pub(crate) span: Span,
    pub(crate) message: String,
}

/// An error or a warning.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    code: Code,
    title: String,
    /// The first is the place of the fault.
    labels: Vec<Label>,
    notes: Vec<String>,
    help: Option<String>,
    /// Whether any of it was written after the budget of work was spent. It may then be untrue, and is never shown.
    is_void: bool,
    /// Whether it is a warning that counts as an error.
    is_denied: bool,
}

/// The result of a phase that gives up at its first error.
pub(crate) type Fallible<T> = Result<T, Box<Diagnostic>>;

impl Diagnostic {
    pub(crate) fn new(code: Code, title: impl Into<String>) -> Self {
        let title = title.into();
        work::spend(work::DIAGNOSTIC, 1);
        work::spend(work::TEXT, title.len());
        Self {
            code,
            title,
            labels: Vec::new(),
            notes: Vec::new(),
            help: None,
            is_void: work::is_spent(),
            is_denied: false,
        }
    }

    pub(crate) fn label(mut self, span: Span, message: impl Into<String>) -> Self {
        let message = self.written(message.into());
        self.labels.push(Label { span, message });
        self
    }

    pub(crate) fn note(mut self, note: impl Into<String>) -> Self {
        let note = self.written(note.into());
        self.notes.push(note);
        self
    }

    pub(crate) fn help(self, help: impl Into<String>) -> Self {
        self.maybe_help(Some(help.into()))
    }

    pub(crate) fn maybe_help(mut self, help: Option<String>) -> Self {
        self.help = help.map(|help| self.written(help)).or(self.help);
        // Advice may be missing because the search for it was cut short.
        self.is_void |= work::is_spent();
        self
    }

    /// Counts a text, which may quote a very long signature or type.
    fn written(&mut self, text: String) -> String {
        work::glance(text.len());
        self.is_void |= work::is_spent();
        text
    }

    /// Adds the call in the user's own source that led to the fault. If the fault lies in the library, that call
    /// becomes the place of the error.
    pub(crate) fn traced(mut self, trace: &Trace, sources: &Sources) -> Self {
        let Some(call) = trace.calls().find(|&call| !sources.in_library(call)) else { return self };
        match self.labels.first() {
            Some(fault) if sources.in_library(fault.span) => {
                self.labels.insert(0, Label { span: call, message: "in this use of the library".to_owned() });
                self
            }
            _ if self.labels.iter().any(|label| label.span == call) => self,
            _ => self.label(call, "reached from here"),
        }
    }

    pub(crate) fn labels(&self) -> &[Label] {
        &self.labels
    }

    /// The notes and then the help, each after its word.
    pub(crate) fn remarks(&self) -> impl Iterator<Item = String> {
        let notes = self.notes.iter().map(|note| ("note", note));
        notes
            .chain(self.help.iter().map(|help| ("help", help)))
            .map(|(word, text)| format!("{word}: {}", text.replace('\n', "\n      ")))
    }

    pub(crate) fn spans(&self) -> impl Iterator<Item = Span> {
        self.labels.iter().map(|label| label.span)
    }

    /// Drops the first label if another lies within it on one line, where it says more by itself.
    pub(crate) fn without_overlap(mut self, sources: &Sources) -> Self {
        if let [outer, rest @ ..] = &self.labels[..] {
            let outer = sources.first_line(outer.span);
            if rest
                .iter()
                .any(|inner| outer.file == inner.span.file && outer.range().contains(&(inner.span.start as usize)))
            {
                self.labels.remove(0);
            }
        }
        self
    }

    /// The kind of fault.
    pub fn code(&self) -> Code {
        self.code
    }

    /// The fault in one line.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// Whether this keeps the program from being built.
    pub fn is_error(&self) -> bool {
        self.is_denied || self.code.id().starts_with('E')
    }

    fn severity(&self) -> &'static str {
        if self.is_error() { "error" } else { "warning" }
    }
}

impl From<Spent> for Diagnostic {
    fn from(Spent { task, place, is_too_deep }: Spent) -> Self {
        let (verb, help) = match task {
            Task::Reading => ("read", "look for a very large file, or one with very many names or errors"),
            Task::Typing => ("check its types", "look for a very large type, signature or `match` that is used often"),
            Task::Expanding => ("expand", "look for a very long loop, or a definition that uses itself more than once"),
            Task::Checking => ("check", "use fewer stages or smaller ones; `delay` and `window` cost nothing to check"),
            Task::Generating => ("turn into code", "look for a long loop or family that is written out"),
        };
        let mut error = Self::new(Code::Limit, format!("the program takes too much work to {verb}"));
        if is_too_deep {
            error = error.note(format!("with its definitions written out, it is nested {DEPTH} levels deep"));
        }
        place.into_iter().fold(error, |error, span| error.label(span, "the limit was reached here")).help(help)
    }
}

impl From<Spent> for Box<Diagnostic> {
    fn from(spent: Spent) -> Self {
        Self::new(spent.into())
    }
}

/// The chain of calls through which expansion reached a place.
#[derive(Clone, Debug, Default)]
pub(crate) struct Trace(Option<Rc<(Span, usize, Trace)>>);

impl Trace {
    pub(crate) fn call(&self, span: Span) -> Self {
        Self(Some(Rc::new((span, self.depth() + 1, self.clone()))))
    }

    pub(crate) fn depth(&self) -> usize {
        self.0.as_ref().map_or(0, |call| call.1)
    }

    /// The calls, innermost first.
    pub(crate) fn calls(&self) -> impl Iterator<Item = Span> {
        std::iter::successors(self.0.as_deref(), |call| call.2.0.as_deref()).map(|call| call.0)
    }
}

/// The diagnostics of one compilation, with the sources that they point into.
#[derive(Debug, Default)]
pub struct Report {
    pub(crate) sources: Sources,
    diagnostics: Vec<Diagnostic>,
}

impl Report {
    /// Orders the diagnostics by place, and drops repeats: a definition that is used twice fails twice.
    pub(crate) fn new(sources: Sources, mut found: Vec<Diagnostic>) -> Self {
        let key = |found: &Diagnostic| (!found.is_error(), found.labels.first().map(|label| label.span));
        found.retain(|found| !found.is_void);
        if found.iter().any(|found| found.code == Code::UnknownName) {
            // What looks unused may be what a misspelt name was meant for.
            found.retain(|found| found.code != Code::Unused);
        }
        found.sort_by_key(key);
        found.dedup_by(|a, b| key(a) == key(b) && a.title == b.title);
        let left_out = found.len().saturating_sub(ERRORS);
        found.truncate(ERRORS);
        for label in found.iter_mut().flat_map(|found| &mut found.labels) {
            label.span = sources.first_line(label.span);
        }
        if let Some(last) = found.last_mut().filter(|_| left_out > 0) {
            last.notes.push(format!("{left_out} more are not shown"));
        }
        Self { sources, diagnostics: found }
    }

    /// Makes each warning an error, and says whether there was one.
    pub(crate) fn deny_warnings(&mut self) -> bool {
        let mut warnings = self.diagnostics.iter_mut().filter(|found| !found.is_error()).peekable();
        let Some(first) = warnings.peek_mut() else { return false };
        first.notes.push("warnings are denied, so this one is an error".to_owned());
        warnings.for_each(|warning| warning.is_denied = true);
        true
    }

    /// The errors, then the warnings.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// Whether any diagnostic is an error.
    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    /// Every diagnostic as text. Empty if there are none.
    pub fn render(&self, style: Style) -> String {
        self.diagnostics.iter().map(|diagnostic| render::render(diagnostic, &self.sources, style)).collect()
    }
}

/// "did you mean …?" for the candidate that is closest to `name`, if one is close.
pub(crate) fn did_you_mean<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let (lower, tolerance) = (name.to_lowercase(), (name.len() / 3).clamp(1, 3));
    let close = work::each(candidates).filter(|candidate| candidate.len().abs_diff(name.len()) <= tolerance);
    let (distance, best) = close
        .filter(|&candidate| candidate != name && name.len() <= 64)
        .inspect(|_| work::glance(50 + name.len() * name.len()))
        .map(|candidate| (strsim::osa_distance(&lower, &candidate.to_lowercase()), candidate))
        .min()?;
    (distance <= tolerance && distance < name.len()).then(|| format!("did you mean `{best}`?"))
}

/// "`a`, `b` and `c`", cut short if there are many.
pub(crate) fn list<T: AsRef<str>>(names: impl IntoIterator<Item = T>, conjunction: &str) -> String {
    let all: Vec<_> = work::each(names).inspect(|_| work::spend(work::ALLOCATION, 1)).collect();
    let shown = if all.len() > 12 { 10 } else { all.len() };
    let mut names: Vec<_> = all[..shown].iter().map(|name| format!("`{}`", name.as_ref())).collect();
    names.extend((shown < all.len()).then(|| format!("{} more", all.len() - shown)));
    joined(&names, conjunction)
}

/// "a, b and c".
pub(crate) fn joined(names: &[String], conjunction: &str) -> String {
    match names.split_last() {
        Some((last, rest @ [_, ..])) => format!("{} {conjunction} {last}", rest.join(", ")),
        _ => names.concat(),
    }
}
