//! The text of a `.hea` file, as `header(5)` defines it and as public databases bend it.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use qre_machine::{Error, Result, read_limited};
use qre_text::{counted, quoted};

use super::encoding::Encoding;
use crate::encoding::decode_document;
use crate::input::MAX_CHANNELS;

const MAX_BYTES: u64 = 4 << 20;
const MAX_NAME_BYTES: usize = 1024;
/// The most samples in a frame, over all the signals of a file.
pub(super) const MAX_FRAME: usize = 1 << 16;
/// The most frames in a record: three years at 10 kHz.
const MAX_FRAMES: u64 = 1 << 40;
/// The most frames that may be given as missing on the word of a header: 49 days at 1 kHz.
const MAX_GAP: u64 = 1 << 32;
/// The most frames that a signal may be skewed by.
const MAX_SKEW: u64 = 1 << 24;

#[derive(Clone, Debug)]
pub(super) struct Header {
    pub(super) path: PathBuf,
    /// Frames a second.
    pub(super) rate: f64,
    pub(super) frames: Option<u64>,
    pub(super) signals: Vec<Signal>,
    /// Empty unless this is a multi-segment record, which has no signal lines of its own.
    pub(super) segments: Vec<Segment>,
}

#[derive(Clone, Debug)]
pub(super) struct Segment {
    /// `~` for a gap.
    pub(super) name: String,
    pub(super) frames: u64,
}

#[derive(Clone, Debug)]
pub(super) struct Signal {
    pub(super) file: String,
    pub(super) encoding: Encoding,
    pub(super) per_frame: usize,
    pub(super) skew: u64,
    pub(super) offset: u64,
    pub(super) gain: f64,
    pub(super) baseline: f64,
    pub(super) unit: String,
    /// Otherwise it is mV by default.
    pub(super) states_unit: bool,
    pub(super) initial: i32,
    pub(super) checksum: Option<u16>,
    pub(super) name: String,
}

impl Signal {
    pub(super) fn is_stored(&self) -> bool {
        self.encoding != Encoding::Null && self.file != "~"
    }
}

impl Header {
    pub(super) fn read(path: &Path) -> Result<Self> {
        let bytes = read_limited(path, MAX_BYTES, "a WFDB header")?;
        let text = decode_document(&bytes).replace("\r\n", "\n");
        let lines = text.split(['\n', '\r']).map(|line| line.trim_matches(|c: char| c.is_whitespace() || c < ' '));
        let mut lines = (1..).zip(lines).filter(|(_, line)| !line.is_empty() && !line.starts_with('#'));
        let at = |number: u64| move |cause: String| Error::at(path.display(), format!("line {number}: {cause}"));
        let (number, line) = lines.next().ok_or_else(|| Error::at(path.display(), "the header is empty"))?;
        let (segments, signals, rate, frames) = record_line(line).map_err(at(number))?;
        let mut header = Self { path: path.to_owned(), rate, frames, signals: Vec::new(), segments: Vec::new() };
        let (declared, noun) = segments.map_or((signals, "signal"), |segments| (segments, "segment"));
        for found in 0..declared {
            let (number, line) = lines.next().ok_or_else(|| {
                Error::at(path.display(), format!("the header declares {} but lists {found}", counted(declared, noun)))
            })?;
            match segments {
                Some(_) => header.segments.push(segment_line(line).map_err(at(number))?),
                None => header.signals.push(signal_line(line).map_err(at(number))?),
            }
        }
        if frames > Some(MAX_GAP) && !header.signals.iter().all(Signal::is_stored) {
            return Err(Error::at(
                path.display(),
                format!("a null signal is longer than the limit of {MAX_GAP} frames"),
            ));
        }
        Ok(header)
    }

    /// Finds a file that the header names. Databases keep folders in names that no longer apply, or change case.
    pub(super) fn locate(&self, name: &str) -> PathBuf {
        let name = name.replace('\\', "/");
        let base = name.rsplit('/').next().unwrap_or_default();
        let spellings = [name.clone(), base.to_owned(), base.to_lowercase(), base.to_uppercase()];
        let paths = spellings.map(|spelling| self.path.with_file_name(spelling));
        paths.iter().find(|path| path.is_file()).unwrap_or(&paths[0]).clone()
    }
}

fn number<T: FromStr>(text: &str, what: &str) -> Result<T, String> {
    text.parse().map_err(|_| format!("{} is not a valid {what}", quoted(text)))
}

fn at_most(text: &str, what: &str, limit: u64) -> Result<u64, String> {
    let value: u128 = number(text, what)?;
    if value > limit.into() { Err(format!("the {what} is {value}; the limit is {limit}")) } else { Ok(value as u64) }
}

/// Messages show a file's name as it is, so it may hold nothing that a terminal would act on.
fn file_name(text: &str) -> Result<String, String> {
    let is_valid = text.len() <= MAX_NAME_BYTES && !text.contains(char::is_control);
    if is_valid { Ok(text.to_owned()) } else { Err(format!("{} is not a valid file name", quoted(text))) }
}

fn finite(text: &str, what: &str) -> Result<f64, String> {
    Some(number::<f64>(text, what)?).filter(|x| x.is_finite()).ok_or_else(|| format!("the {what} is not finite"))
}

/// The counts of segments and signals, the rate and the length. The time and date that may follow are not needed.
fn record_line(line: &str) -> Result<(Option<usize>, usize, f64, Option<u64>), String> {
    let mut words = line.split_whitespace();
    let (name, signals) = words.next().zip(words.next()).ok_or("a record line needs a name and a number of signals")?;
    let signals = at_most(signals, "number of signals", MAX_CHANNELS as u64)? as usize;
    let segments = name.rsplit_once('/').and_then(|(_, count)| count.parse().ok()).filter(|&count| count > 0);
    let rate = words.next().map_or(Ok(250.0), |word| finite(word.split(['/', '(']).next().unwrap_or(word), "rate"))?;
    if rate <= 0.0 {
        return Err(format!("the rate is {rate}, but must be above 0"));
    }
    let is_moment = |word: &&str| word.contains([':', '/']) || word.matches('-').count() == 2;
    let frames = words.next().filter(|word| !is_moment(word)).map(|word| at_most(word, "length", MAX_FRAMES));
    Ok((segments, signals, rate, frames.transpose()?.filter(|&frames| frames > 0)))
}

fn segment_line(line: &str) -> Result<Segment, String> {
    let mut words = line.split_whitespace();
    let (name, frames) = words.next().zip(words.next()).ok_or("a segment line needs a name and a length")?;
    Ok(Segment { name: file_name(name)?, frames: at_most(frames, "segment length", MAX_GAP)? })
}

fn signal_line(line: &str) -> Result<Signal, String> {
    let mut rest = line;
    let mut word = |wanted: fn(&str) -> bool| {
        let (word, after) = rest.split_once(char::is_whitespace).unwrap_or((rest, ""));
        (!word.is_empty() && wanted(word)).then(|| {
            rest = after.trim_start();
            word
        })
    };
    let (file, format) = word(|_| true).zip(word(|_| true)).ok_or("a signal line needs a file and a format")?;
    let calibration = word(|_| true).unwrap_or("0");
    // The description may follow any of these.
    let [_resolution, zero, initial, checksum, _block] = [(); 5]
        .map(|()| word(|word| word.parse::<f64>().is_ok_and(f64::is_finite)).and_then(|w| w.parse::<f64>().ok()));

    let modifier = |mark: char| format.split_once(mark).and_then(|(_, after)| after.split(['x', ':', '+']).next());
    let code = format.split(['x', ':', '+']).next().unwrap_or(format);
    let encoding = Encoding::from_code(code).ok_or_else(|| format!("{} is not a WFDB signal format", quoted(code)))?;
    let limited = |mark, what, limit| modifier(mark).map_or(Ok(0), |text| at_most(text, what, limit));

    let (scale, unit) = calibration.split_once('/').unwrap_or((calibration, ""));
    let (gain, baseline) = scale.split_once('(').map_or((scale, None), |(gain, baseline)| (gain, Some(baseline)));
    let gain = finite(gain, "gain")?;
    let baseline = baseline.map(|baseline| finite(baseline.trim_end_matches(')'), "baseline")).transpose()?;
    Ok(Signal {
        file: file_name(file)?,
        encoding,
        per_frame: limited('x', "number of samples in a frame", MAX_FRAME as u64)?.max(1) as usize,
        skew: limited(':', "skew", MAX_SKEW)?,
        offset: limited('+', "byte offset", MAX_FRAMES)?,
        gain: if gain == 0.0 { 200.0 } else { gain },
        baseline: baseline.or(zero).unwrap_or(0.0),
        unit: if unit.is_empty() { "mV" } else { unit }.to_owned(),
        states_unit: !unit.is_empty(),
        initial: initial.or(zero).unwrap_or(0.0) as i32,
        checksum: checksum.map(|checksum| checksum as i64 as u16),
        name: rest.to_owned(),
    })
}
