//! Which stages and notes a trace shows, and what they say in one step.

use qre_machine::{Error, Result};
use qre_text::{listed, quoted};
use qre_vm::format::trace::Event;

use super::TraceOptions;
use super::section::{Note, Stage};
use super::value::{Record, Value};

/// A stage with how it is shown.
#[derive(Debug)]
pub(super) struct View<'a> {
    pub(super) stage: Stage<'a>,
    /// Such as `2.1` for the first stage within the second. It is empty for the whole program.
    pub(super) number: String,
    pub(super) depth: usize,
    pub(super) is_shown: bool,
}

/// What one stage did with an item.
pub(super) struct Entry<'a> {
    pub(super) index: usize,
    pub(super) view: &'a View<'a>,
    pub(super) input: Value<'a>,
    pub(super) output: Option<Value<'a>>,
    /// The other notes that runs passed, with their values.
    pub(super) passed: Vec<(&'a Note<'a>, Vec<Value<'a>>)>,
    pub(super) stopped: bool,
}

/// A way through a stage: where each note is and how each test went, and then whether there was an output.
pub(super) type Path = (Vec<(Event, u32, u32, bool)>, bool);

impl<'a> View<'a> {
    pub(super) fn all(stages: Vec<Stage<'a>>, options: &TraceOptions) -> Result<Vec<Self>> {
        let (mut views, mut children, mut chosen) = (Vec::<Self>::new(), vec![0; stages.len()], Vec::new());
        for stage in stages {
            let (mut number, mut depth) = (String::new(), 0);
            if let Some(parent) = views.get(stage.parent) {
                children[stage.parent] += 1;
                depth = parent.depth + 1;
                number = format!("{}{}{}", parent.number, if depth > 1 { "." } else { "" }, children[stage.parent]);
            }
            let mut view = Self { stage, number, depth, is_shown: false };
            let is_chosen = options.stages.iter().any(|name| view.is_called(name))
                || chosen.get(view.stage.parent).is_some_and(|&is_chosen| is_chosen);
            view.is_shown = is_chosen || options.stages.is_empty() && (depth <= 1 || !view.stage.place.in_library);
            view.drop_notes(is_chosen, options.functions);
            chosen.push(is_chosen);
            views.push(view);
        }
        match options.stages.iter().find(|name| !views.iter().any(|view| view.is_called(name))) {
            Some(name) => {
                let outermost = views.iter().filter(|view| view.depth == 1);
                let list = listed(outermost.map(|view| format!("{} {}", view.number, quoted(&view.name()))));
                Err(Error::usage(format!("the program has no stage {}", quoted(name)))
                    .suggest(name, views.iter().flat_map(Self::words))
                    .with_help(format!("its outermost stages are {list}")))
            }
            None => Ok(views),
        }
    }

    /// Its source text, after its name as a lane.
    pub(super) fn name(&self) -> String {
        let (label, text) = (self.stage.label, self.stage.place.text);
        if label.is_empty() || label == text { text.to_owned() } else { format!("{label}: {text}") }
    }

    /// Its name as a lane, and that of the definition that it uses.
    fn words(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let path = self.stage.place.text.split(|c: char| !(c.is_alphanumeric() || "_.".contains(c))).next();
        let words = [Some(self.stage.label), path.and_then(|path| path.rsplit('.').next())];
        words.into_iter().flatten().filter(|word| word.starts_with(|c: char| !c.is_ascii_digit()))
    }

    fn is_called(&self, name: &str) -> bool {
        !name.is_empty() && (self.number == name || self.stage.place.text == name || self.words().any(|it| it == name))
    }

    /// A library query with one atom, such as `map`, has nothing to tell unless it is asked for.
    fn drop_notes(&mut self, is_chosen: bool, shows_functions: bool) {
        let has_one_atom = self.stage.notes.iter().filter(|note| note.event == Event::Took).count() == 1;
        let is_quiet =
            |note: &Note<'_>| if note.place.in_function { !shows_functions } else { has_one_atom && !is_chosen };
        let is_port = |note: &Note<'_>| matches!(note.event, Event::Input | Event::Output);
        self.stage.notes.retain(|note| is_port(note) || !(note.place.in_library && is_quiet(note)));
    }

    pub(super) fn got_item(&self, record: Record<'_>) -> bool {
        self.stage.notes.iter().any(|note| note.event == Event::Input && record.cells[note.flag].bool())
    }

    /// `None` if the stage got no item.
    pub(super) fn entry(&'a self, index: usize, record: Record<'a>, stopped: bool) -> Option<Entry<'a>> {
        let (mut input, mut output, mut passed) = (None, None, Vec::new());
        for note in self.stage.notes.iter().filter(|note| record.cells[note.flag].bool()) {
            let mut values = note.values.iter().map(|slot| record.value(slot.shape, &slot.leaves));
            match note.event {
                Event::Input => input = values.next(),
                Event::Output => output = values.next(),
                _ => passed.push((note, values.collect())),
            }
        }
        Some(Entry { index, view: self, input: input?, output, passed, stopped })
    }
}

impl Entry<'_> {
    pub(super) fn path(&self) -> Path {
        let step = |(note, values): &(&Note<'_>, Vec<Value<'_>>)| {
            (note.event, note.place.line, note.place.column, note.event == Event::Tested && values[0].is_true())
        };
        (self.passed.iter().filter(|passed| !passed.0.place.in_function).map(step).collect(), self.output.is_some())
    }
}
