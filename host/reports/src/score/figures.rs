//! The figures of a score, before they are laid out.

#[derive(Clone, Debug)]
pub(super) enum Figure {
    Count(u64),
    /// A number, unless it is undefined, and the decimals that a table shows.
    Real(Option<f64>, usize),
    /// A percentage, which can be averaged over records.
    Share(Option<f64>),
    /// A name, such as a record's label.
    Word(Option<String>),
}

/// One figure of a row, with its name in CSV and JSON and its heading in a table.
#[derive(Clone, Debug)]
pub(super) struct Column {
    pub(super) name: String,
    pub(super) heading: String,
    pub(super) figure: Figure,
}

impl Column {
    pub(super) fn new(name: impl Into<String>, heading: impl Into<String>, figure: Figure) -> Self {
        Self { name: name.into(), heading: heading.into(), figure }
    }

    pub(super) fn count(name: impl Into<String>, heading: impl Into<String>, count: u64) -> Self {
        Self::new(name, heading, Figure::Count(count))
    }

    pub(super) fn share(name: impl Into<String>, heading: impl Into<String>, percent: Option<f64>) -> Self {
        Self::new(name, heading, Figure::Share(percent))
    }
}

/// Columns that are shown together, with a row for each record.
#[derive(Clone, Debug)]
pub(super) struct Table {
    pub(super) title: String,
    pub(super) columns: Vec<Column>,
}

/// Figures with rows of their own, such as the matrix of kinds.
#[derive(Clone, Debug)]
pub(super) struct Grid {
    /// Its name in JSON.
    pub(super) name: &'static str,
    pub(super) title: &'static str,
    /// The heading over the names of the rows.
    pub(super) corner: &'static str,
    pub(super) rows: Vec<(String, Vec<Column>)>,
}

/// All the figures of one record, or of several together.
#[derive(Clone, Debug)]
pub(super) struct Sheet {
    pub(super) tables: Vec<Table>,
    pub(super) grids: Vec<Grid>,
    /// What a sweep looks for the best of.
    pub(super) merit: Option<f64>,
}

impl Sheet {
    pub(super) fn new(merit: Option<f64>) -> Self {
        Self { tables: Vec::new(), grids: Vec::new(), merit }
    }

    pub(super) fn table(&mut self, title: impl Into<String>, columns: Vec<Column>) {
        self.tables.push(Table { title: title.into(), columns });
    }

    pub(super) fn columns(&self) -> impl Iterator<Item = &Column> {
        self.tables.iter().flat_map(|table| &table.columns)
    }

    /// The mean of each percentage over the records that have one, so that every record weighs the same.
    pub(super) fn average(records: &[Self]) -> Self {
        let mut mean =
            Self { tables: records.first().map(|it| it.tables.clone()).unwrap_or_default(), ..Self::new(None) };
        for (index, column) in mean.tables.iter_mut().flat_map(|table| &mut table.columns).enumerate() {
            let shares = records.iter().filter_map(|record| match record.columns().nth(index)?.figure {
                Figure::Share(share) => share,
                _ => None,
            });
            column.figure = Figure::Share(ratio(shares.clone().sum(), shares.count() as f64));
        }
        mean
    }
}

pub(super) fn ratio(part: f64, whole: f64) -> Option<f64> {
    Some(part / whole).filter(|ratio| ratio.is_finite())
}

pub(super) fn percent(part: u64, whole: u64) -> Option<f64> {
    share(part as f64, whole as f64)
}

pub(super) fn share(part: f64, whole: f64) -> Option<f64> {
    ratio(100.0 * part, whole)
}
