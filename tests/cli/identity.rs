//! Which scan of a run a file is.

use std::fs;

use crate::listing::names;
use crate::sandbox::{QUICK, Sandbox, fox};

fn with_files(files: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    (1..)
        .zip(files)
        .for_each(|(seed, file)| sandbox.write_scan(file, &fox(seed)));
    sandbox
}

#[test]
fn subjects_that_come_one_at_a_time_are_named_as_in_one_run() {
    let files = [
        "all/s0/ct/fox.ply",
        "all/s1/ct/fox.ply",
        "all/s2/ct/fox.ply",
        "all/s3/ct/fox.ply",
    ];
    let sandbox = with_files(&files);
    sandbox.expect(0, &format!("run all/s0 all/s1 --out run {QUICK}"));
    sandbox.expect(0, "add run all/s2");
    (sandbox.expect(0, &format!("add run {} --replace --mirror s3_*", files[3])))
        .says(&["Added 1"]);
    (sandbox.expect(0, &format!("add run {} --replace", files[0]))).says(&["Replaced 1"]);
    assert_eq!(
        names(&sandbox, "run"),
        ["s0_ct_fox", "s1_ct_fox", "s2_ct_fox", "s3_ct_fox"]
    );
    sandbox.expect(0, "add run all").says(&["Nothing to do"]);
}

#[test]
fn a_second_subject_never_takes_the_place_of_the_first() {
    let sandbox = with_files(&[
        "s1/a.ply",
        "s1/b.ply",
        "s2/a.ply",
        "ida/a.ply",
        "ida/b.ply",
        "fixed/b.ply",
    ]);
    sandbox.expect(0, &format!("run s1 --out run {QUICK}"));
    sandbox
        .expect(0, "add run s2/a.ply --replace")
        .says(&["another scan"]);
    sandbox.expect(0, "add run ida --replace");
    assert_eq!(names(&sandbox, "run"), ["a", "b", "s2_a", "ida_a", "ida_b"]);
    (sandbox.expect(0, "add run fixed/b.ply --replace")).says(&["Replaced 1"]);
}

#[test]
fn a_study_that_was_copied_is_the_same_and_is_read_again_once() {
    let sandbox = with_files(&["v1/a.ply", "v1/b.ply", "v1/c.ply"]);
    sandbox.expect(0, &format!("run v1 --out run {QUICK}"));
    let files = sandbox.contents("v1");
    (files.iter())
        .for_each(|(name, bytes)| sandbox.write(&format!("v2/{}", name.display()), bytes));
    sandbox.expect(0, "add run v2").says(&["Nothing to do"]);

    // Other contents of the same size and time are not noticed, which shows that they are not read.
    let copy = sandbox.path("v2/a.ply");
    let time = copy.metadata().unwrap().modified().unwrap();
    fs::write(&copy, vec![0; copy.metadata().unwrap().len() as usize]).unwrap();
    fs::File::options()
        .write(true)
        .open(&copy)
        .unwrap()
        .set_modified(time)
        .unwrap();
    sandbox.expect(0, "add run v2").says(&["Nothing to do"]);
}
