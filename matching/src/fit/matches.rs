//! Nearest vertices between the deformed template and the scan, in both directions.

use isomush_algebra::{LANES, nearest_both_ways};
use isomush_geometry::Adjacency;

use super::{Fit, Oriented, walk_all};
use crate::fit::vectors::each_lane;

/// Stands for a vertex that is not known yet.
pub(super) const UNSET: u32 = u32::MAX;

impl Fit<'_> {
    /// Moves every match to the nearest vertex that can be walked to.
    pub(super) fn rematch(&mut self) {
        self.follow_forward();
        let (on_scan, samples) = (&self.surface.vertices[..], &self.surface.scan.samples[..]);
        let sample = |at: usize| &on_scan[samples[at].at()];
        walk_all(
            sample,
            &mut self.backward,
            &self.vertices,
            &self.template.neighbours,
        );
    }

    /// Each sample of the scan, with its backward match.
    pub(super) fn backward_pairs(&self) -> impl Iterator<Item = (u32, u32)> {
        let samples = self.surface.scan.samples.iter().map(|sample| sample.0);
        samples.zip(self.backward.iter().copied())
    }

    /// The same, but each match first tries its neighbours', which frees those that a walk leaves
    /// stuck on the wrong finger. For a part, this also renews the overlap.
    pub(super) fn rematch_stuck(&mut self) {
        let surface = self.surface;
        let gap = |vertex: u32, to: u32| {
            self.vertices[vertex as usize].gap(&surface.vertices[to as usize])
        };
        for vertex in 0..self.forward.len() {
            // Gaps are not negative, so their bits sort as they do, and no branch is needed.
            let ranked =
                |to: u32| u64::from(gap(vertex as u32, to).to_bits()) << 32 | u64::from(to);
            let theirs = self.template.neighbours.of(vertex).iter();
            let theirs = theirs.map(|&other| ranked(self.forward[other as usize]));
            self.forward[vertex] = theirs.fold(ranked(self.forward[vertex]), u64::min) as u32;
        }
        let owners = self.owners();
        for (from, to) in surface.scan.samples.iter().zip(&mut self.backward) {
            let owner = owners[from.at()];
            let is_nearer = *to == UNSET || gap(owner, from.0) < gap(*to, from.0);
            *to = std::hint::select_unpredictable(is_nearer, owner, *to);
        }
        self.rematch();
        if surface.part.is_some() {
            self.find_overlap();
        }
    }

    /// Finds the nearest matches anywhere.
    pub(crate) fn search(&mut self) {
        let surface = self.surface;
        let samples = surface.scan.first_samples(self.backward.len());
        let keys = Oriented::keys(samples.iter().map(|from| &surface.vertices[from.at()]));
        let found = nearest_both_ways(&Oriented::keys(&self.vertices), &keys);
        self.follow_forward();
        let far = found.forward.iter().map(|&at| samples[at as usize].0);
        let near = std::mem::replace(&mut self.forward, far.collect());
        self.follow_forward();
        for ((to, near), vertex) in self.forward.iter_mut().zip(near).zip(&self.vertices) {
            let gap = |to: u32| vertex.gap(&surface.vertices[to as usize]);
            *to = std::hint::select_unpredictable(gap(*to) < gap(near), *to, near);
        }
        self.backward = found.backward;
    }

    /// The same as [`Self::rematch`] for the forward matches alone. The next step takes the
    /// backward ones from them.
    pub(crate) fn follow_forward(&mut self) {
        let (surface, ours) = (self.surface, &self.vertices[..]);
        walk_all(
            |at| &ours[at],
            &mut self.forward,
            &surface.vertices,
            &surface.neighbours,
        );
    }

    /// For each vertex of the scan, the nearest template vertex that can be walked to from its owner.
    pub(super) fn images(&self) -> Vec<u32> {
        let (mut images, theirs) = (self.owners(), &self.surface.vertices[..]);
        walk_all(
            |at| &theirs[at],
            &mut images,
            &self.vertices,
            &self.template.neighbours,
        );
        images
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
    let size = neighbours.keys();
    let (mut values, mut queue) = (vec![UNSET; size], Vec::with_capacity(size + LANES));
    for (vertex, value) in sources {
        if std::mem::replace(&mut values[vertex as usize], value) == UNSET {
            queue.push(vertex);
        }
    }
    let (mut done, mut queued) = (0, queue.len());
    queue.resize(size + LANES, 0);
    while done < queued && queued < size {
        let from = queue[done] as usize;
        let value = values[from];
        done += 1;
        // No branch, since nobody could predict it: a vertex that is not new is overwritten.
        // All of a window is read before any is written, or each read would wait for the last write.
        let mut span = neighbours.span(from);
        while span.start < span.end {
            let ring = neighbours.window(span.start);
            let held = each_lane(|lane| values[ring[lane] as usize]);
            let room = &mut queue[queued..][..LANES];
            let mut new = 0;
            for lane in 0..LANES {
                room[new % LANES] = ring[lane];
                new += usize::from((held[lane] == UNSET) & (lane < span.len()));
            }
            for &next in &room[..new] {
                values[next as usize] = value;
            }
            (queued, span.start) = (queued + new, span.start + LANES);
        }
    }
    values
        .iter()
        .map(|&value| if value == UNSET { 0 } else { value })
        .collect()
}
