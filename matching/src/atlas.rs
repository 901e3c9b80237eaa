//! What all shapes are matched to: a template at three resolutions, and the placed anchors.

use std::sync::OnceLock;

use isomush_algebra::{Matrix, order_by_halving};
use isomush_geometry::{Geodesics, Mesh};
use isomush_reduce::FixedSum;
use serde::{Deserialize, Serialize};

use crate::fit::{Level, Limb, ScanSurface};
use crate::pyramid::Pyramid;
use crate::starts::{PlacementSearch, ReferenceDescriptors};

use crate::{Placement, Route, Scan, Settings, WorkingVertex};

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
    pub(crate) usual: f32,
    reference_descriptors: Option<ReferenceDescriptors>,
    /// Of the middle resolution.
    pub(crate) limbs: Vec<Limb>,
    #[serde(skip)]
    coarse: OnceLock<Level>,
    #[serde(skip)]
    middle: OnceLock<Level>,
}

impl Atlas {
    /// The atlas whose only anchor is `scan`, at position `root` among those that were given.
    pub(crate) fn of_root(
        scan: &Scan,
        root: usize,
        route: Route,
        usual: f32,
        settings: &Settings,
    ) -> Self {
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
        Self {
            anchors: vec![Anchor {
                scan: scan.clone(),
                placement: Placement {
                    size: settings.partial.then_some(1.0),
                    ..pyramid.home()
                },
            }],
            universe_basis: settings.universe_basis(),
            usual,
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
        }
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
