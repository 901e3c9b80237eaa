//! Dijkstra's algorithm on an assignment's reduced costs, from a free row to a free column.
//!
//! Rows and columns are alike here, so the same search runs backwards on the transposed problem.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::shortlist::{Entry, profit};

/// The partner of a row or column that has none.
pub(super) const NOBODY: u32 = u32::MAX;

/// The side that a search arrives at.
#[derive(Clone, Copy)]
pub(super) struct Columns<'a> {
    pub(super) prices: &'a [f64],
    pub(super) row_of: &'a [u32],
}

/// What is nearest next.
pub(super) enum Next {
    /// A column that has a row, and its distance.
    Column(u32, f64),
    /// The bound on a row's unlisted columns, and the profit that one needs to be of use.
    Unlisted(u32, f64),
}

/// A column's distance is the profit lost by all rows on the way to it.
pub(super) struct Search {
    distance: Vec<f64>,
    /// The row from which each column was reached, and its score there.
    via: Vec<Entry>,
    /// For each row reached: its distance plus its profit.
    level: Vec<f64>,
    touched: Vec<u32>,
    settled: Vec<(u32, f64)>,
    /// The nearest free column so far, and its distance. Nothing beyond it is queued.
    goal: (u32, f64),
    /// The distance reached, which rounding must not undercut.
    now: f64,
    /// Distances as ordered bits, with a column or, counted on from the columns, a row's bound.
    queue: BinaryHeap<Reverse<(u64, u32)>>,
}

impl Search {
    pub(super) fn new(size: usize) -> Self {
        Self {
            distance: vec![f64::INFINITY; size],
            via: vec![(NOBODY, 0.0); size],
            level: vec![0.0; size],
            touched: Vec::new(),
            settled: Vec::new(),
            goal: (NOBODY, 0.0),
            now: 0.0,
            queue: BinaryHeap::new(),
        }
    }

    /// Begins a search that goes no farther than `radius`.
    pub(super) fn begin(&mut self, radius: f64) {
        for touched in self.touched.drain(..) {
            self.distance[touched as usize] = f64::INFINITY;
        }
        self.queue.clear();
        self.settled.clear();
        (self.goal, self.now) = ((NOBODY, radius), 0.0);
    }

    /// Nothing, once the goal or the radius is nearest.
    pub(super) fn next(&mut self) -> Option<Next> {
        loop {
            let Reverse((bits, item)) = self.queue.pop()?;
            self.now = f64::from_bits(bits);
            if self.now >= self.goal.1 {
                return None;
            } else if let Some(row) = item.checked_sub(self.distance.len() as u32) {
                return Some(Next::Unlisted(row, self.level[row as usize] - self.goal.1));
            } else if self.now == self.distance[item as usize] {
                self.settled.push((item, self.now));
                return Some(Next::Column(item, self.now));
            }
        }
    }

    /// Comes to a row, and relaxes its listed edges. Its others have no profit above `bound`.
    pub(super) fn reach(
        &mut self,
        row: u32,
        level: f64,
        listed: impl IntoIterator<Item = Entry>,
        bound: f64,
        to: Columns<'_>,
    ) {
        self.level[row as usize] = level;
        self.relax(row, listed, to);
        let unlisted = at_least(self.now, level - bound);
        if unlisted < self.goal.1 {
            let item = self.distance.len() as u32 + row;
            self.queue.push(Reverse((unlisted.to_bits(), item)));
        }
    }

    /// Relaxes some edges of a row that has been reached.
    pub(super) fn relax(
        &mut self,
        row: u32,
        edges: impl IntoIterator<Item = Entry>,
        to: Columns<'_>,
    ) {
        edges
            .into_iter()
            .for_each(|edge| self.relax_one(row, edge, to));
    }

    /// The distance of the goal, or else the radius.
    pub(super) fn length(&self) -> f64 {
        self.goal.1
    }

    /// The columns that were passed, each with the amount by which its price must rise.
    pub(super) fn passed(&self) -> impl Iterator<Item = (u32, f64)> {
        (self.settled.iter()).map(|&(column, distance)| (column, self.goal.1 - distance))
    }

    /// Moves each row on the path to the goal along, if there is one, and tells `moved` its new column.
    pub(super) fn shift(
        &self,
        column_of: &mut [u32],
        row_of: &mut [u32],
        mut moved: impl FnMut(u32, Entry),
    ) {
        let mut column = self.goal.0;
        while column != NOBODY {
            let (row, score) = self.via[column as usize];
            row_of[column as usize] = row;
            moved(row, (column, score));
            column = std::mem::replace(&mut column_of[row as usize], column);
        }
    }

    #[inline(always)]
    fn relax_one(&mut self, row: u32, (column, score): Entry, to: Columns<'_>) {
        let lost = self.level[row as usize] - profit((column, score), to.prices);
        let (at, distance) = (column as usize, at_least(self.now, lost));
        if distance < self.goal.1 && distance < self.distance[at] {
            self.touched.push(column);
            self.distance[at] = distance;
            self.via[at] = (row, score);
            if to.row_of[at] == NOBODY {
                self.goal = (column, distance);
            } else {
                self.queue.push(Reverse((distance.to_bits(), column)));
            }
        }
    }
}

/// Unlike `f64::max` this never gives −0, whose bits would sort last.
#[inline(always)]
fn at_least(floor: f64, value: f64) -> f64 {
    if value > floor { value } else { floor }
}
