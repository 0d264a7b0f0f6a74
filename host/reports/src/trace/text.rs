//! A trace as text for people, which leaves out what it has said already.

use std::collections::HashMap;

use qre_text::{printable, quoted};
use qre_vm::format::trace::Event;

use super::section::Excerpt;
use super::value::Value;
use super::view::{Entry, View};
use super::{Setting, Step};

/// A record or an array of records with more scalars than this is shown piece by piece.
const PIECE_SCALARS: usize = 6;
/// Values go on to another line past this many characters.
const WIDTH: usize = 100;

/// What has been said of one stage of one stream.
#[derive(Debug, Default)]
pub(super) struct Said {
    /// By the name, or the path from it.
    values: HashMap<String, String>,
    waits: Vec<String>,
}

fn location(place: &Excerpt<'_>) -> String {
    format!("{}:{}", place.file, place.line)
}

fn title(view: &View<'_>) -> String {
    format!("{}{} {}", "  ".repeat(view.depth.min(8)), view.number, view.name())
}

fn width<'a>(texts: impl Iterator<Item = &'a String>) -> usize {
    texts.map(|text| text.chars().count()).max().unwrap_or(0).min(WIDTH)
}

fn finished(lines: Vec<String>) -> String {
    lines.iter().map(|line| printable(line.trim_end()) + "\n").collect()
}

pub(super) fn header(views: &[View<'_>], params: &[Setting<'_>]) -> String {
    let shown = views[1..].iter().filter(|view| view.is_shown);
    let titles: Vec<_> = shown.clone().map(title).collect();
    let width = width(titles.iter());
    let mut lines = vec![format!("trace of {} at {}", views[0].name(), location(&views[0].stage.place))];
    lines.extend(
        titles.iter().zip(shown).map(|(title, view)| format!("{title:width$}  {}", location(&view.stage.place))),
    );
    lines.extend(params.iter().map(|(name, kind, cell)| format!("  param {name} = {}", Value::Scalar(kind, *cell))));
    finished(lines)
}

/// `said` has an entry for each stage of the step's stream.
pub(super) fn step(step: &Step<'_>, said: &mut HashMap<usize, Said>) -> String {
    let flow = |entry: &Entry<'_>| match &entry.output {
        Some(output) => format!("{} -> {output}", entry.input),
        None => entry.input.to_string(),
    };
    let key = step.key.map(|key| format!(" of {}", quoted(key))).unwrap_or_default();
    let time = step.time.map(|time| format!(" at {time:.3} s")).unwrap_or_default();
    let mut lines = vec![String::new(), format!("sample {}{key}{time}: {}", step.sample, flow(&step.whole))];
    for entry in &step.entries {
        lines.push(format!("{}: {}", title(entry.view), flow(entry)));
        let (details, indent) = (details(entry, said.entry(entry.index).or_default()), entry.view.depth.min(8));
        let width = width(details.iter().map(|detail| &detail.0));
        lines.extend(details.iter().map(|(place, text)| format!("{}{place:width$}  {text}", "  ".repeat(indent + 2))));
    }
    finished(lines)
}

/// The lines below a stage's own, each with its place.
fn details(entry: &Entry<'_>, said: &mut Said) -> Vec<(String, String)> {
    let (mut lines, mut waits, mut told) = (Vec::new(), Vec::new(), Vec::new());
    let item = (entry.input.scalars() > 1).then(|| format!(" = {}", entry.input));
    let shortened = |news: String| match item.as_ref().and_then(|item| news.strip_suffix(item)) {
        Some(name) => format!("{name} = the item"),
        None => news,
    };
    for (note, values) in &entry.passed {
        let (place, text) = (location(&note.place), note.place.text);
        let named = || note.values.iter().map(|slot| slot.name).zip(values);
        let (lead, parts) = match note.event {
            Event::Waits => {
                waits.extend(Some(text.to_owned()).filter(|text| !waits.contains(text)));
                continue;
            }
            Event::Tested => {
                let sides: Vec<_> = named().skip(1).map(|(name, value)| format!("{name} = {value}")).collect();
                (format!("{text} is {}{}", values[0], if sides.is_empty() { "" } else { ":" }), sides)
            }
            Event::Took => {
                let news = named().flat_map(|(name, value)| said.news(name, value, &mut told, false));
                let news: Vec<_> = news.collect();
                (format!("took {text}{}", if news.is_empty() { "" } else { ":" }), news)
            }
            event => {
                let news = named().flat_map(|(name, value)| said.news(name, value, &mut told, event == Event::Bound));
                match news.map(shortened).collect::<Vec<_>>() {
                    news if news.is_empty() => continue,
                    news => (if event == Event::Next { "next" } else { "let" }.to_owned(), news),
                }
            }
        };
        let wrapped = wrapped(place, lead, parts);
        if !lines.windows(wrapped.len()).any(|earlier| earlier == wrapped) {
            lines.extend(wrapped);
        }
    }
    if entry.stopped {
        lines.push((location(&entry.view.stage.place), "stopped for good: no atom takes this item".into()));
    } else if waits != said.waits {
        let first = entry.passed.iter().find(|passed| passed.0.event == Event::Waits);
        lines.extend(
            first.into_iter().flat_map(|first| wrapped(location(&first.0.place), "waits for".into(), waits.clone())),
        );
        said.waits = waits;
    }
    lines
}

fn wrapped(place: String, lead: String, parts: Vec<String>) -> Vec<(String, String)> {
    let mut lines = vec![(place, lead)];
    for (index, part) in parts.iter().enumerate() {
        let (last, comma) = (lines.len() - 1, if index + 1 < parts.len() { "," } else { "" });
        let used = lines[last].1.chars().count();
        if used + part.chars().count() > WIDTH && used > "next".len() {
            lines.push((String::new(), format!("    {part}{comma}")));
        } else {
            lines[last].1 += &format!(" {part}{comma}");
        }
    }
    lines
}

impl Said {
    /// The pieces of a value that differ from what was last said under its name. With `again`, a value of one piece is
    /// said in any case, unless it is among those `told` in this step.
    fn news(&mut self, name: &str, value: &Value<'_>, told: &mut Vec<String>, again: bool) -> Vec<String> {
        let mut all = Vec::new();
        pieces(name.to_owned(), value, &mut all);
        let again = again && all.len() == 1 && !told.iter().any(|told| told == name);
        all.retain(|(path, text)| self.values.insert(path.clone(), text.clone()).as_ref() != Some(text) || again);
        told.extend((!all.is_empty()).then(|| name.to_owned()));
        let neighbours = |a: &(String, String), b: &(String, String)| {
            a.1 == b.1 && element(&a.0).zip(element(&b.0)).is_some_and(|(a, b)| (a.0, a.1 + 1) == b)
        };
        let say = |run: &[(String, String)]| match element(&run[0].0).filter(|_| run.len() > 1) {
            Some((array, first)) => format!("{array}[{first}..{}] = {}", first + run.len(), run[0].1),
            None => format!("{} = {}", run[0].0, run[0].1),
        };
        all.chunk_by(neighbours).map(say).collect()
    }
}

/// The array and the index of a path that ends in one.
fn element(path: &str) -> Option<(&str, usize)> {
    let (array, index) = path.strip_suffix(']')?.rsplit_once('[')?;
    Some((array, index.parse::<u32>().ok()? as usize))
}

fn pieces(path: String, value: &Value<'_>, all: &mut Vec<(String, String)>) {
    match value {
        Value::Record(fields) if value.scalars() > PIECE_SCALARS => {
            fields.iter().for_each(|(name, field)| pieces(format!("{path}.{name}"), field, all));
        }
        Value::Array(len, elements) if value.scalars() > PIECE_SCALARS.max(elements.len()) => {
            Value::shown(*len, elements).for_each(|(at, element)| pieces(format!("{path}[{at}]"), element, all));
        }
        _ => all.push((path, value.to_string())),
    }
}
