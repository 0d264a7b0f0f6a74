//! PhysioNet's WFDB records. A plain record is read as one of a single segment.

mod encoding;
mod file;
mod flac;
mod header;
mod held;
mod signal;

use std::path::{Path, PathBuf};

use qre_machine::{Error, Result, same_rate};
use qre_text::quoted;
use qre_vm::Cell;

use super::numeric::{self, Samples};
use super::{BLOCK_CELLS, Channel, Context, Source};
use crate::units::{Conversion, is_voltage};
use file::Storage;
use header::{Header, Segment, Signal};
use held::Held;
use signal::SignalReader;

pub(super) fn frame_rate(header: &Path) -> Result<f64> {
    Ok(Header::read(header)?.rate)
}

/// The headers of a record's segments. A header that cannot be read has none, and fails when it is opened.
pub(crate) fn segments_of(header: &Path) -> Vec<PathBuf> {
    let Ok(header) = Header::read(header) else { return Vec::new() };
    let segments = header.segments.iter().map(|segment| header.locate(&format!("{}.hea", segment.name)));
    segments.filter(|segment| *segment != header.path).collect()
}

/// Adds the record's header and signal files to `files`.
pub(super) fn open(path: &Path, files: &mut Vec<PathBuf>, context: &Context) -> Result<Box<dyn Source>> {
    let mut header = Header::read(path)?;
    // A first segment of length 0 is a layout: it lists the signals, which the others may have in any order or lack.
    let by_name = header.segments.first().is_some_and(|first| first.frames == 0);
    if let Some(first) = header.segments.iter().find(|segment| segment.name != "~") {
        header.signals = segment_header(&header, first)?.signals;
        // The first segment may be the one that leaves a unit out.
        let second = header.segments.iter().filter(|segment| segment.name != "~").nth(1);
        let second = second.filter(|_| header.signals.iter().any(|signal| !signal.states_unit));
        for other in second.and_then(|second| segment_header(&header, second).ok()).map_or(Vec::new(), |it| it.signals)
        {
            let is_same =
                |signal: &&mut Signal| !signal.states_unit && signal.name == other.name && !is_voltage(&other.unit);
            if let Some(signal) = header.signals.iter_mut().find(is_same) {
                (signal.unit, signal.states_unit) = (other.unit, true);
            }
        }
        let listed = header.segments.iter().fold(0u64, |sum, segment| sum.saturating_add(segment.frames));
        if let Some(declared) = header.frames.filter(|&declared| declared != listed) {
            context.warn(format!("its segments hold {listed} frames, but the header declares {declared}"));
        }
        header.frames = Some(listed);
    }
    files.extend(header.signals.iter().map(|signal| header.locate(&signal.file)).chain([path.to_owned()]));
    let describe = |(index, signal): (usize, &Signal)| Channel {
        name: signal.name.clone(),
        unit: signal.unit.clone(),
        unit_from: if signal.states_unit { "" } else { "WFDB's default" }.into(),
        rate: Some(header.rate * signal.per_frame as f64),
        samples: match header.frames {
            Some(frames) => Some(frames.saturating_mul(signal.per_frame as u64)),
            None => Storage::of(&header, index).ok().and_then(|place| place.stored()),
        },
        ..Channel::default()
    };
    let channels = header.signals.iter().enumerate().map(describe).collect();
    Ok(numeric::source(context, channels, move |selected, _| {
        let mut readers = Vec::new();
        let per_frame = selected.iter().map(|&index| header.signals[index].per_frame).max().unwrap_or(1);
        if header.segments.is_empty() {
            let open = |&index: &usize| {
                let reader = SignalReader::open(&header, index, header.frames, Conversion::NONE)?;
                Ok(Some(Held::new(reader, header.signals[index].per_frame, per_frame)))
            };
            readers = selected.iter().map(open).collect::<Result<_>>()?;
        }
        Ok(Record { header, by_name, selected, per_frame, next_segment: 0, readers, left: None, column: Vec::new() })
    }))
}

fn segment_header(record: &Header, segment: &Segment) -> Result<Header> {
    let header = Header::read(&record.locate(&format!("{}.hea", segment.name)))?;
    let fault = |cause: String| Err(Error::at(header.path.display(), cause));
    if !header.segments.is_empty() {
        return fault("a segment cannot have segments of its own".into());
    }
    if !same_rate(header.rate, record.rate) {
        return fault(format!("the segment is sampled at {} Hz, but its record at {} Hz", header.rate, record.rate));
    }
    Ok(header)
}

struct Record {
    header: Header,
    by_name: bool,
    selected: Vec<usize>,
    /// The samples of the fastest of them in a frame.
    per_frame: usize,
    next_segment: usize,
    /// For each selected signal, unless the segment lacks it.
    readers: Vec<Option<Held>>,
    /// Items left in the segment. A short segment is filled out, so that those after it keep their times.
    left: Option<u64>,
    column: Vec<Cell>,
}

impl Record {
    fn open_segment(&self, segment: &Segment) -> Result<Vec<Option<Held>>> {
        if segment.name == "~" || segment.frames == 0 {
            return Ok(Vec::new());
        }
        let header = segment_header(&self.header, segment)?;
        let open = |&selected: &usize| {
            let wanted = &self.header.signals[selected];
            let namesake = |signal: &Signal| signal.name == wanted.name;
            let index = if self.by_name {
                let earlier = self.header.signals[..selected].iter().filter(|signal| namesake(signal)).count();
                (0..header.signals.len()).filter(|&index| namesake(&header.signals[index])).nth(earlier)
            } else {
                Some(selected).filter(|&index| index < header.signals.len())
            };
            let Some(index) = index else { return Ok(None) };
            let (signal, name) = (&header.signals[index], quoted(&wanted.name));
            let fault = |cause: String| Error::at(header.path.display(), cause);
            if signal.per_frame != wanted.per_frame {
                let (here, there) = (signal.per_frame, wanted.per_frame);
                return Err(fault(format!("{name} has {here} samples a frame here, but {there} in its record")));
            }
            // A segment that states no unit is in its record's, unless that is a voltage as the default is.
            let unstated = (!signal.states_unit).then_some(Conversion::NONE);
            let conversion = Conversion::between(&signal.unit, &wanted.unit).or(unstated).ok_or_else(|| {
                fault(format!(
                    "{name} is in {} here, but in {} in its record",
                    quoted(&signal.unit),
                    quoted(&wanted.unit)
                ))
            })?;
            let reader = SignalReader::open(&header, index, Some(segment.frames), conversion)?;
            Ok(Some(Held::new(reader, signal.per_frame, self.per_frame)))
        };
        self.selected.iter().map(open).collect()
    }
}

impl Samples for Record {
    fn read(&mut self, cells: &mut Vec<Cell>, context: &Context) -> Result<()> {
        while !self.header.segments.is_empty() && self.left.unwrap_or(0) == 0 {
            // Reading past a segment's end makes its readers check their lengths and sums.
            for reader in self.readers.iter_mut().flatten() {
                reader.read(1, &mut Vec::new(), context)?;
            }
            let Some(segment) = self.header.segments.get(self.next_segment) else { return Ok(()) };
            self.readers = self.open_segment(segment)?;
            self.left = Some(segment.frames * self.per_frame as u64);
            self.next_segment += 1;
        }
        let width = self.selected.len();
        let most = self.left.unwrap_or(u64::MAX).min(BLOCK_CELLS.div_ceil(width) as u64) as usize;
        if let [Some(reader)] = &mut self.readers[..] {
            reader.read(most, cells, context)?;
        } else {
            for (slot, reader) in self.readers.iter_mut().enumerate() {
                let Some(reader) = reader else { continue };
                self.column.clear();
                reader.read(most, &mut self.column, context).inspect_err(|_| cells.clear())?;
                cells.resize(cells.len().max(self.column.len() * width), f64::NAN.into());
                cells.chunks_mut(width).zip(&self.column).for_each(|(item, &sample)| item[slot] = sample);
            }
        }
        if let Some(left) = &mut self.left {
            cells.resize(most * width, f64::NAN.into());
            *left -= most as u64;
        }
        Ok(())
    }
}
