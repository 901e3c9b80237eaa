//! Matches one scan anew from clicked points, by running `isomush add --replace --landmarks`.
//!
//! In a process of its own, a match that crashes or takes much memory costs the review nothing.

use std::io::{self, BufRead, BufReader};
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;

use isomush_formats::{Landmark, write_landmarks_csv};
use isomush_store::{Location, Run};
use serde::{Deserialize, Serialize};

use crate::exit::{Exit, Failure};

/// The variables that change no result, and so are passed on.
const RESOURCES: [&str; 2] = ["ISOMUSH_THREADS", "ISOMUSH_MEMORY"];

/// The same points on two scans: the one to mend, and one whose match stays.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Points {
    sides: [Side; 2],
    #[serde(default)]
    is_exact: bool,
}

#[derive(Deserialize)]
struct Side {
    name: String,
    /// In the coordinates of its file.
    positions: Vec<[f64; 3]>,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum State {
    #[default]
    Done,
    Running,
    Failed,
}

/// The state of the last match, with its progress, its warnings or its error.
type Progress = Mutex<(State, String)>;

#[derive(Default)]
pub(super) struct Mender {
    progress: Arc<Progress>,
    thread: Mutex<Option<JoinHandle<()>>>,
}

/// A line of the command's log.
#[derive(Deserialize)]
struct Event {
    level: String,
    message: String,
}

impl Points {
    /// As `--landmarks` reads them. The labels name the scan, so they meet no others that the run has.
    pub(super) fn as_csv(&self) -> String {
        let landmarks = self.sides.iter().flat_map(|side| {
            side.positions
                .iter()
                .zip(1..)
                .map(|(&position, number)| Landmark {
                    scan: Some(side.name.clone()),
                    label: format!("clicked {} {number}", self.sides[0].name),
                    position,
                    space: None,
                })
        });
        String::from_utf8_lossy(&write_landmarks_csv(&Vec::from_iter(landmarks))).into_owned()
    }
}

impl Mender {
    pub(super) fn progress(&self) -> (State, String) {
        locked(&self.progress).clone()
    }

    /// The scan keeps the other hints that it was matched with.
    pub(super) fn start(&self, run: &Run, points: &Points) -> Result<(), Failure> {
        let (mut thread, [own, other]) = (locked(&self.thread), &points.sides);
        let input = &run.find(&own.name)?.input;
        if self.progress().0 == State::Running || run.manifest().open.is_some() {
            let why =
                "an `add` is unfinished; wait for it, or give it up with `isomush add --abort`";
            return Err(Failure::new(Exit::Refused, why));
        } else if own.positions.is_empty()
            || own.positions.len() != other.positions.len()
            || own.name == other.name
        {
            return Err(Failure::usage(
                "each point needs its partner on another scan",
            ));
        }
        let failed = |error: io::Error| {
            Failure::new(Exit::Failed, format!("cannot start the match: {error}"))
        };
        let folder = tempfile::tempdir().map_err(failed)?;
        let file = folder.path().join("points.csv");
        std::fs::write(&file, points.as_csv()).map_err(failed)?;
        let mut command = add(run.location()).map_err(failed)?;
        (command.arg(input.location.to_string()))
            .args(["--replace", "--landmarks"])
            .arg(file)
            .args(points.is_exact.then_some("--exact-landmarks"))
            .args(input.keeps_side.then_some("--keep-sides"))
            .args(input.mirror.then_some("--mirror=*"))
            .args(input.label.as_ref().map(|it| format!("--label={it}")));
        *locked(&self.progress) = (State::Running, String::new());
        let (progress, location) = (Arc::clone(&self.progress), run.location().clone());
        *thread = Some(std::thread::spawn(move || {
            let ended = follow(command, &location, &progress);
            drop(folder);
            *locked(&progress) = ended.unwrap_or_else(|error| (State::Failed, error.to_string()));
        }));
        Ok(())
    }

    /// Until a match that has begun is finished or given up, so that the run is left whole.
    pub(super) fn wait(&self) {
        let _ = locked(&self.thread).take().map(JoinHandle::join);
    }
}

fn add(run: &Location) -> io::Result<Command> {
    let mut command = Command::new(std::env::current_exe()?);
    for (name, _) in std::env::vars_os() {
        if (name.to_str()).is_some_and(|it| it.starts_with("ISOMUSH_") && !RESOURCES.contains(&it))
        {
            command.env_remove(name);
        }
    }
    command.args(["add", &run.to_string(), "--log-format=json"]);
    command.stdin(Stdio::null()).stdout(Stdio::null());
    Ok(command)
}

fn follow(
    mut command: Command,
    run: &Location,
    progress: &Progress,
) -> io::Result<(State, String)> {
    let (mut child, mut said) = (command.stderr(Stdio::piped()).spawn()?, Vec::new());
    let log = child.stderr.take().into_iter();
    for line in log.flat_map(|it| BufReader::new(it).lines().map_while(Result::ok)) {
        match serde_json::from_str::<Event>(&line) {
            Ok(event) if event.level == "INFO" => locked(progress).1 = event.message,
            Ok(event) => said.push(event.message),
            Err(_) => said.push(line),
        }
    }
    let status = child.wait()?;
    if status.success() {
        return Ok((State::Done, said.join(" ")));
    }
    // Its points go with this process, so nobody could finish it. After these, what is open is not ours.
    let leaves_nothing = [Exit::Incomplete, Exit::Refused, Exit::Fenced].map(|it| Some(it as i32));
    if !leaves_nothing.contains(&status.code()) {
        add(run)?.arg("--abort").stderr(Stdio::null()).status()?;
    }
    said.extend(
        said.is_empty()
            .then(|| format!("the match ended with {status}")),
    );
    Ok((State::Failed, said.join(" ")))
}

fn locked<T>(value: &Mutex<T>) -> MutexGuard<'_, T> {
    value.lock().unwrap_or_else(PoisonError::into_inner)
}
