//! Bends a body at its joints.

use nalgebra::{UnitQuaternion, Vector3};
use rand::Rng;
use rand_pcg::Pcg32;

use super::body::{Ball, Body, Part};

/// The skin passes from one part's motion to another's over twice this difference in distance.
const HANDOVER: f32 = 0.14;
/// Parts that are twice this far apart at ease stay at least this far apart in every pose.
const CLEARANCE: f32 = 0.04;
/// Each pose that is rejected tames the next by this factor, so the search ends.
const TAMING: f32 = 0.98;
/// Rods are tested for contact as so many balls.
const BALLS_PER_ROD: usize = 6;

pub(super) struct Pose<'a> {
    body: &'a Body,
    /// A rotation vector for each joint of each part.
    turns: Vec<Vec<Vector3<f32>>>,
}

impl<'a> Pose<'a> {
    /// A pose within the joints' ranges in which no two parts touch.
    pub(super) fn random(body: &'a Body, random: &mut Pcg32) -> Self {
        let mut boldness = 1f32.to_radians();
        loop {
            let mut turn = |[least, most]: [Vector3<f32>; 2]| {
                boldness
                    * (least
                        + (most - least).component_mul(&Vector3::from(random.random::<[f32; 3]>())))
            };
            let parts = body.parts.iter();
            let turns = parts.map(|part| part.joints.iter().map(|j| turn(j.range)).collect());
            let pose = Self {
                body,
                turns: turns.collect(),
            };
            if pose.is_clear() {
                return pose;
            }
            boldness *= TAMING;
        }
    }

    /// Where a point of the skin at ease goes.
    pub(super) fn carry(&self, at_ease: Vector3<f32>) -> Vector3<f32> {
        let distance = |part: &Part| {
            if part.is_within(2.0 * HANDOVER, at_ease) {
                part.field(at_ease).distance
            } else {
                f32::MAX
            }
        };
        let distances: Vec<f32> = self.body.parts.iter().map(distance).collect();
        let nearest = distances.iter().copied().fold(f32::MAX, f32::min);
        let claim = |distance: f32| ease((nearest - distance) / HANDOVER + 1.0);
        let claims: f32 = distances.iter().map(|&distance| claim(distance)).sum();
        let mut point = at_ease;
        for (limb, &distance) in distances.iter().enumerate().skip(1) {
            if claim(distance) > 0.0 {
                point = self.bend(limb, claim(distance) / claims, at_ease, point);
            }
        }
        self.bend(0, 1.0, at_ease, point)
    }

    /// Turns by a share of each angle, which unlike a blend of positions keeps a limb's girth.
    fn bend(
        &self,
        part: usize,
        share: f32,
        at_ease: Vector3<f32>,
        mut point: Vector3<f32>,
    ) -> Vector3<f32> {
        let joints = self.body.parts[part].joints.iter();
        for (joint, &turn) in joints.zip(&self.turns[part]).rev() {
            let beyond = (at_ease - joint.pivot).dot(&joint.outward) / joint.reach;
            let share = share * ease(beyond);
            if share > 0.0 {
                point = joint.pivot
                    + UnitQuaternion::from_scaled_axis(share * turn) * (point - joint.pivot);
            }
        }
        point
    }

    fn is_clear(&self) -> bool {
        let mut balls: Vec<(usize, Ball, Vector3<f32>)> = Vec::new();
        for (number, part) in self.body.parts.iter().enumerate() {
            for &[from, to] in &part.rods {
                for step in 1..=BALLS_PER_ROD {
                    let ball = from.towards(to, step as f32 / BALLS_PER_ROD as f32);
                    balls.push((number, ball, self.carry(ball.centre)));
                }
            }
        }
        balls.iter().all(|&(part, ball, posed)| {
            let mut earlier = balls.iter().take_while(|other| other.0 < part);
            earlier.all(|&(_, other, other_posed)| {
                let girth = ball.radius + other.radius;
                posed.metric_distance(&other_posed) > girth + CLEARANCE
                    || ball.centre.metric_distance(&other.centre) < girth + 2.0 * CLEARANCE
            })
        })
    }
}

/// Rises smoothly from 0 at -1 to 1 at 1.
fn ease(x: f32) -> f32 {
    let x = x.clamp(-1.0, 1.0);
    0.5 + x * (0.75 - 0.25 * x * x)
}
