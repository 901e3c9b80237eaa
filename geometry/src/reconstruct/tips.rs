//! The points that may complete a triangle at one edge, in the order of what that costs at least.

use nalgebra::Vector3;

use super::samples::{NEIGHBOURS, Samples};

/// The cosine of the sharpest bend between neighbours: 150°. Beyond it they lie folded.
pub(super) const SHARPEST: f64 = -0.866;
/// How many times its radius a triangle costs more for a bend of 90°. At 3, the surface
/// crosses more often between limbs that touch.
pub(super) const BEND_COST: f64 = 20.0;
/// Keeps a bound in single precision below the cost in double.
const ROUNDING: f32 = 0.999;
/// Those near either end.
const TIPS: usize = 2 * NEIGHBOURS;

/// Most of an edge's tips are never drawn, since a cheaper triangle has been found by then.
#[derive(Clone)]
pub(super) struct Tips {
    /// Where the edge leads.
    pub(super) to: u32,
    /// Those that were drawn and make a Delaunay triangle, each with the radius of its ball.
    pub(super) sound: Vec<(u32, f64)>,
    points: [u32; TIPS],
    /// By the triangle's circumcircle and its bend at this edge. Infinite once it is drawn.
    bounds: [f32; TIPS],
}

impl Tips {
    /// For the edge from `a` to `b`, whose other triangle has the normal `behind`.
    pub(super) fn at([a, b]: [u32; 2], behind: Vector3<f64>, samples: &Samples) -> Self {
        let (origin, mut points) = (samples.point(a), [0; TIPS]);
        let (mut sides, mut doubts) = ([[0.0; TIPS]; 3], [0.0; TIPS]);
        for (end, half) in [a, b].into_iter().zip(points.chunks_mut(NEIGHBOURS)) {
            let near = samples.neighbours(end);
            half.fill(a);
            half[..near.len()].copy_from_slice(near);
        }
        let (edge, own) = (
            samples.point(b) - origin,
            samples.doubt(a).max(samples.doubt(b)),
        );
        // In lengths of the edge, so that no product underflows.
        let (length, scale) = (edge.norm(), edge.norm().recip());
        for (at, &point) in points.iter().enumerate() {
            let side = (samples.point(point) - origin) * scale;
            [sides[0][at], sides[1][at], sides[2][at]] =
                [side.x as f32, side.y as f32, side.z as f32];
            doubts[at] = (samples.doubt(point).max(own) * length) as f32;
        }
        let ([p, q, r], [l, m, n]): ([f32; 3], [f32; 3]) =
            ((edge * scale).cast().into(), behind.cast().into());
        let mut bounds = [0.0; TIPS];
        for at in 0..TIPS {
            let (x, y, z) = (sides[0][at], sides[1][at], sides[2][at]);
            let (u, v, w) = (q * z - r * y, r * x - p * z, p * y - q * x);
            let inverse = (u * u + v * v + w * w).sqrt().recip();
            let third = (x - p) * (x - p) + (y - q) * (y - q) + (z - r) * (z - r);
            let radius = 0.5 * ((x * x + y * y + z * z) * third).sqrt() * inverse;
            let cosine = (u * l + v * m + w * n) * inverse;
            let bound = ROUNDING * radius * doubts[at] * (1.0 + BEND_COST as f32 * (1.0 - cosine));
            let is_tip = (cosine > SHARPEST as f32) & (points[at] != b) & (bound >= 0.0);
            bounds[at] = if is_tip { bound } else { f32::INFINITY };
        }
        Self {
            to: b,
            sound: Vec::new(),
            points,
            bounds,
        }
    }

    /// Takes out the tip with the lowest bound, if that is below `limit`.
    pub(super) fn draw(&mut self, limit: f64) -> Option<u32> {
        let mut lanes = [f32::INFINITY; 8];
        for bounds in self.bounds.as_chunks::<8>().0 {
            for (least, &bound) in lanes.iter_mut().zip(bounds) {
                *least = if bound < *least { bound } else { *least };
            }
        }
        let least = Some(lanes.into_iter().fold(f32::INFINITY, f32::min))
            .filter(|&it| f64::from(it) < limit)?;
        let tips = self.bounds.iter().zip(&self.points);
        let tip = tips.fold(0, |tip, (&bound, &point)| {
            tip.max(if bound == least { point } else { 0 })
        });
        for (bound, &point) in self.bounds.iter_mut().zip(&self.points) {
            *bound = if point == tip { f32::INFINITY } else { *bound };
        }
        Some(tip)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn every_tip_is_drawn_once_and_before_the_limit_passes_its_cost() {
        let mut random = rand_pcg::Pcg32::seed_from_u64(1);
        let point = |_| Vector3::from_fn(|_, _| random.random_range(-1.0..1.0f32)).normalize();
        let samples = Samples::new(&Vec::from_iter((0..300).map(point)));
        let mut triangles = 0;
        for a in samples.all() {
            let (b, behind) = (samples.ring(a)[2], samples.point(a).normalize());
            let cost = |&c: &u32| {
                let cosine = samples.normal([a, b, c]).dot(&behind);
                let doubt = samples.doubt(a).max(samples.doubt(b)).max(samples.doubt(c));
                let radius = samples
                    .empty_radius([a, b, c])
                    .filter(|_| cosine > SHARPEST + 1e-3)?;
                Some((c, radius * doubt * (1.0 + BEND_COST * (1.0 - cosine))))
            };
            let (mut tips, mut drawn) = (Tips::at([a, b], behind, &samples), BTreeSet::new());
            let near = [samples.neighbours(a), samples.neighbours(b)].concat();
            for (c, cost) in near.iter().filter(|&&c| c != a && c != b).filter_map(cost) {
                while let Some(tip) = tips.draw(cost) {
                    assert!(drawn.insert(tip));
                }
                assert!(drawn.contains(&c));
                triangles += 1;
            }
        }
        assert!(triangles > 100, "{triangles}");
    }
}
