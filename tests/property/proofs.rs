//! Nothing is proved that the VM can be made to contradict. The search here shares no code with the analyses.
//!
//! `QRE_PROOF_SEEDS=1000..5000` tries other programs than the usual ones.

use std::collections::BTreeMap;
use std::iter::empty;
use std::path::Path;
use std::time::Duration;

use fastrand::Rng;
use qre_analysis::{Domain, Finding, SearchOptions, Solver, Subject, Verdict};
use qre_compiler::{Options, Style};
use qre_vm::{Cell, Kind, Precision, Program};

use crate::engines::{Trace, canonicalise, stepped};
use crate::numeric::Pipeline;
use crate::programs;
use crate::values::{Generator, Type};

const RUNS: usize = 150;
const FLOATS: [f64; 8] = [f64::NAN, f64::INFINITY, f64::MAX, 3e38, 9007199254740992.0, 5e-324, 0.0, 0.3];
const INTS: [i64; 5] = [i64::MAX, i64::MIN, 1 << 62, 64, 0];

/// How many questions had each finding, and how many each method proved.
#[derive(Default)]
struct Tally(BTreeMap<String, usize>);

impl Tally {
    /// Asks each seed's question. `ask` gives the verdict, and an input on which the VM fails if it found one.
    fn of(usual: &str, mut ask: impl FnMut(u64) -> Option<(String, Verdict, Option<Vec<Cell>>)>) -> Self {
        let seeds = std::env::var("QRE_PROOF_SEEDS").unwrap_or_else(|_| usual.to_owned());
        let ((first, end), mut tally) = (seeds.split_once("..").unwrap(), Self::default());
        for seed in first.parse().unwrap()..end.parse().unwrap() {
            let Some((question, verdict, failure)) = ask(seed) else { continue };
            let json: serde_json::Value = verdict.answer.json().parse().unwrap();
            let is_proved = matches!(verdict.finding, Finding::Proved | Finding::Vacuous);
            assert!(
                !is_proved || failure.is_none(),
                "seed {seed} fails on {failure:?}:\n{question}\n{}",
                verdict.answer
            );
            let finding = if is_proved { "proved" } else { json["finding"].as_str().unwrap() };
            let method = json["method"].as_str().map(|method| format!("proved by {method}"));
            [finding.to_owned()].into_iter().chain(method).for_each(|key| *tally.0.entry(key).or_default() += 1);
        }
        println!("{:?}", tally.0);
        tally
    }

    /// At least these percentages were proved, refuted, and either.
    fn assert_shares(&self, proved: usize, refuted: usize, decided: usize) {
        let counts = ["proved", "refuted", "open"].map(|key| self.0.get(key).copied().unwrap_or(0));
        let all: usize = counts.iter().sum();
        for (count, least) in [(counts[0], proved), (counts[1], refuted), (counts[0] + counts[1], decided)] {
            assert!(count * 100 >= least * all && all > 0, "too few are decided for the test to bite: {:?}", self.0);
        }
    }
}

/// Some seeds have no random signals, which would refute a question before a later engine could prove it by mistake.
fn search(seed: u64) -> SearchOptions {
    let mut options = SearchOptions::default();
    (options.max_states, options.runs, options.length) =
        (300, Some(if seed.is_multiple_of(4) { 0 } else { 20 }), Some(60));
    options.solver = Solver::find().filter(|_| seed % 8 < 2);
    assert!(Solver::find().is_some() || std::env::var_os("QRE_NEEDS_SOLVER").is_none(), "no solver is on PATH");
    options.solver.iter_mut().for_each(|solver| solver.time_limit = Duration::from_secs(1));
    options
}

fn compiling(seed: u64) -> Options {
    let mut options = Options::default();
    options.precision = if seed % 3 == 2 { Precision::Single } else { Precision::Double };
    options
}

fn build(source: &str, condition: Option<&str>, options: &Options) -> Result<Vec<u8>, String> {
    let (path, files) = (Path::new("main.qre"), [("main.qre", source)]);
    let built = match condition {
        Some(condition) => qre_compiler::build_condition(path, &files, condition, options),
        None => qre_compiler::build(path, &files, options),
    };
    built.bytecode.ok_or_else(|| format!("{source}{}", built.report.render(Style::Short)))
}

/// Inputs made of the numbers in `text`, their neighbours, and the values that arithmetic gets wrong.
fn inputs(program: &Program<'_>, text: &str, rng: &mut Rng) -> Vec<Vec<Cell>> {
    let words = text.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '.');
    let (floats, ints): (Vec<f64>, Vec<i64>) = (
        words.clone().filter_map(|word| word.parse().ok()).chain(FLOATS).collect(),
        words.filter_map(|word| word.parse().ok()).chain(INTS).collect(),
    );
    let fields: Vec<_> = program.input().fields().flat_map(|field| vec![field; field.cells()]).collect();
    let item = |rng: &mut Rng| {
        let cells = fields.iter().map(|field| match (field.kind, rng.choice([1, 1, -1]).unwrap()) {
            (Kind::Float, sign) => {
                let float = *rng.choice(&floats).unwrap() * sign as f64;
                rng.choice([float, float, float.next_up(), float.next_down(), float * 0.7]).unwrap().into()
            }
            (Kind::Int, sign) => rng.choice(&ints).unwrap().wrapping_mul(sign).wrapping_add(rng.i64(-1..=1)).into(),
            _ => Cell(rng.u64(..field.variants().count().max(2) as u64)),
        });
        cells.collect::<Vec<_>>()
    };
    let input = |_| {
        let (palette, stay) = (Vec::from_iter((0..rng.usize(1..8)).map(|_| item(rng))), rng.f64());
        let (mut items, mut held, mut time) = (Vec::new(), palette[0].clone(), rng.i64(-4..4));
        for _ in 0..rng.choice([3, 12, 40, 130]).unwrap() {
            held = if rng.f64() < stay { held } else { rng.choice(&palette).unwrap().clone() };
            time += rng.i64(0..4);
            program.time_cell().into_iter().for_each(|cell| held[cell] = time.into());
            items.extend(&held);
        }
        items
    };
    (0..RUNS).map(input).collect()
}

/// What a program does, with no regard to which stage stops it.
fn trace(program: &Program<'_>, items: &[Cell]) -> (Vec<(u64, Vec<Cell>)>, bool) {
    let Trace { mut outputs, stopped } = stepped(program, items);
    canonicalise(program, &mut outputs);
    (outputs, stopped.is_some())
}

fn prove(seed: u64, source: &str, condition: &str) -> Result<(String, Verdict, Option<Vec<Cell>>), String> {
    let bytecode = [build(source, None, &compiling(seed))?, build(source, Some(condition), &compiling(seed))?];
    let programs = bytecode.each_ref().map(|bytes| Program::load(bytes).unwrap());
    let [subject, tested] = programs.map(|program| Subject::new(&program, &[]).unwrap());
    let (domain, question) = (Domain::new(&programs[0], &[]).unwrap(), format!("{source}{condition}"));
    let verdict = qre_analysis::prove(&subject, &tested, &domain, &mut empty(), &search(seed)).unwrap();
    let is_fault = |cells: &[Cell]| !cells[0].bool() || verdict.finding == Finding::Vacuous;
    let failure = inputs(&programs[0], &question, &mut Rng::with_seed(seed))
        .into_iter()
        .find(|items| trace(&programs[1], items).0.iter().any(|output| is_fault(&output.1)));
    Ok((question, verdict, failure))
}

fn diff(seed: u64, sources: [&str; 2], bytecode: &[Vec<u8>; 2]) -> (String, Verdict, Option<Vec<Cell>>) {
    let programs = bytecode.each_ref().map(|bytes| Program::load(bytes).unwrap());
    let [old, new] = programs.map(|program| Subject::new(&program, &[]).unwrap());
    let (domain, question) = (Domain::new(&programs[0], &[]).unwrap(), sources.concat());
    let verdict = qre_analysis::diff(&old, &new, &domain, &mut empty(), &search(seed)).unwrap();
    let failure = inputs(&programs[0], &question, &mut Rng::with_seed(seed)).into_iter().find(|items| {
        let [old, new] = programs.map(|program| trace(&program, items));
        old != new || verdict.finding == Finding::Vacuous && !old.0.is_empty()
    });
    (question, verdict, failure)
}

#[test]
fn no_condition_on_a_numeric_pipeline_is_proved_wrongly() {
    let ask = |seed| {
        let mut pipeline = Pipeline::new(seed);
        Some(prove(seed, &pipeline.source(), &pipeline.condition()).unwrap_or_else(|error| panic!("{error}")))
    };
    Tally::of("0..160", ask).assert_shares(10, 30, 60);
}

#[test]
fn no_variant_of_a_numeric_pipeline_is_proved_equal_wrongly() {
    let ask = |seed| {
        let mut pipeline = Pipeline::new(seed);
        let sources = [&pipeline.source(), &pipeline.variant(seed % 5 < 3)].map(String::clone);
        // A mutation can make a program ambiguous.
        let bytecode =
            [build(&sources[0], None, &compiling(seed)).unwrap(), build(&sources[1], None, &compiling(seed)).ok()?];
        Some(diff(seed, sources.each_ref().map(String::as_str), &bytecode))
    };
    Tally::of("0..160", ask).assert_shares(30, 15, 70);
}

#[test]
fn nothing_is_proved_wrongly_of_programs_of_every_form() {
    let ask = |seed| {
        let ((main, source), mut generator) = (programs::program(seed), Generator::new(seed));
        let output = main.split(" -> ").nth(1)?.split(" = ").next()?;
        if let Some(ty) = [Type::Bool, Type::Int, Type::Float].into_iter().find(|ty| ty.text() == output) {
            generator.scope.push(("value".to_owned(), ty));
            return prove(seed, &source, &generator.value(&Type::Bool, 2)).ok();
        }
        // The other is lowered in the other way, and may have one number changed.
        let (mut changed, mut fallback) = (source.clone(), compiling(seed));
        let digits = source.rmatch_indices(['1', '2']).take_while(|digit| digit.0 > source.len() - main.len());
        let digits: Vec<_> = digits.filter(|digit| source[..digit.0].ends_with([' ', '(', '.'])).collect();
        if let Some((at, _)) = generator.rng.choice(digits).filter(|_| generator.chance(60)) {
            changed.replace_range(at..=at, "3");
        }
        fallback.max_states = 0;
        let bytecode = [build(&source, None, &compiling(seed)).ok()?, build(&changed, None, &fallback).ok()?];
        let [old, new] = bytecode.each_ref().map(|bytes| Program::load(bytes).unwrap());
        let is_alike = (old.input().text(), old.output().text()) == (new.input().text(), new.output().text());
        is_alike.then(|| diff(seed, [&source, &changed], &bytecode))
    };
    Tally::of("0..200", ask).assert_shares(30, 5, 60);
}
