//! Seeded property tests: whatever the triangles, the result is a refusal or a sound surface.

use isomush_geometry::synthetic::icosphere;
use isomush_geometry::{Mesh, RepairOptions, decimate, inspect, repair};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::checks::{check_surface, check_ties, genus};
use crate::zoo::File;

fn config() -> ProptestConfig {
    ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// Random faces on few vertices, so that they tangle.
fn tangle(coordinate: impl Strategy<Value = f64>) -> impl Strategy<Value = File> {
    let positions = vec(prop::array::uniform3(coordinate), 3..16);
    (positions, vec(any::<[u32; 3]>(), 0..60)).prop_map(|(positions, faces)| {
        let wrap = |face: [u32; 3]| face.map(|vertex| vertex % positions.len() as u32);
        File {
            triangles: faces.into_iter().map(wrap).collect(),
            positions,
        }
    })
}

fn spoilt_sphere() -> impl Strategy<Value = File> {
    vec((0..8, 0..1000usize, 0..642u32), 0..80).prop_map(|blows| {
        let mut file = File::of(&icosphere(3));
        for (kind, face, vertex) in blows {
            let [a, b, c] = file.triangles[face];
            match kind {
                0 => drop(file.triangles.swap_remove(face)),
                1 => file.triangles[face] = [b, a, c],
                2 => file.triangles.push([a, b, vertex]),
                3 => file.triangles.push([c, b, a]),
                4 => file.triangles[face][0] = file.add_vertex(file.point(a)),
                5 => file.positions[a as usize] = file.positions[b as usize],
                6 => file.positions[vertex as usize][1] = f64::NAN,
                _ => {
                    let corners = file.triangles.as_flattened_mut().iter_mut();
                    corners
                        .filter(|corner| **corner == a)
                        .for_each(|corner| *corner = b);
                }
            }
        }
        file
    })
}

/// Checks the surface and its decimation, and returns its area in the file's units, or 0.
fn exercise(file: &File, [mirror, fill_holes]: [bool; 2]) -> f64 {
    let options = RepairOptions { mirror, fill_holes };
    let Ok(surface) = repair(&file.positions, &file.triangles, options) else {
        return 0.0;
    };
    check_surface(file, &surface);
    for vertices in [0, surface.mesh.points.len() / 2] {
        let coarse = decimate(&surface.mesh, vertices);
        check_ties(&surface.mesh, &coarse);
        assert_eq!(genus(&coarse.mesh), genus(&surface.mesh));
    }
    surface.frame.scale.powi(2)
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn tangles_on_a_lattice(file in tangle((0..3).prop_map(f64::from)), options: [bool; 2]) {
        exercise(&file, options);
    }

    #[test]
    fn tangles_in_general_position(file in tangle(-1.0..1.0), options: [bool; 2]) {
        exercise(&file, options);
    }

    #[test]
    fn any_bits_as_coordinates(file in tangle(prop::num::f64::ANY)) {
        let defects = inspect(&file.positions, &file.triangles);
        prop_assert!(defects.iter().all(|defect| defect.count > 0));
        if let Ok(surface) = repair(&file.positions, &file.triangles, RepairOptions::default()) {
            prop_assert!(surface.mesh.points.iter().all(|point| point.iter().all(|x| x.is_finite())));
            prop_assert_eq!(genus(&surface.mesh).handles, surface.topology.handles as usize);
        }
    }

    #[test]
    fn most_of_a_spoilt_sphere_is_saved(file in spoilt_sphere(), soup: bool, options: [bool; 2]) {
        let file = if soup { file.soup() } else { file };
        prop_assert!(exercise(&file, options) > 10.0);
    }

    #[test]
    fn voxels_lose_no_wall(filled in vec(any::<bool>(), 64)) {
        let cells = (0..64).filter(|&cell| filled[cell as usize]);
        let cells: Vec<_> = cells.map(|cell| [cell % 4, cell / 4 % 4, cell / 16]).collect();
        let file = File::voxels(&cells);
        exercise(&file, [false, true]);
        prop_assert_eq!(file.repaired().topology.boundary_length, 0.0);
    }

    #[test]
    fn decimation_copes_without_repair(file in prop_oneof![tangle(-1.0..1.0), spoilt_sphere()]) {
        let point = |position: &[f64; 3]| position.map(|x| if x.is_nan() { 0.0 } else { x as f32 });
        let mesh = Mesh {
            points: file.positions.iter().map(|position| point(position).into()).collect(),
            faces: file.triangles,
        };
        check_ties(&mesh, &decimate(&mesh, 0));
    }
}
