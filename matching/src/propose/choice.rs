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
                let is_quick = matches!(start, Start::Rigid | Start::Spectral);
                if self.is_ruled_out(surface.scan) && (!is_quick || self.has_tried(start, path)) {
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
