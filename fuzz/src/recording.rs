//! Reads a recording as the commands do, and checks what must hold of any file.

use std::path::Path;
use std::sync::{Arc, LazyLock};

use qre_host::{Decimal, Error, Format, InputOptions, Items, Missing, Notice, Position, Recording, Result, TimeColumn};
use qre_vm::{Cell, Program};

use crate::files::{PROGRAMS, write};

/// Where reading stops, since a few bytes of header can declare a gap of days.
const MAX_CELLS: usize = 10_000;

static LOADED: LazyLock<Vec<Program<'_>>> =
    LazyLock::new(|| PROGRAMS.iter().map(|bytecode| bytecode.program().unwrap()).collect());

/// How to read a file. The first bytes of a fuzzer's input choose it, and zeros choose the defaults.
pub struct Plan {
    options: InputOptions,
    /// Without a program, one channel is read as floats.
    program: Option<&'static Program<'static>>,
    unit: &'static str,
    /// Read again from this sample, which must give the same samples.
    from: Option<u64>,
}

/// A number from which choices are drawn one after another.
struct Choices(u64);

impl Choices {
    /// One of `others` at times, and otherwise `usual`, so that most plans suit most files.
    fn rarely<T: Clone>(&mut self, usual: T, others: &[T]) -> T {
        let choice = self.0 as usize % 16;
        self.0 /= 16;
        choice.checked_sub(1).and_then(|index| others.get(index)).cloned().unwrap_or(usual)
    }

    fn maybe<T: Clone>(&mut self, values: &[T]) -> Option<T> {
        self.rarely(None, &values.iter().cloned().map(Some).collect::<Vec<_>>())
    }
}

impl Plan {
    /// The plan, and the rest of the input.
    pub fn split(input: &[u8], format: Format) -> Option<(Self, &[u8])> {
        let (head, rest) = input.split_first_chunk()?;
        let mut choices = Choices(u64::from_le_bytes(*head));
        let mut options = InputOptions::default();
        let program = choices.maybe(&LOADED.iter().collect::<Vec<_>>());
        options.format = choices.rarely(Some(format), &[None]);
        options.channels.extend(choices.maybe(&["0", "1", "2", "a", "b"]).map(str::to_owned));
        options.missing = choices.rarely(Missing::Nan, &[Missing::Hold, Missing::Auto, Missing::Error, Missing::Skip]);
        options.rate = choices.maybe(&[2.0, 360.0]);
        options.channel_count = choices.maybe(&[2, 3]);
        let (unit, from) = (choices.rarely("", &["mV"]), choices.maybe(&[1, 2, 3, 7, 100]));
        let table = &mut options.table;
        table.delimiter = choices.maybe(b",; ");
        table.decimal = choices.maybe(&[Decimal::Point, Decimal::Comma]);
        table.encoding = choices.maybe(&["shift_jis", "utf-16be"]).map(str::to_owned);
        table.skip_rows = choices.maybe(&[0, 1]);
        table.header = choices.maybe(&[true, false]);
        table.time_column = choices.rarely(TimeColumn::Auto, &[TimeColumn::None, TimeColumn::Named("0".into())]);
        table.time_unit = choices.maybe(&[1e-3]);
        table.key = choices.maybe(&["key", "0"]).map(str::to_owned);
        table.packets = choices.maybe(&[true, false]);
        options.on_notice = Some(Arc::new(|(Notice::Note(text) | Notice::Warning(text))| check_message(&text)));
        Some((Self { options, program, unit, from }, rest))
    }

    /// Reads the recording at `path`, and panics if a rule is broken.
    pub fn read(mut self, path: &Path) {
        let Ok(whole) = self.cells(path).inspect_err(check_error) else { return };
        // What is held over a gap depends on where reading starts.
        let Some(from) = self.from.filter(|_| self.options.missing == Missing::Nan) else { return };
        let width = self.program.map_or(1, |program| program.input().cells());
        let Some(expected) = whole.get(from as usize * width..).filter(|_| whole.len() < MAX_CELLS) else { return };
        self.options.from = Some(Position::Sample(from));
        assert_eq!(self.cells(path).expect("a part of a readable file is readable"), expected);
    }

    fn open(&self, path: &Path) -> Result<Items> {
        let mut recording = Recording::open(path, &self.options)?;
        match self.program {
            Some(program) => recording.bind(program),
            None => {
                if self.options.channels.is_empty() {
                    recording.rate()?;
                }
                recording.signal(self.unit)
            }
        }
    }

    fn cells(&self, path: &Path) -> Result<Vec<Cell>> {
        let mut items = self.open(path)?;
        assert!(items.rate().is_none_or(|rate| rate > 0.0 && rate.is_finite()), "a rate of {:?}", items.rate());
        let width = self.program.map_or(1, |program| program.input().cells());
        let mut next = self.options.from.map_or(Ok(0), |from| from.sample(None))?;
        let mut cells: Vec<Cell> = Vec::new();
        while cells.len() < MAX_CELLS
            && let Some(block) = items.next_block()?
        {
            let may_skip = matches!(self.options.missing, Missing::Auto | Missing::Skip);
            assert!(block.first() == next || (may_skip && block.first() > next), "blocks follow each other");
            next = block.first() + (block.cells().len() / width) as u64;
            assert_eq!(block.cells().len() % width, 0, "a block holds whole items");
            cells.extend(block.cells());
        }
        if self.program.is_none() && self.options.missing != Missing::Nan {
            assert!(!cells.iter().any(|cell| cell.float().is_nan()), "NaN is read only on request");
        }
        Ok(cells)
    }
}

/// The whole of a target for a format whose recordings are one file.
pub fn read_file(input: &[u8], format: Format) {
    if let Some((plan, contents)) = Plan::split(input, format) {
        plan.read(&write("signal", contents));
    }
}

/// Panics if an error would pass a file's control characters to a terminal.
pub fn check_error(error: &Error) {
    check_message(&error.to_string());
    error.help().into_iter().flat_map(str::lines).for_each(check_message);
}

fn check_message(text: &str) {
    assert!(!text.is_empty() && !text.contains(char::is_control), "the message {text:?}");
}
