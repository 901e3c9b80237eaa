//! Limbs that a scanner has merged with the body.

use super::Specimen;
use crate::Geodesics;

/// The places between which a bridge is looked for.
const PLACES: usize = 120;
/// A bridge's ends are at least this far apart along the surface, over the square root of its area.
const DETOUR: f32 = 0.35;

impl Specimen {
    /// The same scan with so many more handles: each joins the two places that are nearest in space
    /// among those that are far apart on the surface.
    pub fn fused(&self, handles: usize) -> Self {
        let mut fused = self.clone();
        for _ in 0..handles {
            let mesh = fused.mesh();
            let (geodesics, detour) = (Geodesics::of(&mesh), DETOUR * mesh.area().sqrt() as f32);
            let places = geodesics.farthest_points(0, PLACES);
            let pairs = places.iter().flat_map(|&from| {
                let reach = geodesics.distances(&[from]);
                let far = places
                    .iter()
                    .filter(move |&&to| reach[to as usize] > detour);
                far.map(move |&to| [from, to])
            });
            let apart = |[a, b]: [u32; 2]| {
                mesh.points[a as usize].metric_distance(&mesh.points[b as usize])
            };
            let Some(ends) = pairs.min_by_key(|&ends| apart(ends).to_bits()) else {
                break;
            };
            let face_at = |end: u32| {
                *mesh
                    .faces
                    .iter()
                    .find(|it| it.contains(&end))
                    .expect("it is used")
            };
            let [near, far] = ends.map(face_at);
            fused.triangles.retain(|face| ![near, far].contains(face));
            for corner in 0..3 {
                let (a, b) = (near[corner], near[(corner + 1) % 3]);
                let (c, d) = (far[(3 - corner) % 3], far[2 - corner]);
                fused.triangles.extend([[a, b, d], [a, d, c]]);
            }
        }
        fused
    }
}
