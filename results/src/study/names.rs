//! The scans that a table's identifier, or a pattern, stands for.

use std::collections::BTreeMap;

use isomush_formats::{composed, scan_name};

use crate::error::{Result, ResultsError};
use crate::{Collection, some_of};

/// The positions of the matched scans, by their names.
pub(crate) struct Names(BTreeMap<String, usize>);

impl Names {
    pub(crate) fn of(collection: &Collection) -> Self {
        let names = collection
            .run
            .matched()
            .map(|it| composed(it.name()).into_owned());
        Self(names.zip(0..).collect())
    }

    /// The scan of this name or file, or else all whose names begin with it, up to a separator.
    pub(crate) fn identified(&self, identifier: &str) -> Vec<usize> {
        let identifier = &*composed(identifier);
        let exact = |name: &str| self.0.get(name).copied();
        if let Some(at) = exact(identifier).or_else(|| exact(&scan_name(identifier)?)) {
            return vec![at];
        }
        let longer = self.0.range(identifier.to_owned()..);
        let rests = longer.map_while(|(name, &at)| Some((name.strip_prefix(identifier)?, at)));
        (rests.filter(|(rest, _)| !rest.starts_with(char::is_alphanumeric)))
            .map(|it| it.1)
            .collect()
    }

    /// The scan of this name, or else those that fit it as a glob or begin with it, or else those of a
    /// list with commas. There is one at least.
    pub(crate) fn chosen(&self, flag: &str, text: &str) -> Result<Vec<usize>> {
        let pattern = glob::Pattern::new(&composed(text)).ok();
        let fits = |name: &str| pattern.as_ref().is_some_and(|it| it.matches(name));
        let mut found = self.identified(text);
        if found.is_empty() {
            found.extend(self.0.iter().filter(|it| fits(it.0)).map(|it| it.1));
        }
        if let Some((first, rest)) = text.split_once(',').filter(|_| found.is_empty()) {
            return Ok([self.chosen(flag, first)?, self.chosen(flag, rest)?].concat());
        }
        match found.is_empty() {
            false => Ok(found),
            true => Err(ResultsError::BadInput {
                file: format!("{flag} {text}"),
                cause: format!("no matched scan has such a name; they are {}", self.some()),
            }),
        }
    }

    pub(crate) fn some(&self) -> String {
        some_of(&Vec::from_iter(self.0.keys()))
    }
}
