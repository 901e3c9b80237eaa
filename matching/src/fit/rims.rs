//! Rim meets rim, where the user has said that no scan is a part.

use super::{Fit, Pin, RestShape};

/// The pull of the scan's ends on a vertex of the template's, at a stiffness like that of [`Pin`]s
/// for each unit of its area.
const PULL: f32 = 3000.0;
/// Ends this far apart, at unit area, pull half as hard. One that is much farther is a hole which
/// only one of the two has.
const REACH: f32 = 0.25;
/// An end is one row of vertices, and has to stretch all that lies behind it.
const HOLD: f32 = 30.0;

impl RestShape {
    /// The area for which a vertex is drawn to its target.
    pub(super) fn held_mass(&self, vertex: usize) -> f32 {
        let is_end = self.agreed_ends.binary_search(&(vertex as u32)).is_ok();
        self.mass[vertex] * if is_end { HOLD } else { 1.0 }
    }
}

impl Fit<'_> {
    /// Springs from each vertex of the template's agreed ends to the nearest of the scan's, and back.
    pub(super) fn rim_pins(&self) -> Vec<Pin> {
        let ours = &self.template.agreed_ends[..];
        let theirs = self.surface.scan.agreed_ends.as_deref().unwrap_or_default();
        let gap = |here: u32, there: u32| {
            self.vertices[here as usize].gap(&self.surface.vertices[there as usize])
        };
        let forward = ours.iter().filter_map(|&here| {
            let there = theirs
                .iter()
                .min_by_key(|&&there| gap(here, there).to_bits())?;
            Some((here, *there, 1.0))
        });
        let backward = theirs.iter().filter_map(|&there| {
            let here = ours
                .iter()
                .min_by_key(|&&here| gap(here, there).to_bits())?;
            Some((*here, there, ours.len() as f32 / theirs.len() as f32))
        });
        let pin = |(here, there, share): (u32, u32, f32)| {
            let (from, to) = (
                self.vertices[here as usize],
                self.surface.vertices[there as usize],
            );
            let stiffness = PULL * share * self.template.mass[here as usize];
            Pin {
                vertex: here,
                point: to.point,
                stiffness: stiffness / (1.0 + (from.gap(&to) / (REACH * REACH)).powi(3)),
            }
        };
        forward.chain(backward).map(pin).collect()
    }
}
