//! The template's resolutions, and the steps that a registration takes on each.

use isomush_geometry::{Mesh, decimate};
use serde::{Deserialize, Serialize};

use super::{DeformableMesh, Placement, RestShape, Step};
use crate::{Scan, WorkingVertex};

/// Vertices on which hypotheses are judged: enough to keep hands, feet and ears.
const COARSE_VERTICES: usize = 600;
/// Vertices on which the registration slides into place.
const MIDDLE_VERTICES: usize = 2000;
/// Each resolution has this many more vertices for each handle.
const VERTICES_PER_HANDLE: usize = 4;

/// Each schedule tightens its pull, so that whole limbs slide into place before details lock them.
/// A weaker first pull lets rigidity drag a raised arm off the scan.
pub(crate) const COARSE_STEPS: [Step; 3] = [
    Step::new(300.0, 0.3, 8),
    Step::new(1000.0, 0.6, 8),
    Step::new(3000.0, 0.6, 4),
];
pub(crate) const MIDDLE_STEPS: [Step; 2] = [Step::new(1000.0, 2.0, 12), Step::new(4000.0, 2.0, 10)];
/// The full template only settles onto the surface.
pub(crate) const FINE_STEPS: [Step; 1] = [Step::new(20_000.0, 0.0, 4)];

/// A scan's working mesh, decimated twice.
#[derive(Clone, Debug, PartialEq)]
pub struct Pyramid {
    /// Its owners are those of the working vertices.
    pub middle: Decimation,
    /// Its owners are those of the middle vertices.
    pub coarse: Decimation,
}

/// A mesh of some of a scan's working vertices.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Decimation {
    /// In the scan's frame.
    pub mesh: Mesh,
    /// For each vertex, the working vertex that it is.
    pub kept: Vec<WorkingVertex>,
    /// For each vertex of the next finer mesh, a vertex of this one near it.
    pub owners: Vec<u32>,
}

impl Pyramid {
    pub(crate) fn of(scan: &Scan) -> Self {
        let middle = Decimation::of(&scan.mesh, MIDDLE_VERTICES, scan.handles);
        let mut coarse = Decimation::of(&middle.mesh, COARSE_VERTICES, scan.handles);
        (coarse.kept.iter_mut()).for_each(|vertex| *vertex = middle.kept[vertex.at()]);
        Self { middle, coarse }
    }

    /// The coarse vertex near a working vertex.
    pub(crate) fn coarse_owner(&self, vertex: WorkingVertex) -> usize {
        self.coarse.owners[self.middle.owners[vertex.at()] as usize] as usize
    }
}

impl Decimation {
    /// A coarse mesh whose owners are those of the working vertices.
    pub(crate) fn coarse(scan: &Scan) -> Self {
        Self::of(&scan.mesh, COARSE_VERTICES, scan.handles)
    }

    fn of(finer: &Mesh, vertices: usize, handles: u32) -> Self {
        let made = decimate(finer, vertices + VERTICES_PER_HANDLE * handles as usize);
        Self {
            owners: made.owners(finer),
            mesh: made.mesh,
            kept: WorkingVertex::list(made.kept),
        }
    }

    /// Its placement on its own scan.
    pub(crate) fn home(&self) -> Placement {
        Placement {
            points: self.mesh.points.clone(),
            vertices: self.kept.clone(),
            present: vec![true; self.kept.len()],
            size: None,
            is_reflected: false,
        }
    }

    pub(crate) fn at_rest(&self, scan: &Scan) -> RestShape {
        RestShape::new(self.mesh.clone(), scan, self.kept.iter().map(|it| it.at()))
    }

    pub(crate) fn deformable(&self, scan: &Scan, steps: &[Step]) -> DeformableMesh {
        DeformableMesh::new(self.at_rest(scan), steps)
    }
}
