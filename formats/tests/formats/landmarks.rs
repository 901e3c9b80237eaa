//! Landmarks, in and out.

use isomush_formats::{
    Landmark, LandmarksKind, Space, landmarks_name, read_landmarks, write_landmarks_csv,
};

use crate::{assert_refused, samples};

fn landmark(scan: Option<&str>, label: &str, space: Option<Space>) -> Landmark {
    Landmark {
        scan: scan.map(str::to_owned),
        label: label.to_owned(),
        position: [0.1, -2e-9, 1234.5],
        space,
    }
}

#[test]
fn every_spelling_gives_the_same_points() {
    for (name, text) in samples::LANDMARKS {
        let landmarks =
            read_landmarks(name, text.as_bytes()).unwrap_or_else(|error| panic!("{name}: {error}"));
        let points: Vec<_> = landmarks
            .iter()
            .map(|landmark| (landmark.label.as_str(), landmark.position_in(Space::Lps)))
            .collect();
        assert_eq!(
            points,
            [("nose", [1.5, 2.0, -3.0]), ("left ear", [4.0, 5.0, 6.0])],
            "{name}"
        );
        assert_eq!(
            landmarks[0].scan.as_deref(),
            (name == "scans.csv").then_some("cat"),
            "{name}"
        );
    }
}

#[test]
fn only_slicer_points_turn_with_the_mesh() {
    assert_eq!(
        landmark(None, "a", None).position_in(Space::Ras),
        [0.1, -2e-9, 1234.5]
    );
    assert_eq!(
        landmark(None, "a", Some(Space::Lps)).position_in(Space::Ras),
        [-0.1, 2e-9, 1234.5]
    );
}

#[test]
fn unlabelled_points_are_numbered_on_each_scan_gaps_included() {
    let landmarks = read_landmarks("a.csv", b"scan,x,y,z\na,1,2,3\nb,NA,NA,NA\nb,1,2,3\n").unwrap();
    assert_eq!(
        landmarks
            .iter()
            .map(|landmark| landmark.label.as_str())
            .collect::<Vec<_>>(),
        ["1", "2"]
    );
}

#[test]
fn csv_keeps_names_as_text_and_every_digit() {
    let landmarks =
        ["=1+1", "# a", "a, \"b\"; c", "Schädel"].map(|name| landmark(Some(name), name, None));
    let file = write_landmarks_csv(&landmarks);
    assert!(file.starts_with(b"scan,label,x,y,z\n'=1+1,'=1+1,"));
    assert_eq!(read_landmarks("a.csv", &file).unwrap(), landmarks);
    assert!(write_landmarks_csv(&[landmark(None, "a", None)]).starts_with(b"label,x,y,z\na,0.1,"));
}

#[test]
fn doubtful_files_are_refused() {
    for (name, text, cause) in [
        ("a.csv", "a;1.234;2,5;3\n", "\"1.234\" is ambiguous"),
        (
            "a.csv",
            "label,x,y,z\n\n\na,1,5,2,5,3,5\n",
            "line 4: expected 4 columns, found 7",
        ),
        ("a.csv", "a,1,2,3\nb,1,,3\n", "line 2: expected a number"),
        (
            "a.csv",
            "a,1,2,3\nb,1,2,3\nc;1;2;3\n",
            "line 3: expected a number",
        ),
        ("a.csv", "a,1,2,3\nb,inf,2,3\n", "finite"),
        ("a.csv", "a,1,2,3\na,4,5,6\n", "twice"),
        (
            "a.csv",
            "scan,x1,y1,z1,x2,y2,z2\na,1,2,3,4,5,6\n",
            "a row of its own",
        ),
        ("a.csv", "label,x,y,z\n", "no landmark"),
        (
            "a.fcsv",
            "# CoordinateSystem = 2\na,1,2,3\n",
            "coordinate system",
        ),
        (
            "a.mrk.json",
            r#"{"markups":[{"controlPoints":[{"position":[1,2]}]}]}"#,
            "not three numbers",
        ),
        ("a.mrk.json", r#"{"markups":["#, "truncated"),
    ] {
        assert_refused(read_landmarks(name, text.as_bytes()), cause);
    }
}

#[test]
fn a_file_of_landmarks_is_named_after_its_scan() {
    for (path, kind) in [
        ("a/Cat.1.MRK.json", LandmarksKind::Usual),
        ("Cat.1.landmarkAscii", LandmarksKind::Foreign),
        ("Cat.1.json", LandmarksKind::Generic),
    ] {
        assert_eq!(landmarks_name(path), Some(("Cat.1".to_owned(), kind)));
    }
    assert_eq!(
        [landmarks_name("._a.csv"), landmarks_name("a.ply")],
        [None, None]
    );
}
