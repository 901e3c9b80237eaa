//! The columns that a test is adjusted for.

use std::collections::BTreeSet;

use super::groups::categories;
use super::table::{Column, Table};
use crate::error::Result;

/// Each level costs as much as a whole test. A column with more names subjects.
const MOST_LEVELS: usize = 100;

pub(super) struct Covariate {
    pub(super) heading: String,
    /// In words: how it is taken.
    pub(super) kind: String,
    /// A number, or an indicator for each level but the first.
    pub(super) values: Column<Vec<f64>>,
}

impl Covariate {
    pub(super) fn read(table: &Table<'_>, heading: &str, members: &[usize]) -> Result<Self> {
        let (kind, values): (_, Column<_>) = if table.is_numeric(heading)? {
            let numbers = table.numbers(heading)?.into_iter();
            (
                "a number".to_owned(),
                numbers.map(|it| Some(vec![it?])).collect(),
            )
        } else {
            let column = categories(table, heading)?;
            let levels: BTreeSet<&String> = members.iter().flat_map(|&at| &column[at]).collect();
            if levels.len() > MOST_LEVELS {
                return Err(table.fault(format!(
                    "{heading} has {} levels, and --adjust takes {MOST_LEVELS}; for subjects, give --subject",
                    levels.len()
                )));
            }
            let indicators = |own: &String| {
                Vec::from_iter(levels.iter().skip(1).map(|&it| f64::from(it == own)))
            };
            let values = column.iter().map(|it| it.as_ref().map(indicators));
            (format!("{} levels", levels.len()), values.collect())
        };
        table.warn_of_gaps(heading, &values, members);
        Ok(Self {
            heading: heading.to_owned(),
            kind,
            values,
        })
    }
}
