//! Bytecode with the name that messages call it by.

use std::path::{Path, PathBuf};

use qre_vm::format::{HEADER_BYTES, Tag, checksum};
use qre_vm::{LoadError, Precision, Program};

use crate::read::read_limited;
use crate::{Error, Result};

const MAX_BYTES: u64 = 1 << 28;
/// A name and a length.
const SECTION_HEADER_BYTES: usize = 8;

/// The bytes of a program, not yet verified.
#[derive(Clone, Debug)]
pub struct Bytecode {
    bytes: Vec<u8>,
    path: Option<PathBuf>,
}

impl From<Vec<u8>> for Bytecode {
    fn from(bytes: Vec<u8>) -> Self {
        Self { bytes, path: None }
    }
}

impl From<&[u8]> for Bytecode {
    fn from(bytes: &[u8]) -> Self {
        bytes.to_vec().into()
    }
}

impl<const N: usize> From<&[u8; N]> for Bytecode {
    fn from(bytes: &[u8; N]) -> Self {
        bytes.to_vec().into()
    }
}

impl Bytecode {
    /// Reads a `.qbc` file.
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self { bytes: read_limited(path, MAX_BYTES, "bytecode")?, path: Some(path.to_owned()) })
    }

    /// The bytes.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The file that the bytes came from.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// The length and checksum of verified bytecode, as its header would give them without the section for tracing.
    pub(crate) fn identity(&self) -> [u8; 8] {
        let mut body = self.bytes.get(HEADER_BYTES..).unwrap_or_default();
        if let Some(&(Tag::TRACE, trace)) = sections(body).unwrap_or_default().last() {
            body = &body[..body.len() - trace.len() - SECTION_HEADER_BYTES];
        }
        ((HEADER_BYTES + body.len()) as u64 | u64::from(checksum(body)) << 32).to_le_bytes()
    }

    /// The contents of a section of verified bytecode.
    #[doc(hidden)]
    pub fn section(&self, tag: Tag) -> Option<&[u8]> {
        sections(self.bytes.get(HEADER_BYTES..)?)?.into_iter().find(|found| found.0 == tag).map(|found| found.1)
    }

    /// Verifies the bytes.
    pub fn program(&self) -> Result<Program<'_>> {
        Program::load(&self.bytes).map_err(|cause| {
            let Some(path) = &self.path else { return Error::new(cause.to_string()) };
            let is_source = path.extension().is_some_and(|extension| extension == "qre");
            Error::at(path.display(), cause).with_help(match cause {
                LoadError::NotBytecode if is_source => {
                    format!("this is source: compile it with `qrec build {}`, or use `qrec run`", shell_path(path))
                }
                LoadError::NotBytecode => "the program comes first, and is a file that `qrec build` wrote".into(),
                _ => "build it again from its source with `qrec build`".into(),
            })
        })
    }

    /// Adds the command that rebuilds this program to an error about its rate. Other errors pass unchanged.
    pub fn explain(&self, error: Error) -> Error {
        match error.wanted_rate {
            Some(rate) => self.with_rebuild(error, Some(rate)),
            None => error,
        }
    }

    /// Adds the command that builds this program again for `rate`, if it came from a file.
    #[doc(hidden)]
    pub fn with_rebuild(&self, error: Error, rate: Option<f64>) -> Error {
        let (Some(path), Ok(program)) = (&self.path, self.program()) else { return error };
        let rate = rate.map(|rate| format!(" --rate {rate}")).unwrap_or_default();
        let map = program.source_map();
        let source = map.and_then(|map| map.root_file()).map_or("FILE.qre".into(), |name| {
            let beside = path.with_file_name(name);
            if beside.is_file() { shell_path(&beside) } else { shell_word(name) }
        });
        let consts: String = map
            .iter()
            .flat_map(|map| map.consts())
            .map(|setting| format!(" --const {}", shell_word(setting)))
            .collect();
        let float = if program.precision() == Precision::Single { " --float 32" } else { "" };
        error.with_help(format!("rebuild it: qrec build {source}{rate}{consts}{float} -o {}", shell_path(path)))
    }
}

/// Takes a length off the front of `bytes`, and then that many.
fn sized<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = u32::from_le_bytes(bytes.split_off(..4)?.try_into().ok()?);
    bytes.split_off(..length as usize)
}

/// The entries of a list, each of which follows its length.
pub fn entries(mut bytes: &[u8]) -> Option<Vec<&[u8]>> {
    std::iter::from_fn(|| (!bytes.is_empty()).then(|| sized(&mut bytes))).collect()
}

/// The name and contents of each section, or `None` if `bytes` are not whole sections.
pub fn sections(mut bytes: &[u8]) -> Option<Vec<(Tag, &[u8])>> {
    let mut sections = Vec::new();
    while !bytes.is_empty() {
        sections.push((Tag(bytes.split_off(..4)?.try_into().ok()?), sized(&mut bytes)?));
    }
    Some(sections)
}

fn shell_path(path: &Path) -> String {
    shell_word(&path.to_string_lossy())
}

fn shell_word(word: &str) -> String {
    if word.chars().all(|c| c.is_alphanumeric() || "_-+=.,/:@".contains(c)) {
        word.to_owned()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}
