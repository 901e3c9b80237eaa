//! The template as a run's results have it.

use isomush_algebra::{Matrix, order_by_halving};
use isomush_geometry::{Geodesics, Mesh};

use crate::{Scan, Settings, WorkingVertex};

/// What all scans of a run are matched to. It never changes once it is chosen.
#[derive(Clone, Debug, PartialEq)]
pub struct Template {
    /// The working mesh of one scan, the root. Every registration deforms it.
    pub mesh: Mesh,
    /// Its vertex at each universe point.
    pub universe: Vec<WorkingVertex>,
    /// Its vertices whose images are a shape's samples.
    pub samples: Vec<WorkingVertex>,
}

impl Template {
    /// Spreads the samples and the universe over the root.
    pub fn of(root: &Scan, settings: &Settings) -> Self {
        let vertices = root.mesh.points.len();
        let sample_count = settings.samples_of(vertices);
        let universe_size = settings.universe.unwrap_or(sample_count).clamp(1, vertices);
        let spread = Geodesics::of(&root.mesh)
            .farthest_points(root.samples[0].0, sample_count.max(universe_size));
        let spread = WorkingVertex::list(spread);
        let order = neighbourly_order(root, &spread);
        let [samples, universe] = [sample_count, universe_size].map(|count| {
            let first = order.iter().filter(|&&at| (at as usize) < count);
            first.map(|&at| spread[at as usize]).collect()
        });
        Self {
            mesh: root.mesh.clone(),
            universe,
            samples,
        }
    }
}

/// An order in which neighbouring rows of M are neighbours on the surface, which makes assignments
/// quicker. With these weights distances in the basis follow the surface.
fn neighbourly_order(scan: &Scan, vertices: &[WorkingVertex]) -> Vec<u32> {
    let weighted = |row: usize, col: usize| {
        scan.basis.row(vertices[row].at())[col] / (col as f32 + 1.0).sqrt()
    };
    order_by_halving(&Matrix::from_fn(
        vertices.len(),
        scan.basis.cols(),
        weighted,
    ))
}
