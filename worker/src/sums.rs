//! A task's share of its stage's sums.

use std::sync::{Mutex, MutexGuard, PoisonError};

use isomush_matching::{Settings, Template};
use isomush_reduce::FixedSum;
use isomush_stages::{Sum, Values};

/// Sums that many threads add to, each to a set of its own.
pub(crate) struct Sums {
    declared: &'static [Sum],
    zeros: Vec<FixedSum>,
    idle: Mutex<Vec<Vec<FixedSum>>>,
}

impl Sums {
    pub(crate) fn new(declared: &'static [Sum], template: &Template, settings: &Settings) -> Self {
        Self {
            declared,
            zeros: declared
                .iter()
                .map(|it| (it.zero)(template, settings))
                .collect(),
            idle: Mutex::default(),
        }
    }

    pub(crate) fn add(&self, scan: &Values) {
        let mut sums = self.take();
        for (declared, sum) in self.declared.iter().zip(&mut sums) {
            (declared.add)(scan, sum);
        }
        self.idle().push(sums);
    }

    /// In the order in which they are declared.
    pub(crate) fn total(&self) -> Vec<FixedSum> {
        let mut totals = self.take();
        for sums in self.idle().drain(..) {
            for (total, sum) in totals.iter_mut().zip(&sums) {
                total.merge(sum).expect("one template gave all their sizes");
            }
        }
        totals
    }

    fn take(&self) -> Vec<FixedSum> {
        let reused = self.idle().pop();
        reused.unwrap_or_else(|| self.zeros.clone())
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Vec<FixedSum>>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
