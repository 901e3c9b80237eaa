//! Geodesic distances for scoring.
//!
//! They are shortest paths over edges and two-ring chords. This is deliberately not the matcher's
//! own distance, so that a change to the method never moves the measure.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use isomush_geometry::{Adjacency, FileVertex, Surface};

/// Farthest-point sweeps for the diameter. Two are exact on a tree, and nearly so on a body.
const SWEEPS: usize = 4;

/// Measures along one scan, at unit area.
pub struct Ruler<'a> {
    surface: &'a Surface,
    neighbours: Adjacency,
    diameter: f32,
    /// Infinite between searches.
    reach: Vec<f32>,
    reached: Vec<u32>,
}

impl<'a> Ruler<'a> {
    /// Finds the scan's diameter, and is ready for many short searches.
    pub fn new(surface: &'a Surface) -> Self {
        let (count, rings) = (surface.mesh.points.len(), surface.mesh.vertex_neighbours());
        let rings = &rings;
        let two_ring = (0..count as u32).flat_map(|from| {
            let near = rings.of(from as usize);
            let far = near.iter().flat_map(|&next| rings.of(next as usize));
            near.iter().chain(far).map(move |&to| (from, to))
        });
        let mut ruler = Self {
            surface,
            neighbours: Adjacency::from_pairs(count, two_ring),
            diameter: 0.0,
            reach: vec![f32::INFINITY; count],
            reached: Vec::new(),
        };
        let mut start = 0;
        for _ in 0..SWEEPS {
            let (farthest, distance) = ruler.search(start, None);
            (start, ruler.diameter) = (farthest, ruler.diameter.max(distance));
        }
        ruler
    }

    /// The longest shortest path.
    pub(super) fn diameter(&self) -> f32 {
        self.diameter
    }

    /// A vertex that is not finite is a whole diameter away.
    pub(super) fn distance(&mut self, from: FileVertex, to: FileVertex) -> f32 {
        let on_surface = |vertex: FileVertex| self.surface.surface_vertex[vertex.0 as usize];
        match on_surface(from).zip(on_surface(to)) {
            Some((from, to)) => self.search(from, Some(to)).1.min(self.diameter),
            None => self.diameter,
        }
    }

    /// The goal and its distance, by A*; without a goal, the farthest vertex and its distance.
    fn search(&mut self, start: u32, goal: Option<u32>) -> (u32, f32) {
        let point = |vertex: u32| self.surface.mesh.points[vertex as usize];
        let at_least =
            |vertex: u32| goal.map_or(0.0, |goal| point(vertex).metric_distance(&point(goal)));
        // The bits of numbers that are not negative sort as the numbers do.
        let mut queue = BinaryHeap::from([Reverse((0, start, 0))]);
        let mut last = (start, 0.0);
        self.reach[start as usize] = 0.0;
        self.reached.push(start);
        while let Some(Reverse((_, vertex, here))) = queue.pop() {
            let here = f32::from_bits(here);
            if here > self.reach[vertex as usize] {
                continue;
            }
            last = (vertex, here);
            if Some(vertex) == goal {
                break;
            }
            for &next in self.neighbours.of(vertex as usize) {
                let there = here + point(vertex).metric_distance(&point(next));
                if there < self.reach[next as usize] {
                    self.reach[next as usize] = there;
                    self.reached.push(next);
                    queue.push(Reverse((
                        (there + at_least(next)).to_bits(),
                        next,
                        there.to_bits(),
                    )));
                }
            }
        }
        (self.reached.drain(..)).for_each(|vertex| self.reach[vertex as usize] = f32::INFINITY);
        last
    }
}

#[cfg(test)]
mod tests {
    use std::f32::consts::PI;

    use isomush_geometry::synthetic::icosphere;
    use isomush_geometry::{RepairOptions, repair};

    use super::*;

    #[test]
    fn distances_on_a_sphere_are_great_circles() {
        let sphere = icosphere(4);
        let positions: Vec<[f64; 3]> = sphere
            .points
            .iter()
            .map(|at| at.cast::<f64>().into())
            .collect();
        let options = RepairOptions {
            mirror: false,
            fill_holes: true,
        };
        let surface = repair(&positions, &sphere.faces, options).unwrap();
        let (mut ruler, radius) = (Ruler::new(&surface), 0.5 / PI.sqrt());
        assert!((ruler.diameter() / (PI * radius) - 1.0).abs() < 0.04);
        for to in (1..positions.len()).step_by(37) {
            let exact = radius * sphere.points[0].angle(&sphere.points[to]);
            let found = ruler.distance(FileVertex(0), FileVertex(to as u32));
            assert!((found / exact - 1.0).abs() < 0.05, "{found} for {exact}");
        }
    }
}
