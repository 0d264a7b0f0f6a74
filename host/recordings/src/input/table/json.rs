//! JSON Lines as a table. A line's columns are the paths of its values, such as `v`, `lead.ii` and `w[0]`.

use std::collections::HashMap;
use std::fmt::{self, Formatter, Write};

use qre_machine::{Error, Result};
use serde::de::{DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use super::labels;
use super::lines::Line;
use super::number::{is_missing, is_number};
use super::row::Row;
use crate::input::{Channel, Context};

const MAX_DEPTH: usize = 32;
const MAX_COLUMNS: usize = 1 << 16;
const MAX_PATH_BYTES: usize = 1024;

/// The index of each path.
pub(super) struct Paths(HashMap<String, usize>);

/// The columns are the paths that the first lines have. Other paths on later lines are passed over.
pub(super) fn detect(lines: &[Line], context: &Context) -> Result<(Paths, Vec<Channel>)> {
    let (mut paths, mut columns) = (HashMap::new(), Vec::<Channel>::new());
    for (position, line) in lines.iter().enumerate() {
        let flattened = flatten(&line.text, &mut |path, value| {
            if !paths.contains_key(path) {
                paths.insert(path.to_owned(), columns.len());
                let (name, unit) = labels::name_and_unit(path);
                let is_signal = is_number(value) || is_missing(value) || matches!(value, b"true" | b"false");
                let auxiliary = !is_signal || labels::is_time_name(&name, &unit) || labels::is_index_name(&name);
                columns.push(Channel { name, unit, auxiliary, ..Channel::default() });
            }
        });
        // A fault further on is met again after the rows before it.
        if let (Err(cause), 0) = (flattened, position) {
            return Err(fault(line.number, &cause, context));
        }
        if columns.len() > MAX_COLUMNS {
            let number = line.number;
            return Err(context.error(format!("by line {number} it has more than the limit of {MAX_COLUMNS} channels")));
        }
    }
    Ok((Paths(paths), columns))
}

impl Paths {
    /// Takes the values of `line`. A path that it lacks is an empty field.
    ///
    /// A line with no known path is an error, unless it `may_lack` them all.
    pub(super) fn split(
        &self,
        number: u64,
        line: &[u8],
        row: &mut Row,
        may_lack: bool,
        context: &Context,
    ) -> Result<()> {
        row.clear(self.0.len());
        let mut known = false;
        let mut take = |path: &str, value: &[u8]| {
            if let Some(&index) = self.0.get(path) {
                row.set(index, value);
                known = true;
            }
        };
        flatten(line, &mut take).map_err(|cause| fault(number, &cause, context))?;
        if known || may_lack || line.trim_ascii() == b"{}" {
            return Ok(());
        }
        Err(context.error(format!("line {number} has none of the members that the first lines have")))
    }
}

fn fault(line: u64, cause: &serde_json::Error, context: &Context) -> Error {
    let text = cause.to_string();
    let text = text.split(" at line ").next().unwrap_or_default();
    context
        .error(format!("line {line}, character {}: invalid JSON: {text}", cause.column()))
        .with_help("JSON Lines has one whole value on each line; `jq -c '.[]'` makes it from an array")
}

/// Gives `leaf` the path and text of each number, string, bool and null.
fn flatten(line: &[u8], leaf: &mut dyn FnMut(&str, &[u8])) -> serde_json::Result<()> {
    let line = crate::encoding::decode(line);
    let mut walk = Walk { path: &mut String::new(), leaf, depth: 0, leaves: 0 };
    match serde_json::from_str(&line) {
        // Python writes NaN and Infinity, which are not JSON.
        Err(_) if line.contains(['N', 'I']) => walk.value(serde_json::from_str(&with_quoted_floats(&line))?),
        value => walk.value(value?),
    }
}

fn with_quoted_floats(line: &str) -> String {
    let (mut in_string, mut escaped, mut result) = (false, false, String::new());
    for c in line.chars() {
        in_string ^= c == '"' && !escaped;
        escaped = c == '\\' && !escaped;
        result.push(c);
        if let Some(word) = ["NaN", "-Infinity", "Infinity"].iter().find(|word| !in_string && result.ends_with(**word))
        {
            result.insert(result.len() - word.len(), '"');
            result.push('"');
        }
    }
    result
}

struct Walk<'a> {
    path: &'a mut String,
    leaf: &'a mut dyn FnMut(&str, &[u8]),
    depth: usize,
    leaves: usize,
}

impl Walk<'_> {
    /// Numbers stay text, so that an int keeps all its digits and a time its resolution.
    fn value(&mut self, value: &RawValue) -> serde_json::Result<()> {
        let text = value.get();
        if self.depth > MAX_DEPTH || self.path.len() > MAX_PATH_BYTES {
            return Err(serde::de::Error::custom("the limits are 32 levels of nesting and 1024 bytes in a path"));
        }
        self.leaves += usize::from(!text.starts_with(['{', '[']));
        if self.leaves > MAX_COLUMNS {
            return Err(serde::de::Error::custom(format!("the limit is {MAX_COLUMNS} values in a line")));
        }
        let path = if self.path.is_empty() { "value" } else { self.path.as_str() };
        match text.as_bytes()[0] {
            b'{' | b'[' => return serde_json::Deserializer::from_str(text).deserialize_any(self),
            b'"' => (self.leaf)(path, serde_json::from_str::<String>(text)?.as_bytes()),
            b'n' => (self.leaf)(path, b""),
            _ => (self.leaf)(path, text.as_bytes()),
        }
        Ok(())
    }

    /// Walks a member whose name has been added to a path of `length` bytes.
    fn member<E: serde::de::Error>(&mut self, value: &RawValue, length: usize) -> Result<(), E> {
        self.depth += 1;
        self.value(value).map_err(E::custom)?;
        self.depth -= 1;
        self.path.truncate(length);
        Ok(())
    }
}

impl<'de> Visitor<'de> for &mut Walk<'_> {
    type Value = ();

    fn expecting(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str("an object or an array")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let length = self.path.len();
        while map.next_key_seed(&mut *self)?.is_some() {
            self.member(map.next_value()?, length)?;
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut elements: A) -> Result<(), A::Error> {
        let (length, mut index) = (self.path.len(), 0);
        while let Some(element) = elements.next_element()? {
            write!(self.path, "{}[{index}]", if length == 0 { "value" } else { "" }).expect("a string grows");
            self.member(element, length)?;
            index += 1;
        }
        Ok(())
    }

    /// A member's name, which extends the path.
    fn visit_str<E>(self, name: &str) -> Result<(), E> {
        self.path.extend([if self.path.is_empty() { "" } else { "." }, name]);
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for &mut Walk<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, name: D) -> Result<(), D::Error> {
        name.deserialize_str(self)
    }
}
