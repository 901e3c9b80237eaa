//! Shortest augmenting paths over the shortlists.
//!
//! A shortlist's bound enters a search like one more edge, and the row looks at all columns again
//! only if the search gets that far. So the result is optimal over all columns.
//!
//! A free row may be far from every free column, and a search from one end would then cover the
//! whole surface. So searches stop at a radius and leave their progress in the prices, and free
//! rows and free columns take turns until they meet.

use super::Assignment;
use super::priced_columns::PricedColumns;
use super::scan;
use super::search::{Columns, NOBODY, Next, Search};
use super::shortlist::{Shortlist, profit};
use super::sketch::Sketch;
use crate::Matrix;

/// The radius of the first searches, in spacings: most conflicts are settled among neighbours.
const FIRST_RADIUS: f64 = 0.45;
/// Each turn's radius is this much larger than the last.
const GROWTH: f64 = 1.3;
/// Columns take turns after one look for this many rows. By then a sketch of the rows pays.
const ROWS_PER_LOOK: usize = 50;

/// Every placed row holds a column of its highest profit. *Spare* rows, which score zero on every
/// column, make the problem square; they are numbered after the real ones.
pub(super) struct Solver<'a> {
    rows: &'a Matrix,
    priced: PricedColumns<'a>,
    lists: Vec<Shortlist>,
    /// How far a new shortlist reaches below a good column.
    depth: f64,
    column_of: Vec<u32>,
    row_of: Vec<u32>,
    /// The score of each placed row's column.
    held: Vec<f32>,
    search: Search,
    /// The rows that have no column, the spare ones last.
    waiting: Vec<u32>,
    /// The rows that looked past their lists.
    looks: usize,
}

impl<'a> Solver<'a> {
    /// Places the rows whose best column is free. See [`scan::shortlists`] for the last two.
    pub(super) fn new(
        rows: &'a Matrix,
        priced: PricedColumns<'a>,
        guesses: Option<&[u32]>,
        depth: f64,
    ) -> Self {
        let size = priced.prices().len();
        let mut solver = Self {
            rows,
            lists: scan::shortlists(rows, &priced, guesses, depth),
            priced,
            depth,
            column_of: vec![NOBODY; size],
            row_of: vec![NOBODY; size],
            held: vec![0.0; size],
            search: Search::new(size),
            waiting: Vec::new(),
            looks: 0,
        };
        for (row, list) in (0..).zip(&solver.lists) {
            match list.best(solver.priced.prices()) {
                Some((column, score)) if solver.row_of[column as usize] == NOBODY => {
                    solver.row_of[column as usize] = row;
                    solver.column_of[row as usize] = column;
                    solver.held[row as usize] = score;
                }
                _ => solver.waiting.push(row),
            }
        }
        // In the given order the rows would push a growing crowd across the surface before them.
        solver
            .waiting
            .sort_unstable_by_key(|row| row.reverse_bits());
        solver.waiting.extend(rows.rows() as u32..size as u32);
        solver
    }

    /// Places all rows, unless that takes more than `most_looks`.
    pub(super) fn solve(&mut self, spacing: f64, most_looks: usize) -> bool {
        let (mut radius, mut row_sketch) = (FIRST_RADIUS * spacing, None);
        loop {
            for row in self.waiting.clone() {
                if self.looks > most_looks {
                    return false;
                }
                self.place_row(row, radius);
            }
            self.waiting
                .retain(|&row| self.column_of[row as usize] == NOBODY);
            if self.waiting.is_empty() {
                return true;
            }
            let is_square = self.lists.len() == self.row_of.len();
            if is_square && self.looks >= self.lists.len() / ROWS_PER_LOOK {
                let sketch = row_sketch.get_or_insert_with(|| Sketch::of(self.rows));
                self.fill_columns(sketch, radius);
                self.waiting
                    .retain(|&row| self.column_of[row as usize] == NOBODY);
            }
            radius *= GROWTH;
        }
    }

    /// The share of the real rows that have no column.
    pub(super) fn waiting_share(&self) -> f64 {
        let is_real = |&&row: &&u32| (row as usize) < self.lists.len();
        self.waiting.iter().filter(is_real).count() as f64 / self.lists.len() as f64
    }

    pub(super) fn into_priced(self) -> PricedColumns<'a> {
        self.priced
    }

    pub(super) fn assignment(&self) -> Assignment {
        let (prices, lowest) = (self.priced.prices(), self.lowest_price());
        Assignment {
            columns: self.column_of[..self.lists.len()].to_vec(),
            prices: prices.iter().map(|price| (price - lowest) as f32).collect(),
        }
    }

    fn lowest_price(&self) -> f64 {
        self.priced
            .prices()
            .iter()
            .copied()
            .fold(f64::INFINITY, f64::min)
    }

    /// Places a row along the path that loses the least profit, if that is at most `radius`.
    fn place_row(&mut self, source: u32, radius: f64) {
        let most = match self.lists.get_mut(source as usize) {
            Some(list) => self
                .priced
                .best(self.rows.row(source as usize), list, self.depth),
            None => -self.lowest_price(),
        };
        let (search, prices) = (&mut self.search, self.priced.prices());
        let to = Columns {
            prices,
            row_of: &self.row_of,
        };
        // Spare rows are all alike: after one, the others lead nowhere new.
        let mut met_spare = false;
        let mut reach = |search: &mut Search, row: u32, list: Option<&Shortlist>, level| match list
        {
            Some(list) => search.reach(row, level, list.entries.iter().copied(), list.bound, to),
            None if std::mem::replace(&mut met_spare, true) => {}
            None => {
                let all = (0..prices.len() as u32).map(|column| (column, 0.0));
                search.reach(row, level, all, f64::NEG_INFINITY, to);
            }
        };
        search.begin(radius);
        reach(search, source, self.lists.get(source as usize), most);
        while let Some(next) = search.next() {
            match next {
                Next::Column(column, distance) => {
                    let row = self.row_of[column as usize];
                    let level = distance + profit((column, self.held[row as usize]), prices);
                    reach(search, row, self.lists.get(row as usize), level);
                }
                Next::Unlisted(row, bar) => {
                    self.looks += 1;
                    let entries = self.priced.above(self.rows.row(row as usize), bar);
                    search.relax(row, entries.iter().copied(), to);
                    self.lists[row as usize] = Shortlist::of(entries, bar, prices);
                }
            }
        }
        search
            .passed()
            .for_each(|(column, rise)| self.priced.raise(column, rise));
        let moved = |row: u32, (_, score)| self.held[row as usize] = score;
        search.shift(&mut self.column_of, &mut self.row_of, moved);
    }

    /// The same from each free column of a square problem. Now the rows' profits are what rises,
    /// and prices fall.
    fn fill_columns(&mut self, row_sketch: &Sketch<'_>, radius: f64) {
        let (sketch, mut prices) = (self.priced.sketch, self.priced.prices().to_vec());
        let point = |column: u32| sketch.columns.row(column as usize);
        let profit_of = |(row, list): (usize, &mut Shortlist)| match self.column_of[row] {
            NOBODY => self.priced.best(self.rows.row(row), list, self.depth),
            column => profit((column, self.held[row]), &prices),
        };
        let profits = self.lists.iter_mut().enumerate().map(profit_of).collect();
        let (mut bidders, mut lowered) = (PricedColumns::new(row_sketch, profits), Vec::new());
        for source in 0..prices.len() as u32 {
            if self.row_of[source as usize] != NOBODY {
                continue;
            }
            let mut bids = Shortlist::above(prices[source as usize]);
            let best_bid = bidders.best(point(source), &mut bids, 2.0 * radius);
            let (search, to) = (
                &mut self.search,
                Columns {
                    prices: bidders.prices(),
                    row_of: &self.column_of,
                },
            );
            search.begin(radius);
            search.reach(source, best_bid, bids.entries, bids.bound, to);
            while let Some(next) = search.next() {
                match next {
                    Next::Column(row, distance) => {
                        let column = self.column_of[row as usize];
                        search.reach(
                            column,
                            distance + prices[column as usize],
                            [],
                            f64::INFINITY,
                            to,
                        );
                    }
                    Next::Unlisted(column, bar) => {
                        self.looks += 1;
                        search.relax(column, bidders.above(point(column), bar), to);
                    }
                }
            }
            prices[source as usize] = best_bid - search.length();
            lowered.push(source);
            for (row, rise) in search.passed() {
                bidders.raise(row, rise);
                prices[self.column_of[row as usize] as usize] -= rise;
                lowered.push(self.column_of[row as usize]);
            }
            let moved = |_, (row, score): (u32, f32)| self.held[row as usize] = score;
            search.shift(&mut self.row_of, &mut self.column_of, moved);
        }
        self.priced = PricedColumns::new(sketch, prices);
        self.mend_lists(row_sketch, lowered);
    }

    /// Lists each column whose price has fallen wherever it is now above the bound.
    fn mend_lists(&mut self, row_sketch: &Sketch<'_>, mut lowered: Vec<u32>) {
        lowered.sort_unstable();
        lowered.dedup();
        let bounds = PricedColumns::new(
            row_sketch,
            self.lists.iter().map(|list| list.bound).collect(),
        );
        let (columns, prices) = (&self.priced.sketch.columns, self.priced.prices());
        for column in lowered {
            for (row, score) in bounds.above(columns.row(column as usize), prices[column as usize])
            {
                let list = &mut self.lists[row as usize];
                if list.entries.iter().all(|entry| entry.0 != column) {
                    list.offer((column, score), prices);
                }
            }
        }
    }
}
