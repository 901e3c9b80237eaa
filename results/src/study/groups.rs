//! Which scan is in which group.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use isomush_formats::{composed, read_groups, scan_name};

use crate::error::{Result, ResultsError, read_with};
use crate::{Collection, some_of};

/// Every pair of groups is compared, so a column with a value for each scan must not pass.
const MOST_GROUPS: usize = 100;

/// A user's table of `scan,group`, checked against a run.
#[derive(Clone, Debug)]
pub struct Groups {
    file: PathBuf,
    /// For each matched scan.
    of_scan: Vec<Option<String>>,
}

impl Groups {
    /// Warns of rows without a scan and of scans without a row, and leaves both out.
    pub fn read(file: &Path, collection: &Collection) -> Result<Self> {
        let scans = collection.scans();
        let positions: HashMap<_, usize> = scans
            .iter()
            .map(|it| composed(it.name()))
            .zip(0..)
            .collect();
        let (mut of_scan, mut unknown) = (vec![None; scans.len()], Vec::new());
        for (name, group) in read_with(file, read_groups)? {
            let position = |name: &str| positions.get(name).copied();
            // Tables often list the files.
            let Some(at) = position(&name).or_else(|| position(&scan_name(&name)?)) else {
                unknown.push(name);
                continue;
            };
            match of_scan[at].replace(group.clone()) {
                Some(other) if other != group => {
                    let cause = format!("{name:?} is in two groups, {other:?} and {group:?}");
                    return Err(ResultsError::bad_file(file, cause));
                }
                _ => {}
            }
        }
        let without = scans.iter().zip(&of_scan).filter(|it| it.1.is_none());
        let without: Vec<&str> = without.map(|(scan, _)| scan.name()).collect();
        if without.len() == scans.len() {
            let (theirs, ours) = (some_of(&unknown), some_of(&without));
            let cause = format!("it names no scan of the run: it has {theirs}, and the run {ours}");
            return Err(ResultsError::bad_file(file, cause));
        }
        let shown = file.display();
        if !unknown.is_empty() {
            tracing::warn!("{shown}: the run has no match for {}", some_of(&unknown));
        }
        if !without.is_empty() {
            tracing::warn!("{shown} gives no group for {}", some_of(&without));
        }
        let groups = Self {
            file: file.to_owned(),
            of_scan,
        };
        groups.among(&(0..scans.len()).collect::<Vec<_>>())?;
        Ok(groups)
    }

    /// The group of the matched scan at this position.
    pub(crate) fn of(&self, scan: usize) -> Option<&str> {
        self.of_scan[scan].as_deref()
    }

    /// Whether each group has one of these scans.
    pub(crate) fn are_all_among(&self, scans: &[usize]) -> bool {
        let kept = self.lists(scans);
        self.of_scan
            .iter()
            .flatten()
            .all(|it| kept.contains_key(it))
    }

    /// These scans by their groups, if they are two groups or more.
    pub(crate) fn among(&self, scans: &[usize]) -> Result<BTreeMap<String, Vec<usize>>> {
        let lists = self.lists(scans);
        let names = some_of(&lists.keys().collect::<Vec<_>>());
        let cause = match lists.len() {
            2..=MOST_GROUPS => return Ok(lists),
            ..2 if !self.are_all_among(scans) => {
                "without the doubtful scans, fewer than two of its groups are left".to_owned()
            }
            ..2 => format!("a comparison needs two groups, and the run's scans are all in {names}"),
            count => format!("it has {count} groups ({names}); at most {MOST_GROUPS} are compared"),
        };
        Err(ResultsError::bad_file(&self.file, cause))
    }

    fn lists(&self, scans: &[usize]) -> BTreeMap<String, Vec<usize>> {
        let mut lists: BTreeMap<String, Vec<usize>> = BTreeMap::new();
        for &scan in scans {
            if let Some(group) = &self.of_scan[scan] {
                lists.entry(group.clone()).or_default().push(scan);
            }
        }
        lists
    }
}
