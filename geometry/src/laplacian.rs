//! The cotangent Laplacian of the intrinsic Delaunay triangulation.
//!
//! Only edge lengths are used. They are first lengthened a little so that no face is flat, and
//! edges are then flipped within the surface until no weight is negative (Sharp and Crane, 2020).
//! The operator therefore depends on the surface, and hardly on how well it was triangulated.

use crate::Mesh;
use crate::half_edges::{Edges, NONE, ends, next, previous};

/// Every triangle inequality holds by this share of the mean edge length.
const SLACK: f64 = 1e-4;
/// Flips allowed for each face. Real meshes need about one; this only bounds rounding's worst.
const FLIPS_PER_FACE: usize = 50;

/// A [bridge](Mesh::bridges) between two pieces conducts like a strip that is as wide as it is long.
const BRIDGE_WEIGHT: f64 = 1.0;

/// The weak Laplace–Beltrami operator.
#[derive(Clone, Debug)]
pub struct Laplacian {
    /// `(from, to, weight)`: each edge once, with half the sum of its opposite cotangents.
    pub edges: Vec<(u32, u32, f64)>,
    /// A third of the area around each vertex.
    pub mass: Vec<f64>,
}

impl Laplacian {
    /// Builds the operator of a consistently wound manifold mesh.
    pub fn of(mesh: &Mesh) -> Self {
        let mut intrinsic = Intrinsic::mollified(mesh);
        intrinsic.flip_to_delaunay();
        let mut mass = vec![0.0; mesh.points.len()];
        let mut edges = Vec::with_capacity(2 * mesh.faces.len());
        for half in 0..intrinsic.lengths.len() as u32 {
            let (from, to) = ends(&intrinsic.faces, half);
            mass[from as usize] += intrinsic.areas[half as usize / 3] / 3.0;
            match intrinsic.twin[half as usize] {
                NONE => edges.push((from, to, intrinsic.cotangent(half).max(0.0) / 2.0)),
                twin if half < twin => edges.push((from, to, intrinsic.weight(half).max(0.0))),
                _ => {}
            }
        }
        edges.extend(
            mesh.bridges()
                .into_iter()
                .map(|[a, b]| (a, b, BRIDGE_WEIGHT)),
        );
        Self { edges, mass }
    }
}

/// A triangulation that is known by its edge lengths.
struct Intrinsic {
    faces: Vec<[u32; 3]>,
    twin: Vec<u32>,
    lengths: Vec<f64>,
    areas: Vec<f64>,
}

impl Intrinsic {
    fn mollified(mesh: &Mesh) -> Self {
        let sides = |&face| {
            let [a, b, c] = mesh.corners(face).map(|point| point.cast::<f64>());
            [
                a.metric_distance(&b),
                b.metric_distance(&c),
                c.metric_distance(&a),
            ]
        };
        let mut sides: Vec<[f64; 3]> = mesh.faces.iter().map(sides).collect();
        let slack = SLACK * sides.as_flattened().iter().sum::<f64>() / (3 * sides.len()) as f64;
        let shortfall = |&[a, b, c]: &[f64; 3]| slack + 2.0 * a.max(b).max(c) - (a + b + c);
        let extra = sides.iter().map(shortfall).fold(0.0, f64::max);
        sides
            .as_flattened_mut()
            .iter_mut()
            .for_each(|length| *length += extra);
        Self {
            faces: mesh.faces.clone(),
            twin: Edges::of(mesh.points.len(), &mesh.faces).twin,
            areas: sides.iter().map(|&sides| heron(sides)).collect(),
            lengths: sides.into_flattened(),
        }
    }

    /// A half-edge's length, then those of the next and the previous one.
    fn sides(&self, half: u32) -> [f64; 3] {
        [half, next(half), previous(half)].map(|half| self.lengths[half as usize])
    }

    /// Of the angle opposite a half-edge.
    fn cotangent(&self, half: u32) -> f64 {
        let [opposite, b, c] = self.sides(half);
        (b * b + c * c - opposite * opposite) / (4.0 * self.areas[half as usize / 3])
    }

    fn weight(&self, half: u32) -> f64 {
        (self.cotangent(half) + self.cotangent(self.twin[half as usize])) / 2.0
    }

    fn flip_to_delaunay(&mut self) {
        let halves = 0..self.twin.len() as u32;
        let mut pending: Vec<u32> = halves
            .filter(|&half| half < self.twin[half as usize])
            .collect();
        let mut budget = FLIPS_PER_FACE * self.faces.len();
        while let Some(half) = pending.pop() {
            let twin = self.twin[half as usize];
            if budget > 0 && twin != NONE && twin / 3 != half / 3 && self.weight(half) < -1e-9 {
                budget -= 1;
                self.flip(half, twin);
                pending.extend([next(half), previous(half), next(twin), previous(twin)]);
            }
        }
    }

    /// Replaces faces abc and bad, which meet along `half` = ab, by dca and cdb.
    fn flip(&mut self, half: u32, twin: u32) {
        let ([ab, bc, ca], [_, ad, db]) = (self.sides(half), self.sides(twin));
        let along = ((ca * ca - bc * bc) - (ad * ad - db * db)) / (2.0 * ab);
        let across = 2.0 * (self.areas[half as usize / 3] + self.areas[twin as usize / 3]) / ab;
        let diagonal = along.hypot(across);

        // The four outer half-edges each move one slot round the quadrilateral.
        let slots = [next(half), previous(half), next(twin), previous(twin)];
        let sources = [slots[1], slots[2], slots[3], slots[0]];
        let corners = self.faces.as_flattened_mut();
        let (c, d) = (corners[slots[1] as usize], corners[slots[3] as usize]);
        let moved = sources.map(|from| from as usize);
        let moved = moved.map(|from| (corners[from], self.lengths[from], self.twin[from]));
        for (slot, (corner, length, other)) in slots.into_iter().zip(moved) {
            let other = sources
                .iter()
                .position(|&from| from == other)
                .map_or(other, |at| slots[at]);
            corners[slot as usize] = corner;
            self.lengths[slot as usize] = length;
            self.twin[slot as usize] = other;
            if other != NONE {
                self.twin[other as usize] = slot;
            }
        }
        for (slot, corner) in [(half, d), (twin, c)] {
            self.faces.as_flattened_mut()[slot as usize] = corner;
            self.lengths[slot as usize] = diagonal;
            self.areas[slot as usize / 3] = heron(self.sides(slot));
        }
    }
}

/// A triangle's area, never quite zero.
fn heron([a, b, c]: [f64; 3]) -> f64 {
    let sum = a + b + c;
    let product = sum * (sum - 2.0 * a) * (sum - 2.0 * b) * (sum - 2.0 * c);
    product
        .max(1e-20 * sum.powi(4))
        .max(f64::MIN_POSITIVE)
        .sqrt()
        / 4.0
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::Vector3;

    /// A sheared grid is full of obtuse triangles, yet a linear function must stay harmonic.
    #[test]
    fn flips_keep_the_area_and_linear_functions() {
        let point = |at: u32| {
            Vector3::new(
                (at % 20) as f32 + 2.3 * (at / 20) as f32,
                (at / 20) as f32,
                0.0,
            )
        };
        let cells = (0..380).filter(|at| at % 20 != 19);
        let mesh = Mesh {
            points: (0..400).map(point).collect(),
            faces: cells
                .flat_map(|at| [[at, at + 1, at + 21], [at, at + 21, at + 20]])
                .collect(),
        };
        let laplacian = Laplacian::of(&mesh);
        assert!((laplacian.mass.iter().sum::<f64>() - 361.0).abs() < 1e-3);
        let (centre, mut sum, mut weights) = (210, Vector3::zeros(), 0.0);
        for &(from, to, weight) in laplacian
            .edges
            .iter()
            .filter(|e| e.0 == centre || e.1 == centre)
        {
            sum += weight as f32 * (point(from + to - centre) - point(centre));
            weights += weight;
        }
        assert!(
            sum.norm() < 1e-4 && (3.0..4.5).contains(&weights),
            "{sum} {weights}"
        );
    }
}
