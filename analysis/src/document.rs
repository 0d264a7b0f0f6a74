//! A TOML file whose every fault is reported with its line.

use std::fmt::Display;
use std::path::Path;

use qre_machine::{Error, Result};
use qre_text::{listed, printable, quoted};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::limits::TOML_BYTES;

pub(crate) struct Document {
    pub(crate) name: String,
    text: String,
}

/// A value, with where it stands.
#[derive(Clone, Copy)]
pub(crate) struct Node<'a> {
    document: &'a Document,
    value: &'a DeValue<'a>,
    start: usize,
}

impl Document {
    pub(crate) fn new(name: &str, text: &str) -> Self {
        Self { name: name.to_owned(), text: text.replace("\r\n", "\n").replace('\r', "\n") }
    }

    /// `what` names the kind of file, as in "a device model".
    pub(crate) fn read(path: &Path, what: &str) -> Result<Self> {
        Ok(Self::new(&path.display().to_string(), &qre_recordings::read_text(path, TOML_BYTES, what)?))
    }

    /// Parses the text, and gives `read` its table.
    pub(crate) fn parse<T>(&self, read: impl FnOnce(Node<'_>) -> Result<T>) -> Result<T> {
        let root = DeTable::parse(&self.text).map_err(|error| {
            let cause = format!("this is not TOML: {}", printable(error.message().trim_end()));
            self.error(error.span().map_or(0, |span| span.start), cause)
        })?;
        read(Node { document: self, value: &DeValue::Table(root.into_inner()), start: 0 })
    }

    fn error(&self, start: usize, cause: impl Display) -> Error {
        let line = 1 + self.text.bytes().take(start).filter(|&byte| byte == b'\n').count();
        Error::new(format!("{}:{line}: {cause}", self.name))
    }
}

impl<'a> Node<'a> {
    fn child(self, value: &'a Spanned<DeValue<'a>>) -> Self {
        Self { value: value.get_ref(), start: value.span().start, ..self }
    }

    pub(crate) fn error(self, cause: impl Display) -> Error {
        self.document.error(self.start, cause)
    }

    /// Puts an error that names no place down to this value.
    pub(crate) fn blame(self, error: &Error) -> Error {
        error.help().into_iter().fold(self.error(error), Error::with_help)
    }

    fn expected(self, what: &str) -> Error {
        self.error(format!(
            "expected {what}, found {}",
            self.scalar()
                .into_iter()
                .fold(format!("the {}", self.value.type_str()), |kind, text| format!("{kind} {}", quoted(&text)))
        ))
    }

    pub(crate) fn is_table(self) -> bool {
        self.value.is_table()
    }

    pub(crate) fn is_integer(self) -> bool {
        self.value.is_integer()
    }

    /// The keys and values of a table, in the order of the file.
    pub(crate) fn entries(self) -> Result<Vec<(&'a str, Self)>> {
        let table = self.value.as_table().ok_or_else(|| self.expected("a table"))?;
        let entry = |(key, value): (&'a Spanned<std::borrow::Cow<'a, str>>, _)| {
            (&**key.get_ref(), Self { start: key.span().start, ..self.child(value) })
        };
        let mut entries: Vec<_> = table.iter().map(entry).collect();
        entries.sort_by_key(|entry| entry.1.start);
        Ok(entries)
    }

    /// The values of a table that has no other keys than these.
    pub(crate) fn keys<const N: usize>(self, known: [&str; N]) -> Result<[Option<Self>; N]> {
        let mut values = [None; N];
        for (key, value) in self.entries()? {
            let index =
                known.iter().position(|&known| known == key).ok_or_else(|| value.unknown("key", key, &known))?;
            values[index] = Some(value);
        }
        Ok(values)
    }

    /// The error for a `name` that is none of the `known` of its kind.
    pub(crate) fn unknown(self, kind: &str, name: &str, known: &[&str]) -> Error {
        let error = self.error(format!("there is no {kind} {}", quoted(name))).suggest(name, known.iter().copied());
        error.with_help(format!("the {kind}s here are {}", listed(known.iter().map(|known| quoted(known)))))
    }

    pub(crate) fn elements(self) -> Option<Vec<Self>> {
        Some(self.value.as_array()?.iter().map(|value| self.child(value)).collect())
    }

    /// A string, a number or a `bool`, as text.
    pub(crate) fn scalar(self) -> Option<String> {
        match self.value {
            DeValue::String(text) => Some(text.to_string()),
            DeValue::Integer(int) => {
                Some(i64::from_str_radix(int.as_str(), int.radix()).map_or(int.as_str().into(), |int| int.to_string()))
            }
            DeValue::Float(float) => Some(float.as_str().to_owned()),
            DeValue::Boolean(flag) => Some(flag.to_string()),
            _ => None,
        }
    }

    pub(crate) fn text(self) -> Result<String> {
        self.scalar().ok_or_else(|| self.expected("a string or a number"))
    }

    pub(crate) fn flag(self) -> Result<bool> {
        self.value.as_bool().ok_or_else(|| self.expected("true or false"))
    }

    /// A number that is not negative, and small enough to add up.
    pub(crate) fn amount(self) -> Result<f64> {
        let number = self.scalar().filter(|_| !self.value.is_str()).and_then(|text| text.parse().ok());
        number.filter(|number| (0.0..=1e18).contains(number)).ok_or_else(|| self.expected("a number from 0 to 1e18"))
    }
}
