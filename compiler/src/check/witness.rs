//! Finds an input that really takes a route to a fault, by running the route on it.
//!
//! The checks forget the values of variables between items, so no input may take their shortest route. Other routes
//! are then searched, in a graph whose states have those values.

use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::replay::Replay;
use super::search::{Edge, Graph, Route, Target, shortest};
use crate::automaton::{Automaton, TooLarge};
use crate::ir::{Assignment, Program, Stage, Term, Terms};
use crate::limits::WITNESS_STEPS;
use crate::limits::work::{self, Allowance};

/// How many items are tried for each edge, in one search after another.
const WIDTHS: [usize; 2] = [1, 3];
/// How many settings of the `param`s are tried beside their defaults.
const SETTINGS: usize = 3;

#[derive(Debug, Default)]
pub(super) struct Witness {
    /// Each item as text, with how often it comes in a row.
    items: Vec<(String, u64)>,
    /// The same as constants, and the value of every `param`.
    pub(super) values: Vec<(Vec<Term>, u64)>,
    pub(super) setting: Assignment,
    /// The `param`s that do not have their defaults, as in `level = 2`.
    pub(super) settings: Vec<String>,
    pub(super) is_shortest: bool,
}

/// A route to a fault, and an input that takes it if one was found.
pub(super) struct Example<Label> {
    pub(super) route: Route<Label>,
    pub(super) witness: Option<Witness>,
}

impl<Label> Example<Label> {
    /// Tries `route`, which is the shortest, and then the other routes of `graph` if it `may_stray`.
    pub(super) fn of<G: Graph<Label = Label>>(
        graph: &mut G,
        route: Route<Label>,
        may_stray: bool,
        (program, stage, automaton): (&Program, &Stage, &Automaton),
    ) -> Self {
        let terms = graph.terms();
        let reads_now = automaton.terms().any(|term| terms.reads_now(term));
        let mut replay = Replay { stage, reads_now, budget: Allowance(0) };
        let settings = settings(&route, program, terms);
        let defaults = settings[0].clone();
        let done = |route: Route<Label>, items: Vec<(Vec<Term>, u64)>, setting: &Assignment, least, terms: &Terms| {
            let changed = program.params.iter().zip(setting.iter().zip(&defaults)).filter(|(_, (a, b))| a != b);
            let settings = changed.filter_map(|(param, (set, _))| Some(param.setting(terms.value(set.1)?))).collect();
            let mut witness = Witness { settings, setting: setting.clone(), ..Witness::default() };
            items.iter().for_each(|(item, times)| witness.push(show(item, stage, terms), *times));
            witness.is_shortest = witness.len() == least;
            Self { route, witness: Some(Witness { values: items, ..witness }) }
        };
        let least = route.iter().skip(1).map(|step| step.1).sum::<u64>();
        for setting in &settings {
            replay.budget = Allowance(WITNESS_STEPS * 10);
            if let Some(items) = replay.follow(&route, setting, graph.terms()) {
                return done(route, items, setting, least, graph.terms());
            }
        }
        for (width, setting) in WIDTHS.into_iter().flat_map(|width| settings.iter().map(move |it| (width, it))) {
            replay.budget = Allowance(if may_stray { WITNESS_STEPS / settings.len() } else { 0 });
            let (states, known) = (IndexSet::default(), Default::default());
            let mut valued = Valued { graph: &mut *graph, replay: &mut replay, setting, width, states, known };
            if let Ok(Some(found)) = shortest(&mut valued, Allowance(WITNESS_STEPS)) {
                let items = found.iter().skip(1).map(|(edge, times)| (edge.label.1.clone(), *times)).collect();
                let route = found.iter().map(|(edge, times)| (edge.label.0.clone(), *times)).collect();
                return done(route, items, setting, least, graph.terms());
            }
        }
        Self { route, witness: None }
    }
}

/// Values for all the `param`s: their defaults, and then others that suit some edge of the route.
fn settings<Label>(route: &Route<Label>, program: &Program, terms: &mut Terms) -> Vec<Assignment> {
    let default = |param: &crate::ir::Param| (param.var, terms.constant(terms.sort_of(param.var).kind, param.default));
    let mut settings: Vec<Assignment> = vec![program.params.iter().map(default).collect()];
    for (edge, _) in work::each(route).filter(|_| !program.params.is_empty()).take(64) {
        let setting = Replay::setting(&edge.conditions, &settings[settings.len() - 1], terms);
        if settings.len() <= SETTINGS && !settings.contains(&setting) {
            settings.push(setting);
        }
    }
    settings
}

fn show(item: &[Term], stage: &Stage, terms: &Terms) -> String {
    let cells =
        |&leaf: &Term| terms.cells(leaf).unwrap_or_else(|| vec![Default::default(); terms[leaf].sort.len as usize]);
    stage.input.show_cells(&item.iter().flat_map(cells).collect::<Vec<_>>())
}

type Edges<Label> = Vec<Rc<Edge<Label>>>;

/// A graph with the values of the variables in its states, and an item on each edge.
struct Valued<'a, 'b, G: Graph> {
    graph: &'a mut G,
    replay: &'a mut Replay<'b>,
    setting: &'a Assignment,
    width: usize,
    states: IndexSet<(u32, Assignment), FxBuildHasher>,
    known: FxHashMap<Option<u32>, Edges<G::Label>>,
}

impl<G: Graph> Graph for Valued<'_, '_, G> {
    type Label = (Rc<Edge<G::Label>>, Vec<Term>);

    fn terms(&mut self) -> &mut Terms {
        self.graph.terms()
    }

    fn edges(&mut self, state: Option<u32>, budget: &mut Allowance) -> Result<Vec<Edge<Self::Label>>, TooLarge> {
        let (inner, values) = match state {
            Some(state) => (Some(self.states[state as usize].0), self.states[state as usize].1.clone()),
            None => (None, Replay::first_values(self.setting, self.graph.terms())),
        };
        if !self.known.contains_key(&inner) {
            self.known.insert(inner, self.graph.edges(inner, budget)?.into_iter().map(Rc::new).collect());
        }
        let (terms, mut edges) = (self.graph.terms(), Vec::new());
        for edge in self.known[&inner].iter().filter(|edge| edge.target != Target::Nowhere) {
            for item in self.replay.items(&edge.conditions, &values, None, self.width, terms).ok_or(TooLarge)? {
                let target = match edge.target {
                    Target::State(next) => {
                        let values = self.replay.advance(&edge.updates, &values, &item, state.is_some().into(), terms);
                        Target::State(self.states.insert_full((next, values)).0 as u32)
                    }
                    other => other,
                };
                let (requires, equal, counts) = (edge.requires.clone(), edge.equal.clone(), edge.counts.clone());
                let (conditions, updates) = Default::default();
                edges.push(Edge { requires, equal, target, counts, conditions, updates, label: (edge.clone(), item) });
            }
        }
        Ok(edges)
    }
}

impl Witness {
    fn push(&mut self, item: String, count: u64) {
        match self.items.last_mut() {
            Some(last) if last.0 == item => last.1 += count,
            _ => self.items.push((item, count)),
        }
    }

    pub(super) fn len(&self) -> u64 {
        self.items.iter().map(|item| item.1).sum()
    }

    /// The items in `range`, with long runs and long lists shortened.
    pub(super) fn show(&self, range: std::ops::Range<u64>) -> String {
        let (mut start, mut shown) = (0, Vec::new());
        for (item, count) in &self.items {
            match (start + count).min(range.end).saturating_sub(start.max(range.start)) {
                few @ 0..=4 => shown.extend((0..few).map(|_| item.clone())),
                many => shown.push(format!("{item} ({many} times)")),
            }
            start += count;
        }
        if shown.len() > 24 {
            shown.splice(12..shown.len() - 10, ["…".to_owned()]);
        }
        if shown.is_empty() { "nothing".to_owned() } else { shown.join(", ") }
    }
}
