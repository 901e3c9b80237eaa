//! What every method gives in the end, and its two measures.

use std::collections::HashMap;

use isomush_geometry::FileVertex;
use isomush_matching::Registration;
use isomush_results::{Ruler, Score, Tally};
use isomush_stages::InMemory;

use crate::Shape;
use crate::pairs::{Pairs, PointMaps};
use crate::synchronise::universe_size;

/// For each ordered pair, the vertices that are matched, in the numbers of the user's files.
pub(crate) struct Matches(Pairs<HashMap<FileVertex, FileVertex>>);

impl Matches {
    pub(crate) fn of_point_maps(shapes: &[Shape], maps: &PointMaps) -> Self {
        Self(Pairs::from_fn(shapes.len(), |from, to| {
            let image = |working: usize| shapes[to].file_vertex(maps[(from, to)][working]);
            let originals = shapes[from].originals();
            originals
                .map(|(working, vertex)| (vertex, image(working)))
                .collect()
        }))
    }

    /// From each shape's universe point for each working vertex.
    pub(crate) fn of_assignments(shapes: &[Shape], assignments: &[Vec<u32>]) -> Self {
        let invert = |(shape, points): (&Shape, &Vec<u32>)| {
            let mut vertices = vec![None; universe_size(shapes)];
            for (working, vertex) in shape.originals() {
                vertices[points[working] as usize] = Some(vertex);
            }
            vertices
        };
        Self::of_universe(
            &shapes
                .iter()
                .zip(assignments)
                .map(invert)
                .collect::<Vec<_>>(),
        )
    }

    pub(crate) fn of_registrations(run: &InMemory) -> Self {
        let of_scan = |scan| run.of::<Registration>(scan).universe.clone();
        let universe: Vec<_> = (0..run.findings().len()).map(of_scan).collect();
        Self::of_universe(&universe)
    }

    /// From each shape's vertex at each universe point: Pᵢⱼ = PᵢPⱼᵀ.
    fn of_universe(universe: &[Vec<Option<FileVertex>>]) -> Self {
        Self(Pairs::from_fn(universe.len(), |from, to| {
            let points = universe[from].iter().zip(&universe[to]);
            points.filter_map(|(from, to)| from.zip(*to)).collect()
        }))
    }

    /// The Princeton protocol. True points without a match lower the coverage, and are not scored.
    pub(crate) fn score(&self, shapes: &[Shape]) -> Option<Score> {
        let mut rulers: Vec<Ruler<'_>> = shapes
            .iter()
            .map(|it| Ruler::new(&it.prepared.surface))
            .collect();
        let mut tally = Tally::default();
        for ((from, to), map) in self.0.iter() {
            let points = shapes[from].truth.iter().zip(&shapes[to].truth);
            for (asked, right) in points.filter_map(|(asked, right)| asked.zip(*right)) {
                match map.get(&asked) {
                    Some(&found) => tally.add(&mut rulers[to], right, Some(found)),
                    None => tally.pass_over(),
                }
            }
        }
        tally.score()
    }

    /// The share of the paths i → j → l that do not end where Pᵢₗ does, with Pᵢᵢ the identity.
    pub(crate) fn cycle_error(&self) -> f64 {
        let (mut paths, mut broken) = (0u64, 0u64);
        for ((from, via), first) in self.0.iter() {
            for to in (0..self.0.shapes()).filter(|&to| to != via) {
                let (second, direct) = (
                    &self.0[(via, to)],
                    (to != from).then(|| &self.0[(from, to)]),
                );
                for (start, middle) in first {
                    if let Some(end) = second.get(middle) {
                        paths += 1;
                        broken +=
                            u64::from(direct.map_or(Some(start), |it| it.get(start)) != Some(end));
                    }
                }
            }
        }
        broken as f64 / paths.max(1) as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_wrong_match_breaks_the_cycles_through_it() {
        let points = vec![Some(FileVertex(0)), Some(FileVertex(1))];
        let mut matches = Matches::of_universe(&vec![points; 3]);
        assert_eq!(matches.cycle_error(), 0.0);
        matches.0[(0, 1)].insert(FileVertex(0), FileVertex(1));
        // Of 24 paths it is the first step of two, the second of two, and the direct map of one.
        assert_eq!(matches.cycle_error(), 5.0 / 24.0);
    }
}
