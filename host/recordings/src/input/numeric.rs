//! What the binary formats share: they hold numbers, with NaN for a missing one.

use qre_machine::{Block, Result};
use qre_text::Type;
use qre_vm::Cell;

use super::{Channel, Context, Reader, Source, Wanted};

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

    fn start(self: Box<Self>, columns: &[(usize, Type)]) -> Result<Box<dyn Reader>> {
        let samples = (self.start)(columns.iter().map(|&(index, _)| index).collect(), &self.context)?;
        let columns = columns.iter().map(|(index, kind)| (self.channels[*index].label(*index), kind.clone())).collect();
        Ok(Box::new(Typed { context: self.context, samples, columns }))
    }
}

/// Gives numbers the types of the program's input.
struct Typed<S> {
    context: Context,
    samples: S,
    /// Each channel's label and type.
    columns: Vec<(String, Type)>,
}

impl<S: Samples> Reader for Typed<S> {
    fn read(&mut self, block: &mut Block) -> Result<()> {
        let result = self.samples.read(&mut block.cells, &self.context);
        // No early exit, so that the usual case of no gaps is one vector loop.
        if block.cells.iter().fold(false, |any, cell| any | cell.float().is_nan()) {
            block.gaps.extend((0..block.cells.len()).filter(|&index| block.cells[index].float().is_nan()));
        }
        if self.columns.iter().all(|(_, kind)| *kind == Type::Float) {
            return result;
        }
        for (index, (label, kind)) in (0..block.cells.len()).zip(self.columns.iter().cycle()) {
            let number = block.cells[index].float();
            match kind.convert(number) {
                Some(cell) => block.cells[index] = cell,
                None if number.is_nan() => {}
                None => {
                    block.keep(0..index / block.width);
                    let (sample, expected) = (block.first + block.item_count() as u64, kind.expected());
                    let cause =
                        format!("sample {sample} of channel {label} is {number}, which is not exactly {expected}");
                    return Err(self.context.error(cause));
                }
            }
        }
        result
    }
}
