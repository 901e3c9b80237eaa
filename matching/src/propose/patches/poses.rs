//! Rigid poses of one patch, fitted to a surface eight at a time.

use isomush_algebra::{LANES, LaneKernel, Register};
use nalgebra::{Matrix3, Vector3};

use super::cover::POINTS;
use super::grid::ClosestPointGrid;
use crate::fit::Oriented;
use crate::fit::vectors::Vectors;

/// A point this far from the surface costs 1. At 0.02, other species were more often wrong.
const TOLERANCE: f32 = 0.03;
/// No point costs more than this, so that a patch may lie partly on nothing.
const WORST: f32 = 2.0;
/// A point whose normal agrees less than this with the surface's does not pull.
const LEAST_AGREEMENT: f32 = 0.2;
/// Damp the turn and the shift of a step, which a tube or a plane leaves undetermined.
const DAMPING: [f32; 2] = [0.002, 0.5];

/// A rotation, and then a shift.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Pose {
    pub(crate) turn: Matrix3<f32>,
    pub(crate) shift: Vector3<f32>,
}

impl Pose {
    /// The pose with this rotation that takes `from` to `to`.
    pub(super) fn taking(turn: Matrix3<f32>, from: Vector3<f32>, to: Vector3<f32>) -> Self {
        let shift = Vector3::zeros();
        let shift = to - Self { turn, shift }.of(from);
        Self { turn, shift }
    }

    #[inline(always)]
    pub(crate) fn of(&self, point: Vector3<f32>) -> Vector3<f32> {
        self.turned(point) + self.shift
    }

    /// Unlike nalgebra's product, this is certain to be inlined.
    #[inline(always)]
    pub(super) fn turned(&self, vector: Vector3<f32>) -> Vector3<f32> {
        let ([a, b, c], [[x, y, z]]) = (self.turn.data.0, vector.data.0);
        let row = |at: usize| a[at] * x + b[at] * y + c[at] * z;
        Vector3::new(row(0), row(1), row(2))
    }

    pub(crate) fn of_oriented(&self, it: &Oriented) -> Oriented {
        Oriented::new(self.of(it.point), self.turn * it.normal)
    }

    pub(crate) fn inverse(&self) -> Self {
        Self::taking(self.turn.transpose(), self.shift, Vector3::zeros())
    }
}

/// Improves each pose by some damped point-to-plane steps, each on so many of the first `points`, and
/// gives the mean cost of them all.
pub(super) fn settle(
    grid: &ClosestPointGrid,
    poses: &mut [Pose],
    points: &[Oriented],
    steps: &[usize],
) -> Vec<f32> {
    let middle = points.iter().map(|it| it.point).sum::<Vector3<f32>>() / points.len() as f32;
    let local = |it: &Oriented| Oriented::new(it.point - middle, it.normal);
    let settling = Settling {
        points: points.iter().map(local).collect(),
        grid,
        poses,
        middle,
        steps,
    };
    settling.dispatch()
}

struct Settling<'a> {
    grid: &'a ClosestPointGrid,
    poses: &'a mut [Pose],
    /// From the middle.
    points: Vec<Oriented>,
    middle: Vector3<f32>,
    steps: &'a [usize],
}

impl LaneKernel for Settling<'_> {
    type Output = Vec<f32>;

    #[inline(always)]
    fn run<R: Register>(self) -> Vec<f32> {
        let mut costs = Vec::with_capacity(self.poses.len());
        for eight in self.poses.chunks_mut(LANES) {
            let mut lanes = Poses::<R>::gather(eight, self.middle);
            for &count in self.steps {
                lanes.step(self.grid, &self.points[..count]);
            }
            costs.extend(&lanes.cost(self.grid, &self.points).store().0[..eight.len()]);
            if !self.steps.is_empty() {
                lanes.scatter(eight, self.middle);
            }
        }
        costs
    }
}

/// A pose in each lane, about the patch's middle.
struct Poses<R> {
    columns: [Vectors<R>; 3],
    middle: Vectors<R>,
}

/// How one point of a patch lies to its closest point.
struct Contact<R> {
    /// From the patch's middle.
    arm: Vectors<R>,
    normal: Vectors<R>,
    height: R,
    /// The squared distance, in tolerances.
    miss: R,
    /// The cosine between the two normals.
    agreement: R,
}

impl<R: Register> Poses<R> {
    #[inline(always)]
    fn gather(poses: &[Pose], middle: Vector3<f32>) -> Self {
        let [mut x, mut y, mut z, mut shift] = [Vectors::default(); 4];
        for (lane, pose) in poses.iter().take(LANES).enumerate() {
            let [a, b, c] = pose.turn.data.0;
            x.set_lane(lane, a.into());
            y.set_lane(lane, b.into());
            z.set_lane(lane, c.into());
            shift.set_lane(lane, pose.shift);
        }
        let columns = [x.load(), y.load(), z.load()];
        let middle = Vectors::splat(&middle).in_frame(columns) + shift.load();
        Self { columns, middle }
    }

    #[inline(always)]
    fn scatter(&self, poses: &mut [Pose], middle: Vector3<f32>) {
        let shift = (self.middle - Vectors::splat(&middle).in_frame(self.columns)).store();
        let [x, y, z] = self.columns;
        let [x, y, z] = [x.store(), y.store(), z.store()];
        for (lane, pose) in poses.iter_mut().take(LANES).enumerate() {
            let column = |it: &Vectors| <[f32; 3]>::from(it.lane(lane));
            (pose.turn.data.0, pose.shift) =
                ([column(&x), column(&y), column(&z)], shift.lane(lane));
        }
    }

    /// All are looked up before any is used, so that their cache misses overlap.
    #[inline(always)]
    fn closest(&self, grid: &ClosestPointGrid, points: &[Oriented]) -> [[u32; LANES]; POINTS] {
        let mut found = [[0; LANES]; POINTS];
        for (found, it) in found.iter_mut().zip(points) {
            *found = grid.closest(Vectors::splat(&it.point).in_frame(self.columns) + self.middle);
        }
        found
    }

    #[inline(always)]
    fn contact(
        &self,
        grid: &ClosestPointGrid,
        point: &Oriented,
        closest: &[u32; LANES],
    ) -> Contact<R> {
        let arm = Vectors::splat(&point.point).in_frame(self.columns);
        let here = arm + self.middle;
        let [there, normal] = grid.points(closest);
        let offset = there - here;
        let height = offset.dot(normal);
        // The closest point is only known to within a cell along the surface.
        let miss = (height * height).max(offset.dot(offset) - grid.cell * grid.cell);
        Contact {
            agreement: normal.dot(Vectors::splat(&point.normal).in_frame(self.columns)),
            miss: miss * TOLERANCE.powi(-2),
            arm,
            normal,
            height,
        }
    }

    #[inline(always)]
    fn cost(&self, grid: &ClosestPointGrid, points: &[Oriented]) -> R {
        let (mut sum, two) = (R::splat(0.0), R::splat(2.0));
        for (point, closest) in points.iter().zip(&self.closest(grid, points)) {
            let contact = self.contact(grid, point, closest);
            let turned = contact.agreement.mul_neg_add(two, two).max(R::splat(0.0));
            sum = sum + (contact.miss + turned).sqrt().min(R::splat(WORST));
        }
        sum * (points.len() as f32).recip()
    }

    /// One Gauss–Newton step on the heights, with far points weighted down.
    #[inline(always)]
    fn step(&mut self, grid: &ClosestPointGrid, points: &[Oriented]) {
        let (zero, one) = (R::splat(0.0), R::splat(1.0));
        let mut system = [[zero; 7]; 6];
        for (point, closest) in points.iter().zip(&self.closest(grid, points)) {
            let it = self.contact(grid, point, closest);
            let weight = one / it.miss.mul_add(R::splat(2.0), one);
            let weight = weight.where_above(it.agreement, R::splat(LEAST_AGREEMENT), zero);
            let ([p, q, r], [a, b, c]) = (it.arm.cross(it.normal).0, it.normal.0);
            let line = [p, q, r, a, b, c, it.height];
            for (row, equation) in system.iter_mut().enumerate() {
                let weighted = line[row] * weight;
                for col in row..7 {
                    equation[col] = weighted.mul_add(line[col], equation[col]);
                }
            }
        }
        let [a, b, c, x, y, z] = solved(system);
        // Cayley's rotation, which needs no sine.
        let axis = Vectors([a * 0.5, b * 0.5, c * 0.5]);
        let scale = R::splat(2.0) / (axis.dot(axis) + 1.0);
        for column in &mut self.columns {
            let once = axis.cross(*column);
            *column = (once + axis.cross(once)).mul_add(scale, *column);
        }
        self.middle = self.middle + Vectors([x, y, z]);
    }
}

/// Solves the damped normal equations, of which the upper triangle and the right side are given.
#[inline(always)]
fn solved<R: Register>(mut system: [[R; 7]; 6]) -> [R; 6] {
    let mut solution = [R::splat(0.0); 6];
    for row in 0..6 {
        let pivot = system[row];
        system[row][row] = R::splat(1.0) / (pivot[row] + DAMPING[row / 3]);
        for below in row + 1..6 {
            let share = pivot[below] * system[row][row];
            for col in below..7 {
                system[below][col] = share.mul_neg_add(pivot[col], system[below][col]);
            }
        }
    }
    for row in (0..6).rev() {
        let mut rest = system[row][6];
        for col in row + 1..6 {
            rest = system[row][col].mul_neg_add(solution[col], rest);
        }
        solution[row] = rest * system[row][row];
    }
    solution
}

#[cfg(test)]
mod tests {
    use isomush_algebra::on_each_instruction_set;
    use isomush_geometry::synthetic::icosphere;
    use nalgebra::{Matrix6, Rotation3, Vector6};

    use super::super::grid::CELL;
    use super::*;

    /// A lopsided blob, on which a patch has one right pose.
    fn blob() -> (Vec<Oriented>, ClosestPointGrid) {
        let mut mesh = icosphere(4);
        for it in &mut mesh.points {
            let bumps = 1.0 + 0.15 * (5.0 * it.x).sin() * (4.0 * it.y + 1.0).cos();
            *it = Vector3::new(0.3 * it.x, 0.2 * it.y, 0.15 * it.z) * bumps;
        }
        let vertices = Oriented::vertices_of(&mesh);
        let grid = ClosestPointGrid::of(&vertices, &mesh.faces, CELL);
        (vertices, grid)
    }

    fn nudged(count: usize) -> Vec<Pose> {
        let pose = |at: usize| Pose {
            turn: Rotation3::new(Vector3::new(0.01 * at as f32, 0.05, -0.06)).into_inner(),
            shift: Vector3::new(0.01, -0.001 * at as f32, 0.008),
        };
        (0..count).map(pose).collect()
    }

    /// The closest point and its normal, for the same point in every lane.
    struct Closest<'a>(&'a ClosestPointGrid, Vector3<f32>);

    impl LaneKernel for Closest<'_> {
        type Output = [Vector3<f32>; 2];

        fn run<R: Register>(self) -> Self::Output {
            let numbers = self.0.closest(Vectors::<R>::splat(&self.1));
            self.0
                .points::<R>(&numbers)
                .map(|it| it.store().lane(LANES - 1))
        }
    }

    #[test]
    fn the_grid_gives_the_closest_point_to_within_a_cell_or_two() {
        on_each_instruction_set(|| {
            let (vertices, grid) = blob();
            let heights = [0.0f32, 0.03, -0.01].into_iter().cycle();
            for (vertex, height) in vertices.iter().step_by(7).zip(heights) {
                let point = vertex.point + vertex.normal * height;
                let [found, _] = Closest(&grid, point).dispatch();
                assert!(found.metric_distance(&point) < height.abs() + 1.5 * CELL);
            }
            let nowhere = Vector3::new(f32::NAN, f32::INFINITY, -1e9);
            assert!(Closest(&grid, nowhere).dispatch()[0].x.is_finite());
        });
    }

    #[test]
    fn nudged_poses_settle_back_and_a_lane_does_not_depend_on_its_neighbours() {
        let (vertices, grid) = blob();
        let points: Vec<Oriented> = vertices.iter().step_by(83).copied().collect();
        let mut poses = nudged(11);
        let (before, after) = (
            settle(&grid, &mut poses, &points, &[]),
            settle(&grid, &mut poses, &points, &[points.len(); 8]),
        );
        for (at, mut alone) in nudged(11).into_iter().map(|it| [it]).enumerate() {
            assert!(after[at] < 0.5 * before[at], "{} {}", before[at], after[at]);
            let moved = |it: &Oriented| poses[at].of(it.point).metric_distance(&it.point);
            assert!(points.iter().map(moved).all(|it| it < CELL));
            assert_eq!(
                settle(&grid, &mut alone, &points, &[points.len(); 8]),
                [after[at]]
            );
            assert_eq!(alone, [poses[at]]);
        }
    }

    /// A pose's cost, and where one step takes the first of its points.
    fn plain_step(
        grid: &ClosestPointGrid,
        pose: &Pose,
        points: &[Oriented],
    ) -> (f32, Vector3<f32>) {
        let moved: Vec<Oriented> = points.iter().map(|it| pose.of_oriented(it)).collect();
        let middle = moved.iter().map(|it| it.point).sum::<Vector3<f32>>() / moved.len() as f32;
        let mut matrix = Matrix6::from_diagonal(&Vector6::from_fn(|at, _| DAMPING[at / 3]));
        let (mut side, mut cost) = (Vector6::zeros(), 0.0);
        for here in &moved {
            let [there, normal] = Closest(grid, here.point).dispatch();
            let (offset, agreement) = (there - here.point, normal.dot(&here.normal));
            let miss = offset
                .dot(&normal)
                .powi(2)
                .max(offset.norm_squared() - CELL * CELL);
            let miss = miss / TOLERANCE.powi(2);
            cost += (miss + (2.0 - 2.0 * agreement).max(0.0)).sqrt().min(WORST);
            let weight = f32::from(agreement > LEAST_AGREEMENT) / (1.0 + 2.0 * miss);
            let lever = (here.point - middle).cross(&normal);
            let line = Vector6::from_iterator(lever.iter().chain(&normal).copied());
            matrix += weight * line * line.transpose();
            side += weight * offset.dot(&normal) * line;
        }
        let step = matrix.cholesky().unwrap().solve(&side);
        let turned = Rotation3::new(step.xyz()) * (moved[0].point - middle);
        (
            cost / points.len() as f32,
            turned + middle + step.fixed_rows::<3>(3),
        )
    }

    #[test]
    fn every_instruction_set_gives_the_costs_and_steps_of_a_plain_loop() {
        let (vertices, grid) = blob();
        let points: Vec<Oriented> = vertices.iter().step_by(83).copied().collect();
        on_each_instruction_set(|| {
            let mut poses = nudged(11);
            let costs = settle(&grid, &mut poses, &points, &[]);
            settle(&grid, &mut poses, &points, &[points.len(); 1]);
            for ((before, after), cost) in nudged(11).iter().zip(poses).zip(costs) {
                let (plain_cost, place) = plain_step(&grid, before, &points);
                assert!((cost - plain_cost).abs() < 1e-3, "{cost} {plain_cost}");
                assert!(after.of(points[0].point).metric_distance(&place) < 1e-4);
            }
        });
    }
}
