//! From the paths on a command line to a sorted list of scans.

mod filter;
mod folder_names;
mod identity;
mod passed_over;
mod selection;

pub(crate) use filter::Filter;
pub(crate) use selection::{Found, is_hidden, scans_among};

use std::collections::HashSet;

use isomush_formats::READ_FORMATS;
use isomush_store::{Files, Location, Run};

use crate::exit::Failure;

/// Names that a message offers when the one given is unknown.
const NAMES_SHOWN: usize = 8;

/// The scans in order of name, and the number of other files. A new collection needs two scans.
pub(crate) async fn list_scans(
    roots: &[Location],
    filter: &Filter,
    files: &Files,
    is_new: bool,
) -> Result<(Vec<Found>, u64), Failure> {
    let mut listed = Vec::new();
    for root in roots {
        listed.extend(files.list(root).await?);
    }
    listed.sort_by(|a, b| a.location.cmp(&b.location));
    listed.dedup_by(|a, b| a.location == b.location);
    let total = listed.len();
    listed.retain(|it| filter.takes(it));
    if listed.is_empty() && total > 0 && filter.is_set() {
        return Err(Failure::bad_input(format!(
            "--include and --exclude leave none of the {total} files; a pattern must fit a whole \
             name, with its extension"
        )));
    }
    let named: HashSet<&Location> = roots.iter().collect();
    let mut scans = scans_among(listed, |it| filter.picks() || named.contains(it), files).await;
    folder_names::tell_apart(&mut scans);
    scans.sort_by(|a, b| a.input.name.cmp(&b.input.name));
    let passed_over = (total - scans.len()) as u64;

    check_count(roots, &scans, passed_over, is_new)?;
    check_names_differ(&scans)?;
    Ok((scans, passed_over))
}

/// Names the scans for an `add` to this run, and sorts them again.
pub(crate) fn name_for_adding(run: &Run, scans: &mut [Found], is_replacing: bool) {
    identity::name_as_in(run, scans, is_replacing);
    scans.sort_by(|a, b| a.input.name.cmp(&b.input.name));
}

fn check_count(
    roots: &[Location],
    scans: &[Found],
    passed_over: u64,
    is_new: bool,
) -> Result<(), Failure> {
    let others = match passed_over {
        0 => String::new(),
        count => format!(" (passed over as hidden or not meshes: {count})"),
    };
    let place = match roots {
        [only] => only.to_string(),
        _ => "the inputs".to_owned(),
    };
    match scans {
        [] => Err(Failure::bad_input(format!(
            "found no meshes in {place}{others}; isomush reads {READ_FORMATS}, gzipped or not"
        ))),
        [only] if is_new => Err(Failure::bad_input(format!(
            "matching needs at least two scans, and there is only {}{others}",
            only.input.location
        ))),
        _ => Ok(()),
    }
}

pub(crate) fn no_such_scan(flag: &str, name: &str, scans: &[Found]) -> Failure {
    let names = scans.iter().take(NAMES_SHOWN).map(|it| &*it.input.name);
    let more = (scans.len() > NAMES_SHOWN).then_some("...");
    Failure::bad_input(format!(
        "{flag} {name:?} matches no scan; a scan's name is its file's without the extension: {}",
        names.chain(more).collect::<Vec<_>>().join(", ")
    ))
}

fn check_names_differ(scans: &[Found]) -> Result<(), Failure> {
    let groups = scans.chunk_by(|a, b| a.input.name == b.input.name);
    let clashes = groups.filter(|group| group.len() > 1).map(|group| {
        let files: Vec<_> = group
            .iter()
            .map(|it| it.input.location.to_string())
            .collect();
        format!("\n  {}: {}", group[0].input.name, files.join(" and "))
    });
    match clashes.collect::<String>() {
        clashes if clashes.is_empty() => Ok(()),
        clashes => Err(Failure::bad_input(format!(
            "results are named after their files, and these files have the same name:{clashes}\n\
             Rename them, or choose among them with --include or --exclude."
        ))),
    }
}
