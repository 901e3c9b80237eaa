//! Which files count as scans, and what they are called.

use crate::clouds::as_text;
use crate::images::image;
use crate::sandbox::{QUICK, Sandbox, fox};

fn names(sandbox: &Sandbox, run: &str) -> Vec<String> {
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
