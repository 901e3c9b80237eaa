//! What holds for any bytes at all. The fuzz targets use this file too.

use isomush_formats::{
    Contents, RawMesh, expansion, read_groups, read_indices, read_landmarks,
    read_mesh_with_appearance, read_pairs, read_scan, read_values, write_ply,
};

/// Reads a mesh or cloud whose every sibling is the same bytes, so that one input is an OBJ and its MTL.
pub fn check_mesh(name: &str, bytes: &[u8]) {
    let sibling = |path: &str| {
        assert!(
            path.split('/')
                .all(|part| !["", ".."].contains(&part) && !part.contains(['\\', ':']))
        );
        Some(bytes.to_vec())
    };
    let plain = read_scan(name, bytes, &sibling, None).map(mesh_of);
    assert!(expansion(name, bytes).is_ok() || plain.is_err());
    let (mesh, appearance) = match read_mesh_with_appearance(name, bytes, &sibling) {
        Ok(painted) => painted,
        Err(error) => return assert_eq!(plain.err(), Some(error)),
    };
    let bits = |mesh: &RawMesh| -> Vec<u64> {
        mesh.positions
            .as_flattened()
            .iter()
            .map(|value| value.to_bits())
            .collect()
    };
    let plain = plain.expect("paint does not decide whether a mesh can be read");
    assert_eq!(
        (bits(&plain), &plain.triangles),
        (bits(&mesh), &mesh.triangles)
    );
    assert!(!mesh.positions.is_empty());
    assert!(
        mesh.triangles
            .as_flattened()
            .iter()
            .all(|&vertex| (vertex as usize) < mesh.positions.len())
    );
    assert!(
        appearance
            .colours
            .iter()
            .all(|colours| colours.len() == mesh.positions.len())
    );
    assert!(
        appearance
            .uvs
            .iter()
            .all(|uvs| uvs.len() == mesh.triangles.len())
    );
    assert!(
        appearance
            .textures
            .iter()
            .all(|texture| !texture.name.contains(['/', '\\', '\n']))
    );
    let copy = read_scan("copy.ply", &write_ply(&mesh, &appearance), &|_| None, None).map(mesh_of);
    assert_eq!(copy.map(|copy| copy.triangles), Ok(mesh.triangles));
}

fn mesh_of(contents: Contents) -> RawMesh {
    match contents {
        Contents::Mesh(mesh) if !mesh.triangles.is_empty() => mesh,
        Contents::Cloud(cloud) if cloud.triangles.is_empty() => cloud,
        other => panic!("neither a mesh nor a cloud: {other:?}"),
    }
}

/// Reads an image with and without a label. Its file of voxels, if it has one, is the same bytes.
pub fn check_image(name: &str, bytes: &[u8]) {
    let measured = expansion(name, bytes);
    for label in [None, Some("3")] {
        let Ok(contents) = read_scan(name, bytes, &|_| Some(bytes.to_vec()), label) else {
            continue;
        };
        let Contents::Segmentation(image) = contents else {
            panic!("an image was read as a mesh");
        };
        let voxels: usize = image.size.iter().product();
        assert_eq!(measured.clone().map(|it| it.voxels), Ok(voxels as u64));
        assert_eq!(image.bits.len(), voxels.div_ceil(64));
        assert!(image.bits.iter().any(|&word| word != 0));
        assert!(
            image
                .axes
                .iter()
                .chain(&image.origin)
                .all(|x| x.is_finite())
        );
    }
}

/// Reads landmarks under each of their names.
pub fn check_landmarks(bytes: &[u8]) {
    for name in [
        "a.csv",
        "a.fcsv",
        "a.mrk.json",
        "a.pp",
        "a.pts",
        "a.tps",
        "a.nts",
    ] {
        for landmark in read_landmarks(name, bytes).unwrap_or_default() {
            assert!(!landmark.label.is_empty());
            assert!(landmark.position.iter().all(|value| value.is_finite()));
        }
    }
}

/// Reads a list of each kind.
pub fn check_lists(bytes: &[u8]) {
    for (from, to) in read_pairs(bytes).unwrap_or_default() {
        assert!(!from.is_empty() && !to.is_empty());
    }
    for (scan, group) in read_groups(bytes).unwrap_or_default() {
        assert!(!scan.is_empty() && !group.is_empty());
    }
    if let Ok(table) = isomush_formats::read_study(bytes) {
        assert!(table.scans().count() > 0 && table.scans().all(|it| !it.is_empty()));
        let ages = table.numbers("age").unwrap_or_default();
        assert!(ages.into_iter().flatten().all(f64::is_finite));
    }
    if let Ok(indices) = read_indices(bytes) {
        assert!(!indices.is_empty());
    }
    if let Ok(mut table) = read_values(bytes, 3) {
        if let Ok(numbers) = table.keep_numbers(&mut Vec::new()) {
            assert_eq!(numbers.len(), 3 * table.rows[0].len());
        }
        assert_eq!(table.rows.len(), 3);
        assert!(!table.rows[0].is_empty());
        assert!(
            table
                .names
                .iter()
                .chain(&table.rows)
                .all(|row| row.len() == table.rows[0].len())
        );
    }
}
