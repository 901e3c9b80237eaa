//! Results that go to a bucket, in shares, and after a kill.

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::mock_s3::{Fault, MockS3};
use crate::sandbox::{QUICK, Sandbox};

const COMMANDS: [&str; 8] = [
    "export meshes run --out OUT/meshes",
    "export meshes run --from fox1 --out OUT/own",
    "export universe run --out OUT/universe",
    "export maps run --pairs pairs.txt --out OUT/maps",
    "export arrays run --out OUT/arrays",
    "export model run --out OUT/model",
    "transfer run --from fox1 --landmarks points.csv --out OUT/points",
    "report run --out OUT/report.html",
];

fn matched() -> Sandbox {
    let sandbox = Sandbox::with_foxes(4);
    sandbox.expect(0, &format!("run scans --out run {QUICK}"));
    let [x, y, z] = crate::sandbox::fox(1).positions[0];
    sandbox.write("points.csv", format!("label,x,y,z\nnose,{x},{y},{z}\n"));
    sandbox.write("pairs.txt", "fox1 fox2\nfox2 fox3\nfox3 fox4\n");
    sandbox
}

fn results(server: &MockS3) -> BTreeMap<PathBuf, Vec<u8>> {
    let below =
        |(key, bytes): (&String, &Vec<u8>)| Some((key.strip_prefix("out/")?.into(), bytes.clone()));
    server.state().objects.iter().filter_map(below).collect()
}

fn to_bucket(server: &MockS3, command: &str) -> String {
    format!(
        "{} {}",
        server.variables(),
        command.replace("OUT", "s3://study/out")
    )
}

#[test]
fn a_bucket_gets_the_same_bytes_as_a_folder_and_keeps_them() {
    let (sandbox, server) = (matched(), MockS3::start());
    for command in COMMANDS {
        sandbox.expect(0, &command.replace("OUT", "out"));
        let command = to_bucket(&server, command);
        sandbox.expect(0, &command);
        sandbox
            .expect(5, &command)
            .says(&["s3://study/out/", "--force"]);
        sandbox.expect(0, &format!("{command} --force"));
    }
    assert!(results(&server) == sandbox.contents("out"));
    assert!(!sandbox.path("s3:").exists());
}

#[test]
fn an_export_that_broke_off_is_finished_unless_a_file_is_not_its_own() {
    let (sandbox, server) = (matched(), MockS3::start());
    sandbox.expect(0, &COMMANDS[0].replace("OUT", "out"));
    let command = to_bucket(&server, COMMANDS[0]);
    server.fail("out/meshes/fox3.ply", Fault::Refuse(400, "Unheard"));
    sandbox.expect(1, &command).says(&["fox3.ply"]);
    server.state().faults.clear();
    server.put("out/meshes/fox2.ply", "somebody else's");
    sandbox.expect(5, &command).says(&["fox2.ply"]);
    server.state().objects.remove("out/meshes/fox2.ply");
    sandbox.expect(0, &command);
    assert!(results(&server) == sandbox.contents("out"));
}

#[test]
fn shards_make_the_whole() {
    let (sandbox, server) = (matched(), MockS3::start());
    for command in &COMMANDS[..7] {
        sandbox.expect(0, &command.replace("OUT", "out"));
        for shard in [2, 0, 1] {
            assert!(results(&server).len() < sandbox.contents("out").len() || shard == 1);
            sandbox.expect(
                0,
                &format!("{} --shard {shard}/3", to_bucket(&server, command)),
            );
        }
    }
    assert!(results(&server) == sandbox.contents("out"));
    sandbox
        .expect(2, "export meshes run --out more --shard 3/3")
        .says(&["from 0"]);
}
