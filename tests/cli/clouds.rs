//! Point clouds as scans.

use isomush_formats::{Appearance, RawMesh, read_mesh_with_appearance, write_ply};
use isomush_geometry::synthetic::{Creature, Species, Specimen};

use crate::sandbox::{QUICK, Sandbox, relative_error};

const POINTS: usize = 3000;

pub(crate) fn dense_fox(seed: u64) -> Specimen {
    Creature::new(Species::Fox, 0).scan(seed, POINTS)
}

pub(crate) fn as_text(points: &[[f64; 3]]) -> String {
    points
        .iter()
        .map(|[x, y, z]| format!("{x} {y} {z}\n"))
        .collect()
}

#[test]
fn clouds_match_a_mesh_in_their_own_point_numbers() {
    let (sandbox, foxes) = (Sandbox::new(), [1, 2, 3, 4].map(dense_fox));
    let painted = Appearance {
        colours: Some(vec![[200, 10, 30]; POINTS]),
        ..Appearance::default()
    };
    let cloud = RawMesh::new(foxes[1].positions.clone(), Vec::new());
    sandbox.write_scan("scans/fox0.ply", &foxes[0]);
    sandbox.write("scans/fox1.ply", write_ply(&cloud, &painted));
    sandbox.write(
        "scans/fox2.xyz",
        as_text(&foxes[2].positions) + "nan nan nan\n",
    );
    let header = format!("FIELDS x y z\nPOINTS {POINTS}\nDATA ascii\n");
    sandbox.write("later/fox3.pcd", header + &as_text(&foxes[3].positions));
    sandbox.expect(0, &format!("run scans --out run {QUICK}"));
    sandbox.expect(0, "add run later");

    sandbox.write("pairs.txt", "fox0 fox1\nfox1 fox2\nfox2 fox3\n");
    sandbox.expect(0, "export maps run --pairs pairs.txt --out maps");
    for (from, to) in [(0, 1), (1, 2), (2, 3)] {
        let map = sandbox.indices(&format!("maps/fox{from}__fox{to}.txt"));
        assert_eq!(&map[POINTS..], &[-1][..usize::from(from == 2)]);
        let error = relative_error(&map[..POINTS], &foxes[from], &foxes[to]);
        assert!(error < 0.1, "fox{from} to fox{to}: {error}");
    }
    sandbox.expect(0, "transfer run --from fox1 --colours --out painted");
    let bytes = std::fs::read(sandbox.path("painted/fox3.ply")).unwrap();
    let (_, found) = read_mesh_with_appearance("a.ply", &bytes, &|_| None).unwrap();
    assert_eq!(found.colours, painted.colours);
    let inspected = sandbox.expect(0, "inspect later");
    inspected
        .says(&["3000 vertices", "a point cloud"])
        .never_says("unreferenced");
}
