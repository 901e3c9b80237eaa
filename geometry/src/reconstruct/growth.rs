//! Greedy growth over Delaunay triangles, after Cohen-Steiner and Da (2004).
//!
//! Small triangles that continue the surface smoothly come first, so doubtful places, where limbs
//! touch or points are scarce, are surrounded before they are decided. Handles come last of all.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::f64::consts::PI;

use nalgebra::Vector3;

use super::Samples;
use super::front::{Bridge, Front};
use super::tips::{BEND_COST, SHARPEST, Tips};

/// A ball this many times as wide as its corners' spacing lies beyond the cloud's edge.
const WIDEST: f64 = 5.0;
/// A handle with fewer edges around it is taken for a flaw of the sampling.
const SHORTEST_HANDLE: usize = 16;
/// Loops of up to this many edges are closed, whatever the points in them.
const LONGEST_HOLE: usize = 40;
/// A slit, as between limbs that touch, may be this many times as long.
const SLIT_LENGTH: usize = 4;
/// A piece with fewer faces grew among leftover points.
const SMALLEST_PIECE: usize = 100;

/// One or two triangles that may be added at an edge.
struct Move {
    cost: f64,
    faces: Vec<[u32; 3]>,
}

struct Growth<'a> {
    samples: &'a Samples,
    front: Front,
    may_add_handles: bool,
    /// For each vertex on a loop, those of the edge that leaves it.
    tips: Vec<Option<Box<Tips>>>,
    /// The vertices that edges leave, by the bits of their best move's cost.
    queue: BinaryHeap<Reverse<(u64, u32)>>,
}

/// Grows each piece from its flattest place.
pub(super) fn triangulate(samples: &Samples) -> Vec<[u32; 3]> {
    let mut seeds: Vec<u32> = samples.all().collect();
    seeds.sort_by_cached_key(|&sample| samples.roughness(sample).to_bits());
    let mut growth = Growth {
        samples,
        front: Front::new(seeds.len()),
        may_add_handles: false,
        tips: vec![None; seeds.len()],
        queue: BinaryHeap::new(),
    };
    let mut faces = Vec::new();
    for seed in seeds {
        if let Some(face) = growth.first_face(seed) {
            let piece = growth.grow_piece(face);
            faces.extend(
                Some(piece)
                    .filter(|it| it.len() >= SMALLEST_PIECE)
                    .into_iter()
                    .flatten(),
            );
        }
    }
    faces
}

impl Growth<'_> {
    /// The smallest triangle at a sample that no piece has come near.
    fn first_face(&self, seed: u32) -> Option<[u32; 3]> {
        let ring = self.samples.ring(seed);
        if !(ring.iter().chain([&seed])).all(|&sample| self.front.is_unused(sample)) {
            return None;
        }
        let faces = ring[1..].iter().map(|&third| [seed, ring[0], third]);
        let sized = faces.filter_map(|face| Some((self.samples.empty_radius(face)?, face)));
        sized.min_by(|a, b| a.0.total_cmp(&b.0)).map(|it| it.1)
    }

    fn grow_piece(&mut self, first: [u32; 3]) -> Vec<[u32; 3]> {
        self.front.add(&[first]);
        for may_add_handles in [false, true] {
            self.may_add_handles = may_add_handles;
            // An edge without a move may have got one from a change elsewhere.
            while self.advance() {}
        }
        for vertex in self.open_vertices() {
            if self.is_hole(vertex) {
                self.close(vertex);
            }
        }
        self.front.finish_piece()
    }

    fn open_vertices(&self) -> Vec<u32> {
        let mut vertices = self.front.faces.as_flattened().to_vec();
        vertices.retain(|&vertex| self.front.after(vertex).is_some());
        vertices.sort_unstable();
        vertices.dedup();
        vertices
    }

    /// Makes the cheapest move until none is queued. False if there was none.
    fn advance(&mut self) -> bool {
        let faces = self.front.faces.len();
        (self.open_vertices().into_iter()).for_each(|vertex| self.enqueue(vertex));
        while let Some(Reverse((queued, vertex))) = self.queue.pop() {
            match self.best_move(vertex) {
                Some(best) if best.cost.to_bits() <= queued => {
                    self.front.add(&best.faces);
                    (best.faces.into_iter().flatten()).for_each(|corner| self.enqueue(corner));
                }
                Some(best) => self.queue.push(Reverse((best.cost.to_bits(), vertex))),
                None => {}
            }
        }
        self.front.faces.len() > faces
    }

    fn enqueue(&mut self, vertex: u32) {
        if let Some(best) = self.best_move(vertex) {
            self.queue.push(Reverse((best.cost.to_bits(), vertex)));
        }
    }

    /// At the edge that leaves `a`.
    fn best_move(&mut self, a: u32) -> Option<Move> {
        let known = self.tips[a as usize].take();
        let b = self.front.after(a)?;
        let behind = self.front.behind(a, b)?;
        let anew = || Box::new(Tips::at([a, b], self.samples.normal(behind), self.samples));
        let mut tips = known.filter(|it| it.to == b).unwrap_or_else(anew);
        let cheaper = |one: Move, other: Move| if other.cost < one.cost { other } else { one };
        let known = tips
            .sound
            .iter()
            .filter_map(|&(c, size)| self.move_with([a, b, c], size));
        let mut best = known.reduce(cheaper);
        while let Some(c) = tips.draw(best.as_ref().map_or(f64::INFINITY, |it| it.cost)) {
            if let Some(size) = self.is_open(c).then(|| self.size([a, b, c])).flatten() {
                tips.sound.push((c, size));
                best = best
                    .into_iter()
                    .chain(self.move_with([a, b, c], size))
                    .reduce(cheaper);
            }
        }
        self.tips[a as usize] = Some(tips);
        best
    }

    fn is_open(&self, vertex: u32) -> bool {
        self.front.is_unused(vertex) || self.front.after(vertex).is_some()
    }

    fn move_with(&self, face: [u32; 3], size: f64) -> Option<Move> {
        let (front, [a, b, c]) = (&self.front, face);
        let is_free = |from, to| front.after(from) == Some(to) || !front.are_joined(from, to);
        if !self.is_open(c) || !is_free(b, c) || !is_free(c, a) {
            return None;
        }
        let cost = self.cost(face, size, None)?;
        if front.is_unused(c) || front.after(b) == Some(c) || front.after(c) == Some(a) {
            let faces = vec![face];
            return Some(Move { cost, faces });
        }
        self.bridge(face, cost)
    }

    /// A triangle whose tip touches the front would pinch the surface there, so it takes a second
    /// one, on an edge at that tip.
    fn bridge(&self, face: [u32; 3], cost: f64) -> Option<Move> {
        let (front, [a, b, c]) = (&self.front, face);
        let (before, after) = (front.before(c), front.after(c)?);
        let seconds = [([c, after, a], after, a), ([before, c, b], before, b)];
        let costed = (seconds.into_iter())
            .filter(|&(_, from, to)| !front.are_joined(from, to))
            .filter_map(|(second, ..)| {
                Some((self.cost(second, self.size(second)?, Some(face))?, second))
            });
        let (second_cost, second) = costed.min_by(|a, b| a.0.total_cmp(&b.0))?;
        let is_allowed = match front.bridge(a, c) {
            Bridge::Split => true,
            Bridge::Handle(around) => self.may_add_handles && around >= SHORTEST_HANDLE,
        };
        is_allowed.then(|| Move {
            cost: cost.max(second_cost),
            faces: vec![face, second],
        })
    }

    /// The radius of a triangle's empty ball; `None` if it is not Delaunay, or is too large.
    fn size(&self, face: [u32; 3]) -> Option<f64> {
        let radius = self.samples.empty_radius(face)?;
        let [a, b, c] = face.map(|corner| self.samples.spacing(corner));
        (radius < WIDEST * c.max(a.min(b)).min(a.max(b))).then_some(radius)
    }

    /// `None` if the triangle folds over a neighbour.
    fn cost(&self, face: [u32; 3], size: f64, partner: Option<[u32; 3]>) -> Option<f64> {
        let cosine = self.sharpest_bend(face, partner);
        let doubt = face
            .iter()
            .fold(1.0, |most, &it| self.samples.doubt(it).max(most));
        (cosine > SHARPEST).then(|| size * doubt * bend_factor(cosine))
    }

    /// The least cosine between a triangle's normal and its neighbours'.
    fn sharpest_bend(&self, face: [u32; 3], partner: Option<[u32; 3]>) -> f64 {
        let normal = self.samples.normal(face);
        let beside = (0..3).filter_map(|side| self.front.behind(face[side], face[(side + 1) % 3]));
        let cosines = (beside.chain(partner)).map(|other| self.samples.normal(other).dot(&normal));
        cosines.fold(1.0, f64::min)
    }

    /// Whether a loop is short, or is a slit that encloses no more than a short one would.
    fn is_hole(&self, vertex: u32) -> bool {
        // The rim of a small open cloud is short too. It has over twice this many edges.
        let longest = LONGEST_HOLE.min(self.samples.all().len().isqrt() / 2);
        let rim = self.front.around(vertex).take(SLIT_LENGTH * longest + 1);
        let rim: Vec<_> = rim.map(|corner| self.samples.point(corner)).collect();
        let edges = rim.iter().zip(rim.iter().cycle().skip(1));
        let perimeter: f64 = edges.clone().map(|(a, b)| a.metric_distance(b)).sum();
        let area = edges.map(|(a, b)| a.cross(b)).sum::<Vector3<f64>>().norm() / 2.0;
        // The circle with that perimeter has the area p² / 4π. Rims are ragged, and about half full.
        let short = perimeter * longest as f64 / rim.len() as f64;
        rim.len() <= longest
            || rim.len() <= SLIT_LENGTH * longest && area < short * short / (8.0 * PI)
    }

    /// Cuts off the loop's corners one by one, the short and smooth cuts first.
    fn close(&mut self, mut vertex: u32) {
        loop {
            let rim: Vec<u32> = self.front.around(vertex).collect();
            let corner = |at: usize| [0, 1, 2].map(|step| rim[(at + step) % rim.len()]);
            let is_free = |&[a, _, c]: &[u32; 3]| rim.len() == 3 || !self.front.are_joined(a, c);
            let cost = |face: [u32; 3]| {
                let length = (self.samples.point(face[0]) - self.samples.point(face[2])).norm();
                length * bend_factor(self.sharpest_bend(face, None))
            };
            let cuts = (0..rim.len()).map(corner).filter(is_free);
            let Some(face) = cuts.min_by(|&a, &b| cost(a).total_cmp(&cost(b))) else {
                return;
            };
            self.front.add(&[face]);
            vertex = face[0];
        }
    }
}

fn bend_factor(cosine: f64) -> f64 {
    1.0 + BEND_COST * (1.0 - cosine)
}
