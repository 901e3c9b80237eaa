//! What the scan asks of each template vertex: to lie on it, and where the curvatures agree.

use isomush_algebra::vectorised;
use nalgebra::{Matrix4x3, Vector3, Vector4};

use super::padded::{add_outer, columns, cross, from_columns, pad, times};
use super::{Fit, Oriented, Step};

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

const IDENTITY: Matrix4x3<f32> =
    Matrix4x3::new(1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0);

/// A quadratic energy of one vertex's move δ, in units of the pull: δᵀ·matrix·δ − 2 δ·force.
#[derive(Clone, Copy)]
struct Springs {
    matrix: Matrix4x3<f32>,
    force: Vector4<f32>,
}

/// An affine map from where a vertex is to where the scan would have it.
#[derive(Clone, Copy)]
pub(super) struct Target {
    linear: Matrix4x3<f32>,
    shift: Vector4<f32>,
}

impl Target {
    #[inline(always)]
    pub(super) fn at(&self, here: Vector3<f32>) -> Vector4<f32> {
        times(&self.linear, here) + self.shift
    }
}

impl Springs {
    /// The map to the least energy, for a vertex that is `here`; the identity if that is not finite.
    #[inline(always)]
    fn target(&self, here: Vector3<f32>) -> Target {
        let [x, y, z] = columns(&self.matrix);

        // The rows of the inverse, which are also its columns, since the matrix is symmetric.
        let (a, b, c) = (cross(y, z), cross(z, x), cross(x, y));
        let linear = from_columns([a, b, c]) * x.xyz().dot(&a.xyz()).recip();
        let shift = pad(here) + times(&linear, self.force.xyz() - here);
        if (shift.x + shift.y + shift.z).is_finite() {
            Target { linear, shift }
        } else {
            Target {
                linear: IDENTITY,
                shift: Vector4::zeros(),
            }
        }
    }

    #[inline(always)]
    fn tie(&mut self, offset: Vector3<f32>, weight: f32) {
        self.matrix += IDENTITY * weight;
        self.force += weight * pad(offset);
    }

    #[inline(always)]
    fn hold(&mut self, here: &Oriented, there: &Oriented, weight: f32) {
        let (offset, plane) = (
            there.point - here.point,
            pad(there.normal) * (PLANE * weight),
        );
        add_outer(&mut self.matrix, plane, there.normal);
        self.force += plane * there.normal.dot(&offset);
        self.tie(
            offset,
            (ASTRAY * (1.0 - there.normal.dot(&here.normal)) + FRICTION) * weight,
        );
    }
}

impl Fit<'_> {
    /// For each vertex, the map from where it is to where it would go if it had only the scan to
    /// please, and a unit spring to stay. The maps hold for as long as the matches do.
    pub(super) fn targets(&self, step: &Step) -> Vec<Target> {
        vectorised(
            #[inline(always)]
            || self.balance_springs(step),
        )
    }

    #[inline(always)]
    fn balance_springs(&self, step: &Step) -> Vec<Target> {
        let (level, surface) = (self.level, self.surface);

        let mut springs = vec![
            Springs {
                matrix: IDENTITY,
                force: Vector4::zeros()
            };
            level.len()
        ];
        let share = BACKWARD * surface.size().powi(2) / self.backward.len() as f32;
        for (from, to) in self
            .backward
            .iter()
            .map(|&(from, to)| (from as usize, to as usize))
            .filter(|&(from, _)| !self.beyond[from])
        {
            springs[to].hold(
                &self.vertices[to],
                &surface.vertices[from],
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
                springs.hold(here, &surface.vertices[to], 1.0);
            }
            if step.features > 0.0 && self.present[vertex] && !surface.rim[to] {
                let wanted = level.features[vertex] - surface.features_at(to, here.point);
                let trust = level.trust[vertex];
                let weights = trust.zip_map(&wanted, |trust, wanted| {
                    trust * (step.features / step.pull) / (1.0 + OUTLIER * trust * wanted * wanted)
                });
                for (at, slope) in surface.slopes[to].iter().enumerate() {
                    add_outer(&mut springs.matrix, slope * weights[at], slope.xyz());
                    springs.force += slope * (weights[at] * wanted[at]);
                }
            }
            targets.push(springs.target(here.point));
        }
        targets
    }
}
