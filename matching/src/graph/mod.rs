//! A sparse graph of matches between the scans of the core.
//!
//! This is the paper's own start, pairwise maps that are then synchronised, on a bounded number of
//! scans and a few edges for each. An edge has several hypotheses, and round trips choose one.

mod core;
mod link;
mod sides;
mod synchronise;
mod traits;

use serde::{Deserialize, Serialize};

pub use self::core::choose_core;
pub use self::link::{LINK_ROUNDS, link};
pub(crate) use self::synchronise::Synchronised;
pub use self::traits::Traits;
use crate::fit::{AGREE, Decimation, share_apart};
use crate::propose::Start;

/// What one scan of the core brings to the graph.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Links {
    /// The mesh that its maps are between.
    pub(crate) coarse: Decimation,
    /// Whether it is its own mirror image, but for its pose. A part cannot tell.
    is_symmetric: Option<bool>,
    /// See [`Traits::is_fused`].
    is_fused: bool,
    /// From scans that come before it in the core.
    edges: Vec<Edge>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Edge {
    /// Positions in the core, the lower first.
    ends: [usize; 2],
    /// Distinct hypotheses, the cheapest first. There is at least one.
    maps: Vec<CoarseMap>,
    /// The starts that it has had.
    tried: Vec<Start>,
    /// For one of the pilot edges, which try every quick start: by what share a match that puts rim
    /// on rim costs more than one that does not.
    part_gain: Option<f32>,
}

/// A hypothesis for an edge.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct CoarseMap {
    /// The second scan's coarse vertex for each of the first's.
    images: Vec<Option<u32>>,
    /// The second's size as a share of the first's, if either is a part.
    size: Option<f32>,
    is_mirrored: bool,
    cost: f32,
    /// Those that led to it.
    starts: Vec<Start>,
}

/// The links of the whole core.
struct Graph<'a> {
    nodes: &'a [&'a Links],
    /// In the order of their second ends.
    edges: Vec<&'a Edge>,
    /// Positions of edges a → b, b → c and a → c.
    triangles: Vec<[usize; 3]>,
}

impl<'a> Graph<'a> {
    fn of(nodes: &'a [&'a Links]) -> Self {
        let edges: Vec<&Edge> = nodes.iter().flat_map(|node| &node.edges).collect();
        let mut triangles = Vec::new();
        for (first, &&Edge { ends: [a, b], .. }) in edges.iter().enumerate() {
            for (second, edge) in edges.iter().enumerate().filter(|(_, it)| it.ends[0] == b) {
                let direct = edges.iter().position(|it| it.ends == [a, edge.ends[1]]);
                triangles.extend(direct.map(|direct| [first, second, direct]));
            }
        }
        Self {
            nodes,
            edges,
            triangles,
        }
    }

    /// Whether the way over a triangle's two edges ends where its third does, with these hypotheses.
    fn closes(&self, triangle: [usize; 3], choices: [usize; 3]) -> bool {
        let [first, second, direct] =
            [0, 1, 2].map(|at| &self.edges[triangle[at]].maps[choices[at]]);
        let round = first.images.iter().map(|&it| second.images[it? as usize]);
        // Three maps add up their errors, and each is rounded to coarse vertices.
        (first.is_mirrored != second.is_mirrored) == direct.is_mirrored
            && self.disagreement(self.edges[triangle[2]], direct, round) <= 3.0 * AGREE
    }

    /// The share of an edge's first scan that one of its maps and some other `images` put apart.
    fn disagreement(
        &self,
        edge: &Edge,
        map: &CoarseMap,
        images: impl Iterator<Item = Option<u32>>,
    ) -> f32 {
        let (points, size) = (
            &self.nodes[edge.ends[1]].coarse.mesh.points,
            map.size.unwrap_or(1.0),
        );
        let apart = |(one, other): (&Option<u32>, Option<u32>)| {
            Some(size * points[(*one)? as usize].metric_distance(&points[other? as usize]))
        };
        share_apart(map.images.iter().zip(images).filter_map(apart))
    }
}
