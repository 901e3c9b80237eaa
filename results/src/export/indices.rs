//! Lists of vertex numbers.

use std::path::Path;

use isomush_matching::{Registration, dense_map};
use isomush_store::ScanRecord;

use crate::error::Result;
use crate::stream::{Threads, wanted};
use crate::{Collection, Destination, IndexBase};

/// `NAME.txt`: line u is the scan's vertex at universe point u.
pub fn export_universe(collection: &Collection, base: IndexBase, out: &Destination) -> Result<()> {
    let files = out.claim_all(collection.file_names("", "txt"))?;
    Threads::writing(&collection.run, out).each_file(
        &collection.scans(),
        &files,
        |scan, file| {
            let registration: Registration = collection.result(scan)?;
            file.write(base.lines(&registration.universe))
        },
    )?;
    Collection::warn_of_doubtful(collection.scans(), "");
    Ok(())
}

/// `A__B.txt` for each pair of a list: line v is the vertex of B that matches vertex v of A.
pub fn export_maps(
    collection: &Collection,
    pairs: &Path,
    base: IndexBase,
    out: &Destination,
) -> Result<()> {
    let pairs = collection.read_pairs(pairs)?;
    let name =
        |(from, to): &(&ScanRecord, &ScanRecord)| format!("{}__{}.txt", from.name(), to.name());
    let files = out.claim_all(pairs.iter().map(name))?;
    let jobs = wanted(&pairs, &files);
    let groups: Vec<_> = jobs.chunk_by(|a, b| a.0.1.number == b.0.1.number).collect();
    let write_group = |group: &&[(&(&ScanRecord, &ScanRecord), &crate::Output)]| {
        let ((_, to), _) = group[0];
        let target = collection.target(&collection.load(to)?);
        group.iter().try_for_each(|((from, _), file)| {
            let from = collection.load(from)?;
            file.write(base.lines(&dense_map((&from.surface, &from.registration), &target)))
        })
    };
    Threads::writing(&collection.run, out).in_order(&groups, write_group, Ok)?;
    Collection::warn_of_doubtful(pairs.iter().flat_map(|&(from, to)| [from, to]), "");
    Ok(())
}
