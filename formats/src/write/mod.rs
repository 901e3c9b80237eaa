//! Mesh writers. Each panics if an [`Appearance`](crate::Appearance) has fewer colours than the
//! mesh has vertices, or fewer UVs than it has triangles.

mod glb;
mod obj;
mod ply;
mod stl;
mod vtp;

pub use glb::write_glb;
pub use obj::{write_mtl, write_obj};
pub use ply::write_ply;
pub use stl::write_stl;
pub use vtp::{PointData, write_vtp};

use crate::raw_mesh::RawMesh;

/// Single precision is used while it errs by less than this share of the mesh's size, which it
/// does unless the mesh lies far from the origin, as surveyed ones do.
const ROUNDING_TOLERANCE: f64 = 1e-6;

/// The lowest and highest finite coordinates, or zeros if there are none.
fn bounds(positions: &[[f64; 3]]) -> [[f64; 3]; 2] {
    [f64::min, f64::max].map(|extreme| {
        [0, 1, 2].map(|axis| {
            let finite = positions
                .iter()
                .map(|position| position[axis])
                .filter(|value| value.is_finite());
            finite.reduce(extreme).unwrap_or(0.0)
        })
    })
}

fn needs_doubles(mesh: &RawMesh) -> bool {
    let [low, high] = bounds(&mesh.positions);
    let size = (0..3)
        .map(|axis| high[axis] - low[axis])
        .fold(0.0, f64::max);
    let is_spoilt =
        |&value: &f64| (f64::from(value as f32) - value).abs() > ROUNDING_TOLERANCE * size;
    mesh.positions.as_flattened().iter().any(is_spoilt)
}
