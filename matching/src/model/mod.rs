//! The model: all that placing a scan needs. It is made once, from the core, and never changes.

mod build;
mod guide;
mod mean;
mod median;
mod restore;
mod template;

use std::sync::OnceLock;

use isomush_reduce::FixedSum;
use nalgebra::Vector3;

pub use self::guide::Guide;
pub(crate) use self::guide::ReadyGuide;
pub use self::mean::MeanShape;
pub use self::median::{Positions, departure, median_shape};
pub use self::template::Template;
use crate::fit::{COARSE_STEPS, DeformableMesh, FINE_STEPS, Limb, MIDDLE_STEPS, RestShape};
use crate::{Pyramid, Scan, Settings, Traits, Universe};

/// The template in the core's mean shape, and the guides that scans are matched to it by.
pub struct Model {
    root: Scan,
    data: ModelData,
    coarse: OnceLock<DeformableMesh>,
    middle: OnceLock<(DeformableMesh, Vec<Limb>)>,
    fine: OnceLock<DeformableMesh>,
    universe: OnceLock<Universe>,
    /// One for each guide.
    ready: Vec<OnceLock<guide::Cache>>,
}

/// What is stored of a [`Model`], beside its root.
#[derive(Clone, Debug, PartialEq)]
pub struct ModelData {
    /// Of the root.
    pub pyramid: Pyramid,
    /// On the pyramid's coarse mesh.
    pub coarse: MeanShape,
    /// On its middle one.
    pub middle: MeanShape,
    /// The root comes first.
    pub guides: Vec<Guide>,
    /// What the graph has shown.
    pub traits: Traits,
    /// The median cost of placing a guide, if it is left out of the mean.
    pub usual_cost: f32,
    /// The median strain of the template, as it was carried along the graph.
    pub usual_strain: f32,
    /// The core's median aligned shape, at the vertices of the middle mesh.
    pub median: Vec<Vector3<f32>>,
}

impl Model {
    /// Joins the scan whose mesh is the template, on the template's side, with the rest.
    pub fn new(root: Scan, data: ModelData) -> Self {
        Self {
            ready: data.guides.iter().map(|_| OnceLock::new()).collect(),
            coarse: OnceLock::new(),
            middle: OnceLock::new(),
            fine: OnceLock::new(),
            universe: OnceLock::new(),
            root,
            data,
        }
    }

    /// See [`Self::new`].
    pub fn root(&self) -> &Scan {
        &self.root
    }

    /// See [`Self::new`].
    pub fn data(&self) -> &ModelData {
        &self.data
    }

    /// The commonest kind of start, as `isomush status` has it.
    pub fn route(&self, settings: &Settings) -> &'static str {
        match (settings.extent, self.data.traits.starts_spectral) {
            (isomush_reduce::Extent::Partial, _) => "partial",
            (_, true) => "spectral",
            (_, false) => "rigid",
        }
    }

    pub(crate) fn coarse(&self) -> &DeformableMesh {
        let rest = || {
            self.data
                .coarse
                .on(self.data.pyramid.coarse.at_rest(&self.root))
        };
        self.coarse
            .get_or_init(|| DeformableMesh::new(rest(), &COARSE_STEPS))
    }

    /// The middle resolution, and its limbs.
    pub(crate) fn middle(&self) -> &(DeformableMesh, Vec<Limb>) {
        self.middle.get_or_init(|| {
            let rest = self
                .data
                .middle
                .on(self.data.pyramid.middle.at_rest(&self.root));
            let limbs = Limb::all_of(&rest.mesh);
            (DeformableMesh::new(rest, &MIDDLE_STEPS), limbs)
        })
    }

    pub(crate) fn fine(&self) -> &DeformableMesh {
        let (root, all) = (&self.root, 0..self.root.mesh.points.len());
        self.fine.get_or_init(|| {
            DeformableMesh::new(RestShape::new(root.mesh.clone(), root, all), &FINE_STEPS)
        })
    }

    /// M, if the root were the only shape.
    pub(crate) fn universe(&self, template: &Template, settings: &Settings) -> &Universe {
        let rows = || {
            self.root
                .basis
                .gather(&template.universe, settings.universe_basis())
        };
        self.universe.get_or_init(|| Universe::new(rows()))
    }
}

impl Template {
    /// The empty universe product M.
    pub fn zero_universe(&self, settings: &Settings) -> FixedSum {
        FixedSum::zeros(self.universe.len(), settings.universe_basis())
    }
}
