//! The European Data Format, its extension EDF+, and BioSemi's 24-bit BDF.

use std::ops::Range;
use std::path::Path;

use qre_machine::Result;
use qre_text::{quoted, significant};
use qre_vm::Cell;

use super::frames::Frames;
use super::interleaved::check_count;
use super::sample_type::Class;
use super::{SampleType, header_bytes};
use crate::encoding::decode;
use crate::input::numeric::{self, Samples};
use crate::input::stream::Stream;
use crate::input::{BLOCK_CELLS, Channel, Context, InputOptions, Source, detect};

/// The size of the fixed header, and of each signal's share of the rest.
const HEADER_BYTES: usize = 256;
const MAX_RECORD_BYTES: usize = 64 << 20;
const MAX_ANNOTATION_BYTES: usize = 256 << 20;
/// The longest gap between data records: 31 days.
const MAX_GAP_SECONDS: f64 = 31.0 * 86_400.0;

struct Signal {
    name: String,
    unit: String,
    /// Its bytes in a data record.
    bytes: Range<usize>,
    /// A sample's value is its number plus `offset`, times `gain`. A range that is empty gives none, and one that is
    /// no number is an error only if the signal is read.
    scale: Result<Option<(f64, f64)>>,
}

struct Header {
    sample_bytes: usize,
    signals: Vec<Signal>,
    /// Where the signals of annotations lie in a data record.
    annotations: Vec<Range<usize>>,
    /// A data record's bytes and seconds.
    size: usize,
    seconds: f64,
    /// How many records the header declares, and how many the file holds.
    declared: Option<u64>,
    stored: Option<u64>,
    is_discontinuous: bool,
}

fn read_header(stream: &mut Stream, context: &Context) -> Result<Header> {
    let head = header_bytes(stream, HEADER_BYTES, context)?;
    let sample_bytes = match head[0] {
        b'0' => 2,
        0xFF => 3,
        _ => return Err(context.error("this is not an EDF or BDF file: its version is wrong")),
    };
    let count = check_count(whole(&head[252..], "number of signals", context)?, context)?;
    let signals = read_signals(&header_bytes(stream, count * HEADER_BYTES, context)?, sample_bytes, context)?;
    let size = signals.last().map_or(0, |last| last.bytes.end);
    if size == 0 {
        return Err(context.error("its data records hold no samples"));
    }
    let seconds = number(&head[244..252], "duration of a data record", context)?;
    let declared = Some(number(&head[236..244], "number of data records", context)?).filter(|&count| count > 0.0);
    let declared = declared.map(|count| count as u64);
    let (least, stated) = (((count + 1) * HEADER_BYTES) as u64, whole(&head[184..192], "", context).ok());
    let fits =
        |length: u64| stream.length().and_then(|all| all.checked_sub(length)).map(|data| data % size as u64 == 0);
    let is_exact = stream
        .length()
        .zip(declared)
        .is_some_and(|(all, records)| records.checked_mul(size as u64) == all.checked_sub(least));
    let length = match stated {
        Some(stated) if stated > least && !is_exact && (fits(stated) == Some(true) || fits(least) != Some(true)) => {
            stated
        }
        Some(stated) if stated != least => {
            context.warn(format!("its header gives its own length as {stated} bytes, but is taken to have {least}"));
            least
        }
        _ => least,
    };
    let stored = stream.length().map(|all| all.saturating_sub(length) / size as u64);
    header_bytes(stream, (length - least).min(MAX_RECORD_BYTES as u64) as usize, context)?;
    if length - least > MAX_RECORD_BYTES as u64 {
        return Err(context.error("its header is longer than the limit of 64 MiB"));
    }
    let is_annotations = |signal: &Signal| matches!(signal.name.as_str(), "EDF Annotations" | "BDF Annotations");
    let (annotations, signals): (Vec<_>, Vec<_>) = signals.into_iter().partition(is_annotations);
    let (annotations, is_discontinuous) =
        (annotations.into_iter().map(|it| it.bytes).collect(), &head[195..197] == b"+D");
    Ok(Header { sample_bytes, signals, annotations, size, seconds, declared, stored, is_discontinuous })
}

/// An event of an EDF+ or BDF+ file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct EdfAnnotation {
    /// Seconds from the first sample.
    pub time: f64,
    /// Seconds, or 0 if it gives none.
    pub duration: f64,
    /// What it says, such as `N` or `Sleep stage W`.
    pub text: String,
}

/// The annotations of an EDF+ or BDF+ file, in the order of their times. `None` if it has no signal of annotations.
pub fn edf_annotations(path: &Path) -> Result<Option<Vec<EdfAnnotation>>> {
    let context = Context { name: path.display().to_string(), options: InputOptions::default() };
    let (mut stream, _) = detect::open_stream(path, &context)?;
    let Header { annotations, size, declared, .. } = read_header(&mut stream, &context)?;
    if annotations.is_empty() {
        return Ok(None);
    }
    let (mut frames, mut found) = (Frames::new(stream, "data record", size, 1, declared).overrunning(), Vec::new());
    let (mut start, mut held) = (None, 0);
    while let record @ [_, ..] = frames.next(&context)? {
        // A list is `+onset`, optionally 0x15 and a duration, and then texts that each follow and precede 0x14.
        let lists =
            annotations.iter().filter_map(|bytes| record.get(bytes.clone())).flat_map(|it| it.split(|&byte| byte == 0));
        for list in lists.filter(|list| !list.trim_ascii().is_empty()) {
            let mut parts = list.split(|&byte| byte == 0x14).map(text).peekable();
            let stamp = parts.next().unwrap_or_default();
            let (onset, duration) = stamp.split_once('\x15').unwrap_or((&stamp, "0"));
            let [time, duration] = [onset, duration].map(|it| it.parse().ok().filter(|it: &f64| it.is_finite()));
            let (time, duration) = time
                .zip(duration)
                .ok_or_else(|| context.error(format!("an annotation gives {} as its time", quoted(&stamp))))?;
            // The first list says nothing, and only gives the time of the first sample.
            let start = *start.get_or_insert(if parts.peek().is_some_and(String::is_empty) { time } else { 0.0 });
            for text in parts.filter(|text| !text.is_empty()) {
                held += text.len() + size_of::<EdfAnnotation>();
                found.push(EdfAnnotation { time: time - start, duration, text });
            }
            if held > MAX_ANNOTATION_BYTES {
                return Err(context.error("its annotations take more than the limit of 256 MiB"));
            }
        }
    }
    found.sort_by(|a, b| a.time.total_cmp(&b.time));
    Ok(Some(found))
}

pub(in crate::input) fn open(mut stream: Stream, context: &Context) -> Result<Box<dyn Source>> {
    let Header { sample_bytes, signals, annotations, size, seconds, declared, stored, is_discontinuous } =
        read_header(&mut stream, context)?;
    let onsets = annotations.first().filter(|_| is_discontinuous && seconds > 0.0).cloned();
    let describe = |signal: &Signal| {
        let per_record = (signal.bytes.len() / sample_bytes) as u64;
        Channel {
            name: signal.name.clone(),
            unit: signal.unit.clone(),
            // Thirteen digits undo the rounding of a duration such as 0.1.
            rate: Some(significant(per_record as f64 / seconds, 13)).filter(|rate| rate.is_normal() && *rate > 0.0),
            samples: declared
                .max(stored)
                .filter(|_| onsets.is_none())
                .map(|records| records.saturating_mul(per_record)),
            ..Channel::default()
        }
    };
    let channels = signals.iter().map(describe).collect();
    let frames = Frames::new(stream, "data record", size, 1, declared).overrunning();
    Ok(numeric::source(context, channels, move |selected, context| {
        let fault = |signal: &Signal, cause| Err(context.error(format!("signal {} {cause}", quoted(&signal.name))));
        let per_record = selected.iter().map(|&index| signals[index].bytes.len() / sample_bytes).max().unwrap_or(0);
        let select = |signal: &Signal| match signal.scale.clone()? {
            _ if signal.bytes.is_empty() => fault(signal, "has no samples"),
            Some(scale) => Ok((signal.bytes.clone(), scale)),
            None => {
                let name = quoted(&signal.name);
                context.warn(format!("signal {name} has an empty range, so its stored numbers are not scaled"));
                Ok((signal.bytes.clone(), (0.0, 1.0)))
            }
        };
        let selected = selected.iter().map(|&index| select(&signals[index])).collect::<Result<_>>()?;
        let sample = SampleType::new(Class::Signed, sample_bytes, false).expect("two or three bytes");
        let gaps = onsets.map(|onsets| Gaps { onsets, rate: per_record as f64 / seconds, first: None, position: 0 });
        Ok(Reader { frames, sample, selected, per_record, gaps, missing: 0, length: 0, left: 0..0 })
    }))
}

fn text(field: &[u8]) -> String {
    decode(field).trim_matches([' ', '\0']).to_owned()
}

/// Some writers use a decimal comma, against the standard.
fn number(field: &[u8], what: &str, context: &Context) -> Result<f64> {
    let text = text(field);
    let number = text.replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| context.error(format!("its header gives {} as the {what}", quoted(&text))))
}

fn whole(field: &[u8], what: &str, context: &Context) -> Result<u64> {
    match number(field, what, context)? {
        number if number >= 0.0 && number.fract() == 0.0 => Ok(number as u64),
        number => Err(context.error(format!("its header gives {number} as the {what}"))),
    }
}

fn read_signals(header: &[u8], sample_bytes: usize, context: &Context) -> Result<Vec<Signal>> {
    let count = header.len() / HEADER_BYTES;
    let mut end = 0usize;
    let signal = |index: usize| {
        // The header holds one field of every signal, and then the next field.
        let field = |offset: usize, size: usize| &header[offset * count + index * size..][..size];
        let name = text(field(0, 16));
        let samples = whole(field(216, 8), &format!("samples a record of {}", quoted(&name)), context)?;
        if samples > ((MAX_RECORD_BYTES - end) / sample_bytes) as u64 {
            return Err(context.error("a data record is longer than the limit of 64 MiB"));
        }
        let start = end;
        end += samples as usize * sample_bytes;
        let limit = |offset, what| number(field(offset, 8), &format!("{what} of {}", quoted(&name)), context);
        let scale = || {
            let (least, greatest) = (limit(104, "physical minimum")?, limit(112, "physical maximum")?);
            let (low, high) = (limit(120, "digital minimum")?, limit(128, "digital maximum")?);
            let gain = (greatest - least) / (high - low);
            Ok(gain.is_normal().then_some((greatest / gain - high, gain)))
        };
        let scale = scale();
        Ok(Signal { unit: text(field(96, 8)), name, bytes: start..end, scale })
    };
    (0..count).map(signal).collect()
}

/// Finds the gaps of a discontinuous file, whose records each start their annotations with their own time.
struct Gaps {
    onsets: Range<usize>,
    rate: f64,
    first: Option<f64>,
    /// The sample that follows the last record.
    position: u64,
}

impl Gaps {
    /// How many samples are missing before a record of `samples`.
    fn before(&mut self, record: &[u8], samples: usize) -> Result<u64, String> {
        // A last record that is cut short of its time is taken to follow on.
        let Some(annotations) = record.get(self.onsets.clone()) else { return Ok(0) };
        let onset = text(annotations.split(|&byte| byte == 0x14 || byte == 0x15).next().unwrap_or_default());
        let seconds = onset.parse().ok().filter(|seconds: &f64| seconds.is_finite());
        let seconds = seconds.ok_or_else(|| format!("a data record gives {} as its time", quoted(&onset)))?;
        let gap = ((seconds - *self.first.get_or_insert(seconds)) * self.rate - self.position as f64).round();
        if gap < -1.0 {
            return Err(format!("the data record at {seconds} s overlaps the one before it"));
        } else if gap > MAX_GAP_SECONDS * self.rate.min(1e5) {
            return Err(format!("the gap before the data record at {seconds} s is longer than the limit of 31 days"));
        }
        self.position += gap as u64 + samples as u64;
        Ok(gap as u64)
    }
}

struct Reader {
    frames: Frames,
    sample: SampleType,
    /// Each selected signal's bytes in a record, and its offset and gain.
    selected: Vec<(Range<usize>, (f64, f64))>,
    /// The samples of the fastest of them in a record. The others' are held.
    per_record: usize,
    gaps: Option<Gaps>,
    /// Missing samples still to give before the current record.
    missing: u64,
    /// The current record's bytes, and the samples of it still to give.
    length: usize,
    left: Range<usize>,
}

impl Samples for Reader {
    fn read(&mut self, cells: &mut Vec<Cell>, context: &Context) -> Result<()> {
        let (width, size) = (self.selected.len(), self.sample.bytes());
        if self.left.is_empty() {
            let record = self.frames.next(context)?;
            let held = self.selected.iter().map(|(bytes, _)| {
                let stored = (record.len().clamp(bytes.start, bytes.end) - bytes.start) / size;
                (stored as u64 * self.per_record as u64).div_ceil((bytes.len() / size) as u64) as usize
            });
            (self.length, self.left) = (record.len(), 0..held.fold(self.per_record, usize::min));
            let gap = self.gaps.as_mut().map_or(Ok(0), |gaps| gaps.before(record, self.per_record));
            self.missing = gap.map_err(|cause| context.error(cause))?;
        }
        let most = BLOCK_CELLS.div_ceil(width);
        if self.missing > 0 {
            let count = self.missing.min(most as u64);
            self.missing -= count;
            cells.resize(count as usize * width, f64::NAN.into());
        } else if !self.left.is_empty() {
            let (record, count) = (self.frames.current(self.length), self.left.len().min(most));
            cells.resize(count * width, Cell::ZERO);
            for (slot, (bytes, (offset, gain))) in self.selected.iter().enumerate() {
                let (own, column) = (bytes.len() / size, cells[slot..].iter_mut().step_by(width));
                let from = |sample: usize| &record[bytes.start + sample * size..];
                let scale = |number| (number + offset) * gain;
                if own == self.per_record {
                    self.sample.decode(from(self.left.start), size, column, scale);
                    continue;
                }
                for (item, cell) in self.left.clone().zip(column) {
                    let sample = item as u64 * own as u64 / self.per_record as u64;
                    self.sample.decode(from(sample as usize), size, std::iter::once(cell), scale);
                }
            }
            self.left.start += count;
        }
        Ok(())
    }
}
