//! Point clouds.

use isomush_formats::{Contents, FormatError, RawMesh, expansion, read_scan};

use crate::assert_refused;
use crate::encodings::gzip;
use crate::scan_samples::{POINTS, clouds};

fn read(name: &str, bytes: impl AsRef<[u8]>) -> Result<Contents, FormatError> {
    read_scan(name, bytes.as_ref(), &|_| None, None)
}

#[test]
fn every_encoding_gives_the_same_points_in_order() {
    let expected = Ok(Contents::Cloud(RawMesh::new(POINTS.into(), Vec::new())));
    for (name, bytes) in clouds() {
        assert_eq!(read(&name, &bytes), expected, "{name}");
        assert_eq!(
            read(&format!("{name}.gz"), gzip(&bytes)),
            expected,
            "{name}"
        );
    }
}

#[test]
fn a_point_that_a_sensor_missed_keeps_its_number() {
    let Ok(Contents::Cloud(cloud)) = read("a.xyz", "NA NA NA\n1 2 3\n") else {
        panic!("not read as a cloud");
    };
    assert!(cloud.positions[0][0].is_nan());
    assert_eq!(cloud.positions[1], [1.0, 2.0, 3.0]);
}

#[test]
fn faults_are_named() {
    let pcd = |points: u64, rest: &str| format!("FIELDS x y z\nPOINTS {points}\nDATA {rest}");
    for (name, text, cause) in [
        ("a.xyz", String::new(), "empty"),
        ("a.xyz", "just words\n".into(), "no vertices"),
        (
            "a.xyz",
            "1 2 3\n4 5\n6 7 8\n".into(),
            "line 2: expected 3 values",
        ),
        ("a.xyz", "1 2 3\n4 5".into(), "truncated"),
        ("a.pts", "3\n1 2 3\n4 5 6\n".into(), "truncated"),
        ("a.pts", "Version 1.0\n1\nS0 1 2 3\n".into(), "landmarks"),
        (
            "a.xyz",
            "Point ID X Y Z Return No\n1 2 3 4 5\n".into(),
            "7 words for 5 columns",
        ),
        (
            "a.xyz",
            "1 two 3\n4 5 6\n".into(),
            "line 1: expected a number",
        ),
        (
            "a.xyz",
            "#NUM! 2 3\n4 5 6\n".into(),
            "line 1: expected a number",
        ),
        ("a.xyz", "1,234 2 3\n".into(), "ambiguous"),
        ("a.xyz", "\x01\0\x02\x03\x04\x05 a".into(), "binary"),
        (
            "a.pcd",
            "FIELDS x y\nPOINTS 1\nDATA ascii\n1 2\n".into(),
            "no x, y and z",
        ),
        ("a.pcd", pcd(2, "ascii\n1 2 3\n"), "truncated"),
        ("a.pcd", pcd(1, "ascii\n1 2 3\n4 5 6\n"), "more points"),
        ("a.pcd", pcd(2, "binary\nshort"), "truncated"),
        ("a.pcd", pcd(1 << 40, "binary\n"), "too large"),
        (
            "a.pcd",
            pcd(1, "binary_compressed\n\x02\0\0\0\x0c\0\0\0\x20\x09"),
            "damaged",
        ),
    ] {
        assert_refused(read(name, text), cause);
    }
}

#[test]
fn what_a_file_unpacks_to_is_measured() {
    let packed = gzip(&vec![b' '; 3_000_000]);
    assert_eq!(expansion("a.xyz.gz", &packed).unwrap().bytes, 3_000_000);
    assert_refused(expansion("a.ply.gz", &packed[..100]), "truncated");
    let header = b"FIELDS x y z\nPOINTS 1000\nDATA binary_compressed\n";
    assert_eq!(expansion("a.pcd", header).unwrap().bytes, 12_000);
    let pieces = b"<Piece NumberOfPoints=\"70\"/><Piece NumberOfPoints='5'/>";
    assert_eq!(expansion("a.vtp", pieces).unwrap().vertices, 75);
}

#[test]
fn a_column_of_row_numbers_is_not_x() {
    let rows = |first: fn(u32) -> u32| {
        String::from_iter((0..50).map(|at| format!("{} {at}.5 2 3\n", first(at))))
    };
    let first_x = |text: String| match read("a.xyz", text) {
        Ok(Contents::Cloud(cloud)) => cloud.positions[0][0],
        other => panic!("{other:?}"),
    };
    assert_eq!(
        [first_x(rows(|at| at + 1)), first_x(rows(|at| 7 * at % 50))],
        [0.5; 2]
    );
    assert_eq!(
        first_x(rows(|at| 9 + at / 10)),
        9.0,
        "a grid's lines are no count"
    );
}
