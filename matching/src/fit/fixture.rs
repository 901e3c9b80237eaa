//! The scan that the tests of fits work on.

use isomush_geometry::decimate;
use isomush_geometry::synthetic::{Creature, Species, Specimen};

use nalgebra::{Rotation3, Vector3};

use super::{DeformableMesh, Fit, RestShape, ScanSurface};
use crate::{Hints, Prepared, Scan, Settings, prepare};

/// A posed fox, as it was made and as it is prepared with the defaults.
pub(crate) fn fox() -> (Specimen, Prepared) {
    let fox = Creature::new(Species::Fox, 0).scan(1, 3000);
    let (hints, settings) = (Hints::default(), Settings::default());
    let prepared = prepare(&fox.positions, &fox.triangles, &hints, &settings).unwrap();
    (fox, prepared)
}

/// The fox's scan, and a template of it whose vertices do not fill their last block.
pub(super) fn odd_template() -> (Scan, DeformableMesh) {
    let scan = fox().1.scan;
    let coarse = decimate(&scan.mesh, 1003);
    let kept = coarse.kept.iter().map(|&it| it as usize);
    let template = DeformableMesh::new(RestShape::new(coarse.mesh, &scan, kept), &[]);
    (scan, template)
}

/// A template that is twisted a little about one axis, with its nearest matches.
pub(super) fn bent<'a>(template: &'a DeformableMesh, surface: &'a ScanSurface<'a>) -> Fit<'a> {
    let twisted = |it: &Vector3<f32>| (Rotation3::new(Vector3::x() * 0.5 * it.x) * it, 0);
    let places = template.mesh.points.iter().map(twisted);
    let mut fit = Fit::new(template, surface, places, vec![true; template.len()]);
    fit.search();
    fit
}
