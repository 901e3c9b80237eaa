//! Good files, however they are spelt, give the file's own vertices.

use isomush_formats::{RawMesh, Space, scan_name};

use crate::encodings::{Shape, gzip};
use crate::{read, samples};

pub(crate) fn tent() -> RawMesh {
    let positions = Shape::tent()
        .points
        .iter()
        .map(|point| point.map(f64::from))
        .collect();
    RawMesh::new(positions, vec![[0, 1, 2], [0, 2, 3], [1, 0, 4]])
}

fn sample(name: &str) -> Vec<u8> {
    samples::all()
        .into_iter()
        .find(|(other, _)| other == name)
        .unwrap()
        .1
}

#[test]
fn every_format_reads_plain_and_gzipped_in_any_letter_case() {
    for (name, bytes) in Shape::tent().files() {
        assert_eq!(read(&name, &bytes), Ok(tent()), "{name}");
        assert_eq!(
            read(&format!("{name}.gz").to_uppercase(), gzip(&bytes)),
            Ok(tent()),
            "{name}"
        );
    }
}

#[test]
fn quirks_of_exporters_change_nothing() {
    for (name, text) in samples::tents() {
        assert_eq!(read(name, text), Ok(tent()), "{name}");
    }
}

#[test]
fn encodings_and_line_ends_change_nothing() {
    for (name, text) in Shape::tent().text_files() {
        let marked = format!("\u{feff}{text}");
        let forms: [Vec<u8>; 11] = [
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
            text.replace('\n', " \t\n\n").into(),
            text.trim_end().into(),
            marked.clone().into(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            marked
                .chars()
                .flat_map(|letter| u32::from(letter).to_le_bytes())
                .collect(),
            text.chars()
                .flat_map(|letter| u32::from(letter).to_be_bytes())
                .collect(),
        ];
        for (form, bytes) in forms.iter().enumerate() {
            assert_eq!(read(&name, bytes), Ok(tent()), "{name}, form {form}");
        }
    }
}

#[test]
fn a_shift_jis_name_that_ends_in_a_backslash_swallows_no_vertex() {
    assert_eq!(
        read("a.obj", [b"g \x95\\\n", &sample("text.obj")[..]].concat()),
        Ok(tent())
    );
}

#[test]
fn binary_ply_may_start_with_the_byte_of_a_line_feed() {
    for end in ["\n", "\r\n", "\r"] {
        let header = "ply\nformat binary_big_endian 1.0\nelement vertex 3\nproperty uchar x\nproperty short y\nproperty char z\n\
                      element face 1\nproperty list uchar uchar vertex_indices\nend_header\n";
        let file = [
            header.replace('\n', end).as_bytes(),
            b"\n\x01\0\xff\0\0\0\0\x01\0\0\0\x03\0\x01\x02",
        ]
        .concat();
        assert_eq!(
            read("a.ply", file).unwrap().positions[0],
            [10.0, 256.0, -1.0]
        );
    }
}

#[test]
fn binary_stl_may_be_padded_or_uncounted() {
    let mut file = Shape::tent().binary_stl();
    assert_eq!(read("a.stl", [&file[..], &[0; 100]].concat()), Ok(tent()));
    file[80] = 0;
    assert_eq!(read("a.stl", file), Ok(tent()));
}

#[test]
fn pieces_follow_one_another() {
    let text = String::from_utf8(sample("text.vtp")).unwrap();
    let piece = &text[text.find("<Piece").unwrap()..text.find("</PolyData>").unwrap()];
    let mesh = read(
        "a.vtp",
        text.replace(
            piece,
            &format!("{piece}<Piece/>{}", piece.replace("Polys", "Strips")),
        ),
    )
    .unwrap();
    assert_eq!(mesh.positions, tent().positions.repeat(2));
    assert_eq!(mesh.triangles[3..], [[5, 6, 7], [7, 6, 8], [6, 5, 9]]);
}

#[test]
fn vertices_that_are_not_numbers_keep_their_places() {
    let mesh = read(
        "a.obj",
        "v nan -nan(ind) 1.#QNAN0\nv -1.#INF 0 0\nv 0 1 0\nf 1 2 3\n",
    )
    .unwrap();
    assert!(mesh.positions[0].iter().all(|value| value.is_nan()));
    assert_eq!(
        mesh.positions[1..],
        [[f64::NEG_INFINITY, 0.0, 0.0], [0.0, 1.0, 0.0]]
    );
}

#[test]
fn slicer_says_which_way_the_axes_point() {
    let field = "<FieldData><Array type='String' Name='SPACE' format='ascii'>82 65 83 0</Array></FieldData><Piece";
    for (name, from, to) in [
        ("text.ply", "element", "comment SPACE=RAS\nelement"),
        ("text.obj", "v", "# 3D Slicer output. SPACE=RAS\nv"),
        ("text.stl", "solid a", "solid SPACE=RAS"),
        ("text.vtk", "\n\n", "\n3D Slicer output. SPACE=RAS\n"),
        ("text.vtp", "<Piece", field),
    ] {
        let text = String::from_utf8(sample(name))
            .unwrap()
            .replacen(from, to, 1);
        assert_eq!(
            read(name, text),
            Ok(RawMesh {
                space: Space::Ras,
                ..tent()
            }),
            "{name}"
        );
    }
    let mut file = Shape::tent().binary_stl();
    file[..9].copy_from_slice(b"SPACE=RAS");
    assert_eq!(read("a.stl", file).unwrap().space, Space::Ras);
}

#[test]
fn a_scan_is_named_after_its_file() {
    assert_eq!(scan_name("a.b/cat 1.2.PLY.gz").as_deref(), Some("cat 1.2"));
    for path in [
        "a/._cat.ply",
        ".cat.obj",
        ".stl",
        "cat.mtl",
        "cat.gz",
        "cat.ply/notes",
        "ply",
    ] {
        assert_eq!(scan_name(path), None, "{path}");
    }
}

#[test]
fn brain_surfaces_are_read_in_ras() {
    let expected = RawMesh {
        space: isomush_formats::Space::Ras,
        ..RawMesh::new(crate::scan_samples::POINTS.into(), vec![[0, 1, 2]])
    };
    for (name, bytes) in crate::scan_samples::surfaces() {
        assert_eq!(read(&name, &bytes).as_ref(), Ok(&expected), "{name}");
        assert!(read(&name, &bytes[..bytes.len() - 9]).is_err(), "{name}");
    }
    crate::assert_refused(read("a.gii", "<GIFTI></GIFTI>"), "no points");
}

#[test]
fn gifti_text_is_read_in_the_order_in_which_its_triangles_join() {
    let file = |points: &str, triangles: &str| {
        let array = |intent: &str, rows: usize, text: &str| {
            format!(
                "<DataArray Intent='NIFTI_INTENT_{intent}' Dim0='{rows}' Dim1='3' Encoding='ASCII' \
                 ArrayIndexingOrder='ColumnMajorOrder'><Data>{text}</Data></DataArray>"
            )
        };
        format!(
            "<GIFTI>{}{}</GIFTI>",
            array("POINTSET", 6, points),
            array("TRIANGLE", 8, triangles)
        )
    };
    let points = [
        [1, 0, 0],
        [0, 2, 0],
        [0, 0, 3],
        [-1, 0, 0],
        [0, -2, 0],
        [0, 0, -3],
    ];
    let triangles = [
        [0, 1, 2],
        [1, 3, 2],
        [3, 4, 2],
        [4, 0, 2],
        [1, 0, 5],
        [3, 1, 5],
        [4, 3, 5],
        [0, 4, 5],
    ];
    let by_rows =
        |all: &[[i32; 3]]| String::from_iter(all.as_flattened().iter().map(|it| format!("{it} ")));
    let by_columns = |all: &[[i32; 3]]| {
        String::from_iter((0..3).flat_map(|at| all.iter().map(move |it| format!("{} ", it[at]))))
    };
    for text in [
        file(&by_rows(&points), &by_rows(&triangles)),
        file(&by_columns(&points), &by_columns(&triangles)),
    ] {
        let mesh = isomush_formats::read_mesh("a.gii", text.as_bytes(), &|_| None).unwrap();
        assert_eq!(mesh.positions, points.map(|it| it.map(f64::from)));
        assert_eq!(mesh.triangles, triangles.map(|it| it.map(|it| it as u32)));
    }
}
