//! One test for each defect.

use std::f64::consts::{PI, TAU};

use isomush_geometry::DefectKind::{self, *};
use isomush_geometry::synthetic::icosphere;
use isomush_geometry::{FileVertex, RepairOptions, Surface, Unusable, inspect, repair};
use nalgebra::Vector3;
use rand::Rng;
use rand_pcg::Pcg32;

use crate::checks::{SPHERE, genus};
use crate::zoo::File;

const VERTICES: usize = 2562;
const FACES: usize = 5120;

fn defects(surface: &Surface) -> Vec<(DefectKind, usize)> {
    let found = surface.defects.iter();
    found.map(|d| (d.kind, d.count as usize)).collect()
}

fn count(surface: &Surface, kind: DefectKind) -> usize {
    let found = defects(surface).into_iter().find(|d| d.0 == kind);
    found.map_or(0, |defect| defect.1)
}

/// Every face looks away from the file's origin.
fn assert_outward(surface: &Surface) {
    let centre = surface.frame.from_file([0.0; 3]);
    for &face in &surface.mesh.faces {
        let outward = surface.mesh.corners(face)[0] - centre;
        assert!(surface.mesh.area_vector(face).dot(&outward) > 0.0);
    }
}

/// Repairs a spoilt [`File::sphere`], expecting the whole sphere back.
fn restored(file: &File) -> Surface {
    let surface = file.repaired();
    assert_eq!(genus(&surface.mesh), SPHERE);
    assert_eq!(surface.mesh.points.len(), VERTICES);
    assert_outward(&surface);
    surface
}

#[test]
fn a_clean_mesh_keeps_its_faces_and_has_no_defects() {
    let file = File::sphere();
    let surface = restored(&file);
    assert_eq!(defects(&surface), []);
    let sorted = |mut faces: Vec<[u32; 3]>| {
        faces.iter_mut().for_each(|face| face.sort());
        faces.sort();
        faces
    };
    let in_file = |face: &[u32; 3]| face.map(|v| surface.file_vertex[v as usize].0);
    let faces = surface.mesh.faces.iter().map(in_file).collect();
    assert_eq!(sorted(faces), sorted(file.triangles));
}

#[test]
fn soup_is_welded_to_the_lowest_file_vertex() {
    let file = File::sphere().soup();
    let surface = restored(&file);
    assert_eq!(
        defects(&surface),
        [(UnweldedVertices, 3 * FACES - VERTICES)]
    );
    for (welded, vertex) in surface.surface_vertex.iter().zip(0..) {
        let FileVertex(lowest) = surface.file_vertex[welded.unwrap() as usize];
        assert!(lowest <= vertex && file.point(lowest) == file.point(vertex));
    }
}

#[test]
fn soup_with_rounding_errors_is_welded() {
    let mut random = Pcg32::new(1, 1);
    let jitter = |p| p + 1e-5 * Vector3::from(random.random::<[f64; 3]>());
    restored(&File::sphere().soup().moved(jitter));
}

#[test]
fn seams_are_welded_and_handles_counted() {
    let surface = File::torus().repaired();
    assert_eq!(defects(&surface), [(UnweldedVertices, 60 + 24 + 1)]);
    assert_eq!(surface.topology.handles, 1);
    assert_eq!(surface.topology.boundary_length, 0.0);
}

#[test]
fn a_narrow_slit_is_not_a_seam() {
    let angle = |u: f64| 0.998 * TAU * u;
    let tube = File::sheet([60, 20], |u, v| [angle(u).cos(), angle(u).sin(), 2.0 * v]);
    assert_eq!(defects(&tube.repaired()), [(OpenBoundaries, 1)]);
}

#[test]
fn a_finely_sampled_boundary_is_not_welded_along_itself() {
    // The last row of a sheet narrows to almost nothing.
    let width = |v: f64| if v < 1.0 { 1.0 } else { 5e-4 };
    let file = File::sheet([20, 20], |u, v| [(u - 0.5) * width(v), v, 0.0]);
    assert_eq!(file.repaired().mesh.points.len(), file.positions.len());
}

#[test]
fn parts_that_touch_are_not_glued() {
    // Both poles are pushed in until they meet.
    let dimple = |p: Vector3<f64>| Vector3::new(p.x, p.y, p.z * (p.x * p.x + p.y * p.y));
    let file = File::sphere().moved(dimple);
    assert_eq!(file.positions[10], file.positions[11]);
    assert_eq!(defects(&file.repaired()), []);
    for file in [file.soup(), file.without(|p| p.x > 0.9)] {
        let surface = file.repaired();
        assert_eq!(surface.topology.handles, 0);
        let poles = surface
            .mesh
            .points
            .iter()
            .map(|&p| surface.frame.to_file(p));
        assert_eq!(poles.filter(|&p| Vector3::from(p).norm() < 1e-5).count(), 2);
    }
}

#[test]
fn strays_and_islands_follow_the_nearest_vertex() {
    let beside = |vertex| 1.5 * File::sphere().point(vertex);
    let crumb = File::of(&icosphere(1)).moved(|p| 1e-3 * p + beside(7));
    let mut file = File::sphere().and(crumb);
    file.add_vertex(beside(9));
    file.add_vertex(1e12 * beside(3));
    let surface = restored(&file);
    assert_eq!(defects(&surface), [(UnreferencedVertices, 2), (Islands, 1)]);
    assert_eq!(surface.topology.islands, 1);
    let expected = [7; 42].into_iter().chain([9, 3]);
    let expected: Vec<_> = expected.map(|v| surface.surface_vertex[v]).collect();
    assert_eq!(surface.surface_vertex[VERTICES..], expected);
}

#[test]
fn neither_a_floor_nor_a_dense_crumb_is_the_main_surface() {
    let floor = File::sheet([1, 1], |u, v| [20.0 * u, 20.0 * v, -2.0]);
    let crumb = File::of(&icosphere(5)).moved(|p| (0.1 * p).add_scalar(3.0));
    let surface = restored(&floor.and(crumb).and(File::sphere()));
    assert_eq!(defects(&surface), [(Islands, 2)]);
}

#[test]
fn vertices_that_are_not_numbers_leave_no_hole() {
    let mut file = File::sphere();
    for (vertex, bad) in [f64::NAN, f64::NEG_INFINITY, f32::MAX.into()]
        .into_iter()
        .enumerate()
    {
        file.positions[vertex][vertex] = bad;
    }
    let surface = file.repaired();
    assert_eq!(defects(&surface), [(NonFiniteVertices, 3), (Holes, 3)]);
    assert_eq!(surface.surface_vertex[..3], [None; 3]);
    assert_eq!(genus(&surface.mesh), SPHERE);
}

#[test]
fn collapsed_and_duplicate_faces_go() {
    let mut file = File::sphere();
    let [a, b, c] = file.triangles[40];
    file.triangles
        .extend([[a, a, b], [c, c, c], [b, c, a], [c, b, a]]);
    assert_eq!(
        defects(&restored(&file)),
        [(CollapsedFaces, 2), (DuplicateFaces, 2)]
    );
}

#[test]
fn a_double_sided_mesh_keeps_one_side() {
    let mut file = File::sphere().turned(|_| true);
    file.triangles.extend(File::sphere().triangles);
    assert_eq!(count(&restored(&file), DuplicateFaces), FACES);
    assert_eq!(count(&restored(&file.soup()), DuplicateFaces), FACES);
}

#[test]
fn a_belt_of_flat_faces_does_not_split_the_surface() {
    let tube = File::sheet([24, 9], |u, v| {
        let height = if v > 0.5 { v - 1.0 / 9.0 } else { v };
        [(TAU * u).cos(), (TAU * u).sin(), (height * 9.0).round()]
    });
    let surface = tube.repaired();
    assert_eq!(count(&surface, FlatFaces), 46);
    assert_eq!(defects(&surface).len(), 4, "{:?}", surface.defects);
    assert_eq!(genus(&surface.mesh).boundaries, 2);
    assert!((surface.frame.scale.powi(2) / (8.0 * TAU) - 1.0).abs() < 0.01);
}

#[test]
fn stretched_faces_are_reported_and_kept() {
    let surface = File::sheet([200, 2], |u, v| [u, v, 0.0]).repaired();
    assert_eq!(
        defects(&surface),
        [(OpenBoundaries, 1), (StretchedFaces, 800)]
    );
    assert_eq!(surface.mesh.faces.len(), 800);
}

#[test]
fn fins_go_even_when_they_lie_flat_or_come_in_pairs() {
    let mut file = File::sphere();
    for (face, height) in [(0, 1.1), (900, 1.0), (2000, 1.2), (2000, 0.8)] {
        let [a, b, c] = file.triangles[face];
        let tip = file.add_vertex(height * file.point(c).lerp(&file.point(a), 0.2));
        file.triangles.insert(FACES, [b, a, tip]);
    }
    assert_eq!(
        defects(&restored(&file)),
        [(NonManifoldEdges, 3), (FinFaces, 4)]
    );
    assert_eq!(count(&restored(&file.soup()), FinFaces), 4);
}

#[test]
fn an_inner_wall_goes() {
    let mut file = File::voxels(&[[0, 0, 0], [1, 0, 0]]);
    let wall = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];
    let find = |[y, z]: [f64; 2]| file.positions.iter().position(|&p| p == [1.0, y, z]);
    let [a, b, c, d] = wall.map(|corner| find(corner).unwrap() as u32);
    file.triangles.extend([[a, b, c], [a, c, d]]);
    let surface = file.repaired();
    assert_eq!(defects(&surface), [(NonManifoldEdges, 4), (FinFaces, 2)]);
    assert_eq!(genus(&surface.mesh), SPHERE);
}

#[test]
fn solids_that_share_an_edge_are_parted_without_losing_faces() {
    // A ring of cells whose two ends meet along an edge.
    let ring = [[1, 0], [2, 0], [2, 1], [2, 2], [1, 2], [0, 2], [0, 1]];
    let file = File::voxels(&ring.map(|[x, y]| [x, y, 0]));
    let surface = file.repaired();
    assert_eq!(defects(&surface), [(NonManifoldEdges, 1)]);
    assert_eq!(genus(&surface.mesh), SPHERE);
    assert_eq!(surface.mesh.faces.len(), file.triangles.len());
}

#[test]
fn a_pinched_vertex_gets_a_copy() {
    let mut file = File::sphere();
    for corner in file.triangles.as_flattened_mut() {
        *corner = if *corner == 11 { 10 } else { *corner };
    }
    let surface = file.repaired();
    assert_eq!(count(&surface, NonManifoldVertices), 1);
    assert_eq!(genus(&surface.mesh), SPHERE);
    let copies = (0..VERTICES as u32).filter(|&vertex| surface.is_copy(vertex));
    let copied: Vec<_> = copies.map(|v| surface.file_vertex[v as usize]).collect();
    assert_eq!(copied, [FileVertex(10)]);
}

#[test]
fn winding_is_made_consistent_and_outward() {
    let surface = restored(&File::sphere().turned(|face| face % 4 == 0));
    assert_eq!(defects(&surface), [(MixedWinding, FACES / 4)]);
    let surface = restored(&File::sphere().turned(|_| true));
    assert_eq!(defects(&surface), [(InsideOut, 1)]);
}

#[test]
fn open_surfaces_are_turned_outward_too() {
    let cuts: [fn(Vector3<f64>) -> bool; 3] = [|p| p.z > 0.7, |p| p.z < 0.8, |p| p.z.abs() > 0.3];
    for cut in cuts {
        for period in [1, 2, 3, usize::MAX] {
            let open = File::sphere().without(cut);
            assert_outward(&open.turned(|face| face % period == 0).repaired());
        }
    }
}

#[test]
fn a_flat_sheet_keeps_the_winding_of_most_faces() {
    let sheet = File::sheet([9, 9], |u, v| [u, v, 0.0]).turned(|face| face % 5 == 0);
    for (file, side) in [(sheet.clone(), 1.0), (sheet.turned(|_| true), -1.0)] {
        let normals = file.repaired().mesh.vertex_normals();
        assert!(normals.iter().all(|normal| normal.z * side > 0.99));
    }
}

#[test]
fn a_moebius_strip_is_cut() {
    let strip = File::sheet([40, 4], |u, v| {
        let (radius, height) = (3.0 + (v - 0.5) * (PI * u).cos(), (v - 0.5) * (PI * u).sin());
        [radius * (TAU * u).cos(), radius * (TAU * u).sin(), height]
    });
    let surface = strip.repaired();
    assert!((1..=10).contains(&count(&surface, TwistedFaces)));
    assert!(surface.mesh.faces.len() >= 300);
}

#[test]
fn small_holes_are_filled_and_large_ones_are_not() {
    let file = File::sphere().without(|p| p.z > 0.995 || p.z < -0.8);
    let surface = file.repaired();
    assert_eq!(
        [Holes, OpenBoundaries].map(|kind| count(&surface, kind)),
        [1, 1]
    );
    assert_outward(&surface);
    assert!((1.1..1.5).contains(&surface.topology.boundary_length));
    let unfilled = file.repaired_with(RepairOptions {
        fill_holes: false,
        ..RepairOptions::default()
    });
    assert_eq!(genus(&unfilled.mesh).boundaries, 2);
}

#[test]
fn a_bent_hole_is_filled_without_overlap() {
    let slot = |x: f64, y: f64| (0.485..0.535).contains(&x) && (y - 0.49).abs() < 0.001;
    let sheet = File::sheet([100, 100], |u, v| [u, v, 0.0]);
    let surface = sheet
        .without(|p| slot(p.x, p.y) || slot(p.y, p.x))
        .repaired();
    assert_eq!(count(&surface, Holes), 1);
    assert!((surface.frame.scale - 1.0).abs() < 1e-9);
}

#[test]
fn holes_that_share_a_vertex_are_filled_apart() {
    let mut file = File::sheet([40, 40], |u, v| [u, v, 0.0]);
    file.triangles.retain(|&[a, _, _]| a != 500 && a != 542);
    let surface = file.repaired();
    assert_eq!(defects(&surface), [(Holes, 2), (OpenBoundaries, 1)]);
    assert_eq!(surface.mesh.points.len(), file.positions.len());
}

#[test]
fn scale_and_offset_do_not_matter() {
    let plain = File::sphere().repaired();
    for (scale, offset) in [(1e-200, 0.0), (1e200, 0.0), (1e3, 5e4), (1e-2, 6e6)] {
        let file = File::sphere()
            .soup()
            .moved(|p| (p * scale).add_scalar(offset));
        let surface = file.repaired();
        assert_eq!(genus(&surface.mesh), SPHERE);
        assert!((surface.frame.scale / plain.frame.scale / scale - 1.0).abs() < 1e-6);
        for (&point, origin) in surface.mesh.points.iter().zip(&surface.file_vertex) {
            let error = Vector3::from(surface.frame.to_file(point)) - file.point(origin.0);
            assert!((error / scale).norm() < 1e-6);
        }
    }
}

#[test]
fn a_mirrored_surface_faces_outward_and_maps_back() {
    let file = File::sphere();
    let surface = file.repaired_with(RepairOptions {
        mirror: true,
        ..RepairOptions::default()
    });
    assert_outward(&surface);
    let point = surface.mesh.points[surface.surface_vertex[0].unwrap() as usize];
    let reflected = file
        .point(0)
        .cast::<f32>()
        .component_mul(&Vector3::new(-1.0, 1.0, 1.0));
    assert!(point.normalize().metric_distance(&reflected) < 1e-5);
    assert!(
        file.point(0)
            .metric_distance(&Vector3::from(surface.frame.to_file(point)))
            < 1e-6
    );
}

#[test]
fn one_triangle_is_a_surface() {
    let mut file = File::sheet([1, 1], |u, v| [u, v, 0.0]);
    file.triangles.pop();
    let words = file.repaired().defects.into_iter().map(|d| d.to_string());
    let expected = [
        "1 unreferenced vertex: matched like the nearest vertex of the main surface",
        "1 open boundary: left open",
    ];
    assert_eq!(words.collect::<Vec<_>>(), expected);
}

#[test]
fn what_has_no_surface_is_refused_with_its_cause() {
    let line = [0.0, 1.0, 2.0].map(|x| [x, 0.0, 0.0]);
    let refusal = |positions, faces| repair(positions, faces, RepairOptions::default()).err();
    assert_eq!(refusal(&line, &[]), Some(Unusable::NoFaces));
    assert_eq!(refusal(&line, &[[0, 1, 2]]), Some(Unusable::NoArea));
    assert_eq!(
        refusal(&[[f64::NAN; 3]; 3], &[[0, 1, 2]]),
        Some(Unusable::NoArea)
    );
    let message = refusal(&line, &[[0, 1, 3]]).unwrap().to_string();
    assert_eq!(
        message,
        "a face uses vertex 3, but there are only 3 vertices"
    );
    assert_eq!(inspect(&line, &[[0, 1, 2]])[0].kind, FlatFaces);
}
