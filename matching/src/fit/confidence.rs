//! Where on a scan a registration is least sure.
//!
//! A match goes wrong by sliding along the surface, which no distance from the scan shows. So the
//! error is predicted, by a log-linear model, from ten signs: how the template had to bend, what
//! stays unlike, and how little the place offers to hold on to. Each sign enters at three scales.

use nalgebra::SVector;

use super::Fit;

const SIGNS: usize = 10;
type Signs = SVector<f32, SIGNS>;

/// The further averages over neighbours for each scale. They reach about 0.04, 0.07 and 0.13 at unit area.
const SMOOTHINGS: [usize; 3] = [4, 10, 36];
/// For each of [`Fit::signs`], an offset that keeps its logarithm from noise near zero, and that
/// logarithm's weight at each scale. The weights are a ridge regression for the most error in the least
/// confident tenth; `docs/accuracy.md` names the collections.
const MODEL: [(f32, [f32; 3]); SIGNS] = [
    (0.03, [0.56, 0.59, 1.55]),
    (0.03, [0.09, 0.73, -0.61]),
    (0.005, [-0.13, -0.64, 0.9]),
    (0.02, [0.3, 0.42, -1.07]),
    (0.2, [1.23, 1.61, -1.36]),
    (0.1, [1.24, 0.62, -1.44]),
    (0.2, [0.86, -0.74, 0.03]),
    (0.15, [0.81, -1.89, 1.27]),
    (0.2, [-0.28, 0.83, -0.74]),
    (0.1, [0.23, -1.4, 2.06]),
];
/// The score at which the confidence is ½: about the worst hundredth of a right fit to another pose.
const HALF: f32 = -1.7;
/// Puts the median vertex of such a fit at about 0.9.
const STEEPNESS: f32 = 1.5;

impl Fit<'_> {
    /// For each vertex, from 0 to 1; 0 where a part lacks it.
    pub(crate) fn confidence(&self) -> Vec<f32> {
        let (mut signs, mut scores) = (self.signs(), vec![0.0; self.level.len()]);
        for (scale, smoothings) in SMOOTHINGS.into_iter().enumerate() {
            signs = self.smoothed(signs, smoothings);
            let term = |(sign, (offset, weights)): (&f32, (f32, [f32; 3]))| {
                weights[scale] * (sign + offset).ln()
            };
            for (score, signs) in scores.iter_mut().zip(&signs) {
                *score += signs.iter().zip(MODEL).map(term).sum::<f32>();
            }
        }
        let confidence = |(score, &present): (f32, &bool)| {
            f32::from(present) / (1.0 + (STEEPNESS * (score - HALF)).exp())
        };
        scores
            .into_iter()
            .zip(&self.present)
            .map(confidence)
            .collect()
    }

    /// For each vertex, the signs in the order of [`MODEL`]. None is negative.
    fn signs(&self) -> Vec<Signs> {
        let (level, surface) = (self.level, self.surface);
        let areas = surface.scan.mesh.vertex_areas();
        let signs = |(at, (_, bend)): (usize, (f32, f32))| {
            let (here, to) = (self.vertices[at], self.forward[at] as usize);
            let (features, heat, trust) = (level.features[at], level.heat[at], level.trust[at]);
            Signs::from([
                // How much the template's edges stretch and turn.
                bend,
                // How unlike the scan's mean curvature, heat and normal stay.
                (features.x - surface.features_at(to, here.point).x).abs(),
                (heat.x - surface.scan.heat[to].x).abs(),
                here.normal.metric_distance(&surface.vertices[to].normal),
                // The scan's edge length, over its mean: no match is finer than that.
                (areas[to] * areas.len() as f32).sqrt() * surface.size(),
                // How thin, how curved and how unlike a sphere the template is.
                heat.y.exp(),
                features.y.abs(),
                features.w,
                // How much those two curvatures vary in the collection.
                trust.y.recip(),
                trust.w.recip(),
            ])
        };
        self.deformations()
            .into_iter()
            .enumerate()
            .map(signs)
            .collect()
    }

    /// Averaged so many times, by area, over the neighbours that the scan has.
    fn smoothed(&self, signs: Vec<Signs>, times: usize) -> Vec<Signs> {
        let weights = self.level.mass.iter().zip(&self.present);
        let weights: Vec<f32> = weights.map(|(mass, &it)| mass * f32::from(it)).collect();
        (0..times).fold(signs, |signs, _| {
            let mean = |at: usize| {
                let (mut sum, mut all) = (signs[at] * weights[at], weights[at]);
                for &other in self.level.neighbours.of(at) {
                    sum += signs[other as usize] * weights[other as usize];
                    all += weights[other as usize];
                }
                sum * all.max(f32::MIN_POSITIVE).recip()
            };
            (0..signs.len()).map(mean).collect()
        })
    }
}
