//! Diagnostics for other programs to read. `docs/compiling.md` describes the fields.

use serde_json::{Value, json};

use super::{Diagnostic, Label};
use crate::source::{Sources, Span};

pub(super) fn object(diagnostic: &Diagnostic, sources: &Sources) -> Value {
    let labels: Vec<_> = diagnostic.labels.iter().map(|each| label(each, sources)).collect();
    json!({
        "code": diagnostic.code.id(),
        "severity": diagnostic.severity(),
        "message": diagnostic.title,
        "labels": labels,
        "notes": diagnostic.notes,
        "help": diagnostic.help,
    })
}

fn label(&Label { span, ref message }: &Label, sources: &Sources) -> Value {
    let file = sources.file(span.file);
    let place = |at: u32| {
        let (line, column) = sources.position(Span { start: at, ..span });
        json!({ "line": line, "column": column, "byte": file.encoding.offset(&file.text, at as usize) })
    };
    json!({
        "file": file.path.to_string_lossy(),
        "library": sources.in_library(span),
        "start": place(span.start),
        "end": place(span.end),
        "message": message,
    })
}
