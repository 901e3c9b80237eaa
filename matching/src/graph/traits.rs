//! What the graph shows of the kind of thing.

use super::Links;
use crate::Scan;
use crate::propose::Start;

/// A quick start is enough for a collection if it finds this share of the cheapest hypotheses.
const ENOUGH: f32 = 0.8;
/// The scans are parts if that lowers the cost by this share on average. An edge counts only within
/// this range, since a start may have failed on it.
const PART_GAIN: (f32, [f32; 2]) = (0.03, [-0.1, 0.4]);

/// What all scans of a collection have in common, as far as it guides the search for their matches.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Traits {
    /// Whether the thing has a left and a right form.
    pub has_sides: bool,
    /// Whether scans end where they happened to be cut or cropped, and not at one place of the thing.
    pub has_parts: bool,
    /// Whether the rigid start is among the first that a scan gets.
    pub starts_rigid: bool,
    /// The same for the spectral start. One of the two is.
    pub starts_spectral: bool,
    /// By what share a quite different match usually costs more than the chosen one.
    pub turn_margin: f32,
    /// The share of the core that no round trip bears out. Scans with fused limbs often have none,
    /// and do not count. A small core has the benefit of the doubt.
    pub unconfirmed: f32,
}

impl Traits {
    /// Whether a scan's limbs may have fused, beside one that is as sound as any.
    pub(crate) fn is_fused(&self, scan: &Scan, sound: &Scan) -> bool {
        self.starts_spectral && scan.handles > sound.handles
    }

    /// Those that the starts depend on. The rest need the whole graph.
    pub(super) fn of_pilot_edges(links: &[&Links]) -> Self {
        let edges = || {
            links
                .iter()
                .flat_map(|it| &it.edges)
                .filter(|it| it.part_gain.is_some())
        };
        let count = edges().count() as f32;
        let is_enough = |starts: &[Start]| {
            let found = edges().filter(|it| it.maps[0].starts.iter().any(|it| starts.contains(it)));
            found.count() as f32 >= ENOUGH * count
        };
        let gains =
            edges().filter_map(|it| Some(it.part_gain?.clamp(PART_GAIN.1[0], PART_GAIN.1[1])));
        let has_parts = gains.sum::<f32>() > PART_GAIN.0 * count;
        let is_rigid = is_enough(&[Start::Rigid]) || (has_parts && is_enough(&[Start::RigidPart]));
        Self {
            starts_rigid: is_rigid || !is_enough(&[Start::Spectral]),
            starts_spectral: !is_rigid,
            has_parts,
            ..Self::default()
        }
    }
}
