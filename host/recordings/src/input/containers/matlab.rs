//! MAT-files of level 5, which MATLAB writes up to `-v7`. A file is elements that each have a type and a length.
//! A variable is an element that holds others: its class, its shape, its name and its contents.

use std::ops::Range;
use std::sync::Arc;

use flate2::bufread::ZlibDecoder;
use qre_machine::Result;
use qre_text::quoted;

use super::Budget;
use super::variables::{Numbers, Variables};
use crate::encoding::decode;
use crate::input::stream::Stream;
use crate::input::{Context, MAX_CHANNELS, Source};

const HEADER_BYTES: usize = 128;
const MAX_DEPTH: usize = 8;
/// The types of element.
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
/// The classes of variable.
const STRUCT: u32 = 2;
const TEXT: u32 = 4;
const NUMERIC: std::ops::RangeInclusive<u32> = 6..=15;
const OBJECT: u32 = 17;
const IS_COMPLEX: u32 = 0x800;

pub(in crate::input) fn open(stream: Stream, context: &Context) -> Result<Box<dyn Source>> {
    let bytes = Arc::new(Budget::new().read(stream).map_err(|error| context.read_error(&error))?);
    let big_endian = match bytes.get(HEADER_BYTES - 4..HEADER_BYTES) {
        Some(b"\0\x01IM") => false,
        Some(b"\x01\0MI") => true,
        _ => return Err(context.error("this is not a MATLAB file of version 5 to 7").with_help("save it with -v7")),
    };
    let mut reader = Reader { context, variables: Variables::default(), seen: 0 };
    let (mut file, mut budget) = (Elements { rest: HEADER_BYTES..bytes.len(), bytes, big_endian }, Budget::new());
    while !file.rest.is_empty() {
        let (mut kind, mut element) = file.next().ok_or_else(|| reader.damaged())?;
        if kind == COMPRESSED {
            let bytes = budget.read(ZlibDecoder::new(element.data())).map_err(|error| context.read_error(&error))?;
            let mut expanded = Elements { rest: 0..bytes.len(), bytes: Arc::new(bytes), big_endian };
            (kind, element) = expanded.next().ok_or_else(|| reader.damaged())?;
        }
        if kind == MATRIX {
            reader.variable(element, None, 0)?;
        }
    }
    if reader.variables.length("data").is_some()
        && reader.variables.length("datastart").or(reader.variables.length("datastart[0]")) > Some(1)
    {
        let error = context.error("its `data` holds several channels or blocks one after another, from `datastart`");
        return Err(error.with_help("export the recording as text, or save each channel as a variable"));
    }
    reader.variables.open(context)
}

/// Elements that follow one another, or the contents of one.
#[derive(Clone)]
struct Elements {
    bytes: Arc<Vec<u8>>,
    rest: Range<usize>,
    big_endian: bool,
}

impl Elements {
    fn data(&self) -> &[u8] {
        &self.bytes[self.rest.clone()]
    }

    fn words(&self) -> impl Iterator<Item = u32> {
        let word = if self.big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
        self.data().as_chunks().0.iter().copied().map(word)
    }

    /// The type and the contents of the next, unless it is cut short.
    fn next(&mut self) -> Option<(u32, Self)> {
        let (tag, length) = self.words().next().zip(self.words().nth(1))?;
        // One of up to four bytes has its length beside its type.
        let (kind, start, length) =
            if tag >> 16 == 0 { (tag, 8, length as usize) } else { (tag & 0xFFFF, 4, tag as usize >> 16) };
        let end = length.checked_add(start).filter(|&end| end <= self.rest.len())?;
        let contents = Self { rest: self.rest.start + start..self.rest.start + end, ..self.clone() };
        self.rest.start += if kind == COMPRESSED { end } else { end.next_multiple_of(8).min(self.rest.len()) };
        Some((kind, contents))
    }

    /// The contents as numbers of the type `kind`, which may be narrower than the variable's class.
    fn numbers(self, kind: u32) -> Option<Numbers> {
        const TYPES: [&str; 19] = [
            "", "i8", "u8", "i16", "u16", "i32", "u32", "f32", "", "f64", "", "", "i64", "u64", "", "", "u8", "u16",
            "u32",
        ];
        let order = if self.big_endian { "be" } else { "le" };
        let sample: crate::SampleType = format!("{}{order}", TYPES.get(kind as usize)?).parse().ok()?;
        let (start, stride) = (self.rest.start, sample.bytes());
        Some(Numbers { count: self.rest.len() / stride, bytes: self.bytes, sample, start, stride })
    }
}

struct Reader<'a> {
    context: &'a Context,
    variables: Variables,
    seen: usize,
}

impl Reader<'_> {
    fn damaged(&self) -> qre_machine::Error {
        self.context.error("a variable is damaged or cut short")
    }

    /// Takes a variable, or the field of a struct at `path`.
    fn variable(&mut self, mut parts: Elements, path: Option<String>, depth: usize) -> Result<()> {
        self.seen += 1;
        if self.seen > 16 * MAX_CHANNELS {
            return Err(self.context.error(format!("it has more than the limit of {} variables", 16 * MAX_CHANNELS)));
        } else if parts.rest.is_empty() {
            return Ok(());
        }
        let [Some((_, flags)), Some((_, shape)), Some((_, name))] = [(); 3].map(|()| parts.next()) else {
            return Err(self.damaged());
        };
        let word = |bytes: &[u8]| {
            decode(bytes.split(|&byte| byte == 0).next().unwrap_or_default()).chars().take(64).collect::<String>()
        };
        let flags = flags.words().next().unwrap_or(0);
        // An object, such as a table or a string, has no shape before its name.
        let name = path.unwrap_or_else(|| word(if flags & 0xFF == OBJECT { shape.data() } else { name.data() }));
        let shape: Vec<_> = shape.words().take(32).map(u64::from).collect();
        match flags & 0xFF {
            // MATLAB keeps the contents of its objects in a variable with no name.
            _ if name.is_empty() => {}
            STRUCT if shape == [1, 1] && depth < MAX_DEPTH => {
                let [Some((_, length)), Some((_, names))] = [(); 2].map(|()| parts.next()) else {
                    return Err(self.damaged());
                };
                for field in names.data().chunks(length.words().next().unwrap_or(0).max(1) as usize) {
                    let (_, contents) = parts.next().ok_or_else(|| self.damaged())?;
                    self.variable(contents, Some(format!("{name}.{}", word(field))), depth + 1)?;
                }
            }
            TEXT => {
                let (kind, contents) = parts.next().ok_or_else(|| self.damaged())?;
                let rows = shape.first().map_or(1, |&rows| rows.clamp(1, MAX_CHANNELS as u64 + 1) as usize);
                let characters: Vec<char> = match kind {
                    16 => decode(&contents.data()[..contents.rest.len().min(1 << 14)]).chars().collect(),
                    _ => contents
                        .numbers(kind)
                        .iter()
                        .flat_map(|it| it.first(1 << 14))
                        .filter_map(|it| char::from_u32(it as u32))
                        .collect(),
                };
                // Its rows are stored a column at a time.
                let line = |row| {
                    characters.iter().skip(row).step_by(rows).collect::<String>().trim_matches([' ', '\0']).into()
                };
                self.variables.add_text(name, (0..rows.min(characters.len())).map(line));
            }
            class if NUMERIC.contains(&class) && flags & IS_COMPLEX == 0 => {
                let numbers =
                    parts.next().and_then(|(kind, contents)| contents.numbers(kind)).ok_or_else(|| self.damaged())?;
                self.variables.add((&name, ""), (&shape, true), numbers, self.context)?;
            }
            _ => self.context.note(format!("passing over {}, which is not an array of real numbers", quoted(&name))),
        }
        Ok(())
    }
}
