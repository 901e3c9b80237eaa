//! The stages in their order.

mod assign;
mod link;
mod model;
mod place;
pub(crate) mod prepare;
mod project;
mod refine;
mod register;
mod restore;

use std::collections::BTreeMap;

pub use self::place::MARKED_SCANS;
use crate::{Kind, Stage};

/// A batch takes these in order, but for those that skip themselves or send it back.
pub static STAGES: &[&Stage] = &[
    &prepare::STAGE,
    &link::STAGE,
    &model::STAGE,
    &restore::STAGE,
    &place::STAGE,
    &refine::STAGE,
    &assign::STAGE,
    &project::STAGE,
    &register::STAGE,
];

/// Stages that a run of an earlier release could have, and whose times scripts may still ask for.
pub const RETIRED_STAGES: [&str; 6] = ["atlas", "restore", "seed", "reseed", "reflect", "zoomout"];

/// The number of iterations is not known ahead, so each is taken to do this share of the rest.
const SHARE_PER_ITERATION: f64 = 0.45;

/// The stage of this name, if the method has one.
pub fn stage_named(name: &str) -> Option<&'static Stage> {
    STAGES.iter().copied().find(|stage| stage.name == name)
}

/// Values by stage, in the order of the table. Stages of other methods come last.
pub fn in_order<T>(by_stage: &BTreeMap<String, T>) -> Vec<(&str, &T)> {
    let mut all: Vec<_> = by_stage.iter().map(|(name, it)| (&**name, it)).collect();
    all.sort_by_key(|(name, _)| stage_named(name).map_or(usize::MAX, position));
    all
}

/// The share of a usual run that is done, given the complete iterations and the share of this pass.
pub fn progress(stage: &Stage, round: u32, of_pass: f64) -> f64 {
    let share = |stages: &[&Stage]| stages.iter().map(|stage| stage.share).sum::<f64>();
    let at = position(stage);
    if !stage.is_iterated {
        return share(&STAGES[..at]) + of_pass * stage.share;
    }
    let first = STAGES.iter().position(|it| it.is_iterated).unwrap_or(at);
    let count = STAGES.iter().filter(|it| it.is_iterated).count();
    let iterations = f64::from(round) + ((at - first) as f64 + of_pass) / count as f64;
    let of_all = 1.0 - (1.0 - SHARE_PER_ITERATION).powf(iterations);
    share(&STAGES[..first]) + of_all * share(&STAGES[first..first + count])
}

impl Stage {
    /// Whether a later stage reads a value of a scan, so that it is worth keeping at hand.
    pub fn is_read_later(&self, kind: Kind) -> bool {
        let later = &STAGES[position(self) + 1..];
        later.iter().any(|stage| stage.reads.contains(&kind))
    }
}

pub(crate) fn position(stage: &Stage) -> usize {
    let found = STAGES.iter().position(|other| other.name == stage.name);
    found.expect("every stage is in the table")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whatever_a_stage_reads_is_made_before_it_and_names_are_distinct() {
        let mut made = Vec::new();
        for (at, stage) in STAGES.iter().enumerate() {
            assert_eq!(position(stage), at, "{} stands twice", stage.name);
            for kind in stage.reads {
                assert!(made.contains(kind), "{} reads {}", stage.name, kind.name);
            }
            made.extend(stage.writes);
            made.extend(stage.sums.iter().map(|sum| sum.kind));
        }
        assert!(made.iter().all(|kind| !kind.name.contains('-')));
    }

    #[test]
    fn progress_rises_from_nothing_to_all() {
        let passes = STAGES.iter().flat_map(|&it| [(it, 0.0), (it, 1.0)]);
        let shares: Vec<f64> = passes.map(|(it, done)| progress(it, 0, done)).collect();
        assert!(shares.windows(2).all(|two| two[1] > two[0] - 1e-9));
        assert!(shares[0] == 0.0 && (shares[shares.len() - 1] - 1.0).abs() < 1e-9);
    }
}
