//! The sums over all scans that a pass makes.

use isomush_matching::{
    Model, Sampled, Sampling, Scan, Settings, State, Template, Universe, add_to_universe,
};
use isomush_reduce::FixedSum;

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
    pub zero: fn(&Template, &Settings) -> FixedSum,
    /// Adds one scan's term.
    pub add: fn(&Values, &mut FixedSum),
}

impl Sum {
    /// M, the universe product. Its squared norm is the objective.
    pub(crate) const UNIVERSE: Self = Self {
        kind: kind::<Universe>(),
        reads: &[
            kind::<Scan>(),
            kind::<Model>(),
            kind::<Sampling>(),
            kind::<State>(),
        ],
        zero: Template::zero_universe,
        add: |scan, sum| add_to_universe(&scan.sampled(), scan.get::<State>(), sum),
    };
}

impl Values {
    /// A scan as Algorithm 1 sees it. That is quicker to make again than to store.
    pub(crate) fn sampled(&self) -> Sampled {
        let functions = self.get::<State>().functional_map().rows();
        self.get::<Sampling>().of(self.get(), self.get(), functions)
    }
}
