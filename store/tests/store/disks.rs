//! Create-if-absent on a disk without hard links.

// Compiled again here, since only so can a test take the links away.
#[path = "../../src/disk.rs"]
#[allow(dead_code, reason = "only create-if-absent is tried from here")]
mod disk;

use std::fs;
use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::Barrier;

use tempfile::TempDir;

fn create(target: &Path, bytes: &[u8]) -> io::Result<()> {
    disk::create_if_absent(target, bytes, |_, _| Err(ErrorKind::Unsupported.into()))
}

#[test]
fn of_racing_writers_exactly_one_wins_and_no_part_is_seen() {
    const WRITERS: u8 = 6;
    let folder = TempDir::new().unwrap();
    let manifests = folder.path().join("manifests");
    let bytes_of = |writer| vec![writer; 10_000];
    for round in 0..100 {
        let target = manifests.join(format!("{round}.json"));
        let start = Barrier::new(WRITERS.into());
        let write = |writer| {
            start.wait();
            let created = create(&target, &bytes_of(writer));
            (writer, created, fs::read(&target).unwrap())
        };
        let ends: Vec<_> = std::thread::scope(|scope| {
            let threads: Vec<_> = (0..WRITERS)
                .map(|it| scope.spawn(move || write(it)))
                .collect();
            threads.into_iter().map(|it| it.join().unwrap()).collect()
        });
        let winner = fs::read(&target).unwrap()[0];
        for (writer, created, seen) in ends {
            let expected = (writer != winner).then_some(ErrorKind::AlreadyExists);
            assert_eq!(created.err().map(|it| it.kind()), expected);
            assert_eq!(seen, bytes_of(winner));
        }
    }
}

#[test]
fn a_writer_killed_at_any_step_blocks_nobody_and_spoils_nothing() {
    for (left, expected) in [
        (&[("1.json#7/staged#7", "ha")][..], "mine"),
        (&[("1.json.claim/staged#7", "theirs")], "theirs"),
        (
            &[("1.json.claim/staged#7", "late"), ("1.json", "first")],
            "first",
        ),
        (&[("1.json", "first")], "first"),
    ] {
        let folder = TempDir::new().unwrap();
        for (name, text) in left {
            let path = folder.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        let target = folder.path().join("1.json");
        assert_eq!(create(&target, b"mine").is_ok(), expected == "mine");
        assert_eq!(fs::read_to_string(&target).unwrap(), expected);
        assert!(!folder.path().join("1.json.claim").exists());
    }
}
