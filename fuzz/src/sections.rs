//! Mutates bytecode a section at a time, and repairs it so that the damage reaches the verifier.

use qre_vm::format::{HEADER_BYTES, MAGIC, Tag, checksum};

/// Where each program in `bytes` lies: the whole, and then any that its section for tracing holds.
pub fn programs(bytes: &[u8]) -> Vec<std::ops::Range<usize>> {
    let inner = (HEADER_BYTES..bytes.len()).filter(|&at| bytes[at..].starts_with(&MAGIC)).filter_map(|at| {
        let length = u32::from_le_bytes(*bytes.get(at + 8..)?.first_chunk()?) as usize;
        (HEADER_BYTES..=bytes.len() - at).contains(&length).then_some(at..at + length)
    });
    std::iter::once(0..bytes.len()).filter(|whole| whole.len() >= HEADER_BYTES).chain(inner).collect()
}

/// The bytes with the right length and checksum in each program's header.
pub fn sealed(bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for range in programs(&bytes).into_iter().rev() {
        let program = &mut bytes[range];
        let header = [program.len() as u32, checksum(&program[HEADER_BYTES..])];
        program[8..HEADER_BYTES].copy_from_slice(header.map(u32::to_le_bytes).as_flattened());
    }
    bytes
}

/// `body` with libFuzzer's mutation of one section, whose length follows. `None` if it is not made of sections.
pub fn mutated(mut body: &[u8], choice: u32) -> Option<Vec<u8>> {
    let mut sections = Vec::new();
    while let Some((tag, rest)) = body.split_first_chunk() {
        let (length, rest) = rest.split_first_chunk()?;
        let contents;
        (contents, body) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        sections.push((Tag(*tag), contents.to_vec()));
    }
    // The step routine has the most to go wrong.
    let step = sections.iter().position(|section| section.0 == Tag::STEP).filter(|_| choice.is_multiple_of(3));
    let index = step.or((choice as usize / 3).checked_rem(sections.len()))?;
    let (tag, contents) = &mut sections[index];
    if *tag == Tag::TRACE {
        *contents = mutated(contents, choice >> 8)?;
    } else {
        // Code that keeps its length keeps its jumps.
        let (length, room) = (contents.len(), if choice >> 31 == 0 && !contents.is_empty() { 0 } else { 32 });
        contents.resize(length + room, 0);
        let length = libfuzzer_sys::fuzzer_mutate(contents, length, length + room);
        contents.truncate(length);
    }
    let stored =
        |(tag, contents): &(Tag, Vec<u8>)| [&tag.0, &(contents.len() as u32).to_le_bytes(), &contents[..]].concat();
    Some(sections.iter().flat_map(stored).collect())
}
