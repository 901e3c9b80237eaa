//! The formats of the programs that place landmarks, and the gaps in their lists.

use isomush_formats::{PointList, read_point_lists, write_markups, write_tps};
use serde_json::{Value, json};

use crate::{assert_refused, samples};

const POSITIONS: [Option<[f64; 3]>; 3] = [Some([1.5, 2.0, -3.0]), None, Some([4.0, 5.0, 6.0])];

#[track_caller]
fn read(name: &str, bytes: impl AsRef<[u8]>) -> Vec<PointList> {
    read_point_lists(name, bytes.as_ref()).unwrap_or_else(|error| panic!("{name}: {error}"))
}

fn positions(lists: &[PointList]) -> Vec<Option<[f64; 3]>> {
    lists
        .iter()
        .flat_map(|list| &list.points)
        .map(|it| it.position)
        .collect()
}

#[test]
fn a_gap_stays_a_gap_in_every_format() {
    for (name, text, label) in samples::WITH_A_GAP {
        let lists = read(name, text);
        assert_eq!(positions(&lists), POSITIONS, "{name}");
        let last = lists.last().and_then(|list| list.points.last());
        assert_eq!(last.unwrap().label, label, "{name}");
        assert_eq!(lists[0].owner.among(|_| false), None, "{name}");
        assert_eq!(
            positions(&read("a.tps", write_tps("a", &lists))),
            POSITIONS,
            "{name}"
        );
        assert_eq!(
            positions(&read("a.mrk.json", write_markups(&lists))),
            POSITIONS,
            "{name}"
        );
    }
}

#[test]
fn specimens_are_chosen_by_id_or_image_and_scaled_each_on_its_own() {
    let text = "LM3=1\n1 2 3\nID=cat.ply\nSCALE=2\nLM3=1\n1 2 3\nIMAGE=C:\\a\\dog.tif\nID=1\nLM3=1\n1 2 3\nID=eel\n";
    let lists = read("a.tps", text);
    let owners = lists
        .iter()
        .map(|list| list.owner.among(|name| ["cat", "dog"].contains(&name)));
    assert!(owners.eq(["cat", "dog", "eel"].map(Some)));
    assert_eq!(
        positions(&lists)[..2],
        [Some([2.0, 4.0, 6.0]), Some([1.0, 2.0, 3.0])]
    );
    assert_eq!(write_tps("cat", &lists[..1]), b"LM3=1\n2 4 6\nID=cat\n");
}

#[test]
fn markups_keep_their_kind_and_descriptions_and_are_written_in_lps() {
    let point = json!({ "label": "a", "description": "a cusp", "position": [1, 2, 3] });
    let markup = |kind| json!({ "type": kind, "name": "rim", "coordinateSystem": "RAS", "measurements": [7], "controlPoints": [point] });
    let given = json!({ "markups": [markup("ClosedCurve"), markup("Plane")] });
    let written = write_markups(&read("a.mrk.json", given.to_string()));
    let written: Value = serde_json::from_slice(&written).unwrap();
    let point = json!({ "id": "1", "label": "a", "description": "a cusp", "position": [-1.0, -2.0, 3.0], "positionStatus": "defined",
        "associatedNodeID": "", "orientation": [-1.0, 0.0, 0.0, 0.0, -1.0, 0.0, 0.0, 0.0, 1.0], "selected": true, "locked": false, "visibility": true });
    let markup = |kind| json!({ "type": kind, "name": "rim", "coordinateSystem": "LPS", "controlPoints": [point] });
    assert_eq!(
        written["markups"],
        json!([markup("ClosedCurve"), markup("Fiducial")])
    );
}

#[test]
fn faults_are_named() {
    let amira = "# AmiraMesh 3D ASCII 2.0\ndefine Markers 2\nMarkers { float[3] Coordinates } @1\n@1\n1 2 3\n";
    for (name, text, cause) in [
        (
            "a.tps",
            "LM=1\n1 2\n",
            "line 2: the landmarks are in two dimensions",
        ),
        ("a.tps", "LM3=2\n1 2 3\n", "truncated"),
        ("a.tps", "LM3=2\n1 2 3\nID=a\n", "line 3: expected 1 more"),
        ("a.tps", "LM3=1\n1 2 3\n4 5 6\n", "line 3: expected no more"),
        (
            "a.tps",
            "LM3=1\n1 2 3\nID=a\nLM3=1\n1 2 3\n",
            "specimen 2 has no ID",
        ),
        (
            "a.tps",
            "LM3=1\n1 2 3\nID=a\nLM3=1\n1 2 3\nID=a\n",
            "two specimens",
        ),
        ("a.tps", "LM3=1\n1 2 3\nSCALE=0\n", "above zero"),
        (
            "a.pts",
            "Version 1.0\n2\nS0 1 2 3\n",
            "declares 2 points, but has 1",
        ),
        (
            "a.pp",
            "<PickedPoints>\n<point x='1' y='2' z='3'/>",
            "truncated",
        ),
        (
            "a.pp",
            "<PickedPoints>\n<point x='1' y='2'/>",
            "line 2: expected a number",
        ),
        ("a.pp", "<html></html>", "<PickedPoints>"),
        ("a.landmarkAscii", amira, "declares 2 markers"),
        (
            "a.landmarkAscii",
            "# AmiraMesh BINARY 2.1\n\0",
            "save them as ASCII",
        ),
        (
            "a.json",
            r#"[{"id":"a","coordinates":[1,2]}]"#,
            "not three numbers",
        ),
    ] {
        assert_refused(read_point_lists(name, text.as_bytes()), cause);
    }
}

#[test]
fn ntsys_has_specimens_or_landmarks_in_its_rows() {
    let numbers = "1.5 2 -3 -1 -1 -1\n4 5 6";
    let specimens = format!("\"a note\n1 2L 9 1 -1 DIM=3\nskull 1\nb.ply\n{numbers}\n{numbers}\n");
    let lists = read("a.nts", &specimens);
    assert_eq!(positions(&lists), [POSITIONS; 2].concat());
    assert_eq!(
        Vec::from_iter(lists.iter().map(|it| &it.owner.names[0])),
        ["skull 1", "b"]
    );
    assert_eq!(
        positions(&read("a.txt", format!("1 3 3 1 -1 dim=3\n{numbers}\n"))),
        POSITIONS
    );
    assert_refused(
        read_point_lists("a.nts", b"1 3 3 0 DIM=3\n1 2 3\n"),
        "truncated",
    );
    assert_refused(
        read_point_lists("a.nts", b"1 1 4 0 DIM=2\n1 2 3 4\n"),
        "three dimensions",
    );
}

#[test]
fn vertex_numbers_stand_for_positions() {
    let mesh = isomush_formats::RawMesh::new(vec![[4.0, 5.0, 6.0], [1.5, 2.0, -3.0]], Vec::new());
    for text in [
        "label,vertex\na,1\nb,NA\nc,0\n",
        "label,vertex\na,1\nb,NA\nc,0\nTotal,1\n",
        "Vertex ID\n1\n-1\n0\n",
    ] {
        let mut lists = read("a.csv", text);
        lists[0].place_vertices(&mesh).unwrap();
        assert_eq!(positions(&lists), POSITIONS, "{text}");
    }
    assert_refused(
        read("a.csv", "vertex\n2\n")[0].place_vertices(&mesh),
        "vertex 2",
    );
}

#[test]
fn slicers_defaults_are_ours() {
    let fcsv = |version| {
        format!("# Markups fiducial file version = {version}\n1,1,2,3,0,0,0,1,1,1,0,a,,\n")
    };
    let spaces = ["4.10", "4.11", "5.6"].map(|it| read("a.fcsv", fcsv(it))[0].space.unwrap());
    use isomush_formats::Space::{Lps, Ras};
    assert_eq!(spaces, [Ras, Lps, Lps]);
    let points = json!([{"position": [1.5, 2, -3]}, {"label": "later"}, {"position": [4, 5, 6]}]);
    let lists = read(
        "a.mrk.json",
        json!({"markups": [{"controlPoints": points}]}).to_string(),
    );
    assert_eq!(positions(&lists), POSITIONS);
}
