//! Energy: a device's instructions for each item, at worst and on average, and the battery life that follows.

mod control;
mod cycle;
mod device;
mod gates;
mod worst;

use std::collections::BTreeMap;

use fastrand::Rng;
use qre_machine::Result;
use qre_text::{aligned, printable};
use serde_json::{Value, json};

use crate::chance::statistics;
use crate::limits::{DEFAULT_STATES, RANDOM_WORK};
use crate::meter::called;
use crate::report::{Figure, duration, rounded, with_prefix};
use crate::{Answer, Domain, Meter, Model, Recordings, Subject};
pub use device::Device;

/// The runs over which the mean on a model is taken, the most items in each, and the confidence of its interval.
const RUNS: usize = 100;
const ITEMS: f64 = 20_000.0;
const CONFIDENCE: f64 = 0.95;

/// What else [`energy`] is told.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EnergyOptions<'a> {
    /// A model of the input, to take a mean on.
    pub model: Option<&'a Model>,
    /// Items a second, in place of the pace of the model, the recordings or the program.
    pub item_rate: Option<f64>,
    /// How many states may be visited for an exact worst case.
    pub max_states: usize,
    /// The seed for the model's runs.
    pub seed: u64,
}

impl Default for EnergyOptions<'_> {
    fn default() -> Self {
        Self { model: None, item_rate: None, max_states: DEFAULT_STATES / 10, seed: 0 }
    }
}

/// What `subject` takes on `device`: at worst over `domain`, and on average on any `recordings` and model.
pub fn energy(
    subject: &Subject<'_>,
    device: &Device,
    domain: &Domain<'_>,
    recordings: Recordings<'_>,
    options: &EnergyOptions<'_>,
) -> Result<Answer> {
    options.model.map_or(Ok(()), |_| subject.check_is_untimed())?;
    let (program, weights) = (subject.program(), device.weights(&subject.code));
    let mut meter = Meter::weighing(subject, weights.clone());
    let read = meter.read(recordings)?;
    let worst = worst::worst(subject, &weights, domain, options.max_states);
    // Nothing bounds the timers between two items, so the worst cases of a program that sets any are those of a step.
    let step = if subject.timers().is_empty() { "item" } else { "step" };
    let mut cases = vec![
        ("worst_item", format!("worst {step}"), worst.item, false),
        ("worst_mean", "worst long-run mean".to_owned(), worst.mean, step == "item"),
    ];
    let (mut json, mut pace) = (json!({}), read.first().and_then(|recording| recording.1).or(program.rate()));
    if !read.is_empty() {
        cases.push(("recorded_worst", format!("worst {step} of {}", called(&read)), Figure::exact(meter.worst), false));
        cases.push(("recorded_mean", format!("mean on {}", called(&read)), Figure::exact(meter.mean()), true));
        json["executed"] = executed(device, subject, &meter);
    }
    if let Some(model) = options.model {
        let (mean, model_pace) = simulated(Meter::weighing(subject, weights), model, subject, options.seed);
        cases.push(("model_mean", format!("mean on {}", printable(&model.name)), mean, true));
        pace = model_pace.or(pace);
    }
    let pace = options.item_rate.or(pace);

    let mut rows = vec![["", "instructions", "energy", "power", "battery life", ""].map(String::from).to_vec()];
    for (key, name, instructions, is_mean) in cases {
        let joules = instructions.map(|count| count * device.joules);
        let watts = pace.filter(|_| is_mean).map(|pace| joules.map(|joules| device.idle_watts + joules * pace));
        let life = watts.zip(device.battery_joules).map(|(watts, battery)| watts.map(|watts| battery / watts));
        rows.push(vec![
            name,
            instructions.show(|count| rounded(count, 4)),
            with_prefix(joules.value, "J"),
            watts.map(|watts| with_prefix(watts.value, "W")).unwrap_or_default(),
            life.map(|life| duration(life.value)).unwrap_or_default(),
            instructions.kind.word().to_owned(),
        ]);
        json[key] = json!({
            "instructions": instructions.json(),
            "joules": joules.json(),
            "watts": watts.map(Figure::json),
            "battery_seconds": life.map(Figure::json),
        });
    }
    let mut notes = vec![worst.method];
    if step != "item" {
        notes.push(
            "They are for one step, of an item or a timer. A mean on a recording is for an item and its timers."
                .to_owned(),
        );
    }
    notes.extend(
        (pace.is_none() && step == "item")
            .then(|| "Power and battery life need the items a second: give --item-rate.".to_owned()),
    );
    if options.item_rate.is_none() && options.model.is_none() && pace.is_some() && program.input().text() == "int" {
        notes.push("An item is taken to be a sample. If it is an interval between beats, give --item-rate.".to_owned());
    }
    let has_floats = subject.code.lines.iter().any(|line| line.op.floats() != (false, false));
    if let Some(bits) = device.float_bits.filter(|&bits| has_floats && bits != program.precision().bits()) {
        notes.push(format!("The device model is for `--float {bits}`, and does not hold for this build's floats."));
    }
    json["device"] = json!({
        "name": device.name,
        "joules_per_instruction": device.joules,
        "idle_watts": device.idle_watts,
        "battery_joules": device.battery_joules,
    });
    (json["items_per_second"], json["notes"]) =
        (pace.into(), notes.iter().map(|note| note.replace('\n', " ")).collect());
    let table = aligned(&rows, |column| (1..5).contains(&column));
    Ok(Answer { text: format!("{}\n\n{table}\n{}\n", heading(device, pace), notes.join("\n")), json })
}

fn heading(device: &Device, pace: Option<f64>) -> String {
    let mut terms = vec![format!("{} an instruction", with_prefix(device.joules, "J"))];
    terms.push(format!("{} idle", with_prefix(device.idle_watts, "W")));
    terms.extend(device.battery_joules.map(|joules| format!("a battery of {}", with_prefix(joules / 3600.0, "Wh"))));
    terms.extend(pace.map(|pace| format!("{} items a second", rounded(pace, 4))));
    format!("{}\nEvery figure rests on this model: {}.", printable(&device.name), terms.join(", "))
}

/// How often each term of the device's model was charged, from which a model can be fitted.
fn executed(device: &Device, subject: &Subject<'_>, meter: &Meter<'_>) -> Value {
    let mut counts = BTreeMap::<_, [u64; 2]>::new();
    for (terms, &count) in device.terms(&subject.code).into_iter().zip(&meter.counts).filter(|line| *line.1 > 0) {
        for (term, elements) in terms {
            let [once, each] = counts.entry(term).or_default();
            (*once, *each) = (*once + count, *each + count * elements.unwrap_or(0) as u64);
        }
    }
    counts.into_iter().map(|(term, [once, element])| (term, json!({ "once": once, "element": element }))).collect()
}

/// The mean cost of an item over independent runs of `model`, and its items a second.
fn simulated(mut meter: Meter<'_>, model: &Model, subject: &Subject<'_>, seed: u64) -> (Figure, Option<f64>) {
    let items = (RANDOM_WORK / (RUNS as f64 * f64::from(subject.program().bounds().steps))).clamp(100.0, ITEMS);
    let (mut rng, mut means, mut seconds) = (Rng::with_seed(seed), Vec::new(), 0.0);
    for _ in 0..RUNS {
        let (mut walk, before) = (model.walk(), meter.total);
        meter.restart();
        for _ in 0..items as usize {
            let item = walk.next(&mut rng);
            seconds += model.seconds(item).unwrap_or(0.0);
            meter.step(item);
        }
        means.push((meter.total - before) / items.floor());
    }
    (statistics::mean(&means, CONFIDENCE), (seconds > 0.0).then(|| RUNS as f64 * items.floor() / seconds))
}
