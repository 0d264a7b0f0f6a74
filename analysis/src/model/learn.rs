//! A model from examples, by counting.
//!
//! Numbers are sorted into bins of about equal share. A state is the bins of the latest items, and gives the very items
//! that were seen in it, so that a threshold inside a bin is crossed as often as it was in the examples.

use std::collections::BTreeMap;
use std::fmt::Write;

use qre_machine::{Error, Result};
use qre_recordings::Items;
use qre_text::{printable, show_value};
use qre_vm::{Cell, Field, Kind, Program};
use serde_json::Value;

use crate::limits::{HELD_CELLS, MODEL_STATES, TOML_BYTES};
use crate::report::{grouped, several};

/// The most distinct items that a state gives. Past that, neighbours are pooled.
const STATE_ITEMS: usize = 256;

/// Gathers examples of an input, and writes the model that fits them.
#[derive(Debug, Default)]
pub struct Learner<'p> {
    /// Empty if an item is one number.
    fields: Vec<Field<'p>>,
    is_intervals: bool,
    /// Unbroken runs of items.
    runs: Vec<Vec<Cell>>,
    cells: usize,
}

#[derive(Default)]
struct State<'a> {
    items: Vec<&'a [Cell]>,
    next: BTreeMap<usize, u64>,
}

impl<'p> Learner<'p> {
    /// For the items of `program`, or without one for plain numbers.
    pub fn new(program: Option<&Program<'p>>) -> Self {
        Self { fields: program.iter().flat_map(|program| program.input().fields()).collect(), ..Self::default() }
    }

    /// Takes every item of a recording.
    pub fn add_items(&mut self, items: &mut Items) -> Result<()> {
        let run = self.read(items)?;
        self.runs.push(run);
        Ok(())
    }

    /// Takes a recording of the intervals between beats, each a number of units of this many `seconds`.
    pub fn add_recorded_intervals(&mut self, items: &mut Items, seconds: f64) -> Result<()> {
        let run = self.read(items)?;
        self.cells -= run.len();
        self.add_intervals(&Vec::from_iter(run.into_iter().map(|cell| cell.float() * seconds)))
    }

    /// Takes consecutive intervals between beats, in seconds.
    pub fn add_intervals(&mut self, seconds: &[f64]) -> Result<()> {
        if let Some(index) = seconds.iter().position(|seconds| !(0.0..1e9).contains(seconds)) {
            return Err(Error::new(format!("interval {index} is {} s, which is no length of time", seconds[index])));
        }
        self.hold(seconds.len())?;
        self.is_intervals = true;
        self.runs.push(seconds.iter().map(|seconds| Cell::from((seconds * 1e5).round() / 100.0)).collect());
        Ok(())
    }

    fn read(&mut self, items: &mut Items) -> Result<Vec<Cell>> {
        let mut run = Vec::new();
        while let Some(block) = items.next_block()? {
            self.hold(block.cells().len())?;
            run.extend(block.cells());
        }
        Ok(run)
    }

    fn hold(&mut self, cells: usize) -> Result<()> {
        self.cells += cells;
        if self.cells <= HELD_CELLS {
            return Ok(());
        }
        let error = Error::new(format!("a model is learned from at most {} values", grouped(HELD_CELLS as u64)));
        Err(error.with_help("give fewer recordings, or a part of each with --from and --to"))
    }

    /// The model as TOML. Each number has up to `bins` bins, and a state remembers `order` items.
    pub fn model(&self, bins: usize, order: usize) -> Result<String> {
        let kinds: Vec<_> = self.fields.iter().flat_map(|field| vec![field.kind; field.cells()]).collect();
        let kinds = if kinds.is_empty() { vec![Kind::Float] } else { kinds };
        let edges: Vec<_> = (0..kinds.len()).map(|column| self.edges(&kinds, column, bins)).collect();
        let (mut indexes, mut states) = (BTreeMap::<Vec<usize>, usize>::new(), Vec::<State<'_>>::new());
        for run in &self.runs {
            let (mut latest, mut before) = (Vec::new(), None::<usize>);
            for item in run.chunks(kinds.len()) {
                let bin =
                    |column: usize| edges[column].partition_point(|&edge| edge <= rank(kinds[column], item[column]));
                latest.extend((0..kinds.len()).map(bin));
                let Some(older) = latest.len().checked_sub(order.saturating_mul(kinds.len())) else { continue };
                latest.drain(..older);
                let index = indexes.get(&latest).copied().unwrap_or(states.len());
                if index == states.len() {
                    if index == MODEL_STATES || (index + 1) * latest.len() > HELD_CELLS {
                        return Err(too_large());
                    }
                    indexes.insert(latest.clone(), index);
                    states.push(State::default());
                }
                states[index].items.push(item);
                before
                    .replace(index)
                    .into_iter()
                    .for_each(|before| *states[before].next.entry(index).or_default() += 1);
            }
        }
        if states.is_empty() {
            let cause = if self.cells == 0 { "there are no items" } else { "every run is shorter than --order" };
            return Err(Error::new(format!("there is nothing to learn from: {cause}")));
        }
        let text = self.write(&kinds, indexes.into_values().collect(), states, bins, order);
        if text.len() as u64 > TOML_BYTES { Err(too_large()) } else { Ok(text) }
    }

    /// Where each bin of a column but the first starts.
    fn edges(&self, kinds: &[Kind], column: usize, bins: usize) -> Vec<i64> {
        let cells = self.runs.iter().flat_map(|run| run.iter().skip(column).step_by(kinds.len()));
        let mut ranks: Vec<_> = cells.map(|&cell| rank(kinds[column], cell)).collect();
        ranks.sort_unstable();
        let mut distinct = ranks.clone();
        distinct.dedup();
        if distinct.len() <= bins || matches!(kinds[column], Kind::Bool | Kind::Enum) {
            return distinct;
        }
        (1..bins).map(|bin| ranks[bin * ranks.len() / bins]).collect()
    }

    /// `sorted` is the states' indexes in the order of their bins.
    fn write(
        &self,
        kinds: &[Kind],
        sorted: Vec<usize>,
        mut states: Vec<State<'_>>,
        bins: usize,
        order: usize,
    ) -> String {
        let mut names = vec![0; states.len()];
        sorted.iter().enumerate().for_each(|(name, &index)| names[index] = name);
        let table = |counts: &mut dyn Iterator<Item = (usize, u64)>| {
            let named: BTreeMap<_, _> = counts.map(|(index, count)| (names[index], count)).collect();
            format!(
                "{{ {} }}",
                Vec::from_iter(named.iter().map(|(name, count)| format!("s{name} = {count}"))).join(", ")
            )
        };
        let start = table(&mut states.iter().map(|state| state.items.len() as u64).enumerate());
        let (count, noun) = ((self.cells / kinds.len()) as u64, if self.is_intervals { "interval" } else { "item" });
        let mut text = format!(
            "# Learned from {}, with --bins {bins} --order {order}. Whole numbers are counts.\n",
            several(count, noun)
        );
        // Writing to a string cannot fail.
        let _ = writeln!(text, "{}start = {start}", if self.is_intervals { "intervals = true\n" } else { "" });
        for (name, &index) in sorted.iter().enumerate() {
            let State { items, next } = &mut states[index];
            // What was seen only at the end of a run starts afresh.
            let next =
                if next.is_empty() { start.clone() } else { table(&mut next.iter().map(|(&to, &count)| (to, count))) };
            let _ = write!(text, "\n[states.s{name}]\nnext = {next}\n{}", self.items(kinds, items));
        }
        text
    }

    fn items(&self, kinds: &[Kind], items: &mut [&[Cell]]) -> String {
        let ranks = |item: &[Cell]| Vec::from_iter(kinds.iter().zip(item).map(|(&kind, &cell)| rank(kind, cell)));
        items.sort_by_cached_key(|item| ranks(item));
        let mut pools: Vec<_> = items.chunk_by(|a, b| a == b).collect();
        if pools.len() > STATE_ITEMS {
            pools = items.chunks(items.len().div_ceil(STATE_ITEMS)).collect();
        }
        let mut counts: Vec<_> = pools.into_iter().map(|pool| (self.item(pool[pool.len() / 2]), pool.len())).collect();
        counts.dedup_by(|next, kept| {
            next.0 == kept.0 && {
                kept.1 += next.1;
                true
            }
        });
        if kinds.len() == 1 {
            let entries = counts.iter().map(|(item, count)| format!("{item} = {count}"));
            return format!("items = {{ {} }}\n", Vec::from_iter(entries).join(", "));
        }
        let entries = counts.iter().map(|(item, count)| format!("    {{ item = {item}, weight = {count} }},\n"));
        format!("items = [\n{}]\n", String::from_iter(entries))
    }

    fn item(&self, mut cells: &[Cell]) -> String {
        let string = |text: &str| Value::from(printable(text)).to_string();
        match (&self.fields[..], cells) {
            ([], _) => string(&format!("{}{}", cells[0].float(), if self.is_intervals { "ms" } else { "" })),
            ([field], &[cell]) => string(&show_value(field, cell)),
            (fields, _) => {
                let entry = |field: &Field<'_>| {
                    let own = cells.split_off(..field.cells()).unwrap_or_default();
                    let values = Vec::from_iter(own.iter().map(|&cell| string(&show_value(field, cell)))).join(", ");
                    format!(
                        "{} = {}",
                        string(field.name),
                        if field.len.is_some() { format!("[{values}]") } else { values }
                    )
                };
                format!("{{ {} }}", Vec::from_iter(fields.iter().map(entry)).join(", "))
            }
        }
    }
}

fn too_large() -> Error {
    let (states, size) = (grouped(MODEL_STATES as u64), TOML_BYTES >> 20);
    Error::new(format!("the model would have more than {states} states or {size} MiB"))
        .with_help("lower --bins or --order")
}

/// An integer that is in the same order as the values.
fn rank(kind: Kind, cell: Cell) -> i64 {
    if kind == Kind::Float && cell.int() < 0 { cell.int() ^ i64::MAX } else { cell.int() }
}
