//! A column of categories.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::table::{Column, Table};
use crate::error::Result;
use crate::some_of;

/// Every pair of groups is compared, so a column with a value for each scan must not pass.
const MOST_GROUPS: usize = 100;
/// Up to this many numbers are codes, such as a disease's grades.
const MOST_CODES: usize = 6;
/// Beside a group of this size, one of a single scan may well be a slip of the pen.
const LARGE_GROUP: usize = 6;

/// Positions among the matched scans, ascending, by their groups.
pub(crate) type Groups = BTreeMap<String, Vec<usize>>;

/// Categories that differ only in case or spaces become one, in its commonest spelling.
pub(super) fn categories(table: &Table<'_>, heading: &str) -> Result<Column<String>> {
    let column = table.words(heading)?;
    let key = |word: &str| String::from_iter(word.to_lowercase().split_whitespace());
    let mut spellings: BTreeMap<String, BTreeMap<&str, usize>> = BTreeMap::new();
    for word in column.iter().flatten() {
        *(spellings.entry(key(word)).or_default().entry(word)).or_default() += 1;
    }
    // Where nothing else differs, case has a meaning, as in the genotypes AA, Aa and aa.
    if spellings.len() == 1 {
        return Ok(column.clone());
    }
    for all in spellings.values().filter(|all| all.len() > 1) {
        let all = Vec::from_iter(all.keys().map(|it| format!("{it:?}"))).join(" and ");
        table.warn(format!("in {heading}, {all} are taken for one"));
    }
    let usual = |word: &String| {
        let commonest = spellings[&key(word)].iter().min_by_key(|it| Reverse(it.1));
        commonest.map(|it| (*it.0).to_owned())
    };
    Ok(column.iter().map(|it| usual(it.as_ref()?)).collect())
}

/// The groups of the `members`, if they are two or more.
pub(super) fn groups_among(
    table: &Table<'_>,
    heading: &str,
    column: &Column<String>,
    members: &[usize],
) -> Result<Groups> {
    let mut groups = Groups::new();
    for &scan in members {
        if let Some(group) = &column[scan] {
            groups.entry(group.clone()).or_default().push(scan);
        }
    }
    let (count, names) = (groups.len(), some_of(&Vec::from_iter(groups.keys())));
    let lost = column.iter().flatten().find(|it| !groups.contains_key(*it));
    let lost = lost.map(|it| format!("every scan of {it} is rejected, skipped or only scored"));
    let are_few = count > 2 && 2 * count >= groups.values().map(Vec::len).sum::<usize>();
    let advice = format!("for a measure such as age, give --table with --regress {heading}");
    match (count, lost) {
        (..2, Some(lost)) => {
            return Err(table.fault(format!("a comparison needs two groups, and {lost}")));
        }
        (0, None) => return Err(table.fault(format!("no scan of the run has a {heading}"))),
        (1, None) => {
            let cause =
                format!("a comparison needs two groups, and the run's scans are all in {names}");
            return Err(table.fault(cause));
        }
        (2..=MOST_GROUPS, Some(lost)) => table.warn(format!("{lost}, so that group is left out")),
        (2..=MOST_GROUPS, None) => {}
        _ => {
            let cause = format!(
                "it has {count} groups ({names}), and at most {MOST_GROUPS} are compared; {advice}"
            );
            return Err(table.fault(cause));
        }
    }
    if table.is_numeric(heading)? && (are_few || count > MOST_CODES) {
        table.warn(format!(
            "each of the numbers {names} is taken for a group; {advice}"
        ));
    } else if are_few && groups.values().all(|it| it.len() == 1) {
        table.warn(format!("each scan is a group of its own: {names}"));
    } else if count > 2 && groups.values().any(|it| it.len() >= LARGE_GROUP) {
        for (name, _) in groups.iter().filter(|it| it.1.len() == 1) {
            table.warn(format!(
                "only one scan has the {heading} {name:?}; check its spelling"
            ));
        }
    }
    Ok(groups)
}
