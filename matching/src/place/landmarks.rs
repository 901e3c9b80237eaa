//! The other ends of a scan's landmarks.

use std::cmp::Reverse;

use super::{Known, place};
use crate::fit::Oriented;
use crate::model::ReadyGuide;
use crate::{Model, Placement, Scan, Settings, WorkingVertex};

/// The root with a landmark for each of a scan's that another scan has too; none if it has none.
///
/// The root's own are believed first, as it was last given, and then the newest of the others.
pub(super) fn on_root(
    scan: &Scan,
    model: &Model,
    known: &[Known<'_>],
    settings: &Settings,
) -> Option<Scan> {
    if scan.landmarks.is_empty() {
        return None;
    }
    let (root, coarse) = (model.root(), &model.data().pyramid.coarse);
    let is_same =
        |one: &Scan, other: &Scan| one.kept == other.kept && one.eigenvalues == other.eigenvalues;
    let mut sources: Vec<Known<'_>> = known
        .iter()
        .copied()
        .filter(|it| !is_same(it.scan, scan))
        .collect();
    sources.push(Known {
        number: model.data().guides[0].scan,
        scan: root,
    });
    sources.sort_by_key(|it| (!is_same(it.scan, root), Reverse(it.number)));
    let mut found: Vec<(String, WorkingVertex)> = Vec::new();
    for source in sources {
        let shared = source.scan.shared_landmarks(scan).map(|(own, _)| own);
        let new: Vec<_> = shared
            .filter(|it| found.iter().all(|(label, _)| *label != it.label))
            .collect();
        let placed = (!new.is_empty() && !is_same(source.scan, root)).then(|| {
            let unmarked = source.scan.with_landmarks(std::iter::empty());
            place(&unmarked, model, known, settings).0.placement
        });
        let on_root = |vertex| {
            placed
                .as_ref()
                .map_or(vertex, |it| coarse.kept[nearest(it, source.scan, vertex)])
        };
        found.extend(new.iter().map(|it| (it.label.clone(), on_root(it.vertex))));
    }
    Some(root.with_landmarks(found.into_iter()))
}

/// A guide's scan with the `root`'s landmarks, so that every start can use them.
pub(super) fn on_guide(guide: &ReadyGuide<'_>, root: &Scan, model: &Model) -> Scan {
    let (placement, pyramid) = (&guide.made.placement, &model.data().pyramid);
    let carried = root.landmarks.iter().filter_map(|landmark| {
        let at = pyramid.coarse_owner(landmark.vertex);
        placement.present[at].then(|| (landmark.label.clone(), placement.vertices[at]))
    });
    guide.scan.with_landmarks(carried)
}

/// The template's vertex that lies nearest to one of a scan's.
fn nearest(placement: &Placement, scan: &Scan, vertex: WorkingVertex) -> usize {
    let vertices = Oriented::vertices_of(&scan.mesh);
    let gap = |at: &usize| {
        vertices[placement.vertices[*at].at()]
            .gap(&vertices[vertex.at()])
            .to_bits()
    };
    (0..placement.vertices.len()).min_by_key(gap).unwrap_or(0)
}
