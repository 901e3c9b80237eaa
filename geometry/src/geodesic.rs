//! Distances along the surface, and farthest-point samples.

use std::collections::BinaryHeap;

use isomush_reduce::upper_quantile;

use crate::half_edges::{Edges, NONE, ends, previous};
use crate::{Adjacency, Mesh};

/// A graph whose shortest paths approximate geodesics: the edges, and the straight line across each
/// pair of faces laid flat. On even meshes its paths are a few per cent too long. Between pieces
/// they take the [bridges](Mesh::bridges).
#[derive(Clone, Debug)]
pub struct Geodesics {
    starts: Vec<u32>,
    steps: Vec<(u32, f32)>,
    /// The front of a search advances by this much at a time.
    stride: f32,
}

impl Geodesics {
    /// Builds the graph.
    pub fn of(mesh: &Mesh) -> Self {
        let twins = Edges::of(mesh.points.len(), &mesh.faces).twin;
        let point = |vertex: u32| mesh.points[vertex as usize];
        let mut links = Vec::with_capacity(twins.len());
        for (half, &twin) in (0..).zip(&twins).filter(|&(half, &twin)| half < twin) {
            let (a, b) = ends(&mesh.faces, half);
            let (edge, length) = (point(b) - point(a), point(a).metric_distance(&point(b)));
            links.push((a, b, length));
            if twin == NONE || length == 0.0 {
                continue;
            }
            let [c, d] = [half, twin].map(|half| ends(&mesh.faces, previous(half)).0);
            let [(c_along, c_across), (d_along, d_across)] = [c, d].map(|tip| {
                let side = point(tip) - point(a);
                (side.dot(&edge) / length, side.cross(&edge).norm() / length)
            });
            let across = c_across + d_across;
            let crossing = c_along * d_across + d_along * c_across;
            if crossing > 0.0 && crossing < length * across {
                links.push((c, d, ((c_along - d_along).powi(2) + across * across).sqrt()));
            }
        }
        let bridge = |[a, b]: [u32; 2]| (a, b, point(a).metric_distance(&point(b)));
        links.extend(mesh.bridges().into_iter().map(bridge));
        let mut starts = vec![0u32; mesh.points.len() + 2];
        for vertex in links.iter().flat_map(|&(a, b, _)| [a, b]) {
            starts[vertex as usize + 2] += 1;
        }
        for vertex in 2..starts.len() {
            starts[vertex] += starts[vertex - 1];
        }
        let mut steps = vec![(0, 0.0); 2 * links.len()];
        for (from, to, length) in links.iter().flat_map(|&(a, b, l)| [(a, b, l), (b, a, l)]) {
            steps[starts[from as usize + 1] as usize] = (to, length);
            starts[from as usize + 1] += 1;
        }
        starts.pop();
        let lengths = links.iter().step_by(links.len() / 256 + 1);
        let short = upper_quantile(lengths.map(|link| link.2), 0.25);
        Self {
            stride: short.unwrap_or(0.0),
            starts,
            steps,
        }
    }

    /// Each vertex's distance from the nearest source.
    pub fn distances(&self, sources: &[u32]) -> Vec<f32> {
        let mut reach = vec![f32::INFINITY; self.starts.len() - 1];
        self.spread(sources, &mut reach, &mut Fronts::default());
        reach
    }

    /// Each vertex's distance from one source, or `limit` if that is less. Only the vertices within
    /// the limit are visited.
    pub fn distances_up_to(&self, source: u32, limit: f32) -> Vec<f32> {
        let mut reach = vec![limit; self.starts.len() - 1];
        self.spread(&[source], &mut reach, &mut Fronts::default());
        reach
    }

    /// For each vertex, the position of the nearest source; 0 if none can be reached.
    pub fn cells(&self, sources: &[u32]) -> Vec<u32> {
        let reach = self.distances(sources);
        let mut order: Vec<u64> = (0..).zip(&reach).map(|(at, &far)| keyed(far, at)).collect();
        order.sort_unstable();
        let mut cells = vec![NONE; reach.len()];
        (sources.iter().zip(0..)).for_each(|(&source, at)| cells[source as usize] = at);
        for vertex in order.into_iter().map(|key| key as u32 as usize) {
            let steps = self.starts[vertex] as usize..self.starts[vertex + 1] as usize;
            let way = |&(from, length): &(u32, f32)| match cells[from as usize] {
                NONE => u64::MAX,
                cell => keyed(reach[from as usize] + length, cell),
            };
            if cells[vertex] == NONE {
                cells[vertex] = self.steps[steps].iter().map(way).fold(u64::MAX, u64::min) as u32;
            }
        }
        // Left are those that only an edge without length joins to a source, and those beyond reach.
        cells
            .into_iter()
            .map(|it| if it == NONE { 0 } else { it })
            .collect()
    }

    /// `first`, and then each time the farthest vertex, until none is farther than `radius`.
    pub fn centres_within(&self, first: u32, radius: f32) -> Vec<u32> {
        let (mut centres, mut reach) = (vec![first], self.distances(&[first]));
        loop {
            match (0..).zip(&reach).max_by(|a, b| a.1.total_cmp(b.1)) {
                Some((farthest, &far)) if far > radius => centres.push(farthest),
                _ => return centres,
            }
            self.spread(
                &centres[centres.len() - 1..],
                &mut reach,
                &mut Fronts::default(),
            );
        }
    }

    /// Up to `count` distinct vertices, each the farthest from those before it. The first is the
    /// farthest from `origin`, so the early ones are extremities, and any prefix is evenly spread.
    pub fn farthest_points(&self, origin: u32, count: usize) -> Vec<u32> {
        let from_origin = self.distances(&[origin]);
        let farthest = (0..).zip(&from_origin).max_by(|a, b| a.1.total_cmp(b.1));
        let mut chosen = vec![farthest.map_or(origin, |(vertex, _)| vertex)];
        let mut reach = self.distances(&chosen);
        let others = (0..).zip(&reach).filter(|&(vertex, _)| vertex != chosen[0]);
        let mut waiting: BinaryHeap<u64> =
            others.map(|(vertex, &far)| keyed(far, vertex)).collect();
        let mut fronts = Fronts::default();
        while chosen.len() < count {
            let Some(key) = waiting.pop() else { break };
            let (vertex, current) = (key as u32, keyed(reach[key as u32 as usize], key as u32));
            if current == key {
                chosen.push(vertex);
                self.spread(&[vertex], &mut reach, &mut fronts);
            } else {
                waiting.push(current);
            }
        }
        chosen
    }

    /// Shortest paths, as far as they improve on `reach`. This gives what Dijkstra's algorithm does,
    /// but needs no heap: each pass takes all of the front that is within a stride of its nearest.
    fn spread(&self, sources: &[u32], reach: &mut [f32], [front, next]: &mut Fronts) {
        front.resize(front.len().max(sources.len()), (0, 0.0));
        for (entry, &source) in front.iter_mut().zip(sources) {
            (reach[source as usize], *entry) = (0.0, (source, 0.0));
        }
        let mut count = sources.len();
        while count > 0 {
            let entries = front[..count].iter();
            let nearest = entries.fold(f32::MAX, |least, it| least.min(it.1));
            let (limit, mut kept) = (nearest + self.stride, 0);
            for &(vertex, here) in &front[..count] {
                let vertex = vertex as usize;
                let steps = self.starts[vertex] as usize..self.starts[vertex + 1] as usize;
                if next.len() <= kept + steps.len() {
                    next.resize(2 * (kept + steps.len() + 1), (0, 0.0));
                }
                if (here > limit) | (here > reach[vertex]) {
                    next[kept] = (vertex as u32, here);
                    kept += usize::from(here <= reach[vertex]);
                    continue;
                }
                // No branch, since nobody could predict it: what is no shorter is overwritten.
                for &(to, length) in &self.steps[steps] {
                    let (far, known) = (here + length, &mut reach[to as usize]);
                    next[kept] = (to, far);
                    kept += usize::from(far < *known);
                    *known = if far < *known { far } else { *known };
                }
            }
            std::mem::swap(front, next);
            count = kept;
        }
    }
}

/// Room for the vertices of a search's front and of the next one, with their distances.
type Fronts = [Vec<(u32, f32)>; 2];

/// One word that sorts by distance, then by vertex.
fn keyed(distance: f32, vertex: u32) -> u64 {
    u64::from(distance.to_bits()) << 32 | u64::from(vertex)
}

impl Mesh {
    /// Whether each vertex lies on an open boundary: there it has one more neighbour than faces.
    pub fn rim(&self, neighbours: &Adjacency) -> Vec<bool> {
        let mut faces = vec![0; self.points.len()];
        self.faces
            .as_flattened()
            .iter()
            .for_each(|&vertex| faces[vertex as usize] += 1);
        faces
            .iter()
            .enumerate()
            .map(|(vertex, &faces)| neighbours.of(vertex).len() > faces)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::Vector3;

    fn grid() -> Mesh {
        let cells = (0..380).filter(|at| at % 20 != 19);
        Mesh {
            points: (0..400)
                .map(|at| Vector3::new((at % 20) as f32, (at / 20) as f32, 0.0))
                .collect(),
            faces: cells
                .flat_map(|at| [[at, at + 1, at + 21], [at, at + 21, at + 20]])
                .collect(),
        }
    }

    #[test]
    fn paths_on_a_plane_are_nearly_straight() {
        let mesh = grid();
        for (point, far) in mesh
            .points
            .iter()
            .zip(Geodesics::of(&mesh).distances(&[19]))
        {
            let straight = point.metric_distance(&mesh.points[19]);
            assert!(far > straight - 1e-4 && far <= 1.09 * straight);
        }
    }

    #[test]
    fn distances_on_an_uneven_mesh_are_those_of_relaxing_every_step_to_the_end() {
        let mut mesh = grid();
        for (at, point) in mesh.points.iter_mut().enumerate() {
            *point = Vector3::new(1.4f32.powf(point.x), point.y, (at as f32).sin());
        }
        let (graph, mut plain) = (Geodesics::of(&mesh), vec![f32::INFINITY; 400]);
        (plain[7], plain[333]) = (0.0, 0.0);
        for from in (0..400).cycle().take(400 * 400) {
            let steps = graph.starts[from] as usize..graph.starts[from + 1] as usize;
            for &(to, length) in &graph.steps[steps] {
                plain[to as usize] = plain[to as usize].min(plain[from] + length);
            }
        }
        assert_eq!(graph.distances(&[7, 333]), plain);
    }

    #[test]
    fn a_vertex_is_in_the_cell_of_its_nearest_source() {
        let (graph, sources) = (Geodesics::of(&grid()), [7, 333, 150, 399]);
        let each = sources.map(|source| graph.distances(&[source]));
        let nearest = graph.distances(&sources);
        for (vertex, cell) in graph.cells(&sources).into_iter().enumerate() {
            assert!(each[cell as usize][vertex] < nearest[vertex] + 1e-4);
        }
    }

    #[test]
    fn samples_start_at_the_corners_and_never_repeat() {
        let mut samples = Geodesics::of(&grid()).farthest_points(0, 1000);
        assert_eq!(samples[..2], [399, 0]);
        samples.sort_unstable();
        assert!(samples.into_iter().eq(0..400));
    }
}
