//! Writes VTK's XML PolyData, as ParaView and 3D Slicer open it.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::needs_doubles;
use crate::raw_mesh::{RawMesh, Space};

/// Numbers at the vertices.
#[derive(Clone, Copy, Debug)]
pub struct PointData<'a> {
    /// Letters and underscores only.
    pub name: &'static str,
    /// One for each vertex, or three.
    pub values: &'a [f32],
}

/// Triangles in the mesh's own vertex order. The first of the `data` is the one that viewers show.
pub fn write_vtp(mesh: &RawMesh, colours: Option<&[[u8; 3]]>, data: &[PointData<'_>]) -> Vec<u8> {
    let (points, polygons) = (mesh.positions.len(), mesh.triangles.len());
    let mut file = String::from(
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"PolyData\" version=\"1.0\" \
         byte_order=\"LittleEndian\" header_type=\"UInt64\">\n<PolyData>\n",
    );
    if mesh.space == Space::Ras {
        // As Slicer says it: the letters' codes, and a zero.
        file += "<FieldData>\n<Array type=\"String\" Name=\"SPACE\" NumberOfTuples=\"1\" \
                 format=\"ascii\">82 65 83 0</Array>\n</FieldData>\n";
    }
    file += &format!("<Piece NumberOfPoints=\"{points}\" NumberOfPolys=\"{polygons}\">\n");
    file += &match data.first().map(|it| it.name).or(colours.map(|_| "RGB")) {
        Some(name) => format!("<PointData Scalars=\"{name}\">\n"),
        None => "<PointData>\n".to_owned(),
    };
    for PointData { name, values } in data {
        let bytes = values.iter().flat_map(|it| it.to_le_bytes());
        file += &array("Float32", name, values.len() / points.max(1), bytes);
    }
    if let Some(colours) = colours {
        file += &array("UInt8", "RGB", 3, colours.as_flattened().iter().copied());
    }
    file += "</PointData>\n<Points>\n";
    let coordinates = mesh.positions.as_flattened().iter();
    file += &match needs_doubles(mesh) {
        true => array(
            "Float64",
            "Points",
            3,
            coordinates.flat_map(|it| it.to_le_bytes()),
        ),
        false => array(
            "Float32",
            "Points",
            3,
            coordinates.flat_map(|&it| (it as f32).to_le_bytes()),
        ),
    };
    file += "</Points>\n<Polys>\n";
    let corners = mesh.triangles.as_flattened().iter();
    file += &array(
        "Int32",
        "connectivity",
        1,
        corners.flat_map(|it| it.to_le_bytes()),
    );
    let ends = (1..=polygons as u32).map(|it| 3 * it);
    file += &array("Int32", "offsets", 1, ends.flat_map(u32::to_le_bytes));
    (file + "</Polys>\n</Piece>\n</PolyData>\n</VTKFile>\n").into_bytes()
}

fn array(kind: &str, name: &str, components: usize, bytes: impl Iterator<Item = u8>) -> String {
    let bytes: Vec<u8> = bytes.collect();
    let text = STANDARD.encode([&(bytes.len() as u64).to_le_bytes()[..], &bytes].concat());
    format!(
        "<DataArray type=\"{kind}\" Name=\"{name}\" NumberOfComponents=\"{components}\" \
         format=\"binary\">{text}</DataArray>\n"
    )
}
