//! The scan that the tests of fits work on.

use isomush_geometry::synthetic::{Creature, Species, Specimen};

use crate::{Hints, Prepared, Settings, prepare};

/// A posed fox, as it was made and as it is prepared with the defaults.
pub(super) fn fox() -> (Specimen, Prepared) {
    let fox = Creature::new(Species::Fox, 0).scan(1, 3000);
    let (hints, settings) = (Hints::default(), Settings::default());
    let prepared = prepare(&fox.positions, &fox.triangles, &hints, &settings).unwrap();
    (fox, prepared)
}
