//! One label for each record, against the verdict that holds for most of it.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::path::Path;

use qre_machine::{Error, Result};
use qre_recordings::{Record, read_text};
use qre_text::{printable, quoted};

use super::figures::{Column, Figure, Grid, Sheet, percent};
use super::reference::covers;
use super::spans::{Span, overlap};
use super::verdicts::Verdicts;

/// The most bytes of a file of labels.
const MAX_BYTES: u64 = 64 << 20;

/// The names under which a folder keeps the labels of its records.
const FILE_NAMES: [&str; 2] = ["REFERENCE", "REFERENCE.csv"];

/// The labels of the PhysioNet Challenge of 2017 that WFDB spells otherwise.
const LETTERS: [(&str, &str); 2] = [("A", "AFIB"), ("~", "NOISE")];

/// What stands for the verdict of a record in which none holds for half of the time.
const MIXED: &str = "mixed";

/// The label of each of some records, from a file with lines such as `A00004,A`.
#[derive(Clone, Debug)]
pub struct RecordLabels {
    file: String,
    by_record: HashMap<String, String>,
}

impl RecordLabels {
    /// Reads a file that has a record's name and its label on each line.
    pub fn read(path: &Path) -> Result<Self> {
        let (text, file) = (read_text(path, MAX_BYTES, "a file of labels")?, path.display().to_string());
        let mut by_record = HashMap::new();
        let lines = text.lines().flat_map(|line| line.split('\r'));
        let lines = lines.map(|line| line.split(" #").next().unwrap_or(line).trim());
        for (number, line) in (1..).zip(lines).filter(|(_, line)| !line.is_empty() && !line.starts_with('#')) {
            // Excel names its separator on a line of its own.
            if line.starts_with("sep=") {
                continue;
            }
            let fault = |cause: String| Error::at(format!("{file}:{number}"), cause);
            let separator = [',', ';', '\t'].into_iter().find(|&it| line.contains(it)).unwrap_or(' ');
            let mut fields: Vec<_> = line.split(separator).map(|field| field.trim().trim_matches('"').trim()).collect();
            fields.retain(|field| !field.is_empty());
            let (record, label) = match fields[..] {
                [] => continue,
                [record, label] => (record.rsplit(['/', '\\']).next().unwrap_or(record), label.trim_start_matches('(')),
                _ => {
                    return Err(fault(format!("expected a record and its label, but found {}", quoted(line)))
                        .with_help("each line has just those two, as in `A00004,A`"));
                }
            };
            if let Some(other) = by_record.insert(record.to_owned(), label.to_owned()).filter(|other| other != label) {
                return Err(fault(format!(
                    "{} is labelled both {} and {}",
                    quoted(record),
                    quoted(&other),
                    quoted(label)
                )));
            }
        }
        Ok(Self { file, by_record })
    }

    /// The file of labels in the folder of `recording`, if it has one under a usual name.
    pub fn beside(recording: &Path) -> Option<std::path::PathBuf> {
        FILE_NAMES.into_iter().map(|name| recording.with_file_name(name)).find(|path| path.is_file())
    }

    pub(super) fn of(&self, recording: &Path) -> Result<&str> {
        let (name, file_name) = (Record::new(recording).name, recording.file_name().unwrap_or_default());
        let label = self.by_record.get(&name).or_else(|| self.by_record.get(&*file_name.to_string_lossy()));
        label.map(String::as_str).ok_or_else(|| Error::at(&self.file, format!("it has no label for {}", quoted(&name))))
    }
}

/// The rhythm that a record's `label` stands for.
pub(super) fn rhythm_of(label: &str) -> &str {
    LETTERS.iter().find(|(letter, _)| *letter == label).map_or(label, |(_, rhythm)| rhythm)
}

/// How many records are of each kind: by whether they have the label, and then by whether they have the verdict.
#[derive(Clone, Copy, Debug, Default)]
struct Counts([[u64; 2]; 2]);

impl Counts {
    fn of(is_labelled: bool, is_called: bool) -> Self {
        let mut counts = Self::default();
        counts.0[usize::from(is_labelled)][usize::from(is_called)] = 1;
        counts
    }

    fn add(&mut self, other: Self) {
        self.0.as_flattened_mut().iter_mut().zip(other.0.as_flattened()).for_each(|(count, other)| *count += other);
    }

    fn f1(self) -> Option<f64> {
        let [[_, wrong], [missed, found]] = self.0;
        percent(2 * found, 2 * found + missed + wrong)
    }

    fn columns(self) -> [Column; 8] {
        let [[spared, wrong], [missed, found]] = self.0;
        [
            Column::count("records", "records", spared + wrong + missed + found),
            Column::count("labelled", "labelled", found + missed),
            Column::count("called", "called", found + wrong),
            Column::count("found", "found", found),
            Column::share("sensitivity", "Se %", percent(found, found + missed)),
            Column::share("predictivity", "+P %", percent(found, found + wrong)),
            Column::share("specificity", "Sp %", percent(spared, spared + wrong)),
            Column::share("f1", "F1 %", self.f1()),
        ]
    }
}

/// The counts of one record, or of several together.
#[derive(Clone, Debug)]
pub(super) struct RecordTally {
    /// The label and the verdict, if it is of one record.
    own: Option<[String; 2]>,
    /// The rhythms that were asked for, as a title names them.
    name: String,
    sought: Counts,
    /// For each rhythm that the program has a verdict for.
    each: Vec<(&'static str, Counts)>,
    verdicts: Vec<String>,
    /// For each label, how many of its records have each of the `verdicts`.
    labels: BTreeMap<String, Vec<u64>>,
}

impl RecordTally {
    /// A record has a verdict if that holds for at least half of `range`.
    pub(super) fn of(said: &Verdicts, label: &str, range: &Range<f64>) -> Self {
        let whole = Span { start: range.start, end: range.end };
        let holds = |values: &[u64]| 2.0 * overlap(&said.held(values).spans, whole) >= whole.length();
        let is = |rhythm: &str| rhythm == label || covers(rhythm, rhythm_of(label));
        let verdicts: Vec<_> = said.names.iter().cloned().chain([MIXED.into()]).collect();
        let verdict = (0..said.names.len()).find(|&value| holds(&[value as u64])).unwrap_or(said.names.len());
        Self {
            own: Some([label.into(), verdicts[verdict].clone()]),
            name: said.rhythms.join(", "),
            sought: Counts::of(said.rhythms.iter().any(|rhythm| is(rhythm)), holds(&said.detect)),
            each: said
                .known_rhythms()
                .into_iter()
                .map(|(it, values)| (it, Counts::of(is(it), holds(&values))))
                .collect(),
            labels: [(label.into(), (0..verdicts.len()).map(|index| u64::from(index == verdict)).collect())].into(),
            verdicts,
        }
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.own = None;
        self.sought.add(other.sought);
        self.each.iter_mut().zip(&other.each).for_each(|((_, own), &(_, other))| own.add(other));
        for (label, counts) in &other.labels {
            let own = self.labels.entry(label.clone()).or_insert_with(|| vec![0; counts.len()]);
            own.iter_mut().zip(counts).for_each(|(own, count)| *own += count);
        }
    }

    pub(super) fn sheet(&self) -> Sheet {
        let word = |(index, name): (usize, &str)| {
            Column::new(name, name, Figure::Word(self.own.as_ref().map(|own| own[index].clone())))
        };
        let mut sheet = Sheet::new(self.sought.f1());
        sheet.table(
            format!("Records of {}", printable(&self.name)),
            ["label", "verdict"].into_iter().enumerate().map(word).chain(self.sought.columns()).collect(),
        );
        let rows =
            self.each.iter().map(|(rhythm, counts)| (rhythm.to_string(), counts.columns()[1..].into())).collect();
        sheet.grids.push(Grid { name: "rhythms", title: "Each rhythm that has a verdict", corner: "rhythm", rows });
        let label = |(label, counts): (&String, &Vec<u64>)| {
            (
                label.clone(),
                self.verdicts.iter().zip(counts).map(|(name, &count)| Column::count(name, name, count)).collect(),
            )
        };
        let (title, rows) = ("Records by their label, and by their verdict", self.labels.iter().map(label).collect());
        sheet.grids.push(Grid { name: "labels", title, corner: "label", rows });
        sheet
    }
}
