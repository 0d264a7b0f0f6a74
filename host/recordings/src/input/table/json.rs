//! JSON as a table. A line's columns are the paths of its values, such as `v`, `lead.ii` and `w[0]`.

use std::collections::HashMap;
use std::fmt::{self, Formatter, Write};

use qre_machine::{Error, Result};
use serde::de::{DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use super::lines::Line;
use super::number::{is_missing, is_number};
use super::packets::Packet;
use super::pieces::{Cut, Scan};
use super::row::Row;
use crate::input::{Channel, Context, labels};

const MAX_DEPTH: usize = 32;
const MAX_COLUMNS: usize = 1 << 16;
/// A line with more lists than this is no packet of samples.
const MAX_LISTS: usize = 64;
const MAX_PATH_BYTES: usize = 1024;

/// The index of each path.
pub(super) struct Paths(HashMap<String, usize>);

/// The paths of some lines, their columns, and which of those are lists.
type Survey = (Paths, Vec<Channel>, Vec<bool>);

/// The columns are the paths that the first lines have. Other paths on later lines are passed over.
pub(super) fn detect(lines: &[Line], context: &Context) -> Result<(Paths, Vec<Channel>)> {
    survey(lines, false, context).map(|(paths, columns, _)| (paths, columns))
}

/// The columns if each outermost array were a list of samples, and the lines' packets.
pub(super) fn detect_packets(lines: &[Line], context: &Context) -> Option<(Survey, Vec<(Row, Packet)>)> {
    lines.iter().find(|line| line.text.contains(&b'['))?;
    let (paths, columns, is_list) = survey(lines, true, context).ok()?;
    let split = |line: &Line| {
        let (mut row, mut packet) = (Row::default(), Packet::default());
        paths.split(line.number, &line.text, &mut row, Some(&mut packet), true, context).ok().map(|()| (row, packet))
    };
    let are_few = is_list.iter().filter(|&&it| it).count() <= MAX_LISTS && columns.len() <= 16 * MAX_LISTS;
    let packets = are_few.then(|| lines.iter().map_while(split).collect())?;
    Some(((paths, columns, is_list), packets))
}

/// Whether a line starts a value that goes on beyond it.
pub(super) fn is_unfinished(line: &[u8]) -> bool {
    line.trim_ascii_start().first().is_some_and(|first| b"{[".contains(first))
        && Scan::default().end(line.trim_ascii_start(), Cut::Values).is_none()
}

/// The paths and the text of the members of a value that starts on this `line`.
pub(super) fn members(text: &[u8], line: u64, context: &Context) -> Result<Vec<(String, String)>> {
    let mut members = Vec::new();
    let mut take =
        |path: &str, _: Option<usize>, value: &[u8]| members.push((path.into(), crate::encoding::decode(value).into()));
    let invalid = |_| context.error(format!("the JSON from line {line} on is invalid, outside its longest array"));
    flatten(text, true, &mut take).map_err(invalid)?;
    Ok(members)
}

fn survey(lines: &[Line], unpacks: bool, context: &Context) -> Result<Survey> {
    // For each column: its path, whether it is a list, and how many more of its values are numbers than are not.
    let (mut paths, mut columns) = (HashMap::new(), Vec::<(String, bool, i64)>::new());
    for (position, line) in lines.iter().enumerate() {
        let flattened = flatten(&line.text, unpacks, &mut |path, element, value| {
            if !paths.contains_key(path) && columns.len() <= MAX_COLUMNS {
                paths.insert(path.to_owned(), columns.len());
                columns.push((path.to_owned(), false, 0));
            }
            if let Some((_, is_list, votes)) = paths.get(path).map(|&index| &mut columns[index]) {
                *is_list |= element.is_some();
                if element.is_none_or(|index| index < 16) && !is_missing(value) {
                    *votes += if is_number(value) || matches!(value, b"true" | b"false") { 1 } else { -1 };
                }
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
    let mut channels = labels::channels(&Vec::from_iter(columns.iter().map(|(path, ..)| path.clone())));
    channels.iter_mut().zip(&columns).for_each(|(channel, (.., votes))| channel.auxiliary |= *votes < 0);
    Ok((Paths(paths), channels, columns.iter().map(|&(_, is_list, _)| is_list).collect()))
}

impl Paths {
    /// Takes the values of `line`. A path that it lacks is an empty field.
    ///
    /// With a `packet`, the elements of its outermost arrays go there.
    /// A line with no known path is an error, unless it `may_lack` them all.
    pub(super) fn split(
        &self,
        number: u64,
        line: &[u8],
        row: &mut Row,
        mut packet: Option<&mut Packet>,
        may_lack: bool,
        context: &Context,
    ) -> Result<()> {
        row.clear(self.0.len());
        let (mut known, unpacks) = (false, packet.is_some());
        packet.iter_mut().for_each(|packet| packet.clear(self.0.len()));
        let mut take = |path: &str, element: Option<usize>, value: &[u8]| {
            if let Some(&index) = self.0.get(path) {
                let place = row.store(value);
                match (&mut packet, element) {
                    (Some(packet), Some(element)) => packet.add(index, element, place),
                    _ => row.point(index, place),
                }
                known = true;
            }
        };
        flatten(line, unpacks, &mut take).map_err(|cause| fault(number, &cause, context))?;
        if known || may_lack || unpacks || line.trim_ascii() == b"{}" {
            return Ok(());
        }
        Err(context.error(format!("line {number} has none of the members that the first lines have")))
    }
}

fn fault(line: u64, cause: &serde_json::Error, context: &Context) -> Error {
    let text = cause.to_string();
    let text = text.split(" at line ").next().unwrap_or_default();
    let line = line + (cause.line() as u64).saturating_sub(1);
    context.error(format!("line {line}, character {}: invalid JSON: {text}", cause.column()))
}

/// Receives a value's path, its place in the outermost array if that is left out of the path, and its text.
type Leaf<'a> = dyn FnMut(&str, Option<usize>, &[u8]) + 'a;

/// Gives `leaf` each number, string, bool and null.
fn flatten(line: &[u8], unpacks: bool, leaf: &mut Leaf<'_>) -> serde_json::Result<()> {
    let line = crate::encoding::decode(line);
    let mut walk = Walk { path: &mut String::new(), leaf, unpacks, element: None, depth: 0, leaves: 0 };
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
    leaf: &'a mut Leaf<'a>,
    unpacks: bool,
    element: Option<usize>,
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
        self.leaves += usize::from(!text.starts_with(['{', '[']) && self.element.is_none());
        if self.leaves > MAX_COLUMNS {
            return Err(serde::de::Error::custom(format!("the limit is {MAX_COLUMNS} values in a line")));
        }
        let path = if self.path.is_empty() { "value" } else { self.path.as_str() };
        match text.as_bytes()[0] {
            b'{' | b'[' => return serde_json::Deserializer::from_str(text).deserialize_any(self),
            b'"' => (self.leaf)(path, self.element, serde_json::from_str::<String>(text)?.as_bytes()),
            b'n' => (self.leaf)(path, self.element, b""),
            _ => (self.leaf)(path, self.element, text.as_bytes()),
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
        let is_list = self.unpacks && self.element.is_none();
        while let Some(element) = elements.next_element()? {
            if is_list {
                self.element = Some(index);
            } else {
                write!(self.path, "{}[{index}]", if length == 0 { "value" } else { "" }).expect("a string grows");
            }
            self.member(element, length)?;
            index += 1;
        }
        self.element = self.element.filter(|_| !is_list);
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
