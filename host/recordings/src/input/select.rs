//! Matches each cell of a program's input to a channel.

use std::collections::HashMap;

use qre_machine::{Error, Result, same_rate};
use qre_text::{Type, column_names, counted, listed, quoted};
use qre_vm::{Kind, Schema};

use super::{Channel, Context};

/// The most cells that an input item may have.
const MAX_SLOTS: usize = 1 << 16;

/// One cell of an input item.
#[derive(Clone, Debug)]
pub(super) struct Slot {
    /// Its column name, such as `v` or `w[3]`.
    pub(super) name: String,
    pub(super) kind: Type,
    /// Empty if the program declares none.
    pub(super) unit: String,
    /// The channel that the user chose for it.
    pub(super) request: Option<String>,
    /// The name is a record field's, rather than one made up for a scalar, an array or a tuple.
    pub(super) named: bool,
}

pub(super) struct Selection {
    pub(super) channels: Vec<Channel>,
    /// The channel of each slot.
    pub(super) indices: Vec<usize>,
    pub(super) rate: Option<f64>,
    /// A choice that was made for the user.
    pub(super) note: Option<String>,
}

pub(super) fn slots(schema: Schema<'_>, context: &Context) -> Result<Vec<Slot>> {
    if schema.cells() > MAX_SLOTS {
        return Err(Error::new(format!("the program's input has {} cells; the limit is {MAX_SLOTS}", schema.cells())));
    }
    let is_record = schema.fields().count() > 1;
    let slots = schema.fields().flat_map(|field| {
        let named = (is_record || field.name != "value") && !field.name.starts_with(|c: char| c.is_ascii_digit());
        let is_open = field.unit.is_empty() && schema.cells() == 1 && field.kind == Kind::Float;
        let unit = context.options.wanted_unit.as_deref().filter(|_| is_open).unwrap_or(field.unit);
        let kind = Type::of(&field);
        let slot = move |name| Slot { name, kind: kind.clone(), unit: unit.into(), request: None, named };
        column_names(field.name, field.len).into_iter().map(slot)
    });
    assign_requests(slots.collect(), &context.options.channels)
}

pub(super) fn lone_float(unit: &str, context: &Context) -> Result<Vec<Slot>> {
    let slot = Slot { name: "value".into(), kind: Type::Float, unit: unit.into(), request: None, named: false };
    assign_requests(vec![slot], &context.options.channels)
}

/// `FIELD=CHANNEL` goes to its field, and bare channels to the remaining fields in order.
fn assign_requests(mut slots: Vec<Slot>, requests: &[String]) -> Result<Vec<Slot>> {
    let fields = listed(slots.iter().map(|slot| quoted(&slot.name)));
    let mut bare = Vec::new();
    for request in requests {
        let (field, channel) = request.split_once('=').unwrap_or_default();
        match slots.iter().position(|slot| slot.name == field) {
            Some(index) if slots[index].request.is_some() => {
                return Err(Error::usage(format!("--channel is given twice for the field {}", quoted(field))));
            }
            Some(index) => slots[index].request = Some(channel.to_owned()),
            None if slots.len() > 1 && !field.is_empty() => {
                let error = Error::usage(format!("the program's input has no field {}", quoted(field)));
                let error = error.suggest(field, slots.iter().map(|slot| slot.name.as_str()));
                return Err(error.with_help(format!("its fields are {fields}")));
            }
            None => bare.push(request),
        }
    }
    let open: Vec<_> = slots.iter_mut().filter(|slot| slot.request.is_none()).collect();
    if !bare.is_empty() && bare.len() != open.len() {
        let (given, needed) = (counted(requests.len(), "channel"), slots.len());
        return Err(Error::usage(format!("--channel gives {given}, but the program reads {needed}: {fields}"))
            .with_help("give one for each in that order, or name the field: --channel FIELD=CHANNEL"));
    }
    for (slot, request) in open.into_iter().zip(bare) {
        slot.request = Some(request.clone());
    }
    Ok(slots)
}

/// A name without its case, spaces and punctuation, so that `Heart Rate` finds `heart_rate`.
pub(super) fn loose(name: &str) -> String {
    name.chars().filter(|c| !c.is_whitespace() && !"_'\"".contains(*c)).flat_map(char::to_lowercase).collect()
}

/// Finds channels by name or index.
pub(super) struct Directory<'a> {
    context: &'a Context,
    channels: &'a [Channel],
    by_loose_name: HashMap<String, Vec<usize>>,
}

impl<'a> Directory<'a> {
    pub(super) fn new(context: &'a Context, channels: &'a [Channel]) -> Self {
        let mut by_loose_name = HashMap::<_, Vec<_>>::new();
        for (index, Channel { name, unit, .. }) in channels.iter().enumerate() {
            let mut spellings = vec![loose(name)];
            if !unit.is_empty() {
                spellings.extend([format!("{name}({unit})"), format!("{name}[{unit}]")].map(|name| loose(&name)));
            }
            // `ecg_mV` is also `ecg`.
            spellings.extend(name.strip_suffix(&format!("_{unit}")).filter(|_| !unit.is_empty()).map(loose));
            spellings.into_iter().for_each(|spelling| by_loose_name.entry(spelling).or_default().push(index));
        }
        Self { context, channels, by_loose_name }
    }

    pub(super) fn by_name(&self, name: &str) -> Result<Option<usize>> {
        let similar = self.by_loose_name.get(&loose(name)).map_or(&[][..], Vec::as_slice);
        let exact: Vec<_> = similar.iter().copied().filter(|&index| self.channels[index].name == name).collect();
        match if exact.is_empty() { similar } else { &exact } {
            [] => Ok(None),
            [index] => Ok(Some(*index)),
            several => {
                let several = listed(several.iter().map(usize::to_string));
                let error = self.context.error(format!("channels {several} are all called {}", quoted(name)));
                Err(error.with_help("choose one by its index"))
            }
        }
    }

    /// A number is an index, unless it is too great for one.
    pub(super) fn by_request(&self, request: &str) -> Result<usize> {
        match request.parse().ok().filter(|&index| index < self.channels.len()) {
            Some(index) => Ok(index),
            None => self.by_name(request)?.ok_or_else(|| {
                self.absent(request, Error::usage(format!("{} has no channel {}", self.context.name, quoted(request))))
            }),
        }
    }

    fn absent(&self, name: &str, error: Error) -> Error {
        if self.channels.iter().all(|channel| channel.name.is_empty()) {
            return error
                .with_help(format!("it has {} with no name, counted from 0", counted(self.channels.len(), "channel")));
        }
        let labels = self.channels.iter().enumerate().map(|(index, channel)| channel.label(index));
        error
            .suggest(name, self.channels.iter().map(|channel| channel.name.as_str()))
            .with_help(format!("its channels are {}", listed(labels)))
    }
}

/// The channel that the first `--channel` asks for, as far as that is known without a program.
pub(super) fn first_requested(context: &Context, channels: &[Channel]) -> usize {
    let directory = Directory::new(context, channels);
    let found = context.options.channels.first().and_then(|request| {
        directory.by_request(request).ok().or_else(|| directory.by_request(request.split_once('=')?.1).ok())
    });
    found.unwrap_or(0)
}

pub(super) fn select(context: &Context, slots: &[Slot], channels: Vec<Channel>) -> Result<Selection> {
    if channels.is_empty() {
        return Err(context.error("there are no signals in it"));
    }
    let directory = Directory::new(context, &channels);
    let mut signals: Vec<_> = (0..channels.len()).filter(|&index| !channels[index].auxiliary).collect();
    if signals.len() < slots.len() && channels.len() == slots.len() {
        signals = (0..channels.len()).collect();
    }
    let nameless = channels.iter().all(|channel| channel.name.is_empty());
    let by_position = signals.len() == slots.len()
        && slots.iter().all(|slot| slot.request.is_none() && (nameless || !slot.named || slots.len() == 1));
    let by_name = |slot: &Slot| if nameless { Ok(None) } else { directory.by_name(&slot.name) };
    let all_named = slots.iter().all(|slot| !matches!(by_name(slot), Ok(None)));
    let mut note = None;
    let mut find = |(position, slot): (usize, &Slot)| match (&slot.request, by_name(slot)) {
        (Some(request), _) => directory.by_request(request),
        _ if by_position && !all_named => Ok(signals[position]),
        (_, Ok(Some(index))) => Ok(index),
        (_, Err(ambiguous)) => Err(ambiguous),
        _ if slots.len() == 1 && !slot.named && !signals.is_empty() => {
            let label = channels[signals[0]].label(signals[0]);
            note = Some(format!("reading channel {label}, the first of {}; --channel chooses another", signals.len()));
            Ok(signals[0])
        }
        _ => {
            let error = context.error(format!("no channel is called {}, which the program reads", quoted(&slot.name)));
            Err(directory.absent(&slot.name, error).with_help(format!("choose one: --channel {}=CHANNEL", slot.name)))
        }
    };
    let indices = slots.iter().enumerate().map(&mut find).collect::<Result<Vec<_>>>()?;
    let rate = common_rate(context, &channels, &indices)?;
    Ok(Selection { channels, indices, rate, note })
}

fn common_rate(context: &Context, channels: &[Channel], indices: &[usize]) -> Result<Option<f64>> {
    let mut rates = indices.iter().filter_map(|&index| Some((index, channels[index].rate?)));
    let Some((first, rate)) = rates.next() else { return Ok(context.options.rate) };
    if let Some((other, other_rate)) = rates.find(|&(_, other)| !same_rate(rate, other)) {
        let [first, other] = [first, other].map(|index| channels[index].label(index));
        let cause = format!("channel {first} is sampled at {rate} Hz but channel {other} at {other_rate} Hz");
        return Err(context.error(cause).with_help("the channels that one program reads must share a rate"));
    }
    match context.options.rate {
        Some(given) if !same_rate(given, rate) => Err(context
            .error(format!("it is sampled at {rate} Hz, but --rate says {given} Hz"))
            .with_help("--rate does not resample; leave it out")),
        given => Ok(given.or(Some(rate))),
    }
}
