//! Triangulates a body's skin: marching tetrahedra, decimation, then subdivision.

use std::collections::HashMap;

use nalgebra::{UnitQuaternion, Vector3};
use rand::Rng;
use rand_pcg::Pcg32;

use super::body::Body;
use super::specimen::random_rotation;
use crate::half_edges::{Edges, ends};
use crate::{Mesh, decimate, unit_or_zero};

/// With fewer vertices, limbs collapse to lines.
const FEWEST_VERTICES: usize = 100;
/// Finer skins are subdivided from one of at most this size, which is quicker than a finer grid.
const LARGEST_BASE: usize = 8000;
/// The grid has this many cell faces on the skin for each vertex wanted. It yields about 4.5
/// vertices for each, which leaves decimation enough to choose from.
const CELLS_PER_VERTEX: f32 = 0.5;
/// Rounds of evening out the vertices along the skin.
const RELAXATIONS: usize = 2;

/// The unit sphere with `10 * 4^subdivisions + 2` vertices.
pub fn icosphere(subdivisions: u32) -> Mesh {
    // Two poles, and between them ten vertices that zigzag around the equator.
    let belt = (0..10).map(|step| {
        let height = if step % 2 == 0 { 0.5 } else { -0.5 };
        let turn = UnitQuaternion::from_axis_angle(
            &Vector3::z_axis(),
            step as f32 * std::f32::consts::TAU / 10.0,
        );
        (turn * Vector3::new(1.0, 0.0, height)).normalize()
    });
    let faces = (0..10).step_by(2).flat_map(|step| {
        let [a, b, c, d] = [0, 1, 2, 3].map(|ahead| (step + ahead) % 10);
        [[a, c, 10], [a, b, c], [b, d, c], [d, b, 11]]
    });
    let icosahedron = Mesh {
        points: belt.chain([Vector3::z(), -Vector3::z()]).collect(),
        faces: faces.collect(),
    };
    (0..subdivisions).fold(icosahedron, |mesh, _| {
        subdivide(mesh, |middle| middle.normalize())
    })
}

/// A closed mesh of the body at ease, with so many vertices.
pub(super) fn skin(body: &Body, vertices: usize, random: &mut Pcg32) -> Mesh {
    let vertices = vertices.max(FEWEST_VERTICES);
    // Subdividing a sphere's mesh of n vertices gives 4n - 6.
    let (mut base, mut subdivisions) = (vertices, 0);
    while base > LARGEST_BASE {
        base = (base + 6).div_ceil(4);
        subdivisions += 1;
    }
    let cell = (body.area / (CELLS_PER_VERTEX * base as f32)).sqrt();
    let grid = Grid::sample(body, cell.min(body.coarsest_cell), random);
    let mut mesh = decimate(&grid.contour(), base).mesh;
    relax(&mut mesh, body);
    for _ in 0..subdivisions {
        mesh = subdivide(mesh, |middle| body.project(middle));
    }
    decimate(&mesh, vertices).mesh
}

/// Moves each vertex towards the middle of its neighbours, less so where the skin curves within
/// its ring, since that would blunt the tips.
fn relax(mesh: &mut Mesh, body: &Body) {
    let neighbours = mesh.vertex_neighbours();
    for _ in 0..RELAXATIONS {
        for (vertex, normal) in mesh.vertex_normals().into_iter().enumerate() {
            let here = mesh.points[vertex];
            let ring = neighbours.of(vertex);
            let spokes = ring.iter().map(|&other| mesh.points[other as usize] - here);
            let steepness = |spoke: Vector3<f32>| unit_or_zero(spoke).dot(&normal).abs();
            let flatness = 1.0 - spokes.clone().map(steepness).fold(0.0, f32::max);
            let sum: Vector3<f32> = spokes.sum();
            let pull = (sum - normal * sum.dot(&normal)) / ring.len() as f32;
            mesh.points[vertex] = body.project(here + flatness * flatness * pull);
        }
    }
}

/// Splits every face of a closed mesh into four.
fn subdivide(
    Mesh { mut points, faces }: Mesh,
    place: impl Fn(Vector3<f32>) -> Vector3<f32>,
) -> Mesh {
    let twins = Edges::of(points.len(), &faces).twin;
    let mut middles: Vec<u32> = Vec::with_capacity(twins.len());
    for (twin, half) in twins.into_iter().zip(0..) {
        if twin < half {
            middles.push(middles[twin as usize]);
        } else {
            let (from, to) = ends(&faces, half);
            middles.push(points.len() as u32);
            points.push(place((points[from as usize] + points[to as usize]) * 0.5));
        }
    }
    let quarters = faces.iter().zip(middles.as_chunks().0);
    let quarters = quarters.flat_map(|(&[a, b, c], &[ab, bc, ca])| {
        [[a, ab, ca], [b, bc, ab], [c, ca, bc], [ab, bc, ca]]
    });
    Mesh {
        points,
        faces: quarters.collect(),
    }
}

/// The body's distance field on a randomly turned and shifted grid; x runs fastest.
struct Grid {
    corner: Vector3<f32>,
    turn: UnitQuaternion<f32>,
    cell: f32,
    counts: [usize; 3],
    distances: Vec<f32>,
}

impl Grid {
    fn sample(body: &Body, cell: f32, random: &mut Pcg32) -> Self {
        let turn = random_rotation(random).cast::<f32>();
        let (mut low, mut high) = (Vector3::repeat(f32::MAX), Vector3::repeat(f32::MIN));
        for ball in body.balls() {
            let centre = turn.inverse() * ball.centre;
            low = low.inf(&centre.map(|x| x - ball.radius - 3.0 * cell));
            high = high.sup(&centre.map(|x| x + ball.radius + 3.0 * cell));
        }
        let mut grid = Self {
            corner: low + cell * Vector3::from(random.random::<[f32; 3]>()),
            turn,
            cell,
            counts: (high - low).map(|width| (width / cell) as usize + 1).into(),
            distances: Vec::new(),
        };
        for row in 1..=grid.counts[1] * grid.counts[2] {
            let end = row * grid.counts[0];
            while grid.distances.len() < end {
                let node = grid.distances.len();
                let distance = body.field(grid.position(node)).distance;
                // Only the sign matters until two cells from the skin.
                let alike = ((distance.abs() / cell - 1.0) as usize).max(1);
                grid.distances.resize(end.min(node + alike), distance);
            }
        }
        grid
    }

    fn position(&self, node: usize) -> Vector3<f32> {
        let [nx, ny, _] = self.counts;
        let steps = [node % nx, node / nx % ny, node / (nx * ny)].map(|n| n as f32);
        self.turn * (self.corner + self.cell * Vector3::from(steps))
    }

    fn contour(&self) -> Mesh {
        let [x, y, z] = [1, self.counts[0], self.counts[0] * self.counts[1]];
        let far = x + y + z;
        // The six tetrahedra around a cell's diagonal, all right-handed.
        let girdle = [x, x + y, y, y + z, z, z + x, x];
        let mut mesh = Mesh::default();
        let mut crossings = HashMap::new();
        // Cells that wrap around a row's end lie wholly outside, and add nothing.
        for node in 0..self.distances.len() - far {
            if self.distances[node].abs() > 3.0 * self.cell {
                continue;
            }
            for pair in girdle.windows(2) {
                let nodes = [0, pair[0], pair[1], far].map(|step| node + step);
                let mut crossing = |inner: usize, outer: usize| {
                    *crossings.entry((inner, outer)).or_insert_with(|| {
                        let (below, above) = (self.distances[inner], self.distances[outer]);
                        // Clear of the nodes, so that no face is flat.
                        let share = (below / (below - above)).clamp(0.01, 0.99);
                        let point = self.position(inner).lerp(&self.position(outer), share);
                        mesh.points.push(point);
                        mesh.points.len() as u32 - 1
                    })
                };
                match self.inside_first(nodes) {
                    (1, [a, b, c, d]) => mesh.faces.push([b, c, d].map(|out| crossing(a, out))),
                    (3, [a, b, c, d]) => mesh.faces.push([a, b, c].map(|inn| crossing(inn, d))),
                    (2, [a, b, c, d]) => {
                        let edges = [(a, c), (a, d), (b, d), (b, c)];
                        let [p, q, r, s] = edges.map(|(inner, outer)| crossing(inner, outer));
                        mesh.faces.extend([[p, q, r], [p, r, s]]);
                    }
                    _ => {}
                }
            }
        }
        mesh
    }

    /// How many corners of a tetrahedron are inside, and its corners with those first and the
    /// handedness kept.
    fn inside_first(&self, mut nodes: [usize; 4]) -> (usize, [usize; 4]) {
        let (mut inside, mut mirrored) = (0, false);
        for corner in 0..4 {
            if self.distances[nodes[corner]] < 0.0 {
                nodes.swap(inside, corner);
                mirrored ^= inside != corner;
                inside += 1;
            }
        }
        if mirrored {
            let alike = if inside >= 2 { 0 } else { 2 };
            nodes.swap(alike, alike + 1);
        }
        (inside, nodes)
    }
}
