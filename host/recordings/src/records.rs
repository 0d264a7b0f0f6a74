//! The recordings that some files and folders stand for.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use qre_machine::{Error, Notice, Result};
use qre_text::counted;

use crate::input::{extension, segments_of, without_compression};
use crate::{AnnotationReader, Format, InputOptions, Recording};

const EXTENSIONS: &[(Format, &[&str])] = &[
    (Format::Wfdb, &["hea"]),
    (Format::Edf, &["edf", "bdf", "rec"]),
    (Format::Csv, &["csv", "tsv"]),
    (Format::JsonLines, &["jsonl", "ndjson"]),
    (Format::Wav, &["wav"]),
    (Format::Npy, &["npy"]),
    (Format::Raw, &["raw", "pcm", "bin"]),
    (Format::Annotations, &["atr", "qrs"]),
];
/// These, and compressed files, often lie beside recordings as copies or results, so they count only in a folder of no others.
const CONTAINERS: &[(Format, &[&str])] =
    &[(Format::Npz, &["npz"]), (Format::Matlab, &["mat"]), (Format::Parquet, &["parquet"])];

/// One of several recordings.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Record {
    /// The file's name without its extension, or its whole path if another record would have that name too.
    pub name: String,
    /// What to open.
    pub path: PathBuf,
}

impl Record {
    /// The recording at `path`.
    pub fn new(path: &Path) -> Self {
        // The bare name of a WFDB record may have a dot in it.
        let inner = without_compression(path);
        let name = if path.is_file() { inner.file_stem() } else { path.file_name() };
        Self { name: name.unwrap_or_default().to_string_lossy().into_owned(), path: path.to_owned() }
    }

    /// Whether it can be read only once.
    pub fn is_pipe(&self) -> bool {
        self.path == Path::new("-") || self.path.metadata().is_ok_and(|file| !file.is_file() && !file.is_dir())
    }

    /// Whether an annotation file with this extension lies beside it.
    pub fn has_labels(&self, annotator: &str) -> bool {
        !self.is_pipe() && AnnotationReader::locate(&self.path, annotator).is_ok_and(|(path, _)| path.exists())
    }

    /// The files that it is read from, with the annotation file of `annotator`, so that no output replaces one.
    pub fn files(&self, options: &InputOptions, annotator: Option<&str>) -> Vec<PathBuf> {
        let mut files = vec![self.path.clone()];
        if !self.is_pipe() {
            let quiet = InputOptions { on_notice: None, ..options.clone() };
            files.extend(Recording::open(&self.path, &quiet).iter().flat_map(|recording| recording.files().to_vec()));
        }
        files.extend(annotator.and_then(|name| Some(AnnotationReader::locate(&self.path, name).ok()?.0)));
        files
    }
}

/// The records of `inputs` in their order, with each folder standing for the recordings in it, by name.
pub fn find_records(inputs: &[PathBuf], options: &InputOptions) -> Result<Vec<Record>> {
    let mut paths = Vec::new();
    for input in inputs {
        if input == Path::new("-") && inputs.len() > 1 {
            return Err(Error::usage("standard input cannot be one of several inputs"));
        }
        paths.extend(if input.is_dir() { in_folder(input, options)? } else { vec![input.clone()] });
    }
    let mut records: Vec<_> = paths.iter().map(|path| Record::new(path)).collect();
    // A table of scores calls its total `gross`.
    let mut uses = HashMap::from([("gross".to_owned(), 1)]);
    records.iter().for_each(|record| *uses.entry(record.name.clone()).or_default() += 1);
    for record in records.iter_mut().filter(|record| uses[&record.name] > 1) {
        record.name = record.path.display().to_string();
    }
    Ok(records)
}

fn in_folder(folder: &Path, options: &InputOptions) -> Result<Vec<PathBuf>> {
    let entries = folder.read_dir().and_then(Iterator::collect::<std::io::Result<Vec<_>>>);
    let entries = entries.map_err(|error| Error::io("read", folder.display(), &error))?;
    let wanted = options.format.or(options.sample_type.map(|_| Format::Raw));
    let is_wanted =
        |format: Format| wanted.map_or(!matches!(format, Format::Raw | Format::Annotations), |wanted| wanted == format);
    let of = |formats: &[(Format, &'static [&'static str])]| -> Vec<_> {
        formats.iter().filter(|(format, _)| is_wanted(*format)).flat_map(|(_, names)| *names).copied().collect()
    };
    let (plain, extensions) = (of(EXTENSIONS), [of(EXTENSIONS), of(CONTAINERS)].concat());
    let visible = entries.iter().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    let mut files: Vec<_> = visible.map(|entry| entry.path()).filter(|path| !path.is_dir()).collect();
    let has_plain = files.iter().any(|path| plain.contains(&&*extension(path)));
    files.retain(|path| match has_plain {
        true => plain.contains(&&*extension(path)),
        false => extensions.contains(&&*extension(&without_compression(path))),
    });
    let (mut paths, others): (Vec<_>, Vec<_>) = files.into_iter().partition(|path| extension(path) == "hea");
    if paths.is_empty() {
        paths = others;
    } else {
        // Databases keep tables of their patients beside the records.
        if let (1.., Some(on_notice)) = (others.len(), &options.on_notice) {
            let (folder, others) = (folder.display(), counted(others.len(), "file"));
            on_notice(Notice::Note(format!("{folder}: reading its WFDB records, and not {others} of other formats")));
        }
        let segments: HashSet<_> = paths.iter().flat_map(|header| segments_of(header)).collect();
        paths.retain(|header| !segments.contains(header));
    }
    if paths.is_empty() {
        return Err(Error::at(folder.display(), "this folder holds no recordings").with_help(format!(
            "a folder stands for its files that end in .{}; name any other files or inner folders themselves",
            extensions.join(", .")
        )));
    }
    paths.sort();
    Ok(paths)
}
