//! Where the model lies on a scan: one function for every scan, of the core or not, early or late.
//!
//! The scan is matched to one guide after another, the most like it first, until two of these paths
//! agree. If none do, it gets costlier starts.

mod attempts;
mod landmarks;
mod verdict;

use isomush_reduce::Extent;
use nalgebra::Vector4;
use serde::{Deserialize, Serialize};

use self::attempts::{Effort, attempts};
pub use self::verdict::Verdict;
pub(crate) use self::verdict::{LEAST_USUAL, STRETCHED, TURNED};
use crate::fit::{DeformableMesh, ScanSurface};
use crate::model::ReadyGuide;
use crate::propose::{Proposals, Start};
use crate::{Model, Placement, Scan, Settings, SurfacePoint, WorkingVertex};

/// A scan that the run has.
#[derive(Clone, Copy)]
pub struct Known<'a> {
    /// Its number there.
    pub number: u32,
    /// On either side.
    pub scan: &'a Scan,
}

/// The template on a scan, and what the closer fits need to know of the search.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Placed {
    /// Of the coarse template, or of the middle one once it is refined.
    pub placement: Placement,
    /// The vertices of the root and the scan that landmarks hold together.
    pub(crate) landmarks: Vec<[WorkingVertex; 2]>,
    /// The points of the template that must lie exactly on the landmarks of these labels.
    pub(crate) exact: Vec<(String, SurfacePoint)>,
    /// For each coarse vertex, how far from there the nearest other path has put it.
    pub(crate) disagreement: Vec<f32>,
}

/// Places a scan. The `known` scans are the guides that still count, and any whose landmarks do.
pub fn place(
    scan: &Scan,
    model: &Model,
    known: &[Known<'_>],
    settings: &Settings,
) -> (Placed, Verdict) {
    let traits = model.data().traits;
    let image = traits.has_sides.then(|| scan.reflected());
    let sides = ScanSurface::sides(scan, image.as_ref());
    let (own, guides) = own_and_others(&sides, model.guides(known));
    let template = mean_of(&guides, model);
    let ends = landmarks::other_ends(scan, model, known, settings);
    let root = landmarks::on_root(scan, &ends, model);
    let mut proposals = Proposals::new(
        &template,
        root.as_ref().unwrap_or(model.root()),
        &sides,
        Some(model.data().traits),
        settings,
    );
    if let Some((guide, side)) = own {
        proposals.try_map(
            &guide.made.placement.map(),
            guide.made.placement.size,
            side,
            0,
        );
    }

    for (path, guide, effort) in attempts(scan, guides, model, settings) {
        let marked = root
            .as_ref()
            .map(|root| landmarks::on_guide(&guide, root, model));
        let via = guide.via(marked.as_ref());
        match effort {
            Effort::Likely => proposals.try_likely(&via, path),
            Effort::Patches => proposals.try_patches(&via, path),
            Effort::All => proposals.try_all(&via, path),
        }
        // Where all scans are cut at one place, this one may be the first that is not.
        if path == 1 && scan.cuts.is_cut && settings.extent != Extent::Partial {
            proposals.try_as_part(Start::RigidPart, &via, path);
        }
        if verdict::is_settled(&proposals.found, model, effort != Effort::Likely) {
            break;
        }
    }
    let is_root = own.is_some_and(|(guide, _)| guide.number == model.data().guides[0].scan);
    let (mut placed, verdict) = verdict::conclude(proposals, scan, is_root, model);
    let exact = ends.iter().filter(|it| it.landmark.is_exact);
    (placed.exact).extend(exact.map(|it| (it.landmark.label.clone(), it.place)));
    (placed, verdict)
}

/// What a guide's own placement costs, as [`place`] would judge it.
pub(crate) fn cost_of_guide(
    scan: &Scan,
    model: &Model,
    known: &[Known<'_>],
    settings: &Settings,
) -> f32 {
    let sides = [ScanSurface::new(scan, None)];
    let (own, guides) = own_and_others(&sides, model.guides(known));
    let template = mean_of(&guides, model);
    let mut proposals = Proposals::new(
        &template,
        model.root(),
        &sides,
        Some(model.data().traits),
        settings,
    );
    own.inspect(|(guide, _)| {
        proposals.try_map(&guide.made.placement.map(), guide.made.placement.size, 0, 0)
    });
    proposals.found.first().map_or(f32::NAN, |it| it.cost)
}

/// The guide that is one of a scan's own `sides`, with that side's position, and the other guides.
fn own_and_others<'a>(
    sides: &[ScanSurface<'_>],
    mut guides: Vec<ReadyGuide<'a>>,
) -> (Option<(ReadyGuide<'a>, usize)>, Vec<ReadyGuide<'a>>) {
    let side = |guide: &ReadyGuide<'_>| sides.iter().position(|it| it.scan.mesh == guide.scan.mesh);
    let own = guides.iter().find_map(|guide| Some((*guide, side(guide)?)));
    guides.retain(|guide| side(guide).is_none());
    (own, guides)
}

/// The coarse template with the mean curvatures of these guides. A scan of the core is not among
/// them, so it cannot vouch for itself, and is judged as a later one is.
fn mean_of(guides: &[ReadyGuide<'_>], model: &Model) -> DeformableMesh {
    let mean = |(at, &stored): (usize, &Vector4<f32>)| {
        let those = guides.iter().filter(|it| it.made.placement.present[at]);
        let (sum, count) = those.fold((Vector4::zeros(), 0.0), |(sum, count), it| {
            (sum + it.made.features[at], count + 1.0)
        });
        if count > 0.0 { sum / count } else { stored }
    };
    model.coarse().with_features(
        model
            .coarse()
            .features
            .iter()
            .enumerate()
            .map(mean)
            .collect(),
    )
}
