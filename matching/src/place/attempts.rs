//! The order in which a scan is matched to the guides.

use isomush_reduce::Extent;

use super::verdict::STRETCHED;
use crate::model::ReadyGuide;
use crate::scan::unlikeness;
use crate::{Model, Scan, Settings};

/// The paths that get the likely starts, and those that then get the costly ones.
const PATHS: (usize, usize) = (6, 3);
/// A guide that lacks more than this share of the template guides no other scan.
const MOST_LACKING: f32 = 0.2;

/// Which starts are tried.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Effort {
    Likely,
    Patches,
    All,
}

/// Each attempt, with the number of its path. The guides most like the scan come first.
pub(super) fn attempts<'a>(
    scan: &Scan,
    mut guides: Vec<ReadyGuide<'a>>,
    model: &Model,
    settings: &Settings,
) -> Vec<(usize, ReadyGuide<'a>, Effort)> {
    let is_root = |guide: &ReadyGuide<'_>| guide.number == model.data().guides[0].scan;
    let is_fused = |scan: &Scan| model.data().traits.is_fused(scan, model.root());
    let most =
        MOST_LACKING * f32::from(settings.extent != Extent::Partial) * model.coarse().len() as f32;
    guides.retain(|it| {
        let lacking = it.made.placement.present.iter().filter(|it| !**it);
        lacking.count() as f32 <= most || is_root(it)
    });
    let summary = scan.summary();
    guides.sort_by_key(|it| {
        (
            is_fused(it.scan),
            unlikeness(&summary, &it.made.summary).to_bits(),
        )
    });
    // A single guide must serve for all paths, which then differ only in how patches are cut.
    let repeats = if guides.len() == 1 { PATHS.0 } else { 1 };
    let paths = |count: usize, effort: Effort| {
        let guides = guides
            .iter()
            .cycle()
            .take(count.min(repeats * guides.len()));
        (1..)
            .zip(guides)
            .map(move |(path, &guide)| (path, guide, effort))
    };
    // Patches are rigid, so those of the root serve only among scans of its proportions.
    let suits_root = is_fused(scan) && model.data().usual_strain < STRETCHED.1;
    match guides.iter().find(|it| is_root(it) && suits_root) {
        // Other guides mislead it in the same way, and their own flaws spoil the patches.
        Some(&root) => {
            let patches = (3..=3 + PATHS.1).map(|path| (path, root, Effort::Patches));
            paths(2, Effort::Likely).chain(patches).collect()
        }
        None => paths(PATHS.0, Effort::Likely)
            .chain(paths(PATHS.1, Effort::All))
            .collect(),
    }
}
