//! One file that always fails, or that kills the process, costs only itself.

use crate::mock_s3::Fault;
use crate::sandbox::{QUICK, Sandbox};

#[test]
fn a_file_that_always_answers_500_is_left_out() {
    let sandbox = Sandbox::with_foxes(3);
    let server = sandbox.uploaded();
    server.fail("scans/fox2.ply", Fault::Refuse(500, "InternalError"));
    let run = format!(
        "{} run s3://study/scans --out run {QUICK}",
        server.variables()
    );
    sandbox.expect(4, &run).says(&["fox2.ply"]);
    assert_eq!(states(&sandbox), ["matched", "unusable", "matched"]);
}

/// Ends the process as soon as it opens `fox2.ply` after its run has begun.
#[cfg(target_os = "linux")]
const DEADLY: &str = r#"
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>
int open64(const char *path, int flags, int mode) {
    if (strstr(path, "fox2.ply") && !access("run/manifests/00000001.json", F_OK)) _exit(99);
    return syscall(SYS_openat, -100, path, flags, mode);
}
"#;

#[cfg(target_os = "linux")]
#[test]
fn a_file_that_kills_a_local_run_is_named_and_then_left_out() {
    let sandbox = Sandbox::with_foxes(3);
    sandbox.compile_shim(DEADLY);
    let run = format!("LD_PRELOAD=./shim.so run scans --out run {QUICK}");
    sandbox.expect(99, &run);
    for _ in 0..3 {
        sandbox.expect(99, &run).says(&["fox2.ply", "--exclude"]);
    }
    sandbox
        .expect(4, &run)
        .says(&["fox2.ply", "killed isomush"]);
    assert_eq!(states(&sandbox), ["matched", "unusable", "matched"]);
}

fn states(sandbox: &Sandbox) -> Vec<String> {
    let status = sandbox.status("run");
    let scans = status["scans"].as_array().unwrap().iter();
    scans
        .map(|it| it["state"].as_str().unwrap().into())
        .collect()
}
