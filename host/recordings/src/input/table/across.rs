//! Text whose samples do not come line by line: one long row, or a JSON document.

use qre_machine::{Result, parse_rate};
use qre_text::quoted;

use super::facts::{self, Rate};
use super::layout::{self, Layout};
use super::lines::Line;
use super::number::{self, Numbers};
use super::packets::{self, USUAL_PACKET};
use super::pieces::{Cut, longest_array};
use super::row::{DELIMITERS, Row, is_comment};
use super::{Head, Table, json};
use crate::encoding::decode;
use crate::input::select::{Directory, Slot};
use crate::input::{Channel, Wanted, labels};

/// A pipe's first row is not waited on if it has so many numbers.
const SURELY_SAMPLES: usize = 256;

impl Table {
    /// The layout of a table whose only row of data is a long one, which is read a field at a time.
    pub(super) fn one_row(&mut self, head: &Head, slots: &[Slot]) -> Option<Layout> {
        let has_fields = |line: &&Line| !line.text.iter().all(|byte| DELIMITERS.contains(byte));
        let (options, lines) =
            (&self.context.options, Vec::from_iter(head.lines.iter().chain(&head.overlong).filter(has_fields)));
        let (last, above) = lines.split_last().filter(|_| options.table.packets != Some(false))?;
        // The end of a line that is over the limit may be part of a number.
        let split = |delimiter: u8| {
            let row = Row::of(&last.text, delimiter);
            let is_sample = |field: &[u8]| number::is_number(field) || number::is_missing(field);
            let are_numbers = row.iter().take(row.filled().saturating_sub(1)).skip(1).all(is_sample);
            (are_numbers && row.filled() >= USUAL_PACKET).then_some((delimiter, row))
        };
        let (delimiter, row) = options.table.delimiter.map_or_else(|| DELIMITERS.into_iter().find_map(split), split)?;
        let is_alone = above.iter().all(|line| 2 * Row::of(&line.text, delimiter).filled() < row.filled());
        let asked = packets::asked(slots, &self.context);
        let picks_column = asked.len() > 1 || asked.iter().any(|(name, _)| name.parse().is_ok_and(|it: usize| it > 0));
        if !is_alone || picks_column || !(head.is_whole || row.filled() >= SURELY_SAMPLES) {
            return None;
        }
        let label = row.get(0).filter(|field| is_label(field));
        let skipped = label.and(memchr::memchr(delimiter, &last.text)).map_or(0, |at| at + 1);
        let heading = label.or(above.last().map(|line| &line.text[..]).filter(|text| facts::pair(text).is_none()));
        let columns = labels::channels(&[decode(heading.unwrap_or_default()).into_owned()]);
        let mut layout = Layout::plain(vec![Channel { auxiliary: false, ..columns[0].clone() }], &self.context);
        layout.numbers = Numbers::new(options.table.decimal, row.iter().skip(1).find_map(number::proof), delimiter);
        layout.state(facts::rate(above), facts::unit(above));
        layout.form.push(format!("one row of samples on line {}", last.number));
        layout.notes.push(format!("reading the numbers of line {} as one signal", last.number));
        self.lines.cut(Cut::Fields(delimiter), last.offset + skipped, last.number);
        Some(layout)
    }

    /// The layout of JSON Lines, or of a document: the rows of that are the elements of its longest array.
    pub(super) fn json(&mut self, mut head: Head, wanted: &Wanted<'_>) -> Result<(Layout, Vec<Line>)> {
        let spans_lines = head.lines.first().map_or(head.overlong.is_some(), |first| json::is_unfinished(&first.text));
        let (mut form, mut rest) = (None, Vec::new());
        if let Some(first) = head.lines.first().or(head.overlong.as_ref()).filter(|_| spans_lines) {
            let start = first.text.len() - first.text.trim_ascii_start().len();
            let is_array = first.text[start] == b'[';
            let cut = if is_array { Cut::Elements { is_last: true } } else { Cut::Values };
            self.lines.cut(cut, first.offset + start + usize::from(is_array), first.number);
            (head, form) = (self.head(wanted)?, Some(if is_array { "one array" } else { "values of several lines" }));
        }
        if let ([only], true, None | Some("values of several lines")) = (&head.lines[..], head.is_whole, form)
            && let Some(array) = longest_array(&only.text)
            && (spans_lines || !self.reads_whole(only, wanted.slots))
        {
            let (before, after) = (&only.text[..=array.start], &only.text[array.end - 1..]);
            let is_last = before.trim_ascii().len() == 1;
            let holds_rows = only.text[before.len()..].trim_ascii_start().first().is_some_and(|it| b"{[".contains(it));
            if is_last || (holds_rows && 2 * array.len() > only.text.len()) {
                rest = json::members(&[before, after].concat(), only.number, &self.context)?;
                let number = only.number + memchr::memchr_iter(b'\n', before).count() as u64;
                self.lines.cut(Cut::Elements { is_last }, only.offset + before.len(), number);
                (head, form) = (self.head(wanted)?, Some("one array"));
            }
        }
        if head.lines.is_empty() {
            return Err(head.failure.unwrap_or_else(|| self.context.error("there are no rows in it")));
        }
        let mut layout = layout::of_json(&head, wanted.slots, &self.context)?;
        layout.form.splice(..0, form.map(str::to_owned));
        let rate = rest
            .iter()
            .filter(|(path, _)| labels::is_rate_member(path))
            .filter_map(|(path, text)| Some((path, parse_rate(text)?)))
            .min_by_key(|(path, _)| labels::is_vague_rate(path))
            .map(|(path, hertz)| Rate { hertz, place: quoted(path), is_sure: true });
        let unit = rest.iter().find(|(path, text)| labels::is_unit_name(labels::member(path)) && !text.is_empty());
        layout.state(rate, unit.map(|(path, text)| (text.clone(), quoted(path))));
        Ok((layout, head.lines))
    }

    /// Whether the program or the options ask for the values of a lone line as one item.
    fn reads_whole(&self, line: &Line, slots: &[Slot]) -> bool {
        let Ok((_, columns)) = json::detect(std::slice::from_ref(line), &self.context) else { return false };
        let (directory, asked) = (Directory::new(&self.context, &columns), packets::asked(slots, &self.context));
        let is_found = |&(name, is_explicit): &(&str, bool)| {
            matches!(directory.by_name(name), Ok(Some(_)))
                || (is_explicit && columns.len() < USUAL_PACKET && name.parse::<usize>().is_ok())
        };
        self.context.options.table.packets == Some(false)
            || (!asked.is_empty() && asked.iter().all(is_found))
            || (slots.len() > 1 && slots.len() == columns.len())
    }
}

/// Whether the first field of a row of samples says what or when they are, and is not a sample that has been spoilt.
fn is_label(field: &[u8]) -> bool {
    let text = decode(field);
    let last = text.rsplit(' ').next().unwrap_or_default();
    let is_sample = number::is_number(field)
        || number::is_missing(field)
        || text.parse::<f64>().is_ok()
        || (text.starts_with('#') && !is_comment(field))
        || (last.contains('.') && number::is_number(last.as_bytes()))
        || last.chars().all(|c| (c.is_numeric() && !c.is_ascii()) || ".-．－".contains(c));
    !is_sample
}
