//! Scenes and buffers.

use isomush_formats::{FormatError, read_mesh};
use serde_json::json;

use crate::meshes::tent;
use crate::samples::{tent_buffer, tent_gltf};
use crate::{assert_refused, read};

#[test]
fn instances_stand_where_their_nodes_put_them_and_keep_facing_outward() {
    let mut file = tent_gltf();
    file["nodes"] = json!([
        { "children": [1, 2], "translation": [10, 0, 0] },
        { "mesh": 0, "rotation": [0, 0, 1, 0] },
        { "mesh": 0, "matrix": [-2, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 5, 0, 1] },
    ]);
    let mesh = read("a.gltf", file.to_string()).unwrap();
    assert_eq!(
        [mesh.positions[2], mesh.positions[7]],
        [[9.0, -1.0, 0.0], [8.0, 6.0, 0.0]]
    );
    assert_eq!(
        [mesh.triangles[0], mesh.triangles[3]],
        [[0, 1, 2], [5, 7, 6]]
    );
}

#[test]
fn buffers_are_fetched_from_the_folder_only() {
    for (uri, path) in [
        ("data/a%20b.bin", "data/a b.bin"),
        ("../../a.bin", "a.bin"),
        ("/scans/a.bin", "a.bin"),
        ("C:\\x\\a.bin", "a.bin"),
    ] {
        let mut file = tent_gltf();
        file["buffers"][0]["uri"] = json!(uri);
        let sibling = |asked: &str| {
            assert_eq!(asked, path);
            Some(tent_buffer())
        };
        assert_eq!(
            read_mesh("a.gltf", file.to_string().as_bytes(), &sibling),
            Ok(tent())
        );
        assert!(matches!(
            read("a.gltf", file.to_string()),
            Err(FormatError::MissingFile(_))
        ));
    }
}

#[test]
fn faults_are_named() {
    for (pointer, value, cause) in [
        ("/nodes/0/children", json!([0]), "in the scene twice"),
        ("/nodes/1/mesh", json!(4), "mesh 4 does not exist"),
        ("/accessors/0/count", json!(6), "outside buffer view 0"),
        ("/accessors/0/count", json!(4_000_000_000_u64), "too large"),
        (
            "/accessors/1/byteOffset",
            json!(u64::MAX),
            "outside buffer view 1",
        ),
        ("/accessors/1/byteOffset", json!(0), "index out of range"),
        ("/bufferViews/0/byteLength", json!(100), "truncated"),
    ] {
        let mut file = tent_gltf();
        *file.pointer_mut(pointer).unwrap() = value;
        assert_refused(read("a.gltf", file.to_string()), cause);
    }
    let mut file = tent_gltf();
    file["extensionsRequired"] = json!(["KHR_draco_mesh_compression"]);
    assert_refused(read("a.gltf", file.to_string()), "draco");
    assert_refused(read("a.glb", b"glTF\x01\0\0\0"), "glTF 1");
}

#[test]
fn broken_materials_and_animations_do_not_cost_the_geometry() {
    let mut file = tent_gltf();
    file["materials"] = json!(7);
    file["animations"] = json!([{ "channels": "none" }]);
    assert_eq!(read("a.gltf", file.to_string()), Ok(tent()));
}

#[test]
fn a_skinned_mesh_ignores_its_nodes() {
    let mut file = tent_gltf();
    file["nodes"] = json!([
        { "children": [1], "translation": [10, 0, 0] },
        { "mesh": 0, "skin": 0, "scale": [-2, 1, 1] },
    ]);
    file["skins"] = json!([{ "joints": [0] }]);
    assert_eq!(read("a.gltf", file.to_string()), Ok(tent()));
}

#[test]
fn a_sparse_accessor_without_a_view_starts_from_zeros() {
    let mut file = tent_gltf();
    let positions = file["accessors"][0].as_object_mut().unwrap();
    positions.remove("bufferView");
    let mut expected = [[0.0; 3]; 5];
    expected[4] = tent().positions[4];
    assert_eq!(
        read("a.gltf", file.to_string()).unwrap().positions,
        expected
    );
    file["accessors"][0]
        .as_object_mut()
        .unwrap()
        .remove("sparse");
    assert_refused(read("a.gltf", file.to_string()), "has no data");
}
