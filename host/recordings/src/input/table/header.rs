//! Finds a table's header and its first row of data.
//!
//! The last of the first lines are taken to be data, and show which columns hold values. The data starts at the first
//! line that has values there, and the header is the line above.

use super::lines::Line;
use super::row::{Row, UNDELIMITED, is_comment};
use super::vocabulary::Vocabulary;
use super::{facts, number};
use crate::input::labels;
use crate::input::timing::parse_moment;

/// What the data rows are like.
pub(super) struct Shape {
    /// Their usual number of fields, up to the last that is not empty.
    pub(super) filled: usize,
    /// Whether each column mostly holds values.
    pub(super) values: Vec<bool>,
    /// Whether each column mostly holds dates, clock times or other text.
    pub(super) texts: Vec<bool>,
}

impl Shape {
    pub(super) fn of(sample: &[&Line], delimiter: u8, words: &Vocabulary) -> Self {
        let rows: Vec<_> = sample.iter().map(|line| Row::of(&line.text, delimiter)).collect();
        let mut widths: Vec<_> = rows.iter().map(Row::filled).collect();
        widths.sort_unstable();
        let filled = widths.get(widths.len().saturating_sub(1) / 2).copied().unwrap_or(0);
        let mostly = |test: &dyn Fn(&[u8]) -> bool| {
            let count = |index| rows.iter().filter(|row| row.get(index).is_some_and(test)).count();
            (0..filled).map(|index| 2 * count(index) > rows.len()).collect()
        };
        let is_text =
            |field: &[u8]| parse_moment(field).is_some() || !(words.is_value(field) || number::is_missing(field));
        Self { filled, values: mostly(&|field| words.is_value(field)), texts: mostly(&is_text) }
    }
}

/// The first lines of a table.
pub(super) struct Top<'a> {
    pub(super) lines: &'a [&'a Line],
    pub(super) rows: &'a [Row],
    pub(super) shape: &'a Shape,
    pub(super) words: &'a Vocabulary,
    pub(super) delimiter: u8,
}

impl Top<'_> {
    /// The fields of a row in the columns that hold values.
    fn value_fields(&self, index: usize) -> impl Iterator<Item = &[u8]> + Clone {
        self.rows[index].iter().zip(&self.shape.values).filter(|&(_, &value)| value).map(|(field, _)| field)
    }

    pub(super) fn is_data(&self, index: usize) -> bool {
        let (row, text, mut fields) = (&self.rows[index], &self.lines[index].text, self.value_fields(index));
        // pandas heads a table with no names `,0,1,2`.
        let is_numbering = row.len() > 1
            && row
                .iter()
                .enumerate()
                .all(|(at, field)| field == at.checked_sub(1).map_or(String::new(), |n| n.to_string()).as_bytes());
        !is_comment(text)
            && facts::fact(text).is_none()
            && !(index == 0 && is_numbering)
            && fields.clone().any(|field| !field.is_empty())
            && fields.all(|field| self.words.is_value(field) || number::is_missing(field))
    }

    pub(super) fn first_data(&self) -> Option<usize> {
        (0..self.rows.len()).find(|&index| self.is_data(index))
    }

    /// The first row that could be data if any word were a value.
    pub(super) fn first_full(&self) -> usize {
        (0..self.rows.len()).find(|&index| !is_comment(&self.lines[index].text) && self.fits(index)).unwrap_or(0)
    }

    /// Whether a row is as wide as a header must be, and is not a fact about the recording.
    fn fits(&self, index: usize) -> bool {
        let (row, text) = (&self.rows[index], &self.lines[index].text);
        let is_pair = self.delimiter == UNDELIMITED && b",;\t".iter().any(|&other| Row::of(text, other).filled() > 1);
        let is_remark = is_comment(text) && row.filled() != self.shape.filled;
        row.filled() >= self.shape.filled && !is_pair && !is_remark && facts::fact(text).is_none()
    }

    /// The given header, and the first row after it and its units.
    pub(super) fn under(&self, header: usize) -> (Option<usize>, usize) {
        let has_units = self.rows.get(header + 1).is_some_and(facts::is_units)
            && !self.value_fields(header + 1).any(|field| self.words.is_value(field));
        (Some(header), header + 1 + usize::from(has_units))
    }

    /// The header if there is one, and the first row of data.
    pub(super) fn header(&self) -> (Option<usize>, usize) {
        let named = |&index: &usize| self.fits(index) && self.words.is_header(&self.rows[index]);
        if let Some(header) = (0..self.rows.len()).find(named) {
            return self.under(header);
        }
        // With an `else` variant, the rows above the first known word are data too.
        if self.words.is_open() && self.shape.filled <= 1 {
            let first = self.first_full();
            return if self.is_data(first) { (None, first) } else { self.under(first) };
        }
        let Some(first) = self.first_data() else {
            return self.under(self.lines.iter().position(|line| !is_comment(&line.text)).unwrap_or(0));
        };
        // Comments may lie between the header and the data, and only the last can be a header itself.
        let uncommented = (0..first).rev().find(|&index| !is_comment(&self.lines[index].text));
        let Some(mut header) = uncommented.into_iter().chain(first.checked_sub(1)).find(|&index| self.fits(index))
        else {
            return (None, first);
        };
        // A faulty first row must be reported, not taken for the header with the real one for a title.
        while header > 0 && self.fits(header - 1) && !is_comment(&self.lines[header - 1].text) {
            let above = labels::name_and_unit(&self.rows[header - 1].string(0)).0;
            let adjacent = self.lines[header - 1].number + 1 == self.lines[header].number;
            let under_a_name = self.shape.filled == 1 && adjacent && !above.contains([' ', ':', '=']);
            let has_value = self.value_fields(header).any(|field| self.words.is_value(field));
            if facts::is_units(&self.rows[header]) && !has_value {
                return self.under(header - 1);
            } else if !under_a_name && !has_value {
                break;
            }
            header -= 1;
        }
        self.under(header)
    }
}
