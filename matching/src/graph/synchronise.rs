//! One hypothesis for each edge, such that the triangles close; and what follows from that.

use std::cmp::Reverse;
use std::collections::HashMap;

use isomush_reduce::{Extent, quantile};

use super::{CoarseMap, Graph, Links, Traits, sides};
use crate::scan::MOST_HANDLES;
use crate::{Scan, Settings};

/// The price of leaving a usual edge out, against the logarithm of a hypothesis's cost. So a hypothesis
/// that closes its triangles may cost a fifth more than the edge's cheapest.
const LEFT_OUT: f32 = 0.18;
/// The choices that the search keeps after each edge.
const BEAM: usize = 200;
/// A scan that is this many times as odd as usual is never the template: it may be of another kind.
const ODD: f32 = 1.6;

/// For each edge, the position of its hypothesis, unless it is left out.
type Choices = Vec<Option<usize>>;

/// A graph whose hypotheses are chosen.
pub(crate) struct Synchronised<'a> {
    graph: Graph<'a>,
    choices: Choices,
    has_sides: bool,
}

/// How a scan is reached from one that is placed already.
pub(crate) struct Hop {
    pub(crate) ends: [usize; 2],
    /// The second's coarse vertex for each of the first's.
    pub(crate) images: Vec<Option<u32>>,
    /// The second's size as a share of the first's, if either is a part.
    pub(crate) size: Option<f32>,
    is_mirrored: bool,
}

impl<'a> Synchronised<'a> {
    /// Chooses with mirrored hypotheses first, and without them unless the thing then has sides.
    pub(crate) fn of(links: &'a [&'a Links]) -> Self {
        let graph = Graph::of(links);
        let mut this = Self {
            choices: choose(&graph, true),
            graph,
            has_sides: false,
        };
        let costs = |at: usize| {
            let chosen = this.chosen(at).filter(|_| this.is_borne_out(at))?;
            let other = this.graph.edges[at]
                .maps
                .iter()
                .find(|it| it.is_mirrored != chosen.is_mirrored);
            Some([chosen.cost, other?.cost])
        };
        // An odd scan gets the most edges, and those that are left out tell nothing of the sides.
        let trusted = (0..links.len()).filter(|&at| this.is_trusted(at)).count();
        this.has_sides = 2 * trusted > links.len()
            && sides::has_sides((0..this.choices.len()).filter_map(costs));
        if !this.has_sides {
            this.choices = choose(&this.graph, false);
        }
        this
    }

    pub(crate) fn traits(&self) -> Traits {
        let chosen =
            (0..self.choices.len()).filter_map(|at| Some((self.graph.edges[at], self.chosen(at)?)));
        let turn_margin = |(edge, map): (&super::Edge, &CoarseMap)| {
            let is_turned = |it: &&CoarseMap| {
                let apart = self
                    .graph
                    .disagreement(edge, map, it.images.iter().copied());
                it.is_mirrored == map.is_mirrored && apart > crate::place::TURNED
            };
            edge.maps
                .iter()
                .find(is_turned)
                .map_or(1.0, |it| it.cost / map.cost - 1.0)
        };
        let sound = (0..self.graph.nodes.len()).filter(|&at| !self.graph.nodes[at].is_fused);
        Traits {
            // One odd scan opens the only triangle of three.
            unconfirmed: sound.clone().filter(|&at| !self.is_trusted(at)).count() as f32
                / (sound.count() + 4) as f32,
            has_sides: self.has_sides,
            turn_margin: quantile(chosen.map(turn_margin), 0.5).unwrap_or(1.0),
            ..Traits::of_pilot_edges(self.graph.nodes)
        }
    }

    /// Whether a scan has an edge that no round trip contradicts.
    pub(crate) fn is_trusted(&self, scan: usize) -> bool {
        (0..self.choices.len())
            .any(|at| self.graph.edges[at].ends.contains(&scan) && self.is_borne_out(at))
    }

    /// The scan whose mesh is the template: the reference, or else the least odd of those that have the
    /// most landmarks, lack nothing that others have, and have the fewest handles.
    pub(crate) fn root(&self, core: &[&Scan], oddness: &[f32], settings: &Settings) -> usize {
        if settings.has_reference || settings.extent == Extent::Partial {
            return 0;
        }
        let mut sizes = vec![1.0; core.len()];
        if self.traits().has_parts {
            for hop in self.spanning_tree(0) {
                sizes[hop.ends[1]] = sizes[hop.ends[0]] * hop.size.unwrap_or(1.0);
            }
        }
        let usual = quantile(oddness.iter().copied(), 0.5).unwrap_or(0.0);
        let rank = |&at: &usize| {
            (
                Reverse(core[at].landmarks.len()),
                oddness[at] > ODD * usual,
                at > 0 && core[at].ends_unlike(core[0]),
                Reverse(sizes[at].to_bits()),
                core[at].handles.min(MOST_HANDLES + 1),
                oddness[at].to_bits(),
            )
        };
        (0..core.len()).min_by_key(rank).unwrap_or(0)
    }

    /// For each scan, whether it must be reflected to be of the template's side.
    pub(crate) fn reflections(&self, core: &[&Scan], root: usize) -> Vec<bool> {
        let mut sides: Vec<(bool, bool)> = core.iter().map(|it| (false, it.keeps_side)).collect();
        for hop in self.spanning_tree(root) {
            sides[hop.ends[1]].0 = sides[hop.ends[0]].0 != hop.is_mirrored;
        }
        let changes = sides::changes_side(&sides);
        sides.iter().map(|it| it.0 != changes).collect()
    }

    /// The hops from one scan to all others, over the cheapest of the most trusted edges.
    pub(crate) fn spanning_tree(&self, root: usize) -> Vec<Hop> {
        let (mut is_reached, mut hops) = (vec![false; self.graph.nodes.len()], Vec::new());
        is_reached[root] = true;
        let map = |at: usize| {
            let mut possible = self.graph.edges[at]
                .maps
                .iter()
                .filter(|it| self.has_sides || !it.is_mirrored);
            self.chosen(at).or(possible.next())
        };
        loop {
            let leads_on = |&at: &usize| {
                self.graph.edges[at]
                    .ends
                    .iter()
                    .filter(|&&it| is_reached[it])
                    .count()
                    == 1
            };
            let open = (0..self.choices.len())
                .filter(leads_on)
                .filter_map(|at| Some((at, map(at)?)));
            let rank = |&(at, map): &(usize, &CoarseMap)| {
                (
                    !self.is_borne_out(at),
                    self.choices[at].is_none(),
                    map.cost.to_bits(),
                )
            };
            let Some((at, map)) = open.min_by_key(rank) else {
                return hops;
            };
            let mut hop = Hop {
                ends: self.graph.edges[at].ends,
                images: map.images.clone(),
                size: map.size,
                is_mirrored: map.is_mirrored,
            };
            if is_reached[hop.ends[1]] {
                hop = hop.inverse(self.graph.nodes);
            }
            is_reached[hop.ends[1]] = true;
            hops.push(hop);
        }
    }

    fn chosen(&self, edge: usize) -> Option<&CoarseMap> {
        Some(&self.graph.edges[edge].maps[self.choices[edge]?])
    }

    /// Whether an edge is in a triangle that closes, or in none that could have.
    fn is_borne_out(&self, edge: usize) -> bool {
        let mut own = self
            .graph
            .triangles
            .iter()
            .filter(|it| it.contains(&edge))
            .peekable();
        own.peek().is_none() || own.any(|it| it.iter().all(|&at| self.choices[at].is_some()))
    }
}

impl Hop {
    /// A vertex that is nobody's image takes the source of a neighbour that is.
    fn inverse(self, nodes: &[&Links]) -> Self {
        let neighbours = nodes[self.ends[1]].coarse.mesh.vertex_neighbours();
        let mut sources = vec![None; neighbours.keys()];
        for (source, image) in (0..)
            .zip(&self.images)
            .filter_map(|(at, &it)| Some((at, it?)))
        {
            sources[image as usize] = Some(source);
        }
        let near = |at: usize| {
            sources[at].or(neighbours
                .of(at)
                .iter()
                .find_map(|&it| sources[it as usize]))
        };
        Self {
            ends: [self.ends[1], self.ends[0]],
            images: (0..sources.len()).map(near).collect(),
            size: self.size.map(f32::recip),
            ..self
        }
    }
}

/// A beam search, edge by edge, for the cheapest choices with which every triangle closes or lacks an edge.
fn choose(graph: &Graph<'_>, may_mirror: bool) -> Choices {
    let usual = quantile(graph.edges.iter().map(|it| it.maps[0].cost), 0.5).unwrap_or(1.0);
    let (mut beam, mut known) = (vec![(0.0, Choices::new())], HashMap::new());
    for (at, edge) in graph.edges.iter().enumerate() {
        let maps = edge
            .maps
            .iter()
            .enumerate()
            .filter(|(_, it)| may_mirror || !it.is_mirrored);
        let least = maps.clone().next().map_or(1.0, |(_, it)| it.cost);
        let options = maps.map(|(choice, it)| (Some(choice), (it.cost / least).ln().max(0.0)));
        // The more an edge costs, the likelier it is to lack the right hypothesis.
        let left_out = LEFT_OUT * (usual / least).min(1.0).powi(2);
        let options: Vec<_> = options.chain([(None, left_out)]).collect();
        let completed: Vec<_> = graph
            .triangles
            .iter()
            .filter(|it| it.iter().max() == Some(&at))
            .collect();
        let mut grown = Vec::new();
        for ((cost, before), &(choice, price)) in beam
            .iter()
            .flat_map(|it| options.iter().map(move |option| (it, option)))
        {
            let choices = [before, &[choice][..]].concat();
            let is_sound = |&&triangle: &&[usize; 3]| match triangle.map(|edge| choices[edge]) {
                [Some(a), Some(b), Some(c)] => *known
                    .entry((triangle, [a, b, c]))
                    .or_insert_with(|| graph.closes(triangle, [a, b, c])),
                _ => true,
            };
            if completed.iter().all(is_sound) {
                grown.push((cost + price, choices));
            }
        }
        grown.sort_by(|a, b| f32::total_cmp(&a.0, &b.0));
        grown.truncate(BEAM);
        beam = grown;
    }
    beam.swap_remove(0).1
}

#[cfg(test)]
mod tests {
    use isomush_geometry::synthetic::icosphere;

    use super::*;
    use crate::fit::Decimation;
    use crate::graph::Edge;

    /// Added to a shift, it makes a hypothesis mirrored.
    const MIRRORED: u32 = 12;

    /// Four scans and all edges. Each has these hypotheses: a cost, and a shift of the vertex numbers.
    fn graph(hypotheses: impl Fn([usize; 2]) -> Vec<(f32, u32)>) -> Vec<Links> {
        let (mesh, kept, owners) = (icosphere(0), Vec::new(), Vec::new());
        let coarse = Decimation { mesh, kept, owners };
        let map = |(cost, shift): (f32, u32)| CoarseMap {
            images: (0..12).map(|at| Some((at + shift) % 12)).collect(),
            size: None,
            is_mirrored: shift >= MIRRORED,
            starts: Vec::new(),
            cost,
        };
        let edge = |ends: [usize; 2]| Edge {
            maps: hypotheses(ends).into_iter().map(map).collect(),
            tried: Vec::new(),
            part_gain: None,
            ends,
        };
        let node = |to: usize| Links {
            coarse: coarse.clone(),
            is_symmetric: None,
            is_fused: false,
            edges: (0..to).map(|from| edge([from, to])).collect(),
        };
        (0..4).map(node).collect()
    }

    #[test]
    fn round_trips_overrule_a_cheaper_hypothesis_and_leave_out_an_edge_that_has_no_right_one() {
        let links = graph(|ends| match ends {
            [0, 1] => vec![(0.2, 5), (0.21, 0)],
            [2, 3] => vec![(0.3, 7)],
            _ => vec![(0.2, 0), (0.4, 3)],
        });
        let links = Vec::from_iter(&links);
        let chosen = Synchronised::of(&links);
        assert_eq!(
            chosen.choices,
            [Some(1), Some(0), Some(0), Some(0), Some(0), None]
        );
        assert_eq!(chosen.traits().unconfirmed, 0.0);
    }

    #[test]
    fn an_odd_scan_that_fits_on_neither_side_does_not_hide_the_sides_of_the_others() {
        let links = graph(|[from, to]| match to {
            3 => vec![
                (0.5, 1 + 3 * from as u32),
                (0.51, MIRRORED + 2 + 3 * from as u32),
            ],
            _ => vec![(0.2, 0), (0.4, MIRRORED + 3)],
        });
        assert!(Synchronised::of(&Vec::from_iter(&links)).has_sides);
    }

    #[test]
    fn no_scan_is_trusted_if_no_triangle_closes() {
        let links = graph(|_| vec![(0.2, 1)]);
        let links = Vec::from_iter(&links);
        assert!(!(0..4).any(|at| Synchronised::of(&links).is_trusted(at)));
    }
}
