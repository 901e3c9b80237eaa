//! The hypotheses for one scan, and which starts are tried for them.

use std::sync::OnceLock;

use isomush_reduce::Extent;
use serde::{Deserialize, Serialize};

use super::{PatchTarget, extremities, part, patches, rigid, tournament, zoomout};
use crate::fit::{DeformableMesh, Fit, Oriented, Pin, ScanSurface};
use crate::{Placement, Scan, Settings, Traits, WorkingVertex};

/// A landmark holds like a pull of 1,000 on a thousandth of the surface.
const LANDMARK_STIFFNESS: f32 = 1.0;
/// A scan that lacks, or has over, a smaller share than this is whole. A foot is 3% of a body.
const LEAST_UNSHARED: f32 = 0.01;
/// Whether a rim is anatomy or an accident is mostly the same for a whole collection, and hardly
/// shows in one fit. So a hypothesis that takes it for the other costs this many times as much.
const UNUSUAL_ENDS: f32 = 1.2;
/// A hypothesis that costs less than this is hardly ever wrong, in any collection.
pub(crate) const GOOD: f32 = 0.3;
/// A side that costs this many times a good fit of the other gets no costly start.
const FAR_WORSE: f32 = 2.0;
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

/// One way in which the template may lie on a scan.
#[derive(Clone, Debug)]
pub(crate) struct Hypothesis {
    pub(crate) placement: Placement,
    /// See [`Fit::cost`]. Among scans that face the same way, it rises with [`Fit::turn`].
    pub(crate) cost: f32,
    /// The larger of [`Fit::unshared`].
    unshared: f32,
    /// See [`Fit::strain`].
    pub(crate) strain: f32,
    pub(crate) start: Start,
    /// Hypotheses of different paths were found independently of each other.
    pub(crate) path: usize,
}

/// A guide, with the template on it.
pub(crate) struct Via<'a> {
    pub(crate) scan: &'a Scan,
    pub(crate) placement: &'a Placement,
    /// Where it is kept as the surface that parts are laid on.
    pub(crate) as_target: &'a OnceLock<PatchTarget>,
}

/// The hypotheses for one scan so far.
pub(crate) struct Proposals<'a> {
    pub(super) template: &'a DeformableMesh,
    /// The scan that the template is a decimation of.
    root: &'a Scan,
    /// The scan and, if that is to be tried too, its mirror image.
    sides: &'a [ScanSurface<'a>],
    /// The vertices of the root and the scan that the user has given one name.
    pub(crate) landmarks: Vec<[WorkingVertex; 2]>,
    /// Unknown on the first edges of the graph.
    traits: Option<Traits>,
    extent: Extent,
    is_prealigned: bool,
    seed: u64,
    /// The starts that each path has had.
    tried: Vec<(Start, usize)>,
    /// Whether the spectral start's maps are all fitted, and not only those that look promising.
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

    /// Tries the starts that the scan's form and the collection's traits call for.
    pub(crate) fn try_likely(&mut self, via: &Via<'_>, path: usize) {
        let (scan, root, traits) = (self.sides[0].scan, self.root, self.traits);
        if self.extent == Extent::Partial {
            return self.try_start(Start::PatchesPart, via, path);
        }
        let is_open = scan.is_open() || root.is_open();
        let is_part = is_open && traits.is_some_and(|it| it.has_parts);
        // Once a path has shown the scan to be whole, the others need not ask again.
        let may_be_part =
            self.found.iter().all(|it| it.path == 0) || self.found[0].placement.is_part();
        let has_signs = may_be_part && scan.ends_unlike(root);
        let due = [
            (
                Start::Rigid,
                !is_part && traits.is_none_or(|it| it.starts_rigid),
            ),
            (
                Start::Spectral,
                !is_part && traits.is_none_or(|it| it.starts_spectral),
            ),
            (
                Start::RigidPart,
                is_part || (is_open && (has_signs || traits.is_none())),
            ),
            (Start::PatchesPart, has_signs),
        ];
        for (start, _) in due.into_iter().filter(|(_, is_due)| *is_due) {
            self.try_start(start, via, path);
        }
        // Limbs that have fused mislead the spectral start in the same way from every guide.
        let is_best = |it: &&Hypothesis| it.placement.agrees_with(&self.found[0].placement);
        let is_spectral = self
            .found
            .iter()
            .filter(is_best)
            .all(|it| it.start == Start::Spectral);
        if self.found.is_empty() || (scan.handles != root.handles && is_spectral) {
            self.try_start(Start::Patches, via, path);
        }
    }

    /// Tries every start that could apply, however costly.
    pub(crate) fn try_all(&mut self, via: &Via<'_>, path: usize) {
        if self.extent != Extent::Partial {
            self.try_start(Start::Rigid, via, path);
            self.try_start(Start::Spectral, via, path);
            if self.sides[0].scan.is_open() || self.root.is_open() {
                self.try_start(Start::RigidPart, via, path);
            }
        }
        self.try_patches(via, path);
    }

    /// Tries the costly starts alone. Each path cuts other patches, even from the same guide.
    pub(crate) fn try_patches(&mut self, via: &Via<'_>, path: usize) {
        let (scan, root) = (self.sides[0].scan, self.root);
        let is_open = scan.is_open() || root.is_open();
        let is_part = self.extent == Extent::Partial
            || (is_open && self.traits.is_some_and(|it| it.has_parts));
        if !is_part {
            self.try_start(Start::Patches, via, path);
        }
        if is_part || scan.ends_unlike(root) || scan.cuts.is_cut {
            self.try_start(Start::PatchesPart, via, path);
        }
    }

    /// Tries one start on each side, unless this path has had it.
    pub(crate) fn try_start(&mut self, start: Start, via: &Via<'_>, path: usize) {
        if !self.tried.contains(&(start, path)) {
            self.tried.push((start, path));
            for surface in self.sides {
                if !matches!(start, Start::Rigid | Start::Spectral)
                    && self.is_ruled_out(surface.scan)
                {
                    continue;
                }
                let found = self.propose(start, via, surface, path);
                found.into_iter().for_each(|it| self.keep(it, surface.scan));
            }
        }
    }

    /// Whether the other side has a good fit, and the best of this one is far worse.
    fn is_ruled_out(&self, side: &Scan) -> bool {
        let own = self
            .found
            .iter()
            .find(|it| it.placement.is_reflected == side.is_reflected);
        own.is_some_and(|own| {
            self.found[0].cost < GOOD && own.cost > FAR_WORSE * self.found[0].cost
        })
    }

    /// Takes a [map](Fit::from_map) onto one of the sides as a start.
    pub(crate) fn try_map(
        &mut self,
        map: &[Option<u32>],
        size: Option<f32>,
        side: usize,
        path: usize,
    ) {
        let (whole, part) = (
            &self.sides[side],
            size.map(|_| ScanSurface::new(self.sides[side].scan, size)),
        );
        let fit = Fit::from_map(self.template, part.as_ref().unwrap_or(whole), map);
        self.keep(self.judge(fit, Start::Given, path), whole.scan);
    }

    fn propose(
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
            let surface = ScanSurface::new(scan, Some(size));
            judge(patches::start::start(via, template, &surface, width, seed))
        };
        match start {
            Start::Rigid => {
                let pins = landmark_pins(template, self.root, &self.landmarks, surface);
                let fit = |points: Vec<_>| {
                    let places = points.into_iter().map(|point| (point, 0));
                    let mut fit = Fit::new(template, surface, places, vec![true; template.len()]);
                    fit.search();
                    judge(fit)
                };
                rigid::starts(via.placement, template, surface, &pins, self.is_prealigned)
                    .into_iter()
                    .map(fit)
                    .collect()
            }
            Start::Spectral if !scan.is_raw() && !via.scan.is_raw() => {
                let (both, starts) = extremities::starts(via.scan, scan);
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
                tournament::winners(&both, starts, self.fits_runners_up)
                    .into_iter()
                    .map(fit)
                    .map(judge)
                    .collect()
            }
            Start::Patches => vec![judge(patches::start::start(
                via, template, surface, 1.0, seed,
            ))],
            Start::RigidPart => vec![as_part(part::sizes(scan, self.root)[0], WIDE)],
            Start::PatchesPart => {
                let mut sizes = part::sizes(scan, self.root);
                // Later paths take the best size so far and, if they do not agree, those beside it.
                let mut known = self
                    .found
                    .iter()
                    .filter(|it| it.start == start && it.path != path);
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
        Hypothesis {
            placement: Placement::of(&fit),
            cost: fit.cost() * (1.0 + turn.unwrap_or(0.0)),
            unshared: lacking.max(beyond),
            strain: fit.strain(),
            start,
            path,
        }
    }

    fn keep(&mut self, mut found: Hypothesis, scan: &Scan) {
        if found.placement.is_part() {
            found = self.resized(found, scan);
            if found.unshared < LEAST_UNSHARED && self.extent != Extent::Partial {
                found = self.at_size(&found, scan, None);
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
