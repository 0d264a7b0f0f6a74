//! NumPy's `.npz`: a zip archive of `.npy` arrays.

use std::io;
use std::sync::Arc;

use flate2::bufread::DeflateDecoder;
use qre_machine::Result;
use qre_text::quoted;
use rawzip::{CompressionMethod, ZipArchive};

use super::variables::{Numbers, Variables};
use super::{Budget, invalid};
use crate::encoding::decode;
use crate::input::binary::npy;
use crate::input::stream::Stream;
use crate::input::{Context, MAX_CHANNELS, Source};

pub(in crate::input) fn open(stream: Stream, context: &Context) -> Result<Box<dyn Source>> {
    let (members, mut variables) = (members(stream).map_err(|error| context.read_error(&error))?, Variables::default());
    let is_only = members.len() == 1;
    for (name, bytes) in members {
        let (text, offset) = npy::header_text(&mut &bytes[..], context)
            .map_err(|error| error.with_help(format!("this is its array {}", quoted(&name))))?;
        if let Some(lines) = strings(&text, &bytes[offset..]) {
            variables.add_text(name, lines);
            continue;
        }
        let header = match npy::parse(&text) {
            Ok(header) => header,
            Err(cause) => {
                context.note(format!("passing over {}: {cause}", quoted(&name)));
                continue;
            }
        };
        let (bytes, mut start) = (Arc::new(bytes), offset);
        let stride = header.fields.iter().map(|field| field.sample.bytes()).sum();
        for npy::Field { name: field, sample, unit } in header.fields {
            let name = match field.as_str() {
                "" => name.clone(),
                _ if is_only => field,
                _ => format!("{name}.{field}"),
            };
            let all =
                Numbers { bytes: Arc::clone(&bytes), sample, start, stride, count: (bytes.len() - offset) / stride };
            variables.add((&name, unit), (&header.shape, header.fortran_order), all, context)?;
            start += sample.bytes();
        }
    }
    variables.open(context)
}

/// The name and the bytes of each array.
fn members(stream: Stream) -> io::Result<Vec<(String, Vec<u8>)>> {
    let file = Budget::new().read(stream)?;
    let (archive, mut budget) = (ZipArchive::from_slice(&file).map_err(invalid)?, Budget::new());
    let (mut entries, mut members) = (archive.entries(), Vec::new());
    while let Some(record) = entries.next_entry().map_err(invalid)? {
        let Some(name) = decode(record.file_path().as_ref()).strip_suffix(".npy").map(str::to_owned) else { continue };
        // What it declares is refused at once, and what it holds in the end.
        Budget(budget.0).spend(record.uncompressed_size_hint())?;
        let entry = archive.get_entry(record.wayfinder()).map_err(invalid)?;
        let bytes = match record.compression_method() {
            _ if members.len() == MAX_CHANNELS => {
                Err(invalid(format!("it has more than the limit of {MAX_CHANNELS} arrays")))
            }
            CompressionMethod::STORE => budget.read(entry.verifying_reader(entry.data())),
            CompressionMethod::DEFLATE => budget.read(entry.verifying_reader(DeflateDecoder::new(entry.data()))),
            _ => Err(invalid("it is compressed in another way than NumPy's")),
        };
        members.push((name, bytes?));
    }
    Ok(members)
}

/// The first strings of an array of text.
fn strings<'a>(header: &str, data: &'a [u8]) -> Option<impl Iterator<Item = String> + use<'a>> {
    let length: u16 = header.split_once("'descr': '<U")?.1.split_once('\'')?.0.parse().ok()?;
    let string = |bytes: &[u8]| {
        let characters = bytes.as_chunks().0.iter().map_while(|&bytes| char::from_u32(u32::from_le_bytes(bytes)));
        characters.take_while(|&character| character != '\0').collect::<String>()
    };
    Some(data.chunks(4 * usize::from(length).max(1)).take(MAX_CHANNELS + 1).map(string))
}
