//! The values that each field of the input can have.

use qre_compiler::Allowed;
use qre_machine::{Error, Result, parse_value};
use qre_text::{listed, quoted, show_value};
use qre_vm::{Cell, Field, Kind, Program};

use crate::limits::{ALPHABET, HELD_CELLS};
use crate::report::grouped;

#[derive(Clone, Debug)]
pub(crate) enum Values {
    /// Any number.
    Any,
    /// From one number to another, both included.
    Between(Cell, Cell),
    List(Vec<Cell>),
}

/// The items that a question is about.
#[derive(Clone, Debug)]
pub struct Domain<'p> {
    /// Each field of the input, with its values and whether the call declared them.
    pub(crate) fields: Vec<(Field<'p>, Values, bool)>,
    /// Whether it is that of a claim, which is narrowed by an assumption and not by flags.
    pub(crate) is_assumed: bool,
}

/// Every item of a finite domain.
pub(crate) struct Alphabet {
    cells: Vec<Cell>,
    width: usize,
}

impl Alphabet {
    pub(crate) fn items(&self) -> std::slice::Chunks<'_, Cell> {
        self.cells.chunks(self.width)
    }
}

impl<'p> Domain<'p> {
    /// The items of `program`'s input. Each of `ranges` narrows a field: `FIELD=0..=3`, `FIELD=0..4` or
    /// `FIELD=0.0,0.5,1.0`. An input of one field need not name it.
    pub fn new(program: &Program<'p>, ranges: &[String]) -> Result<Self> {
        let whole = |field: Field<'p>| match field.kind {
            Kind::Bool => Values::List(vec![false.into(), true.into()]),
            Kind::Enum => Values::List((0..field.variants().count() as u64).map(Cell).collect()),
            _ => Values::Any,
        };
        let fields = program.input().fields().map(|field| (field, whole(field), false)).collect();
        let mut domain = Self { fields, is_assumed: false };
        for range in ranges {
            domain
                .declare(range, program.rate())
                .map_err(|error| error.within(format!("--range {}", quoted(range))))?;
        }
        Ok(domain)
    }

    /// What each cell of an item holds.
    pub(crate) fn cells(&self) -> Vec<(Kind, Values)> {
        let fields = self.fields.iter().flat_map(|field| std::iter::repeat_n(field, field.0.cells()));
        fields.map(|(field, values, _)| (field.kind, values.clone())).collect()
    }

    /// The same, with the fields that the call has left alone narrowed to what a claim's assumption allows.
    pub(crate) fn assuming(mut self, allowed: &[(usize, Allowed)]) -> Self {
        for (field, allowed) in allowed {
            if let (_, values, false) = &mut self.fields[*field] {
                *values = match allowed {
                    &Allowed::Between(low, high) => Values::Between(low, high),
                    Allowed::OneOf(values) => Values::List(values.clone()),
                };
            }
        }
        Self { is_assumed: true, ..self }
    }

    fn declare(&mut self, range: &str, rate: Option<f64>) -> Result<()> {
        let names: Vec<_> = self.fields.iter().map(|field| field.0.name).collect();
        let known = || format!("the input's fields are {}", listed(names.iter().map(|name| quoted(name))));
        let (name, text) = match range.split_once('=').filter(|(name, _)| !name.ends_with("..")) {
            Some((name, text)) => (name.trim(), text),
            None if names.len() == 1 => (names[0], range),
            None => return Err(Error::usage("say which field it is for, as in FIELD=0..=3").with_help(known())),
        };
        let Some((field, values, is_declared)) = self.fields.iter_mut().find(|field| field.0.name == name) else {
            let error = Error::usage(format!("there is no field {}", quoted(name)));
            return Err(error.suggest(name, names.iter().copied()).with_help(known()));
        };
        if std::mem::replace(is_declared, true) {
            return Err(Error::usage(format!("`{name}` has a range already")));
        }
        let value = |text: &str| {
            let cell = parse_value(field, text.trim(), rate)?;
            let is_finite = field.kind != Kind::Float || cell.float().is_finite();
            if is_finite { Ok(cell) } else { Err(Error::usage("the values must be finite")) }
        };
        let Some((low, high)) = text.split_once("..") else {
            *values = Values::List(text.split(',').map(value).collect::<Result<_>>()?);
            return Ok(());
        };
        let (low, is_inclusive, high) = (value(low)?, high.starts_with('='), value(high.trim_start_matches('='))?);
        let high = match field.kind {
            Kind::Float => Some(if is_inclusive { high.float() } else { high.float().next_down() })
                .filter(|&high| low.float() <= high)
                .map(Cell::from),
            _ => high.int().checked_sub((!is_inclusive).into()).filter(|&high| low.int() <= high).map(Cell::from),
        };
        *values = Values::Between(low, high.ok_or_else(|| Error::usage("it is empty"))?);
        Ok(())
    }

    /// Every item, or in words why there are too many.
    pub(crate) fn alphabet(&self) -> Result<Alphabet, String> {
        let flag = |hint: &str| if self.is_assumed { String::new() } else { format!(" (--range{hint})") };
        let too_many = || format!("an item can have more than {} values{}", grouped(ALPHABET as u64), flag(""));
        let (mut columns, mut count) = (Vec::new(), 1usize);
        for (field, values, _) in &self.fields {
            let name = field.name;
            let values: Vec<_> = match (values, field.kind) {
                (Values::List(values), _) => values.clone(),
                (Values::Any, _) | (_, Kind::Float) if self.is_assumed => {
                    return Err("the input has too many values to try each".to_owned());
                }
                (_, Kind::Float) => {
                    return Err(format!("`{name}` is a float (--range {name}=A,B,C lists some values)"));
                }
                (Values::Any, _) => {
                    return Err(format!("`{name}` is an int with no range (--range {name}=LOW..=HIGH)"));
                }
                (Values::Between(low, high), _) => {
                    (low.int()..=high.int()).take(ALPHABET + 1).map(Cell::from).collect()
                }
            };
            let all = values.len().checked_pow(field.cells() as u32).and_then(|all| all.checked_mul(count));
            count = all.filter(|&all| all <= ALPHABET).ok_or_else(too_many)?;
            columns.push((values, field.cells()));
        }
        let width: usize = columns.iter().map(|column| column.1).sum();
        if count.saturating_mul(width) > HELD_CELLS {
            return Err(too_many());
        }
        let mut cells = Vec::new();
        for mut item in 0..count {
            for values in columns.iter().flat_map(|(values, cells)| std::iter::repeat_n(values, *cells)) {
                cells.push(values[item % values.len()]);
                item /= values.len();
            }
        }
        Ok(Alphabet { cells, width })
    }

    /// The fields that the call narrowed, each with its values as text.
    pub(crate) fn declared(&self) -> Vec<(&'p str, String)> {
        let show = |(field, values, _): &(Field<'p>, Values, bool)| {
            let text = match values {
                Values::Between(low, high) => format!("{}..={}", show_value(field, *low), show_value(field, *high)),
                Values::List(values) => listed(values.iter().map(|&value| show_value(field, value))),
                Values::Any => String::new(),
            };
            (field.name, text)
        };
        self.fields.iter().filter(|field| field.2).map(show).collect()
    }
}
