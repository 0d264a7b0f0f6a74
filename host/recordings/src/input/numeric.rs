//! What the binary formats share: they hold numbers, with NaN for a missing one.

use qre_machine::{Block, Error, Result};
use qre_text::Type;
use qre_vm::Cell;

use super::{Channel, Column, Context, Reader, Source, Wanted};

/// The samples of some channels.
pub(super) trait Samples: Send {
    /// Adds whole items of floats to an empty `cells`, or none at the end.
    fn read(&mut self, cells: &mut Vec<Cell>, context: &Context) -> Result<()>;
}

/// A source of `channels`, where `start` begins reading those with the given indices.
pub(super) fn source<S: Samples + 'static>(
    context: &Context,
    channels: Vec<Channel>,
    start: impl FnOnce(Vec<usize>, &Context) -> Result<S> + Send + 'static,
) -> Box<dyn Source> {
    Box::new(Numeric { context: context.clone(), channels, start })
}

struct Numeric<F> {
    context: Context,
    channels: Vec<Channel>,
    start: F,
}

impl<S: Samples + 'static, F: FnOnce(Vec<usize>, &Context) -> Result<S> + Send> Source for Numeric<F> {
    fn channels(&mut self, _: &Wanted<'_>) -> Result<Vec<Channel>> {
        Ok(self.channels.clone())
    }

    fn start(self: Box<Self>, columns: &[Column]) -> Result<Box<dyn Reader>> {
        let samples = (self.start)(columns.iter().map(|column| column.index).collect(), &self.context)?;
        Ok(Box::new(Typed { context: self.context, samples, columns: columns.to_vec() }))
    }
}

/// Gives numbers the types of the program's input.
struct Typed<S> {
    context: Context,
    samples: S,
    columns: Vec<Column>,
}

impl<S: Samples> Reader for Typed<S> {
    fn read(&mut self, block: &mut Block) -> Result<()> {
        let result = self.samples.read(&mut block.cells, &self.context);
        // No early exit, so that the usual case of no gaps is one vector loop.
        if block.cells.iter().fold(false, |any, cell| any | cell.float().is_nan()) {
            block.gaps.extend((0..block.cells.len()).filter(|&index| block.cells[index].float().is_nan()));
        }
        if self.columns.iter().all(|column| column.kind == Type::Float) {
            return result;
        }
        for (index, column) in (0..block.cells.len()).zip(self.columns.iter().cycle()) {
            let number = block.cells[index].float();
            let cell = match column.ticks {
                _ if number.is_nan() => continue,
                Some(ticks) => ticks.of_number(Type::Float.show(number.into()).as_bytes(), b"").map_err(|fault| {
                    let (cause, help) = fault.explain(ticks.measure);
                    (cause, Some(help))
                }),
                None => column
                    .kind
                    .convert(number)
                    .ok_or_else(|| (format!("is not exactly {}", column.kind.expected()), None)),
            };
            block.cells[index] = cell.map_err(|(cause, help)| {
                block.keep(0..index / block.width);
                let (sample, label) = (block.first + block.item_count() as u64, &column.label);
                let error =
                    self.context.error(format!("sample {sample} of channel {label} is {number}, which {cause}"));
                help.into_iter().fold(error, Error::with_help)
            })?;
        }
        result
    }
}
