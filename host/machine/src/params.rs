//! `NAME=VALUE` settings of a program's `param`s.

use qre_text::{Type, listed, quoted, show_value, significant};
use qre_vm::format::Tag;
use qre_vm::{Cell, Field, Kind, Program};

use crate::bytecode::entries;
use crate::quantity::{parse_duration, parse_frequency, rate_needed, split_unit};
use crate::{Bytecode, Error, Result};

/// Reads one value of `field`.
///
/// Given the `rate`, an int may be a duration such as `200ms`, and a float a frequency such as `8Hz` or `150bpm`.
pub fn parse_value(field: &Field<'_>, text: &str, rate: Option<f64>) -> Result<Cell> {
    let (kind, rate) = (Type::of(field), || rate.ok_or_else(|| rate_needed(&quoted(text))));
    let value = match (&kind, parse_duration(text), hertz(text)) {
        (Type::Int, Some(seconds), _) => Some(Cell::from((seconds * rate()?).round() as i64)),
        (Type::Float, _, Some(hertz)) => Some(Cell::from(hertz / rate()?)),
        _ => kind.parse(text.as_bytes()),
    };
    value.ok_or_else(|| {
        let error = Error::usage(format!("{} is not {}", quoted(text), kind.expected())).suggest(text, kind.variants());
        match kind {
            Type::Int if text.parse::<f64>().is_ok() => error.with_help(format!("for a duration, write `{text}s`")),
            Type::Float if parse_duration(text).is_some() => {
                error.with_help(format!("a duration is an `int`, but `{}` is a `float`", field.name))
            }
            _ => error,
        }
    })
}

/// Reads the value of the `param` called `name`, as [`parse_value`] does, and checks its range.
pub fn parse_param(program: &Program<'_>, name: &str, text: &str, rate: Option<f64>) -> Result<Cell> {
    let Some(param) = program.params().find(|param| param.field.name == name) else {
        let names = program.params().map(|param| param.field.name);
        let error = Error::usage(format!("the program has no param {}", quoted(name))).suggest(name, names.clone());
        return Err(error.with_help(match listed(names.map(quoted)) {
            none if none.is_empty() => "it has no params at all; a const is set with `qrec build --const`".into(),
            names => format!("its params are {names}"),
        }));
    };
    let value = parse_value(&param.field, text, rate).map_err(|error| error.within(format!("param `{name}`")))?;
    if !param.allows(value) {
        let [value, min, max] = [value, param.min, param.max].map(|cell| show_value(&param.field, cell));
        let converted = rate.filter(|_| parse_value(&param.field, text, None).is_err());
        let shown = converted.map_or(text.to_owned(), |rate| format!("{text}, which is {value} at {rate} Hz,"));
        let error = Error::usage(format!("param `{name}`: {shown} is outside its range, {min} to {max}"));
        let range_in =
            |unit| in_unit(&param.field, param.min, unit, rate?).zip(in_unit(&param.field, param.max, unit, rate?));
        if let Some((min, max)) = split_unit(text).and_then(|typed| range_in(typed.1)) {
            return Err(error.with_help(format!("that range is {min} to {max}")));
        }
        // A frequency is at most half a cycle a sample.
        let is_frequency = param.field.kind == Kind::Float && param.min.float() > 0.0 && param.max.float() <= 0.5;
        let fits = |unit: &&str| {
            parse_value(&param.field, &format!("{text}{unit}"), rate).is_ok_and(|value| param.allows(value))
        };
        let unit = if is_frequency { ["bpm", "Hz"] } else { ["ms", "s"] }.into_iter().find(fits);
        return Err(unit
            .into_iter()
            .fold(error, |error, unit| error.with_help(format!("did you mean `{text}{unit}`?"))));
    }
    Ok(value)
}

/// A value of the `param` called `name`, as a duration or a frequency if its default was written as one.
pub fn show_param_in_unit(bytecode: &Bytecode, program: &Program<'_>, name: &str, value: Cell) -> Option<String> {
    let mut params = program.params().zip(entries(bytecode.section(Tag::UNITS)?)?);
    let (param, unit) = params.find(|(param, _)| param.field.name == name)?;
    in_unit(&param.field, value, str::from_utf8(unit).ok()?, program.tick_rate()?)
}

fn hertz(text: &str) -> Option<f64> {
    match split_unit(text)? {
        (beats, "bpm") => Some(beats / 60.0),
        _ => parse_frequency(text),
    }
}

/// `None` if the unit does not suit the field, or the value stands for no bound.
fn in_unit(field: &Field<'_>, value: Cell, unit: &str, rate: f64) -> Option<String> {
    let amount = match (field.kind, value.int()) {
        (Kind::Int, i64::MIN | i64::MAX) => return None,
        (Kind::Int, samples) => samples as f64 / rate / parse_duration(&format!("1{unit}"))?,
        (Kind::Float, _) => value.float() * rate / hertz(&format!("1{unit}"))?,
        _ => return None,
    };
    amount.is_finite().then(|| format!("{}{unit}", significant(amount, 6)))
}
