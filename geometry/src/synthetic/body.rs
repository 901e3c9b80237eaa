//! A body as tapered rods that melt into each other, and the joints that bend them.

use nalgebra::Vector3;

/// The trunk first, then the limbs. x points forward and y up.
#[derive(Clone, Debug)]
pub(super) struct Body {
    pub(super) parts: Vec<Part>,
    /// The area of the skin, roughly.
    pub(super) area: f32,
    /// The width of the meshing grid that still catches the thinnest rod.
    pub(super) coarsest_cell: f32,
}

/// The trunk or a limb.
#[derive(Clone, Debug)]
pub(super) struct Part {
    pub(super) rods: Vec<[Ball; 2]>,
    /// From the trunk outward.
    pub(super) joints: Vec<Joint>,
    /// The corners of a box around the rods.
    pub(super) bounds: [Vector3<f32>; 2],
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Ball {
    pub(super) centre: Vector3<f32>,
    pub(super) radius: f32,
}

/// Turns what lies beyond a plane through its pivot.
#[derive(Clone, Copy, Debug)]
pub(super) struct Joint {
    pub(super) pivot: Vector3<f32>,
    /// The plane's normal.
    pub(super) outward: Vector3<f32>,
    /// The bend is spread this far to either side of the plane.
    pub(super) reach: f32,
    /// The least and the greatest turn about x, y and z, in degrees.
    pub(super) range: [Vector3<f32>; 2],
}

/// The width of the fillet where two parts meet.
const PART_FILLET: f32 = 0.1;
/// The same between the rods of one part; narrow, or every joint would swell.
const ROD_FILLET: f32 = 0.025;

/// Roughly the signed distance to a skin, and the direction in which it grows.
#[derive(Clone, Copy)]
pub(super) struct Field {
    pub(super) distance: f32,
    pub(super) gradient: Vector3<f32>,
}

impl Field {
    const EMPTY: Self = Self {
        distance: f32::MAX,
        gradient: Vector3::new(0.0, 0.0, 0.0),
    };

    /// The quadratic smooth minimum.
    #[inline]
    fn melt(self, other: Self, fillet: f32) -> Self {
        let (near, far) = if self.distance < other.distance {
            (self, other)
        } else {
            (other, self)
        };
        let overlap = (1.0 - (far.distance - near.distance) / fillet).max(0.0);
        Self {
            distance: near.distance - 0.25 * fillet * overlap * overlap,
            gradient: near.gradient.lerp(&far.gradient, 0.5 * overlap),
        }
    }
}

impl Body {
    pub(super) fn field(&self, point: Vector3<f32>) -> Field {
        let trunk = self.parts[0].field(point);
        // Limbs melt into the trunk but not into each other, so no webs grow between them.
        let mut limbs = Field::EMPTY;
        for limb in &self.parts[1..] {
            let matters = limbs.distance.min(trunk.distance + PART_FILLET) + 2.0 * ROD_FILLET;
            if limb.is_within(matters, point) {
                limbs = limbs.melt(limb.field(point), ROD_FILLET);
            }
        }
        trunk.melt(limbs, PART_FILLET)
    }

    /// One Newton step onto the skin.
    pub(super) fn project(&self, point: Vector3<f32>) -> Vector3<f32> {
        let Field { distance, gradient } = self.field(point);
        point - distance * gradient / gradient.norm_squared().max(0.25)
    }

    pub(super) fn balls(&self) -> impl Iterator<Item = &Ball> {
        self.parts.iter().flat_map(|part| part.rods.as_flattened())
    }
}

impl Part {
    /// False only if the part is farther from the point than this.
    #[inline]
    pub(super) fn is_within(&self, distance: f32, point: Vector3<f32>) -> bool {
        let [low, high] = self.bounds;
        (point.sup(&low).inf(&high) - point).norm_squared() <= distance.max(0.0).powi(2)
    }

    #[inline]
    pub(super) fn field(&self, point: Vector3<f32>) -> Field {
        self.rods.iter().fold(Field::EMPTY, |all, &[from, to]| {
            let axis = to.centre - from.centre;
            let along = (point - from.centre).dot(&axis) / axis.norm_squared();
            let ball = from.towards(to, along.clamp(0.0, 1.0));
            let offset = point - ball.centre;
            let length = offset.norm().max(f32::EPSILON);
            let rod = Field {
                distance: length - ball.radius,
                gradient: offset / length,
            };
            all.melt(rod, ROD_FILLET)
        })
    }
}

impl Ball {
    #[inline]
    pub(super) fn towards(self, other: Self, share: f32) -> Self {
        Self {
            centre: self.centre.lerp(&other.centre, share),
            radius: self.radius + share * (other.radius - self.radius),
        }
    }
}
