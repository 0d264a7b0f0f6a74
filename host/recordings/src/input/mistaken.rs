//! Channels in a unit of time or frequency that a program takes for samples.

use qre_machine::{Bytecode, unit_warning};

use super::Items;

impl Items {
    /// A warning for each channel that the program compares with a duration or a frequency in another unit.
    #[doc(hidden)]
    pub fn unit_warnings(&self, bytecode: &Bytecode) -> Vec<String> {
        let Some(rate) = bytecode.program().ok().and_then(|program| program.tick_rate()) else { return Vec::new() };
        let warning = |(cell, title): (usize, &String)| {
            let (name, unit) = title.strip_suffix(')')?.rsplit_once(" (")?;
            unit_warning(bytecode, cell, name, unit, rate)
        };
        self.titles().iter().enumerate().filter_map(warning).collect()
    }
}
