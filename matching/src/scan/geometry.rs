//! What the fits and the starts derive from a scan's working mesh.

use std::sync::{Arc, OnceLock};

use isomush_algebra::Matrix;
use isomush_geometry::{Adjacency, Geodesics, Mesh, unit_or_zero};
use nalgebra::{Vector3, Vector4};

use super::Scan;

/// The number of [`Cells`]: one for each vertex of a coarse template.
pub(crate) const CELLS: usize = 600;

/// A scan's normals, neighbours and slopes. They are those of the side that it was prepared on, so
/// that its mirror image shares them.
pub(crate) struct Geometry {
    pub(crate) normals: Vec<Vector3<f32>>,
    pub(crate) areas: Vec<f32>,
    pub(crate) neighbours: Adjacency,
    /// Whether each vertex is on an open boundary.
    pub(crate) rim: Vec<bool>,
    /// Each feature's gradient, with a fourth entry so that it is one load.
    pub(crate) slopes: Vec<[Vector4<f32>; 4]>,
    /// For the spectral start: the derivatives of the first eigenfunctions at the seed samples.
    pub(crate) gradients: OnceLock<[Matrix; 2]>,
    cells: OnceLock<Cells>,
    geodesics: OnceLock<Geodesics>,
}

/// The surroundings of the first [`CELLS`] samples.
pub(crate) struct Cells {
    /// For each vertex, the sample that is the fewest edges away.
    pub(crate) of: Vec<u32>,
    pub(crate) neighbours: Adjacency,
}

/// Where a scan, its clones and its mirror image keep their [`Geometry`], if they do. It is no part
/// of their value.
#[derive(Clone, Default)]
pub(super) struct KeptGeometry(Arc<OnceLock<Arc<Geometry>>>);

impl PartialEq for KeptGeometry {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl std::fmt::Debug for KeptGeometry {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("..")
    }
}

impl Scan {
    /// The one that it keeps, or else a new one.
    pub(crate) fn geometry(&self) -> Arc<Geometry> {
        (self.kept_geometry.0.get().cloned()).unwrap_or_else(|| Arc::new(Geometry::of(self)))
    }

    /// For the few scans that are matched many times. It takes a third of a scan's own memory, which
    /// a worker's cache does not count.
    pub(crate) fn keep_geometry(&self) {
        (self.kept_geometry.0).get_or_init(|| Arc::new(Geometry::of(self)));
    }

    /// The working mesh on the side that it was prepared on.
    pub(crate) fn unreflected_mesh(&self) -> std::borrow::Cow<'_, Mesh> {
        match self.is_reflected {
            true => std::borrow::Cow::Owned(self.mesh.reflected()),
            false => std::borrow::Cow::Borrowed(&self.mesh),
        }
    }

    /// The factors that take a direction of its [`Geometry`] to its own side.
    pub(crate) fn side(&self) -> Vector4<f32> {
        Vector4::new(if self.is_reflected { -1.0 } else { 1.0 }, 1.0, 1.0, 1.0)
    }
}

impl Geometry {
    fn of(scan: &Scan) -> Self {
        let (mesh, count) = (scan.unreflected_mesh(), scan.mesh.points.len());
        // The normals' sums have the areas' as their fourth entries.
        let mut sums = vec![Vector4::<f32>::zeros(); count];
        let mut slopes = vec![[Vector4::zeros(); 4]; count];
        for &[a, b, c] in &mesh.faces {
            let [p, q, r] = mesh.corners([a, b, c]);
            let normal = 0.5 * (q - p).cross(&(r - p));
            // The gradients of the hat functions of b and c, times the face's area.
            let half = 0.5 * unit_or_zero(normal);
            let (of_b, of_c) = (
                half.cross(&(p - r)).push(0.0),
                half.cross(&(q - p)).push(0.0),
            );
            let rise = |to: u32| scan.features[to as usize] - scan.features[a as usize];
            let (to_b, to_c, term) = (rise(b), rise(c), normal.push(normal.norm() / 3.0));
            let slope = |at: usize| of_b * to_b[at] + of_c * to_c[at];
            let slope = [slope(0), slope(1), slope(2), slope(3)];
            for vertex in [a as usize, b as usize, c as usize] {
                sums[vertex] += term;
                (0..4).for_each(|at| slopes[vertex][at] += slope[at]);
            }
        }
        for (slopes, sum) in slopes.iter_mut().zip(&sums) {
            let scale = (3.0 * sum.w).max(1e-9).recip();
            slopes.iter_mut().for_each(|slope| *slope *= scale);
        }
        let neighbours = mesh.vertex_neighbours();
        Self {
            normals: sums.iter().map(|it| unit_or_zero(it.xyz())).collect(),
            areas: sums.iter().map(|it| it.w).collect(),
            rim: mesh.rim(&neighbours),
            gradients: OnceLock::new(),
            cells: OnceLock::new(),
            geodesics: OnceLock::new(),
            neighbours,
            slopes,
        }
    }

    /// Those of the `scan` that this is of.
    pub(crate) fn cells(&self, scan: &Scan) -> &Cells {
        self.cells.get_or_init(|| {
            let samples = scan.first_samples(CELLS);
            let of = (self.neighbours).spread(samples.iter().map(|it| it.0).zip(0..));
            // One bit for each pair of cells sorts them, and drops repeats.
            let mut meets = vec![[0u64; CELLS.div_ceil(64)]; samples.len()];
            for (vertex, &own) in of.iter().enumerate() {
                for other in self.neighbours.of(vertex).iter().map(|&it| of[it as usize]) {
                    meets[own as usize][other as usize / 64] |=
                        u64::from(own != other) << (other % 64);
                }
            }
            let mut pairs = Vec::new();
            for (own, words) in (0..).zip(meets) {
                for (first, mut word) in (0..).step_by(64).zip(words) {
                    while word != 0 {
                        pairs.push((own, first + word.trailing_zeros()));
                        word &= word - 1;
                    }
                }
            }
            Cells {
                neighbours: Adjacency::grouped(samples.len(), pairs.iter().copied()),
                of,
            }
        })
    }

    /// Those of the `scan` that this is of.
    pub(crate) fn geodesics(&self, scan: &Scan) -> &Geodesics {
        (self.geodesics).get_or_init(|| Geodesics::of(&scan.unreflected_mesh()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fit::{ScanSurface, fixture};

    #[test]
    fn keeping_it_changes_no_bit_on_either_side() {
        let scan = fixture::fox().1.scan;
        let slopes = |scan: &Scan| ScanSurface::new(scan, Some(0.8)).slopes;
        let before = [slopes(&scan), slopes(&scan.reflected())];
        scan.reflected().keep_geometry();
        assert!(Arc::ptr_eq(&scan.geometry(), &scan.geometry()));
        assert_eq!([slopes(&scan), slopes(&scan.reflected())], before);
    }

    #[test]
    fn two_cells_are_neighbours_exactly_where_an_edge_joins_them() {
        let scan = fixture::fox().1.scan;
        let geometry = scan.geometry();
        let cells = geometry.cells(&scan);
        let ends = scan
            .mesh
            .faces
            .iter()
            .flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]);
        let pairs = ends.map(|(a, b)| (cells.of[a as usize], cells.of[b as usize]));
        assert_eq!(
            cells.neighbours,
            Adjacency::from_pairs(CELLS, pairs.filter(|(a, b)| a != b))
        );
    }
}
