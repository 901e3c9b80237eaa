//! Fits that start from a map, however far that is from where the template lies at rest.

use isomush_algebra::{LANES, Pairing};
use nalgebra::Vector3;

use super::matches::UNSET;
use super::solver::ABSENT_PULL;
use super::targets::Targets;
use super::{DeformableMesh, Fit, ScanSurface, icp};

/// The pull towards a map: weak, so that rigidity overrules its outliers.
const MAP_PULL: f32 = 200.0;
/// The rounds in which the rotations recover from those outliers.
const PULL_ROUNDS: u32 = 4;

impl<'a> Fit<'a> {
    /// Starts from matches between the template's vertices and some first samples of the scan.
    pub(crate) fn from_matches(
        template: &'a DeformableMesh,
        surface: &'a ScanSurface<'a>,
        found: &Pairing,
    ) -> Self {
        let sample = |&at: &u32| Some(surface.scan.samples[at as usize].0);
        let map: Vec<_> = found.forward.iter().map(sample).collect();
        let mut fit = Self::at_map(template, surface, &map);
        (fit.backward.iter_mut().zip(&found.backward)).for_each(|(own, &to)| *own = to);
        fit.pull_to_matches();
        fit
    }

    /// Starts from a point for each template vertex, and knows nothing else.
    pub(crate) fn at_points(
        template: &'a DeformableMesh,
        surface: &'a ScanSurface<'a>,
        points: impl Iterator<Item = Vector3<f32>>,
    ) -> Self {
        let places = points.map(|point| (point, 0));
        let mut fit = Self::new(template, surface, places, vec![true; template.len()]);
        fit.search_anew();
        fit
    }

    /// Starts from the scan's vertex for each template vertex, as far as that is known.
    pub(crate) fn from_map(
        template: &'a DeformableMesh,
        surface: &'a ScanSurface<'a>,
        map: &[Option<u32>],
    ) -> Self {
        let mut fit = Self::at_map(template, surface, map);
        fit.pull_to_matches();
        if surface.part.is_none() {
            fit.present.fill(true);
        }
        fit
    }

    /// Exactly at such a map. The vertices that it lacks move rigidly with the others.
    pub(crate) fn at_map(
        template: &'a DeformableMesh,
        surface: &'a ScanSurface<'a>,
        map: &[Option<u32>],
    ) -> Self {
        let (rest, place) = (&template.mesh.points, |to: u32| {
            surface.vertices[to as usize].point
        });
        let known = || (0..).zip(map).filter_map(|(at, &to)| Some((at, to?)));
        let motion = icp::procrustes(known().map(|(at, to)| (rest[at as usize], place(to))));
        let point = |(to, &rest): (&Option<u32>, _)| to.map_or(icp::moved(&motion, rest), place);
        let places = (map.iter().zip(rest).map(point)).zip(template.neighbours.spread(known()));
        Self::new(
            template,
            surface,
            places,
            map.iter().map(Option::is_some).collect(),
        )
    }

    /// Draws the template to the matches as they stand.
    fn pull_to_matches(&mut self) {
        let surface = self.surface;
        let mut sums: Vec<(Vector3<f32>, f32)> = self.places().map(|it| (it.0, 1.0)).collect();
        for (from, to) in self.backward_pairs().filter(|&(_, to)| to != UNSET) {
            sums[to as usize].0 += surface.vertices[from as usize].point;
            sums[to as usize].1 += 1.0;
        }
        let pull =
            |(sum, &present): (&(_, f32), _)| MAP_PULL * if present { sum.1 } else { ABSENT_PULL };
        let pulls: Vec<f32> = sums.iter().zip(&self.present).map(pull).collect();
        let factor = self.template.factorise(|vertex| pulls[vertex]);
        let mut targets = vec![Targets::default(); sums.len().div_ceil(LANES)];
        for (at, (sum, count)) in sums.iter().enumerate() {
            targets[at / LANES].shift.set_lane(at % LANES, sum / *count);
        }
        let (springs, mut last) = (self.springs(&pulls), self.points());
        for _ in 0..PULL_ROUNDS {
            self.take_round(&factor, &springs, &targets, &mut last, 0.0);
        }
    }
}
