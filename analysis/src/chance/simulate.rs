//! Seeded runs of the VM on a model's random streams.

use fastrand::Rng;
use qre_machine::{Error, Position, Result};

use super::{ChanceOptions, Findings, Time, statistics};
use crate::Subject;
use crate::limits::RANDOM_WORK;
use crate::model::{Clock, Model};
use crate::report::{Figure, Kind, grouped, rounded, several};

/// The fewest and the most runs that are made unless the call says how many.
const RUNS: (f64, f64) = (200.0, 10_000.0);
/// How long a run lasts at least, with and without a time that is asked about.
const LEAST_ITEMS: (u64, u64) = (1000, 10_000);

/// `by` is the options' own, in items wherever the model's clock allows.
pub(super) fn simulate(
    subject: &Subject<'_>,
    model: &Model,
    by: &[Position],
    options: &ChanceOptions,
) -> Result<Findings> {
    let least = Position::Sample(if by.is_empty() { LEAST_ITEMS.1 } else { LEAST_ITEMS.0 });
    let (mut most_items, mut most_seconds) = (0, -1.0);
    for &limit in by.iter().chain([&options.horizon.map_or(Ok(least), |horizon| super::in_items(horizon, model))?]) {
        match limit {
            Position::Sample(items) => most_items = items.max(most_items),
            Position::Seconds(seconds) => most_seconds = seconds.max(most_seconds),
        }
    }
    let mut rng = Rng::with_seed(options.seed);
    let length = (most_items as f64).max(items_in(most_seconds, model, &mut rng)?).max(1.0);
    let runs = options.runs.map_or_else(|| affordable_runs(subject, length), Ok)?.max(1);
    // Intervals of no length must not keep a run from ending.
    let longest = (100.0 * length) as u64;

    let (mut hits, mut unfinished, mut memory) = (Vec::new(), Vec::new(), Vec::new());
    for _ in 0..runs {
        let (mut machine, mut walk, mut items, mut seconds) = (subject.start(&mut memory), model.walk(), 0, 0.0);
        loop {
            if items >= most_items && seconds > most_seconds || items >= longest {
                unfinished.push([items as f64, seconds]);
                break;
            }
            let item = walk.next(&mut rng);
            (items, seconds) = (items + 1, seconds + model.seconds(item).unwrap_or(0.0));
            match machine.step(item) {
                Ok(Some([output])) if output.bool() => hits.push([items as f64, seconds]),
                Ok(_) => continue,
                Err(_) => {}
            }
            break;
        }
    }

    let confidence = options.confidence;
    let chance = |by: &Position| {
        let is_in_time = |hit: &&[f64; 2]| match *by {
            Position::Sample(items) => hit[0] <= items as f64,
            Position::Seconds(seconds) => hit[1] <= seconds * (1.0 + 1e-12),
        };
        statistics::proportion(hits.iter().filter(is_in_time).count() as u64, runs, confidence)
    };
    let time = |figure: &dyn Fn(usize) -> Figure| Time::new(figure(0), Some(figure(1)), model);
    let mean = |axis: usize| {
        let all: Vec<_> = hits.iter().chain(&unfinished).map(|run| run[axis]).collect();
        let mean = statistics::mean(&all, confidence);
        if unfinished.is_empty() { mean } else { Figure::at_least(Kind::Estimate, mean.low) }
    };
    let sorted = [0, 1].map(|axis| {
        let mut sorted: Vec<_> = hits.iter().map(|hit| hit[axis]).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        (sorted, unfinished.iter().fold(f64::INFINITY, |least, run| run[axis].min(least)))
    });
    let quantile = |share| time(&|axis| statistics::quantile(&sorted[axis].0, runs, sorted[axis].1, share, confidence));
    let mut method = format!(
        "{} with seed {}, and {}% intervals.",
        several(runs, "run"),
        options.seed,
        rounded(100.0 * confidence, 6)
    );
    if !unfinished.is_empty() {
        let (count, items) = (grouped(unfinished.len() as u64), several(sorted[0].1 as u64, "item"));
        method += &format!("\n{count} of them had not seen it after {items} or more (--horizon).");
    }
    Ok(Findings {
        kind: Kind::Estimate,
        method,
        size: ("runs", runs),
        by: by.iter().map(chance).collect(),
        ever: unfinished.is_empty().then(|| statistics::proportion(hits.len() as u64, runs, confidence)),
        mean: (hits.len() + unfinished.len() > 0).then(|| time(&mean)),
        quantiles: options.quantiles.iter().map(|&share| quantile(share)).collect(),
    })
}

/// About how many intervals make up some seconds.
fn items_in(seconds: f64, model: &Model, rng: &mut Rng) -> Result<f64> {
    if seconds <= 0.0 || !matches!(model.clock, Clock::Intervals(_)) {
        return Ok(0.0);
    }
    let mut walk = model.walk();
    let mean = (0..1000).filter_map(|_| model.seconds(walk.next(rng))).sum::<f64>() / 1000.0;
    if mean > 0.0 {
        Ok(seconds / mean)
    } else {
        Err(Error::new("the model's intervals have no length").within(&model.name))
    }
}

fn affordable_runs(subject: &Subject<'_>, length: f64) -> Result<u64> {
    let steps = subject.work(length) + length * (8 * subject.code.input().len()) as f64;
    if RUNS.0 * steps > 100.0 * RANDOM_WORK {
        let error = Error::usage(format!(
            "{} runs of {} items could take {} steps",
            RUNS.0,
            rounded(length, 3),
            rounded(RUNS.0 * steps, 2)
        ));
        return Err(error.with_help("ask about a shorter time, or give --runs to go ahead"));
    }
    Ok(((RANDOM_WORK / steps).clamp(RUNS.0, RUNS.1) / 100.0) as u64 * 100)
}
