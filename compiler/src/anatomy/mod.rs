//! A compiled program in the terms of its source: its stages, their states, and which code and cells are whose.

mod spell;
mod transitions;

use rustc_hash::FxHashMap;

use crate::automaton::Automaton;
use crate::emit::Owners;
use crate::ir::{Join, Program, SiteId, Stream, Terms};
use crate::limits::try_deeper;
use crate::limits::work::Spent;
use crate::source::Sources;

/// What [`anatomy`](crate::anatomy()) finds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Anatomy {
    /// The program, as [`build`](crate::build) gives it.
    pub bytecode: Vec<u8>,
    /// The queries, windows and delays, in the order in which they run.
    pub stages: Vec<StageAnatomy>,
    /// How items flow. The first is the program's input, and the last its output.
    pub pipeline: Vec<Junction>,
    /// The offsets in the step routine at which the stage changes.
    code: Vec<(u32, usize)>,
    /// The text of each file, by its name in the source map.
    files: FxHashMap<String, String>,
}

/// A stage, or a place where streams start, meet or end.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Junction {
    /// What it is, in words.
    pub label: String,
    /// Its index among the stages, if it is one.
    pub stage: Option<usize>,
    /// The indexes of those that it reads.
    pub inputs: Vec<usize>,
}

/// A query that runs as a stream, a `window` or a `delay`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct StageAnatomy {
    /// As the user wrote it, followed by the part of the library that it is.
    pub name: String,
    /// The file and line in the user's own source.
    pub place: String,
    /// When its items come, such as `every sample`, `every 3rd sample` or `events`.
    pub clock: String,
    /// The states of its transducer.
    pub states: usize,
    /// Its positions, if it keeps a flag for each instead of being determinised.
    pub flags: Option<usize>,
    /// Its share of the program's state.
    pub state_cells: usize,
    /// For each state, or each of the first positions if it has `flags`, the atoms that wait there.
    pub waits: Vec<Vec<String>>,
    /// The ways between those.
    pub transitions: Vec<Transition>,
}

/// What a stage can do with an item, as source text.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Transition {
    /// `None` for how the stage starts, which takes no item.
    pub from: Option<usize>,
    /// `None` if no run goes on.
    pub to: Option<usize>,
    /// The conditions that all hold.
    pub guard: Vec<String>,
    /// The values that change.
    pub updates: Vec<String>,
    /// What it outputs.
    pub output: Option<String>,
}

impl Anatomy {
    /// The stage of the instruction at `offset` in the step routine.
    pub fn stage_at(&self, offset: u32) -> Option<usize> {
        self.code.get(self.code.partition_point(|entry| entry.0 <= offset).saturating_sub(1)).map(|entry| entry.1)
    }

    /// The text of a line that the source map names.
    pub fn line(&self, file: &str, line: u32) -> Option<&str> {
        self.files.get(file)?.lines().nth(line.checked_sub(1)? as usize)
    }
}

pub(crate) struct Describer<'a> {
    pub(crate) program: &'a Program,
    pub(crate) automata: &'a [Automaton],
    pub(crate) terms: &'a mut Terms,
    pub(crate) sources: &'a Sources,
    pub(crate) max_states: usize,
}

impl Describer<'_> {
    pub(crate) fn describe(mut self, bytecode: Vec<u8>, owners: &Owners) -> Result<Anatomy, Spent> {
        let files = self.sources.files.iter().map(|file| (file.name.clone(), file.text.clone())).collect();
        let mut anatomy = Anatomy { bytecode, stages: Vec::new(), pipeline: Vec::new(), code: Vec::new(), files };
        let mut indexes = FxHashMap::default();
        let input = anatomy.join(format!("input: {}", self.program.input), None, Vec::new());
        let last = self.stream(&self.program.stream, input, &mut anatomy, &mut indexes)?;
        anatomy.join(format!("output: {}", self.program.output), None, vec![last]);
        anatomy.code = owners.code.iter().map(|(offset, site)| (*offset, indexes[site])).collect();
        owners.cells.iter().for_each(|(site, cells)| anatomy.stages[indexes[site]].state_cells += *cells as usize);
        Ok(anatomy)
    }

    /// Adds `stream`, which reads the junction `input`, and returns the junction that gives its output.
    fn stream(
        &mut self,
        stream: &Stream,
        input: usize,
        anatomy: &mut Anatomy,
        indexes: &mut FxHashMap<SiteId, usize>,
    ) -> Result<usize, Spent> {
        let (site, stage) = match stream {
            Stream::Stage(id) => (self.program.stages[id.index()].site, self.transducer(*id)?),
            Stream::Window { site, .. }
            | Stream::Delay { site, .. }
            | Stream::Instants { site, .. }
            | Stream::Wake(site) => (*site, StageAnatomy { states: 1, ..StageAnatomy::default() }),
            Stream::Pipe(parts) => {
                return parts
                    .iter()
                    .try_fold(input, |input, part| try_deeper(|| self.stream(part, input, anatomy, indexes)));
            }
            Stream::Reorder(_) => return Ok(input),
            Stream::Gate(open, inner) => {
                let condition = spell::Speller::new(self.program, None).condition(self.terms, *open, true);
                let gate = anatomy.join(format!("if {condition}"), None, vec![input]);
                return try_deeper(|| self.stream(inner, gate, anatomy, indexes));
            }
            Stream::Lanes { join, lanes, .. } => {
                let lanes = lanes.iter().map(|lane| try_deeper(|| self.stream(lane, input, anatomy, indexes)));
                let lanes = lanes.collect::<Result<_, _>>()?;
                let name = match join {
                    Join::All => "lanes all",
                    Join::First => "lanes first",
                    Join::Latest => "lanes latest",
                };
                return Ok(anatomy.join(name.to_owned(), None, lanes));
            }
        };
        let (own, sources) = (&self.program.sites[site.index()], self.sources);
        let user = own.user_span(sources);
        let mut name = sources.snippet(user);
        if user != own.span {
            // A query that the library writes in place goes by the definition that it is in.
            let called = |span| sources.text(span).split(|c: char| !c.is_alphanumeric() && !"_.".contains(c)).next();
            let is_name = |name: &&str| !["", "iter", "split", "combine", "any", "if", "match"].contains(name);
            let inner = std::iter::once(own.span).chain(own.trace.calls()).take_while(|&span| span != user);
            name.extend(inner.filter_map(called).find(is_name).map(|inner| format!(" › {inner}")));
        }
        let (place, index) = (sources.file_and_line(user), anatomy.stages.len());
        indexes.insert(site, index);
        let clock = self.program.clocking.clock(site).describe();
        anatomy.stages.push(StageAnatomy { name: name.clone(), place, clock, ..stage });
        Ok(anatomy.join(name, Some(index), vec![input]))
    }
}

impl Anatomy {
    fn join(&mut self, label: String, stage: Option<usize>, inputs: Vec<usize>) -> usize {
        self.pipeline.push(Junction { label, stage, inputs });
        self.pipeline.len() - 1
    }
}
