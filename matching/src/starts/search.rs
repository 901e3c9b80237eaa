//! The search for one scan's placement: starts are registered, and the best fit is kept.

use isomush_algebra::Matrix;
use nalgebra::Vector3;

use super::{Effort, ReferenceDescriptors, extremities, parts, rigid, tournament};
use crate::fit::{Fit, Level, Oriented, Pin, ScanSurface, Search};
use crate::zoomout::{embedding, point_map};
use crate::{Placement, Route, Scan};

/// Only a fit below this share of the anchors' needs no second opinion. One with two forelegs
/// swapped can come close to theirs.
const GOOD_ENOUGH: f32 = 0.9;
/// Beyond this factor not even two guides that agree end the search.
const TOO_BAD: f32 = 4.0;
/// The pull towards a spectral match: weak, so that rigidity overrules its outliers.
const MATCH_PULL: f32 = 200.0;
/// A landmark holds like a pull of 1,000 on a thousandth of the surface.
const LANDMARK_STIFFNESS: f32 = 1.0;

/// One scan, the coarse template, and the best placement so far.
pub(crate) struct PlacementSearch<'a> {
    level: &'a Level,
    surface: &'a ScanSurface<'a>,
    reference_descriptors: Option<&'a ReferenceDescriptors>,
    pins: Vec<Pin>,
    /// The misfit that the anchors reach.
    usual: f32,
    best: Option<Placement>,
}

impl<'a> PlacementSearch<'a> {
    /// `level` is a decimation of `root`. Only parts need the descriptors of the reference.
    pub(crate) fn new(
        level: &'a Level,
        root: &Scan,
        surface: &'a ScanSurface<'a>,
        reference_descriptors: Option<&'a ReferenceDescriptors>,
        usual: f32,
    ) -> Self {
        Self {
            level,
            surface,
            reference_descriptors,
            pins: landmark_pins(level, root, surface),
            usual,
            best: None,
        }
    }

    pub(crate) fn starting_from(self, placement: Placement) -> Self {
        Self {
            best: Some(placement),
            ..self
        }
    }

    /// Tries some routes against one guide. Returns whether that settles the search: the best fit
    /// is good, or this guide leads to the same placement as an earlier one.
    pub(crate) fn try_guide(
        &mut self,
        routes: &[Route],
        guide: &Scan,
        placed: &Placement,
        effort: Effort,
    ) -> bool {
        let found = routes
            .iter()
            .flat_map(|&route| self.attempt(route, guide, placed, effort));
        let Some(found) = found.reduce(Placement::or_better) else {
            return false;
        };
        let confirmed = self
            .best
            .as_ref()
            .is_some_and(|best| best.agrees_with(&found));
        self.best = self
            .best
            .take()
            .into_iter()
            .chain([found])
            .reduce(Placement::or_better);
        let limit = self.usual * if confirmed { TOO_BAD } else { GOOD_ENOUGH };
        self.best.as_ref().is_some_and(|best| best.misfit <= limit)
    }

    /// The best placement found. If there was no start at all, the template stays where it is.
    pub(crate) fn into_best(mut self) -> Placement {
        self.best.take().unwrap_or_else(|| {
            let places = self.level.mesh.points.clone();
            self.judge(self.unmatched(places), Search::Everywhere)
        })
    }

    /// The judged starts of one kind.
    pub(crate) fn attempt(
        &self,
        route: Route,
        guide: &Scan,
        placed: &Placement,
        effort: Effort,
    ) -> Vec<Placement> {
        let surface = self.surface;
        let (sides, starts) = match (route, self.reference_descriptors) {
            (Route::Rigid, _) => {
                let starts =
                    rigid::starts(placed, self.level, surface, &self.pins, effort).into_iter();
                return starts
                    .map(|points| self.judge(self.unmatched(points), Search::Everywhere))
                    .collect();
            }
            (_, Some(reference_descriptors)) => {
                parts::starts(reference_descriptors, guide, surface)
            }
            (_, None) => extremities::starts(guide, surface.scan, effort),
        };
        let maps = tournament::winners(&sides, starts, effort);
        maps.iter()
            .map(|map| self.judge(self.pulled_by_map(guide, placed, map), Search::Near))
            .collect()
    }

    pub(crate) fn judge(&self, fit: Fit<'_>, search: Search) -> Placement {
        let mut fit = fit.pinned(&self.pins);
        fit.run(search);
        let misfit = fit.misfit();
        Placement::of(fit, misfit)
    }

    fn unmatched(&self, points: Vec<Vector3<f32>>) -> Fit<'a> {
        let places = points.into_iter().map(|point| (point, 0));
        Fit::new(
            self.level,
            self.surface,
            places,
            vec![true; self.level.len()],
        )
    }

    /// The template, pulled to the matches that a functional map from the guide gives.
    fn pulled_by_map(&self, guide: &Scan, placed: &Placement, map: &Matrix) -> Fit<'a> {
        let (level, surface) = (self.level, self.surface);
        let here = embedding(
            guide,
            &placed.vertices,
            map.rows(),
            surface.part.map(|_| 1.0),
        );
        let there = embedding(
            surface.scan,
            surface.scan.first_samples(level.len()),
            map.cols(),
            surface.part,
        );
        let (found, present) = point_map([&here, &there], map, surface.slant());
        Fit::from_matches(level, surface, &found, present, MATCH_PULL)
    }
}

/// Springs from the template vertices nearest to `root`'s landmarks to the scan's of those names.
pub(crate) fn landmark_pins(level: &Level, root: &Scan, surface: &ScanSurface<'_>) -> Vec<Pin> {
    let shared: Vec<_> = root.shared_landmarks(surface.scan).collect();
    if shared.is_empty() {
        return Vec::new();
    }
    let (template, on_root) = (
        Oriented::vertices_of(&level.mesh),
        Oriented::vertices_of(&root.mesh),
    );
    let mut pins = Vec::new();
    for (own, theirs) in shared {
        let gaps = (0..).zip(
            template
                .iter()
                .map(|vertex| vertex.gap(&on_root[own.vertex.at()])),
        );
        pins.extend(
            gaps.min_by(|a, b| a.1.total_cmp(&b.1))
                .map(|(vertex, _)| Pin {
                    vertex,
                    point: surface.vertices[theirs.vertex.at()].point,
                    stiffness: LANDMARK_STIFFNESS,
                }),
        );
    }
    pins
}
