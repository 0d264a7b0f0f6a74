//! A trace as JSON Lines for tools, which leaves nothing out.

use qre_text::Type;
use qre_vm::format::trace::Event;

use super::section::{Excerpt, Note};
use super::value::{Value, json_array, json_object, json_scalar};
use super::view::{Entry, View};
use super::{Setting, Step};
use crate::output::json_text;

type Members = Vec<(&'static str, String)>;

fn place(place: &Excerpt<'_>) -> Members {
    let (file, text) = (json_text(place.file), json_text(place.text));
    vec![("text", text), ("file", file), ("line", place.line.to_string()), ("column", place.column.to_string())]
}

pub(super) fn header(views: &[View<'_>], params: &[Setting<'_>]) -> String {
    let stage = |view: &View<'_>| {
        let lane = Some(view.stage.label).filter(|label| !label.is_empty()).map(|label| ("lane", json_text(label)));
        json_object([("stage", json_text(&view.number))].into_iter().chain(lane).chain(place(&view.stage.place)))
    };
    let params = params.iter().map(|(name, kind, cell)| (*name, json_scalar(kind, *cell)));
    json_object([("stages", json_array(views[1..].iter().map(stage))), ("params", json_object(params))]) + "\n"
}

pub(super) fn step(step: &Step<'_>) -> String {
    let mut members = Members::from_iter(step.key.map(|key| ("key", json_text(key))));
    members.push(("sample", step.sample.to_string()));
    members.extend(step.time.map(|time| ("time", json_scalar(&Type::Float, time.into()))));
    members.extend(flow(&step.whole));
    members.push(("stages", json_array(step.entries.iter().map(entry))));
    json_object(members) + "\n"
}

fn flow(entry: &Entry<'_>) -> impl Iterator<Item = (&'static str, String)> {
    [("input", entry.input.json())].into_iter().chain(entry.output.as_ref().map(|output| ("output", output.json())))
}

fn entry(entry: &Entry<'_>) -> String {
    let mut members = vec![("stage", json_text(&entry.view.number))];
    members.extend(flow(entry));
    members.push(("events", json_array(entry.passed.iter().map(|(note, values)| event(note, values)))));
    members.extend(entry.stopped.then(|| ("stopped", true.to_string())));
    json_object(members)
}

fn event(note: &Note<'_>, values: &[Value<'_>]) -> String {
    let name = match note.event {
        Event::Took => "took",
        Event::Tested => "test",
        Event::Bound => "let",
        Event::Next => "next",
        _ => "waits",
    };
    let mut named = note.values.iter().zip(values).map(|(slot, value)| (slot.name, value.json()));
    let mut members = [vec![("event", json_text(name))], place(&note.place)].concat();
    if note.event == Event::Tested {
        members.extend(named.next().map(|result| ("result", result.1)));
    }
    members.push(("values", json_object(named)));
    json_object(members)
}
