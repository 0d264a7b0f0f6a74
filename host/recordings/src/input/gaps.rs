//! The rule for missing samples: which are filled in, which drop their row, and which are errors.

use qre_machine::{Block, Error, Missing};
use qre_text::{Type, counted};
use qre_vm::Cell;

use super::{Column, Context};

/// Stands for the key of a row that has none, and is dropped for that.
pub(super) const NO_KEY: usize = usize::MAX;

pub(super) struct Gaps {
    pub(super) columns: Vec<Column>,
    /// The last item of each stream, one after another.
    pub(super) held: Vec<Cell>,
    filled: u64,
    dropped: u64,
    /// Where the first row was dropped, and what it lacked.
    first_dropped: String,
    /// Rows that have been read, and are given as one block for each stretch between dropped rows.
    rest: Block,
    /// The first of those rows, and of their gaps, that is still to be given.
    next: (usize, usize),
}

impl Gaps {
    pub(super) fn new(columns: Vec<Column>) -> Self {
        let rest = Block::empty(columns.len(), None);
        Self { columns, held: Vec::new(), filled: 0, dropped: 0, first_dropped: String::new(), rest, next: (0, 0) }
    }

    /// Takes all the rows of `block` if some are to be dropped. [`give`](Self::give) hands the others back.
    pub(super) fn take(&mut self, block: &mut Block) {
        if block.gaps.iter().any(|gap| self.columns[gap % block.width].skips) {
            self.rest.keep(0..0);
            std::mem::swap(block, &mut self.rest);
            std::mem::swap(&mut block.keys, &mut self.rest.keys);
            (block.rate, self.next) = (self.rest.rate, (0, 0));
        }
    }

    pub(super) fn has_rows(&self) -> bool {
        self.next.0 < self.rest.item_count()
    }

    /// Drops rows, and then fills an empty `block` with those before the next to be dropped.
    pub(super) fn give(&mut self, block: &mut Block) {
        let (rest, width) = (&self.rest, self.rest.width);
        block.first = rest.first + self.next.0 as u64;
        for row in self.next.0..rest.item_count() {
            let gaps = &rest.gaps[self.next.1..];
            let gaps = &gaps[..gaps.iter().take_while(|&&gap| gap / width == row).count()];
            match gaps.iter().map(|gap| &self.columns[gap % width]).find(|column| column.skips) {
                Some(_) if !block.cells.is_empty() => return,
                Some(column) => {
                    if self.dropped == 0 {
                        let sample = || format!("sample {}", block.first);
                        let place = rest.lines.get(row).map_or_else(sample, |line| format!("line {line}"));
                        self.first_dropped = format!("{place} lacks channel {}", column.label);
                    }
                    block.skipped.extend(Some(rest.lanes.get(row).copied().unwrap_or(0)).filter(|&key| key != NO_KEY));
                    let time = self.columns.iter().position(Column::is_time).map(|slot| row * width + slot);
                    block.passed =
                        block.passed.max(time.filter(|cell| !gaps.contains(cell)).map(|cell| rest.cells[cell].int()));
                    (block.first, self.dropped) = (block.first + 1, self.dropped + 1);
                }
                None => {
                    block.gaps.extend(gaps.iter().map(|gap| block.cells.len() + gap % width));
                    block.cells.extend(&rest.cells[row * width..][..width]);
                    block.lines.extend(rest.lines.get(row));
                    block.times.extend(rest.times.get(row));
                    block.lanes.extend(rest.lanes.get(row));
                }
            }
            self.next = (row + 1, self.next.1 + gaps.len());
        }
    }

    /// Fills the gaps of `block`. If one cannot be filled, the block ends before its row, and so does the input.
    pub(super) fn fill(&mut self, block: &mut Block, context: &Context) -> Result<(), Error> {
        let (width, mut cells) = (block.width, std::mem::take(&mut block.cells));
        self.held.resize(block.keys.names.len().max(1) * width, Cell::ZERO);
        let mut gaps = block.gaps.iter().copied().peekable();
        let mut unfilled = None;
        'runs: for (lane, rows) in block.runs(cells.len() / width).filter(|(_, rows)| !rows.is_empty()) {
            let held = &mut self.held[lane * width..][..width];
            while let Some(gap) = gaps.next_if(|&gap| gap < rows.end * width) {
                let (row, column) = (gap / width, &self.columns[gap % width]);
                let holds = matches!(context.options.missing, Missing::Hold | Missing::Auto) && !column.is_time();
                cells[gap] = match context.options.missing {
                    _ if holds && row == rows.start => held[gap % width],
                    _ if holds => cells[gap - width],
                    Missing::Nan if column.kind == Type::Float => f64::NAN.into(),
                    _ => {
                        if row > rows.start {
                            held.copy_from_slice(&cells[(row - 1) * width..][..width]);
                        }
                        unfilled = Some((row, column));
                        break 'runs;
                    }
                };
                self.filled += 1;
            }
            held.copy_from_slice(&cells[(rows.end - 1) * width..][..width]);
        }
        block.cells = cells;
        let Some((row, column)) = unfilled else { return Ok(()) };
        let error = missing_error(block, row, column, context);
        block.keep(0..row);
        self.rest.keep(0..0);
        Err(error)
    }

    /// Warns of what has been done since the last report.
    pub(super) fn report(&mut self, context: &Context) {
        let rule = context.options.missing;
        if let count @ 1.. = std::mem::take(&mut self.filled) {
            let fate = if rule == Missing::Nan { "read as NaN" } else { "held at the last valid value" };
            context.warn(format!("{} {fate}", counted(count, "missing sample")));
        }
        if let count @ 1.. = std::mem::take(&mut self.dropped) {
            let (rows, first) = (counted(count, "row"), &self.first_dropped);
            let flag = if rule == Missing::Skip { "" } else { "; --missing chooses between skip, hold and error" };
            context.warn(format!("skipped {rows} with a missing field: {first}{flag}"));
        }
    }
}

fn missing_error(block: &Block, row: usize, column: &Column, context: &Context) -> Error {
    let line = block.lines.get(row).map(|line| format!("line {line}: ")).unwrap_or_default();
    let sample = block.first + row as u64;
    let error = context.error(format!("{line}sample {sample} of channel {} is missing", column.label));
    error.with_help(match context.options.missing {
        _ if column.is_time() => "every item needs its own time; --missing skip drops the rows that have none",
        Missing::Nan => "only a float can be NaN; --missing hold repeats the last valid sample, and skip drops the row",
        _ => "--missing hold repeats the last valid sample, nan passes NaN, and skip drops the row",
    })
}
