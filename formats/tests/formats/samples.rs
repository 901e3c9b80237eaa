//! Files with the quirks of real exporters. They are also the fuzzers' seeds.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use crate::encodings::{Shape, gzip};
use crate::scan_samples;

const POINTS: &str = "0 0 0\n1 0 0\n1 1 0\n0 1 0\n.5 .5 -2.25\n";
const XYZ: &str = "property float x\nproperty float y\nproperty float z\n";

/// The points of the tent, packed by xz.
const XZ_POINTS: &str = "AQAAADwAAAAAAAAATAAAAA==/Td6WFoAAAFpIt42AgAhAQwAAACPmEGc4AA7ABRdAABszlCv9umF/ZxdlWNDeXKP2sAAAFZ56hsAASw8AqLYNpBCmQ0BAAAAAAFZWg==";

/// Other ways to write [`Shape::tent`].
pub(crate) fn tents() -> Vec<(&'static str, String)> {
    let with = |suffix: &str| POINTS.replace('\n', &format!(" {suffix}\n"));
    let faces = "4 0 1 2 3\n3 1 0 4\n";
    let ply = format!("ply\nformat ascii 1.0\nelement vertex 5\n{XYZ}");
    let ply_faces = "element face 2\nproperty list uchar int vertex_index\n";
    let vtk = format!(
        "# vtk DataFile Version 3.0\nASCII\nascii\ndataset polydata\nFIELD f 3\nNULL_ARRAY\nn 1 2 string\na\n\nb 1 2 bit\n0 1\npoints 5 double\n{POINTS}"
    );
    let ascii = |values: &str| format!("format='ascii'>{values}");
    let xz = [
        format!("format='binary'>{XZ_POINTS}"),
        ascii("0 1 2 3 1 0 4"),
        ascii("4 7"),
    ];
    let stl = Shape::tent()
        .text_files()
        .into_iter()
        .find(|(name, _)| name == "text.stl")
        .unwrap()
        .1;
    vec![
        ("faces-first.ply", format!("ply\nformat ascii 1.0\nMade by hand\n{ply_faces}property char flag\nelement vertex 5\n{XYZ}element edge 1\nproperty int a\nend_header\n4 0 1 2 3 -1\n3 1 0 4 0\n{POINTS}7\n")),
        ("wrapped.ply", format!("{ply}{ply_faces}end_header\n{}4 0 1\n2 3 3 1 0 4", POINTS.replace('\n', " "))),
        ("absent-list.ply", format!("{ply}property list uchar int neighbours\n{ply_faces}end_header\n{POINTS}{faces}\x1a")),
        ("strips.ply", format!("{ply}element tristrips 1\nproperty list int int vertex_indices\nend_header\n{POINTS}12 0 1 2 -1 0 2 3 -1 1 0 4 -1\n")),
        ("painted.ply", format!("{ply}property uchar red\nproperty uchar green\nproperty uchar blue\nproperty float s\nproperty float t\ncomment TextureFile a b.png\n{ply_faces}end_header\n{}{faces}", with("255 0 51 0.25 0.5"))),
        ("glued.off", format!("OFF5 2 0\n{POINTS}{faces}")),
        ("bare.off", format!("# no keyword\n5 2\n\n{}4 0 1 2 3 0.5 0.5 0.5 1\n3 1 0 4 # last\n", with("# point"))),
        ("painted.off", format!("STCNOFF\n5\n2\n0\n{}{faces}", with("0 0 1 255 0 51 255 0.25 0.5"))),
        ("homogeneous.off", format!("4nOFF\n3\n5 2 0\n0 0 0 1\n2 0 0 2\n1 1 0 1\n0 1 0 1\n1 1 -4.5 2\n{faces}")),
        ("one-line.off", format!("OFF\n5 2 0\n{}", (POINTS.to_owned() + faces).replace('\n', " "))),
        ("misnamed.obj", format!("OFF\n5 2 0\n{POINTS}{faces}")),
        ("quirks.obj", "# C:\\scans\\\nv 0 0 0 1\nv +1. 0 0\nvn 0 0 1\nv 1 1D0 0 # c\nv 0 .1e+001 0\nl 1 2\np 1\ng \\\nf -4//1 -3// \\\n -2/9/1 -1\nf 2 1 5\n\tv 0,5 0,500 \u{2212}2.25".to_owned()),
        ("painted.obj", format!("mtllib a.mtl\nusemtl m\nvt 0.25 0.5\n{}f 1/1 2/1 3/1 4/-1\nf 2/1 1/1 5/1\nnewmtl m\nmap_Kd -s 1 1 1 -clamp on a b.png\n", with("1 0 0.2").lines().map(|line| format!("v {line}\n")).collect::<String>())),
        ("two-solids.stl", stl.replacen("endfacet\n", "endfacet\nendsolid\nsolid vertex loop\n", 1).replacen("vertex 0 0", "vertex -0 0", 1).to_uppercase()),
        ("one-line.stl", stl.replace('\n', " ")),
        ("strips.vtk", format!("{vtk}METADATA\nCOMPONENT_NAMES\n\ny\n\nINFORMATION 0\n\nLINES 1 3\n2 0 1\nPOLYGONS 1 4\n3 0 1 2\nTRIANGLE_STRIPS 2 8\n3 0 2 3\n3 1 0 4\nPOINT_DATA 5\nanything")),
        ("mixed-grid.vtk", format!("# vtk DataFile Version 2.0\nt\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 5 float\n{POINTS}CELLS 4 19\n1 0\n4 0 1 2 4\n4 0 1 2 3\n6 1 0 4 2 2 2\nCELL_TYPES 4\n1 10 9 22\n")),
        ("xz.vtp", Shape::tent().vtp_markup("compressor='vtkLZMADataCompressor'", xz) + "</VTKFile>"),
        ("grid.vtu", format!("<VTKFile type='UnstructuredGrid'><UnstructuredGrid><Piece NumberOfPoints='5' NumberOfCells='2'><Points><DataArray>{POINTS}</DataArray></Points><Cells><DataArray Name='connectivity'>0 1 2 3 1 0 4</DataArray><DataArray Name='offsets'>4 7</DataArray><DataArray Name='types'>9 5</DataArray></Cells></Piece></UnstructuredGrid></VTKFile>")),
        ("embedded.gltf", tent_gltf().to_string()),
    ]
}

/// Positions with a fourth value between them, the last one sparse; then the indices.
pub(crate) fn tent_buffer() -> Vec<u8> {
    let reals = [
        0., 0., 0., 9., 1., 0., 0., 9., 1., 1., 0., 9., 0., 1., 0., 9., 7., 7., 7., 9., 0.5, 0.5,
        -2.25_f32,
    ];
    reals
        .iter()
        .flat_map(|value| value.to_le_bytes())
        .chain([0, 1, 2, 3, 1, 0, 4])
        .collect()
}

/// A fan and a triangle that share their vertices.
pub(crate) fn tent_gltf() -> Value {
    let uri = format!(
        "data:application/octet-stream;base64,{}",
        BASE64_STANDARD.encode(tent_buffer())
    );
    let primitive = |indices, mode| json!({ "attributes": { "POSITION": 0 }, "indices": indices, "mode": mode });
    let indices = |offset, count| json!({ "bufferView": 1, "byteOffset": offset, "componentType": 5121, "count": count, "type": "SCALAR" });
    let sparse = json!({ "count": 1, "indices": { "bufferView": 1, "byteOffset": 18, "componentType": 5121 }, "values": { "bufferView": 1 } });
    json!({
        "asset": { "version": "2.0" },
        "scenes": [{ "nodes": [0] }, {}],
        "nodes": [{ "children": [1], "scale": [1, 1, 1], "rotation": [0, 0, 0, 1] }, { "mesh": 0 }],
        "meshes": [{ "primitives": [primitive(1, 6), primitive(2, 4), primitive(2, 1)] }],
        "buffers": [{ "byteLength": 99, "uri": uri }],
        "bufferViews": [{ "buffer": 0, "byteLength": 80, "byteStride": 16 }, { "buffer": 0, "byteOffset": 80, "byteLength": 19 }],
        "accessors": [{ "bufferView": 0, "componentType": 5126, "count": 5, "type": "VEC3", "sparse": sparse }, indices(12, 4), indices(16, 3)],
    })
}

/// The landmarks `nose` at (1.5, 2, -3) and `left ear` at (4, 5, 6), in LPS.
pub(crate) const LANDMARKS: [(&str, &str); 12] = [
    (
        "plain.csv",
        "label,x,y,z\nnose,1.5,2,-3\nleft ear,4,5,6\nTotal,5.5,7,3\n",
    ),
    (
        "bare.csv",
        "nose, 1.5, 2, -3\n\n# a note\n\"left ear\", 4, 5, 6",
    ),
    ("label-last.csv", "1.5,2,-3,nose\n4,5,6,left ear\n"),
    (
        "german.csv",
        "sep=;\nMessung;;;\nPunkt;X (mm);Y (mm);Z (mm)\nnose;1,500;2,0;-3\n;;;\nleft ear;4;5;6\n",
    ),
    (
        "shuffled.csv",
        "pos_z\tnote\tpos_y\tpos_x\tName\n-3\ta, b\t2\t1.5\tnose\nNA\t\tNA\tNA\ttail\n6\t\t5\t4\tleft ear\n",
    ),
    ("spaces.txt", "nose  1,5 2,0 -3\n\"left ear\" 4 5 6\n"),
    (
        "table.csv",
        "label,r,a,s,defined\nnose,-1.5,-2,-3,1\nleft ear,-4,-5,6,1\n",
    ),
    (
        "scans.csv",
        "specimen,landmark,x,y,z\ncat.ply,nose,1.5,2,-3\ndog,left ear,4,5,6\n",
    ),
    (
        "old.fcsv",
        "# Markups fiducial file version = 4.6\n# CoordinateSystem = 0\na,-1.5,-2,-3,0,0,0,1,1,1,0,nose,,\nb,-4,-5,6,0,0,0,1,1,1,0,left ear,,\n",
    ),
    (
        "new.fcsv",
        "# CoordinateSystem = LPS\n# columns = label,x,y,z,sel\nnose,1.5,2,-3,1\nleft ear,4,5,6,1,2,0\n",
    ),
    (
        "lps.mrk.json",
        r#"{"markups":[{"controlPoints":[{"label":"nose","position":[1.5,2,-3]},{"label":"tail","position":"","positionStatus":"undefined"}]},{"controlPoints":[{"label":"left ear","position":[4,5,6]}]}]}"#,
    ),
    (
        "ras.mrk.json",
        r#"{"markups":[{"coordinateSystem":"RAS","controlPoints":[{"label":"nose","position":[-1.5,-2,-3]},{"label":"left ear","position":[-4,-5,6]}]}]}"#,
    ),
];

/// Three points: (1.5, 2, -3), one that was not placed, and (4, 5, 6); each with the last one's label.
pub(crate) const WITH_A_GAP: [(&str, &str, &str); 18] = [
    (
        "a.pp",
        "<!DOCTYPE PickedPoints>\n<PickedPoints><DocumentData><templateName name=\"\"/></DocumentData>\n<point z=\"-3\" y=\"2\" x=\"1.5\"/><point active=\"0\" x=\"0\" y=\"0\" z=\"0\"/><point name='a &amp; b' active='1' x='4' y='5' z='6'></point></PickedPoints>",
        "a & b",
    ),
    (
        "a.pts",
        "Version 1.0\n3\nS000  1.5e+00  2  -3\nS001  9999 9999 9999\nC000-000  4 5 6\n",
        "C000-000",
    ),
    (
        "a.tps",
        "LM3=3\n3 4 -6\n-1 -1 -1\n8 10 12\nIMAGE=a.jpg\nID=0\nSCALE=0.5\n",
        "3",
    ),
    (
        "curve.tps",
        "lm = 2\n1,5 2 -3\nNA NA NA\nCURVES=1\nPOINTS=1\n4 5 6\nCOMMENT=a = b\n",
        "3",
    ),
    (
        "a.landmarkAscii",
        "# Avizo 3D ASCII 2.0\ndefine Markers 3\nParameters { NumSets 2 }\nMarkers { float[3] Coordinates } @2\nMarkers { float[3] Coordinates2 } @1\n@1\n0 0 0 0 0 0 0 0 0\n# Data\n@2\n1.5 2 -3 \nnan nan nan\n4 5\n6\n",
        "3",
    ),
    (
        "scalismo.json",
        r#"[{"id":"a","coordinates":[1.5,2,-3],"uncertainty":{}},{"id":"b","coordinates":null},{"coordinates":[4,5,6],"id":"c"}]"#,
        "c",
    ),
    (
        "status.fcsv",
        "# CoordinateSystem = LPS\n1,1.5,2,-3,0,0,0,1,1,1,0,a,,,2,0\n2,0,0,0,0,0,0,1,1,1,0,b,,,3,0\n3,4,5,6,0,0,0,1,1,1,0,c,,,2,0\n",
        "c",
    ),
    (
        "slicer.csv",
        "label,l,p,s,defined,description\na,1.5,2,-3,1,\nb,0,0,0,0,\nc,4,5,6,1,\n",
        "c",
    ),
    (
        "matrix.csv",
        "\"\",\"V1\",\"V2\",\"V3\"\n\"1\",1.5,2,-3\n\"2\",NA,NA,NA\n\"3\",4,5,6\n",
        "3",
    ),
    (
        "frame.csv",
        "\"\";\"name\";\"X1\";\"X2\";\"X3\"\n\"1\";\"a\";1,5;2;-3\n\"2\";\"b\";NA;NA;NA\n\"3\";\"c\";4;5;6\n",
        "c",
    ),
    (
        "named.csv",
        "\"\",\"x\",\"y\",\"z\"\n\"a\",1.5,2,-3\n\"b\",NA,NA,NA\n\"c\",4,5,6\n",
        "c",
    ),
    (
        "table.txt",
        "\"z\" \"y\" \"x\"\n\"1\" -3 2 1.5\n\"2\" NA NA NA\n\"c d\" 6 5 4\n",
        "c d",
    ),
    (
        "tabs.txt",
        "V1\tV2\tV3\n1\t1.5\t2\t-3\n2\tNA\tNA\tNA\n3\t4\t5\t6\n",
        "3",
    ),
    (
        "pandas.csv",
        ",0,1,2\n0,1.5,2.0,-3.0\n1,,,\n2,4.0,5.0,6.0\n",
        "3",
    ),
    ("array.csv", "0,1,2\n1.5,2.0,-3.0\n,,\n4.0,5.0,6.0\n", "3"),
    (
        "extra.csv",
        ",V3,V2,V1,note\na,-3,2,1.5,ok\nb,,,,\nc,6,5,4,ok\n",
        "c",
    ),
    ("plain.txt", "1.5e0 2 -3\nnan nan nan\n4 5 6\n", "3"),
    ("counted.txt", "3\n1.5 2 -3\nNA NA NA\n4 5 6\n", "3"),
];

/// The pairs (a, b) and (c d, e).
pub(crate) const PAIRS: [&str; 9] = [
    "a b\n\"c d\"   e # why\n",
    "# note\nSource,Target\na, b\nc d,e",
    "a\tb\n\nc d\te\n",
    "a;b;\nc d;e;\n",
    "target,source\nb,a\ne,c d\n",
    "Pairs to map\n\nnote;From;To;weight\nx, y;a;b;0,5\n;;;\n;c d;e;\n",
    ",source,target\n0,a,b\n1,c d,e\n",
    "\"\",\"V1\",\"V2\"\n\"1\",\"a\",\"b\"\n\"2\",\"c d\",\"e\"\n",
    "\"target\" \"source\"\n\"1\" \"b\" \"a\"\n\"2\" \"e\" \"c d\"\n",
];

/// The indices 3, -1 and 10.
pub(crate) const INDICES: [&str; 4] = [
    "3\n-1\n10\n",
    "# a note\nvertex\n 3\n\n-1\n\"10\"",
    "3, -1, 10",
    "3.0e+00\n-1.0\n1e1\n",
];

/// Every sample, under a name whose extension says what it is.
pub(crate) fn all() -> Vec<(String, Vec<u8>)> {
    let mut files = Shape::tent().files();
    files.extend(
        tents()
            .into_iter()
            .map(|(name, text)| (name.to_owned(), text.into_bytes())),
    );
    files.extend(scan_samples::clouds());
    files.extend(scan_samples::images());
    files.extend(scan_samples::surfaces());
    files.push((
        "nts.landmarks".to_owned(),
        b"1 2L 6 1 9999 DIM=3\na\nb\n1 2 3 4 5 6\n1 2 3 9999 9999 9999\n".to_vec(),
    ));
    files.push((
        "vertices.landmarks".to_owned(),
        b"label,vertex\na,0\nb,7\n".to_vec(),
    ));
    files.extend(LANDMARKS.map(|(name, text)| (format!("{name}.landmarks"), text.into())));
    files.extend(WITH_A_GAP.map(|(name, text, _)| (format!("{name}.landmarks"), text.into())));
    let lists = PAIRS
        .iter()
        .chain(&INDICES)
        .map(|text| text.as_bytes().to_vec())
        .chain([gzip(b"a b\n"), b"\xff\xfe1\0\n\0".to_vec()]);
    files.extend(
        lists
            .enumerate()
            .map(|(number, bytes)| (format!("{number}.lists"), bytes)),
    );
    let painted = files
        .iter()
        .find(|(name, _)| name == "painted.ply")
        .unwrap();
    let (mesh, appearance) =
        isomush_formats::read_mesh_with_appearance(&painted.0, &painted.1, &|_| {
            Some(b"\x89PNG".to_vec())
        })
        .unwrap();
    files.push((
        "painted.glb".to_owned(),
        isomush_formats::write_glb(&mesh, &appearance).unwrap(),
    ));
    files.push((
        "corner-uvs.ply".to_owned(),
        isomush_formats::write_ply(&mesh, &appearance),
    ));
    files
}
