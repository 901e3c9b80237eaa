use isomush_geometry::Mesh;
use isomush_geometry::synthetic::{Creature, Species, icosphere};
use nalgebra::Vector3;

use crate::checks::{SPHERE, genus, smallest_angles, volume};
use crate::zoo::File;

#[test]
fn the_icosphere_is_a_unit_sphere() {
    let sphere = icosphere(3);
    assert_eq!((sphere.points.len(), genus(&sphere)), (642, SPHERE));
    assert!(
        sphere
            .points
            .iter()
            .all(|point| (point.norm() - 1.0).abs() < 1e-4)
    );
    assert!((volume(&sphere) / 4.18879 - 1.0).abs() < 0.01);
    assert!(smallest_angles(&sphere)[0] > 53.0);
}

#[test]
fn scans_are_clean_and_of_the_size_asked_for() {
    for species in [Species::Fox, Species::Octopus] {
        let creature = Creature::new(species, 10);
        for (vertices, seed) in [100, 600, 600, 2000, 5000, 8001].into_iter().zip(0..) {
            let mesh = creature.scan(seed, vertices).mesh();
            assert_eq!((mesh.points.len(), genus(&mesh)), (vertices, SPHERE));
            assert_eq!(File::of(&mesh).repaired().defects, []);
        }
    }
}

#[test]
fn a_seed_decides_everything() {
    let fox = Creature::new(Species::Fox, 10);
    assert_eq!(fox.scan(1, 600), fox.scan(1, 600));
    assert_ne!(fox.scan(1, 600).triangles, fox.scan(2, 600).triangles);
}

#[test]
fn truth_marks_the_same_places_in_different_poses() {
    let fox = Creature::new(Species::Fox, 300);
    let (a, b) = (fox.scan(1, 3000), fox.scan(2, 4000).shuffled(9));
    let mut farthest_move = 0f32;
    for (in_a, in_b) in a.truth.iter().zip(&b.truth) {
        let (in_a, in_b) = (in_a.unwrap() as usize, in_b.unwrap() as usize);
        assert!(a.at_ease[in_a].metric_distance(&b.at_ease[in_b]) < 0.07);
        farthest_move = farthest_move.max(a.upright[in_a].metric_distance(&b.upright[in_b]));
    }
    assert!(farthest_move > 0.3);
}

#[test]
fn poses_are_nearly_isometric_and_free_of_contact() {
    let fox = Creature::new(Species::Fox, 0);
    for seed in 0..12 {
        let scan = fox.scan(seed, 1500);
        let posed = scan.mesh();
        let stretch = |&[a, b, _]: &[u32; 3]| {
            let length =
                |points: &[Vector3<f32>]| points[a as usize].metric_distance(&points[b as usize]);
            (length(&posed.points) / length(&scan.at_ease)).ln().abs()
        };
        let sample = posed.faces.iter().map(stretch);
        assert!(sample.sum::<f32>() / (posed.faces.len() as f32) < 0.06);
        assert_eq!(crossings(&posed), 0, "seed {seed}");
    }
}

/// How often an edge passes through a face that it shares no vertex with.
fn crossings(mesh: &Mesh) -> usize {
    let side = |a: Vector3<f32>, b: Vector3<f32>, c: Vector3<f32>, d: Vector3<f32>| {
        (b - a).cross(&(c - a)).dot(&(d - a)) > 0.0
    };
    let mut count = 0;
    for &face in &mesh.faces {
        let [a, b, c] = mesh.corners(face);
        for &other in &mesh.faces {
            let [p, q, _] = mesh.corners(other);
            if (a - p).norm_squared() < 0.05 && !other.iter().any(|corner| face.contains(corner)) {
                let around = [(a, b), (b, c), (c, a)].map(|(from, to)| side(p, q, from, to));
                let through = around == [true; 3] || around == [false; 3];
                count += usize::from(through && side(a, b, c, p) != side(a, b, c, q));
            }
        }
    }
    count
}

#[test]
fn a_cut_leaves_one_piece_and_the_truth_on_it() {
    let whole = Creature::new(Species::Fox, 200).scan(1, 2000);
    for seed in 0..8 {
        let part = whole.cut(0.3, seed);
        assert!((part.mesh().area() / whole.mesh().area() - 0.7).abs() < 0.01);
        let topology = File::of(&part.mesh()).repaired().topology;
        assert!(topology.islands == 0 && topology.boundary_length > 0.35);
        assert!((100..180).contains(&part.truth.iter().flatten().count()));
        for (&in_part, in_whole) in part.truth.iter().zip(&whole.truth) {
            let expected = whole.positions[in_whole.unwrap() as usize];
            assert!(in_part.is_none_or(|vertex| part.positions[vertex as usize] == expected));
        }
    }
}
