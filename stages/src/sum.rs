//! The sums over all scans that a pass makes.

use isomush_matching::{Atlas, Draft, Sampled, State, Universe, add_to_universe};
use isomush_reduce::FixedSum;

use crate::items::{DraftSum, FirstDraft};
use crate::{Kind, Values, kind};

/// A matrix that each scan adds a term to. Workers add up their tasks' scans, and the coordinator
/// the tasks.
#[derive(Clone, Copy, Debug)]
pub struct Sum {
    /// What later stages read it as.
    pub kind: Kind,
    /// What a scan's term is made from.
    pub reads: &'static [Kind],
    /// The empty sum.
    pub zero: fn(&Atlas) -> FixedSum,
    /// Adds one scan's term.
    pub add: fn(&Values, &Atlas, &mut FixedSum),
}

impl Sum {
    /// M, the universe product. Its squared norm is the objective.
    pub(crate) const UNIVERSE: Self = Self {
        kind: kind::<Universe>(),
        reads: &[kind::<Sampled>(), kind::<State>()],
        zero: Atlas::zero_universe,
        add: |scan, _, sum| add_to_universe(scan.get(), scan.get(), sum),
    };

    /// The sum that the mean template is made from.
    pub(crate) const DRAFTS: Self = Self {
        kind: kind::<DraftSum>(),
        reads: &[kind::<Draft>()],
        zero: Atlas::zero_template,
        add: |scan, atlas, sum| scan.get::<Draft>().add_to_template(atlas, sum),
    };

    /// The same, of the first drafts.
    pub(crate) const FIRST_DRAFTS: Self = Self {
        reads: &[kind::<FirstDraft>()],
        add: |scan, atlas, sum| scan.get::<FirstDraft>().0.add_to_template(atlas, sum),
        ..Self::DRAFTS
    };
}
