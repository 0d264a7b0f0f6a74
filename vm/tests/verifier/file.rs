//! Writes a `.qbc` file from its parts. It checks nothing, and works nothing out but lengths and the checksum.

use qre_vm::format::{HEADER_BYTES, MAGIC, Tag, VERSION, checksum};
use qre_vm::isa::Op;

/// A label's offset, depth of stack, loop and steps.
pub(crate) type Label = [u32; 4];

#[derive(Clone, Debug, Default)]
pub(crate) struct Code {
    pub(crate) labels: Vec<Label>,
    pub(crate) bytes: Vec<u8>,
}

impl Code {
    /// Each instruction's operands are given as words: two for a constant, and three for a view.
    pub(crate) fn of(instructions: &[(Op, &[u32])]) -> Self {
        let mut code = Self::default();
        instructions.iter().for_each(|(op, operands)| code.add(*op, operands));
        code
    }

    pub(crate) fn add(&mut self, op: Op, operands: &[u32]) {
        self.bytes.push(op as u8);
        self.bytes.extend(words(operands));
    }

    /// The offset of the next instruction.
    pub(crate) fn here(&self) -> u32 {
        self.bytes.len() as u32
    }

    fn section(&self) -> Vec<u8> {
        [words(&[self.labels.len() as u32]), words(self.labels.as_flattened()), self.bytes.clone()].concat()
    }
}

/// The input and the output are arrays of `int`s, and each `param` is an `int`.
#[derive(Clone, Debug)]
pub(crate) struct File {
    pub(crate) state: u32,
    pub(crate) scratch: u32,
    pub(crate) stack: u32,
    pub(crate) steps: u32,
    pub(crate) float_bits: u32,
    pub(crate) input: u32,
    pub(crate) output: u32,
    pub(crate) params: usize,
    pub(crate) data: Vec<u64>,
    pub(crate) derive: Code,
    pub(crate) reset: Code,
    pub(crate) step: Code,
    /// The section `TIME`: the ticks in a second, then the phase's cell, the timers, the steps after the end, and one
    /// more than the cell of an item's time.
    pub(crate) time: Option<(f64, [u32; 4])>,
}

impl File {
    /// Has 100 cells outside the stack, of which the input is cell 80 and the output cell 81, and 50 of constant data.
    pub(crate) fn new(step: Code) -> Self {
        let nothing = Code::of(&[(Op::End, &[])]);
        Self {
            state: 80,
            scratch: 20,
            stack: 16,
            steps: 10_000,
            float_bits: 64,
            input: 1,
            output: 1,
            params: 0,
            data: vec![0; 50],
            derive: nothing.clone(),
            reset: nothing,
            step,
            time: None,
        }
    }

    pub(crate) fn bytes(&self) -> Vec<u8> {
        let ints = |len| [words(&[1]), b"x\x01".into(), words(&[len, 0, 0])].concat();
        let schema = |cells| [words(&[0]), if cells == 0 { Vec::new() } else { ints(cells) }].concat();
        let mut body = Vec::new();
        let time = self.time.map(|(rate, rest)| (Tag::TIME, [rate.to_le_bytes().into(), words(&rest)].concat()));
        for (tag, contents) in [
            (Tag::HEAD, words(&[0, 0, self.state, self.scratch, self.stack, self.steps, self.float_bits])),
            (Tag::INPUT, schema(self.input)),
            (Tag::OUTPUT, schema(self.output)),
            (Tag::PARAMS, [ints(0), vec![0; 24]].concat().repeat(self.params)),
            (Tag::DATA, self.data.iter().flat_map(|cell| cell.to_le_bytes()).collect()),
            (Tag::DERIVE, self.derive.section()),
            (Tag::RESET, self.reset.section()),
            (Tag::STEP, self.step.section()),
        ]
        .into_iter()
        .chain(time)
        {
            body.extend([tag.0.into(), words(&[contents.len() as u32]), contents].concat());
        }
        [MAGIC.into(), words(&[VERSION, (HEADER_BYTES + body.len()) as u32, checksum(&body)]), body].concat()
    }
}

fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}
