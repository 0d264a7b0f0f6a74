//! Matches each cell of a program's input to a channel.

use std::collections::{BTreeMap, HashMap};

use qre_machine::{Error, Result, same_rate};
use qre_text::{Type, column_names, counted, listed, physical_unit, quoted};
use qre_vm::format::{DURATION_UNIT, TIME_UNIT};
use qre_vm::{Kind, Schema};

use super::ticks::Measure;
use super::{Channel, Context, Format, TimeColumn};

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
    /// Whether it is a `time` or a `duration`.
    pub(super) measure: Option<Measure>,
    /// The channel that the user chose for it.
    pub(super) request: Option<String>,
    /// The name is a record field's, rather than one made up for a scalar, an array or a tuple.
    pub(super) named: bool,
}

pub(super) struct Selection {
    pub(super) channels: Vec<Channel>,
    /// The channel of each slot.
    pub(super) indices: Vec<usize>,
    /// That of the fastest channel.
    pub(super) rate: Option<f64>,
    /// The `time` slot, if it gets each sample's time for want of a channel. Its index is then just a stand-in.
    pub(super) clock: Option<usize>,
    /// The `duration` slot whose running total that time is, if the items are no samples.
    pub(super) interval: Option<usize>,
    /// The choices that were made for the user.
    pub(super) notes: Vec<String>,
}

pub(super) fn slots(schema: Schema<'_>, context: &Context) -> Result<Vec<Slot>> {
    if schema.cells() > MAX_SLOTS {
        return Err(Error::new(format!("the program's input has {} cells; the limit is {MAX_SLOTS}", schema.cells())));
    }
    let is_record = schema.fields().count() > 1;
    let slots = schema.fields().flat_map(|field| {
        let named = (is_record || field.name != "value") && !field.name.starts_with(|c: char| c.is_ascii_digit());
        let is_open = field.unit.is_empty() && schema.cells() == 1 && field.kind == Kind::Float;
        let (measure, unit) = match (field.kind, physical_unit(&field)) {
            (Kind::Int, TIME_UNIT) => (Some(Measure::Time), ""),
            (Kind::Int, DURATION_UNIT) => (Some(Measure::Duration), ""),
            (_, unit) => (None, context.options.wanted_unit.as_deref().filter(|_| is_open).unwrap_or(unit)),
        };
        let kind = Type::of(&field);
        let slot = move |name| Slot { name, kind: kind.clone(), unit: unit.into(), measure, request: None, named };
        column_names(field.name, field.len).into_iter().map(slot)
    });
    assign_requests(slots.collect(), &context.options.channels)
}

pub(super) fn lone_float(unit: &str, context: &Context) -> Result<Vec<Slot>> {
    let slot =
        Slot { name: "value".into(), kind: Type::Float, unit: unit.into(), measure: None, request: None, named: false };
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
    let mut open: Vec<_> = slots.iter_mut().filter(|slot| slot.request.is_none()).collect();
    // A `time` finds its own channel.
    if bare.len() < open.len() {
        open.retain(|slot| slot.measure != Some(Measure::Time));
    }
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
            // `ecg_mV` and `ecg/mV` are also `ecg`.
            let stem = name.strip_suffix(unit).and_then(|stem| stem.strip_suffix(['_', '/']));
            spellings.extend(stem.filter(|_| !unit.is_empty()).map(loose));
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

/// Whether a field of the program reads the channel at `index` by its name.
pub(super) fn is_field(directory: &Directory<'_>, slots: &[Slot], index: usize) -> bool {
    slots
        .iter()
        .any(|slot| slot.request.is_none() && matches!(directory.by_name(&slot.name), Ok(Some(it)) if it == index))
}

/// The channel that the first `--channel` asks for, as far as that is known without a program.
pub(super) fn first_requested(context: &Context, channels: &[Channel]) -> usize {
    let directory = Directory::new(context, channels);
    let found = context.options.channels.first().and_then(|request| {
        directory.by_request(request).ok().or_else(|| directory.by_request(request.split_once('=')?.1).ok())
    });
    found.unwrap_or(0)
}

pub(super) fn select(context: &Context, format: Format, slots: &[Slot], channels: Vec<Channel>) -> Result<Selection> {
    if channels.is_empty() {
        return Err(context.error("there are no signals in it"));
    }
    let (directory, mut notes) = (Directory::new(context, &channels), Vec::new());
    let timed = slots.iter().position(|slot| slot.measure == Some(Measure::Time));
    let time = timed.map(|slot| time_channel(&directory, format, slots, slot)).transpose()?.flatten();
    let others: Vec<_> = slots.iter().filter(|slot| slot.measure != Some(Measure::Time)).collect();
    let mut indices = match_slots(&directory, &others, time, &mut notes)?;
    if let Some(slot) = timed {
        let first_signal = || channels.iter().position(|channel| !channel.auxiliary).unwrap_or(0);
        indices.insert(slot, time.or(indices.first().copied()).unwrap_or_else(first_signal));
    }
    let rate = match (fastest(&channels, &indices, &mut notes), context.options.rate) {
        // The rate of a timed program is that of its ticks.
        (Some(rate), _) if timed.is_some() => Some(rate),
        (Some(rate), Some(given)) if !same_rate(given, rate) => {
            let error = context.error(format!("it is sampled at {rate} Hz, but --rate says {given} Hz"));
            let error = error.with_help("--rate does not resample; leave it out");
            let is_measured =
                channels.iter().any(|channel| channel.is_time && channel.rate_from.starts_with("channel"));
            let help = "if the times are wrong, --time-unit names their unit, and --time-column none ignores them";
            return Err(if is_measured { error.with_help(help) } else { error });
        }
        (rate, given) => given.or(rate),
    };
    let clock = timed.filter(|_| time.is_none());
    let interval = clock.and_then(|_| interval(format, slots, &channels));
    notes.extend(interval.map(|slot| {
        format!(
            "there is no time column, so the time is the running total of channel {}",
            channels[indices[slot]].label(indices[slot])
        )
    }));
    Ok(Selection { channels, indices, rate, clock, interval, notes })
}

/// The only `duration` slot, if the input is a table of events. A list of the intervals between beats is one.
fn interval(format: Format, slots: &[Slot], channels: &[Channel]) -> Option<usize> {
    let mut durations = (0..slots.len()).filter(|&slot| slots[slot].measure == Some(Measure::Duration));
    let are_events = format.is_table() && channels.iter().all(|channel| channel.rate.is_none());
    durations.next().filter(|_| are_events && durations.next().is_none())
}

/// The channel of the `time` slot at `position`, or `None` if the rate or the items' intervals give the times.
fn time_channel(directory: &Directory<'_>, format: Format, slots: &[Slot], position: usize) -> Result<Option<usize>> {
    let (Directory { context, channels, .. }, slot) = (directory, &slots[position]);
    if let Some(request) = &slot.request {
        return directory.by_request(request).map(Some);
    } else if let TimeColumn::Named(name) = &context.options.table.time_column {
        return directory.by_request(name).map(Some);
    }
    let by_name = if slot.named { directory.by_name(&slot.name)? } else { None };
    let states_rate = channels.iter().any(|channel| channel.rate.is_some());
    let goes_by_position = !slot.named || slots.len() == 1 || channels.iter().all(|channel| channel.name.is_empty());
    let by_position = Some(position).filter(|_| goes_by_position && channels.len() == slots.len() && !states_rate);
    let found = by_name.or_else(|| channels.iter().position(|channel| channel.is_time)).or(by_position);
    // For a table, `--rate` sets the tick and says nothing of the rows.
    let is_sampled = states_rate || (!format.is_table() && context.options.rate.is_some());
    let is_implied = is_sampled || interval(format, slots, channels).is_some();
    if found.is_some() || (is_implied && context.options.table.key.is_none()) {
        return Ok(found);
    }
    let error = context.error(format!("it has no time column for the program's {}", quoted(&slot.name)));
    Err(directory.absent(&slot.name, error).with_help(match format.is_table() {
        true => "choose one: --time-column NAME",
        false => "choose one with --time-column NAME, or give the sampling rate with --rate HZ",
    }))
}

/// The channel of each slot. Only a name or a request finds the channel that is `taken`.
fn match_slots(
    directory: &Directory<'_>,
    slots: &[&Slot],
    taken: Option<usize>,
    notes: &mut Vec<String>,
) -> Result<Vec<usize>> {
    let Directory { context, channels, .. } = directory;
    let free: Vec<_> = (0..channels.len()).filter(|&index| Some(index) != taken).collect();
    let mut signals: Vec<_> = free.iter().copied().filter(|&index| !channels[index].auxiliary).collect();
    if signals.len() < slots.len() && free.len() == slots.len() {
        signals = free;
    } else if signals.is_empty() {
        // With nothing else beside the times, `sample` is no row number.
        signals.extend(
            free.into_iter()
                .filter(|&index| loose(&channels[index].name) == "sample" && channels.iter().any(|it| it.is_time)),
        );
    }
    let nameless = channels.iter().all(|channel| channel.name.is_empty());
    let is_lone = slots.len() == 1 && taken.is_none();
    let counter = signals.first().copied().filter(|&first| channels[first].is_status);
    if matches!(slots, [slot] if !slot.named) && signals.iter().any(|&index| !channels[index].is_status) {
        signals.retain(|&index| !channels[index].is_status);
    }
    let counter = counter.filter(|counter| !signals.contains(counter));
    let by_position = signals.len() == slots.len()
        && counter.is_none()
        && slots.iter().all(|slot| slot.request.is_none() && (nameless || !slot.named || is_lone));
    let by_name = |slot: &Slot| if nameless { Ok(None) } else { directory.by_name(&slot.name) };
    let all_named = slots.iter().all(|slot| !matches!(by_name(slot), Ok(None)));
    let find = |(position, &slot): (usize, &&Slot)| match (&slot.request, by_name(slot)) {
        (Some(request), _) => directory.by_request(request),
        _ if by_position && !all_named => Ok(signals[position]),
        (_, Ok(Some(index))) => Ok(index),
        (_, Err(ambiguous)) => Err(ambiguous),
        _ if slots.len() == 1 && !slot.named && !signals.is_empty() => {
            let label = channels[signals[0]].label(signals[0]);
            let why = match counter {
                Some(index) => {
                    format!("since channel {} looks like a counter or a status", channels[index].label(index))
                }
                None => format!("the first of {}", signals.len()),
            };
            notes.push(format!("reading channel {label}, {why}; --channel chooses another"));
            Ok(signals[0])
        }
        _ => {
            let error = context.error(format!("no channel is called {}, which the program reads", quoted(&slot.name)));
            Err(directory.absent(&slot.name, error).with_help(format!("choose one: --channel {}=CHANNEL", slot.name)))
        }
    };
    slots.iter().enumerate().map(find).collect()
}

/// The rate of the fastest of some channels, with a note of those that are held to keep up with it.
fn fastest(channels: &[Channel], indices: &[usize], notes: &mut Vec<String>) -> Option<f64> {
    let rates = indices.iter().filter_map(|&index| Some((index, channels[index].rate?)));
    let fastest = rates.clone().map(|(_, rate)| rate).reduce(f64::max)?;
    let slower = rates.filter(|&(_, rate)| rate < fastest).collect::<BTreeMap<_, _>>();
    if !slower.is_empty() {
        let slower =
            listed(slower.iter().map(|(&index, rate)| format!("{} at {rate} Hz", channels[index].label(index))));
        notes.push(format!("reading at {fastest} Hz, and holding each sample of channel {slower} until its next"));
    }
    Some(fastest)
}
