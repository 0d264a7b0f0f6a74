//! A model from TOML, in terms of one program's input.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use qre_machine::{Result, parse_duration, parse_value};
use qre_text::quoted;
use qre_vm::{Cell, Field, Kind, Program};

use super::{Clock, Draw, Lottery, Model, Outcome};
use crate::document::{Document, Node};
use crate::limits::{MODEL_ENTRIES, MODEL_STATES};
use crate::report::grouped;

/// How far from 1 some probabilities may add up, which lets a third be written as 0.333333.
const ROUNDING: f64 = 1e-5;

/// Items with their weights.
type Items = Vec<(Vec<Draw>, f64)>;

struct Reader<'a> {
    fields: Vec<Field<'a>>,
    rate: Option<f64>,
    /// How many more entries the model may have.
    room: usize,
    /// Whether the items could be intervals, and the model does not say.
    is_undecided: bool,
}

impl Model {
    /// Reads the model in a TOML file, as one of `program`'s input.
    pub fn read(path: &Path, program: &Program<'_>) -> Result<Self> {
        let document = Document::read(path, "an input model")?;
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let model = document.parse(|root| read(root, name, program));
        let is_toml = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"));
        model.map_err(
            |error| if is_toml { error } else { error.with_help("`qrec learn` makes a model from a recording") },
        )
    }
}

fn read(root: Node<'_>, name: String, program: &Program<'_>) -> Result<Model> {
    let [intervals, start, states, item, items] = root.keys(["intervals", "start", "states", "item", "items"])?;
    let mut reader = Reader {
        fields: program.input().fields().collect(),
        rate: program.rate(),
        room: MODEL_ENTRIES,
        is_undecided: false,
    };
    if let (None, [Field { kind: Kind::Int, len: None, .. }]) = (intervals, &reader.fields[..]) {
        reader.is_undecided = true;
    }
    let intervals = intervals.map(|node| Ok(node.flag()?.then_some(node))).transpose()?.flatten();
    let mut clock = reader.rate.map_or(Clock::Unknown, Clock::Samples);
    let mut of_beats = None;
    if let Some(node) = intervals {
        let rate = reader
            .rate
            .ok_or_else(|| node.error("intervals need the sampling rate").with_help("give it with --rate HZ"))?;
        match &mut reader.fields[..] {
            [Field { kind: Kind::Int, len: None, .. }] => clock = Clock::Intervals(rate),
            [Field { kind: kind @ Kind::Bool, len: None, .. }] => (*kind, of_beats) = (Kind::Int, Some(node)),
            _ => {
                let error = node.error(format!("the program reads {}, not intervals", quoted(program.input().text())));
                return Err(error.with_help(
                    "an `int` takes each interval, and a `bool` is true at each beat; --entry can name an inner stream",
                ));
            }
        }
    }
    let (items, moves) = match (states, item.or(items), start) {
        (Some(_), Some(node), _) => return Err(node.error("with `states`, each state has its own items")),
        (None, _, Some(node)) => return Err(node.error("there are no `states` to start in")),
        (Some(states), None, _) => reader.states(states, start)?,
        (None, ..) => (vec![reader.items(root, item, items)?], vec![Lottery::new([(0, 1.0)]); 2]),
    };
    let model = Model { name, states: Vec::new(), moves, clock };
    match of_beats {
        Some(node) => reader.beats(model, items, node),
        None => {
            let state = |(index, items): (usize, Items)| {
                Lottery::new(items.into_iter().map(|(item, weight)| (Outcome { item, then: index + 1 }, weight)))
            };
            Ok(Model { states: items.into_iter().enumerate().map(state).collect(), ..model })
        }
    }
}

/// Whole numbers are counts. Anything else must be probabilities.
fn weights(owner: Node<'_>, nodes: &[Node<'_>]) -> Result<Vec<f64>> {
    let weights = nodes.iter().map(|node| node.amount()).collect::<Result<Vec<_>>>()?;
    let total: f64 = weights.iter().sum();
    if total > 0.0 && (nodes.iter().all(|node| node.is_integer()) || (total - 1.0).abs() <= ROUNDING) {
        return Ok(weights.into_iter().map(|weight| weight / total).collect());
    }
    let error = owner.error(format!("these add up to {}", crate::report::rounded(total.abs(), 6)));
    Err(error.with_help("give probabilities that add up to 1, or whole numbers, which are counts"))
}

impl Reader<'_> {
    fn spend(&mut self, entries: usize, node: Node<'_>) -> Result<()> {
        let too_large = || node.error(format!("the model has more than {} entries", grouped(MODEL_ENTRIES as u64)));
        self.room = self.room.checked_sub(entries).ok_or_else(too_large)?;
        Ok(())
    }

    /// The items of each state, and the moves: the start, and then one for each state.
    fn states(&mut self, table: Node<'_>, start: Option<Node<'_>>) -> Result<(Vec<Items>, Vec<Lottery<usize>>)> {
        let states = table.entries()?;
        if !(1..=MODEL_STATES).contains(&states.len()) {
            return Err(table.error(format!("a model has 1 to {} states", grouped(MODEL_STATES as u64))));
        }
        let names: Vec<_> = states.iter().map(|state| state.0).collect();
        let indexes: HashMap<_, _> = names.iter().copied().zip(0..).collect();
        let index =
            |name: &str, node: Node<'_>| indexes.get(name).copied().ok_or_else(|| node.unknown("state", name, &names));
        let choice = |node: Option<Node<'_>>, owner: Node<'_>, key: &str| match node {
            None if names.len() == 1 => Ok(Lottery::new([(0, 1.0)])),
            None => Err(owner
                .error(format!("`{key}` is missing"))
                .with_help(format!("add `{key} = \"NAME\"`, or `{key} = {{ NAME = 0.9, OTHER = 0.1 }}`"))),
            Some(node) if node.is_table() => {
                let (targets, nodes): (Vec<_>, Vec<_>) = node.entries()?.into_iter().unzip();
                let targets = targets.into_iter().zip(&nodes).map(|(name, &node)| index(name, node));
                Ok(Lottery::new(targets.collect::<Result<Vec<_>>>()?.into_iter().zip(weights(node, &nodes)?)))
            }
            Some(node) => Ok(Lottery::new([(index(&node.text()?, node)?, 1.0)])),
        };
        let (mut all, mut moves) = (Vec::new(), vec![choice(start, table, "start")?]);
        for &(_, state) in &states {
            let [item, items, next] = state.keys(["item", "items", "next"])?;
            all.push(self.items(state, item, items)?);
            moves.push(choice(next, state, "next")?);
        }
        Ok((all, moves))
    }

    fn items(&mut self, owner: Node<'_>, item: Option<Node<'_>>, items: Option<Node<'_>>) -> Result<Items> {
        let node = match (item, items) {
            (Some(item), None) => return self.item(item, None),
            (None, Some(items)) => items,
            _ => {
                let error = owner.error("give either `item` or `items` here");
                return Err(error.with_help("as in `item = true`, or `items = { true = 0.3, false = 0.7 }`"));
            }
        };
        let (mut choices, mut nodes) = (Vec::new(), Vec::new());
        match node.elements() {
            Some(elements) => {
                for element in elements {
                    let [Some(item), Some(weight)] = element.keys(["item", "weight"])? else {
                        return Err(element.error("expected `{ item = …, weight = … }`"));
                    };
                    choices.push(self.item(item, None)?);
                    nodes.push(weight);
                }
            }
            None => {
                for (key, weight) in node.entries()? {
                    if weight.is_table() {
                        return Err(weight.error("an item with a point in it needs quotes, as in `\"0.5\" = 0.3`"));
                    }
                    choices.push(self.item(weight, Some(key))?);
                    nodes.push(weight);
                }
            }
        }
        let scaled = |(items, weight): (Items, f64)| items.into_iter().map(move |(item, share)| (item, share * weight));
        Ok(choices.into_iter().zip(weights(node, &nodes)?).flat_map(scaled).collect())
    }

    /// One item, written as `node` or else as a `key`. It stands for several if it has a range of integers.
    fn item(&mut self, node: Node<'_>, key: Option<&str>) -> Result<Items> {
        let names: Vec<_> = self.fields.iter().map(|field| field.name).collect();
        let mut given = BTreeMap::new();
        match names[..] {
            _ if node.is_table() => flatten("", node, &mut given)?,
            [name] => _ = given.insert(name.to_owned(), node),
            _ => {
                let error = node.error("the program's input has several fields");
                return Err(error.with_help(format!(
                    "write `item = {{ {} = …, … }}`, or `items = [{{ item = {{ … }}, weight = … }}, …]`",
                    names[0]
                )));
            }
        }
        if let Some((name, node)) = given.iter().find(|(name, _)| !names.contains(&name.as_str())) {
            return Err(node.unknown("field", name, &names));
        }
        let mut items = vec![Vec::new()];
        for field in self.fields.clone() {
            let node =
                *given.get(field.name).ok_or_else(|| node.error(format!("the field `{}` is missing", field.name)))?;
            self.spend(field.cells().saturating_mul(items.len()), node)?;
            let cells = node.elements().filter(|_| key.is_none()).unwrap_or_else(|| vec![node; field.cells()]);
            if cells.len() != field.cells() {
                return Err(node.error(format!(
                    "`{}` takes {} values, not {}",
                    field.name,
                    field.cells(),
                    cells.len()
                )));
            }
            for cell in cells {
                match self.draws(&field, &key.map_or_else(|| cell.text(), |key| Ok(key.into()))?, cell)?[..] {
                    [draw] => items.iter_mut().for_each(|item| item.push(draw)),
                    ref draws => {
                        self.spend(draws.len().saturating_mul(items.len()).saturating_mul(items[0].len() + 1), cell)?;
                        items = items
                            .iter()
                            .flat_map(|item| draws.iter().map(|draw| [&item[..], &[*draw]].concat()))
                            .collect();
                    }
                }
            }
        }
        let share = 1.0 / items.len() as f64;
        Ok(items.into_iter().map(|item| (item, share)).collect())
    }

    /// Equally likely ways to get a value.
    fn draws(&self, field: &Field<'_>, text: &str, node: Node<'_>) -> Result<Vec<Draw>> {
        let value = |text: &str| match parse_duration(text.trim()) {
            Some(_) if self.is_undecided => Err(node.error("a model of durations must say how time passes").with_help(
                "start it with `intervals = true` if each item is the time since the one before,\n\
                 or with `intervals = false` if there is an item for each sample",
            )),
            _ => parse_value(field, text.trim(), self.rate).map_err(|error| node.blame(&error)),
        };
        let Some((name, arguments)) = text.trim_end().strip_suffix(')').and_then(|call| call.split_once('(')) else {
            return Ok(vec![Draw::Fixed(value(text)?)]);
        };
        let wrong = || {
            let error = node.error(format!("{} is no distribution of `{}`", quoted(text), field.name));
            error.with_help("a number can be \"uniform(LOW, HIGH)\" or \"normal(MEAN, DEVIATION)\"")
        };
        let (a, b) = arguments.split_once(',').ok_or_else(wrong)?;
        let (a, b, is_int) = (value(a)?, value(b)?, field.kind == Kind::Int);
        let [low, high] = [a, b].map(|cell| if is_int { cell.int() as f64 } else { cell.float() });
        match (name.trim(), field.kind) {
            _ if !(high - low).is_finite() => Err(wrong()),
            ("uniform", Kind::Int) if a.int() <= b.int() => {
                Ok((a.int()..=b.int()).take(self.room + 2).map(|int| Draw::Fixed(int.into())).collect())
            }
            ("uniform", Kind::Float) if low <= high => Ok(vec![Draw::Uniform { low, high }]),
            ("normal", Kind::Int | Kind::Float) if high >= 0.0 => {
                Ok(vec![Draw::Normal { mean: low, deviation: high, is_int }])
            }
            _ => Err(wrong()),
        }
    }

    /// Makes a model of intervals one of samples that are true at each beat, with a state for each sample waited.
    fn beats(&mut self, mut model: Model, intervals: Vec<Items>, node: Node<'_>) -> Result<Model> {
        let (mut firsts, given) = (Vec::new(), model.moves.len());
        for (index, items) in intervals.into_iter().enumerate() {
            let mut chances = BTreeMap::<_, f64>::new();
            for (item, weight) in items.into_iter().filter(|item| item.1 > 0.0) {
                let length = item[0].fixed().map(Cell::int).filter(|&length| length > 0).ok_or_else(|| {
                    node.error("for a `bool` input, each interval must be at least one sample, and none \"normal\"")
                })?;
                *chances.entry(length as usize).or_default() += weight;
            }
            let longest = chances.keys().last().copied().unwrap_or(1);
            self.spend(longest.saturating_mul(4), node)?;
            firsts.push(model.states.len());
            // The chances of a beat at each sample and at a later one, from the last sample back.
            let odds = (1..=longest).rev().scan(0.0, |later, waited| {
                let beat = chances.get(&waited).copied().unwrap_or(0.0);
                Some((waited, beat, std::mem::replace(later, *later + beat)))
            });
            for (waited, beat, later) in Vec::from_iter(odds).into_iter().rev() {
                let outcome = |is_beat: bool, then| Outcome { item: vec![Draw::Fixed(is_beat.into())], then };
                model
                    .states
                    .push(Lottery::new([(outcome(true, index + 1), beat), (outcome(false, model.moves.len()), later)]));
                model.moves.extend((waited < longest).then(|| Lottery::new([(model.states.len(), 1.0)])));
            }
        }
        model.moves[..given]
            .iter_mut()
            .flat_map(|moves| &mut moves.entries)
            .for_each(|entry| entry.0 = firsts[entry.0]);
        // The first sample is the beat from which the first interval counts.
        let first = Outcome { item: vec![Draw::Fixed(true.into())], then: model.moves.len() };
        let start = std::mem::replace(&mut model.moves[0], Lottery::new([(model.states.len(), 1.0)]));
        model.moves.push(start);
        model.states.push(Lottery::new([(first, 1.0)]));
        Ok(model)
    }
}

/// The values in nested tables, by their paths.
fn flatten<'a>(path: &str, table: Node<'a>, values: &mut BTreeMap<String, Node<'a>>) -> Result<()> {
    for (key, node) in table.entries()? {
        let path = if path.is_empty() { key.to_owned() } else { format!("{path}.{key}") };
        if node.is_table() {
            flatten(&path, node, values)?;
        } else if values.insert(path, node).is_some() {
            return Err(node.error(format!("{} is given twice", quoted(key))));
        }
    }
    Ok(())
}
