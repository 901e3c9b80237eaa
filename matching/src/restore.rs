//! What placing further scans needs, made from the results of a finished run.
//!
//! This asks nothing of the method that made those results.

use isomush_algebra::nearest;
use isomush_geometry::Mesh;
use isomush_reduce::{Extent, FixedSum};

use crate::atlas::{Anchor, median};
use crate::fit::{Misfit, Oriented, ScanSurface};
use crate::pyramid::Tier;
use crate::sides::handedness;
use crate::{Atlas, Draft, Placement, Registration, Scan, Settings, Template};

/// The anchors beside the root.
const ANCHORS: usize = 3;

/// The atlas, and the sum that the mean template is made from. The root comes first among the
/// `matched` scans, and then those that should be anchors.
pub fn restore(
    template: &Template,
    matched: &[(&Scan, &Registration)],
    settings: &Settings,
) -> (Atlas, FixedSum) {
    let mut atlas = Atlas::of_root(matched[0].0, template.clone(), 0.0, settings);
    let mut drafts = atlas.zero_template();
    for &(scan, registration) in matched {
        let placement = placement_on(&atlas.pyramid.middle, &atlas, scan, registration);
        let surface = ScanSurface::new(scan, placement.size);
        let fit = placement.resume(atlas.middle(), &surface);
        Draft::of(fit, &placement).add_to_template(&atlas, &mut drafts);
    }
    let anchor = |&(scan, registration): &(&Scan, &Registration)| Anchor {
        placement: registration.placement(scan, &atlas),
        scan: scan.clone(),
    };
    let anchors: Vec<Anchor> = matched.iter().skip(1).take(ANCHORS).map(anchor).collect();
    if atlas.extent == Extent::Whole {
        atlas.usual = median(anchors.iter().map(|anchor| anchor.placement.misfit()));
    }
    let others: Vec<_> = anchors.iter().map(|it| (&it.scan, &it.placement)).collect();
    atlas.mirrored = handedness(&atlas, &others);
    (atlas.anchors).extend(anchors.into_iter().filter(|it| !it.placement.is_part()));
    (atlas, drafts)
}

impl Registration {
    /// The coarse placement that leads to this result, judged as a seed is.
    pub fn placement(&self, scan: &Scan, atlas: &Atlas) -> Placement {
        placement_on(&atlas.pyramid.coarse, atlas, scan, self).judged(scan, atlas)
    }
}

impl Placement {
    /// Where the coarse template settles from here, and how well it then fits.
    pub fn judged(&self, scan: &Scan, atlas: &Atlas) -> Self {
        let surface = ScanSurface::new(scan, self.size);
        let mut fit = self.resume(atlas.coarse(), &surface);
        fit.run(atlas.route().search());
        let misfit = fit.misfit();
        Self::of(fit, misfit)
    }
}

/// The fitted places of the vertices that one of the template's resolutions has.
fn placement_on(tier: &Tier, atlas: &Atlas, scan: &Scan, result: &Registration) -> Placement {
    let posed = Mesh {
        points: tier.kept.iter().map(|at| result.fitted[at.at()]).collect(),
        faces: tier.mesh.faces.clone(),
    };
    let present: Vec<bool> = tier.kept.iter().map(|at| result.present[at.at()]).collect();
    let vertices = nearest(
        &Oriented::keys(&Oriented::vertices_of(&posed)),
        &Oriented::keys(&Oriented::vertices_of(&scan.mesh)),
    );
    // The fitted template is in the scan's frame, where a part has unit area.
    let area_present = |mesh: &Mesh| -> f32 {
        let areas = mesh.vertex_areas().into_iter().zip(&present);
        areas.filter(|(_, present)| **present).map(|it| it.0).sum()
    };
    let size = (area_present(&tier.mesh) / area_present(&posed)).sqrt();
    let size = (atlas.extent == Extent::Partial || result.is_of_a_part())
        .then_some(if size.is_normal() { size } else { 1.0 });
    Placement {
        points: posed
            .points
            .iter()
            .map(|at| at * size.unwrap_or(1.0))
            .collect(),
        vertices: crate::WorkingVertex::list(vertices),
        present,
        size,
        unshared: 0.0,
        misfit: Misfit::default(),
        is_from_patches: false,
        is_confirmed: false,
    }
}
