//! The scores of several records, as a table, CSV or JSON.

use std::collections::BTreeSet;

use qre_machine::Notice;
use qre_text::{aligned, printable};

use super::reference::absent_rhythms;
use super::{Score, Sweep, Tally};
use crate::ScoreOptions;
use crate::output::{csv_text, json_text};

/// A column's name in CSV and JSON, its heading in a table, and a row's figure.
pub(super) type Column = (&'static str, &'static str, Figure);

#[derive(Clone, Copy, Debug)]
pub(super) enum Figure {
    Count(u64),
    /// A number, unless it is undefined, and the decimals that a table shows.
    Real(Option<f64>, usize),
}

impl Figure {
    fn rounded(self) -> String {
        match self {
            Self::Real(Some(value), decimals) => format!("{value:.decimals$}"),
            _ => self.exact().unwrap_or_else(|| "-".into()),
        }
    }

    fn exact(self) -> Option<String> {
        match self {
            Self::Count(count) => Some(count.to_string()),
            Self::Real(value, _) => value.map(|value| value.to_string()),
        }
    }
}

pub(super) fn ratio(part: f64, whole: f64) -> Option<f64> {
    Some(part / whole).filter(|ratio| ratio.is_finite())
}

pub(super) fn percent(part: u64, whole: u64) -> Option<f64> {
    ratio(100.0 * part as f64, whole as f64)
}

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
    records: Vec<Vec<Column>>,
    gross: Tally,
}

/// The scores of records, and their gross total.
#[derive(Debug)]
pub struct Scoreboard {
    sweep: Option<Sweep>,
    names: Vec<String>,
    trials: Vec<Trial>,
    wanted_rhythms: Vec<String>,
    seen_rhythms: BTreeSet<String>,
}

impl Scoreboard {
    /// An empty board for the scores that `options` give.
    pub fn new(options: &ScoreOptions) -> Self {
        let wanted_rhythms = options.episodes.clone().unwrap_or_default().rhythms();
        let (sweep, seen_rhythms) = (options.sweep.clone(), BTreeSet::new());
        Self { sweep, names: Vec::new(), trials: Vec::new(), wanted_rhythms, seen_rhythms }
    }

    /// Adds the score of the record called `name`.
    pub fn add(&mut self, name: &str, score: Score) {
        self.names.push(name.to_owned());
        self.seen_rhythms.extend(score.rhythms);
        for (index, tally) in score.tallies.into_iter().enumerate() {
            match self.trials.get_mut(index) {
                Some(trial) => {
                    trial.records.push(tally.columns());
                    trial.gross.add(&tally);
                }
                None => self.trials.push(Trial { records: vec![tally.columns()], gross: tally }),
            }
        }
    }

    /// Whether no record has been added.
    pub fn is_empty(&self) -> bool {
        self.names.is_empty()
    }

    /// Names the rhythms that episodes were sought of and that no record has, which may be misspelt.
    pub fn notice(&self) -> Option<Notice> {
        let Tally::Episodes(_) = self.trials.first()?.gross else { return None };
        absent_rhythms(&self.wanted_rhythms, &self.seen_rhythms).map(Notice::Note)
    }

    /// The board as text. `failed` names the records that could not be scored, which JSON lists.
    pub fn render(&self, format: ScoreFormat, failed: &[String]) -> String {
        match format {
            ScoreFormat::Table => self.table(),
            ScoreFormat::Csv => self.csv(),
            ScoreFormat::Json => self.json(failed),
        }
    }

    fn header(&self) -> Vec<Column> {
        self.trials.first().map(|trial| trial.gross.columns()).unwrap_or_default()
    }

    fn table(&self) -> String {
        let row = |name: &str, columns: &[Column]| {
            [printable(name)].into_iter().chain(columns.iter().map(|(.., figure)| figure.rounded())).collect::<Vec<_>>()
        };
        let first = self.sweep.as_ref().map_or("record", |sweep| &sweep.name);
        let headings = [first].into_iter().chain(self.header().into_iter().map(|(_, heading, _)| heading));
        let mut rows = vec![headings.map(str::to_owned).collect::<Vec<_>>()];
        if let Some(sweep) = &self.sweep {
            let best = self.trials.iter().filter_map(|trial| trial.gross.f1()).reduce(f64::max);
            for (value, trial) in sweep.values.iter().zip(&self.trials) {
                let mark = (best.is_some() && trial.gross.f1() == best).then(|| "best".to_owned());
                rows.push(row(value, &trial.gross.columns()).into_iter().chain(mark).collect());
            }
        } else if let Some(trial) = self.trials.first() {
            rows.extend(self.names.iter().zip(&trial.records).map(|(name, columns)| row(name, columns)));
            rows.extend((self.names.len() > 1).then(|| row("gross", &trial.gross.columns())));
        }
        aligned(&rows, |column| column > 0)
    }

    fn csv(&self) -> String {
        let swept = self.sweep.as_ref().map(|sweep| format!("param.{},", sweep.name)).unwrap_or_default();
        let names: Vec<_> = self.header().into_iter().map(|(name, ..)| name).collect();
        let mut text = format!("{swept}record,{}\n", names.join(","));
        for (index, trial) in self.trials.iter().enumerate() {
            // A param has accepted each value, so it is a number or a name and needs no quoting.
            let value = self.sweep.as_ref().map(|sweep| format!("{},", sweep.values[index])).unwrap_or_default();
            let gross = trial.gross.columns();
            for (name, columns) in self.names.iter().map(String::as_str).zip(&trial.records).chain([("gross", &gross)])
            {
                let figures: Vec<_> = columns.iter().map(|(.., figure)| figure.exact().unwrap_or_default()).collect();
                text += &format!("{value}{},{}\n", csv_text(name), figures.join(","));
            }
        }
        text
    }

    fn json(&self, failed: &[String]) -> String {
        let members = |columns: &[Column]| {
            let member = |(name, _, figure): &Column| format!("\"{name}\":{}", figure.exact().unwrap_or("null".into()));
            columns.iter().map(member).collect::<Vec<_>>().join(",")
        };
        let results = |trial: &Trial| {
            let record = |(name, columns): (&String, &Vec<_>)| {
                format!("\n  {{\"record\":{},{}}}", json_text(name), members(columns))
            };
            let records: Vec<_> = self.names.iter().zip(&trial.records).map(record).collect();
            format!("\"records\":[{}],\n \"gross\":{{{}}}", records.join(","), members(&trial.gross.columns()))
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
