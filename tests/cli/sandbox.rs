//! A temporary folder in which to make scans and run the binary.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use isomush_formats::{Appearance, RawMesh, write_ply};
use isomush_geometry::synthetic::{Creature, Species, Specimen};
use serde_json::Value;
use tempfile::TempDir;

use crate::mock_s3::MockS3;

/// Flags for a quick run on small scans.
pub(crate) const QUICK: &str = "--basis 40 --samples 300";
pub(crate) const VERTICES: usize = 900;
/// Only so that a hang ends; far more than a loaded machine needs.
const TIME_LIMIT: Duration = Duration::from_secs(300);

static FOX: LazyLock<Creature> = LazyLock::new(|| Creature::new(Species::Fox, 100));

pub(crate) fn fox(seed: u64) -> Specimen {
    FOX.scan(seed, VERTICES)
}

pub(crate) struct Sandbox {
    binary: PathBuf,
    folder: TempDir,
    processes: AtomicUsize,
}

/// A running `isomush`. It is killed when dropped.
pub(crate) struct Process {
    child: Child,
    logs: PathBuf,
}

/// What a process left.
#[derive(Debug)]
pub(crate) struct Ended {
    pub(crate) code: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Sandbox {
    pub(crate) fn new() -> Self {
        Self::of_binary(env!("CARGO_BIN_EXE_isomush"))
    }

    pub(crate) fn of_binary(binary: &str) -> Self {
        Self {
            binary: binary.into(),
            folder: TempDir::new().unwrap(),
            processes: AtomicUsize::new(0),
        }
    }

    /// With `scans/fox1.ply` to `scans/fox{count}.ply`.
    pub(crate) fn with_foxes(count: u64) -> Self {
        let sandbox = Self::new();
        (1..=count)
            .for_each(|seed| sandbox.write_scan(&format!("scans/fox{seed}.ply"), &fox(seed)));
        sandbox
    }

    pub(crate) fn path(&self, relative: &str) -> PathBuf {
        self.folder.path().join(relative)
    }

    pub(crate) fn write(&self, relative: &str, bytes: impl AsRef<[u8]>) {
        let path = self.path(relative);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    pub(crate) fn write_scan(&self, relative: &str, scan: &Specimen) {
        let mesh = RawMesh::new(scan.positions.clone(), scan.triangles.clone());
        self.write(relative, write_ply(&mesh, &Appearance::default()));
    }

    /// A bucket that holds `scans`.
    pub(crate) fn uploaded(&self) -> MockS3 {
        let server = MockS3::start();
        for (name, bytes) in self.contents("scans") {
            server.put(&format!("scans/{}", name.display()), bytes);
        }
        server
    }

    /// Compiles C into `shim.so`, for `LD_PRELOAD`.
    #[cfg(target_os = "linux")]
    pub(crate) fn compile_shim(&self, source: &str) {
        self.write("shim.c", source);
        let compiled = Command::new("cc")
            .args(["-shared", "-fPIC", "-o", "shim.so", "shim.c"])
            .current_dir(&self.folder)
            .status();
        assert!(compiled.unwrap().success());
    }

    /// Starts `isomush`. Leading `NAME=value` words are all the environment that it gets.
    pub(crate) fn spawn(&self, line: &str) -> Process {
        let logs = self.path(&format!(
            ".log{}",
            self.processes.fetch_add(1, Ordering::Relaxed)
        ));
        let mut words = line.split_whitespace().peekable();
        let variables =
            std::iter::from_fn(|| words.next_if(|it| it.contains('='))?.split_once('='));
        let child = Command::new(&self.binary)
            .env_clear()
            .envs(variables)
            .args(words)
            .current_dir(&self.folder)
            .stdout(File::create(logs.with_extension("out")).unwrap())
            .stderr(File::create(&logs).unwrap())
            .spawn();
        Process {
            child: child.unwrap(),
            logs,
        }
    }

    /// Runs `isomush`, which must exit with `code`.
    #[track_caller]
    pub(crate) fn expect(&self, code: i32, line: &str) -> Ended {
        self.spawn(line).expect(code)
    }

    /// Starts a coordinator for `scans`, and returns its address too. Port 0 takes a free one.
    pub(crate) fn coordinator(&self, port: u16, flags: &str) -> (Process, String) {
        let mut coordinator = self.spawn(&format!(
            "coordinator scans {QUICK} --listen 127.0.0.1:{port} --log-format json {flags}"
        ));
        let address = coordinator.event("listening")["address"].clone();
        (coordinator, address.as_str().unwrap().to_owned())
    }

    pub(crate) fn worker(&self, address: &str) -> Process {
        self.spawn(&format!("worker --coordinator {address} --threads 1"))
    }

    pub(crate) fn status(&self, run: &str) -> Value {
        serde_json::from_str(&self.expect(0, &format!("status {run} --json")).stdout).unwrap()
    }

    /// The bytes of every file below a folder.
    pub(crate) fn contents(&self, relative: &str) -> BTreeMap<PathBuf, Vec<u8>> {
        fn collect(root: &Path, folder: &Path, files: &mut BTreeMap<PathBuf, Vec<u8>>) {
            for entry in fs::read_dir(folder).unwrap() {
                match entry.unwrap().path() {
                    path if path.is_dir() => collect(root, &path, files),
                    path => {
                        let name = path.strip_prefix(root).unwrap().to_owned();
                        files.insert(name, fs::read(path).unwrap());
                    }
                }
            }
        }
        let (root, mut files) = (self.path(relative), BTreeMap::new());
        collect(&root, &root, &mut files);
        files
    }

    /// A run's exported universe, and its map from `fox1` to `fox2`.
    pub(crate) fn exports(&self, run: &str) -> BTreeMap<PathBuf, Vec<u8>> {
        let out = format!("exports{}", self.processes.load(Ordering::Relaxed));
        self.write("pairs.txt", "fox1 fox2\n");
        self.expect(0, &format!("export universe {run} --out {out}/universe"));
        self.expect(
            0,
            &format!("export maps {run} --pairs pairs.txt --out {out}/maps"),
        );
        self.contents(&out)
    }

    /// The exports of an undisturbed local run of `scans`.
    pub(crate) fn undisturbed(&self) -> BTreeMap<PathBuf, Vec<u8>> {
        self.expect(0, &format!("run scans --out undisturbed {QUICK}"));
        self.exports("undisturbed")
    }

    pub(crate) fn indices(&self, relative: &str) -> Vec<i64> {
        let text = fs::read_to_string(self.path(relative)).unwrap();
        text.lines().map(|line| line.parse().unwrap()).collect()
    }

    /// Flips a bit in each of a run's objects whose name holds `word`. There must be one.
    pub(crate) fn corrupt(&self, run: &str, word: &str) {
        let mut objects = self.contents(run);
        objects.retain(|name, _| name.to_string_lossy().contains(word));
        assert!(!objects.is_empty(), "no {word} in {run}");
        for (name, mut bytes) in objects {
            let middle = bytes.len() / 2;
            bytes[middle] ^= 1;
            fs::write(self.path(run).join(name), bytes).unwrap();
        }
    }
}

impl Process {
    pub(crate) fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(&self.logs).unwrap()).into_owned()
    }

    /// Waits for a whole line of the log that holds `text`.
    #[track_caller]
    pub(crate) fn line(&mut self, text: &str) -> String {
        self.until(text, |process| {
            let has_ended = process.child.try_wait().unwrap().is_some();
            let log = process.log();
            let mut lines = log.split_inclusive('\n');
            let line = lines.find(|line| line.contains(text) && line.ends_with('\n'));
            assert!(line.is_some() || !has_ended, "no {text:?} in:\n{log}");
            line.map(str::to_owned)
        })
    }

    /// Waits for the first line of the standard output.
    #[track_caller]
    pub(crate) fn first_output(&mut self) -> String {
        self.until("output", |process| {
            let output = fs::read_to_string(process.logs.with_extension("out")).unwrap();
            output.split_once('\n').map(|it| it.0.to_owned())
        })
    }

    /// The same as [`Self::line`], in a JSON log.
    #[track_caller]
    pub(crate) fn event(&mut self, text: &str) -> Value {
        serde_json::from_str(&self.line(text)).unwrap()
    }

    /// Waits until a coordinator has completed a pass of this stage.
    #[track_caller]
    pub(crate) fn completes(&mut self, stage: &str) {
        self.line(&format!("\"a pass is complete\",\"stage\":\"{stage}\""));
    }

    #[cfg(unix)]
    pub(crate) fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.child.id());
        assert!(
            Command::new("sh")
                .args(["-c", &kill])
                .status()
                .unwrap()
                .success()
        );
    }

    /// Waits for the end, which must be with `code`.
    #[track_caller]
    pub(crate) fn expect(mut self, code: i32) -> Ended {
        let status = self.until("the end", |process| process.child.try_wait().unwrap());
        let ended = Ended {
            code: status.code(),
            stdout: fs::read_to_string(self.logs.with_extension("out")).unwrap(),
            stderr: self.log(),
        };
        assert_eq!(ended.code, Some(code), "{}{}", ended.stdout, ended.stderr);
        assert!(!ended.stderr.contains("panicked"), "{}", ended.stderr);
        ended
    }

    #[track_caller]
    fn until<T>(&mut self, what: &str, look: impl Fn(&mut Self) -> Option<T>) -> T {
        let started = Instant::now();
        loop {
            if let Some(found) = look(self) {
                return found;
            }
            assert!(
                started.elapsed() < TIME_LIMIT,
                "waited for {what}:\n{}",
                self.log()
            );
            std::thread::sleep(Duration::from_millis(3));
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Ended {
    /// Asserts that the output or the log holds each of these.
    #[track_caller]
    pub(crate) fn says(&self, phrases: &[&str]) -> &Self {
        let all = format!("{}{}", self.stdout, self.stderr);
        for phrase in phrases {
            assert!(all.contains(phrase), "no {phrase:?} in:\n{all}");
        }
        self
    }

    #[track_caller]
    pub(crate) fn never_says(&self, phrase: &str) {
        let all = format!("{}{}", self.stdout, self.stderr);
        assert!(!all.contains(phrase), "{phrase:?} in:\n{all}");
    }
}

/// The mean distance from matched to true vertices, against the mean distance between any two.
pub(crate) fn relative_error(map: &[i64], from: &Specimen, to: &Specimen) -> f32 {
    let is_mapped = |(_, target): &(usize, &i64)| **target >= 0;
    let distance = |(vertex, &target): (usize, &i64)| {
        from.at_ease[vertex].metric_distance(&to.at_ease[target as usize])
    };
    let error: f32 = map.iter().enumerate().filter(is_mapped).map(distance).sum();
    let by_chance: f32 = map
        .iter()
        .rev()
        .enumerate()
        .filter(is_mapped)
        .map(distance)
        .sum();
    error / by_chance
}
