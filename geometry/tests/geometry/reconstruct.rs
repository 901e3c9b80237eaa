//! Surfaces of point clouds.

use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};

use isomush_geometry::{Mesh, NoSurface, reconstruct};
use nalgebra::Vector3;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use crate::checks::{Genus, SPHERE, genus};

/// Points made from three random numbers between 0 and 1.
fn cloud(count: usize, place: impl Fn([f64; 3]) -> [f64; 3]) -> Vec<[f64; 3]> {
    let mut random = Pcg32::seed_from_u64(7);
    (0..count).map(|_| place(random.random())).collect()
}

fn on_sphere([u, v, _]: [f64; 3]) -> [f64; 3] {
    let (z, (sin, cos)) = (2.0 * u - 1.0, (TAU * v).sin_cos());
    let radius = (1.0 - z * z).sqrt();
    [radius * cos, radius * sin, z]
}

/// The triangles with only their own points, at their places without noise.
fn surface(points: &[[f64; 3]]) -> Mesh {
    let (made, mut points) = (reconstruct(points).unwrap(), points.to_vec());
    (made.denoised.iter()).for_each(|&(number, place)| points[number as usize] = place);
    let (mut numbers, mut mesh) = (BTreeMap::new(), Mesh::default());
    for face in made.triangles {
        mesh.faces.push(face.map(|point| {
            *numbers.entry(point).or_insert_with(|| {
                mesh.points
                    .push(Vector3::from(points[point as usize]).cast());
                mesh.points.len() as u32 - 1
            })
        }));
    }
    mesh
}

#[track_caller]
fn assert_area(mesh: &Mesh, area: f64) {
    assert!(
        (mesh.area() / area - 1.0).abs() < 0.03,
        "{} for {area}",
        mesh.area()
    );
}

#[test]
fn a_sphere_is_closed_however_unevenly_it_is_sampled() {
    for points in [
        cloud(2000, on_sphere),
        cloud(4000, |[u, v, w]| on_sphere([u.powi(3), v, w])),
    ] {
        let mesh = surface(&points);
        assert_eq!(genus(&mesh), SPHERE);
        assert!(mesh.points.len() > points.len() * 99 / 100);
        assert_area(&mesh, 4.0 * PI);
    }
}

#[test]
fn a_ring_keeps_its_handle() {
    let mesh = surface(&cloud(5000, |[u, v, _]| {
        let (radius, (sin, cos)) = (2.0 + (TAU * u).cos(), (TAU * v).sin_cos());
        [radius * cos, radius * sin, (TAU * u).sin()]
    }));
    assert_eq!(
        genus(&mesh),
        Genus {
            handles: 1,
            boundaries: 0
        }
    );
}

#[test]
fn an_open_surface_stays_open() {
    let grid = (0..900).map(|at| [f64::from(at % 30), f64::from(at / 30), 0.0]);
    let bowl = cloud(2000, |[u, v, w]| on_sphere([u / 2.0, v, w]));
    for (points, area) in [(grid.collect(), 29.0 * 29.0), (bowl, 2.0 * PI)] {
        let mesh = surface(&points);
        assert_eq!(
            genus(&mesh),
            Genus {
                handles: 0,
                boundaries: 1
            }
        );
        assert_area(&mesh, area);
    }
}

#[test]
fn a_long_slit_is_closed() {
    let mut points = cloud(6000, on_sphere);
    points.retain(|&[x, _, z]| z.abs() > 0.12 || x < 0.0);
    assert_eq!(genus(&surface(&points)), SPHERE);
}

#[test]
fn noise_is_taken_out() {
    let mesh = surface(&cloud(12_000, |it| {
        on_sphere(it).map(|x| x * (0.97 + 0.06 * it[2]))
    }));
    assert_eq!(genus(&mesh), SPHERE);
    assert_area(&mesh, 4.0 * PI);
}

#[test]
fn strays_repeats_and_gaps_are_left_out() {
    let mut points = vec![[f64::NAN; 3], [1e30; 3], [3.0, 0.0, 0.0], [0.0; 3]];
    points.extend(cloud(1000, on_sphere).repeat(2));
    let corners = reconstruct(&points).unwrap().triangles.concat();
    assert!(corners.iter().all(|corner| (4..1004).contains(corner)));
    assert_eq!(genus(&surface(&points)), SPHERE);
}

#[test]
fn every_piece_is_triangulated() {
    let apart = |it: [f64; 3]| on_sphere(it).map(|x| x + 3.0 * it[2].round());
    assert_area(&surface(&cloud(3000, apart)), 8.0 * PI);
}

#[test]
fn what_is_no_surface_is_refused() {
    assert_eq!(
        reconstruct(&cloud(4000, |it| it)),
        Err(NoSurface::Scattered)
    );
    assert_eq!(
        reconstruct(&cloud(500, |[u, ..]| [u, 0.0, 0.0])),
        Err(NoSurface::Scattered)
    );
    assert_eq!(
        reconstruct(&cloud(30, on_sphere)),
        Err(NoSurface::TooFewPoints(30))
    );
    assert!(matches!(
        reconstruct(&[[1.0; 3]; 500]),
        Err(NoSurface::TooFewPoints(_))
    ));
}
