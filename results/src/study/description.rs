//! A study's design in words, so that the user sees what was tested.

use super::{Study, Test};
use crate::linear::{ARRANGEMENTS, Exchange};

/// Many groups have very many pairs; `tests.csv` has them all.
const TESTS_DESCRIBED: usize = 10;

impl Study {
    /// A few lines, or none if nothing is tested.
    pub fn description(&self) -> Vec<String> {
        let mut lines = Vec::new();
        if !self.groups.is_empty() {
            let sizes = (self.groups.iter()).map(|(name, scans)| format!("{name} {}", scans.len()));
            lines.push(format!(
                "Scans in each group: {}.",
                Vec::from_iter(sizes).join(", ")
            ));
        }
        lines.extend(
            self.tests
                .iter()
                .take(TESTS_DESCRIBED)
                .map(Test::description),
        );
        if let Some(more @ 1..) = self.tests.len().checked_sub(TESTS_DESCRIBED) {
            lines.push(format!("And {more} more tests."));
        }
        let size = match self.options.keep_size {
            true => "Size is kept as a part of shape, and also tested alone.",
            false => "Size is removed from shape, and tested alone; --keep-size keeps it.",
        };
        lines.extend(self.tests.first().map(|_| size.to_owned()));
        lines
    }
}

impl Test {
    pub(crate) fn description(&self) -> String {
        let mut words = match &self.pair {
            Some([a, b]) => format!("Shape by {}, {a} against {b}", self.variable),
            None => format!("Shape against {}", self.variable),
        };
        words += &format!(", in {} scans", self.design.scans().count());
        if !self.covariates.is_empty() {
            words += &format!(", adjusted for {}", self.covariates.join(", "));
        }
        let subjects = self.design.subjects[0];
        words += &match self.design.exchange {
            Exchange::Scans => ". The scans count as independent".to_owned(),
            Exchange::Subjects => {
                format!(". Between {subjects} subjects, each the mean of its scans")
            }
            Exchange::WithinSubjects => format!(". Within each of {subjects} subjects"),
        };
        match self.design.arrangements().round() {
            count if count <= ARRANGEMENTS as f64 => format!("{words}; all {count} permutations."),
            _ => format!("{words}; {ARRANGEMENTS} permutations."),
        }
    }
}
