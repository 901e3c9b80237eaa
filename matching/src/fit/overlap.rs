//! What a part and the template have in common.

use super::Fit;

/// A template vertex this near to a part, at unit area, lies on it.
const ON_SURFACE: f32 = 0.03;
/// What a part has of the template is at most this many times its own area.
const MOST_PRESENT: f32 = 1.5;
/// A piece has a partner if this share of it lies on the other surface. One that only touches a
/// neighbour, at a joint, has less.
const LEAST_OF_A_PIECE: f32 = 0.3;

impl Fit<'_> {
    /// Renews [`Fit::present`] and [`Fit::beyond`].
    pub(super) fn find_overlap(&mut self) {
        let images = (self.surface.vertices.iter().zip(self.images()))
            .map(|(there, to)| (to, there.gap(&self.vertices[to as usize])));
        let images: Vec<(u32, f32)> = images.collect();
        self.beyond = self.beyond_the_template(&images);
        self.present = self.within_the_scan(&images);
    }

    /// The share of the template that the scan lacks, and that of the scan that the template lacks.
    /// What lies on the other surface all the same does not count: a flat face that both have in
    /// one place may be the thing's own.
    pub(crate) fn unshared(&self) -> [f32; 2] {
        // The vertices of a very coarse scan are farther apart than that.
        let spacing = self.surface.size() / (self.surface.vertices.len() as f32).sqrt();
        let is_apart = |here: usize, there: u32| {
            self.vertices[here].gap(&self.surface.vertices[there as usize])
                > ON_SURFACE.max(spacing).powi(2)
        };
        let is_lacking = |&at: &usize| !self.present[at] && is_apart(at, self.forward[at]);
        let lacking = (0..self.template.len())
            .filter(is_lacking)
            .map(|at| self.template.mass[at]);
        let is_beyond =
            |&(from, to): &(u32, u32)| self.beyond[from as usize] && is_apart(to as usize, from);
        let beyond = self.backward_pairs().filter(is_beyond).count() as f32;
        [lacking.sum(), beyond / self.backward.len() as f32]
    }

    /// The template has nothing for a cap, for what goes on past its own end, and for a piece that
    /// it hardly touches. `images` has each scan vertex's nearest template vertex, and their gap.
    fn beyond_the_template(&self, images: &[(u32, f32)]) -> Vec<bool> {
        let scan = self.surface.scan;
        let is_near = images.iter().map(|it| it.1 < (2.0 * ON_SURFACE).powi(2));
        let has_partner = pieces_with_partners(&scan.pieces.of, is_near);
        let is_beyond = |(at, &(to, _)): (usize, &(u32, f32))| {
            scan.cuts.cap[at]
                || self.template.ends[to as usize]
                || !has_partner[scan.pieces.of[at] as usize]
        };
        images.iter().enumerate().map(is_beyond).collect()
    }

    /// A part lacks the template vertices that nothing of it points to, as far as they are joined
    /// to the image of its rim or make up most of a piece. A finger that the fit has missed is
    /// still there.
    fn within_the_scan(&self, images: &[(u32, f32)]) -> Vec<bool> {
        let (surface, template, rings) = (self.surface, self.template, &self.template.neighbours);
        let (mut seen, mut edge) = (vec![false; template.len()], Vec::new());
        for (from, &(to, _)) in images.iter().enumerate() {
            seen[to as usize] |= !self.beyond[from] || template.ends[to as usize];
            edge.extend(surface.rim[from].then_some(to));
        }
        for (vertex, (here, &to)) in self.vertices.iter().zip(&self.forward).enumerate() {
            let mut around = surface
                .geometry
                .neighbours
                .of(to as usize)
                .iter()
                .chain([&to]);
            // From the image, or a lacking leg that lies beside the other would be drawn onto it.
            seen[vertex] |= around.all(|&it| !surface.rim[it as usize])
                && rings.of(vertex).contains(&images[to as usize].0)
                && here.gap(&surface.vertices[to as usize]) < ON_SURFACE * ON_SURFACE;
        }
        let has_partner = pieces_with_partners(&template.pieces, seen.iter().copied());
        let may_be_present = |at: usize| {
            !template.cap[at] && (seen[at] || has_partner[template.pieces[at] as usize])
        };
        let mut present: Vec<bool> = (0..template.len()).map(may_be_present).collect();
        while let Some(from) = edge.pop() {
            for &next in rings.of(from as usize) {
                if !seen[next as usize] && std::mem::take(&mut present[next as usize]) {
                    edge.push(next);
                }
            }
        }
        // A rim that is smaller than the template's edges can be missed, and all beyond it with it.
        let areas = template.mass.iter().zip(&present).filter(|it| *it.1);
        if areas.map(|it| it.0).sum::<f32>() > MOST_PRESENT * surface.size().powi(2) {
            (present.iter_mut().zip(seen)).for_each(|(present, seen)| *present &= seen);
        }
        present
    }
}

/// For each piece, whether enough of its vertices lie on the other surface. The best always has.
fn pieces_with_partners(pieces: &[u32], is_on_other: impl Iterator<Item = bool>) -> Vec<bool> {
    let mut counts = vec![(0.0, 0.0); pieces.iter().max().map_or(0, |&last| last as usize + 1)];
    for (&piece, is_on_other) in pieces.iter().zip(is_on_other) {
        let (on_other, all) = &mut counts[piece as usize];
        (*on_other, *all) = (*on_other + f32::from(is_on_other), *all + 1.0);
    }
    let shares = counts.iter().map(|(on_other, all)| on_other / all);
    let least = shares.clone().fold(0.0, f32::max).min(LEAST_OF_A_PIECE);
    shares.map(|share| share >= least).collect()
}
