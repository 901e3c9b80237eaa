//! [`Oriented::walk`] for many points at once: the innermost loop of a fit.

use isomush_algebra::{LANES, LaneKernel, Rank, Register};
use isomush_geometry::Adjacency;

use super::Oriented;
use super::oriented::NORMAL_WEIGHT;
use crate::fit::vectors::{each_lane, picked};

/// Stands in the list of walks for one that has ended.
const ENDED: u32 = u32::MAX;

/// Moves each of the vertices `at` to where a walk towards the `point` of its position ends.
pub(crate) fn walk_all<'a>(
    point: impl Fn(usize) -> &'a Oriented,
    at: &mut [u32],
    vertices: &[Oriented],
    neighbours: &Adjacency,
) {
    let walks = Walks {
        point,
        at,
        vertices,
        neighbours,
    };
    walks.dispatch();
}

struct Walks<'a, P> {
    point: P,
    at: &'a mut [u32],
    vertices: &'a [Oriented],
    neighbours: &'a Adjacency,
}

impl<'a, P: Fn(usize) -> &'a Oriented> LaneKernel for Walks<'_, P> {
    type Output = ();

    /// All take their first step, then those that moved their second, and so on. That way no branch
    /// depends on where a walk ends.
    #[inline(always)]
    fn run<R: Register>(self) {
        let Self { at, vertices, .. } = self;
        let mut going: Vec<u32> = (0..at.len() as u32).collect();
        let mut ranks = vec![Rank::of(0.0); at.len()];
        for (walk, (rank, &from)) in ranks.iter_mut().zip(&*at).enumerate() {
            *rank = Rank::of((self.point)(walk).gap(&vertices[from as usize]));
        }
        while !going.is_empty() {
            for entry in &mut going {
                let walk = *entry as usize;
                let (point, from) = (R::load((self.point)(walk).as_lanes()), at[walk]);
                let (mut best, mut span) =
                    ((from, ranks[walk]), self.neighbours.span(from as usize));
                // Nearly every ring fits into one window.
                while span.start < span.end {
                    let ring = self.neighbours.window(span.start);
                    let least = gaps(point, picked(vertices, ring)).least_of_first(span.len());
                    let found = (ring[least.lane()], least);
                    best = std::hint::select_unpredictable(least.is_below(best.1), found, best);
                    span.start += LANES;
                }
                (at[walk], ranks[walk]) = best;
                *entry = std::hint::select_unpredictable(best.0 == from, ENDED, *entry);
            }
            // Not in the loop above, where each step would then wait for the one before.
            let mut kept = 0;
            for next in 0..going.len() {
                let entry = going[next];
                going[kept] = entry;
                kept += usize::from(entry != ENDED);
            }
            going.truncate(kept);
        }
    }
}

/// [`Oriented::gap`] to eight others.
#[inline(always)]
fn gaps<R: Register>(point: R, others: [&Oriented; LANES]) -> R {
    let [apart, turned] = R::half_sums(each_lane(
        #[inline(always)]
        |lane| {
            let offset = point - R::load(others[lane].as_lanes());
            offset * offset
        },
    ));
    turned.mul_add(R::splat(NORMAL_WEIGHT * NORMAL_WEIGHT), apart)
}

#[cfg(test)]
mod tests {
    use isomush_algebra::{Matrix, on_each_instruction_set};
    use nalgebra::Vector3;

    use super::*;

    fn plain_walk(point: &Oriented, mut at: u32, vertices: &[Oriented], rings: &Adjacency) -> u32 {
        let gap = |vertex: u32| {
            let pairs = point.key().into_iter().zip(vertices[vertex as usize].key());
            pairs.map(|(a, b)| f64::from(a - b).powi(2)).sum::<f64>()
        };
        loop {
            let ring = rings.of(at as usize).iter().copied();
            match ring.min_by(|&a, &b| gap(a).total_cmp(&gap(b))) {
                Some(next) if gap(next) < gap(at) => at = next,
                _ => return at,
            }
        }
    }

    #[test]
    fn every_instruction_set_ends_where_a_plain_walk_does_for_rings_of_any_length() {
        let points = |count, seed| -> Vec<Oriented> {
            let random = Matrix::random(count, 6, seed);
            let three = |row, first| Vector3::from_row_slice(&random.row(row)[first..][..3]);
            let point = |row| Oriented::new(three(row, 0) * 0.05, three(row, 3));
            (0..count).map(point).collect()
        };
        let (vertices, queries) = (points(101, 1), points(303, 2));
        let pairs = (0..101).flat_map(|at| (0..at % 20).map(move |it| (at, (at + it * it) % 101)));
        let rings = Adjacency::from_pairs(101, pairs);
        on_each_instruction_set(|| {
            let mut ends: Vec<u32> = (0..303).map(|at| at % 101).collect();
            walk_all(|at| &queries[at], &mut ends, &vertices, &rings);
            for ((query, end), at) in queries.iter().zip(ends).zip(0..) {
                assert_eq!(end, plain_walk(query, at % 101, &vertices, &rings));
                assert_eq!(end, query.walk(at % 101, &vertices, &rings).0);
            }
        });
        let nowhere = Oriented::new(Vector3::repeat(f32::NAN), Vector3::z());
        let mut ends = [19];
        walk_all(|_| &nowhere, &mut ends, &vertices, &rings);
        assert_eq!(ends, [19]);
    }
}
