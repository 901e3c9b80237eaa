//! The commands of `docs/tutorial.md`, as they are printed there.

use isomush_formats::read_landmarks;

use crate::sandbox::Sandbox;

#[test]
fn the_tutorial_puts_landmarks_on_every_scan_and_finds_the_difference() {
    let sandbox = Sandbox::new();
    let blocks = include_str!("../../docs/tutorial.md")
        .split("```sh")
        .skip(1);
    let lines = blocks.flat_map(|block| block.split("```").next().unwrap().trim().lines());
    for line in lines {
        if line.starts_with("isomush review") {
            let mut server = sandbox.spawn(line.trim_start_matches("isomush "));
            assert!(server.first_output().contains("http://127.0.0.1:"));
            continue;
        }
        sandbox.expect(
            0,
            line.strip_prefix("isomush ").expect("only isomush is run"),
        );
    }
    let read =
        |name: &str| read_landmarks(name, &std::fs::read(sandbox.path(name)).unwrap()).unwrap();
    let (given, table) = (read("demo/fox1-landmarks.csv"), read("landmarks.csv"));
    assert_eq!(table.len(), 6 * given.len());
    assert_eq!(read("landmarks/fox1.csv"), given);
    assert_eq!(
        read("landmarks/fox6.csv").last().unwrap().position,
        table.last().unwrap().position
    );
    assert!(sandbox.path("report.html").exists() && sandbox.path("demo/report.html").exists());
    let groups = std::fs::read_to_string(sandbox.path("model/groups.csv")).unwrap();
    let (pair, p) = groups.trim_end().rsplit_once(',').unwrap();
    assert!(pair.starts_with("a,b,distance,p\nfed,lean,"), "{groups}");
    assert!(p.parse::<f64>().unwrap() < 0.01, "{groups}");
    let p = &crate::verdicts::column(&sandbox, "model/regression.csv", "p")["age"];
    assert!(p.parse::<f64>().unwrap() < 0.01, "{p}");
    assert_eq!(sandbox.contents("mended-model/aligned").len(), 15);

    sandbox
        .expect(0, "demo --out demo")
        .says(&["Nothing to do"]);
    sandbox.write("demo/scans/fox2.ply", "my own");
    sandbox
        .expect(5, "demo --out demo")
        .says(&["fox2.ply exists"]);
}
