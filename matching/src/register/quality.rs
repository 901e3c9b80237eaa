//! The measures of one match that a person reviews it by.

use isomush_geometry::{Mesh, Surface};
use nalgebra::Vector3;

use crate::Registration;

/// Averages over the faces at each vertex. They reach about 0.03 at unit area, so a sliver counts for little.
const SMOOTHINGS: usize = 4;

/// Lengths are at the scan's unit area.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quality {
    /// From the scan's vertices to the fitted template.
    pub mean_distance: f32,
    /// The largest of those.
    pub max_distance: f32,
    /// The root-mean-square logarithm of the edges' lengths over the template's, apart from size.
    pub stretch: f32,
    /// The largest logarithm of a small region's change of area, apart from size and sign.
    pub local_stretch: f32,
    /// The template's triangles that face against those around them, as they did not at rest.
    pub flipped_triangles: u32,
    /// The share of the template's area that the scan lacks.
    pub missing: f32,
    /// The root-mean-square distance of the fitted vertices from their centroid.
    pub size: f32,
    /// `None` if the surface is open.
    pub volume: Option<f32>,
}

impl Quality {
    /// Only what the scan has of the template counts.
    pub fn of(surface: &Surface, fit: &Registration, template: &Mesh) -> Self {
        let faces = template.faces.iter().copied();
        let faces = faces.filter(|face| face.iter().all(|&it| fit.present[it as usize]));
        let faces: Vec<[u32; 3]> = faces.collect();
        let [rest, fitted] = [&template.points, &fit.fitted].map(|points| Mesh {
            points: points.clone(),
            faces: faces.clone(),
        });
        let (mut sum, mut max_distance) = (0.0, 0f32);
        for (point, place) in surface.mesh.points.iter().zip(&fit.on_template) {
            let distance = (place.of(&template.faces, |it| fit.fitted[it])).metric_distance(point);
            (sum, max_distance) = (sum + f64::from(distance), max_distance.max(distance));
        }
        let count = fit.fitted.len() as f32;
        let centre = fit.fitted.iter().sum::<Vector3<f32>>() / count;
        let squares = fit.fitted.iter().map(|it| (it - centre).norm_squared());
        let growth = logarithm_of_ratio(fitted.area() as f32, rest.area() as f32);
        Self {
            mean_distance: (sum / fit.on_template.len() as f64) as f32,
            max_distance,
            stretch: stretch(&rest, &fitted, growth),
            local_stretch: local_stretches(&rest, &fitted)
                .into_iter()
                .fold(0.0, f32::max),
            flipped_triangles: (folds(&fitted).zip(folds(&rest)))
                .filter(|&(is, was)| is && !was)
                .count() as u32,
            missing: (1.0 - rest.area() / template.area()).max(0.0) as f32,
            size: (squares.sum::<f32>() / count).sqrt(),
            volume: (surface.topology.boundary_length == 0.0).then(|| volume(&surface.mesh)),
        }
    }
}

/// Finite even for a triangle that has collapsed.
fn logarithm_of_ratio(above: f32, below: f32) -> f32 {
    ((above + 1e-9) / (below + 1e-9)).ln()
}

/// `growth` is the logarithm of the ratio of the areas.
fn stretch(rest: &Mesh, fitted: &Mesh, growth: f32) -> f32 {
    let (mut sum, mut weights) = (0.0, f32::MIN_POSITIVE);
    for &face in &rest.faces {
        let weight = rest.area_vector(face).norm();
        for (from, to) in [(0, 1), (1, 2), (2, 0)] {
            let [was, is] = [rest, fitted].map(|mesh| mesh.corners(face));
            let [was, is] = [was, is].map(|corners| corners[from].metric_distance(&corners[to]));
            sum += weight * (logarithm_of_ratio(is, was) - growth / 2.0).powi(2);
            weights += weight;
        }
    }
    (sum / weights).sqrt()
}

/// For each vertex, the logarithm of the change of the area around it, apart from size and sign.
pub fn local_stretches(rest: &Mesh, fitted: &Mesh) -> Vec<f32> {
    let growth = logarithm_of_ratio(fitted.area() as f32, rest.area() as f32);
    let smoothed = |areas: Vec<f32>, _| {
        let mut around = vec![0.0; areas.len()];
        for face in &rest.faces {
            let sum: f32 = face.iter().map(|&it| areas[it as usize]).sum();
            face.iter().for_each(|&it| around[it as usize] += sum);
        }
        around
    };
    let [was, is] = [rest, fitted].map(|it| (0..SMOOTHINGS).fold(it.vertex_areas(), smoothed));
    let change = |(is, was)| f32::from(was > 0.0) * (logarithm_of_ratio(is, was) - growth).abs();
    is.into_iter().zip(was).map(change).collect()
}

fn folds(mesh: &Mesh) -> impl Iterator<Item = bool> {
    let normals = mesh.vertex_normals();
    mesh.faces.iter().map(move |&face| {
        let around: Vector3<f32> = face.iter().map(|&it| normals[it as usize]).sum();
        mesh.area_vector(face).dot(&around) < 0.0
    })
}

fn volume(mesh: &Mesh) -> f32 {
    let cone = |&face: &[u32; 3]| {
        let [a, b, c] = mesh.corners(face);
        f64::from(a.dot(&b.cross(&c))) / 6.0
    };
    mesh.faces.iter().map(cone).sum::<f64>().abs() as f32
}
