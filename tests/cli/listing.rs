//! Which files count as scans, and what they are called.

use crate::clouds::as_text;
use crate::images::image;
use crate::sandbox::{QUICK, Sandbox, fox};

pub(crate) fn names(sandbox: &Sandbox, run: &str) -> Vec<String> {
    let status = sandbox.status(run);
    let scans = status["scans"].as_array().unwrap().iter();
    scans
        .map(|scan| scan["name"].as_str().unwrap().to_owned())
        .collect()
}

#[test]
fn what_lies_beside_meshes_does_not_join_them() {
    let (sandbox, points) = (Sandbox::with_foxes(2), fox(1).positions);
    let ball = image(0, |at| {
        u8::from((at.x - 100.0).hypot(at.y - 50.0).hypot(at.z) < 15.0)
    });
    sandbox.write("scans/points/fox1.xyz", as_text(&points));
    sandbox.write("scans/marks.xyz", as_text(&points[..20]));
    sandbox.write("scans/empty.pcd", "");
    sandbox.write("scans/ball.nrrd", &ball);
    sandbox.write("scans/fox2.nrrd", &ball);
    let ended = sandbox.expect(0, &format!("run scans --out run --strict {QUICK}"));
    ended.says(&[
        "marks.xyz: a scan has at least",
        "empty.pcd: the file is empty",
    ]);
    assert_eq!(names(&sandbox, "run"), ["fox1", "fox2"]);
    sandbox
        .expect(3, "add run scans --label 1")
        .says(&["--label is for segmentations"]);

    sandbox.expect(0, "add run scans scans/ball.nrrd scans/fox2.nrrd");
    assert!(names(&sandbox, "run").contains(&"ball".to_owned()));
}

#[test]
fn scans_with_one_stem_are_named_after_their_folders() {
    let sandbox = Sandbox::new();
    for (seed, file) in (1..).zip(["s0/fox.ply", "s1/left/fox.ply", "s2/vixen.ply"]) {
        sandbox.write_scan(&format!("study/{file}"), &fox(seed));
    }
    sandbox.expect(0, &format!("run study --out run {QUICK}"));
    assert_eq!(names(&sandbox, "run"), ["s0_fox", "s1_left_fox", "vixen"]);
    let files = "study/s0/fox.ply study/s1/left/fox.ply";
    sandbox.expect(0, &format!("run {files} --out named {QUICK}"));
    assert_eq!(names(&sandbox, "named"), ["left_fox", "s0_fox"]);
}

#[test]
fn specimens_that_are_passed_over_are_named_and_can_be_picked() {
    let sandbox = Sandbox::with_foxes(2);
    let cloud = as_text(&fox(3).positions);
    for file in [
        "fox3.asc",
        "fox4.wrl",
        "fox5.nrrd",
        "fox1.wrl",
        "notes.txt",
        "old/fox6.ply",
        "\x1b[2J.fbx",
    ] {
        sandbox.write(&format!("scans/{file}"), &cloud);
    }
    let ended = sandbox.expect(0, &format!("run scans --out run --exclude old {QUICK}"));
    ended.says(&[
        "fox3.asc: beside scans of other",
        "fox4.wrl: isomush does not read",
        "fox5.nrrd: beside meshes",
        "\\x1b[2J",
    ]);
    ["fox1.wrl", "notes", "fox6", "\x1b"]
        .iter()
        .for_each(|it| ended.never_says(it));
    sandbox.expect(0, "add run scans --include fox[13].*");
    assert_eq!(names(&sandbox, "run"), ["fox1", "fox2", "fox3"]);
    (sandbox.expect(3, "add run scans --include fox")).says(&["leave none"]);
}

#[test]
fn a_name_is_found_however_its_accents_are_stored() {
    let sandbox = Sandbox::with_foxes(2);
    sandbox.write_scan("scans/ma\u{302}le.ply", &fox(3));
    sandbox.expect(
        0,
        &format!("run scans --out run --reference m\u{e2}le {QUICK}"),
    );
    sandbox.write("groups.csv", "m\u{e2}le,\u{e9}\nfox1,e\u{301}\nfox2,b\n");
    sandbox.expect(0, "export model run --groups groups.csv --out model");
    assert_eq!(sandbox.contents("model/groups").len(), 2 + 4);
    sandbox.expect(0, "remove run m\u{e2}le");
    assert_eq!(names(&sandbox, "run"), ["fox1", "fox2"]);
}
