//! The answer to each request, in the protocol's terms.

use lsp_types::{
    CompletionItem, CompletionItemKind, CompletionItemLabelDetails, CompletionParams, CompletionResponse,
    DocumentFormattingParams, DocumentSymbol, DocumentSymbolParams, DocumentSymbolResponse, Documentation,
    GotoDefinitionParams, GotoDefinitionResponse, Hover, HoverContents, HoverParams, MarkupContent, MarkupKind,
    SymbolKind, TextEdit,
};
use qre_compiler::editor::{self, Completion, Kind, Position, Symbol};
use qre_compiler::{Code, Style};

use crate::documents::{Documents, modules_in, path_of};
use crate::places::{location, position, range};

/// An error is a message for the user.
pub(crate) type Answer<T> = Result<Option<T>, String>;

pub(crate) fn hover(documents: &Documents, params: HoverParams) -> Answer<Hover> {
    let at = params.text_document_position_params;
    let found = editor::hover(&path_of(&at.text_document.uri), documents, position(at.position));
    Ok(found.map(|(place, description)| {
        let code = match &description.declaration[..] {
            "" => String::new(),
            declaration => format!("```qre\n{declaration}\n```\n\n"),
        };
        let contents = HoverContents::Markup(markdown((code + &description.docs).trim_end()));
        Hover { contents, range: Some(range(place.start, place.end)) }
    }))
}

pub(crate) fn definition(documents: &Documents, params: GotoDefinitionParams) -> Answer<GotoDefinitionResponse> {
    let at = params.text_document_position_params;
    let place = editor::definition(&path_of(&at.text_document.uri), documents, position(at.position));
    let found = place.map(|place| location(&place, documents)).transpose().map_err(|error| error.to_string())?;
    Ok(found.map(GotoDefinitionResponse::Scalar))
}

pub(crate) fn completion(documents: &Documents, params: CompletionParams) -> Answer<CompletionResponse> {
    let (uri, cursor) =
        (params.text_document_position.text_document.uri, position(params.text_document_position.position));
    let Some(found) = editor::complete(&path_of(&uri), documents, &modules_in, cursor) else { return Ok(None) };
    let items = found.choices.into_iter().enumerate().map(|(rank, Completion { text, description, import })| {
        let (module, edit) = import.map(|(module, at, text)| (module, TextEdit::new(range(at, at), text))).unzip();
        CompletionItem {
            label: text.trim_end().to_owned(),
            label_details: module.map(|module| CompletionItemLabelDetails { detail: None, description: Some(module) }),
            kind: Some(kinds(description.kind).0),
            detail: Some(description.declaration).filter(|text| !text.is_empty()),
            documentation: (!description.docs.is_empty())
                .then(|| Documentation::MarkupContent(markdown(&description.docs))),
            sort_text: Some(format!("{rank:06}")),
            text_edit: Some(TextEdit::new(range(found.start, cursor), text).into()),
            additional_text_edits: edit.map(|edit| vec![edit]),
            ..CompletionItem::default()
        }
    });
    Ok(Some(CompletionResponse::Array(items.collect())))
}

pub(crate) fn symbols(documents: &Documents, params: DocumentSymbolParams) -> Answer<DocumentSymbolResponse> {
    let symbols = editor::symbols(&path_of(&params.text_document.uri), documents);
    Ok(Some(DocumentSymbolResponse::Nested(symbols.into_iter().map(symbol).collect())))
}

/// A syntax error is shown as a diagnostic already, and is no reason to interrupt a save.
pub(crate) fn formatting(documents: &Documents, params: DocumentFormattingParams) -> Answer<Vec<TextEdit>> {
    let Some(document) = documents.get(&path_of(&params.text_document.uri)) else { return Ok(None) };
    match qre_compiler::format(&document.path, document.text.as_bytes()) {
        Ok(formatted) => Ok(String::from_utf8(formatted).ok().map(|new| Vec::from_iter(edit(&document.text, &new)))),
        Err(report) if report.diagnostics().iter().any(|error| matches!(error.code(), Code::Syntax | Code::Claim)) => {
            Ok(None)
        }
        Err(report) => Err(report.render(Style::Short).trim_end().to_owned()),
    }
}

/// Replaces the lines from the first that differs to the last, so that marks and folds outside them stay.
fn edit(old: &str, new: &str) -> Option<TextEdit> {
    let same = |(a, b): (&str, &str)| (a == b).then_some(a.len());
    let start: usize = old.split_inclusive('\n').zip(new.split_inclusive('\n')).map_while(same).sum();
    let backward = old[start..].split_inclusive('\n').rev().zip(new[start..].split_inclusive('\n').rev());
    let end: usize = backward.map_while(same).sum();
    let at = |offset: usize| {
        let before = old[..offset].replace("\r\n", "\n").replace('\r', "\n");
        Position::of(&before, before.len())
    };
    (old != new).then(|| TextEdit::new(range(at(start), at(old.len() - end)), new[start..new.len() - end].to_owned()))
}

fn symbol(Symbol { name, kind, place, extent, members }: Symbol) -> DocumentSymbol {
    #[allow(deprecated, reason = "the field has to be given a value")]
    DocumentSymbol {
        name,
        detail: None,
        kind: kinds(kind).1,
        tags: None,
        deprecated: None,
        range: range(extent.start, extent.end),
        selection_range: range(place.start, place.end),
        children: Some(members.into_iter().map(symbol).collect()),
    }
}

fn kinds(kind: Kind) -> (CompletionItemKind, SymbolKind) {
    use {CompletionItemKind as C, SymbolKind as S};
    match kind {
        Kind::Local | Kind::Param => (C::VARIABLE, S::VARIABLE),
        Kind::Argument => (C::PROPERTY, S::PROPERTY),
        Kind::Field => (C::FIELD, S::FIELD),
        Kind::Variant => (C::ENUM_MEMBER, S::ENUM_MEMBER),
        Kind::Const => (C::CONSTANT, S::CONSTANT),
        Kind::Function | Kind::Query | Kind::Stream => (C::FUNCTION, S::FUNCTION),
        Kind::Type => (C::STRUCT, S::STRUCT),
        Kind::Enum => (C::ENUM, S::ENUM),
        Kind::Module => (C::MODULE, S::MODULE),
        Kind::Test => (C::METHOD, S::METHOD),
        Kind::Keyword => (C::KEYWORD, S::KEY),
    }
}

fn markdown(text: &str) -> MarkupContent {
    MarkupContent { kind: MarkupKind::Markdown, value: text.to_owned() }
}
