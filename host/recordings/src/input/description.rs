//! How a recording is understood, in words.

use qre_machine::Result;

use super::select::{self, loose};
use super::{Recording, Wanted};

/// What was recognised in a recording, and why a program that reads one signal would get what it does.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Description {
    /// The format, with any compression.
    pub format: String,
    /// The device or the arrangement, if the format allows several.
    pub layout: Option<String>,
    /// The channel that is read, and why.
    pub channel: String,
    /// Its rate, and where that was found.
    pub rate: String,
    /// Its unit, and where that was found.
    pub unit: String,
}

impl Recording {
    /// Says how the recording is understood under its options.
    pub fn describe(&mut self) -> Result<Description> {
        let mut context = self.context.clone();
        context.options.channels.truncate(1);
        if let Some((_, channel)) = self.context.options.channels.first().and_then(|request| request.split_once('=')) {
            context.options.channels = vec![channel.to_owned()];
        }
        let slots = select::lone_float("", &context)?;
        let channels = self.source.channels(&Wanted { slots: &slots, needs_rate: true, ..Wanted::default() })?;
        let compression = self.compression.map(|name| format!(", compressed with {name}")).unwrap_or_default();
        let mut description = Description {
            format: format!("{}{compression}", self.format),
            layout: self.source.layout(),
            channel: "none is a signal; --channel chooses one".into(),
            rate: "not known".into(),
            unit: "not known".into(),
        };
        let (options, given_rate) = (&self.context.options, context.options.rate.take());
        let index = match select::select(&context, self.format, &slots, channels.clone()) {
            Ok(selection) => selection.indices[0],
            Err(error) if slots[0].request.is_some() => return Err(error),
            Err(_) => return Ok(description),
        };
        let channel = &channels[index];
        let why = match index {
            _ if slots[0].request.is_some() => "from --channel",
            _ if channels.len() == 1 => "the only one",
            _ if loose(&channel.name) == "value" => "for its name",
            0 => "the first",
            _ => "the first that is a signal",
        };
        let from = |place: &str| if place.is_empty() { "the header" } else { place }.to_owned();
        description.channel = format!("{}, {why}", channel.label(index));
        let doubt = self.source.doubt();
        description.rate = match (channel.rate, given_rate) {
            (Some(rate), Some(given)) if rate != given => {
                format!("{rate} Hz, from {}, but --rate says {given} Hz", from(&channel.rate_from))
            }
            (_, Some(given)) => format!("{given} Hz, from --rate"),
            (Some(rate), None) => format!("{rate} Hz, from {}", from(&channel.rate_from)),
            (None, None) if doubt.is_some() => "not known".into(),
            (None, None) => "not stated; --rate gives it".into(),
        } + &doubt.map(|doubt| format!("; {doubt}")).unwrap_or_default();
        description.unit = match (&options.unit, channel.unit.as_str()) {
            (Some(unit), _) => format!("{unit}, from --unit"),
            (None, "") => "not stated, so taken to be the program's; --unit gives it".into(),
            (None, unit) => format!("{unit}, from {}", from(&channel.unit_from)),
        };
        Ok(description)
    }
}
