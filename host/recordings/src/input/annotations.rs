//! A WFDB annotation file as an input, with an item for each annotation.

use std::path::{Path, PathBuf};

use qre_machine::{Block, Error, Notice, Result, parse_time_unit};
use qre_text::{Type, Variants, counted, quoted};
use qre_vm::Cell;

use super::ticks::Measure;
use super::{BLOCK_CELLS, Channel, Column, Context, Reader, Source, Times, Wanted};
use crate::{Annotation, AnnotationReader, CLASSES, class_of, rhythm_label};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    At,
    Time,
    Kind,
    IsBeat,
    Rhythm,
    Subtype,
    Signal,
    Num,
    Interval,
}

/// Each channel with its name and unit.
const PARTS: [(Part, &str, &str); 9] = [
    (Part::At, "at", "samples"),
    (Part::Time, "time", "s"),
    (Part::Kind, "kind", ""),
    (Part::IsBeat, "is_beat", ""),
    (Part::Rhythm, "rhythm", ""),
    (Part::Subtype, "subtype", ""),
    (Part::Signal, "signal", ""),
    (Part::Num, "num", ""),
    (Part::Interval, "rr", "s"),
];
/// The rhythm before the first label.
const UNLABELLED: &str = "Unlabelled";

/// Adds the record's header to `files`, if there is one.
pub(super) fn open(path: &Path, files: &mut Vec<PathBuf>, context: &Context) -> Result<Box<dyn Source>> {
    files.extend(super::detect::header_beside(path));
    Ok(Box::new(Annotations {
        path: path.to_owned(),
        reader: AnnotationReader::with_header(path)?,
        context: context.clone(),
    }))
}

struct Annotations {
    path: PathBuf,
    reader: AnnotationReader,
    context: Context,
}

impl Source for Annotations {
    fn channels(&mut self, wanted: &Wanted<'_>) -> Result<Vec<Channel>> {
        // A scalar reads the channel that suits its type.
        let suits = |part| match wanted.slots {
            [slot] if !slot.named => match slot.kind {
                _ if slot.measure == Some(Measure::Duration) || parse_time_unit(&slot.unit).is_some() => {
                    part == Part::Interval
                }
                Type::Int => part == Part::At && slot.measure.is_none(),
                Type::Float => part == Part::Time,
                Type::Bool => part == Part::IsBeat,
                Type::Enum(_) => part == Part::Kind,
            },
            _ => true,
        };
        let describe = |&(part, name, unit): &(Part, &str, &str)| Channel {
            name: name.into(),
            unit: unit.into(),
            rate: self.reader.rate(),
            samples: None,
            auxiliary: !suits(part),
            is_time: part == Part::Time,
            ..Channel::default()
        };
        Ok(PARTS.iter().map(describe).collect())
    }

    fn start(self: Box<Self>, columns: &[Column]) -> Result<Box<dyn Reader>> {
        let Self { path, reader, context } = *self;
        let rate = reader.rate().or(context.options.rate);
        for column in columns {
            let (part, label) = (PARTS[column.index].0, &column.label);
            let wanted = match (part, &column.kind, column.ticks.map(|ticks| ticks.measure)) {
                (Part::Time | Part::Interval, ..) | (Part::At, _, Some(Measure::Time)) if rate.is_none() => {
                    let cause = "it states no rate, and there is no header beside it, so its times are unknown";
                    return Err(context.error(cause).with_help("give the record's sampling rate with --rate HZ"));
                }
                (Part::At | Part::Time, _, Some(Measure::Time)) | (Part::Time, Type::Float, _) => continue,
                (Part::Time, ..) => "a `time` or a `float`",
                (Part::Interval, _, Some(Measure::Duration)) | (Part::Interval, Type::Float, _) => continue,
                (Part::Interval, ..) => "a `duration` or a `float`",
                (Part::Kind | Part::Rhythm, Type::Enum(_), _) | (Part::Kind, Type::Int, None) => continue,
                (Part::Kind | Part::Rhythm, ..) => "an enum",
                (Part::IsBeat, Type::Bool, _) | (_, Type::Int | Type::Float, None) => continue,
                (Part::IsBeat, ..) => "a `bool`",
                _ => "an `int`",
            };
            return Err(context.error(format!("channel {label} must be read as {wanted}")));
        }
        let takes_beats = columns.iter().any(|column| match (PARTS[column.index].0, &column.kind) {
            (Part::Kind, Type::Enum(variants)) => are_classes(variants),
            (part, _) => part == Part::Interval,
        });
        let (columns, rhythm) = (columns.to_vec(), None);
        Ok(Box::new(Events { path, reader, context, columns, rate, takes_beats, rhythm, last_beat: None, others: 0 }))
    }
}

/// Whether the variants are just the five classes of beat, as those of `std.kinds.Kind` are.
fn are_classes(variants: &Variants) -> bool {
    let is_variant = |class: &&str| variants.exactly(class.as_bytes()).is_some();
    variants.other().is_none() && variants.names().len() == CLASSES.len() && CLASSES.iter().all(is_variant)
}

struct Events {
    path: PathBuf,
    reader: AnnotationReader,
    context: Context,
    columns: Vec<Column>,
    rate: Option<f64>,
    /// Only beats are items.
    takes_beats: bool,
    /// The last rhythm label.
    rhythm: Option<String>,
    last_beat: Option<i64>,
    /// How many annotations were not beats.
    others: u64,
}

impl Events {
    fn reads(&self, part: Part) -> bool {
        self.columns.iter().any(|column| PARTS[column.index].0 == part)
    }

    /// Whether the program is told where its items are. Otherwise its `at` can only count them.
    fn tells_places(&self) -> bool {
        self.reads(Part::At) || self.columns.iter().any(Column::is_time)
    }

    fn value(&self, annotation: &Annotation, column: &Column) -> Result<Cell> {
        let (part, rate) = (PARTS[column.index].0, self.rate.unwrap_or(f64::NAN));
        let origin = self.last_beat.filter(|_| part == Part::Interval).unwrap_or(0);
        let samples = annotation.sample.saturating_sub(origin);
        let number = match (part, &column.kind, column.ticks) {
            (_, _, Some(ticks)) => {
                return ticks.of_sample(samples, rate).map_err(|fault| {
                    let (cause, help) = fault.explain(ticks.measure);
                    self.fault(annotation, &format!("its time {cause}")).with_help(help)
                });
            }
            (Part::Kind, Type::Enum(variants), _) => return self.kind(annotation, variants),
            (Part::Rhythm, Type::Enum(variants), _) => {
                let word = self.rhythm.as_deref().unwrap_or(UNLABELLED);
                let is_synonym = |name: &&String| rhythm_label(name).is_some_and(|it| Some(it) == rhythm_label(word));
                let synonym = || variants.exactly(variants.names().iter().find(is_synonym)?.as_bytes());
                return variants
                    .named(word.as_bytes())
                    .or_else(synonym)
                    .or_else(|| variants.read(word.as_bytes()))
                    .ok_or_else(|| {
                        let cause = format!("the rhythm {} {}", quoted(word), variants.refusal(word.as_bytes()));
                        self.fault(annotation, &cause).with_help(variants.advice(word.as_bytes()))
                    });
            }
            (Part::Time | Part::Interval, ..) => return Ok((samples as f64 / rate).into()),
            (Part::At, ..) => annotation.sample,
            (Part::Kind | Part::Rhythm, ..) => annotation.code.into(),
            (Part::IsBeat, ..) => annotation.is_beat().into(),
            (Part::Subtype, ..) => annotation.subtype.into(),
            (Part::Signal, ..) => annotation.channel.into(),
            (Part::Num, ..) => annotation.num.into(),
        };
        Ok(if column.kind == Type::Float { (number as f64).into() } else { number.into() })
    }

    /// Symbols differ by case, so only one that is spelt exactly counts.
    fn kind(&self, annotation: &Annotation, variants: &Variants) -> Result<Cell> {
        let by_symbol = annotation.symbol().and_then(|symbol| variants.exactly(&[symbol as u8]));
        let class = annotation.symbol().filter(|_| are_classes(variants)).map(|symbol| CLASSES[class_of(symbol)]);
        by_symbol
            .or_else(|| variants.exactly(class?.as_bytes()))
            .or_else(|| variants.read(annotation.name().as_bytes()))
            .ok_or_else(|| {
                let (name, symbol) = (annotation.name(), annotation.symbol());
                let symbol = symbol.map(|symbol| format!(" (`{symbol}`)")).unwrap_or_default();
                let cause = format!("the kind `{name}`{symbol} {}", variants.refusal(name.as_bytes()));
                self.fault(annotation, &cause).with_help(variants.advice(name.as_bytes()))
            })
    }

    fn fault(&self, annotation: &Annotation, cause: &str) -> Error {
        self.context.error(format!("the annotation at sample {}: {cause}", annotation.sample))
    }

    fn report(&self) {
        if let Some(warning) = self.reader.warning() {
            self.context.notify(Notice::Warning(warning));
        }
        let reads = |part| self.reads(part);
        if reads(Part::Rhythm) && self.rhythm.is_none() {
            self.context.warn("it has no rhythm labels; another annotation file of the record may have them");
        }
        if self.others > 0 && ![Part::Kind, Part::IsBeat, Part::Rhythm, Part::Interval].into_iter().any(reads) {
            let others = counted(self.others, "annotation");
            self.context.warn(format!("the program got {others} other than beats; a field `is_beat` tells them apart"));
        }
    }
}

impl Reader for Events {
    fn read(&mut self, block: &mut Block) -> Result<()> {
        block.has_places = self.tells_places();
        while block.cells.len() < BLOCK_CELLS {
            let Some(annotation) = self.reader.next().transpose()? else { break };
            if let Some(rhythm) = annotation.rhythm() {
                self.rhythm = Some(rhythm.trim().to_owned());
            }
            self.others += u64::from(!annotation.is_beat());
            if self.takes_beats && !annotation.is_beat() {
                continue;
            }
            // The first beat ends no interval.
            if self.reads(Part::Interval) && self.last_beat.is_none() {
                self.last_beat = Some(annotation.sample);
                continue;
            }
            let start = block.cells.len();
            for column in &self.columns {
                let cell = self.value(&annotation, column).inspect_err(|_| block.cells.truncate(start))?;
                block.cells.push(cell);
            }
            self.last_beat = Some(annotation.sample);
            block.times.extend(self.rate.map(|rate| annotation.sample as f64 / rate));
        }
        if block.cells.is_empty() {
            self.report();
        }
        Ok(())
    }

    fn times(&self) -> Times {
        if self.rate.is_some() { Times::Own { origin: Some(0.0) } } else { Times::Unknown }
    }

    fn untold_times(&self) -> Result<Option<Vec<f64>>> {
        let Some(rate) = self.rate.filter(|_| !self.tells_places()) else { return Ok(None) };
        let mut labels = AnnotationReader::open(&self.path)?.collect::<Result<Vec<_>>>()?;
        let are_intervals = self.reads(Part::Interval);
        labels.retain(|label| label.is_beat() || !self.takes_beats);
        Ok(Some(labels.iter().skip(are_intervals.into()).map(|label| label.sample as f64 / rate).collect()))
    }
}
