//! The weights of the misfit, for each of its uses.

use nalgebra::Vector4;

/// The weights of what can be wrong at a vertex. Each set was chosen to tell right fits from
/// wrong ones on bodies and animals, and gives a right fit a misfit of about 1.
#[derive(Clone, Copy)]
pub(crate) struct Terms {
    /// Edges that changed their length.
    pub(super) strain: f32,
    /// Edges that changed their length or their direction.
    pub(super) bend: f32,
    pub(super) off_surface: f32,
    pub(super) curvatures: Vector4<f32>,
    /// The heat kernel knows an arm from a leg in any pose. Parts and raw scans go without.
    pub(super) heat: Vector4<f32>,
}

impl Terms {
    /// For seeds, where the template has one scan's pose and bending says little.
    pub(crate) const SEED: Self = Self {
        strain: 0.0,
        bend: 0.25,
        off_surface: 60.0,
        curvatures: Vector4::new(0.9, 0.9, 0.3, 0.0),
        heat: Vector4::new(3.0, 0.0, 5.0, 0.0),
    };
    /// For the turns of a limb, where the right one may well be twisted.
    pub(crate) const LIMB: Self = Self {
        strain: 1.0,
        bend: 0.0,
        off_surface: 100.0,
        curvatures: Vector4::new(0.3, 0.9, 0.6, 0.6),
        heat: Vector4::new(0.0, 0.0, 0.0, 0.0),
    };
    /// For the mean template, which gives each scan its confidence.
    pub(crate) const FINAL: Self = Self {
        strain: 0.0,
        bend: 1.4,
        off_surface: 100.0,
        curvatures: Vector4::new(0.3, 3.5, 0.5, 4.0),
        heat: Vector4::new(3.0, 0.0, 0.0, 0.0),
    };
    /// For the fits of a limb that agree at both its ends.
    pub(crate) const SHAFT: Self = Self {
        strain: 1.0,
        bend: 0.5,
        ..Self::FINAL
    };
}
