//! Nearest vertices between the deformed template and the scan, in both directions.

use isomush_algebra::nearest_both_ways;
use isomush_geometry::Adjacency;

use super::{Fit, Oriented};

/// A template vertex this near to a part, at unit area, lies on it.
const ON_SURFACE: f32 = 0.03;
/// What a part has of the template is at most this many times its own area.
const MOST_PRESENT: f32 = 1.5;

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
    /// stuck on the wrong finger. For a part, this also renews what is present.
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
            self.find_present();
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

    /// A part lacks the template vertices that nothing of it points to, as far as they are joined
    /// to the image of its rim. A finger that the fit has missed is still there.
    fn find_present(&mut self) {
        let (surface, rings) = (self.surface, &self.level.neighbours);
        let (mut seen, mut edge) = (vec![false; self.present.len()], Vec::new());
        let owners = self.owners();
        for (from, (there, &owner)) in surface.vertices.iter().zip(&owners).enumerate() {
            let (to, _) = there.walk(owner, &self.vertices, rings);
            seen[to as usize] = true;
            edge.extend(surface.rim[from].then_some(to));
        }
        for (vertex, (here, &to)) in self.vertices.iter().zip(&self.forward).enumerate() {
            let there = &surface.vertices[to as usize];
            let inside = !surface.rim[to as usize]
                && surface
                    .neighbours
                    .of(to as usize)
                    .iter()
                    .all(|&v| !surface.rim[v as usize]);
            // From the owner, or a lacking leg that lies beside the other would be drawn onto it.
            seen[vertex] |= inside
                && rings
                    .of(vertex)
                    .contains(&there.walk(owners[to as usize], &self.vertices, rings).0)
                && here.gap(there) < ON_SURFACE * ON_SURFACE;
        }
        let mut present = vec![true; seen.len()];
        while let Some(from) = edge.pop() {
            for &next in rings.of(from as usize) {
                if !seen[next as usize] && std::mem::take(&mut present[next as usize]) {
                    edge.push(next);
                }
            }
        }
        // A rim that is smaller than the template's edges can be missed, and all beyond it with it.
        let areas = self.level.mass.iter().zip(&present).filter(|it| *it.1);
        let is_too_much = areas.map(|it| it.0).sum::<f32>() > MOST_PRESENT * surface.size().powi(2);
        self.present = if is_too_much { seen } else { present };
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
