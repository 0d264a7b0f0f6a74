//! Tells an input's format from its name and first bytes, and opens it.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use qre_machine::{Error, Result};

#[cfg(feature = "containers")]
use super::containers;
use super::stream::Stream;
use super::{Context, Format, Recording, Source, annotations, binary, table, wfdb};
use crate::files::folder_of;

const SIGNATURES: &[(&[u8], Format)] = &[
    (b"\xFFBIOSEMI", Format::Edf),
    (b"RIFF", Format::Wav),
    (b"RF64", Format::Wav),
    (b"RIFX", Format::Wav),
    (b"\x93NUMPY", Format::Npy),
    (b"0       ", Format::Edf),
    (b"MATLAB 5", Format::Matlab),
    (b"PAR1", Format::Parquet),
];

/// Some writers of zstd start with a frame that is to be skipped.
const COMPRESSIONS: [(&[u8], &str); 3] =
    [(b"\x1F\x8B", "gzip"), (b"\x28\xB5\x2F\xFD", "zstd"), (b"\x50\x2A\x4D\x18", "zstd")];

/// Files that people take for recordings, and what to do with each.
const FOREIGN: [(&[u8], &str); 8] = [
    (
        b"PK\x03\x04",
        "a spreadsheet or a zip archive: save it as CSV (File > Save As, or `soffice --convert-to csv FILE`), or unpack it",
    ),
    (b"\xD0\xCF\x11\xE0", "a spreadsheet: save it as CSV (File > Save As, or `soffice --convert-to csv FILE`)"),
    (b"\xFD7zXZ", "compressed with xz: unpack it into a pipe, as in `xz -dc FILE | qrevm run PROGRAM -`"),
    (b"BZh91AY", "compressed with bzip2: unpack it into a pipe, as in `bzip2 -dc FILE | qrevm run PROGRAM -`"),
    (b"\x89QBC", "bytecode, not a recording: the program comes first, then the input"),
    (b"\x89HDF", "an HDF5 file: export the signal as .npy or CSV"),
    (b"MATLAB 7", "a MATLAB 7.3 file, which is HDF5: save it again in MATLAB with `save('FILE.mat', '-v7')`"),
    (b"ARROW1", "an Arrow or Feather file: save it as Parquet or CSV"),
];

pub(super) fn open(path: &Path, context: Context) -> Result<Recording> {
    let options = &context.options;
    let raw = options.sample_type.is_some();
    let format = options.format.or(raw.then_some(Format::Raw));
    let (mut files, mut compression) = (vec![path.to_owned()], None);
    let (format, live, source): (_, _, Box<dyn Source>) = match (format, wfdb_header(path)) {
        (None | Some(Format::Wfdb), Some(header)) => (Format::Wfdb, false, wfdb::open(&header, &mut files, &context)?),
        (Some(Format::Wfdb), None) if path == Path::new("-") => {
            return Err(Error::usage("a WFDB record is several files, so it cannot come from standard input"));
        }
        (Some(Format::Wfdb), None) => (Format::Wfdb, false, wfdb::open(path, &mut files, &context)?),
        (Some(Format::Annotations), _) if path == Path::new("-") => {
            return Err(Error::usage("an annotation file cannot come from standard input"));
        }
        _ if format.map_or_else(|| holds_annotations(path), |format| format == Format::Annotations) => {
            (Format::Annotations, false, annotations::open(path, &mut files, &context)?)
        }
        _ => {
            if path.is_dir() {
                return Err(context.error("this is a folder, not a recording"));
            }
            let mut stream;
            (stream, compression) = open_stream(path, &context)?;
            let inner = if compression.is_some() { without_compression(path) } else { path.to_owned() };
            let format = format.map_or_else(|| sniff(&inner, &mut stream, &context), Ok)?;
            let live = stream.is_live();
            let source = match format {
                Format::Csv => table::open(stream, format, table::sidecar(path, &mut files)?, &context)?,
                Format::JsonLines => table::open(stream, format, None, &context)?,
                #[cfg(feature = "containers")]
                Format::Npz => containers::npz::open(stream, &context)?,
                #[cfg(feature = "containers")]
                Format::Matlab => containers::matlab::open(stream, &context)?,
                #[cfg(feature = "containers")]
                Format::Parquet => containers::parquet::open(stream, &context)?,
                #[cfg(not(feature = "containers"))]
                Format::Npz | Format::Matlab | Format::Parquet => return Err(not_built(format, &context)),
                Format::Edf => binary::edf::open(stream, &context)?,
                Format::Wav => binary::wav::open(stream, &context)?,
                Format::Npy => binary::npy::open(stream, &context)?,
                Format::Raw => binary::open_raw(stream, &context)?,
                Format::Wfdb | Format::Annotations => unreachable!("these are opened by their paths"),
            };
            (format, live, source)
        }
    };
    if options.table.key.is_some() && !format.is_table() {
        return Err(Error::usage(format!("--key needs CSV, JSON or Parquet, but {} is {format}", context.name)));
    }
    Ok(Recording { context, format, compression, files, live, source })
}

/// The bytes that a file or a pipe holds, and what they were compressed with.
pub(super) fn open_stream(path: &Path, context: &Context) -> Result<(Stream, Option<&'static str>)> {
    let options = &context.options;
    let mut stream = Stream::open(path, &options.stop).map_err(|error| not_opened(path, context, &error))?;
    // Raw samples can start with anything.
    if (options.sample_type.is_some() || options.format == Some(Format::Raw)) && without_compression(path) == path {
        return Ok((stream, None));
    }
    let may_be = |head: &[u8]| COMPRESSIONS.iter().any(|(signature, _)| signature.starts_with(head));
    // A fault is met again by whatever reads the stream.
    let head = stream.peek(|head| !may_be(head)).unwrap_or_default();
    match COMPRESSIONS.iter().find(|(signature, _)| head.starts_with(signature)) {
        #[cfg(feature = "containers")]
        Some(&(_, name)) => Ok((containers::decompressed(stream, name, context)?, Some(name))),
        #[cfg(not(feature = "containers"))]
        Some((_, name)) => Err(not_built(name, context)),
        None => Ok((stream, None)),
    }
}

#[cfg(not(feature = "containers"))]
fn not_built(what: impl std::fmt::Display, context: &Context) -> Error {
    context.error(format!("this is {what}, which is read only with the Cargo feature `containers`"))
}

/// `a.csv` for `a.csv.gz`.
pub(crate) fn without_compression(path: &Path) -> PathBuf {
    if matches!(extension(path).as_str(), "gz" | "zst") { path.with_extension("") } else { path.to_owned() }
}

pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The header of the record that `path` names, by its header, its bare name or its signal file.
fn wfdb_header(path: &Path) -> Option<PathBuf> {
    let beside = |stem: &Path| {
        [".hea", ".HEA"].into_iter().find_map(|suffix| {
            let mut name = stem.as_os_str().to_owned();
            name.push(suffix);
            Some(PathBuf::from(name)).filter(|header| header.is_file())
        })
    };
    match extension(path).as_str() {
        "hea" => Some(path.to_owned()),
        "dat" | "mat" => beside(&path.with_extension("")),
        _ if path.is_file() || path == Path::new("-") => None,
        _ => beside(path),
    }
}

/// The header of the record that an annotation file belongs to.
pub(super) fn header_beside(path: &Path) -> Option<PathBuf> {
    ["hea", "HEA"].into_iter().map(|extension| path.with_extension(extension)).find(|header| header.is_file())
}

/// The frame rate of the record that an annotation file belongs to, if its header is there.
pub(crate) fn header_rate(path: &Path) -> Result<Option<f64>> {
    header_beside(path).map(|header| wfdb::frame_rate(&header)).transpose()
}

/// A table may have the extension of an annotation file, but not its control characters.
fn holds_annotations(path: &Path) -> bool {
    let mut head = Vec::new();
    FileKind::of(path) == FileKind::Annotations
        && path.is_file()
        && File::open(path).and_then(|file| file.take(4096).read_to_end(&mut head)).is_ok()
        && head.iter().any(|byte| *byte < b' ' && !byte.is_ascii_whitespace())
        && !SIGNATURES.iter().any(|(signature, _)| head.starts_with(signature))
        && !head.starts_with(b"\xFF\xFE")
}

fn not_opened(path: &Path, context: &Context, error: &std::io::Error) -> Error {
    let entries = folder_of(path).read_dir().into_iter().flatten().flatten().take(10_000);
    let names: Vec<_> = entries.map(|entry| entry.file_name().to_string_lossy().into_owned()).collect();
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    context.read_error(error).suggest(&name, names.iter().map(String::as_str).filter(|&known| known != name))
}

fn sniff(path: &Path, stream: &mut Stream, context: &Context) -> Result<Format> {
    // A whole line is enough, so that a live stream of short lines is not kept waiting.
    let head = stream.peek(|head| head.len() >= 256 || head.contains(&b'\n') || head.contains(&b'\r'));
    let head = head.map_err(|error| context.read_error(&error))?;
    // A table of padded numbers can start as an EDF file does, but soon has a line end.
    let is_table = head.starts_with(b"0 ") && (head.len() < 256 || head[..256].contains(&b'\n'));
    if let Some(&(_, format)) = SIGNATURES.iter().find(|(signature, _)| head.starts_with(signature) && !is_table) {
        return Ok(format);
    }
    // The name of a zip archive's first member follows its length and 28 other bytes.
    let member =
        head.get(26..28).and_then(|length| head.get(30..30 + usize::from(length[0]) + 256 * usize::from(length[1])));
    if head.starts_with(b"PK\x03\x04")
        && (member.is_some_and(|name| name.ends_with(b".npy")) || extension(path) == "npz")
    {
        return Ok(Format::Npz);
    }
    if let Some((_, what)) = FOREIGN.iter().find(|(signature, _)| head.starts_with(signature)) {
        return Err(context.error(format!("this is {what}")));
    }
    // `[10:44:18]` and `[Header]` start a table, and `[1,` or a lone `[` an array.
    let mut marks = head.iter().filter(|byte| byte.is_ascii_graphic() && !b"0123456789.+-eE".contains(byte));
    let is_array = head.iter().find(|byte| byte.is_ascii_graphic()) == Some(&b'[')
        && marks.nth(1).is_none_or(|it| b",[{".contains(it));
    let mut text = head.iter().filter(|byte| byte.is_ascii_graphic()).peekable();
    Ok(match (extension(path).as_str(), text.next(), text.peek()) {
        ("edf" | "bdf", ..) => Format::Edf,
        ("wav", ..) => Format::Wav,
        ("npy", ..) => Format::Npy,
        ("raw" | "pcm", ..) => Format::Raw,
        ("jsonl" | "ndjson" | "json", ..) | (_, Some(b'{'), None | Some(b'"' | b'}')) => Format::JsonLines,
        _ if is_array => Format::JsonLines,
        _ => Format::Csv,
    })
}

/// A recording's path without its extension, and its frame rate if it is a WFDB record.
pub(crate) fn record_of(path: &Path) -> Result<(PathBuf, Option<f64>)> {
    let Some(header) = wfdb_header(path) else { return Ok((without_compression(path).with_extension(""), None)) };
    Ok((header.with_extension(""), Some(wfdb::frame_rate(&header)?)))
}

/// What a file is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileKind {
    /// A compiled program.
    Bytecode,
    /// WFDB annotations.
    Annotations,
    /// A recording, as far as can be told.
    Recording,
}

impl FileKind {
    /// Tells by the file's name and its first and last bytes. A pipe is left unread.
    pub fn of(path: &Path) -> Self {
        let ends = || {
            let (mut file, mut head, mut tail) = (File::open(path).ok()?, Vec::new(), [0; 2]);
            (&mut file).take(8).read_to_end(&mut head).ok()?;
            file.seek(SeekFrom::End(-2)).and_then(|_| file.read_exact(&mut tail)).ok()?;
            Some((head, tail))
        };
        let (head, tail) = path.is_file().then(ends).flatten().unwrap_or((Vec::new(), [1; 2]));
        // Annotations have no signature and any extension, but they end with a zero word.
        let is_samples = SIGNATURES.iter().any(|(signature, _)| head.starts_with(signature))
            || FOREIGN.iter().chain(&COMPRESSIONS).any(|(signature, _)| head.starts_with(signature));
        match extension(path).as_str() {
            _ if head.starts_with(&qre_vm::format::MAGIC) => Self::Bytecode,
            "qbc" | "qre" => Self::Bytecode,
            "atr" | "qrs" => Self::Annotations,
            "" | "dat" | "raw" | "pcm" | "bin" | "csv" | "txt" | "edf" | "bdf" => Self::Recording,
            _ if tail == [0, 0] && !is_samples && !head.starts_with(b"\x89") => Self::Annotations,
            _ => Self::Recording,
        }
    }
}
