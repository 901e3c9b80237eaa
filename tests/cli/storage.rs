//! Buckets and disks as they are in practice.

use crate::mock_s3::{Fault, MockS3};
use crate::sandbox::{QUICK, Sandbox};

#[test]
fn a_run_in_a_bucket_names_what_it_cannot_read_and_add_takes_a_restored_scan() {
    let sandbox = Sandbox::with_foxes(3);
    let server = sandbox.uploaded();
    for stray in ["scans/Icon\r", "scans/old.ply/", "scans//twice.ply"] {
        server.put(stray, "");
    }
    server.fail("scans/fox2.ply", Fault::Refuse(403, "InvalidObjectState"));
    let variables = server.variables();
    let run = format!("{variables} run s3://study/scans --out s3://study/run {QUICK}");
    let ended = sandbox.expect(4, &run);
    ended.says(&["fox2.ply", "archived", "twice.ply", "rename it"]);
    ended.never_says("old.ply");

    server.state().faults.clear();
    let add = format!("{variables} add s3://study/run s3://study/scans/fox2.ply");
    sandbox.expect(0, &add);
}

#[test]
fn wrong_settings_of_a_bucket_are_usage_errors() {
    let sandbox = Sandbox::with_foxes(2);
    let variables = MockS3::start().variables();
    for (line, words) in [
        (
            "run s3://stdy/scans --out run",
            "s3://stdy/scans: the bucket does not exist",
        ),
        ("run scans --out s3://stdy/run", "the bucket does not exist"),
        ("status s3://stdy/run", "the bucket does not exist"),
        ("status s3://st%dy/run", "cannot be a bucket's name"),
        (
            "AWS_ENDPOINT_URL=127.0.0.1:9 status s3://study/run",
            "endpoint",
        ),
    ] {
        let ended = sandbox.expect(2, &format!("{variables} {line}"));
        ended.says(&[words]).never_says("<Error>");
    }
}

/// Refuses hard links, and ends the process just before it renames something to `$DIE_AT`.
#[cfg(target_os = "linux")]
const NO_LINKS: &str = r#"
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
void _exit(int);
int link(const char *from, const char *to) { errno = EPERM; return -1; }
int linkat(int a, const char *from, int b, const char *to, int flags) { errno = EPERM; return -1; }
int rename(const char *from, const char *to) {
    const char *fatal = getenv("DIE_AT"), *name = strrchr(to, '/');
    if (fatal && name && !strcmp(name + 1, fatal)) _exit(99);
    return renameat(AT_FDCWD, from, AT_FDCWD, to);
}
"#;

#[cfg(target_os = "linux")]
#[test]
fn a_run_without_hard_links_survives_deaths_in_the_middle_of_a_commit() {
    let sandbox = Sandbox::with_foxes(3);
    sandbox.compile_shim(NO_LINKS);
    let run = format!("LD_PRELOAD=./shim.so run scans --out run {QUICK}");
    for name in ["00000001.json", "00000003.json.claim", "00000005.json"] {
        sandbox.expect(99, &format!("DIE_AT={name} {run}"));
    }
    sandbox.expect(0, &run);
    assert!(sandbox.exports("run") == sandbox.undisturbed());
}

#[cfg(target_os = "linux")]
#[test]
fn a_disk_without_fsync_holds_a_run_and_its_exports() {
    let sandbox = Sandbox::with_foxes(2);
    sandbox.compile_shim("#include <errno.h>\nint fsync(int file) { errno = ENOTSUP; return -1; }");
    sandbox.expect(
        0,
        &format!("LD_PRELOAD=./shim.so run scans --out run {QUICK}"),
    );
    sandbox.expect(0, "LD_PRELOAD=./shim.so export meshes run --out meshes");
    assert!(sandbox.exports("run") == sandbox.undisturbed());
}

#[test]
fn touched_scans_are_read_again_only_once() {
    let sandbox = Sandbox::with_foxes(3);
    let server = sandbox.uploaded();
    let variables = server.variables();
    sandbox.expect(0, &format!("run scans --out run {QUICK}"));
    let reads = [(); 2].map(|()| {
        sandbox.expect(0, &format!("{variables} add run s3://study/scans"));
        let requests = std::mem::take(&mut server.state().requests);
        requests
            .iter()
            .filter(|it| it.starts_with("get /study/scans/fox"))
            .count()
    });
    // Two of them are read once more, to show that the folder is a copy.
    assert_eq!(reads, [3 + 2, 0]);
}
