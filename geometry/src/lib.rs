//! One mesh: repair, decimation, Laplacian, sampling and geodesics.

mod decimate;
mod directions;
mod geodesic;
mod half_edges;
mod laplacian;
mod mesh;
mod moments;
mod point_index;
mod repair;
mod rotation;
mod surface;
pub mod synthetic;

pub use decimate::{Decimated, decimate};
pub use directions::{tangents, unit_or, unit_or_zero};
pub use geodesic::Geodesics;
pub use laplacian::Laplacian;
pub use mesh::{Adjacency, Mesh};
pub use point_index::PointIndex;
pub use repair::{Defect, DefectKind, RepairOptions, Unusable, inspect, repair};
pub use rotation::closest_rotation;
pub use surface::{FileVertex, Frame, Surface, Topology};
