//! The reference evaluator: the language's definition, as code.
//!
//! It finds the output on each prefix by trying every cut, in exponential time, and shares nothing with the phases
//! after expansion. The tests hold the compiler and the VM to it.

use std::rc::Rc;

use qre_vm::kernels::Reduction;
use qre_vm::{Cell, Precision};
use rustc_hash::FxHashMap;

use crate::ir::{Head, Join, Kind, Program, Query, Stage, Stream, Term, Terms, Var, apply};

/// The cells of each leaf of a value.
type Value = Vec<Vec<Cell>>;
/// A value with the index of the step that gave it.
type Timed = (u64, Value);

/// One run of the program: for an item, for a timer, or after the end of the input.
#[derive(Clone, Copy)]
struct Step {
    /// The index of the latest item.
    sample: u64,
    time: i64,
    /// Which step after the end this is, from 1, or else 0.
    ended: u32,
}

/// What evaluating a stream over `steps` finds beside its outputs. Its `meaning` counts in steps.
struct Findings<'a> {
    steps: &'a [Step],
    meaning: Meaning,
    /// The latest time that each `wake` was given.
    timers: Vec<i64>,
}

/// An output, after those that its run has given before.
type Emitted = (Option<Vec<Cell>>, Value);

/// Holds a run's outputs so far, each after its boundary.
const OUTPUTS: Var = Var(u32::MAX);

/// The values of variables, latest first.
#[derive(Clone, Default)]
struct Env(Option<Rc<(Var, Vec<Cell>, Env)>>);

impl Env {
    fn with(&self, values: impl IntoIterator<Item = (Var, Vec<Cell>)>) -> Self {
        values.into_iter().fold(self.clone(), |env, (var, cells)| Self(Some(Rc::new((var, cells, env)))))
    }

    fn get(&self, var: Var) -> Option<Vec<Cell>> {
        let mut entries = std::iter::successors(self.0.as_deref(), |entry| entry.2.0.as_deref());
        entries.find(|entry| entry.0 == var).map(|entry| entry.1.clone())
    }
}

/// A program, ready to be evaluated by its definition. This is for short inputs only.
#[derive(Debug)]
pub struct Reference {
    pub(crate) program: Program,
    pub(crate) terms: Terms,
    pub(crate) precision: Precision,
}

/// What a program means on one input.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Meaning {
    /// Each output, with the index of the latest item.
    pub outputs: Vec<(u64, Vec<Cell>)>,
    /// For each stage, the index of the last item on which it output.
    pub last_outputs: Vec<Option<u64>>,
    /// The first item on which some stage has two outputs, or two cuts that have not output the same. From there on, `outputs` means nothing.
    pub ambiguous_at: Option<u64>,
}

impl Reference {
    /// Evaluates the program on `items`, which lie one after another as for the VM, and then on their end. Each `param`
    /// has its default. Times must not run backwards.
    pub fn evaluate(&self, items: &[Cell]) -> Meaning {
        let lengths: Vec<_> = self.program.input.sorts().iter().map(|sort| sort.len as usize).collect();
        let split = |mut cells: &[Cell]| {
            lengths.iter().map(|&len| cells.split_off(..len).unwrap_or_default().to_vec()).collect()
        };
        let (steps, input) = self.steps(items.chunks_exact(lengths.iter().sum()).map(split));
        let mut found = self.findings(&steps);
        let outputs = self.stream(&self.program.stream, &input, &mut found);
        let sorts = self.program.output.sorts();
        let cells = |value: Value| {
            let cells =
                value.into_iter().zip(&sorts).flat_map(|(cells, sort)| cells.into_iter().map(|cell| (cell, sort.kind)));
            cells
                .map(|(cell, kind)| if kind == Kind::Float { self.rounded(cell.float()).into() } else { cell })
                .collect()
        };
        let sample = |step: u64| steps[step as usize].sample;
        Meaning {
            outputs: outputs.into_iter().map(|(step, value)| (sample(step), cells(value))).collect(),
            last_outputs: found.meaning.last_outputs.into_iter().map(|last| last.map(sample)).collect(),
            ambiguous_at: found.meaning.ambiguous_at.map(sample),
        }
    }

    /// Every step that the program takes, and the items with their steps.
    fn steps(&self, items: impl Iterator<Item = Value>) -> (Vec<Step>, Vec<Timed>) {
        let (mut steps, mut input, timing) = (Vec::<Step>::new(), Vec::new(), self.program.timing);
        for (sample, item) in (0..).zip(items) {
            let stamp = timing.and_then(|timing| timing.time).map(|(leaf, _)| item[leaf][0].int());
            // Before an item comes each timer that is earlier. What those steps do may set others.
            while let Some((stamp, &last)) = stamp.zip(steps.last()) {
                let mut found = self.findings(&steps);
                self.stream(&self.program.stream, &input, &mut found);
                let due = found.timers.into_iter().filter(|&timer| last.time < timer && timer < stamp).min();
                let Some(time) = due else { break };
                steps.push(Step { time, ..last });
            }
            input.push((steps.len() as u64, item));
            steps.push(Step { sample, time: stamp.unwrap_or(sample as i64), ended: 0 });
        }
        if let Some((timing, &last)) = timing.zip(steps.last()) {
            steps.extend((1..=timing.linger).map(|ended| Step { ended, ..last }));
        }
        (steps, input)
    }

    fn findings<'a>(&self, steps: &'a [Step]) -> Findings<'a> {
        let meaning = Meaning { last_outputs: vec![None; self.program.stages.len()], ..Meaning::default() };
        Findings { steps, meaning, timers: Vec::new() }
    }

    fn rounded(&self, value: f64) -> f64 {
        self.precision.value(self.precision.cell(value))
    }

    fn params(&self) -> Env {
        Env::default().with(self.program.params.iter().map(|param| (param.var, vec![param.default])))
    }

    fn stream(&self, stream: &Stream, input: &[Timed], findings: &mut Findings<'_>) -> Vec<Timed> {
        let steps = findings.steps;
        let each = |output: &dyn Fn(usize) -> Option<Value>| {
            (0..input.len()).filter_map(|at| Some((input[at].0, output(at)?))).collect()
        };
        let back = |at: usize, distance: u32, fill: &Option<Vec<Term>>| match at.checked_sub(distance as usize) {
            Some(earlier) => Some(input[earlier].1.clone()),
            None => fill.as_ref().map(|fill| self.values(fill, &self.params())),
        };
        match stream {
            Stream::Stage(id) => {
                let mut matcher =
                    Matcher { reference: self, stage: &self.program.stages[id.index()], input, steps, start: 0 };
                let (mut outputs, meaning) = (Vec::new(), &mut findings.meaning);
                for (end, &(now, _)) in (1..).zip(input) {
                    // Two cuts that have given the same outputs, on the same items, are as one.
                    let mut found = matcher.emits(&matcher.stage.query, &self.params(), matcher.start, end);
                    found.dedup();
                    if found.len() > 1 {
                        meaning.ambiguous_at = Some(meaning.ambiguous_at.map_or(now, |first| first.min(now)));
                    }
                    if matcher.stage.restarts && !found.is_empty() {
                        matcher.start = end;
                    }
                    outputs.extend(found.into_iter().take(1).map(|(_, value)| (now, value)));
                }
                meaning.last_outputs[id.index()] = outputs.last().map(|output| output.0);
                outputs
            }
            Stream::Pipe(parts) => {
                let between = self.stream(&parts[0], input, findings);
                self.stream(&parts[1], &between, findings)
            }
            Stream::Gate(open, inner) => {
                let is_open = self.values(&[*open], &self.params())[0][0].bool();
                if is_open { self.stream(inner, input, findings) } else { Vec::new() }
            }
            Stream::Instants { input: shape, after, linger, .. } => {
                let zeros: Value = shape.sorts().iter().map(|sort| vec![Cell::ZERO; sort.len as usize]).collect();
                let moment = |(index, step): (u64, &Step)| {
                    let item = input.iter().find(|item| item.0 == index).map(|item| &item.1);
                    let rest = [item.is_some().into(), (step.ended > *after).into(), step.time.into()];
                    (index, item.unwrap_or(&zeros).iter().cloned().chain(rest.map(|cell: Cell| vec![cell])).collect())
                };
                (0..).zip(steps).filter(|(_, step)| step.ended <= after + linger).map(moment).collect()
            }
            Stream::Wake(_) => {
                findings.timers.extend(input.last().map(|latest| latest.1[0][0].int()));
                input.to_vec()
            }
            Stream::Reorder(order) => each(&|at| Some(order.iter().map(|&leaf| input[at].1[leaf].clone()).collect())),
            Stream::Delay { len, fill, .. } => each(&|at| back(at, *len, fill)),
            Stream::Window { len, fill, .. } => {
                each(&|at| (0..*len).rev().map(|distance| back(at, distance, fill)).collect::<Option<_>>().map(stack))
            }
            Stream::Lanes { join, lanes, stacked } => {
                let lanes: Vec<_> = lanes.iter().map(|lane| self.stream(lane, input, findings)).collect();
                let joined = |step: u64| {
                    let latest = lanes.iter().map(|lane| lane.iter().rfind(|output| output.0 <= step));
                    let current = || latest.clone().map(|output| output.filter(|output| output.0 == step));
                    let first = current().flatten().next()?;
                    let chosen: Vec<_> = match join {
                        Join::First => return Some(first.1.clone()),
                        Join::All => current().collect::<Option<_>>()?,
                        Join::Latest => latest.clone().collect::<Option<_>>()?,
                    };
                    let values: Vec<_> = chosen.into_iter().map(|output| output.1.clone()).collect();
                    Some(if *stacked { stack(values) } else { values.concat() })
                };
                (0..steps.len() as u64).filter_map(|step| Some((step, joined(step)?))).collect()
            }
        }
    }

    fn values(&self, terms: &[Term], env: &Env) -> Value {
        let mut known = FxHashMap::default();
        terms.iter().map(|&term| self.value(term, env, &mut known)).collect()
    }

    fn value(&self, term: Term, env: &Env, known: &mut FxHashMap<Term, Vec<Cell>>) -> Vec<Cell> {
        if let Some(cells) = known.get(&term) {
            return cells.clone();
        }
        let (node, len) = (&self.terms[term], self.terms[term].sort.len as usize);
        let count = if matches!(node.head, Head::Loop { .. }) { node.args.len() / 2 } else { node.args.len() };
        let mut args: Vec<_> = node.args[..count].iter().map(|&arg| self.value(arg, env, known)).collect();
        let offset = |args: &Value, len: usize| args[1][0].int().clamp(0, (args[0].len() - len) as i64) as usize;
        let cells = match node.head {
            Head::Const(value) => vec![value],
            Head::Var(var) => env.get(var).unwrap_or_default(),
            Head::Undefined => vec![Cell::ZERO; len],
            Head::Op(op) => apply(self.precision, op, &args.concat()).into_iter().collect(),
            Head::Cast | Head::Concat => args.concat(),
            Head::Select => args.swap_remove(if args[0][0].bool() { 1 } else { 2 }),
            Head::Fill => args[0].repeat(len),
            Head::Slice => args[0][offset(&args, len)..][..len].to_vec(),
            Head::Splice => {
                let start = offset(&args, args[2].len());
                [&args[0][..start], &args[2], &args[0][start + args[2].len()..]].concat()
            }
            Head::Reduce(reduction) => vec![reduce(reduction, &args[0], &args[count - 1], |x| self.rounded(x)).into()],
            // The accumulators lie one after another.
            Head::Loop { index, rounds } => (0..i64::from(rounds))
                .fold(args, |accumulators, round| {
                    let vars = (0..count).map(|position| index.accumulator(position));
                    self.values(
                        &node.args[count..],
                        &env.with(vars.zip(accumulators).chain([(index, vec![round.into()])])),
                    )
                })
                .concat(),
            Head::Result(position) => {
                let earlier = self.terms[node.args[0]].args[..position as usize].iter();
                args[0][earlier.map(|&first| self.terms[first].sort.len as usize).sum()..][..len].to_vec()
            }
        };
        known.insert(term, cells.clone());
        cells
    }
}

/// A bound on the items that the query takes, to spare the cuts that are plainly too long.
fn longest(query: &Query) -> usize {
    match query {
        Query::Atom(_) => 1,
        Query::Repeat { .. } => usize::MAX,
        _ => query.parts().iter().map(longest).fold(0, usize::saturating_add),
    }
}

/// Values of one shape as an array of them.
fn stack(values: Vec<Value>) -> Value {
    (0..values[0].len()).map(|leaf| values.iter().flat_map(|value| value[leaf].iter().copied()).collect()).collect()
}

/// Sixteen partial results, and then halving.
fn reduce(reduction: Reduction, a: &[Cell], b: &[Cell], round: impl Fn(f64) -> f64) -> f64 {
    let (identity, join): (f64, fn(f64, f64) -> f64) = match reduction {
        Reduction::Dot | Reduction::Sum => (-0.0, |x, y| x + y),
        Reduction::Least => (f64::INFINITY, |x, y| if y < x { y } else { x }),
        Reduction::Greatest => (f64::NEG_INFINITY, |x, y| if y > x { y } else { x }),
    };
    let (join, element) = (|x, y| round(join(x, y)), |cell: Cell| round(cell.float()));
    let term =
        |at: usize| if reduction == Reduction::Dot { round(element(a[at]) * element(b[at])) } else { element(a[at]) };
    let mut partial: Vec<_> = (0..16).map(|lane| (lane..a.len()).step_by(16).map(term).fold(identity, join)).collect();
    while partial.len() > 1 {
        let upper = partial.split_off(partial.len() / 2);
        partial.iter_mut().zip(upper).for_each(|(low, high)| *low = join(*low, high));
    }
    partial[0]
}

/// One stage on its input. A piece is given by the boundaries `from` and `to`, where boundary `n` follows `n` items.
struct Matcher<'a> {
    reference: &'a Reference,
    stage: &'a Stage,
    input: &'a [Timed],
    steps: &'a [Step],
    /// The boundary at which the query started.
    start: usize,
}

impl Matcher<'_> {
    /// At a boundary, `now` is that of the item before it.
    fn values(&self, terms: &[Term], env: &Env, boundary: usize) -> Value {
        let step = boundary.checked_sub(1).map(|last| self.steps[self.input[last].0 as usize]);
        let now = step.map_or(0, |step| step.time.wrapping_add(step.ended.into()));
        self.reference.values(terms, &env.with([(Var::NOW, vec![now.into()])]))
    }

    fn holds(&self, condition: Term, env: &Env, boundary: usize) -> bool {
        self.values(&[condition], env, boundary)[0][0].bool()
    }

    /// Each way to cut the piece in two with `first` on the front, and then what `rest` makes of the back.
    fn cuts<T>(
        &self,
        first: &Query,
        env: &Env,
        [from, to]: [usize; 2],
        least: usize,
        rest: &dyn Fn(&Env, usize) -> Vec<T>,
    ) -> Vec<T> {
        (from + least..=to.min(from.saturating_add(longest(first))))
            .flat_map(|cut| self.runs(first, env, from, cut).into_iter().flat_map(move |env| rest(&env, cut)))
            .collect()
    }

    /// The variables after each complete run of the query over the piece.
    fn runs(&self, query: &Query, env: &Env, from: usize, to: usize) -> Vec<Env> {
        let only_if = |holds: bool, env: Env| if holds { vec![env] } else { Vec::new() };
        match query {
            Query::Atom(guard) if to == from + 1 => {
                let env = env.with(self.stage.item.iter().copied().zip(self.input[from].1.iter().cloned()));
                only_if(self.holds(*guard, &env, to), env)
            }
            Query::Assign(assignment) if to == from => {
                let (vars, terms): (Vec<_>, Vec<_>) = assignment.iter().copied().unzip();
                vec![env.with(vars.into_iter().zip(self.values(&terms, env, to)))]
            }
            Query::Emit(..) if to == from && to == self.start => vec![env.clone()],
            Query::Emit(_, values) if to == from => {
                let earlier = env.get(OUTPUTS).unwrap_or_default();
                vec![env.with([(
                    OUTPUTS,
                    [earlier, vec![Cell(to as u64)], self.values(values, env, to).concat()].concat(),
                )])]
            }
            Query::Atom(_) | Query::Assign(_) | Query::Emit(..) => Vec::new(),
            Query::Sequence(parts) => self.sequence(parts, env, from, to),
            Query::Else(branches) => {
                let first = self.runs(&branches[0], env, from, to);
                if first.is_empty() { self.runs(&branches[1], env, from, to) } else { first }
            }
            Query::If(condition, branches) => {
                self.runs(&branches[usize::from(!self.holds(*condition, env, from))], env, from, to)
            }
            Query::Repeat { min, max, body } => self.rounds(body, *min, *max, env, from, to),
            Query::Combine(parts) => parts.iter().fold(vec![env.clone()], |envs, part| {
                envs.iter().flat_map(|env| self.runs(part, env, from, to)).collect()
            }),
            Query::Piece(_, inner) => self.runs(inner, env, from, to),
        }
    }

    fn sequence(&self, parts: &[Query], env: &Env, from: usize, to: usize) -> Vec<Env> {
        match parts {
            [] => Vec::from_iter((from == to).then(|| env.clone())),
            [only] => self.runs(only, env, from, to),
            [first, rest @ ..] => self.cuts(first, env, [from, to], 0, &|env, cut| self.sequence(rest, env, cut, to)),
        }
    }

    fn rounds(&self, body: &Query, min: u64, max: Option<u64>, env: &Env, from: usize, to: usize) -> Vec<Env> {
        if from == to || max == Some(0) {
            return Vec::from_iter((from == to && min == 0).then(|| env.clone()));
        }
        self.cuts(body, env, [from, to], 1, &|env, cut| {
            self.rounds(body, min.saturating_sub(1), max.map(|max| max - 1), env, cut, to)
        })
    }

    /// The value of each `emit` that a run passes when it has consumed exactly the piece.
    fn emits(&self, query: &Query, env: &Env, from: usize, to: usize) -> Vec<Emitted> {
        match query {
            Query::Emit(_, values) if to == from => vec![(env.get(OUTPUTS), self.values(values, env, to))],
            Query::Atom(_) | Query::Assign(_) | Query::Emit(..) | Query::Combine(_) => Vec::new(),
            Query::Sequence(parts) => self.emits_in_sequence(parts, env, from, to),
            Query::Else(branches) => {
                let first = self.emits(&branches[0], env, from, to);
                let is_defined = !first.is_empty() || !self.runs(&branches[0], env, from, to).is_empty();
                if is_defined { first } else { self.emits(&branches[1], env, from, to) }
            }
            Query::If(condition, branches) => {
                self.emits(&branches[usize::from(!self.holds(*condition, env, from))], env, from, to)
            }
            Query::Repeat { max, body, .. } => self.emits_in_rounds(body, *max, env, from, to),
            Query::Piece(_, inner) => self.emits(inner, env, from, to),
        }
    }

    fn emits_in_sequence(&self, parts: &[Query], env: &Env, from: usize, to: usize) -> Vec<Emitted> {
        let [first, rest @ ..] = parts else { return Vec::new() };
        let mut found = self.emits(first, env, from, to);
        if !rest.is_empty() {
            found.extend(self.cuts(first, env, [from, to], 0, &|env, cut| self.emits_in_sequence(rest, env, cut, to)));
        }
        found
    }

    fn emits_in_rounds(&self, body: &Query, max: Option<u64>, env: &Env, from: usize, to: usize) -> Vec<Emitted> {
        if max == Some(0) {
            return Vec::new();
        }
        let later = self.cuts(body, env, [from, to], 1, &|env, cut| {
            self.emits_in_rounds(body, max.map(|max| max - 1), env, cut, to)
        });
        [self.emits(body, env, from, to), later].concat()
    }
}
