//! The scores of several records, as a table, CSV or JSON.

use std::collections::BTreeSet;

use qre_machine::Notice;
use qre_text::aligned;

use super::figures::{Column, Figure, Grid, Sheet};
use super::reference::{absent_rhythms, counted_rhythms};
use super::{Score, Sweep, Tally};
use crate::ScoreOptions;
use crate::output::{csv_text, json_text};

/// How a [`Scoreboard`] is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ScoreFormat {
    /// Aligned and rounded, for people.
    Table,
    /// A row for each record and value of the sweep.
    Csv,
    /// One document.
    Json,
}

/// The scores of one value of the sweep.
#[derive(Debug)]
struct Trial {
    records: Vec<Sheet>,
    gross: Tally,
}

/// The scores of records, and their gross total.
#[derive(Debug)]
pub struct Scoreboard {
    sweep: Option<Sweep>,
    has_average: bool,
    names: Vec<String>,
    trials: Vec<Trial>,
    wanted_rhythms: Vec<String>,
    seen_rhythms: BTreeSet<String>,
}

impl Scoreboard {
    /// An empty board for the scores that `options` give.
    pub fn new(options: &ScoreOptions) -> Self {
        Self {
            sweep: options.sweep.clone(),
            has_average: options.average,
            names: Vec::new(),
            trials: Vec::new(),
            wanted_rhythms: Vec::new(),
            seen_rhythms: BTreeSet::new(),
        }
    }

    /// Adds the score of the record called `name`.
    pub fn add(&mut self, name: &str, score: Score) {
        self.names.push(name.to_owned());
        self.wanted_rhythms = score.wanted_rhythms;
        self.seen_rhythms.extend(score.seen_rhythms);
        for (index, tally) in score.tallies.into_iter().enumerate() {
            match self.trials.get_mut(index) {
                Some(trial) => {
                    trial.records.push(tally.sheet());
                    trial.gross.add(&tally);
                }
                None => self.trials.push(Trial { records: vec![tally.sheet()], gross: tally }),
            }
        }
    }

    /// Whether no record has been added.
    pub fn is_empty(&self) -> bool {
        self.names.is_empty()
    }

    /// Says which of the records' rhythms were counted, or names those that were sought and that no record has.
    pub fn notice(&self) -> Option<Notice> {
        let (wanted, seen) = (&self.wanted_rhythms, &self.seen_rhythms);
        let text = || {
            absent_rhythms(wanted, seen)
                .map(|text| text + "; --episodes chooses among them")
                .unwrap_or_else(|| counted_rhythms(wanted, seen))
        };
        (!wanted.is_empty()).then(text).map(Notice::Note)
    }

    /// The board as text. `failed` names the records that could not be scored, which JSON lists.
    pub fn render(&self, format: ScoreFormat, failed: &[String]) -> String {
        match format {
            ScoreFormat::Table => self.tables(),
            ScoreFormat::Csv => self.csv(),
            ScoreFormat::Json => self.json(failed),
        }
    }

    /// The rows that sum up a trial, ending with the gross one.
    fn totals(&self, trial: &Trial) -> Vec<(&'static str, Sheet)> {
        let average = self.has_average.then(|| ("average", Sheet::average(&trial.records)));
        average.into_iter().chain([("gross", trial.gross.sheet())]).collect()
    }

    fn tables(&self) -> String {
        let Some(first) = self.trials.first() else { return String::new() };
        let gross: Vec<_> = self.trials.iter().map(|trial| trial.gross.sheet()).collect();
        let totals = if self.names.len() > 1 { self.totals(first) } else { Vec::new() };
        let (corner, rows): (&str, Vec<(&str, &Sheet)>) = match &self.sweep {
            Some(sweep) => (&sweep.name, sweep.values.iter().map(String::as_str).zip(&gross).collect()),
            None => {
                // Where a record has one label, its own row says little, and there are thousands.
                let are_listed = totals.is_empty() || !matches!(first.gross, Tally::Records(_));
                let records = self.names.iter().map(String::as_str).zip(&first.records).filter(|_| are_listed);
                ("record", records.chain(totals.iter().map(|(name, sheet)| (*name, sheet))).collect())
            }
        };
        let best = gross.iter().filter_map(|sheet| sheet.merit).reduce(f64::max).filter(|_| self.sweep.is_some());
        let mut blocks = Vec::new();
        for (index, table) in gross[0].tables.iter().enumerate() {
            let rows = rows
                .iter()
                .map(|&(name, sheet)| (name, &sheet.tables[index].columns[..], best.is_some() && sheet.merit == best));
            blocks.push((table.title.as_str(), laid_out(corner, rows.collect())));
        }
        for grid in gross[0].grids.iter().filter(|grid| self.sweep.is_none() && !grid.rows.is_empty()) {
            let rows = grid.rows.iter().map(|(name, columns)| (name.as_str(), &columns[..], false));
            blocks.push((grid.title, laid_out(grid.corner, rows.collect())));
        }
        match &blocks[..] {
            [(_, only)] => only.clone(),
            _ => Vec::from_iter(blocks.iter().map(|(title, block)| format!("{title}\n{block}"))).join("\n"),
        }
    }

    fn csv(&self) -> String {
        let swept = self.sweep.as_ref().map(|sweep| format!("param.{},", sweep.name)).unwrap_or_default();
        let header = self.trials.first().map(|trial| trial.gross.sheet());
        let names: Vec<_> = header.iter().flat_map(Sheet::columns).map(|column| column.name.as_str()).collect();
        let mut text = format!("{swept}record,{}\n", names.join(","));
        for (index, trial) in self.trials.iter().enumerate() {
            // A param has accepted each value, so it is a number or a name and needs no quoting.
            let value = self.sweep.as_ref().map(|sweep| format!("{},", sweep.values[index])).unwrap_or_default();
            let (records, totals) = (self.names.iter().map(String::as_str).zip(&trial.records), self.totals(trial));
            for (name, sheet) in records.chain(totals.iter().map(|(name, sheet)| (*name, sheet))) {
                let figures: Vec<_> =
                    sheet.columns().map(|it| exact(&it.figure, csv_text).unwrap_or_default()).collect();
                text += &format!("{value}{},{}\n", csv_text(name), figures.join(","));
            }
        }
        text
    }

    fn json(&self, failed: &[String]) -> String {
        let results = |trial: &Trial| {
            let record =
                |(name, sheet): (&String, _)| format!("\n  {{\"record\":{},{}}}", json_text(name), json_sheet(sheet));
            let records: Vec<_> = self.names.iter().zip(&trial.records).map(record).collect();
            let total = |(name, sheet): &(&str, Sheet)| format!("\"{name}\":{{{}}}", json_sheet(sheet));
            let totals: Vec<_> = self.totals(trial).iter().map(total).collect();
            format!("\"records\":[{}],\n {}", records.join(","), totals.join(",\n "))
        };
        let body = match (&self.sweep, self.trials.first()) {
            (Some(sweep), _) => {
                let entry = |(value, trial): (&String, _)| {
                    let number = value.parse().ok().and_then(serde_json::Number::from_f64);
                    let value = number.map_or_else(|| json_text(value), |number| number.to_string());
                    format!("\n {{\"value\":{value},{}}}", results(trial))
                };
                let entries: Vec<_> = sweep.values.iter().zip(&self.trials).map(entry).collect();
                format!("\"param\":{},\"sweep\":[{}]", json_text(&sweep.name), entries.join(","))
            }
            (None, Some(trial)) => results(trial),
            (None, None) => "\"records\":[],\"gross\":null".into(),
        };
        format!("{{{body},\n \"failed\":{}}}\n", serde_json::Value::from(failed))
    }
}

/// A table whose rows have a name, their figures, and whether they are the best. A column of no words is left out.
fn laid_out(corner: &str, rows: Vec<(&str, &[Column], bool)>) -> String {
    let header = rows.first().map_or(&[][..], |row| row.1);
    let is_shown = |&index: &usize| rows.iter().any(|row| !matches!(row.1[index].figure, Figure::Word(None)));
    let shown: Vec<_> = (0..header.len()).filter(is_shown).collect();
    let mut lines: Vec<Vec<_>> =
        vec![[corner.to_owned()].into_iter().chain(shown.iter().map(|&index| header[index].heading.clone())).collect()];
    for &(name, columns, is_best) in &rows {
        let figures = shown.iter().map(|&index| rounded(&columns[index].figure));
        lines.push([name.to_owned()].into_iter().chain(figures).chain(is_best.then(|| "best".into())).collect());
    }
    aligned(&lines, |column| column > 0)
}

fn rounded(figure: &Figure) -> String {
    match *figure {
        Figure::Real(Some(value), decimals) => format!("{value:.decimals$}"),
        Figure::Share(Some(value)) => format!("{value:.2}"),
        _ => exact(figure, str::to_owned).unwrap_or_else(|| "-".into()),
    }
}

/// A figure in full, unless it is undefined. A word goes through `quote`.
fn exact(figure: &Figure, quote: fn(&str) -> String) -> Option<String> {
    match figure {
        Figure::Count(count) => Some(count.to_string()),
        Figure::Real(value, _) | Figure::Share(value) => value.map(|value| value.to_string()),
        Figure::Word(word) => word.as_deref().map(quote),
    }
}

fn json_column(column: &Column) -> String {
    format!("{}:{}", json_text(&column.name), exact(&column.figure, json_text).unwrap_or("null".into()))
}

fn json_grid(grid: &Grid) -> String {
    let row = |(name, columns): &(String, Vec<Column>)| {
        format!("{}:{{{}}}", json_text(name), Vec::from_iter(columns.iter().map(json_column)).join(","))
    };
    format!("\"{}\":{{{}}}", grid.name, Vec::from_iter(grid.rows.iter().map(row)).join(","))
}

/// The members of a sheet's object.
fn json_sheet(sheet: &Sheet) -> String {
    Vec::from_iter(sheet.columns().map(json_column).chain(sheet.grids.iter().map(json_grid))).join(",")
}
