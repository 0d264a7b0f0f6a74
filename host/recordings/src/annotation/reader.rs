//! Reads annotations one at a time.

use std::fs::File;
use std::io::{BufRead, BufReader, ErrorKind, Read};
use std::path::{Path, PathBuf};

use qre_machine::{Error, Result, parse_rate};

use super::{AUX, Annotation, CHN, DATA_BITS, NOTE, NUM, RESOLUTION, SKIP, SUB, aha, edf};
use crate::encoding::decode;
use crate::input::{FileKind, header_rate, record_of};

/// The annotations of a file, in its order, without the notes at its start that describe the file itself.
#[derive(Debug)]
pub struct AnnotationReader {
    path: PathBuf,
    file: BufReader<File>,
    offset: u64,
    rate: Option<f64>,
    /// The time so far, and the fields that carry over from one annotation to the next.
    running: Annotation,
    /// A word that was read too early.
    ahead: Option<(u8, u16)>,
    /// The annotation that was read while looking for the rate.
    first: Option<Annotation>,
    ended: bool,
    is_aha: bool,
    /// All the annotations, if the file is EDF+.
    embedded: Option<std::vec::IntoIter<Annotation>>,
    /// Every word so far could be two characters of a text.
    is_text: bool,
    lacks_end: bool,
}

impl AnnotationReader {
    /// Opens an annotation file, or the annotations within an EDF+ file.
    pub fn open(path: &Path) -> Result<Self> {
        let mut file = BufReader::new(File::open(path).map_err(|error| Error::io("read", path.display(), &error))?);
        let length = path.metadata().map_or(0, |file| file.len());
        let mut reader = Self {
            is_aha: file.fill_buf().is_ok_and(|head| aha::is_aha(head, length)),
            embedded: None,
            path: path.to_owned(),
            file,
            offset: 0,
            rate: None,
            running: Annotation::default(),
            ahead: None,
            first: None,
            ended: false,
            is_text: true,
            lacks_end: false,
        };
        if edf::is_edf_plus(path) {
            return Ok(Self { embedded: Some(edf::labels(path)?.into_iter()), rate: Some(edf::RATE), ..reader });
        }
        let mut in_definitions = false;
        while let Some(annotation) = reader.read()? {
            let is_note = annotation.code == NOTE && annotation.sample == 0;
            match annotation.aux.as_str() {
                "## annotation type definitions" if is_note => in_definitions = true,
                "## end of definitions" if is_note => in_definitions = false,
                aux if is_note && aux.starts_with(RESOLUTION) => {
                    reader.rate = parse_rate(aux[RESOLUTION.len()..].trim())
                }
                _ if is_note && in_definitions => {}
                _ => {
                    reader.first = Some(annotation);
                    break;
                }
            }
        }
        Ok(reader)
    }

    /// Opens an annotation file. If it states no rate, the rate is that of the WFDB header beside it.
    pub fn with_header(path: &Path) -> Result<Self> {
        let mut reader = Self::open(path)?;
        if reader.rate.is_none() {
            reader.rate = header_rate(path)?;
        }
        Ok(reader)
    }

    /// Opens the annotations of a recording by their extension, such as `atr`.
    ///
    /// Those of `r.edf` are in `r.atr`, or else in `r.edf.atr`, or else within it. If the file states no rate and
    /// the recording is a WFDB record, the rate is the record's frame rate.
    pub fn of_recording(recording: &Path, annotator: &str) -> Result<Self> {
        let (path, frame_rate) = Self::locate(recording, annotator)?;
        let mut reader = Self::open(&path)?;
        reader.rate = reader.rate.or(frame_rate);
        Ok(reader)
    }

    /// Where a recording's annotations would be, and its frame rate if it is a WFDB record.
    #[doc(hidden)]
    pub fn locate(recording: &Path, annotator: &str) -> Result<(PathBuf, Option<f64>)> {
        let (stem, frame_rate) = record_of(recording)?;
        let [usual, longer] = [stem.as_path(), recording].map(|stem| {
            let mut name = stem.as_os_str().to_owned();
            name.push(format!(".{}", annotator.trim_start_matches('.')));
            PathBuf::from(name)
        });
        let frame_rate = match FileKind::of(recording) {
            FileKind::Annotations => header_rate(recording)?,
            _ => frame_rate,
        };
        let path = match usual.exists() {
            false if longer.is_file() => longer,
            false if annotator == "atr" && edf::has_labels(recording) => recording.to_owned(),
            _ => usual,
        };
        Ok((path, frame_rate))
    }

    /// How many counts of [`Annotation::sample`] make a second. A signal of the same record may have another rate.
    pub fn rate(&self) -> Option<f64> {
        self.rate
    }

    /// What the user should be told once all the annotations have been read: that the file may be cut short.
    pub fn warning(&self) -> Option<String> {
        let (path, end) = (self.path.display(), self.offset);
        self.lacks_end.then(|| format!("{path} ends after byte {end} with no end mark, so it may be cut short"))
    }

    fn is_at_end(&mut self) -> bool {
        self.file.fill_buf().is_ok_and(<[u8]>::is_empty)
    }

    fn read_aha(&mut self) -> Result<Option<Annotation>> {
        if self.ended || self.is_at_end() {
            return Ok(None);
        }
        let mut block = [0; aha::BLOCK];
        self.fill(&mut block)?;
        let annotation = aha::annotation(block, self.path.display());
        self.ended = !matches!(annotation, Ok(Some(_)));
        annotation
    }

    fn read(&mut self) -> Result<Option<Annotation>> {
        if let Some(embedded) = &mut self.embedded {
            return Ok(embedded.next());
        } else if self.is_aha {
            return self.read_aha();
        }
        let mut current: Option<Annotation> = None;
        while let Some((code, data)) = self.word()? {
            let running = &mut self.running;
            match (code, &mut current) {
                (NUM, _) => running.num = data as i8,
                (CHN, _) => running.channel = data as u8,
                (SUB, current) => current.iter_mut().for_each(|annotation| annotation.subtype = data as i8),
                (AUX, current) => {
                    let mut text = vec![0; usize::from(data).next_multiple_of(2)];
                    self.fill(&mut text)?;
                    let text = text[..data.into()].split(|&byte| byte == 0).next().unwrap_or_default();
                    current.iter_mut().for_each(|annotation| annotation.aux = decode(text).into_owned());
                }
                (_, Some(_)) => {
                    self.ahead = Some((code, data));
                    break;
                }
                (SKIP, None) => {
                    let mut bytes = [0; 4];
                    self.fill(&mut bytes)?;
                    // The high half comes first, as on a PDP-11.
                    bytes.rotate_left(2);
                    self.running.sample = self.running.sample.saturating_add(i32::from_le_bytes(bytes).into());
                }
                (_, None) => {
                    running.sample = running.sample.saturating_add(data.into());
                    // Code 0 only moves the time.
                    current = (code != 0).then(|| Annotation { code, ..running.clone() });
                }
            }
        }
        Ok(current.map(|current| Annotation { num: self.running.num, channel: self.running.channel, ..current }))
    }

    /// The next word's code and data, until the word 0 that ends the file.
    fn word(&mut self) -> Result<Option<(u8, u16)>> {
        if self.ahead.is_some() || self.ended {
            return Ok(self.ahead.take());
        }
        if self.is_at_end() {
            (self.ended, self.lacks_end) = (true, self.offset > 0);
            if self.lacks_end && self.is_text {
                return Err(Error::at(self.path.display(), "this is text, and not a WFDB annotation file")
                    .with_help("WFDB's `wrann` makes one from text"));
            }
            return Ok(None);
        }
        let mut bytes = [0; 2];
        self.fill(&mut bytes)?;
        self.is_text &= bytes.iter().all(|byte| *byte >= b' ' || byte.is_ascii_whitespace());
        let word = u16::from_le_bytes(bytes);
        self.ended = word == 0;
        Ok((!self.ended).then_some(((word >> DATA_BITS) as u8, word % (1 << DATA_BITS))))
    }

    fn fill(&mut self, bytes: &mut [u8]) -> Result<()> {
        let result = self.file.read_exact(bytes).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => {
                let cause = format!("it ends within the annotation at byte {}", self.offset);
                Error::at(self.path.display(), cause).with_help("it is cut short, or is not a WFDB annotation file")
            }
            _ => Error::io("read", self.path.display(), &error),
        });
        self.offset += bytes.len() as u64;
        self.ended |= result.is_err();
        result
    }
}

impl Iterator for AnnotationReader {
    type Item = Result<Annotation>;

    fn next(&mut self) -> Option<Self::Item> {
        self.first.take().map(Ok).or_else(|| self.read().transpose())
    }
}
