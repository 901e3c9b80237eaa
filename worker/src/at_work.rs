//! The scans that are being read or computed just now: the coordinator names those that hang, and
//! a worker that has no other process to watch it learns which one kills it.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use isomush_store::Input;

/// A scan is left out once the process has died with it this many times in a row. After the first
/// it runs alone and after the others, so that kills for other reasons fall on other scans.
pub(crate) const MOST_DEATHS: u32 = 4;

#[derive(Debug, Default)]
pub(crate) struct AtWork {
    /// By file: how many processes in a row have died with it.
    deaths: BTreeMap<String, u32>,
    state: Mutex<State>,
}

#[derive(Debug, Default)]
struct State {
    scans: Vec<(u32, String)>,
    /// It names those scans, and outlives only a process that dies.
    note: Option<(PathBuf, File)>,
}

/// A scan is at work until this is dropped.
pub(crate) struct Working(Arc<AtWork>, u32);

impl AtWork {
    /// Takes over the `note` of an earlier process. One that cannot be deleted is another user's.
    pub(crate) fn noting(note: &Path) -> Self {
        let text = fs::read_to_string(note)
            .ok()
            .filter(|_| fs::remove_file(note).is_ok());
        let death = |line: &str| {
            let (deaths, file) = line.split_once(' ')?;
            Some((file.to_owned(), deaths.parse().ok()?))
        };
        Self {
            deaths: text
                .iter()
                .flat_map(|it| it.lines())
                .filter_map(death)
                .collect(),
            state: Mutex::new(State {
                scans: Vec::new(),
                note: File::create_new(note).ok().map(|file| (note.into(), file)),
            }),
        }
    }

    pub(crate) fn deaths(&self, input: &Input) -> u32 {
        (self.deaths.get(&input.location.to_string()).copied()).unwrap_or(0)
    }

    pub(crate) fn begin(self: &Arc<Self>, scan: u32, input: &Input) -> Working {
        let line = format!(
            "{} {}\n",
            self.deaths(input).saturating_add(1),
            input.location
        );
        self.change(|scans| scans.push((scan, line)));
        Working(Arc::clone(self), scan)
    }

    pub(crate) fn scans(&self) -> Vec<u32> {
        self.state().scans.iter().map(|it| it.0).collect()
    }

    /// The process ends in good order, though threads may still compute.
    pub(crate) fn close(&self) {
        if let Some((path, file)) = self.state().note.take() {
            drop(file);
            let _ = fs::remove_file(path);
        }
    }

    fn change(&self, change: impl FnOnce(&mut Vec<(u32, String)>)) {
        let State { scans, note } = &mut *self.state();
        change(scans);
        if let Some((_, file)) = note {
            let text: String = scans.iter().map(|it| &*it.1).collect();
            // Without the note, a death only goes unexplained.
            let _ = (file.rewind())
                .and_then(|()| file.write_all(text.as_bytes()))
                .and_then(|()| file.set_len(text.len() as u64));
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Working {
    fn drop(&mut self) {
        self.0.change(|scans| {
            let at = scans.iter().position(|it| it.0 == self.1);
            at.map(|at| scans.remove(at));
        });
    }
}
