//! One mesh: repair, decimation, Laplacian, sampling and geodesics.

mod adjacency;
mod cuts;
mod decimate;
mod directions;
mod geodesic;
mod half_edges;
mod isosurface;
mod laplacian;
mod mesh;
mod moments;
mod openness;
mod pieces;
mod point_index;
mod reconstruct;
mod repair;
mod rotation;
mod sets;
mod surface;
pub mod synthetic;

pub use adjacency::Adjacency;
pub use cuts::Cuts;
pub use decimate::{Decimated, decimate};
pub use directions::{tangents, unit_or, unit_or_zero};
pub use geodesic::Geodesics;
pub use isosurface::{Voxels, isosurface};
pub use laplacian::Laplacian;
pub use mesh::Mesh;
pub use pieces::Pieces;
pub use point_index::PointIndex;
pub use reconstruct::{NoSurface, Reconstruction, reconstruct};
pub use repair::{Defect, DefectKind, RepairOptions, Unusable, inspect, repair};
pub use rotation::{closest_rotation, closest_similarity};
pub use surface::{FileVertex, Frame, Surface, Topology};
