//! A study's table, with its columns in the order of the matched scans.

use std::path::{Path, PathBuf};

use isomush_formats::{StudyTable, ValueTable, is_absent, read_groups, read_study, write_values};
use isomush_reduce::quantile;

use super::Names;
use crate::error::{Result, ResultsError, read_with};
use crate::{Collection, some_of};

/// The column that `--groups FILE` has.
pub(super) const GROUP: &str = "group";
/// A number this many times the middle half's range beyond that half is likelier a code, such as -999.
const FAR_OUT: f32 = 10.0;

/// For each matched scan.
pub(super) type Column<T> = Vec<Option<T>>;

pub(super) struct Table<'a> {
    pub(super) file: PathBuf,
    table: StudyTable,
    names: Vec<&'a str>,
    /// The rows of each matched scan. They need to agree only in the columns that are used.
    rows: Vec<Vec<usize>>,
}

impl<'a> Table<'a> {
    /// If the identifiers are also the `subject`, each may stand for several scans.
    pub(super) fn read(
        file: &Path,
        subject: Option<&str>,
        collection: &'a Collection,
    ) -> Result<Self> {
        Self::of(file, read_with(file, read_study)?, subject, collection)
    }

    /// A list of scans and their groups, which needs no header.
    pub(super) fn of_groups(file: &Path, collection: &'a Collection) -> Result<Self> {
        let pairs = read_with(file, read_groups)?.into_iter();
        let bytes = write_values(&ValueTable {
            names: Some(vec!["scan".to_owned(), GROUP.to_owned()]),
            rows: pairs.map(|(scan, group)| vec![scan, group]).collect(),
        });
        let table = read_study(&bytes).map_err(|cause| ResultsError::bad_file(file, cause))?;
        Self::of(file, table, None, collection)
    }

    /// Warns of rows without a scan.
    fn of(
        file: &Path,
        table: StudyTable,
        subject: Option<&str>,
        collection: &'a Collection,
    ) -> Result<Self> {
        let names: Vec<&str> = collection.run.matched().map(|it| it.name()).collect();
        let (known, mut unknown) = (Names::of(collection), Vec::new());
        let mut rows = vec![Vec::new(); names.len()];
        let are_subjects = subject.is_some_and(|it| table.heads_the_scans(it));
        for (row, identifier) in table.scans().enumerate() {
            let found = known.identified(identifier);
            // The scan that it names exactly may have been left out, and another is no stand-in.
            let is_left_out = collection.run.named(identifier).is_some()
                && collection.run.find(identifier).is_err();
            if found.is_empty() || is_left_out {
                unknown.push(identifier);
                continue;
            } else if found.len() > 1 && !are_subjects {
                let found = some_of(&Vec::from_iter(found.iter().map(|&at| names[at])));
                let cause = format!(
                    "{identifier:?} could be any of {found}; give each a row, or name that column with --subject"
                );
                return Err(ResultsError::bad_file(file, cause));
            }
            found.into_iter().for_each(|at| rows[at].push(row));
        }
        if rows.iter().all(Vec::is_empty) {
            let (theirs, ours) = (some_of(&unknown), known.some());
            let cause = format!("it names no scan of the run: it has {theirs}, and the run {ours}");
            return Err(ResultsError::bad_file(file, cause));
        } else if !unknown.is_empty() {
            tracing::warn!(
                "{}: the run has no match for {}",
                file.display(),
                some_of(&unknown)
            );
        }
        Ok(Self {
            file: file.to_owned(),
            table,
            names,
            rows,
        })
    }

    pub(super) fn has(&self, heading: &str) -> bool {
        self.table.has(heading)
    }

    pub(super) fn is_numeric(&self, heading: &str) -> Result<bool> {
        self.table.is_numeric(heading).map_err(|it| self.fault(it))
    }

    pub(super) fn words(&self, heading: &str) -> Result<Column<String>> {
        let cells = self.table.cells(heading).map_err(|it| self.fault(it))?;
        let word = |cell: &str| (!is_absent(cell)).then(|| cell.to_owned());
        self.by_scan(heading, cells.into_iter().map(word).collect())
    }

    pub(super) fn numbers(&self, heading: &str) -> Result<Column<f64>> {
        let numbers = self.table.numbers(heading).map_err(|it| self.fault(it))?;
        let numbers = self.by_scan(heading, numbers)?;
        let known = || numbers.iter().flatten().map(|&it| it as f32);
        let [low, high] = [0.25, 0.75].map(|share| quantile(known(), share).unwrap_or(0.0));
        let reach = FAR_OUT * (high - low);
        let is_far = |it: f64| reach > 0.0 && !(low - reach..=high + reach).contains(&(it as f32));
        let far = |(name, number): (&&str, &Option<f64>)| {
            number
                .filter(|&it| is_far(it))
                .map(|it| format!("{it} of {name}"))
        };
        let far: Vec<String> = self.names.iter().zip(&numbers).filter_map(far).collect();
        if !far.is_empty() {
            let far = some_of(&far);
            self.warn(format!(
                "in {heading}, {far} is far from the rest; write NA if it is not known"
            ));
        }
        Ok(numbers)
    }

    /// Names those of the `scans` that have no value, and so are not tested.
    pub(super) fn warn_of_gaps<T>(&self, heading: &str, column: &Column<T>, scans: &[usize]) {
        let without = scans.iter().filter(|&&at| column[at].is_none());
        let without: Vec<&str> = without.map(|&at| self.names[at]).collect();
        if !without.is_empty() {
            let (file, without) = (self.file.display(), some_of(&without));
            tracing::warn!("{file} gives no {heading} for {without}, which the tests do without");
        }
    }

    pub(super) fn fault(&self, cause: impl ToString) -> ResultsError {
        ResultsError::bad_file(&self.file, cause)
    }

    pub(super) fn warn(&self, words: String) {
        tracing::warn!("{}: {words}", self.file.display());
    }

    fn by_scan<T: Clone + PartialEq + std::fmt::Debug>(
        &self,
        heading: &str,
        by_row: Vec<Option<T>>,
    ) -> Result<Column<T>> {
        let value = |(rows, name): (&Vec<usize>, &&str)| {
            let mut values = rows.iter().filter_map(|&row| by_row[row].as_ref());
            let first = values.next();
            match values.find(|&it| Some(it) != first).zip(first) {
                Some((other, first)) => Err(self.fault(format!(
                    "{name:?} has two rows, with the {heading} {first:?} and {other:?}"
                ))),
                None => Ok(first.cloned()),
            }
        };
        self.rows.iter().zip(&self.names).map(value).collect()
    }
}
