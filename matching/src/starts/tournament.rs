//! A tournament of many starts, in rounds of a small ZoomOut that knows front from back.
//!
//! Eigenfunctions alone cannot tell a surface from its mirror image. So each point also carries
//! its oriented tangent plane in spectral space, ∇φₐ × ∇φ_b · n for a < b, which a mirror negates.

use isomush_algebra::{Matrix, dot, nearest_both_ways};

use super::descriptors::unlikeness;
use super::side::Sides;

/// The size of a start, and the number of functions whose tangent plane is compared.
pub(super) const FIRST_SIZE: usize = 8;
/// The size of the maps that finish.
pub(super) const LAST_SIZE: usize = 32;
/// The planes and descriptors each weigh this share of the embedding.
const SIDE_WEIGHT: f32 = 0.3;

/// How many starts to try.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effort {
    /// Enough for nearly all scans.
    Quick,
    /// For the doubtful ones.
    Thorough,
}

impl Effort {
    pub(super) fn choose(self, quick: usize, thorough: usize) -> usize {
        if self == Self::Quick { quick } else { thorough }
    }
}

/// The best few distinct maps that the starts grow into, the best first.
pub(super) fn winners(sides: &Sides, mut maps: Vec<Matrix>, effort: Effort) -> Vec<Matrix> {
    // Each round: the sizes that maps grow through, the samples, and how many go on.
    let rounds: [(&[usize], usize, usize); 3] = [
        (&[8, 8, 8], 128, effort.choose(10, 14)),
        (&[10, 13, 16, 20, 20], 256, effort.choose(4, 8)),
        (&[26, LAST_SIZE, LAST_SIZE], 384, effort.choose(3, 8)),
    ];
    for (sizes, samples, survivors) in rounds {
        let round = Round::new(sides, samples);
        let mut finished: Vec<_> = maps.into_iter().map(|map| round.run(map, sizes)).collect();
        finished.sort_by(|a, b| a.0.total_cmp(&b.0));
        maps = distinct(finished.into_iter().map(|(_, map)| map), 1.0, survivors);
    }
    maps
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

/// Both sides at one number of samples.
struct Round<'a> {
    sides: &'a Sides,
    guide_samples: usize,
    scan_planes: Matrix,
}

impl<'a> Round<'a> {
    fn new(sides: &'a Sides, samples: usize) -> Self {
        let guide_samples = samples.min(sides.guide.embedding.rows());
        let samples = samples.min(sides.scan.embedding.rows());
        let gradients = sides
            .scan
            .gradients
            .each_ref()
            .map(|g| g.corner(samples, FIRST_SIZE).to_matrix());
        Self {
            sides,
            guide_samples,
            scan_planes: tangent_planes(&gradients),
        }
    }

    /// Grows a map through `sizes`, and gives it a cost.
    fn run(&self, mut map: Matrix, sizes: &[usize]) -> (f32, Matrix) {
        let Sides { guide, scan } = self.sides;
        let mut cost = f32::INFINITY;
        for &size in sizes {
            let (rows, cols) = (map.rows(), map.cols());
            let weight = (SIDE_WEIGHT * cols as f32).sqrt();
            let moved = |values: &Matrix, cols| {
                values
                    .corner(self.guide_samples, rows)
                    .times(map.left(cols))
            };
            let planes = tangent_planes(&guide.gradients.each_ref().map(|g| moved(g, FIRST_SIZE)));
            let here = moved(&guide.embedding, cols);
            let there = scan
                .embedding
                .corner(self.scan_planes.rows(), cols)
                .to_matrix();
            let found = nearest_both_ways(
                &joined(&here, [&planes, &guide.descriptors], weight),
                &joined(&there, [&self.scan_planes, &scan.descriptors], weight),
            );
            // The spectral gap alone would prefer arms swapped with legs; descriptors know better.
            let unlike = |here: usize, there: usize| {
                unlikeness(guide.descriptors.row(here), scan.descriptors.row(there))
            };
            let mean = |values: &mut dyn ExactSizeIterator<Item = f32>| {
                let count = values.len() as f32;
                values.sum::<f32>() / count
            };
            let backward = mean(
                &mut found
                    .backward
                    .iter()
                    .enumerate()
                    .map(|(at, &to)| unlike(to as usize, at)),
            );
            let forward = mean(
                &mut (found.forward.iter().enumerate()).map(|(at, &to)| unlike(at, to as usize)),
            );
            let gap = (found.forward_gap + found.backward_gap).max(0.0);
            cost = (forward + backward) * gap.powf(0.25);
            map = self.sides.fitted_map(&found, size);
        }
        (cost, map)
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
    let mut planes = Matrix::zeros(u.rows(), FIRST_SIZE * (FIRST_SIZE - 1) / 2);
    let mut lengths = Vec::with_capacity(u.rows());
    for row in 0..u.rows() {
        let (u, v, plane) = (
            &u.row(row)[..FIRST_SIZE],
            &v.row(row)[..FIRST_SIZE],
            planes.row_mut(row),
        );
        let mut at = 0;
        for a in 0..FIRST_SIZE {
            for b in a + 1..FIRST_SIZE {
                plane[at] = u[a] * v[b] - u[b] * v[a];
                at += 1;
            }
        }
        lengths.push(dot(plane, plane).sqrt());
    }
    let floor = 0.1
        * *lengths
            .clone()
            .select_nth_unstable_by(u.rows() / 2, f32::total_cmp)
            .1
        + 1e-20;
    for (row, length) in lengths.iter().enumerate() {
        let scale = (length + floor).recip();
        planes
            .row_mut(row)
            .iter_mut()
            .for_each(|entry| *entry *= scale);
    }
    planes
}
