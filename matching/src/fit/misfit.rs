//! How badly a registration fits, without ground truth.
//!
//! The terms are absolute values and not squares: a bent joint is far off in a few places, but a
//! wrong match is a little off everywhere.

use nalgebra::{Vector3, Vector4};

use super::{Fit, Oriented, Terms};

/// A landmark that is missed by a limb's length, 0.3, adds about as much as a whole right fit has.
const PIN_MISFIT: f32 = 10.0;
/// The weight of a vertex that faces against the scan. A mirrored tail fits well in all else.
const INSIDE_OUT: f32 = 2.0;
/// The weight of the scan's distance from the template, beyond a vertex's own reach. A template
/// that has drawn in its legs fits well wherever it still is.
const UNCOVERED: f32 = 50.0;
/// The weight of the logarithm of the tears. Right fits have next to none.
const TEAR: f32 = 0.3;
/// The least tear that a swapped limb leaves, in the units of [`Fit::tear`].
const USUAL_TEAR: f32 = 0.33;
/// Narrower tears, at unit area, come from the template's coarseness.
const SLIT: f32 = 0.02;

impl Fit<'_> {
    /// The square of the mean local misfit, and what the pins still strain at.
    pub(crate) fn misfit(&self) -> f32 {
        let areas = self
            .level
            .mass
            .iter()
            .zip(&self.present)
            .filter(|(_, present)| **present);
        let area: f32 = areas.map(|(mass, _)| mass).sum();
        let missed = self.pins.iter().map(|pin| {
            pin.stiffness * (pin.point - self.vertices[pin.vertex as usize].point).norm_squared()
        });
        let mut mean = self.local_misfits(self.level.terms).iter().sum::<f32>() / area;
        // Every handle that the template lacks is a tear, so a raw scan has them in any fit.
        if self.surface.scan.has_spectrum() {
            mean += TEAR * (self.tear() / USUAL_TEAR).ln_1p();
        }
        let misfit = mean * mean + PIN_MISFIT * missed.sum::<f32>();
        if misfit.is_finite() { misfit } else { f32::MAX }
    }

    /// How far the scan's edges are pulled apart on the template at rest. Swapped legs hardly
    /// strain the template if they cross in space, or if a part leaves out the hip between them.
    fn tear(&self) -> f32 {
        let (level, surface) = (self.level, self.surface);
        let at_rest = |(there, owner): (&Oriented, u32)| {
            let at = there.walk(owner, &self.vertices, &level.neighbours).0 as usize;
            let local = self.frame(at).transpose() * (there.point - self.vertices[at].point);
            level.mesh.points[at] + level.frames[at] * local
        };
        let images: Vec<Vector3<f32>> = surface
            .vertices
            .iter()
            .zip(self.owners())
            .map(at_rest)
            .collect();
        let edges = (0..images.len()).flat_map(|a| {
            surface
                .neighbours
                .of(a)
                .iter()
                .map(move |&b| (a, b as usize))
        });
        let torn = |(a, b): (usize, usize)| {
            let length = surface.vertices[a]
                .point
                .metric_distance(&surface.vertices[b].point);
            length * (images[a].metric_distance(&images[b]) - 2.0 * length - SLIT).max(0.0)
        };
        edges.map(torn).sum()
    }

    /// Each vertex's share, its area included.
    pub(super) fn local_misfits(&self, terms: Terms) -> Vec<f32> {
        let (level, surface) = (self.level, self.surface);
        let mut energies = vec![(0.0, 0.0); level.len()];
        for spoke in &level.spokes {
            let edge =
                self.vertices[spoke.from as usize].point - self.vertices[spoke.to as usize].point;
            let (strain, bend) = &mut energies[spoke.from as usize];
            *strain += spoke.weight * (edge.norm() - spoke.rest.norm()).powi(2);
            *bend += spoke.weight
                * (edge - (self.frame(spoke.from as usize) * spoke.rest)).norm_squared();
        }
        let has_heat = surface.part.is_none() && surface.scan.has_spectrum();
        let heat = if has_heat {
            terms.heat
        } else {
            Vector4::zeros()
        };
        let local = |(vertex, &(strain, bend)): (usize, &(f32, f32))| {
            let (here, to) = (self.vertices[vertex].point, self.forward[vertex] as usize);
            let (there, mass) = (&surface.vertices[to], level.mass[vertex]);
            let misfit = terms.strain * (strain / mass).sqrt()
                + terms.bend * (bend / mass).sqrt()
                + terms.off_surface * (here - there.point).dot(&there.normal).abs()
                + INSIDE_OUT * (-self.vertices[vertex].normal.dot(&there.normal)).max(0.0)
                + terms
                    .curvatures
                    .dot(&(level.features[vertex] - surface.features_at(to, here)).abs())
                + heat.dot(&(level.heat[vertex] - surface.scan.heat[to]).abs());
            if self.present[vertex] {
                mass * level.steadiness[vertex] * misfit
            } else {
                0.0
            }
        };
        let mut misfits: Vec<f32> = energies.iter().enumerate().map(local).collect();
        let share = surface.size().powi(2) / self.backward.len() as f32;
        for (from, to) in self
            .backward
            .iter()
            .map(|&(from, to)| (from as usize, to as usize))
        {
            let distance = surface.vertices[from]
                .point
                .metric_distance(&self.vertices[to].point);
            misfits[to] += UNCOVERED * share * (distance - level.mass[to].sqrt()).max(0.0);
        }
        misfits
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fit::{Limb, ScanSurface, Search, fixture};
    use crate::pyramid::Pyramid;

    #[test]
    fn two_swapped_legs_tear_the_scan_and_a_right_fit_does_not() {
        let (fox, prepared) = fixture::fox();
        let (scan, surface) = (&prepared.scan, ScanSurface::new(&prepared.scan, None));
        let pyramid = Pyramid::of(scan);
        let level = pyramid.coarse_level(scan);
        let mut home = pyramid.home().resume(&level, &surface);
        home.run(Search::Near);

        // Each vertex of a leg goes to the other leg's vertex that is nearest to its mirror image.
        let at_ease = |vertex: usize| {
            let on_surface = scan.kept[pyramid.coarse.kept[vertex].at()];
            fox.at_ease[prepared.surface.file_vertex[on_surface as usize].0 as usize]
        };
        let twin = |vertex: usize| {
            let image = at_ease(vertex).component_mul(&Vector3::new(1.0, 1.0, -1.0));
            let apart = |other: &usize| at_ease(*other).metric_distance(&image).to_bits();
            (0..level.len()).min_by_key(apart).unwrap()
        };
        let limbs = Limb::all_of(&level.mesh);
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
        assert!(home.tear() < USUAL_TEAR / 10.0, "{}", home.tear());
        assert!(swapped.tear() > USUAL_TEAR / 2.0, "{}", swapped.tear());
    }
}
