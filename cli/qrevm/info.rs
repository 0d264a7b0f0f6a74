//! `qrevm info`: describes a program, a recording or an annotation file.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use clap::Args;
use qre::{Failure, InputArgs};
use qre_host::{AnnotationReader, Bytecode, Channel, FileKind, Recording, aligned, show_param_in_unit, show_value};
use qre_text::{Type, Variants};
use qre_vm::{Cell, Field, Kind, Schema};

#[derive(Args)]
pub(crate) struct InfoArgs {
    /// Bytecode, a recording, or a WFDB annotation file
    file: PathBuf,

    #[command(flatten)]
    reading: InputArgs,
}

/// Facts that each have a label, and then a table under its header.
#[derive(Default)]
struct Report {
    facts: Vec<Vec<String>>,
    table: Vec<Vec<String>>,
}

impl Report {
    fn fact(&mut self, label: &str, value: impl ToString) {
        self.facts.push(vec![label.to_owned(), value.to_string()]);
    }

    fn table<const N: usize>(&mut self, header: [&str; N], rows: impl Iterator<Item = [String; N]>) {
        self.table = [header.map(str::to_owned)].into_iter().chain(rows).map(Vec::from).collect();
    }
}

pub(crate) fn info(args: &InfoArgs) -> Result<(), Failure> {
    let report = match FileKind::of(&args.file) {
        FileKind::Bytecode => program(&Bytecode::read(&args.file)?)?,
        FileKind::Annotations => annotations(&args.file)?,
        _ => recording(Recording::open(&args.file, &args.reading.options())?)?,
    };
    let table = if report.table.len() > 1 { format!("\n{}", aligned(&report.table, |_| false)) } else { String::new() };
    qre::print(aligned(&report.facts, |_| false) + &table)
}

fn program(bytecode: &Bytecode) -> Result<Report, Failure> {
    let (program, mut report) = (bytecode.program()?, Report::default());
    report.fact("format", format!("QRE bytecode, {} bytes", bytecode.bytes().len()));
    if let Some(map) = program.source_map() {
        let consts: String = map.consts().map(|setting| format!(" --const {setting}")).collect();
        report.fact("source", format!("{}{consts}", map.root_file().unwrap_or_default()));
    }
    report.fact("rate", program.rate().map_or("any".into(), hertz));
    if let Some(rate) = program.tick_rate().filter(|_| program.rate().is_none()) {
        let timed = if program.time_cell().is_some() { "timed by its input, in " } else { "" };
        report.fact("clock", format!("{timed}{rate} ticks a second"));
    }
    report.fact("input", fields(program.input()));
    report.fact("output", fields(program.output()));
    report.fact("state", format!("{} bytes", program.bounds().state_cells * size_of::<Cell>()));
    report.fact("memory", format!("{} bytes", program.memory_cells() * size_of::<Cell>()));
    report.fact("steps", format!("at most {} a sample", program.bounds().steps));
    let params = program.params().map(|param| {
        let [default, min, max] = [param.default, param.min, param.max].map(|cell| show_value(&param.field, cell));
        let in_unit = |cell| show_param_in_unit(bytecode, &program, param.field.name, cell);
        let both = |written: Option<String>, held: String| written.map(|it| format!("{it} ({held})")).unwrap_or(held);
        let range = in_unit(param.min).zip(in_unit(param.max)).map(|(min, max)| format!("{min} to {max}"));
        let [default, range] = [both(in_unit(param.default), default), both(range, format!("{min} to {max}"))];
        [param.field.name.to_owned(), type_of(&param.field), default, range]
    });
    report.table(["param", "type", "default", "range"], params);
    Ok(report)
}

fn fields(schema: Schema<'_>) -> String {
    schema.fields().map(|field| format!("{}: {}", field.name, type_of(&field))).collect::<Vec<_>>().join(", ")
}

fn type_of(field: &Field<'_>) -> String {
    let scalar = match Type::of(field) {
        Type::Enum(variants) => {
            let mark = |index| if variants.other() == Some(Cell(index)) { Variants::OTHER } else { "" };
            (0..)
                .zip(variants.names())
                .map(|(index, name)| format!("{}{name}", mark(index)))
                .collect::<Vec<_>>()
                .join("|")
        }
        Type::Int if qre_text::counts_ticks(field) => field.unit.to_owned(),
        other => other.name().to_owned(),
    };
    let whole = field.len.map_or_else(|| scalar.clone(), |len| format!("[{scalar}; {len}]"));
    if field.kind != Kind::Float || field.unit.is_empty() { whole } else { format!("{whole} in {}", field.unit) }
}

fn recording(mut recording: Recording) -> Result<Report, Failure> {
    let (channels, description, mut report) = (recording.channels()?, recording.describe()?, Report::default());
    report.fact("format", description.format);
    if let Some(layout) = description.layout {
        report.fact("layout", layout);
    }
    report.fact("channel", description.channel);
    report.fact("rate", description.rate);
    report.fact("unit", description.unit);
    let durations = channels.iter().filter_map(|channel| Some(channel.samples? as f64 / channel.rate?));
    if let Some(seconds) = durations.reduce(f64::max) {
        report.fact("duration", clock(seconds));
    }
    let row = |(index, channel): (usize, &Channel)| {
        let samples = channel.samples.map(|samples| samples.to_string());
        [
            Some(index.to_string()),
            Some(channel.name.clone()),
            Some(channel.unit.clone()),
            channel.rate.map(hertz),
            samples,
        ]
        .map(|text| text.filter(|text| !text.is_empty()).unwrap_or_else(|| "-".into()))
    };
    report.table(["channel", "name", "unit", "rate", "samples"], channels.iter().enumerate().map(row));
    Ok(report)
}

fn annotations(path: &Path) -> Result<Report, Failure> {
    let (mut reader, mut report) = (AnnotationReader::with_header(path)?, Report::default());
    report.fact("format", "WFDB annotations");
    if let Some(rate) = reader.rate() {
        report.fact("rate", hertz(rate));
    }
    let (mut beats, mut counts) = (0u64, BTreeMap::<_, u64>::new());
    for annotation in &mut reader {
        let annotation = annotation?;
        let symbol = annotation.symbol().map_or_else(|| format!("[{}]", annotation.code), String::from);
        let label = annotation.rhythm().map_or(symbol, |rhythm| format!("+ ({rhythm}"));
        *counts.entry((label, annotation.name())).or_default() += 1;
        beats += u64::from(annotation.is_beat());
    }
    reader.warning().map(qre_host::Notice::Warning).into_iter().for_each(qre::report_notice);
    report.fact("beats", beats);
    report.table(
        ["label", "count", "kind"],
        counts.into_iter().map(|((label, kind), count)| [label, count.to_string(), kind]),
    );
    Ok(report)
}

fn hertz(rate: f64) -> String {
    format!("{rate} Hz")
}

fn clock(seconds: f64) -> String {
    let millis = (seconds * 1e3).round() as u64;
    format!("{}:{:02}:{:02}.{:03}", millis / 3_600_000, millis / 60_000 % 60, millis / 1000 % 60, millis % 1000)
}
