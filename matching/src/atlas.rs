//! What all shapes are matched to: a template at three resolutions, and the placed anchors.

use std::sync::OnceLock;

use isomush_algebra::{Matrix, order_by_halving};
use isomush_geometry::{Geodesics, Mesh};
use isomush_reduce::FixedSum;
use serde::{Deserialize, Serialize};

use crate::fit::{Level, Limb, ScanSurface, Search};
use crate::pyramid::Pyramid;
use crate::seed::{Effort, PlacementSearch, ReferenceDescriptors};
use crate::template;
use crate::{Placement, Scan, Settings, WorkingVertex};

/// The rigid route is taken when its misfit is below this share of the spectral one's. If they are
/// about equal the spectral one is safer, since later scans may be posed.
const RIGID_ADVANTAGE: f32 = 0.8;

/// The kind of start that suits a collection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Route {
    /// Extremities and eigenfunctions, for shapes in any pose.
    Spectral,
    /// Closest points, for nearly rigid shapes whose spectra are unreliable.
    Rigid,
    /// Local descriptors and slanted maps, for parts of a reference.
    Partial,
}

impl Route {
    pub(crate) fn search(self) -> Search {
        if self == Self::Rigid {
            Search::Everywhere
        } else {
            Search::Near
        }
    }
}

impl std::fmt::Display for Route {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::Spectral => "spectral",
            Self::Rigid => "rigid",
            Self::Partial => "partial",
        })
    }
}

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

/// A scan that others are matched to.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Anchor {
    pub(crate) scan: Scan,
    pub(crate) placement: Placement,
}

/// The template and the anchors: all that placing a further scan needs.
#[derive(Serialize, Deserialize)]
pub struct Atlas {
    /// The root, whose mesh is the template, and then the others that fit it.
    pub(crate) anchors: Vec<Anchor>,
    root: usize,
    pub(crate) route: Route,
    pub(crate) pyramid: Pyramid,
    /// The template vertex at each universe point.
    pub(crate) universe: Vec<WorkingVertex>,
    /// The template vertices whose images are a shape's samples.
    pub(crate) samples: Vec<WorkingVertex>,
    /// The number of columns of M.
    universe_basis: usize,
    /// The misfit that the anchors reach.
    usual: f32,
    reference_descriptors: Option<ReferenceDescriptors>,
    /// Of the middle resolution.
    pub(crate) limbs: Vec<Limb>,
    #[serde(skip)]
    coarse: OnceLock<Level>,
    #[serde(skip)]
    middle: OnceLock<Level>,
}

impl Atlas {
    /// Chooses the route and the root from the anchors' links, and places the other anchors.
    pub fn build(anchors: &[&Scan], links: &[Links], settings: &Settings) -> Self {
        let links: Vec<&Link> = links.iter().flat_map(|links| &links.0).collect();
        let typical = |misfit: fn(&Link) -> f32| median(links.iter().map(|link| misfit(link)));
        let (spectral, rigid) = (typical(|link| link.spectral), typical(|link| link.rigid));
        let route = match () {
            () if settings.partial => Route::Partial,
            () if rigid < RIGID_ADVANTAGE * spectral => Route::Rigid,
            () => Route::Spectral,
        };
        let root = if settings.has_reference {
            0
        } else {
            most_central(anchors, &links)
        };
        let scan = anchors[root];
        let vertices = scan.mesh.points.len();
        let sample_count = settings.samples_of(vertices);
        let universe_size = settings.universe.unwrap_or(sample_count).clamp(1, vertices);
        let spread = Geodesics::of(&scan.mesh)
            .farthest_points(scan.samples[0].0, sample_count.max(universe_size));
        let spread = WorkingVertex::list(spread);
        let order = neighbourly_order(scan, &spread);
        let [samples, universe] = [sample_count, universe_size].map(|count| {
            let first = order.iter().filter(|&&at| (at as usize) < count);
            first.map(|&at| spread[at as usize]).collect()
        });
        let pyramid = Pyramid::of(scan);
        let mut atlas = Self {
            anchors: vec![Anchor {
                scan: scan.clone(),
                placement: Placement {
                    size: settings.partial.then_some(1.0),
                    ..pyramid.home()
                },
            }],
            universe_basis: settings.universe_basis(),
            usual: spectral.min(rigid),
            reference_descriptors: settings.partial.then(|| ReferenceDescriptors::of(scan)),
            limbs: if route == Route::Rigid {
                Vec::new()
            } else {
                Limb::all_of(&pyramid.middle.mesh)
            },
            coarse: OnceLock::new(),
            middle: OnceLock::new(),
            root,
            route,
            pyramid,
            universe,
            samples,
        };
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
        atlas
    }

    /// The mesh that every registration deforms: the root's working mesh.
    pub fn template(&self) -> &Mesh {
        &self.root_anchor().scan.mesh
    }

    /// The root's position among the anchors that were given.
    pub fn root(&self) -> usize {
        self.root
    }

    /// The kind of start that is tried first.
    pub fn route(&self) -> Route {
        self.route
    }

    /// d, the number of universe points.
    pub fn universe_size(&self) -> usize {
        self.universe.len()
    }

    /// The empty universe product M.
    pub fn zero_universe(&self) -> FixedSum {
        FixedSum::zeros(self.universe.len(), self.universe_basis)
    }

    /// The empty sum of drafts, from which the mean template is made.
    pub fn zero_template(&self) -> FixedSum {
        template::zero_sum(self.middle())
    }

    pub(crate) fn root_anchor(&self) -> &Anchor {
        &self.anchors[0]
    }

    pub(crate) fn coarse(&self) -> &Level {
        self.coarse
            .get_or_init(|| self.pyramid.coarse_level(&self.root_anchor().scan))
    }

    pub(crate) fn middle(&self) -> &Level {
        self.middle
            .get_or_init(|| self.pyramid.draft_level(&self.root_anchor().scan))
    }

    pub(crate) fn placement_search<'a>(
        &'a self,
        surface: &'a ScanSurface<'a>,
    ) -> PlacementSearch<'a> {
        PlacementSearch::new(
            self.coarse(),
            &self.root_anchor().scan,
            surface,
            self.reference_descriptors.as_ref(),
            self.usual,
        )
    }
}

/// An order in which neighbouring rows of M are neighbours on the surface, which makes assignments
/// quicker. With these weights distances in the basis follow the surface.
fn neighbourly_order(scan: &Scan, vertices: &[WorkingVertex]) -> Vec<u32> {
    let weighted = |row: usize, col: usize| {
        scan.basis.row(vertices[row].at())[col] / (col as f32 + 1.0).sqrt()
    };
    order_by_halving(&Matrix::from_fn(
        vertices.len(),
        scan.basis.cols(),
        weighted,
    ))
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
fn median(values: impl Iterator<Item = f32>) -> f32 {
    let mut values: Vec<f32> = values.collect();
    values.sort_by(f32::total_cmp);
    values
        .get(values.len().saturating_sub(1) / 2)
        .copied()
        .unwrap_or(0.0)
}
