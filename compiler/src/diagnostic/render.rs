//! Diagnostics as text: `ariadne` for people, `codespan-reporting` for logs and editors.

use ariadne::{CharSet, Color, Config, IndexType, ReportKind};
use codespan_reporting::files::SimpleFiles;
use codespan_reporting::{diagnostic as codespan, term};

use super::Diagnostic;
use crate::source::Sources;

/// A longer line, which only a generator writes, is not shown.
const WIDEST_LINE: usize = 500;
/// Drawing reads the whole file for each diagnostic, so a file of more bytes gets plain excerpts.
const LARGEST_DRAWN: usize = 128 << 10;

/// How to print diagnostics.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Style {
    /// Source excerpts with drawn labels.
    Rich,
    /// The same, in a terminal's colours.
    Colored,
    /// Source excerpts marked with ASCII characters.
    Plain,
    /// One line for each, as `file:line:column: error[code]: title`.
    Short,
    /// One line for each, as a JSON object with the code, the message, the labels' places, the notes and the help.
    Json,
}

pub(super) fn render(diagnostic: &Diagnostic, sources: &Sources, style: Style) -> String {
    let is_drawable = !diagnostic.labels.is_empty()
        && diagnostic.spans().all(|span| sources.file(span.file).text.len() <= LARGEST_DRAWN);
    let text = match style {
        Style::Json => return format!("{}\n", super::json::object(diagnostic, sources)),
        _ if style != Style::Short && diagnostic.spans().any(|span| sources.line_bytes(span) > WIDEST_LINE) => {
            plain(diagnostic, sources, true).map(|text| text + &indented_remarks(diagnostic))
        }
        Style::Rich | Style::Colored if is_drawable => drawn(diagnostic, sources, style == Style::Colored),
        _ => plain(diagnostic, sources, style == Style::Short),
    };
    let text = text.unwrap_or_else(|| diagnostic.title.clone());
    let mut lines: String = text.trim_end().lines().flat_map(|line| [line.trim_end(), "\n"]).collect();
    if style != Style::Short {
        lines.push('\n');
    }
    lines
}

fn drawn(diagnostic: &Diagnostic, sources: &Sources, colored: bool) -> Option<String> {
    let place = |label: &super::Label| (sources.file(label.span.file).path.display().to_string(), label.span.range());
    let color = if diagnostic.is_error() { Color::Red } else { Color::Yellow };
    let heading = format!("{}[{}]", diagnostic.severity(), diagnostic.code.id());
    let config = Config::new().with_color(colored).with_index_type(IndexType::Byte).with_char_set(CharSet::Unicode);
    let mut report = ariadne::Report::build(ReportKind::Custom(&heading, color), place(diagnostic.labels.first()?))
        .with_config(config)
        .with_message(&diagnostic.title);

    // In the order of the source, the fault's own file first, so that each file is drawn once.
    let primary = &diagnostic.labels[0];
    let mut labels: Vec<_> = diagnostic.labels.iter().collect();
    labels.sort_by_key(|label| (label.span.file != primary.span.file, label.span));
    for (order, label) in labels.into_iter().enumerate() {
        let color = if std::ptr::eq(label, primary) { color } else { Color::Blue };
        let drawn = ariadne::Label::new(place(label)).with_message(&label.message).with_order(order as i32);
        report.add_label(drawn.with_color(color));
    }
    let mut bytes = Vec::new();
    let files = diagnostic.spans().map(|span| sources.file(span.file));
    let files = files.map(|file| (file.path.display().to_string(), file.text.as_str()));
    report.finish().write(ariadne::sources(files), &mut bytes).ok()?;

    // The reason comes before the advice, which is not the order that the library would give them.
    let mut text = String::from_utf8(bytes).ok()?;
    if !colored {
        text = text.replace(&format!("\x1b[31m{heading}:\x1b[0m"), &format!("{heading}:"));
        text = text.replace(&format!("\x1b[33m{heading}:\x1b[0m"), &format!("{heading}:"));
    }
    Some(text + &indented_remarks(diagnostic))
}

fn indented_remarks(diagnostic: &Diagnostic) -> String {
    diagnostic.remarks().flat_map(|remark| ["  ".to_owned(), remark.replace('\n', "\n  "), "\n".to_owned()]).collect()
}

fn plain(diagnostic: &Diagnostic, sources: &Sources, short: bool) -> Option<String> {
    let mut files = SimpleFiles::new();
    for file in &sources.files {
        files.add(file.path.display().to_string(), file.text.as_str());
    }
    let severity = if diagnostic.is_error() { codespan::Severity::Error } else { codespan::Severity::Warning };
    let labels = diagnostic.labels.iter().enumerate().map(|(index, label)| {
        let style = if index == 0 { codespan::LabelStyle::Primary } else { codespan::LabelStyle::Secondary };
        codespan::Label::new(style, label.span.file.index(), label.span.range()).with_message(&label.message)
    });
    let converted = codespan::Diagnostic::new(severity)
        .with_code(diagnostic.code.id())
        .with_message(&diagnostic.title)
        .with_labels(labels.collect())
        .with_notes(diagnostic.remarks().collect());
    let display_style = if short { term::DisplayStyle::Short } else { term::DisplayStyle::Rich };
    let config = term::Config { display_style, chars: term::Chars::ascii(), ..term::Config::default() };
    term::emit_into_string(&config, &files, &converted).ok()
}
