//! Nearest vertices between the deformed template and the scan, in both directions.

use isomush_algebra::nearest_both_ways;
use isomush_geometry::Adjacency;

use super::{Fit, Oriented};

impl Fit<'_> {
    /// Moves every match to the nearest vertex that can be walked to.
    pub(super) fn rematch(&mut self) {
        let surface = self.surface;
        for (to, vertex) in self.forward.iter_mut().zip(&self.vertices) {
            *to = vertex.walk(*to, &surface.vertices, &surface.neighbours).0;
        }
        for (from, to) in &mut self.backward {
            *to = surface.vertices[*from as usize]
                .walk(*to, &self.vertices, &self.level.neighbours)
                .0;
        }
    }

    /// The same, but each match first tries its neighbours', which frees those that a walk leaves
    /// stuck on the wrong finger. For a part, this also renews the overlap.
    pub(super) fn rematch_stuck(&mut self) {
        let surface = self.surface;
        let gap = |vertex: u32, to: u32| {
            self.vertices[vertex as usize].gap(&surface.vertices[to as usize])
        };
        let mut gaps: Vec<f32> = (0..)
            .zip(&self.forward)
            .map(|(vertex, &to)| gap(vertex, to))
            .collect();
        for spoke in &self.level.spokes {
            let (at, other) = (spoke.from as usize, self.forward[spoke.to as usize]);
            let other_gap = gap(spoke.from, other);
            if other_gap < gaps[at] {
                (self.forward[at], gaps[at]) = (other, other_gap);
            }
        }
        let owners = self.owners();
        for (from, to) in &mut self.backward {
            if gap(owners[*from as usize], *from) < gap(*to, *from) {
                *to = owners[*from as usize];
            }
        }
        self.rematch();
        if surface.part.is_some() {
            self.find_overlap();
        }
    }

    /// Finds the nearest matches anywhere.
    pub(crate) fn search(&mut self) {
        let surface = self.surface;
        let samples = self
            .backward
            .iter()
            .map(|&(from, _)| &surface.vertices[from as usize]);
        let found = nearest_both_ways(&Oriented::keys(&self.vertices), &Oriented::keys(samples));
        for ((to, vertex), sample) in self
            .forward
            .iter_mut()
            .zip(&self.vertices)
            .zip(found.forward)
        {
            let starts = [*to, self.backward[sample as usize].0];
            let [near, far] =
                starts.map(|from| vertex.walk(from, &surface.vertices, &surface.neighbours));
            *to = if far.1 < near.1 { far.0 } else { near.0 };
        }
        self.backward
            .iter_mut()
            .zip(found.backward)
            .for_each(|(pair, to)| pair.1 = to);
    }

    /// Takes the backward matches from the forward ones.
    pub(crate) fn follow_forward(&mut self) {
        let surface = self.surface;
        for (to, vertex) in self.forward.iter_mut().zip(&self.vertices) {
            *to = vertex.walk(*to, &surface.vertices, &surface.neighbours).0;
        }
        let owners = self.owners();
        self.backward
            .iter_mut()
            .for_each(|(from, to)| *to = owners[*from as usize]);
    }

    /// For each vertex of the scan, a template vertex near it along the scan.
    pub(crate) fn owners(&self) -> Vec<u32> {
        let surface = self.surface;
        let mut claims = vec![(f32::INFINITY, 0); surface.vertices.len()];
        for (vertex, &to) in (0..)
            .zip(&self.forward)
            .filter(|&(at, _)| self.present[at as usize])
        {
            let gap = self.vertices[vertex as usize].gap(&surface.vertices[to as usize]);
            if gap < claims[to as usize].0 {
                claims[to as usize] = (gap, vertex);
            }
        }
        let claimed = (0..).zip(claims).filter(|(_, (gap, _))| gap.is_finite());
        spread(
            claimed.map(|(to, (_, vertex))| (to, vertex)),
            &surface.neighbours,
        )
    }
}

/// Gives every vertex the value of the `(vertex, value)` source that is the fewest edges away.
pub(crate) fn spread(
    sources: impl Iterator<Item = (u32, u32)>,
    neighbours: &Adjacency,
) -> Vec<u32> {
    const UNSET: u32 = u32::MAX;
    let size = neighbours.keys();
    let (mut values, mut queue) = (vec![UNSET; size], Vec::with_capacity(size + 1));
    for (vertex, value) in sources {
        if std::mem::replace(&mut values[vertex as usize], value) == UNSET {
            queue.push(vertex);
        }
    }
    let (mut done, mut queued) = (0, queue.len());
    queue.resize(size + 1, 0);
    while done < queued && queued < size {
        let from = queue[done] as usize;
        let value = values[from];
        done += 1;
        // No branch, since nobody could predict it: a vertex that is not new is overwritten.
        for &next in neighbours.of(from) {
            let held = &mut values[next as usize];
            let is_new = *held == UNSET;
            *held = std::hint::select_unpredictable(is_new, value, *held);
            queue[queued] = next;
            queued += usize::from(is_new);
        }
    }
    values
        .iter()
        .map(|&value| if value == UNSET { 0 } else { value })
        .collect()
}
