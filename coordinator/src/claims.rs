//! What a worker says that would cost a scan or the run, and may be true of that worker alone.

use isomush_proto::{Failure, Report, ScanOutcome, report};
use isomush_stages::current;
use isomush_store::{Checksum, Input, Key, Location, RunState};

/// The coordinator reads no larger file, since it has little memory. Another worker is asked.
pub(crate) const LARGEST_FILE: u64 = 256 << 20;
/// The files that a worker's access may be tested on are the smallest few of a batch's first.
const FILES_CONSIDERED: usize = 16;
const FILES_TRIED: usize = 4;

#[derive(Debug)]
pub(crate) enum Claim {
    /// An object is corrupt or missing.
    Damaged(Key),
    /// The storage fails, in this pass.
    StorageFails(u64),
    /// A file has these contents, or cannot be read.
    File(Location, Option<Checksum>),
    /// Only another worker can tell.
    Unverifiable,
}

/// What the coordinator finds when it looks for itself.
#[derive(Debug)]
pub(crate) enum Verdict {
    /// Also of a report that claims nothing.
    Confirmed,
    Unknown,
    RefutedObject(Key),
    RefutedFile(Location),
}

/// What a worker must be able to reach before it takes tasks.
#[derive(Debug)]
pub(crate) struct Access {
    pub(crate) object: Key,
    pub(crate) pass: u64,
    /// It is tested on the first of these that the coordinator can read.
    pub(crate) files: Vec<Location>,
}

pub(crate) fn of_report(run: &RunState, report: &Report) -> Vec<Claim> {
    match &report.result {
        Some(report::Result::Failure(Failure {
            damaged: Some(key), ..
        })) => vec![Claim::Damaged(Key(key.clone()))],
        Some(report::Result::Failure(failure)) if failure.may_be_local => {
            vec![Claim::StorageFails(run.manifest.pass)]
        }
        // The other stages compute from objects with checksums, so every worker finds the same.
        Some(report::Result::Success(success)) if reads_files(run) => {
            let scans = success.outcome.iter().flat_map(|outcome| &outcome.scans);
            let unusable = scans.filter(|scan| scan.unusable.is_some());
            unusable
                .filter_map(|scan| Some(of_scan(run.inputs.get(scan.scan as usize)?, scan)))
                .flatten()
                .collect()
        }
        _ => Vec::new(),
    }
}

fn of_scan(input: &Input, scan: &ScanOutcome) -> Vec<Claim> {
    if scan.exceeds_memory || input.size > LARGEST_FILE {
        return vec![Claim::Unverifiable];
    }
    let contents = scan.file_checksum[..].try_into().ok().map(Checksum);
    let beside = (scan.unread_files.iter()).map(|it| Claim::File(input.location.sibling(it), None));
    let own = Claim::File(input.location.clone(), contents);
    std::iter::once(own).chain(beside).collect()
}

/// `None` once the run has finished. `missed` is a file that this worker has failed to read.
pub(crate) fn access(run: &RunState, missed: Option<&Location>) -> Option<Access> {
    let object = run.manifest.open.as_ref()?.request.clone();
    let mut files = Vec::new();
    if reads_files(run) {
        let inputs = run.usable().map(|scan| &run.inputs[scan as usize]);
        let small = inputs.filter(|input| (1..=LARGEST_FILE).contains(&input.size));
        let mut small: Vec<&Input> = small.take(FILES_CONSIDERED).collect();
        small.sort_by_key(|input| input.size);
        let smallest = small.iter().take(FILES_TRIED).map(|input| &input.location);
        files.extend(missed.into_iter().chain(smallest).cloned());
    }
    Some(Access {
        object,
        pass: run.manifest.pass,
        files,
    })
}

fn reads_files(run: &RunState) -> bool {
    current(run).is_some_and(|stage| stage.reads_file)
}
