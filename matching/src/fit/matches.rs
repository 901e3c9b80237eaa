//! Nearest vertices between the deformed template and the scan, in both directions.

use isomush_algebra::nearest_both_ways;

use super::{Fit, Oriented, walk_all};
use crate::scan::CELLS;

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
        let owners = self.owners_of(
            surface.scan.samples[..self.backward.len()]
                .iter()
                .map(|it| it.at()),
        );
        for ((from, to), owner) in surface
            .scan
            .samples
            .iter()
            .zip(&mut self.backward)
            .zip(owners)
        {
            let is_nearer = *to == UNSET || gap(owner, from.0) < gap(*to, from.0);
            *to = std::hint::select_unpredictable(is_nearer, owner, *to);
        }
        self.rematch();
        if surface.part.is_some() {
            self.find_overlap();
            self.has_overlap = true;
        }
    }

    /// Finds the nearest matches anywhere, but keeps those that a walk leads to if they are nearer.
    pub(crate) fn search(&mut self) {
        self.follow_forward();
        let (surface, near) = (self.surface, self.forward.clone());
        self.search_anew();
        for ((to, near), vertex) in self.forward.iter_mut().zip(near).zip(&self.vertices) {
            let gap = |to: u32| vertex.gap(&surface.vertices[to as usize]);
            *to = std::hint::select_unpredictable(gap(*to) < gap(near), *to, near);
        }
    }

    /// The same where the matches so far mean nothing.
    pub(super) fn search_anew(&mut self) {
        let surface = self.surface;
        let samples = surface.scan.first_samples(self.backward.len());
        let keys = Oriented::keys(samples.iter().map(|from| &surface.vertices[from.at()]));
        let found = nearest_both_ways(&Oriented::keys(&self.vertices), &keys);
        self.forward = found
            .forward
            .iter()
            .map(|&at| samples[at as usize].0)
            .collect();
        (self.backward, self.has_overlap) = (found.backward, false);
        self.follow_forward();
    }

    /// The same as [`Self::rematch`] for the forward matches alone. The next step takes the
    /// backward ones from them.
    pub(crate) fn follow_forward(&mut self) {
        let (surface, ours) = (self.surface, &self.vertices[..]);
        walk_all(
            |at| &ours[at],
            &mut self.forward,
            &surface.vertices,
            &surface.geometry.neighbours,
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
        self.owners_of(0..self.surface.vertices.len())
    }

    /// The same for some `vertices`. A coarse template needs the scan only cell by cell.
    fn owners_of(&self, vertices: impl Iterator<Item = usize>) -> Vec<u32> {
        let (surface, geometry) = (self.surface, &self.surface.geometry);
        let cells = (self.template.len() < 2 * CELLS).then(|| geometry.cells(surface.scan));
        let cell_of = |vertex: usize| cells.map_or(vertex, |it| it.of[vertex] as usize);
        let middle_of = |cell: usize| cells.map_or(cell, |_| surface.scan.samples[cell].at());
        let neighbours = cells.map_or(&geometry.neighbours, |it| &it.neighbours);
        let mut claims = vec![u64::MAX; neighbours.keys()];
        for (vertex, &to) in self
            .forward
            .iter()
            .enumerate()
            .filter(|it| self.present[it.0])
        {
            let cell = cell_of(to as usize);
            let gap = self.vertices[vertex].gap(&surface.vertices[middle_of(cell)]);
            claims[cell] = claims[cell].min(u64::from(gap.to_bits()) << 32 | vertex as u64);
        }
        let claimed = (0..).zip(claims).filter(|it| it.1 != u64::MAX);
        let owners = neighbours.spread(claimed.map(|(cell, claim)| (cell, claim as u32)));
        vertices.map(|it| owners[cell_of(it)]).collect()
    }
}
