//! How each cell of an item is made from its channel: its type, its unit, and what a gap in it does.

use qre_machine::{Missing, Result, parse_time_unit, rate_needed};
use qre_text::{Type, quoted};

use super::labels::is_time_name;
use super::select::{Selection, Slot};
use super::ticks::{Measure, Ticks};
use super::{Context, Format};
use crate::units::Conversion;

/// A channel as one cell of the program's input reads it.
#[derive(Clone, Debug)]
pub(super) struct Column {
    pub(super) index: usize,
    /// What messages call the channel.
    pub(super) label: String,
    /// What a plot calls it, and the unit that the program gets it in, which may be empty.
    pub(super) title: (String, String),
    pub(super) kind: Type,
    /// The program names it by a record's field.
    pub(super) named: bool,
    /// For a `time` or a `duration`.
    pub(super) ticks: Option<Ticks>,
    /// The unit that the channel is taken to be in, if the program declares one.
    pub(super) unit: String,
    /// Neither the input nor the options state that unit.
    pub(super) is_unit_assumed: bool,
    /// From that unit to the program's.
    pub(super) conversion: Conversion,
    /// A row that lacks it is dropped.
    pub(super) skips: bool,
}

impl Column {
    pub(super) fn is_time(&self) -> bool {
        self.ticks.is_some_and(|ticks| ticks.measure == Measure::Time)
    }
}

/// The column of each slot, for a program with so many ticks a second.
pub(super) fn columns(
    context: &Context,
    format: Format,
    slots: &[Slot],
    selection: &Selection,
    tick_rate: Option<f64>,
) -> Result<Vec<Column>> {
    let options = &context.options;
    let has = |measure| slots.iter().any(|slot| slot.measure == Some(measure));
    // A unit of time is meant for the durations, if there are any, and any other unit for the rest.
    let duration_unit = options.unit.as_deref().and_then(parse_time_unit).filter(|_| has(Measure::Duration));
    let given_unit = options.unit.as_ref().filter(|_| duration_unit.is_none());
    if given_unit.is_some() && slots.iter().all(|slot| slot.unit.is_empty()) {
        context.warn("--unit has no effect, because the program declares no unit");
    }
    let are_events = has(Measure::Time) || has(Measure::Duration);
    // An enum beside the floats of a sampled signal is a status, which lasts.
    let is_signal = |slot: &Slot| slot.kind == Type::Float && !is_time_name(&slot.name, &slot.unit);
    let has_signal = selection.rate.is_some() && slots.iter().any(is_signal);
    let column = |(slot, &index): (&Slot, &usize)| {
        let channel = &selection.channels[index];
        let (label, unit) = (channel.label(index), given_unit.unwrap_or(&channel.unit));
        let conversion = match Conversion::between(unit, &slot.unit) {
            _ if unit.is_empty() || slot.unit.is_empty() => Conversion::NONE,
            Some(conversion) if conversion == Conversion::NONE || slot.kind == Type::Float => conversion,
            _ => {
                let (unit, wanted) = (quoted(unit), &slot.unit);
                let cause =
                    format!("channel {label} is in {unit}, which cannot be converted to the program's `{wanted}`");
                let help = match format {
                    Format::Annotations => "this is a file of labels: give the record for its signal, or --entry for a stream that reads labels".to_owned(),
                    Format::Wfdb | Format::Edf if parse_time_unit(wanted).is_some() => "the program reads intervals: give the annotation file that holds the beats, or --input-format annotations for those within an EDF+ file".to_owned(),
                    _ => format!("choose another with --channel, or take its numbers as they are with --unit {wanted}"),
                };
                return Err(context.error(cause).with_help(help));
            }
        };
        let ticks = slot.measure.map(|measure| {
            let given = if measure == Measure::Time { options.table.time_unit } else { duration_unit };
            let rate = tick_rate.ok_or_else(|| rate_needed(&format!("the field {}", quoted(&slot.name))))?;
            Ok(Ticks::new(measure, rate, given, &channel.unit))
        });
        // To hold a field of an event would make up an event.
        let is_of_event =
            (are_events || !has_signal && matches!(slot.kind, Type::Enum(_))) && slot.measure != Some(Measure::Time);
        let name = if channel.name.is_empty() { &slot.name } else { &channel.name };
        let shown_unit = [&slot.unit, unit].into_iter().find(|unit| !unit.is_empty());
        Ok(Column {
            index,
            title: (name.clone(), shown_unit.cloned().unwrap_or_default()),
            label,
            is_unit_assumed: unit.is_empty() && !slot.unit.is_empty(),
            kind: slot.kind.clone(),
            named: slot.named,
            ticks: ticks.transpose()?,
            unit: if slot.unit.is_empty() || unit.is_empty() { &slot.unit } else { unit }.clone(),
            conversion,
            skips: options.missing == Missing::Skip
                || (options.missing == Missing::Auto && format.is_table() && is_of_event),
        })
    };
    slots.iter().zip(&selection.indices).map(column).collect()
}
