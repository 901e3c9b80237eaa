//! The mesh while it is being repaired.

use isomush_reduce::upper_quantile;
use nalgebra::Vector3;

use super::{DefectKind, Findings, Unusable};
use crate::half_edges::NONE;

/// Medians and extents are estimated from about this many elements.
const SAMPLE: usize = 512;
/// A coordinate this many times the usual one stands for "missing", as `f32::MAX` often does.
const ABSURD: f64 = 1e20;

/// Faces over vertices in Z-order, so that every later sweep stays in the cache.
pub(super) struct Soup {
    /// File positions over `unit`. Some may be unused.
    pub(super) points: Vec<Vector3<f64>>,
    pub(super) faces: Vec<[u32; 3]>,
    /// The lowest file vertex welded into each vertex.
    pub(super) origin: Vec<u32>,
    /// For each file vertex, the `origin` of what it was welded into; [`NONE`] if not finite.
    pub(super) welded_to: Vec<u32>,
    /// A power of two near the size of the file's coordinates, so that areas cannot overflow.
    pub(super) unit: f64,
}

impl Soup {
    /// Takes the faces with three distinct, finite corners, once each.
    pub(super) fn new(
        positions: &[[f64; 3]],
        triangles: &[[u32; 3]],
        found: &mut Findings,
    ) -> Result<Self, Unusable> {
        let vertices = positions.len();
        match triangles.as_flattened().iter().max() {
            None => return Err(Unusable::NoFaces),
            Some(&vertex) if vertex as usize >= vertices => {
                return Err(Unusable::IndexOutOfRange { vertex, vertices });
            }
            Some(_) => {}
        }
        let corners = sample(triangles).flatten();
        let typical = corners.map(|&vertex| Vector3::from(positions[vertex as usize]));
        let typical: Vec<Vector3<f64>> = typical
            .filter(|point| point.iter().all(|x| x.is_finite()))
            .collect();
        let sizes = typical.iter().map(|point| point.amax());
        let size = upper_quantile(sizes.filter(|size| size.is_normal()), 0.5).unwrap_or(1.0);
        let unit = f64::from_bits(size.to_bits() & (0x7ff << 52));

        let grid = ZOrder::around(&typical, unit);
        let mut welded_to = vec![NONE; vertices];
        let mut order = Vec::with_capacity(vertices);
        for (&position, vertex) in positions.iter().zip(0u32..) {
            let point = Vector3::from(position) / unit;
            if point.iter().all(|x| x.abs() < ABSURD) {
                welded_to[vertex as usize] = vertex;
                order.push((grid.code(point), vertex));
            }
        }
        found.add(DefectKind::NonFiniteVertices, vertices - order.len());
        radix_sort(&mut order, 3 * ZOrder::BITS, |entry| entry.0);
        let origin: Vec<u32> = order.into_iter().map(|entry| entry.1).collect();
        let mut renumbered = vec![NONE; vertices];
        for (&vertex, number) in origin.iter().zip(0..) {
            renumbered[vertex as usize] = number;
        }
        let mut used = vec![false; vertices];
        for &vertex in triangles.as_flattened() {
            used[vertex as usize] = true;
        }
        let unused = origin.iter().filter(|&&vertex| !used[vertex as usize]);
        found.add(DefectKind::UnreferencedVertices, unused.count());

        let renumber = |face: &[u32; 3]| face.map(|vertex| renumbered[vertex as usize]);
        let mut faces: Vec<[u32; 3]> = triangles.iter().map(renumber).collect();
        faces.retain(|face| !face.contains(&NONE));
        let point = |&vertex: &u32| Vector3::from(positions[vertex as usize]) / unit;
        let mut soup = Self {
            points: origin.iter().map(point).collect(),
            faces,
            origin,
            welded_to,
            unit,
        };
        soup.tidy_faces(found);
        Ok(soup)
    }

    /// Removes collapsed and duplicate faces, and sorts the rest by their lowest vertex.
    pub(super) fn tidy_faces(&mut self, found: &mut Findings) {
        let faces = &mut self.faces;
        let all = faces.len();
        faces.retain(|&[a, b, c]| a != b && b != c && c != a);
        let whole = faces.len();
        found.add(DefectKind::CollapsedFaces, all - whole);

        for face in faces.iter_mut() {
            let [a, b, c] = *face;
            let lowest = usize::from(b < a.min(c)) + 2 * usize::from(c < a.min(b));
            *face = [[a, b, c], [b, c, a], [c, a, b]][lowest];
        }
        let bits = usize::BITS - self.points.len().leading_zeros();
        radix_sort(faces, bits, |face| face[0]);
        let others = |&[_, b, c]: &[u32; 3]| u64::from(b.min(c)) << 32 | u64::from(b.max(c));
        for fan in faces.chunk_by_mut(|one, other| one[0] == other[0]) {
            fan.sort_by_key(others);
        }
        faces.dedup_by_key(|face| (face[0], others(face)));
        found.add(DefectKind::DuplicateFaces, whole - faces.len());
    }

    /// Keeps the faces whose numbers pass, and tells how many went.
    pub(super) fn retain_faces(&mut self, keep: impl Fn(usize) -> bool) -> usize {
        let mut seen = 0;
        self.faces.retain(|_| {
            seen += 1;
            keep(seen - 1)
        });
        seen - self.faces.len()
    }

    #[inline]
    pub(super) fn point(&self, vertex: u32) -> Vector3<f64> {
        self.points[vertex as usize]
    }

    #[inline]
    pub(super) fn corners(&self, face: [u32; 3]) -> [Vector3<f64>; 3] {
        [
            self.point(face[0]),
            self.point(face[1]),
            self.point(face[2]),
        ]
    }

    #[inline]
    pub(super) fn face_area(&self, face: [u32; 3]) -> f64 {
        let [a, b, c] = self.corners(face);
        0.5 * (b - a).cross(&(c - a)).norm()
    }

    /// The sides of a closed polygon.
    pub(super) fn sides(&self, rim: &[u32]) -> impl Iterator<Item = (Vector3<f64>, Vector3<f64>)> {
        let following = rim.iter().cycle().skip(1);
        let sides = rim.iter().zip(following);
        sides.map(|(&from, &to)| (self.point(from), self.point(to)))
    }

    pub(super) fn perimeter(&self, rim: &[u32]) -> f64 {
        self.sides(rim)
            .map(|(from, to)| from.metric_distance(&to))
            .sum()
    }

    /// Whether a face uses each vertex.
    pub(super) fn used(&self) -> Vec<bool> {
        let mut used = vec![false; self.points.len()];
        for &vertex in self.faces.as_flattened() {
            used[vertex as usize] = true;
        }
        used
    }

    pub(super) fn used_vertices(&self) -> usize {
        self.used().into_iter().filter(|&used| used).count()
    }
}

/// Evenly spaced elements.
pub(super) fn sample<T>(items: &[T]) -> impl Iterator<Item = &T> {
    items.iter().step_by(items.len() / SAMPLE + 1)
}

/// Numbers the cells of a grid along a Z-order curve.
struct ZOrder {
    corner: Vector3<f64>,
    cells_per_unit: f64,
}

impl ZOrder {
    const BITS: u32 = 10;

    /// A grid twice as wide as the bulk of the points, so that a far stray does not coarsen it.
    fn around(points: &[Vector3<f64>], unit: f64) -> Self {
        let bound = |share| {
            let along = |axis| upper_quantile(points.iter().map(|p| p[axis] / unit), share);
            Vector3::from([0, 1, 2].map(|axis| along(axis).unwrap_or(0.0)))
        };
        let (low, high) = (bound(0.05), bound(0.95));
        let width = (high - low).max();
        Self {
            corner: low.add_scalar(-0.5 * width),
            cells_per_unit: f64::from(1 << Self::BITS) / (2.0 * width),
        }
    }

    fn code(&self, point: Vector3<f64>) -> u32 {
        let spread = |x: f64| {
            let mut bits = (x as u32).min((1 << Self::BITS) - 1);
            bits = (bits | bits << 16) & 0x0300_00ff;
            bits = (bits | bits << 8) & 0x0300_f00f;
            bits = (bits | bits << 4) & 0x030c_30c3;
            (bits | bits << 2) & 0x0924_9249
        };
        let cell = (point - self.corner) * self.cells_per_unit;
        spread(cell.x) | spread(cell.y) << 1 | spread(cell.z) << 2
    }
}

/// A stable sort in linear time by a key of so many bits.
fn radix_sort<T: Copy>(items: &mut Vec<T>, bits: u32, key: impl Fn(&T) -> u32) {
    // Writing to more than a thousand places at once overruns the cache.
    let width = bits.div_ceil(bits.div_ceil(10).max(1)).max(1);
    let mut sorted = items.clone();
    for shift in (0..bits).step_by(width as usize) {
        let digit = |item: &T| (key(item) >> shift & ((1 << width) - 1)) as usize;
        let mut cursors = vec![0; 1 << width];
        items.iter().for_each(|item| cursors[digit(item)] += 1);
        let mut total = 0;
        for cursor in &mut cursors {
            total += std::mem::replace(cursor, total);
        }
        for item in items.iter() {
            let cursor = &mut cursors[digit(item)];
            sorted[*cursor] = *item;
            *cursor += 1;
        }
        std::mem::swap(items, &mut sorted);
    }
}
