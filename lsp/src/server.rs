//! The course of a session: the handshake, and each message after it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use lsp_server::{Connection, ErrorCode, Message, Notification, ProtocolError, Request, Response};
use lsp_types::notification::{
    self, DidChangeTextDocument, DidChangeWatchedFiles, DidCloseTextDocument, DidOpenTextDocument, DidSaveTextDocument,
    Exit, Notification as _, ShowMessage,
};
use lsp_types::request::{
    self, Completion, DocumentSymbolRequest, Formatting, GotoDefinition, HoverRequest, Request as _, Shutdown,
};
use lsp_types::{MessageType, ShowMessageParams, TextDocumentSyncKind, Uri};
use serde_json::{Value, json};

use crate::answers;
use crate::checker::{self, Job};
use crate::documents::Documents;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ending {
    /// After a `shutdown` request.
    Orderly,
    Abrupt,
}

pub(crate) fn run(connection: Connection) -> Result<Ending, ProtocolError> {
    let (connection, mut documents, mut ending) = (Arc::new(connection), Documents::default(), Ending::Abrupt);
    let (id, params) = connection.initialize_start()?;
    connection.initialize_finish(id, introduction())?;
    let checker = checker::start(&connection, rate(&params["initializationOptions"]["rate"], &connection));
    for message in &connection.receiver {
        match message {
            Message::Request(request) => {
                let response = match ending {
                    Ending::Orderly => refusal(&request, ErrorCode::InvalidRequest, "the server has been shut down"),
                    Ending::Abrupt => respond(&request, &documents),
                };
                if request.method == Shutdown::METHOD {
                    ending = Ending::Orderly;
                }
                // If the client has gone, the loop ends by itself.
                let _ = connection.sender.send(response.into());
            }
            Message::Notification(notification) if notification.method == Exit::METHOD => break,
            Message::Notification(notification) => {
                if let Some(changed) = apply(notification, &mut documents) {
                    let _ = checker.send(Job { documents: documents.clone(), changed });
                }
            }
            Message::Response(_) => {}
        }
    }
    Ok(ending)
}

fn introduction() -> Value {
    json!({
        "serverInfo": { "name": "qrec", "version": env!("CARGO_PKG_VERSION") },
        "capabilities": {
            "textDocumentSync": { "openClose": true, "change": TextDocumentSyncKind::FULL, "save": true },
            "hoverProvider": true,
            "definitionProvider": true,
            "completionProvider": { "triggerCharacters": ["."] },
            "documentFormattingProvider": true,
            "documentSymbolProvider": true,
        },
    })
}

/// The `rate` option. The user is told of one that is not a rate.
fn rate(option: &Value, connection: &Connection) -> Option<f64> {
    let rate = option.as_f64().filter(|&rate| rate > 0.0);
    if rate.is_none() && !option.is_null() {
        let message = format!("qrec ignores the option `rate`: {option} is not a number of hertz above 0");
        let params = ShowMessageParams { typ: MessageType::WARNING, message };
        let _ = connection.sender.send(Notification::new(ShowMessage::METHOD.to_owned(), params).into());
    }
    rate
}

fn respond(request: &Request, documents: &Documents) -> Response {
    match &*request.method {
        HoverRequest::METHOD => answer::<HoverRequest>(request, documents, answers::hover),
        GotoDefinition::METHOD => answer::<GotoDefinition>(request, documents, answers::definition),
        Completion::METHOD => answer::<Completion>(request, documents, answers::completion),
        Formatting::METHOD => answer::<Formatting>(request, documents, answers::formatting),
        DocumentSymbolRequest::METHOD => answer::<DocumentSymbolRequest>(request, documents, answers::symbols),
        Shutdown::METHOD => Response::new_ok(request.id.clone(), ()),
        method => refusal(request, ErrorCode::MethodNotFound, format!("`{method}` is not supported")),
    }
}

/// A panic, which would be a bug, fails one request and not the session.
fn answer<R: request::Request>(
    request: &Request,
    documents: &Documents,
    work: fn(&Documents, R::Params) -> Result<R::Result, String>,
) -> Response {
    let params = match serde_json::from_value(request.params.clone()) {
        Ok(params) => params,
        Err(error) => return refusal(request, ErrorCode::InvalidParams, error),
    };
    match catch_unwind(AssertUnwindSafe(|| work(documents, params))) {
        Ok(Ok(result)) => Response::new_ok(request.id.clone(), result),
        Ok(Err(message)) => refusal(request, ErrorCode::RequestFailed, message),
        Err(_) => refusal(request, ErrorCode::InternalError, "the compiler failed on this file, which is a bug in it"),
    }
}

fn refusal(request: &Request, code: ErrorCode, message: impl ToString) -> Response {
    Response::new_err(request.id.clone(), code as i32, message.to_string())
}

/// If the notification calls for a new check, gives the file whose text it changed, if any.
fn apply(notification: Notification, documents: &mut Documents) -> Option<Option<Uri>> {
    let (uri, version, text) = match &*notification.method {
        DidOpenTextDocument::METHOD => {
            let opened = params::<DidOpenTextDocument>(notification)?.text_document;
            (opened.uri, opened.version, opened.text)
        }
        DidChangeTextDocument::METHOD => {
            let mut params = params::<DidChangeTextDocument>(notification)?;
            (params.text_document.uri, params.text_document.version, params.content_changes.pop()?.text)
        }
        DidCloseTextDocument::METHOD => {
            documents.close(&params::<DidCloseTextDocument>(notification)?.text_document.uri);
            return Some(None);
        }
        DidSaveTextDocument::METHOD | DidChangeWatchedFiles::METHOD => return Some(None),
        _ => return None,
    };
    documents.set(uri.clone(), version, &text);
    Some(Some(uri))
}

/// A notification cannot be answered, so one that is malformed goes to the log.
fn params<N: notification::Notification>(notification: Notification) -> Option<N::Params> {
    serde_json::from_value(notification.params).inspect_err(|error| eprintln!("ignored {}: {error}", N::METHOD)).ok()
}
