//! Which starts a scan gets, and which are left out because they cannot win.

use isomush_reduce::Extent;

use super::{Hypothesis, Proposals, Start, Via, part};
use crate::Scan;
use crate::fit::ScanSurface;

/// A hypothesis that costs less than this is hardly ever wrong, in any collection.
pub(crate) const GOOD: f32 = 0.3;
/// A scan that costs less than this as a whole lacks too little to lie any other way as a part.
const NEARLY_WHOLE: f32 = 0.18;
/// A side that costs this many times a good fit of the other gets no costly start.
const FAR_WORSE: f32 = 2.0;

impl Proposals<'_> {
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
            match start {
                Start::RigidPart | Start::PatchesPart if !is_part && traits.is_some() => {
                    self.try_as_part(start, via, path)
                }
                _ => self.try_start(start, via, path),
            }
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

    /// Tries a start for parts, unless the scan fits very well as a whole. It then lacks little, and
    /// that fit is the start.
    pub(crate) fn try_as_part(&mut self, start: Start, via: &Via<'_>, path: usize) {
        let whole = self
            .found
            .iter()
            .find(|it| !it.placement.is_part() && it.path == path);
        let Some(whole) = whole.filter(|it| it.cost < NEARLY_WHOLE).cloned() else {
            return self.try_start(start, via, path);
        };
        if !self.tried.contains(&(Start::Given, path)) {
            self.tried.push((Start::Given, path));
            let is_its =
                |it: &&ScanSurface<'_>| it.scan.is_reflected == whole.placement.is_reflected;
            let surface = self
                .sides
                .iter()
                .find(is_its)
                .expect("it was found on a side");
            let size = part::sizes(surface.scan, self.root)[0];
            self.keep(self.at_size(&whole, surface, Some(size)), surface);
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
                if self.is_ruled_out(surface.scan)
                    && (!start.is_quick() || self.has_tried(start, path))
                {
                    continue;
                }
                let found = self.propose(start, via, surface, path);
                found.into_iter().for_each(|it| self.keep(it, surface));
            }
        }
    }

    /// Whether another path than this one has had a start.
    fn has_tried(&self, start: Start, path: usize) -> bool {
        self.tried.iter().any(|it| it.0 == start && it.1 != path)
    }

    /// Whether the best of one side [is far worse](Self::is_far_worse).
    fn is_ruled_out(&self, side: &Scan) -> bool {
        let own = self
            .found
            .iter()
            .find(|it| it.placement.is_reflected == side.is_reflected);
        own.is_some_and(|own| self.is_far_worse(own))
    }

    /// Whether the other side has a good fit, and this one is far worse.
    pub(super) fn is_far_worse(&self, own: &Hypothesis) -> bool {
        self.found.first().is_some_and(|best| {
            let is_other = best.placement.is_reflected != own.placement.is_reflected;
            is_other && best.cost < GOOD && own.cost > FAR_WORSE * best.cost
        })
    }
}

#[cfg(test)]
mod tests {
    use isomush_geometry::synthetic::Specimen;

    use super::*;
    use crate::fit::{COARSE_STEPS, Decimation};
    use crate::{Hints, Settings, prepare};

    /// Gives `check` the hypotheses of the rigid start from a whole bone onto `other`.
    fn after_rigid_start(
        other: &Specimen,
        has_sides: bool,
        check: impl FnOnce(&mut Proposals<'_>, &Via<'_>),
    ) {
        let settings = Settings::default();
        let [root, scan] = [&Specimen::bone(1, 2000, 1.0), other].map(|it| {
            let prepared = prepare(&it.positions, &it.triangles, &Hints::default(), &settings);
            prepared.unwrap().scan
        });
        let (coarse, image) = (Decimation::coarse(&root), scan.reflected());
        let template = coarse.deformable(&root, &COARSE_STEPS);
        let sides = ScanSurface::sides(&scan, has_sides.then_some(&image));
        let via = Via {
            scan: &root,
            placement: &coarse.home(),
            as_target: &Default::default(),
        };
        let mut proposals = Proposals::new(&template, &root, &sides, None, &settings);
        proposals.try_start(Start::Rigid, &via, 1);
        check(&mut proposals, &via);
    }

    #[test]
    fn only_a_scan_that_fits_very_well_as_a_whole_is_spared_the_patches_of_a_part() {
        for (kept, needs_patches) in [(1.0, false), (0.5, true)] {
            after_rigid_start(&Specimen::bone(1, 1800, kept), false, |proposals, via| {
                let whole = proposals.found.len();
                proposals.try_as_part(Start::RigidPart, via, 1);
                assert_eq!(proposals.found.len(), whole + 1, "{kept}");
                let has_patches = proposals.tried.contains(&(Start::RigidPart, 1));
                assert_eq!(has_patches, needs_patches, "{kept}");
            });
        }
    }

    #[test]
    fn only_a_side_that_fits_far_worse_than_a_good_one_is_spared_the_patches() {
        let reflected = Specimen::bone(1, 1800, 1.0).reflected();
        for (right, wrong, is_spared) in [(0.1, 0.25, true), (0.2, 0.25, false), (0.4, 0.9, false)]
        {
            after_rigid_start(&reflected, true, |proposals, via| {
                assert!(proposals.found[0].placement.is_reflected);
                for it in &mut proposals.found {
                    it.cost = if it.placement.is_reflected {
                        right
                    } else {
                        wrong
                    };
                }
                proposals.found.sort_by(|a, b| a.cost.total_cmp(&b.cost));
                // The unreflected side goes first, so it is judged by these costs alone.
                proposals.try_start(Start::Patches, via, 1);
                let is_patched =
                    |it: &Hypothesis| it.start == Start::Patches && !it.placement.is_reflected;
                let has_patches = proposals.found.iter().any(is_patched);
                assert_eq!(has_patches, !is_spared, "{right} against {wrong}");
            });
        }
    }
}
