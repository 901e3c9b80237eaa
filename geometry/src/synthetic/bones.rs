//! A long bone with a left and a right form, whole or cut, and files of several pieces.

use nalgebra::Vector3;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use super::{Specimen, icosphere};
use crate::decimate;

/// The swellings on the shaft: where along it, at which angle about it, how high and how wide.
/// They wind about the shaft, so no turn makes the bone its own mirror image.
const SWELLINGS: [[f32; 4]; 5] = [
    [0.88, 0.0, 0.2, 0.16],
    [0.68, 1.9, 0.15, 0.12],
    [0.42, 3.9, 0.11, 0.1],
    [-0.85, 0.6, 0.12, 0.16],
    [-0.62, 2.4, 0.08, 0.1],
];
/// Of the shaft, whose half length is 1.
const RADIUS: f32 = 0.17;

impl Specimen {
    /// A closed bone of so many vertices. Each seed has its own swellings' heights, triangulation,
    /// placement and numbering. Only the share `kept` of its length is there, under a flat cap.
    pub fn bone(seed: u64, vertices: usize, kept: f32) -> Self {
        let mut random = Pcg32::seed_from_u64(seed);
        let heights = SWELLINGS.map(|it| it[2] * random.random_range(0.85..1.15));
        let mut mesh = icosphere(5);
        let floor = 1.0 - 2.0 * kept;
        let mut at_ease = Vec::new();
        for point in &mut mesh.points {
            let (along, angle) = (point.z, point.y.atan2(point.x));
            // Past the cut, the rings shrink to the middle of the cap.
            let (along, shrunk) = match along < floor {
                true => (floor, ((1.0 + along) / (1.0 + floor)).max(0.0).sqrt()),
                false => (along, 1.0),
            };
            let outward = Vector3::new(angle.cos(), angle.sin(), 0.0);
            let swelling = |([at, towards, _, width], height): (&[f32; 4], f32)| {
                let across = RADIUS.powi(2) * (2.0 - 2.0 * (angle - towards).cos());
                height * (-((along - at).powi(2) + across) / width.powi(2)).exp()
            };
            let girth = shrunk * (1.0 - along.powi(8)).max(0.0).sqrt();
            let place = |heights: [f32; 5]| {
                let swollen: f32 = SWELLINGS.iter().zip(heights).map(swelling).sum();
                outward * girth * (RADIUS + swollen) + Vector3::z() * along
            };
            *point = place(heights);
            at_ease.push(place(SWELLINGS.map(|it| it[2])));
        }
        let thinned = decimate(&mesh, vertices);
        let points = thinned.mesh.points;
        let in_order = Self {
            positions: points.iter().map(|it| it.cast::<f64>().into()).collect(),
            triangles: thinned.mesh.faces,
            truth: Vec::new(),
            at_ease: thinned
                .kept
                .iter()
                .map(|&it| at_ease[it as usize])
                .collect(),
            upright: points,
        };
        in_order.shuffled(seed)
    }

    /// The other side's form, whose vertices have the same places at ease.
    pub fn reflected(&self) -> Self {
        let mut image = self.clone();
        (image.positions.iter_mut()).for_each(|position| position[0] = -position[0]);
        (image.triangles.iter_mut()).for_each(|face| face.swap(1, 2));
        image
    }

    /// One file of several pieces, upright. Each comes with its size, and the place of its middle.
    pub fn of_pieces(pieces: &[(Self, f32, [f32; 3])]) -> Self {
        let (mut upright, mut at_ease, mut triangles) = (Vec::new(), Vec::new(), Vec::new());
        for (piece, size, middle) in pieces {
            let (first, moved) = (upright.len() as u32, |it| {
                it * *size + Vector3::from(*middle)
            });
            triangles.extend(piece.triangles.iter().map(|face| face.map(|it| it + first)));
            upright.extend(piece.upright.iter().map(moved));
            at_ease.extend(piece.at_ease.iter().map(moved));
        }
        Self {
            positions: upright.iter().map(|it| it.cast::<f64>().into()).collect(),
            truth: Vec::new(),
            triangles,
            upright,
            at_ease,
        }
    }
}
