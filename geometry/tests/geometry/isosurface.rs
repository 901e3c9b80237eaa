//! Surfaces of voxels.

use std::collections::BTreeSet;

use isomush_geometry::{Mesh, Voxels, isosurface};
use nalgebra::Vector3;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use crate::checks::{SPHERE, genus, volume};

const RADIUS: f32 = 12.0;
const CENTRE: Vector3<f32> = Vector3::new(14.2, 13.6, 15.0);

fn ball(most_sides: usize) -> Mesh {
    let is_solid = |at: [i32; 3]| Vector3::from(at).cast().metric_distance(&CENTRE) < RADIUS;
    isosurface(&Voxels::from_fn([30, 29, 31], is_solid), most_sides)
}

fn farthest_off(mesh: &Mesh) -> f32 {
    let off = |point: &Vector3<f32>| (point.metric_distance(&CENTRE) - RADIUS).abs();
    mesh.points.iter().map(off).fold(0.0, f32::max)
}

#[test]
fn a_ball_has_its_size_and_no_steps() {
    let (mesh, pi) = (ball(usize::MAX), std::f32::consts::PI);
    assert_eq!(genus(&mesh), SPHERE);
    assert!(farthest_off(&mesh) < 0.5, "{}", farthest_off(&mesh));
    assert!((volume(&mesh) / (4.0 / 3.0 * pi * RADIUS.powi(3)) - 1.0).abs() < 0.01);
    // The steps of plain marching cubes add 8%.
    assert!((mesh.area() as f32 / (4.0 * pi * RADIUS.powi(2)) - 1.0).abs() < 0.015);
}

#[test]
fn a_surface_that_is_too_large_is_made_coarser_in_the_same_place() {
    let mesh = ball(1000);
    assert!((500..1100).contains(&mesh.points.len()));
    assert!(farthest_off(&mesh) < 0.7, "{}", farthest_off(&mesh));
}

#[test]
fn a_plate_one_voxel_thick_stays_whole() {
    let slanted = Voxels::from_fn([20; 3], |[x, _, z]| x == z);
    assert_eq!(genus(&isosurface(&slanted, usize::MAX)), SPHERE);
}

#[test]
fn any_voxels_give_closed_surfaces_with_two_faces_on_each_edge() {
    let mut random = Pcg32::seed_from_u64(1);
    let bits = (0..64).map(|_| random.random()).collect();
    let mesh = isosurface(&Voxels::new([16; 3], bits), usize::MAX);
    let sides = mesh
        .faces
        .iter()
        .flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]);
    let sides: BTreeSet<_> = sides.collect();
    assert_eq!(sides.len(), 3 * mesh.faces.len());
    assert!(sides.iter().all(|&(a, b)| sides.contains(&(b, a))));
    assert!(volume(&mesh) > 1000.0);
}

#[test]
fn what_leaves_the_image_ends_in_a_flat_cap_on_its_border() {
    let is_solid = |at: [i32; 3]| Vector3::from(at).cast().metric_distance(&CENTRE) < RADIUS;
    let mesh = isosurface(&Voxels::from_fn([30, 29, 20], is_solid), usize::MAX);
    assert_eq!(genus(&mesh), SPHERE);
    assert!(mesh.points.iter().all(|it| it.z <= 19.5));
    // The section there has a radius of 11.
    assert!(mesh.points.iter().filter(|it| it.z == 19.5).count() > 350);
}
