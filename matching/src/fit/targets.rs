//! What the scan asks of each template vertex: to lie on it, and where the curvatures agree.

use glam::{Affine3A, Mat3A, Vec3, Vec3A, Vec4};
use isomush_algebra::vectorised;

use super::{Fit, Oriented, Step, outer};

/// A match holds a vertex this many times more firmly to its tangent plane than the pull does.
const PLANE: f32 = 3.0;
/// The plane of a match that faces away says little, so that is drawn to the point itself.
const ASTRAY: f32 = 0.2;
/// Every match holds this much along the surface too, which damps the momentum.
const FRICTION: f32 = 0.01;
/// The scan's matches outweigh the template's, since only they draw it into tips that it misses.
const BACKWARD: f32 = 1.7;
/// A curvature that is off by 1 / √this counts half: it is probably a fold that only one side has.
const OUTLIER: f32 = 10.0;

/// A quadratic energy of one vertex's move δ, in units of the pull: δᵀ·matrix·δ − 2 δ·force.
#[derive(Clone, Copy)]
struct Springs {
    matrix: Mat3A,
    force: Vec3A,
}

impl Springs {
    #[inline(always)]
    fn tie(&mut self, offset: Vec3A, weight: f32) {
        self.matrix += Mat3A::from_diagonal(Vec3::splat(weight));
        self.force += weight * offset;
    }

    #[inline(always)]
    fn hold(&mut self, here: &Oriented, there: &Oriented, weight: f32) {
        let (offset, plane) = (there.point - here.point, there.normal * (PLANE * weight));
        self.matrix += outer(plane, there.normal);
        self.force += plane * there.normal.dot_into_vec(offset);
        self.tie(
            offset,
            (ASTRAY * (1.0 - there.normal.dot(here.normal)) + FRICTION) * weight,
        );
    }
}

impl Fit<'_> {
    /// For each vertex, the map from where it is to where it would go if it had only the scan to
    /// please, and a unit spring to stay. The maps hold for as long as the matches do.
    pub(super) fn targets(&self, step: &Step) -> Vec<Affine3A> {
        vectorised(
            #[inline(always)]
            || self.balance_springs(step),
        )
    }

    #[inline(always)]
    fn balance_springs(&self, step: &Step) -> Vec<Affine3A> {
        let (level, terrain) = (self.level, self.terrain);

        let mut springs = vec![
            Springs {
                matrix: Mat3A::IDENTITY,
                force: Vec3A::ZERO
            };
            level.len()
        ];
        let share = BACKWARD * terrain.size().powi(2) / self.backward.len() as f32;
        for (from, to) in self
            .backward
            .iter()
            .map(|&(from, to)| (from as usize, to as usize))
        {
            springs[to].hold(
                &self.vertices[to],
                &terrain.vertices[from],
                share / level.mass[to],
            );
        }
        for pin in &self.pins {
            let at = pin.vertex as usize;
            springs[at].tie(
                pin.point - self.vertices[at].point,
                pin.stiffness / (step.pull * level.mass[at]),
            );
        }
        let mut targets = Vec::with_capacity(level.len());
        for (vertex, mut springs) in springs.into_iter().enumerate() {
            let (here, to) = (&self.vertices[vertex], self.forward[vertex] as usize);
            if self.present[vertex] {
                springs.hold(here, &terrain.vertices[to], 1.0);
            }
            if step.features > 0.0 && self.present[vertex] && !terrain.rim[to] {
                let wanted = level.features[vertex] - terrain.features_at(to, here.point);
                let trust = level.trust[vertex];
                let weights = trust * (step.features / step.pull)
                    / (Vec4::ONE + OUTLIER * trust * wanted * wanted);
                for ((slope, weight), wanted) in terrain.slopes[to]
                    .into_iter()
                    .zip(weights.to_array())
                    .zip(wanted.to_array())
                {
                    springs.matrix += outer(slope * weight, slope);
                    springs.force += slope * (weight * wanted);
                }
            }
            let inverse = springs.matrix.inverse();
            let target = Affine3A {
                matrix3: inverse,
                translation: here.point + inverse * (springs.force - here.point),
            };
            targets.push(if target.translation.is_finite() {
                target
            } else {
                Affine3A::IDENTITY
            });
        }
        targets
    }
}
