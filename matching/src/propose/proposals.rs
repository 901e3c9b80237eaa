//! The hypotheses for one scan, and how each start leads to some.

use std::sync::OnceLock;

use isomush_reduce::Extent;
use serde::{Deserialize, Serialize};

use super::{GOOD, PatchTarget, extremities, part, patches, rigid, tournament, zoomout};
use crate::fit::{DeformableMesh, Fit, Oriented, Pin, ScanSurface};
use crate::{Placement, Scan, Settings, Traits, WorkingVertex};

/// A landmark holds like a pull of 1,000 on a thousandth of the surface.
const LANDMARK_STIFFNESS: f32 = 1.0;
/// A scan that lacks, or has over, a smaller share than this is whole. A foot is 3% of a body.
const LEAST_UNSHARED: f32 = 0.01;
/// Whether a rim is anatomy or an accident is mostly the same for a whole collection, and hardly
/// shows in one fit. So a hypothesis that takes it for the other costs this many times as much.
const UNUSUAL_ENDS: f32 = 1.2;
/// Wide patches are this many times as wide as the others: about eight on a body.
const WIDE: f32 = 2.7;

/// A way to match a scan to a guide. They are in the order of what they cost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Start {
    /// From a map that is known already.
    Given,
    /// Principal axes and closest points, for nearly rigid things.
    Rigid,
    /// Extremities and eigenfunctions, for things in any pose.
    Spectral,
    /// A few wide patches, for parts of nearly rigid things.
    RigidPart,
    /// Many small patches, for fused limbs and wherever the others fail.
    Patches,
    /// The same for a part.
    PatchesPart,
}

impl Start {
    /// Whether it needs no patches, and so costs little.
    pub(crate) fn is_quick(self) -> bool {
        matches!(self, Self::Rigid | Self::Spectral)
    }
}

/// One way in which the template may lie on a scan.
#[derive(Clone, Debug)]
pub(crate) struct Hypothesis {
    pub(crate) placement: Placement,
    /// See [`Fit::cost`]. Among scans that face the same way, it rises with [`Fit::turn`].
    pub(crate) cost: f32,
    /// The larger of [`Fit::unshared`].
    unshared: f32,
    /// See [`Fit::cost_and_strain`].
    pub(crate) strain: f32,
    pub(crate) start: Start,
    /// Hypotheses of different paths were found independently of each other.
    pub(crate) path: usize,
}

/// A guide, with the template on it.
pub(crate) struct Via<'a> {
    pub(crate) scan: &'a Scan,
    pub(crate) placement: &'a Placement,
    /// Where it is kept as the surface that parts are laid on: in usual patches, and in wide ones.
    pub(crate) as_target: &'a [OnceLock<PatchTarget>; 2],
}

/// The hypotheses for one scan so far.
pub(crate) struct Proposals<'a> {
    pub(super) template: &'a DeformableMesh,
    /// The scan that the template is a decimation of.
    pub(super) root: &'a Scan,
    /// The scan and, if that is to be tried too, its mirror image.
    pub(super) sides: &'a [ScanSurface<'a>],
    /// The vertices of the root and the scan that the user has given one name.
    pub(crate) landmarks: Vec<[WorkingVertex; 2]>,
    /// Unknown on the first edges of the graph.
    pub(super) traits: Option<Traits>,
    pub(super) extent: Extent,
    is_prealigned: bool,
    seed: u64,
    /// The starts that each path has had.
    pub(crate) tried: Vec<(Start, usize)>,
    /// Whether the spectral start's other maps are fitted too, if none of the promising ones is [`GOOD`].
    pub(crate) fits_runners_up: bool,
    /// The cheapest first.
    pub(crate) found: Vec<Hypothesis>,
}

impl<'a> Proposals<'a> {
    pub(crate) fn new(
        template: &'a DeformableMesh,
        root: &'a Scan,
        sides: &'a [ScanSurface<'a>],
        traits: Option<Traits>,
        settings: &Settings,
    ) -> Self {
        Self {
            landmarks: root.landmark_pairs(sides[0].scan),
            template,
            root,
            sides,
            traits,
            extent: settings.extent,
            is_prealigned: settings.is_prealigned,
            seed: settings.seed << 16,
            tried: Vec::new(),
            fits_runners_up: false,
            found: Vec::new(),
        }
    }

    /// Where the template settles on a scan from a [map](Fit::from_map) and a size.
    pub(crate) fn of_map(
        template: &DeformableMesh,
        root: &Scan,
        scan: &Scan,
        (map, size): (&[Option<u32>], Option<f32>),
        traits: Traits,
        settings: &Settings,
    ) -> Hypothesis {
        let sides = [ScanSurface::new(scan, None)];
        let mut proposals = Proposals::new(template, root, &sides, Some(traits), settings);
        proposals.try_map(map, size, 0, 0);
        proposals.found.swap_remove(0)
    }

    /// Takes a [map](Fit::from_map) onto one of the sides as a start.
    pub(crate) fn try_map(
        &mut self,
        map: &[Option<u32>],
        size: Option<f32>,
        side: usize,
        path: usize,
    ) {
        self.try_map_of(Start::Given, (map, size), side, path);
    }

    /// The same for a map that some start has led to.
    pub(crate) fn try_map_of(
        &mut self,
        start: Start,
        (map, size): (&[Option<u32>], Option<f32>),
        side: usize,
        path: usize,
    ) {
        let (whole, part) = (
            &self.sides[side],
            size.map(|_| self.sides[side].at_size(size)),
        );
        let fit = Fit::from_map(self.template, part.as_ref().unwrap_or(whole), map);
        self.keep(self.judge(fit, start, path), whole);
    }

    pub(super) fn propose(
        &self,
        start: Start,
        via: &Via<'_>,
        surface: &ScanSurface<'_>,
        path: usize,
    ) -> Vec<Hypothesis> {
        let (template, scan) = (self.template, surface.scan);
        let judge = |fit: Fit<'_>| self.judge(fit, start, path);
        let seed = self
            .seed
            .wrapping_add(64 * self.tried.len() as u64 + path as u64);
        let as_part = |size: f32, width: f32| {
            let surface = surface.at_size(Some(size));
            judge(patches::start::start(via, template, &surface, width, seed))
        };
        match start {
            Start::Rigid => {
                let pins = landmark_pins(template, self.root, &self.landmarks, surface);
                let fit =
                    |points: Vec<_>| judge(Fit::at_points(template, surface, points.into_iter()));
                let starts =
                    rigid::starts(via.placement, template, surface, &pins, self.is_prealigned);
                let mut fits = starts.into_iter().map(fit);
                let first = fits.next();
                let is_hopeless = first.as_ref().is_some_and(|it| self.is_far_worse(it));
                first
                    .into_iter()
                    .chain(fits.take(if is_hopeless { 0 } else { usize::MAX }))
                    .collect()
            }
            Start::Spectral if !scan.is_raw() && !via.scan.is_raw() => {
                let (both, starts) = extremities::starts(via.scan, surface);
                let here = via
                    .scan
                    .basis
                    .gather(&via.placement.vertices, tournament::LAST_SIZE);
                let there = scan
                    .basis
                    .gather(scan.first_samples(template.len()), here.cols());
                let fit = |map| {
                    Fit::from_matches(
                        template,
                        surface,
                        &zoomout::point_map([&here, &there], &map),
                    )
                };
                let (maps, promising) = tournament::winners(&both, starts);
                let mut fits = maps.into_iter().map(fit).map(judge);
                let mut found: Vec<Hypothesis> = fits.by_ref().take(promising).collect();
                if self.fits_runners_up && found.iter().all(|it| it.cost >= GOOD) {
                    found.extend(fits);
                }
                found
            }
            Start::Patches => vec![judge(patches::start::start(
                via, template, surface, 1.0, seed,
            ))],
            Start::RigidPart => vec![as_part(part::sizes(scan, self.root)[0], WIDE)],
            Start::PatchesPart => {
                let mut sizes = part::sizes(scan, self.root);
                // Later paths take the best size so far, or a guide's own, and, if they do not agree, those beside it.
                let is_sized =
                    |it: &Hypothesis| it.start == start || (it.path == 0 && sizes.len() > 1);
                let mut known = self
                    .found
                    .iter()
                    .filter(|it| is_sized(it) && it.path != path);
                if let Some(size) = known.find_map(|it| it.placement.size) {
                    let size = if sizes.len() > 1 { size } else { sizes[0] };
                    sizes = vec![size * [1.0, 1.0, 1.0, 1.0, 0.9, 1.1][path % 6]];
                }
                sizes.into_iter().map(|size| as_part(size, 1.0)).collect()
            }
            Start::Spectral | Start::Given => Vec::new(),
        }
    }

    /// Where a start settles.
    pub(super) fn judge(&self, fit: Fit<'_>, start: Start, path: usize) -> Hypothesis {
        let pins = landmark_pins(self.template, self.root, &self.landmarks, fit.surface);
        let mut fit = fit.pinned(&pins);
        fit.run();
        let [lacking, beyond] = fit.unshared();
        let is_mirrored = fit.surface.scan.is_reflected != self.root.is_reflected;
        let turn = self.is_prealigned.then(|| fit.turn(is_mirrored));
        let (cost, strain) = fit.cost_and_strain();
        Hypothesis {
            placement: Placement::of(&fit),
            cost: cost * (1.0 + turn.unwrap_or(0.0)),
            unshared: lacking.max(beyond),
            strain,
            start,
            path,
        }
    }

    pub(super) fn keep(&mut self, mut found: Hypothesis, surface: &ScanSurface<'_>) {
        let scan = surface.scan;
        if found.placement.is_part() {
            found = self.resized(found, surface);
            if found.unshared < LEAST_UNSHARED && self.extent != Extent::Partial {
                found = self.at_size(&found, surface, None);
            }
        }
        let is_rim_to_rim = matches!(found.start, Start::Rigid | Start::Spectral | Start::Patches);
        let is_unusual = |it: Traits| {
            if it.has_parts {
                is_rim_to_rim
            } else {
                found.placement.is_part()
            }
        };
        if self.extent != Extent::Partial
            && scan.is_open()
            && self.root.is_open()
            && scan.pieces.count == self.root.pieces.count
            && self.traits.is_some_and(is_unusual)
        {
            found.cost *= UNUSUAL_ENDS;
        }
        let at = self.found.partition_point(|it| it.cost <= found.cost);
        self.found.insert(at, found);
    }
}

/// Springs from the template vertices nearest to some vertices of the `root` to those of the scan
/// that they are paired with.
pub(crate) fn landmark_pins(
    template: &DeformableMesh,
    root: &Scan,
    pairs: &[[WorkingVertex; 2]],
    surface: &ScanSurface<'_>,
) -> Vec<Pin> {
    if pairs.is_empty() {
        return Vec::new();
    }
    let [vertices, on_root] = [&template.mesh, &root.mesh].map(Oriented::vertices_of);
    let pin = |[own, theirs]: &[WorkingVertex; 2]| {
        let gaps = (0..).zip(vertices.iter().map(|it| it.gap(&on_root[own.at()])));
        Some(Pin {
            vertex: gaps.min_by(|a, b| a.1.total_cmp(&b.1))?.0,
            point: surface.vertices[theirs.at()].point,
            stiffness: LANDMARK_STIFFNESS,
        })
    };
    pairs.iter().filter_map(pin).collect()
}
