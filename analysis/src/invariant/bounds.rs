//! The range of each cell by itself, for an engine that can build on it.

use qre_vm::{Cell, Precision};

use super::model::{Model, Routines};
use super::range::{Kind, ranked};
use super::system::System;
use crate::verify::{FAILS, Product};

/// What a cell holds at the start of every step, if there are no more than 2 to the `STEP_POWER`.
pub(crate) struct Bounds {
    pub(crate) cell: usize,
    /// `None` if it is read as an integer.
    pub(crate) precision: Option<Precision>,
    /// The least and the greatest.
    pub(crate) ends: [Cell; 2],
    pub(crate) may_be_nan: bool,
}

/// Those that say anything, of the cells that a failure depends on.
pub(crate) fn bounds(Product { step, start, memory, params, inputs, .. }: &Product<'_>) -> Vec<Bounds> {
    let Some(mut model) = Model::new(&Routines { step, start: Some(start), memory, params, inputs }) else {
        return Vec::new();
    };
    let fails = model.stopping(|number| number == FAILS);
    let system = System::new(&model, &[fails]);
    let registers = system.registers.iter().filter(|it| !it.is_summary && (it.cell as usize) < step.state_cells());
    let found = registers.filter_map(|register| {
        let (kind, range) = (system.kinds[register.node], system.ranges[register.node]);
        let precision = (kind != Kind::Int).then(|| kind.precision());
        let ends = [range.low, range.high].map(|end| precision.map_or(end.into(), |it| it.cell(ranked(end))));
        (range != kind.any()).then_some(Bounds { cell: register.cell as usize, precision, ends, may_be_nan: range.nan })
    });
    found.collect()
}
