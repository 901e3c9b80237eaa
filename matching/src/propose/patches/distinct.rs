//! The cheapest poses of a patch that differ from each other.

use isomush_algebra::{LANES, LaneKernel, Lanes, Register};

use super::Pose;
use crate::fit::Oriented;
use crate::fit::vectors::Vectors;

/// The positions of up to `count` poses, the cheapest first, that put some of a patch's `points`
/// at least `gap` from where all cheaper ones do.
pub(super) fn best_distinct(
    poses: &[Pose],
    points: &[Oriented],
    costs: &[f32],
    (count, gap): (usize, f32),
) -> Vec<usize> {
    let choice = Distinct {
        order: cheapest_first(costs),
        poses,
        points,
        count,
        gap,
    };
    choice.dispatch()
}

/// The positions of some costs, in their order.
fn cheapest_first(costs: &[f32]) -> Vec<usize> {
    // Turns a number's bits so that they sort as it does.
    let sortable = |bits: u32| bits ^ ((bits as i32 >> 31) as u32 | 1 << 31);
    let ranked = |(cost, at): (&f32, u64)| u64::from(sortable(cost.to_bits())) << 32 | at;
    let mut ranks: Vec<u64> = costs.iter().zip(0..).map(ranked).collect();
    ranks.sort_unstable();
    ranks.into_iter().map(|it| it as u32 as usize).collect()
}

struct Distinct<'a> {
    order: Vec<usize>,
    poses: &'a [Pose],
    points: &'a [Oriented],
    count: usize,
    gap: f32,
}

impl LaneKernel for Distinct<'_> {
    type Output = Vec<usize>;

    #[inline(always)]
    fn run<R: Register>(self) -> Vec<usize> {
        let (mut kept, mut images) = (Vec::with_capacity(self.count), Vec::<[Vectors; 4]>::new());
        for at in self.order {
            let image_of = |point: usize| self.poses[at].of(self.points[point].point);
            let image = [image_of(0), image_of(1), image_of(2), image_of(3)];
            let mut nearest = R::splat(f32::INFINITY);
            for others in &images {
                let mut squares = Vectors::zero();
                for (others, own) in others.iter().zip(&image) {
                    let apart = others.load::<R>() - Vectors::splat(own);
                    squares = apart.mul_add_each(apart, squares);
                }
                nearest = (squares.0[0] + squares.0[1] + squares.0[2]).min(nearest);
            }
            if nearest.least() < 4.0 * self.gap * self.gap {
                continue;
            }
            let (block, lane) = (kept.len() / LANES, kept.len() % LANES);
            if lane == 0 {
                images.push([Vectors([Lanes([1e6; LANES]); 3]); 4]);
            }
            for (others, own) in images[block].iter_mut().zip(image) {
                others.set_lane(lane, own);
            }
            kept.push(at);
            if kept.len() == self.count {
                break;
            }
        }
        kept
    }
}

#[cfg(test)]
mod tests {
    use isomush_algebra::on_each_instruction_set;
    use nalgebra::{Matrix3, Vector3};

    use super::*;

    #[test]
    fn of_poses_that_are_alike_only_the_cheapest_is_kept() {
        let corners = [Vector3::zeros(), Vector3::x(), Vector3::y(), Vector3::z()];
        let points = &corners.map(|it| Oriented::new(it * 0.1f32, Vector3::z()));
        let shifted = |x| Pose::taking(Matrix3::identity(), Vector3::zeros(), Vector3::x() * x);
        let poses = [0.0, 0.01, 0.5, 0.51, 1.0].map(shifted);
        let best = |count| best_distinct(&poses, points, &[3.0, 2.0, 0.0, 1.0, 4.0], (count, 0.03));
        on_each_instruction_set(|| assert_eq!((best(5), best(2)), (vec![2, 1, 4], vec![2, 1])));
        // More than a register holds, and costs of either sign.
        let pairs: Vec<Pose> = (0..40).map(|at| shifted((at / 2) as f32)).collect();
        let costs: Vec<f32> = (0..40).map(|at| 20.0 - at as f32).collect();
        on_each_instruction_set(|| {
            let kept = best_distinct(&pairs, points, &costs, (99, 0.03));
            assert!(kept.into_iter().eq((0..40).rev().step_by(2)));
        });
    }
}
