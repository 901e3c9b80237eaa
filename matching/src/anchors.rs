//! The anchors are fitted to each other, which decides the route and the root of the [`Atlas`].

use isomush_reduce::Extent;
use serde::{Deserialize, Serialize};

use crate::atlas::Anchor;
use crate::fit::ScanSurface;
use crate::pyramid::Pyramid;
use crate::starts::{Effort, PlacementSearch};
use crate::{Atlas, Route, Scan, Settings, Template};

/// The rigid route is taken when its misfit is below this share of the spectral one's. If they are
/// about equal the spectral one is safer, since later scans may be posed.
const RIGID_ADVANTAGE: f32 = 0.8;

/// How well one anchor fits some of the others.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Links(Vec<Link>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Link {
    ends: [u32; 2],
    spectral: f32,
    rigid: f32,
}

/// Fits anchor `me` to half of the others by both routes, so that all anchors cover each pair once.
pub fn link(anchors: &[&Scan], me: usize) -> Links {
    let (scan, pyramid) = (anchors[me], Pyramid::of(anchors[me]));
    let (level, home) = (pyramid.coarse_level(scan), pyramid.home());
    let partners =
        (0..anchors.len()).filter(|&other| other != me && ((me + other) % 2 == 1) == (me < other));
    let link = |other: usize| {
        let surface = ScanSurface::new(anchors[other], None);
        let misfit = |route| {
            let mut search = PlacementSearch::new(&level, scan, &surface, None, 0.0);
            search.try_guide(&[route], scan, &home, Effort::Quick);
            search.into_best().misfit
        };
        let has_spectrum = scan.has_spectrum() && anchors[other].has_spectrum();
        let spectral = if has_spectrum {
            misfit(Route::Spectral)
        } else {
            f32::MAX
        };
        Link {
            ends: [me as u32, other as u32],
            spectral,
            rigid: misfit(Route::Rigid),
        }
    };
    Links(partners.map(link).collect())
}

impl Atlas {
    /// Chooses the route and the root from the anchors' links, and places the other anchors.
    /// Also gives the root's position among them.
    pub fn build(anchors: &[&Scan], links: &[&Links], settings: &Settings) -> (Self, usize) {
        let links: Vec<&Link> = links.iter().flat_map(|links| &links.0).collect();
        let typical = |misfit: fn(&Link) -> f32| median(links.iter().map(|link| misfit(link)));
        let (spectral, rigid) = (typical(|link| link.spectral), typical(|link| link.rigid));
        let route = match () {
            () if settings.extent == Extent::Partial => Route::Partial,
            () if rigid < RIGID_ADVANTAGE * spectral => Route::Rigid,
            () => Route::Spectral,
        };
        let root = if settings.has_reference {
            0
        } else {
            most_central(anchors, &links)
        };
        let template = Template::of(anchors[root], route, settings);
        let mut atlas = Self::of_root(anchors[root], template, spectral.min(rigid), settings);
        for (_, &scan) in anchors.iter().enumerate().filter(|&(at, _)| at != root) {
            let placement = crate::seed(scan, &atlas);
            // An anchor that fits badly would mislead, and is seeded again like any other scan.
            if placement.misfit <= 1.5 * atlas.usual {
                atlas.anchors.push(Anchor {
                    scan: scan.clone(),
                    placement,
                });
            }
        }
        (atlas, root)
    }
}

/// The anchor that fits the others best, among those with the most landmarks.
fn most_central(anchors: &[&Scan], links: &[&Link]) -> usize {
    let total = |anchor: usize| -> f32 {
        let own = links
            .iter()
            .filter(|link| link.ends.contains(&(anchor as u32)));
        own.map(|link| link.spectral.min(link.rigid)).sum()
    };
    let marks = |anchor: usize| anchors[anchor].landmarks.len();
    (0..anchors.len())
        .min_by(|&a, &b| marks(b).cmp(&marks(a)).then(total(a).total_cmp(&total(b))))
        .unwrap_or(0)
}

/// The lower median, or 0 of nothing.
pub(crate) fn median(values: impl Iterator<Item = f32>) -> f32 {
    let mut values: Vec<f32> = values.collect();
    values.sort_by(f32::total_cmp);
    values
        .get(values.len().saturating_sub(1) / 2)
        .copied()
        .unwrap_or(0.0)
}
