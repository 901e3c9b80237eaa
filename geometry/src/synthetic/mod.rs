//! Seeded scans with known answers, for the demo and for tests.
//!
//! ```
//! use isomush_geometry::synthetic::{Creature, Species};
//!
//! let fox = Creature::new(Species::Fox, 200);
//! let [a, b] = [1, 2].map(|seed| fox.scan(seed, 1000));
//! // Vertex a.truth[t] of one pose matches vertex b.truth[t] of the other.
//! assert_eq!((a.positions.len(), b.truth.len()), (1000, 200));
//! ```

mod body;
mod bones;
mod fusing;
mod meshing;
mod pose;
mod species;
mod specimen;
mod voxels;

use nalgebra::Vector3;
use rand::SeedableRng;
use rand_pcg::Pcg32;

pub use meshing::icosphere;
pub use species::Species;
pub use specimen::Specimen;

use crate::PointIndex;
use body::Body;
use pose::Pose;

/// An articulated animal, and fixed points on its skin that serve as ground truth.
#[derive(Clone, Debug)]
pub struct Creature {
    body: Body,
    truth_points: Vec<Vector3<f32>>,
}

impl Creature {
    /// A creature with so many truth points, evenly spread.
    pub fn new(species: Species, truth_points: usize) -> Self {
        let body = species.body();
        let skin = meshing::skin(&body, truth_points, &mut Pcg32::new(0, 0));
        // Below the coarsest skin, any subset will do.
        let pick = |point| skin.points[point * skin.points.len() / truth_points];
        Self {
            truth_points: (0..truth_points).map(pick).collect(),
            body,
        }
    }

    /// A closed scan with exactly so many vertices (at least 100; from about 600 it looks like
    /// the animal). Each seed has its own pose, triangulation, placement and numbering.
    pub fn scan(&self, seed: u64, vertices: usize) -> Specimen {
        // The complement keeps this stream apart from the pose's.
        let skin = meshing::skin(&self.body, vertices, &mut Pcg32::seed_from_u64(!seed));
        let pose = Pose::random(&self.body, &mut Pcg32::seed_from_u64(seed));
        let upright: Vec<Vector3<f32>> = skin.points.iter().map(|&p| pose.carry(p)).collect();
        let index = PointIndex::new(
            &skin
                .points
                .iter()
                .map(|&point| point.into())
                .collect::<Vec<[f32; 3]>>(),
        );
        let nearest = |point: &Vector3<f32>| Some(index.nearest(point.as_ref()).0);
        let in_order = Specimen {
            positions: upright.iter().map(|p| p.cast::<f64>().into()).collect(),
            triangles: skin.faces,
            truth: self.truth_points.iter().map(nearest).collect(),
            upright,
            at_ease: skin.points,
        };
        in_order.shuffled(seed)
    }
}
