//! Rigid poses of one patch, fitted to a surface eight at a time.

use isomush_algebra::{LANES, Lanes, vectorised};
use nalgebra::{Matrix3, Vector3};

use super::grid::{CELL, ClosestPointGrid};
use crate::fit::Oriented;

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
        let [x, y, z] = self.turn.data.0.map(Vector3::from);
        x * point.x + y * point.y + z * point.z + self.shift
    }

    pub(crate) fn of_oriented(&self, it: &Oriented) -> Oriented {
        Oriented::new(self.of(it.point), self.turn * it.normal)
    }

    pub(crate) fn inverse(&self) -> Self {
        Self::taking(self.turn.transpose(), self.shift, Vector3::zeros())
    }
}

/// Improves each pose by some damped point-to-plane steps, and gives the mean cost of its points.
pub(super) fn settle(
    grid: &ClosestPointGrid,
    poses: &mut [Pose],
    points: &[Oriented],
    steps: usize,
) -> Vec<f32> {
    let middle = points.iter().map(|it| it.point).sum::<Vector3<f32>>() / points.len() as f32;
    let local: Vec<Oriented> = (points
        .iter()
        .map(|it| Oriented::new(it.point - middle, it.normal)))
    .collect();
    let mut costs = Vec::with_capacity(poses.len());
    vectorised(
        #[inline(always)]
        || {
            for eight in poses.chunks_mut(LANES) {
                let mut lanes = Poses::gather(eight, middle);
                for _ in 0..steps {
                    lanes.step(grid, &local);
                }
                costs.extend(&lanes.cost(grid, &local).0[..eight.len()]);
                if steps > 0 {
                    lanes.scatter(eight, middle);
                }
            }
        },
    );
    costs
}

/// The positions of up to `count` poses, the cheapest first, that put some of a patch's `points`
/// at least `gap` from where all cheaper ones do.
pub(super) fn best_distinct(
    poses: &[Pose],
    points: &[Oriented],
    costs: &[f32],
    (count, gap): (usize, f32),
) -> Vec<usize> {
    let mut order: Vec<usize> = (0..poses.len()).collect();
    order.sort_unstable_by(|&a, &b| costs[a].total_cmp(&costs[b]).then(a.cmp(&b)));
    let (mut kept, mut images) = (Vec::with_capacity(count), Vec::<[Lanes; 12]>::new());
    vectorised(
        #[inline(always)]
        || {
            for at in order {
                let image: [[f32; 3]; 4] =
                    std::array::from_fn(|it| poses[at].of(points[it].point).into());
                let mut nearest = Lanes::splat(f32::INFINITY);
                for others in &images {
                    let mut apart = Lanes::splat(0.0);
                    for (others, &own) in others.iter().zip(image.as_flattened()) {
                        apart += (*others - own) * (*others - own);
                    }
                    nearest = nearest.min(apart);
                }
                if nearest.least() < 4.0 * gap * gap {
                    continue;
                }
                let (block, lane) = (kept.len() / LANES, kept.len() % LANES);
                images.resize(block + 1, [Lanes::splat(1e6); 12]);
                for (others, &own) in images[block].iter_mut().zip(image.as_flattened()) {
                    others.0[lane] = own;
                }
                kept.push(at);
                if kept.len() == count {
                    break;
                }
            }
        },
    );
    kept
}

type Three = [Lanes; 3];

/// A pose in each lane, about the patch's middle.
struct Poses {
    columns: [Three; 3],
    middle: Three,
}

/// How one point of a patch lies to its closest point.
struct Contact {
    /// From the patch's middle.
    arm: Three,
    normal: Three,
    height: Lanes,
    /// The squared distance, in tolerances.
    miss: Lanes,
    /// The cosine between the two normals.
    agreement: Lanes,
}

impl Poses {
    #[inline(always)]
    fn gather(poses: &[Pose], middle: Vector3<f32>) -> Self {
        let mut lanes = Self {
            columns: Default::default(),
            middle: Default::default(),
        };
        for (lane, pose) in poses.iter().enumerate() {
            let centre = pose.of(middle);
            for row in 0..3 {
                lanes.middle[row].0[lane] = centre[row];
                (0..3).for_each(|col| lanes.columns[col][row].0[lane] = pose.turn.data.0[col][row]);
            }
        }
        lanes
    }

    #[inline(always)]
    fn scatter(&self, poses: &mut [Pose], middle: Vector3<f32>) {
        for (lane, pose) in poses.iter_mut().enumerate() {
            let of = |three: &Three| [three[0].0[lane], three[1].0[lane], three[2].0[lane]];
            let turn = [
                of(&self.columns[0]),
                of(&self.columns[1]),
                of(&self.columns[2]),
            ];
            *pose = Pose::taking(turn.into(), middle, of(&self.middle).into());
        }
    }

    #[inline(always)]
    fn turned(&self, vector: Vector3<f32>) -> Three {
        let [x, y, z] = &self.columns;
        [
            x[0] * vector.x + y[0] * vector.y + z[0] * vector.z,
            x[1] * vector.x + y[1] * vector.y + z[1] * vector.z,
            x[2] * vector.x + y[2] * vector.y + z[2] * vector.z,
        ]
    }

    #[inline(always)]
    fn contact(&self, grid: &ClosestPointGrid, point: &Oriented) -> Contact {
        let arm = self.turned(point.point);
        let here = plus(arm, self.middle);
        let [x, y, z, a, b, c] = grid.closest(here);
        let (offset, normal) = ([x - here[0], y - here[1], z - here[2]], [a, b, c]);
        let height = dot(offset, normal);
        // The closest point is only known to within a cell along the surface.
        let miss = (height * height).max(dot(offset, offset) - CELL * CELL);
        Contact {
            agreement: dot(normal, self.turned(point.normal)),
            miss: miss * TOLERANCE.powi(-2),
            arm,
            normal,
            height,
        }
    }

    #[inline(always)]
    fn cost(&self, grid: &ClosestPointGrid, points: &[Oriented]) -> Lanes {
        let mut sum = Lanes::splat(0.0);
        for point in points {
            let contact = self.contact(grid, point);
            let turned = (Lanes::splat(2.0) - contact.agreement * 2.0).max(Lanes::splat(0.0));
            sum += (contact.miss + turned).sqrt().min(Lanes::splat(WORST));
        }
        sum / points.len() as f32
    }

    /// One Gauss–Newton step on the heights, with far points weighted down.
    #[inline(always)]
    fn step(&mut self, grid: &ClosestPointGrid, points: &[Oriented]) {
        let mut system = [[Lanes::default(); 7]; 6];
        for point in points {
            let it = self.contact(grid, point);
            let weight = Lanes::splat(1.0) / (it.miss * 2.0 + 1.0);
            let weight = weight.zip(it.agreement, |it, cosine| {
                if cosine > LEAST_AGREEMENT { it } else { 0.0 }
            });
            let ([p, q, r], [a, b, c]) = (cross(it.arm, it.normal), it.normal);
            let line = [p, q, r, a, b, c, it.height];
            for (row, equation) in system.iter_mut().enumerate() {
                let weighted = line[row] * weight;
                for col in row..7 {
                    equation[col] += weighted * line[col];
                }
            }
        }
        let [a, b, c, x, y, z] = solved(system);
        // Cayley's rotation, which needs no sine.
        let axis = [a * 0.5, b * 0.5, c * 0.5];
        let scale = Lanes::splat(2.0) / (dot(axis, axis) + 1.0);
        for column in &mut self.columns {
            let once = cross(axis, *column);
            let [p, q, r] = plus(once, cross(axis, once));
            *column = plus(*column, [p * scale, q * scale, r * scale]);
        }
        self.middle = plus(self.middle, [x, y, z]);
    }
}

/// Solves the damped normal equations, of which the upper triangle and the right side are given.
#[inline(always)]
fn solved(mut system: [[Lanes; 7]; 6]) -> [Lanes; 6] {
    for row in 0..6 {
        let mut pivot = system[row];
        pivot[row] = pivot[row] + DAMPING[row / 3];
        system[row] = pivot;
        for (below, equation) in system.iter_mut().enumerate().skip(row + 1) {
            let share = pivot[below] / pivot[row];
            for col in below..7 {
                equation[col] -= share * pivot[col];
            }
        }
    }
    let mut solution = [Lanes::default(); 6];
    for row in (0..6).rev() {
        let mut rest = system[row][6];
        for col in row + 1..6 {
            rest -= system[row][col] * solution[col];
        }
        solution[row] = rest / system[row][row];
    }
    solution
}

#[inline(always)]
fn plus([a, b, c]: Three, [x, y, z]: Three) -> Three {
    [a + x, b + y, c + z]
}

#[inline(always)]
fn dot([a, b, c]: Three, [x, y, z]: Three) -> Lanes {
    a * x + b * y + c * z
}

#[inline(always)]
fn cross([a, b, c]: Three, [x, y, z]: Three) -> Three {
    [b * z - c * y, c * x - a * z, a * y - b * x]
}

#[cfg(test)]
mod tests {
    use isomush_geometry::synthetic::icosphere;
    use nalgebra::Rotation3;

    use super::*;

    /// A lopsided blob, on which a patch has one right pose.
    fn blob() -> (Vec<Oriented>, ClosestPointGrid) {
        let mut mesh = icosphere(4);
        for it in &mut mesh.points {
            let bumps = 1.0 + 0.15 * (5.0 * it.x).sin() * (4.0 * it.y + 1.0).cos();
            *it = Vector3::new(0.3 * it.x, 0.2 * it.y, 0.15 * it.z) * bumps;
        }
        let vertices = Oriented::vertices_of(&mesh);
        let grid = ClosestPointGrid::of(&vertices, &mesh.faces);
        (vertices, grid)
    }

    fn nudged(count: usize) -> Vec<Pose> {
        let pose = |at: usize| Pose {
            turn: Rotation3::new(Vector3::new(0.01 * at as f32, 0.05, -0.06)).into_inner(),
            shift: Vector3::new(0.01, -0.001 * at as f32, 0.008),
        };
        (0..count).map(pose).collect()
    }

    #[test]
    fn the_grid_gives_the_closest_point_to_within_a_cell_or_two() {
        let (vertices, grid) = blob();
        for (vertex, height) in vertices
            .iter()
            .step_by(7)
            .zip([0.0, 0.03, -0.01].iter().cycle())
        {
            let point = vertex.point + vertex.normal * *height;
            let found = grid.closest([0, 1, 2].map(|axis| Lanes::splat(point[axis])));
            let found = Vector3::from_fn(|axis, _| found[axis].0[0]);
            assert!(found.metric_distance(&point) < height.abs() + 1.5 * CELL);
        }
        let nowhere = grid.closest([f32::NAN, f32::INFINITY, -1e9].map(Lanes::splat));
        assert!(nowhere[0].0[0].is_finite());
    }

    #[test]
    fn nudged_poses_settle_back_and_a_lane_does_not_depend_on_its_neighbours() {
        let (vertices, grid) = blob();
        let points: Vec<Oriented> = vertices.iter().step_by(61).copied().collect();
        let mut poses = nudged(11);
        let (before, after) = (
            settle(&grid, &mut poses, &points, 0),
            settle(&grid, &mut poses, &points, 8),
        );
        for (at, mut alone) in nudged(11).into_iter().map(|it| [it]).enumerate() {
            assert!(after[at] < 0.5 * before[at], "{} {}", before[at], after[at]);
            let moved = |it: &Oriented| poses[at].of(it.point).metric_distance(&it.point);
            assert!(points.iter().map(moved).all(|it| it < CELL));
            assert_eq!(settle(&grid, &mut alone, &points, 8), [after[at]]);
            assert_eq!(alone, [poses[at]]);
        }
    }

    #[test]
    fn vectorised_steps_equal_plain_ones() {
        let (vertices, grid) = blob();
        let (points, poses) = (&vertices[..40], nudged(LANES));
        let middle = points.iter().map(|it| it.point).sum::<Vector3<f32>>() / 40.0;
        let local: Vec<_> = (points
            .iter()
            .map(|it| Oriented::new(it.point - middle, it.normal)))
        .collect();
        // Outside `vectorised`, this has only the instructions that every processor has.
        let mut plain = Poses::gather(&poses, middle);
        plain.step(&grid, &local);
        assert_eq!(
            settle(&grid, &mut poses.clone(), points, 1),
            plain.cost(&grid, &local).0
        );
    }

    #[test]
    fn of_poses_that_are_alike_only_the_cheapest_is_kept() {
        let points = &blob().0[..4];
        let shifted = |x| Pose::taking(Matrix3::identity(), Vector3::zeros(), Vector3::x() * x);
        let poses = [0.0, 0.01, 0.5, 0.51, 1.0].map(shifted);
        let best = |count| best_distinct(&poses, points, &[3.0, 2.0, 0.0, 1.0, 4.0], (count, 0.03));
        assert_eq!((best(5), best(2)), (vec![2, 1, 4], vec![2, 1]));
    }
}
