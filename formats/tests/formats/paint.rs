//! Colours, UVs and textures, in and out.

use isomush_formats::{
    Appearance, RawMesh, Space, Texture, read_mesh, read_mesh_with_appearance, write_glb,
    write_mtl, write_obj, write_ply,
};

use crate::meshes::tent;
use crate::{assert_refused, read, samples};

fn texture() -> Texture {
    Texture {
        name: "texture.png".to_owned(),
        bytes: b"\x89PNG and so on".to_vec(),
    }
}

/// Vertex 0 lies on a seam.
fn painted() -> Appearance {
    Appearance {
        colours: Some(vec![
            [0, 1, 2],
            [10, 11, 128],
            [255, 254, 0],
            [3, 77, 200],
            [9, 9, 9],
        ]),
        uvs: Some(vec![
            [[0., 0.], [1., 0.], [1., 1.]],
            [[0., 0.], [1., 1.], [0., 1.]],
            [[1., 0.], [0.5, 0.25], [0.75, 0.]],
        ]),
        textures: vec![texture()],
        ..Appearance::default()
    }
}

fn written_files(path: &str) -> Option<Vec<u8>> {
    match path {
        "my scan.mtl" => Some(write_mtl(&[texture()])),
        "texture.png" => Some(texture().bytes),
        _ => None,
    }
}

#[test]
fn ply_and_obj_keep_everything() {
    let mesh = RawMesh {
        space: Space::Ras,
        ..tent()
    };
    for (name, bytes) in [
        ("a.ply", write_ply(&mesh, &painted())),
        ("a.obj", write_obj(&mesh, &painted(), "my scan.mtl")),
    ] {
        assert_eq!(
            read_mesh_with_appearance(name, &bytes, &written_files).map(|(mesh, paint)| (
                mesh,
                Appearance {
                    materials: Default::default(),
                    ..paint
                }
            )),
            Ok((mesh.clone(), painted())),
            "{name}"
        );
    }
}

#[test]
fn glb_repeats_a_seam_after_the_other_vertices() {
    let (mesh, appearance) =
        read_mesh_with_appearance("a.glb", &write_glb(&tent(), &painted()).unwrap(), &|_| None)
            .unwrap();
    assert_eq!(mesh.positions, [tent().positions, vec![[0.0; 3]]].concat());
    assert_eq!(mesh.triangles, [[0, 1, 2], [0, 2, 3], [1, 5, 4]]);
    let mut expected = painted();
    expected.colours.as_mut().unwrap().push([0, 1, 2]);
    assert_eq!(appearance, expected);
}

#[test]
fn glb_refuses_an_image_that_it_cannot_hold() {
    let tiff = Texture {
        name: "skin.tif".to_owned(),
        bytes: b"II*\0".to_vec(),
    };
    assert_refused(
        write_glb(
            &tent(),
            &Appearance {
                textures: vec![tiff],
                ..painted()
            },
        ),
        "skin.tif",
    );
}

#[test]
fn a_mesh_far_from_the_origin_keeps_its_detail() {
    let (mut mesh, plain) = (tent(), Appearance::default());
    mesh.positions
        .iter_mut()
        .for_each(|position| position[0] += 123_456_789.0);
    for (name, bytes) in [
        ("a.ply", write_ply(&mesh, &plain)),
        ("a.obj", write_obj(&mesh, &plain, "")),
        ("a.glb", write_glb(&mesh, &plain).unwrap()),
    ] {
        assert_eq!(read(name, bytes).as_ref(), Ok(&mesh), "{name}");
    }
}

#[test]
fn a_stray_backslash_after_a_uv_swallows_no_vertex() {
    let file = [
        b"vt 0 0 \\\n",
        &write_obj(&tent(), &Appearance::default(), "")[..],
    ]
    .concat();
    assert_eq!(
        read_mesh_with_appearance("a.obj", &file, &|_| None)
            .unwrap()
            .0,
        tent()
    );
}

#[test]
fn paint_is_read_on_any_scale_and_a_missing_texture_is_a_warning() {
    for (name, text) in samples::tents()
        .into_iter()
        .filter(|(name, _)| name.starts_with("painted"))
    {
        let sibling = |path: &str| (path == "a.mtl").then(|| text.clone().into_bytes());
        let (_, appearance) = read_mesh_with_appearance(name, text.as_bytes(), &sibling).unwrap();
        assert_eq!(appearance.colours, Some(vec![[255, 0, 51]; 5]), "{name}");
        assert_eq!(appearance.uvs, Some(vec![[[0.25, 0.5]; 3]; 3]), "{name}");
        if name != "painted.off" {
            assert_eq!(
                appearance.warnings,
                ["the texture \"a b.png\" was not found"],
                "{name}"
            );
        }
        assert_eq!(
            read_mesh(name, text.as_bytes(), &|path| panic!(
                "geometry asked for {path}"
            )),
            Ok(tent())
        );
    }
}

#[test]
fn each_triangle_keeps_its_own_image() {
    let other = Texture {
        name: "1-texture.png".to_owned(),
        bytes: b"\x89PNG of another".to_vec(),
    };
    let paint = Appearance {
        textures: vec![texture(), other],
        texture_numbers: vec![None, Some(0), Some(1)],
        ..painted()
    };
    let sibling = |path: &str| match paint.textures.iter().find(|it| it.name == path) {
        Some(image) => Some(image.bytes.clone()),
        None => Some(write_mtl(&paint.textures)),
    };
    for (name, bytes) in [
        ("a.ply", write_ply(&tent(), &paint)),
        ("a.obj", write_obj(&tent(), &paint, "a.mtl")),
        ("a.glb", write_glb(&tent(), &paint).unwrap()),
    ] {
        let (_, found) = read_mesh_with_appearance(name, &bytes, &sibling).unwrap();
        assert_eq!(
            (&found.textures, &found.texture_numbers),
            (&paint.textures, &paint.texture_numbers),
            "{name}"
        );
    }
}
