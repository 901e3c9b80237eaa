//! The other ends of a scan's landmarks.

use std::cmp::Reverse;

use super::{Known, place};
use crate::fit::{Oriented, ScanSurface};
use crate::model::ReadyGuide;
use crate::register::fit_closely;
use crate::{Model, NamedPoint, Scan, Settings, SurfacePoint, WorkingVertex};

/// Where one of a scan's landmarks belongs on the template.
pub(super) struct OtherEnd<'a> {
    pub(super) landmark: &'a NamedPoint,
    pub(super) place: SurfacePoint,
    /// Whether the scan's own match has put it there, so that it says nothing about that match.
    is_own: bool,
}

/// Those that there are. Every scan of a batch finds the same place for one label.
///
/// A place that an earlier scan has shown is believed first, then the root's as it was last given,
/// and then that of the newest of the others.
pub(super) fn other_ends<'a>(
    scan: &'a Scan,
    model: &Model,
    known: &[Known<'_>],
    settings: &Settings,
) -> Vec<OtherEnd<'a>> {
    let root = Known {
        number: model.data().guides[0].scan,
        scan: model.root(),
    };
    let mut sources: Vec<Known<'_>> = known.iter().copied().chain([root]).collect();
    sources.sort_by_key(|it| (!is_same(it.scan, root.scan), Reverse(it.number)));
    let is_on_root = |label: &str| {
        let roots = sources.iter().filter(|it| is_same(it.scan, root.scan));
        roots
            .flat_map(|it| &it.scan.landmarks)
            .any(|it| it.label == label)
    };
    let stored = scan.landmarks.iter().filter_map(|it| {
        Some(OtherEnd {
            landmark: it,
            place: it.other_end?,
            is_own: false,
        })
    });
    let mut found: Vec<OtherEnd<'a>> = stored.collect();
    let mut open: Vec<&NamedPoint> = scan.landmarks.iter().map(|it| &it.named).collect();
    open.retain(|it| it.other_end.is_none());
    for source in sources.iter().map(|it| it.scan) {
        let namesake =
            |own: &NamedPoint| source.landmarks.iter().position(|it| it.label == own.label);
        let (is_root, is_own) = (is_same(source, root.scan), is_same(source, scan));
        let shared: Vec<(&NamedPoint, usize)> = open
            .extract_if(.., |it| namesake(it).is_some())
            .filter(|it| is_root || !is_own || it.is_exact)
            .filter_map(|it| Some((it, namesake(it)?)))
            .collect();
        if shared.is_empty() {
            continue;
        }
        let at_rest = if is_root {
            let on_side = source.on_side(root.scan.is_reflected);
            on_side.landmarks.iter().map(|it| it.position).collect()
        } else {
            let is_settled = |it: &NamedPoint| it.other_end.is_some() || is_on_root(&it.label);
            carried_to_root(source, is_settled, model, known, settings)
        };
        found.extend(shared.into_iter().map(|(landmark, at)| OtherEnd {
            place: SurfacePoint::nearest_of_all(at_rest[at], &root.scan.mesh),
            is_own: is_own && !is_root,
            landmark,
        }));
    }
    found
}

/// On whichever side each is.
fn is_same(one: &Scan, other: &Scan) -> bool {
    one.kept == other.kept && one.eigenvalues == other.eigenvalues
}

/// A point near the root for each of a scan's landmarks, by a match that only the settled ones guide.
fn carried_to_root(
    scan: &Scan,
    is_settled: impl Fn(&NamedPoint) -> bool,
    model: &Model,
    known: &[Known<'_>],
    settings: &Settings,
) -> Vec<nalgebra::Vector3<f32>> {
    let settled = scan.landmarks.iter().map(|it| it.named.clone());
    let guided = scan.with_landmarks(settled.filter(is_settled));
    let placed = place(&guided, model, known, settings).0;
    let scan = scan.on_side(placed.placement.is_reflected);
    let surface = ScanSurface::new(&scan, placed.placement.size);
    let fit = fit_closely(model, &surface, &placed.placement, &placed.landmarks);
    let at_rest = |landmark: &NamedPoint| {
        let normal = surface.vertices[landmark.vertex.at()].normal;
        let here = Oriented::new(landmark.position * surface.size(), normal);
        let gap = |at: &usize| fit.vertices[*at].gap(&here).to_bits();
        fit.carry_back(
            (0..fit.vertices.len()).min_by_key(gap).unwrap_or(0),
            here.point,
        )
    };
    scan.landmarks.iter().map(|it| at_rest(it)).collect()
}

/// The root with a landmark at each of the `ends` that guide the match; none if the scan has no landmarks.
pub(super) fn on_root(scan: &Scan, ends: &[OtherEnd<'_>], model: &Model) -> Option<Scan> {
    let root = model.root();
    let named = ends.iter().filter(|it| !it.is_own).map(|it| NamedPoint {
        vertex: WorkingVertex(it.place.corner(&root.mesh)),
        position: it.place.on(&root.mesh),
        ..it.landmark.clone()
    });
    (!scan.landmarks.is_empty()).then(|| root.with_landmarks(named))
}

/// A guide's scan with the `root`'s landmarks, so that every start can use them.
pub(super) fn on_guide(guide: &ReadyGuide<'_>, root: &Scan, model: &Model) -> Scan {
    let (placement, pyramid) = (&guide.made.placement, &model.data().pyramid);
    let carried = root.landmarks.iter().filter_map(|landmark| {
        let at = pyramid.coarse_owner(landmark.vertex);
        let vertex = placement.vertices[at];
        placement.present[at].then(|| NamedPoint {
            position: guide.scan.mesh.points[vertex.at()],
            vertex,
            ..landmark.named.clone()
        })
    });
    guide.scan.with_landmarks(carried)
}
