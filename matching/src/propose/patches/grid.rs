//! The closest point of a surface, looked up in a grid. How the surface is connected plays no part.

use isomush_algebra::{LANES, LaneKernel, Lanes, Register};
use isomush_geometry::unit_or_zero;
use nalgebra::Vector3;

use crate::fit::Oriented;
use crate::fit::vectors::{Vectors, each_lane, picked};

/// The width of a cell at unit area: most of a working edge.
pub(super) const CELL: f32 = 0.011;
/// The grid reaches this far beyond the surface. Farther points fit equally badly.
const MARGIN: f32 = 0.05;
/// Cells are widened until there are at most this many, which bounds the memory to 12 MB.
const MOST_CELLS: f32 = 3e6;

/// Points all over a surface, and for each cell of a grid about the nearest of them.
pub(crate) struct ClosestPointGrid {
    low: Vector3<f32>,
    pub(super) cell: f32,
    /// A row along x has whole registers.
    size: [usize; 3],
    nearest: Vec<u32>,
    points: Vec<Oriented>,
}

impl ClosestPointGrid {
    pub(crate) fn of(vertices: &[Oriented], faces: &[[u32; 3]], cell: f32) -> Self {
        let points = || vertices.iter().map(|vertex| vertex.point);
        let low = (points().reduce(|a, b| a.inf(&b)).unwrap_or_default()).add_scalar(-MARGIN);
        let high = (points().reduce(|a, b| a.sup(&b)).unwrap_or_default()).add_scalar(MARGIN);
        let cell = cell.max(((high - low).product() / MOST_CELLS).cbrt());
        let mut size: [usize; 3] = (high - low).map(|it| (it / cell) as usize + 1).into();
        size[0] = size[0].next_multiple_of(LANES);
        let mut grid = Self {
            nearest: vec![0; size.iter().product()],
            // The first stands for none, and is farther than any other.
            points: vec![Oriented::new(Vector3::repeat(1e6), Vector3::z())],
            low,
            cell,
            size,
        };
        for face in faces {
            grid.add_face(face.map(|vertex| vertices[vertex as usize]));
        }
        grid.fill();
        grid
    }

    /// For a point in each lane, the number of its closest point.
    #[inline(always)]
    pub(super) fn closest<R: Register>(&self, point: Vectors<R>) -> [u32; LANES] {
        let mut cells = R::splat(0.0);
        for axis in [2, 1, 0] {
            let (size, scale) = (self.size[axis] as f32, self.cell.recip());
            let along =
                point.0[axis].mul_add(R::splat(scale), R::splat(-self.low[axis] * scale - 0.5));
            let along = along.max(R::splat(0.0)).min(R::splat(size - 1.0));
            cells = cells.mul_add(R::splat(size), (along + WHOLE) - WHOLE);
        }
        let nearest = picked(&self.nearest, &cells.to_whole());
        each_lane(|lane| *nearest[lane])
    }

    /// The points of these numbers, and the normals there.
    #[inline(always)]
    pub(super) fn points<R: Register>(&self, numbers: &[u32; LANES]) -> [Vectors<R>; 2] {
        let found = picked(&self.points, numbers);
        [Vectors::points_of(found), Vectors::normals_of(found)]
    }

    /// Gives each cell that a face crosses the point of the surface that is nearest to its centre.
    fn add_face(&mut self, [a, b, c]: [Oriented; 3]) {
        let sides = [(a, b), (b, c), (c, a)].map(|(p, q)| p.point.metric_distance(&q.point));
        let steps = (1.4 * sides.into_iter().fold(0.0, f32::max) / self.cell) as usize + 1;
        for (i, j) in (0..steps).flat_map(|i| (0..steps - i).map(move |j| (i, j))) {
            let [u, v] = [i, j].map(|step| (step as f32 + 1.0 / 3.0) / steps as f32);
            let blend =
                |a: Vector3<f32>, b: Vector3<f32>, c: Vector3<f32>| a + (b - a) * u + (c - a) * v;
            let point = blend(a.point, b.point, c.point);
            let place: [usize; 3] = ((point - self.low) / self.cell)
                .map(|it| it as usize)
                .into();
            let at = place[0] + self.size[0] * (place[1] + self.size[1] * place[2]);
            let (centre, held) = (self.centre(place), self.nearest[at]);
            if (point - centre).norm_squared() < self.apart(held, centre) {
                let normal = unit_or_zero(blend(a.normal, b.normal, c.normal));
                let found = Oriented::new(point, normal);
                if held == 0 {
                    self.nearest[at] = self.points.len() as u32;
                    self.points.push(found);
                } else {
                    self.points[held as usize] = found;
                }
            }
        }
    }

    /// Hands points on from cell to cell, both ways along each axis in turn.
    fn fill(&mut self) {
        let [nx, ny, nz] = self.size;
        for (z, y) in (0..nz).flat_map(|z| (0..ny).map(move |y| (z, y))) {
            let first = nx * (y + ny * z);
            if self.nearest[first..][..nx].iter().all(|&it| it == 0) {
                continue;
            }
            let (forward, back) = (
                (1..nx).map(|x| (x, x - 1)),
                (1..nx).rev().map(|x| (x - 1, x)),
            );
            for (x, from) in forward.chain(back) {
                let (held, offered) = (self.nearest[first + x], self.nearest[first + from]);
                let centre = self.centre([x, y, z]);
                if held == 0 || self.apart(offered, centre) < self.apart(held, centre) {
                    self.nearest[first + x] = offered;
                }
            }
        }
        AcrossRows(self).dispatch();
    }

    /// Offers each cell of the row at some y and z the point of its neighbour in another row.
    #[inline(always)]
    fn offer_row<R: Register>(&mut self, [y, z]: [usize; 2], from: [usize; 2]) {
        let [nx, ny, _] = self.size;
        let (own, other) = (nx * (y + ny * z), nx * (from[0] + ny * from[1]));
        let mut centres = Vectors::<R>::splat(&self.centre([0, y, z]));
        centres.0[0] = centres.0[0] + R::load(&Lanes(each_lane(|lane| lane as f32))) * self.cell;
        for x in (0..nx).step_by(LANES) {
            let numbers = |first: usize| {
                *self.nearest[first + x..]
                    .first_chunk()
                    .expect("a whole row")
            };
            let (held, offered): ([u32; LANES], [u32; LANES]) = (numbers(own), numbers(other));
            let to_held = Vectors::<R>::points_of(picked(&self.points, &held)) - centres;
            let to_offered = Vectors::<R>::points_of(picked(&self.points, &offered)) - centres;
            // Only their bits are moved.
            let held = R::load(&Lanes(each_lane(|lane| f32::from_bits(held[lane]))));
            let offered = R::load(&Lanes(each_lane(|lane| f32::from_bits(offered[lane]))));
            let best = offered
                .where_above(to_held.dot(to_held), to_offered.dot(to_offered), held)
                .store();
            self.nearest[own + x..][..LANES]
                .copy_from_slice(&each_lane(|lane| best.0[lane].to_bits()));
            centres.0[0] = centres.0[0] + LANES as f32 * self.cell;
        }
    }

    #[inline(always)]
    fn centre(&self, place: [usize; 3]) -> Vector3<f32> {
        let along = |axis: usize| self.low[axis] + (place[axis] as i32 as f32 + 0.5) * self.cell;
        Vector3::new(along(0), along(1), along(2))
    }

    #[inline(always)]
    fn apart(&self, point: u32, from: Vector3<f32>) -> f32 {
        let [[x, y, z]] = self.points[point as usize].point.data.0;
        (x - from.x).powi(2) + (y - from.y).powi(2) + (z - from.z).powi(2)
    }
}

/// The passes along y and z, in which the cells of a row do not wait for each other.
struct AcrossRows<'a>(&'a mut ClosestPointGrid);

impl LaneKernel for AcrossRows<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Register>(self) {
        let [_, ny, nz] = self.0.size;
        let steps = |count: usize| {
            let back = (1..count).rev().map(|at| (at - 1, at));
            (1..count).map(|at| (at, at - 1)).chain(back)
        };
        for z in 0..nz {
            for (y, from) in steps(ny) {
                self.0.offer_row::<R>([y, z], [from, z]);
            }
        }
        for (z, from) in steps(nz) {
            for y in 0..ny {
                self.0.offer_row::<R>([y, z], [y, from]);
            }
        }
    }
}

/// 2²³. Adding it rounds a smaller number to a whole one.
const WHOLE: f32 = 8_388_608.0;
