//! Matches the inputs and the outputs of two programs by the names of their fields and variants.

use qre_machine::{Error, Result};
use qre_text::placed_fields;
use qre_text::quoted;
use qre_vm::{Cell, Kind, Program, Schema};

/// A cell of one program, as another has it.
#[derive(Clone, Debug)]
struct Twin {
    cell: usize,
    /// The index of the field that it belongs to.
    field: usize,
}

/// How to read one layout as another.
#[derive(Clone, Debug)]
struct Translation {
    /// One for each cell of the layout that is wanted.
    twins: Vec<Twin>,
    /// Each field's kind, and for each variant as it is given, its index as it is wanted.
    fields: Vec<(Kind, Vec<Cell>)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Pairing {
    /// From the old program's input to the new one's.
    input: Translation,
    /// From the new program's output to the old one's.
    output: Translation,
    /// How far apart two floats may be.
    pub(super) within: Option<f64>,
}

/// A cell as it is given: its place, its kind, and for each of its variants the index that is wanted.
pub(super) type Source<'a> = (usize, Kind, &'a [Cell]);

impl Translation {
    fn sources(&self) -> impl Iterator<Item = Source<'_>> {
        self.twins.iter().map(|twin| (twin.cell, self.fields[twin.field].0, &self.fields[twin.field].1[..]))
    }

    /// A variant that is not wanted gets an index that none has if `is_lenient`, and is otherwise a mismatch.
    fn new(given: Schema<'_>, wanted: Schema<'_>, is_lenient: bool) -> Option<Self> {
        let (mut twins, mut fields) = (Vec::new(), Vec::new());
        for field in wanted.fields() {
            let (own, cells) = placed_fields(given).find(|(own, _)| own.name == field.name)?;
            let units_differ = own.unit != field.unit && !own.unit.is_empty() && !field.unit.is_empty();
            if (own.kind, own.len) != (field.kind, field.len) || (units_differ && field.kind != Kind::Enum) {
                return None;
            }
            let variant =
                |name| field.variants().position(|wanted| wanted == name).or(is_lenient.then_some(usize::MAX));
            let variants: Vec<_> =
                own.variants().map(|name| Some(Cell(variant(name)? as u64))).collect::<Option<_>>()?;
            if !is_lenient && variants.len() != field.variants().count() {
                return None;
            }
            twins.extend(cells.map(|cell| Twin { cell, field: fields.len() }));
            fields.push((field.kind, variants));
        }
        (fields.len() == given.fields().count()).then_some(Self { twins, fields })
    }

    fn value(&self, twin: &Twin, given: Cell) -> Cell {
        self.fields[twin.field].1.get(given.0 as usize).copied().unwrap_or(given)
    }
}

impl Pairing {
    pub(super) fn new(old: &Program<'_>, new: &Program<'_>, within: Option<f64>) -> Result<Self> {
        if let Some((old, new)) = old.rate().zip(new.rate()).filter(|rates| rates.0 != rates.1) {
            let error = Error::new(format!("the old program is built for {old} Hz, and the new one for {new} Hz"));
            return Err(error.with_help("build both with the same --rate"));
        }
        if old.time_cell().is_some() != new.time_cell().is_some()
            || old.time_cell().is_some() && old.tick_rate() != new.tick_rate()
        {
            let error = Error::new("the programs do not keep time in the same way");
            return Err(error.with_help("give both a field of type `time`, and build both with the same --rate"));
        }
        let unlike = |verb: &str, old: Schema<'_>, new: Schema<'_>| {
            let error = Error::new(format!(
                "the old program {verb} {}, and the new one {}",
                quoted(old.text()),
                quoted(new.text())
            ));
            error.with_help("both need the same fields, kinds, units and input variants, in any order")
        };
        let input = Translation::new(old.input(), new.input(), false);
        let output = Translation::new(new.output(), old.output(), true);
        Ok(Self {
            input: input.ok_or_else(|| unlike("reads", old.input(), new.input()))?,
            output: output.ok_or_else(|| unlike("outputs", old.output(), new.output()))?,
            within,
        })
    }

    /// Writes an item of the old program as one of the new.
    pub(super) fn translate(&self, old: &[Cell], new: &mut Vec<Cell>) {
        new.clear();
        new.extend(self.input.twins.iter().map(|twin| self.input.value(twin, old[twin.cell])));
    }

    /// For each cell of the new program's input, where the old one has it.
    pub(super) fn inputs(&self) -> impl Iterator<Item = Source<'_>> {
        self.input.sources()
    }

    /// For each cell of the old program's output, where the new one has it.
    pub(super) fn outputs(&self) -> impl Iterator<Item = Source<'_>> {
        self.output.sources()
    }

    /// Whether an output of the old program agrees with one of the new. Any two NaNs do.
    pub(super) fn agree(&self, old: &[Cell], new: &[Cell]) -> bool {
        old.iter().zip(&self.output.twins).all(|(&old, twin)| {
            let (a, b) = (old.float(), new[twin.cell].float());
            let is_close = || a.is_nan() && b.is_nan() || self.within.is_some_and(|within| (a - b).abs() <= within);
            old == self.output.value(twin, new[twin.cell])
                || self.output.fields[twin.field].0 == Kind::Float && is_close()
        })
    }
}
