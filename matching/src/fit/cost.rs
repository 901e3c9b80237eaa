//! The cost of a registration: how badly it fits, without ground truth.
//!
//! One cost orders all hypotheses, whatever start they come from and whatever the scans' topology.
//! Its terms are absolute values and not squares: a bent joint is far off in a few places, but a
//! wrong match is a little off everywhere.

use nalgebra::{Vector3, Vector4};

use super::{Fit, Oriented, icp};

/// The weight of the logarithm of the tears, in units of the least tear that a swapped limb leaves.
/// More would count against the right fit of a scan whose limbs are fused.
const TEAR: (f32, f32) = (0.03, 0.33);
/// Narrower tears, at unit area, come from the template's coarseness.
const SLIT: f32 = 0.02;
/// A landmark that is missed by a limb's length, 0.3, adds about as much as a whole right fit costs.
const LANDMARK: f32 = 2.5;
/// Leaving surface out always lowers the other terms, so it has a price: for the larger of the
/// shares that the scan and the template do not have in common, and for their product. Two
/// surfaces that have slid off each other have much of both.
const UNSHARED: (f32, f32) = (0.03, 0.5);

/// The weights of what can be wrong at a vertex.
#[derive(Clone, Copy)]
pub(crate) struct Terms {
    /// Edges that changed their length.
    strain: f32,
    /// Edges that changed their length or their direction.
    bend: f32,
    off_surface: f32,
    /// A vertex that faces against the scan. A mirrored tail fits well in all else.
    inside_out: f32,
    curvatures: Vector4<f32>,
}

impl Terms {
    /// For whole fits. The broad mean curvature tells right from wrong far better than any other
    /// term, on bodies and bones alike. A right fit costs from 0.1 to 0.4.
    pub(crate) const COST: Self = Self {
        strain: 0.0,
        bend: 0.15,
        off_surface: 15.0,
        inside_out: 1.0,
        curvatures: Vector4::new(0.0, 1.0, 0.0, 0.15),
    };
    /// For the turns of a limb, where the right one may well be twisted.
    pub(super) const LIMB: Self = Self {
        strain: 1.0,
        bend: 0.0,
        off_surface: 100.0,
        inside_out: 2.0,
        curvatures: Vector4::new(0.3, 0.9, 0.6, 0.6),
    };
    /// For the fits of a limb that agree at both its ends.
    pub(super) const SHAFT: Self = Self {
        bend: 0.5,
        curvatures: Vector4::new(0.3, 3.5, 0.5, 4.0),
        ..Self::LIMB
    };
}

impl Fit<'_> {
    /// The mean local misfit on the overlap, and the prices of tears, missed landmarks and what is
    /// left out. It is finite.
    pub(crate) fn cost(&self) -> f32 {
        self.cost_with(&self.deformations())
    }

    /// The [cost](Self::cost), and the median over the vertices of how much their edges have changed
    /// their lengths.
    pub(crate) fn cost_and_strain(&self) -> (f32, f32) {
        let deformations = self.deformations();
        let present = deformations.iter().zip(&self.present).filter(|it| *it.1);
        let strain = isomush_reduce::quantile(present.map(|((strain, _), _)| *strain), 0.5);
        (self.cost_with(&deformations), strain.unwrap_or(0.0))
    }

    fn cost_with(&self, deformations: &[(f32, f32)]) -> f32 {
        let area: f32 = (0..self.template.len()).map(|at| self.weight(at)).sum();
        let mean = self
            .misfits_with(deformations, Terms::COST)
            .iter()
            .sum::<f32>()
            / area;
        let missed = |pin: &super::Pin| {
            (pin.point - self.vertices[pin.vertex as usize].point).norm_squared()
        };
        let [lacking, beyond] = self.unshared();
        let cost = mean
            + TEAR.0 * (self.tear() / TEAR.1).ln_1p()
            + LANDMARK * self.pins.iter().map(missed).sum::<f32>()
            + UNSHARED.0 * lacking.max(beyond)
            + UNSHARED.1 * lacking * beyond;
        cost.min(1e6)
    }

    /// One less the cosine of the angle by which the template is turned as a whole. If it is on a
    /// mirror image, the mirror may have been across any of the three axes.
    pub(crate) fn turn(&self, is_mirrored: bool) -> f32 {
        let moves = self.template.mesh.points.iter().copied().zip(self.points());
        let moves = moves.zip(&self.present).filter(|it| *it.1);
        let diagonal = icp::procrustes(moves.map(|it| it.0))
            .rotation
            .matrix()
            .diagonal();
        let [x, y, z] = diagonal.into();
        let trace = match is_mirrored {
            true => (x + y + z).max((y - z).abs() - x),
            false => x + y + z,
        };
        (3.0 - trace) / 2.0
    }

    /// For each vertex, how much the scan's curvatures there differ from its own.
    pub(crate) fn unlike_curvatures(&self) -> impl Iterator<Item = Vector4<f32>> {
        let theirs = self
            .places()
            .map(|(here, to)| self.surface.features_at(to as usize, here));
        (self.template.features.iter().zip(theirs)).map(|(ours, theirs)| (ours - theirs).abs())
    }

    /// How far the scan's edges are pulled apart on the template at rest. Swapped legs hardly
    /// strain the template if they cross in space, or if a part leaves out the hip between them.
    fn tear(&self) -> f32 {
        let surface = self.surface;
        let back = |at: usize| {
            let turn = self.template.frames[at] * self.frame(at).transpose();
            (
                turn,
                self.template.mesh.points[at] - turn * self.vertices[at].point,
            )
        };
        let back: Vec<_> = (0..self.template.len()).map(back).collect();
        // Each vertex of the scan, with its image at rest in the place of its normal.
        let both = |(there, image): (&Oriented, u32)| {
            let (turn, shift) = &back[image as usize];
            Oriented::new(there.point, turn * there.point + shift)
        };
        let both: Vec<Oriented> = surface
            .vertices
            .iter()
            .zip(self.images())
            .map(both)
            .collect();
        let mut sum = 0.0;
        // Face by face, which meets each inner edge from both its ends.
        for &[a, b, c] in &surface.scan.mesh.faces {
            let (a, b, c) = (a as usize, b as usize, c as usize);
            for (a, b) in [(a, b), (b, c), (c, a)] {
                let apart = (both[a].normal - both[b].normal).norm_squared();
                let length = (both[a].point - both[b].point).norm_squared();
                if apart > 4.0 * length + SLIT * SLIT && !self.beyond[a] && !self.beyond[b] {
                    sum += length.sqrt() * (apart.sqrt() - 2.0 * length.sqrt() - SLIT).max(0.0);
                }
            }
        }
        sum
    }

    /// For each vertex, how much its edges have changed their lengths, and their lengths or directions.
    pub(crate) fn deformations(&self) -> Vec<(f32, f32)> {
        let template = self.template;
        let of_vertex = |(at, here): (usize, &Oriented)| {
            let [x, y, z] = self.frame(at).data.0.map(Vector3::from);
            let (mut strain, mut bend) = (0.0, 0.0);
            for spoke in template.spokes_of(at) {
                let (edge, rest) = (
                    here.point - self.vertices[spoke.to as usize].point,
                    spoke.rest,
                );
                strain += spoke.weight * (edge.norm() - rest.norm()).powi(2);
                bend +=
                    spoke.weight * (edge - (x * rest.x + y * rest.y + z * rest.z)).norm_squared();
            }
            (
                (strain / template.mass[at]).sqrt(),
                (bend / template.mass[at]).sqrt(),
            )
        };
        self.vertices.iter().enumerate().map(of_vertex).collect()
    }

    /// How much a vertex counts.
    fn weight(&self, vertex: usize) -> f32 {
        f32::from(self.present[vertex])
            * self.template.mass[vertex]
            * self.template.steadiness[vertex]
    }

    /// Each vertex's share, its area included.
    pub(crate) fn local_misfits(&self, terms: Terms) -> Vec<f32> {
        self.misfits_with(&self.deformations(), terms)
    }

    fn misfits_with(&self, deformations: &[(f32, f32)], terms: Terms) -> Vec<f32> {
        let local = |(vertex, ((strain, bend), unlike)): (usize, ((f32, f32), Vector4<f32>))| {
            let here = &self.vertices[vertex];
            let there = &self.surface.vertices[self.forward[vertex] as usize];
            let misfit = terms.strain * strain
                + terms.bend * bend
                + terms.off_surface * (here.point - there.point).dot(&there.normal).abs()
                + terms.inside_out * (-here.normal.dot(&there.normal)).max(0.0)
                + terms.curvatures.dot(&unlike);
            self.weight(vertex) * misfit
        };
        let all = deformations.iter().copied().zip(self.unlike_curvatures());
        all.enumerate().map(local).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fit::{COARSE_STEPS, Limb, Pyramid, ScanSurface, fixture};

    #[test]
    fn two_swapped_legs_tear_the_scan_and_a_right_fit_does_not() {
        let (fox, prepared) = fixture::fox();
        let (scan, surface) = (&prepared.scan, ScanSurface::new(&prepared.scan, None));
        let pyramid = Pyramid::of(scan);
        let template = pyramid.coarse.deformable(scan, &COARSE_STEPS);
        let mut home = pyramid.coarse.home().resume(&template, &surface);
        home.run();

        // Each vertex of a leg goes to the other leg's vertex that is nearest to its mirror image.
        let at_ease = |vertex: usize| {
            let on_surface = scan.kept[pyramid.coarse.kept[vertex].at()];
            fox.at_ease[prepared.surface.file_vertex[on_surface as usize].0 as usize]
        };
        let twin = |vertex: usize| {
            let image = at_ease(vertex).component_mul(&Vector3::new(1.0, 1.0, -1.0));
            let apart = |other: &usize| at_ease(*other).metric_distance(&image).to_bits();
            (0..template.len()).min_by_key(apart).unwrap()
        };
        let limbs = Limb::all_of(&template.mesh);
        let is_paired = |limb: &&Limb| {
            limb.within(0.1)
                .all(|at| !limb.within(1.0).any(|it| it == twin(at)))
        };
        let leg = limbs.iter().find(is_paired).unwrap();
        let mut places: Vec<_> = home.places().collect();
        let right = places.clone();
        for vertex in leg.within(leg.length) {
            (places[vertex], places[twin(vertex)]) = (right[twin(vertex)], right[vertex]);
        }
        let swapped = home.restarted(places.into_iter());
        assert!(home.tear() < TEAR.1 / 10.0, "{}", home.tear());
        assert!(swapped.tear() > TEAR.1 / 2.0, "{}", swapped.tear());
    }
}
