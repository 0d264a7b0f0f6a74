//! Named arrays as a recording. The long ones are its channels, and a lone number or word may give its rate or unit.

use std::sync::Arc;

use qre_machine::{Result, parse_time_unit};
use qre_text::{counted, quoted, significant};
use qre_vm::Cell;

use crate::input::binary::{SampleType, check_count, is_transposed};
use crate::input::labels::{self, member};
use crate::input::numeric::{self, Samples};
use crate::input::timing::{RATE_ROWS, with_times};
use crate::input::{BLOCK_CELLS, Context, Source};

/// Numbers that lie `stride` bytes apart.
#[derive(Clone)]
pub(super) struct Numbers {
    pub(super) bytes: Arc<Vec<u8>>,
    pub(super) sample: SampleType,
    pub(super) start: usize,
    pub(super) stride: usize,
    pub(super) count: usize,
}

impl Numbers {
    fn decode<'a>(&self, from: usize, cells: impl Iterator<Item = &'a mut Cell>) {
        let bytes = self.bytes.get(self.start + from * self.stride..).unwrap_or_default();
        self.sample.decode(bytes, self.stride, cells.take(self.count - from), |number| number);
    }

    pub(super) fn first(&self, most: usize) -> Vec<f64> {
        self.sample.first(&self.bytes[self.start..], self.stride, self.count.min(most))
    }
}

#[derive(Default)]
pub(super) struct Variables {
    /// Each one's name, the unit that its type gives, and its numbers.
    vectors: Vec<(String, String, Numbers)>,
    /// The lines of each text that describes them.
    texts: Vec<(String, Vec<String>)>,
}

impl Variables {
    /// Adds an array of one or two axes whose elements are `all`, and passes over any other.
    pub(super) fn add(
        &mut self,
        (name, unit): (&str, &str),
        (shape, fortran_order): (&[u64], bool),
        all: Numbers,
        context: &Context,
    ) -> Result<()> {
        let needed = shape.iter().try_fold(1u64, |product, &length| product.checked_mul(length));
        if needed.is_none_or(|needed| needed > all.count as u64) {
            let stored = counted(all.count, "number");
            return Err(context.error(format!("{} holds {stored}, but its shape is {shape:?}", quoted(name))));
        }
        match *shape.iter().copied().filter(|&length| length != 1).collect::<Vec<_>>() {
            _ if needed == Some(0) => {}
            [] | [_] => {
                self.vectors.push((name.into(), unit.into(), Numbers { count: needed.unwrap_or(0) as usize, ..all }))
            }
            [rows, across] => {
                let transposed = is_transposed(rows, across, &quoted(name), context)?;
                let (count, channels) = if transposed { (across as usize, rows) } else { (rows as usize, across) };
                let channels = check_count(channels, context)?;
                let (step, stride) = if transposed == fortran_order { (1, channels) } else { (count, 1) };
                self.vectors.extend((0..channels).map(|channel| {
                    let (start, stride) = (all.start + channel * step * all.stride, stride * all.stride);
                    (format!("{name}[{channel}]"), unit.into(), Numbers { start, stride, count, ..all.clone() })
                }));
            }
            _ => context.note(format!("passing over {}, which has more than two axes", quoted(name))),
        }
        check_count(self.vectors.len().max(1) as u64, context).map(drop)
    }

    /// Adds a text if it is the first to give units or names. No other is kept, since a small file can hold very many.
    pub(super) fn add_text(&mut self, name: String, lines: impl Iterator<Item = String>) {
        let own = member(&name);
        let is_new = if labels::is_unit_name(own) {
            self.text(labels::is_unit_name).is_none()
        } else {
            ["isi_units", "labels"].contains(&own) && self.text(|known| known == own).is_none()
        };
        if is_new {
            self.texts.push((name, lines.collect()));
        }
    }

    pub(super) fn length(&self, name: &str) -> Option<usize> {
        self.vectors.iter().find(|(known, ..)| known == name).map(|(.., numbers)| numbers.count)
    }

    fn text(&self, is_wanted: impl Fn(&str) -> bool) -> Option<&(String, Vec<String>)> {
        self.texts.iter().find(|(name, _)| is_wanted(member(name)))
    }

    /// The rate and the variable that gives it. `isi` is the interval between samples, in `isi_units`.
    fn rate(&self) -> Option<(f64, String)> {
        let unit = self.text(|name| name == "isi_units").and_then(|(_, lines)| parse_time_unit(lines.first()?));
        let rates = self.vectors.iter().filter(|(.., numbers)| numbers.count == 1).filter_map(|(name, _, numbers)| {
            let number = numbers.first(1)[0];
            let hertz = match member(name) {
                "isi" => significant((number * unit?).recip(), 13),
                _ => Some(number).filter(|_| labels::is_rate_member(name))?,
            };
            (hertz.is_normal() && hertz > 0.0).then_some((hertz, name))
        });
        rates.min_by_key(|(_, name)| labels::is_vague_rate(name)).map(|(hertz, name)| (hertz, quoted(name)))
    }

    pub(super) fn open(self, context: &Context) -> Result<Box<dyn Source>> {
        let (rate, rate_from) = self.rate().unzip();
        let longest = self.vectors.iter().map(|(.., numbers)| numbers.count).max().unwrap_or(0);
        let vectors: Vec<_> = self.vectors.iter().filter(|(.., numbers)| numbers.count > 1 || longest == 1).collect();
        let mut channels = labels::channels(&Vec::from_iter(vectors.iter().map(|(name, ..)| name.clone())));
        for (channel, (_, unit, numbers)) in channels.iter_mut().zip(&vectors) {
            // A shorter one is likelier to list the beats than to be a signal.
            channel.auxiliary |= numbers.count < longest || labels::is_time_name(member(&channel.name), &channel.unit);
            (channel.samples, channel.rate) = (Some(numbers.count as u64), rate);
            channel.rate_from = rate_from.clone().unwrap_or_default();
            if !unit.is_empty() {
                (channel.unit, channel.unit_from) = (unit.clone(), "its type".into());
            }
        }
        let mut signals: Vec<_> = channels.iter_mut().filter(|channel| !channel.auxiliary).collect();
        let count = signals.len();
        if let Some((name, units)) =
            self.text(labels::is_unit_name).filter(|(_, it)| it.len() == 1 || it.len() == count)
        {
            for (channel, unit) in signals.iter_mut().zip(units.iter().cycle()).filter(|(it, _)| it.unit.is_empty()) {
                (channel.unit, channel.unit_from) = (unit.clone(), quoted(name));
            }
        }
        if let Some((_, names)) = self.text(|name| name == "labels").filter(|(_, names)| names.len() == count) {
            signals.iter_mut().zip(names).for_each(|(channel, name)| channel.name = name.clone());
        }
        let numbers: Vec<_> = vectors.into_iter().map(|(.., numbers)| numbers.clone()).collect();
        let first = numbers.iter().map(|numbers| numbers.first(RATE_ROWS)).collect();
        let source =
            numeric::source(context, channels, move |selected, context| {
                let selected: Vec<_> = selected.iter().map(|&index| numbers[index].clone()).collect();
                match selected.iter().map(|numbers| numbers.count).find(|&count| count != selected[0].count) {
                    Some(other) => Err(context
                        .error(format!("the arrays that are read have {} and {other} samples", selected[0].count))),
                    None => Ok(Reader { selected, next: 0 }),
                }
            });
        Ok(with_times(source, first, context))
    }
}

struct Reader {
    selected: Vec<Numbers>,
    next: usize,
}

impl Samples for Reader {
    fn read(&mut self, cells: &mut Vec<Cell>, _: &Context) -> Result<()> {
        let width = self.selected.len();
        let count = (self.selected[0].count - self.next).min(BLOCK_CELLS.div_ceil(width));
        cells.resize(count * width, Cell::ZERO);
        for (slot, numbers) in self.selected.iter().enumerate() {
            numbers.decode(self.next, cells.iter_mut().skip(slot).step_by(width));
        }
        self.next += count;
        Ok(())
    }
}
