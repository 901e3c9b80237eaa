//! A tournament of many starts, in rounds of a small ZoomOut that knows front from back.
//!
//! Eigenfunctions alone cannot tell a surface from its mirror image. So each point also carries
//! its oriented tangent plane in spectral space, ∇φₐ × ∇φ_b · n for a < b, which a mirror negates.

use isomush_algebra::{Matrix, dot, each_lane, nearest_both_ways};
use isomush_reduce::upper_quantile;

use super::descriptors::unlikeness;
use super::embedding::{Embedding, Embeddings};

/// The size of a start, and the number of functions whose tangent plane is compared.
pub(super) const FIRST_SIZE: usize = 8;
/// The size of the maps that finish.
pub(super) const LAST_SIZE: usize = 32;
/// The planes and descriptors each weigh this share of the embedding.
const ORIENTATION_WEIGHT: f32 = 0.3;

/// Each round: the size that the maps grow to, the samples, and how many maps go on. With fewer in
/// the first rounds, the right map was at times lost.
const ROUNDS: [(usize, usize, usize); 9] = [
    (FIRST_SIZE, 128, 24),
    (FIRST_SIZE, 128, 16),
    (FIRST_SIZE, 128, 10),
    (11, 192, 10),
    (15, 192, 8),
    (20, 256, 6),
    (20, 256, 4),
    (26, 320, 4),
    (LAST_SIZE, 320, 3),
];
/// A finished map that costs this many times the best is seldom worth a fit.
const HOPELESS: f32 = 1.15;

/// The best few distinct maps that the starts grow into, the best first, and how many are not [`HOPELESS`].
pub(super) fn winners(both: &Embeddings, mut maps: Vec<Matrix>) -> (Vec<Matrix>, usize) {
    let mut promising = 0;
    for (size, samples, survivors) in ROUNDS {
        let Some(first) = maps.first() else { break };
        let round = Round::new(both, samples, first.cols());
        let mut grown: Vec<_> = maps.iter().map(|map| round.run(map, size)).collect();
        grown.sort_by(|a, b| a.0.total_cmp(&b.0));
        let margin = if size == FIRST_SIZE { 0.5 } else { 1.0 };
        if size == LAST_SIZE {
            let near = grown
                .partition_point(|it| it.0 <= HOPELESS * grown[0].0)
                .max(1);
            promising = distinct(
                grown[..near].iter().map(|it| it.1.clone()),
                margin,
                survivors,
            )
            .len();
        }
        let best_first = grown.into_iter().map(|(_, map)| map);
        maps = distinct(best_first, margin, survivors);
    }
    (maps, promising)
}

/// The first `most` maps that differ from all before them in at least `margin` functions.
pub(super) fn distinct(
    maps: impl Iterator<Item = Matrix>,
    margin: f32,
    most: usize,
) -> Vec<Matrix> {
    let mut kept: Vec<Matrix> = Vec::new();
    for map in maps {
        if kept
            .iter()
            .all(|other| dot(map.entries(), other.entries()) < map.cols() as f32 - margin)
        {
            kept.push(map);
        }
        if kept.len() == most {
            break;
        }
    }
    kept
}

/// Both embeddings at one number of samples and of functions.
struct Round<'a> {
    both: &'a Embeddings,
    guide_samples: usize,
    /// The scan's embedding, with its planes and descriptors.
    there: Matrix,
    /// Of the planes and descriptors.
    weight: f32,
}

impl<'a> Round<'a> {
    fn new(both: &'a Embeddings, samples: usize, functions: usize) -> Self {
        let guide_samples = samples.min(both.guide.values.rows());
        let samples = samples.min(both.scan.values.rows());
        let gradients = both
            .scan
            .gradients
            .each_ref()
            .map(|g| g.corner(samples, FIRST_SIZE).to_matrix());
        let weight = (ORIENTATION_WEIGHT * functions as f32).sqrt();
        let embedding = both.scan.values.corner(samples, functions).to_matrix();
        let others = [&tangent_planes(&gradients), &both.scan.descriptors];
        Self {
            there: joined(&embedding, others, weight),
            both,
            guide_samples,
            weight,
        }
    }

    /// A map's cost, and the map of the next `size` that its matches give.
    fn run(&self, map: &Matrix, size: usize) -> (f32, Matrix) {
        let Embeddings { guide, scan } = self.both;
        let moved = |values: &Matrix, cols| {
            (values.corner(self.guide_samples, map.rows())).times(map.left(cols))
        };
        let planes = tangent_planes(&guide.gradients.each_ref().map(|g| moved(g, FIRST_SIZE)));
        let here = moved(&guide.values, map.cols());
        let here = joined(&here, [&planes, &guide.descriptors], self.weight);
        let found = nearest_both_ways(&here, &self.there);
        // The spectral gap alone would prefer arms swapped with legs; descriptors know better.
        let mean_unlikeness = |from: &Embedding, to: &Embedding, matches: &[u32]| {
            let unlike = |(at, &other): (usize, &u32)| {
                unlikeness(from.descriptors.row(at), to.descriptors.row(other as usize))
            };
            matches.iter().enumerate().map(unlike).sum::<f32>() / matches.len() as f32
        };
        let unlike = mean_unlikeness(guide, scan, &found.forward)
            + mean_unlikeness(scan, guide, &found.backward);
        let gap = (found.forward_gap + found.backward_gap).max(0.0);
        (unlike * gap.powf(0.25), self.both.fitted_map(&found, size))
    }
}

/// An embedding, with further columns that are multiplied by `weight`.
fn joined(embedding: &Matrix, others: [&Matrix; 2], weight: f32) -> Matrix {
    let cols = embedding.cols() + others[0].cols() + others[1].cols();
    let mut entries = Vec::with_capacity(embedding.rows() * cols);
    for row in 0..embedding.rows() {
        entries.extend_from_slice(embedding.row(row));
        for other in others {
            entries.extend(other.row(row).iter().map(|entry| entry * weight));
        }
    }
    Matrix::from_entries(embedding.rows(), cols, entries)
}

/// The wedge products of two gradients, of about unit length wherever they are not tiny.
fn tangent_planes([u, v]: &[Matrix; 2]) -> Matrix {
    const PAIRS: usize = FIRST_SIZE * (FIRST_SIZE - 1) / 2;
    let mut planes = Matrix::zeros(u.rows(), PAIRS);
    let mut lengths = Vec::with_capacity(u.rows());
    for row in 0..u.rows() {
        // Each function is paired with the next four around a circle, which meets each pair once.
        let twice = |it: &Matrix| {
            [*it.row(row)
                .first_chunk::<FIRST_SIZE>()
                .expect("a start's size"); 2]
        };
        let ([u, v], mut plane) = ([twice(u), twice(v)], [0.0; PAIRS + FIRST_SIZE / 2]);
        let (u, v) = (u.as_flattened(), v.as_flattened());
        for (step, wedges) in plane.as_chunks_mut::<FIRST_SIZE>().0.iter_mut().enumerate() {
            *wedges = each_lane(|a| u[a] * v[a + step + 1] - u[a + step + 1] * v[a]);
        }
        plane[PAIRS..].fill(0.0);
        planes.row_mut(row).copy_from_slice(&plane[..PAIRS]);
        lengths.push(dot(&plane, &plane).sqrt());
    }
    let floor = 0.1 * upper_quantile(lengths.iter().copied(), 0.5).unwrap_or(0.0) + 1e-20;
    for (row, length) in lengths.iter().enumerate() {
        let scale = (length + floor).recip();
        planes
            .row_mut(row)
            .iter_mut()
            .for_each(|entry| *entry *= scale);
    }
    planes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tangent_planes_meet_as_the_wedges_of_a_plain_loop_do() {
        let [u, v] = [1, 2].map(|seed| Matrix::random(2, FIRST_SIZE, seed));
        let plain = |row: usize| {
            let pairs = (0..FIRST_SIZE).flat_map(|a| (a + 1..FIRST_SIZE).map(move |b| (a, b)));
            let (u, v) = (u.row(row), v.row(row));
            Vec::from_iter(pairs.map(|(a, b)| u[a] * v[b] - u[b] * v[a]))
        };
        let cosine = |a: &[f32], b: &[f32]| dot(a, b) / (dot(a, a) * dot(b, b)).sqrt();
        let planes = tangent_planes(&[u.clone(), v.clone()]);
        let found = cosine(planes.row(0), planes.row(1));
        assert!((found - cosine(&plain(0), &plain(1))).abs() < 1e-5);
    }
}
