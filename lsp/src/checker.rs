//! The thread that checks the open files, and publishes their diagnostics and those of what they import.

#![allow(clippy::mutable_key_type, reason = "a `Uri` caches its parts, but is ordered by its text")]

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Weak};

use lsp_server::{Connection, Notification};
use lsp_types::notification::{Notification as _, PublishDiagnostics};
use lsp_types::{
    Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity, DiagnosticTag, Location, NumberOrString,
    PublishDiagnosticsParams, Range, Uri,
};
use qre_compiler::editor::{Problem, problems};
use qre_compiler::{Code, Options};

use crate::documents::{Document, Documents};
use crate::places::location;

/// The open files after a change, and the file that changed.
pub(crate) struct Job {
    pub(crate) documents: Documents,
    pub(crate) changed: Option<Uri>,
}

/// The thread holds the connection weakly, so that the server can exit in the middle of a check.
pub(crate) fn start(connection: &Arc<Connection>, rate: Option<f64>) -> Sender<Job> {
    let (sender, jobs) = channel();
    let mut options = Options::default();
    options.rate = rate;
    let checker =
        Checker { connection: Arc::downgrade(connection), options, found: BTreeMap::new(), shown: BTreeMap::new() };
    std::thread::spawn(move || checker.run(&jobs));
    sender
}

struct Checker {
    connection: Weak<Connection>,
    options: Options,
    /// What the last check of each open file found, in that file or another.
    found: BTreeMap<Uri, Vec<(Uri, Diagnostic)>>,
    /// What the editor has for each file, and for which version.
    shown: BTreeMap<Uri, (Option<i32>, Vec<Diagnostic>)>,
}

impl Checker {
    /// Any open file may import the one that changed, so all are checked, that one first. A newer job cuts in.
    fn run(mut self, jobs: &Receiver<Job>) {
        let mut next = jobs.recv().ok();
        while let Some(job) = next.take() {
            let Job { documents, changed } = jobs.try_iter().last().unwrap_or(job);
            let mut order: Vec<_> = documents.iter().collect();
            order.sort_by_key(|document| Some(&document.uri) != changed.as_ref());
            self.found.retain(|uri, _| order.iter().any(|document| document.uri == *uri));
            // What other files found in the changed one is out of date.
            self.found.values_mut().for_each(|found| found.retain(|(uri, _)| Some(uri) != changed.as_ref()));
            if order.is_empty() {
                self.publish(&documents);
            }
            for document in order {
                let found = self.check(document, &documents);
                self.found.insert(document.uri.clone(), found);
                next = jobs.try_recv().ok();
                if next.is_some() {
                    break;
                }
                self.publish(&documents);
            }
            next = next.or_else(|| jobs.recv().ok());
        }
    }

    fn check(&self, document: &Document, documents: &Documents) -> Vec<(Uri, Diagnostic)> {
        let Ok(checked) =
            catch_unwind(AssertUnwindSafe(|| qre_compiler::check(&document.path, documents, &self.options)))
        else {
            let message = "the compiler failed on this file, which is a bug in it".to_owned();
            return vec![(document.uri.clone(), Diagnostic::new_simple(Range::default(), message))];
        };
        let found = problems(&checked.report).into_iter().map(|mut problem| {
            if let (Some(rate), Code::Requirement | Code::OutOfRange) = (checked.assumed_rate, problem.code) {
                problem.remarks.push(format!("note: checked at {rate} Hz; the server's `rate` option chooses another"));
            }
            diagnostic(problem, document, documents)
        });
        found.collect()
    }

    /// Sends the diagnostics of each file for which they, or its version, have changed.
    fn publish(&mut self, documents: &Documents) {
        let version =
            |uri: &Uri| documents.iter().find(|document| document.uri == *uri).map(|document| document.version);
        let known = self.found.keys().chain(self.shown.keys());
        let mut files: BTreeMap<_, _> = known.map(|uri| (uri.clone(), (version(uri), Vec::new()))).collect();
        for (uri, diagnostic) in self.found.values().flatten() {
            let (_, diagnostics) = files.entry(uri.clone()).or_insert_with(|| (version(uri), Vec::new()));
            if !diagnostics.contains(diagnostic) {
                diagnostics.push(diagnostic.clone());
            }
        }
        let Some(connection) = self.connection.upgrade() else { return };
        for (uri, (version, diagnostics)) in files.iter().filter(|&(uri, state)| self.shown.get(uri) != Some(state)) {
            let params = PublishDiagnosticsParams::new(uri.clone(), diagnostics.clone(), *version);
            // If the client has gone, the other thread finds out and ends the server.
            let _ = connection.sender.send(Notification::new(PublishDiagnostics::METHOD.to_owned(), params).into());
        }
        files.retain(|_, (version, diagnostics)| version.is_some() || !diagnostics.is_empty());
        self.shown = files;
    }
}

/// A problem without a place outside the library is shown at the start of the file that was checked.
fn diagnostic(problem: Problem, checked: &Document, documents: &Documents) -> (Uri, Diagnostic) {
    let mut labels = problem.labels.into_iter().peekable();
    let primary = labels.next_if(|(place, _)| !place.in_library);
    let (place, label) = primary.and_then(|(place, label)| Some((location(&place, documents).ok()?, label))).unzip();
    let Location { uri, range } = place.unwrap_or_else(|| Location::new(checked.uri.clone(), Range::default()));
    let related = labels.filter_map(|(place, message)| {
        Some(DiagnosticRelatedInformation { location: location(&place, documents).ok()?, message })
    });
    let diagnostic = Diagnostic {
        range,
        severity: Some(if problem.is_error { DiagnosticSeverity::ERROR } else { DiagnosticSeverity::WARNING }),
        code: Some(NumberOrString::String(problem.code.id().to_owned())),
        source: Some("qrec".to_owned()),
        message: [problem.title].into_iter().chain(label).chain(problem.remarks).collect::<Vec<_>>().join("\n"),
        related_information: Some(related.collect()),
        tags: (problem.code == Code::Unused).then(|| vec![DiagnosticTag::UNNECESSARY]),
        ..Diagnostic::default()
    };
    (uri, diagnostic)
}
