//! The points that are triangulated, with their neighbourhoods.

use nalgebra::Vector3;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use super::quadric::Quadric;
use crate::PointIndex;

/// Among random points on a surface, these hold all but a few of a point's Delaunay neighbours.
pub(super) const NEIGHBOURS: usize = 32;
/// The neighbour whose distance is a point's spacing: about the last of its ring.
const RING: usize = 6;
/// The neighbours through which a quadric is fitted.
const FITTED: usize = 18;
/// The roughness that doubles a triangle's cost. Without this the surface crosses between limbs
/// that lie close, and goes on inside out.
const ROUGH: f64 = 0.08;
/// The share of its spacing by which a point is moved, so that no four of a grid share a circle.
const JITTER: f64 = 0.01;

/// Points, each with its nearest ones.
pub(super) struct Samples {
    points: Vec<Vector3<f64>>,
    neighbours: Vec<Vec<u32>>,
    spacings: Vec<f64>,
    quadrics: Vec<Quadric>,
}

impl Samples {
    /// There must be more than [`FITTED`] points.
    pub(super) fn new(points: &[Vector3<f32>]) -> Self {
        let coordinates: Vec<[f32; 3]> = points.iter().map(|&point| point.into()).collect();
        let (index, mut random) = (PointIndex::new(&coordinates), Pcg32::seed_from_u64(0));
        let (mut moved, mut neighbours, mut spacings) = (Vec::new(), Vec::new(), Vec::new());
        for (point, own) in points.iter().zip(0..) {
            let mut found = index.several_nearest(&(*point).into(), NEIGHBOURS + 1);
            found.retain(|&(number, _)| number != own);
            let spacing = f64::from(found[RING - 1].1).sqrt();
            let jitter = Vector3::from_fn(|_, _| random.random_range(-JITTER..JITTER));
            moved.push(point.cast() + spacing * jitter);
            neighbours.push(found.iter().map(|&(number, _)| number).collect());
            spacings.push(spacing);
        }
        let quadric = |(near, own): (&Vec<u32>, u32)| {
            let fitted = [own].into_iter().chain(near[..FITTED].iter().copied());
            Quadric::through(
                &fitted
                    .map(|it| points[it as usize].cast())
                    .collect::<Vec<_>>(),
            )
        };
        Self {
            quadrics: neighbours.iter().zip(0..).map(quadric).collect(),
            points: moved,
            neighbours,
            spacings,
        }
    }

    pub(super) fn all(&self) -> std::ops::Range<u32> {
        0..self.points.len() as u32
    }

    pub(super) fn point(&self, sample: u32) -> Vector3<f64> {
        self.points[sample as usize]
    }

    /// The nearest first.
    pub(super) fn neighbours(&self, sample: u32) -> &[u32] {
        &self.neighbours[sample as usize]
    }

    /// The nearest few.
    pub(super) fn ring(&self, sample: u32) -> &[u32] {
        &self.neighbours(sample)[..RING]
    }

    pub(super) fn spacing(&self, sample: u32) -> f64 {
        self.spacings[sample as usize]
    }

    /// How far the neighbourhood lies off a smooth sheet, over its radius. Noise raises it, and so
    /// does a second sheet close by.
    pub(super) fn roughness(&self, sample: u32) -> f64 {
        self.quadrics[sample as usize].residual
    }

    /// The factor on the cost of a triangle whose roughest corner this is.
    pub(super) fn doubt(&self, sample: u32) -> f64 {
        1.0 + (self.roughness(sample) / ROUGH).powi(2)
    }

    /// Each point, moved onto the smooth sheet through its neighbourhood.
    pub(super) fn smoothed(&self) -> Vec<Vector3<f32>> {
        self.quadrics.iter().map(|it| it.projected.cast()).collect()
    }

    /// The unit normal of a triangle, which is NaN if it has no area.
    pub(super) fn normal(&self, corners: [u32; 3]) -> Vector3<f64> {
        let [a, b, c] = corners.map(|corner| self.point(corner));
        (b - a).cross(&(c - a)).normalize()
    }

    /// The radius of the smallest ball that touches the corners and holds none of their neighbours.
    /// `None` if there is no such ball, and so the triangle is not Delaunay.
    pub(super) fn empty_radius(&self, corners: [u32; 3]) -> Option<f64> {
        let [a, b, c] = corners.map(|corner| self.point(corner));
        let (u, v) = (b - a, c - a);
        let across = u.cross(&v);
        let to_centre = (u.norm_squared() * v - v.norm_squared() * u).cross(&across)
            / (2.0 * across.norm_squared());
        let (centre, squared, normal) =
            (a + to_centre, to_centre.norm_squared(), across.normalize());
        // Each point bounds how far along the normal the ball's centre may lie.
        let (mut low, mut high) = (f64::NEG_INFINITY, f64::INFINITY);
        let others = corners.iter().flat_map(|&corner| self.neighbours(corner));
        for &other in others.filter(|other| !corners.contains(other)) {
            let offset = self.point(other) - centre;
            let height = offset.dot(&normal);
            let touching = (offset.norm_squared() - squared) / (2.0 * height);
            // Without a branch, since a point is as likely on one side as on the other.
            let is_above = height.is_sign_positive();
            let bounds = [(f64::NEG_INFINITY, touching), (touching, f64::INFINITY)];
            let (at_least, at_most) = bounds[usize::from(!is_above)];
            low = if at_least > low { at_least } else { low };
            high = if at_most < high { at_most } else { high };
            if low > high {
                return None;
            }
        }
        Some((squared + 0f64.clamp(low, high).powi(2)).sqrt()).filter(|radius| radius.is_finite())
    }
}
