//! Exact nearest neighbours in a few dimensions: a k-d tree with a box around every node.
//!
//! The boxes prune well for queries that lie off the surface. In `benches/point_index.rs`, to build
//! and search, kiddo 6.3 takes 0.9 times as long for points on the surface, 1.8 times for a body's
//! mirror images, and 6.7 times for an island beside a large scan.

/// Points per leaf. Scanning 16 with vector instructions costs about as much as one more level.
const LEAF: usize = 16;

/// Finds the nearest of a fixed set of points. Equal input gives equal answers, ties included.
#[derive(Clone, Debug)]
pub struct PointIndex<const D: usize> {
    /// In depth-first order: a node's lower child follows it.
    nodes: Vec<Node<D>>,
    leaves: Vec<Leaf<D>>,
}

#[derive(Clone, Debug)]
struct Node<const D: usize> {
    low: [f32; D],
    high: [f32; D],
    /// The axis that divides the children, or `D` in a leaf.
    axis: u32,
    split: f32,
    /// The upper child, or the leaf's number.
    link: u32,
}

/// Coordinates by axis, padded with infinity.
#[derive(Clone, Debug)]
struct Leaf<const D: usize> {
    coordinates: [[f32; LEAF]; D],
    numbers: [u32; LEAF],
}

impl<const D: usize> PointIndex<D> {
    /// Indexes the points; those that are not finite are never found.
    pub fn new(points: &[[f32; D]]) -> Self {
        let numbered = points.iter().copied().zip(0..);
        let finite = numbered.filter(|(point, _)| point.iter().all(|x| x.is_finite()));
        let leaves = points.len() / LEAF + 1;
        let mut index = Self {
            nodes: Vec::with_capacity(2 * leaves),
            leaves: Vec::with_capacity(leaves),
        };
        index.build(&mut finite.collect::<Vec<_>>());
        index
    }

    /// The number of the nearest point and its squared distance; `(0, ∞)` if no point is at a
    /// finite distance.
    pub fn nearest(&self, query: &[f32; D]) -> (u32, f32) {
        let mut best = (0, f32::INFINITY);
        // Each level sets one node aside, and 2³² points make fewer than 32 levels.
        let mut aside = [(0u32, 0f32); 32];
        let (mut waiting, mut at) = (0, 0);
        loop {
            let mut node = &self.nodes[at as usize];
            while (node.axis as usize) < D {
                let offset = query[node.axis as usize] - node.split;
                let (near, far) = if offset < 0.0 {
                    (at + 1, node.link)
                } else {
                    (node.link, at + 1)
                };
                aside[waiting] = (far, offset * offset);
                waiting += 1;
                at = near;
                node = &self.nodes[at as usize];
            }
            self.leaves[node.link as usize].improve(query, &mut best);
            loop {
                if waiting == 0 {
                    return best;
                }
                waiting -= 1;
                let (far, gap) = aside[waiting];
                if gap < best.1 && self.nodes[far as usize].squared_gap(query) < best.1 {
                    at = far;
                    break;
                }
            }
        }
    }

    /// The numbers and squared distances of the `count` nearest points, the nearest first.
    pub fn several_nearest(&self, query: &[f32; D], count: usize) -> Vec<(u32, f32)> {
        // Each is a word that sorts by its distance. They are only cut down to `count` now and then.
        let (mut found, mut held) = (vec![0u64; 2 * count + LEAF], 0);
        let (mut bound, mut room) = (if count == 0 { 0.0 } else { f32::INFINITY }, count);
        let mut waiting = Vec::with_capacity(32);
        waiting.push(0);
        while let Some(at) = waiting.pop() {
            let node = &self.nodes[at as usize];
            if node.squared_gap(query) >= bound {
                continue;
            }
            if (node.axis as usize) < D {
                waiting.extend(match query[node.axis as usize] < node.split {
                    true => [node.link, at + 1],
                    false => [at + 1, node.link],
                });
                continue;
            }
            let leaf = &self.leaves[node.link as usize];
            for (&number, squared) in leaf.numbers.iter().zip(leaf.squared_distances(query)) {
                found[held] = u64::from(squared.to_bits()) << 32 | u64::from(number);
                held += usize::from(squared < bound);
            }
            if held >= room {
                let last = *found[..held].select_nth_unstable(count - 1).1;
                (bound, held, room) = (f32::from_bits((last >> 32) as u32), count, 2 * count);
            }
        }
        found[..held].sort_unstable();
        let nearest = found[..held.min(count)].iter();
        nearest
            .map(|&it| (it as u32, f32::from_bits((it >> 32) as u32)))
            .collect()
    }

    fn build(&mut self, points: &mut [([f32; D], u32)]) {
        let (mut low, mut high) = ([f32::INFINITY; D], [f32::NEG_INFINITY; D]);
        for (point, _) in points.iter() {
            for axis in 0..D {
                // The points are finite, so these need not be as careful as `min` and `max`.
                low[axis] = if point[axis] < low[axis] {
                    point[axis]
                } else {
                    low[axis]
                };
                high[axis] = if point[axis] > high[axis] {
                    point[axis]
                } else {
                    high[axis]
                };
            }
        }
        let at = self.nodes.len();
        self.nodes.push(Node {
            low,
            high,
            axis: D as u32,
            split: 0.0,
            link: self.leaves.len() as u32,
        });
        if points.len() <= LEAF {
            self.leaves.push(Leaf::of(points));
            return;
        }
        let widest = (0..D).max_by(|&a, &b| (high[a] - low[a]).total_cmp(&(high[b] - low[b])));
        let axis = widest.unwrap_or(0);
        let middle = points.len().div_ceil(LEAF) / 2 * LEAF;
        // One word that sorts by the coordinate, then by the number.
        points.select_nth_unstable_by_key(middle, |(point, number)| {
            let bits = point[axis].to_bits() as i32;
            i64::from(bits ^ (bits >> 31 & i32::MAX)) << 32 | i64::from(*number)
        });
        self.nodes[at].axis = axis as u32;
        self.nodes[at].split = points[middle].0[axis];
        let (lower, upper) = points.split_at_mut(middle);
        self.build(lower);
        self.nodes[at].link = self.nodes.len() as u32;
        self.build(upper);
    }
}

impl<const D: usize> Node<D> {
    #[inline]
    fn squared_gap(&self, query: &[f32; D]) -> f32 {
        let gap = |axis: usize| {
            let outside = (self.low[axis] - query[axis]).max(query[axis] - self.high[axis]);
            outside.max(0.0).powi(2)
        };
        (0..D).map(gap).sum()
    }
}

impl<const D: usize> Leaf<D> {
    fn of(points: &mut [([f32; D], u32)]) -> Self {
        // Ties then do not depend on the order in which the selection left the points.
        points.sort_unstable_by_key(|point| point.1);
        let mut leaf = Self {
            coordinates: [[f32::INFINITY; LEAF]; D],
            numbers: [0; LEAF],
        };
        for (slot, (point, number)) in points.iter().enumerate() {
            leaf.numbers[slot] = *number;
            for (row, &x) in leaf.coordinates.iter_mut().zip(point) {
                row[slot] = x;
            }
        }
        leaf
    }

    #[inline]
    fn squared_distances(&self, query: &[f32; D]) -> [f32; LEAF] {
        let mut squared = [0f32; LEAF];
        for (row, x) in self.coordinates.iter().zip(query) {
            for (sum, y) in squared.iter_mut().zip(row) {
                *sum += (x - y) * (x - y);
            }
        }
        squared
    }

    #[inline]
    fn improve(&self, query: &[f32; D], best: &mut (u32, f32)) {
        let squared = self.squared_distances(query);
        let least = squared.iter().copied().fold(best.1, f32::min);
        if least < best.1 {
            let slot = squared.iter().position(|&s| s == least).unwrap_or(0);
            *best = (self.numbers[slot], least);
        }
    }
}
